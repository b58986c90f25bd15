"""Alignment by a channel that both devices record: white noise, a trigger or a sync cable.

Vaz, Almeida, Ferreira, Correia and Cardoso, Biomedical Signal Processing and Control 18, 2015.
"""

from dataclasses import asdict, dataclass, replace
from typing import Literal, get_args

import numpy as np
import scipy

from samebeat.dsp.arrays import vertex
from samebeat.dsp.progress import Progress, part, silent
from samebeat.dsp.series import LongSeries
from samebeat.dsp.sync.fit import fit_clock
from samebeat.dsp.sync.match import Curve, Evidence, Guidance, Match, Refusal
from samebeat.dsp.sync.settings import check_settings
from samebeat.dsp.sync.waveform import decide
from samebeat.dsp.sync.waveform.decide import WaveformFit
from samebeat.dsp.sync.waveform.pair import WaveformCriteria

Variant = Literal["local", "global"]
VARIANTS: tuple[Variant, ...] = get_args(Variant)

_MIN_SCORE_RATIO = 1.5  # over the runner-up's, which a repetition loses only by a shorter overlap
_MIN_PARTIAL_SCORE_RATIO = 4.0  # a fit that explains little may be the best of many chance fits
_MIN_EXPLAINED = 0.7  # all pulses look alike, so two that coincide out of three must not do
_TIED_EXPLAINED = 0.9  # of the best fit's: a runner-up that explains this much is no worse
_TIED_EVENTS = (2, 4)  # if it has one event fewer, within these limits: one event fits anywhere
_SLOW_BAND_DIVISOR = 20  # the second band then reaches from above the first's bottom to far below
_AMPLE_SCORE = 100.0  # more than eight edges can score, so it takes a detailed waveform
_SEGMENT_CYCLES = 32  # up to 64 degrees of freedom, with which r = 0.5 is beyond chance
_EDGE_LLR = 30  # a mean under this for each segment means a few edges rather than noise
_EDGE_SD, _NOISE_SD = 0.2, 0.01  # of the peak's width: an edge is known only to about a sample
_REACH_S = 30.0  # how far trust reaches beyond the evidence: 3 ms at an unseen 100 ppm
_UNRELATED = Refusal(
    "the two channels share no signal that fixes an offset",
    "Choose the channel that was wired to both devices. If it is weak, lengthen the segments.",
)
_REPEATS = Refusal(
    "the shared signal repeats, so it fits at several offsets",
    "Pin one shared moment, or limit the offset to less than one repetition.",
)


@dataclass(frozen=True)
class NoiseSettings:
    """The segment and the bandwidth are the paper's, whose Arduino drifts by 1,600 ppm."""

    variant: Variant = "local"
    """Either "local", which follows a drift, or "global", which gives one offset."""
    segment_s: float = 0.5
    """Lengthened where the band is too narrow for it."""
    bandwidth_hz: float = 1000.0
    """Lowered to what the slower device can hold."""
    max_drift_ppm: float = 10_000.0

    def __post_init__(self) -> None:
        check_settings(self)


def match_noise(
    reference: LongSeries,
    other: LongSeries,
    span_s: tuple[float, float],
    settings: NoiseSettings | None = None,
    guidance: Guidance | None = None,
    progress: Progress = silent,
) -> Match:
    """The clock of the device that recorded `other`, whose recording covers `span_s`."""
    settings, guidance = settings or NoiseSettings(), guidance or Guidance()
    top_hz = decide.usable_band(reference, other, settings.bandwidth_hz)
    match = Match("noise", None, parameters=asdict(settings))
    if decide.too_short(reference, other, top_hz):
        return replace(match, refusal=decide.TOO_SHORT)
    criteria = _criteria(top_hz, settings)
    fit = decide.find(reference, other, criteria, guidance, part(progress, 0, 0.9))
    if fit is None:
        # A slow signal may lie below the band. One slow swing proves little, though.
        criteria = _criteria(top_hz / _SLOW_BAND_DIVISOR, settings)
        fit = decide.find(reference, other, criteria, guidance, part(progress, 0.9, 1))
        fit = fit if fit and fit.score >= _AMPLE_SCORE else None
    if fit is None:
        return replace(match, refusal=_UNRELATED)
    used = replace(settings, segment_s=criteria.segment_s, bandwidth_hz=criteria.top_hz)
    match = decide.described(replace(match, parameters=asdict(used)), fit)
    guided = guidance.offset_limits_s is not None or len(guidance.pins_s) > 0
    if _repeats(fit) or (_one_event_of_many(fit) and not guided):
        return replace(match, refusal=_REPEATS)

    evidence = decide.evidence_of(fit)
    match = replace(
        match, figures=match.figures | _regression(evidence), notes=_notes(fit, evidence)
    )
    noise_s, reach_s = _precision_s(fit, match), _REACH_S
    if settings.variant == "global":
        reach_s += np.ptp(evidence.device_s) / 2  # the one pair stands for them all
        match, evidence, error_s = _global(match, fit)
        noise_s = max(noise_s, error_s / 2)  # so that two SDs hold the largest error
    clock = fit_clock(evidence, span_s, noise_s=noise_s, bridge_s=np.inf, reach_s=reach_s)
    return replace(match, clock=clock, evidence=evidence)


def _criteria(top_hz: float, settings: NoiseSettings) -> WaveformCriteria:
    return WaveformCriteria(
        top_hz=top_hz,
        bottom_hz=top_hz / 100,  # two decades, above a drifting baseline
        segment_s=max(settings.segment_s, _SEGMENT_CYCLES / top_hz),
        max_drift_ppm=settings.max_drift_ppm,
        min_r=0.3,  # a tenth of the variance is shared
        max_r=0.99,  # with min_dof, this limits one edge to an LLR of 11.8
        min_dof=6,
        min_explained=_MIN_EXPLAINED,
        whitening_db=30,  # more would raise the converter's own noise
        either_sign=True,  # the wires may be swapped
    )


def _repeats(fit: WaveformFit) -> bool:
    """Whether a runner-up scores nearly as high, or explains a shorter overlap just as well."""
    (best, *runners_up), segment_s = fit.trials, fit.tracker.segment_s
    enough = np.clip(best.event_count(segment_s) - 1, *_TIED_EVENTS)
    ratio = _MIN_SCORE_RATIO if best.explained >= _MIN_EXPLAINED else _MIN_PARTIAL_SCORE_RATIO
    return fit.score < ratio * fit.runner_up_score or any(
        runner_up.event_count(segment_s) >= enough
        and runner_up.explained > _TIED_EXPLAINED * best.explained
        for runner_up in runners_up
    )


def _one_event_of_many(fit: WaveformFit) -> bool:
    """Any last pulse fits any first one, so a lone event must be the only one in both signals."""
    tracker, best = fit.tracker, fit.best
    lone = best.event_count(tracker.segment_s) == 1 and best.score < _AMPLE_SCORE
    return lone and tracker.energy_held(best) < _MIN_EXPLAINED


def _precision_s(fit: WaveformFit, match: Match) -> float:
    """The SD to expect of one segment's offset."""
    edges = fit.score < _EDGE_LLR * len(fit.trials[0].accepted)
    return match.figures["fwhm_ms"] / 1e3 * (_EDGE_SD if edges else _NOISE_SD)


def _notes(fit: WaveformFit, evidence: Evidence) -> tuple[str, ...]:
    notes = []
    if fit.best.sign < 0:
        notes.append("One device records the shared signal upside down.")
    if len(evidence.device_s) == 1:
        notes.append("The match rests on one event, so the drift is unknown. Check the overlay.")
    return tuple(notes)


def _regression(evidence: Evidence) -> dict[str, float]:
    """The paper's line through the segments. It is reported, and is not the clock."""
    if len(evidence.device_s) < 3:
        return {}
    line = scipy.stats.linregress(evidence.device_s, evidence.reference_s)
    return {
        "slope": float(line.slope),
        "intercept_s": float(line.intercept),
        "r_squared": float(line.rvalue**2),
    }


def _global(match: Match, fit: WaveformFit) -> tuple[Match, Evidence, float]:
    """The peak of one correlation of all the segments, and how far off the drift leaves it."""
    tracker, track = fit.tracker, fit.best
    whole = tracker.common_correlation(track)
    best = 1 + int(np.argmax(whole.y[1:-1]))
    step_s = whole.x[1] - whole.x[0]
    offset_s = whole.x[best] + float(vertex(*whole.y[best - 1 : best + 2])) * step_s
    around = np.arange(-32, 33)
    peak = Curve(whole.x[best] + around * step_s, np.take(whole.y, best + around, mode="clip"))
    error_s = float(np.abs(track.offsets_s - offset_s).max())
    notes = match.notes
    if error_s > step_s:
        notes += (
            f"The clocks drift: one offset is wrong by up to {1e3 * error_s:.3g} ms."
            " The local method follows the drift.",
        )
    figures = {"global_r": float(whole.y[best]), "global_fwhm_ms": 1e3 * decide.fwhm_s(peak)}
    curves = match.curves | {"global": peak}
    match = replace(match, figures=match.figures | figures, curves=curves, notes=notes)
    middle_s = track.device_s.mean(keepdims=True)
    return match, Evidence(middle_s, middle_s + offset_s, np.ones(1)), error_s
