"""The time base behind a row of stamps, and an account of what was mended."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from samebeat.dsp.arrays import Floats, Ints
from samebeat.dsp.timebase import GAP_PERIODS, Timebase
from samebeat.dsp.timing.anchors import BLOCK, Anchors, StampsStandStill, find_anchors, some
from samebeat.dsp.timing.breaks import Breaks, find_breaks
from samebeat.dsp.timing.polyline import corners, least_squares, simplified

_EXACT_S = 1e-6  # Unix seconds in float64 are rounded to a quarter of this
_CLOSE_PERIODS = 0.01
_SLOWEST_STEADY_PERIOD_S = 0.2
_CELL = 16
_MOST_CELLS = 30_000


@dataclass(frozen=True)
class Timing:
    timebase: Timebase
    notes: tuple[str, ...] = ()
    """Sentences on whatever was not taken as the stamps state it."""


def fit_timebase(stamps_s: Floats, nominal_hz: float | None = None) -> Timing:
    """One stamp for each sample, NaN where it has none. The times stay on the stamps' clock.

    Raises `StampsStandStill` if they do not advance and there is no nominal rate to use instead.
    """
    count = len(stamps_s)
    if count > 1 and _is_even(stamps_s):
        rate_hz = float(f"{(count - 1) / (stamps_s[-1] - stamps_s[0]):.13g}")
        even = Timebase(np.array([0.0, count - 1]), stamps_s[[0, -1]], rate_hz)
        return Timing(even, tuple(_rate_notes(even, nominal_hz)))
    if count < 2 or not np.fmax.reduce(stamps_s) > np.fmin.reduce(stamps_s):
        return _unstamped(stamps_s, nominal_hz)
    anchors = find_anchors(stamps_s, nominal_hz)
    breaks = find_breaks(anchors)
    stalled = len(breaks.stalls)
    if stalled:
        anchors = _without(anchors, breaks.stalls)
        breaks = find_breaks(anchors)
    if len(breaks.resets):
        anchors = _carried_on(anchors, breaks.resets)
    if len(anchors.index) == count and _are_true(anchors):
        timebase, notes = _as_stamped(anchors, breaks), []
    else:
        timebase = _smoothed(anchors, breaks, stamps_s)
        notes = [*_mending_notes(stamps_s, anchors, timebase)]
        timebase = replace(timebase, smoothed=bool(notes))
    if stalled:
        notes.append(
            f"Stamps that came late and then caught up were ignored in {stalled:,} places."
        )
    notes += [*_break_notes(anchors, breaks, timebase), *_rate_notes(timebase, nominal_hz)]
    return Timing(timebase, tuple(notes))


def exact_timebase(times_s: Floats) -> Timebase:
    """Ascending times that need no mending, to within a tenth of a microsecond."""
    if len(times_s) < 2:
        return Timebase.from_times(times_s)
    steps_s = np.diff(times_s)
    gaps = np.flatnonzero(steps_s > GAP_PERIODS * np.median(some(steps_s)))
    knots = simplified(times_s, np.unique(np.r_[0, gaps, gaps + 1, len(steps_s)]), 2e-8)
    return _timebase(knots.astype(float), times_s[knots], gaps, gaps[:0])


def _is_even(stamps_s: Floats) -> bool:
    period_s = (stamps_s[-1] - stamps_s[0]) / (len(stamps_s) - 1)
    if not 0 < period_s < np.inf:
        return False
    ramp_s = np.arange(min(BLOCK, len(stamps_s))) * period_s
    for first in range(0, len(stamps_s), BLOCK):
        block_s = stamps_s[first : first + BLOCK]
        errors_s = block_s - (stamps_s[0] + first * period_s) - ramp_s[: len(block_s)]
        if not np.abs(errors_s).max() <= min(_EXACT_S, 0.1 * period_s):
            return False
    return True


def _unstamped(stamps_s: Floats, nominal_hz: float | None) -> Timing:
    known = np.flatnonzero(np.isfinite(stamps_s))
    if len(stamps_s) > 1 and not nominal_hz:
        raise StampsStandStill
    rate_hz = nominal_hz or 1.0
    start_s = float(stamps_s[known[0]] - known[0] / rate_hz) if len(known) else 0.0
    note = f"The time stamps do not advance, so the samples were spaced at {rate_hz:g} Hz."
    return Timing(Timebase.even(len(stamps_s), rate_hz, start_s), (note,) * (len(stamps_s) > 1))


def _without(anchors: Anchors, stretches: Ints) -> Anchors:
    kept = np.ones(len(anchors.index), bool)
    for first, stop in stretches:
        kept[first:stop] = False
    return replace(anchors, index=anchors.index[kept], times_s=anchors.times_s[kept])


def _carried_on(anchors: Anchors, resets: Ints) -> Anchors:
    jumps_s = np.zeros(len(anchors.index))
    jumps_s[resets + 1] = anchors.lag_s(resets) - anchors.lag_s(resets + 1)
    return replace(anchors, times_s=anchors.times_s + np.cumsum(jumps_s))


def _are_true(anchors: Anchors) -> bool:
    """Whether the stamps are the times of sampling: steady, or uneven unlike jitter."""
    period_s, shortest_s = anchors.period_s, anchors.period_s + anchors.excess_s.min()
    if shortest_s <= 1e-4 * period_s:
        return False
    if period_s > _SLOWEST_STEADY_PERIOD_S or len(anchors.index) < _CELL:
        return True
    if anchors.jitter_s < 1.01 * anchors.rounding_s:
        return False
    if anchors.jitter_s < _CLOSE_PERIODS * period_s:
        return bool(shortest_s > 0.5 * period_s)
    # Jitter makes a short step follow a long one, for a correlation of -0.5.
    excess_s = np.clip(some(anchors.excess_s), -2 * period_s, 2 * period_s)
    excess_s = excess_s - excess_s.mean()
    return bool(excess_s[1:] @ excess_s[:-1] > -0.1 * (excess_s @ excess_s)) and (
        np.std(np.cumsum(excess_s[:2000])) > period_s
    )


def _as_stamped(anchors: Anchors, breaks: Breaks) -> Timebase:
    period_s, last = anchors.period_s, len(anchors.index) - 1
    tolerance_s = min(_CLOSE_PERIODS * period_s, 1e-4)
    long = np.flatnonzero(anchors.excess_s > (GAP_PERIODS - 1) * period_s)
    long = long[np.searchsorted(breaks.other_rate.ravel(), long, "right") % 2 == 0]
    forced = np.unique(np.r_[0, long, long + 1, last])
    knots = simplified(anchors.lag_s(), forced, tolerance_s)
    return _timebase(knots.astype(float), anchors.times_s[knots], breaks.gaps, breaks.other_rate)


def _smoothed(anchors: Anchors, breaks: Breaks, stamps_s: Floats) -> Timebase:
    """Straight pieces through the stamps, bent only where their jitter cannot explain them."""
    period_s = anchors.period_s
    noise_s = max(anchors.jitter_s, 2.5 * breaks.sway_s)
    index, lag_s, bends = _bends(anchors, breaks.gaps, _CELL, 0.8 * noise_s)
    if len(bends) > 4 + len(index) / 10 and anchors.excess_s.min() > -period_s:
        # The pace itself is uneven, as with a phone's camera, so the stamps are followed closely.
        index, lag_s, bends = _bends(anchors, breaks.gaps, _CELL // 4, 0.3 * noise_s)
    gap_after = _samples_before_gaps(anchors, breaks.gaps)
    ends = np.r_[0, gap_after, gap_after + 1, len(stamps_s) - 1]
    knots = np.unique(np.r_[ends, np.round(index[bends])]).astype(float)
    joined = ~np.isin(knots[:-1], gap_after)
    knot_s = least_squares(index, lag_s, knots, joined) + knots * period_s
    least_s = 0.05 * period_s * knots
    knot_s = np.maximum.accumulate(knot_s - least_s) + least_s
    return _timebase(knots, knot_s, gap_after, anchors.index[breaks.other_rate])


def _bends(anchors: Anchors, gaps: Ints, cell: int, noise_s: float) -> tuple[Floats, Floats, Ints]:
    index, lag_s, run = _cells(anchors, gaps, cell)
    firsts = np.flatnonzero(np.diff(run, prepend=-1))
    forced = np.union1d(firsts, np.r_[firsts[1:] - 1, len(run) - 1])
    tolerance_s = max(_CLOSE_PERIODS * anchors.period_s, noise_s)
    return index, lag_s, np.setdiff1d(corners(index, lag_s, forced, tolerance_s), forced)


def _cells(anchors: Anchors, gaps: Ints, cell: int) -> tuple[Floats, Floats, Ints]:
    """The place, level and run of each few anchors, free of stray stamps."""
    edges = np.r_[0, gaps + 1, len(anchors.index)]
    lengths = np.diff(edges)
    counts = -(-lengths // max(cell, len(anchors.index) // _MOST_CELLS))
    run = np.repeat(np.arange(len(counts)), counts)
    number = np.arange(len(run)) - (np.cumsum(counts) - counts)[run]
    first, stop = (edges[run] + (number + k) * lengths[run] // counts[run] for k in (0, 1))
    size = np.minimum(stop - first, cell)
    members = first[:, None] + np.arange(cell) * size[:, None] // cell
    lags_s = anchors.lag_s(members)
    middle_s = np.median(lags_s, axis=1, keepdims=True)
    close = np.abs(lags_s - middle_s) <= 2 * anchors.jitter_s
    level_s = np.where(close, lags_s, middle_s).mean(axis=1)
    return anchors.index[members].mean(axis=1), level_s, run


def _samples_before_gaps(anchors: Anchors, gaps: Ints) -> Ints:
    """A burst is stamped at its end; any other stamp opens the samples that follow it."""
    closing = anchors.stamping in ("bursts", "closing")
    return anchors.index[gaps] if closing else anchors.index[gaps + 1] - 1


def _timebase(knots: Floats, knot_s: Floats, gap_after: Ints, other_rate: Ints) -> Timebase:
    slower = np.searchsorted(other_rate.ravel(), knots[:-1], "right") % 2 == 1
    steady = ~(np.isin(knots[:-1], gap_after) | slower)
    steady |= ~steady.any()
    rate_hz = np.diff(knots)[steady].sum() / np.diff(knot_s)[steady].sum()
    return Timebase(knots, knot_s, float(rate_hz))


def _mending_notes(stamps_s: Floats, anchors: Anchors, timebase: Timebase) -> Iterator[str]:
    bursts = anchors.stamping == "bursts"
    sparse = len(anchors.index) < len(stamps_s)
    counts = {
        "repeat": 0 if bursts else np.count_nonzero(stamps_s[1:] == stamps_s[:-1]),
        "step back": np.count_nonzero(stamps_s[1:] < stamps_s[:-1]),
    }
    faults = [f"{count:,} {fault}" for fault, count in counts.items() if count]
    every = max(len(anchors.index) // 50_000, 1) | 1
    moved_s = np.abs(timebase.time_at(anchors.index[::every]) - anchors.times_s[::every])
    unremarkable_s = anchors.period_s * (0.5 if sparse else 0.1)
    if faults or bursts or moved_s.max() > unremarkable_s:
        how = "come in bursts" if bursts else "are rounded or jittered"
        yield (
            f"The time stamps {how}{' (' + ', '.join(faults) + ')' if faults else ''}. The samples "
            f"were spaced steadily at {timebase.rate_hz:.6g} Hz, on average "
            f"{_span(float(moved_s.mean()))} and at most {_span(float(moved_s.max()))} from them."
        )


def _break_notes(anchors: Anchors, breaks: Breaks, timebase: Timebase) -> Iterator[str]:
    def when(anchor: int) -> str:
        return f"{float(timebase.time_at(anchors.index[anchor])) - timebase.span_s[0]:.1f} s"

    if count := len(breaks.resets):
        yield (
            f"The clock jumps back {'once' if count == 1 else f'{count:,} times, first'} after "
            f"{when(breaks.resets[0])}. The samples were joined there; any pause is unknown."
        )
    if len(breaks.other_rate):
        first, last = breaks.other_rate[0]
        yield f"From {when(first)} to {when(last)} the stamps show a much lower rate."
    if count := len(timebase.gaps_s):
        lengths_s = np.diff(timebase.gaps_s).ravel() - 1 / timebase.rate_hz
        yield (
            f"There is a gap of {_span(lengths_s[0])}."
            if count == 1
            else f"There are {count:,} gaps of {_span(lengths_s.sum())} in all; the longest is "
            f"{_span(lengths_s.max())}."
        )


def _rate_notes(timebase: Timebase, nominal_hz: float | None) -> Iterator[str]:
    if nominal_hz and abs(timebase.rate_hz / nominal_hz - 1) > 0.02:
        yield f"The time stamps show {timebase.rate_hz:.5g} Hz, not the stated {nominal_hz:g} Hz."


def _span(seconds: float) -> str:
    return f"{1e3 * seconds:.3g} ms" if seconds < 0.9995 else f"{seconds:,.1f} s"
