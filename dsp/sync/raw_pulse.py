"""Alignment of heartbeats with a PPG in which no single pulse can be detected."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from samebeat.dsp import spans
from samebeat.dsp.arrays import Floats, Ints, Samples, between
from samebeat.dsp.beats import LOWEST_HZ, POOR_QUALITY, detect, steady_times
from samebeat.dsp.intervals import BeatTrain
from samebeat.dsp.lazy import Computed
from samebeat.dsp.progress import Progress, step
from samebeat.dsp.series import LongSeries
from samebeat.dsp.sync.correlogram import Features, Scales, Task
from samebeat.dsp.sync.correlogram.features import RATE_HZ, analytic, longest_stretch, whitened
from samebeat.dsp.sync.fit import PULSE_DELAY_SD_S, PulseArrival
from samebeat.dsp.sync.match import Match

METHOD = "raw-ppg"
_BAND_HZ = (0.6, 10.0)  # from 36 beats a minute to the third harmonic of 200
_SCALES = Scales(
    block_s=8.0,
    resolution_s=0.15,  # half of the shortest RR interval
    lobe_s=3.0,
    delay_sd_s=PULSE_DELAY_SD_S,
    # Strangers on one treadmill protocol reach 2.2 in 3 min, 3.2 in 1 min and 3.8 in 24 s (TROIKA,
    # 360 pairs each); a person's own signals reach 6 to 25 in 3 min.
    min_peak_ratio=3.0,
)
# The correlation peaks between a pulse's foot and its top, where detected pulses are marked. This
# is the distance if none can be detected: runners' wrists give 0.06 s, and resting ones 0.17 s.
_USUAL_RISE_S = 0.1
# A symmetric pulse gives 0, and real ones up to 0.21 s. Taken upside down, most lie outside.
_LEAST_RISE_S, _MOST_RISE_S = -0.02, 0.25
_RISES_S = np.arange(-0.1, 0.4, 0.005)  # wider, or a sidelobe of those would pass
_PIECE_S, _MOST_PIECES = 120.0, 5  # bounds the time; the median of five outvotes two
_MIN_PULSES = 15  # their mean has a quarter of the noise of one
_PIN_SLACK_S = 0.2  # half of a runner's RR interval: further off, a pin names another beat
_BEAT_S = 0.6  # at 100 a minute; a slower heart varies enough to tell its beats apart
_SILENCE_S = 3.0  # no heart pauses for longer, so the detector has lost it
_TAPS = 6  # to either side of a place between samples: enough for a band up to 0.4 of the rate

Side = BeatTrain | Sequence[LongSeries]
"""A device's beats, or its PPG channels."""


def task(reference: Side, other: Side, progress: Progress) -> Task:
    first, second = (
        _of_beats(side, share) if isinstance(side, BeatTrain) else _of_ppg(side, share)
        for side, share in ((reference, step(progress, 0, 2)), (other, step(progress, 1, 2)))
    )
    advice = "Include a stretch of rest, or a longer one. Check that the PPG is raw and not flat."
    trains = (side if isinstance(side, BeatTrain) else None for side in (reference, other))
    has_beats = isinstance(reference, BeatTrain) or isinstance(other, BeatTrain)
    subject = "heartbeats and the raw PPG" if has_beats else "two raw PPGs"
    arrival = PulseArrival.between(*trains)
    return Task(METHOD, first, second, _SCALES, subject, advice, _PIN_SLACK_S, arrival=arrival)


def without_beats(match: Match) -> Match:
    """Of two raw PPGs. Whitening both can raise the neighbouring beat above the true one."""
    low_s, high_s = match.bias_s
    return replace(match, rough=True, bias_s=(min(low_s, -_BEAT_S), max(high_s, _BEAT_S)))


def _of_ppg(channels: Sequence[LongSeries], progress: Progress) -> Features:
    """Calm stretches are the best places to begin, so a search is not led by the amplitude."""
    found = whitened(channels, _BAND_HZ, progress)
    return Features(found.start_s + _rise_s(channels, found), RATE_HZ, found.rows)


def _rise_s(channels: Sequence[LongSeries], found: Features) -> float:
    """From where the correlation peaks to where detected pulses are aligned.

    That depends on the pulse's shape, so the PPG is correlated with the pulses that it does show.
    """
    duration_s = len(found) / RATE_HZ
    count = int(np.clip(round(duration_s / _PIECE_S), 1, _MOST_PIECES))
    rises_s = []
    for start_s in found.start_s + np.linspace(0, max(duration_s - _PIECE_S, 0), count):
        marks_s = _clean_pulses_s(channels, start_s)
        if len(marks_s) < _MIN_PULSES:
            continue
        taps, weights = _lanczos((marks_s[:, None] - _RISES_S - found.start_s) * RATE_HZ)
        near = found.read(int(taps.min()), int(np.ptp(taps)) + 1)
        sums = (near[:, taps - taps.min()] * weights).sum(axis=(1, 3))
        rise_s = _RISES_S[np.argmax(np.sum(np.abs(sums) ** 2, axis=0))]
        if _LEAST_RISE_S < rise_s < _MOST_RISE_S:
            rises_s.append(rise_s)
    return float(np.median(rises_s)) if rises_s else _USUAL_RISE_S


def _clean_pulses_s(channels: Sequence[LongSeries], start_s: float) -> Floats:
    """The times for aligning, in a piece of the channel that has most pulses of good quality."""
    most_s = np.empty(0)
    for channel in channels:
        rate_hz = channel.rate_hz
        if rate_hz < LOWEST_HZ["ppg"]:
            continue
        first = max(round((start_s - channel.start_s) * rate_hz), 0)
        values = channel.values[first : first + round(_PIECE_S * rate_hz)]
        pulses = detect(values, rate_hz, "ppg")
        stretches = (pulses.times_s * pulses.quality.rate_hz).astype(int)
        clean_s = pulses.times_s[pulses.quality.values[stretches] >= POOR_QUALITY]
        if len(clean_s) > len(most_s):
            marks_s = steady_times(values, rate_hz, "ppg", clean_s, pulses.polarity)
            most_s = channel.start_s + first / rate_hz + marks_s
    return most_s


def _lanczos(at: Floats) -> tuple[Ints, Floats]:
    """The samples around places that lie between samples, and their weights."""
    taps = np.round(at).astype(int)[..., None] + np.arange(-_TAPS, _TAPS + 1)
    away = taps - at[..., None]
    return taps, np.sinc(away) * np.sinc(away / (_TAPS + 1))


def _of_beats(beats: BeatTrain, progress: Progress) -> Features:
    """An impulse at each beat. It holds no noise, so whitening would only raise its sidebands."""
    times_s = beats.times_s[longest_stretch(beats.times_s)]
    start_s = float(times_s[0]) - 1
    at = (times_s - start_s) * RATE_HZ

    def impulses(first: int, stop: int) -> Samples:
        taps, weights = _lanczos(at[between(at, first - _TAPS - 1, stop + _TAPS)])
        inside = (taps >= first) & (taps < stop)
        return np.bincount(taps[inside] - first, weights[inside], stop - first)

    train = Computed(impulses, int(at[-1] + RATE_HZ), np.float32)
    pauses_s = np.c_[times_s[:-1], times_s[1:]][np.diff(times_s) > _SILENCE_S]
    found = Features(start_s, RATE_HZ, [analytic(train, _BAND_HZ, whiten=False, progress=progress)])
    return found.without(spans.union(pauses_s, beats.breaks_s))
