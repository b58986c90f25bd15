"""Statistics that outliers leave alone."""

import numpy as np
import scipy

from samebeat.dsp.arrays import Floats, Samples, sliding

_SORTED_SIZE, _SORTED_CELLS = 41, 2**21  # up to here sorting is as fast, and takes only megabytes


def median(values: Samples) -> Samples:
    """Along the first axis, of values without NaN: several times as fast as `np.median`."""
    half = len(values) // 2
    parted = np.partition(values, half, axis=0)
    return np.asarray(
        parted[half] if len(values) % 2 else (parted[:half].max(0) + parted[half]) / 2
    )


def running_median(values: Floats, size: int) -> Floats:
    """Over an odd `size` of neighbours along the last axis, mirrored at the ends."""
    count, half = values.shape[-1], size // 2
    if count < 2:
        return values
    padded = _mirrored(values, half)
    if size == 3:  # the detectors ask for this most, and it needs no sorting
        before, after = padded[..., :-2], padded[..., 2:]
        low, high = np.minimum(before, after), np.maximum(before, after)
        return np.asarray(np.minimum(np.maximum(values, low), high))
    row = np.concatenate([padded.ravel(), np.zeros(2 * half + padded.size % 2, padded.dtype)])
    if 1 < size <= _SORTED_SIZE and len(row) * size <= _SORTED_CELLS:  # SciPy's holds the GIL
        # Two windows in a row share all but one value each, so one sort serves both.
        low, high = np.sort(sliding(row[1:-1], size - 1, 2))[:, half - 1 : half + 1].T.copy()
        own = row[: -2 * half : 2], row[size::2]
        medians = np.column_stack([np.minimum(np.maximum(each, low), high) for each in own])
        medians = medians.ravel()[: padded.size]
    else:
        medians = scipy.ndimage.median_filter(row, size)[half : half + padded.size]
    return np.asarray(medians.reshape(padded.shape)[..., :count])


def _mirrored(values: Floats, count: int) -> Floats:
    if count >= values.shape[-1]:
        return np.pad(values, [(0, 0)] * (values.ndim - 1) + [(count, count)], "reflect")
    # `pad` takes longer than the median of a few thousand.
    first, last = values[..., count:0:-1], values[..., -2 : -count - 2 : -1]
    return np.concatenate([first, values, last], axis=-1)


def running_mean(values: Floats, size: int) -> Floats:
    return np.asarray(scipy.ndimage.uniform_filter1d(values, size, mode="reflect"))


def spread(errors: Floats, sound: float = 0.6) -> float:
    """The SD about zero of all but the outliers, if at least the share `sound` are none."""
    squares = np.square(errors)

    def size_at(share: float) -> float:
        rank = int(share * (len(squares) - 1))
        return float(np.sqrt(np.partition(squares, rank)[rank]))

    sd = size_at(sound) / float(scipy.special.ndtri(0.5 + sound / 2))
    if sd < 1e-9:  # mostly exact, so take the rounding's step if it is common
        sd = size_at(0.8) / 1.28  # that quantile of a Gaussian
    for _ in range(3):  # a Gaussian has only 6 in 100,000 beyond 4 SD
        sd = float(np.sqrt(np.mean(squares[squares <= 16 * sd**2])))
    return sd
