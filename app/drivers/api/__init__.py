"""What scripts call. `samebeat` offers these names; they stay as they are once released."""

from collections.abc import Iterable, Mapping, Sequence, Sized
from typing import Any

from numpy.typing import ArrayLike

from samebeat.app.alignment.methods import beacon_time
from samebeat.app.annotation.context import name as name_context
from samebeat.app.drivers import workflow
from samebeat.app.drivers.api.results import Alignment, Study
from samebeat.app.drivers.api.signals import (
    Landmarks,
    as_recording,
    checked,
    detect_beats,
    detect_landmarks,
    load,
)
from samebeat.app.model import devices, lookup
from samebeat.app.model.devices import Loaded
from samebeat.app.model.kinds import HEART_RATE, kind_named
from samebeat.app.model.labels import BEAT, R_PEAK
from samebeat.app.model.project import Project
from samebeat.app.model.recording import Channel, Recording

__all__ = ["align", "align_all", "detect_beats", "detect_landmarks", "load"]


Alignable = Recording | Channel | Landmarks | ArrayLike


def align(
    reference: Alignable,
    other: Alignable,
    method: str = "auto",
    *,
    pulse_delay: float | str = 0.0,
    channel: str | Sequence[str | None] | None = None,
    tolerance_s: float | None = None,
    delay_s: float = 0.0,
    rate_lag_s: float | None = None,
    **settings: Any,
) -> Alignment:
    """Find `other` on the clock of `reference`.

    Parameters
    ----------
    reference, other : Recording, Channel, Landmarks or array_like
        An array holds beat times in seconds. With "beacon" as the reference, the clock is the one
        that an IBSync beacon's packets state.
    method : str
        "auto", "pulsync", "pulsync-paper", "ibsync", "noise", "motion", "raw-ppg", "rate" or
        "pins".
    pulse_delay : float or str
        How long after the heartbeat the pulses come: seconds, or the body site "ear", "arm",
        "wrist", "finger", "thumb" or "toe". It is that of `other`, unless only the reference has a
        PPG and `other` an ECG.
    channel : str or sequence of (str or None), optional
        The channel to take beats or a heart rate from, or that the devices share: one name, or one
        for each.
    tolerance_s : float, optional
        A rough match, which does not name the very beat or movement, counts too if its bounds are
        no wider than this many seconds. It never rejects what would match without it.
    delay_s : float
        How many seconds late `other` records all its signals, as by its filters or its radio.
    rate_lag_s : float, optional
        How many seconds a heart rate lags behind the heart. It is that of `other`, unless only the
        reference has a heart rate.
    **settings
        The method's own, and `offset_limits_s` and `pins_s`: see docs/scripting.md.

    Returns
    -------
    Alignment
        No match is a result too, not an exception: it is false and has a `reason`.

    Raises
    ------
    TypeError
        If a device is given as anything else, such as the list that `load` returns.
    ValueError
        If a method, setting, channel, tolerance or delay is unknown or out of range, or a lag is
        given and neither has a heart rate.

    Examples
    --------
    A watch that started 12 s late, and whose clock is slow by 200 ppm:

    >>> beats_s = np.cumsum(np.random.default_rng(0).uniform(0.7, 1.0, 120))  # simulated
    >>> alignment = samebeat.align(beats_s, (beats_s[20:] - 12) / (1 + 200e-6))
    >>> round(alignment.offset_s, 2), round(alignment.drift_ppm, -1)
    (12.0, 200.0)
    """
    of_reference = any(_are_pulses(reference)) and _are_pulses(other) == {False}
    lag_of_reference = _has_rate(reference) and not _has_rate(other)
    study = align_all(
        [reference, other],
        method,
        pulse_delays=[pulse_delay, 0.0] if of_reference else [0.0, pulse_delay],
        channel=channel,
        tolerance_s=tolerance_s,
        delays_s=[0.0, delay_s],
        rate_lags_s=[rate_lag_s, None] if lag_of_reference else [None, rate_lag_s],
        **settings,
    )
    return study.alignments[1]


def align_all(
    recordings: Iterable[Alignable],
    method: str = "auto",
    *,
    pulse_delays: Sequence[float | str | None] | None = None,
    channel: str | Sequence[str | None] | None = None,
    context: Mapping[int, str] | None = None,
    tolerance_s: float | None = None,
    delays_s: Sequence[float | None] | None = None,
    rate_lags_s: Sequence[float | None] | None = None,
    **settings: Any,
) -> Study:
    """Align any number of devices to the first, through each other where they must.

    Parameters
    ----------
    recordings : iterable of Recording, Channel, Landmarks or array_like
        The reference first. Each is as for `align`.
    method : str
        "auto", "pulsync", "pulsync-paper", "ibsync", "noise", "motion", "raw-ppg", "rate" or
        "pins".
    pulse_delays : sequence of (float, str or None), optional
        For each device, the reference included: seconds, a site, or None for no delay.
    channel : str or sequence of (str or None), optional
        The channel to take beats or a heart rate from, or that the devices share: one name, or one
        for each.
    context : mapping of int to str, optional
        Names for a beacon's payloads. The export holds their stretches.
    tolerance_s : float, optional
        A rough match, which does not name the very beat or movement, counts too if its bounds are
        no wider than this many seconds. It never rejects what would match without it.
    delays_s, rate_lags_s : sequence of (float or None), optional
        For each device, the reference included: `delay_s` and `rate_lag_s` of `align`.
    **settings
        The method's own, and `offset_limits_s` and `pins_s`: see docs/scripting.md.

    Returns
    -------
    Study

    Raises
    ------
    TypeError
        If a device is given as anything else, such as the list that `load` returns.
    ValueError
        If a method, setting, channel, tolerance or delay is unknown or out of range, a lag is given
        for a device with no heart rate, or there are too few devices.

    Examples
    --------
    >>> beats_s = np.cumsum(np.random.default_rng(0).uniform(0.7, 1.0, 120))  # simulated
    >>> study = samebeat.align_all([beats_s, beats_s - 5, beats_s + 8])
    >>> [round(alignment.offset_s, 3) for alignment in study.alignments]
    [0.0, 5.0, -8.0]
    """
    project = _project_of(list(recordings))
    if len(project.devices) < (1 if context else 2):
        raise ValueError("aligning takes at least two devices")
    keys = sorted(project.devices)
    given = _by_device(keys, "pulse_delays", pulse_delays)
    search = workflow.search_from(method, settings, tolerance_s)
    workflow.set_up(project, search, {key: delay or 0.0 for key, delay in given.items()})
    if isinstance(channel, str):
        workflow.choose_channels(project, [channel])
    elif channel is not None:
        if len(channel) != len(keys):
            raise ValueError("channel needs one name, or one for each device")
        for key, name in zip(keys, channel, strict=True):
            if name is not None:
                named = lookup.channels(project, name, project.tracks_of(key))
                workflow.use_channel(project, named[0])
    lags_s = _by_device(keys, "rate_lags_s", rate_lags_s)
    workflow.set_delays(project, _by_device(keys, "delays_s", delays_s), lags_s)
    project.apply(name_context(project, context or {}).changes)
    workflow.detect_and_align(project)
    return Study(project)


def _by_device(keys: list[str], name: str, entries: Sequence[Any] | None) -> dict[str, Any]:
    if entries is not None and (
        isinstance(entries, str | Mapping)
        or not isinstance(entries, Sized)
        or len(entries) != len(keys)
    ):
        raise ValueError(f"{name} needs one entry for each device, the reference included")
    return {} if entries is None else dict(zip(keys, entries, strict=True))


def _has_rate(given: Alignable) -> bool:
    channels = given.channels if isinstance(given, Recording) else [given]
    return any(isinstance(c, Channel) and kind_named(c.kind) is HEART_RATE for c in channels)


def _are_pulses(given: Alignable) -> set[bool]:
    """For each source of beats that is known to be either: pulses, or the heart's own beats."""
    channels = given.channels if isinstance(given, Recording) else [given]
    kinds = [kind_named(c.kind) for c in channels if isinstance(c, Channel)]
    found = {kind.is_pulse for kind in kinds if kind.detector}
    if not found and isinstance(given, Recording) and given.fiducial != BEAT:
        return {given.fiducial != R_PEAK}
    return found


def _project_of(recordings: list[Alignable]) -> Project:
    project = Project()
    to_beacon = len(recordings) > 1 and isinstance(recordings[0], str) and recordings[0] == "beacon"
    for index, given in list(enumerate(recordings))[to_beacon:]:
        recording = checked(as_recording(given, "other" if index else "reference"))
        project.apply(devices.add(project, Loaded.of(recording)).changes)
    if to_beacon:
        project.apply(beacon_time.make_reference(project).changes)
    return project
