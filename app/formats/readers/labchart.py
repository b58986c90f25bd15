"""LabChart's text export: blocks of rows, each under a header of `Key=` lines."""

import re
from collections.abc import Iterator
from datetime import datetime, timedelta
from itertools import groupby

from samebeat.app.core.names import unique_names
from samebeat.app.formats.building import concatenated, make_channel
from samebeat.app.formats.format import Format
from samebeat.app.formats.limits import check_channels
from samebeat.app.formats.options import SECONDS_PER_UNIT, ImportOptions
from samebeat.app.formats.source import SourceFile
from samebeat.app.formats.table.layout import CellType, Layout
from samebeat.app.formats.table.parsing import parse
from samebeat.app.formats.table.time_units import EXCEL_EPOCH
from samebeat.app.model.recording import Channel, Event, Recording
from samebeat.dsp.progress import Progress
from samebeat.dsp.timebase import Timebase

_KEY_LINE = re.compile(r"([A-Za-z]+)=\t?(.*)")
_COMMENT = re.compile(rb"[\t ]#(?:\*|\d+) ?([^\r\n]*)")
_START_ROUNDING_S = 1e-3
"""A block's start is a rounded number of days, so it may seem to overlap the last by this much."""


def recognises(source: SourceFile) -> bool:
    return source.text_head.startswith("Interval=") and "ChannelTitle=" in source.text_head


def read(source: SourceFile, options: ImportOptions, progress: Progress) -> list[Recording]:
    stretches: list[Channel] = []
    events: list[Event] = []
    start, end_s = None, 0.0
    for _, pieces in groupby(_numbered_by_block(source, progress), lambda piece: piece[0]):
        header, rows = _split_off_header(b"".join(text for _, text in pieces))
        if not rows.strip() or "ChannelTitle" not in header:
            continue
        began = _began(header)
        start = start or began
        stated_s = (began - start).total_seconds() if began and start else -1.0
        block = _block(source, header, rows, block_start_s(source, stated_s, end_s))
        for channel in block.channels:
            stretches.append(channel)
            end_s = max(end_s, channel.timebase.span_s[1] + 1 / channel.rate)
        events += block.events
    return [Recording("", concatenated(source, stretches), start=start, events=tuple(events))]


def block_start_s(source: SourceFile, stated_s: float, end_s: float) -> float:
    """As stated, unless that is unknown or before the end of the earlier blocks."""
    if end_s and not stated_s > end_s - _START_ROUNDING_S:
        source.warn("The blocks were joined end to end: the file does not say how long it paused.")
    return stated_s if stated_s > end_s else end_s


def _numbered_by_block(source: SourceFile, progress: Progress) -> Iterator[tuple[int, bytes]]:
    number = 0
    for text in source.text_blocks(progress):
        first, *later = text.split(b"Interval=")
        yield number, first
        for piece in later:
            number += 1
            yield number, b"Interval=" + piece


def _split_off_header(block: bytes) -> tuple[dict[str, list[str]], bytes]:
    header, place = {}, 0
    while (end := block.find(b"\n", place)) >= 0:
        match = _KEY_LINE.match(block[place:end].decode(errors="replace").rstrip("\r"))
        if not match:
            break
        header[match[1]], place = match[2].split("\t"), end + 1
    return header, block[place:]


def _began(header: dict[str, list[str]]) -> datetime | None:
    days = header.get("ExcelDateTime", [""])[0].replace(",", ".")
    return EXCEL_EPOCH + timedelta(days=float(days)) if days else None


def _block(
    source: SourceFile, header: dict[str, list[str]], rows: bytes, first_s: float
) -> Recording:
    interval, _, unit = header["Interval"][0].replace(",", ".").strip().partition(" ")
    rate_hz = 1 / (float(interval) * SECONDS_PER_UNIT[unit.replace("µ", "u") or "s"])
    events, row, place = [], 0, 0
    for match in _COMMENT.finditer(rows):
        row, place = row + rows.count(b"\n", place, match.start()), match.start()
        at_s = first_s + row / rate_hz
        events.append(Event(at_s, at_s, match[1].decode(errors="replace").strip()))
    rows = _COMMENT.sub(b"", rows).replace(b",", b".")
    titles = "\t".join(header["ChannelTitle"]).rstrip().split("\t")
    names = unique_names(title.strip() or "Channel" for title in titles)
    check_channels(source.path, len(names))
    # Columns of date and time are optional, and say no more than the header does.
    widest = max(line.rstrip().count(b"\t") + 1 for line in rows[:20_000].splitlines())
    leading = max(widest - len(names), 0)
    types: list[CellType] = ["text"] * leading
    types += ["point"] * len(names)
    layout = Layout("\t", 0, ("",) * leading + tuple(names), ("",) * len(types), tuple(types))
    whole = rows.rfind(b"\n") + 1
    table = parse(source, layout, [rows[:whole], rows[whole:]])
    timebase = Timebase.even(len(table), rate_hz, first_s)
    channels = (
        make_channel(c.name, c.numbers, timebase, _unit(header, c.number - leading - 1))
        for c in table.columns
        if c.number > leading
    )
    return Recording("", tuple(channels), events=tuple(events))


def _unit(header: dict[str, list[str]], number: int) -> str:
    """Where no unit is named, the channel's range ends with it."""
    named = "".join(header.get("UnitName", [])[number : number + 1])
    range_ = "".join(header.get("Range", [])[number : number + 1])
    return named if named != "*" and "UnitName" in header else range_.partition(" ")[2]


FORMAT = Format("LabChart text", ("*.txt",), recognises, read, by_lines=True)
