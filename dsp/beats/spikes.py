"""Pacemaker spikes, which are cut out of an ECG before its rate is lowered.

A spike is taller than a complex and would pass for one once it is smoothed. As recorded it is far
narrower: the pulse lasts 2 ms at most, and the amplifier widens it to a few samples.
"""

import numpy as np
import scipy

from samebeat.dsp.arrays import Bools, Floats, Ints, Samples
from samebeat.dsp.beats import waves
from samebeat.dsp.robust import median

_WIDEST_S = 0.009  # at a third of the height, where even a newborn's R wave is about 15 ms wide
_FOOT = 1 / 3  # of the height: above the overshoot that follows a spike
_COARSE_HZ, _COARSE_FOOT = 200.0, 0.2  # under this rate an R wave may be hardly two samples wide
_AROUND_S = 0.016  # on either side: past the spike and its overshoot
_CELL_S = 0.1  # under the delay between the atrial and the ventricular spike
_USUAL_CELLS = 15  # they hold a beat from 40 a minute
_MIN_STEP = 0.5  # of the usual beat's steepest step: a smaller spike is lost beside the complex
_ROUNDS = 3  # the tallest spikes hide lower ones: atrium, and one ventricle or both


def cut_spikes(values: Samples, rate_hz: float) -> tuple[Samples, Ints]:
    """The values with a running median in place of each spike, and the spikes' sample numbers.

    Values without any are not copied. A spike that is less steep than the complexes may stay.
    """
    reach = max(round(_AROUND_S * rate_hz), 2)
    found = np.empty(0, np.int64)
    for _ in range(_ROUNDS):
        with np.errstate(invalid="ignore", over="ignore"):
            at = _steepest(values, rate_hz)
            at = at[_is_spike(waves.windows(values, at, reach, reach + 1).astype(float), rate_hz)]
        if not len(at):
            break
        rows = waves.windows(values, at, 2 * reach, 2 * reach + 1).astype(float)
        whole = np.isfinite(rows).all(axis=1)
        if not whole.any():
            break
        at, rows = at[whole], rows[whole]
        smooth = scipy.ndimage.median_filter(rows, (1, 2 * reach + 1))[:, reach:-reach]
        values = values if len(found) else values.astype(float)
        values[(at[:, None] + np.arange(-reach, reach + 2)).clip(0, len(values) - 1)] = smooth
        found = np.union1d(found, at)
    return values, found[np.diff(found, prepend=-np.inf) > reach]


def _steepest(values: Samples, rate_hz: float) -> Ints:
    """The sample before each cell's largest step, if that is large."""
    size = round(_CELL_S * rate_hz)
    count = (len(values) - 1) // size
    if count < _USUAL_CELLS:
        return np.empty(0, np.int64)
    steps = np.empty(count * size, np.float32)
    later, earlier = values[1 : len(steps) + 1], values[: len(steps)]
    np.abs(np.subtract(later, earlier, steps, dtype=np.result_type(values, np.float32)), steps)
    groups = np.arange(0, len(steps), _USUAL_CELLS * size)
    if np.isnan(tops := np.maximum.reduceat(steps, groups)).any():
        cells = steps.reshape(-1, size)
        cells[np.flatnonzero(np.isnan(steps)) // size] = 0
        tops = np.maximum.reduceat(steps, groups)
    if not len(tops := tops[tops > 0]):
        return np.empty(0, np.int64)
    steep = np.flatnonzero(steps > np.float32(_MIN_STEP * median(tops))) // size
    starts = steep[np.diff(steep, prepend=-1) > 0] * size
    return np.asarray(starts + waves.windows(steps, starts, 0, size - 1).argmax(axis=1))


def _is_spike(rows: Floats, rate_hz: float) -> Bools:
    """Whether only a few samples of each row stand out from the level of its ends."""
    columns = np.ascontiguousarray(rows.T)
    heights = np.abs(columns - (columns[0] + columns[-1]) / 2)
    foot = _FOOT if rate_hz >= _COARSE_HZ else _COARSE_FOOT
    widths = (heights > foot * heights.max(axis=0)).sum(axis=0)
    return np.asarray((widths > 0) & (widths <= max(int(_WIDEST_S * rate_hz), 1)))
