"""Aligning every device of a project, directly or through others."""

import itertools
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace

import numpy as np

from samebeat.app.alignment import bounds, choosing, delays, event_lists, methods, placement
from samebeat.app.alignment.methods import AUTO, METHODS, DevicePair, beacon_time
from samebeat.app.alignment.methods.beacon import IBSYNC
from samebeat.app.annotation import landmarks
from samebeat.app.model.changes import Change, Edit, Put, edit
from samebeat.app.model.project import Project
from samebeat.app.model.records import BEACON, Aligned, Loop, Search
from samebeat.app.storage import codec
from samebeat.dsp import parallel
from samebeat.dsp.progress import Progress, part, silent
from samebeat.dsp.spans import EVERYTHING
from samebeat.dsp.sync.combining import trusted_times_s
from samebeat.dsp.sync.match import Guidance, Match

_UNMATCHED, _ROUGH, _EXACT = range(3)
_MOST_LOOPS = 10  # all pairs of five devices; each loop costs an alignment


@dataclass(frozen=True)
class AlignmentRun:
    reference: str
    alignments: tuple[Aligned, ...]
    loops: tuple[Loop, ...]
    found: tuple[landmarks.DetectedLandmarks, ...] = ()
    """The landmarks that were looked for on the way."""


def search_essence(search: Search) -> dict[str, object]:
    """What is not as by default, in the form that every release has digested."""
    settings = {key: codec.essence(each) for key, each in methods.settings_in(search).items()}
    common: dict[str, object] = codec.essence(replace(search, settings={}))
    return common | {key: each for key, each in settings.items() if each}


def inputs_digest(project: Project, device: str, against: str, match: Match | None = None) -> str:
    """Changes with anything that aligning the two would read, on the way to this match."""
    beatless = match and match.clock and not match.parts and METHODS[match.method].ignores_beats
    parts: list[object] = [search_essence(project.devices[device].search)]
    parts.append(placement.pins_s(project, device, AUTO))
    for key in (key for key in (device, against) if key != BEACON):
        record, received = project.devices[key], landmarks.set_of(project, key)
        parts += [project.digests_of(key), record.shared_track]
        parts += [file.offset_s for file in record.joined]
        beats = project.beat_set_of(key)
        parts.append(beats.labels.digest if beats and not beatless else None)
        parts.append(landmarks.settings_of(project, key))
        parts.append(received.labels.digest if received else None)
        for track in project.tracks_of(key):
            parts += [track.kind, project.marked_s(track.id, "unusable")]
        if match and (match.parts or match.rough):  # the delays decide which evidence counts
            parts += [record.site, record.pulse_delay_s, record.rate_lag_s]
    return codec.digest(*parts)


def is_out_of_date(project: Project, device: str) -> bool:
    way = placement.way_to_reference(project, device)
    if not way and device in project.alignments:
        way = [project.alignments[device]]
    return any(a.inputs != inputs_digest(project, a.id, a.against, a.match) for a in way)


def align(
    project: Project,
    devices: Collection[str] | None = None,
    progress: Progress = silent,
    find: bool = True,
) -> AlignmentRun:
    """Align these devices, or all, and `find` the landmarks that it takes.

    The project is left as it is; `adopt` makes the edit.
    """
    project, reference = project.copy(), project.settings.reference
    everyone = [d.id for d in project.ordered_devices() if d.id not in (reference, BEACON)]
    wanted = [device for device in everyone if devices is None or device in devices]
    found = tuple(find_landmarks(project, wanted, part(progress, 0, 0.2))) if find else ()
    project.apply(landmarks.adopt(project, found).changes)
    for aligned in parallel.steps(
        lambda device, report: _attempt(project, device, reference, report),
        wanted,
        part(progress, 0.2, 0.6),
    ):
        project.apply([Put(aligned), Put(project.devices[aligned.id].unmoved())])
    _align_through_others(project, wanted, part(progress, 0.6, 0.7))
    for device in wanted:
        if placed := event_lists.by_stated_start(project, device):
            inputs = inputs_digest(project, device, *placed)
            project.apply([Put(Aligned(device, *placed, inputs))])
    everyone = [device for device in everyone if not project.holds_only_events(device)]
    loops = tuple(_loops(project, everyone, part(progress, 0.7, 1)))
    return AlignmentRun(
        reference, tuple(project.alignments[device] for device in wanted), loops, found
    )


def find_landmarks(
    project: Project, devices: Collection[str], progress: Progress
) -> list[landmarks.DetectedLandmarks]:
    """Those that aligning these devices calls for; `auto` looks only if two could share any."""
    chosen = {project.devices[device].search.method for device in devices}
    asked = (
        IBSYNC.name in chosen or project.settings.reference == BEACON or project.settings.context
    )
    able = [
        key
        for key in project.devices
        if landmarks.receivers(project, key) or landmarks.set_of(project, key)
    ]
    if asked or (AUTO in chosen and len(able) > 1):
        return landmarks.find_missing(project, sorted(project.devices), bool(asked), progress)
    return []


def adopt(project: Project, outcome: AlignmentRun, gesture: str = "") -> Edit:
    """Whatever was removed or re-referenced while the search ran is left out."""
    if outcome.reference != project.settings.reference:
        return edit("Align")
    changes: list[Change] = [Put(replace(project.settings, loops=outcome.loops))]
    changes += landmarks.adopt(project, outcome.found).changes
    for aligned in outcome.alignments:
        if aligned.id in project.devices and aligned.against in project.devices:
            device = project.devices[aligned.id]
            changes.append(Put(aligned))
            if device.is_moved and aligned.match.clock is not None:
                steps = (*device.by_hand, "Aligned again, which took back the move by hand.")
                changes.append(Put(replace(device.unmoved(), by_hand=steps)))
    draft = project.copy()
    draft.apply(changes)
    return edit("Align", *changes, *beacon_time.sent_packets(draft), gesture=gesture)


def _attempt(project: Project, device: str, against: str, progress: Progress) -> Aligned:
    match = _match(project, device, against, progress)
    return Aligned(device, against, match, inputs_digest(project, device, against, match))


def _match(project: Project, device: str, against: str, progress: Progress) -> Match:
    search = project.devices[device].search
    guidance = search.guidance
    if against != project.settings.reference:  # pins and limits speak of the reference's clock
        guidance = Guidance(excluded_s=guidance.excluded_s)
    stated_s = placement.stated_offset_s(project, device, against)
    search = replace(search, guidance=replace(guidance, stated_offset_s=stated_s))
    return choosing.match(DevicePair(project, against, device, search), progress)


def _align_through_others(project: Project, wanted: list[str], progress: Progress) -> None:
    """Each device that has found its place may be the way there for one that has not.

    An exact way is also taken in place of a rough match.
    """
    ways = [key for key in sorted(project.alignments) if placement.is_matched(project, key)]
    while ways:
        against = ways.pop(0)
        for device in wanted:
            before = _standing(project, device)
            if device != against and before < max(_standing(project, against), _ROUGH):
                undoing = project.apply([Put(_attempt(project, device, against, progress))])
                if _standing(project, device) > before and _is_within_limits(project, device):
                    ways.append(device)
                else:
                    project.apply(undoing)


def _standing(project: Project, device: str) -> int:
    if not placement.is_matched(project, device):
        return _UNMATCHED
    if placement.is_exact(project, device):
        return _EXACT
    margins_s = bounds.of_device(project, device).typical_s or EVERYTHING
    return _ROUGH if np.ptp(margins_s) <= project.devices[device].search.tolerance_s else _UNMATCHED


def _is_within_limits(project: Project, device: str) -> bool:
    low_s, high_s = project.devices[device].search.guidance.offset_limits_s or EVERYTHING
    offsets_s = placement.common_span_s(project, device) - project.span_s(device)
    return bool(offsets_s.max() >= low_s and offsets_s.min() <= high_s)


def _loops(project: Project, everyone: list[str], progress: Progress) -> Iterator[Loop]:
    matched = [device for device in everyone if placement.is_matched(project, device)]
    pairs = [
        (first, second)
        for first, second in itertools.combinations(matched, 2)
        if project.alignments[first].against != second
        and project.alignments[second].against != first
    ]
    if len(pairs) > _MOST_LOOPS:
        pairs = [pair for pair in itertools.pairwise(matched) if pair in pairs]
    matches = parallel.steps(
        lambda pair, report: _match(project, pair[1], pair[0], report), pairs, progress
    )
    for (first, second), direct in zip(pairs, matches, strict=True):
        errors_ms = _closure_ms(project, first, second, direct)
        if len(errors_ms):
            yield Loop(first, second, float(np.median(errors_ms)), float(errors_ms.max()))


def _closure_ms(project: Project, first: str, second: str, direct: Match) -> np.ndarray:
    """The disagreement of the two ways, wherever all three clocks are trusted."""
    if direct.clock is None or any(project.devices[d].is_moved for d in (first, second)):
        return np.empty(0)
    clock = direct.clock.shifted(delays.delay_between_s(project, second, first, direct.method))
    round_about = clock.then(placement.clock_after(project, first))
    straight = placement.clock_after(project, second)
    times_s = trusted_times_s(project.recorded_s(second), 1000)
    times_s = times_s[round_about.trusted(times_s) & straight.trusted(times_s)]
    return np.asarray(
        1e3 * np.abs(round_about.to_reference(times_s) - straight.to_reference(times_s))
    )
