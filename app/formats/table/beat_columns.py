"""Which column of a table lists beats, or the intervals between them."""

import re

import numpy as np

from samebeat.app.formats.guessing import is_generic_name, kind_by_name, periodicity, words
from samebeat.app.formats.options import SECONDS_PER_UNIT, ImportOptions
from samebeat.app.formats.source import SourceFile
from samebeat.app.formats.table.clock import (
    typical_step,
)
from samebeat.app.formats.table.columns import Column
from samebeat.app.formats.table.stamps import text_stamps
from samebeat.app.formats.table.time_units import (
    stated_unit,
)
from samebeat.app.model.kinds import ACCELERATION, HEART_KINDS
from samebeat.dsp.arrays import Floats

_INTERVAL_NAME = re.compile(r"\b(rri?|r r|rr\w+|ibis?|nni?|ppi|intervals?|interbeat|inter beat)\b")
_FURTHER_INTERVAL_NAME = re.compile(
    r"\b(r ?to ?r|r 2 r|b 2 b|beat ?to ?beat|bbi|ppis|p p|nn\w+|ibi\w+|\w*interval\w*|hrv|"
    r"(heart|cardiac) ?periods?|tachogram\w*|интервал\w*)\b|間隔|间期|간격"
)
"""The first release knew only those above, so its projects must do without these."""
_LENGTH_NAME = re.compile(r"(duration|period|delta|diff|dt|length|dauer)( \w+)?")
BEAT_NAME = re.compile(r"\b(\w*beats?|r? ?peaks?|qrs)\b")
_ELITE_HRV_NAME = re.compile(r"\d{4}-\d\d-\d\d \d\d-\d\d-\d\d\.txt")
_USUAL_INTERVAL_S = (0.27, 2.0)
"""220 to 30 bpm, for the median."""
JUDGED_ROWS = 20_000
"""The first rows, by which a column is judged: hours of beats, or many beats of a waveform."""
SHORTEST_S, _LONGEST_S = 0.2, 4.0
"""From the heart's refractory period to a missed beat at 30 bpm."""
_PLAUSIBLE_SHARE = 0.85
"""Of the intervals must lie between those; the rest may be artefacts."""
_LEAST_VARIABILITY = 0.008
"""Median step over median value: 6 ms at 75 bpm. A ripple on a large offset is smaller."""
_PERIODIC, _SMOOTH = 0.4, 0.7
"""Autocorrelations of the steps: well above chance at the lag of a breath or a beat, and at lag 1
as high as only an oversampled waveform has it."""
_FILLED_SHARE = 0.9
"""A list has an interval in nearly every row; beside faster signals most cells are empty."""
_ASCENDING_SHARE = 0.95
"""Beat times rise, but for a few repeated or misplaced rows."""
_SAME_STEP, _MATCHING_SHARE = 0.01, 0.8
"""Values of any name are intervals if they equal the steps of time, but for rounding and gaps."""
_BEAT_SAMPLES = (15, 2000)
"""The length of a beat in a waveform of unknown rate: longer than a breath is in beats, and up to 2
s at 1 kHz."""
_UNITS_S = (1, 1e-3, 1e-6, 1e-9)
_SUMMED_ROWS, _SAME_SUM_S = 50, 0.6
"""Batches of a second move a span by 0.3 s in the median, however many beats it holds."""
_SAME_PACE = 0.1
"""Intervals add up to the time that their rows span, but for some lost beats."""
_LEAST_STEPS, _LEAST_PERIODIC_STEPS = 10, 200
"""Fewer show no shape at all, and too few beats of a waveform to tell from chance."""


def interval_column(
    source: SourceFile, values: list[Column], clocks: list[Column], options: ImportOptions
) -> Column | None:
    named = [column for column in values if _INTERVAL_NAME.search(words(column.name))]
    if options.content == "intervals":
        if not (candidates := named or values or [c for c in clocks if c.is_numeric]):
            raise source.error("it holds no column of intervals")
        return candidates[0]
    if any(kind_by_name(c.name) in (*HEART_KINDS, ACCELERATION.name) for c in values):
        return None
    if column := next((c for c in named if _may_be_intervals(c, values)), None):
        return column
    if column := _unnamed_intervals(source, values, clocks):
        return column
    further = (c for c in values if _has_further_name(source, c, clocks))
    column = next((c for c in further if _may_be_intervals(c, values)), None)
    # Intervals that swing slowly look like a waveform, but they add up to another column.
    smooth = (c for c in named if _may_be_intervals(c, []) and _adds_up(source, c, clocks, values))
    column = column or next(smooth, None)
    return (
        None if not column or source.keeps_fault(f"{column.title} is read as a signal") else column
    )


def beat_column(
    values: list[Column], clocks: list[Column], options: ImportOptions
) -> Column | None:
    columns = clocks + values
    named = [c for c in columns if BEAT_NAME.search(words(c.name)) and _ascends(c)]
    if options.content == "beats":
        return clocks[0] if options.time_column and clocks else (named or columns)[0]
    if named and not any(kind_by_name(c.name) in HEART_KINDS for c in values if c not in named):
        return next((column for column in clocks if stated_unit(column) == "s"), named[0])
    return columns[0] if len(columns) == 1 and _ascends(columns[0]) else None


def interval_unit(intervals: Floats) -> str | None:
    """The unit in which nearly all of these are intervals of a heart."""
    low_s, high_s = _USUAL_INTERVAL_S
    for unit in ("s", "ms", "us", "ns") if len(intervals) else ():
        seconds = intervals * SECONDS_PER_UNIT[unit]
        plausible = np.mean((seconds > SHORTEST_S) & (seconds < _LONGEST_S)) > _PLAUSIBLE_SHARE
        if plausible and low_s < np.median(seconds) < high_s:
            return unit
    return None


def _may_be_intervals(column: Column, values: list[Column]) -> bool:
    known = column.first_numbers(JUDGED_ROWS)
    # An interval repeated on the rows of faster signals is just another signal.
    filled = len(known) > _FILLED_SHARE * min(len(column.cells), JUDGED_ROWS)
    is_plausible = interval_unit(known * (column.tick_s or 1)) is not None
    return is_plausible and filled and not (len(values) > 1 and _is_waveform(known))


def _has_further_name(source: SourceFile, column: Column, clocks: list[Column]) -> bool:
    """A rarer name; or a vague one, if the file's name tells. Rows must come as often as beats."""
    text, known = words(column.name), column.first_numbers(JUDGED_ROWS)
    is_vague = _LENGTH_NAME.fullmatch(text) or is_generic_name(column.name)
    in_stem = _INTERVAL_NAME.search(words(source.stem))
    is_named = _FURTHER_INTERVAL_NAME.search(text) or (is_vague and in_stem)
    unit = interval_unit(known * (column.tick_s or 1))
    if not (unit and (is_named or _LENGTH_NAME.fullmatch(text))):
        return False
    if not clocks:
        return bool(is_named)
    mean_s = np.median(known) * (column.tick_s or SECONDS_PER_UNIT[unit])
    step = typical_step(_first_times(source, clocks))
    return any(abs(step * k / mean_s - 1) < _SAME_PACE for k in _UNITS_S)


def _adds_up(
    source: SourceFile, column: Column, clocks: list[Column], values: list[Column]
) -> bool:
    """Whether the clock, or another column, advances by the intervals' sum."""
    intervals = column.numbers[:JUDGED_ROWS] * (column.tick_s or 1.0)
    unit = interval_unit(intervals[np.isfinite(intervals)]) or "s"
    sums_s = np.nancumsum(intervals, dtype=np.float64) * SECONDS_PER_UNIT[unit]
    others = [
        c.numbers[:JUDGED_ROWS].astype(float) for c in values if c.is_numeric and c is not column
    ]
    rows = min(_SUMMED_ROWS, len(sums_s) // 2)
    for times in others + ([_first_times(source, clocks)] if clocks else []):
        spans, spans_s = times[rows:] - times[:-rows], sums_s[rows:] - sums_s[:-rows]
        if any(np.median(np.abs(k * spans - spans_s)) < _SAME_SUM_S for k in _UNITS_S):
            return True
    return False


def _first_times(source: SourceFile, clocks: list[Column]) -> Floats:
    """In one of `_UNITS_S`."""
    if clocks[0].is_numeric:
        return np.asarray(clocks[0].numbers[:JUDGED_ROWS], np.float64) * (clocks[0].tick_s or 1)
    return text_stamps(clocks, ImportOptions(day_first=True), source.aside()).seconds[:JUDGED_ROWS]


def _unnamed_intervals(
    source: SourceFile, values: list[Column], clocks: list[Column]
) -> Column | None:
    if len(values) != 1 or values[0].unit not in ("", "s", "ms"):
        return None
    column, known = values[0], values[0].first_numbers(JUDGED_ROWS)
    if interval_unit(known) not in ("s", "ms"):
        return None
    if clocks:
        are_steps = clocks[0].is_numeric and _spans_steps(clocks[0], column)
        return (
            column
            if are_steps and not source.keeps_fault(f"{column.title} is read as a signal")
            else None
        )
    if not is_generic_name(column.name):
        return None
    if _INTERVAL_NAME.search(words(source.stem)) or _ELITE_HRV_NAME.fullmatch(source.name):
        return column
    return None if _is_waveform(known) or np.all(np.diff(known) > 0) else column


def _is_waveform(values: Floats) -> bool:
    """A signal in the range of intervals is smooth, flat, or repeats itself every heartbeat."""
    steps = np.diff(values)
    if len(steps) < _LEAST_STEPS:
        return False
    varies = np.median(np.abs(steps)) > _LEAST_VARIABILITY * np.median(values)
    if varies and periodicity(steps, 3, 16) > _PERIODIC:
        return False  # respiratory sinus arrhythmia, with 3 to 16 beats to a breath
    if np.mean(steps == 0) > 0.5 or steps[1:] @ steps[:-1] > _SMOOTH * (steps @ steps):
        return True
    energy = np.convolve(np.minimum(np.abs(steps), np.quantile(np.abs(steps), 0.99)), np.ones(5))
    lags = _BEAT_SAMPLES[0], min(len(steps) / 4, _BEAT_SAMPLES[1])
    return len(steps) > _LEAST_PERIODIC_STEPS and periodicity(energy, *lags) > _PERIODIC


def _spans_steps(clock: Column, column: Column) -> bool:
    """Whether the values, in s or ms, are the steps of the clock before or after them."""
    steps = np.diff(clock.numbers[:JUDGED_ROWS].astype(float))
    values = column.numbers[:JUDGED_ROWS]
    ratios = (k * steps / between for between in (values[1:], values[:-1]) for k in (1, 1e3))
    agree = (np.mean(np.abs(ratio - 1) < _SAME_STEP) > _MATCHING_SHARE for ratio in ratios)
    return len(steps) > 3 and np.ptp(steps) > 0 and any(agree)


def _ascends(column: Column) -> bool:
    if not column.is_numeric:
        return True
    steps = np.diff(column.first_numbers(JUDGED_ROWS))
    rises = len(steps) > 1 and np.mean(steps > 0) > _ASCENDING_SHARE
    return bool(rises and np.median(steps) > SHORTEST_S)
