"""Dates and times of day, as people and programs write them."""

import re
from contextlib import suppress
from datetime import datetime, timedelta, timezone, tzinfo
from pathlib import Path

import numpy as np
import polars as pl

from samebeat.app.core.errors import ChoiceNeeded
from samebeat.app.core.zones import in_zone, zone_named
from samebeat.app.formats.building import month_number
from samebeat.app.formats.source import SourceFile
from samebeat.app.formats.table.cells import DATETIME, YEAR_LAST, ZONE_HOURS
from samebeat.app.formats.table.clock import HEAD_ROWS
from samebeat.app.formats.table.columns import Stamps
from samebeat.dsp.arrays import Floats, runs

_DAY_S = 86400.0
_FRACTION = r"^(?P<whole>.*?\d:\d\d?:\d\d?[.,:])(?P<digits>\d+)(?P<rest>.*)$"


def read_datetimes(text: pl.Series, day_first: bool | None, source: SourceFile) -> Stamps:
    """Seconds from the first stamp. Times of day run on past midnight."""
    text = _padded(text, source)
    if stamps := _plain_iso(text):
        return stamps
    if text.head(HEAD_ROWS).str.contains(YEAR_LAST).any():
        text = text.str.replace(YEAR_LAST, "$1 $2 $4 $3")
    parts = text.str.extract_groups(DATETIME).struct.unnest()
    dated = parts["first"].null_count() < len(parts)
    whole_s, wrap_s = _clock_s(parts, dated)
    fraction_s = ("0." + parts["fraction"]).cast(pl.Float64).fill_null(0.0).to_numpy()
    zone_s, place = _zone_s(parts["zone"]), None
    if dated:
        whole_s = _days(parts, day_first, source) * _DAY_S + np.nan_to_num(whole_s)
        if parts["place"].null_count() < len(parts):
            zone_s, place = _by_name(source, parts["place"], whole_s, zone_s)
    known = np.flatnonzero(np.isfinite(whole_s))
    if not len(known):
        return Stamps(whole_s)
    first, utc_s = known[0], whole_s - np.nan_to_num(zone_s)
    seconds = (utc_s - utc_s[first]) + (fraction_s - fraction_s[first])
    if not dated:
        wraps = np.cumsum(np.diff(seconds[known], prepend=0.0) < -wrap_s / 2)
        seconds[known] += wrap_s * wraps
        first_s = whole_s[first] + fraction_s[first]
        if whole_s[first] < 60:  # a stopwatch keeps its own zero
            return Stamps(seconds + first_s)
        return Stamps(seconds, shown_s=first_s, is_time_of_day=wrap_s == _DAY_S)
    zone = timezone(timedelta(seconds=zone_s[first])) if np.isfinite(zone_s[first]) else None
    start = datetime(1970, 1, 1, tzinfo=zone) + timedelta(seconds=whole_s[first])
    start += timedelta(seconds=fraction_s[first])
    # The offset in the stamp holds, even if the rules of the zone that it names give another.
    if place and zone and in_zone(start, place).utcoffset() == start.utcoffset():
        start = in_zone(start, place)
    return Stamps(seconds, start)


def _padded(text: pl.Series, source: SourceFile) -> pl.Series:
    """Some programs print milliseconds as a whole number, so that '07.42' is 42 ms past.

    Others only drop a fraction's last zeros. Theirs may start with a zero, but never end in one.
    """
    parts = text.head(HEAD_ROWS).str.extract_groups(_FRACTION).struct.unnest().drop_nulls()
    digits, lengths = parts["digits"], parts["digits"].str.len_bytes()
    if lengths.n_unique() < 2 or digits.str.contains(r"^0\d").any():
        return text
    width = -(-int(lengths.to_numpy().max()) // 3) * 3
    same_second = (parts["whole"] == parts["whole"].shift(1)).fill_null(False).to_numpy()[1:]
    as_fraction, as_count = (
        np.count_nonzero(same_second & (np.diff(_number(cells)) < 0))
        for cells in ("0." + digits, digits)
    )
    ends_in_zero = digits.str.contains(r"\d0$").any()
    if as_fraction < as_count or (as_fraction == as_count and not ends_in_zero):
        return text
    unit = "milliseconds" if width == 3 else "fractions of a second"
    if source.keeps_fault(f"Its {unit} are read as decimals"):
        return text
    source.warn(f"The stamps' {unit} are not padded: '.42' was read as '.{42:0{width}}'.")
    parts = text.str.extract_groups(_FRACTION).struct.unnest()
    return (parts["whole"] + parts["digits"].str.zfill(width) + parts["rest"]).fill_null(text)


def _by_name(
    source: SourceFile, names: pl.Series, wall_s: Floats, stated_s: Floats
) -> tuple[Floats, tzinfo | None]:
    """Each row's seconds ahead of UTC, and the zone if its name is that of a place."""
    zone_s, place = stated_s.copy(), None
    for name in names.drop_nulls().unique(maintain_order=True):
        rows = (names == name).fill_null(False).to_numpy() & np.isnan(stated_s)
        rows &= np.isfinite(wall_s)
        hours, zone = ZONE_HOURS.get(name), None
        with suppress(ValueError):
            zone = zone_named(name) if "/" in name else None
        if zone:
            zone_s[rows], place = _offsets_s(wall_s[rows], zone), place or zone
        elif hours is not None:
            zone_s[rows] = 3600 * hours
        elif rows.any():
            source.warn(f"{name!r} does not tell the time zone, so the start has none.")
            return np.full(len(wall_s), np.nan), None
    return zone_s, place


def _offsets_s(wall_s: Floats, zone: tzinfo) -> Floats:
    """In the hour that comes twice, the second pass begins where the stamps step back."""
    quarters, of_row = np.unique(wall_s // 900, return_inverse=True)  # no zone changes in between
    moments = [datetime(1970, 1, 1, tzinfo=zone) + timedelta(seconds=900 * n) for n in quarters]
    offsets_s, later_s = (
        np.array(
            [(m.replace(fold=fold).utcoffset() or timedelta()).total_seconds() for m in moments]
        )[of_row]
        for fold in (0, 1)
    )
    for first, stop in runs(offsets_s > later_s):
        if (steps_s := np.diff(wall_s[first:stop])).min(initial=0) < -60:
            second = slice(first + int(np.argmin(steps_s)) + 1, stop)
            offsets_s[second] = later_s[second]
    return np.asarray(offsets_s)


def _plain_iso(text: pl.Series) -> Stamps | None:
    """Ten times faster than the general way, for the most common form."""
    first = text[0] or ""
    if len(first) < 19 or first[4] != "-" or first[10] not in "T ":
        return None
    fraction = ":%3f" if len(first) == 23 and first[19] == ":" else "%.f"
    times = text.str.to_datetime(
        f"%Y-%m-%d{first[10]}%H:%M:%S{fraction}", strict=False, time_unit="us"
    )
    if times.null_count():
        return None
    microseconds = times.to_physical().to_numpy()
    return Stamps((microseconds - microseconds[0]) / 1e6, times[0])


def _number(text: pl.Series) -> Floats:
    return np.asarray(text.cast(pl.Float64, strict=False).to_numpy())


def _clock_s(parts: pl.DataFrame, dated: bool) -> tuple[Floats, float]:
    """Whole seconds on the clock face, and after how many it starts again."""
    high, middle, low = (_number(parts[name]) for name in ("high", "middle", "low"))
    if not dated and parts["fraction"].null_count() < len(parts) and np.isnan(low[:100]).all():
        # Minutes and seconds, as Excel shows them; hours may appear later on.
        return np.where(np.isnan(low), 60 * high + middle, 3600 * high + 60 * middle + low), 3600.0
    half = parts["half"].str.to_lowercase().str.slice(0, 1)
    afternoon = (half == "p").fill_null(False).to_numpy()
    high = np.where(half.is_null(), high, high % 12 + 12 * afternoon)
    days = np.nan_to_num(_number(parts["days"]))
    return _DAY_S * days + 3600 * high + 60 * middle + np.nan_to_num(low), _DAY_S


def _zone_s(zone: pl.Series) -> Floats:
    digits = zone.str.replace(r"[-+](\d)(:|\d\d$|$)", "0$1$2").str.replace_all(r"\D", "")
    digits = digits.str.pad_end(4, "0")
    sign = np.where(zone.str.contains("-").fill_null(False), -1, 1)
    hours, minutes = np.divmod(_number(digits), 100)
    return np.asarray(sign * (3600 * hours + 60 * minutes))


def _days(parts: pl.DataFrame, day_first: bool | None, source: SourceFile) -> Floats:
    """Days since 1970. Each different date is worked out once."""
    fields = parts.select("first", "second", "third")
    dates = fields.drop_nulls().unique(maintain_order=True).rows()
    by_order = {order: [_day(date, order) for date in dates] for order in (True, False)}
    valid = {order: np.count_nonzero(np.isfinite(days)) for order, days in by_order.items()}
    if valid[True] != valid[False]:
        day_first = bool(valid[True] > valid[False])
    elif day_first is None:
        dotted = (parts["mark"] == ".").all()  # no country writes month.day.year
        day_first = dotted or _evident_order(by_order, dates, source.path)
    first = "-".join(dates[0]) if dates and (parts["mark"] == "-").all() else ""
    if re.fullmatch(r"\d\d-(0\d|1[0-2])-([0-2]\d|3[01])", first):
        source.warn(f"In dates such as {first}, the last number was taken for the year.")
    lookup = pl.DataFrame(dates, schema=fields.columns, orient="row")
    lookup = lookup.with_columns(day=pl.Series(by_order[day_first], dtype=pl.Float64))
    return _number(fields.join(lookup, fields.columns, "left", maintain_order="left")["day"])


def _evident_order(
    by_order: dict[bool, list[float]], dates: list[tuple[str, ...]], path: Path
) -> bool:
    if np.array_equal(by_order[True], by_order[False], equal_nan=True):
        return True
    daily = [order for order, days in by_order.items() if set(np.diff(days)) == {1.0}]
    if len(daily) == 1:
        return daily[0]
    cause = f"in the date {'/'.join(dates[0])}, either day or month may be first"
    raise ChoiceNeeded(path, cause, "day_first")


def _day(date: tuple[str, ...], day_first: bool) -> float:
    first, second, _ = date
    if len(first) == 4 and first.isdigit():
        year, month, day = date
    elif second.isalpha() or (day_first and not first.isalpha()):
        day, month, year = date
    else:
        month, day, year = date
    try:
        number = month_number(month) if month.isalpha() else int(month)
        century = 0 if len(year) > 2 else 1900 if int(year) >= 69 else 2000  # as strptime's %y
        return float((datetime(century + int(year), number, int(day)) - datetime(1970, 1, 1)).days)
    except ValueError:
        return np.nan
