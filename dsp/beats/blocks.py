"""A long signal in overlapping blocks at a modest rate, so that working memory is bounded."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from samebeat.dsp import parallel, spans
from samebeat.dsp.arrays import Bools, Floats, Ints, Samples, between, runs, summed
from samebeat.dsp.beats import butterworth, filters
from samebeat.dsp.beats.spikes import cut_spikes
from samebeat.dsp.lazy import Sliceable
from samebeat.dsp.progress import Progress, silent
from samebeat.dsp.robust import median, running_median
from samebeat.dsp.spans import Spans

Result = TypeVar("Result")

_WORKING_HZ = 100.0  # sharp enough for a QRS complex, and mains hum folds nowhere near one
_BLOCK_S = 3600.0  # some megabytes for each working array
_FEWEST_LONG_BLOCKS, _MOST_LONG_SAMPLES = 12, 2_000_000  # work for every core; 16 MB in an array
_MARGIN_S = 40.0  # several times the reach of the filters and the running levels
_SHORTEST_S = 1.5  # two beats at 80 a minute
_FLAT_S = 2.0  # longer than a clipped pulse or a quiet baseline between beats
_BRIDGED_S = 0.05  # half a QRS complex, so a hole this short cannot hide one
_SILENCE = 1e-18  # only keeps a division finite
_FLICKER_STEPS = 2.5  # a last digit that flickers up and down spans two steps
_STUCK_S = 0.15  # longer than the clipped top of a wide complex
_RAIL_TOLERANCE = 0.005  # of the range: a converter's last digits may still flicker at its limit
_MIN_RAIL_DISTANCE = 0.2  # of the range, from the median: a baseline can be the lowest value too
_SLEW_S = 0.03  # an amplifier's way to its rail and back
_ERROR_CODE_RANGES = 1e5  # so far outside the usual range, single precision keeps 2 digits of it


@dataclass(frozen=True, eq=False)
class Block:
    """Part of a signal, without offset or unit, and with a straight line across what is missing."""

    values: Floats
    rate_hz: float
    start_s: float
    own_s: tuple[float, float]
    """What this block answers for; the rest is context that it shares with its neighbours."""
    dropouts_s: Spans
    """Where the signal is missing or flat."""
    offset: float
    """What was taken off the values, on their new scale."""

    def time_at(self, index: Floats | Ints) -> Floats:
        return np.asarray(self.start_s + index / self.rate_hz)

    def index_at(self, times_s: Floats) -> Floats:
        return (times_s - self.start_s) * self.rate_hz

    def samples(self, duration_s: float) -> int:
        return max(round(duration_s * self.rate_hz), 1)

    def owns(self, times_s: Floats) -> Bools:
        return (times_s >= self.own_s[0]) & (times_s < self.own_s[1])

    def has_signal(self, index: Floats | Ints) -> Bools:
        if not len(self.dropouts_s):
            return np.ones(np.shape(index), bool)
        return ~spans.contains(self.dropouts_s, self.time_at(index))

    def level(self, cells: Samples, size: int, count: int, at: Floats | Ints) -> Floats:
        """A slowly changing level at these samples, from one value for every `size` of them.

        It is the median of `count` cells, dropouts left out. Rows of cells give rows of levels.
        """
        middles = (np.arange(cells.shape[-1]) + 0.5) * size
        if len(self.dropouts_s) and (valid := self.has_signal(middles)).any():
            cells, middles = cells[..., valid], middles[valid]
        levels = np.maximum(running_median(cells, count), _SILENCE, dtype=float)
        rows = [np.interp(at, middles, row) for row in np.atleast_2d(levels)]
        return np.asarray(rows if cells.ndim > 1 else rows[0])

    def band(self, low_hz: float, high_hz: float, dtype: type = np.float32) -> Samples:
        """The signal between two frequencies, without delay."""
        return butterworth.band(self.values, self.rate_hz, low_hz, high_hz, dtype)


@dataclass(frozen=True, eq=False)
class BlockDetection:
    """The beats of a block if the signal has one given polarity."""

    at: Floats
    """Sample numbers in the block."""
    quality: Floats
    """From 0, no better than noise, to 1."""
    votes: Floats
    """How strongly each beat speaks for this polarity, from -1 to 1."""


@dataclass(frozen=True, eq=False)
class BlockedSignal:
    """Its blocks have a rate of 100 Hz up to twice that.

    For an ECG, stretches at the `rails` can count as missing, and pacemaker `spikes` be cut out.
    `long` blocks take up to two hours. That suits work of many short NumPy calls, between which
    threads wait for the GIL.
    """

    values: Sliceable
    rate_hz: float
    rails: bool = False
    spikes: bool = False
    long: bool = False

    @property
    def count(self) -> int:
        hours = len(self.values) / self.rate_hz / _BLOCK_S
        fewest = max(hours / 2, _FEWEST_LONG_BLOCKS, len(self.values) / _MOST_LONG_SAMPLES)
        return max(round(min(hours, fewest) if self.long else hours), 1)

    def each(
        self,
        work: Callable[[Block], Result],
        numbers: Sequence[int] | None = None,
        progress: Progress = silent,
    ) -> list[Result]:
        """What `work` makes of all blocks, or of these, as far as they hold any signal."""

        def on_block(number: int) -> list[Result]:
            return [work(block)] if (block := self._block(number)) else []

        results: list[Result] = []
        numbers = range(self.count) if numbers is None else numbers
        parallel.blocks(on_block, numbers, results.extend, progress)
        return results

    def holding(self, times_s: Floats) -> list[int]:
        """The numbers of the blocks that own any of these times."""
        edges_s = [self._first(number) / self.rate_hz for number in range(1, self.count)]
        return [int(number) for number in np.unique(np.searchsorted(edges_s, times_s, "right"))]

    @property
    def _down(self) -> int:
        return max(int(self.rate_hz / _WORKING_HZ), 1)

    def _first(self, number: int) -> int:
        return len(self.values) // self._down * number // self.count * self._down

    def _block(self, number: int) -> Block | None:
        rate_hz, down = self.rate_hz, self._down
        first, stop = self._first(number), self._first(number + 1)
        margin = round(_MARGIN_S * rate_hz / down) * down
        begin = max(first - margin, 0)
        part = self.values[begin : stop + margin]
        part = summed(cut_spikes(part, rate_hz)[0] if self.spikes else part, down)
        if len(part) < _SHORTEST_S * rate_hz / down:
            return None
        start_s = (begin + (down - 1) / 2) / rate_hz
        dropouts, size = _bridge(part, rate_hz / down, self.rails)
        if not size > 0:
            return None
        offset = float(part[0]) / size
        part -= part[0]
        part *= 1 / size
        up = int(np.ceil(_WORKING_HZ / rate_hz))
        own_s = (
            first / rate_hz if number else -np.inf,
            stop / rate_hz if number < self.count - 1 else np.inf,
        )
        dropouts_s = start_s + (dropouts - 0.5) * down / rate_hz
        part = filters.interpolated(part, up)
        return Block(part, rate_hz * up / down, start_s, own_s, dropouts_s, offset)


def for_each_beat(
    values: Sliceable,
    rate_hz: float,
    beats_s: Floats,
    measure: Callable[[Block, Floats], Floats],
    *,
    rails: bool = False,
    spikes: bool = False,
    most_blocks: int = 0,
) -> Floats:
    """What `measure` makes of each beat's place in its block; NaN where there is no signal.

    With `most_blocks`, only so many are measured, which are spread over the beats.
    """
    results = np.full(len(beats_s), np.nan)

    def fill(block: Block) -> None:
        span_s = block.time_at(np.array([-1.0, len(block.values)]))
        near = np.r_[between(beats_s, *span_s)]
        near = near[block.has_signal(block.index_at(beats_s[near]))]
        if (own := block.owns(beats_s[near])).any():
            results[near[own]] = measure(block, block.index_at(beats_s[near]))[own]

    signal = BlockedSignal(values, rate_hz, rails, spikes)
    numbers = signal.holding(beats_s)
    signal.each(fill, numbers[:: -(-len(numbers) // most_blocks) or 1] if most_blocks else numbers)
    return results


def _bridge(values: Floats, rate_hz: float, rails: bool) -> tuple[Ints, float]:
    """Draw lines across missing and flat samples, in place.

    Returns the longer runs of them, and the range of the rest.
    """
    with np.errstate(invalid="ignore", over="ignore"):
        missing = _flat(values, round(_FLAT_S * rate_hz))
        low, high = _extremes(values, missing)
        if not np.isfinite([low, high]).all():
            missing |= ~np.isfinite(values)
            low, high = _extremes(values, missing)
        least, most = _limits_of_signal(values, missing)
        if low < least or high > most:
            missing |= (values < least) | (values > most)
            low, high = _extremes(values, missing)
        if rails and low < high and _mark_rails(values, missing, low, high, rate_hz):
            low, high = _extremes(values, missing)
    if not missing.any():
        return np.empty((0, 2), np.int64), high - low
    holes = runs(missing)
    if len(ends := np.setdiff1d(holes - [1, 0], [-1, len(values)]).astype(int)):
        values[missing] = np.interp(np.flatnonzero(missing), ends, values[ends])
    return holes[holes[:, 1] - holes[:, 0] > _BRIDGED_S * rate_hz], high - low


def _extremes(values: Floats, missing: Bools) -> tuple[float, float]:
    known = values[~missing] if missing.any() else values
    return (float(known.min()), float(known.max())) if len(known) else (0.0, 0.0)


def _flat(values: Floats, length: int) -> Bools:
    """Where for `length` samples the value stands still, or only its last digit flickers."""
    flat = np.zeros(len(values), bool)
    same = values[1:] == values[:-1]
    for first, last in _long_runs(same, length):
        flat[first : last + 1] = True
    if np.count_nonzero(same[1:] > same[:-1]) + same[0] > 5:  # values repeat, so they are coarse
        cells = values[: len(values) // length * length].reshape(-1, length)
        # The least step of a few samples is no smaller than that of all, which most cells exceed.
        few = np.ptp(np.ascontiguousarray(cells[:, :: length // 8 + 1].T), axis=0)
        near = np.flatnonzero(few < _FLICKER_STEPS * _least_step(values[: 16 * length]))
        if len(near):
            flickers = np.ptp(cells[near], axis=1) < _FLICKER_STEPS * _least_step(values)
            flat[: cells.size].reshape(-1, length)[near[flickers]] = True
    return flat


def _least_step(values: Floats) -> float:
    steps = np.abs(np.diff(values))
    return float(steps.min(where=steps > 0, initial=np.inf))


def _long_runs(mask: Bools, length: int) -> Ints:
    """Those of at least this length. Nearly always a glance at a few samples rules them out."""
    glance = mask[:: max(length // 4, 1)].copy()
    if length >= 4 and not np.any(glance[:-3] & glance[1:-2] & glance[2:-1] & glance[3:]):
        return np.empty((0, 2), np.int64)
    found = runs(mask)
    return found[found[:, 1] - found[:, 0] >= length]


def _mark_rails(values: Floats, missing: Bools, low: float, high: float, rate_hz: float) -> bool:
    """Mark as missing where the signal stays at its highest or its lowest value, if anywhere.

    The way there and back is marked too.
    """
    known = values[~missing] if missing.any() else values
    usual, found = median(known[:: len(known) // 1000 + 1]), False
    tolerance, slew = _RAIL_TOLERANCE * (high - low), round(_SLEW_S * rate_hz)
    for rail in (low, high):
        if abs(rail - usual) > _MIN_RAIL_DISTANCE * (high - low):
            there = values <= low + tolerance if rail == low else values >= high - tolerance
            for first, stop in _long_runs(there, int(np.ceil(_STUCK_S * rate_hz))):
                missing[max(first - slew, 0) : stop + slew] = found = True
    return found


def _limits_of_signal(values: Floats, missing: Bools) -> tuple[float, float]:
    """Beyond them lie codes for an error, such as 1e30, beside which it would round to nothing."""
    # The usual range is from the 2nd to the 98th percentile, of a sample with a prime stride.
    stride = 17 if len(values) < 100_000 or missing.any() else 127
    some = np.sort(values[::stride][~missing[::stride]])
    low, high = some[[len(some) // 50, -len(some) // 50]] if len(some) > 100 else (0.0, 0.0)
    reach = _ERROR_CODE_RANGES * (high - low) or np.inf
    return low - reach, high + reach
