"""Alignment by shakes, taps or any movement that two accelerometers share."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace

import numpy as np

from samebeat.dsp.progress import Progress, silent
from samebeat.dsp.series import Series
from samebeat.dsp.sync.fit import fit_clock
from samebeat.dsp.sync.match import Evidence, Guidance, Match, Refusal
from samebeat.dsp.sync.settings import check_settings
from samebeat.dsp.sync.waveform import decide
from samebeat.dsp.sync.waveform.decide import Finding
from samebeat.dsp.sync.waveform.pair import Recipe

_LEAST_SCORE = 40.0
_LEAST_CLEAN_SCORE = 25.0  # one group of taps can be like a stranger's
_CLEAN_R = 0.93
_LEAD = 2.0  # how many times its rival's score the best fit needs
_SHORTEST_BASE_S = 10.0
_AMPLE_BASE_S = 300.0
_UNRELATED = Refusal(
    "the two devices share no distinct movement",
    "Pin a shake or a tap that both felt. When recording, shake them together at both ends.",
)


@dataclass(frozen=True)
class MotionSettings:
    segment_s: float = 3.0
    """About as long as one shake or one group of taps."""
    bandwidth_hz: float = 12.0
    """Lowered to what the slower device can hold."""
    max_drift_ppm: float = 15_000.0

    def __post_init__(self) -> None:
        check_settings(self)


def magnitude(axes: Sequence[Series]) -> Series:
    """The length of the acceleration, which is the same however the device is turned."""
    if not axes:
        raise ValueError("the magnitude needs at least one axis")
    first = axes[0]
    if any((len(a.values), a.rate_hz) != (len(first.values), first.rate_hz) for a in axes):
        raise ValueError("the axes must have the same rate and length")
    squares = np.zeros(len(first.values))
    for axis in axes:
        squares += np.square(axis.values, dtype=float)
    return Series(first.start_s, first.rate_hz, np.sqrt(squares, out=squares))


def match_motion(
    reference: Series,
    other: Series,
    span_s: tuple[float, float],
    settings: MotionSettings | None = None,
    guidance: Guidance | None = None,
    progress: Progress = silent,
) -> Match:
    """The clock of the device whose magnitude is `other`, and whose recording covers `span_s`."""
    settings, guidance = settings or MotionSettings(), guidance or Guidance()
    top_hz = decide.usable_band(reference, other, settings.bandwidth_hz)
    segment_s = max(settings.segment_s, 8 / top_hz)
    used = replace(settings, segment_s=segment_s, bandwidth_hz=top_hz)
    match = Match("motion", None, parameters=asdict(used))
    if decide.too_short(reference, other, top_hz):
        return replace(match, refusal=decide.TOO_SHORT)
    recipe = Recipe(
        top_hz=top_hz,
        bottom_hz=0.3,
        segment_s=segment_s,
        max_drift_ppm=settings.max_drift_ppm,
        least_r=0.6,
        most_r=0.98,
        least_freedom=5,
        least_share=0,  # the devices may part company after a shake
        whitening_db=20,
        either_sign=False,
    )
    finding = decide.find(reference, other, recipe, guidance, progress)
    if finding is None:
        return replace(match, refusal=_UNRELATED)
    match = decide.described(match, finding)
    if refusal := _doubt(finding, pinned=len(guidance.pins_s) > 0):
        return replace(match, refusal=refusal)

    evidence = decide.evidence_of(finding)
    shorter_s = min(len(signal.values) / signal.rate_hz for signal in (reference, other))
    if np.ptp(evidence.device_s) < np.clip(shorter_s / 4, _SHORTEST_BASE_S, _AMPLE_BASE_S):
        evidence = _as_one(evidence)
        note = "The devices moved together at only one time, so the drift is unknown."
        match = replace(match, notes=(note,))
    unshared = np.sqrt(1 - np.median(evidence.quality))
    noise_s = max(0.15 * float(unshared), 0.01) / top_hz
    clock = fit_clock(evidence, span_s, noise_s=noise_s, bridge_s=np.inf)
    return replace(match, clock=clock, evidence=evidence)


def _doubt(finding: Finding, pinned: bool) -> Refusal | None:
    clean = max(segment.r for segment in finding.best.accepted) >= _CLEAN_R
    if finding.score < (_LEAST_CLEAN_SCORE if clean else _LEAST_SCORE) and not pinned:
        return _UNRELATED
    if finding.score < _LEAD * finding.rival_score:
        return Refusal(
            "the movements fit about equally well at several offsets",
            "Pin a shake or a tap that both devices felt, or limit the offset.",
        )
    return None


def _as_one(evidence: Evidence) -> Evidence:
    device_s, reference_s = (
        np.average(times_s, weights=evidence.quality, keepdims=True)
        for times_s in (evidence.device_s, evidence.reference_s)
    )
    return Evidence(device_s, reference_s, evidence.quality.max(keepdims=True))
