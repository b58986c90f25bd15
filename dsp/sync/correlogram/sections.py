"""Finding one section anywhere, and then its neighbours near it, through drift and jumps."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from samebeat.dsp.arrays import runs
from samebeat.dsp.progress import Progress
from samebeat.dsp.series import LongSeries
from samebeat.dsp.sync.correlogram.comparison import Comparison
from samebeat.dsp.sync.correlogram.peaks import Peak, best_peak, score_curve
from samebeat.dsp.sync.correlogram.ridge import Ridge, find_ridge

Limits = Callable[[float], tuple[float, float]]
"""The offsets that are allowed at a time of the moving signal."""

SECTION = 24
"""Blocks: three minutes of a waveform. A running wrist needs that, and a clock stays straight."""
_SHORT_SECTION = 2.5  # blocks; strangers' best ratios grow about as 1 + this / the section's blocks
_SHORTEST_PART = 4  # blocks; of fewer, none is left once its edges are in doubt
# In under half a section, strangers' rates reach 3e-5 (BAMI, one treadmill protocol, 3,000 pairs).
_MAX_CHANCE_SHORT = 1e-5
_MAX_CHANCE_NEAR = 1e-3  # of a peak just where its neighbour leads one to expect it
_MAX_CHANCE_TRIED = 1e-2  # of a peak for which neighbours are asked; with two of them, under 1e-7
_MAX_SLOW_CHANCE = 0.02  # only a long search can show that, in which no protocol repeats
_REACH_LOBES = 40  # searched to either side of an expected offset: enough for the rivals
_SEARCHES = 16  # anywhere, in vain; they find any overlap of a sixteenth or more
_DRIFT_SEARCHES = 2  # each costs as much as all of those
_COPIES = 3  # of a peak, that limits may rule out; more are a periodic signal
_DRIFT_CHANGE = 2500e-6  # also what a rate that changes steadily can mimic, which must be tried
_DRIFT_ERROR = 500e-6  # of a section's drift, or of its being taken for none


@dataclass(frozen=True, eq=False)
class Section:
    blocks: range
    peak: Peak
    ridge: Ridge | None
    """None if the peak is not believed."""


class SectionSearch:
    def __init__(self, comparison: Comparison, limits: Limits, progress: Progress) -> None:
        self._comparison, self._limits, self._progress = comparison, limits, progress
        self._tried: dict[range, Section] = {}
        self._known = comparison.moving.known_counts(comparison.block) > comparison.block / 4
        self._all = self._cut(0, comparison.blocks)

    def run(self) -> list[Section]:
        """Every section that had a peak, in order of time."""
        seeds, misses = self._seeds(), 0
        for blocks in seeds:
            if misses < _SEARCHES and not self._ridge_of(blocks):
                misses += not self._seed(blocks, [0.0])
        if not self._ridges():
            seeds.sort(key=lambda b: self._tried[b].peak.chance if b in self._tried else 1)
            any(self._seed(blocks, self._drifts(blocks)) for blocks in seeds[:_DRIFT_SEARCHES])
        if not self._ridges():  # with a jump in its middle, a section is its own runner-up
            any(
                self._seed(half, [0.0])
                for blocks in seeds[:_DRIFT_SEARCHES]
                for half in self._halves(blocks)
            )
        self._search_the_rest()
        self._settle_neighbours()
        return sorted(self._tried.values(), key=lambda section: section.blocks.start)

    def _cut(self, first: int, stop: int) -> list[range]:
        """Sections that overlap by half or more."""
        count = int(np.ceil(max(stop - first - SECTION, 0) / (SECTION / 2))) + 1
        starts = np.linspace(first, max(stop - SECTION, first), count).round().astype(int)
        sections = (range(start, min(start + SECTION, stop)) for start in starts.tolist())
        return [b for b in sections if self._known[b].sum() >= self._comparison.scales.min_blocks]

    def _halves(self, blocks: range) -> list[range]:
        middle = (blocks.start + blocks.stop) // 2
        halves = range(blocks.start, middle), range(middle, blocks.stop)
        return [half for half in halves if self._is_long_enough(half)]

    def _is_long_enough(self, part: range) -> bool:
        return bool(
            self._known[part].sum() >= max(_SHORTEST_PART, self._comparison.scales.min_blocks)
        )

    def _seeds(self) -> list[range]:
        """The liveliest section of each part of the recording, and its ends: overlaps lie there."""
        reachable = [blocks for blocks in self._all if self._is_reachable(blocks)]
        if not reachable:
            return []
        parts = np.array_split(np.arange(len(reachable)), min(_SEARCHES - 2, len(reachable)))
        best = [max((reachable[i] for i in part), key=self._activity) for part in parts]
        best.sort(key=self._activity, reverse=True)
        return list(dict.fromkeys([*best, reachable[0], reachable[-1]]))

    def _is_reachable(self, blocks: range) -> bool:
        fixed, times_s = self._comparison.fixed, self._comparison.middles_s(blocks)
        low_s, high_s = self._limits(float(times_s.mean()))
        return bool(
            times_s[-1] + high_s > fixed.start_s and times_s[0] + low_s < fixed.time_at(len(fixed))
        )

    def _activity(self, blocks: range) -> float:
        size = self._comparison.block
        return self._comparison.moving.activity_in(blocks.start * size, blocks.stop * size)

    def _drifts(self, blocks: range) -> list[float]:
        """So close that none leaves the section's ends more than a sample and a half off."""
        step = 6 / (len(blocks) * self._comparison.block)
        steps = int(np.ceil(self._comparison.scales.max_drift_ppm * 1e-6 / step - 0.5))
        return [step * number for number in range(-steps, steps + 1)]

    def _ridge_of(self, blocks: range) -> Ridge | None:
        return self._tried[blocks].ridge if blocks in self._tried else None

    def _ridges(self) -> list[Ridge]:
        return [section.ridge for section in self._tried.values() if section.ridge]

    def _seed(self, blocks: range, drifts: list[float]) -> bool:
        """Search anywhere, and follow what is found in both directions."""
        comparison = self._comparison
        low_s, high_s = allowed_s = self._limits(comparison.centre_s(blocks))
        reach_s = _REACH_LOBES * comparison.scales.lobe_s
        curve = score_curve(
            comparison, blocks, (low_s - reach_s, high_s + reach_s), drifts, self._tick
        )
        peak = best_peak(curve, comparison.scales.lobe_s, allowed_s, _COPIES)
        reach = comparison.scales.max_drift_ppm * 1e-6
        if peak is None:
            return False
        is_believed = self._stands_alone(blocks, peak)
        if not is_believed and peak.chance < _MAX_CHANCE_TRIED:
            trial = find_ridge(comparison, blocks, peak.offset_s, 0.0, reach, allowed_s)
            is_believed = self._is_confirmed(trial)
        if not (seed := self._keep(blocks, peak, is_believed, 0.0, reach)):
            return False
        later = [each for each in self._all if each.start > blocks.start]
        for onward in (later, [each for each in self._all if each.start < blocks.start][::-1]):
            last = seed
            for each in onward:
                if self._ridge_of(each):
                    break
                last = self._near(each, last) or last
        return True

    def _is_confirmed(self, trial: Ridge) -> bool:
        """Whether two sections that share no block with it, nor each other, peak where it says."""
        size, start = len(trial.blocks), trial.blocks.start
        starts = (start + size * step for step in (1, -1, 2, -2))
        beside = [
            b
            for first in starts
            if 0 <= first <= self._comparison.blocks - size
            for b in self._cut(first, first + size)
        ]
        return sum(_is_expected(self._around(blocks, trial)[1]) for blocks in beside) >= 2

    def _around(self, blocks: range, last: Ridge) -> tuple[LongSeries, Peak | None]:
        """The scores around the offset that a neighbour leads one to expect, and the peak there."""
        comparison, at_s = self._comparison, self._comparison.centre_s(blocks)
        lobe_s, expected_s = comparison.scales.lobe_s, last.offset_at(at_s)
        slack_s = lobe_s / 2 + _DRIFT_ERROR * abs(at_s - last.at_s)
        reach_s = slack_s + _REACH_LOBES * lobe_s
        limits_s = (expected_s - reach_s, expected_s + reach_s)
        curve = score_curve(comparison, blocks, limits_s, [last.drift], self._tick)
        low_s, high_s = self._limits(at_s)
        near_s = (max(expected_s - slack_s, low_s), min(expected_s + slack_s, high_s))
        return curve, best_peak(curve, lobe_s, near_s)

    def _near(self, blocks: range, last: Ridge) -> Ridge | None:
        curve, peak = self._around(blocks, last)
        if not (is_believed := _is_expected(peak)):  # the clock may have jumped
            allowed_s = self._limits(self._comparison.centre_s(blocks))
            peak = best_peak(curve, self._comparison.scales.lobe_s, allowed_s)
            is_believed = self._stands_alone(blocks, peak)
        return self._keep(blocks, peak, is_believed, last.drift, _DRIFT_CHANGE)

    def _stands_alone(self, blocks: range, peak: Peak | None) -> bool:
        """Two steady rhythms can agree for a while by luck, more often than `chance` allows for."""
        if peak is None:
            return False
        scales, chance = self._comparison.scales, peak.chance * len(self._all)
        ratio = scales.min_peak_ratio * (1 + _SHORT_SECTION / len(blocks))
        most = min(scales.max_chance, _MAX_CHANCE_SHORT if 2 * len(blocks) < SECTION else 1)
        if peak.score >= ratio * peak.runner_up and chance < most:
            return True
        # The slow parts are independent evidence, which a weak peak can lean on.
        if chance >= _MAX_CHANCE_TRIED:
            return False
        slow_chance = self._comparison.slow_chance(blocks, peak.offset_s)
        return slow_chance < _MAX_SLOW_CHANCE and chance * slow_chance < most

    def _keep(
        self, blocks: range, peak: Peak | None, is_believed: bool, drift: float, drift_reach: float
    ) -> Ridge | None:
        if peak is None:
            return None
        ridge = None
        if is_believed:
            allowed_s = self._limits(self._comparison.centre_s(blocks))
            ridge = find_ridge(
                self._comparison, blocks, peak.offset_s, drift, drift_reach, allowed_s
            )
        self._tried[blocks] = Section(blocks, peak, ridge)
        return ridge

    def _search_the_rest(self) -> None:
        """Beside a jump, a section holds only its larger part. The smaller is searched alone."""
        ridges, held = self._ridges(), np.zeros(self._comparison.blocks, bool)
        for ridge in ridges:
            held[ridge.blocks.start : ridge.blocks.stop] |= ridge.likely
        for first, stop in runs(~held).tolist() if ridges else []:
            ends = (
                range(first, min(first + SECTION, stop)),
                range(max(stop - SECTION, first), stop),
            )
            for blocks in dict.fromkeys(ends):
                if blocks not in self._tried and self._is_long_enough(blocks):
                    at_s = self._comparison.centre_s(blocks)
                    self._near(blocks, min(ridges, key=lambda ridge: abs(ridge.at_s - at_s)))

    def _settle_neighbours(self) -> None:
        """A section that cannot tell the very beat follows one beside it that tells it better."""
        found = sorted(self._ridges(), key=lambda ridge: ridge.at_s)
        found = [ridge for ridge in found if ridge.supported.any()]
        best = int(np.argmin([ridge.doubt_s for ridge in found] or [0]))
        # Outward from the best, and then inward: there may be a better one beyond a jump.
        for ridges in (found[best:], found[best::-1], found[::-1], found):
            last, is_outward = None, ridges[:1] == found[best : best + 1]
            for blocks in (ridge.blocks for ridge in ridges):
                ridge = self._ridge_of(blocks)
                assert ridge
                if last and not ridge.is_exact and (is_outward or last.doubt_s < ridge.doubt_s):
                    ridge = self._continued(ridge, last)
                    self._tried[blocks] = replace(self._tried[blocks], ridge=ridge)
                last = ridge

    def _continued(self, ridge: Ridge, last: Ridge) -> Ridge:
        """Only if the two hold a block in common is it certain that no beat was lost between."""
        expected_s, allowed_s = last.offset_at(ridge.at_s), self._limits(ridge.at_s)
        again = find_ridge(
            self._comparison,
            ridge.blocks,
            ridge.offset_s,
            last.drift,
            _DRIFT_ERROR,
            allowed_s,
            expected_s,
        )
        if abs(again.offset_s - expected_s) > self._comparison.scales.resolution_s:
            return ridge
        if 2 * np.sum(again.likely & ridge.likely) < ridge.likely.sum():
            return ridge  # the two hold different parts of the section, so it has a jump
        shared = np.intersect1d(again.held, last.held)
        if not len(shared) or ridge.doubt_s < last.doubt_s:
            others_s = np.r_[ridge.offset_s, ridge.alternatives_s]
            apart = np.abs(others_s - again.offset_s) > self._comparison.scales.resolution_s
            return replace(again, alternatives_s=others_s[apart])
        return replace(again, alternatives_s=last.alternatives_s - last.offset_s + again.offset_s)

    def _tick(self, _: float) -> None:
        self._progress(min(len(self._tried) / len(self._all), 1.0))


def _is_expected(peak: Peak | None) -> bool:
    return peak is not None and peak.chance < _MAX_CHANCE_NEAR
