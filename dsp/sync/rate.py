"""Alignment by the heart rate alone, as watches export it. It is good to seconds, not to a beat."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import scipy

from samebeat.dsp import spans
from samebeat.dsp.arrays import Floats, nearest_index
from samebeat.dsp.intervals import BeatTrain
from samebeat.dsp.progress import Progress, step
from samebeat.dsp.robust import running_mean, running_median
from samebeat.dsp.series import Series
from samebeat.dsp.sync.correlogram import Features, Scales, Task, match_features
from samebeat.dsp.sync.correlogram.features import longest_stretch
from samebeat.dsp.sync.match import Guidance, Match, Refusal

METHOD = "rate"
LONGEST_LAG_S = 60.0
"""Of a watch's rate behind the heart. A Galaxy Watch has 4 to 10 s, an Empatica E4 26 to 46 s."""

_PLAUSIBLE_BPM = (20.0, 300.0)  # devices write 0 or 255 and more for no reading
_PLAUSIBLE_INTERVAL = (0.45, 1.8)  # of the usual one; fibrillation stays within, a missed beat not
_GRID_HZ = 2.0
_GAP_PERIODS, _SHORTEST_GAP_S = 3.5, 5.0  # two lost readings, or a few beats, are bridged
# A watch smooths over 5 s to a minute and does not say which, so three time steps are tried.
_STEPS = (1, 3, 9)
# In steps. The band keeps periods of about 6 to 70: slower trends are alike in strangers who
# follow one protocol.
_SMOOTH, _TREND, _LEVEL = 1.0, 12.0, 30.0
_NOISE_BPM = 1.0  # about a watch's own error, which levelling must not blow up
_BLOCK, _RESOLUTION, _LOBE = 40, 3, 12
# Strangers on one treadmill protocol reach 2.5 (BAMI, 132 pairs of 8 min).
_MIN_PEAK_RATIO = 2.5
_MAX_CHANCE = 1e-4  # less strict than for waveforms, since the two rates' levels must agree too
_MOST_APART_BPM = 4.0  # in the median; true pairs reach 1.6 (BAMI, GalaxyPPG, simulated watches)
_MIN_BLOCKS = 7  # in four, one change of pace is all there is, and strangers' are alike
_AMPLE_SHARE = 0.6  # of the most that any step trusts; one with less has the wrong time scale
_COARSER_GAIN = (
    1.5  # in the logarithm of the chance; a coarser step is less exact, so it must earn it
)
_ADVICE = "Use a longer recording, in which the heart rate changes."


@dataclass(frozen=True, eq=False)
class HeartRate:
    times_s: Floats
    per_minute: Floats

    @classmethod
    def of_readings(cls, times_s: Floats, per_minute: Floats) -> "HeartRate":
        valid = (per_minute >= _PLAUSIBLE_BPM[0]) & (per_minute <= _PLAUSIBLE_BPM[1])
        kept = np.flatnonzero(valid)[longest_stretch(times_s[valid])]
        return cls(times_s[kept], per_minute[kept].astype(float))

    @classmethod
    def of_beats(cls, beats: BeatTrain) -> "HeartRate":
        """The beats in each second, fractions included, as a watch would count them."""
        beats = replace(beats, times_s=beats.times_s[longest_stretch(beats.times_s)])
        intervals_s = beats.intervals_s()
        if len(intervals_s) < 2:
            return cls(np.empty(0), np.empty(0))
        ratios = intervals_s / running_median(np.nan_to_num(intervals_s), 11).clip(1e-9)
        faulty = ~((ratios > _PLAUSIBLE_INTERVAL[0]) & (ratios < _PLAUSIBLE_INTERVAL[1]))
        edges_s = np.arange(beats.times_s[0], beats.times_s[-1])
        counts, faults = (
            np.diff(np.interp(edges_s, beats.times_s, total))
            for total in (np.arange(len(faulty)), np.cumsum(faulty))
        )
        return cls.of_readings(edges_s[1:] - 0.5, np.where(faults > 0, np.nan, 60 * counts))

    @property
    def period_s(self) -> float:
        return float(np.median(np.diff(self.times_s))) if len(self.times_s) > 1 else 1.0


def match_rates(
    reference: HeartRate,
    other: HeartRate,
    span_s: tuple[float, float],
    guidance: Guidance,
    progress: Progress,
) -> Match:
    """The clock at which the two rates change together, so a rate's lag is part of its offset."""
    tried = []
    for index, task in enumerate(tasks(reference, other)):
        found = match_features(task, span_s, guidance, step(progress, index, len(_STEPS)))
        tried.append(_if_levels_agree(found, reference, other))
    ample_s = _AMPLE_SHARE * max(map(_trusted_s, tried))
    best, *coarser = (match for match in tried if _trusted_s(match) >= ample_s)
    for match in coarser:  # at a step finer than the smoothing, the peak has two horns
        if _significance(match) > _COARSER_GAIN * _significance(best):
            best = match
    return replace(best, rough=best.clock is not None)


def _significance(match: Match) -> float:
    return float(np.max(match.windows.score, initial=0))


def _if_levels_agree(match: Match, reference: HeartRate, other: HeartRate) -> Match:
    """The correlation sees only changes. One heart has one rate, too."""
    if not match.clock or not (trusted := match.clock.trusted(other.times_s)).any():
        return match
    # Means over a minute, as one may be beat by beat and the other smoothed.
    theirs, own = (
        running_mean(rate.per_minute, max(round(60 / rate.period_s), 1))
        for rate in (reference, other)
    )
    there = np.interp(match.clock.to_reference(other.times_s[trusted]), reference.times_s, theirs)
    apart_bpm = float(np.median(np.abs(own[trusted] - there)))
    match = replace(match, figures=match.figures | {"median_difference_bpm": apart_bpm})
    if apart_bpm <= _MOST_APART_BPM:
        return match
    reason = f"where the heart rates change alike, they differ by {apart_bpm:.0f} beats a minute"
    refusal = Refusal(reason, "Check that both are in beats a minute, and of one person.")
    return replace(match, clock=None, refusal=refusal)


def _trusted_s(match: Match) -> float:
    return spans.total(match.clock.trusted_s) if match.clock else 0.0


def tasks(reference: HeartRate, other: HeartRate) -> Iterator[Task]:
    """From the finest time step that the slower device allows to the coarsest."""
    finest_s = max(round(max(reference.period_s, other.period_s) / 4), 1)
    for step_s in (finest_s * factor for factor in _STEPS):
        # A watch's lag varies by a few seconds with the heart rate and the signal's quality.
        delay_sd_s = 2 + step_s / 4
        widths_s = (_BLOCK * step_s, _RESOLUTION * step_s, _LOBE * step_s)
        scales = Scales(
            *widths_s,
            delay_sd_s,
            _MIN_PEAK_RATIO,
            signed=True,
            max_chance=_MAX_CHANCE,
            min_blocks=_MIN_BLOCKS,
        )
        (first, slow), (second, own) = _features(reference, step_s), _features(other, step_s)
        yield Task(
            METHOD, first, second, scales, "heart rates", _ADVICE, LONGEST_LAG_S, slow=(slow, own)
        )


def _features(rate: HeartRate, step_s: int) -> tuple[Features, Series]:
    """The changes, levelled so that quiet stretches count as much as lively ones; and the trend."""
    times_s, size = rate.times_s, round(step_s * _GRID_HZ)
    if len(times_s) < 2:
        nothing = [np.zeros(1, np.complex64)]
        return Features(0.0, 1 / step_s, nothing), Series(0.0, 1 / step_s, np.full(1, np.nan))
    grid_s = times_s[0] + np.arange((int(np.ptp(times_s) / step_s) + 1) * size) / _GRID_HZ
    longest_s = max(_GAP_PERIODS * rate.period_s, _SHORTEST_GAP_S)
    gaps_s = np.c_[times_s[:-1], times_s[1:]][np.diff(times_s) > longest_s]
    held = ~spans.contains(gaps_s, grid_s).reshape(-1, size)
    # Holding each reading averages the other device over its period, as the watch did.
    values = rate.per_minute[nearest_index(times_s, grid_s)].reshape(-1, size).mean(axis=1)
    weights = held.mean(axis=1)

    def smoothed(series: Floats, sd: float) -> Floats:
        sums = scipy.ndimage.gaussian_filter1d([series * weights, weights], sd, mode="constant")
        return np.asarray(sums[0] / np.maximum(sums[1], 1e-9))

    trend = smoothed(values, _TREND)
    changes = smoothed(values, _SMOOTH) - trend
    level = np.sqrt(smoothed(changes**2, _LEVEL) + _NOISE_BPM**2)
    known = (weights > 0.5) & (level > (1 + 1e-6) * _NOISE_BPM)
    padded_size = scipy.fft.next_fast_len(2 * len(known))
    rows = scipy.signal.hilbert(changes / level * known, padded_size)[: len(known)] * known
    found = Features(float(grid_s[:size].mean()), 1 / step_s, [rows.astype(np.complex64)])
    return found, Series(found.start_s, found.rate_hz, np.where(known, trend, np.nan))
