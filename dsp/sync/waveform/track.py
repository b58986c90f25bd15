"""Follow a candidate outward, segment by segment (the local method of Vaz et al. 2015)."""

from dataclasses import replace

import numpy as np
import scipy

from samebeat.dsp import spans
from samebeat.dsp.arrays import Floats, Ints, vertex
from samebeat.dsp.lazy import Computed
from samebeat.dsp.progress import Progress, silent
from samebeat.dsp.series import LongSeries, Series
from samebeat.dsp.sync.band import spline_at
from samebeat.dsp.sync.match import Curve, Guidance
from samebeat.dsp.sync.waveform.pair import OVERSAMPLING, SignalPair, WaveformCriteria, sliding_r
from samebeat.dsp.sync.waveform.search import CoarseCandidate, energies, strongest
from samebeat.dsp.sync.waveform.segments import SegmentPeak, SegmentTrack, score_peak

_MIN_JUMP_LLR = 25.0  # more than two lone edges or three taps score: one would fit anywhere
_JUMP_SEGMENTS = 4  # how far a jump is searched for; a larger one starts a track of its own
_WANDER = 1e-4  # how far a measured drift may have changed: a watch crystal's over some 50 °C
_CURVE_POINTS = 8 * OVERSAMPLING  # eight cycles on each side show a peak and its side lobes
_MIN_RELATIVE_R = 0.6  # of the first segment's: between events that match well, less is chance
_RINGING = 0.05  # of a neighbour's energy: next to an event, less is only the filter's ringing
_SILENCE = 1e-6  # of the strongest segment's energy: 60 dB down is rounding error
_EVENT = 4 * OVERSAMPLING  # samples: four cycles hold an edge or a tap
_EVENT_ENERGY = 0.01  # of the strongest event's: 20 dB down is the noise between events
_DRIFT_SEGMENTS = 30  # the drift is measured over so many, which lets it follow a wander
_MAX_DRIFT_STEPS = 20  # to each side, to bound the time; the default settings need 7 at max_drift


class SegmentTracker:
    def __init__(self, pair: SignalPair, criteria: WaveformCriteria, guidance: Guidance) -> None:
        self.pair, self._criteria = pair, criteria
        other = pair.other
        self.size = min(round(criteria.segment_s * other.rate_hz), len(other.values))
        self.segment_s = self.size / other.rate_hz
        self._excluded_s = guidance.excluded_s
        self._cycle_s = 1 / pair.top_hz
        self._summed = _summed_energy(other), _summed_energy(pair.reference)

    def follow(
        self,
        candidate: CoarseCandidate,
        count: int,
        jumps: bool = False,
        progress: Progress = silent,
    ) -> SegmentTrack:
        """Try up to `count` segments, and with `jumps` search further wherever one fails."""
        firsts, seed = self._segments(candidate, count)
        if not len(firsts):
            return SegmentTrack([], candidate.sign)
        start, drift = self._start(int(firsts[seed]), candidate)
        segments = [start]
        for run in (firsts[seed + 1 :], firsts[:seed][::-1]) if start.accepted else ():
            predictor = _OffsetPredictor(start, drift, self._cycle_s, self._criteria.max_drift)
            for first in run.tolist():
                progress(len(segments) / len(firsts))
                segments.append(self._next(first, predictor, candidate.sign, jumps))
            drift = predictor.stretch
        segments.sort(key=lambda segment: segment.first)
        return SegmentTrack(segments, candidate.sign, self._energy_ratio(candidate.offset_s))

    def refined(self, track: SegmentTrack, progress: Progress) -> SegmentTrack:
        """Measured again with the drift known and the peak on a sample, where no bias is left."""
        segments, drift = [], track.drift
        for index, old in enumerate(track.segments):
            progress(index / len(track.segments))
            if old.accepted:
                new = self.measure(old.first, old.offset_s, self._cycle_s / 2, drift, track.sign)
                old = replace(old, offset_s=new.offset_s, r=new.r, peak=new.peak)
            segments.append(old)
        return SegmentTrack(segments, track.sign)

    def measure(
        self, first: int, offset_s: float, radius_s: float, drift: float, sign: int
    ) -> SegmentPeak:
        """The best fit within `radius_s` of `offset_s`, for a clock with this drift."""
        criteria, step_s = self._criteria, (1 + drift) / self.pair.other.rate_hz
        own = self.pair.other.values[first : first + self.size].astype(float)
        device_s = self._centre_s(first)
        reach = int(radius_s / step_s) + 1 + _CURVE_POINTS
        opposite = self._reference_at(first, offset_s, reach, drift)
        r = sliding_r(opposite, sign * own)
        best = _CURVE_POINTS + int(np.argmax(r[_CURVE_POINTS:-_CURVE_POINTS]))
        shift = float(vertex(r[best - 1], r[best], r[best + 1]))
        height = min(float(r[best] + 0.25 * (r[best + 1] - r[best - 1]) * shift), 1.0)  # the vertex

        llr, accepted = score_peak(r[_CURVE_POINTS - 1 : 1 - _CURVE_POINTS], height, own, criteria)
        shown = np.arange(best - _CURVE_POINTS, best + _CURVE_POINTS + 1)
        peak = Curve(offset_s + (shown - reach) * step_s, r[shown])
        found_s = float(offset_s + (best + shift - reach) * step_s)
        energy = float(own @ own), float(np.sum(opposite[best : best + self.size] ** 2))
        return SegmentPeak(first, device_s, found_s, height, llr, accepted, *energy, peak)

    def common_correlation(self, track: SegmentTrack) -> Curve:
        """The mean r of the accepted segments against an offset that they all share."""
        other, offsets_s = self.pair.other, track.offsets_s
        middle_s = (offsets_s.min() + offsets_s.max()) / 2
        reach = int(np.ptp(offsets_s) / 2 * other.rate_hz) + _CURVE_POINTS
        total = np.zeros(2 * reach + 1)
        for segment in track.accepted:
            own = other.values[segment.first : segment.first + self.size]
            total += sliding_r(self._reference_at(segment.first, middle_s, reach, 0.0), own)
        lags_s = middle_s + np.arange(-reach, reach + 1) / other.rate_hz
        return Curve(lags_s, track.sign * total / len(offsets_s))

    def _reference_at(self, first: int, offset_s: float, reach: int, drift: float) -> Floats:
        """The reference at the moments of a segment's samples, and `reach` more on each side."""
        reference, other, centre_s = self.pair.reference, self.pair.other, self._centre_s(first)

        def resampled(lower: int, upper: int) -> Floats:
            own_s = other.start_s + (first - reach + np.arange(lower, upper)) / other.rate_hz
            return spline_at(reference, own_s + offset_s + drift * (own_s - centre_s))

        return Computed(resampled, self.size + 2 * reach, float)[:]

    def energy_held(self, track: SegmentTrack) -> float:
        """The share of a whole signal's energy that the track holds; the lower of the two."""
        held = np.sum([(s.energy, s.reference_energy) for s in track.accepted], axis=0)
        return float(np.min(held / [summed.values[-1] + 1e-300 for summed in self._summed]))

    def _energy_ratio(self, offset_s: float) -> float:
        own, far = self._summed
        own_s, far_s = (
            s.start_s + np.array([0, len(s.values) - 1]) / s.rate_hz for s in (own, far)
        )
        ends_s = np.array([max(own_s[0], far_s[0] - offset_s), min(own_s[1], far_s[1] - offset_s)])
        return _energy_between(own, ends_s) / (_energy_between(far, ends_s + offset_s) + 1e-300)

    def _centre_s(self, first: int) -> float:
        other = self.pair.other
        power = np.square(other.values[first : first + self.size], dtype=float) + 1e-300
        middle = power @ np.arange(self.size) / power.sum()
        return float(other.start_s + (first + middle) / other.rate_hz)

    def _segments(self, candidate: CoarseCandidate, count: int) -> tuple[Ints, int]:
        """The first samples of the segments worth trying, and which holds the candidate."""
        reference, other, size = self.pair.reference, self.pair.other, self.size
        at = round((candidate.device_s - other.start_s) * other.rate_hz)
        shared_s = reference.start_s + np.array([0, len(reference.values) / reference.rate_hz])
        shared = (shared_s - candidate.offset_s - other.start_s) * other.rate_hz
        shared += np.array([-size, size]) / 4  # a segment may hang a quarter over an end
        lower, upper = np.clip(shared, 0, len(other.values)).astype(int)
        if upper - lower < size:
            return np.empty(0, np.int64), 0
        centred = int(np.clip(at - size // 2, lower, upper - size))
        at = round((self._centre_s(centred) - other.start_s) * other.rate_hz)
        centred = int(np.clip(at - size // 2, lower, upper - size))
        lower += (centred - lower) % size
        energy = energies(other.values, size, lower, upper)
        starts_s = other.start_s + (lower + size * np.arange(len(energy))) / other.rate_hz
        floor = _RINGING * scipy.ndimage.maximum_filter1d(energy, 3) + _SILENCE * energy.max()
        excluded = spans.overlaps(self._excluded_s, starts_s, starts_s + self.segment_s)
        usable = np.flatnonzero((energy > floor) & ~excluded)
        if not len(usable):
            return usable, 0
        seed = usable[np.argmin(np.abs(usable - (centred - lower) // size))]
        # The seed's neighbours give the drift that narrows the search further out.
        near = usable[np.argsort(np.abs(usable - seed), kind="stable")[:5]]  # two on each side
        chosen = np.union1d(usable[strongest(energy[usable], count)], near)
        return lower + size * chosen, int(np.searchsorted(chosen, seed))

    def _start(self, first: int, candidate: CoarseCandidate) -> tuple[SegmentPeak, float]:
        """The candidate's own segment, at whichever drift makes its peak highest."""
        max_drift = self._criteria.max_drift
        radius_s = candidate.radius_s + max_drift * abs(self._centre_s(first) - candidate.device_s)
        # Neighbouring drifts differ by about two thirds of a cycle over the segment.
        steps = min(int(max_drift * self.segment_s / self._cycle_s * 1.5), _MAX_DRIFT_STEPS)
        tries = [
            (self.measure(first, candidate.offset_s, radius_s, drift, candidate.sign), drift)
            for drift in np.arange(-steps, steps + 1) * max_drift / (steps + 0.5)
        ]
        return max(tries, key=lambda tried: tried[0].r)

    def _next(
        self, first: int, predictor: "_OffsetPredictor", sign: int, jumps: bool
    ) -> SegmentPeak:
        offset_s, radius_s = predictor.expect(self._centre_s(first))
        segment = self.measure(first, offset_s, radius_s, predictor.stretch, sign)
        if segment.r < predictor.min_r:
            segment = replace(segment, accepted=False)
        if segment.accepted:
            predictor.advance(segment)
        elif jumps:
            radius_s += _JUMP_SEGMENTS * self.segment_s
            further = self.measure(first, offset_s, radius_s, predictor.stretch, sign)
            if further.accepted and further.llr >= _MIN_JUMP_LLR:
                predictor.jump(further)
                return further
        return segment


class _OffsetPredictor:
    """Where the next segment should lie: a rough line that serves only to narrow the search."""

    def __init__(
        self, start: SegmentPeak, stretch: float, cycle_s: float, max_drift: float
    ) -> None:
        self.stretch = stretch
        """The drift to compare segments at, which at first is only a guess."""
        self.min_r = _MIN_RELATIVE_R * start.r
        self._cycle_s, self._max_drift = cycle_s, max_drift
        self._drift, self._drift_error = 0.0, max_drift
        self._recent = [start]

    def expect(self, device_s: float) -> tuple[float, float]:
        """The offset, and how far off it may be."""
        last = self._recent[-1]
        ahead_s = device_s - last.device_s
        radius_s = self._cycle_s + self._drift_error * abs(ahead_s)
        return last.offset_s + self._drift * ahead_s, radius_s

    def advance(self, segment: SegmentPeak) -> None:
        self._recent = [*self._recent[-_DRIFT_SEGMENTS:], segment]
        base_s = segment.device_s - self._recent[0].device_s
        # Offsets that are good to a cycle give a slope that is good to a cycle over their distance.
        error = self._cycle_s / max(abs(base_s), self._cycle_s) + _WANDER
        # After a jump the distance is short again, and the slope known so far is the better one.
        if error < min(2 * self._drift_error, self._max_drift):
            self._drift = self.stretch = (segment.offset_s - self._recent[0].offset_s) / base_s
            self._drift_error = error

    def jump(self, segment: SegmentPeak) -> None:
        self._recent = [segment]


def _summed_energy(signal: LongSeries) -> Series:
    """The energy up to each time, without the noise between events."""
    summed = np.r_[0, energies(signal.values, _EVENT)]
    summed[summed <= _EVENT_ENERGY * summed.max()] = 0
    return Series(signal.start_s, signal.rate_hz / _EVENT, np.cumsum(summed, out=summed))


def _energy_between(summed: Series, ends_s: Floats) -> float:
    index = (ends_s - summed.start_s) * summed.rate_hz
    return float(
        np.ptp(scipy.ndimage.map_coordinates(summed.values, [index], order=1, mode="nearest"))
    )
