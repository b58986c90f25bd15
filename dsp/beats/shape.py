"""How much each beat resembles its neighbours."""

import numpy as np

from samebeat.dsp import spans
from samebeat.dsp.arrays import Floats
from samebeat.dsp.beats import ppg, rodents, waves
from samebeat.dsp.beats.blocks import Block, for_each_beat
from samebeat.dsp.beats.detection import Heart
from samebeat.dsp.beats.templates import template_correlation
from samebeat.dsp.lazy import Sliceable

_BAND_HZ = {"ecg": (2.0, 25.0), "ppg": ppg.SHAPE_BAND_HZ}  # without wander and muscle noise
_AROUND_S = {"ecg": (0.1, 0.14), "ppg": (0.3, 0.25)}  # a wide complex; a pulse from its foot
_NEIGHBOURS = 61  # about a minute, so that the template follows a change of posture
_MIN_BEATS = 4  # with three others, one odd beat is outvoted


def shape_scores(values: Sliceable, rate_hz: float, kind: Heart, beats_s: Floats) -> Floats:
    """Each beat's correlation with the typical beat around it, where 1 is alike.

    NaN for a beat that is cut off by a gap or an end, and if there are too few to compare.
    """
    before_s, after_s = _AROUND_S[kind]

    def measure(block: Block, at: Floats) -> Floats:
        steps = np.arange(-block.samples(before_s), block.samples(after_s) + 1)
        first, last = at + steps[0], at + steps[-1]
        whole = (first >= 0) & (last < len(block.values))
        whole &= ~spans.overlaps(block.dropouts_s, block.time_at(first), block.time_at(last))
        scores = np.full(len(at), np.nan)
        if whole.sum() >= _MIN_BEATS:
            rows = waves.fine_windows(block.band(*_BAND_HZ[kind]), at[whole], steps)
            scores[whole] = template_correlation(rows, _NEIGHBOURS).clip(-1, 1)
        return scores

    if kind == "ecg":
        return rodents.for_each_complex(values, rate_hz, beats_s, measure)[0]
    return for_each_beat(values, rate_hz, beats_s, measure)
