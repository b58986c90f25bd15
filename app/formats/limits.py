"""Sizes past which a file is refused before anything is allocated for it."""

from pathlib import Path

from samebeat.app.core.errors import InputError

MAX_CHANNELS = 4096
"""Several times the densest electrode arrays that are worn."""
MAX_FILES = 2000  # in a folder or archive that is opened as one device
MAX_SAMPLES = 20_000_000_000  # all channels together; a week at 1 kHz is 600 million a channel
MAX_DEPTH = 64  # of groups within groups; NWB, the deepest layout in use, has under ten
MAX_ITEMS = 100_000  # groups and data sets: two dozen for each of the most channels
MIN_RATE_HZ, MAX_RATE_HZ = 1e-6, 1_000_000
"""From less than a reading a week to several times the fastest sound card."""
LATEST_S = 1e11
"""Three thousand years: beyond any Unix time, and longer than any clock has run."""
MAX_UNPACKED_BYTES = 256 * 2**30
"""More than a workstation's memory, where a recording must fit."""
MAX_LINE_BYTES = 64 * 2**20
"""Room for some ten million samples written in one row."""
MAX_PACKING = 1000  # recordings pack to a half or a tenth; constant data to a thousandth
ALWAYS_UNPACKED_BYTES = 2**30
"""This much does no harm, however well it was packed."""


def check_channels(path: Path, count: int) -> None:
    if count > MAX_CHANNELS:
        raise InputError(path, f"it claims {count:,} channels; the limit is {MAX_CHANNELS:,}")


def check_samples(path: Path, count: float) -> None:
    if count > MAX_SAMPLES:
        raise InputError(path, f"it claims {count:,.0f} samples; the limit is {MAX_SAMPLES:,}")


def check_nesting(path: Path, depth: int, items: int) -> None:
    if depth > MAX_DEPTH:
        raise InputError(path, f"its groups are nested deeper than the limit of {MAX_DEPTH}")
    if items > MAX_ITEMS:
        raise InputError(path, f"it holds more groups and arrays than the limit of {MAX_ITEMS:,}")


def rate_fault(rate_hz: float) -> str:
    """Why a user cannot give this rate; nothing if they can."""
    if not rate_hz > 0:
        return "the rate must be a positive number of Hz"
    if not MIN_RATE_HZ <= rate_hz <= MAX_RATE_HZ:
        return f"the rate must lie within the limits of {MIN_RATE_HZ:f} and {MAX_RATE_HZ:,} Hz"
    return ""


def unpacked_limit(stored_bytes: int) -> int:
    return min(max(ALWAYS_UNPACKED_BYTES, MAX_PACKING * stored_bytes), MAX_UNPACKED_BYTES)


def check_unpacked(path: Path, unpacked_bytes: float, stored_bytes: int | None = None) -> None:
    limit = unpacked_limit(path.stat().st_size if stored_bytes is None else stored_bytes)
    if unpacked_bytes > limit:
        raise InputError(
            path,
            f"it unpacks to {unpacked_bytes / 2**30:,.1f} GiB or more; the limit for a file of "
            f"its size is {limit / 2**30:,.1f} GiB",
        )
