"""Samples that stay in their file, and are read by the block.

Nothing is mapped, since a mapped file that shrinks kills the program, and no file is held open.
"""

import os
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from io import BufferedReader
from pathlib import Path

import numpy as np

from samebeat.app.core import cache
from samebeat.app.core.errors import SourceLost
from samebeat.app.core.files import cause_of
from samebeat.app.formats.source import SourceFile
from samebeat.dsp.arrays import Samples
from samebeat.dsp.lazy import LazySamples
from samebeat.dsp.progress import Progress

_READ_BYTES = 2**19  # at a time, so that they are still in the processor's cache when sorted
_SKIPPED_BYTES = 2**14  # reading fewer is quicker than a further call that skips them
_CHANGED = "it has changed since it was opened"
_INT24 = ("<i3", ">i3")


class StoredBytes(ABC):
    """The content of a file, wherever it is held."""

    key = ""

    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def read(self, first: int, count: int) -> Samples: ...

    @abstractmethod
    def rows(self, first: int, count: int, width: int, stride: int) -> Iterator[Samples]:
        """`count` rows of `width` bytes that begin `stride` apart, some at a time."""

    @property
    @abstractmethod
    def in_memory(self) -> "StoredBytes": ...


class MemoryBytes(StoredBytes):
    """Of a file that was packed, or that need not stay where it is."""

    def __init__(self, content: Samples) -> None:
        self._content = content

    def __len__(self) -> int:
        return len(self._content)

    def read(self, first: int, count: int) -> Samples:
        return self._content[first : first + count]

    def rows(self, first: int, count: int, width: int, stride: int) -> Iterator[Samples]:
        at_once = max(_READ_BYTES // stride, 1)
        for row in range(0, count, at_once):
            length = min(at_once, count - row)
            content = self.read(first + row * stride, (length - 1) * stride + width)
            yield np.ndarray((length, width), np.uint8, content, strides=(stride, 1))

    @property
    def in_memory(self) -> StoredBytes:
        return self


class FileBytes(StoredBytes):
    """A file as it is now. Once it has changed, reading raises SourceLost."""

    def __init__(self, path: Path) -> None:
        status = path.stat()
        self._path, self._state = path.absolute(), cache.file_state(status)
        self.key = cache.file_key(path, status)

    def __len__(self) -> int:
        return self._state[0]

    def read(self, first: int, count: int) -> Samples:
        content = np.empty(max(min(count, len(self) - first), 0), np.uint8)
        with self._opened() as file:
            self._fill(file, first, content)
        return content

    def rows(self, first: int, count: int, width: int, stride: int) -> Iterator[Samples]:
        """Each batch overwrites the one before. A change of the file is told after the last."""
        skips = stride - width >= _SKIPPED_BYTES
        held = max(width, 1) if skips else stride
        at_once = min(max(_READ_BYTES // held, 1), max(count, 1))
        content = np.empty((at_once - 1) * held + width, np.uint8)
        with self._opened() as file:
            for row in range(0, count, at_once):
                length, place = min(at_once, count - row), first + row * stride
                rows = np.ndarray((length, width), np.uint8, content, strides=(held, 1))
                if skips:
                    for number, target in enumerate(rows):
                        self._fill(file, place + number * stride, target)
                else:
                    self._fill(file, place, content[: (length - 1) * held + width])
                yield rows

    @contextmanager
    def _opened(self) -> Iterator[BufferedReader]:
        try:
            with self._path.open("rb") as file:
                yield file
                # Afterwards, so that a write during the read counts too.
                state = cache.file_state(os.fstat(file.fileno()))
        except OSError as error:
            raise SourceLost(self._path, f"it can no longer be read: {cause_of(error)}") from error
        if state != self._state:
            raise SourceLost(self._path, _CHANGED)

    def _fill(self, file: BufferedReader, first: int, target: Samples) -> None:
        file.seek(first)
        if file.readinto(target.data) != len(target):
            raise SourceLost(self._path, _CHANGED)

    @cached_property
    def in_memory(self) -> StoredBytes:
        """Read once for all its channels."""
        return MemoryBytes(self.read(0, len(self)))


def stored_bytes(source: SourceFile, progress: Progress, *, has_header: bool = True) -> StoredBytes:
    # Without a header, samples may begin as a gzip file does.
    may_be_packed = has_header or source.member or source.path.suffix.lower() == ".gz"
    if not (may_be_packed and source.is_packed):
        return FileBytes(source.path)
    content = bytearray()
    for block in source.blocks(progress):
        content += block
    return MemoryBytes(np.frombuffer(content, np.uint8))


def coding_bytes(coding: str) -> int:
    return 3 if coding in _INT24 else np.dtype(coding).itemsize


class StoredSamples(LazySamples):
    """`per_frame` numbers in a row, again every `frame_bytes`. An infinite one counts as missing.

    The `coding` is a type of numpy's, or "<i3" or ">i3" for 24 bits.
    """

    def __init__(
        self,
        stored: StoredBytes,
        coding: str,
        count: int,
        first_byte: int,
        frame_bytes: int,
        per_frame: int = 1,
    ) -> None:
        self._stored, self._layout = stored, (coding, count, first_byte, frame_bytes, per_frame)
        dtype = np.dtype(np.int32 if coding in _INT24 else coding).newbyteorder("=")
        key = stored.key and repr((stored.key, self._layout))
        super().__init__(count, dtype, complete=dtype.kind != "f", key=key)

    def read(self, first: int, stop: int) -> Samples:
        coding, _, first_byte, frame_bytes, per_frame = self._layout
        size, values, done = coding_bytes(coding), np.empty(stop - first, self.dtype), 0
        while done < len(values):
            # The rest of a frame, whole frames, or the beginning of one: a frame may be huge.
            frame, within = divmod(first + done, per_frame)
            width = min(per_frame - within, len(values) - done)
            frames = (len(values) - done) // per_frame if width == per_frame else 1
            place = first_byte + frame * frame_bytes + within * size
            for rows in self._stored.rows(place, frames, width * size, frame_bytes):
                target = values[done : done + len(rows) * width]
                target.reshape(len(rows), width)[:] = _decoded(rows, coding)
                done += len(target)
        if not self.complete:
            values[np.isinf(values)] = np.nan
        return values

    def in_memory(self) -> LazySamples:
        return StoredSamples(self._stored.in_memory, *self._layout)


def _decoded(rows: Samples, coding: str) -> Samples:
    if coding not in _INT24:
        return rows.view(coding)
    low, middle, high = (rows[:, byte::3] for byte in range(3)[:: 1 if coding[0] == "<" else -1])
    return np.asarray(
        high.view(np.int8).astype(np.int32) << 16 | middle.astype(np.int32) << 8 | low
    )
