"""PhysioNet's WFDB records. Any file of a record opens the whole of it."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from samebeat.app.core.names import unique_names
from samebeat.app.core.quiet import without_warnings
from samebeat.app.formats import wfdb_headers, wfdb_samples
from samebeat.app.formats.beat_classes import placed_in_ecg
from samebeat.app.formats.building import concatenated, make_channel
from samebeat.app.formats.format import Format
from samebeat.app.formats.limits import check_channels, check_samples, check_unpacked
from samebeat.app.formats.options import ImportOptions
from samebeat.app.formats.readers.wfdb_annotations import ANNOTATORS, read_binary
from samebeat.app.formats.source import CUT_SHORT, SourceFile
from samebeat.app.model.recording import Channel, Recording
from samebeat.dsp.lazy import Sliceable
from samebeat.dsp.progress import Progress, step
from samebeat.dsp.timebase import Timebase

_SAMPLE_BYTES = {"8": 1, "80": 1, "16": 2, "61": 2, "160": 2, "24": 3, "32": 4, "212": 1.5}
_SAMPLE_BYTES |= {"310": 4 / 3, "311": 4 / 3}
_BLOCK_SAMPLES = 2**22
"""32 MiB, as the package decodes them, between two chances to cancel."""


@cache
def _wfdb() -> Any:
    with without_warnings():  # of its own use of pandas
        import wfdb
    return wfdb


def _header_of(source: SourceFile) -> SourceFile | None:
    if source.member or source.suffix == ".hea":
        return source if wfdb_headers.is_header(source) else None
    is_foreign = source.head.startswith((b"\x89HDF", b"PK\x03"))
    if is_foreign or (source.text_head and source.suffix != ".dat"):
        return None
    # A record with several signal files usually names them record_x.dat.
    for stem in dict.fromkeys([source.stem, source.stem.rpartition("_")[0]]):
        header = source.companion(source.path.with_name(f"{stem}.hea"))
        if header.path.is_file() and wfdb_headers.is_header(header):
            source.beside(header.name)
            if _is_named(source, header) or (stem == source.stem and _may_annotate(source)):
                return header
    return None


def _is_named(source: SourceFile, header: SourceFile) -> bool:
    return source.name in wfdb_headers.file_names(header)


def _may_annotate(source: SourceFile) -> bool:
    return source.suffix not in (".dat", ".mat", ".npy", ".acq", ".xdf") and not source.is_packed


def _same_record(one: SourceFile, other: SourceFile) -> bool:
    return len({header and header.name for header in map(_header_of, (one, other))}) == 1


def _choose(sources: Sequence[SourceFile]) -> SourceFile:
    """An annotation file that the user picked, the reference one first."""
    picked = [s for s in sources if s.suffix != ".hea" and _may_annotate(s)]
    return min(picked, key=lambda s: s.suffix not in ANNOTATORS, default=sources[0])


def read(source: SourceFile, options: ImportOptions, progress: Progress) -> list[Recording]:
    header = _header_of(source) or source
    record = _parsed(header)
    files = [header.path]
    labels, absent = _labels(source, header, float(record.fs), files), []
    stretches: list[Channel] = []
    segments = _segments(header, record)
    for number, (own_header, segment, first) in enumerate(segments):
        paths = [path for path in dict.fromkeys(wfdb_headers.signal_paths(own_header)) if path]
        absent += [path.name for path in paths if not path.is_file()]
        if paths and all(path.is_file() for path in paths):
            files += [own_header.path, *paths]
            stretches += _channels(
                own_header, segment, first, step(progress, number, len(segments))
            )
    if absent and not stretches and labels.beats is None:
        raise header.error(f"its signal file {absent[0]} is missing")
    if absent:
        source.warn(f"The signals in {', '.join(absent[:5])} are missing.")
    start, channels = wfdb_headers.start(header), concatenated(source, stretches)
    labels = placed_in_ecg(labels, channels)
    return [replace(labels, name=header.stem, channels=channels, start=start, files=tuple(files))]


def _parsed(header: SourceFile) -> Any:
    """A header, after the checks that the wfdb package does not make."""
    check_channels(header.path, int(wfdb_headers.lines(header)[0].split()[1]))
    with wfdb_headers.for_package(header) as path:
        record = _wfdb().rdheader(path)
    if not 0 < record.fs < np.inf:
        raise header.error(f"it states a sampling rate of {record.fs}")
    check_samples(header.path, (record.sig_len or 0) * record.n_sig)
    return record


def _labels(source: SourceFile, header: SourceFile, rate_hz: float, files: list[Path]) -> Recording:
    if source is header or _is_named(source, header):
        beside = (header.path.with_suffix(suffix) for suffix in ANNOTATORS)
        named = wfdb_headers.file_names(header)
        path = next((p for p in beside if p.is_file() and p.name not in named), None)
        if path is None:
            return Recording("")
        source = header.companion(header.beside(path.name))
    files.append(source.path)
    return read_binary(source, rate_hz)


def _segments(header: SourceFile, record: Any) -> list[tuple[SourceFile, Any, int]]:
    """Each stretch with signals: its header as a file and as parsed, and its first frame."""
    if not hasattr(record, "seg_name"):
        return [(header, record, 0)]
    firsts = np.cumsum([0, *record.seg_len]).tolist()
    listed = zip(record.seg_name, record.seg_len, firsts, strict=False)
    segments = []
    for name, first in ((f"{n}.hea", first) for n, size, first in listed if size and n != "~"):
        own = header.companion(header.beside(name))
        if not wfdb_headers.is_header(own):
            raise header.error(f"{name} is not a WFDB header")
        segments.append((own, _parsed(own), first))
    if any(hasattr(segment, "seg_name") for _, segment, _ in segments):
        raise header.error("one of its segments has segments itself")
    return segments


def _whole_frames(header: SourceFile, record: Any) -> int:
    """How many frames the signal files really hold."""
    counts = [record.sig_len] if record.sig_len else []
    paths = wfdb_headers.signal_paths(header)
    for path in filter(None, dict.fromkeys(paths)):
        signals = [number for number, own in enumerate(paths) if own == path]
        per_frame = sum(record.samps_per_frame[number] or 1 for number in signals)
        size = path.stat().st_size - (record.byte_offset[signals[0]] or 0)
        check_samples(header.path, per_frame * (record.sig_len or 1))
        if sample_bytes := _SAMPLE_BYTES.get(record.fmt[signals[0]]):
            counts.append(int(max(size, 0) / sample_bytes + 1e-6) // per_frame)
        else:  # FLAC
            check_unpacked(header.path, 2 * per_frame * (record.sig_len or 0), size)
    if record.sig_len and min(counts) < record.sig_len:
        header.warn(CUT_SHORT)
    return int(min(counts, default=0))


def _signals(header: SourceFile, record: Any, progress: Progress) -> list[Sliceable]:
    frames = _whole_frames(header, record)
    counts = wfdb_samples.in_files(header, record, frames)
    return wfdb_samples.physical(record, counts or _decoded(header, record, frames, progress))


def _decoded(header: SourceFile, record: Any, frames: int, progress: Progress) -> list[Sliceable]:
    """The counts of each signal, by the wfdb package."""
    # The package cannot read part of a record of differences, or of one without a stated length.
    at_once = not record.sig_len or "8" in record.fmt
    block = max(frames if at_once else _BLOCK_SAMPLES // record.n_sig // 6 * 6, 1)
    described = zip(record.samps_per_frame, record.fmt, strict=True)
    signals = [np.empty(frames * (k or 1), wfdb_samples.count_type(fmt)) for k, fmt in described]
    with wfdb_headers.for_package(header, with_signals=True) as path:
        for start in range(0, frames, block):
            progress(start / frames)
            stop = min(start + block, frames) if record.sig_len else None
            part = _wfdb().rdrecord(path, start, stop, smooth_frames=False, physical=False)
            for own, values, k in zip(signals, part.e_d_signal, part.samps_per_frame, strict=True):
                own[start * k : start * k + len(values)] = values
    return list(signals)


def _channels(header: SourceFile, record: Any, first: int, progress: Progress) -> list[Channel]:
    signals = _signals(header, record, progress)
    names = unique_names(n or f"Signal {i}" for i, n in enumerate(record.sig_name, 1))
    channels = []
    described = zip(names, signals, record.samps_per_frame, record.units, strict=True)
    for title, values, k, unit in described:
        timebase = Timebase.even(len(values), float(record.fs * (k or 1)), first / record.fs)
        channels.append(make_channel(title, values, timebase, unit or ""))
    return [channel for channel in channels if len(channel.samples)]


FORMAT = Format(
    "WFDB",
    ("*.hea",),
    lambda source: _header_of(source) is not None,
    read,
    same_device=_same_record,
    choose=_choose,
)
