"""What became of a group, and whether a person should look at it."""

import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal, get_args

from samebeat.app.alignment import delays, placement, signing, viewpoint
from samebeat.app.alignment.signing import Standing
from samebeat.app.alignment.verdict import Verdict, accuracy_words, loop_sentence, verdict
from samebeat.app.core.wording import milliseconds
from samebeat.app.drivers.workflow import tolerance_advice
from samebeat.app.model.project import Project
from samebeat.app.model.records import Device
from samebeat.app.model.view import View
from samebeat.app.storage import codec

Status = Literal["failed", "refused", "doubtful", "waiting", "aligned"]
STATUSES: tuple[Status, ...] = get_args(Status)
"""The most urgent first."""

_LEAST_TRUSTED_PERCENT = 90.0  # a judgement: the ends and a few disturbances may go untrusted
_WIDEST_MS = 50.0  # a sound match of pulses has about 40, as their arrival time varies
_WIDEST_LOOP_MS = 25.0  # half of that, as a pulse's delay cancels around a loop
_VIEWED_S = 10.0  # the usual length of an ECG strip


@dataclass(frozen=True)
class DeviceOutcome:
    name: str
    file: str
    verdict: Verdict
    standing: Standing = field(default_factory=lambda: Standing("unchecked"))


@dataclass(frozen=True)
class GroupOutcome:
    status: Status
    reasons: tuple[str, ...] = ()
    """Why it is not simply aligned."""
    devices: tuple[DeviceOutcome, ...] = ()
    notes: tuple[str, ...] = ()

    @property
    def sign_off(self) -> str:
        """The worst word on any device; "partly" if only some are accepted, else nothing."""
        states = {d.standing.state for d in self.devices if d.verdict.state != "reference"}
        for state in ("rejected", "lapsed"):
            if state in states:
                return state
        return "" if "accepted" not in states else "accepted" if len(states) == 1 else "partly"

    @property
    def urgency(self) -> tuple[bool, bool, int]:
        """Lowest for the group that most needs a look."""
        is_settled = self.sign_off == "accepted" and self.status != "failed"
        is_bad = self.status == "failed" or self.sign_off == "rejected"
        return is_settled, not is_bad, STATUSES.index(self.status)

    @property
    def widest_bounds_s(self) -> tuple[float, float] | None:
        matched = (d.verdict for d in self.devices if d.verdict.state == "matched")
        known_s = [verdict.bounds_s for verdict in matched if verdict.bounds_s]
        return max(known_s, key=lambda ends_s: ends_s[1] - ends_s[0], default=None)

    def with_notes(self, notes: Sequence[str]) -> "GroupOutcome":
        return replace(self, notes=(*self.notes, *notes))


def judge(project: Project, doubts: Sequence[str] = ()) -> GroupOutcome:
    reference = project.settings.reference
    ordered = sorted(project.ordered_devices(), key=lambda device: device.id != reference)
    results = {device.id: _device_outcome(project, device) for device in ordered}
    refusals = [
        f"{r.file}: {r.verdict.sentence} {tolerance_advice(r.verdict)}".strip()
        for r in results.values()
        if r.verdict.state in ("refused", "unaligned")
    ]
    own = (text for d in ordered for text in _doubts(project, d, results[d.id]))
    doubts = [*doubts, *own, *_loops(project, results)]
    notes = [f"{d.name}: {text}" for d in ordered for text in project.recording(d.id).warnings]
    status: Status = "refused" if refusals else "doubtful" if doubts else "aligned"
    return GroupOutcome(status, (*refusals, *doubts), tuple(results.values()), tuple(notes))


def _device_outcome(project: Project, device: Device) -> DeviceOutcome:
    file = Path(project.sources[device.source].paths[0]).name
    return DeviceOutcome(
        device.name, file, verdict(project, device.id), signing.standing(project, device.id)
    )


def _doubts(project: Project, device: Device, outcome: DeviceOutcome) -> Iterator[str]:
    result, standing, name = outcome.verdict, outcome.standing, device.name
    if (device.site or device.pulse_delay_s) and delays.beats_are_ecg(project, device.id):
        yield f"{name} is given a pulse delay, but its beats are an ECG's."
    if standing.state == "rejected":
        yield f"{name}: {standing.sentence}"
    if result.out_of_date:
        yield f"The labels or settings of {name} have changed since it was aligned."
    if result.state == "by hand":
        yield result.sentence
    if result.state != "matched":
        return
    if result.trusted_percent < _LEAST_TRUSTED_PERCENT:
        yield f"{name} is trusted over only {int(result.trusted_percent)} % of the shared time."
    if result.rough:
        within = f", {accuracy_words(result.bounds_s)}" if result.bounds_s else ""
        yield f"{name} has only a rough match{within}."
    elif result.uncertainty_ms is None:
        yield f"Nothing tells how exact the match of {name} is."
    elif result.uncertainty_ms > _WIDEST_MS:
        yield f"{name} is placed only to within {milliseconds(result.uncertainty_ms)}."
    if jumps := len(result.jumps_s):
        yield f"The clock of {name} jumps {'once' if jumps == 1 else f'{jumps} times'}."
    yield from _copies(project, device)


def _copies(project: Project, device: Device) -> Iterator[str]:
    source = project.sources[device.source]
    for other in project.ordered_devices():
        is_copy = (
            other.source != source.id and project.sources[other.source].digests == source.digests
        )
        if is_copy and other.index == device.index and other.id < device.id:
            yield f"The file of {device.name} is a copy of that of {other.name}."


def _loops(project: Project, results: dict[str, DeviceOutcome]) -> Iterator[str]:
    for loop in placement.standing_loops(project):
        verdicts = (results[device].verdict for device in (loop.first, loop.second))
        rough_s = sum(v.bounds_s[1] - v.bounds_s[0] for v in verdicts if v.rough and v.bounds_s)
        if loop.median_ms > _WIDEST_LOOP_MS + 1e3 * rough_s:
            yield f"The alignments disagree: {loop_sentence(project, loop)}"


def review_view(project: Project, outcome: GroupOutcome) -> View:
    """The inspector on the device that needs it most, where it meets the reference."""
    outcomes = {each.name: each for each in outcome.devices}

    def need(device: Device) -> tuple[bool, int]:
        doubts = _doubts(project, device, outcomes[device.name])
        return not placement.is_matched(project, device.id), len(list(doubts))

    reference = project.settings.reference
    device = max((d for d in project.ordered_devices() if d.id != reference), key=need)
    middle_s = sum(viewpoint.shared_span_s(project, device.id)) / 2
    start_s = viewpoint.best_view_s(project, device.id, middle_s, _VIEWED_S) - _VIEWED_S / 2
    return View(start_s, start_s + _VIEWED_S, "align", track=device.beat_track, device=device.id)


def work_digest(project: Project) -> str:
    """Changes with its labels, marks and clocks, but not with a sign-off or what is on show."""
    parts: list[object] = []
    for device in project.ordered_devices():
        parts += [device.name, device.beat_track, signing.alignment_digest(project, device.id)]
    parts += [(track.id, track.kind, track.beat_set) for track in project.ordered_tracks()]
    for key, label_set in sorted(project.label_sets.items()):
        parts += [key, label_set.labels.digest, zlib.crc32(label_set.labels.classes.tobytes())]
    return codec.digest(*parts, sorted(project.marks.values(), key=lambda mark: mark.id))
