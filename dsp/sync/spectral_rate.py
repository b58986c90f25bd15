"""The heart rate of a PPG with no detectable pulses: the likeliest path through its spectra."""

from collections.abc import Sequence

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view

from samebeat.dsp.arrays import Floats, Ints, Samples
from samebeat.dsp.progress import Progress, part, step
from samebeat.dsp.series import LongSeries
from samebeat.dsp.sync.correlogram.features import RATE_HZ, evenly
from samebeat.dsp.sync.rate import HeartRate

_BPM = np.arange(36.0, 221.0)
_BAND_HZ = (0.5, 4.0)
_WINDOW, _HOP = round(8 * RATE_HZ), round(RATE_HZ)  # 8 s, as is usual since Zhang et al. (2015)
_CHUNK = 1800  # spectra at once, which bounds the memory
_STEP_SD_BPM, _LARGEST_STEP_BPM = 2.0, 4  # from one second to the next
_MOVEMENT_WEIGHT = 0.5  # a line of the accelerometer lowers the PPG's, but the pulse may cross it
_FLOOR, _CEILING = 0.5, 6.0  # of the mean power: no second's evidence outweighs the path's shape


def spectral_rate(
    channels: Sequence[LongSeries], axes: Sequence[LongSeries], progress: Progress
) -> HeartRate:
    """One reading a second. `axes` are the same device's acceleration, if it has any."""
    signals, filtering = [*channels, *axes], part(progress, 0, 0.4)
    rows = [
        evenly(signal, channels[0], _BAND_HZ, step(filtering, index, len(signals)))
        for index, signal in enumerate(signals)
    ]
    per_minute = np.empty(max((len(rows[0]) - 1 - _WINDOW) // _HOP + 1, 0))
    for first in range(0, len(per_minute), _CHUNK):
        progress(0.4 + 0.6 * first / len(per_minute))
        chunk = slice(first * _HOP, (first + _CHUNK - 1) * _HOP + _WINDOW + 1)
        # Slopes, so that the stride's low fundamental does not dominate.
        slopes = np.diff([row[chunk] for row in rows])
        powers = _spectra(sliding_window_view(slopes, _WINDOW, axis=1)[:, ::_HOP])
        pulse = _relative(_relative(powers[: len(channels)]).sum(axis=0))
        if axes:
            pulse /= 1 + _MOVEMENT_WEIGHT * _relative(powers[len(channels) :].sum(axis=0))
        path = _BPM[_likeliest_path(np.log(_FLOOR + pulse / (1 + pulse / _CEILING)))]
        per_minute[first : first + _CHUNK] = np.where(pulse.any(axis=1), path, np.nan)
    times_s = channels[0].start_s + (np.arange(len(per_minute)) * _HOP + _WINDOW / 2) / RATE_HZ
    return HeartRate.of_readings(times_s, per_minute)


def _spectra(frames: Samples) -> Samples:
    """0 for a frame with a gap."""
    waves = np.exp(-2j * np.pi * np.outer(np.arange(_WINDOW) / RATE_HZ, _BPM / 60))
    waves *= scipy.signal.windows.tukey(_WINDOW, 0.75)[:, None]
    frames = np.ascontiguousarray(frames)
    real, imaginary = (frames @ side.astype(np.float32) for side in (waves.real, waves.imag))
    return np.asarray(np.nan_to_num(real**2 + imaginary**2))


def _relative(powers: Samples) -> Samples:
    return np.asarray(powers / (powers.mean(axis=-1, keepdims=True) + np.float32(1e-30)))


def _likeliest_path(scores: Floats) -> Ints:
    """Viterbi's algorithm, with normal steps."""
    steps = np.arange(-_LARGEST_STEP_BPM, _LARGEST_STEP_BPM + 1)
    costs = 0.5 * (steps / _STEP_SD_BPM) ** 2
    totals = np.pad(np.zeros(scores.shape[1]), _LARGEST_STEP_BPM, constant_values=-np.inf)
    earlier, choices = sliding_window_view(totals, len(steps)), np.empty(scores.shape, np.int8)
    for index, row in enumerate(scores):
        ways = earlier - costs
        choices[index] = ways.argmax(axis=1)
        totals[_LARGEST_STEP_BPM:-_LARGEST_STEP_BPM] = ways.max(axis=1) + row
    path = np.full(len(scores), int(totals.argmax()) - _LARGEST_STEP_BPM)
    for index in range(len(scores) - 1, 0, -1):
        path[index - 1] = path[index] + steps[choices[index, path[index]]]
    return path
