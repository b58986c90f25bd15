"""Two signals in one band, and how alike a stretch of one is to the other."""

from dataclasses import dataclass, replace

import numpy as np
import scipy

from samebeat.dsp.arrays import Floats, Samples
from samebeat.dsp.progress import Progress, silent, step
from samebeat.dsp.robust import running_median
from samebeat.dsp.series import Series
from samebeat.dsp.sync.band import band_limited, fade

OVERSAMPLING = 4
"""Samples for each cycle at the top of the band: enough for a spline to interpolate well."""


@dataclass(frozen=True)
class Recipe:
    """What a method knows of its signals."""

    top_hz: float
    bottom_hz: float
    segment_s: float
    max_drift_ppm: float
    least_r: float
    """A segment that correlates less is no evidence."""
    most_r: float
    """Unrelated events can look this alike, so a higher r proves no more."""
    least_freedom: float
    """What the plainest event, one edge or one tap, is worth."""
    least_share: float
    """How much of the energy in the overlap a fit has to explain."""
    whitening_db: float
    """How far weak parts of the band are raised."""
    either_sign: bool


@dataclass(frozen=True, eq=False)
class Pair:
    reference: Series
    other: Series
    top_hz: float

    @classmethod
    def of(
        cls, reference: Series, other: Series, top_hz: float, progress: Progress = silent
    ) -> "Pair":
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

    def whitened(self, recipe: Recipe, progress: Progress = silent) -> "Pair":
        """With one filter for both that flattens their spectrum, which sharpens the correlation."""
        power = np.sqrt(_power(self.reference.values) * _power(self.other.values))
        grid_hz = np.linspace(0, OVERSAMPLING * self.top_hz / 2, len(power))
        smooth = running_median(power, 9)
        floor = smooth.max() * 10 ** (-recipe.whitening_db / 10) + 1e-30
        raised = scipy.ndimage.gaussian_filter1d(-0.5 * np.log(smooth + floor), 2)
        # A tone such as the mains' would correlate with itself at every cycle.
        tones = scipy.ndimage.maximum_filter1d(power > 10 * (smooth + floor), 3)
        gains = np.exp(raised - raised.max()) * ~tones
        bottom_hz = min(recipe.bottom_hz, self.top_hz / 16)

        def gain(hz: Floats) -> Floats:
            edges = fade(hz, 2 * bottom_hz, 0) * fade(hz, 0.7 * self.top_hz, 1.1 * self.top_hz)
            return np.asarray(np.interp(hz, grid_hz, gains) * edges)

        reference, other = (
            band_limited(signal, gain, signal.rate_hz, step(progress, index, 2))
            for index, signal in enumerate((self.reference, self.other))
        )
        return replace(self, reference=reference, other=other)


def sliding_r(long: Samples, short: Samples) -> Floats:
    """Pearson's r of `short` with each stretch of `long`; 0 where that is all but flat."""
    short = short - short.mean()
    return np.asarray(
        scipy.signal.oaconvolve(long, short[::-1] / _norm(short), "valid")
        / sliding_norm(long, len(short))
    )


def sliding_norm(values: Samples, size: int) -> Floats:
    """The root of each stretch's squared deviations from its mean, with a floor."""
    total, squares = (np.cumsum(np.r_[0.0, v]) for v in (values, np.square(values, dtype=float)))
    spread = squares[size:] - squares[:-size] - (total[size:] - total[:-size]) ** 2 / size
    return np.asarray(np.sqrt(np.maximum(spread, 1e-6 * spread.max()) + 1e-60))


def freedom(values: Samples) -> float:
    """How many independent numbers a stretch is worth: few for a tone, and few for one spike."""
    values = (values - values.mean()) / _norm(values - values.mean())
    power = np.abs(scipy.fft.rfft(values)) ** 2
    in_frequency = 4 * np.sum(power) ** 2 / (np.sum(power**2) + 1e-30)
    in_time = 3 / (len(values) * np.sum(values**4) + 1e-30)
    return float(min(in_frequency, len(values) / 2) * min(in_time, 1))


def surprise(r: float, freedom: float, most_r: float) -> float:
    """Roughly minus the log of the chance that unrelated stretches correlate so well."""
    return float(-0.5 * freedom * np.log1p(-(np.clip(r, 0, most_r) ** 2)))


def _norm(values: Samples) -> float:
    return float(np.sqrt(np.sum(np.square(values, dtype=float)))) + 1e-30


def _power(values: Samples) -> Floats:
    """The mean spectrum, scaled to a sum of 1."""
    size, total = 256, np.zeros(129)
    window = scipy.signal.windows.hann(size, sym=False)
    values = values if len(values) >= size else np.pad(values, (0, size - len(values)), "edge")
    frames = np.lib.stride_tricks.sliding_window_view(values, size)[:: size // 2]
    for first in range(0, len(frames), 1024):
        some = frames[first : first + 1024]
        spectra = scipy.fft.rfft((some - some.mean(axis=1, keepdims=True)) * window)
        total += np.sum(np.abs(spectra) ** 2, axis=0)
    return np.asarray(total / (total.sum() + 1e-300))
