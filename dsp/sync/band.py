"""One band of a signal at a rate that suits it, computed block by block."""

from collections.abc import Callable
from functools import partial

import numpy as np
import scipy

from samebeat.dsp import spans
from samebeat.dsp.arrays import Floats, Samples, bridged
from samebeat.dsp.lazy import Computed, Sliceable
from samebeat.dsp.progress import Progress, part, silent
from samebeat.dsp.scratch import kept
from samebeat.dsp.series import LongSeries

Gain = Callable[[Floats], Floats]
"""A zero-phase filter: its gain at each frequency in Hz."""

_BLOCK = 2**15  # samples at the lower rate: rounding a sixteenth of it changes a rate by 0.025 %
_MOST_DECIMATION = 128  # in one stage, whose block then holds 32 MB of the faster signal


def band_limited(
    signal: LongSeries,
    gain: Gain,
    rate_hz: float,
    progress: Progress = silent,
    analytic: bool = False,
) -> LongSeries:
    """The filtered signal in single precision, complex if `analytic`, with its gaps bridged.

    The result's rate is within 0.03 % of `rate_hz`, and its times are exact. `gain` must be zero
    from half that rate on. The signal's overall level is taken off, to spare the precision.
    """
    ratio = rate_hz / signal.rate_hz
    if ratio < 1 / _MOST_DECIMATION:
        slower_hz = signal.rate_hz * 4 / _MOST_DECIMATION
        low_pass = partial(fade, full_hz=slower_hz / 4, zero_hz=slower_hz / 2)
        slower = band_limited(signal, low_pass, slower_hz, part(progress, 0, 0.9))
        return band_limited(slower, gain, rate_hz, part(progress, 0.9, 1), analytic)
    # A block is 16 parts, and the outer two are dropped because the transform wraps round.
    part_in = scipy.fft.next_fast_len(int(np.ceil(_BLOCK / 16 / min(ratio, 1))), real=True)
    part_out = round(part_in * ratio)
    count = int((len(signal.values) - 1) * part_out / part_in) + 1 if len(signal.values) else 0
    bins = 8 * min(part_in, part_out)
    weights = gain(np.arange(bins) * signal.rate_hz / (16 * part_in)) * part_out / part_in
    dc_gain = gain(np.zeros(1))[0]
    taper = scipy.signal.windows.tukey(16 * part_in, 1 / 16)
    overall = np.median(excerpt(signal.values[:: len(signal.values) // 1000 + 1], 0, 500))

    def filtered(first: int, stop: int) -> Samples:
        block = excerpt(signal.values, (first // part_out - 1) * part_in, 16 * part_in)
        level = block.mean()
        spectrum = scipy.fft.rfft((block - level) * taper)[:bins] * weights
        if analytic:
            wave: Samples = scipy.fft.ifft(2 * spectrum, 16 * part_out)
        else:
            wave = scipy.fft.irfft(spectrum, 16 * part_out)
        return np.asarray(wave[part_out:][: stop - first] + (level - overall) * dc_gain)

    dtype = np.complex64 if analytic else np.float32
    values = kept(filtered, count, dtype, 14 * part_out, progress)
    return LongSeries(signal.start_s, signal.rate_hz * part_out / part_in, values)


def excerpt(values: Sliceable, first: int, count: int) -> Floats:
    """These samples, with straight lines across gaps, and continued without a kink at the ends."""
    inside = bridged(values[max(first, 0) : max(first + count, 0)])
    if not np.isfinite(inside[:1]).any():
        return np.zeros(count)
    missing = np.array([max(-first, 0), count - max(-first, 0) - len(inside)])
    mirrored = np.minimum(missing, len(inside) - 1)
    inside = np.pad(inside, mirrored, "reflect", reflect_type="odd")
    return np.pad(inside, missing - mirrored, "edge")


def zeroed(signal: LongSeries, stretches_s: spans.Spans) -> LongSeries:
    """With 0 in these stretches."""
    if not len(stretches_s := spans.union(stretches_s)):
        return signal

    def read(first: int, stop: int) -> Samples:
        times_s = signal.start_s + np.arange(first, stop) / signal.rate_hz
        return np.where(spans.contains(stretches_s, times_s), 0, signal.values[first:stop])

    values = Computed(read, len(signal.values), signal.values.dtype)
    return LongSeries(signal.start_s, signal.rate_hz, values)


def spline_at(signal: LongSeries, at_s: Floats) -> Floats:
    """A signal without gaps at these ascending times, between its samples; 0 outside it."""
    index = (at_s - signal.start_s) * signal.rate_hz
    lower = max(int(index[0]) - 8, 0)  # a cubic spline's end effects fall to 3e-5 in 8 samples
    near = signal.values[lower : max(int(index[-1]) + 9, 0)]
    if not len(near):
        return np.zeros(len(at_s))
    return scipy.ndimage.map_coordinates(near.astype(float), [index - lower])


def fade(hz: Floats, full_hz: float, zero_hz: float) -> Floats:
    """A gain that falls smoothly from 1 at `full_hz` to 0 at `zero_hz`, which may be the lower."""
    return 0.5 + 0.5 * np.cos(np.pi * np.clip((hz - full_hz) / (zero_hz - full_hz), 0, 1))
