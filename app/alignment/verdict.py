"""What became of each device, in numbers and in plain words."""

from dataclasses import asdict, dataclass, replace
from typing import Any, Literal

import numpy as np

from samebeat.app.alignment import bounds, delays, placement
from samebeat.app.alignment.aligning import is_out_of_date
from samebeat.app.alignment.methods import METHODS
from samebeat.app.alignment.methods.method import RATE
from samebeat.app.alignment.time_of_day import start_notes
from samebeat.app.core.wording import clock_time, counted, duration, listed, signed
from samebeat.app.model.labels import BEAT, PULSE_FIDUCIALS, R_PEAK
from samebeat.app.model.project import Project
from samebeat.app.model.records import BEACON, Aligned, Device, Loop
from samebeat.dsp import spans
from samebeat.dsp.clock import Clock
from samebeat.dsp.sync.combining import trusted_times_s

State = Literal["reference", "unaligned", "matched", "by hand", "refused"]
_LISTED_JUMPS = 4  # more would bury the verdict
_LOPSIDED = 1.5  # bounds are given as ± unless one side is this many times the other
_PERCENT_DECIMALS = 2  # of the trusted share: a sample at either end must not make 100 into 99


@dataclass(frozen=True)
class Verdict:
    state: State
    sentence: str
    method: str = ""
    through: str = ""
    """The device by way of which it was aligned."""
    reason: str = ""
    out_of_date: bool = False
    offset_s: float | None = None
    drift_ppm: float | None = None
    uncertainty_ms: float | None = None
    """The median half-width of the 95 % band, where the clock is trusted."""
    trusted_percent: float = 0.0
    """Of the time in which both it and the reference, or the device between, recorded."""
    start_error_s: float | None = None
    """How much later it started than the files' start times claim."""
    notes: tuple[str, ...] = ()
    bounds_s: tuple[float, float] | None = None
    """The true time less the aligned one, at least and at most: medians where it is trusted."""
    rough: bool = False
    """It counts only by the tolerance: it does not name the very beat or movement."""
    jumps_s: tuple[tuple[float, float], ...] = ()
    """The device's time of each jump, and its size."""
    pulse_arrival_s: float | None = None
    """As measured against evidence that has no delay."""
    needed_tolerance_s: float | None = None
    """With no match: the tolerance under which a rough one would count."""

    def facts(self) -> dict[str, Any]:
        """By the names that the JSON and the HDF5 export give them."""
        facts = asdict(self)
        facts["verdict"] = facts.pop("sentence")
        return {name: None if fact == "" else fact for name, fact in facts.items()}


def verdict(project: Project, device_id: str) -> Verdict:
    device, aligned = project.devices[device_id], project.alignments.get(device_id)
    if device_id == project.settings.reference:
        sentence = f"{device.name} is the reference: its clock is the common one."
        return Verdict(
            "reference", sentence, "", "", "", False, 0.0, 0.0, 0.0, 100.0, bounds_s=(0.0, 0.0)
        )
    clock = placement.clock_after(project, device_id)
    if device.is_moved:
        sentence = f"{device.name} was moved by hand, and no evidence vouches for its place."
        return Verdict("by hand", sentence, offset_s=clock.offset_s, drift_ppm=clock.drift_ppm)
    if device_id == BEACON:
        return Verdict("unaligned", f"{device.name} serves only as the reference. Remove it.")
    if aligned is None:
        return Verdict("unaligned", f"{device.name} has not been aligned yet.")
    matched = placement.is_matched(project, device_id)
    if matched and project.holds_only_events(device_id) and not len(aligned.match.evidence.quality):
        sentence = (
            f"{device.name} holds only events. They are put on the clock of "
            f"{project.devices[aligned.against].name} by the start times in the files, which no "
            "evidence vouches for."
        )
        return Verdict("by hand", sentence, offset_s=clock.offset_s, drift_ppm=clock.drift_ppm)
    result = _matched(project, aligned, clock) if matched else _refused(project, aligned)
    if is_out_of_date(project, device_id):
        note = "Out of date: labels or settings have changed since. Align again."
        return replace(result, out_of_date=True, notes=(note, *result.notes))
    return result


def _refused(project: Project, aligned: Aligned) -> Verdict:
    name, against = (project.devices[key].name for key in (aligned.id, aligned.against))
    refusal = aligned.match.refusal
    reason = refusal.reason if refusal else f"{against}, which led to the reference, has no match"
    advice = refusal.advice if refusal else "Align all devices again."
    reference = project.devices[project.settings.reference].name
    sentence = f"{name} does not match {reference}, because {reason}."
    notes = (advice, *aligned.match.notes)
    needed_s = refusal.tolerance_s if refusal else None
    method = aligned.match.method
    return Verdict(
        "refused", sentence, method, reason=reason, notes=notes, needed_tolerance_s=needed_s
    )


def _matched(project: Project, aligned: Aligned, clock: Clock) -> Verdict:
    name, against = (project.devices[key].name for key in (aligned.id, aligned.against))
    shared_s = placement.shared_s(project, aligned.id, aligned.against)
    if aligned.against == BEACON or not len(shared_s):  # a beacon runs on while nobody receives it
        shared_s = project.recorded_s(aligned.id)
    trusted_s = spans.intersection(shared_s, clock.trusted_s)
    band_s = clock.uncertainty_at(trusted_times_s(trusted_s))
    known = len(band_s) and np.isfinite(band_s).all()
    uncertainty_ms = 1e3 * float(np.median(band_s)) if known else None
    percent = round(100 * spans.total(trusted_s) / (spans.total(shared_s) or 1), _PERCENT_DECIMALS)
    stated_s = placement.stated_offset_s(project, aligned.id, project.settings.reference)
    start_error_s = None if stated_s is None else clock.offset_s - stated_s
    bounds_s = bounds.of_device(project, aligned.id).typical_s
    accuracy = f" {accuracy_words(bounds_s)}" if bounds_s else ""
    sentence = (
        f"{name} matches {against}{accuracy}, by {METHODS[aligned.match.method].basis}, "
        f"trusted over {np.floor(percent):.0f} % of the time that they share.{_jumps(clock)}"
    )
    pinned = len(project.devices[aligned.id].search.guidance.pins_s) > 0
    is_direct = aligned.against == project.settings.reference
    moved = any(
        project.devices[a.id].is_moved for a in placement.way_to_reference(project, aligned.id)
    )
    if not len(trusted_s):
        start_error_s = None
        way = "as you pinned it" if pinned else f"by {METHODS[aligned.match.method].basis}"
        way = way if is_direct else f"by way of {against}"
        sentence = f"{name} is placed {way}, but no evidence vouches for that place."
    return Verdict(
        "by hand" if moved or (pinned and is_direct and not len(trusted_s)) else "matched",
        sentence,
        aligned.match.method,
        "" if is_direct else against,
        offset_s=clock.offset_s,
        drift_ppm=clock.drift_ppm,
        uncertainty_ms=uncertainty_ms,
        trusted_percent=percent,
        start_error_s=start_error_s,
        notes=(
            *aligned.match.notes,
            *_delay_notes(project, aligned),
            *start_notes(start_error_s, bounds_s),
        ),
        bounds_s=bounds_s,
        rough=not placement.is_exact(project, aligned.id),
        jumps_s=tuple((at_s, size_s) for at_s, size_s in clock.jumps.tolist()),
        pulse_arrival_s=aligned.match.figures.get("pulse_arrival_s"),
    )


def is_lopsided(bounds_s: tuple[float, float]) -> bool:
    low_s, high_s = bounds_s
    return max(-low_s, high_s) > _LOPSIDED * min(-low_s, high_s)


def accuracy_words(bounds_s: tuple[float, float]) -> str:
    """To follow "matches"."""
    return f"{'with bounds of' if is_lopsided(bounds_s) else 'to within'} {bounds_words(bounds_s)}"


def bounds_words(bounds_s: tuple[float, float]) -> str:
    """Of the true time less the aligned one."""
    low_s, high_s = bounds_s
    if not is_lopsided(bounds_s):
        return f"±{duration(max(-low_s, high_s))}"
    decimals = int(np.clip(1 - np.floor(np.log10(high_s - low_s)), 0, 6))
    return f"{signed(low_s, decimals, '').strip()} to {signed(high_s, decimals, 's')}"


def _jumps(clock: Clock) -> str:
    if not len(clock.jumps):
        return ""
    largest = np.sort(np.argsort(-np.abs(clock.jumps[:, 1]))[:_LISTED_JUMPS])
    places = [
        f"{signed(by_s, 2, 's')} at {clock_time(at_s)}" for at_s, by_s in clock.jumps[largest]
    ]
    which = ", most by" if len(clock.jumps) > len(largest) else ":"
    return (
        f" Its clock has {counted(len(clock.jumps), 'jump')}{which} {listed(places)} of its time."
    )


def _delay_notes(project: Project, aligned: Aligned) -> list[str]:
    """The constant delays on the way to the reference, which no match can show."""
    sides = [
        (project.devices[key], point) for key, point, _ in bounds.open_points(project, aligned.id)
    ]
    notes = [note for device, point in sides if (note := _point_note(device, point))]
    unknown = [
        d.name
        for d, point in sides
        if point in PULSE_FIDUCIALS and not delays.point_delay_s(d, point)
    ]
    if unknown:
        notes.append(
            f"The offset includes the pulse arrival time of {' and '.join(unknown)}, as matched "
            "beats coincide, and the bounds allow for it. Give a body site or a delay to take it "
            "out."
        )
    elif not notes and sides and all(point == R_PEAK for _, point in sides):
        notes.append(
            "Two ECG leads can differ by 35 ms. The bounds allow for that; the band does not."
        )
    if lists := [
        d.name for d, point in sides if point == BEAT and not delays.point_delay_s(d, point)
    ]:
        notes.append(
            f"The bounds take the beats of {listed(lists)} for R peaks. For pulses, give a body "
            "site or a delay."
        )
    if (arrival_s := aligned.match.figures.get("pulse_arrival_s")) is not None:
        notes.append(
            f"Measured against this clock, the pulse comes {duration(arrival_s)} after the R peak "
            f"(±{duration(aligned.match.figures['pulse_arrival_doubt_s'])})."
        )
    for device in (project.devices[key] for key in (aligned.id, project.settings.reference)):
        if device.delay_s:
            notes.append(
                f"{device.name} is taken to record {signed(device.delay_s, 3, 's')} late, as given."
            )
    return notes


def _point_note(device: Device, point: str) -> str:
    delay_s = delays.point_delay_s(device, point)
    if point == RATE and device.rate_lag_s is None:
        return (
            f"The offset includes the lag of the heart rate of {device.name}, and the bounds allow "
            "a minute for it. If you know the lag, give it."
        )
    if point == RATE:
        return f"The heart rate of {device.name} is taken to lag by {delay_s:g} s, as given."
    if delay_s:
        origin = f"typical of the {device.site}, not measured" if device.site else "as given"
        return (
            f"The pulses of {device.name} are put {1e3 * delay_s:.0f} ms after the heartbeat "
            f"({origin}). The band and the inspector leave that out."
        )
    if point == R_PEAK and (device.site or device.pulse_delay_s):
        return f"The pulse delay of {device.name} is not applied: its beats are an ECG's."
    return ""


def candidate_offsets_s(project: Project, device: str) -> tuple[float, ...]:
    """Where a device with no match might fit."""
    aligned = project.alignments.get(device)
    if aligned is None or aligned.match.clock is not None:
        return ()
    return placement.candidate_offsets_s(project, aligned.match, device, aligned.against)


def loop_sentences(project: Project, worst_of: str = "") -> list[str]:
    """How well the direct alignment of two devices agrees with the way through the reference.

    Given a device, only the worst of its loops.
    """
    loops = placement.standing_loops(project)
    if worst_of:
        own = (loop for loop in loops if worst_of in (loop.first, loop.second))
        loops = sorted(own, key=lambda loop: loop.median_ms)[-1:]
    return [loop_sentence(project, loop) for loop in loops]


def loop_sentence(project: Project, loop: Loop) -> str:
    return (
        f"Aligned directly, {project.devices[loop.first].name} and "
        f"{project.devices[loop.second].name} agree with this to {duration(loop.median_ms / 1e3)} "
        f"(at worst {duration(loop.worst_ms / 1e3)})."
    )


def is_drift_fitted(project: Project, device: str) -> bool:
    return placement.clock_after(project, device).drifts


def untrusted_s(project: Project, device: str) -> spans.Spans:
    """In device time."""
    return spans.complement(
        placement.clock_after(project, device).trusted_s, *project.span_s(device)
    )
