"""Two devices' features, and the time scales on which they are compared."""

from dataclasses import dataclass

import numpy as np

from samebeat.dsp.arrays import Floats, Ints
from samebeat.dsp.lazy import BLOCK
from samebeat.dsp.series import Series
from samebeat.dsp.sync.correlogram.features import Features


@dataclass(frozen=True)
class Scales:
    block_s: float
    """Each block gives one pair of times, and is trusted or not as a whole."""
    resolution_s: float
    """Peaks closer than this are one: the matched feature itself is no better defined."""
    lobe_s: float
    """Within this of the true offset, the neighbouring beats or strides correlate too."""
    delay_sd_s: float
    """How much the delay between the two sensors varies over minutes."""
    min_peak_ratio: float
    """By this factor a peak must beat the runner-up if no neighbouring section bears it out."""
    max_drift_ppm: float = 7000.0
    """The worst wearable that Wolling (2023) reports."""
    min_neighbour_ratio: float = 1.0
    """In amplitude, by which the very ridge must beat its neighbours, however significantly."""
    max_chance: float = 1e-5
    """That any section of unrelated recordings has a peak that is believed by itself."""
    min_blocks: int = 3
    """Of a section. The test against the neighbouring ridges needs three."""
    signed: bool = False
    """Both are the same quantity, so only a positive correlation counts, and not any phase."""


@dataclass(frozen=True, eq=False)
class Comparison:
    """Sections of `moving` are sought in `fixed`. An offset is fixed time minus moving time."""

    fixed: Features
    moving: Features
    scales: Scales
    slow: tuple[Series, Series] | None = None
    """Of the two, on their grids: what the features leave out, if it should be equal too."""

    @property
    def rate_hz(self) -> float:
        return self.moving.rate_hz

    @property
    def block(self) -> int:
        """In samples."""
        return round(self.scales.block_s * self.rate_hz)

    @property
    def blocks(self) -> int:
        return -(-len(self.moving) // self.block)

    def middles_s(self, blocks: range) -> Floats:
        starts = np.array(blocks) * self.block
        return self.moving.time_at((starts + np.minimum(starts + self.block, len(self.moving))) / 2)

    def centre_s(self, blocks: range) -> float:
        return float(self.middles_s(blocks).mean())

    def slow_chance(self, blocks: range, offset_s: float) -> float:
        """The share of all places at which the slow parts agree as well as at this offset."""
        if self.slow is None:
            return 1.0
        fixed, moving = self.slow
        index = np.arange(
            blocks.start * self.block, min(blocks.stop * self.block, len(self.moving))
        )
        index = index[np.isfinite(moving.values[index])][:: self.block // 4]
        here = round((moving.start_s + offset_s - fixed.start_s) * self.rate_hz)
        shifts = np.arange(-index[0], len(fixed.values) - index[-1], self.block // 4)
        if not len(shifts) or not shifts[0] <= here <= shifts[-1]:
            return 1.0

        def distances(some: Ints) -> Floats:
            apart = np.abs(fixed.values[some[:, None] + index] - moving.values[index])
            return np.asarray(np.median(np.nan_to_num(apart, nan=np.inf), axis=1))

        own = distances(np.array([here]))
        parts = np.array_split(shifts, len(shifts) * len(index) // BLOCK + 1)
        others = np.concatenate([distances(some) for some in parts])
        # Places within a block of each other are not independent, which bounds the share.
        return max(float(np.mean(others <= own)), 4 / len(shifts))

    def power(self, sums: np.ndarray, axis: int) -> Floats:
        """Of correlations, summed over the pairs of channels along `axis`."""
        squares = np.maximum(sums.real, 0) ** 2 if self.scales.signed else np.abs(sums) ** 2
        return np.asarray(squares.sum(axis=axis))
