"""A table read as signals against time."""

from dataclasses import replace

import numpy as np

from samebeat.app.formats.axes import with_acceleration
from samebeat.app.formats.building import fit_stamps, join_by_start, make_channel
from samebeat.app.formats.guessing import is_generic_name, words
from samebeat.app.formats.heart_rates import names_heart_rate
from samebeat.app.formats.options import ImportOptions, required_rate_hz
from samebeat.app.formats.source import SourceFile
from samebeat.app.formats.table.clock import HEAD_ROWS, find_clocks, is_counter, typical_step
from samebeat.app.formats.table.columns import Column, Stamps, Table
from samebeat.app.formats.table.events import ROWS_PER_CHANGE, events_in, row_events, rows_of_events
from samebeat.app.formats.table.stamps import numeric_stamps, text_stamps
from samebeat.app.formats.table.time_units import signal_unit
from samebeat.app.model.recording import Channel, Event, Recording
from samebeat.dsp.arrays import Floats, Ints
from samebeat.dsp.timebase import SHORTEST_READING_STEP_S, Timebase
from samebeat.dsp.timing import are_readings, reading_order, true_order

_MOST_STREAMS = 32
"""More sensors than a wearable has; more names than this are notes."""
_EMPTY_SHARE, _ISOLATED_SHARE = 0.4, 0.9
"""A column at half the rows' rate or less is at least half empty, and its values stand alone,
whereas lost data come in stretches."""


def read_signals(
    source: SourceFile, table: Table, options: ImportOptions, nominal_hz: float | None = None
) -> Recording:
    """Every column but the clock is a channel, or a list of events if it is text."""
    options = replace(options, rate_hz=nominal_hz or options.rate_hz)
    clocks = find_clocks(table, options, source)
    columns = [column for column in table.columns if column not in clocks]
    if not any(column.is_numeric for column in columns):
        raise source.error("it holds no column of numbers" + " besides its times" * bool(clocks))
    if_slow = _with_implied_rate(source, columns)
    stamps = _stamps(source, clocks, if_slow, options)
    # A recording of the pulse's waveform may be named for the heart rate, too.
    step_s = typical_step(stamps.seconds[:HEAD_ROWS]) if stamps else 1 / (options.rate_hz or 1)
    columns = if_slow if step_s > SHORTEST_READING_STEP_S else columns
    if stamps is None:
        rate_hz = required_rate_hz(options, source.path)
        source.interpretation.append("no time column")
        if table.empty_rows:
            source.warn(f"Empty rows were skipped ({table.empty_rows:,}), not counted as samples.")
        if not _is_multirate(columns):
            return _recording(source, columns, Timebase.even(len(table), rate_hz), rate_hz)
        stamps = Stamps(np.arange(len(table)) / rate_hz)
    elif not clocks[0].is_numeric:
        stamps, columns = _without_text_rows(source, clocks[0], stamps, columns)
    stamps_s, notes = stamps.seconds, list[Event]()
    rows = rows_of_events(columns, stamps_s)
    if len(rows) and not source.keeps_fault("Rows of events count as samples"):
        texts = [column.rows(rows) for column in columns if not column.is_numeric]
        notes += row_events(texts, stamps_s[rows], stamps_s[rows])
        kept = np.delete(np.arange(len(stamps_s)), rows)
        stamps_s, columns = stamps_s[kept], [column.rows(kept) for column in columns]
    if streams := _streams(columns):
        recording = _by_stream(source, streams, columns, stamps_s)
    else:
        recording = on_stamps(source, columns, stamps_s, nominal_hz)
    return replace(recording, start=stamps.start, events=(*recording.events, *notes))


def _with_implied_rate(source: SourceFile, columns: list[Column]) -> list[Column]:
    """The one column such as 'value' is in bpm if the file's name, or each row's type, says so."""
    unnamed = [c for c in columns if c.is_numeric and is_generic_name(c.name) and not c.unit]
    texts = (c.series for c in columns if len(unnamed) == 1 and not c.is_numeric)
    titles = [source.stem, *(text[0] or "" for text in texts if text.n_unique() == 1)]
    if len(unnamed) != 1 or not any(names_heart_rate(words(title)) for title in titles):
        return columns
    rate = replace(unnamed[0], unit="bpm")
    if any(c.is_heart_rate for c in columns) or not rate.is_heart_rate:
        return columns
    return [rate if column is unnamed[0] else column for column in columns]


def _streams(columns: list[Column]) -> Column | None:
    """A column that names which of a few sensors each row is from, as they take turns."""
    for column in (column for column in columns if not column.is_numeric):
        names = column.series
        if not names.null_count() and 1 < names.n_unique() <= _MOST_STREAMS:
            turns = len(names.rle())
            if turns > max(4 * names.n_unique(), len(names) / ROWS_PER_CHANGE):
                return column
    return None


def _by_stream(
    source: SourceFile, by: Column, columns: list[Column], stamps_s: Floats
) -> Recording:
    parts = []
    for name in by.series.unique(maintain_order=True):
        rows = np.flatnonzero((by.series == name).to_numpy())
        own = [column.rows(rows) for column in columns if column.is_numeric]
        own = [replace(c, name=f"{name} {c.name}") for c in own if np.isfinite(c.numbers).any()]
        parts.append(on_stamps(source, own, stamps_s[rows]))
    source.warn(f"The rows were sorted into channels by {by.title}.")
    return join_by_start("", parts)


def on_stamps(
    source: SourceFile, columns: list[Column], stamps_s: Floats, nominal_hz: float | None = None
) -> Recording:
    """The columns as channels and events, at one stamp a row."""
    if not np.isfinite(stamps_s.sum()):
        stamps_s = np.where(np.isfinite(stamps_s), stamps_s, np.nan)
        unstamped = np.count_nonzero(np.isnan(stamps_s))
        source.warn(f"Rows without a time were placed by their neighbours: {unstamped:,}.")
    ascends = not np.any(stamps_s[1:] < stamps_s[:-1])
    if not ascends and len(again := _duplicate_rows(stamps_s, columns)):
        source.warn(f"Rows that repeat earlier ones exactly were left out: {len(again):,}.")
        kept = np.delete(np.arange(len(stamps_s)), again)
        stamps_s, columns = stamps_s[kept], [column.rows(kept) for column in columns]
    uneven = any(column.is_heart_rate for column in columns) and are_readings(stamps_s)
    uneven = uneven and (ascends or not source.keeps_fault("Its readings are spaced like samples"))
    if not ascends and (order := (reading_order if uneven else true_order)(stamps_s)) is not None:
        count = np.count_nonzero(np.diff(stamps_s) < 0)
        source.warn(f"The rows are out of order in {count:,} places, and were sorted by time.")
        stamps_s, columns = stamps_s[order], [column.rows(order) for column in columns]
    if not _is_multirate(columns):
        timebase = fit_stamps(source, stamps_s, nominal_hz, uneven=uneven)
        return _recording(source, columns, timebase, nominal_hz)
    channels, timebases = [], {}
    for column in (column for column in columns if column.is_numeric):
        filled = np.isfinite(column.numbers)
        if filled.any():
            if (key := np.packbits(filled).tobytes()) not in timebases:
                lone_hz = None if np.ptp(stamps_s[filled]) else 1.0
                timebases[key] = fit_stamps(
                    source,
                    stamps_s[filled],
                    lone_hz,
                    _name(column, columns),
                    uneven=column.is_heart_rate,
                )
            name = _name(column, columns)
            channels.append(make_channel(name, column.numbers[filled], timebases[key], column.unit))
    rows = Timebase(np.arange(float(len(stamps_s))), stamps_s, 1.0)
    return Recording("", tuple(channels), events=events_in(source, columns, rows))


def _duplicate_rows(stamps_s: Floats, columns: list[Column]) -> Ints:
    """The rows of packets that were saved twice. A lone repeat may be chance."""
    order = np.argsort(stamps_s, kind="stable")
    same = (np.diff(stamps_s[order]) == 0) & (np.diff(order) > 2)
    earlier, later = order[:-1][same], order[1:][same]
    equal = [c.numbers[earlier] == c.numbers[later] for c in columns if c.is_numeric]
    again = later[np.all(equal, axis=0)] if equal else later[:0]
    return np.sort(again[np.isin(again - 1, again) | np.isin(again + 1, again)])


def _stamps(
    source: SourceFile, clocks: list[Column], columns: list[Column], options: ImportOptions
) -> Stamps | None:
    if not clocks:
        return None
    clock = clocks[0]
    if clock.is_numeric:
        unit = signal_unit(clock, columns, options, source)
        stamps = numeric_stamps(clock, unit, options, source)
        source.interpretation.append(f"times from {clock.title} in {unit}")
    else:
        stamps = text_stamps(clocks, options, source)
        source.interpretation.append(f"times from {clock.title}")
    if others := [c.title for c in clocks[1:] if c.is_numeric and not is_counter(c)]:
        source.warn(f"Times were taken from {clock.title}, not from {' or '.join(others)}.")
    seconds = stamps.seconds
    advances = len(seconds) < 2 or seconds[-1] > seconds[0]
    if not (advances or np.fmax.reduce(seconds) > np.fmin.reduce(seconds)):
        rate_hz = required_rate_hz(options, source.path)
        source.warn(f"The times do not advance, so the rows were spaced at {rate_hz:g} Hz.")
        return replace(stamps, seconds=np.arange(len(seconds)) / rate_hz)
    return stamps


def _without_text_rows(
    source: SourceFile, clock: Column, stamps: Stamps, columns: list[Column]
) -> tuple[Stamps, list[Column]]:
    """Drops rows such as 'Total', whose time is words."""
    unread = np.isnan(stamps.seconds)
    if unread.any():
        unread &= clock.series.str.contains(r"^\D").fill_null(False).to_numpy()
        unread &= ~clock.series.str.contains(r"(?i)^(na[nt]?|null|-)$").fill_null(False).to_numpy()
    if not unread.any():
        return stamps, columns
    example = clock.series[int(np.argmax(unread))][:30]
    source.warn(f"Rows without a time were skipped: {unread.sum():,}, the first {example!r}.")
    kept = np.flatnonzero(~unread)
    return replace(stamps, seconds=stamps.seconds[kept]), [column.rows(kept) for column in columns]


def _is_multirate(columns: list[Column]) -> bool:
    """Whether columns of different rates share the rows, so that an empty cell is no loss."""
    for column in columns:
        if column.is_numeric and column.numbers.dtype.kind == "f":
            empty = np.isnan(column.numbers[:100_000])
            stretches = np.count_nonzero(empty[:-1] & ~empty[1:])
            isolated = stretches >= max(_ISOLATED_SHARE * np.count_nonzero(~empty) - 1, 5)
            if empty.mean() > _EMPTY_SHARE and isolated:
                return True
    return False


def _name(column: Column, columns: list[Column]) -> str:
    return column.name or ("Signal" if len(columns) == 1 else f"Column {column.number}")


def _recording(
    source: SourceFile, columns: list[Column], timebase: Timebase, nominal_hz: float | None
) -> Recording:
    channels: list[Channel] = [
        make_channel(_name(c, columns), c.numbers, timebase, c.unit, nominal_hz=nominal_hz)
        for c in columns
        if c.is_numeric
    ]
    return Recording("", with_acceleration(channels), events=events_in(source, columns, timebase))
