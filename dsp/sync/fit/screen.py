"""Robust first estimates from the pairs: their trend, noise, outliers and possible jumps."""

from dataclasses import dataclass

import numpy as np

from samebeat.dsp.arrays import Bools, Floats, Ints, runs
from samebeat.dsp.robust import median, running_median, spread

_OUTLIER_SDS = 5.0
"""Normal noise gets this far once in 1.7 million pairs, which is weeks of beats."""
_STEP_SDS = 6.0
"""Above the outliers' limit, as a step is tried at every pair and its SD is only estimated."""
_UNKNOWN_NOISE_S = 0.02
"""For pairs too few to measure, if the method states none: about what placing by hand achieves."""
_MIN_NOISE_S = 1e-8
"""Keeps exact pairs from having no variance, and is far below any sampling interval."""
_MIN_PAIRS = 5
"""Fewer leave under three residuals, too few to measure noise or to outvote an outlier."""
_MAX_HALF_WINDOW = 8
"""The running median then outvotes 8 outliers in a row, and follows any longer stretch."""
_MAX_EXCURSION_S = 120.0
"""A judgement: labels slip for as long as a movement lasts. Anything longer is left as jumps."""
_MAX_EXCURSION_SIZE_S = 0.3
"""A label can move this far within its beat: a wrist pulse's two humps are up to 0.25 s apart."""
_MAX_NET_STEP = 0.25
"""Of an excursion's size. Two unrelated jumps seldom cancel so nearly."""
_MAX_LAG = 256
"""In pairs, for the trend: a few minutes of beats, which few jumps and little wander fall in."""
_INLIER_SHARE, _INLIER_SDS = 0.4, 4
"""For the trend's slopes. Each rests on two pairs, so 37 % of outliers leave 40 % of them sound;
4 SDs keep all but 1 in 16,000 of those."""
_TREND_SDS, _TREND_WANDER = 6, 1e-4
"""A longer lag may change the trend by 6 standard errors, as for a step, and 100 ppm of wander."""


@dataclass(frozen=True, eq=False)
class ScreenedPairs:
    slope: float
    noise_s: float
    """The SD of a pair of weight 1."""
    inliers: Bools
    steps: Ints
    """Among the inliers, the first after each possible jump."""


def screen(
    times_s: Floats, offsets_s: Floats, weights: Floats, noise_s: float | None, least_jump_s: float
) -> ScreenedPairs:
    """`times_s` strictly ascend. `level_s`, here and below, is the offset less its trend."""
    inliers = np.ones(len(times_s), bool)
    half = int(np.clip(len(times_s) // 4, 2, _MAX_HALF_WINDOW))
    for passes_left in (2, 1, 0):  # outliers inflate the first estimates
        slope = _trend(times_s[inliers], offsets_s[inliers])
        level_s = offsets_s - slope * (times_s - times_s[0])
        sd_s = _noise(times_s[inliers], level_s[inliers], weights[inliers], noise_s)
        if len(times_s) < _MIN_PAIRS:
            return ScreenedPairs(slope, sd_s, inliers, np.empty(0, np.int64))
        if passes_left:
            # Near an end the window stays whole, or a few outliers would be its majority.
            whole = np.clip(np.arange(len(level_s)), half, len(level_s) - 1 - half)
            median_s = running_median(level_s, 2 * half + 1)[whole]
            residuals_s = (level_s - median_s) * np.sqrt(weights)
            # Sparse pairs differ by the clock's wander as well as by their noise.
            scale_s = max(spread(residuals_s), (noise_s or 0) / 2, _MIN_NOISE_S)
            # An outlier spoils three of the differences that the noise is measured by.
            inliers = np.abs(residuals_s) <= _OUTLIER_SDS * max(scale_s, sd_s * (passes_left == 1))
    steps = _steps(level_s[inliers], half, sd_s, least_jump_s)
    displaced = _excursions(times_s[inliers], level_s[inliers], steps, half)
    if displaced.any():
        inliers[np.flatnonzero(inliers)[displaced]] = False
        steps = _steps(level_s[inliers], half, sd_s, least_jump_s)
    return ScreenedPairs(slope, sd_s, inliers, steps)


def _excursions(times_s: Floats, level_s: Floats, steps: Ints, half: int) -> Bools:
    """Short stretches between a step and its undoing. Clocks do not return; labels do.

    A large one counts only if it is hardly longer than the median's window, so may be outliers.
    """
    displaced = np.zeros(len(times_s), bool)
    edges = np.r_[0, steps, len(times_s)]
    for before, first, stop, after in zip(edges, edges[1:], edges[2:], edges[3:], strict=False):
        inside_s, count = np.median(level_s[first:stop]), stop - first
        if displaced[first - 1] or count >= (after - before) / 2:
            continue
        left_s = np.median(level_s[max(first - 2 * half, before) : first])
        right_s = np.median(level_s[stop : min(stop + 2 * half, after)])
        returns = abs(right_s - left_s) < _MAX_NET_STEP * abs(inside_s - left_s)
        brief = times_s[stop - 1] - times_s[first] < _MAX_EXCURSION_S
        small = abs(inside_s - left_s) < _MAX_EXCURSION_SIZE_S or count < 3 * half
        displaced[first:stop] = returns and brief and small
    return displaced


def _trend(times_s: Floats, offsets_s: Floats) -> float:
    """A slope that outliers and jumps leave alone: a median over short, then longer, bases."""
    slope, limit, lag = 0.0, np.inf, 1
    while lag < len(times_s) and lag <= np.clip(len(times_s) // 4, 1, _MAX_LAG):
        bases_s = times_s[lag:] - times_s[:-lag]
        changes_s = offsets_s[lag:] - offsets_s[:-lag] - slope * bases_s
        residuals = changes_s / bases_s
        residuals -= median(residuals)
        off_s = residuals * bases_s  # in seconds, or a jump across a long gap passes for a slope
        inliers = np.abs(off_s) <= _INLIER_SDS * spread(off_s, _INLIER_SHARE) + 1e-12
        change = float(np.sum(changes_s[inliers]) / np.sum(bases_s[inliers]))
        if abs(change) > limit:  # most bases of this length hold a jump
            break
        slope += change
        limit = _TREND_SDS * spread(residuals) / np.sqrt(len(residuals) / lag) + _TREND_WANDER
        lag *= 4
    return slope


def _noise(times_s: Floats, level_s: Floats, weights: Floats, expected_s: float | None) -> float:
    """From each pair's distance to the line through its neighbours, which wander cannot reach.

    These residuals overlap, so two make one degree of freedom. `expected_s` counts as two more.
    The factor 1 + 1.2 / dof is Student's t over z at 95 %, to first order: 1 + (z² + 1) / 4 dof.
    """
    if len(times_s) < _MIN_PAIRS:
        return max(_UNKNOWN_NOISE_S if expected_s is None else expected_s, _MIN_NOISE_S)
    late = np.diff(times_s)[:-1] / (times_s[2:] - times_s[:-2])
    residuals_s = level_s[1:-1] - (1 - late) * level_s[:-2] - late * level_s[2:]
    variances = 1 / weights[1:-1] + (1 - late) ** 2 / weights[:-2] + late**2 / weights[2:]
    measured_s, dof = spread(residuals_s / np.sqrt(variances)), len(residuals_s) / 2
    if expected_s is not None:
        measured_s = np.sqrt((dof * measured_s**2 + 2 * expected_s**2) / (dof + 2))
    return max(float(measured_s * (1 + 1.2 / dof)), _MIN_NOISE_S)


def _steps(level_s: Floats, half: int, noise_s: float, least_s: float) -> Ints:
    """Where the running median changes by more than noise and wander explain.

    A median of 2 half values has about π/2 times the variance of their mean, so the difference of
    two has 1.5 / half times that of a pair. A jump shows in 2 half of the changes, which from
    12 half pairs on is a share that their robust SD ignores.
    """
    median_s = running_median(level_s, 2 * half + 1)
    padded_s = np.pad(median_s, half, "edge")
    changes_s = padded_s[2 * half :] - padded_s[: -2 * half]
    scale_s = spread(changes_s) if len(level_s) > 12 * half else 0.0
    limit_s = max(least_s, _STEP_SDS * max(scale_s, noise_s * np.sqrt(1.5 / half)))
    found: list[int] = []
    for first, stop in runs(np.abs(changes_s) > limit_s):
        first, stop = max(first - half, 0), min(stop + half, len(level_s))
        found += [first + at for at in _splits(level_s[first:stop], median_s[first:stop], limit_s)]
    return np.unique(np.array(found, np.int64))


def _splits(level_s: Floats, median_s: Floats, limit_s: float) -> list[int]:
    """The places of the steps in a stretch that holds at least one.

    They are where the median moves by twice the limit at once, or else at the least-squares
    change point: the largest cumulative sum² / (pairs before × pairs after).
    """
    sharp = np.flatnonzero(np.abs(np.diff(median_s)) > 2 * limit_s) + 1
    if len(sharp):
        return [int(at) for at in sharp]
    sums = np.cumsum(level_s - level_s.mean())[:-1]
    counts = np.arange(1, len(level_s))
    return [int(np.argmax(sums**2 / (counts * counts[::-1]))) + 1]
