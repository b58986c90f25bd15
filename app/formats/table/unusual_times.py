"""Columns of time whose unit or form must not pass for plain seconds or milliseconds."""

import re
from dataclasses import replace
from datetime import datetime
from itertools import pairwise

import numpy as np

from samebeat.app.formats.guessing import words
from samebeat.app.formats.options import SECONDS_PER_UNIT
from samebeat.app.formats.source import SourceFile
from samebeat.app.formats.table.clock import HEAD_ROWS, is_counter, is_named_time, typical_step
from samebeat.app.formats.table.columns import Column, Table
from samebeat.app.formats.table.time_units import (
    EXCEL_DAYS,
    LONGEST_STEP_DAYS,
    UNIT_WORDS,
    stated_unit,
)

_LINK = re.compile(r"(https?:/)?/\S+")
_BRACKETED = re.compile(r"(.+?)[\s_]*[\[(]([^\[\]]*)[\])]")
_SUFFIXED = re.compile(r"(.+?)[\s_]+(m?s/\d+|1/\d+ ?s)")
_FRACTIONAL = re.compile(
    r"(?:(?P<times>\d+(?:\.\d+)?(?:e-\d+)?)(?: ?/ ?(?P<over>\d+)(?:th)?)? ?)?"
    r"(?P<unit>[^\W\d]+)(?: ?/ ?(?P<under>\d+))?"
)
_RARER_WORDS = (
    ("ms", 1e-3, r"mill?ise(kunden|condes|gundos)"),
    ("min", 60.0, r"mins|minuten|minutos"),
    ("h", 3600.0, r"hrs|^hr|stunden|heures|horas"),
    ("d", 86400.0, r"days|^d|^day|tagen?|jours"),
)
"""As a unit, or as the last word of a name. Those that could mean something else, only as units."""
_DIGIT_YEARS = (1990, 2100)
_EXCEL_DATE_NUMBER = 693_960  # MATLAB's for Excel's day 0
_PART_DIGITS = {
    rf"{UNIT_WORDS[unit]}|{unit}ecs?": 3 * n for n, unit in enumerate(("ms", "us", "ns"), 1)
}


def with_unusual_times(source: SourceFile, table: Table) -> Table:
    columns = []
    for column in map(_without_link, table.columns):
        readings = (_in_fractions, _in_rarer_unit, _from_digits, _from_date_numbers)
        mended = next(filter(None, (read(column) for read in readings)), None)
        if mended and source.keeps_fault(f"The unit of {column.title} is misread"):
            return table
        if _is_time_of_sample(column) and source.keeps_fault(f"{column.title} counts samples"):
            mended = replace(column, unit="samples")
        columns.append(mended or column)
    for place, (whole, part) in enumerate(pairwise(columns)):
        if (joined := _with_part(whole, part)) and not source.keeps_fault("Its time is split"):
            columns[place : place + 2] = [joined]
            break
    return replace(table, columns=tuple(columns))


def _without_link(column: Column) -> Column:
    """Hexoskin: 'heart_rate [bpm](/api/datatype/19/)'."""
    match = _LINK.fullmatch(column.unit) and _BRACKETED.fullmatch(column.name)
    return replace(column, name=match[1], unit=match[2]) if match else column


def _in_fractions(column: Column) -> Column | None:
    """Such as [s/256], [1/1024 s] and [10 ms]."""
    name, unit = column.name, column.unit
    bracketed = _BRACKETED.fullmatch(name) or _SUFFIXED.fullmatch(name)
    if bracketed and _tick_s(bracketed[2]):
        name, unit = bracketed[1], bracketed[2]
    tick_s = _tick_s(unit)
    return replace(column, name=name, unit=unit, tick_s=tick_s) if tick_s else None


def _tick_s(text: str) -> float | None:
    match = _FRACTIONAL.fullmatch(text.lower().replace(",", "."))
    if not match or not (match["times"] or match["over"] or match["under"]):
        return None
    unit = next(
        (u for u, pattern in UNIT_WORDS.items() if re.fullmatch(pattern, match["unit"])), ""
    )
    times, over, under = (float(match[part] or 1) for part in ("times", "over", "under"))
    if unit not in SECONDS_PER_UNIT or not over * under or times == over * under:
        return None
    return SECONDS_PER_UNIT[unit] * times / (over * under) or None


def _in_rarer_unit(column: Column) -> Column | None:
    is_time = is_named_time(column) or words(column.name).startswith(("duration", "dauer"))
    if not (column.is_numeric and is_time) or stated_unit(column):
        return None
    for unit, tick_s, pattern in _RARER_WORDS:
        if re.search(rf"\b({pattern})$", words(column.unit or column.name)):
            are_dates = unit == "d" and np.any(column.first_numbers(HEAD_ROWS) > EXCEL_DAYS[0])
            return None if are_dates else replace(column, unit=unit, tick_s=tick_s)
    return None


def _from_digits(column: Column) -> Column | None:
    """Dates as one number: 20240315100000, perhaps with three digits more for the milliseconds."""
    if not (column.is_numeric and is_named_time(column)) or column.unit:
        return None
    first = next(iter(column.first_numbers(HEAD_ROWS)), 0)
    for layout, year in (("%Y%m%d%H%M%S", 1e10), ("%Y%m%d%H%M%S%3f", 1e13)):
        if _DIGIT_YEARS[0] <= first / year < _DIGIT_YEARS[1] and column.numbers.dtype.kind == "i":
            import polars as pl

            digits = pl.Series(column.numbers).cast(pl.String)
            times = digits.str.to_datetime(layout, strict=False, time_unit="us")
            # Nanoseconds since power-on reach such numbers too, but hardly any is a valid date.
            if not times.null_count():
                cells = times.to_physical().to_numpy()
                return replace(column, cells=cells, unit="us", epoch=datetime(1970, 1, 1))
    return None


def _from_date_numbers(column: Column) -> Column | None:
    """MATLAB's days since the year 0, as Excel's."""
    if not (column.is_numeric and is_named_time(column)) or stated_unit(column):
        return None
    head = column.first_numbers(HEAD_ROWS) - _EXCEL_DATE_NUMBER
    if not (len(head) and EXCEL_DAYS[0] < head[0] < EXCEL_DAYS[1]):
        return None
    if not 0 < typical_step(head) < LONGEST_STEP_DAYS:
        return None
    return replace(column, cells=column.numbers.astype(np.float64) - _EXCEL_DATE_NUMBER)


def _with_part(whole: Column, part: Column) -> Column | None:
    """One clock of whole seconds and, beside them, their milliseconds or a finer part."""
    name = words(part.name)
    digits = next((n for pattern, n in _PART_DIGITS.items() if re.fullmatch(pattern, name)), 0)
    if not (digits and part.is_numeric and part.numbers.dtype.kind == "i"):
        return None
    counts = part.numbers.astype(np.int64)
    restarts = np.diff(counts[:HEAD_ROWS]) < 0
    if counts.min() < 0 or counts.max() >= 10**digits or not restarts.any():
        return None
    if whole.is_numeric:
        if not (is_named_time(whole) and whole.numbers.dtype.kind == "i"):
            return None
        seconds = whole.numbers.astype(np.int64)
        if np.median(np.diff(seconds[:HEAD_ROWS])[restarts]) != 1:
            return None
        cells = seconds * 10**digits + counts
        return replace(whole, cells=cells, unit=("ms", "us", "ns")[digits // 3 - 1])
    if not whole.series.str.contains(r"\d:\d\d:\d\d$").all():
        return None
    import polars as pl

    fractions = pl.Series(counts).cast(pl.String).str.zfill(digits)
    return replace(whole, cells=whole.series + "." + fractions)


def _is_time_of_sample(column: Column) -> bool:
    """In a name such as 'sample time', the first release took the first word for the unit."""
    is_named = re.search(r"\b(sample|frame)s? (time|stamp)", words(column.name))
    return bool(is_named and column.is_numeric and not (stated_unit(column) or is_counter(column)))
