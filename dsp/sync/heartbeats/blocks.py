"""The fine fit: offset, drift and likelihood of one block of beats, near a given offset."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from samebeat.dsp.arrays import Bools, Floats, Ints, nearest_index
from samebeat.dsp.sync.heartbeats.rhythm import RRModel, t4_density

Limits = tuple[float, float]
Tick = Callable[[], None]

BLOCK_BEATS = 56  # at most; about a minute, as PulSync's window: too short for a clock to bend
MIN_BEATS = 8  # twice the parameters of a fit: offset, drift, scale and share of inliers
MAX_GAP_S = 30.0  # half a block; beats further apart say little of each other
MIN_PHASE_LLR = 7.0  # about 1,000 to 1 against random beats: the block is in phase
SAME_BEAT_RR = 0.4  # offsets nearer than this, just under half an interval, pair the same beats
INLIER_SHARE = 0.8  # expected before any fit; a poor detector loses a beat in five
_SHARE_LIMITS = (0.4, 0.99)  # a minority must not carry a fit, nor one outlier sink it
_EM_ROUNDS = 8  # enough to shrink the scale from 70 ms to 1 ms, if each round halves it
_MAX_SCALE_RR = 0.07  # ±3 scales then span 40 % of an interval; a wider fit takes in any beat
_NUISANCE_COST = 1.0  # half a nat each is what fitting the scale and the share gains by chance
_RATE_TOLERANCE = 1.15  # missed and false beats make the median RRs of one heart differ a little
_MAX_RESIDUAL = 5  # scales; 99 % of the t density lies within


@dataclass(frozen=True, eq=False)
class TrainPair:
    """Two trains of beats, the moving one cut into blocks."""

    fixed: RRModel
    moving: RRModel
    swapped: bool = False
    """Whether the moving train is the reference."""
    cuts: Ints | None = None
    """The `edges`, if only some blocks are wanted."""

    @property
    def reference_and_device(self) -> tuple[RRModel, RRModel]:
        return (self.moving, self.fixed) if self.swapped else (self.fixed, self.moving)

    @cached_property
    def edges(self) -> Ints:
        """The first beat of each block, and the beat after the last."""
        if self.cuts is not None:
            return self.cuts
        cuts = gapless_edges(self.moving.times_s)
        counts = np.r_[0, np.cumsum(-(-np.diff(cuts) // BLOCK_BEATS))]
        return np.round(np.interp(np.arange(counts[-1] + 1), counts, cuts)).astype(np.int64)

    @property
    def blocks(self) -> int:
        return len(self.edges) - 1

    @cached_property
    def spans_s(self) -> Floats:
        return self.moving.times_s[np.c_[self.edges[:-1], self.edges[1:] - 1]]

    @cached_property
    def middles_s(self) -> Floats:
        return np.asarray(self.spans_s.mean(axis=1))

    @cached_property
    def rr_s(self) -> Floats:
        """Each block's typical RR interval."""
        sums_s = np.add.reduceat(self.moving.median_rr_s[: self.edges[-1]], self.edges[:-1])
        return np.asarray(sums_s / np.diff(self.edges))

    @property
    def pulse(self) -> bool:
        return self.fixed.beats.pulse or self.moving.beats.pulse

    def beats_of(self, first: int, last: int) -> slice:
        """The beats of these blocks, as far as they exist."""
        return slice(int(self.edges[max(first, 0)]), int(self.edges[min(last + 1, self.blocks)]))

    def offset_range(self, first: int, last: int, limits_s: Limits) -> Limits:
        """The range of offsets, within the limits, at which these blocks touch the fixed train."""
        low_s = max(limits_s[0], self.fixed.times_s[0] - self.spans_s[last, 1])
        return low_s, min(limits_s[1], self.fixed.times_s[-1] - self.spans_s[first, 0])


def gapless_edges(times_s: Floats) -> Ints:
    """The first beat of each run without a long gap, and the number of beats."""
    return np.asarray(np.r_[0, np.flatnonzero(np.diff(times_s) > MAX_GAP_S) + 1, len(times_s)])


@dataclass(frozen=True, eq=False)
class BlockFits:
    """One row for each fit. A block may be fitted at several offsets."""

    block: Ints
    at_s: Floats
    """The centre of the inliers, where the offset applies."""
    offset_s: Floats
    offset_sd_s: Floats
    drift: Floats
    drift_sd: Floats
    scale_s: Floats
    """Of the residuals' t density."""
    overlap: Ints
    """How many beats fell where the fixed device was recording."""
    inliers: Floats
    """How many of them have a partner: the sum of their probabilities."""
    phase_llr: Floats
    """Against random beats: the trains are in phase, though perhaps whole beats apart."""
    llr: Floats
    """Against an unrelated heart, before the penalty for the choice of offset."""
    beat_llrs: Floats
    """Each beat's term of `phase_llr`, indexed [fit, beat]."""
    residuals: Floats
    """Each beat's distance from the line, in scales; NaN if it has no partner."""
    prediction_errors: Floats
    """Its distance from where its own device's earlier beats predicted it, in scales."""

    def __getitem__(self, index: Ints | Bools | slice) -> "BlockFits":
        return BlockFits(*(getattr(self, field.name)[index] for field in fields(self)))

    @staticmethod
    def joined(parts: "list[BlockFits]") -> "BlockFits":
        columns = ([getattr(part, field.name) for part in parts] for field in fields(BlockFits))
        return BlockFits(*map(np.concatenate, columns))


def fit_blocks(
    pair: TrainPair, blocks: Ints, offsets_s: Floats, drifts: Floats | float, drift_sd: float
) -> BlockFits:
    """Fit a line to each block, from an offset at its middle and a normal prior on the drift."""
    fixed, moving, rr_s = pair.fixed, pair.moving, pair.rr_s[blocks, None]
    beats = pair.edges[blocks, None] + np.arange(BLOCK_BEATS)
    present = beats < pair.edges[blocks + 1, None]
    beats = np.minimum(beats, pair.edges[blocks + 1, None] - 1)
    since_s = moving.times_s[beats] - pair.middles_s[blocks, None]
    moved_s = moving.times_s[beats] + offsets_s[:, None] + np.reshape(drifts, (-1, 1)) * since_s
    partners = nearest_index(fixed.times_s, moved_s)
    overlap = present & fixed.recorded(moved_s)
    min_scale_s = min(fixed.min_scale_s, moving.min_scale_s)
    line, share, residuals_s = _fit_lines(
        since_s, fixed.times_s[partners] - moved_s, overlap, rr_s, drift_sd, min_scale_s
    )
    centre_s, level_s, level_sd_s, slope, slope_sd, scale_s, inliers = line[..., 0]
    scales_s = scale_s[:, None]
    # Beats twice as dense would offer twice as many partners.
    rate_ratio = np.minimum(_RATE_TOLERANCE * fixed.median_rr_s[partners] / rr_s, 1)
    inlier_density = share * rate_ratio * (t4_density(residuals_s**2 / scales_s**2) / scales_s)

    def llrs(null_density: Floats) -> Floats:
        """An outlier is as probable as under the null hypothesis, so its ratio is 1."""
        return np.asarray(overlap * np.log(1 - share + inlier_density / null_density))

    # The cleaner device predicts the noisier one; the other way round shows nothing.
    forward = llrs(moving.density[beats]).sum(axis=1)
    backward = llrs(fixed.density[partners]).sum(axis=1)
    errors_s = -moving.prediction_errors_s[beats], fixed.prediction_errors_s[partners]
    beat_llrs, residuals = llrs(1 / rr_s), residuals_s / scales_s
    # The Occam factor of the slope: its posterior over its prior density, at the fit.
    cost = np.log(drift_sd / slope_sd) + (slope / drift_sd) ** 2 / 2 + _NUISANCE_COST
    return BlockFits(
        blocks,
        pair.middles_s[blocks] + centre_s,
        offsets_s + drifts * centre_s + level_s,
        level_sd_s,
        drifts + slope,
        slope_sd,
        scale_s,
        overlap.sum(axis=1),
        inliers,
        beat_llrs.sum(axis=1) - cost,
        np.maximum(forward, backward) - cost,
        beat_llrs,
        np.where(overlap & (np.abs(residuals) < _MAX_RESIDUAL), residuals, np.nan),
        np.where((forward > backward)[:, None], *errors_s) / scales_s,
    )


def _fit_lines(
    x_s: Floats, y_s: Floats, used: Bools, rr_s: Floats, slope_sd: float, min_scale_s: float
) -> tuple[Floats, Floats, Floats]:
    """Expectation-maximisation, row by row, of a line with t residuals among uniform outliers.

    Returns the lines (centre, level and its SD, slope and its SD, scale, inliers), the share of
    inliers and the residuals. With n = 4 degrees of freedom a residual r weighs (n + 1) / (n + r²)
    (stats.stackexchange.com/q/63647). By its Fisher information, the variance of a location is
    (n + 3) / (n + 1) = 1.4 = 1.18² times that for normal residuals.
    """
    max_scale_s = _MAX_SCALE_RR * rr_s
    scale_s, share = max_scale_s, np.full_like(max_scale_s, INLIER_SHARE)
    count = used.sum(axis=1, keepdims=True)
    squares = (y_s / scale_s) ** 2
    for _ in range(_EM_ROUNDS):
        odds = t4_density(squares) * (share / (1 - share) * rr_s / scale_s)
        is_inlier = used * odds / (1 + odds)
        weights = is_inlier * 5 / (4 + squares)
        inliers, total = _sums(is_inlier), _sums(weights) + 1e-9
        centre_s, level_s = _sums(weights, x_s) / total, _sums(weights, y_s) / total
        from_centre_s = x_s - centre_s
        leverage = weights * from_centre_s
        moment = _sums(leverage, from_centre_s)
        slope = _sums(leverage, y_s) / (moment + 1.4 * (scale_s / slope_sd) ** 2)
        residuals_s = y_s - level_s - slope * from_centre_s
        squares = residuals_s**2
        scale_s = _held(np.sqrt(_sums(weights, squares) / total), min_scale_s, max_scale_s)
        share = _held((inliers + 2.7) / (count + 3), *_SHARE_LIMITS)  # prior: 3 beats at 90 %
        squares /= scale_s**2
    sd_s = 1.18 * scale_s
    level_sd_s = sd_s / np.sqrt(inliers + 0.1)
    slope_sds = 1 / np.sqrt(moment / sd_s**2 + slope_sd**-2)
    lines = np.array([centre_s, level_s, level_sd_s, slope, slope_sds, scale_s, inliers])
    return lines, share, residuals_s


def _sums(values: Floats, weights: Floats | None = None) -> Floats:
    """Of each row, as a column."""
    sums = np.einsum("ij->i", values) if weights is None else np.einsum("ij,ij->i", values, weights)
    return np.asarray(sums[:, None])


def _held(values: Floats, low: float, high: Floats | float) -> Floats:
    """`np.clip` without its overhead."""
    return np.asarray(np.minimum(np.maximum(values, low), high))
