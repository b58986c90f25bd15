"""What an inspector draws of a match by correlation: the correlogram, and the mean pulse."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from samebeat.dsp.arrays import Floats
from samebeat.dsp.clock import Clock
from samebeat.dsp.progress import Progress, silent
from samebeat.dsp.series import Series
from samebeat.dsp.sync.correlogram.comparison import Comparison
from samebeat.dsp.sync.correlogram.features import RATE_HZ, evenly
from samebeat.dsp.sync.correlogram.matching import Task
from samebeat.dsp.sync.correlogram.ridge import Correlogram, correlogram
from samebeat.dsp.sync.match import Curve

_REACH = 12  # resolutions to either side: 1.8 s of a waveform, which is two beats at rest
_NEIGHBOURS = 3  # blocks to either side: enough for a phase, while a rate hardly changes
_PULSE_BAND_HZ = (0.6, 10.0)  # as it is matched
_PULSE_LAGS_S = np.linspace(-0.5, 1.0, 76)  # a whole pulse at rest, with room for its delay
_FEWEST_BEATS = 8  # the mean of fewer is mostly noise


@dataclass(frozen=True, eq=False)
class RidgeMap:
    edges_s: Floats
    """Of the columns, in device time."""
    lags_s: Floats
    """From the clock: the offset that is tried, less the clock's."""
    strength: Floats
    """In SDs of chance, indexed [column, lag]; 0 where either device has nothing."""


def ridge_map(task: Task, clock: Clock, columns: int, progress: Progress) -> RidgeMap | None:
    """The correlogram along a clock; None if that leaves the two no time in common.

    A column is one block. Of a long recording it is a few blocks from the middle of its stretch.
    """
    comparison = Comparison(task.reference, task.other, task.scales)
    middles_s = comparison.middles_s(range(comparison.blocks))
    there_s, fixed = clock.to_reference(middles_s), task.reference
    shared = np.flatnonzero((there_s >= fixed.start_s) & (there_s <= fixed.time_at(len(fixed))))
    if not len(shared):
        return None
    first, stop = int(shared[0]), int(shared[-1]) + 1
    edges = np.linspace(first, stop, min(columns, stop - first) + 1).round().astype(int)
    strength, reach_s = [], _REACH * task.scales.resolution_s
    for column, (left, right) in enumerate(pairwise(edges.tolist())):
        progress(column / len(edges))
        middle = (left + right) // 2
        blocks = range(max(middle - _NEIGHBOURS, first), min(middle + _NEIGHBOURS + 1, stop))
        found = correlogram(comparison, blocks, there_s[blocks] - middles_s[blocks], reach_s)
        own = _in_phase(found, task.scales.signed)[max(left - blocks[0], 0) : right - blocks[0]]
        strength.append(own.sum(axis=0) / np.sqrt(len(own)))
    edges_s = task.other.time_at(np.minimum(edges * comparison.block, len(task.other)))
    return RidgeMap(edges_s, found.lags_s, np.array(strength))


def _in_phase(found: Correlogram, signed: bool) -> Floats:
    """By block and lag, the part that is in phase with the other blocks, in SDs of chance.

    Each lag takes its own phase, so that lag 0 is not favoured.
    """
    # The power of complex noise is exponential: its median is ln 2 of twice the real part's.
    sds = np.sqrt(np.median(np.abs(found.values) ** 2, axis=(1, 2)) / (2 * np.log(2)))
    values = found.values / np.where(sds > 1e-3 * sds.max(), sds, np.inf)[:, None, None]
    if signed:
        return np.asarray(values.real.sum(axis=1), float)
    others = values.sum(axis=0) - values
    others /= np.linalg.norm(others, axis=1, keepdims=True) + 1e-30
    return np.asarray((values * others.conj()).real.sum(axis=1), float)


def mean_pulses(channels: Sequence[Series], beats_s: Floats) -> list[Curve]:
    """Each channel around beats on its own clock; none for a channel that holds too few.

    Every beat's stretch is scaled to an SD of 1, so that a burst of movement counts no more than
    a clean pulse. Identical pulses then have a mean of SD 1, and noise one near 0.
    """
    pulses = []
    for channel in (channel for channel in channels if len(channel.values) > channel.rate_hz):
        band = Series(channel.start_s, RATE_HZ, evenly(channel, channel, _PULSE_BAND_HZ, silent)[:])
        at_s = beats_s[:, None] + _PULSE_LAGS_S
        stretches = np.interp(at_s, band.times_s, band.values, np.nan, np.nan)
        stretches = stretches[stretches.std(axis=1) > 0]
        if len(stretches) >= _FEWEST_BEATS:
            mean = np.mean(stretches / stretches.std(axis=1, keepdims=True), axis=0)
            pulses.append(Curve(_PULSE_LAGS_S, mean))
    return pulses
