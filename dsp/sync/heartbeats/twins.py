"""Labels that flip between two points of the same beat, such as the R and the S wave.

The offsets then lie on two parallel lines. A change from one to the other is not the clock's.
"""

import numpy as np

from samebeat.dsp.arrays import Floats, nearest_index
from samebeat.dsp.clock import Clock
from samebeat.dsp.robust import spread
from samebeat.dsp.sync.heartbeats.rhythm import Rhythm
from samebeat.dsp.sync.match import Evidence

_WIDEST_S = 0.15  # of a QRS complex
_FEWEST_FLIPS = 20
_LEAST_SHARE = 0.02
_APART_SDS = 5.0


def on_one_line(reference: Rhythm, other: Rhythm, clock: Clock) -> Evidence | None:
    """The trusted beats that lie on the fuller of two lines; None if there is only one."""
    moved_s = clock.to_reference(other.times_s)
    partners = nearest_index(reference.times_s, moved_s)
    partners_s = reference.times_s[partners]
    near = (np.abs(partners_s - moved_s) < _WIDEST_S) & clock.trusted(other.times_s)
    near &= other.plausible & reference.plausible[partners]
    device_s, partners_s = other.times_s[near], partners_s[near]
    if len(device_s) < 4 * _FEWEST_FLIPS:
        return None
    steps_s = np.diff(partners_s) - np.diff(device_s) * (1 + clock.drift_ppm * 1e-6)
    noise_s = max(spread(steps_s), 0.001)
    apart_s = _usual_flip_s(steps_s, noise_s)
    if apart_s is None:
        return None
    at = np.flatnonzero(np.abs(steps_s) > apart_s / 2)
    ways = np.sign(steps_s[at])
    # A run of beats is on the upper line if the step into it rises and the step out falls.
    lines = np.r_[-ways[0], ways] - np.r_[ways, -ways[-1]]
    line = np.repeat(lines, np.diff(np.r_[0, at + 1, len(device_s)]))
    kept = line == np.copysign(2, line.sum())
    if kept.mean() < 0.4:
        return None
    return Evidence(device_s[kept], partners_s[kept], np.ones(int(kept.sum())))


def _usual_flip_s(steps_s: Floats, noise_s: float) -> float | None:
    """The size that most large steps share, if they are many and go both ways."""
    large_s = steps_s[(np.abs(steps_s) > _APART_SDS * noise_s) & (np.abs(steps_s) < _WIDEST_S)]
    if not len(large_s):
        return None
    size_s = float(np.median(np.abs(large_s)))
    alike_s = large_s[np.abs(np.abs(large_s) - size_s) < min(2.5 * noise_s, size_s / 4)]
    each_way = min(np.sum(alike_s > 0), np.sum(alike_s < 0))
    common = 2 * each_way >= max(_FEWEST_FLIPS, _LEAST_SHARE * len(steps_s), 0.5 * len(large_s))
    return float(np.mean(np.abs(alike_s))) if common and size_s > 0.015 else None
