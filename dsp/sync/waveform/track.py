"""Follow a foothold outward, segment by segment (the local method of Vaz et al. 2015)."""

from dataclasses import replace

import numpy as np
import scipy

from samebeat.dsp import spans
from samebeat.dsp.arrays import Floats, Ints, vertex
from samebeat.dsp.progress import Progress, silent
from samebeat.dsp.series import Series
from samebeat.dsp.sync.band import spline_at
from samebeat.dsp.sync.match import Curve, Guidance
from samebeat.dsp.sync.waveform.pair import OVERSAMPLING, Pair, Recipe, sliding_r
from samebeat.dsp.sync.waveform.search import Foothold, energies, liveliest
from samebeat.dsp.sync.waveform.segments import Segment, Track, judged

_JUMP_SURPRISE = 25.0
_JUMP_SEGMENTS = 4  # how far a lost clock is searched for
_WANDER = 1e-4  # how far a measured drift may have changed
_CURVE_POINTS = 8 * OVERSAMPLING


class Tracker:
    def __init__(self, pair: Pair, recipe: Recipe, guidance: Guidance) -> None:
        self.pair, self._recipe = pair, recipe
        other = pair.other
        self.size = min(round(recipe.segment_s * other.rate_hz), len(other.values))
        self.segment_s = self.size / other.rate_hz
        self._excluded_s = guidance.excluded_s
        self._cycle_s = 1 / pair.top_hz
        self._summed = _summed_energy(other), _summed_energy(pair.reference)

    def follow(
        self, foothold: Foothold, count: int, jumps: bool = False, progress: Progress = silent
    ) -> Track:
        """Try up to `count` segments, and with `jumps` search further wherever one fails."""
        firsts, seed = self._segments(foothold, count)
        if not len(firsts):
            return Track([], foothold.sign)
        start, drift = self._start(int(firsts[seed]), foothold)
        segments = [start]
        for run in (firsts[seed + 1 :], firsts[:seed][::-1]) if start.accepted else ():
            course = _Course(start, drift, self._cycle_s, self._recipe.max_drift_ppm * 1e-6)
            for first in run.tolist():
                progress(len(segments) / len(firsts))
                segments.append(self._next(first, course, foothold.sign, jumps))
            drift = course.stretch
        segments.sort(key=lambda segment: segment.first)
        return Track(segments, foothold.sign, self._energy_ratio(foothold.offset_s))

    def polished(self, track: Track, progress: Progress) -> Track:
        """Measured again with the drift known and the peak on a sample, where no bias is left."""
        segments, drift = [], track.drift
        for index, old in enumerate(track.segments):
            progress(index / len(track.segments))
            if old.accepted:
                new = self.measure(old.first, old.offset_s, self._cycle_s / 2, drift, track.sign)
                old = replace(old, offset_s=new.offset_s, r=new.r, peak=new.peak)
            segments.append(old)
        return Track(segments, track.sign)

    def measure(
        self, first: int, offset_s: float, radius_s: float, drift: float, sign: int
    ) -> Segment:
        """The best fit within `radius_s` of `offset_s`, for a clock with this drift."""
        recipe, step_s = self._recipe, (1 + drift) / self.pair.other.rate_hz
        own = self.pair.other.values[first : first + self.size].astype(float)
        device_s = self._centre_s(first)
        reach = int(radius_s / step_s) + 1 + _CURVE_POINTS
        facing = self._facing(first, offset_s, reach, drift)
        r = sign * sliding_r(facing, own)
        best = _CURVE_POINTS + int(np.argmax(r[_CURVE_POINTS:-_CURVE_POINTS]))
        shift = float(vertex(r[best - 1], r[best], r[best + 1]))
        height = min(float(r[best] + 0.25 * (r[best + 1] - r[best - 1]) * shift), 1.0)

        value, accepted = judged(r[_CURVE_POINTS - 1 : 1 - _CURVE_POINTS], height, own, recipe)
        shown = np.arange(best - _CURVE_POINTS, best + _CURVE_POINTS + 1)
        peak = Curve(offset_s + (shown - reach) * step_s, r[shown])
        found_s = float(offset_s + (best + shift - reach) * step_s)
        energy = float(own @ own), float(np.sum(facing[best : best + self.size] ** 2))
        return Segment(first, device_s, found_s, height, value, accepted, *energy, peak)

    def common_correlation(self, track: Track) -> Curve:
        """The mean r of the accepted segments against an offset that they all share."""
        other, offsets_s = self.pair.other, track.offsets_s
        middle_s = (offsets_s.min() + offsets_s.max()) / 2
        reach = int(np.ptp(offsets_s) / 2 * other.rate_hz) + _CURVE_POINTS
        total = np.zeros(2 * reach + 1)
        for segment in track.accepted:
            own = other.values[segment.first : segment.first + self.size]
            total += sliding_r(self._facing(segment.first, middle_s, reach, 0.0), own)
        lags_s = middle_s + np.arange(-reach, reach + 1) / other.rate_hz
        return Curve(lags_s, track.sign * total / len(offsets_s))

    def _facing(self, first: int, offset_s: float, reach: int, drift: float) -> Floats:
        """The reference at the moments of a segment's samples, and `reach` more on each side."""
        reference, other, centre_s = self.pair.reference, self.pair.other, self._centre_s(first)
        own_s = other.start_s + (first + np.arange(-reach, self.size + reach)) / other.rate_hz
        at_s = own_s + offset_s + drift * (own_s - centre_s)
        return spline_at(reference, at_s)

    def prominence(self, track: Track) -> float:
        """The share of a whole signal's events that the track holds, for the one with more."""
        held = np.sum([(s.energy, s.facing_energy) for s in track.accepted], axis=0)
        return float(np.min(held / [summed[-1] + 1e-300 for _, summed in self._summed]))

    def _energy_ratio(self, offset_s: float) -> float:
        (own_s, own), (far_s, far) = self._summed
        start_s, end_s = max(own_s[0], far_s[0] - offset_s), min(own_s[-1], far_s[-1] - offset_s)
        ends_s = np.array([start_s, end_s])
        shared = np.interp(ends_s, own_s, own), np.interp(ends_s + offset_s, far_s, far)
        return float(np.ptp(shared[0]) / (np.ptp(shared[1]) + 1e-300))

    def _centre_s(self, first: int) -> float:
        other = self.pair.other
        power = np.square(other.values[first : first + self.size], dtype=float) + 1e-300
        middle = power @ np.arange(self.size) / power.sum()
        return float(other.start_s + (first + middle) / other.rate_hz)

    def _segments(self, foothold: Foothold, count: int) -> tuple[Ints, int]:
        """The first samples of the segments worth trying, and which holds the foothold."""
        reference, other, size = self.pair.reference, self.pair.other, self.size
        at = round((foothold.device_s - other.start_s) * other.rate_hz)
        shared_s = reference.start_s + np.array([0, len(reference.values) / reference.rate_hz])
        shared = (shared_s - foothold.offset_s - other.start_s) * other.rate_hz
        lower, upper = np.clip(shared + np.array([-size, size]) / 4, 0, len(other.values)).astype(
            int
        )
        if upper - lower < size:
            return np.empty(0, np.int64), 0
        centred = int(np.clip(at - size // 2, lower, upper - size))
        at = round((self._centre_s(centred) - other.start_s) * other.rate_hz)
        centred = int(np.clip(at - size // 2, lower, upper - size))
        lower += (centred - lower) % size
        energy = energies(other.values[lower:upper], size)
        starts_s = other.start_s + (lower + size * np.arange(len(energy))) / other.rate_hz
        # Next to an event, a quiet segment holds little but the filter's ringing.
        lively = energy > 0.05 * scipy.ndimage.maximum_filter1d(energy, 3) + 1e-6 * energy.max()
        lively &= ~spans.overlaps(self._excluded_s, starts_s, starts_s + self.segment_s)
        usable = np.flatnonzero(lively)
        if not len(usable):
            return usable, 0
        seed = usable[np.argmin(np.abs(usable - (centred - lower) // size))]
        # The seed's neighbours give the drift that narrows the search further out.
        near = usable[np.argsort(np.abs(usable - seed), kind="stable")[:5]]
        chosen = np.union1d(usable[liveliest(energy[usable], count)], near)
        return lower + size * chosen, int(np.searchsorted(chosen, seed))

    def _start(self, first: int, foothold: Foothold) -> tuple[Segment, float]:
        """The foothold's own segment, at whichever drift makes its peak highest."""
        most = self._recipe.max_drift_ppm * 1e-6
        radius_s = foothold.doubt_s + most * abs(self._centre_s(first) - foothold.device_s)
        steps = min(int(most * self.segment_s / self._cycle_s * 1.5), 20)
        tries = [
            (self.measure(first, foothold.offset_s, radius_s, drift, foothold.sign), drift)
            for drift in np.arange(-steps, steps + 1) * most / (steps + 0.5)
        ]
        return max(tries, key=lambda tried: tried[0].r)

    def _next(self, first: int, course: "_Course", sign: int, jumps: bool) -> Segment:
        offset_s, radius_s = course.expect(self._centre_s(first))
        segment = self.measure(first, offset_s, radius_s, course.stretch, sign)
        if segment.r < course.least_r:
            segment = replace(segment, accepted=False)
        if segment.accepted:
            course.advance(segment)
        elif jumps:
            radius_s += _JUMP_SEGMENTS * self.segment_s
            further = self.measure(first, offset_s, radius_s, course.stretch, sign)
            if further.accepted and further.surprise >= _JUMP_SURPRISE:
                course.jump(further)
                return further
        return segment


class _Course:
    """Where the next segment should lie: a rough line that serves only to narrow the search."""

    def __init__(self, start: Segment, stretch: float, cycle_s: float, max_drift: float) -> None:
        self.stretch = stretch
        """The drift to compare segments at, which at first is only a guess."""
        self.least_r = 0.6 * start.r
        """Between events that match well, a weak peak is chance."""
        self._cycle_s, self._max_drift = cycle_s, max_drift
        self._drift, self._doubt = 0.0, max_drift
        self._recent = [start]

    def expect(self, device_s: float) -> tuple[float, float]:
        """The offset, and how far off it may be."""
        last = self._recent[-1]
        ahead_s = device_s - last.device_s
        return last.offset_s + self._drift * ahead_s, self._cycle_s + self._doubt * abs(ahead_s)

    def advance(self, segment: Segment) -> None:
        self._recent = [*self._recent[-30:], segment]
        base_s = segment.device_s - self._recent[0].device_s
        doubt = self._cycle_s / max(abs(base_s), self._cycle_s) + _WANDER
        if doubt < min(2 * self._doubt, self._max_drift):
            self._drift = self.stretch = (segment.offset_s - self._recent[0].offset_s) / base_s
            self._doubt = doubt

    def jump(self, segment: Segment) -> None:
        self._recent = [segment]


def _summed_energy(signal: Series) -> tuple[Floats, Floats]:
    """Times, and the energy up to each, without the noise between events."""
    blocks = energies(signal.values, 16)
    summed = np.cumsum(np.r_[0, blocks * (blocks > 0.01 * blocks.max(initial=0))])
    return signal.start_s + 16 * np.arange(len(summed)) / signal.rate_hz, summed
