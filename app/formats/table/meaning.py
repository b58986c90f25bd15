"""Whether a table holds signals, events, the times of beats, or the intervals between them."""

from dataclasses import replace

import numpy as np

from samebeat.app.core.errors import ChoiceNeeded
from samebeat.app.formats import beat_classes, beat_lists
from samebeat.app.formats.guessing import words
from samebeat.app.formats.heart_rates import names_heart_rate
from samebeat.app.formats.options import ImportOptions
from samebeat.app.formats.source import SourceFile
from samebeat.app.formats.table.beat_columns import (
    BEAT_NAME,
    JUDGED_ROWS,
    beat_column,
    interval_column,
)
from samebeat.app.formats.table.beats import beat_stamps, from_intervals
from samebeat.app.formats.table.clock import (
    find_clocks,
    holds_datetimes,
    is_counter,
)
from samebeat.app.formats.table.columns import Column, Table
from samebeat.app.formats.table.events import holds_only_events, list_of_events
from samebeat.app.formats.table.review import reviewed
from samebeat.app.formats.table.signals import read_signals
from samebeat.app.formats.table.unusual_times import with_unusual_times
from samebeat.app.model.recording import Recording
from samebeat.dsp.arrays import Floats

_BEAT_STEP_S = (0.1, 5.0)
"""The median step of any list of beats, however poorly detected, lies between these."""
_SLOWEST_HEART_S, _LEAST_BEATS = 2.0, 10
"""Slower or fewer rows, each with a text, are events."""


def interpret(
    source: SourceFile, table: Table, options: ImportOptions, nominal_hz: float | None = None
) -> Recording:
    options = replace(options, rate_hz=nominal_hz or options.rate_hz)
    return reviewed(source, _read(source, with_unusual_times(source, table), options, nominal_hz))


def _read(
    source: SourceFile, table: Table, options: ImportOptions, nominal_hz: float | None
) -> Recording:
    columns = [
        c for c in table.columns if (c.is_numeric and not is_counter(c)) or holds_datetimes(c)
    ]
    if options.content == "signals" or not columns:
        return read_signals(source, table, options, nominal_hz)
    if len(columns) == 1 + sum(c.name in beat_classes.FLAG_COLUMNS for c in columns):
        columns = [column for column in columns if column.name not in beat_classes.FLAG_COLUMNS]
    clocks = [column for column in find_clocks(table, options, source) if column in columns]
    columns = [
        column for column in columns if column.is_numeric or column in clocks or options.time_column
    ]
    values = [column for column in columns if column not in clocks]
    unread = [name for name in table.empty_columns if names_heart_rate(words(name))]
    if unread and not (values or options.content):  # a watch found no pulse; its times are no beats
        raise source.error(f"{unread[0]!r} holds no readings")
    if options.content != "beats" and (column := interval_column(source, values, clocks, options)):
        recording = from_intervals(source, table, column, clocks, options)
        used = [column, *clocks]
    elif events := _events(source, table, values, clocks, options):
        return events
    elif column := beat_column(values, clocks, options):
        stamps = beat_stamps(source, [column], options)
        if not (options.content or _has_pace_of_heart(stamps.seconds)):
            cause = f"{column.title} only climbs, but not at the pace of a heart"
            raise ChoiceNeeded(source.path, cause, "content")
        recording = replace(beat_lists.from_times(source, stamps.seconds), start=stamps.start)
        recording = beat_classes.with_table(recording, stamps.seconds, table)
        recording, used = replace(recording, format="List of beats"), [column]
    else:
        return read_signals(source, table, options, nominal_hz)
    if unused := [column.title for column in columns if column not in used]:
        source.warn(f"This is a list of beats. Left out: {', '.join(unused)}.")
    return recording


def _events(
    source: SourceFile,
    table: Table,
    values: list[Column],
    clocks: list[Column],
    options: ImportOptions,
) -> Recording | None:
    """Times with text are beats instead if they come at the pace of a heart."""
    if options.content or not holds_only_events(table, clocks) or beat_classes.are_stated(table):
        return None
    if any(BEAT_NAME.search(words(column.name)) for column in clocks + values):
        return None
    column = beat_column(values, clocks, options) if len(clocks + values) == 1 else None
    if column and _may_be_beats(source.aside(), column, options):
        return None
    if source.keeps_fault("It is not read as a list of events"):
        return None
    return list_of_events(source, table, clocks, options)


def _may_be_beats(source: SourceFile, column: Column, options: ImportOptions) -> bool:
    try:
        steps_s = np.diff(beat_stamps(source, [column], options).seconds)
    except ChoiceNeeded:  # in any unit, beats are far steadier than events
        steps = np.diff(column.first_numbers(JUDGED_ROWS)) if column.is_numeric else np.zeros(0)
        return len(steps) > _LEAST_BEATS and bool(
            np.ptp(np.quantile(steps, [0.1, 0.9])) < np.median(steps)
        )
    return bool(_BEAT_STEP_S[0] < abs(np.nanmedian(steps_s)) < _SLOWEST_HEART_S)


def _has_pace_of_heart(times_s: Floats) -> bool:
    return bool(_BEAT_STEP_S[0] < abs(np.nanmedian(np.diff(times_s))) < _BEAT_STEP_S[1])
