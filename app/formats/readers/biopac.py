"""Biopac AcqKnowledge files."""

import math
import re
import struct
import zlib
from collections.abc import Iterable, Iterator
from contextlib import suppress
from datetime import datetime, timedelta
from typing import Any, BinaryIO, cast

import numpy as np

from samebeat.app.formats.building import make_channel
from samebeat.app.formats.calibration import Calibration, calibrated
from samebeat.app.formats.format import Format
from samebeat.app.formats.library_logs import captured_log
from samebeat.app.formats.limits import check_channels, check_samples, check_unpacked
from samebeat.app.formats.options import ImportOptions
from samebeat.app.formats.source import CUT_SHORT, SourceFile
from samebeat.app.model.recording import Channel, Event, Recording
from samebeat.dsp.arrays import Samples
from samebeat.dsp.lazy import Sliceable
from samebeat.dsp.progress import Progress

_LONGEST_PATTERN = 2**22
"""bioread builds the whole pattern of interleaving in memory; real ones are far shorter."""
_SEARCHED_BYTES = 4096  # by bioread, for the channels' types
_MOST_PADDINGS = 100  # headers before the channels'; files have one or none
_LEAST_MARKER_BYTES = 12


def _channel_count(source: SourceFile) -> int | None:
    """The format has no signature, but its first fields have narrow ranges in either byte order."""
    for order in "<>" if len(source.head) >= 24 else "":
        version, size, count, period_ms = struct.unpack_from(f"{order}2xiih4xd", source.head)
        if 30 <= version < 400 and 24 < size < 2**20 and count > 0 and 1e-6 < period_ms < 1e7:
            return int(count)
    return None


def read(source: SourceFile, options: ImportOptions, progress: Progress) -> list[Recording]:
    check_channels(source.path, _channel_count(source) or 0)
    with source.open() as file, captured_log("bioread"):
        reader = _with_headers(file) if _headers_fit(file) else None
        if reader is None or reader.datafile is None:
            raise source.error("its AcqKnowledge header is damaged or cut short")
        signals = reader.datafile.channels
        check_samples(source.path, sum(abs(signal.point_count) for signal in signals))
        stored: Iterable[Samples]
        if reader.is_compressed:
            stored = _unpacked(source, file, reader)
        else:
            stored = _interleaved(source, file, reader, progress)
        channels = tuple(map(_channel, signals, stored))
    markers = reader.event_markers
    if markers is None and CUT_SHORT not in source.warnings:
        source.warn("The markers are damaged or cut off, and were not read.")
    events = tuple(_events(source, markers or [], reader.samples_per_second))
    start = _start(markers or [], reader.samples_per_second)
    return [Recording("", channels, start=start, events=events)]


def _headers_fit(file: BinaryIO) -> bool:
    """Whether they lead to a type for each channel. bioread takes seconds to find that none do."""
    from bioread import headers
    from bioread.header_reader import GraphHeaderReader, HeaderReader

    with suppress(Exception):
        graph = GraphHeaderReader.bootstrap(file)
        order, count, place = graph.byte_order_char, graph.channel_count, graph.effective_len_bytes
        reader = HeaderReader(file, order, graph.file_revision, graph.encoding)
        if graph.expected_padding_headers > _MOST_PADDINGS:
            return False
        for _ in range(graph.expected_padding_headers):
            place += reader.single_header(place, headers.UnknownPaddingHeader).effective_len_bytes
        place += count * reader.single_header(place, headers.ChannelHeader).effective_len_bytes
        file.seek(place + reader.single_header(place, headers.ForeignHeader).effective_len_bytes)
        types = (struct.pack(f"{order}2h", *pair) for pair in ((8, 0), (8, 1), (2, 2)))
        pattern = b"(?:%b){%d}" % (b"|".join(map(re.escape, types)), count)
        return bool(re.search(pattern, file.read(_SEARCHED_BYTES + 4 * count)))
    return False


def _with_headers(file: BinaryIO) -> Any:
    """The markers follow the samples, so a file that is cut short fails only after what matters."""
    from bioread.headers import MarkerHeader
    from bioread.reader import Reader

    reader = Reader(file)
    samples_bytes = reader._data_length_bytes

    def check_markers(*headers: Any) -> Any:
        """The last step before bioread parses as many markers as the file claims."""
        reader.data_length = samples_bytes(*headers)
        place = reader.data_start_offset + reader.data_length
        count = reader.header_reader.single_header(place, MarkerHeader).marker_count
        if place + count * _LEAST_MARKER_BYTES > file.seek(0, 2):
            raise EOFError
        return reader.data_length

    reader._data_length_bytes = check_markers
    with suppress(Exception):
        reader._read_headers()
    return reader


def _channel(signal: Any, values: Sliceable) -> Channel:
    if values.dtype.kind != "f":
        gain, offset = float(signal.raw_scale_factor), float(signal.raw_offset)
        values = calibrated(values, Calibration(gain, offset=offset))
    return make_channel(signal.name, values, signal.samples_per_second, signal.units)


def _unpacked(source: SourceFile, file: BinaryIO, reader: Any) -> Iterator[Samples]:
    signals, headers = reader.datafile.channels, reader.channel_compression_headers
    if len(headers) < len(signals):
        raise source.error("it is compressed, and cut short or damaged")
    check_unpacked(source.path, sum(s.data_length for s in signals))
    for signal, header in zip(signals, headers, strict=True):
        file.seek(header.compressed_data_offset)
        packed = file.read(min(header.compressed_data_len, signal.data_length + 2**20))
        content = zlib.decompressobj().decompress(packed, max(signal.data_length, 0) + 1)
        if len(content) < signal.data_length:
            source.warn(CUT_SHORT)
        yield np.frombuffer(content, signal.dtype, len(content) // signal.sample_size)


def _interleaved(
    source: SourceFile, file: BinaryIO, reader: Any, progress: Progress
) -> list[Samples]:
    signals = reader.datafile.channels
    dividers = [signal.frequency_divider for signal in signals]
    if min(dividers) < 1 or math.lcm(*dividers) * len(signals) > _LONGEST_PATTERN:
        raise source.error("its channels' rates are damaged")
    present = file.seek(0, 2) - reader.data_start_offset
    if present < reader.data_length:
        source.warn(CUT_SHORT)
        turn = math.lcm(*dividers)
        turns = present // sum(turn // s.frequency_divider * s.sample_size for s in signals)
        for signal in signals:
            signal.point_count = min(signal.point_count, turns * turn // signal.frequency_divider)
    pieces: list[list[Samples]] = [[np.empty(0, signal.dtype)] for signal in signals]
    for buffers in reader.stream():
        progress(min((file.tell() - reader.data_start_offset) / present, 1.0))
        for own, buffer in zip(pieces, buffers, strict=True):
            own.append(buffer.buffer)
    return [np.concatenate(own) for own in pieces]


def _events(source: SourceFile, markers: list[Any], rate_hz: float) -> Iterator[Event]:
    for marker in markers:
        # Markers before a part that was cut off have negative places, read as unsigned.
        if 0 <= marker.sample_index < 2**31:
            at_s = marker.sample_index / rate_hz
            yield Event(at_s, at_s, marker.text or marker.type)
            if at_s and (marker.type_code == "apnd" or marker.text.startswith("Segment ")):
                source.warn(
                    f"A segment was appended at {at_s:.3f} s, after a pause of unknown length."
                )


def _start(markers: list[Any], rate_hz: float) -> datetime | None:
    """AcqKnowledge dates the marker that opens a segment, in UTC. Others may be added later."""
    segments = [
        ((marker.sample_index + 2**31) % 2**32 - 2**31, marker.date_created_utc)
        for marker in markers
        if marker.type_code == "apnd" and marker.date_created_utc
    ]
    # A year of 1970 is a date that was never set.
    begun = [(index, date) for index, date in segments if index <= 0 and date.year > 1970]
    if not begun:
        return None
    index, date = max(begun)
    return cast(datetime, date) - timedelta(seconds=index / rate_hz)


FORMAT = Format(
    "Biopac AcqKnowledge", ("*.acq",), lambda source: _channel_count(source) is not None, read
)
