"""R peaks in one block of ECG."""

import numpy as np
import scipy

from samebeat.dsp.arrays import Bools, Floats, Ints, Samples
from samebeat.dsp.beats import filters, rhythm, waves
from samebeat.dsp.beats.blocks import Block, BlockDetection
from samebeat.dsp.beats.templates import template_correlation, templates
from samebeat.dsp.robust import median, running_median

LOWEST_HZ = 50.0  # five samples in a QRS complex

_ENVELOPE_HZ = 30.0  # several points on the envelope of a complex, which the wavelets widen
_HALF_QRS_S = 0.1  # the widest complexes last about 0.2 s
_PEAK_REACH_S = 0.08  # from the middle of a complex to its R or S peak, at most
_PEAK_SCATTER_S = 0.03  # from R to S: a deflection this far from the usual place counts half
_TWO_TOPS_S = 0.06  # from R to R', or from Q to S
_SAME_SHAPE, _BETTER_FIT = 0.7, 0.2  # correlations with the usual complex, as for a suspect
_T_WAVE_S = 0.36  # a T wave peaks within this time of its complex
_MIN_HEIGHT = 0.08  # of the usual complex: far under any that has evidence in its favour
_MIN_DISTANCE_S = 0.15  # under the refractory period, so that the rhythm has the choice
_MINOR_WAVE = 0.25  # of the complex beside it: a height whose own evidence is already negative
_FLOOR_POWER = 0.005  # of a band's level: 23 dB down, bands are all clean and count r
_NOISE_CONTRAST = 2.1  # how far the tallest peaks of Gaussian noise stand above its floor
_EVEN_HEIGHT, _EVEN_CONTRAST = 0.35, 2.4  # even odds: a tall T wave, and just above noise
_FULL_HEIGHT, _FULL_CONTRAST = 0.8, 13  # caps, so that a huge artefact proves no more than a beat
_MIN_EVIDENCE = -4  # odds of 1 to 55, which shape and rhythm would hardly turn
_SEED_HEIGHT = 0.6  # the first guess takes only what is taller than nearly any T wave
_INVERTED_BEAT = 2  # a beat whose ratio of top to bottom is this far under the usual is inverted
_INVERTED_LEAD = 1.8  # a lead has turned over if its bottoms are usually this much the larger
_NEIGHBOURS = 101  # a minute or two: noise averages out, and a change of posture is followed
_ROUNDS = 3  # bounds the time; a clean signal settles sooner
_SETTLED = 500  # a round that changes at most one beat in so many is the last


def find(block: Block, signs: tuple[int, ...], follow: bool) -> dict[int, BlockDetection]:
    """The beats for these polarities: the same complexes, marked at their top or their bottom.

    With `follow`, where the complexes have turned over for minutes, the marks turn with them.
    """
    wave = filters.qrs_band(block.values, block.rate_hz)
    hop = int(block.rate_hz / _ENVELOPE_HZ)
    envelope = _envelope(block, wave, hop)
    distance = block.samples(_MIN_DISTANCE_S / hop)
    tops = scipy.signal.find_peaks(
        np.maximum(envelope, _MIN_HEIGHT, dtype=float), distance=distance
    )[0]
    tops = tops[block.has_signal(tops * hop)]
    level, floor = _levels(block, envelope, tops, hop)
    heights, contrasts = envelope[tops] / level, envelope[tops] / floor
    centres = waves.refined(envelope, tops) * hop
    chosen = _complexes(block, wave, centres, heights, contrasts)
    if len(chosen) < 2:
        return {}
    centres, contrasts = centres[chosen], contrasts[chosen]
    reach = block.samples(_PEAK_REACH_S)
    rows = waves.windows(wave, waves.nearest(centres), reach, reach)
    columns = np.ascontiguousarray(rows.T)
    top, bottom = np.abs(columns.max(axis=0)) + 1e-12, np.abs(columns.min(axis=0)) + 1e-12
    asymmetry = np.log(top / bottom)
    usual = running_median(asymmetry, _NEIGHBOURS)
    votes = np.tanh(3 * asymmetry)  # all but a full vote from a ratio of 2
    own, peaks = 1 if votes.sum() > 0 else -1, {}
    for sign in {own, *signs}:
        inverted = sign * asymmetry < np.minimum(sign * usual, 0) - np.log(_INVERTED_BEAT)
        if follow:
            inverted |= (sign * usual < -np.log(_INVERTED_LEAD)) & (sign * asymmetry < 0)
        peaks[sign] = _r_peaks(block, wave, centres, sign * rows, inverted, sign)
    quality = _quality(block, wave, peaks[own], contrasts)
    return {sign: BlockDetection(peaks[sign], quality, sign * votes) for sign in signs}


def _envelope(block: Block, wave: Floats, hop: int) -> Samples:
    """About 1 at a QRS complex. At each moment the bands count by how clear of noise they are."""
    powers = filters.band_powers(wave, block.rate_hz, hop)
    step = 12
    grid = np.arange(0, powers.shape[1], step) + step // 2
    levels, floors = _levels(block, powers, grid, hop)
    weights = (levels / (floors + _FLOOR_POWER * levels)) ** 2
    weights /= weights.sum(axis=0) * levels
    powers *= np.repeat(weights.astype(np.float32), step, axis=1)[:, : powers.shape[1]]
    return np.asarray(np.sqrt(powers.sum(axis=0)))


def _levels(block: Block, wave: Floats, at: Ints, hop: int) -> tuple[Floats, Floats]:
    """The usual height of a complex, and the floor between complexes just now.

    A cell of 1.5 s holds a complex from 40 beats a minute, and the median of 15 ignores a burst of
    noise. The floor must follow such a burst, so it is a low quantile of three short cells.
    """
    long, short = (waves.cells(wave, block.samples(cell_s / hop)) for cell_s in (1.5, 0.75))
    level = block.level(waves.maxima(long), long.shape[-1] * hop, 15, at * hop)
    lows = waves.quantiles(short, 0.3)
    return level, block.level(lows, short.shape[-1] * hop, 3, at * hop) + 1e-4 * level


def _complexes(
    block: Block, wave: Floats, centres: Floats, heights: Floats, contrasts: Floats
) -> Ints:
    """The candidates that are beats. Each round learns shape and rhythm from the one before."""
    base = 1.5 * np.log(np.minimum(heights, _FULL_HEIGHT) / _EVEN_HEIGHT)
    base += 2.5 * np.log(np.minimum(contrasts, _FULL_CONTRAST) / _EVEN_CONTRAST)
    times_s = block.time_at(centres)
    plausible = np.flatnonzero((base > _MIN_EVIDENCE) & ~_minor_waves(times_s, heights))
    base, heights, times_s = base[plausible], heights[plausible], times_s[plausible]
    chosen = np.flatnonzero((heights > _SEED_HEIGHT) & (base > 0))
    if len(chosen) < 3:
        return plausible[chosen]
    rows = _rows(block, wave, centres[plausible])
    shapes = waves.unit(rows)
    for _ in range(_ROUNDS):
        following = np.searchsorted(chosen, np.arange(len(rows))).clip(0, len(chosen) - 1)
        typical = templates(shapes[chosen], _NEIGHBOURS)[following]
        sizes = np.maximum(waves.dot(rows, typical), 1e-12)
        sizes /= running_median(sizes[chosen], 61)[following]
        # The fit is 0 at a correlation of 0.82 and the usual size.
        fit = 4 * np.maximum(waves.dot(shapes, typical), 0) ** 2 - 2.7
        fit -= np.abs(np.log(sizes.clip(0.3, 3)))
        # In a quiet signal an odd shape is an ectopic beat; among tall peaks of noise it is noise.
        evidence = base + _noise_heights(heights, chosen)[following] * fit
        earlier, chosen = chosen, rhythm.choose(times_s, evidence, chosen, _T_WAVE_S)
        if len(chosen) < 3 or len(np.setxor1d(earlier, chosen, True)) <= len(chosen) // _SETTLED:
            break
    return plausible[chosen]


def _minor_waves(times_s: Floats, heights: Floats) -> Bools:
    """P and T waves so small beside their complex that they need no weighing."""
    close = np.diff(times_s) < _T_WAVE_S
    tall = np.minimum(heights, 1)
    beside = np.zeros(len(heights))
    beside[1:] = tall[:-1] * close
    beside[:-1] = np.maximum(beside[:-1], tall[1:] * close)
    return heights < _MINOR_WAVE * beside


def _noise_heights(heights: Floats, chosen: Ints) -> Floats:
    """Around each beat, the usual height of the tallest candidate that was passed over."""
    others = heights.copy()
    others[chosen] = 0
    return running_median(np.maximum.reduceat(others, chosen), 7).clip(0.08, 1)


def _r_peaks(
    block: Block, wave: Floats, centres: Floats, rows: Floats, inverted: Bools, sign: int
) -> Floats:
    """The top of each complex that lies where most have theirs.

    An `inverted` beat, which clearly points the other way, is marked at its bottom instead.
    """
    steps = np.arange(rows.shape[1]) - rows.shape[1] // 2
    middles = waves.nearest(centres)
    usual = median(middles + steps[rows.argmax(axis=1)] - centres)
    away = np.add.outer(middles - centres - usual, steps, dtype=rows.dtype)
    away = away / (_PEAK_SCATTER_S * block.rate_hz)
    tops = middles + steps[(rows / (1 + away**2)).argmax(axis=1)]
    tops[inverted] = middles[inverted] + steps[rows[inverted].argmin(axis=1)]
    tops[~inverted] = _same_deflection(block, wave, tops[~inverted], sign)
    near = waves.windows(wave, tops, 2, 2) * np.where(inverted, -sign, sign)[:, None]
    return np.asarray(tops - 2 + waves.row_peaks(near))


def _same_deflection(block: Block, wave: Floats, tops: Ints, sign: int) -> Ints:
    """A complex like an M or a W has two tops. Each mark goes to the one that most are on."""
    half, reach = block.samples(_HALF_QRS_S), block.samples(_TWO_TOPS_S)
    if len(tops) < 3:
        return tops
    shapes = waves.unit(waves.windows(wave, tops, half, half))
    template = waves.unit(median(shapes[:: len(tops) // 200 + 1])[None]).T
    own = waves.product(shapes, template)[:, 0]
    doubtful = np.flatnonzero(own < 1 - _BETTER_FIT)
    places = tops[doubtful, None] + np.arange(-reach, reach + 1)
    rows = waves.unit(waves.windows(wave, places.ravel(), half, half))
    fits = waves.product(rows, template).reshape(places.shape)
    best = places[np.arange(len(places)), fits.argmax(axis=1)]
    near = sign * waves.windows(wave, best, 2, 2)
    is_top = np.abs(near.argmax(axis=1) - 2) < 2
    moves = is_top & (fits.max(axis=1) > np.maximum(own[doubtful] + _BETTER_FIT, _SAME_SHAPE))
    moved = tops.copy()
    moved[doubtful[moves]] = best[moves]
    return moved


def _quality(block: Block, wave: Floats, peaks: Floats, contrasts: Floats) -> Floats:
    """Mostly the contrast, so that an ectopic beat in a clean signal still counts as good.

    The shape takes off 40 % at most, at r = 0.7, which peaks of band-passed noise can reach.
    """
    r = template_correlation(_rows(block, wave, peaks), 31)
    clear = np.maximum(1 - _NOISE_CONTRAST / contrasts, 0) * (0.6 + 0.4 * waves.ramp(r, 0.7, 1))
    # In a racing heart the complexes leave no floor between them, but they are still alike.
    return np.maximum(clear, 0.7 * waves.ramp(r, 0.95, 1))


def _rows(block: Block, wave: Floats, at: Floats) -> Floats:
    half = block.samples(_HALF_QRS_S)
    return waves.fine_windows(wave, at, np.arange(-half, half + 1))
