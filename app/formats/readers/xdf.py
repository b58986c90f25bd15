"""XDF, from Lab Streaming Layer. Each device in it is a recording; all share one zero."""

import io
import re
import struct
from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from samebeat.app.formats.building import fit_stamps, make_channel, shifted, unix_time
from samebeat.app.formats.format import Format
from samebeat.app.formats.guessing import is_generic_name, is_heart_rate, kind_by_name, words
from samebeat.app.formats.library_logs import captured_log
from samebeat.app.formats.limits import check_channels
from samebeat.app.formats.options import ImportOptions
from samebeat.app.formats.source import CUT_SHORT, SourceFile
from samebeat.app.formats.triggers import code_text, trigger_events
from samebeat.app.formats.xdf_clocks import on_recorder_clock
from samebeat.app.model.kinds import HEART_RATE
from samebeat.app.model.recording import Channel, Event, Recording
from samebeat.dsp.progress import Progress, part

_DAMAGED = "The file is damaged in places, which were skipped."
_STREAM_HEADER, _SAMPLES = 2, 3  # tags of chunks
_BOUNDARY = bytes.fromhex("0112050043a546dccbf5410fb30ed5467383cbe4")
_MARKERS = re.compile(r"marker|trigger|\b(events?|stim(ulus|uli|ulations?)?|annotations?)\b")
_SAME_S = 1e-3  # the millisecond in which beats are timed
_UNIX_RANGE_S = (1.3e9, 4e9)
"""Some senders stamp in Unix time, from 2011 on. A computer's own clock counts from its boot."""
_LONGEST_WAIT_S = 86_400.0
"""For the first sample. A stream that is further from the offsets is stamped by another clock."""


class _ProgressStream(io.BytesIO):
    """Reports progress as the library reads it."""

    progress: Progress
    size: int

    def read(self, size: int | None = -1) -> bytes:
        if size == 2:  # a chunk's tag, which is read outside the library's own error handling
            self.progress(self.tell() / self.size)
        return super().read(size)


def read(source: SourceFile, options: ImportOptions, progress: Progress) -> list[Recording]:
    content = b"".join([b"XDF:", *_whole_chunks(source, source.content(part(progress, 0, 0.1)))])
    streams, header = _synchronised(source, content, part(progress, 0.1, 1))
    devices: dict[tuple[str, str], list[tuple[str, list[Channel], list[str]]]] = {}
    marks: list[tuple[float, str]] = []
    for stream in streams:
        info, own = stream["info"], source.aside()
        name = _field(info, "name")
        if _field(info, "channel_format") == "string":
            texts = map(" ".join, stream["time_series"])
            marks += zip(stream["time_stamps"].tolist(), texts, strict=True)
        elif _holds_markers(info) and not source.keeps_fault(f"The markers {name!r} are a signal"):
            marks += _numeric_marks(source, stream)
        else:
            if count := stream.get("resets"):
                own.warn(f"Resets of the sender's clock, undone by the measured offsets: {count}.")
            key = _field(info, "hostname"), _field(info, "source_id") or name
            devices.setdefault(key, []).append((name, list(_channels(own, stream)), own.warnings))
    firsts_s = [c.timebase.span_s[0] for d in devices.values() for _, own, _ in d for c in own]
    zero_s = min(firsts_s or [at_s for at_s, _ in marks] or [0.0])
    events = tuple(Event(at_s - zero_s, at_s - zero_s, text) for at_s, text in marks)
    return [
        Recording(
            device[0][0] if len(devices) > 1 else "",
            tuple(shifted(c, -zero_s) for _, channels, _ in device for c in channels),
            start=_start(header, streams, zero_s),
            events=events,
            warnings=tuple(
                f"{n}: {w}" if len(device) > 1 else w for n, _, own in device for w in own
            ),
        )
        for device in devices.values() or [[]]
    ]


def _loaded(
    source: SourceFile, content: bytes, progress: Progress, *, synchronise: bool
) -> tuple[list[Any], Any]:
    """The streams that hold samples, and the file's header."""
    import pyxdf

    file = _ProgressStream(content)
    file.progress, file.size = progress, len(content)
    with captured_log("pyxdf") as errors:
        # Its own smoothing of the stamps would erase gaps of up to several seconds.
        streams, header = pyxdf.load_xdf(
            file, synchronize_clocks=synchronise, dejitter_timestamps=False
        )
    if errors:
        source.warn(_DAMAGED)
    return [stream for stream in streams if len(stream["time_stamps"])], header


def _synchronised(source: SourceFile, content: bytes, progress: Progress) -> tuple[list[Any], Any]:
    streams, header = _loaded(source, content, progress, synchronise=False)
    for stream in streams:
        measured = (np.array(stream[key], float) for key in ("clock_times", "clock_values"))
        nominal_hz = float(_field(stream["info"], "nominal_srate"))
        times_s, resets = on_recorder_clock(stream["time_stamps"], nominal_hz, *measured)
        stream.update(time_stamps=times_s, resets=len(resets))
    if source.reader_version is not None:
        released, _ = _loaded(source, content, lambda _: progress(1.0), synchronise=True)
        pairs = zip(streams, released, strict=True)
        apart = (np.abs(a["time_stamps"] - b["time_stamps"]).max() > _SAME_S for a, b in pairs)
        if not any(apart) or source.keeps_fault("A reset of a sender's clock is not undone"):
            return released, header
    return streams, header


def _holds_markers(info: Any) -> bool:
    """An irregular stream may also hold heart rates or intervals, so it has to say so."""
    is_irregular = not float(_field(info, "nominal_srate"))
    said = _field(info, "type"), _field(info, "name") if is_irregular else ""
    is_named = any(_MARKERS.search(words(text)) for text in said)
    return is_named and kind_by_name(said[0]) is None


def _numeric_marks(source: SourceFile, stream: Any) -> list[tuple[float, str]]:
    """A sample is a marker, unless the stream keeps its rate: then a change of its code is."""
    stamps_s, codes = stream["time_stamps"], stream["time_series"]
    nominal_hz = float(_field(stream["info"], "nominal_srate"))
    # Programs often state a rate for markers that come only now and then.
    if not 0 < np.ptp(stamps_s) * nominal_hz < 2 * len(stamps_s):
        texts = (" ".join(map(code_text, row)) for row in codes)
        return list(zip(stamps_s.tolist(), texts, strict=True))
    timebase = fit_stamps(source.aside(), stamps_s, nominal_hz)
    name = _field(stream["info"], "name")
    return [(e.start_s, e.text) for c in codes.T for e in trigger_events(source, name, c, timebase)]


def _start(header: Any, streams: list[Any], zero_s: float) -> datetime | None:
    """The header says when the file was opened, which no stamp marks: take the earliest sign."""
    by_stamps = unix_time(zero_s) if _UNIX_RANGE_S[0] < zero_s < _UNIX_RANGE_S[1] else None
    try:
        opened = datetime.fromisoformat(_field((header or {}).get("info"), "datetime").strip())
    except ValueError:
        return by_stamps
    if by_stamps and opened.tzinfo:
        return by_stamps.astimezone(opened.tzinfo)
    measured_s = [s["clock_times"][0] + s["clock_values"][0] for s in streams if s["clock_times"]]
    waited_s = zero_s - min([zero_s, *measured_s])
    return opened + timedelta(seconds=waited_s if waited_s < _LONGEST_WAIT_S else 0)


def _length(content: memoryview, place: int) -> tuple[int, int]:
    """A number of variable width, and the place after it; negative if there is none."""
    width = content[place] if place < len(content) else 0
    if width not in (1, 4, 8):
        return -1, place
    return int.from_bytes(content[place + 1 : place + 1 + width], "little"), place + 1 + width


def _whole_chunks(source: SourceFile, content: bytes) -> Iterator[memoryview]:
    """The library trusts every size in a chunk, and fills one that is cut short with stale data."""
    view, place, widths = memoryview(content), 4, {}
    while place < len(content):
        size, body = _length(view, place)
        whole = size >= 2 and body + size <= len(content)
        tag, stream = struct.unpack("<HI", bytes(view[body : body + 6]).ljust(6, b"\0"))
        if whole and tag == _STREAM_HEADER:
            count = re.search(rb"<channel_count>\s*(\d+)", content[body : body + size])
            widths[stream] = int(count[1]) if count else 0
            check_channels(source.path, widths[stream])
        if whole and tag == _SAMPLES:
            samples = _length(view, body + 6)[0]
            whole = stream in widths and 0 <= samples * (1 + widths[stream]) <= size
        if whole:
            yield view[place : body + size]
            place = body + size
        elif (place := content.find(_BOUNDARY, place + 1)) >= 0:
            source.warn(_DAMAGED)
        else:
            source.warn(CUT_SHORT)
            return


def _field(node: Any, *path: str) -> Any:
    for key in path:
        node = (node.get(key) or [""])[0] if isinstance(node, dict) else ""
    return node or ""


def _channels(source: SourceFile, stream: Any) -> Iterator[Channel]:
    info, values = stream["info"], stream["time_series"]
    nominal_hz = float(_field(info, "nominal_srate")) or None
    described = (_field(info, "desc", "channels") or {}).get("channel", [])
    type_ = _field(info, "type") or "Channel"
    found = []
    for number, samples in enumerate(values.T):
        about = described[number] if number < len(described) else {}
        name = _field(about, "label") or _field(about, "name")
        name = name or (f"{type_} {number + 1}" if values.shape[1] > 1 else type_)
        is_generic = is_generic_name(name) or len(name) < 2
        sort, unit = _field(about, "type") or type_, _field(about, "unit")
        kind = kind_by_name(sort) if is_generic else None
        if is_heart_rate(sort if is_generic else name, unit, samples, nominal_hz or np.inf):
            kind = HEART_RATE.name
        found.append((name, samples, unit, kind))
    stamps_s, uneven = stream["time_stamps"], any(kind == HEART_RATE.name for *_, kind in found)
    expected_hz = nominal_hz or (None if np.ptp(stamps_s) else 1.0)
    timebase = fit_stamps(source, stamps_s, expected_hz, uneven=uneven)
    for name, samples, unit, kind in found:
        yield make_channel(name, samples, timebase, unit, nominal_hz=nominal_hz, kind=kind)


FORMAT = Format("XDF", ("*.xdf", "*.xdfz"), lambda source: source.head.startswith(b"XDF:"), read)
