"""A Butterworth band-pass, forward and backward, as matrix products.

Its response is a sum of decaying exponentials, one for each pole. So a frame's output is the
product of its own samples with that response, plus what one number for each pole carries over from
all earlier frames, and one from all later ones. That is exact, and four times as fast as a
recursion from sample to sample.
"""

from functools import lru_cache

import numpy as np
import scipy
from numpy.typing import NDArray

from samebeat.dsp.arrays import Floats, Samples

_FRAME, _ROWS = 32, 128  # samples, and frames in one product: too small to wake BLAS threads


def band(
    values: Samples, rate_hz: float, low_hz: float, high_hz: float, dtype: type = np.float32
) -> Samples:
    """Of second order each way, without delay. Before the values it is 0, and their end is held."""
    poles, into, outputs = _matrices(low_hz, high_hz, rate_hz)
    whole = len(values) // _FRAME
    frames: Samples = np.empty((len(values) // (_ROWS * _FRAME) + 1, _ROWS, len(outputs)), dtype)
    rows = frames.reshape(-1, len(outputs))
    samples = rows[:, :_FRAME]
    samples[:whole], samples[whole:] = values[: whole * _FRAME].reshape(-1, _FRAME), values[-1]
    samples[whole, : len(values) % _FRAME] = values[whole * _FRAME :]
    own = frames[..., :_FRAME] @ into.astype(dtype)
    own = own.reshape(len(rows), -1).view(f"c{2 * own.itemsize}")
    carried = rows[:, _FRAME:].view(own.dtype)
    for column, pole in enumerate(poles):
        recursion, back = ([0, 1], [1, -(pole**_FRAME)]), column + len(poles)
        carried[:, column] = scipy.signal.lfilter(*recursion, own[:, column])
        held = [values[-1] / (1 - pole)]
        carried[::-1, back] = scipy.signal.lfilter(*recursion, own[::-1, back], zi=held)[0]
    return np.asarray((frames @ outputs.astype(dtype)).ravel()[: len(values)])


@lru_cache(maxsize=32)
def _matrices(
    low_hz: float, high_hz: float, rate_hz: float
) -> tuple[NDArray[np.complex128], Floats, Floats]:
    """One pole of each pair, and the ways from a frame to what it carries, and from both out."""
    zeros, poles, gain = scipy.signal.butter(
        2, [low_hz, high_hz], "bandpass", fs=rate_hz, output="zpk"
    )
    others = poles[:, None] - poles + np.eye(len(poles))
    residues = gain * np.prod(poles[:, None] - zeros, axis=1) / np.prod(others, axis=1)
    # Both ways, the response n samples from an impulse is the sum of weight × pole^(n - 1).
    mutual = (residues / (1 - np.outer(poles, poles))).sum(axis=1)
    weights = residues * (gain + poles * mutual)
    powers = poles ** np.arange(_FRAME)[:, None]
    response = np.r_[gain**2 + residues @ mutual, powers[:-1] @ weights].real
    upper = poles.imag > 0
    into = np.ascontiguousarray(np.c_[powers[::-1, upper], powers[:, upper]])
    outward = 2 * np.conj(powers * weights)[:, upper]
    out_of = np.ascontiguousarray(np.c_[outward, outward[::-1]]).view(float).T
    return poles[upper], into.view(float), np.r_[scipy.linalg.toeplitz(response), out_of].copy("C")
