"""What the inspector and the report both read off an alignment's evidence."""

from dataclasses import dataclass

import numpy as np
import scipy

from samebeat.app.alignment.inspection import Subject
from samebeat.dsp.arrays import Bools, Floats
from samebeat.dsp.clock import Clock
from samebeat.dsp.progress import Progress, part
from samebeat.dsp.spans import EVERYTHING, Spans
from samebeat.dsp.sync import whole_curve
from samebeat.dsp.sync.correlogram.features import Features
from samebeat.dsp.sync.match import Curve, Match
from samebeat.dsp.sync.whole_curve import WholeCurve

CURVE_REACH_S, MAP_REACH_S, MATCH_REACH_S = 20.0, 5.0, 1.6
"""To either side, in the correlation curve, the correlation map and the beat match map."""

_SAME_PEAK_S = 0.3  # the shortest RR interval: a closer peak is a shoulder, not a rival
_SAME_PEAK_SAMPLES = 5  # of the slower device: its filters smear a peak so far
_BLANK_SDS, _FULL_SDS = 0.5, 3.0  # chance passes these in a third of the cells, and in 1 of 700


@dataclass(frozen=True, eq=False)
class Scores:
    """A score against the offset, and the heights to judge it by."""

    curve: Curve
    offset_s: float
    peak: float
    runner_up: float
    runner_up_s: float | None
    """Its offset, if that is on the curve."""
    chance_level: float
    """What the peaks of unrelated signals reach."""

    @property
    def top(self) -> float:
        return max(float(self.curve.y.max()), self.peak, self.chance_level)


def scores(match: Match, close_up: bool) -> Scores | None:
    """Of a match by a correlogram; None if no section had a peak."""
    if "score" not in match.curves:
        return None
    figures, near = match.figures, match.curves["score_near"]
    curve = near if close_up else match.curves["score"]
    peak, runner_up = figures["peak_score"], figures["runner_up_score"]
    offset_s = float(near.x[np.argmin(np.abs(near.y - peak))])
    rivals_s = curve.x[np.isclose(curve.y, runner_up, rtol=1e-6, atol=0)]
    rival_s = float(rivals_s[0]) if len(rivals_s) else None
    return Scores(curve, offset_s, peak, runner_up, rival_s, figures["chance_score"])


def whole_scores(subject: Subject, progress: Progress) -> Scores | None:
    """Of the whole recording, along the clock or else the best candidate. Slow at first."""

    def work() -> Scores | None:
        clock = subject.unmoved
        if not subject.is_readable or not (found := _whole_curve(subject, clock, progress)):
            return None
        whole, same_s = found
        lags_s, heights = whole.curve.x, whole.curve.y
        is_near = np.abs(lags_s) <= same_s
        best = int(np.argmax(np.where(is_near, heights, -np.inf)))
        tops = scipy.signal.find_peaks(heights)[0]
        tops = tops[~is_near[tops]]
        second = int(tops[heights[tops].argmax()]) if len(tops) else 0
        offsets_s = clock.offset_s + lags_s
        peak, rival = ((float(offsets_s[n]), float(heights[n])) for n in (best, second))
        return Scores(Curve(offsets_s, heights), *peak, *rival[::-1], whole.chance)

    return subject.once("whole scores", work)


def _whole_curve(
    subject: Subject, clock: Clock, progress: Progress
) -> tuple[WholeCurve, float] | None:
    """With the distance within which two peaks are one."""
    method, found, same_s = subject.method, None, _SAME_PEAK_S
    if subject.views == "beats":
        found = whole_curve.of_beats(*subject.beats, clock, progress)
    elif subject.views == "correlogram" and subject.match:
        if task := method.task(subject.pair, subject.match, part(progress, 0, 0.5)):
            sides, scales, rest = (task.reference, task.other), task.scales, part(progress, 0.5, 1)
            found = whole_curve.of_signals(*sides, clock, scales.signed, rest)
            same_s = 2 * scales.resolution_s
    elif method.waveform_title:
        both = [method.waveform(subject.project, *side, EVERYTHING) for side in subject.pair.sides]
        if len(rows := [Features(s.start_s, s.rate_hz, [s.values]) for s in both if s]) == 2:
            found = whole_curve.of_signals(rows[0], rows[1], clock, False, progress)
            same_s = _SAME_PEAK_SAMPLES / min(each.rate_hz for each in rows)
    return (found, same_s) if found else None


def ridge_strength(sds: Floats) -> Floats:
    """A correlogram from blank to full colour. A strong column is scaled to its own highest."""
    full = np.maximum(sds.max(axis=1, keepdims=True), _FULL_SDS)
    return map_strength((sds - _BLANK_SDS) / (full - _BLANK_SDS))


def coverage(subject: Subject) -> dict[str, Spans]:
    """If several kinds of evidence were tried, the device time for which each vouches by itself."""
    result = subject.whole or subject.match
    if not result or not result.clock:
        return {}
    return {
        Subject(subject.project, subject.device, subject.against, each).name
        + ", rough" * each.rough: each.clock.trusted_s
        for each in result.parts
        if each.clock and each.is_trusted
    }


def offset_points(match: Match) -> tuple[Floats, Floats, Bools]:
    """Device time, offset and acceptance of each window, or of each pair if there are none."""
    windows, pairs = match.windows, match.evidence
    if len(windows.start_s):
        return (windows.start_s + windows.end_s) / 2, windows.offset_s, windows.accepted
    return pairs.device_s, pairs.reference_s - pairs.device_s, np.ones(len(pairs.device_s), bool)


def baseline_s(clock: Clock, times_s: Floats, flattened: bool) -> Floats:
    """What offsets are drawn relative to: the first one, or that with the drift and the jumps."""
    jumps = clock.jumps
    jumped_s = np.r_[0, np.cumsum(jumps[:, 1])][np.searchsorted(jumps[:, 0], times_s, "right")]
    return np.asarray(clock.offset_s + flattened * (1e-6 * clock.drift_ppm * times_s + jumped_s))


def best_and_runner_up(curve: Curve) -> tuple[int, int | None]:
    """The indices of a correlation curve's highest point, and of its highest other peak."""
    heights = np.nan_to_num(curve.y)
    best, inner = int(np.argmax(heights)), heights[1:-1]
    rivals = np.r_[False, (inner >= heights[:-2]) & (inner >= heights[2:]), False]
    rivals &= np.abs(curve.x - curve.x[best]) > _SAME_PEAK_S
    return best, int(np.argmax(np.where(rivals, heights, -np.inf))) if rivals.any() else None


def map_strength(correlations: Floats) -> Floats:
    """From blank to full colour, with the weak ones paler still."""
    return np.asarray(np.clip(np.nan_to_num(correlations), 0, 1) ** 1.3)


def error_reach_ms(errors_ms: Floats) -> float:
    """A scale that shows the bulk of the errors, whatever a few false beats do.

    It lies between a sample at 200 Hz and half of a slow heart's interval, the largest error.
    """
    low, middle, high = np.percentile(errors_ms, [25, 50, 75])
    return float(np.clip(abs(middle) + 4 * (high - low), 5, 700))
