"""Systolic peaks in one block of PPG. Pulses are found by their upslopes, which wander spares."""

import numpy as np
import scipy

from samebeat.dsp.arrays import Floats, Ints
from samebeat.dsp.beats import rhythm, waves
from samebeat.dsp.beats.blocks import Block
from samebeat.dsp.beats.found import Found
from samebeat.dsp.robust import running_median

PULSE_BAND_HZ = (0.4, 12.0)
UPSLOPE_BAND_HZ = (0.6, 5.0)
LONGEST_RISE_S = 0.35
"""From the steepest point of a pulse to its peak."""

_DICROTIC_S = 0.42
_NOISE_LIKENESS = 0.55  # peaks of noise resemble each other this much, just by being peaks
_ROUNDS = 3


def find(block: Block) -> dict[int, Found]:
    """The beats if pulses point up, and if they point down."""
    wave = block.band(*PULSE_BAND_HZ)
    slope = np.gradient(block.band(*UPSLOPE_BAND_HZ))
    detail = np.gradient(block.band(0.7, 8.0))
    found = {}
    for sign in (1, -1):
        upslopes = _upslopes(block, sign * slope)
        if len(upslopes) < 2:
            continue
        peaks = _peaks(block, sign * wave, upslopes)
        quality = _quality(block, slope, detail, upslopes)
        whole = peaks < len(wave) - 2
        votes = sign * _upwardness(block, wave, detail, upslopes)
        found[sign] = Found(peaks[whole], quality[whole], votes[whole])
    return found


def _upslopes(block: Block, slope: Floats) -> Floats:
    tops = scipy.signal.find_peaks(slope, 1e-9, distance=block.samples(rhythm.REFRACTORY_S))[0]
    tops = tops[block.alive(tops)]
    heights = slope[tops] / block.level(slope, 1.5, 1.0, 7)(tops)
    # Far steeper than its neighbours is a movement rather than a pulse.
    evidence = 1.8 * np.log(np.minimum(heights, 1) / 0.4) - np.log(np.maximum(heights / 1.5, 1))
    at = waves.refined(slope, tops)
    times_s = block.time_at(at)
    chosen = np.flatnonzero(heights > 0.65)
    for _ in range(_ROUNDS):
        if len(chosen) < 3:
            break
        clarity = _clarity(block, slope, at, heights, chosen)
        earlier, chosen = chosen, rhythm.choose(times_s, evidence + clarity, chosen, _DICROTIC_S)
        if np.array_equal(earlier, chosen):
            break
    return at[chosen]


def _clarity(block: Block, slope: Floats, at: Floats, heights: Floats, chosen: Ints) -> Floats:
    """Evidence enough to outweigh the rhythm, for a well-formed pulse in a clean signal.

    Without it the small, early pulses of ectopic beats and of fibrillation would be passed over.
    """
    steps = np.arange(-block.samples(0.12), block.samples(0.25) + 1)
    shapes = waves.unit(waves.fine_windows(slope, at, steps))
    before = np.maximum(np.searchsorted(at[chosen], at) - 1, 0)
    alike = waves.dot(shapes, waves.typical(shapes[chosen], 61)[before])
    clean = waves.ramp(running_median(alike[chosen], 15)[before], 0.95, 0.99)
    late = waves.ramp(
        (at - at[chosen][before]) / block.rate_hz, _DICROTIC_S - 0.04, _DICROTIC_S + 0.04
    )
    return 10 * clean * late * waves.ramp(alike, 0.8, 0.95) * waves.ramp(heights, 0.15, 0.3)


def _peaks(block: Block, wave: Floats, upslopes: Floats) -> Floats:
    """The highest point after each upslope, and well before the next."""
    starts = waves.nearest(upslopes)
    rows = waves.windows(wave, starts, 0, block.samples(LONGEST_RISE_S))
    rows[np.arange(rows.shape[1]) > 0.6 * np.diff(upslopes, append=np.inf)[:, None]] = -np.inf
    return waves.refined(wave, starts + rows.argmax(axis=1))


def _quality(block: Block, slope: Floats, detail: Floats, upslopes: Floats) -> Floats:
    steps = np.arange(-block.samples(0.3), block.samples(0.5) + 1)
    alike = waves.likeness(waves.fine_windows(detail, upslopes, steps), 31)
    # The flicker of a lamp repeats perfectly too, but faster than any pulse.
    bends = np.diff(waves.unit(waves.fine_windows(slope, upslopes, steps)))
    pitch_hz = np.sqrt(waves.dot(bends, bends)) * block.rate_hz / (2 * np.pi)
    return waves.ramp(alike, _NOISE_LIKENESS, 1.0) * waves.ramp(pitch_hz, 7.0, 5.5)


def _upwardness(block: Block, wave: Floats, detail: Floats, upslopes: Floats) -> Floats:
    """Positive for upward pulses, which above all rise faster than they fall.

    Two weak signs settle a symmetric pulse: the foot is its sharpest bend, and a small ripple on
    a large level is raw light, which falls as blood arrives.
    """
    half = block.samples(1.0)
    rows = waves.windows(detail, waves.nearest(upslopes), half, half)
    raw = abs(block.offset + np.median(block.values)) > 30 * np.median(np.abs(wave))
    return np.tanh(_skewness(rows) + 0.1 * _skewness(np.diff(rows)) + (-0.15 if raw else 0.15))


def _skewness(rows: Floats) -> Floats:
    shapes = waves.unit(rows)
    return np.asarray(waves.dot(shapes * shapes, shapes) * np.sqrt(rows.shape[1]))
