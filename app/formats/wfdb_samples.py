"""The samples of a WFDB record, by its signal formats (the manual's page signal(5))."""

from itertools import accumulate
from typing import Any

import numpy as np

from samebeat.app.formats import wfdb_headers
from samebeat.app.formats.calibration import Calibration, calibrated
from samebeat.app.formats.source import SourceFile
from samebeat.app.formats.stored import FileBytes, StoredBytes, StoredSamples, coding_bytes
from samebeat.dsp.arrays import Samples
from samebeat.dsp.lazy import LazySamples, Sliceable

_CODINGS = {"16": "<i2", "61": ">i2", "24": "<i3", "32": "<i4"}
_BITS = {"80": 8, "508": 8, "310": 10, "311": 10, "212": 12, "24": 24, "524": 24, "32": 32}
_BITS |= {"16": 16, "61": 16, "160": 16, "516": 16}
"""The lowest count of so many bits stands for no sample. Format 8, of differences, has none."""


def count_type(fmt: str) -> type[np.int16 | np.int32]:
    return np.int16 if _BITS.get(fmt, 32) <= 16 else np.int32


def physical(record: Any, counts: list[Sliceable]) -> list[Sliceable]:
    signals = []
    described = zip(counts, record.fmt, record.adc_gain, record.baseline, strict=True)
    for own, fmt, gain, baseline in described:
        bits = _BITS.get(fmt, 0)
        missing = -(2 ** (bits - 1)) if bits else None
        calibration = Calibration(baseline=baseline, divisor=gain, missing=missing)
        signals.append(calibrated(own, calibration, bits))
    return signals


def in_files(header: SourceFile, record: Any, frames: int) -> list[Sliceable]:
    """The counts of each signal, left in their files; none unless all are in a common format."""
    paths = wfdb_headers.signal_paths(header)
    if any(record.skew) or not set(record.fmt) <= {*_CODINGS, "212"} or None in paths:
        return []
    counts: dict[int, Sliceable] = {}
    for path in filter(None, dict.fromkeys(paths)):
        signals = [number for number, own in enumerate(paths) if own == path]
        fmt, first_byte = record.fmt[signals[0]], record.byte_offset[signals[0]] or 0
        if any(record.fmt[number] != fmt for number in signals):
            return []
        widths = [record.samps_per_frame[number] or 1 for number in signals]
        stored, frame = FileBytes(path), sum(widths)
        for number, width, before in zip(signals, widths, accumulate([0, *widths]), strict=False):
            if fmt == "212":
                counts[number] = _TwelveBits(stored, frames, first_byte, frame, before, width)
                continue
            size = coding_bytes(_CODINGS[fmt])
            layout = frames * width, first_byte + before * size, frame * size, width
            counts[number] = StoredSamples(stored, _CODINGS[fmt], *layout)
    return [counts[number] for number in range(len(paths))]


class _TwelveBits(LazySamples):
    """Format 212: two samples in three bytes, with the upper bits of both in the middle one.

    Of each `frame` samples, the `width` after the first `before` are this signal's.
    """

    def __init__(
        self, stored: StoredBytes, frames: int, first_byte: int, frame: int, before: int, width: int
    ) -> None:
        self._stored, self._layout = stored, (frames, first_byte, frame, before, width)
        key = stored.key and repr((stored.key, "212", self._layout))
        super().__init__(frames * width, np.int16, complete=True, key=key)

    def read(self, first: int, stop: int) -> Samples:
        _, first_byte, frame, before, width = self._layout
        frames, within = np.divmod(np.arange(first, stop), width)
        place = frames * frame + before + within
        pair, is_second = place >> 1, place & 1
        lowest, count = int(pair[0]), int(pair[-1] - pair[0]) + 1
        content = self._stored.read(first_byte + 3 * lowest, 3 * count)
        at = 3 * (pair - lowest)
        upper = content[at + 1] >> 4 * is_second & 15
        return np.asarray(
            (upper << 12 | content[at + 2 * is_second].astype(int) << 4).astype(np.int16) >> 4
        )

    def in_memory(self) -> LazySamples:
        return _TwelveBits(self._stored.in_memory, *self._layout)
