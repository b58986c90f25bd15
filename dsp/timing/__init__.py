"""From the time stamps that a file holds to the times at which its samples were taken.

A sensor samples steadily, but its stamps may be rounded, or made on arrival. So the samples are
counted: a lasting step of the stamps against that count is a gap, a slow trend is the true
rate, and a deviation that soon returns is jitter.
"""

from samebeat.dsp.timing.anchors import StampsStandStill
from samebeat.dsp.timing.dropouts import lost_before_s
from samebeat.dsp.timing.fit import Timing, exact_timebase, fit_timebase
from samebeat.dsp.timing.order import true_order, unwrap_counter
from samebeat.dsp.timing.readings import are_readings, fit_readings, reading_order
from samebeat.dsp.timing.strays import filled_in, stray_end, stray_stamps, stray_zeros

__all__ = [
    "StampsStandStill",
    "Timing",
    "are_readings",
    "exact_timebase",
    "filled_in",
    "fit_readings",
    "fit_timebase",
    "lost_before_s",
    "reading_order",
    "stray_end",
    "stray_stamps",
    "stray_zeros",
    "true_order",
    "unwrap_counter",
]
