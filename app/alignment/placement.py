"""Where each device lies on the reference's clock, before and after alignment."""

from dataclasses import replace

import numpy as np

from samebeat.app.alignment import methods
from samebeat.app.alignment.delays import delay_between_s, pulse_delay_s
from samebeat.app.core import zones
from samebeat.app.model.project import Project, derived
from samebeat.app.model.records import Aligned, Loop
from samebeat.dsp import spans
from samebeat.dsp.arrays import Floats
from samebeat.dsp.clock import Clock
from samebeat.dsp.sync.match import Match


def candidate_offsets_s(
    project: Project, match: Match, device: str, against: str
) -> tuple[float, ...]:
    """As the verdict would give each: with the pulse delays."""
    delay_s = delay_between_s(project, device, against, match.method)
    return tuple(float(c.reference_s - c.device_s + delay_s) for c in match.candidates)


def pins_s(project: Project, device: str, method: str = "") -> Floats:
    """The device's pins as the same moments, or as the points that a method would match."""
    search, reference = project.devices[device].search, project.settings.reference
    later_s = delay_between_s(project, device, reference) if search.pins_pair_beats else 0.0
    later_s -= delay_between_s(project, device, reference, method) if method else 0.0
    return np.asarray(search.guidance.pins_s + np.array([0, later_s]))


def stated_offset_s(project: Project, device: str, against: str) -> float | None:
    """What the two files' start times claim."""
    start, origin = project.recording(device).start, project.recording(against).start
    if start is None or origin is None:
        return None
    if (start.tzinfo is None) != (origin.tzinfo is None):
        start, origin = start.replace(tzinfo=None), origin.replace(tzinfo=None)
    # In one zone Python would subtract the clocks on the wall, across summer time too.
    return (
        start - (zones.in_zone(origin, origin.tzinfo) if origin.tzinfo else origin)
    ).total_seconds()


@derived
def clock_before(project: Project, device: str) -> Clock:
    """By the stated start times where they give an overlap; otherwise both start together."""
    reference, span_s = project.settings.reference, project.span_s(device)
    first_s, last_s = project.span_s(reference)
    offset_s = stated_offset_s(project, device, reference) or 0.0
    if span_s[0] + offset_s > last_s or span_s[1] + offset_s < first_s:
        offset_s = first_s - span_s[0]
    if device == reference:
        return Clock.line(0.0, 0.0, span_s, 0.0)
    return Clock.line(offset_s, 0.0, span_s, trusted=False)


def way_to_reference(project: Project, device: str) -> list[Aligned]:
    """The matches that lead from the device to the reference; empty if none do."""
    way: list[Aligned] = []
    while device != project.settings.reference:
        aligned = project.alignments.get(device)
        if aligned is None or aligned.match.clock is None or len(way) > len(project.devices):
            return []
        way.append(aligned)
        device = aligned.against
    return way


def is_matched(project: Project, device: str) -> bool:
    return device == project.settings.reference or bool(way_to_reference(project, device))


def is_exact(project: Project, device: str) -> bool:
    """Matched to the very beat or movement, all the way."""
    way = way_to_reference(project, device)
    return is_matched(project, device) and not any(step.match.rough for step in way)


def standing_loops(project: Project) -> list[Loop]:
    """Those that still describe the clocks: a move by hand opens every loop through it."""

    def stands(device: str) -> bool:
        way = way_to_reference(project, device) if device in project.devices else []
        return bool(way) and not any(project.devices[each.id].is_moved for each in way)

    return [loop for loop in project.settings.loops if stands(loop.first) and stands(loop.second)]


def is_placed(project: Project, device: str) -> bool:
    """Matched, or put somewhere by hand."""
    return is_matched(project, device) or project.devices[device].is_moved


@derived
def clock_after(project: Project, device: str) -> Clock:
    """With its alignment, its pulse delay and any move by hand."""
    way = way_to_reference(project, device)
    clock = way[0].match.clock if way else None
    if clock is None:
        clock = clock_before(project, device)
    else:
        against = way[0].against
        clock = clock.shifted(delay_between_s(project, device, against, way[0].match.method))
        if against != project.settings.reference:
            clock = clock.then(clock_after(project, against))
    if (record := project.devices[device]).is_moved:
        # The evidence vouches for where it was, not for where a hand has put it.
        clock = replace(
            clock.shifted(record.shift_s, record.shift_ppm),
            trusted_s=spans.no_spans(),
            uncertainty_s=clock.uncertainty_s * float("nan"),
        )
    return clock


def carried_s(
    project: Project, times_s: Floats, source: str, target: str, later_s: float = 0.0
) -> Floats:
    """One device's times, or moments so much later, on the clock of another."""
    if source == target:
        return times_s + later_s
    common_s = clock_after(project, source).to_reference(times_s) + later_s
    return clock_after(project, target).to_device(common_s)


@derived
def shared_s(project: Project, device: str, other: str) -> spans.Spans:
    """When both recorded, in the device's time."""
    theirs_s = carried_s(project, project.recorded_s(other), other, device)
    return spans.intersection(project.recorded_s(device), spans.union(np.sort(theirs_s)))


def same_beats_s(project: Project, times_s: Floats, source: str, target: str) -> Floats:
    """One device's beats as the times that the same heartbeats have on another."""
    later_s = delay_between_s(project, target, source)
    later_s += _unstated_arrival_s(project, target) - _unstated_arrival_s(project, source)
    return carried_s(project, times_s, source, target, later_s)


def _unstated_arrival_s(project: Project, device: str) -> float:
    """Where evidence without delay placed a device, its pulses lie the measured time later."""
    if pulse_delay_s(project, device) or not project.device_beats(device).pulse:
        return 0.0
    own = (a.match for a in project.alignments.values() if device in (a.id, a.against))
    placed = (m for m in own if not methods.chosen(m.method).pairs_beats)
    return next(
        (m.figures["pulse_arrival_s"] for m in placed if "pulse_arrival_s" in m.figures), 0.0
    )


def common_span_s(project: Project, device: str) -> Floats:
    """The first and the last moment of its recording, on the reference's clock."""
    return clock_after(project, device).to_reference(project.span_s(device))
