"""The first look at the evidence: its trend, noise, outliers and possible jumps."""

from dataclasses import dataclass

import numpy as np

from samebeat.dsp.arrays import Bools, Floats, Ints, runs
from samebeat.dsp.robust import running_median, spread

_OUTLIER_SDS = 5.0
_JUMP_SDS = 6.0
_UNKNOWN_NOISE_S = 0.02  # about what a hand achieves
_FINEST_S = 1e-8
_FEW = 5
_EXCURSION_S = 120.0
_WITHIN_A_BEAT_S = 0.3


@dataclass(frozen=True, eq=False)
class Screened:
    slope: float
    noise_s: float
    """The SD of a pair of weight 1."""
    kept: Bools
    steps: Ints
    """Among the kept pairs, the first after each possible jump."""


def screen(
    times_s: Floats, offsets_s: Floats, weights: Floats, noise_s: float | None, least_jump_s: float
) -> Screened:
    kept = np.ones(len(times_s), bool)
    half = int(np.clip(len(times_s) // 4, 2, 8))
    for rounds_left in (2, 1, 0):  # outliers inflate the first estimates
        slope = _trend(times_s[kept], offsets_s[kept])
        level_s = offsets_s - slope * (times_s - times_s[0])
        sd_s = _noise(times_s[kept], level_s[kept], weights[kept], noise_s)
        if len(times_s) < _FEW:
            return Screened(slope, sd_s, kept, np.empty(0, np.int64))
        if rounds_left:
            # Near an end the window stays whole, or a few outliers would be its majority.
            whole = np.clip(np.arange(len(level_s)), half, len(level_s) - 1 - half)
            errors_s = (level_s - running_median(level_s, 2 * half + 1)[whole]) * np.sqrt(weights)
            # Sparse pairs differ by the clock's wander as well as by their noise.
            usual_s = max(spread(errors_s), (noise_s or 0) / 2, _FINEST_S)
            # An outlier spoils three of the differences that the noise is measured by.
            kept = np.abs(errors_s) <= _OUTLIER_SDS * max(usual_s, sd_s * (rounds_left == 1))
    steps = _steps(level_s[kept], half, sd_s, least_jump_s)
    astray = _excursions(times_s[kept], level_s[kept], steps, half)
    if astray.any():
        kept[np.flatnonzero(kept)[astray]] = False
        steps = _steps(level_s[kept], half, sd_s, least_jump_s)
    return Screened(slope, sd_s, kept, steps)


def _excursions(times_s: Floats, level_s: Floats, steps: Ints, half: int) -> Bools:
    """Short stretches between a step and its undoing. Clocks do not return; labels do."""
    astray = np.zeros(len(times_s), bool)
    for before, first, stop, after in zip(
        np.r_[0, steps], steps, steps[1:], np.r_[steps[2:], len(times_s)], strict=False
    ):
        inside_s, count = np.median(level_s[first:stop]), stop - first
        if astray[first - 1] or count >= (after - before) / 2:
            continue
        left_s = np.median(level_s[max(first - 2 * half, before) : first])
        right_s = np.median(level_s[stop : min(stop + 2 * half, after)])
        returns = abs(right_s - left_s) < 0.25 * abs(inside_s - left_s)
        brief = times_s[stop - 1] - times_s[first] < _EXCURSION_S
        slight = abs(inside_s - left_s) < _WITHIN_A_BEAT_S or count < 3 * half
        astray[first:stop] = returns and brief and slight
    return astray


def _trend(times_s: Floats, offsets_s: Floats) -> float:
    """A slope that outliers and jumps leave alone: a median over short, then longer, bases."""
    slope, doubt, lag = 0.0, np.inf, 1
    while lag <= max(1, min(len(times_s) // 4, 256)):
        bases_s = times_s[lag:] - times_s[:-lag]
        apart = bases_s > 0
        if apart.any():
            rises_s = (offsets_s[lag:] - offsets_s[:-lag])[apart] - slope * bases_s[apart]
            slopes = rises_s / bases_s[apart]
            middle = float(np.median(slopes))
            scatter = spread(slopes - middle, 0.4)
            usual = np.abs(slopes - middle) <= 4 * scatter + 1e-12
            change = float(np.sum(rises_s[usual]) / np.sum(bases_s[apart][usual]))
            # Once most bases hold a jump, they show more than the shorter ones left in doubt.
            if abs(change) > doubt:
                break
            slope += change
            doubt = 6 * spread(slopes - middle) / np.sqrt(len(slopes) / lag) + 1e-4
        lag *= 4
    return slope


def _noise(times_s: Floats, level_s: Floats, weights: Floats, expected_s: float | None) -> float:
    """From each pair's distance to the line through its neighbours, which wander cannot reach."""
    if len(times_s) < _FEW:
        return max(_UNKNOWN_NOISE_S if expected_s is None else expected_s, _FINEST_S)
    bases_s = times_s[2:] - times_s[:-2]
    late = np.divide(np.diff(times_s)[:-1], bases_s, np.full(len(bases_s), 0.5), where=bases_s > 0)
    errors_s = level_s[1:-1] - (1 - late) * level_s[:-2] - late * level_s[2:]
    variances = 1 / weights[1:-1] + (1 - late) ** 2 / weights[:-2] + late**2 / weights[2:]
    measured_s, freedom = spread(errors_s / np.sqrt(variances)), len(errors_s) / 2
    if expected_s is not None:
        measured_s = np.sqrt((freedom * measured_s**2 + 2 * expected_s**2) / (freedom + 2))
    return max(float(measured_s * (1 + 1.2 / freedom)), _FINEST_S)  # about Student's t over z


def _steps(level_s: Floats, half: int, noise_s: float, least_s: float) -> Ints:
    """Where the running median changes by more than noise and wander explain."""
    median_s = running_median(level_s, 2 * half + 1)
    padded_s = np.pad(median_s, half, "edge")
    rises_s = padded_s[2 * half :] - padded_s[: -2 * half]
    # Where pairs are few a jump is in most of the rises, so only the noise can be measured.
    usual_s = spread(rises_s) if len(level_s) > 12 * half else 0.0
    limit_s = max(least_s, _JUMP_SDS * max(usual_s, noise_s * np.sqrt(1.5 / half)))
    found: list[int] = []
    for first, stop in runs(np.abs(rises_s) > limit_s):
        first, stop = max(first - half, 0), min(stop + half, len(level_s))
        found += [first + at for at in _splits(level_s[first:stop], median_s[first:stop], limit_s)]
    return np.unique(np.array(found, np.int64))


def _splits(level_s: Floats, median_s: Floats, limit_s: float) -> list[int]:
    """The places of the steps in a stretch that holds at least one."""
    sharp = np.flatnonzero(np.abs(np.diff(median_s)) > 2 * limit_s) + 1
    if len(sharp):
        return [int(at) for at in sharp]
    sums = np.cumsum(level_s - level_s.mean())[:-1]
    counts = np.arange(1, len(level_s))
    return [int(np.argmax(sums**2 / (counts * counts[::-1]))) + 1]
