"""The whole job without a window, for scripts and commands."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from samebeat.app.alignment import aligning, delays, placement
from samebeat.app.alignment.methods import AUTO, METHODS
from samebeat.app.alignment.methods.beacon import IBSYNC
from samebeat.app.alignment.methods.rate import HEART_RATE, rate_tracks
from samebeat.app.alignment.verdict import Verdict
from samebeat.app.annotation import classing, detection, landmarks
from samebeat.app.core.errors import InputError
from samebeat.app.drivers.document import read_project
from samebeat.app.formats import ImportOptions, group_files
from samebeat.app.model import devices, kinds, lookup, signals
from samebeat.app.model.changes import Put
from samebeat.app.model.project import Project
from samebeat.app.model.records import Search, Track
from samebeat.app.storage import sources
from samebeat.dsp import parallel
from samebeat.dsp.progress import Progress, part, silent


def open_files(
    paths: Sequence[Path], options: ImportOptions, progress: Progress = silent
) -> Project:
    project, groups = Project(), group_files(paths)
    # Readers of different kinds would import their libraries at once, which can deadlock.
    alike = len({path.suffix.lower() for path in paths}) == 1
    with parallel.using(parallel.threads() if alike else 1):
        read = parallel.steps(lambda own, tell: sources.load(own, options, tell), groups, progress)
    for loaded in read:
        project.apply(devices.add(project, loaded).changes)
    project.apply(devices.pass_reference_on(project).changes)
    return project


def open_project(path: Path, progress: Progress = silent) -> Project:
    """With the very recordings that were reviewed, or not at all."""
    project = read_project(path).project
    if not project.devices:
        raise InputError(path, "the project holds no recordings")
    found = sources.reload_sources(list(project.sources.values()), path.absolute().parent, progress)
    if found.lost:
        raise InputError(found.lost[0].paths[0], f"{path.name} needs this file, and it is missing")
    now = {each.source.id: each.source for each in found.loaded}
    for source in project.sources.values():
        if source.id not in now:
            raise InputError(path, " ".join(found.messages))
        if sorted(now[source.id].digests) != sorted(source.digests):
            raise InputError(
                now[source.id].paths[0],
                f"it has changed since {path.name} was saved. Check the labels in the window",
            )
    project.apply(found.adopt(project).changes)
    return project


def detect(project: Project, progress: Progress = silent) -> None:
    found = detection.find_missing(project, sorted(project.devices), progress)
    project.apply(detection.adopt(project, found).changes)


def detect_unless_listed(project: Project, progress: Progress = silent) -> None:
    """Only where a device has no beats yet."""
    lacking = [device.id for device in project.ordered_devices() if not device.beat_track]
    found = detection.find_missing(project, lacking, progress)
    project.apply(detection.adopt(project, found).changes)


def classify(project: Project, progress: Progress = silent, afresh: bool = True) -> None:
    """Beats that lack classes or shapes, and those that an ECG now leads.

    Unless `afresh`, only sets in which nobody has given any beat a class: the rest was reviewed.
    """
    wanted = [*classing.unclassed(project, project.devices)]
    for report in (part(progress, 0, 0.9), part(progress, 0.9, 1)):
        wanted = [
            k for k in wanted if afresh or not project.label_sets[k].labels.class_origin.any()
        ]
        proposals = classing.propose(project, wanted, placement, report)
        project.apply(classing.adopt(project, proposals).changes)
        wanted = classing.led_by_ecg(project, placement)


def detect_and_align(
    project: Project, progress: Progress = silent, *, for_review: bool = True
) -> None:
    found = aligning.find_landmarks(project, project.devices, part(progress, 0, 0.1))
    project.apply(landmarks.adopt(project, found).changes)
    chosen = {device.search.method for device in project.devices.values()}
    asked = any(METHODS[name].needs_beats for name in chosen - {AUTO})
    if asked or AUTO in chosen:
        everyone, report = sorted(project.devices), part(progress, 0.1, 0.5)
        beats = detection.find_missing(project, everyone, report, not asked, for_review=for_review)
        project.apply(detection.adopt(project, beats).changes)
    outcome = aligning.align(project, None, part(progress, 0.5, 1), find=False)
    project.apply(aligning.adopt(project, outcome).changes)


def search_from(
    method: str, settings: Mapping[str, Any], tolerance_s: float | None = None
) -> Search:
    """A search by a method's name and its settings' names. Raises ValueError for unknown ones."""
    if method != AUTO and method not in METHODS:
        raise ValueError(f"the method must be one of auto, {', '.join(METHODS)}, not {method!r}")
    if not (tolerance_s is None or (isinstance(tolerance_s, Real) and 0 <= tolerance_s < math.inf)):
        raise ValueError(
            f"the tolerance must be a number of seconds from 0 up, not {tolerance_s!r}"
        )
    own, search = dict(settings), Search(method, tolerance_s=float(tolerance_s or 0))
    if (pins := own.pop("pins_s", None)) is not None:
        pins_s = _numbers(pins)
        if pins_s.ndim != 2 or pins_s.shape[1] != 2 or not np.isfinite(pins_s).all():
            raise ValueError("pins_s must be pairs of the device's time and the reference's")
        pins_s = pins_s[np.argsort(pins_s[:, 0])]
        if np.any(np.diff(pins_s, axis=0) <= 0):
            raise ValueError("pins_s contradict each other: a later moment must be later on both")
        search = replace(search, guidance=replace(search.guidance, pins_s=pins_s))
    if (limits_s := own.pop("offset_limits_s", None)) is not None:
        ends_s = _numbers(limits_s)
        if ends_s.shape != (2,) or not ends_s[0] < ends_s[1]:
            raise ValueError(
                "offset_limits_s must be the lowest offset, then the highest, as in [-60,60]"
            )
        low_s, high_s = ends_s.tolist()
        search = replace(search, guidance=replace(search.guidance, offset_limits_s=(low_s, high_s)))
    owner = METHODS.get(method, IBSYNC)  # only a beacon needs describing before `auto` can find it
    known = [field.name for field in fields(owner.settings_type)] if owner.settings_type else []
    if unknown := [name for name in own if name not in known]:
        offered = ", ".join([*known, "offset_limits_s", "pins_s"])
        raise ValueError(f"the method {method} has no setting {unknown[0]}; it has {offered}")
    if not own:
        return search
    return search.with_settings(owner.settings_key, replace(owner.settings_in(search), **own))


def set_up(project: Project, search: Search, pulse_delays: Mapping[str, float | str]) -> None:
    """Every device gets the search, and those whose ids are given a pulse delay."""
    if len(search.guidance.pins_s) and len(project.devices) > 2:
        raise ValueError("pins_s speak of one device's clock, so align two devices at a time")
    for device in project.ordered_devices():
        delayed = delays.with_pulse_delay(device, pulse_delays.get(device.id, 0.0))
        project.apply([Put(replace(delayed, search=search))])


def set_delays(
    project: Project, delays_s: Mapping[str, float | None], rate_lags_s: Mapping[str, float | None]
) -> None:
    """For the devices whose ids are given. Raises ValueError for what cannot apply."""
    for device in project.ordered_devices():
        if (delay_s := delays_s.get(device.id)) is not None:
            device = delays.with_delay(device, delay_s)
        if (lag_s := rate_lags_s.get(device.id)) is not None:
            device = delays.with_rate_lag(device, lag_s)
            if not rate_tracks(project, device.id):
                raise ValueError(
                    f"{device.name} is given a heart rate's lag, but has no heart rate"
                )
        project.apply([Put(device)])


def tolerance_advice(result: Verdict) -> str:
    """For a refusal that has a rough answer, in the words of the commands."""
    needed_s = result.needed_tolerance_s
    return "" if needed_s is None else f"If that is good enough, add --tolerance {needed_s:g}"


def choose_channels(project: Project, names: Sequence[str]) -> None:
    """DEVICE/CHANNEL is for that device. A bare name is for every other that has signals.

    A heart rate is mostly aligned against something else, so only those that have it take it.
    """
    chosen: dict[str, Track] = {}
    common = []
    for name in names:
        named = lookup.channels(project, name)
        if all(_is_heart_rate(project, track) for track in named):
            is_bare = named[0].name.casefold() == name.casefold()
            chosen |= {t.device: t for t in named if not (is_bare and t.device in chosen)}
        elif named[0].name.casefold() == name.casefold():
            common.append(name)
        else:
            chosen[named[0].device] = named[0]
    for device in sorted(project.devices):
        if common and device not in chosen and signals.recorded(project, device):
            chosen[device] = lookup.channels(project, common[-1], project.tracks_of(device))[0]
    for track in chosen.values():
        use_channel(project, track)


def use_channel(project: Project, track: Track, progress: Progress = silent) -> None:
    """As the source of beats if it has any and the method needs them, else as the shared one."""
    device = project.devices[track.device]
    method, has_beats = device.search.method, track.traits.detector or track.channel is None
    if _is_heart_rate(project, track) and track.traits is not kinds.HEART_RATE:
        project.apply(devices.set_kind(project, track.id, kinds.HEART_RATE.name).changes)
    if not (has_beats if method in (AUTO, HEART_RATE.name) else METHODS[method].pairs_beats):
        project.apply([Put(replace(project.devices[device.id], shared_track=track.id))])
        return
    detect(project, progress)  # first, or it would choose a channel of its own
    if not project.tracks[track.id].beat_set:
        cause = "is sampled too slowly for beats" if has_beats else "is not known to be ECG or PPG"
        raise ValueError(f"the channel {track.name} of {device.name} {cause}")
    project.apply(devices.use_for_beats(project, track.id).changes)


def _is_heart_rate(project: Project, track: Track) -> bool:
    """A channel of no known kind is one if it is chosen for the method that aligns by it."""
    by_rate = project.devices[track.device].search.method == HEART_RATE.name
    is_unknown = track.traits is kinds.OTHER and track.channel is not None
    return track.traits is kinds.HEART_RATE or (by_rate and is_unknown)


def _numbers(given: Any) -> np.ndarray:
    """Empty if it is something else."""
    try:
        return np.array(given, float)
    except (TypeError, ValueError):
        return np.empty(0)
