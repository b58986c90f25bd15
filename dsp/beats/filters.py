"""The detectors' filters, which have no delay and take values that begin at 0.

They are matrix products, which is several times as fast as a convolution.
Small products stay in the cache, and do not wake BLAS threads that cost more than they save.
"""

from functools import lru_cache

import numpy as np
import scipy
from numpy.lib.stride_tricks import as_strided

from samebeat.dsp.arrays import Floats, Samples
from samebeat.dsp.beats.butterworth import band

_QRS_HZ = (4.0, 35.0)  # above most of the P and T waves, and below the mains
_CENTRES_HZ = (10.0, 16.0, 23.0, 31.0)  # wide ectopic beats show in the first, narrow in the last
_RINGING_S = 0.3  # just over a period of the lower corner
_HALF_WAVELET_S = 0.12  # the whole spans the widest complex
_QRS_GROUP, _WAVELET_GROUP = 32, 4  # moments that a frame gives: 32 columns fill the vector units
_INTERPOLATION_REACH, _INTERPOLATION_GROUP = 10, 16  # samples: the reach is resample_poly's
_ROWS = 48  # frames in one product


def qrs_band(values: Floats, rate_hz: float) -> Samples:
    """What `band` gives from 4 to 35 Hz."""
    return _filtered(values, _qrs_matrix(rate_hz), _QRS_GROUP)[: len(values)]


def band_powers(wave: Samples, rate_hz: float, hop: int) -> Samples:
    """The power in each of the QRS complex's bands, one row a band, at every `hop` samples."""
    matrix, count = _wavelet_matrix(rate_hz, hop), -(-len(wave) // hop)
    parts = _filtered(wave, matrix, _WAVELET_GROUP * hop, hop, hold=False)
    parts *= parts
    real, imaginary = parts.reshape(-1, 2, len(_CENTRES_HZ))[:count].transpose(1, 2, 0)
    powers = np.empty((len(_CENTRES_HZ), count), np.float32)
    for row, first, second in zip(powers, real, imaginary, strict=True):
        np.add(first, second, row)
    return powers


def interpolated(values: Floats, factor: int) -> Floats:
    """With `factor` - 1 values between each two."""
    if factor == 1:
        return values
    finer = _filtered(values, _interpolation_matrix(factor), _INTERPOLATION_GROUP)
    return finer[: (len(values) - 1) * factor + 1]


def _filtered(
    values: Samples, matrix: Samples, step: int, hop: int = 1, hold: bool = True
) -> Samples:
    """The products of the matrix with frames that begin every `step` samples, in one row.

    Beyond its ends the signal is held, or else 0. BLAS takes no rows that overlap, so each product
    has only every so many frames. Thus nothing is copied, and one call does all outside the GIL.
    """
    width, half = len(matrix), (len(matrix) - step + hop) // 2
    phases = -(-width // step)
    batches = -(-len(values) // (_ROWS * phases * step))
    padded = np.empty(batches * _ROWS * phases * step + width, matrix.dtype)
    padded[:half], padded[half + len(values) :] = values[[0, -1]] if hold else (0, 0)
    padded[half : half + len(values)] = values
    strides = padded.itemsize * np.array([_ROWS * phases * step, step, phases * step, 1])
    frames = as_strided(padded, (batches, phases, _ROWS, width), strides.tolist())
    products = np.empty((batches, _ROWS, phases, matrix.shape[1]), matrix.dtype)
    np.matmul(frames, matrix, products.transpose(0, 2, 1, 3))
    return products.ravel()


@lru_cache(maxsize=8)
def _interpolation_matrix(factor: int) -> Floats:
    half = _INTERPOLATION_REACH * factor
    taps = factor * scipy.signal.firwin(2 * half + 1, 1 / factor, window=("kaiser", 10.0))
    every = scipy.linalg.convolution_matrix(taps, _INTERPOLATION_GROUP * factor)
    return np.ascontiguousarray(every[::factor])


@lru_cache(maxsize=8)
def _wavelet_matrix(rate_hz: float, hop: int) -> Samples:
    """The wavelets' real and imaginary parts as columns, and again `hop` rows later each time."""
    half = round(_HALF_WAVELET_S * rate_hz)
    cycles = np.outer(_CENTRES_HZ, np.arange(-half, half + 1) / rate_hz)
    wavelets = np.exp(2j * np.pi * cycles) * np.hanning(2 * half + 3)[1:-1]
    kernels, last = np.r_[wavelets.real, wavelets.imag].T, (_WAVELET_GROUP - 1) * hop
    moved = [np.pad(kernels, ((by, last - by), (0, 0))) for by in range(0, last + 1, hop)]
    return np.asarray(np.hstack(moved), np.float32, order="C")


@lru_cache(maxsize=8)
def _qrs_matrix(rate_hz: float) -> Samples:
    """The impulse response in each column, one row later each time."""
    half = round(_RINGING_S * rate_hz)
    response = band(scipy.signal.unit_impulse(2 * half + 1, "mid"), rate_hz, *_QRS_HZ, float)
    response = (response + response[::-1]) / 2 * scipy.signal.windows.tukey(len(response), 0.3)
    taper = np.hanning(len(response))
    response -= taper * response.sum() / taper.sum()  # cut short, it must still pass no offset
    return np.asarray(scipy.linalg.convolution_matrix(response, _QRS_GROUP), np.float32, order="C")
