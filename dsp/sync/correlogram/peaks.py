"""Where a section correlates best, and whether chance could have made that peak."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import scipy

from samebeat.dsp.arrays import Floats, Ints, Samples, no_floats
from samebeat.dsp.envelope import extremes_of
from samebeat.dsp.lazy import BLOCK
from samebeat.dsp.progress import Progress
from samebeat.dsp.scratch import kept
from samebeat.dsp.series import LongSeries, Series
from samebeat.dsp.sync.correlogram.comparison import Comparison
from samebeat.dsp.sync.correlogram.features import power

_LEAST_OVERLAP = 0.3  # of the section; the next section, half a section on, then has more
_TAIL = 24  # rival peaks that show how chance falls off: their mean is then good to 20 %
_FEWEST_RIVALS = 5  # with fewer, no lead is significant anyway
_ALIKE = 1.5  # times; the neighbouring strides of a peak that is ruled out are far lower
_CLEAR = 3.0  # times the sixth peak; noise gives about 1.3
_MOST_EXPLAINED = 0.99  # of the variance; identical signals must not score infinity
_MARGIN_LOBES = 10  # around a block: no chain of ever higher peaks, each hiding the last, is longer
_CURVE_POINTS = 1500  # about a plot's width in pixels


@dataclass(frozen=True, eq=False)
class Peak:
    offset_s: float
    """At the section's centre."""
    score: float
    runner_up: float
    """The best score beyond the lobe."""
    chance: float
    """The probability that unrelated signals give a peak that leads by so much, where allowed."""
    level: float
    """The score that such a peak would need for `chance` to be 1 in 100."""
    overview: Series
    """The scores against the offset, thinned to their highest."""
    close_up: Series
    """Those within two lobes."""
    ties_s: Floats = field(default_factory=no_floats)
    """The offsets of a few rivals that are about as high, if they all stand clear of the rest."""


def score_curve(
    comparison: Comparison,
    blocks: range,
    limits_s: tuple[float, float],
    drifts: Sequence[float],
    progress: Progress,
) -> LongSeries:
    """At each offset, the log-likelihood ratio −n log(1 − r²) at the best of these drifts.

    r² is the share of variance that all pairs of channels explain, and n the samples that overlap.
    """
    fixed, moving = comparison.fixed, comparison.moving
    index = np.arange(blocks.start * comparison.block, blocks.stop * comparison.block)
    index = index[index < len(moving)]
    base_s = float(fixed.start_s - moving.time_at(index[0]))
    low, high = np.clip((np.array(limits_s) - base_s) * fixed.rate_hz, -len(index), len(fixed))
    lowest, count = int(np.floor(low)), int(np.ceil(high) - np.floor(low)) + 1
    size = scipy.fft.next_fast_len(len(index) + min(count, 6 * len(index)))

    def conjugate(rows: Samples) -> Samples:
        return np.asarray(scipy.fft.fft(rows, size).conj())

    def stretched(drift: float) -> Samples:
        at = np.round(index.mean() + (index - index.mean()) * (1 + drift) ** -1)
        at = at.astype(int).clip(0, len(moving) - 1)
        return np.asarray(moving.read(at[0], at[-1] + 1 - at[0])[:, at - at[0]])

    sections = [conjugate(stretched(drift)) for drift in drifts]
    own_power = power(moving.read(index[0], len(index)))
    own = conjugate(np.array([own_power > 0, own_power], float))
    least = _LEAST_OVERLAP * min(int(np.count_nonzero(own_power)), fixed.known_count)

    def scored(first: int, stop: int) -> Floats:
        """By overlap-save."""
        rows, scores = fixed.read(lowest + first, size), np.zeros(stop - first)
        their_power = power(rows)
        theirs = scipy.fft.fft([their_power > 0, their_power])
        sums = scipy.fft.ifft(theirs[[0, 0, 1]] * own[[0, 1, 0]]).real[:, : len(scores)]
        spectra, best = scipy.fft.fft(rows), np.zeros(len(scores))
        for section in sections:
            products = (spectra[:, None] * section).reshape(-1, size)
            best = np.maximum(best, comparison.power(scipy.fft.ifft(products)[:, : len(best)], 0))
        enough = sums[0] > max(least, comparison.block / 2)
        explained = np.minimum(best[enough] / (sums[1] * sums[2])[enough], _MOST_EXPLAINED)
        scores[enough] = -sums[0, enough] * np.log1p(-explained)
        return scores

    scores = kept(scored, count, np.float32, size - len(index) + 1, progress)
    return LongSeries(base_s + lowest / fixed.rate_hz, fixed.rate_hz, scores)


def best_peak(
    curve: LongSeries, lobe_s: float, allowed_s: tuple[float, float], copies: int = 0
) -> Peak | None:
    """The highest peak that is allowed. All others on the curve show what chance can do.

    The highest peaks of noise have an exponential tail, so the lead of the first over the second
    is exponential too, with the scale that the next ones show (Weissman 1978). That needs no model
    of the signals, and a pattern that repeats makes its own rivals. Up to `copies` of those are
    excused if they are not allowed and about as high: to rule them out is what limits are for.
    """
    tops, heights = _tops(curve, max(round(lobe_s * curve.rate_hz), 1))
    tops_s = curve.start_s + tops / curve.rate_hz
    allowed = (tops_s >= allowed_s[0]) & (tops_s <= allowed_s[1])
    if not allowed.any() or len(tops) <= _FEWEST_RIVALS:
        return None
    best = int(np.argmax(allowed))
    score, is_other = float(heights[best]), tops != tops[best]
    alike = ~allowed & (np.abs(np.log(heights / score)) < np.log(_ALIKE))
    excused = alike if alike.sum() <= min(copies, len(tops) - _FEWEST_RIVALS - 1) else False
    rivals: Floats = heights[is_other & np.logical_not(excused)][: _TAIL + 1]
    count = len(rivals) - 1
    scale = max(float(np.mean(rivals[:-1] - rivals[-1])), 1e-9)
    lead = (score - rivals[0]) / scale
    # Of a narrow range that is allowed, chance seldom holds the highest peak at all.
    chance = _share(curve, allowed_s) * (1 + lead / count) ** -count if lead > 0 else 1.0
    level = rivals[0] + scale * count * (100 ** (1 / count) - 1)
    tied = allowed & (heights > score / _ALIKE) & is_other
    stand_clear = score > _CLEAR * heights[_FEWEST_RIVALS]
    offset_s, runner_up = float(tops_s[best]), float(rivals[0])
    ties_s = tops_s[tied & stand_clear]
    close_up = _around(curve, int(tops[best]), round(2 * lobe_s * curve.rate_hz))
    return Peak(
        offset_s, score, runner_up, float(chance), float(level), _thinned(curve), close_up, ties_s
    )


def _tops(curve: LongSeries, apart: int) -> tuple[Ints, Floats]:
    """The places and heights of the peaks that are so far apart, the highest first."""
    places, heights, margin = [], [], _MARGIN_LOBES * apart
    for first in range(0, len(curve.values), BLOCK):
        lower = max(first - margin, 0)
        scores = curve.values[lower : first + BLOCK + margin]
        tops = scipy.signal.find_peaks(scores, 1e-9, distance=apart)[0]
        tops = tops[(lower + tops) // BLOCK == first // BLOCK]
        places.append(lower + tops)
        heights.append(scores[tops].astype(float))
    order = np.argsort(-np.concatenate(heights))
    return np.concatenate(places)[order], np.concatenate(heights)[order]


def _share(curve: LongSeries, allowed_s: tuple[float, float]) -> float:
    """Of the offsets that have a score, those that are allowed."""
    allowed = scored = 0
    for first in range(0, len(curve.values), BLOCK):
        index = first + np.flatnonzero(curve.values[first : first + BLOCK] > 0)
        offsets_s = curve.start_s + index / curve.rate_hz
        allowed += int(np.sum((offsets_s >= allowed_s[0]) & (offsets_s <= allowed_s[1])))
        scored += len(index)
    return allowed / scored


def _thinned(curve: LongSeries) -> Series:
    size = len(curve.values) // _CURVE_POINTS + 1
    highs = extremes_of(curve.values, size)[1].copy()
    return Series(curve.start_s + (size - 1) / 2 / curve.rate_hz, curve.rate_hz / size, highs)


def _around(curve: LongSeries, top: int, reach: int) -> Series:
    first = max(top - reach, 0)
    scores = curve.values[first : top + reach + 1].copy()  # a view would keep all the curve
    return Series(curve.start_s + first / curve.rate_hz, curve.rate_hz, scores)
