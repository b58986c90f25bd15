"""Systolic peaks in one block of PPG. Pulses are found by their upslopes, which wander spares."""

import numpy as np
import scipy

from samebeat.dsp.arrays import Floats, Ints, Samples
from samebeat.dsp.beats import humps, rhythm, waves
from samebeat.dsp.beats.blocks import Block, BlockDetection
from samebeat.dsp.beats.templates import template_correlation, templates
from samebeat.dsp.robust import running_median

PULSE_BAND_HZ = (0.4, 12.0)  # under the slowest heart, up to the harmonics that place a peak
UPSLOPE_BAND_HZ = (0.6, 5.0)  # just over the fastest heart, so that a pulse has one steepest point
SHAPE_BAND_HZ = (0.7, 8.0)  # without breathing, but with the dicrotic wave

_DICROTIC_S = 0.42  # the dicrotic wave rises when ejection ends, within this time of the upslope
_SEED_HEIGHT = 0.65  # of the usual slope: the first guess is steeper than nearly any dicrotic wave
_NOISE_R = 0.55  # peaks of noise resemble each other this much, just by being peaks
_FLICKER_HZ = (7.0, 5.5)  # quality rises from 0 to 1 between these; 220 a minute is 3.7 Hz
_RAW_LEVEL = 30  # times the ripple: a pulse changes the light by a few percent at most
_ENOUGH_SAMPLES = 20_000  # for a median to about 1 %
_EVEN_HEIGHT = 0.4  # of the usual slope: even odds, between a dicrotic wave and a weak pulse
_MOVEMENT_HEIGHT = 1.5  # breathing steepens a pulse by less, so beyond this the evidence falls
_CLEAN_R = (0.95, 0.99)  # shape counts from 0 to 1 between these: neighbours with little noise,
_WELL_FORMED_R = (0.8, 0.95)  # a candidate well above _NOISE_R,
_SMALL_PULSE = (0.15, 0.3)  # and a slope that is more than a ripple's
_ROUNDS = 3  # bounds the time; a clean signal settles sooner


def find(block: Block, signs: tuple[int, ...]) -> dict[int, BlockDetection]:
    """The beats if pulses point up (1), and if they point down (-1)."""
    wave = block.band(*PULSE_BAND_HZ)
    # In single precision the filter's rounding repeats with its frames, as a pulse would.
    slope: Samples = np.gradient(block.band(*UPSLOPE_BAND_HZ, float).astype(np.float32))
    detail = np.gradient(block.band(*SHAPE_BAND_HZ))
    some = slice(None, None, len(wave) // _ENOUGH_SAMPLES + 1)
    level, ripple = block.offset + np.median(block.values[some]), np.median(np.abs(wave[some]))
    raw = bool(abs(level) > _RAW_LEVEL * ripple)
    found = {}
    for sign in signs:
        upslopes = _upslopes(block, sign * slope)
        if len(upslopes) < 2:
            continue
        peaks = humps.peaks(block, sign * wave, upslopes)
        quality = _quality(block, slope, detail, upslopes)
        whole = peaks < len(wave) - 2
        votes = sign * _polarity_votes(block, detail, upslopes, raw)
        found[sign] = BlockDetection(peaks[whole], quality[whole], votes[whole])
    return found


def _upslopes(block: Block, slope: Floats) -> Floats:
    tops = scipy.signal.find_peaks(slope, 1e-9, distance=block.samples(rhythm.REFRACTORY_S))[0]
    tops = tops[block.has_signal(tops)]
    cells = waves.cells(slope, block.samples(1.5))
    heights = slope[tops] / block.level(waves.maxima(cells), cells.shape[-1], 7, tops)
    evidence = 1.8 * np.log(np.minimum(heights, 1) / _EVEN_HEIGHT)
    evidence -= np.log(np.maximum(heights / _MOVEMENT_HEIGHT, 1))
    at = waves.refined(slope, tops)
    times_s = block.time_at(at)
    chosen = np.flatnonzero(heights > _SEED_HEIGHT)
    for _ in range(_ROUNDS):
        if len(chosen) < 3:
            break
        shape = _shape_evidence(block, slope, at, heights, chosen)
        earlier, chosen = chosen, rhythm.choose(times_s, evidence + shape, chosen, _DICROTIC_S)
        if np.array_equal(earlier, chosen):
            break
    return at[chosen]


def _shape_evidence(
    block: Block, slope: Floats, at: Floats, heights: Floats, chosen: Ints
) -> Floats:
    """Evidence enough to outweigh the rhythm, for a well-formed pulse in a clean signal.

    Without it the small, early pulses of ectopic beats and of fibrillation would be passed over.
    In full it is 10, which outweighs two odd intervals.
    """
    steps = np.arange(-block.samples(0.12), block.samples(0.25) + 1)
    shapes = waves.unit(waves.fine_windows(slope, at, steps))
    before = np.maximum(np.searchsorted(at[chosen], at) - 1, 0)
    r = waves.dot(shapes, templates(shapes[chosen], 61)[before])
    clean = waves.ramp(running_median(r[chosen], 15)[before], *_CLEAN_R)
    late = waves.ramp(
        (at - at[chosen][before]) / block.rate_hz, _DICROTIC_S - 0.04, _DICROTIC_S + 0.04
    )
    return 10 * clean * late * waves.ramp(r, *_WELL_FORMED_R) * waves.ramp(heights, *_SMALL_PULSE)


def _quality(block: Block, slope: Floats, detail: Floats, upslopes: Floats) -> Floats:
    steps = np.arange(-block.samples(0.3), block.samples(0.5) + 1)
    r = template_correlation(waves.fine_windows(detail, upslopes, steps), 31)
    # The flicker of a lamp repeats perfectly too, but faster than any pulse.
    bends = np.diff(waves.unit(waves.fine_windows(slope, upslopes, steps)))
    # The RMS of a unit signal's derivative is its RMS angular frequency (Parseval).
    rms_hz = np.sqrt(waves.dot(bends, bends)) * block.rate_hz / (2 * np.pi)
    return waves.ramp(r, _NOISE_R, 1.0) * waves.ramp(rms_hz, *_FLICKER_HZ)


def _polarity_votes(block: Block, detail: Floats, upslopes: Floats, raw: bool) -> Floats:
    """Positive for upward pulses, which above all rise faster than they fall.

    Two weak signs settle a symmetric pulse: the foot is its sharpest bend, and a small ripple on
    a large level is raw light, which falls as blood arrives.
    """
    half = block.samples(1.0)
    rows = waves.windows(detail, waves.nearest(upslopes), half, half)
    return np.tanh(_skewness(rows) + 0.1 * _skewness(np.diff(rows)) + (-0.15 if raw else 0.15))


def _skewness(rows: Floats) -> Floats:
    shapes = waves.unit(rows)
    return np.asarray(waves.dot(shapes * shapes, shapes) * np.sqrt(rows.shape[1]))
