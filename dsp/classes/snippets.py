"""The filtered signal around each beat, on one grid whatever the sample rate."""

from collections.abc import Iterator
from functools import lru_cache
from itertools import pairwise

import numpy as np
import scipy

from samebeat.dsp import spans
from samebeat.dsp.arrays import Floats, Samples, bridged, runs, summed
from samebeat.dsp.beats import butterworth, waves
from samebeat.dsp.filters import HIGHEST_CORNER
from samebeat.dsp.lazy import Sliceable
from samebeat.dsp.progress import Progress, silent
from samebeat.dsp.spans import Spans
from samebeat.dsp.species import Species
from samebeat.dsp.timebase import Timebase

# Times and frequencies are a human's, and shrink with the species' time scale.
_MARGIN_S = 2.5  # the filter settles within it
_PIECE_S, _APART_S = 2000.0, 20.0  # bounds the memory; skipping less saves no time
_BRIDGED_S = 0.025  # a quarter of a narrow complex
_FEWEST_SAMPLES = 4
_ERROR_CODE = 1e15  # no unit makes an ECG so large, and its square still fits single precision


def snippets(
    values: Sliceable,
    timebase: Timebase,
    beats_s: Floats,
    offsets_s: Floats,
    band_hz: tuple[float, float],
    species: Species,
    progress: Progress = silent,
) -> Samples:
    """One row for each beat, in any order, in the signal's unit; NaN where samples are missing.

    The evenly spaced `offsets_s` and `band_hz` are those for a human.
    """
    scale = species.time_scale
    rows = np.full((len(beats_s), len(offsets_s)), np.nan, np.float32)
    start_s, end_s = timebase.span_s
    order = np.flatnonzero((beats_s >= start_s) & (beats_s <= end_s))
    order = order[np.argsort(beats_s[order], kind="stable")]
    for piece in _pieces(beats_s[order] / scale):
        progress(piece.start / len(order))
        near_s = beats_s[order[piece]]
        samples = timebase.between(near_s[0] - _MARGIN_S * scale, near_s[-1] + _MARGIN_S * scale)
        if samples.stop - samples.start >= _FEWEST_SAMPLES:
            even, grid = timebase.part(samples).evenly(values[samples])
            rate_hz = grid.rate_hz * scale
            rows[order[piece]] = _cut(even, rate_hz, grid.index_at(near_s), offsets_s, band_hz)
    progress(1.0)
    return rows


def _pieces(beats_s: Floats) -> Iterator[slice]:
    """Runs of beats that are filtered together."""
    opens = (np.diff(beats_s) > _APART_S) | (np.diff((beats_s - beats_s[:1]) // _PIECE_S) > 0)
    edges = [0, *(np.flatnonzero(opens) + 1).tolist(), len(beats_s)]
    return (slice(first, stop) for first, stop in pairwise(edges) if stop > first)


def _cut(
    values: Samples, rate_hz: float, at: Floats, offsets_s: Floats, band_hz: tuple[float, float]
) -> Samples:
    """The rows around the sample numbers `at` of evenly spaced values."""
    down = min(max(int(rate_hz * (offsets_s[1] - offsets_s[0])), 1), len(values))
    wave, holes = _coarser(values, down)
    at, rate_hz = (at - (down - 1) / 2) / down, rate_hz / down
    high_hz = min(band_hz[1], HIGHEST_CORNER * rate_hz)
    if high_hz <= band_hz[0]:
        return np.full((len(at), len(offsets_s)), np.nan)
    wave = butterworth.band(wave - wave[0], rate_hz, band_hz[0], high_hz)
    rows = between_samples(wave, at, offsets_s * rate_hz)
    holes = holes[np.diff(holes).ravel() > _BRIDGED_S * rate_hz]
    missing = spans.union([(-np.inf, -1.0), (len(wave), np.inf)], holes - 0.5)
    cut = spans.overlaps(missing, at + offsets_s[0] * rate_hz, at + offsets_s[-1] * rate_hz)
    lost = spans.contains(missing, at[cut, None] + offsets_s * rate_hz)
    rows[cut] = np.where(lost, np.nan, rows[cut])
    return rows


def _coarser(values: Samples, down: int) -> tuple[Floats, Spans]:
    """The means of `down` samples at a time with their holes bridged, and those holes."""
    total = summed(values, down)
    total /= down
    missing = ~(np.abs(total) < _ERROR_CODE)
    if missing.any():
        total[missing] = np.nan
        total = np.nan_to_num(bridged(total))
    return total, runs(missing).astype(float)


def between_samples(wave: Samples, at: Floats, steps: Floats) -> Samples:
    """The wave at each fractional sample number plus each of the ascending `steps`, cubically."""
    whole = np.floor(at)
    before, after = 2 - int(np.floor(steps[0])), 3 + int(np.ceil(steps[-1]))
    rows = waves.windows(wave, whole.astype(np.int64), before, after)
    u = (at - whole).astype(np.float32)[:, None]
    # Lagrange's cubic through four samples
    moved = rows[:, :-3] * (-u * (u - 1) * (u - 2) / 6)
    moved += rows[:, 1:-2] * ((u + 1) * (u - 1) * (u - 2) / 2)
    moved += rows[:, 2:-1] * (-(u + 1) * u * (u - 2) / 2)
    moved += rows[:, 3:] * ((u + 1) * u * (u - 1) / 6)
    return waves.product(moved, _resampler(moved.shape[1], tuple(steps + before - 1)))


@lru_cache(maxsize=16)
def _resampler(count: int, at: tuple[float, ...]) -> Samples:
    spline = scipy.interpolate.CubicSpline(np.arange(count), np.eye(count))
    matrix = spline(at).T
    return np.asarray(np.where(np.abs(matrix) > 1e-6, matrix, 0), np.float32)
