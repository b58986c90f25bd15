"""Samebeat's grid as a table, with what its description says of it (docs/export.md)."""

import json
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from samebeat.app.core.zones import stated_start
from samebeat.app.formats.building import fit_stamps, make_channel
from samebeat.app.formats.format import Format
from samebeat.app.formats.options import ImportOptions
from samebeat.app.formats.readers import plain_table
from samebeat.app.formats.source import SourceFile
from samebeat.app.formats.table.columns import Table
from samebeat.app.formats.table.header import name_and_unit
from samebeat.app.formats.table.parsing import load_table
from samebeat.app.model.kinds import KINDS
from samebeat.app.model.recording import Channel, ChannelWork, Event, Recording
from samebeat.dsp.progress import Progress

_MARK = b'"program_version"'


def described(
    source: SourceFile, table: Table, description: str | bytes, options: ImportOptions
) -> Recording:
    """With the kinds, units, titles, events and start. Nothing is guessed of its columns."""
    try:
        facts = json.loads(description)
        events = (
            Event(float(each["start_s"]), float(each["end_s"]), str(each["text"]))
            for each in facts.get("events", ())
        )
        whole = Recording(
            "",
            tuple(_channels(source, table, facts["kinds"], facts["units"])),
            events=tuple(events),
            start=stated_start(facts["start"], facts.get("zone")),
            channel_work={n: ChannelWork(str(t)) for n, t in facts.get("titles", {}).items()},
            format=CSV.name,
        )
    except (ValueError, KeyError, TypeError, AttributeError):
        source.warn("Its description is damaged, so its start, events and kinds are not known.")
        return plain_table.from_table(source, table, replace(options, content="signals"))
    if facts.get("simulated"):
        source.warn("These data are simulated.")
    return whole


def _channels(
    source: SourceFile, table: Table, kinds: dict[str, str], units: dict[str, str]
) -> Iterator[Channel]:
    """Someone may have added, removed or moved columns since."""
    by_title = {
        name_and_unit(title, ""): name
        for name, unit in units.items()
        for title in (name, (f"{name} [{unit}]" if unit else name).strip("'"))
    }
    clock = next((column for column in table.columns if column.name == "time_s"), None)
    if clock is None:
        raise KeyError("time_s")
    timebase = fit_stamps(source, clock.numbers.astype(np.float64))
    for column in (c for c in table.columns if c is not clock and c.is_numeric):
        name = by_title.get((column.name, column.unit), column.name)
        kind = KINDS[kinds[name]].name if kinds.get(name) in KINDS else None
        yield make_channel(
            name, column.numbers, timebase, str(units.get(name, column.unit)), kind=kind
        )


def _beside(source: SourceFile) -> Path:
    return source.path.with_name(f"{source.name}.json")


def _recognises(source: SourceFile) -> bool:
    if source.member or not source.text_head.startswith("time_s,") or not _beside(source).is_file():
        return False
    return _MARK in SourceFile(_beside(source)).head[:64]


def _read(source: SourceFile, options: ImportOptions, progress: Progress) -> list[Recording]:
    path = source.beside(_beside(source).name)
    table = load_table(source, options, progress)
    return [replace(described(source, table, SourceFile(path).content(), options), files=(path,))]


CSV = Format("Samebeat table", ("*.csv",), _recognises, _read, by_lines=True, since=2)
