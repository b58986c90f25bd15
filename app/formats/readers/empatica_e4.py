"""Empatica E4: a file for each sensor, whose first rows are its start and its rate."""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np

from samebeat.app.formats import beat_lists
from samebeat.app.formats.building import join_by_start, make_channel, unix_time
from samebeat.app.formats.format import Format
from samebeat.app.formats.options import ImportOptions
from samebeat.app.formats.sidecars import folder_name
from samebeat.app.formats.source import SourceFile
from samebeat.app.formats.table.layout import Layout
from samebeat.app.formats.table.parsing import parse
from samebeat.app.model.kinds import KINDS
from samebeat.app.model.labels import SYSTOLIC_PEAK
from samebeat.app.model.recording import Event, Recording
from samebeat.dsp.progress import Progress

_START = r"(1\d{9}(?:\.\d+)?|\d{4}-\d\d-\d\d \d\d:\d\d:\d\d(?:\.\d+)?)"
_SIGNAL = re.compile(rf"{_START}((?:, ?\1){{2}})?\n(\d\d?)(?:\.0*)?(?:, ?\3(?:\.0*)?)*(?:\n|$)")
_INTERVALS = re.compile(rf"{_START}, ?IBI\b")
_TAGS = re.compile(rf"(?:{_START}\s*)*")
_UNITS = {"ACC": "g", "BVP": "", "EDA": "µS", "TEMP": "°C", "HR": "bpm", "IBI": "", "TAGS": ""}
_SENSOR_AT_HZ = {"64": "BVP", "32": "ACC", "1": "HR"}
_SENSOR_NAME = re.compile(rf"(?i)(?<![a-z])({'|'.join(_UNITS)})(?![a-z])")
_COUNTS_PER_G = 64
"""The E4 stores acceleration in 1/64 g."""
_SAME_SESSION_S = 60
"""HR starts ten seconds after the other sensors."""


def _sensor(source: SourceFile) -> str | None:
    named = _SENSOR_NAME.search(source.stem)
    name = named[1].upper() if named else None
    if match := _SIGNAL.match(source.text_head):
        return _SENSOR_AT_HZ.get(match[3]) or (name if name in ("EDA", "TEMP") else "Signal")
    if _INTERVALS.match(source.text_head) or (source.name == "IBI.csv" and not source.head):
        return "IBI"
    is_tags = name == "TAGS" and (source.text_head or not source.head)
    return "TAGS" if is_tags and _TAGS.fullmatch(source.text_head) else None


def _time(text: str) -> datetime:
    if ":" in text:
        return datetime.fromisoformat(text.strip()).replace(tzinfo=UTC)
    return unix_time(float(text))


def read(source: SourceFile, options: ImportOptions, progress: Progress) -> list[Recording]:
    sensor, lines = _sensor(source) or "", [line for line in source.lines if line.strip()]
    if len(lines) <= {"TAGS": 0, "IBI": 1}.get(sensor, 2):
        return [Recording("")]
    start = _time(lines[0].split(",")[0])
    if sensor == "TAGS":
        times_s = [(_time(line) - start).total_seconds() for line in lines]
        return [Recording("", start=start, events=tuple(Event(s, s, "Tag") for s in times_s))]
    width = lines[0].count(",") + 1
    layout = Layout.of_numbers(",", 1 if sensor == "IBI" else 2, width)
    columns = [c.numbers for c in parse(source, layout, source.text_blocks(progress)).columns]
    if sensor == "IBI":
        ends_s, intervals_s = (column.astype(np.float64) for column in columns)
        beats = beat_lists.from_ends(ends_s, intervals_s)
        return [replace(beats, fiducial=SYSTOLIC_PEAK, start=start)]
    rate_hz, unit = float(lines[1].split(",")[0]), _UNITS.get(sensor, "")
    if width == 3:
        axes = zip("XYZ", columns, strict=True)
        channels = [
            make_channel(f"ACC {axis}", n / _COUNTS_PER_G, rate_hz, "g") for axis, n in axes
        ]
    else:
        channels = [make_channel(sensor, columns[0], rate_hz, unit)]
    return [Recording("", tuple(channels), start=start)]


def _session(source: SourceFile) -> str:
    """What the file's name says besides its sensor: P01 of P01_BVP."""
    return _SENSOR_NAME.sub("", source.stem).strip("-_ ")


def _same_wristband(one: SourceFile, other: SourceFile) -> bool:
    sensors = _sensor(one), _sensor(other)
    if one.name == other.name:
        return True
    if sensors[0] == sensors[1] or _session(one) != _session(other):
        return False
    if "TAGS" in sensors or not (one.head and other.head):
        return True
    first, second = (_time(source.lines[0].split(",")[0]) for source in (one, other))
    return abs((first - second).total_seconds()) <= _SAME_SESSION_S


def _join(sources: Sequence[SourceFile], parts: Sequence[Recording]) -> Recording:
    ordered = sorted(parts, key=lambda p: not any(KINDS[c.kind].is_pulse for c in p.channels))
    return join_by_start(_session(sources[0]) or folder_name(sources[0]) or "E4", ordered)


FORMAT = Format(
    "Empatica E4",
    ("*.csv",),
    lambda source: _sensor(source) is not None,
    read,
    by_lines=True,
    same_device=_same_wristband,
    join=_join,
)
