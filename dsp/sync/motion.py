"""Alignment by shakes, taps or any movement that two accelerometers share."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace

import numpy as np

from samebeat.dsp.arrays import Floats
from samebeat.dsp.lazy import Computed
from samebeat.dsp.progress import Progress, silent
from samebeat.dsp.series import LongSeries
from samebeat.dsp.sync.fit import fit_clock
from samebeat.dsp.sync.match import Evidence, Guidance, Match, Refusal
from samebeat.dsp.sync.settings import check_settings
from samebeat.dsp.sync.waveform import decide
from samebeat.dsp.sync.waveform.decide import WaveformFit
from samebeat.dsp.sync.waveform.pair import WaveformCriteria

METHOD = "motion"
LIMB_LAG_S = 0.12
"""How far a limb leads or lags the torso. With the band, this holds all of 40 pairs in ten
activities (DSADS), the worst of which has 0.13 s."""

_RIGID_R2 = 0.96  # only devices that are held together share so much: r = 0.98
_FILTER_LAG_S = 0.01  # between two accelerometers' own filters: a sample at 100 Hz
_MIN_SCORE = 40.0  # five lone taps: real recordings of strangers open with a few that are alike
_MIN_CLEAN_SCORE = 25.0  # more than three lone taps, if a segment reaches _CLEAN_R
_CLEAN_R = 0.93  # 86 % of the variance is shared, as when the devices are held together
_MIN_SCORE_RATIO = 2.0  # over the runner-up's: a walk fits fairly well one step off too
_SEGMENT_CYCLES = 8  # 16 degrees of freedom; with fewer, any swing fits any other
_DRIFT_BASE_S = (10.0, 300.0)
"""Limits on the span of evidence that a drift needs, otherwise a quarter of the shorter signal.

An error of 3 ms gives 300 ppm over the first, and 10 ppm, less than a crystal's, over the second.
"""
_SD_CYCLES = 0.15  # noise shifts a peak by about sqrt(1 − r²) radians, and a radian is 0.16 cycles
_MIN_SD_CYCLES = 0.01  # 0.8 ms at 12 Hz: two sensors' own filters differ however high r is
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


def magnitude(axes: Sequence[LongSeries], zero: float = 0.0) -> LongSeries:
    """The length of the acceleration, which is the same however the device is turned.

    `zero` is the value that stands for none.
    """
    if not axes:
        raise ValueError("the magnitude needs at least one axis")
    first = axes[0]
    if any((len(a.values), a.rate_hz) != (len(first.values), first.rate_hz) for a in axes):
        raise ValueError("the axes must have the same rate and length")

    def lengths(start: int, stop: int) -> Floats:
        squares = (np.square(axis.values[start:stop].astype(float) - zero) for axis in axes)
        return np.asarray(np.sqrt(sum(squares)))

    return LongSeries(first.start_s, first.rate_hz, Computed(lengths, len(first.values), float))


def match_motion(
    reference: LongSeries,
    other: LongSeries,
    span_s: tuple[float, float],
    settings: MotionSettings | None = None,
    guidance: Guidance | None = None,
    progress: Progress = silent,
) -> Match:
    """The clock of the device whose magnitude is `other`, and whose recording covers `span_s`."""
    settings, guidance = settings or MotionSettings(), guidance or Guidance()
    top_hz = decide.usable_band(reference, other, settings.bandwidth_hz)
    segment_s = max(settings.segment_s, _SEGMENT_CYCLES / top_hz)
    used = replace(settings, segment_s=segment_s, bandwidth_hz=top_hz)
    match = Match(METHOD, None, parameters=asdict(used))
    if decide.too_short(reference, other, top_hz):
        return replace(match, refusal=decide.TOO_SHORT)
    criteria = WaveformCriteria(
        top_hz=top_hz,
        bottom_hz=0.3,  # below that lie gravity and posture
        segment_s=segment_s,
        max_drift_ppm=settings.max_drift_ppm,
        min_r=0.6,  # five SDs of chance in 3 s of a band of 12 Hz
        max_r=0.98,  # with min_dof, this limits one tap to an LLR of 8.1
        min_dof=5,
        min_explained=0,  # the devices may move apart after a shake
        whitening_db=20,  # more would raise each device's own tremor
        either_sign=False,  # a magnitude cannot be inverted
    )
    fit = decide.find(reference, other, criteria, guidance, progress)
    if fit is None:
        return replace(match, refusal=_UNRELATED)
    match = decide.described(match, fit)
    if refusal := _refusal(fit, pinned=len(guidance.pins_s) > 0):
        return replace(match, refusal=refusal)

    evidence = decide.evidence_of(fit)
    shorter_s = min(len(signal.values) / signal.rate_hz for signal in (reference, other))
    if np.ptp(evidence.device_s) < np.clip(shorter_s / 4, *_DRIFT_BASE_S):
        evidence = _mean_pair(evidence)
        note = "The devices moved together at only one time, so the drift is unknown."
        match = replace(match, notes=(note,))
    unshared = np.sqrt(1 - np.median(evidence.quality))
    noise_s = max(_SD_CYCLES * float(unshared), _MIN_SD_CYCLES) / top_hz
    clock = fit_clock(evidence, span_s, noise_s=noise_s, bridge_s=np.inf)
    lag_s = _FILTER_LAG_S if np.median(evidence.quality) >= _RIGID_R2 else LIMB_LAG_S
    return replace(match, clock=clock, evidence=evidence, bias_s=(-lag_s, lag_s))


def is_clean(match: Match) -> bool:
    """Whether it rests on shakes or taps that both devices felt alike."""
    return match.clock is not None and bool(np.median(match.evidence.quality) >= _CLEAN_R**2)


def _refusal(fit: WaveformFit, pinned: bool) -> Refusal | None:
    clean = max(segment.r for segment in fit.best.accepted) >= _CLEAN_R
    if fit.score < (_MIN_CLEAN_SCORE if clean else _MIN_SCORE) and not pinned:
        return _UNRELATED
    if fit.score < _MIN_SCORE_RATIO * fit.runner_up_score:
        return Refusal(
            "the movements fit about equally well at several offsets",
            "Pin a shake or a tap that both devices felt, or limit the offset.",
        )
    return None


def _mean_pair(evidence: Evidence) -> Evidence:
    device_s, reference_s = (
        np.average(times_s, weights=evidence.quality, keepdims=True)
        for times_s in (evidence.device_s, evidence.reference_s)
    )
    return Evidence(device_s, reference_s, evidence.quality.max(keepdims=True))
