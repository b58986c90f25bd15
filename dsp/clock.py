"""The map from a device's seconds to the reference's."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from samebeat.dsp import spans
from samebeat.dsp.arrays import Bools, Floats, piecewise_linear
from samebeat.dsp.spans import Spans


@dataclass(frozen=True, eq=False)
class Clock:
    """Linear between knots, and beyond the ends at the overall drift.

    Device times never descend; two knots at one device time are a jump, in either direction.
    """

    device_s: Floats
    reference_s: Floats
    uncertainty_s: Floats
    """Half the width of the 95 % band at each knot; NaN if nothing is known of it."""
    trusted_s: Spans
    """In device time."""
    drifts: bool = True
    """Whether a drift was fitted. Otherwise the evidence showed none, though there may be."""
    wanders: bool = False
    """Whether the drift changes over time."""

    @classmethod
    def line(
        cls,
        offset_s: float,
        drift_ppm: float,
        span_s: tuple[float, float],
        uncertainty_s: float = np.nan,
        trusted: bool = True,
    ) -> "Clock":
        """Reference time = device time × (1 + drift) + offset."""
        ends_s = np.array([span_s[0], max(span_s[1], span_s[0] + 1e-3)], float)
        return cls(
            ends_s,
            ends_s * (1 + drift_ppm * 1e-6) + offset_s,
            np.full(2, uncertainty_s),
            ends_s[None] if trusted else spans.no_spans(),
            drifts=bool(drift_ppm),
        )

    @cached_property
    def drift_ppm(self) -> float:
        """The mean drift, jumps left out."""
        steps_s = np.diff(self.device_s)
        return float(np.diff(self.reference_s)[steps_s > 0].sum() / steps_s.sum() - 1) * 1e6

    @property
    def offset_s(self) -> float:
        """The reference's time at the device's time zero."""
        return float(self.to_reference(0.0))

    @property
    def model(self) -> str:
        """The simplest description that the evidence supports, in words."""
        shape = "smooth wander" if self.wanders else "line" if self.drifts else "offset"
        jumps = len(self.jumps)
        return f"{shape} with {jumps} jump{'s' * (jumps > 1)}" if jumps else shape

    @cached_property
    def jumps(self) -> Floats:
        """One row (device time, size in seconds) for each jump."""
        at = np.flatnonzero(np.diff(self.device_s) == 0)
        return np.column_stack([self.device_s[at], np.diff(self.reference_s)[at]])

    def to_reference(self, times_s: ArrayLike) -> Floats:
        return _extended(times_s, self.device_s, self.reference_s, 1 + self.drift_ppm * 1e-6)

    def to_device(self, times_s: ArrayLike) -> Floats:
        """The inverse. Where a backward jump makes it ambiguous, the earlier device time."""
        return _extended(times_s, *self._inverse_knots, 1 / (1 + self.drift_ppm * 1e-6))

    @cached_property
    def _inverse_knots(self) -> tuple[Floats, Floats]:
        reached_s = np.maximum.accumulate(self.reference_s)
        device_s = self.device_s.copy()
        behind = self.reference_s < reached_s
        device_s[behind] += (reached_s - self.reference_s)[behind]
        return reached_s, np.maximum.accumulate(device_s)

    def uncertainty_at(self, times_s: ArrayLike) -> Floats:
        return np.asarray(np.interp(np.asarray(times_s, float), self.device_s, self.uncertainty_s))

    def trusted(self, times_s: ArrayLike) -> Bools:
        return spans.contains(self.trusted_s, np.asarray(times_s, float))

    def shifted(self, by_s: float, by_ppm: float = 0.0) -> "Clock":
        """With more offset, and more drift about the device's time zero."""
        reference_s = self.reference_s + by_s + 1e-6 * by_ppm * self.device_s
        return replace(self, reference_s=reference_s, drifts=self.drifts or bool(by_ppm))

    def then(self, outer: "Clock") -> "Clock":
        """This clock followed by `outer`, whose device is this clock's reference."""
        cuts = np.flatnonzero(np.diff(self.device_s) == 0) + 1
        knots, trusted_s = [], []
        for piece in np.split(np.arange(len(self.device_s)), cuts):
            device_s, middle_s = self.device_s[piece], self.reference_s[piece]
            knots.append(_chained(device_s, middle_s, self.uncertainty_s[piece], outer))
            reached_s = spans.intersection(outer.trusted_s, middle_s[None, [0, -1]])
            trusted_s.append(np.interp(reached_s, middle_s, device_s))
        device_s, reference_s, uncertainty_s = np.concatenate(knots, axis=1)
        both_s = spans.intersection(self.trusted_s, spans.union(*trusted_s))
        drifts, wanders = self.drifts or outer.drifts, self.wanders or outer.wanders
        return Clock(device_s, reference_s, uncertainty_s, both_s, drifts, wanders)


def _chained(device_s: Floats, middle_s: Floats, uncertainty_s: Floats, outer: Clock) -> Floats:
    """Rows of device time, reference time and uncertainty, for a piece that has no jump."""
    inside = (outer.device_s > middle_s[0]) & (outer.device_s < middle_s[-1])
    added_s = np.interp(outer.device_s[inside], middle_s, device_s)
    own = ~np.isin(device_s, added_s)
    at_s = middle_s.copy()
    if at_s[-1] in outer.jumps[:, 0]:  # the piece ends just before that jump
        at_s[-1] = np.nextafter(at_s[-1], -np.inf)
    knots_s = np.r_[device_s[own], added_s]
    reference_s = np.r_[outer.to_reference(at_s[own]), outer.reference_s[inside]]
    outer_s = np.r_[outer.uncertainty_at(at_s[own]), outer.uncertainty_s[inside]]
    combined_s = np.hypot(np.interp(knots_s, device_s, uncertainty_s), outer_s)
    return np.array([knots_s, reference_s, combined_s])[:, np.argsort(knots_s, kind="stable")]


def _extended(at: ArrayLike, x: Floats, y: Floats, slope: float) -> Floats:
    points = np.asarray(at, float)
    result = piecewise_linear(points, x, y)
    if points.size and not (points.min() >= x[0] and points.max() <= x[-1]):
        result = result + slope * (points - np.minimum(np.maximum(points, x[0]), x[-1]))
    return result
