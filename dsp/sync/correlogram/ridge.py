"""A section block by block, near one offset: its drift, its very beat, and where it holds.

In a correlogram the true offset is a straight ridge. A neighbouring beat or stride makes a ridge
too, which bends as the rate changes.
"""

from dataclasses import dataclass, replace

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view

from samebeat.dsp.arrays import Bools, Floats, Ints, Samples, no_floats, runs, vertex
from samebeat.dsp.sync.correlogram.comparison import Comparison

_FINE = 2  # lags to a sample
# Another drift must gain this share of the power, as the delay's own changes can, and also this
# many times the variance of chance, as the luckiest of a dozen drifts does once in 20 times.
_NEW_DRIFT_SHARE, _NEW_DRIFT_CHI2 = 0.05, 8.0
# A ridge beats a neighbour with any of these pairs of Student's t over the blocks and ratio of
# amplitudes. In 681 sections of TROIKA and GalaxyPPG, 26 peaked on a wrong beat, and none of those
# passed; with a t of 2 alone, one did.
_CLEAR_LEADS = ((2.5, 1.0), (1.8, 1.15), (-np.inf, 1.3))
_EMPTY = 1e-3  # of the strongest block: less is the rounding error of one that has no samples
_JUMP_COST = 7.0  # nats: one section in twenty has a jump, of any of some fifty sizes
_RATE_JUMP_COST = 3.0  # nats: a rate's weak blocks are far commoner than a jump beyond its bounds
_JUMP_MARGIN = 2.0  # nats: a jump may lie anywhere in its 95 % likelihood interval
_CLEAR_SDS = 3.0  # twice what a pure tone can reach, which is √2
_STEADY_BLOCKS = 4  # a steady stride or pulse can stay in phase this long at a wrong offset


@dataclass(frozen=True, eq=False)
class Correlogram:
    """Each block's complex correlation with the fixed signal, around a line."""

    values: Samples
    """By block, pair of channels and lag."""
    times_s: Floats
    line_s: Floats
    """The offset at lag 0, for each block."""
    lags_s: Floats


@dataclass(frozen=True, eq=False)
class Ridge:
    blocks: range
    at_s: float
    offset_s: float
    drift: float
    alternatives_s: Floats
    """The offsets of the neighbouring ridges that it does not clearly beat."""
    offsets_s: Floats
    """As each block has it."""
    strength: Floats
    """Each block's correlation along the ridge, in SDs of chance."""
    likely: Bools
    """The blocks between the likeliest places of a jump before and after."""
    supported: Bools
    """Those of them that lie on the ridge wherever such a jump may be."""

    @property
    def is_exact(self) -> bool:
        """It names the very beat or stride."""
        return not len(self.alternatives_s)

    @property
    def held(self) -> Ints:
        """The numbers of the supported blocks."""
        return np.asarray(np.array(self.blocks)[self.supported])

    @property
    def doubt_s(self) -> float:
        """From the earliest to the latest of the ridges that it might be."""
        return float(np.ptp(np.r_[self.offset_s, self.alternatives_s]))

    def offset_at(self, time_s: float) -> float:
        return self.offset_s + self.drift * (time_s - self.at_s)


def correlogram(
    comparison: Comparison, blocks: range, line_s: Floats, reach_s: float
) -> Correlogram:
    fixed, moving, block = comparison.fixed, comparison.moving, comparison.block
    reach = int(np.ceil(reach_s * fixed.rate_hz)) + 2
    size = scipy.fft.next_fast_len(block + 2 * reach)
    starts = np.array(blocks) * block
    there = starts + (moving.start_s + line_s - fixed.start_s) * fixed.rate_hz - reach
    firsts = np.floor(there).astype(int)
    cut = moving.read(starts[0], len(blocks) * block).reshape(-1, len(blocks), block)
    own = scipy.fft.fft(cut.swapaxes(0, 1), size).conj()
    theirs = scipy.fft.fft([fixed.read(first, size) for first in firsts])
    # Analytic signals have no negative frequencies, so the spectrum is shifted and padded as it is.
    own *= np.exp(2j * np.pi * np.outer(there - firsts, np.arange(size)) / size)[:, None]
    products = (theirs[:, :, None] * own[:, None]).reshape(len(blocks), -1, size)
    values = scipy.fft.ifft(products, _FINE * size)[..., : 2 * _FINE * reach + 1]
    lags_s = (np.arange(values.shape[-1]) / _FINE - reach) / fixed.rate_hz
    return Correlogram(values, comparison.middles_s(blocks), line_s, lags_s)


def find_ridge(
    comparison: Comparison,
    blocks: range,
    offset_s: float,
    drift: float,
    drift_reach: float,
    allowed_s: tuple[float, float],
    preferred_s: float | None = None,
) -> Ridge:
    """The best ridge within the lobe of an offset, with a drift within reach of this one.

    Of those that no other clearly beats, the allowed ones are kept, and one at `preferred_s` is
    taken first.
    """
    lobe = _Lobe(comparison, blocks, offset_s, drift, drift_reach)
    tops = lobe.contenders()
    allowed = (lobe.offsets_s[tops] >= allowed_s[0]) & (lobe.offsets_s[tops] <= allowed_s[1])
    tops = tops[allowed] if allowed.any() else tops
    if preferred_s is not None:
        elsewhere = np.abs(lobe.offsets_s[tops] - preferred_s) > comparison.scales.resolution_s
        tops = tops[np.argsort(elsewhere, kind="stable")]
    ridge = lobe.ridge(int(tops[0]), lobe.offsets_s[tops[1:]])
    rivals_s = _leader_where_held_s(comparison, ridge, drift, drift_reach)
    rivals_s = rivals_s[(rivals_s >= allowed_s[0]) & (rivals_s <= allowed_s[1])]
    return replace(ridge, alternatives_s=np.r_[ridge.alternatives_s, rivals_s])


def _leader_where_held_s(
    comparison: Comparison, ridge: Ridge, drift: float, drift_reach: float
) -> Floats:
    """The offset of another ridge, if that is the best on just the blocks that this one holds.

    A wrong beat before a jump can line up with one after it, and so outscore both true halves.
    """
    held, scales = ridge.held, comparison.scales
    if not ridge.is_exact or not scales.min_blocks <= len(held) < len(ridge.blocks):
        return no_floats()
    blocks = range(held[0], held[-1] + 1)
    here_s = ridge.offset_at(float(comparison.middles_s(blocks).mean()))
    lobe = _Lobe(comparison, blocks, here_s, drift, drift_reach)
    apart_s = lobe.offsets_s[lobe.contenders()[:1]] - here_s
    return np.asarray(ridge.offset_s + apart_s[np.abs(apart_s) > scales.resolution_s])


class _Lobe:
    """The power along every line through the correlogram that is near a given one."""

    def __init__(
        self, comparison: Comparison, blocks: range, offset_s: float, drift: float, reach: float
    ) -> None:
        scales, times_s = comparison.scales, comparison.middles_s(blocks)
        self._comparison, self._blocks, self._at_s = comparison, blocks, float(times_s.mean())
        since_s = times_s - self._at_s
        half_s = max(since_s[-1], scales.block_s)
        # Most lags must lie outside the lobe, so that they show chance.
        reach_s = scales.lobe_s + reach * half_s + max(scales.block_s / 2, scales.lobe_s)
        self._found = correlogram(comparison, blocks, offset_s + drift * since_s, reach_s)
        self._step_s = step_s = 1 / (_FINE * comparison.rate_hz)
        steps = int(reach * half_s / (2 * step_s))
        changes = np.arange(-steps, steps + 1) * 2 * step_s / half_s
        self._drifts = drift + changes
        size, self._near = round(scales.lobe_s / step_s), round(scales.resolution_s / step_s)
        self.offsets_s = offset_s + np.arange(-size, size + 1) * step_s
        first = len(self._found.lags_s) // 2 - size
        self._firsts = first + np.round(np.outer(changes, since_s) / step_s).astype(int)
        """For each drift and block, the lag at which the lobe begins."""
        rows = np.arange(len(blocks))
        lobes = sliding_window_view(self._found.values, 2 * size + 1, axis=2)
        self._powers = np.array(
            [comparison.power(lobes[rows, :, firsts].sum(axis=0), 0) for firsts in self._firsts]
        )
        # The power of complex noise is exponential: its median is ln 2 times twice the real part's.
        medians = np.median(np.abs(self._found.values[..., ::_FINE]) ** 2, axis=(1, 2))
        luck = _NEW_DRIFT_CHI2 * medians.sum() / np.log(4) / self._powers.max(initial=1e-30)
        self._favoured = self._powers.copy()
        self._favoured[steps] *= 1 + _NEW_DRIFT_SHARE + luck

    def contenders(self) -> Ints:
        """The highest peak, and then those that it does not clearly beat."""
        envelope = self._favoured.max(axis=0)
        tops = scipy.signal.find_peaks(np.r_[-1, envelope, -1], distance=self._near)[0] - 1
        tops = tops[np.argsort(-envelope[tops])]
        # Each is given the drift that suits it best: a steady change of rate looks like drift.
        own = self._along(self._firsts[self._powers[:, tops].argmax(axis=0)] + tops[:, None])
        scores = np.sum(own * self._phases(own), axis=-1).real.astype(float)
        least = self._comparison.scales.min_neighbour_ratio
        beaten = [clearly_beats(scores[0], other, least) for other in scores[1:]]
        return np.asarray(tops[~np.array([False, *beaten])])

    def ridge(self, top: int, alternatives_s: Floats) -> Ridge:
        drift = int(self._favoured[:, top].argmax())
        finer = float(vertex(*np.pad(self._powers[drift], 1, "edge")[top : top + 3]))
        offset_s = float(self.offsets_s[top]) + finer * self._step_s
        if not self._comparison.scales.signed:
            alternatives_s = np.r_[alternatives_s, self._flanks_s(top, drift)]
        reach = int(len(self._found.lags_s) // 2 + len(self.offsets_s))
        profiles = self._profiles(top, drift, reach)
        # Further than a third of the resolution, a block's own top is noise.
        moves = _steps_to_tops(profiles[:, reach - 1 : reach + 2]).clip(
            -self._near / 3, self._near / 3
        )
        lags = (
            self._firsts[drift] + top - len(self._found.lags_s) // 2 + finer + moves - moves.mean()
        )
        sds = np.sqrt(np.sum(profiles**2, axis=1) / np.count_nonzero(profiles, axis=1).clip(1))
        in_sds = profiles / np.where(sds > _EMPTY * sds.max(), sds, np.inf)[:, None]
        others = np.delete(in_sds, slice(reach - self._near, reach + self._near + 1), axis=1)
        return Ridge(
            self._blocks,
            self._at_s,
            offset_s,
            float(self._drifts[drift]),
            alternatives_s,
            self._found.line_s + lags * self._step_s,
            in_sds[:, reach].copy(),  # a view would keep every lag of every section
            *extent(in_sds[:, reach], others, not self._comparison.scales.signed),
        )

    def _flanks_s(self, top: int, drift: int) -> Floats:
        """Where a broad peak has half its power. It rests on a harmonic or two of the stride, whose
        phases differ from limb to limb, so the true offset may be anywhere on it."""
        high = runs(self._powers[drift] >= self._powers[drift, top] / 2)
        first, stop = high[np.searchsorted(high[:, 0], top, "right") - 1]
        is_broad = (stop - first) * self._step_s > 2 * self._comparison.scales.resolution_s
        return np.asarray(self.offsets_s[[first, stop - 1] if is_broad else []])

    def _along(self, lags: Ints) -> Samples:
        """The correlations at one lag for each block, by block and pair of channels."""
        return np.asarray(self._found.values[np.arange(len(self._blocks)), :, lags])

    def _phases(self, own: Samples) -> Samples:
        """What turns the part of each block that is in phase with the other blocks real."""
        if self._comparison.scales.signed:
            return np.ones_like(own)
        others = own.sum(axis=-2, keepdims=True) - own
        return np.asarray(others.conj() / (np.linalg.norm(others, axis=-1, keepdims=True) + 1e-30))

    def _profiles(self, top: int, drift: int, reach: int) -> Floats:
        """By block and lag around a ridge, the part that is in phase with its other blocks."""
        lags = self._firsts[drift] + top
        parts = np.einsum("bpl,bp->bl", self._found.values, self._phases(self._along(lags))).real
        lags = lags[:, None] + np.arange(-reach, reach + 1)
        inside = lags.clip(0, parts.shape[1] - 1)
        return np.asarray(np.take_along_axis(parts, inside, 1) * (lags == inside), float)


def clearly_beats(scores: Floats, others: Floats, least_ratio: float) -> bool:
    """By a paired t test over the blocks, or by far, as when a few blocks hold all evidence."""
    leads = (scores - others)[scores != 0]
    if len(leads) < 3 or scores.sum() < least_ratio * others.sum():
        return False
    t = leads.mean() * np.sqrt(len(leads)) / max(leads.std(ddof=1), 1e-30)
    return any(
        t > least_t and scores.sum() > ratio * others.sum() for least_t, ratio in _CLEAR_LEADS
    )


def _steps_to_tops(profiles: Floats) -> Floats:
    """A Newton step from each row's middle. Seeking a weak block's own top would find noise."""
    before, middle, after = profiles.T
    bends = 2 * middle - before - after
    return np.asarray((after - before) / (2 * np.maximum(bends, max(bends.mean(), 1e-30))))


def extent(strength: Floats, others: Floats, is_periodic: bool) -> tuple[Bools, Bools]:
    """The blocks that probably lie on the ridge, and those that surely do.

    `strength` is each block's correlation on the ridge and `others` that at other lags, in SDs of
    chance. With a mean of m on the ridge, a block's log-likelihood ratio is m (strength − m / 2).
    """
    known = strength != 0
    # A third of the section may lie beyond a jump, and the ridge still be found.
    mean = float(np.quantile(strength[known], 2 / 3)) if known.any() else 0.0
    if mean <= 0:
        return known & False, known & False
    likely, kept = known.copy(), known.copy()
    for order in (slice(None), slice(None, None, -1)):
        elsewhere = np.cumsum(others[order], axis=0).max(axis=1) - _JUMP_COST / mean
        nowhere = np.cumsum(known[order]) * mean / 2 - _RATE_JUMP_COST * (not is_periodic) / mean
        gains = mean * np.r_[0, np.maximum(elsewhere, nowhere) - np.cumsum(strength[order])]
        first = np.flatnonzero(gains >= gains.max() - _JUMP_MARGIN * (1 + is_periodic))[-1]
        if gains.max() > 0:  # the block that the jump falls into is partly on the ridge
            first += 1 + is_periodic * int(_STEADY_BLOCKS * min(_CLEAR_SDS / mean, 1) ** 2)
        likely[order][: gains.argmax()], kept[order][:first] = False, False
    return likely, kept
