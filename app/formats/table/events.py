"""A table's text as events: beside signals, in rows of its own, or as all that the table holds."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from samebeat.app.core.errors import ChoiceNeeded
from samebeat.app.formats.guessing import words
from samebeat.app.formats.options import ImportOptions
from samebeat.app.formats.source import SourceFile
from samebeat.app.formats.table.clock import holds_datetimes, is_counter, unix_unit
from samebeat.app.formats.table.columns import Column, Stamps, Table
from samebeat.app.formats.table.stamps import numeric_stamps, text_stamps
from samebeat.app.formats.table.time_units import are_excel_days, seconds_per, stated_unit
from samebeat.app.model.recording import Event, Recording
from samebeat.dsp.arrays import Floats, Ints
from samebeat.dsp.timebase import GAP_PERIODS, Timebase

ROWS_PER_CHANGE = 4
"""Text that changes more often than once in so many rows belongs to the rows, not to stretches."""
_NUMBER_LIST = r"^\[[-\d.,; ]*\]$"
"""Such as the intervals that a Galaxy Watch writes beside its heart rate: data, not events."""
_MOST_EVENTS = 100_000
"""More than one a second for a day: such text is data, not events."""
_DAY_S, _LATEST_STOPWATCH_S = 86400.0, 3600.0
"""A first event in hour 0 was more likely timed by a stopwatch than just after midnight."""
_START_NAME = re.compile(r"\b(start\w*|begin\w*|onset|from)\b")
_END_NAME = re.compile(r"\b(end\w*|stop\w*|finish\w*|offset|until|to)\b")
_DURATION_NAME = re.compile(r"\b(duration|dur|length|dauer)\b")
_OPENS = frozenset(("enter", "start", "started", "begin", "on", "onset"))
_CLOSES = frozenset(("exit", "stop", "stopped", "end", "ended", "off", "offset", "finish"))


def events_in(source: SourceFile, columns: list[Column], timebase: Timebase) -> tuple[Event, ...]:
    """One event for each stretch of rows with the same text."""
    events: list[Event] = []
    for column in (column for column in columns if not column.is_numeric):
        stretches = column.series.rle().struct.unnest()
        texts, lengths = stretches["value"], stretches["len"].to_numpy().astype(np.int64)
        filled = np.flatnonzero(texts.is_not_null().to_numpy())
        are_lists = len(filled) > 1 and texts.str.contains(_NUMBER_LIST).all()
        if are_lists or len(filled) > min(_MOST_EVENTS, 20 + len(timebase) / ROWS_PER_CHANGE):
            example = texts[int(filled[0])][:30]
            source.warn(f"Left out: {column.title}, which holds text such as {example!r}.")
        elif len(lengths) > 1:
            stops = np.cumsum(lengths)[filled]
            spans_s = timebase.time_at(np.c_[stops - lengths[filled], stops - 1]).tolist()
            for (start_s, end_s), text in zip(spans_s, texts[filled], strict=True):
                events.append(Event(start_s, end_s, text))
    return tuple(events)


def rows_of_events(columns: list[Column], stamps_s: Floats) -> Ints:
    """Rows of text alone that were put between the samples, and stand for no lost one."""
    texts = [column for column in columns if not column.is_numeric]
    numbers = [column.numbers for column in columns if column.is_numeric]
    if not (texts and numbers) or any(values.dtype.kind != "f" for values in numbers):
        return np.empty(0, np.int64)
    rows = np.flatnonzero(np.isnan(numbers[0]))
    for values in numbers[1:]:
        rows = rows[np.isnan(values[rows])]
    rows = rows[np.any([c.series[rows].is_not_null().to_numpy() for c in texts], axis=0)]
    if not 0 < len(rows) <= min(len(stamps_s) - 3, _MOST_EVENTS):
        return rows[:0]
    steps_s = np.diff(np.delete(stamps_s, rows))
    across = np.unique(rows - np.arange(len(rows)) - 1).clip(0, len(steps_s) - 1)
    leave_no_gap = steps_s[across] < GAP_PERIODS * np.nanmedian(steps_s)
    return rows if leave_no_gap.mean() > 0.5 else rows[:0]


def row_events(columns: list[Column], starts_s: Floats, ends_s: Floats) -> Iterator[Event]:
    """An event for each row, or for two whose texts differ only in words such as start and stop."""
    texts = zip(*(column.texts for column in columns), strict=True)
    opened: dict[str, Event] = {}
    for start_s, end_s, cells in zip(starts_s.tolist(), ends_s.tolist(), texts, strict=True):
        text = " ".join(filter(None, cells))
        event = Event(start_s, end_s if end_s > start_s else start_s, text or "Event")
        parts = re.split(r"[\s_:]+", text.rstrip("."))
        name = " ".join(part for part in parts if part.lower() not in _OPENS | _CLOSES)
        marks = {part.lower() for part in parts} if event.end_s == start_s else set()
        if marks & _OPENS and not marks & _CLOSES:
            yield from [opened[name]] if name in opened else []
            opened[name] = event
        elif marks & _CLOSES and name in opened and opened[name].start_s <= start_s:
            yield Event(opened.pop(name).start_s, start_s, name or "Event")
        else:
            yield event
    yield from opened.values()


class _Roles(NamedTuple):
    starts: list[Column]
    ends: list[Column]
    """As with the starts, a date and a time of day may be two columns. The latter comes first."""
    duration: Column | None
    texts: list[Column]
    others: list[Column]


def _roles(table: Table, clocks: list[Column]) -> _Roles:
    timed = [c for c in table.columns if holds_datetimes(c) or (c.is_numeric and not is_counter(c))]
    texts = [c for c in table.columns if not c.is_numeric and c not in timed]
    starts, ends, durations = (
        sorted((c for c in timed if pattern.search(words(c.name))), key=_is_date)
        for pattern in (_START_NAME, _END_NAME, _DURATION_NAME)
    )
    starts = [c for c in dict.fromkeys((*starts[:1], *clocks)) if c not in ends + durations[:1]]
    ends = ends[:1] + [column for column in ends[1:] if column in clocks]
    others = [c for c in timed if c not in starts + ends + durations[:1]]
    return _Roles(sorted(starts, key=_is_date), ends, next(iter(durations), None), texts, others)


def _is_date(column: Column) -> bool:
    return not column.is_numeric and ":" not in column.series.drop_nulls()[0]


def holds_only_events(table: Table, clocks: list[Column]) -> bool:
    """Whether it has times, perhaps ends or durations, and text."""
    roles = _roles(table, clocks)
    return bool(roles.texts and roles.starts and not roles.others) and len(table) <= _MOST_EVENTS


def list_of_events(
    source: SourceFile, table: Table, clocks: list[Column], options: ImportOptions
) -> Recording:
    starts, ends, duration, texts, _ = _roles(table, clocks)
    stamps, unit = _stamps(source, starts, options)
    lasted_s = np.zeros(len(table))
    if ends:
        until = _stamps(source, ends, replace(options, time_unit=options.time_unit or unit))[0]
        lasted_s = _between_s(stamps, until, are_numbers=ends[0].is_numeric)
    elif duration and duration.is_numeric:
        if not (own := stated_unit(duration)) and unit != "s":
            source.warn(f"{duration.title} has no unit, and was read in {unit or 's'}.")
        lasted_s = duration.numbers * np.float64(seconds_per(own or unit or "s", duration))
    elif duration:
        if any(re.fullmatch(r"\d+:\d\d", text) for text in duration.texts):
            source.warn(f"{duration.title} was read as minutes and seconds.")
        lasted_s = np.array([_clock_face_s(text) for text in duration.texts])
    if unread := np.count_nonzero(np.isnan(stamps.seconds)):
        source.warn(f"Rows without a time were skipped: {unread:,}.")
    starts_s = stamps.seconds
    if stamps.start is None and stamps.is_time_of_day and stamps.shown_s >= _LATEST_STOPWATCH_S:
        source.warn("The times have no date, so they count from the first row.")
    elif stamps.start is None:
        starts_s = starts_s + stamps.shown_s
    events = tuple(row_events(texts, starts_s, starts_s + lasted_s))
    return Recording("", events=events, start=stamps.start, format="List of events")


def _between_s(starts: Stamps, ends: Stamps, *, are_numbers: bool) -> Floats:
    """An end without a date is the next moment at which the clock shows it."""
    apart_s = ends.seconds - starts.seconds
    if starts.start and ends.start:
        return apart_s + (ends.start - starts.start).total_seconds()
    apart_s += _shown_s(ends) - _shown_s(starts)
    # Rounding may put an end just before an equal start.
    return apart_s if are_numbers else np.round(apart_s, 6) % _DAY_S


def _shown_s(stamps: Stamps) -> float:
    if (start := stamps.start) is None:
        return stamps.shown_s
    return (start - start.replace(hour=0, minute=0, second=0, microsecond=0)).total_seconds()


def _clock_face_s(text: str) -> float:
    if not re.fullmatch(r"\d+(:\d\d){1,2}(\.\d+)?", text):
        return np.nan
    return float(np.polyval([float(part) for part in text.split(":")], 60))


def _stamps(
    source: SourceFile, clocks: list[Column], options: ImportOptions
) -> tuple[Stamps, str | None]:
    """Events keep no pace that would show the unit. BIDS gives an 'onset' in seconds."""
    clock = clocks[0]
    if not clock.is_numeric:
        return text_stamps(clocks, options, source), None
    unit = stated_unit(clock) or unix_unit(clock) or options.time_unit
    if not unit and are_excel_days(clock):
        return numeric_stamps(clock, "days", options, source), None
    if not unit and clock.name != "onset":
        raise ChoiceNeeded(source.path, f"the times in {clock.title} have no unit", "time_unit")
    stamps = numeric_stamps(clock, unit or "s", options, source)
    return stamps, None if unit == "samples" or clock.tick_s else unit or "s"
