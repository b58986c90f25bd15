"""Empatica EmbracePlus: Avro files of up to half an hour each."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import timedelta, timezone
from typing import Any

import numpy as np

from samebeat.app.formats.building import concatenated, join_by_start, make_channel, unix_time
from samebeat.app.formats.format import Format
from samebeat.app.formats.options import ImportOptions
from samebeat.app.formats.source import SourceFile
from samebeat.app.model.labels import SYSTOLIC_PEAK
from samebeat.app.model.recording import Channel, Event, Recording
from samebeat.dsp.progress import Progress
from samebeat.dsp.timebase import Timebase

_UNITS = {
    "bvp": "nW",
    "accelerometer": "g",
    "gyroscope": "°/s",
    "eda": "µS",
    "temperature": "°C",
    "steps": "",
}


def recognises(source: SourceFile) -> bool:
    return source.head.startswith(b"Obj\x01") and b"rawData" in source.head


def read(source: SourceFile, options: ImportOptions, progress: Progress) -> list[Recording]:
    import fastavro

    with source.open() as file:
        parts = [_recording(record) for record in fastavro.reader(file)]
    return [_in_order(source, "", parts)] if parts else []


def _recording(record: Any) -> Recording:
    raw = record["rawData"]
    sensors = {name: raw[name] for name in _UNITS if (raw.get(name) or {}).get("samplingFrequency")}
    if not sensors:
        return Recording("")
    zero_us = min(sensor["timestampStart"] for sensor in sensors.values())
    peaks_ns = np.array((raw.get("systolicPeaks") or {}).get("peaksTimeNanos", []), np.int64)
    tags_s = [(us - zero_us) / 1e6 for us in (raw.get("tags") or {}).get("tagsTimeMicros", [])]
    zone = timezone(timedelta(seconds=record.get("timezone") or 0))
    return Recording(
        "",
        tuple(c for name, sensor in sensors.items() for c in _channels(name, sensor, zero_us)),
        beats=np.unique(peaks_ns - 1000 * zero_us) / 1e9,
        fiducial=SYSTOLIC_PEAK,
        start=(unix_time(0) + timedelta(microseconds=zero_us)).astimezone(zone),
        events=tuple(Event(at_s, at_s, "Tag") for at_s in tags_s),
    )


def _channels(name: str, sensor: Any, zero_us: int) -> Iterator[Channel]:
    if "values" in sensor:
        signals = {name: np.array(sensor["values"], np.float64)}
    else:
        imu = sensor["imuParams"]
        scale = imu.get("conversionFactor") or (
            (imu["physicalMax"] - imu["physicalMin"]) / (imu["digitalMax"] - imu["digitalMin"])
        )
        signals = {f"{name} {axis}": np.array(sensor[axis], np.float64) * scale for axis in "xyz"}
    start_s = (sensor["timestampStart"] - zero_us) / 1e6
    for title, values in signals.items():
        if len(values):
            timebase = Timebase.even(len(values), sensor["samplingFrequency"], start_s)
            yield make_channel(title, values, timebase, _UNITS[name])


def _in_order(source: SourceFile, name: str, parts: Sequence[Recording]) -> Recording:
    joined = join_by_start(name, parts)
    names = [channel.name for channel in joined.channels]
    stretches = sorted(joined.channels, key=lambda c: (names.index(c.name), c.timebase.span_s))
    return replace(joined, channels=concatenated(source, stretches))


def _participant(source: SourceFile) -> str:
    """Files are named participant_unixtime."""
    return re.sub(r"_\d{10}$", "", source.stem)


FORMAT = Format(
    "Empatica EmbracePlus",
    ("*.avro",),
    recognises,
    read,
    same_device=lambda one, other: _participant(one) == _participant(other),
    join=lambda sources, parts: _in_order(sources[0], _participant(sources[0]), parts),
)
