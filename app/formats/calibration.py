"""Physical values that are held as whole numbers, and converted by the block."""

from typing import NamedTuple

import numpy as np

from samebeat.dsp.arrays import Floats, Samples
from samebeat.dsp.lazy import BLOCK, LazySamples, Sliceable, in_memory, is_complete, key_of
from samebeat.dsp.narrowing import narrowest

_PROBED = 256  # counts at either end of the range: if a type holds these values, it holds all
_MOST_DECIMALS = 9  # 32 bits hold no more digits


class Calibration(NamedTuple):
    """(count - baseline) * gain / divisor + offset: each format's own formula, rounded alike."""

    gain: float = 1.0
    baseline: float = 0.0
    divisor: float = 1.0
    offset: float = 0.0
    missing: float | None = None
    """The count that stands for no sample."""

    def applied(self, counts: Samples, into: Floats | None = None) -> Floats:
        values = np.empty(counts.shape) if into is None else into
        values[...] = counts
        with np.errstate(all="ignore"):
            if self.baseline:
                values -= self.baseline
            if self.gain != 1:
                values *= self.gain
            if self.divisor != 1:
                values /= self.divisor
            if self.offset:
                values += self.offset
        if self.missing is not None:
            values[counts == self.missing] = np.nan
        return values


class CalibratedSamples(LazySamples):
    """In the smallest type that holds the value of every count of so many `bits`."""

    def __init__(self, counts: Sliceable, calibration: Calibration, bits: int = 0) -> None:
        self._counts, self._calibration, self._bits = counts, calibration, bits
        dtype, self._may_overflow = np.dtype(np.float64), True
        if counts.dtype.kind != "f" and counts.dtype.itemsize <= 4:
            levels = 2 ** (bits or 8 * counts.dtype.itemsize)
            lowest = -levels / 2 if counts.dtype.kind == "i" else 0.0
            ends = np.r_[lowest + np.arange(_PROBED), lowest + levels - 1 - np.arange(_PROBED)]
            possible = calibration._replace(missing=None).applied(ends)
            self._may_overflow = not np.isfinite(possible).all()
            if not self._may_overflow:
                marked = [np.nan] * (calibration.missing is not None)
                dtype = narrowest(np.r_[possible, marked]).dtype
        complete = is_complete(counts) and calibration.missing is None and not self._may_overflow
        key = key_of(counts) and repr((key_of(counts), calibration, bits))
        super().__init__(len(counts), dtype, complete=complete, key=key)

    @property
    def parts(self) -> tuple[Sliceable, Calibration, int]:
        """What it was made of."""
        return self._counts, self._calibration, self._bits

    def read(self, first: int, stop: int) -> Samples:
        self.fill(values := np.empty(stop - first, self.dtype), first)
        return values

    def fill(self, target: Samples, first: int) -> None:
        into = target if target.dtype == np.float64 else None
        values = self._calibration.applied(self._counts[first : first + len(target)], into)
        if self._may_overflow:
            values[np.isinf(values)] = np.nan
        if into is None:
            target[:] = values

    def in_memory(self) -> LazySamples:
        return CalibratedSamples(in_memory(self._counts), self._calibration, self._bits)


def calibrated(counts: Sliceable, calibration: Calibration, bits: int = 0) -> Sliceable:
    return counts if calibration == Calibration() else CalibratedSamples(counts, calibration, bits)


def as_decimals(values: Samples) -> Sliceable:
    """Doubles that were written with few digits, held as those digits. Others stay as they are."""
    if values.dtype != np.float64 or not len(values):
        return values
    probe = values[:: len(values) // 1000 + 1]
    largest = float(np.fmax(np.fmax.reduce(values), -np.fmin.reduce(values)))
    for decimals in range(_MOST_DECIMALS + 1):
        scale = 10.0**decimals
        if not largest * scale < 2**31 - 1:
            break
        if _digits(probe, scale, np.int32) is None:
            continue
        if found := _digits(values, scale, np.int16 if largest * scale < 2**15 - 1 else np.int32):
            return CalibratedSamples(*found)
    return values


def _digits(
    values: Samples, scale: float, dtype: type[np.int16 | np.int32]
) -> tuple[Samples, Calibration] | None:
    """None unless they give back the very same values."""
    counts, lowest, missing = np.empty(len(values), dtype), np.iinfo(dtype).min, None
    for first in range(0, len(values), BLOCK):
        block = values[first : first + BLOCK]
        whole = np.rint(block * scale)
        if (differs := whole / scale != block).any():
            if not np.isnan(block[differs]).all():
                return None
            whole[differs] = missing = lowest
        counts[first : first + BLOCK] = whole
    return counts, Calibration(divisor=scale, missing=missing)
