"""Columns of time whose unit or form must not pass for plain seconds or milliseconds."""

import re
from dataclasses import replace
from datetime import datetime

import numpy as np

from samebeat.app.formats.guessing import words
from samebeat.app.formats.options import SECONDS_PER_UNIT
from samebeat.app.formats.source import SourceFile
from samebeat.app.formats.table.clock import HEAD_ROWS, is_counter, is_named_time
from samebeat.app.formats.table.columns import Column, Table
from samebeat.app.formats.table.time_units import EXCEL_DAYS, UNIT_WORDS, stated_unit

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


def with_unusual_times(source: SourceFile, table: Table) -> Table:
    columns = []
    for column in map(_without_link, table.columns):
        mended = _in_fractions(column) or _in_rarer_unit(column) or _from_digits(column)
        if mended and source.keeps_fault(f"The unit of {column.title} is misread"):
            return table
        if _is_time_of_sample(column) and source.keeps_fault(f"{column.title} counts samples"):
            mended = replace(column, unit="samples")
        columns.append(mended or column)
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


def _is_time_of_sample(column: Column) -> bool:
    """In a name such as 'sample time', the first release took the first word for the unit."""
    is_named = re.search(r"\b(sample|frame)s? (time|stamp)", words(column.name))
    return bool(is_named and column.is_numeric and not (stated_unit(column) or is_counter(column)))
