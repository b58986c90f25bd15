"""Intermediate signals that are read again and again, and may be too long for memory."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from samebeat.dsp import parallel
from samebeat.dsp.arrays import Samples
from samebeat.dsp.lazy import LazySamples, Sliceable
from samebeat.dsp.progress import Progress, silent

MOST_HELD_BYTES = 2**21
"""Of one signal, if there is a store. An alignment holds about ten at a time."""

Take = Callable[[Samples], object]
Store = Callable[[int, np.dtype[Any], Callable[[Take], None]], LazySamples]
"""Gets a count, a type, and what hands over the blocks. It raises OSError if it has no room."""

_store: ContextVar[Store | None] = ContextVar("store", default=None)


@contextmanager
def using(store: Store) -> Iterator[None]:
    """Work that this thread begins meanwhile keeps its long signals there."""
    token = _store.set(store)
    try:
        yield
    finally:
        _store.reset(token)


def kept(
    compute: Callable[[int, int], Samples],
    count: int,
    dtype: DTypeLike,
    size: int,
    progress: Progress = silent,
) -> Sliceable:
    """What `compute` gives from first to stop, for each block of `size`, on all cores."""
    firsts = range(0, count, size)

    def block(first: int) -> Samples:
        return np.ascontiguousarray(compute(first, min(first + size, count)), dtype)

    def fill(take: Take) -> None:
        parallel.blocks(block, firsts, take, progress)

    if (store := _store.get()) and count * np.dtype(dtype).itemsize > MOST_HELD_BYTES:
        with suppress(OSError):
            return store(count, np.dtype(dtype), fill)
    values = np.empty(count, dtype)
    parallel.blocks(
        lambda at: np.copyto(values[at : at + size], block(at)), firsts, progress=progress
    )
    return values
