"""Intervals that do not fit the rhythm around them."""

import numpy as np

from samebeat.dsp.arrays import Bools, Floats
from samebeat.dsp.robust import running_median

CONTEXT_BEATS = 40
"""How many beats on either side bear on the judgement of one."""

_PLAUSIBLE_S = (0.25, 2.5)
_TOLERATED = (0.18, 0.45)  # of the usual interval, in the calmest and the most erratic rhythm
_DEVIATIONS = 5.0
_HIDES_A_BEAT = 1.75


def implausible(intervals_s: Floats) -> tuple[Bools, Bools]:
    """Which intervals are too short, and which too long. NaN is neither.

    One misplaced or early beat upsets two intervals; only the first is reported.
    """
    known = np.isfinite(intervals_s)
    short, long = np.zeros((2, len(intervals_s)), bool)
    if not known.any():
        return short, long
    rr_s = intervals_s[known]
    usual_s = running_median(rr_s, 11)
    change = rr_s / usual_s - 1
    spread = running_median(np.abs(change), 61)
    limit = np.clip(_DEVIATIONS * spread, *_TOLERATED)
    short[known] = (change < -limit) | (rr_s < _PLAUSIBLE_S[0])
    long[known] = (change > limit) | (rr_s > _PLAUSIBLE_S[1])
    echo = np.r_[False, short[:-1]]
    echo[known] &= change < _HIDES_A_BEAT - 1
    return short & ~echo, long & ~echo
