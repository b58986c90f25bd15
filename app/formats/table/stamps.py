"""A column of times as seconds from a start."""

import re
from dataclasses import replace
from datetime import datetime, timedelta
from typing import TYPE_CHECKING

import numpy as np

from samebeat.app.core.wording import counted
from samebeat.app.formats.building import unix_time, without_zeros
from samebeat.app.formats.guessing import words
from samebeat.app.formats.options import ImportOptions, required_rate_hz
from samebeat.app.formats.source import SourceFile
from samebeat.app.formats.table.clock import HEAD_ROWS, RECENT_S, UNIX_S
from samebeat.app.formats.table.columns import Column, Stamps
from samebeat.app.formats.table.time_units import EXCEL_EPOCH, seconds_per
from samebeat.app.formats.table.wall_clock import running_on
from samebeat.dsp.arrays import Samples
from samebeat.dsp.timing import filled_in, unwrap_counter
from samebeat.dsp.timing.anchors import BLOCK

if TYPE_CHECKING:
    import polars

POLAR_EPOCH = datetime(2000, 1, 1)
_UNSET_CLOCK_S = 946_598_400  # a day before 2000, where many a clock starts, in any zone
_STRAY_S = 1e6
"""The first rows do not span 12 days; a stamp so far from their median is a placeholder."""


def text_stamps(clocks: list[Column], options: ImportOptions, source: SourceFile) -> Stamps:
    """The first column's dates or times of day, with the dates of another if it has none."""
    from samebeat.app.formats.table.dates import read_datetimes  # it imports polars

    text = clocks[0].series
    for other in (column.series for column in clocks[1:] if not column.is_numeric):
        date, time = other.drop_nulls()[0], text.drop_nulls()[0]
        if ":" not in date and re.match(r"\d+:", time):
            dated = other.forward_fill() + " " + text
            stamps = read_datetimes(dated, options.day_first, source)
            # Some loggers write the date on which they started into every row.
            timed = read_datetimes(text, None, source)
            is_start_date = other.n_unique() == 1 and timed.seconds[0] == 0
            return running_on(
                source, replace(timed, start=stamps.start) if is_start_date else stamps
            )
    stamps = read_datetimes(_with_seconds(source, text, options), options.day_first, source)
    if np.isnan(stamps.seconds).all():
        raise source.error(f"{clocks[0].title} holds no readable times, such as in {text[0]!r}")
    return running_on(source, stamps)


def _with_seconds(
    source: SourceFile, text: "polars.Series", options: ImportOptions
) -> "polars.Series":
    """'05:30' may be hours and minutes, or minutes and seconds. A fraction makes it the latter."""
    first = text.drop_nulls()[0]
    if not re.fullmatch(r"\d+:\d\d", first) or options.time_unit in ("min", "h"):
        return text
    if options.time_unit == "s" and not source.keeps_fault("Its minutes are read as hours"):
        return text.str.replace(r"^(\d+(:\d\d)+)$", "${1}.0")
    source.warn(
        f"Times such as {first!r} were read as hours and minutes. If they are minutes and "
        "seconds, give s as the unit of time."
    )
    return text


def numeric_stamps(column: Column, unit: str, options: ImportOptions, source: SourceFile) -> Stamps:
    """Seconds on the file's own clock; Unix time counts from its first stamp."""
    values, zeros = without_zeros(source, column.numbers)
    values = _padded(source, values) if unit == "s" else values
    values, wraps = unwrap_counter(values)
    if wraps:
        source.warn(f"The counter in {column.title} wraps {counted(wraps, 'time')}.")
    return running_on(
        source, replace(_scaled(column, values, unit, options, source), guessed=zeros)
    )


def _padded(source: SourceFile, seconds: Samples) -> Samples:
    """Seconds and milliseconds printed as two whole numbers, so that 7.42 is 42 ms past.

    No fraction is then under a tenth, and the times fall where the milliseconds gain a digit.
    """
    if seconds.dtype.kind != "f":
        return seconds
    whole, fraction = np.divmod(seconds[:HEAD_ROWS], 1)
    falls = np.count_nonzero((np.diff(whole) == 0) & (np.diff(fraction) < 0))
    is_in_ms = np.all(np.abs(1e3 * fraction - np.rint(1e3 * fraction)) < 0.01)
    if (
        not is_in_ms
        or np.any((fraction > 0) & (fraction < 0.099))
        or falls < max(np.ptp(whole) / 2, 3)
    ):
        return seconds
    if source.keeps_fault("Its milliseconds are read as decimals"):
        return seconds
    source.warn("The stamps' milliseconds are not padded: '.42' was read as '.042'.")
    whole, fraction = np.divmod(seconds.astype(np.float64), 1)
    last = np.flatnonzero((np.diff(whole) == 0) & (np.diff(fraction) < 0))
    next_fall = last[np.searchsorted(last, np.arange(last[-1] + 1))]
    short = np.flatnonzero(whole[next_fall] == whole[: last[-1] + 1])
    # As a number, .4 may have been 4 or 40 ms. The neighbours tell which.
    choices = whole[short, None] + fraction[short, None] / [10, 100]
    padded = filled_in(seconds, short)
    nearest = np.abs(choices - padded[short, None]).argmin(axis=1)
    padded[short] = choices[np.arange(len(short)), nearest]
    return padded


def _scaled(
    column: Column, values: Samples, unit: str, options: ImportOptions, source: SourceFile
) -> Stamps:
    if unit == "samples":
        return Stamps(values / np.float64(required_rate_hz(options, source.path)))
    per_second = 1 / seconds_per(unit, column)
    per_second = round(per_second, 3) if per_second > 1 else per_second
    head = values[:HEAD_ROWS][np.isfinite(values[:HEAD_ROWS])]
    middle_s = float(np.median(head)) / per_second if len(head) else 0.0
    if unit != "days" and not column.epoch and abs(middle_s) < UNIX_S[0]:
        seconds = values.astype(np.float64, copy=False)
        return Stamps(seconds if unit == "s" else seconds / per_second)
    # A stray first stamp, often zero, must not become the start.
    first = values[np.argmax(np.abs(values[:HEAD_ROWS] / per_second - middle_s) < _STRAY_S)]
    seconds = np.empty(len(values))
    for at in range(0, len(values), BLOCK):  # whole numbers subtract exactly, before dividing
        block = values[at : at + BLOCK].astype(np.result_type(values, np.int64), copy=False)
        np.divide(block - first, per_second, out=seconds[at : at + BLOCK])
    if unit == "days":
        return Stamps(seconds, EXCEL_EPOCH + timedelta(days=float(first)))
    if column.epoch:
        return Stamps(seconds, column.epoch + timedelta(seconds=float(first / per_second)))
    is_dated = UNIX_S[0] <= middle_s < UNIX_S[1]
    return Stamps(seconds, _start(source, column, unit, first / per_second) if is_dated else None)


def _start(source: SourceFile, column: Column, unit: str, first_s: float) -> datetime | None:
    """Unix time before 2000 is more likely to count from another year than to be so old."""
    start = unix_time(first_s)
    is_polar = unit == "ns" and words(column.name).startswith("sensor time")
    is_unix = first_s >= (RECENT_S[0] if is_polar else _UNSET_CLOCK_S)
    if is_unix or source.keeps_fault(f"{column.title} is taken for Unix time"):
        return start
    if is_polar:
        source.warn(f"{column.title} was counted from 2000, as a Polar sensor does.")
        return POLAR_EPOCH + timedelta(seconds=float(first_s))
    source.warn(
        f"As Unix time, {column.title} would lie in {start.year}. It may count from another year, "
        "so the start was left out."
    )
    return None
