"""What a device recorded, in its own time. Nothing here changes after it is read."""

import hashlib
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, field
from datetime import datetime
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

from samebeat.app.core.cache import Arrays, remembered
from samebeat.app.model.kinds import HEART_RATE, Kind, kind_named
from samebeat.app.model.labels import BEAT, Labels
from samebeat.dsp.arrays import Floats, Samples
from samebeat.dsp.classes.names import Letters
from samebeat.dsp.lazy import LazySamples, Sliceable, in_memory, is_complete, key_of, missing_runs
from samebeat.dsp.narrowing import narrowest
from samebeat.dsp.spans import Spans, no_spans, union
from samebeat.dsp.timebase import BRIDGED_S, Timebase
from samebeat.dsp.timing import exact_timebase

_RATE_MISMATCH = 10  # uneven steps explain a factor of a few; a wrong unit gives 60 or 1,000


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Channel:
    """One signal of a device. It cannot be changed.

    Parameters
    ----------
    values : array_like
        One row of samples, with NaN where one is missing.
    rate : float, optional
        The sampling rate in Hz. With `times` it may be left out, and is then measured.
    kind : str
        "ecg", "ppg", "noise", "acceleration", "heart_rate" or "other". It decides how beats are
        found, and which methods can align by it. A heart rate is in beats a minute.
    name : str, optional
        By default the kind.
    unit : str, optional
        That of the values, such as "mV".
    times : array_like, optional
        Each sample's time in seconds, strictly ascending. They are kept as given, and a step of
        more than 1.5 usual ones is a gap; for a heart rate, only one of over 10 s that is far
        longer than those around it. By default the samples are evenly spaced from zero.

    Attributes
    ----------
    values : ndarray
        Read-only. From a file they have the smallest type that holds them, so convert them
        before you compute.
    times : ndarray of float
        Each sample's seconds from the recording's start, gaps included.
    rate : float
        The nominal rate in Hz, or the measured one where none is stated.
    kind, name, unit : str

    Raises
    ------
    ValueError
        If the values are not one row of real numbers, the rate is not positive, the kind is
        unknown, or the times do not ascend or do not fit the values or the rate.

    Examples
    --------
    >>> channel = samebeat.Channel([0.1, 0.9, np.nan, 0.2], 250, "ecg", name="II", unit="mV")
    >>> channel
    <Channel 'II': 4 ecg samples, 250 Hz>
    >>> channel.times.tolist()
    [0.0, 0.004, 0.008, 0.012]

    A watch that writes its heart rate every few seconds:

    >>> watch = samebeat.Channel([71, 74, 72, 70], kind="heart_rate", times=[0, 1, 7, 12])
    >>> watch.rate, watch.times.tolist()
    (0.25, [0.0, 1.0, 7.0, 12.0])
    """

    samples: Sliceable
    """Not public: the values to be taken by the block, since they may still be in their file."""
    rate: float
    kind: Kind
    name: str
    unit: str
    timebase: Timebase

    def __init__(
        self,
        values: ArrayLike | LazySamples,
        rate: float | None = None,
        kind: Kind = "other",
        *,
        name: str = "",
        unit: str = "",
        times: ArrayLike | Timebase | None = None,
    ) -> None:
        samples = values if isinstance(values, LazySamples) else _row(values)
        if rate is not None and not (np.isfinite(rate) and rate > 0):
            raise ValueError(f"a channel's rate must be a positive number of Hz, not {rate}")
        timebase = _timebase(len(samples), rate, times)
        if kind == HEART_RATE.name:
            timebase = timebase.as_readings()
        vars(self).update(
            samples=samples,
            rate=float(rate or timebase.rate_hz),
            kind=kind_named(kind).name,
            name=name or kind,
            unit=unit or kind_named(kind).unit,
            timebase=timebase,
        )

    @cached_property
    def values(self) -> Samples:
        """All samples as one array, which is made on first use and then kept."""
        samples = self.samples
        return _row(narrowest(samples[:])) if isinstance(samples, LazySamples) else samples

    @property
    def times(self) -> Floats:
        """Each sample's seconds from the recording's start. Computed anew on each use."""
        return self.timebase.times()

    @cached_property
    def breaks_s(self) -> Spans:
        """Gaps and runs of NaN that are long enough to hide a heartbeat."""
        if is_complete(self.samples):
            return self.timebase.breaks_s
        (missing,) = remembered_for(self, "missing runs", lambda: [missing_runs(self.samples)])
        if not len(missing):
            return self.timebase.breaks_s
        missing_s = self.timebase.time_at(missing - [1, 0])
        return union(self.timebase.breaks_s, missing_s[np.diff(missing_s).ravel() > BRIDGED_S])

    def excerpt(self, start_s: float, end_s: float) -> "Channel":
        """A stretch of it, with its times unchanged."""
        part = self.timebase.between(start_s, end_s)
        return Channel(self.samples[part], self.rate, self.kind, times=self.timebase.part(part))

    def __repr__(self) -> str:
        return f"<Channel {self.name!r}: {len(self.samples)} {self.kind} samples, {self.rate:g} Hz>"


def _row(values: ArrayLike) -> Samples:
    samples = np.asarray(values).view()
    if samples.ndim != 1 or samples.dtype.kind not in "iuf":
        raise ValueError("a channel's values must be one row of real numbers")
    samples.flags.writeable = False
    return samples


def _timebase(count: int, rate_hz: float | None, times: ArrayLike | Timebase | None) -> Timebase:
    if times is None:
        if rate_hz is None:
            raise ValueError("a channel needs a rate in Hz, or the times of its samples")
        return Timebase.even(count, float(rate_hz))
    timebase = times if isinstance(times, Timebase) else exact_timebase(_seconds(times))
    if len(timebase) != count:
        raise ValueError(f"a channel's {count:,} values do not fit {len(timebase):,} times")
    if timebase is times:
        return timebase
    if count < 2:
        return Timebase.even(count, rate_hz or timebase.rate_hz, timebase.span_s[0])
    if rate_hz and not 1 / _RATE_MISMATCH < timebase.rate_hz / rate_hz < _RATE_MISMATCH:
        raise ValueError(
            f"a channel's times show {timebase.rate_hz:.3g} Hz, not its rate of {rate_hz:g} Hz; "
            "give them in seconds, or leave the rate out"
        )
    return timebase


def _seconds(times: ArrayLike) -> Floats:
    given = np.asarray(times)
    if given.ndim != 1 or given.dtype.kind not in "iuf":
        raise ValueError("a channel's times must be one row of seconds, as plain numbers")
    times_s = given.astype(np.float64)
    if len(unknown := np.flatnonzero(~np.isfinite(times_s))):
        at = unknown[0]
        raise ValueError(f"a channel's times must be finite, but times[{at}] is {times_s[at]}")
    if len(late := np.flatnonzero(np.diff(times_s) <= 0)):
        at = late[0] + 1
        raise ValueError(
            f"a channel's times must ascend strictly, but times[{at}] is {times_s[at]} "
            f"after {times_s[at - 1]}"
        )
    return times_s


def timed(channel: Channel, timebase: Timebase, name: str = "") -> Channel:
    """The channel on other times, and perhaps under another name."""
    name, unit = name or channel.name, channel.unit
    return Channel(
        channel.samples, channel.rate, channel.kind, name=name, unit=unit, times=timebase
    )


def remembered_for(
    channel: Channel, what: str, compute: Callable[[], Arrays], *inputs: Floats
) -> Arrays:
    """What takes a pass over a channel; kept for the next run if its file is large.

    `what` and the `inputs` must tell all that the result depends on, but for the channel.
    """
    if not (key := key_of(channel.samples)):
        return compute()
    timebase = channel.timebase
    arrays = (timebase.knot_index, timebase.knot_s, *inputs)
    digests = [hashlib.sha256(array.tobytes()).hexdigest() for array in arrays]
    return remembered(key, repr((what, timebase.rate_hz, digests)), compute)


def holding(channel: Channel, samples: Sliceable) -> Channel:
    """The channel with the same samples, held in another way."""
    name, unit, timebase = channel.name, channel.unit, channel.timebase
    return Channel(samples, channel.rate, channel.kind, name=name, unit=unit, times=timebase)


def detached(channel: Channel) -> Channel:
    """With its samples in memory, so that its file may change or go."""
    return holding(channel, in_memory(channel.samples))


@dataclass(frozen=True)
class Event:
    """Something that a file notes at a moment, or over a stretch.

    Parameters
    ----------
    start_s, end_s : float
        In seconds from the recording's start. They are equal for a moment.
    text : str

    Attributes
    ----------
    start_s, end_s, text
        As given.

    Examples
    --------
    >>> samebeat.Event(60.0, 360.0, "supine")
    Event(start_s=60.0, end_s=360.0, text='supine')
    """

    start_s: float
    end_s: float
    text: str


@dataclass(frozen=True, eq=False)
class ListedSet:
    """Labels that a file holds beside the beats that stand for its device."""

    name: str
    fiducial: str
    labels: Labels
    irregular_s: Spans = field(default_factory=no_spans)
    blind: bool = False


@dataclass(frozen=True, eq=False)
class ChannelWork:
    """What was done to a channel before Samebeat exported it."""

    title: str = ""
    unusable_s: Spans = field(default_factory=no_spans)
    label_sets: tuple[ListedSet, ...] = ()


@dataclass(frozen=True, eq=False)
class Recording:
    """Everything from one device, in seconds from its start.

    Parameters
    ----------
    name : str
        The device's.
    channels : sequence of Channel
    beats : ndarray of float, optional
        Beat times that the file itself holds, in seconds, strictly ascending.
    beat_classes : sequence of str, optional
        For each of the beats "N", "S", "V" or "Q". None if the file states no classes.
    beat_channel : str, optional
        The name of the channel that the beats were placed in. They are then that channel's beats,
        and none are detected in it.
    irregular_s : ndarray of float, optional
        A row (start, end) for each stretch of irregular rhythm, which HRV leaves out.
    events : sequence of Event
        What the file notes, such as markers, tasks and sleep stages.
    start : datetime, optional
        The time that the file states for second zero. It has a `tzinfo` only if the file states a
        zone or UTC, or `load` was given one.
    warnings : tuple of str
        What the reader had to guess, mend or leave out.

    Attributes
    ----------
    name, channels, beats, beat_classes, beat_channel, irregular_s, events, start, warnings
        As given.

    Notes
    -----
    The readers also fill in these, which are not public: `beat_gaps_s`, where the list of beats is
    known to be incomplete; `fiducial`, the point that the beats mark, if the file tells;
    `beat_class_origins`, a `ClassOrigin` for each beat, if it tells who gave the classes; `format`;
    `channel_work`, by a channel's name; and `files`, all that were read for it, with the SHA-256 of
    each in `digests`.

    Examples
    --------
    >>> ecg = samebeat.Channel(np.zeros(500), 250, "ecg")
    >>> chest = samebeat.Recording("chest", [ecg], beats=np.array([0.4, 1.3]))
    >>> chest.channels[0].rate, chest.beats.tolist()
    (250.0, [0.4, 1.3])
    """

    name: str
    channels: tuple[Channel, ...] = ()
    beats: Floats | None = None
    _: KW_ONLY
    beat_classes: Letters | None = None
    beat_channel: str = ""
    beat_class_origins: NDArray[np.uint8] | None = None
    beat_gaps_s: Spans = field(default_factory=no_spans)
    irregular_s: Spans = field(default_factory=no_spans)
    fiducial: str = BEAT
    start: datetime | None = None
    events: tuple[Event, ...] = ()
    warnings: tuple[str, ...] = ()
    channel_work: dict[str, ChannelWork] = field(default_factory=dict)
    format: str = ""
    files: tuple[Path, ...] = ()
    digests: tuple[str, ...] = ()

    @property
    def span_s(self) -> tuple[float, float]:
        """The first and the last moment that it holds."""
        ends = [end for c in self.channels if len(c.samples) for end in c.timebase.span_s]
        if self.beats is not None and len(self.beats):
            ends += [float(self.beats[0]), float(self.beats[-1])]
        return (min(ends), max(ends)) if ends else (0.0, 0.0)
