"""When memory is freed. Scripts that import Samebeat keep their settings."""

import atexit
import ctypes
import gc
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager

_M_ARENA_MAX = -8  # from glibc's malloc.h


def share_between_threads() -> None:
    """glibc gives each thread a heap of its own, whose freed memory no other thread can use.

    With one heap, the window's peak on four days of three devices is a third lower.
    """
    may_set = sys.platform == "linux" and "MALLOC_ARENA_MAX" not in os.environ
    if may_set and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        mallopt(_M_ARENA_MAX, 1)


def leave_at_exit() -> None:
    """Python would take the libraries' modules apart object by object, for a third of a second."""
    atexit.register(gc.freeze)


@contextmanager
def uncollected() -> Iterator[None]:
    """For a large import, a seventh of whose time would go into searching it for garbage."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
