"""Evenly spaced values."""

from dataclasses import dataclass

import numpy as np

from samebeat.dsp.arrays import Floats


@dataclass(frozen=True, eq=False)
class Series:
    start_s: float
    rate_hz: float
    values: Floats

    @property
    def times_s(self) -> Floats:
        return self.start_s + np.arange(len(self.values)) / self.rate_hz
