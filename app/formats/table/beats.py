"""A table read as a list of beats or of intervals."""

from dataclasses import replace

import numpy as np

from samebeat.app.core.errors import ChoiceNeeded, InputError
from samebeat.app.core.wording import counted
from samebeat.app.formats import beat_classes, beat_lists
from samebeat.app.formats.options import SECONDS_PER_UNIT, ImportOptions, required_rate_hz
from samebeat.app.formats.source import SourceFile
from samebeat.app.formats.table.beat_columns import JUDGED_ROWS, SHORTEST_S, interval_unit
from samebeat.app.formats.table.clock import (
    typical_step,
    unix_unit,
)
from samebeat.app.formats.table.columns import Column, Stamps, Table
from samebeat.app.formats.table.stamps import numeric_stamps, text_stamps
from samebeat.app.formats.table.time_units import (
    evident_unit,
    seconds_per,
    stated_unit,
)
from samebeat.app.model.recording import Recording
from samebeat.dsp.arrays import Floats
from samebeat.dsp.spans import union
from samebeat.dsp.timing import lost_before_s, stray_stamps

_SAME_INTERVAL_S, _AGREEING_SHARE = 0.005, 0.6
"""Rows are stamped at their beats if most steps equal the intervals, but for rounding. Times of
arrival are off by far more."""
_SLIP_S = 1.0
"""More than a beat's stamp and its interval can differ by rounding or by an artefact's edit."""


def from_intervals(
    source: SourceFile, table: Table, column: Column, clocks: list[Column], options: ImportOptions
) -> Recording:
    """A row's class is that of the beat that ends its interval, or of the one at its time."""
    unit = stated_unit(column) or interval_unit(column.first_numbers(JUDGED_ROWS))
    unit = unit or options.time_unit
    if options.time_unit == "samples" and not stated_unit(column):
        unit = "samples"
    if unit is None:
        cause = f"the intervals in {column.title} have no unit"
        raise ChoiceNeeded(source.path, cause, "time_unit")
    source.interpretation.append(f"intervals from {column.title} in {unit}")
    per_second = (
        required_rate_hz(options, source.path)
        if unit == "samples"
        else 1 / seconds_per(unit, column)
    )
    intervals_s = column.numbers.astype(np.float64) / per_second
    intervals_s[np.isinf(intervals_s)] = np.nan
    clocks = [clock for clock in clocks if clock is not column]
    if not clocks:
        recording = beat_lists.from_intervals(source, intervals_s, table=table)
        return replace(recording, format="List of intervals")
    options = _with_unit_of_sum(clocks[0], intervals_s, options)
    stamps = beat_stamps(source, clocks, options, known_beats=True)
    steps_s = np.diff(stamps.seconds)
    is_reversed = np.any(steps_s < 0) and not np.any(steps_s > 0)
    if is_reversed and not source.keeps_fault("The newest interval is taken for the first"):
        source.warn("The rows run from the newest to the oldest, and were reversed.")
        rows = np.arange(len(table))[::-1]
        table = replace(table, columns=tuple(column.rows(rows) for column in table.columns))
        clocks, intervals_s = [clock.rows(rows) for clock in clocks], intervals_s[rows]
        stamps = beat_stamps(source, clocks, options, known_beats=True)
    between_s = _between_rows_s(stamps.seconds, intervals_s)
    if between_s is not None and (arrivals := _telling_arrivals(source, clocks, stamps, options)):
        stamps, between_s = arrivals, None
    if between_s is None:
        recording = beat_lists.from_intervals(source, intervals_s, stamps.seconds, table)
        return replace(recording, start=stamps.start, format="List of intervals")
    times_s = _without_slips(source, stamps.seconds, between_s)
    lost = np.flatnonzero(~(np.diff(times_s) - between_s <= SHORTEST_S) & np.isfinite(between_s))
    known = np.flatnonzero(np.isfinite(times_s))
    around = np.c_[np.searchsorted(known, lost, "right") - 1, np.searchsorted(known, lost + 1)]
    gaps_s = union(times_s[known[around[(around[:, 0] >= 0) & (around[:, 1] < len(known))]]])
    recording = replace(beat_lists.from_times(source, times_s), beat_gaps_s=gaps_s)
    recording = beat_classes.with_table(recording, times_s, table)
    return replace(recording, start=stamps.start, format="List of beats")


def _with_unit_of_sum(clock: Column, intervals_s: Floats, options: ImportOptions) -> ImportOptions:
    """Times that come in batches show no pace of a heart, but they span the intervals' sum."""
    if not clock.is_numeric or options.time_unit or options.rate_hz:
        return options
    step = typical_step(clock.first_numbers(JUDGED_ROWS)) / np.nanmedian(intervals_s[:JUDGED_ROWS])
    units = (unit for unit in ("s", "ms", "us", "ns") if 0.8 < step * SECONDS_PER_UNIT[unit] < 1.25)
    return replace(options, time_unit=next(units, None))


def _between_rows_s(times_s: Floats, intervals_s: Floats) -> Floats | None:
    """The interval from each row to the next, if the rows are stamped at their beats."""
    for between_s in (intervals_s[1:], intervals_s[:-1]):
        agree = np.abs(np.diff(times_s) - between_s) < _SAME_INTERVAL_S
        if len(agree) and agree.mean() > _AGREEING_SHARE:
            return between_s
    return None


def _telling_arrivals(
    source: SourceFile, clocks: list[Column], beats: Stamps, options: ImportOptions
) -> Stamps | None:
    """Another clock, if the first only sums the intervals and so hides dropouts that it shows."""
    others = [column for column in clocks[1:] if not column.is_numeric or unix_unit(column)]
    if not (others and clocks[0].is_numeric) or options.time_column:
        return None
    try:
        arrivals = beat_stamps(source.aside(), others, options, known_beats=True)
    except InputError:
        return None
    hidden = lost_before_s(arrivals.seconds, np.diff(beats.seconds, prepend=beats.seconds[0])).any()
    if not hidden or source.keeps_fault("Dropouts in the intervals are closed up"):
        return None
    return beat_stamps(source, others, options, known_beats=True)


def _without_slips(source: SourceFile, times_s: Floats, between_s: Floats) -> Floats:
    """Beats cannot go back in time, so where their stamps do, the intervals hold."""
    slips_s = np.nan_to_num(np.diff(times_s) - between_s)
    back = np.flatnonzero((np.diff(times_s) < 0) & np.isfinite(between_s))
    ordered = np.unique(times_s, return_index=True)[1]
    joins = np.flatnonzero(np.diff(ordered) != 1)
    usual_s = np.abs(np.diff(times_s[ordered]))[joins]
    # Rows that are merely misplaced or repeated fit their intervals again once sorted.
    listed_s = between_s[np.c_[ordered[joins], ordered[joins + 1] - 1].clip(0, len(between_s) - 1)]
    fit = np.abs(listed_s - usual_s[:, None]).min(axis=1, initial=np.inf) < _SAME_INTERVAL_S
    is_misplaced = not len(joins) or fit.mean() > 0.5
    mended = np.zeros(len(slips_s), bool)
    if len(back) and not is_misplaced and not source.keeps_fault("Beats that step back are sorted"):
        strays = stray_stamps(times_s)
        mended[np.r_[back, strays - 1, strays]] = True
        source.warn(
            f"The times step back in {counted(len(back), 'place')}. The intervals were followed."
        )
    if (short := (slips_s < -_SLIP_S) & ~mended & (np.diff(times_s) > 0)).any():
        source.warn(
            f"In {counted(int(short.sum()), 'place')} an interval is up to "
            f"{-slips_s[short].min():.1f} s longer than its step in time. The times were followed."
        )
    return np.asarray(times_s - np.r_[0, np.cumsum(slips_s * mended)])


def beat_stamps(
    source: SourceFile, columns: list[Column], options: ImportOptions, known_beats: bool = False
) -> Stamps:
    """The times in the first column. Another may hold their dates."""
    column = columns[0]
    if not column.is_numeric:
        source.interpretation.append(f"times from {column.title}")
        return _unguessed(text_stamps(columns, options, source))
    known = column.first_numbers(JUDGED_ROWS)
    unit = evident_unit(column, options)
    # Whole numbers may be milliseconds or sample numbers; nothing in them tells which.
    if unit is None and (known_beats or np.any(known % 1)):
        unit = interval_unit(np.diff(known)[np.diff(known) > 0])
    if unit is None and not options.rate_hz:
        cause = "it seems to list beats by sample number, but states no sampling rate (1000 for ms)"
        raise ChoiceNeeded(source.path, cause, "rate_hz")
    source.interpretation.append(f"times from {column.title} in {unit or 'samples'}")
    return _unguessed(numeric_stamps(column, unit or "samples", options, source))


def _unguessed(stamps: Stamps) -> Stamps:
    """A sample lies in line with its neighbours, but a beat does not."""
    seconds = np.where(np.isinf(stamps.seconds), np.nan, stamps.seconds)
    seconds[stamps.guessed] = np.nan
    return replace(stamps, seconds=seconds)
