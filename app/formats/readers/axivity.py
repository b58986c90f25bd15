"""Axivity's AX3 and AX6 (.cwa): sectors of 512 bytes, each with a stamp and a checksum."""

from collections.abc import Iterator
from datetime import datetime, timedelta

import numpy as np

from samebeat.app.formats.building import fit_packets, make_channel
from samebeat.app.formats.format import Format
from samebeat.app.formats.options import ImportOptions
from samebeat.app.formats.source import CUT_SHORT, SourceFile
from samebeat.app.formats.stored import StoredBytes, stored_bytes
from samebeat.app.model.kinds import ACCELERATION, OTHER
from samebeat.app.model.recording import Recording
from samebeat.dsp.arrays import Bools, Floats, Ints, Samples
from samebeat.dsp.lazy import LazySamples
from samebeat.dsp.progress import Progress, part

_SECTOR_BYTES, _SAMPLE_BYTES = 512, 480
_FACTS = np.dtype(
    [
        ("mark", "S4"),
        ("fraction", "<u2"),
        ("session", "<u4"),
        ("sequence", "<u4"),
        ("stamp", "<u4"),
        ("scales", "<u2"),
        ("temperature", "<u2"),
        ("events", "u1"),
        ("battery", "u1"),
        ("rate", "u1"),
        ("layout", "u1"),
        ("stamped", "<i2"),
        ("count", "<u2"),
    ]
)
_PER_SECTOR = {0x30: 120, 0x32: 80, 0x62: 40, 0x92: 26}
"""By the layout: the number of axes, then the bytes of each, or 0 for three axes in 32 bits."""
_STEADY_SHARE = 0.1
"""A sensor's rate is within this of the nominal one; a lost sector halves it."""


def recognises(source: SourceFile) -> bool:
    return source.head[:2] == b"MD" and source.head[2:4] in (b"\xfc\x03", b"\xfc\x01", b"\xfc\xff")


def read(source: SourceFile, options: ImportOptions, progress: Progress) -> list[Recording]:
    content = stored_bytes(source, part(progress, 0, 0.1))
    count, surplus = divmod(len(content), _SECTOR_BYTES)
    if surplus:
        source.warn(CUT_SHORT)
    facts, sums = _scanned(content, count, part(progress, 0.1, 0.7))
    kept = np.flatnonzero(_are_sound(source, sums, facts))
    facts = facts[kept]
    counts, nominal_hz = (
        facts["count"].astype(np.int64),
        3200 / 2 ** (15 - (int(facts["rate"][0]) & 15)),
    )
    zero_s = int(_unix_s(facts["stamp"][:1])[0])
    firsts_s = _first_samples_s(facts, counts, nominal_hz, zero_s)
    timebase, by_sector = fit_packets(source, firsts_s - firsts_s[0], counts, nominal_hz)
    channels = []
    edges = np.r_[0, np.cumsum(counts)]
    for number, (name, unit) in enumerate(_names(int(facts["layout"][0]) >> 4)):
        kind = ACCELERATION.name if unit == "g" else OTHER.name
        values = _SectorSamples(content, kept, edges, number)
        channels.append(
            make_channel(name, values, timebase, unit, nominal_hz=nominal_hz, kind=kind)
        )
    celsius = (facts["temperature"] & 0x3FF) * (75 / 256) - 50
    channels.sort(key=lambda channel: channel.kind != ACCELERATION.name)
    channels.append(make_channel("Temperature", celsius, by_sector, "°C"))
    start = datetime(1970, 1, 1) + timedelta(seconds=zero_s + firsts_s[0])
    return [Recording("", tuple(channels), start=start)]


def _scanned(content: StoredBytes, count: int, progress: Progress) -> tuple[Samples, Samples]:
    """Each sector's facts, and the sum of its words."""
    facts, sums, done = np.empty(count, _FACTS), np.empty(count, np.uint16), 0
    for sectors in content.rows(0, count, _SECTOR_BYTES, _SECTOR_BYTES):
        progress(done / count)
        own = slice(done, done := done + len(sectors))
        facts[own], sums[own] = _facts(sectors), sectors.view("<u2").sum(axis=1, dtype=np.uint16)
    return facts, sums


def _facts(sectors: Samples) -> Samples:
    return np.ascontiguousarray(sectors[:, : _FACTS.itemsize]).view(_FACTS)[:, 0]


def _are_sound(source: SourceFile, sums: Samples, facts: Samples) -> Bools:
    """The sectors of samples whose words sum to zero, and that are laid out as the first is."""
    is_data = facts["mark"] == b"AX\xfc\x01"
    sound = is_data & (sums == 0)
    sound &= (facts["stamp"] > 0) & (facts["count"] > 0)
    if not sound.any():
        raise source.error("it holds no whole sector of samples")
    first = facts[np.argmax(sound)]
    if int(first["layout"]) not in _PER_SECTOR or not first["rate"]:
        raise source.error("its samples have a layout that Samebeat does not know")
    sound &= (facts["layout"] == first["layout"]) & (facts["rate"] == first["rate"])
    sound &= facts["count"] <= _PER_SECTOR[int(first["layout"])]
    used = np.flatnonzero(is_data)
    if damaged := used[-1] + 1 - used[0] - np.count_nonzero(sound):
        source.warn(f"Damaged sectors were left out: {damaged:,}.")
    return np.asarray(sound)


def _names(axes: int) -> Iterator[tuple[str, str]]:
    sensors = [("Gyroscope", "°/s"), ("Accelerometer", "g"), ("Magnetometer", "µT")]
    for name, unit in sensors[1:2] if axes == 3 else sensors[: axes // 3]:
        yield from ((f"{name} {axis}", unit) for axis in "XYZ")


class _SectorSamples(LazySamples):
    """In its unit, from the `kept` sectors, which begin at `edges`. It is exact in 32 bits."""

    def __init__(self, content: StoredBytes, kept: Ints, edges: Ints, axis: int) -> None:
        self._content, self._kept, self._edges, self._axis = content, kept, edges, axis
        key = content.key and repr((content.key, axis))
        super().__init__(int(edges[-1]), np.float32, complete=True, key=key)

    def read(self, first: int, stop: int) -> Samples:
        lowest, highest = np.searchsorted(self._edges, [first, stop - 1], "right") - 1
        kept = self._kept[lowest : highest + 1]
        content = self._content.read(
            int(kept[0]) * _SECTOR_BYTES, int(kept[-1] + 1 - kept[0]) * _SECTOR_BYTES
        )
        sectors = content.reshape(-1, _SECTOR_BYTES)[kept - kept[0]]
        facts, stored = _facts(sectors), sectors[:, _FACTS.itemsize :][:, :_SAMPLE_BYTES]
        layout = int(facts["layout"][0])
        axes, per_sector = layout >> 4, _PER_SECTOR[layout]
        if layout & 15:
            counts = stored.view("<i2")[:, self._axis : per_sector * axes : axes]
        else:  # ten bits for each axis, and two for a shift that they share
            words = np.ascontiguousarray(stored).view("<i4")
            counts = (words << 22 - 10 * self._axis >> 22) << (words >> 30 & 3)
        values = counts * _steps(facts["scales"], axes)[self._axis][:, None]
        filled = values[np.arange(per_sector) < facts["count"][:, None]]
        return np.asarray(filled[first - self._edges[lowest] :][: stop - first], np.float32)

    def in_memory(self) -> LazySamples:
        return _SectorSamples(self._content.in_memory, self._kept, self._edges, self._axis)


def _steps(scales: Samples, axes: int) -> list[Floats]:
    """What one count stands for, by axis and sector. The scales share a word with the light."""
    gyroscope = scales >> 10 & 7
    acceleration_g = 0.5 ** (8.0 + (scales >> 13))
    turn_dps = np.where(gyroscope, 8000 * 0.5**gyroscope, 2000) / 32768
    steps = [turn_dps, acceleration_g, np.full(len(scales), 1 / 16)]
    return [step for step in (steps[1:2] if axes == 3 else steps[: axes // 3]) for _ in "XYZ"]


def _unix_s(stamps: Samples) -> Ints:
    """From bits for the year since 2000, the month, day, hour, minute and second."""
    bits = stamps.astype(np.int64)
    months = (30 + (bits >> 26)) * 12 + (bits >> 22 & 15) - 1
    days = months.astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)
    hours = 24 * (days + (bits >> 17 & 31) - 1) + (bits >> 12 & 31)
    return np.asarray(3600 * hours + 60 * (bits >> 6 & 63) + (bits & 63))


def _first_samples_s(facts: Samples, counts: Ints, nominal_hz: float, zero_s: int) -> Floats:
    """A stamp holds for a sample that the sector names, which need not lie in it."""
    fraction_s = np.where(facts["fraction"] >> 15, (facts["fraction"] & 0x7FFF) / 32768, 0.0)
    # For older readers, the device moved that sample back by the fraction's worth.
    stamped = facts["stamped"] + np.floor(fraction_s * int(nominal_hz))
    stamps_s = _unix_s(facts["stamp"]) - zero_s + fraction_s
    samples, steps_s = np.diff(np.cumsum(counts) - counts + stamped), np.diff(stamps_s)
    steady = np.abs(samples - steps_s * nominal_hz) < _STEADY_SHARE * samples
    rate_hz = samples[steady].sum() / steps_s[steady].sum() if steady.any() else nominal_hz
    return np.asarray(stamps_s - stamped / rate_hz)


FORMAT = Format("Axivity", ("*.cwa", "*.CWA"), recognises, read, since=2)
