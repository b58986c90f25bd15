"""What took a pass over a large file, kept for the next run. Any of it may be lost at any time."""

import hashlib
import os
import secrets
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np
import platformdirs
from numpy.typing import NDArray

MAX_BYTES = 2**31
"""What is kept of about ten channels of two weeks at 256 Hz."""
SMALLEST_FILE_BYTES = 2**23
"""A pass over a smaller file takes a tenth of a second at most."""
_TICK_NS, _COARSE_TICK_NS = 20_000_000, 2_000_000_000  # of a kernel's clock, and of FAT's times

Arrays = Sequence[NDArray[Any]]


def folder() -> Path:
    own = os.environ.get("SAMEBEAT_HOME")
    return Path(own, "cache") if own else Path(platformdirs.user_cache_dir("samebeat"))


def file_state(status: os.stat_result) -> tuple[int, int, int]:
    """Differs after a write, even if the time of modification was set back, except on Windows."""
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns


def file_key(path: Path, status: os.stat_result) -> str:
    """Empty if the file is small, or so fresh that another write could leave its times alike."""
    tick_ns = _TICK_NS if status.st_mtime_ns % 10**9 else _COARSE_TICK_NS
    is_fresh = abs(time.time_ns() - max(status.st_mtime_ns, status.st_ctime_ns)) < tick_ns
    if is_fresh or status.st_size < SMALLEST_FILE_BYTES:
        return ""
    return repr((str(path.resolve()), file_state(status)))


def remembered(key: str, what: str, compute: Callable[[], Arrays]) -> Arrays:
    """`what` was computed of the data that `key` names. With no key, nothing is kept."""
    if not key:
        return compute()
    name = hashlib.sha256(repr((_release(), key, what)).encode()).hexdigest()
    path = folder() / f"{name}.npz"
    # A zip archive has checksums, so an entry that is damaged is computed again.
    damage = OSError, ValueError, EOFError, BadZipFile, NotImplementedError, RuntimeError, KeyError
    with suppress(*damage), path.open("rb") as file, np.load(file) as entry:
        arrays = [entry[f"arr_{number}"] for number in range(int(entry["count"]))]
        with suppress(OSError):
            os.utime(path)
        return arrays
    computed = compute()
    with suppress(OSError):
        _keep(path, computed)
    return computed


@cache
def _release() -> str:
    """Another may filter or read differently, and so may a checkout that was edited or updated."""
    root = Path(__file__).resolve().parents[2]
    code = (path for layer in ("app", "dsp") for path in (root / layer).rglob("*.py"))
    latest_ns = max((path.stat().st_mtime_ns for path in code), default=0)
    return f"{metadata.version('samebeat')} {latest_ns}"


def _keep(path: Path, arrays: Arrays) -> None:
    size = sum(array.nbytes for array in arrays)
    if size > MAX_BYTES // 2:
        return
    path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    draft = path.with_name(f"{secrets.token_hex(8)}.npz")  # a killed run's ages like any entry
    try:
        np.savez(draft, *arrays, count=len(arrays))
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
    _trim(path.parent)


def _trim(entries: Path) -> None:
    """Those that were used longest ago go first."""
    found, held = [], 0
    for path in entries.glob("*.npz"):
        with suppress(OSError):  # another run may be trimming too
            found.append((path.stat(), path))
    for status, path in sorted(found, key=lambda entry: -entry[0].st_mtime_ns):
        held += status.st_size
        if held > MAX_BYTES:
            with suppress(OSError):
                path.unlink()
