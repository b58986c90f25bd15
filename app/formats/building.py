"""The steps from a file's arrays to a recording that all readers share."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from itertools import product

import numpy as np

from samebeat.app.formats.calibration import Calibration, as_decimals, calibrated
from samebeat.app.formats.guessing import guess_kind
from samebeat.app.formats.source import SourceFile
from samebeat.app.model.kinds import Kind
from samebeat.app.model.labels import BEAT
from samebeat.app.model.recording import Channel, Event, Recording, timed
from samebeat.dsp.arrays import Floats, Ints, Samples
from samebeat.dsp.lazy import Concatenated, Sliceable
from samebeat.dsp.narrowing import narrowest
from samebeat.dsp.spans import union
from samebeat.dsp.timebase import GAP_PERIODS, Timebase
from samebeat.dsp.timing import (
    StampsStandStill,
    are_readings,
    exact_timebase,
    filled_in,
    fit_readings,
    fit_timebase,
    stray_end,
    stray_stamps,
    stray_zeros,
)

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_PREFIXES = {"n": 1.0, "µ": 1e3, "μ": 1e3, "u": 1e3, "m": 1e6, "": 1e9, "k": 1e12}
_SAME_SLOPE_S = 1e-10
"""Periods that differ by less are one rate, but for floating-point rounding."""


def make_channel(
    name: str,
    values: Sliceable,
    timing: Timebase | float,
    unit: str = "",
    *,
    nominal_hz: float | None = None,
    kind: Kind | None = None,
) -> Channel:
    """A channel at a rate or on a time base. Its kind is guessed unless it is given."""
    rate_hz = nominal_hz or (timing.rate_hz if isinstance(timing, Timebase) else timing)
    name, unit = name.strip(), unit.strip()
    if isinstance(values, np.ndarray):
        values = np.ascontiguousarray(narrowest(values))
        if values.dtype.kind == "f" and (infinite := np.isinf(values)).any():
            values = np.where(infinite, np.nan, values)
        values = as_decimals(values)
    kind = kind or guess_kind(name, unit, values, rate_hz)
    timebase = timing if isinstance(timing, Timebase) else None
    return Channel(values, rate_hz, kind, name=name, unit=unit, times=timebase)


def fit_stamps(
    source: SourceFile,
    stamps_s: Floats,
    nominal_hz: float | None = None,
    subject: str = "",
    *,
    uneven: bool = False,
) -> Timebase:
    """The time base behind raw stamps. What had to be corrected becomes the file's warnings.

    `uneven` says that slow rows need not keep a pace, as is so with a heart rate.
    """
    prefix = f"{subject}: " if subject else ""
    for find, how in ((stray_stamps, "away and back"), (stray_end, "ahead at the very end")):
        if len(strays := find(stamps_s)) and not source.keeps_fault("Stray stamps are kept"):
            source.warn(f"{prefix}Stamps that jump {how} were ignored: {len(strays):,}.")
            stamps_s = stamps_s.copy()
            stamps_s[strays] = np.nan
    try:
        kept = uneven and are_readings(stamps_s)
        timing = fit_readings(stamps_s) if kept else fit_timebase(stamps_s, nominal_hz)
    except StampsStandStill as error:
        raise source.error(f"{prefix}{error}") from None
    for note in timing.notes:
        source.warn(prefix + note)
    return timing.timebase


def without_zeros(source: SourceFile, counter: Samples) -> tuple[Samples, Ints]:
    """A raw clock or counter with a likely value wherever a 0 stands for none, and those rows."""
    zeros = stray_zeros(counter)
    if not len(zeros) or source.keeps_fault("Stamps of 0 are taken for times"):
        return counter, zeros[:0]
    source.warn(f"Stamps of 0 among far later ones were ignored: {len(zeros):,}.")
    return filled_in(counter, zeros), zeros


def fit_packets(
    source: SourceFile, firsts_s: Floats, counts: Ints, nominal_hz: float
) -> tuple[Timebase, Timebase]:
    """The time bases of the samples and of their packets, from each packet's first sample."""
    firsts = np.cumsum(counts) - counts
    stamps_s = np.full(counts.sum(), np.nan)
    stamps_s[firsts] = firsts_s
    if len(firsts) > 1:
        timebase = fit_stamps(source, stamps_s, nominal_hz)
    else:
        timebase = Timebase.even(len(stamps_s), nominal_hz, float(firsts_s[0]))
    return timebase, exact_timebase(timebase.time_at(firsts))


def in_sequence(pieces: Sequence[Timebase]) -> Timebase:
    """One time base for stretches that follow each other, with a gap wherever they do not meet."""
    index, times_s, count = [], [], 0
    for piece in (piece for piece in pieces if len(piece)):
        index.append(piece.knot_index + count)
        times_s.append(piece.knot_s)
        count += len(piece)
    rate_hz = count / sum(len(piece) / piece.rate_hz for piece in pieces)
    knot_index, knot_s = np.concatenate(index), np.concatenate(times_s)
    least_s = 0.5 * knot_index / max(piece.rate_hz for piece in pieces)
    if np.any(np.diff(knot_s - least_s) < 0):
        knot_s = np.maximum.accumulate(knot_s - least_s) + least_s
    slopes_s = np.diff(knot_s) / np.diff(knot_index)
    bent = np.r_[True, np.abs(np.diff(slopes_s)) > _SAME_SLOPE_S, True][: len(knot_s)]
    bent[:-1] |= slopes_s * rate_hz > GAP_PERIODS
    return Timebase(knot_index[bent], knot_s[bent], rate_hz, any(p.smoothed for p in pieces))


def concatenated(source: SourceFile, stretches: Sequence[Channel]) -> tuple[Channel, ...]:
    """One channel of the stretches of each name, which come in order of time."""
    channels = []
    for name in dict.fromkeys(stretch.name for stretch in stretches):
        first, *later = pieces = [stretch for stretch in stretches if stretch.name == name]
        if later:
            values = Concatenated([_in_unit(source, piece, first.unit) for piece in pieces])
            timebase = in_sequence([piece.timebase for piece in pieces])
            first = make_channel(name, values, timebase, first.unit, nominal_hz=first.rate)
        channels.append(first)
    return tuple(channels)


def _in_unit(source: SourceFile, channel: Channel, unit: str) -> Sliceable:
    """A recorder may change from mV to V with its range."""
    if channel.unit == unit:
        return channel.samples
    for (own, own_size), (wanted, size) in product(_PREFIXES.items(), repeat=2):
        base = channel.unit.removeprefix(own)
        if base and (own + base, wanted + base) == (channel.unit, unit):
            return calibrated(channel.samples, Calibration(own_size, divisor=size))
    source.warn(
        f"{channel.name!r} changes its unit from {unit!r} to {channel.unit!r} at "
        f"{channel.timebase.span_s[0]:.1f} s. Its values are as stored."
    )
    return channel.samples


def unix_time(seconds: float) -> datetime:
    return datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=float(seconds))


def month_number(name: str) -> int:
    """Of an English name. `strptime` would follow the locale, which Qt sets."""
    return _MONTHS.index(name[:3].lower()) + 1


def shifted(channel: Channel, by_s: float) -> Channel:
    return timed(channel, channel.timebase.shifted(by_s))


def join_by_start(name: str, parts: Sequence[Recording]) -> Recording:
    """One recording of several whose `start` is on one clock."""
    start = min((part.start for part in parts if part.start), default=None)
    placed = [(p, (p.start - start).total_seconds() if p.start and start else 0.0) for p in parts]
    beats = [p.beats + by_s for p, by_s in placed if p.beats is not None]
    return replace(
        parts[0],
        name=name,
        start=start,
        channels=tuple(shifted(c, by_s) for p, by_s in placed for c in p.channels),
        beats=np.unique(np.concatenate(beats)) if beats else None,
        fiducial=next((p.fiducial for p in parts if p.beats is not None), BEAT),
        beat_gaps_s=union(*(p.beat_gaps_s + by_s for p, by_s in placed)),
        events=tuple(
            Event(e.start_s + by_s, e.end_s + by_s, e.text) for p, by_s in placed for e in p.events
        ),
        warnings=tuple(warning for part in parts for warning in part.warnings),
        files=tuple(file for part in parts for file in part.files),
    )
