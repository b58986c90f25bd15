"""Polar Sensor Logger: one text file for each stream of a sensor."""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np

from samebeat.app.formats import beat_lists
from samebeat.app.formats.building import fit_stamps, join_by_start, make_channel, without_zeros
from samebeat.app.formats.format import Format
from samebeat.app.formats.guessing import words
from samebeat.app.formats.options import ImportOptions
from samebeat.app.formats.source import SourceFile
from samebeat.app.formats.table.columns import Column, Table
from samebeat.app.formats.table.parsing import load_table
from samebeat.app.formats.table.stamps import POLAR_EPOCH, text_stamps
from samebeat.app.model.kinds import Kind
from samebeat.app.model.labels import R_PEAK, SYSTOLIC_PEAK
from samebeat.app.model.recording import Event, Recording
from samebeat.dsp.arrays import Floats
from samebeat.dsp.progress import Progress

_STREAMS = {
    "ecg": r"\becg\b",
    "ppg": r"channel 0|ambient",
    "acc": r"\bx mg\b",
    "gyro": r"\bx dps\b",
    "magn": r"\bx g\b",
    "rr": r"rr interval",
    "ppi": r"pp interval",
    "hr": r"\bhr\b",
    "marker": r"marker",
}
_NOMINAL_HZ = {
    "ecg": (130,),
    "ppg": (22, 28, 44, 55, 130, 135, 176),
    "other": (10, 13, 20, 25, 26, 50, 52, 100, 104, 200, 208, 416),
}
_KINDS: dict[str, Kind | None] = {"ecg": "ecg", "ppg": "ppg", "acc": "acceleration", "hr": None}
"""None is by each column's name, since HRV and breathing stand beside the heart rate."""
_FIRST_ROW = re.compile(r"(\d{4}-\d\d-\d\dT[\d:.]+)(?:[;,\t ]+(\d{11,}))?")
_SAME_SESSION = timedelta(minutes=15)
"""One sensor's streams are started by hand, one after another."""
_SAME_CLOCK = timedelta(seconds=60)
"""Phone minus sensor time differs by only seconds between the streams of one sensor."""
_SAME_DAY = timedelta(hours=12)
"""A marker may be set at any time of a long recording."""
_RATE_TOLERANCE = 0.06
"""A measured rate may be some percent off the nearest that the sensors offer (`_NOMINAL_HZ`)."""


def _header(source: SourceFile) -> str:
    match = re.search(r'(?im)^"?phone timestamp.*', source.text_head[:1000])
    return words(match[0]) if match else ""


def recognises(source: SourceFile) -> bool:
    return bool(_header(source))


def _stream(source: SourceFile) -> str:
    header = _header(source)
    return next((name for name, pattern in _STREAMS.items() if re.search(pattern, header)), header)


def read(source: SourceFile, options: ImportOptions, progress: Progress) -> list[Recording]:
    if not re.search(r"\n\W*\d", source.text_head):  # a stream that was started and stopped at once
        return [Recording("")]
    table, stream = load_table(source, options, progress), _stream(source)
    phone, *columns = table.columns
    sensor = table.find("sensor timestamp")
    if phone.is_numeric:
        raise source.error("its phone time stamps are not dates and times")
    # Beside the sensor's own stamps, the phone's only repeat them from one starting point.
    stamps = text_stamps([phone.rows(np.arange(1)) if sensor else phone], options, source)
    if stream == "marker":
        marks = zip(stamps.seconds.tolist(), columns[0].texts, strict=True)
        recording = Recording("", events=tuple(Event(at_s, at_s, text) for at_s, text in marks))
    elif stream in ("rr", "ppi"):
        beats = _beats(source, table, columns[0].numbers / 1e3, stamps.seconds)
        recording = replace(beats, fiducial=SYSTOLIC_PEAK if stream == "ppi" else R_PEAK)
    else:
        signals = [c for c in columns if c.is_numeric and "timestamp" not in c.name.lower()]
        stamps_s = stamps.seconds if sensor is None else _sensor_s(source, sensor)
        recording = _signals(source, signals, stamps_s, stream)
    return [replace(recording, start=stamps.start)]


def _sensor_s(source: SourceFile, sensor: Column) -> Floats:
    stamps_ns = without_zeros(source, sensor.numbers)[0]
    stamps_ns = stamps_ns.astype(np.result_type(stamps_ns, np.int64), copy=False)
    return np.asarray((stamps_ns - stamps_ns[np.argmax(np.isfinite(stamps_ns))]) / 1e9)


def _signals(source: SourceFile, columns: list[Column], stamps_s: Floats, stream: str) -> Recording:
    timebase = fit_stamps(source, stamps_s, uneven=stream == "hr")
    offered = _NOMINAL_HZ.get(stream, _NOMINAL_HZ["other"])
    nearest_hz = min(offered, key=lambda hz: abs(hz - timebase.rate_hz))
    channels = (
        make_channel(
            f"{stream.upper()} {c.name}" if stream in ("acc", "gyro", "magn") else c.name,
            c.numbers,
            timebase,
            c.unit,
            nominal_hz=nearest_hz
            if abs(timebase.rate_hz / nearest_hz - 1) < _RATE_TOLERANCE
            else None,
            kind="other" if "ambient" in c.name.lower() else _KINDS.get(stream, "other"),
        )
        for c in columns
    )
    return Recording("", tuple(channels))


def _beats(source: SourceFile, table: Table, intervals_s: Floats, phone_s: Floats) -> Recording:
    """The contact flag is not used: Polar calls it unreliable on the Verity Sense."""
    ends_s = beat_lists.summed_ends(source, intervals_s, phone_s)
    blocker = table.find("blocker")
    blocked = np.zeros(len(table), bool) if blocker is None else blocker.numbers == 1
    recording = beat_lists.from_ends(ends_s[~blocked], intervals_s[~blocked])
    source.warn("Beat times are the sum of the intervals, placed by the phone to a few seconds.")
    if count := blocked.sum():
        source.warn(f"Intervals that the sensor marked as blocked were left out: {count:,}.")
    return recording


def _first_stamps(source: SourceFile) -> tuple[datetime | None, datetime | None]:
    """The first row's time on the phone and on the sensor."""
    match = _FIRST_ROW.search(source.text_head[:1500])
    if not match:
        return None, None
    sensor = match[2] and POLAR_EPOCH + timedelta(microseconds=int(match[2]) // 1000)
    return datetime.fromisoformat(match[1]), sensor or None


def _sensor_name(source: SourceFile) -> str:
    """Polar_H10_55354125 of Polar_H10_55354125_20210516_080846_ECG."""
    return re.sub(rf"(?i)(_\d{{8}}_\d{{6}})?[-_ ]?({'|'.join(_STREAMS)})$", "", source.stem)


def _same_sensor(one: SourceFile, other: SourceFile) -> bool:
    streams = {_stream(one), _stream(other)}
    (phone, sensor), (other_phone, other_sensor) = _first_stamps(one), _first_stamps(other)
    if len(streams) == 1 or (streams & {"ecg", "rr"} and streams & {"ppg", "ppi"}):
        return one.name == other.name
    if "marker" in streams:
        return not (phone and other_phone) or abs(phone - other_phone) < _SAME_DAY
    if _sensor_name(one) != _sensor_name(other):
        return False
    if not (phone and other_phone):
        return True
    apart = phone - other_phone
    if sensor and other_sensor and abs(apart - (sensor - other_sensor)) > _SAME_CLOCK:
        return False
    return abs(apart) < _SAME_SESSION


def _join(sources: Sequence[SourceFile], parts: Sequence[Recording]) -> Recording:
    """Each stream's phone stamps have their own error, so streams are placed by sensor time."""
    order = sorted(range(len(parts)), key=lambda n: _stream(sources[n]) not in ("ecg", "ppg"))
    placed, epoch = [], None
    for number in order:
        part, sensor = parts[number], _first_stamps(sources[number])[1]
        if sensor and part.start:
            epoch = part.start - sensor if epoch is None else epoch
            part = replace(part, start=sensor + epoch)
        placed.append(part)
    names = (_sensor_name(source) for source in sources if _stream(source) != "marker")
    return join_by_start(next(names, "") or "Polar", placed)


FORMAT = Format(
    "Polar Sensor Logger",
    ("*.txt",),
    recognises,
    read,
    by_lines=True,
    same_device=_same_sensor,
    join=_join,
)
