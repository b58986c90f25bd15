"""Two signals in one band, and how alike a stretch of one is to the other."""

from dataclasses import dataclass, replace

import numpy as np
import scipy

from samebeat.dsp import parallel
from samebeat.dsp.arrays import Floats, Samples
from samebeat.dsp.lazy import BLOCK, Sliceable
from samebeat.dsp.progress import Progress, silent, step
from samebeat.dsp.robust import running_median
from samebeat.dsp.series import LongSeries
from samebeat.dsp.sync.band import band_limited, fade

OVERSAMPLING = 4
"""Samples for each cycle at the top of the band: enough for a spline to interpolate well."""

_TONE_POWER = 10  # times the local median; chance does that to 1 bin in 2**10 of a single frame
_SMOOTHING_BINS = 9  # a tone fills 4 bins under a Hann window, so the median of 9 ignores it


@dataclass(frozen=True)
class WaveformCriteria:
    """A method's band, and what it demands of a match."""

    top_hz: float
    bottom_hz: float
    segment_s: float
    max_drift_ppm: float
    min_r: float
    """A segment that correlates less is no evidence."""
    max_r: float
    """Unrelated events can look this alike, so a higher r proves no more."""
    min_dof: float
    """The degrees of freedom credited to the simplest event, one edge or one tap."""
    min_explained: float
    """How much of the energy in the overlap a fit has to explain."""
    whitening_db: float
    """How far weak parts of the band are raised."""
    either_sign: bool

    @property
    def max_drift(self) -> float:
        return self.max_drift_ppm * 1e-6


@dataclass(frozen=True, eq=False)
class SignalPair:
    reference: LongSeries
    other: LongSeries
    top_hz: float

    @classmethod
    def of(
        cls, reference: LongSeries, other: LongSeries, top_hz: float, progress: Progress = silent
    ) -> "SignalPair":
        """Both signals up to `top_hz`, at nearly the same rate."""
        low_passed = (
            band_limited(
                signal,
                lambda hz: fade(hz, 0.8 * top_hz, 1.1 * top_hz),
                OVERSAMPLING * top_hz,
                step(progress, index, 2),
            )
            for index, signal in enumerate((reference, other))
        )
        return cls(next(low_passed), next(low_passed), top_hz)

    def whitened(self, criteria: WaveformCriteria, progress: Progress = silent) -> "SignalPair":
        """With one filter for both that flattens their spectrum, which sharpens the correlation."""
        power = np.sqrt(
            _power(self.reference.values, step(progress, 0, 4))
            * _power(self.other.values, step(progress, 1, 4))
        )
        grid_hz = np.linspace(0, OVERSAMPLING * self.top_hz / 2, len(power))
        smooth = running_median(power, _SMOOTHING_BINS)
        floor = smooth.max() * 10 ** (-criteria.whitening_db / 10) + 1e-30
        raised = scipy.ndimage.gaussian_filter1d(-0.5 * np.log(smooth + floor), 2)
        # A tone such as the mains' would correlate with itself at every cycle.
        tones = scipy.ndimage.maximum_filter1d(power > _TONE_POWER * (smooth + floor), 3)
        gains = np.exp(raised - raised.max()) * ~tones
        bottom_hz = min(criteria.bottom_hz, self.top_hz / 16)  # keep four octaves at least

        def gain(hz: Floats) -> Floats:
            edges = fade(hz, 2 * bottom_hz, 0) * fade(hz, 0.7 * self.top_hz, 1.1 * self.top_hz)
            return np.asarray(np.interp(hz, grid_hz, gains) * edges)

        reference, other = (
            band_limited(signal, gain, signal.rate_hz, step(progress, 2 + index, 4))
            for index, signal in enumerate((self.reference, self.other))
        )
        return replace(self, reference=reference, other=other)


def sliding_r(long: Samples, short: Samples) -> Floats:
    """Pearson's r of `short` with each stretch of `long`; 0 where that is all but flat."""
    size, short = len(short), short - short.mean()
    result = np.empty(len(long) - size + 1)
    blocks = [
        (long[first : first + BLOCK + size - 1], result[first : first + BLOCK])
        for first in range(0, len(result), BLOCK)
    ]
    for values, own in blocks:
        own[:] = sliding_spreads(values, size)
    strongest, kernel = result.max(), short[::-1] / _norm(short)
    for values, own in blocks:
        own[:] = scipy.signal.oaconvolve(values, kernel, "valid") / floored_norms(own, strongest)
    return result


def sliding_spreads(values: Samples, size: int) -> Floats:
    """The sum of each stretch's squared deviations from its mean."""
    total, squares = (np.cumsum(np.r_[0.0, v]) for v in (values, np.square(values, dtype=float)))
    return np.asarray(squares[size:] - squares[:-size] - (total[size:] - total[:-size]) ** 2 / size)


def floored_norms(spreads: Floats, strongest: float) -> Floats:
    """60 dB under the strongest stretch is rounding error, whose r would be arbitrary."""
    return np.asarray(np.sqrt(np.maximum(spreads, 1e-6 * strongest) + 1e-60))


def effective_dof(values: Samples) -> float:
    """A stretch's effective degrees of freedom: few for a tone, and few for one spike.

    (ΣP)² / ΣP² is half the number of bins that a Gaussian noise fills, and a bin holds two numbers.
    3 / kurtosis is the share of the time that such a noise is on. A signal sampled at four times
    its band has at most one degree of freedom in two samples.
    """
    values = (values - values.mean()) / _norm(values - values.mean())
    power = np.abs(scipy.fft.rfft(values)) ** 2
    in_frequency = 4 * np.sum(power) ** 2 / (np.sum(power**2) + 1e-30)
    in_time = 3 / (len(values) * np.sum(values**4) + 1e-30)
    return float(min(in_frequency, len(values) / 2) * min(in_time, 1))


def log_likelihood_ratio(r: float, dof: float, max_r: float) -> float:
    """Of "one stretch is a multiple of the other, plus Gaussian noise" against "unrelated".

    The regression leaves 1 − r² of the variance, so the ratio is (1 − r²) ** (−dof / 2). Its
    inverse is roughly the chance that unrelated stretches correlate so well.
    """
    return float(-0.5 * dof * np.log1p(-(np.clip(r, 0, max_r) ** 2)))


def _norm(values: Samples) -> float:
    return float(np.sqrt(np.sum(np.square(values, dtype=float)))) + 1e-30


def _power(values: Sliceable, progress: Progress) -> Floats:
    """The mean spectrum, scaled to a sum of 1."""
    size = 256
    window = scipy.signal.windows.hann(size, sym=False)
    if len(values) < size:
        values = np.pad(values[:], (0, size - len(values)), "edge")

    def summed(first: int) -> Floats:
        block = values[first : first + BLOCK + size // 2]
        frames = np.lib.stride_tricks.sliding_window_view(block, size)[:: size // 2]
        spectra = scipy.fft.rfft((frames - frames.mean(axis=1, keepdims=True)) * window)
        return np.asarray(np.sum(np.abs(spectra) ** 2, axis=0))

    sums: list[Floats] = []
    parallel.blocks(summed, range(0, len(values) - size + 1, BLOCK), sums.append, progress)
    total = np.sum(sums, axis=0)
    return np.asarray(total / (total.sum() + 1e-300))
