"""What is correlated: analytic signals on one exact rate, with 0 where nothing is known."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view

from samebeat.dsp import spans
from samebeat.dsp.arrays import Floats, Samples, runs
from samebeat.dsp.lazy import BLOCK, Computed, Sliceable, by_group, padded
from samebeat.dsp.progress import Progress, part, step
from samebeat.dsp.scratch import kept
from samebeat.dsp.series import LongSeries
from samebeat.dsp.sync.band import band_limited, fade, spline_at, zeroed
from samebeat.dsp.timebase import out_of_proportion

RATE_HZ = 25.0
"""Of waveforms. Neither a pulse nor a limb's movement has much above 10 Hz."""

_FRAME = 200  # 8 s: a stride or a heartbeat is a line in it, and a burst of noise is brief
_HOPS = 4  # to a frame; squared Hann windows then add up evenly
_LONGEST_GAP_S = 7 * 86_400.0  # a grid over it is 15 million samples
_CHUNK = 160 * _FRAME  # whitened at once, which bounds the memory


@dataclass(frozen=True, eq=False)
class Features:
    start_s: float
    rate_hz: float
    rows: Sequence[Sliceable]
    """Complex, one for each channel."""
    activity: Floats | None = None
    """For each frame, how promising a place it is to begin a search; None if all are alike."""

    def read(self, first: int, count: int) -> Samples:
        """By channel and sample, with 0 beyond the ends."""
        return np.array([padded(row, first, count) for row in self.rows])

    def known_counts(self, size: int) -> Floats:
        """Of each `size` samples, the last of which may be fewer."""
        stop = -(-len(self) // size) * size
        known = Computed(lambda first, end: power(self.read(first, end - first)) > 0, stop, bool)
        return by_group(lambda groups: groups.sum(axis=1), known, size, 0, stop)

    @cached_property
    def known_count(self) -> int:
        return int(self.known_counts(_FRAME).sum())

    def activity_in(self, first: int, stop: int) -> float:
        if self.activity is None:
            return float(np.count_nonzero(power(self.read(first, stop - first))))
        return float(self.activity[first // _FRAME : stop // _FRAME].sum())

    def __len__(self) -> int:
        return len(self.rows[0])

    def time_at(self, index: Floats | float) -> Floats:
        return np.asarray(self.start_s + np.divide(index, self.rate_hz))

    def without(self, stretches_s: spans.Spans) -> "Features":
        if not len(stretches_s):
            return self
        rows = (LongSeries(self.start_s, self.rate_hz, row) for row in self.rows)
        return replace(self, rows=[zeroed(row, stretches_s).values for row in rows])


def power(rows: Samples) -> Samples:
    """Of each sample, in all channels. It is 0 only where nothing is known."""
    return np.asarray(np.sum(rows.real**2 + rows.imag**2, axis=0))


def longest_stretch(times_s: Floats) -> slice:
    """Of ascending times, between gaps too long to lay a grid over, as after a stamp of 1970."""
    steps_s = np.diff(times_s)
    sizes = steps_s / np.median(steps_s) if len(steps_s) else steps_s
    is_cut = out_of_proportion(sizes, np.arange(len(sizes)), len(times_s))
    edges = np.r_[0, np.flatnonzero(is_cut | (steps_s > _LONGEST_GAP_S)) + 1, len(times_s)]
    longest = int(np.argmax(np.diff(edges)))
    return slice(int(edges[longest]), int(edges[longest + 1]))


def evenly(
    signal: LongSeries, over: LongSeries, band_hz: tuple[float, float], progress: Progress
) -> Sliceable:
    """A signal's band at `RATE_HZ` over another's span; NaN where it has none."""
    low_hz, high_hz = band_hz
    # About twice the rate suits the spline, and whole octaves keep the transforms quick.
    octaves = np.ceil(np.log2(1.9 * RATE_HZ / signal.rate_hz))
    band = band_limited(
        signal,
        lambda hz: fade(hz, low_hz, low_hz / 2) * fade(hz, high_hz, RATE_HZ / 2),
        signal.rate_hz * 2.0**octaves,
        part(progress, 0, 0.6),
    )
    silent_s = _silent_s(signal)

    def sampled(first: int, stop: int) -> Samples:
        times_s = over.start_s + np.arange(first, stop) / RATE_HZ
        return np.where(spans.contains(silent_s, times_s), np.nan, spline_at(band, times_s))

    count = int((len(over.values) - 1) / over.rate_hz * RATE_HZ) + 1
    return kept(sampled, count, np.float32, _CHUNK, part(progress, 0.6, 1))


def _silent_s(signal: LongSeries) -> spans.Spans:
    """Gaps, and seconds of one value: whitening would blow their rounding errors up."""
    count, margin = len(signal.values), int(signal.rate_hz) + 2  # holds any run that counts
    rows = [np.array([(-np.inf, -1), (count, np.inf)])]
    for first in range(0, count, BLOCK):
        values = signal.values[first : first + BLOCK + margin]
        flat = runs(values[1:] == values[:-1])
        flat = flat[np.diff(flat).ravel() > signal.rate_hz]
        rows.append(first + np.r_[runs(~np.isfinite(values)), flat])
    return np.asarray(signal.start_s + spans.union(*rows) / signal.rate_hz)


def whitened(
    signals: Sequence[LongSeries], band_hz: tuple[float, float], progress: Progress
) -> Features:
    """Each frame keeps only its phases (the phase transform of Knapp and Carter 1976).

    Steady lines such as the stride, and loud bursts, then count no more than the small
    irregularities that two sensors share.
    """
    rows, activities = [], []
    for index, signal in enumerate(signals):
        share = step(progress, index, len(signals))
        even = evenly(signal, signals[0], band_hz, part(share, 0, 0.7))
        rows.append(analytic(even, band_hz, whiten=True, progress=part(share, 0.7, 1)))
        activities.append(by_group(_magnitudes, even, _FRAME, 0, len(even)))
    return Features(signals[0].start_s, RATE_HZ, rows, np.sum(activities, axis=0))


def _magnitudes(frames: Samples) -> Samples:
    return np.asarray(np.nansum(np.abs(frames), axis=1))


def analytic(
    values: Sliceable, band_hz: tuple[float, float], whiten: bool, progress: Progress
) -> Sliceable:
    """The band, by overlap-add of short spectra; 0 for NaN."""
    hop, window = _FRAME // _HOPS, scipy.signal.get_window("hann", _FRAME).astype(np.float32)
    hz = scipy.fft.rfftfreq(_FRAME, 1 / RATE_HZ)
    inside = (hz >= band_hz[0]) & (hz <= band_hz[1])

    def added(first: int, stop: int) -> Samples:
        hops = -(-(stop - first) // hop)
        chunk = padded(values, first - _FRAME + hop, (hops + 2 * _HOPS - 2) * hop)
        is_known = np.isfinite(chunk)
        frames = sliding_window_view(np.where(is_known, chunk, 0), _FRAME)[::hop]
        spectra = scipy.fft.rfft(frames * window) * inside
        if whiten:
            spectra /= np.abs(spectra) + np.float32(1e-30)
        quarters = (scipy.fft.ifft(spectra, _FRAME) * window).reshape(-1, _HOPS, hop)
        sums = sum(quarters[_HOPS - 1 - k :][:hops, k] for k in range(_HOPS))
        return np.asarray(np.ravel(sums)[: stop - first] * is_known[_FRAME - hop :][: stop - first])

    return kept(added, len(values), np.complex64, _CHUNK, progress)
