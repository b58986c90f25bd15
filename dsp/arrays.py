"""Array types, and the small tools that all signal processing uses."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Samples = NDArray[Any]
"""Values as a file held them: any real number type, with NaN where there is no sample."""

_MANY = 4000  # points; for fewer, the few calls that spare a search take longer than it


def no_floats() -> Floats:
    return np.empty(0)


def nearest_index(ascending: Floats, targets: Floats) -> Ints:
    """For each target, the index of the closest element. `ascending` must not be empty."""
    after = np.minimum(np.searchsorted(ascending, targets), len(ascending) - 1)
    before = np.maximum(after - 1, 0)
    earlier = np.abs(targets - ascending[before]) <= np.abs(ascending[after] - targets)
    return np.where(earlier, before, after).astype(np.int64)


def distance_to_nearest(ascending: Floats, targets: Floats) -> Floats:
    """Each target minus the element closest to it; infinite if there is none."""
    if not len(ascending):
        return np.full(len(targets), np.inf)
    return targets - ascending[nearest_index(ascending, targets)]


def between(ascending: Floats, start: float, end: float, margin: int = 0) -> slice:
    """The elements from `start` to `end` inclusive, and up to `margin` more on either side."""
    first = int(np.searchsorted(ascending, start, "left"))
    stop = int(np.searchsorted(ascending, end, "right"))
    return slice(max(first - margin, 0), min(stop + margin, len(ascending)))


def runs(mask: Bools) -> Ints:
    """One row (first, stop) for each run of True."""
    padded = np.concatenate([[False], mask, [False]])
    edges = np.flatnonzero(padded[1:] != padded[:-1])
    return edges.reshape(-1, 2).astype(np.int64)


def sliding(values: Samples, size: int, step: int = 1) -> Samples:
    """A view of `size` rows from every `step`th on: `sliding_window_view` without its overhead."""
    values = np.ascontiguousarray(values)
    shape = (len(values) - size) // step + 1, size, *values.shape[1:]
    stride = values.itemsize * values[0].size
    return np.ndarray(shape, values.dtype, values, 0, (step * stride, stride, *values.strides[1:]))


def piecewise_linear(at: Floats, x: Floats, y: Floats) -> Floats:
    """`np.interp`, but four times as fast where many points lie between the same two knots."""
    if at.size >= _MANY:
        after = int(np.searchsorted(x, at.min(), "right"))
        if 0 < after < len(x) and at.max() < x[after]:
            result = at - x[after - 1]
            result *= (y[after] - y[after - 1]) / (x[after] - x[after - 1])
            result += y[after - 1]
            return np.asarray(result)
    return np.asarray(np.interp(at, x, y))


def summed(values: Samples, factor: int) -> Floats:
    """A new array of the sums of `factor` samples at a time."""
    stop = len(values) // factor * factor
    total = values[:stop:factor].astype(float)
    with np.errstate(invalid="ignore", over="ignore"):
        for phase in range(1, factor):
            total += values[phase:stop:factor]
    return total


def vertex(before: Samples, top: Samples, after: Samples) -> Floats:
    """Where the parabola through a top and its neighbours peaks, in steps from the top."""
    bend = np.maximum(2 * top - before - after, 1e-30)
    return np.asarray(np.clip((after - before) / (2 * bend), -0.5, 0.5))


def bridged(values: Samples) -> Floats:
    """A copy with straight lines across its holes."""
    result = np.array(values, float)
    known = np.isfinite(result)
    if known.any() and not known.all():
        result[~known] = np.interp(np.flatnonzero(~known), np.flatnonzero(known), result[known])
    return result
