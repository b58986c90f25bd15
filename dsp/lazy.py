"""Samples that are read or computed only when a part of them is asked for."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from itertools import chain, pairwise
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from samebeat.dsp import spans
from samebeat.dsp.arrays import Floats, Ints, Samples, runs

BLOCK = 1 << 18
"""Samples handled at once: 2 MB as doubles, which stay in the processor's cache."""
_FAR_APART = 1 << 13  # samples: reading this many costs about as much as a further read


class LazySamples(ABC):
    """One row with `len` and `dtype`. A slice or an array of indices gives an ndarray.

    It never changes, and several threads may read it at once.
    """

    def __init__(self, count: int, dtype: DTypeLike, *, complete: bool, key: str = "") -> None:
        self._count, self.dtype = count, np.dtype(dtype)
        self.complete = complete
        """Whether it is known without reading that no sample is missing."""
        self.key = key
        """The same only for the same samples, also in another run; empty if there is none."""

    @abstractmethod
    def read(self, first: int, stop: int) -> Samples:
        """At least one sample and at most a `BLOCK`, all within the row."""

    def fill(self, target: Samples, first: int) -> None:
        """As `read`, into an array that exists."""
        target[:] = self.read(first, first + len(target))

    def in_memory(self) -> "Sliceable":
        """The same samples, no longer dependent on a file."""
        return self[:]

    def __len__(self) -> int:
        return self._count

    def __getitem__(self, where: slice | NDArray[np.integer[Any]]) -> Samples:
        if not isinstance(where, slice):
            return self._picked(where.ravel()).reshape(where.shape)
        first, stop, stride = where.indices(self._count)
        if stride != 1:
            return self._picked(np.arange(first, stop, stride))
        if 0 < stop - first <= BLOCK:
            return self.read(first, stop)
        values = np.empty(max(stop - first, 0), self.dtype)
        for at in range(first, stop, BLOCK):
            self.fill(values[at - first : at - first + BLOCK], at)
        return values

    def _picked(self, index: NDArray[np.integer[Any]]) -> Samples:
        values = np.empty(len(index), self.dtype)
        if not len(index):
            return values
        order = np.argsort(index, kind="stable")
        index = index[order]
        if index[0] < 0 or index[-1] >= self._count:
            raise IndexError(f"there are only the samples 0 to {self._count - 1}")
        apart = (np.diff(index) > _FAR_APART) | (np.diff(index // BLOCK) > 0)
        for start, stop in pairwise([0, *(np.flatnonzero(apart) + 1).tolist(), len(index)]):
            near = index[start:stop]
            values[order[start:stop]] = self.read(int(near[0]), int(near[-1]) + 1)[near - near[0]]
        return values

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Samples:
        return np.asarray(self[:], dtype)

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy is an array, since it may outlive the file."""
        return np.asarray, (self[:],)


Sliceable = Samples | LazySamples
"""Samples that may be too many for memory. Take them by the block."""


class KeyedSamples(LazySamples):
    """The same samples under a `key`."""

    def __init__(self, values: Sliceable, key: str) -> None:
        super().__init__(len(values), values.dtype, complete=is_complete(values), key=key)
        self._values = values

    def read(self, first: int, stop: int) -> Samples:
        return self._values[first:stop]

    def in_memory(self) -> Sliceable:
        return in_memory(self._values)


class Computed(LazySamples):
    """What `compute` gives from first to stop, anew each time."""

    def __init__(
        self, compute: Callable[[int, int], Samples], count: int, dtype: DTypeLike
    ) -> None:
        super().__init__(count, dtype, complete=False)
        self._compute = compute

    def read(self, first: int, stop: int) -> Samples:
        return self._compute(first, stop).astype(self.dtype, copy=False)


class Concatenated(LazySamples):
    """Rows that follow each other."""

    def __init__(self, parts: Sequence[Sliceable]) -> None:
        self._parts, self._edges = parts, np.cumsum([0, *map(len, parts)])
        keys = [key_of(part) for part in parts]
        super().__init__(
            int(self._edges[-1]),
            np.result_type(*{part.dtype for part in parts}),
            complete=all(map(is_complete, parts)),
            key=repr(keys) if all(keys) else "",
        )

    def read(self, first: int, stop: int) -> Samples:
        lowest, highest = np.searchsorted(self._edges, [first, stop - 1], "right") - 1
        near = zip(self._parts[lowest : highest + 1], self._edges[lowest:], strict=False)
        pieces = [part[max(first - edge, 0) : stop - edge] for part, edge in near]
        return np.concatenate(pieces, dtype=self.dtype)

    def in_memory(self) -> Sliceable:
        return Concatenated([in_memory(part) for part in self._parts])


class Resampled(LazySamples):
    """Values on straight lines between samples, and NaN in the `holes` (first, stop).

    `places` gives the ascending places of its values from first to stop, among the samples. A
    number instead says from which one on the samples are taken as they are.
    """

    def __init__(
        self,
        values: Sliceable,
        count: int,
        places: Callable[[int, int], Floats] | int,
        holes: Ints,
        dtype: DTypeLike = float,
    ) -> None:
        super().__init__(count, dtype, complete=is_complete(values) and not len(holes))
        self._values, self._places, self._holes = values, places, holes

    def read(self, first: int, stop: int) -> Samples:
        if isinstance(self._places, int):
            values = self._values[self._places + first : self._places + stop]
        else:
            index = self._places(first, stop)
            low, high = int(index[0]), min(int(index[-1]) + 2, len(self._values))
            values = np.interp(index, np.arange(low, high), self._values[low:high])
        values = values.astype(self.dtype)
        starts, stops = self._holes.T
        for start, end in self._holes[(starts < stop) & (stops > first)] - first:
            values[max(start, 0) : end] = np.nan
        return values


def in_memory(values: Sliceable) -> Sliceable:
    return values.in_memory() if isinstance(values, LazySamples) else values


def key_of(values: Sliceable) -> str:
    return values.key if isinstance(values, LazySamples) else ""


def is_complete(values: Sliceable) -> bool:
    """Whether it is known without reading that no sample is missing."""
    return values.dtype.kind != "f" or (isinstance(values, LazySamples) and values.complete)


def in_blocks(values: Sliceable) -> Iterator[Samples]:
    return (values[first : first + BLOCK] for first in range(0, len(values), BLOCK))


def padded(values: Sliceable, first: int, count: int) -> Samples:
    """These samples, with 0 beyond the row's ends."""
    result = np.zeros(count, values.dtype)
    inside = values[max(first, 0) : max(first + count, 0)]
    result[max(-first, 0) :][: len(inside)] = inside
    return result


def by_group(
    reduce: Callable[[Samples], Samples], values: Sliceable, size: int, first: int, stop: int
) -> Floats:
    """A number for each whole group of `size` from first to stop. `reduce` gets groups as rows."""
    result, at_once = np.empty((stop - first) // size), max(BLOCK // size, 1)
    for group in range(0, len(result), at_once):
        some, start = result[group : group + at_once], first + group * size
        some[:] = reduce(values[start : start + len(some) * size].reshape(-1, size))
    return result


def missing_runs(values: Sliceable) -> Ints:
    """Rows (first, stop) of samples that are no finite number."""
    blocks = () if is_complete(values) else in_blocks(values)
    found = (number * BLOCK + runs(~np.isfinite(block)) for number, block in enumerate(blocks))
    return spans.union(*found).astype(np.int64)


def varies(values: Sliceable) -> bool:
    """Whether two of its numbers differ. It reads no further than it must."""
    low = high = np.nan
    for block in chain([values[:1000]], in_blocks(values)) if len(values) else ():
        low, high = np.fmin(low, np.fmin.reduce(block)), np.fmax(high, np.fmax.reduce(block))
        if low < high:
            return True
    return False
