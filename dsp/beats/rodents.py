"""The ECG of a mouse or a rat, which the detector takes for a human's played slowly.

To play it slowly is to state a lower sampling rate: the true one times the species' time scale.
"""

from collections.abc import Callable

import numpy as np

from samebeat.dsp.arrays import Floats
from samebeat.dsp.beats import ecg, waves
from samebeat.dsp.beats.blocks import Block, BlockedSignal, for_each_beat
from samebeat.dsp.lazy import Sliceable
from samebeat.dsp.species import FASTEST_HUMAN_S, HUMAN, RAT, Species, species_of, species_of_beats

_LOWEST_HZ = 200.0  # under this, a rodent's complex falls between the samples
_PIECES, _PIECE_S = 12, 2.1  # spread over the recording; each holds seven beats or more
_SLOWEST_S = 0.3  # 200 a minute, a rat under anaesthesia; the human settings serve for slower ones
_FASTEST_S = 0.06  # 1,000 a minute
_SLOPE_S = 0.004  # about the upstroke of a rodent's R wave
_MIN_EVENNESS = 0.4  # of the steepest slopes: beats differ less, and a T wave is far flatter
_MIN_SHARE = 0.4  # of the time in a steady rhythm; peaks of noise keep one for less
_STEADY = 0.2  # of the usual interval: PhysioZoo's limit for a normal beat
_MIN_QUALITY = 0.25  # peaks of noise score near 0
# At half height. A rat's R wave is about 7 ms wide and a newborn's 12 ms. Beyond a human's rate
# there is only flutter or interference to tell it from, whose waves fill a third of their period.
_WIDEST_S, _WIDEST_SHARE = 0.01, 0.2


def time_scale(species: Species, rate_hz: float) -> float:
    """The species' own, but not so small that the slowed signal has too few samples."""
    return min(max(species.time_scale, ecg.LOWEST_HZ / rate_hz), 1.0)


def for_each_complex(
    values: Sliceable,
    rate_hz: float,
    beats_s: Floats,
    measure: Callable[[Block, Floats], Floats],
    most_blocks: int = 0,
) -> tuple[Floats, float]:
    """`for_each_beat` on an ECG as the detector sees it, and the time scale of its blocks."""
    species = species_of_beats(beats_s)
    scale = time_scale(species, rate_hz)
    slowed = values, rate_hz * scale, beats_s / scale, measure
    found = for_each_beat(*slowed, rails=True, spikes=species is HUMAN, most_blocks=most_blocks)
    return found, scale


def species_in(values: Sliceable, rate_hz: float) -> Species:
    """A rodent only if pieces of the ECG show clear, narrow complexes in a fast, steady rhythm."""
    size = round(_PIECE_S * rate_hz)
    count = min(len(values) // size, _PIECES)
    if rate_hz < _LOWEST_HZ or not count:
        return HUMAN
    starts = ((np.arange(count) + 0.5) * len(values) / count - size / 2).astype(int)
    pieces = np.array([values[start : start + size] for start in starts], float)
    pieces = pieces[(np.abs(pieces) < 1e30).all(axis=1)]
    pieces = pieces[np.ptp(pieces, axis=1) > 0]
    if not len(pieces) or not _never_quiet(pieces, rate_hz):
        return HUMAN
    joined = np.r_[0, np.cumsum(np.diff(pieces))]  # each piece goes on where the last one ended
    at, quality = _complexes(joined, rate_hz)
    if len(at) < 5 or np.median(quality) < _MIN_QUALITY:
        return HUMAN
    intervals_s = np.diff(at) / rate_hz
    usual_s = float(np.median(intervals_s))
    steady_s = intervals_s[np.abs(intervals_s / usual_s - 1) < _STEADY].sum()
    if not _FASTEST_S < usual_s < _SLOWEST_S or steady_s < _MIN_SHARE * len(joined) / rate_hz:
        return HUMAN
    widest_s = _WIDEST_SHARE * usual_s if usual_s < FASTEST_HUMAN_S else _WIDEST_S
    if _width_s(joined, rate_hz, at, usual_s) > widest_s:
        return HUMAN
    return species_of(intervals_s) if usual_s < FASTEST_HUMAN_S else RAT


def _never_quiet(pieces: Floats, rate_hz: float) -> bool:
    """Whether there is a steep slope in every slowest interval. Most human ECGs stop here."""
    lag, size = max(round(_SLOPE_S * rate_hz), 1), round(_SLOWEST_S * rate_hz)
    slopes = np.abs(pieces[:, lag:] - pieces[:, :-lag])
    cells = slopes[:, : slopes.shape[1] // size * size].reshape(len(pieces), -1, size)
    tops = np.sort(cells.max(axis=2), axis=1)
    return bool(np.mean(tops[:, 0] > _MIN_EVENNESS * tops[:, -2]) >= _MIN_SHARE)


def _complexes(values: Floats, rate_hz: float) -> tuple[Floats, Floats]:
    """Their sample numbers and qualities by a rat's settings, which serve for a mouse too."""
    slowed_hz = rate_hz * RAT.time_scale

    def find(block: Block) -> tuple[Floats, Floats]:
        if not (found := ecg.find(block, (1, -1), follow=False)):
            return np.empty(0), np.empty(0)
        upright = max(found.values(), key=lambda beats: beats.votes.sum())
        return block.time_at(upright.at) * slowed_hz, upright.quality

    return next(iter(BlockedSignal(values, slowed_hz).each(find)), (np.empty(0), np.empty(0)))


def _width_s(values: Floats, rate_hz: float, at: Floats, usual_s: float) -> float:
    """Of the mean complex's tallest wave, at half its height."""
    half = round(usual_s * rate_hz / 2)
    mean = waves.fine_windows(values, at, np.arange(-half, half + 1)).mean(axis=0)
    mean -= np.median(mean)
    top = half // 2 + np.abs(mean[half // 2 : -half // 2]).argmax()
    heights = np.r_[0, mean / mean[top], 0] - 0.5
    below = np.flatnonzero(heights < 0)
    before, after = below[below <= top][-1], below[below > top][0]
    rise = before + heights[before] / (heights[before] - heights[before + 1])
    fall = after - heights[after] / (heights[after] - heights[after - 1])
    return float(fall - rise) / rate_hz
