"""The unit in which a table counts its time."""

import re
from datetime import datetime

import numpy as np

from samebeat.app.core.errors import ChoiceNeeded
from samebeat.app.formats.guessing import kind_by_name, kind_by_shape, words
from samebeat.app.formats.heart_rates import names_heart_rate, readings_in
from samebeat.app.formats.limits import LATEST_S
from samebeat.app.formats.options import (
    SECONDS_PER_UNIT,
    ImportOptions,
)
from samebeat.app.formats.source import SourceFile
from samebeat.app.formats.table.clock import HEAD_ROWS, UNIX_S, is_counter, typical_step, unix_unit
from samebeat.app.formats.table.columns import Column
from samebeat.app.model.kinds import ACCELERATION, HEART_KINDS

UNIT_WORDS = {
    "ms": r"ms|msecs?|millis|milli ?seconds?",
    "us": r"[uµμ]s|usecs?|micros|micro ?seconds?",
    "ns": r"ns|nanos|nano ?seconds?",
    "s": r"s|secs?|seconds?|sekunden",
    "min": r"min|minutes?",
    "h": r"h|hours?",
    "samples": r"(samples?|frames?)(?! time| stamp)",
}
EXCEL_DAYS = (29000, 75000)
"""About the years of `UNIX_S`, in days since `EXCEL_EPOCH`."""
EXCEL_EPOCH = datetime(1899, 12, 30)
_LONGEST_UNIX_STEP_S, _SUMMARY_STEPS_S = 1.5, (30, 60, 300)
"""Unix time steps like a signal of 1 Hz or more, or like the usual summaries."""
LONGEST_STEP_DAYS = 2e-5
"""1.7 s: a signal of 1 Hz, with a margin. In seconds it would be an unlikely 50 kHz."""
_LONGEST_STEP_S, _USUAL_RATES_HZ = 0.126, (7.9, 2100)
"""Wearables sample waveforms at 8 to 2,048 Hz. With a margin, that is less than the factor of 1,000
between two units, so only one fits."""
_SHORTEST_STEP_S = 1e-4
"""No device that stamps its rows in fractions samples at 10 kHz."""
_LONGEST_STUDY_DAYS = 30  # twice what a patch records; as seconds, too short for a protocol
_COUNTING_TOLERANCE = 0.05
"""A step this near to 1 may count samples just as well as milliseconds."""
_LEAST_READING_STEP_S, _LONGEST_READING_STEP_DAYS = 0.7, 0.011
"""From a reading a second to one in a quarter of an hour, with margins."""
_FASTEST_BPM_PER_S, _LARGEST_CHANGE_BPM = 10, 5
"""A heart rate changes more slowly on average, even from beat to beat with deep breaths. A larger
jump counts as no more than the second, so that one at each of 120 beats a minute is possible."""


def seconds_per(unit: str, column: Column) -> float:
    if column.tick_s and unit == column.unit:
        return column.tick_s
    return 86400.0 if unit == "days" else SECONDS_PER_UNIT[unit]


def stated_unit(column: Column) -> str | None:
    if column.tick_s:
        return column.unit
    for text in (words(column.unit), words(column.name)):
        for unit, pattern in UNIT_WORDS.items():
            if re.search(rf"\b({pattern})\b", text):
                return unit
    return None


def are_excel_days(column: Column) -> bool:
    """For stamps that keep no pace. Events in seconds would span more."""
    head = column.first_numbers(HEAD_ROWS)
    return bool(
        np.any(head % 1)
        and EXCEL_DAYS[0] < head.min() < EXCEL_DAYS[1]
        and np.ptp(head) < _LONGEST_STUDY_DAYS
    )


def evident_unit(column: Column, options: ImportOptions) -> str | None:
    """The unit that the file states, that the user gave, or that only Unix time explains."""
    if unit := stated_unit(column):
        return unit
    if unit := unix_unit(column):
        # Microseconds since power-on reach such numbers too, but in far longer steps.
        step_s = typical_step(column.first_numbers(HEAD_ROWS) * SECONDS_PER_UNIT[unit])
        if step_s < _LONGEST_UNIX_STEP_S or unit in ("us", "ns") or step_s in _SUMMARY_STEPS_S:
            return unit
    return options.time_unit


def _unix_despite_name(column: Column, source: SourceFile) -> str | None:
    """The unit of Unix stamps whose name states one that no recording could have."""
    stated, head = stated_unit(column), column.first_numbers(HEAD_ROWS)
    if stated not in SECONDS_PER_UNIT or column.epoch or not (unit := unix_unit(column)):
        return None
    per_s = SECONDS_PER_UNIT[stated]
    too_late = np.median(head) * per_s > LATEST_S
    too_fast = (
        unit == "s" and 0 < typical_step(head) * per_s < _SHORTEST_STEP_S and np.any(head % 1)
    )
    if unit == stated or not (too_late or too_fast):
        return None
    if source.keeps_fault(f"{column.title} is read in {stated}"):
        return None
    source.warn(f"{column.title} is said to be in {stated}, but holds Unix time in {unit}.")
    return unit


def signal_unit(
    column: Column, signals: list[Column], options: ImportOptions, source: SourceFile
) -> str:
    """The unit of a clock beside signals: the one that gives them a usual rate."""
    if unit := _unix_despite_name(column, source):
        return unit
    if is_counter(column):
        return stated_unit(column) or options.time_unit or "samples"
    if unit := evident_unit(column, options):
        if unit == "ns" and not (stated_unit(column) or options.time_unit):
            step = typical_step(column.first_numbers(HEAD_ROWS))
            if 0 < step * 1e-9 < _SHORTEST_STEP_S:
                source.warn(
                    f"{column.title} was read in ns, which gives {1e9 / step:,.0f} Hz. If it "
                    "counts the ticks of .NET or Windows, name its unit [100 ns]."
                )
        return unit
    # A waveform's rate may have been given for another file.
    is_slow_rate = options.rate_hz and options.rate_hz < _USUAL_RATES_HZ[0]
    if not is_slow_rate and (unit := _unit_of_readings(column, signals, source)):
        return unit
    head = column.first_numbers(HEAD_ROWS)
    step = typical_step(head)
    if (
        len(head)
        and EXCEL_DAYS[0] < np.median(head) < EXCEL_DAYS[1]
        and 0 < step < LONGEST_STEP_DAYS
    ):
        return "days"
    if step <= _LONGEST_STEP_S:
        return "s"
    units = {unit: 1 / (step * SECONDS_PER_UNIT[unit]) for unit in ("s", "ms", "us", "ns")}
    if options.rate_hz:
        agreeing = [unit for unit, hz in units.items() if 0.5 < hz / options.rate_hz < 2]
        if agreeing or abs(step - 1) < _COUNTING_TOLERANCE:
            return agreeing[0] if agreeing else "samples"
    usual = [unit for unit, hz in units.items() if _USUAL_RATES_HZ[0] <= hz <= _USUAL_RATES_HZ[1]]
    if usual and step > 1 + _COUNTING_TOLERANCE:
        unit = usual[0]
        source.warn(f"The times have no unit. They were read as {unit}, for {units[unit]:.3g} Hz.")
        return unit
    cause = f"the times in {column.title} have no unit, and step by {step:.4g}"
    raise ChoiceNeeded(source.path, cause, "time_unit")


def _unit_of_readings(column: Column, signals: list[Column], source: SourceFile) -> str | None:
    """Beside a heart rate and no waveform, the rows may be seconds or minutes apart."""
    rates = [signal for signal in signals if signal.is_heart_rate]
    kinds = {kind_by_name(signal.name) for signal in signals if signal not in rates}
    head = column.first_numbers(HEAD_ROWS)
    if not (rates and len(head)) or kinds & {*HEART_KINDS, ACCELERATION.name}:
        return None
    step, middle = typical_step(head), np.median(head)
    units_s = {unit: SECONDS_PER_UNIT[unit] for unit in ("s", "ms", "us", "ns")}
    slow_s = {unit: s for unit, s in units_s.items() if step * s >= _LEAST_READING_STEP_S}
    if unix := [unit for unit, s in slow_s.items() if UNIX_S[0] <= middle * s < UNIX_S[1]]:
        return unix[0]
    if EXCEL_DAYS[0] < middle < EXCEL_DAYS[1] and 0 < step < _LONGEST_READING_STEP_DAYS:
        return "days" if _is_too_fast(rates[0], step) else None
    unit = min(slow_s, key=slow_s.__getitem__, default=None)
    if unit is None or not _is_too_fast(rates[0], step * slow_s[unit] / 1e3):
        return None
    apart_s = step * slow_s[unit]
    source.warn(f"The times have no unit. They were read as {unit}, {apart_s:.3g} s apart.")
    return unit


def _is_too_fast(rate: Column, step_s: float) -> bool:
    """Whether the rows cannot be so close. They can if a column such as 'Pulse' is a waveform."""
    head = rate.numbers[:HEAD_ROWS]
    changes = np.minimum(np.abs(np.diff(readings_in(head))), _LARGEST_CHANGE_BPM)
    if changes.sum() <= _FASTEST_BPM_PER_S * step_s * len(head):
        return False
    return names_heart_rate(words(rate.name)) or kind_by_shape(head, 1 / step_s) not in HEART_KINDS
