"""Two devices' shared signal, movement or heart rate, laid over each other."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from samebeat.app.alignment.inspection import Subject
from samebeat.app.alignment.methods.rate import RateMethod
from samebeat.app.model import signals
from samebeat.app.model.records import Device, Track
from samebeat.app.model.traces import Line
from samebeat.dsp.arrays import between
from samebeat.dsp.envelope import extremes_of
from samebeat.dsp.progress import Progress
from samebeat.dsp.series import LongSeries
from samebeat.dsp.spans import EVERYTHING
from samebeat.dsp.sync.correlogram import views
from samebeat.dsp.sync.match import Curve
from samebeat.dsp.sync.rate import HeartRate

Compared = Literal["pulse", "rates", "signals"]
CLOSE_UP_S = 6.0
"""Of movement or of two PPGs: about fifteen steps or beats."""

_COLUMNS = 1200  # about a plot's width in pixels
_SPARED = 1.5  # a window that is less than this times too wide still reads well whole
_THINNED_FROM = 4  # samples to a column; two extremes for fewer would save nothing
_MOST_SAMPLED = 200_000  # for the mean and the SD, which are then good to 0.2 %
_WRONG_BY_S = 10.0  # well beyond the neighbouring beats that still correlate
_RATE_GAP = 5  # usual steps without a reading break the line


@dataclass(frozen=True, eq=False)
class Overlay:
    """The other device's signal and the device's, on the other's clock and in their own SDs."""

    lines: tuple[Line, Line]
    span_s: tuple[float, float]
    inverted: bool


@dataclass(frozen=True, eq=False)
class MeanPulse:
    """One device's PPG channels, each averaged around the other's beats in one window."""

    of: Device
    around: Device
    beats: int
    pulses: list[Curve]
    by_chance: list[Curve]
    """The same at a wrong offset."""


def compared(subject: Subject) -> Compared:
    """What shows best that the two sides of a correlogram are alike."""
    if isinstance(subject.method, RateMethod):
        return "rates"
    raw = [_tracks(subject, device) for device in (subject.device, subject.against)]
    return "pulse" if subject.method.pairs_beats and not all(raw) else "signals"


def mean_pulse(subject: Subject, window_s: tuple[float, float]) -> MeanPulse | None:
    """Of a window in device time; None if it holds too few beats, or no PPG."""
    clock, (theirs, own) = subject.examined, subject.beats
    if tracks := _tracks(subject, subject.device):
        sides, span_s = (subject.device, subject.against), window_s
        beats_s = clock.to_device(theirs.times_s)
    else:
        tracks, sides = _tracks(subject, subject.against), (subject.against, subject.device)
        first_s, last_s = np.sort(clock.to_reference(window_s)).tolist()
        span_s, beats_s = (first_s, last_s), np.sort(clock.to_reference(own.times_s))
    beats_s = beats_s[between(beats_s, *span_s)]
    channels = [signals.of_track(subject.project, track, span_s) for track in tracks]
    channels = [
        replace(channel, values=track.sign * channel.values.astype(float))
        for track, channel in zip(tracks, channels, strict=True)
    ]
    pulses, wrong = (views.mean_pulses(channels, beats_s + by_s) for by_s in (0, _WRONG_BY_S))
    return MeanPulse(*sides, len(beats_s), pulses, wrong) if pulses else None


def heart_rates(subject: Subject, progress: Progress) -> Overlay | None:
    """Both whole, in beats a minute. Slow at first."""
    method, clock = subject.method, subject.examined
    if not isinstance(method, RateMethod) or not subject.is_readable:
        return None
    rates = subject.once("rates", lambda: method.rates(subject.pair, progress))
    if not all(len(rate.times_s) for rate in rates):
        return None
    theirs, own = map(_rate_line, rates)
    own = replace(own, times_s=clock.to_reference(own.times_s))
    first_s, last_s = np.sort(clock.to_reference(subject.project.span_s(subject.device.id)))
    return Overlay((theirs, own), (float(first_s), float(last_s)), False)


def _rate_line(rate: HeartRate) -> Line:
    """Many readings are thinned to their means, which a zoom can still tell apart."""
    firsts = np.arange(0, len(rate.times_s), len(rate.times_s) // (8 * _COLUMNS) + 1)
    counts = np.diff(firsts, append=len(rate.times_s))
    times_s, values = rate.times_s[firsts], np.add.reduceat(rate.per_minute, firsts) / counts
    gaps = np.flatnonzero(np.diff(times_s) > _RATE_GAP * counts[0] * max(rate.period_s, 1)) + 1
    return Line(np.insert(times_s, gaps, times_s[gaps]), np.insert(values, gaps, np.nan))


def overlay(
    subject: Subject, window_s: tuple[float, float] | None = None, widest_s: float = np.inf
) -> Overlay | None:
    """Of a window in device time, cut to its steepest part if it is too wide; or of all."""
    clock, own = subject.examined, _waveform(subject, subject.device, window_s or EVERYTHING)
    if own is None:
        return None
    if window_s and window_s[1] - window_s[0] > _SPARED * widest_s and len(own.values) > 1:
        steps = np.nan_to_num(np.abs(np.diff(own.values[:].astype(float))))
        middle_s = own.start_s + int(np.argmax(steps)) / own.rate_hz
        return overlay(subject, (middle_s - widest_s / 2, middle_s + widest_s / 2))
    first_s, last_s = np.sort(
        clock.to_reference(window_s or subject.project.span_s(subject.device.id))
    ).tolist()
    theirs = _waveform(subject, subject.against, (first_s, last_s))
    if theirs is None:
        return None
    inverted = bool(subject.match and subject.match.figures.get("sign", 1) < 0)
    line = _standardised(own)
    values = -line.values if inverted else line.values
    line = replace(line, times_s=clock.to_reference(line.times_s), values=values)
    return Overlay((_standardised(theirs), line), (first_s, last_s), inverted)


def _waveform(subject: Subject, device: Device, span_s: tuple[float, float]) -> LongSeries | None:
    return subject.method.waveform(subject.project, *_sides(subject, device), span_s)


def _tracks(subject: Subject, device: Device) -> list[Track]:
    return subject.method.tracks_used(subject.project, *_sides(subject, device))


def _sides(subject: Subject, device: Device) -> tuple[str, str]:
    return device.id, (subject.against if device is subject.device else subject.device).id


def _standardised(signal: LongSeries) -> Line:
    """Long signals are thinned to their extremes."""
    size = len(signal.values) // _COLUMNS
    sample = signal.values[:: len(signal.values) // _MOST_SAMPLED + 1].astype(float)
    known = sample[np.isfinite(sample)]
    level, spread = (known.mean(), known.std() or 1.0) if len(known) else (0.0, 1.0)
    if size < _THINNED_FROM:
        return Line(signal.whole().times_s, (signal.values[:] - level) / spread)
    zigzag = np.column_stack(extremes_of(signal.values, size)).astype(float)
    times_s = signal.start_s + (np.arange(len(zigzag)) + 0.5) * size / signal.rate_hz
    return Line(np.repeat(times_s, 2), (zigzag.ravel() - level) / spread, dense=True)
