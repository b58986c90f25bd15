"""Where on the common clock, and in which tracks, an alignment is best looked at."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import product

import numpy as np

from samebeat.app.alignment import placement
from samebeat.app.alignment.methods import METHODS
from samebeat.app.alignment.methods.rate import HEART_RATE
from samebeat.app.model.changes import Put
from samebeat.app.model.project import Project
from samebeat.app.model.records import Aligned
from samebeat.dsp import spans
from samebeat.dsp.arrays import Bools, Floats, Ints
from samebeat.dsp.sync.match import Match

_LEAST_PAIRED = 0.9  # of the beats in view: about two of twenty may lack a partner
_FEWEST_SHOWN = 3  # pairs of beats: two intervals, which a place one beat off would not both fit
_JUDGED_S = 20.0  # a wider view shows no single beats anyway
_RATE_VIEW_S = 180.0  # a few of the rises and falls that a watch can follow


def best_view_s(project: Project, device: str, near_s: float, width_s: float) -> float:
    """The middle of the closest view that shows the match, or else both devices."""
    if (aligned := project.alignments.get(device)) and len(aligned.match.evidence.device_s):
        own_s, theirs_s = aligned.match.evidence.device_s, aligned.match.evidence.reference_s
        clock, reach_s = placement.clock_after(project, device), width_s / 2
        if METHODS[aligned.match.method].views == "beats":
            half_s = min(width_s, _JUDGED_S) / 2
            clear = _is_clear(project, device, own_s, half_s)
            clear &= _is_clear(project, aligned.against, theirs_s, half_s)
            paired = _count_around(own_s, own_s, half_s)
            beats = _count_around(project.device_beats(device).times_s, own_s, half_s)
            clear &= paired >= _LEAST_PAIRED * beats
            fewest = min(_FEWEST_SHOWN, paired.max())
            good = paired >= fewest
            has_enough = _count_around(own_s, clock.to_device([near_s]), width_s / 2)[0] >= fewest
            own_s = own_s[good & clear if (good & clear).any() else good]
            reach_s = max(reach_s - half_s, 1.0) * has_enough
        drawn_s = clock.to_reference(own_s)
        closest_s = float(drawn_s[np.argmin(np.abs(drawn_s - near_s))])
        return near_s if abs(closest_s - near_s) <= reach_s else closest_s
    first_s, last_s = shared_span_s(project, device)
    if first_s >= last_s or first_s <= near_s <= last_s:
        return near_s
    return first_s + min(width_s, (last_s - first_s) / 2)


def best_width_s(project: Project, device: str, width_s: float) -> float:
    """Wider where only heart rates were matched, which show nothing within seconds."""
    aligned = project.alignments.get(device)
    if not (aligned and aligned.match.clock and aligned.match.method == HEART_RATE.name):
        return width_s
    return max(width_s, _RATE_VIEW_S)


def shared_span_s(project: Project, device: str) -> tuple[float, float]:
    """When both it and the reference recorded. The end comes first if they never did."""
    both_s = [placement.common_span_s(project, key) for key in (device, project.settings.reference)]
    return float(max(ends[0] for ends in both_s)), float(min(ends[1] for ends in both_s))


def show_compared_tracks(project: Project, results: Iterable[Aligned]) -> list[Put]:
    """When channels first align a device, their traces take the place of unlabelled ones.

    The project is as it was before the results were adopted.
    """
    used: dict[str, set[str]] = {}
    for aligned in results:
        old, pair = project.alignments.get(aligned.id), (aligned.id, aligned.against)
        compared = _compared(aligned.match)
        if compared != (old and _compared(old.match)) and set(pair) <= project.devices.keys():
            for (name, *_), (device, other) in product(compared, (pair, pair[::-1])):
                if tracks := METHODS[name].tracks_used(project, device, other):
                    used.setdefault(device, set()).add(tracks[0].id)
    wanted = (
        (track, track.id in keys or (track.visible and bool(track.edited_set)))
        for device, keys in used.items()
        for track in project.tracks_of(device)
    )
    return [Put(replace(t, visible=visible)) for t, visible in wanted if visible != t.visible]


def _compared(match: Match) -> set[tuple[str, object, object]]:
    """The method and the two sides' channels, of all the evidence that counts and reads any."""
    return {
        (each.method, each.parameters.get("channel"), each.parameters.get("against_channel"))
        for each in (match, *(part for part in match.parts if part.clock))
        if METHODS[each.method].waveform_title or METHODS[each.method].views == "correlogram"
    }


def _count_around(times_s: Floats, at_s: Floats, half_s: float) -> Ints:
    return np.searchsorted(times_s, at_s + half_s) - np.searchsorted(times_s, at_s - half_s)


def _is_clear(project: Project, device: str, at_s: Floats, half_s: float) -> Bools:
    """Whether the device recorded a good signal all around each time."""
    unclear_s = spans.complement(np.array([project.span_s(device)]))
    if track := project.tracks.get(project.devices[device].beat_track):
        unclear_s = spans.union(unclear_s, track.poor_s, project.breaks_s(track.id))
    return ~spans.overlaps(unclear_s, at_s - half_s, at_s + half_s)
