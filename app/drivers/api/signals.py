"""What scripts call on one device: reading its files, and finding beats and landmarks."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from samebeat.app.annotation import receiving
from samebeat.app.annotation.detection import EvenSignal
from samebeat.app.formats import ImportOptions, group_files, receiver_log
from samebeat.app.model.recording import Channel, Event, Recording, detached
from samebeat.app.storage import sources
from samebeat.dsp import beats
from samebeat.dsp.arrays import Floats
from samebeat.dsp.classes.names import from_letters, to_letters
from samebeat.dsp.spans import no_spans, union
from samebeat.dsp.sync import ibsync

PathLike = str | os.PathLike[str]


def load(
    path: PathLike | Sequence[PathLike],
    rate: float | None = None,
    *,
    time_column: str | None = None,
    time_unit: str | None = None,
    day_first: bool | None = None,
    content: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    zone: str | None = None,
) -> list[Recording]:
    """Read one recording for each device in a file, or in several files.

    The options serve files that leave something open; docs/formats.md tells when they are needed.

    Parameters
    ----------
    path : path or sequence of paths
        Files that belong to one device are read together.
    rate : float, optional
        The sampling rate in Hz, for a file that states no times.
    time_column : str, optional
        Its name, its number from 1, or "none".
    time_unit : str, optional
        The unit of times or intervals, if the file names none: "s", "ms", "us", "ns", "min", "h"
        or "samples".
    day_first : bool, optional
        Whether 01/02 is 1 February.
    content : str, optional
        What a table holds: "signals", "beats" or "intervals".
    decimal : str, optional
        The decimal mark: "point" or "comma".
    encoding : str, optional
        Such as "cp1250", for text that is not Unicode.
    sheet : str, optional
        The name of a workbook's sheet.
    zone : str, optional
        Where it was recorded: an IANA name such as "Europe/Berlin", or an offset such as "+05:30".
        A start without a zone is taken to be in it, and one with a zone is converted to it.

    Returns
    -------
    list of Recording

    Raises
    ------
    InputError
        If a file cannot be used. The message names the file and the cause.

    Examples
    --------
    >>> np.savetxt("wrist.csv", np.sin(np.arange(640) / 10), header="ppg", comments="")
    >>> (wrist,) = samebeat.load("wrist.csv", rate=64)
    >>> wrist.name, wrist.channels
    ('wrist', (<Channel 'ppg': 640 ppg samples, 64 Hz>,))
    """
    paths = [Path(path)] if isinstance(path, str | os.PathLike) else list(map(Path, path))
    choices = ImportOptions(
        rate, time_column, time_unit, day_first, content, decimal, encoding, sheet, zone
    )
    loaded = (r for group in group_files(paths) for r in sources.load(group, choices).recordings)
    # A script may delete or overwrite the file next, and has always been able to.
    return [replace(r, channels=tuple(map(detached, r.channels))) for r in loaded]


class Landmarks:
    """The packets that a device received of an IBSync beacon, from a signal or a receiver's log.

    Parameters
    ----------
    times : array_like
        When each packet began, in the device's seconds, in any order.
    data : array_like
        Each packet's payload. Rows with NaN or with a repeated time are dropped.

    Attributes
    ----------
    times : ndarray of float
        The start of each packet's first pulse, in the device's seconds, ascending.
    data : ndarray of int
        Each packet's payload.

    Raises
    ------
    ValueError
        If the two differ in length, or a payload is not a whole number from 0 up.

    Examples
    --------
    >>> log = samebeat.Landmarks([5.0, 2.5, 7.5], [12, 11, 13])
    >>> len(log), log.data.tolist()
    (3, [11, 12, 13])
    """

    def __init__(self, times: ArrayLike, data: ArrayLike) -> None:
        self._found, self._settings = (
            ibsync.ReceivedPackets.of(times, data),
            ibsync.BeaconSettings(),
        )
        self.times, self.data = self._found.times_s, self._found.data

    def context(self, names: Mapping[int, str]) -> list[tuple[float, float, str]]:
        """Find the stretches in which named payloads were received.

        Parameters
        ----------
        names : mapping of int to str
            A name for each payload of interest.

        Returns
        -------
        list of (float, float, str)
            Each stretch's start and end in the device's seconds, and its name.

        Examples
        --------
        Eight packets, each of which lasts 1.2 s:

        >>> log = samebeat.Landmarks(2.5 * np.arange(8), [1, 1, 1, 1, 2, 2, 2, 2])
        >>> log.context({1: "desk", 2: "bed"})
        [(0.0, 8.7, 'desk'), (10.0, 18.7, 'bed')]
        """
        stretches = ibsync.context_stretches(self._found, dict(names), self._settings)
        return [(stretch.start_s, stretch.end_s, stretch.name) for stretch in stretches]

    def __len__(self) -> int:
        return len(self.times)

    def __repr__(self) -> str:
        return f"<Landmarks: {len(self)} packets>"


def detect_beats(channel: Channel) -> Floats:
    """Find an ECG's R peaks or a PPG's systolic peaks.

    Parameters
    ----------
    channel : Channel
        Of the kind "ecg" or "ppg".

    Returns
    -------
    ndarray of float
        The beats in seconds from the recording's start, ascending, finer than a sample.

    Raises
    ------
    TypeError
        If `channel` is not a Channel.
    ValueError
        If it is of another kind, or sampled too slowly.

    Examples
    --------
    A simulated ECG with a narrow peak in the middle of each second:

    >>> times_s = np.arange(20 * 250) / 250
    >>> ecg = samebeat.Channel(np.exp(-(((times_s % 1 - 0.5) / 0.015) ** 2)), 250, "ecg")
    >>> samebeat.detect_beats(ecg)[:3].round(3).tolist()
    [0.5, 1.5, 2.5]
    """
    require_channel(channel)
    signal = EvenSignal(channel, channel.kind)
    return signal.to_device(beats.detect(signal.samples, signal.rate_hz, signal.kind).times_s)


def detect_landmarks(channel: Channel, **settings: Any) -> Landmarks:
    """Find the packets of an IBSync beacon in a channel.

    Parameters
    ----------
    channel : Channel
        Usually an ECG, whose electrodes pick the beacon up.
    **settings
        The beacon's, such as `carrier_hz`, `period_s` and `payload_bits`: see docs/ibsync.md.

    Returns
    -------
    Landmarks
        Empty if there is no beacon.

    Raises
    ------
    TypeError
        If `channel` is not a Channel.
    ValueError
        If a setting is unknown or out of range, or the channel is too slow for the carrier.

    Examples
    --------
    Simulated packets 2.5 s apart, in which each 1 is a cycle of the 20 Hz carrier:

    >>> packets = [f"{0:013}1111111101{value:08b}101111{0:013}" for value in range(40, 48)]
    >>> symbols = np.array(list("".join(packets)), float)
    >>> pulses = np.kron(symbols, np.sin(np.pi * np.arange(25) / 25) ** 2)
    >>> noise = np.random.default_rng(0).normal(0, 0.02, len(pulses))
    >>> samebeat.detect_landmarks(samebeat.Channel(pulses + noise, 500, "ecg")).data.tolist()
    [40, 41, 42, 43, 44, 45, 46, 47]
    """
    require_channel(channel)
    known = [field.name for field in fields(ibsync.BeaconSettings)]
    if unknown := [name for name in settings if name not in known]:
        raise ValueError(f"there is no setting {unknown[0]}; there are {', '.join(known)}")
    beacon = ibsync.BeaconSettings(**settings)
    if channel.timebase.rate_hz < beacon.lowest_rate_hz and not receiver_log.is_log(channel):
        raise ValueError(
            f"a carrier of {beacon.carrier_hz:g} Hz needs at least {beacon.lowest_rate_hz:g} Hz, "
            f"and {channel.name!r} has {channel.rate:g} Hz"
        )
    found = receiving.receive(channel, no_spans(), beacon)
    result = Landmarks(found.times_s, found.data)
    result._settings = beacon
    return result


def require_channel(given: object) -> None:
    if not isinstance(given, Channel):
        raise TypeError("give one of a recording's channels, or Channel(values, rate, kind)")


def beat_times_s(given: ArrayLike) -> Floats:
    """In the order given."""
    try:
        times_s = np.asarray(given, float)
    except (TypeError, ValueError) as error:
        raise TypeError(
            "give one Recording, one Channel or an array of beat times; load() returns a list"
        ) from error
    if times_s.ndim != 1 or not np.isfinite(times_s).all():
        raise ValueError("beat times must be one row of finite seconds")
    return times_s


def as_recording(given: Recording | Channel | Landmarks | ArrayLike, name: str) -> Recording:
    """Under this name, unless it is one already. It is not yet `checked`."""
    if isinstance(given, Recording):
        return given
    if isinstance(given, Channel):
        return Recording(name, (given,))
    if isinstance(given, Landmarks):
        return Recording(name, (receiver_log.as_channel(given._found),))
    return Recording(name, beats=beat_times_s(given))


def checked(given: Recording) -> Recording:
    """One that a script has made, as a reader would give it."""
    if not all(isinstance(channel, Channel) for channel in given.channels):
        raise TypeError(f"the channels of {given.name} must each be a Channel")
    if given.beat_channel and given.beat_channel not in [c.name for c in given.channels]:
        raise ValueError(f"{given.name} has no channel {given.beat_channel!r} for its beats")
    if not all(isinstance(event, Event) for event in given.events):
        raise TypeError(f"the events of {given.name} must each be an Event")
    recording = replace(given, channels=tuple(given.channels), irregular_s=union(given.irregular_s))
    if given.beats is None:
        return recording
    all_s = beat_times_s(given.beats)
    beats_s, kept = np.unique(all_s, return_index=True)
    if given.beat_classes is None:
        return replace(recording, beats=beats_s)
    letters, origins = to_letters(from_letters(given.beat_classes)), given.beat_class_origins
    if len(letters) != len(all_s):
        raise ValueError(f"{given.name} has {len(all_s):,} beats, but {len(letters):,} classes")
    origins = origins[kept] if origins is not None and len(origins) == len(all_s) else None
    return replace(recording, beats=beats_s, beat_classes=letters[kept], beat_class_origins=origins)
