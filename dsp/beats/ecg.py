"""R peaks in one block of ECG."""

import numpy as np
import scipy

from samebeat.dsp.arrays import Bools, Floats, Ints
from samebeat.dsp.beats import filters, rhythm, waves
from samebeat.dsp.beats.blocks import Block
from samebeat.dsp.beats.found import Found
from samebeat.dsp.robust import running_median

_ENVELOPE_HZ = 30.0
_HALF_QRS_S = 0.1
_T_WAVE_S = 0.36
_NOISE_CONTRAST = 2.1  # how far the tallest peaks of Gaussian noise stand above its floor
_NEIGHBOURS = 101
_ROUNDS = 3


def find(block: Block, follow: bool) -> dict[int, Found]:
    """The beats for either polarity: the same complexes, marked at their top or their bottom.

    With `follow`, where the complexes have turned over for minutes, the marks turn with them.
    """
    wave = filters.qrs_band(block.values, block.rate_hz)
    hop = int(block.rate_hz / _ENVELOPE_HZ)
    envelope = _envelope(block, wave, hop)
    tops = scipy.signal.find_peaks(envelope, 0.08, distance=block.samples(0.15 / hop))[0]
    tops = tops[block.alive(tops * hop)]
    level, floor = _levels(block, envelope, tops, hop)
    heights, contrasts = envelope[tops] / level, envelope[tops] / floor
    centres = waves.refined(envelope, tops) * hop
    chosen = _complexes(block, wave, centres, heights, contrasts)
    if len(chosen) < 2:
        return {}
    centres, contrasts = centres[chosen], contrasts[chosen]
    reach = block.samples(0.08)
    rows = waves.windows(wave, waves.nearest(centres), reach, reach)
    top, bottom = np.abs(rows.max(axis=1)) + 1e-12, np.abs(rows.min(axis=1)) + 1e-12
    lean = np.log(top / bottom)
    usual_lean = running_median(lean, _NEIGHBOURS)
    peaks = {}
    for sign in (1, -1):
        contrary = sign * lean < np.minimum(sign * usual_lean, 0) - np.log(2)
        if follow:
            contrary |= (sign * usual_lean < -np.log(1.8)) & (sign * lean < 0)
        peaks[sign] = _r_peaks(block, wave, centres, sign * rows, contrary, sign)
    votes = np.tanh(3 * lean)
    quality = _quality(block, wave, peaks[1 if votes.sum() > 0 else -1], contrasts)
    return {sign: Found(at, quality, sign * votes) for sign, at in peaks.items()}


def _envelope(block: Block, wave: Floats, hop: int) -> Floats:
    """About 1 at a QRS complex. At each moment the bands count by how clear of noise they are."""
    powers = filters.band_powers(wave, block.rate_hz, hop)
    step = 12
    grid = np.arange(0, powers.shape[1], step) + step // 2
    levels, floors = np.stack([_levels(block, power, grid, hop) for power in powers], axis=1)
    weights = (levels / (floors + 0.005 * levels)) ** 2
    weights /= weights.sum(axis=0) * levels
    powers *= np.repeat(weights.astype(np.float32), step, axis=1)[:, : powers.shape[1]]
    return np.asarray(np.sqrt(powers.sum(axis=0)), float)


def _levels(block: Block, wave: Floats, at: Ints, hop: int) -> tuple[Floats, Floats]:
    """The usual height of a complex, and the floor between complexes just now."""
    level = block.level(wave, 1.5, 1.0, 15, hop)(at)
    return level, block.level(wave, 0.75, 0.3, 3, hop)(at) + 1e-4 * level


def _complexes(
    block: Block, wave: Floats, centres: Floats, heights: Floats, contrasts: Floats
) -> Ints:
    """The candidates that are beats. Each round learns shape and rhythm from the one before."""
    # Evidence is 0 at a third of the usual height, and at a contrast just above that of noise.
    plain = 1.5 * np.log(np.minimum(heights, 0.8) / 0.35)
    plain += 2.5 * np.log(np.minimum(contrasts, 13) / 2.4)
    times_s = block.time_at(centres)
    hopeful = np.flatnonzero((plain > -4) & ~_overshadowed(times_s, heights))
    plain, heights, times_s = plain[hopeful], heights[hopeful], times_s[hopeful]
    chosen = np.flatnonzero((heights > 0.6) & (plain > 0))
    if len(chosen) < 3:
        return hopeful[chosen]
    rows = _rows(block, wave, centres[hopeful])
    shapes = waves.unit(rows)
    for _ in range(_ROUNDS):
        following = np.searchsorted(chosen, np.arange(len(rows))).clip(0, len(chosen) - 1)
        templates = waves.typical(shapes[chosen], _NEIGHBOURS)[following]
        sizes = np.maximum(waves.dot(rows, templates), 1e-12)
        sizes /= running_median(sizes[chosen], 61)[following]
        # The fit is 0 at a correlation of 0.82 and the usual size.
        fit = 4 * np.maximum(waves.dot(shapes, templates), 0) ** 2 - 2.7
        fit -= np.abs(np.log(sizes.clip(0.3, 3)))
        # In a quiet signal an odd shape is an ectopic beat; among tall rivals it is noise.
        evidence = plain + _rivalry(heights, chosen)[following] * fit
        earlier, chosen = chosen, rhythm.choose(times_s, evidence, chosen, _T_WAVE_S)
        if len(chosen) < 3 or len(np.setxor1d(earlier, chosen, True)) <= len(chosen) // 500:
            break
    return hopeful[chosen]


def _overshadowed(times_s: Floats, heights: Floats) -> Bools:
    """P and T waves so small beside their complex that they need no weighing."""
    close = np.diff(times_s) < _T_WAVE_S
    tall = np.minimum(heights, 1)
    beside = np.zeros(len(heights))
    beside[1:] = tall[:-1] * close
    beside[:-1] = np.maximum(beside[:-1], tall[1:] * close)
    return heights < 0.25 * beside


def _rivalry(heights: Floats, chosen: Ints) -> Floats:
    """Around each beat, the usual height of the tallest candidate that was passed over."""
    others = heights.copy()
    others[chosen] = 0
    return running_median(np.maximum.reduceat(others, chosen), 7).clip(0.08, 1)


def _r_peaks(
    block: Block, wave: Floats, centres: Floats, rows: Floats, contrary: Bools, sign: int
) -> Floats:
    """The top of each complex that lies where most have theirs.

    A `contrary` beat, which clearly points the other way, is marked at its bottom instead.
    """
    steps = np.arange(rows.shape[1]) - rows.shape[1] // 2
    middles = waves.nearest(centres)
    usual = np.median(middles + steps[rows.argmax(axis=1)] - centres)
    away = np.add.outer(middles - centres - usual, steps, dtype=rows.dtype) / (0.03 * block.rate_hz)
    tops = middles + steps[(rows / (1 + away**2)).argmax(axis=1)]
    tops[contrary] = middles[contrary] + steps[rows[contrary].argmin(axis=1)]
    near = waves.windows(wave, tops, 2, 2) * np.where(contrary, -sign, sign)[:, None]
    return np.asarray(tops - 2 + waves.row_summits(near))


def _quality(block: Block, wave: Floats, peaks: Floats, contrasts: Floats) -> Floats:
    """Mostly the contrast, so that an ectopic beat in a clean signal still counts as good."""
    alike = waves.likeness(_rows(block, wave, peaks), 31)
    clear = np.maximum(1 - _NOISE_CONTRAST / contrasts, 0) * (0.6 + 0.4 * waves.ramp(alike, 0.7, 1))
    # In a racing heart the complexes leave no floor between them, but they are still alike.
    return np.maximum(clear, 0.7 * waves.ramp(alike, 0.95, 1))


def _rows(block: Block, wave: Floats, at: Floats) -> Floats:
    half = block.samples(_HALF_QRS_S)
    return waves.fine_windows(wave, at, np.arange(-half, half + 1))
