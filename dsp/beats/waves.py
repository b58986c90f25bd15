"""Measurements of a wave around many places at once. Places are sample numbers."""

import numpy as np

from samebeat.dsp.arrays import Bools, Floats, Ints, Samples, vertex
from samebeat.dsp.robust import running_median

TINY = 1e-30  # only keeps a division finite
_UNTHREADED = 250_000  # multiplications: OpenBLAS shares out a product from 2^18


def windows(wave: Samples, at: Ints, before: int, after: int) -> Samples:
    """One row of samples for each place; the wave's ends are held."""
    width, starts = before + after + 1, at - before
    inside = np.minimum(np.maximum(starts, 0), len(wave) - width)
    if len(wave) < width or not len(at):
        return wave.take(starts[:, None] + np.arange(width), mode="clip")
    # A row that is one element is copied at once, several times as fast as number by number.
    wave, size = np.ascontiguousarray(wave), wave.itemsize
    every = np.ndarray(len(wave) - width + 1, f"V{width * size}", wave, strides=(size,))
    rows = every[inside].view(wave.dtype).reshape(-1, width)
    if len(cut := np.flatnonzero(inside != starts)):
        rows[cut] = wave.take(starts[cut, None] + np.arange(width), mode="clip")
    return np.asarray(rows)


def fine_windows(wave: Floats, at: Floats, steps: Ints) -> Floats:
    """One row of consecutive `steps` for each place between samples, interpolated."""
    whole = np.floor(at)
    rows = windows(wave, whole.astype(np.int64), -steps[0], steps[-1] + 1)
    fine = np.diff(rows)
    fine *= (at - whole).astype(wave.dtype)[:, None]
    fine += rows[:, :-1]
    return fine


def cells(wave: Samples, size: int) -> Samples:
    """A view with one more axis, along which lie `size` values, or all if there are fewer."""
    size = min(size, wave.shape[-1])
    return wave[..., : wave.shape[-1] // size * size].reshape(*wave.shape[:-1], -1, size)


def maxima(cells: Samples) -> Samples:
    """The highest value of each cell, or some negative one where all are negative.

    Positive floats are in the order of their bits as integers, which compare several times faster.
    """
    bits = cells.reshape(*cells.shape[:-2], -1).view(f"i{cells.itemsize}")
    starts = np.arange(0, bits.shape[-1], cells.shape[-1])
    return np.asarray(np.maximum.reduceat(bits, starts, axis=-1).view(cells.dtype))


def quantiles(cells: Samples, share: float) -> Samples:
    """Of each cell of positive values, which are sorted by their bits as in `maxima`."""
    ordered = np.sort(cells.view(f"i{cells.itemsize}")).view(cells.dtype)
    return np.asarray(ordered[..., round(share * (cells.shape[-1] - 1))])


def nearest(at: Floats) -> Ints:
    return np.rint(at).astype(np.int64)


def peak_positions(wave: Floats, at: Ints, before: int, after: int) -> Floats:
    """Where the wave is highest around each place, finer than a sample."""
    return at - before - 1 + row_peaks(windows(wave, at, before + 1, after + 1))


def refined(wave: Floats, tops: Ints) -> Floats:
    """The vertex of the parabola through each top and its neighbours."""
    return np.asarray(np.clip(tops + vertex(*windows(wave, tops, 1, 1).T), 0, len(wave) - 1))


def row_peaks(rows: Floats) -> Floats:
    """Where each row is highest, its first and last column aside, finer than a column."""
    before = rows[:, 1:-1].argmax(axis=1)
    flat, first = rows.ravel(), before + rows.shape[1] * np.arange(len(rows))
    return np.asarray(before + 1 + vertex(*(flat.take(first + step) for step in range(3))))


def mostly(mask: Bools, count: int) -> Bools:
    """Where most of `count` neighbours are true."""
    return running_median(mask.astype(float), count) > 0.5 if mask.any() else mask


def ramp(values: Floats, zero: float, one: float) -> Floats:
    return np.asarray(np.clip((values - zero) / (one - zero), 0.0, 1.0))


def dot(first: Floats, second: Floats) -> Floats:
    return np.asarray(np.einsum("ij,ij->i", first, second))


def product(rows: Samples, matrix: Samples) -> Samples:
    """`rows @ matrix` in pieces too small to wake BLAS threads, which cost more than they save."""
    result = np.empty((len(rows), matrix.shape[1]), np.result_type(rows, matrix))
    size = max(_UNTHREADED // max(matrix.size, 1), 1)
    whole = len(rows) // size * size
    pieces, out = (a[:whole].reshape(whole // size, size, a.shape[1]) for a in (rows, result))
    np.matmul(pieces, matrix, out)
    np.matmul(rows[whole:], matrix, result[whole:])
    return result


def unit(rows: Floats) -> Floats:
    """Rows of mean 0 and length 1, whose dot products are correlations."""
    return normalised(rows - np.einsum("ij->i", rows)[:, None] / rows.shape[1])


def normalised(rows: Floats) -> Floats:
    """Brings each row to the length 1, in place."""
    rows /= np.sqrt(dot(rows, rows) + TINY)[:, None]
    return rows
