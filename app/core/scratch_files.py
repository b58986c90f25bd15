"""Long intermediate signals in temporary files, which go even if the program is killed."""

import tempfile
import threading
import weakref
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any

import numpy as np

from samebeat.app.core import cache
from samebeat.dsp import scratch
from samebeat.dsp.arrays import Samples
from samebeat.dsp.lazy import LazySamples


def scratch_on_disk() -> AbstractContextManager[None]:
    return scratch.using(_ScratchFile)


class _ScratchFile(LazySamples):
    def __init__(
        self, count: int, dtype: np.dtype[Any], fill: Callable[[scratch.Take], None]
    ) -> None:
        super().__init__(count, dtype, complete=False)
        folder = cache.folder()  # many systems keep their folder of temporary files in memory
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        self._file = tempfile.TemporaryFile(buffering=0, dir=folder)  # noqa: SIM115
        self._lock = threading.Lock()
        weakref.finalize(self, self._file.close)
        fill(self._append)

    def _append(self, block: Samples) -> None:
        if self._file.write(block.data) != block.nbytes:
            raise OSError("the disk is full")

    def read(self, first: int, stop: int) -> Samples:
        values = np.empty(stop - first, self.dtype)
        with self._lock:
            self._file.seek(first * values.itemsize)
            if self._file.readinto(values.data) != values.nbytes:
                raise OSError("a temporary file was cut short")
        return values
