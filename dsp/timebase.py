"""When each sample was taken, without storing a time for each."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy
from numpy.typing import ArrayLike

from samebeat.dsp.arrays import Bools, Floats, Ints, Samples, between, piecewise_linear
from samebeat.dsp.lazy import Resampled, Sliceable
from samebeat.dsp.spans import Spans

GAP_PERIODS = 1.5
"""A step of more than this many sample periods is a gap: nearer to two than to one."""

BRIDGED_S = 0.12
"""A gap up to this long cannot hide a heartbeat, so it may be interpolated."""

EVEN_TOLERANCE = 0.02
"""Steps within this share of the period count as even: more than any clock drifts."""

SHORTEST_READING_STEP_S = 0.2
"""Below 5 Hz, rows are usually events or summaries, whose uneven times are real."""

_MOST_FILLED_RATIO = 300  # to the samples that a gap joins on: two days, for ten minutes of them
_LONGEST_FILL_S = 10.0  # longer than any beat interval, and a gap of days costs no memory
# Between readings, a gap is longer than two lost ones explain, and than a watch waits when it
# writes only changes. The steps around it are the measure, as a watch slows down at rest.
_READING_GAP_STEPS, _SHORTEST_READING_GAP_S = 3.5, 10.0
_STEPS_AROUND, _LONG_STEP_PERCENTILE = 21, 75


@dataclass(frozen=True, eq=False)
class Timebase:
    """Sample number to seconds, linear between knots.

    An even recording has two knots, a gap is two knots on neighbouring samples, and an uneven
    recording has one for each sample. Both arrays ascend strictly, from sample 0 to the last.
    """

    knot_index: Floats
    knot_s: Floats
    rate_hz: float
    """The measured rate, gaps left out."""
    smoothed: bool = False
    """The file's own stamps were rough, so these times are steadier than the file says."""
    readings: bool = False
    """The samples come when the device sees fit, so only a far longer step than usual is a gap."""

    @classmethod
    def even(cls, count: int, rate_hz: float, start_s: float = 0.0) -> "Timebase":
        index = np.unique([0.0, count - 1.0]) if count else np.empty(0)
        return cls(index, start_s + index / rate_hz, rate_hz)

    @classmethod
    def from_times(cls, times_s: Floats, tolerance_s: float = 1e-9) -> "Timebase":
        """Strictly ascending times as they are, with knots only where the step changes."""
        if len(times_s) < 2:
            return cls(np.arange(float(len(times_s))), times_s, 1.0)
        steps_s = np.diff(times_s)
        rate_hz = 1 / float(np.mean(steps_s[steps_s <= GAP_PERIODS * np.median(steps_s)]))
        knots = np.flatnonzero(np.r_[True, np.abs(np.diff(steps_s)) > tolerance_s, True])
        return cls(knots.astype(float), times_s[knots], rate_hz)

    def as_readings(self) -> "Timebase":
        """The same times, with the gaps and the rate of readings. A fast signal stays as it is."""
        if self.readings or len(self) < 2 or self.rate_hz * SHORTEST_READING_STEP_S > 1:
            return self
        loose = replace(self, readings=True)
        if not len(self.gaps_s):
            return loose
        held_s = np.ptp(self.knot_s) - np.diff(loose.gaps_s).sum()
        return replace(loose, rate_hz=float((len(self) - 1 - len(loose.gaps_s)) / held_s))

    def __len__(self) -> int:
        return int(self.knot_index[-1]) + 1 if len(self.knot_index) else 0

    @property
    def span_s(self) -> tuple[float, float]:
        """The times of the first and the last sample."""
        return (float(self.knot_s[0]), float(self.knot_s[-1])) if len(self) else (0.0, 0.0)

    def time_at(self, index: ArrayLike) -> Floats:
        """Seconds at sample numbers, which may be fractional."""
        return piecewise_linear(np.asarray(index, float), self.knot_index, self.knot_s)

    def index_at(self, times_s: ArrayLike) -> Floats:
        """Fractional sample numbers, held at the first and the last."""
        return np.asarray(np.interp(np.asarray(times_s, float), self.knot_s, self.knot_index))

    def times(self, first: int = 0, stop: int | None = None) -> Floats:
        index = np.arange(first, len(self) if stop is None else stop, dtype=float)
        return self.time_at(index) if len(index) else index

    def between(self, start_s: float, end_s: float) -> slice:
        """The samples of a stretch, with the one before and the one after."""
        if not len(self):
            return slice(0, 0)
        first, last = self.index_at([start_s, end_s])
        return slice(int(first), int(np.ceil(last)) + 1)

    def part(self, samples: slice) -> "Timebase":
        """The time base of `values[samples]`."""
        first, stop, _ = samples.indices(len(self))
        if stop <= first:
            return Timebase.even(0, self.rate_hz)
        inner = self.knot_index[between(self.knot_index, first, stop - 1)]
        index = np.unique(np.r_[first, inner, stop - 1])
        return replace(self, knot_index=index - first, knot_s=self.time_at(index))

    def shifted(self, by_s: float) -> "Timebase":
        return replace(self, knot_s=self.knot_s + by_s)

    @cached_property
    def periods(self) -> Floats:
        """The step from sample to sample between each two knots, in mean sample periods."""
        return np.diff(self.knot_s) / np.diff(self.knot_index) * self.rate_hz

    @cached_property
    def gap_after(self) -> Ints:
        """The last sample before each gap."""
        if self.readings and len(self) > 1:
            return _gaps_between_readings(np.diff(self.times()))
        gaps = (self.periods > GAP_PERIODS) & (np.diff(self.knot_index) == 1)
        return np.asarray(self.knot_index[:-1][gaps], np.int64)

    @cached_property
    def gaps_s(self) -> Spans:
        """From the last sample before each gap to the first after it."""
        if not len(self.gap_after):
            return np.empty((0, 2))
        return self.time_at(self.gap_after[:, None] + [0, 1])

    @cached_property
    def breaks_s(self) -> Spans:
        """The gaps that are long enough to hide a heartbeat."""
        return self.gaps_s[np.diff(self.gaps_s).ravel() > BRIDGED_S]

    def evenly(self, values: Samples) -> tuple[Samples, "Timebase"]:
        """The values as filters and detectors need them: evenly spaced, NaN in the breaks.

        Long breaks are shortened, so read true times from the time base that comes back.
        """
        even, grid = self.evenly_by_block(values)
        return even[:], grid

    def evenly_by_block(self, values: Sliceable) -> tuple[Sliceable, "Timebase"]:
        """As `evenly`, but each part is computed only when it is asked for."""
        if np.all(np.abs(self.periods - 1) < EVEN_TOLERANCE):
            return values, self
        period_s = 1 / self.rate_hz
        starts_s = np.r_[self.knot_s[0], self.breaks_s[:, 1]]
        ends_s = np.r_[self.breaks_s[:, 0], self.knot_s[-1]]
        counts = np.round((ends_s - starts_s) / period_s) + 1
        fills = np.round(np.minimum(starts_s[1:] - ends_s[:-1], _LONGEST_FILL_S) / period_s) - 1
        firsts = np.r_[0, np.cumsum(counts[:-1] + np.maximum(fills, 1))]
        index, unique = np.unique(np.c_[firsts, firsts + counts - 1], return_index=True)
        grid = Timebase(index, np.c_[starts_s, ends_s].ravel()[unique], self.rate_hz)
        holes = np.c_[(firsts + counts)[:-1], firsts[1:]].astype(np.int64)

        def places(first: int, stop: int) -> Floats:
            return self.index_at(grid.times(first, stop))

        return Resampled(values, len(grid), places, holes), grid


def out_of_proportion(sizes: Floats, after: Ints, count: int) -> Bools:
    """The gaps that are not worth filling, for how few of `count` samples lie on one side.

    Each has a size in samples, and comes `after` a sample's number.
    """
    beyond = np.minimum(after + 1, count - after - 1)
    return np.asarray(sizes > np.maximum(_MOST_FILLED_RATIO * beyond, count))


def _gaps_between_readings(steps_s: Floats) -> Ints:
    long_s = scipy.ndimage.percentile_filter(steps_s, _LONG_STEP_PERCENTILE, _STEPS_AROUND)
    longest_s = np.maximum(_READING_GAP_STEPS * long_s, _SHORTEST_READING_GAP_S)
    return np.flatnonzero(steps_s > longest_s)
