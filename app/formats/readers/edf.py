"""EDF, EDF+ and BDF, whose samples stay in the file.

Libraries for it join the records of a discontinuous file, or refuse it, and cannot be cancelled.
"""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from itertools import chain, pairwise

import numpy as np

from samebeat.app.core.cache import remembered
from samebeat.app.core.zones import zone_named
from samebeat.app.formats import annotated_beats
from samebeat.app.formats.beat_classes import placed_in_ecg
from samebeat.app.formats.building import in_sequence, make_channel, month_number
from samebeat.app.formats.calibration import Calibration, calibrated
from samebeat.app.formats.format import Format
from samebeat.app.formats.limits import check_channels, check_samples
from samebeat.app.formats.options import ImportOptions
from samebeat.app.formats.readers import own_edf
from samebeat.app.formats.source import CUT_SHORT, SourceFile, decoded
from samebeat.app.formats.stored import StoredBytes, StoredSamples, stored_bytes
from samebeat.app.formats.triggers import trigger_events
from samebeat.app.model.recording import Event, Recording
from samebeat.dsp.arrays import Floats, Samples
from samebeat.dsp.lazy import Sliceable, in_blocks
from samebeat.dsp.progress import Progress, part, silent, step
from samebeat.dsp.timebase import Timebase

_FIELD_BYTES = (16, 80, 8, 8, 8, 8, 8, 80, 8, 32)  # of each signal in the header
_ANNOTATION = re.compile(rb"([-+]\d+\.?\d*)(?:\x15(\d+\.?\d*))?\x14([^\0]*)")
_NO_START = b"01.01.8500.00.00"  # the earliest that EDF can state, which stands for none
_ONSET_ROUNDING_S = 1e-3
"""Writers round the start times of records, so a smaller excess is no gap."""
_SAME_ONSET_S = 1e-6  # above the error of floats, and under any sampling period


@dataclass(frozen=True)
class _Signal:
    label: str
    unit: str
    physical: tuple[float, float]
    digital: tuple[float, float]
    per_record: int

    @property
    def is_annotation(self) -> bool:
        return self.label in ("EDF Annotations", "BDF Annotations")


@dataclass(frozen=True)
class _Share:
    """A signal's bytes in each record."""

    stored: StoredBytes
    first_byte: int
    width: int
    record_bytes: int
    count: int

    @property
    def key(self) -> str:
        return self.stored.key and repr((self.stored.key, self.first_byte))

    def row(self, record: int) -> Samples:
        return self.stored.read(self.first_byte + record * self.record_bytes, self.width)

    def blocks(self, progress: Progress) -> Iterator[Samples]:
        done = 0
        for rows in self.stored.rows(self.first_byte, self.count, self.width, self.record_bytes):
            progress((done := done + len(rows)) / self.count)
            yield rows

    def digital(self, per_record: int) -> Sliceable:
        layout = self.count * per_record, self.first_byte, self.record_bytes, per_record
        return StoredSamples(self.stored, f"<i{self.width // per_record}", *layout)


def recognises(source: SourceFile) -> bool:
    head = source.head
    is_dated = re.match(rb".\d..\d..\d", head[168:184]) or len(head) < 184
    is_sized = _number_or_nan(head[184:192]) == 256 * (_number_or_nan(head[252:256]) + 1)
    is_edf = head[:8] == b"0       " and bool(is_dated or is_sized) and b"\n" not in head[:256]
    return is_edf or head[:8] == b"\xffBIOSEMI"


def read(source: SourceFile, options: ImportOptions, progress: Progress) -> list[Recording]:
    signals, stored = _stored(source, part(progress, 0, 0.4))
    notes = [data for signal, data in zip(signals, stored, strict=True) if signal.is_annotation]
    record_s = _number(source, source.head[244:252], "record duration")
    first_notes = notes[0] if notes else None
    onsets_s = _onsets(source, first_notes, stored[0].count, record_s, part(progress, 0.4, 0.6))
    channels, triggers = [], []
    for number, (signal, data) in enumerate(zip(signals, stored, strict=True)):
        if signal.per_record and not signal.is_annotation:
            if record_s <= 0:
                raise source.error("its header gives the records no duration")
            progress(0.6 + 0.2 * number / len(signals))
            timebase = _timebase(onsets_s - onsets_s[0], record_s, signal.per_record)
            name = signal.label or f"Signal {number + 1}"
            rate_hz = signal.per_record / record_s
            if source.head[0] == 0xFF and name.lower() == "status":
                codes = _trigger_codes(source, data.digital(signal.per_record), timebase)
                triggers += trigger_events(source, name, codes, timebase)
                channels.append(make_channel(name, codes, timebase, nominal_hz=rate_hz))
            else:
                values, unit = _physical(source, signal, data), signal.unit
                channels.append(make_channel(name, values, timebase, unit, nominal_hz=rate_hz))
    if start := _start(source.head):
        start += timedelta(seconds=onsets_s[0])
    events = tuple(_events(notes, float(onsets_s[0]), part(progress, 0.8, 1)))
    variant = "BDF" if source.head[0] == 0xFF else "EDF"
    if source.head[195:196] == b"+":
        variant = decoded(source.head[192:197])
    if is_own_export(source):
        plain = Recording("", tuple(channels), start=start, events=events, format=variant)
        return [own_edf.restored(plain)]
    listed = placed_in_ecg(annotated_beats.from_symbols(events), channels)
    listed = replace(listed, events=(*listed.events, *triggers))
    return [replace(listed, channels=tuple(channels), start=start, format=variant)]


def read_annotations(source: SourceFile) -> Recording:
    """Its start, and all its annotations as events, without reading a sample."""
    if not recognises(source):
        raise source.error("it is not an EDF or BDF file")
    signals, stored = _stored(source, silent)
    notes = [data for signal, data in zip(signals, stored, strict=True) if signal.is_annotation]
    zero_s = float(np.nan_to_num(_stated_onsets([notes[0].row(0)])[0])) if notes else 0.0
    events = sorted(_events(notes, zero_s, silent), key=lambda e: e.start_s)
    start = _start(source.head)
    return Recording("", start=start and start + timedelta(seconds=zero_s), events=tuple(events))


def _stored(source: SourceFile, progress: Progress) -> tuple[list[_Signal], list[_Share]]:
    width, content = 3 if source.head[0] == 0xFF else 2, stored_bytes(source, progress)
    signals = _signals(source, content)
    header_bytes = 256 * (len(signals) + 1)
    edges = np.cumsum([header_bytes, *(signal.per_record * width for signal in signals)]).tolist()
    size = edges[-1] - header_bytes
    count = _whole_records(source, len(content) - header_bytes, size, width)
    return signals, [_Share(content, a, b - a, size, count) for a, b in pairwise(edges)]


def is_own_export(source: SourceFile) -> bool:
    return b" X X Samebeat" in source.head[88:168]


def _number_or_nan(field: bytes) -> float:
    text = decoded(field).replace(",", ".")
    is_number = re.fullmatch(r"(?i)[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d\d?)?", text)
    return float(text) if is_number else np.nan


def _number(source: SourceFile, field: bytes, what: str) -> float:
    if np.isnan(number := _number_or_nan(field)):
        raise source.error(f"its header is damaged: the {what} is {decoded(field)!r}")
    return number


def _signals(source: SourceFile, content: StoredBytes) -> list[_Signal]:
    if len(content) < 256:
        raise source.error("it ends within its header")
    count = int(_number(source, source.head[252:256], "number of signals"))
    check_channels(source.path, count)
    if len(content) < 256 * (count + 1):
        raise source.error("it ends within its header")
    if _number(source, source.head[184:192], "header size") != 256 * (count + 1) or count < 1:
        raise source.error(f"its header is damaged: its size does not fit {count} signals")
    header, signals = content.read(256, 256 * count).tobytes(), []
    starts = count * np.cumsum([0, *_FIELD_BYTES])
    for number in range(count):
        label, _, unit, *ranges, _, per_record, _ = (
            header[start + number * size :][:size]
            for start, size in zip(starts, _FIELD_BYTES, strict=False)
        )
        low, high, least, most = map(_number_or_nan, ranges)
        samples = int(_number(source, per_record, f"sample count of {decoded(label)!r}"))
        if samples < 0:
            raise source.error(f"its header is damaged: {decoded(label)!r} has {samples} samples")
        signals.append(_Signal(decoded(label), decoded(unit), (low, high), (least, most), samples))
    return signals


def _whole_records(source: SourceFile, data_bytes: int, size: int, width: int) -> int:
    claimed = int(_number(source, source.head[236:244], "number of records"))
    check_samples(source.path, claimed * size / width)
    count, surplus = divmod(data_bytes, size or 1)
    if not (size and count):
        raise source.error("it ends before its first whole record")
    if count < claimed or (surplus and claimed <= 0):
        source.warn(CUT_SHORT)
    elif claimed > 0 and data_bytes > claimed * size:
        held = data_bytes / size
        source.warn(f"The header states {claimed:,} records, but the file holds {held:,.2f}.")
    return count


def _physical(source: SourceFile, signal: _Signal, data: _Share) -> Sliceable:
    (low, high), (least, most) = signal.physical, signal.digital
    gain, offset = 1.0, 0.0
    if low == high or least == most or np.isnan(low + high + least + most):
        source.warn(f"{signal.label!r} has no valid calibration. Its values are as stored.")
    else:
        gain = (high - low) / (most - least)
        offset = high / gain - most
    missing = least if is_own_export(source) else None  # docs/export.md
    calibration, bits = (
        Calibration(gain, -offset, missing=missing),
        8 * data.width // signal.per_record,
    )
    return calibrated(data.digital(signal.per_record), calibration, bits)


def _trigger_codes(source: SourceFile, status: Sliceable, timebase: Timebase) -> Samples:
    """BioSemi's Status: 16 trigger inputs, then a bit for a new epoch and the amplifier's state."""
    parts = [(block.astype(np.uint16), block & 2**16 > 0) for block in in_blocks(status)]
    codes, is_new = map(np.concatenate, zip(*parts, strict=True))
    if len(resumed := np.flatnonzero(~is_new[:-1] & is_new[1:]) + 1):
        source.warn(
            f"Status marks new epochs, which follow pauses of unknown length: {len(resumed):,}, "
            f"the first at {float(timebase.time_at(resumed[0])):.3f} s."
        )
    return np.asarray(codes)


def _onsets(
    source: SourceFile, notes: _Share | None, count: int, record_s: float, progress: Progress
) -> Floats:
    """When each record starts. Some files with gaps call themselves continuous."""
    even_s = np.arange(count, dtype=np.float64) * record_s
    if notes is None:
        return even_s
    first_s, last_s = _stated_onsets([notes.row(0), notes.row(count - 1)])
    apart = source.head[195:197] == b"+D"
    if apart or last_s - first_s > even_s[-1] + _ONSET_ROUNDING_S:
        rows = chain.from_iterable(notes.blocks(progress))
        (onsets_s,) = remembered(notes.key, "record starts", lambda: [_stated_onsets(rows)])
        least_s = min(0.99 * record_s, max(record_s - _ONSET_ROUNDING_S, record_s / 2))
        wrong = np.isnan(onsets_s) | (np.diff(onsets_s, prepend=-np.inf) < least_s)
        if not wrong.any():
            exact_s = _unrounded(onsets_s, record_s)
            is_rounded = np.abs(exact_s - onsets_s).max() > _SAME_ONSET_S
            fault = "The records' start times were taken as rounded in the file"
            return exact_s if is_rounded and not source.keeps_fault(fault) else onsets_s
        if apart:
            raise source.error(f"record {np.argmax(wrong) + 1:,} has no valid start time")
        source.warn("The records' start times are damaged, so the records were joined evenly.")
    return even_s + float(np.nan_to_num(first_s))


def _unrounded(onsets_s: Floats, record_s: float) -> Floats:
    """Even within each run of records that only rounding keeps from being so."""
    digits = np.r_[record_s, onsets_s] / _ONSET_ROUNDING_S
    is_round = np.abs(digits - digits.round()) < _SAME_ONSET_S / _ONSET_ROUNDING_S
    if is_round[0] or not is_round[1:].all():
        return onsets_s
    opens = np.r_[True, np.abs(np.diff(onsets_s) - record_s) > _ONSET_ROUNDING_S]
    firsts, run = np.flatnonzero(opens), np.cumsum(opens) - 1
    even_s = onsets_s[firsts][run] + (np.arange(len(run)) - firsts[run]) * record_s
    drifts = np.maximum.reduceat(np.abs(onsets_s - even_s), firsts) > _ONSET_ROUNDING_S
    return np.where(drifts[run], onsets_s, even_s)


def _stated_onsets(notes: Iterable[Samples]) -> Floats:
    found = (_ANNOTATION.match(row.tobytes()) for row in notes)
    return np.array([float(match[1]) if match else np.nan for match in found])


def _timebase(onsets_s: Floats, record_s: float, per_record: int) -> Timebase:
    firsts = np.r_[0, np.flatnonzero(np.abs(np.diff(onsets_s) - record_s) > _SAME_ONSET_S) + 1]
    counts = np.diff(firsts, append=len(onsets_s)) * per_record
    stretches = zip(counts.tolist(), onsets_s[firsts], strict=True)
    return in_sequence([Timebase.even(n, per_record / record_s, at_s) for n, at_s in stretches])


def _events(notes: list[_Share], zero_s: float, progress: Progress) -> Iterator[Event]:
    for number, data in enumerate(notes):
        for onset, duration, texts in _ANNOTATION.findall(
            _with_text(data, step(progress, number, len(notes)))
        ):
            for text in filter(None, texts.split(b"\x14")):
                start_s = float(onset) - zero_s
                yield Event(start_s, start_s + float(duration or 0), decoded(text))


def _with_text(notes: _Share, progress: Progress) -> bytes:
    """The rows that say more than when their record starts, which few do."""

    def scan() -> list[Samples]:
        kept = [np.empty((0, notes.width), np.uint8)]
        for rows in notes.blocks(progress):
            has_text = (rows[:, :-1] == 0x14) & (rows[:, 1:] != 0x14) & (rows[:, 1:] != 0)
            kept.append(rows[has_text.any(axis=1)])
        return [np.concatenate(kept)]

    return remembered(notes.key, "annotations", scan)[0].tobytes()


def _start(head: bytes) -> datetime | None:
    about = decoded(head[88:168])
    stated = re.match(r"Startdate (\d\d)-(\w{3})-(\d{4})", about)
    if about.startswith("Startdate X") or (head[168:184] == _NO_START and not stated):
        return None
    try:
        clock = [int(head[at : at + 2]) for at in (176, 179, 182)]
        if stated and not head[168:174].strip(b" .\0"):
            day, month = int(stated[1]), month_number(stated[2])
        else:
            day, month = int(head[168:170]), int(head[171:173])
        year = int(stated[3]) if stated else 1985 + (int(head[174:176]) - 85) % 100  # EDF's rule
        named = re.search(r"TZ=([-+]\d{4})", about)  # as Faros writes it
        zone = zone_named(named[1]) if named else None
        return datetime(year, month, day, clock[0], clock[1], clock[2], tzinfo=zone)
    except ValueError:
        return None


FORMAT = Format("EDF", ("*.edf", "*.bdf", "*.EDF", "*.BDF"), recognises, read)
