"""FIF, the format of MNE and Neuromag. MNE decodes it."""

import re
import struct
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from samebeat.app.core.errors import InputError
from samebeat.app.core.zones import in_zone, zone_named
from samebeat.app.formats.building import make_channel
from samebeat.app.formats.format import Format
from samebeat.app.formats.limits import MAX_FILES, check_channels, check_unpacked
from samebeat.app.formats.options import ImportOptions
from samebeat.app.formats.source import CUT_SHORT, SourceFile, decoded
from samebeat.app.formats.triggers import trigger_events
from samebeat.app.model.kinds import ECG, OTHER
from samebeat.app.model.recording import Channel, Event, Recording
from samebeat.dsp.arrays import Samples
from samebeat.dsp.progress import Progress, part
from samebeat.dsp.timebase import Timebase

_FILE_ID = struct.pack(">3i", 100, 31, 20)  # the first tag's kind, type and size
_BLOCK_START, _REFERENCE_ROLE, _REFERENCE_NAME = 104, 115, 118  # kinds of tags
_RAW_BLOCKS, _NEXT_FILE = (102, 112, 119), 2
_UNITS = {107: "V", 112: "T", 201: "T/m", 110: "S", 114: "°C", 6: "mol"}
_BLOCK_VALUES = 2**22
"""32 MiB of floats between two chances to cancel."""


def read(source: SourceFile, options: ImportOptions, progress: Progress) -> list[Recording]:
    import mne

    by_path = _is_plain(source)
    files = _checked_files(source, by_path)
    with source.open() as file:
        raw = mne.io.read_raw_fif(
            source.path if by_path else file,
            allow_maxshield="yes",
            preload=not by_path,
            on_split_missing="ignore",
            verbose="error",
        )
    check_channels(source.path, len(raw.ch_names))
    stored_bytes = sum(path.stat().st_size for path in files)
    check_unpacked(source.path, 8.0 * len(raw.ch_names) * raw.n_times, stored_bytes)
    rate_hz, signals = float(raw.info["sfreq"]), _signals(raw, part(progress, 0, 0.7))
    events = list(_annotations(raw))
    for skip in (event for event in events if event.text == "BAD_ACQ_SKIP"):  # MNE fills in zeros
        signals[:, round(skip.start_s * rate_hz) : round(skip.end_s * rate_hz)] = np.nan
    channels: list[Channel] = []
    timebase = Timebase.even(signals.shape[1], rate_hz)
    for values, about, type_ in zip(signals, raw.info["chs"], raw.get_channel_types(), strict=True):
        progress(0.7 + 0.3 * len(channels) / len(signals))
        name, unit = about["ch_name"], _UNITS.get(int(about["unit"]), "")
        kind = {"ecg": ECG.name, "stim": OTHER.name}.get(type_)
        if type_ == "stim":
            unit = ""
            events += trigger_events(source, name, values, timebase)
        channels.append(make_channel(name, values, timebase, unit, kind=kind))
    return [Recording("", tuple(channels), start=_start(raw), events=tuple(events), files=files)]


def _is_plain(source: SourceFile) -> bool:
    """Only from such a path does MNE read a stretch at a time, and go on to a next file."""
    return not source.is_packed and source.path.suffix == ".fif"


def _tags(source: SourceFile, file: BinaryIO) -> Iterator[tuple[int, bytes]]:
    """Each tag's kind and first bytes. MNE trusts their links, and would follow a circle."""
    place, end, seen = 0, file.seek(0, 2), set()
    while place not in seen and place >= 0:
        seen.add(place)
        file.seek(place)
        kind, _, size, following = struct.unpack(">4i", file.read(16).ljust(16, b"\0"))
        if size < 0:
            break
        if place + 16 + size > end:
            if place != end or kind:
                raise source.error("it is cut short or damaged")
            source.warn(CUT_SHORT)
            return
        yield kind, file.read(min(size, 1024))
        if following == -1:
            return
        place = following or place + 16 + size
    raise source.error("its structure is damaged")


def _checked_files(source: SourceFile, follow: bool) -> tuple[Path, ...]:
    """The file, and those that continue it."""
    files = [source]
    while len(files) < MAX_FILES:
        name, role, is_raw = "", 0, False
        with files[-1].open() as file:
            for kind, content in _tags(files[-1], file):
                number = int.from_bytes(content[:4])
                is_raw |= kind == _BLOCK_START and number in _RAW_BLOCKS
                role = number if kind == _REFERENCE_ROLE else role
                name = decoded(content) if kind == _REFERENCE_NAME and role == _NEXT_FILE else name
        if not is_raw:
            raise files[-1].error("it holds no continuous recording, but epochs or other results")
        if not (name and follow and source.beside(name).is_file()):
            if name:
                source.warn(f"It continues in {name}, which was not read.")
            return tuple(file.path for file in files)
        files.append(source.companion(source.beside(name)))
    raise source.error("the files that continue it form a circle")


def _signals(raw: Any, progress: Progress) -> Samples:
    signals = np.empty((len(raw.ch_names), raw.n_times))
    for first in range(0, raw.n_times, block := max(_BLOCK_VALUES // len(signals), 1)):
        progress(first / raw.n_times)
        stop = min(first + block, raw.n_times)
        signals[:, first:stop] = raw.get_data(start=first, stop=stop, verbose="error")
    return signals


def _annotations(raw: Any) -> Iterator[Event]:
    """Their onsets count from when the amplifier started, which may precede the first sample."""
    notes = raw.annotations
    for onset_s, lasted_s, text in zip(notes.onset, notes.duration, notes.description, strict=True):
        start_s = float(onset_s - raw.first_time)
        yield Event(start_s, start_s + float(lasted_s), str(text))


def _start(raw: Any) -> datetime | None:
    measured: datetime | None = raw.info["meas_date"]
    if measured is None or not measured.timestamp():
        return None
    start = measured + timedelta(seconds=float(raw.first_time))
    with suppress(ValueError):
        return in_zone(start, zone_named(raw.info.get("utc_offset") or ""))
    return start


def _parts(source: SourceFile) -> tuple[Path, ...]:
    with suppress(InputError):  # reading it will say why
        return _checked_files(source.aside(), _is_plain(source))
    return ()


def _are_parts_of_one(one: SourceFile, other: SourceFile) -> bool:
    """MNE numbers the parts of a split file, and each names the next."""
    if len({re.sub(r"-\d+", "", source.name) for source in (one, other)}) > 1 or one.member:
        return False
    return other.path.absolute() in _parts(one) or one.path.absolute() in _parts(other)


FORMAT = Format(
    "FIF",
    ("*.fif",),
    lambda source: source.head.startswith(_FILE_ID),
    read,
    same_device=_are_parts_of_one,
    choose=lambda sources: max(sources, key=lambda source: len(_parts(source))),
    since=2,
)
