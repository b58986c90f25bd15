"""Rank the tracks, and describe the best one with its runners-up."""

from dataclasses import dataclass, replace

import numpy as np
import scipy

from samebeat.dsp.arrays import Floats
from samebeat.dsp.progress import Progress, part
from samebeat.dsp.series import LongSeries
from samebeat.dsp.sync.band import zeroed
from samebeat.dsp.sync.match import Candidate, Curve, Evidence, Guidance, Match, Refusal, Windows
from samebeat.dsp.sync.waveform.pair import SignalPair, WaveformCriteria
from samebeat.dsp.sync.waveform.search import PIN_SLACK_S, CoarseCandidate, coarse_candidates
from samebeat.dsp.sync.waveform.segments import SegmentTrack
from samebeat.dsp.sync.waveform.track import SegmentTracker

_Trial = tuple[CoarseCandidate, SegmentTrack]

TOO_SHORT = Refusal("one of the signals is too short", "Use longer recordings.")

_MAX_TRIALS = 24  # bounds the time; the candidates come best first, so the rest are weak
_TRIAL_SEGMENTS = 48  # one limit for every candidate, so that their scores can be compared
_MAX_SEGMENTS = 1500  # bounds the time; the strongest of each stretch still cover the recording
_CONCLUSIVE_LLR = 50.0  # for one segment: four times what an edge can score
_CONCLUSIVE_SCORE = 4 * _CONCLUSIVE_LLR  # a weak signal explains little, but scores by its length
_MAX_CURVES = 200  # bounds the size of the project file
_MAX_CANDIDATES = 8  # as many as a user will look through
_MIN_CYCLES = 8  # 16 degrees of freedom, with which unrelated signals often reach r = 0.5
_USABLE_BAND = 0.45  # of a rate: the low-pass ends at 1.1 times this, just under half the rate


@dataclass(frozen=True, eq=False)
class WaveformFit:
    tracker: SegmentTracker
    best: SegmentTrack
    """Followed through the whole overlap, and refined."""
    trials: list[SegmentTrack]
    """The best candidate and then the runners-up, each on the same number of segments."""

    @property
    def score(self) -> float:
        return self.trials[0].score

    @property
    def runner_up_score(self) -> float:
        return max((trial.score for trial in self.trials[1:]), default=0.0)


def usable_band(reference: LongSeries, other: LongSeries, top_hz: float) -> float:
    return min(top_hz, _USABLE_BAND * min(reference.rate_hz, other.rate_hz))


def too_short(reference: LongSeries, other: LongSeries, top_hz: float) -> bool:
    return any(len(s.values) / s.rate_hz < _MIN_CYCLES / top_hz for s in (reference, other))


def find(
    reference: LongSeries,
    other: LongSeries,
    criteria: WaveformCriteria,
    guidance: Guidance,
    progress: Progress,
) -> WaveformFit | None:
    """The best way in which the signals fit, with its runners-up; None if nothing is alike."""
    low_passed = SignalPair.of(reference, other, criteria.top_hz, part(progress, 0, 0.2))
    whitened = low_passed.whitened(criteria, part(progress, 0.2, 0.3))
    # No probe is then cut from an excluded stretch.
    whitened = replace(whitened, other=zeroed(whitened.other, guidance.excluded_s))
    candidates = coarse_candidates(
        low_passed, whitened, criteria, guidance, part(progress, 0.3, 0.6)
    )
    tracker = SegmentTracker(whitened, criteria, guidance)
    trials = _trials(tracker, candidates, criteria.min_explained, part(progress, 0.6, 0.7))
    if len(guidance.pins_s):
        trials = _through_pins(trials, guidance, criteria)
    if not trials:
        return None
    (candidate, trial), *rest = trials
    best = tracker.follow(candidate, _MAX_SEGMENTS, True, part(progress, 0.7, 0.9))
    best = max(best, trial, key=lambda track: track.score)
    runners_up: list[SegmentTrack] = []
    for candidate, runner_up in rest:
        if _continues(best, runner_up, tracker.segment_s):
            more = tracker.follow(candidate, _MAX_SEGMENTS, True, lambda _: progress(0.9))
            best = _joined(best, more, tracker.size)
        elif not any(_is_duplicate(t, runner_up, 1 / criteria.top_hz) for t in (best, *runners_up)):
            runners_up.append(runner_up)
    return WaveformFit(tracker, tracker.refined(best, part(progress, 0.9, 1)), [trial, *runners_up])


def evidence_of(fit: WaveformFit) -> Evidence:
    """One pair for each segment, and only one for an event that two segments share.

    Their centres of energy then lie close to the boundary between them, on either side.
    """
    track = fit.best
    single = np.diff(track.device_s, prepend=-np.inf) > fit.tracker.segment_s / 4
    device_s, quality = track.device_s[single], np.array([s.r**2 for s in track.accepted])
    return Evidence(device_s, device_s + track.offsets_s[single], quality[single])


def described(blank: Match, fit: WaveformFit) -> Match:
    """With what the inspector shows, whether or not the fit is accepted."""
    tracker, segments, accepted = fit.tracker, fit.best.segments, fit.best.accepted
    other = tracker.pair.other
    starts_s = other.start_s + np.array([s.first for s in segments]) / other.rate_hz
    windows = Windows(
        starts_s,
        starts_s + tracker.segment_s,
        np.array([segment.offset_s for segment in segments]),
        np.array([segment.r for segment in segments]),
        np.array([segment.accepted for segment in segments]),
    )
    widths_s = np.array([fwhm_s(segment.peak) for segment in accepted])
    shown = np.unique(np.linspace(0, len(segments) - 1, _MAX_CURVES).astype(int))
    curves = {f"peak_{index}": segments[index].peak for index in shown}
    curves["fwhm_ms"] = Curve(fit.best.device_s, 1e3 * widths_s)
    figures = {
        "segments": len(segments),
        "accepted_segments": len(accepted),
        "median_r": float(np.median([segment.r for segment in accepted])),
        "fwhm_ms": 1e3 * float(np.median(widths_s)),
        "sign": fit.best.sign,
        "score": fit.score,
        "rival_score": fit.runner_up_score,
    }
    candidates = tuple(_candidate(trial) for trial in fit.trials[:_MAX_CANDIDATES])
    return replace(blank, windows=windows, candidates=candidates, figures=figures, curves=curves)


def upsampled(peak: Curve) -> Curve:
    """Eight times finer."""
    x: Floats = np.linspace(peak.x[0], peak.x[-1], 8 * len(peak.x) - 7)
    return Curve(x, scipy.interpolate.CubicSpline(peak.x, peak.y)(x))


def fwhm_s(peak: Curve) -> float:
    """The full width at half maximum of the peak in the curve's middle, at most the curve's."""
    fine = upsampled(peak)
    x, y = fine.x, fine.y
    middle = len(x) // 2
    half = y[middle - 8 : middle + 9].max() / 2
    width = 0.0
    for side in (y[middle:], y[middle::-1]):
        below = int(np.argmax(side < half))
        crossing = (
            below - (half - side[below]) / (side[below - 1] - side[below]) if below else middle
        )
        width += crossing * (x[1] - x[0])
    return float(width)


def _trials(
    tracker: SegmentTracker,
    candidates: list[CoarseCandidate],
    min_explained: float,
    progress: Progress,
) -> list[_Trial]:
    """The candidates that lead to different tracks, best first."""
    trials: list[_Trial] = []
    tried = 0
    for candidate in candidates:
        if any(
            track.sign == candidate.sign
            and abs(track.offset_at(candidate.device_s) - candidate.offset_s) < candidate.radius_s
            and track.device_s[0] - tracker.segment_s < candidate.device_s
            and candidate.device_s < track.device_s[-1] + tracker.segment_s
            for _, track in trials
        ):
            continue
        progress(tried / _MAX_TRIALS)
        track = tracker.follow(candidate, _TRIAL_SEGMENTS)
        if track.accepted:
            trials.append((candidate, track))
        if (tried := tried + 1) == _MAX_TRIALS:
            break
    trials.sort(key=lambda trial: -trial[1].score)
    if trials and trials[0][1].score >= _CONCLUSIVE_SCORE:
        return trials
    return [trial for trial in trials if trial[1].explained >= min_explained]


def _through_pins(
    trials: list[_Trial], guidance: Guidance, criteria: WaveformCriteria
) -> list[_Trial]:
    """Those that pass near a pin; of those with half the best score, one right through it."""

    def miss_s(track: SegmentTrack, drift: float) -> float:
        pins_s: list[list[float]] = guidance.pins_s.tolist()
        return min(
            abs(pin_s + track.offset_at(pin_s) - target_s)
            - drift * float(np.abs(track.device_s - pin_s).min())
            for pin_s, target_s in pins_s
        )

    near = [t for t in trials if miss_s(t[1], criteria.max_drift) <= PIN_SLACK_S]
    good = [t for t in near if t[1].score >= near[0][1].score / 2]
    return [t for t in good if miss_s(t[1], 0) < 1 / criteria.top_hz][:1] or near


def _is_duplicate(best: SegmentTrack, runner_up: SegmentTrack, cycle_s: float) -> bool:
    """Whether most of the runner-up is the best track itself, or a side lobe of its peak.

    The side lobes of the opposite sign are looked for twice as far.
    """
    near_s = cycle_s * (1 + (best.sign != runner_up.sign))
    same = (s for s in runner_up.accepted if abs(best.offset_at(s.device_s) - s.offset_s) < near_s)
    return sum(segment.llr for segment in same) > runner_up.score / 2


def _continues(best: SegmentTrack, runner_up: SegmentTrack, slack_s: float) -> bool:
    """Whether the runner-up is conclusive and lies wholly to one side: the clock jumped."""
    early, late = sorted((best, runner_up), key=lambda track: track.device_s[0])
    last, first = early.accepted[-1], late.accepted[0]
    return (
        best.sign == runner_up.sign
        and last.device_s < first.device_s + slack_s
        and last.device_s + last.offset_s < first.device_s + first.offset_s + slack_s
        and all(track.score >= _CONCLUSIVE_LLR * len(track.accepted) for track in (best, runner_up))
    )


def _joined(best: SegmentTrack, more: SegmentTrack, size: int) -> SegmentTrack:
    """The best track, with the other's segments wherever it has found nothing."""
    lower, upper = best.accepted[0].first, best.accepted[-1].first
    added = [s for s in more.accepted if s.first <= lower - size or s.first >= upper + size]
    firsts = np.array([-size] + [segment.first for segment in added])
    kept = [s for s in best.segments if s.accepted or np.abs(firsts - s.first).min() >= size]
    return SegmentTrack(sorted(kept + added, key=lambda segment: segment.first), best.sign)


def _candidate(track: SegmentTrack) -> Candidate:
    top = max(track.accepted, key=lambda segment: segment.llr)
    return Candidate(top.device_s, top.device_s + top.offset_s, track.drift * 1e6, track.score)
