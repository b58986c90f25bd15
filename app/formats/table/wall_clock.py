"""Stamps from a clock on the wall, which is set: for summer time, or for the first time."""

from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np

from samebeat.app.core.wording import counted
from samebeat.app.formats.source import SourceFile
from samebeat.app.formats.table.clock import HEAD_ROWS, typical_step
from samebeat.app.formats.table.columns import Stamps
from samebeat.dsp.arrays import Floats, Ints
from samebeat.dsp.timing import filled_in
from samebeat.dsp.timing.anchors import BLOCK

_HOUR_S, _YEAR_S = 3600.0, 365.25 * 86400
_CHANGE_HOURS, _CHANGE_MONTHS = (23, 0, 1, 2, 3), (2, 3, 4, 9, 10, 11)
"""The hours that some country skips or repeats, on a weekend in one of these months."""
_LEAST_CHANGE_S = 300.0
"""The repeated hour steps back by an hour less any pause. Less is a clock's correction."""
_LONGEST_PAUSE_S = 120.0
"""Around the skipped hour, besides three usual steps. A longer gap may be a real one."""
_NEAR_ROWS = 100
"""A change lasts. If time jumps the other way within so many rows, they are merely misplaced."""
_FAR_SPANS = 100
"""A pause of over a year, and of so many times all that was recorded, is no pause."""


def running_on(source: SourceFile, stamps: Stamps) -> Stamps:
    """In seconds that really passed."""
    if len(stamps.seconds) < 4 or not len(_jumps(stamps.seconds, _LEAST_CHANGE_S)):
        return stamps
    return _without_summer_time(source, _without_unset_clock(source, stamps))


def _jumps(seconds: Floats, least_s: float) -> Ints:
    """Rows (before, after) of known stamps that are so far apart."""
    found = [np.empty((0, 2), np.int64)]
    last = np.empty(0, np.int64)
    for first in range(0, len(seconds), BLOCK):
        block_s = seconds[max(first - 1, 0) : first + BLOCK]
        if np.ptp(block_s) <= least_s:  # never with a NaN
            last = np.array([min(first + BLOCK, len(seconds)) - 1])
            continue
        rows = np.r_[last, first + np.flatnonzero(np.isfinite(seconds[first : first + BLOCK]))]
        far = np.flatnonzero(np.abs(np.diff(seconds[rows])) > least_s)
        found.append(np.c_[rows[far], rows[far + 1]])
        last = rows[-1:]
    return np.concatenate(found)


def _without_unset_clock(source: SourceFile, stamps: Stamps) -> Stamps:
    """A clock that has not been set shows 1970, or the year of its making."""
    jumps = _jumps(stamps.seconds, _YEAR_S)
    if not len(jumps):
        return stamps
    stretches = np.split(stamps.seconds, jumps[:, 1])
    spans_s = np.array([np.nanmax(each) - np.nanmin(each) for each in stretches])
    apart_s = np.abs(np.diff(stamps.seconds[jumps])).min()
    if apart_s < _FAR_SPANS * spans_s.sum() or not spans_s.any():
        return stamps
    if source.keeps_fault("Times that lie years apart are kept"):
        return stamps
    # Most rows may come before the clock is set; a few far ahead are damage.
    levels_s = np.array([np.nanmedian(each) for each in stretches])
    main = np.argmax(np.where(spans_s > 0.1 * spans_s.max(), levels_s, -np.inf))
    is_off = np.abs(levels_s - levels_s[main]) > _YEAR_S / 2
    off = np.flatnonzero(np.repeat(is_off, list(map(len, stretches))))
    seconds = np.asarray(filled_in(stamps.seconds, off), np.float64)
    guessed = off
    for end, row in ((0, jumps[0, 0]), (-1, jumps[-1, 1])):
        if is_off[end] and spans_s[end]:  # it ran, so its own steps are kept
            own = slice(0, jumps[0, 1]) if end == 0 else slice(row, len(seconds))
            seconds[own] = stamps.seconds[own] - stamps.seconds[row] + seconds[row]
            guessed = guessed[(guessed < own.start) | (guessed >= own.stop)]
    source.warn(
        f"Stamps that lie {counted(round(apart_s / _YEAR_S), 'year')} from the others, as if the "
        f"clock was not set, were joined to them: {len(off):,}. Any pause is unknown."
    )
    zero_s = float(seconds[np.argmax(np.isfinite(seconds))])
    start = stamps.start and stamps.start + timedelta(seconds=zero_s)
    return Stamps(seconds - zero_s, start, guessed=np.union1d(stamps.guessed, guessed))


def _without_summer_time(source: SourceFile, stamps: Stamps) -> Stamps:
    seconds = stamps.seconds
    if stamps.start is None and not stamps.is_time_of_day:
        return stamps
    known_s = seconds[:HEAD_ROWS][np.isfinite(seconds[:HEAD_ROWS])]
    steps_s, usual_s = np.diff(known_s), typical_step(known_s)
    if usual_s > _HOUR_S / 4:
        return stamps
    sign = (
        -1 if np.count_nonzero(steps_s < 0) > np.count_nonzero(steps_s > 0) else 1
    )  # newest first
    changes_s = np.zeros(0)
    for before, after in _jumps(seconds, _LEAST_CHANGE_S).tolist():
        earlier_s, later_s = seconds[[before, after][::sign]]
        hours = _change_hours(stamps, earlier_s, later_s, usual_s)
        near_s = sign * np.diff(seconds[max(before - _NEAR_ROWS, 0) : after + _NEAR_ROWS])
        if not hours or np.any(hours * near_s > max(abs(later_s - earlier_s) / 2, 2 * usual_s)):
            continue
        if source.keeps_fault("The change of summer time is not allowed for"):
            return stamps
        changes_s = changes_s if len(changes_s) else np.zeros(len(seconds))
        changes_s[after:] += sign * hours * _HOUR_S
        way, change = ("back", "ends") if hours > 0 else ("forward", "begins")
        source.warn(
            f"The clock goes {way} an hour after {_wall(stamps, earlier_s):%H:%M:%S}, as summer "
            f"time {change}. The times run on there."
        )
    return replace(stamps, seconds=seconds + changes_s) if len(changes_s) else stamps


def _wall(stamps: Stamps, at_s: float) -> datetime:
    zero = stamps.start or datetime(2000, 1, 1) + timedelta(seconds=stamps.shown_s)
    return zero.replace(tzinfo=None) + timedelta(seconds=at_s)


def _change_hours(stamps: Stamps, earlier_s: float, later_s: float, usual_s: float) -> int:
    """What must be added from this step on: 1 in autumn, -1 in spring, and otherwise 0."""
    if max(abs(earlier_s), abs(later_s)) > 100 * _YEAR_S:
        return 0
    earlier, later = _wall(stamps, earlier_s), _wall(stamps, later_s)
    is_dated = stamps.start is not None
    if is_dated and not (later.month in _CHANGE_MONTHS and later.isoweekday() >= 6):
        return 0
    if -_HOUR_S <= later_s - earlier_s < 0:
        # Loggers also write local time as if it were Unix time, so a zone does not rule this out.
        # A stamp that was rounded up may show the full hour.
        last = earlier - timedelta(microseconds=1)
        return int(later.hour in _CHANGE_HOURS and later.hour == last.hour)
    pause_s = later_s - earlier_s - _HOUR_S
    is_local = stamps.start is not None and stamps.start.tzinfo is None
    if is_local and 0 <= pause_s <= _LONGEST_PAUSE_S + 3 * usual_s and later.isoweekday() == 7:
        skipped = (earlier.hour + 1) % 24
        return -int(skipped in _CHANGE_HOURS and later.hour == (skipped + 1) % 24)
    return 0
