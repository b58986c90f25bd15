"""The lowest and highest value of each bin, so that no peak disappears when zoomed out."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from samebeat.dsp.arrays import Samples
from samebeat.dsp.lazy import BLOCK, Sliceable

FINEST_BIN = 32  # samples: the pyramid then holds a twelfth as many values as the signal
_FANOUT = 4  # a read merges fewer than this many stored bins into one


def extremes(lows: Samples, highs: Samples, size: int) -> tuple[Samples, Samples]:
    """Of each `size` elements. A bin is NaN only if all of it is."""
    if not len(lows):
        return lows, highs
    firsts = np.arange(0, len(lows), size)
    return np.fmin.reduceat(lows, firsts), np.fmax.reduceat(highs, firsts)


def extremes_of(values: Sliceable, size: int) -> tuple[Samples, Samples]:
    """The same of a row that is not empty, which is read by the block."""
    at_once = max(BLOCK // size, 1) * size
    blocks = (values[first : first + at_once] for first in range(0, len(values), at_once))
    lows, highs = np.hstack([extremes(block, block, size) for block in blocks])
    return lows, highs


def finest(blocks: Iterable[Samples], count: int) -> tuple[Samples, Samples]:
    """Of `count` samples in blocks; all but the last are a whole number of the finest bins."""
    both, done = np.empty((2, 0)), 0
    for block in blocks:
        if not done:
            both = np.empty((2, -(-count // FINEST_BIN)), block.dtype)
        lows, highs = extremes(block, block, FINEST_BIN)
        both[:, done : done + len(lows)] = lows, highs
        done += len(lows)
    return both[0], both[1]


@dataclass(frozen=True, eq=False)
class Pyramid:
    """Extremes at ever coarser bins. Reading costs the same at every zoom."""

    levels: tuple[tuple[Samples, Samples], ...]

    @classmethod
    def of(cls, lows: Samples, highs: Samples) -> "Pyramid":
        """From the `finest` bins."""
        levels = [(lows, highs)]
        while len(levels[-1][0]) > 256:  # fewer bins than a plot has pixels
            levels.append(extremes(*levels[-1], _FANOUT))
        return cls(tuple(levels))

    def read(self, first: int, stop: int, size: int) -> tuple[int, int, Samples, Samples]:
        """Bins of at most `size` samples: the first one's start, their size, lows and highs.

        Bins lie on multiples of their size, so that they do not shimmer while panning.
        """
        level = 0
        while level + 1 < len(self.levels) and FINEST_BIN * _FANOUT ** (level + 1) <= size:
            level += 1
        stored = FINEST_BIN * _FANOUT**level
        group = max(size // stored, 1)
        size = stored * group
        bins = slice(first // size * group, -(-stop // size) * group)
        lows, highs = self.levels[level]
        return first // size * size, size, *extremes(lows[bins], highs[bins], group)
