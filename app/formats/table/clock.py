"""Which column of a table is its clock."""

import re

import numpy as np

from samebeat.app.core.errors import ChoiceNeeded
from samebeat.app.formats.guessing import kind_by_name, words
from samebeat.app.formats.options import (
    NO_TIME_COLUMN,
    SECONDS_PER_UNIT,
    ImportOptions,
)
from samebeat.app.formats.source import SourceFile
from samebeat.app.formats.table.cells import classify, is_worded
from samebeat.app.formats.table.columns import Column, Table
from samebeat.dsp.arrays import Floats
from samebeat.dsp.timing import unwrap_counter

_TIME_NAME = re.compile(
    r"\b(time\w*|\w*time|\w*stamps?|date|elapsed|epoch|unix|utc|millis|micros|onset|"
    r"(milli|micro|nano)?sec(ond)?s?|zeit\w*|temps|tiempo|tempo|tijd|tid|czas)\b|"
    r"^(t|ts)( \w+)?$|^(s|ms|us|ns)$"
)
_FURTHER_TIME_NAME = re.compile(
    r"\b(\w*(time|stamp|zeit|epoch|unix|tijd)\w*|ts|tstamp|ticks?|clock|rtc|uptime|msecs?|usecs?|"
    r"nanos|minutes?|sekunden?|secondes?|segundos?|horodatage|heure|hora|ora|aika|[cč]as|idő|zaman|"
    r"waktu|время|час)\b|^t ?(ms|us|ns|s|sec|rel|abs)$|时间|時間|時刻|시간|タイム"
)
"""The first release knew only those above, so its projects must do without these."""
_COUNTER_NAME = re.compile(
    r"(unnamed 0|index|idx|n|no|nr|row|counter|n? ?seq\w*|(sample|frame)s?( \w+)?)"
)
UNIX_S = (3e8, 4.2e9)  # 1979 to 2103
RECENT_S = (1e9, 2.2e9)
"""2001 to 2039: narrower, for a column that only its values show to be a clock."""
HEAD_ROWS = 5000
"""The first rows, by which a column is judged: seconds of even a fast signal, at no cost."""
_STEADY_SHARE, _MOST_FALLING_SHARE = 0.8, 0.02
"""Of the steps of a clock or counter. The rest allows for gaps, and for a few resets."""


def is_named_time(column: Column) -> bool:
    return bool(_TIME_NAME.search(words(column.name)))


def holds_datetimes(column: Column) -> bool:
    if column.is_numeric:
        return False
    first = column.series.head(HEAD_ROWS).drop_nulls().head(9).to_list()
    return 2 * sum(classify(cell) == "datetime" for cell in first) > len(first)


def typical_step(values: Floats) -> float:
    """The usual step, averaged over enough rows to see through repeated stamps and bursts."""
    values = values[np.isfinite(values)]
    if len(values) < 2:
        return 0.0
    lag = max(len(values) // 16, 1)
    step = np.median(values[lag:] - values[:-lag]) / lag
    return abs(float(step or (values[-1] - values[0]) / (len(values) - 1)))


def rises_steadily(column: Column) -> bool:
    """Whether a column without a telling name climbs as only a clock does."""
    if not column.is_numeric or len(column.numbers) < 3:
        return False
    values = unwrap_counter(column.numbers)[0]
    spread = values[:: len(values) // 200 + 1].astype(np.float64)
    steps = np.diff(spread[np.isfinite(spread)])
    usual = np.median(steps) if len(steps) > 1 else 0.0
    if not usual > 0:
        return False
    steady = np.mean(np.abs(steps - usual) < 0.5 * usual) > _STEADY_SHARE
    return bool(steady and np.mean(steps < 0) < _MOST_FALLING_SHARE)


def is_counter(column: Column) -> bool:
    if not column.is_numeric or (column.name and not _COUNTER_NAME.fullmatch(words(column.name))):
        return False
    head = column.first_numbers(HEAD_ROWS)
    steps = np.diff(head)
    counts = len(head) > 2 and np.all(head % 1 == 0) and np.mean(steps == 1) > _STEADY_SHARE
    return bool(counts and (column.name or steps.min() > 0))


def find_clocks(table: Table, options: ImportOptions, source: SourceFile) -> list[Column]:
    """The columns that tell time or count rows, the best first."""
    found = [c for c in table.columns if holds_datetimes(c) or _is_numeric_time(c)]
    further = [c for c in table.columns if c not in found and _is_further_clock(c, found, table)]
    newer = [*further, *filter(_has_worded_dates, found)]
    unknown = [
        c for c in newer if not options.time_column or c is not _named(table, options.time_column)
    ]
    if unknown and source.keeps_fault(f"{unknown[0].title} is not taken for a clock"):
        found = [column for column in found if column not in unknown]
    elif further and found and _is_time_of_day(found[0]) and unix_unit(further[0]):
        found = further + found
    else:
        found += further
    counters = [column for column in table.columns if is_counter(column) and column not in found]
    others = [column for column in table.columns if column not in counters]
    if not found and len(others) > 1 and options.time_column is None:
        found = _guess_clock(others, options, source)
    clocks = sorted(found, key=_coarseness) + counters
    if options.time_column is None:
        return clocks
    if options.time_column.strip().lower() == NO_TIME_COLUMN:
        return []
    chosen = _named(table, options.time_column)
    if chosen is None and not clocks and not options.rate_hz:
        names = ", ".join(column.title for column in table.columns[:12])
        cause = f"it has no column {options.time_column!r}, only {names}"
        raise ChoiceNeeded(source.path, cause, "time_column")
    if chosen is None:
        source.warn(f"There is no column {options.time_column!r} to take times from.")
        return clocks
    return [chosen, *(column for column in clocks if column is not chosen)]


def _guess_clock(columns: list[Column], options: ImportOptions, source: SourceFile) -> list[Column]:
    """One without a name, or the first if its name is unknown and there is no other timing."""
    first = columns[0]
    if first.name and not (options.rate_hz or kind_by_name(first.name)) and rises_steadily(first):
        source.warn(f"{first.title} climbs steadily, and was taken for the time.")
        return [first]
    return [c for c in (first, columns[-1]) if not c.name and rises_steadily(c)][:1]


def _is_numeric_time(column: Column) -> bool:
    if column.epoch:
        return True
    if not (column.is_numeric and is_named_time(column)):
        return False
    steps = np.diff(column.first_numbers(HEAD_ROWS))
    rising, falling = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
    plainly = words(column.name) in ("time", "timestamp", "time s", "time ms")
    return bool(plainly or 3 * falling < rising or (rising == 0 and falling > 0.5 * len(steps)))


def _is_further_clock(column: Column, found: list[Column], table: Table) -> bool:
    """One that holds Unix time under any name, or has a rarer name and no rival."""
    if not column.is_numeric:
        return False
    head = column.first_numbers(HEAD_ROWS)
    steps = np.diff(head)
    if len(head) < 3 or np.mean(steps < 0) > _MOST_FALLING_SHARE or not np.any(steps > 0):
        return False
    if len(table.columns) == 1 or 3 * np.count_nonzero(steps < 0) > np.count_nonzero(steps > 0):
        return False
    unit = unix_unit(column, RECENT_S)
    # Microseconds since power-on reach the numbers of Unix seconds too, but in far longer steps.
    if unit and (unit != "s" or typical_step(head) <= 1):
        return True
    is_named = bool(_FURTHER_TIME_NAME.search(words(column.name)))
    return not found and is_named and rises_steadily(column)


def unix_unit(column: Column, within_s: tuple[float, float] = UNIX_S) -> str | None:
    """The unit in which its numbers would be Unix time."""
    head = column.first_numbers(HEAD_ROWS)
    middle = np.median(head) if len(head) else 0.0
    units = ("s", "ms", "us", "ns")
    return next(
        (u for u in units if within_s[0] <= middle * SECONDS_PER_UNIT[u] < within_s[1]), None
    )


def _is_time_of_day(column: Column) -> bool:
    return not column.is_numeric and bool(re.match(r"\d+:", column.series.drop_nulls()[0]))


def _has_worded_dates(column: Column) -> bool:
    return not column.is_numeric and is_worded(column.series.head(HEAD_ROWS).drop_nulls()[0])


def _coarseness(column: Column) -> float:
    head = column.first_numbers(HEAD_ROWS) if column.is_numeric else column.series.head(HEAD_ROWS)
    cells = list(head)
    return -round(len(set(cells)) / max(len(cells), 1), 1)


def _named(table: Table, name: str) -> Column | None:
    name = name.strip()
    exact = (
        c for c in table.columns if name in (c.name, f"{c.name} [{c.unit}]", f"{c.name} ({c.unit})")
    )
    numbered = (column for column in table.columns if str(column.number) == name)
    return next(exact, None) or table.find(name) or next(numbered, None)
