"""Some libraries only log the damage that they read past."""

import logging
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from logging.handlers import BufferingHandler

_one_at_a_time = threading.RLock()


@contextmanager
def captured_log(name: str) -> Iterator[list[logging.LogRecord]]:
    """The errors that a library logs meanwhile. Nothing that it logs reaches the terminal.

    Its logger is global, so threads take turns: one file's errors must not count for another.
    """
    logger, errors = logging.getLogger(name), BufferingHandler(capacity=sys.maxsize)
    errors.setLevel(logging.ERROR)
    with _one_at_a_time:
        before = logger.handlers, logger.propagate
        logger.handlers, logger.propagate = [errors], False
        try:
            yield errors.buffer
        finally:
            logger.handlers, logger.propagate = before
