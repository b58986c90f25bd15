"""Take the track that stands out, or say why none does."""

from dataclasses import dataclass, replace

import numpy as np
import scipy

from samebeat.dsp import spans
from samebeat.dsp.arrays import Floats
from samebeat.dsp.progress import Progress, part
from samebeat.dsp.series import Series
from samebeat.dsp.sync.match import Candidate, Curve, Evidence, Guidance, Match, Refusal, Windows
from samebeat.dsp.sync.waveform.pair import Pair, Recipe
from samebeat.dsp.sync.waveform.search import PIN_SLACK_S, Foothold, footholds
from samebeat.dsp.sync.waveform.segments import Track
from samebeat.dsp.sync.waveform.track import Tracker

TOO_SHORT = Refusal("one of the signals is too short", "Use longer recordings.")

_FOOTHOLDS = 24
_TRIAL_SEGMENTS = 48
_MOST_SEGMENTS = 1500
_SELF_EVIDENT = 50.0  # the surprise of a segment that needs no other's support
_MOST_CURVES = 200
_FEWEST_CYCLES = 8


@dataclass(frozen=True, eq=False)
class Finding:
    tracker: Tracker
    best: Track
    """Followed through the whole overlap, and polished."""
    trials: list[Track]
    """The best one's trial and then its rivals', each on the same number of segments."""

    @property
    def score(self) -> float:
        return self.trials[0].score

    @property
    def rival_score(self) -> float:
        return max((trial.score for trial in self.trials[1:]), default=0.0)


def usable_band(reference: Series, other: Series, top_hz: float) -> float:
    return min(top_hz, 0.45 * reference.rate_hz, 0.45 * other.rate_hz)


def too_short(reference: Series, other: Series, top_hz: float) -> bool:
    return any(len(s.values) / s.rate_hz < _FEWEST_CYCLES / top_hz for s in (reference, other))


def find(
    reference: Series, other: Series, recipe: Recipe, guidance: Guidance, progress: Progress
) -> Finding | None:
    """The best way in which the signals fit, with its rivals; None if nothing is alike."""
    low_passed = Pair.of(reference, other, recipe.top_hz, part(progress, 0, 0.2))
    sharp = low_passed.whitened(recipe, part(progress, 0.2, 0.3))
    _silence(sharp.other, guidance)
    holds = footholds(low_passed, sharp, recipe, guidance, part(progress, 0.3, 0.6))
    tracker = Tracker(sharp, recipe, guidance)
    trials = _trials(tracker, holds, recipe.least_share, part(progress, 0.6, 0.7))
    if len(guidance.pins_s):
        trials = _through_pins(trials, guidance, recipe)
    if not trials:
        return None
    (hold, trial), *rest = trials
    best = tracker.follow(hold, _MOST_SEGMENTS, True, part(progress, 0.7, 0.9))
    best = max(best, trial, key=lambda track: track.score)
    rivals: list[Track] = []
    for hold, rival in rest:
        if _continues(best, rival, tracker.segment_s):
            more = tracker.follow(hold, _MOST_SEGMENTS, True, lambda _: progress(0.9))
            best = _joined(best, more, tracker.size)
        elif not any(_agrees(known, rival, 1 / recipe.top_hz) for known in (best, *rivals)):
            rivals.append(rival)
    return Finding(tracker, tracker.polished(best, part(progress, 0.9, 1)), [trial, *rivals])


def evidence_of(finding: Finding) -> Evidence:
    """One pair for each segment, and only one for an event that two segments share."""
    track = finding.best
    single = np.diff(track.device_s, prepend=-np.inf) > finding.tracker.segment_s / 4
    device_s, quality = track.device_s[single], np.array([s.r**2 for s in track.accepted])
    return Evidence(device_s, device_s + track.offsets_s[single], quality[single])


def described(blank: Match, finding: Finding) -> Match:
    """With what the inspector shows, whether or not the finding is believed."""
    tracker, segments, accepted = finding.tracker, finding.best.segments, finding.best.accepted
    other = tracker.pair.other
    starts_s = other.start_s + np.array([s.first for s in segments]) / other.rate_hz
    windows = Windows(
        starts_s,
        starts_s + tracker.segment_s,
        np.array([segment.offset_s for segment in segments]),
        np.array([segment.r for segment in segments]),
        np.array([segment.accepted for segment in segments]),
    )
    widths_s = np.array([width_s(segment.peak) for segment in accepted])
    shown = np.unique(np.linspace(0, len(segments) - 1, _MOST_CURVES).astype(int))
    curves = {f"peak_{index}": segments[index].peak for index in shown}
    curves["fwhm_ms"] = Curve(finding.best.device_s, 1e3 * widths_s)
    figures = {
        "segments": len(segments),
        "accepted_segments": len(accepted),
        "median_r": float(np.median([segment.r for segment in accepted])),
        "fwhm_ms": 1e3 * float(np.median(widths_s)),
        "sign": finding.best.sign,
        "score": finding.score,
        "rival_score": finding.rival_score,
    }
    candidates = tuple(_candidate(trial) for trial in finding.trials[:8])
    return replace(blank, windows=windows, candidates=candidates, figures=figures, curves=curves)


def smoothed(peak: Curve) -> Curve:
    """Eight times finer."""
    x: Floats = np.linspace(peak.x[0], peak.x[-1], 8 * len(peak.x) - 7)
    return Curve(x, scipy.interpolate.CubicSpline(peak.x, peak.y)(x))


def width_s(peak: Curve) -> float:
    """The full width at half maximum of the peak in the curve's middle, at most the curve's."""
    fine = smoothed(peak)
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


def _silence(signal: Series, guidance: Guidance) -> None:
    """Keep the probes out of the excluded stretches of our own copy."""
    rows = (spans.union(guidance.excluded_s) - signal.start_s) * signal.rate_hz
    for first, stop in np.clip(rows, 0, len(signal.values)).astype(int):
        signal.values[first:stop] = 0


def _trials(
    tracker: Tracker, holds: list[Foothold], least_share: float, progress: Progress
) -> list[tuple[Foothold, Track]]:
    """The footholds that lead to different tracks, best first."""
    trials: list[tuple[Foothold, Track]] = []
    tried = 0
    for hold in holds:
        if any(
            track.sign == hold.sign
            and abs(track.offset_at(hold.device_s) - hold.offset_s) < hold.doubt_s
            and track.device_s[0] - tracker.segment_s < hold.device_s
            and hold.device_s < track.device_s[-1] + tracker.segment_s
            for _, track in trials
        ):
            continue
        progress(tried / _FOOTHOLDS)
        track = tracker.follow(hold, _TRIAL_SEGMENTS)
        if track.accepted:
            trials.append((hold, track))
        if (tried := tried + 1) == _FOOTHOLDS:
            break
    trials.sort(key=lambda trial: -trial[1].score)
    if trials and trials[0][1].score >= 4 * _SELF_EVIDENT:
        return trials  # a weak or partly shared signal explains little, and proves itself by length
    return [trial for trial in trials if trial[1].share >= least_share]


def _through_pins(
    trials: list[tuple[Foothold, Track]], guidance: Guidance, recipe: Recipe
) -> list[tuple[Foothold, Track]]:
    """Those that pass near a pin; of several good ones, one that passes right through it."""

    def miss_s(track: Track, drift: float) -> float:
        pins_s: list[list[float]] = guidance.pins_s.tolist()
        return min(
            abs(pin_s + track.offset_at(pin_s) - target_s)
            - drift * float(np.abs(track.device_s - pin_s).min())
            for pin_s, target_s in pins_s
        )

    near = [t for t in trials if miss_s(t[1], recipe.max_drift_ppm * 1e-6) <= PIN_SLACK_S]
    good = [t for t in near if t[1].score >= near[0][1].score / 2]
    return [t for t in good if miss_s(t[1], 0) < 1 / recipe.top_hz][:1] or near


def _agrees(best: Track, rival: Track, cycle_s: float) -> bool:
    """Whether most of the rival is the best track itself, or a side lobe of its peak."""
    shared = sum(
        s.surprise
        for s in rival.accepted
        if abs(best.offset_at(s.device_s) - s.offset_s) < cycle_s * (1 + (best.sign != rival.sign))
    )
    return shared > rival.score / 2


def _continues(best: Track, rival: Track, slack_s: float) -> bool:
    """Whether the rival is beyond doubt and lies wholly to one side: the clock jumped."""
    early, late = sorted((best, rival), key=lambda track: track.device_s[0])
    last, first = early.accepted[-1], late.accepted[0]
    return (
        best.sign == rival.sign
        and last.device_s < first.device_s + slack_s
        and last.device_s + last.offset_s < first.device_s + first.offset_s + slack_s
        and all(track.score >= _SELF_EVIDENT * len(track.accepted) for track in (best, rival))
    )


def _joined(best: Track, more: Track, size: int) -> Track:
    """The best track, with the other's segments wherever it has found nothing."""
    lower, upper = best.accepted[0].first, best.accepted[-1].first
    added = [s for s in more.accepted if s.first <= lower - size or s.first >= upper + size]
    firsts = np.array([-size] + [segment.first for segment in added])
    kept = [s for s in best.segments if s.accepted or np.abs(firsts - s.first).min() >= size]
    return Track(sorted(kept + added, key=lambda segment: segment.first), best.sign)


def _candidate(track: Track) -> Candidate:
    top = max(track.accepted, key=lambda segment: segment.surprise)
    return Candidate(top.device_s, top.device_s + top.offset_s, track.drift * 1e6, track.score)
