"""NumPy's .npy and .npz. Arrays of Python objects are pickles, and are never loaded."""

import math
from io import BytesIO
from typing import Any

import numpy as np
from numpy.lib import format as npy

from samebeat.app.formats.format import Format
from samebeat.app.formats.hdf5_files import plain
from samebeat.app.formats.limits import check_samples, check_unpacked
from samebeat.app.formats.options import ImportOptions
from samebeat.app.formats.source import CUT_SHORT, SourceFile
from samebeat.app.formats.variables import fields, read_variables
from samebeat.app.model.recording import Recording
from samebeat.dsp.arrays import Samples
from samebeat.dsp.progress import Progress, step

_MARK = b"\x93NUMPY"


def _members(source: SourceFile) -> list[SourceFile]:
    if source.head.startswith(_MARK):
        return [source]
    entries = source.zip_entries()
    if not entries or not all(entry.filename.endswith(".npy") for entry in entries):
        return []
    check_unpacked(source.path, sum(entry.file_size for entry in entries))
    return [source.companion(source.path, entry.filename) for entry in entries]


def read(source: SourceFile, options: ImportOptions, progress: Progress) -> list[Recording]:
    members = _members(source)
    variables: dict[str, Any] = {}
    for number, member in enumerate(members):
        name = member.stem if member is not source else ""
        array = _array(member, step(progress, number, len(members)))
        if array is None and len(members) == 1:
            cause = "it holds pickled Python objects, which could run code and are never opened"
            raise source.error(cause)
        if array is None:
            source.warn(f"{name!r} holds pickled Python objects, and was not opened.")
        elif array.dtype.kind in "SU":
            variables[name] = plain(array)
        else:
            variables.update(fields(name, array))
    return [read_variables(source, variables, options)]


def _array(source: SourceFile, progress: Progress) -> Samples | None:
    head = BytesIO(source.head)
    short = npy.read_magic(head) == (1, 0)
    read_header = npy.read_array_header_1_0 if short else npy.read_array_header_2_0
    shape, by_columns, dtype = read_header(head)
    if dtype.hasobject:
        return None
    check_samples(source.path, math.prod(shape))
    data = memoryview(source.content(progress))[head.tell() :]
    if len(data) < math.prod(shape) * dtype.itemsize:
        # Only the axis that is stored last can be shortened, and it must be the one of time.
        axis = len(shape) - 1 if by_columns else 0
        if not shape or shape[axis] < max(shape):
            raise source.error("it is cut short")
        source.warn(CUT_SHORT)
        whole = len(data) // (dtype.itemsize * math.prod(shape) // shape[axis])
        shape = (*shape[:axis], whole, *shape[axis + 1 :])
        if whole < max(shape):
            raise source.error("it is cut short")
    values = np.frombuffer(data, dtype, math.prod(shape))
    return values.reshape(shape, order="F" if by_columns else "C")


FORMAT = Format("NumPy", ("*.npy", "*.npz"), lambda source: bool(_members(source)), read)
