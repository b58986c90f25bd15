"""Time zones as users write them: an IANA name, or an offset from UTC."""

import re
from contextlib import suppress
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

FARTHEST = timedelta(hours=14)
"""No zone is farther from UTC than Kiritimati's."""
_OFFSET = re.compile(r"(?i)(?:UTC|GMT)? *([-+−]) *(\d\d?)(?::?([0-5]\d))?")


def zone_named(text: str) -> tzinfo:
    """Raises ValueError if the text names none."""
    text = str(text).strip()
    if text.upper() in ("UTC", "GMT", "Z"):
        return UTC
    if found := _OFFSET.fullmatch(text):
        offset = timedelta(hours=int(found[2]), minutes=int(found[3] or 0))
        if offset <= FARTHEST:
            return timezone(offset if found[1] == "+" else -offset)
    elif key := _keys().get(text.replace(" ", "_").casefold()):
        return ZoneInfo(key)
    raise ValueError(f"{text!r} is not a time zone such as Europe/Berlin, UTC or +05:30")


@cache
def _keys() -> dict[str, str]:
    return {key.casefold(): key for key in available_timezones()}


def in_zone(moment: datetime, zone: tzinfo) -> datetime:
    """A time without a zone keeps its digits, and one with a zone its instant.

    The result has a fixed offset that bears the zone's name. With the zone itself, Python would
    add and subtract by the clock on the wall, and be an hour off across a change of summer time.
    """
    local = moment.astimezone(zone) if moment.tzinfo else moment.replace(tzinfo=zone)
    if not isinstance(zone, ZoneInfo):
        return local
    return local.replace(tzinfo=timezone(local.utcoffset() or timedelta(), zone.key), fold=0)


def zone_of(moment: datetime) -> tzinfo | None:
    """With its rules of summer time, if `in_zone` has named it."""
    name = moment.tzname() or ""
    is_named = isinstance(moment.tzinfo, timezone) and "/" in name
    return ZoneInfo(name) if is_named and name.casefold() in _keys() else moment.tzinfo


def zone_name(moment: datetime) -> str | None:
    """As `zone_named` takes it back."""
    if isinstance(zone := zone_of(moment), ZoneInfo):
        return zone.key
    offset = moment.utcoffset()
    return None if offset is None else timezone(offset).tzname(None)


def stated_start(text: str | None, zone: str | None) -> datetime | None:
    """From ISO text and `zone_name`."""
    start = datetime.fromisoformat(text) if text else None
    with suppress(ValueError):  # a zone that this system does not know: the offset remains
        return in_zone(start, zone_named(zone)) if start and zone else start
    return start


def later(moment: datetime, seconds: float) -> datetime:
    """After so many true seconds, as its zone's clocks then show it. May raise OverflowError."""
    if (zone := zone_of(moment)) is None:
        return moment + timedelta(seconds=seconds)
    return in_zone(moment.astimezone(UTC) + timedelta(seconds=seconds), zone)


def is_ambiguous(moment: datetime, zone: tzinfo) -> bool:
    """Whether a time without a zone lies in the hour that summer time skips or repeats there."""
    first, second = (moment.replace(tzinfo=zone, fold=fold).utcoffset() for fold in (0, 1))
    return moment.tzinfo is None and first != second


def moment_words(moment: datetime) -> str:
    """To the second, as in "2024-03-09 23:59:50 Europe/Berlin"."""
    digits = moment.replace(tzinfo=None).isoformat(" ", "seconds")
    return f"{digits} {zone_name(moment) or '(zone not stated)'}"
