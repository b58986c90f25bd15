"""Edits by which a person steers an alignment. All but settings leave a line for the export."""

from dataclasses import replace
from typing import Any

import numpy as np

from samebeat.app.alignment import delays, methods, placement
from samebeat.app.alignment.methods.heartbeats import HEARTBEATS
from samebeat.app.alignment.methods.rate import HEART_RATE
from samebeat.app.alignment.methods.raw_ppg import RAW_PPG
from samebeat.app.core.errors import NotPossible
from samebeat.app.model.changes import Edit, Put, edit
from samebeat.app.model.project import Project
from samebeat.app.model.records import Device
from samebeat.dsp import spans
from samebeat.dsp.arrays import Floats, nearest_index
from samebeat.dsp.sync.match import Candidate, Guidance

_SAME_PIN_S = 1.0  # a new pin within a beat of an old one corrects it
_ROUNDING_S = 1e-12  # what is left of nudges there and back again
_NUDGED = "Shifted by samples"


def drag(device: Device, by_s: float) -> Edit:
    moved = replace(device, shift_s=device.shift_s + by_s)
    return _recorded("Move in time", moved, f"Moved by {by_s:+.3f} s.")


def nudge(device: Device, samples: int, rate_hz: float) -> Edit:
    """A run of nudges is one step to undo, and one line."""
    shift_s, steps = device.shift_s + samples / rate_hz, device.by_hand
    shift_s *= abs(shift_s) > _ROUNDING_S
    steps = steps[: len(steps) - bool(steps and steps[-1].startswith(_NUDGED))]
    step = f"{_NUDGED} to {1e3 * shift_s:+.3f} ms from its alignment."
    nudged = replace(device, shift_s=shift_s, by_hand=(*steps, step) if shift_s else steps)
    return _typed("Shift by a sample", nudged)


def place(project: Project, device_id: str, offset_s: float, drift_ppm: float) -> Edit:
    """Its clock gets this offset and this mean drift. Any wander and jumps stay."""
    device, now = project.devices[device_id], placement.clock_after(project, device_id)
    placed = replace(
        device,
        shift_s=device.shift_s + offset_s - now.offset_s,
        shift_ppm=device.shift_ppm + drift_ppm - now.drift_ppm,
        placed_by_hand=not placement.is_matched(project, device_id),
    )
    step = f"Given an offset of {offset_s:+.4f} s and a drift of {drift_ppm:+.2f} ppm."
    return _recorded("Type the offset and the drift", placed, step)


def pin(
    project: Project, device_id: str, device_s: float, reference_s: float, of_beats: bool
) -> Edit:
    """`of_beats` if both ends are beats, between which a pulse delay may lie."""
    pins_s = placement.pins_s(project, device_id, methods.AUTO if of_beats else "")
    pins_s = np.vstack(
        [pins_s[np.abs(pins_s[:, 0] - device_s) > _SAME_PIN_S], [device_s, reference_s]]
    )
    step = f"Pinned its {device_s:.3f} s to the reference's {reference_s:.3f} s."
    return _pinned(
        "Pin a moment", project.devices[device_id], step, pins_s[np.argsort(pins_s[:, 0])], of_beats
    )


def shift_by_beats(project: Project, device_id: str, beats: int, near_s: float) -> Edit:
    """Pair the beat closest to this device time with an earlier or later one of the reference."""
    own_s = project.device_beats(device_id).times_s
    reference = project.settings.reference
    theirs_s = project.device_beats(reference).times_s
    if not len(own_s) or not len(theirs_s):
        raise NotPossible("Both devices need beats for this.")
    beat_s = own_s[nearest_index(own_s, np.array([near_s]))]
    delay_s = delays.delay_between_s(project, device_id, reference)
    now_s = placement.clock_after(project, device_id).to_reference(beat_s) - delay_s
    partner = int(nearest_index(theirs_s, now_s)[0]) + beats
    if not 0 <= partner < len(theirs_s):
        raise NotPossible("The reference has no beat there. Go to where both have beats.")
    step = f"Moved one beat {'later' if beats > 0 else 'earlier'}, at its {beat_s[0]:.1f} s."
    pins_s = np.array([[beat_s[0], theirs_s[partner]]])
    return _pinned("Shift by a beat", project.devices[device_id], step, pins_s, True)


def accept(project: Project, device_id: str, candidate: Candidate, method: str = "") -> Edit:
    """A candidate in the terms of a method: by default that of the device's last search."""
    aligned = project.alignments.get(device_id)
    method = method or (aligned.match.method if aligned else methods.AUTO)
    delay_s = delays.delay_between_s(project, device_id, project.settings.reference, method)
    offset_s = candidate.reference_s - candidate.device_s + delay_s
    step = f"Accepted the candidate at an offset of {offset_s:+.3f} s."
    of_beats = methods.chosen(method).pairs_beats
    pins_s = np.array([[candidate.device_s, candidate.reference_s + delay_s * (not of_beats)]])
    return _pinned("Accept a candidate", project.devices[device_id], step, pins_s, of_beats)


def limit(device: Device, limits_s: tuple[float, float] | None) -> Edit:
    step = "Lifted the limits of the search."
    if limits_s:
        step = f"Limited the search to offsets from {limits_s[0]:+g} to {limits_s[1]:+g} s."
    return _guided("Limit the search", device, step, offset_limits_s=limits_s)


def tolerate(device: Device, tolerance_s: float) -> Edit:
    """Let a rough match count, or with 0 no longer."""
    search = replace(device.search, tolerance_s=tolerance_s)
    return _typed("Set the tolerance", replace(device, search=search))


def choose_method(device: Device, name: str) -> Edit:
    search = replace(device.search, method=name)
    return edit("Change the method", Put(replace(device, search=search)))


def choose_channel(project: Project, device_id: str, track_id: str) -> Edit:
    """The one that holds the shared signal, which is then shown; none leaves it to the method."""
    changes = [Put(replace(project.devices[device_id], shared_track=track_id))]
    changes += [Put(replace(project.tracks[track_id], visible=True))] if track_id else []
    return edit("Choose the shared channel", *changes)


def set_pulse_delay(device: Device, delay: float | str) -> Edit:
    """`delay` is seconds, or the name of a site."""
    title, changed = "Set the pulse delay", delays.with_pulse_delay(device, delay)
    return edit(title, Put(changed)) if isinstance(delay, str) else _typed(title, changed)


def set_delay(device: Device, delay_s: float) -> Edit:
    return _typed("Set the device's delay", delays.with_delay(device, delay_s))


def set_rate_lag(device: Device, lag_s: float | None) -> Edit:
    return _typed("Set the heart rate's lag", delays.with_rate_lag(device, lag_s))


def matched_points(project: Project, device_id: str) -> tuple[list[str], list[str]]:
    """What is matched of the device and of the reference, and so which delays apply to each.

    Until `auto` has matched, it is all that the two's hearts could be matched by.
    """
    search, reference = project.devices[device_id].search, project.settings.reference
    aligned = project.alignments.get(device_id)
    found = [m for m in aligned.match.parts or [aligned.match] if m.clock] if aligned else []
    if search.method != methods.AUTO:
        used = [methods.METHODS[search.method]]
    elif found:
        used = [methods.METHODS[match.method] for match in found]
    else:
        pair = methods.DevicePair(project, reference, device_id, search)
        used = [method for method in (HEARTBEATS, RAW_PPG, HEART_RATE) if method.suits(pair)]
    own, theirs = (
        [method.point(project, key, other) for method in used if method.can_use(project, key)]
        for key, other in ((device_id, reference), (reference, device_id))
    )
    return own, theirs


def toggle_excluded(device: Device, start_s: float, end_s: float) -> Edit:
    """Leave a stretch's evidence out, or take it back in if its middle was left out."""
    old_s, stretch_s = device.search.guidance.excluded_s, np.array([[start_s, end_s]])
    words = f"its {start_s:.1f} to {end_s:.1f} s."
    if spans.contains(old_s, stretch_s.mean(axis=1))[0]:
        rest_s = spans.subtract(old_s, stretch_s)
        return _guided("Include a window", device, f"Included again {words}", excluded_s=rest_s)
    more_s = spans.union(old_s, stretch_s)
    return _guided("Exclude a window", device, f"Excluded {words}", excluded_s=more_s)


def reset(device: Device) -> Edit:
    search = replace(device.search, guidance=Guidance())
    return edit(
        "Clear what was done by hand", Put(replace(device.unmoved(), search=search, by_hand=()))
    )


def _typed(title: str, device: Device) -> Edit:
    """The changes that follow each other in one field are one step to undo."""
    return edit(title, Put(device), gesture=f"{title} {device.id}")


def _pinned(title: str, device: Device, step: str, pins_s: Floats, of_beats: bool) -> Edit:
    search = replace(device.search, pins_pair_beats=of_beats)
    return _guided(title, replace(device, search=search), step, pins_s=pins_s)


def _guided(title: str, device: Device, step: str, **changed: Any) -> Edit:
    search = replace(device.search, guidance=replace(device.search.guidance, **changed))
    return _recorded(title, replace(device, search=search), step)


def _recorded(title: str, device: Device, step: str) -> Edit:
    return edit(title, Put(replace(device, by_hand=(*device.by_hand, step))))
