"""Alignment by a channel that both devices record: white noise, a trigger or a sync cable.

Vaz, Almeida, Ferreira, Correia and Cardoso, Biomedical Signal Processing and Control 18, 2015.
"""

from dataclasses import asdict, dataclass, replace
from typing import Literal, get_args

import numpy as np
import scipy

from samebeat.dsp.arrays import vertex
from samebeat.dsp.progress import Progress, part, silent
from samebeat.dsp.series import Series
from samebeat.dsp.sync.fit import fit_clock
from samebeat.dsp.sync.match import Curve, Evidence, Guidance, Match, Refusal
from samebeat.dsp.sync.settings import check_settings
from samebeat.dsp.sync.waveform import decide
from samebeat.dsp.sync.waveform.decide import Finding
from samebeat.dsp.sync.waveform.pair import Recipe

Variant = Literal["local", "global"]
VARIANTS: tuple[Variant, ...] = get_args(Variant)

_LEAD = 1.5  # how many times its rival's score the best fit needs
_PARTIAL_LEAD = 4.0  # and one that explains less than this share of the signals
_LEAST_SHARE = 0.7
_SLOW = 20
_AMPLE_SCORE = 100.0
_SEGMENT_CYCLES = 32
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
    """The defaults are those of the paper."""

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
    reference: Series,
    other: Series,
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
    recipe = _recipe(top_hz, settings)
    finding = decide.find(reference, other, recipe, guidance, part(progress, 0, 0.9))
    if finding is None and not decide.too_short(reference, other, top_hz / _SLOW):
        # A slow signal may lie below the band. One slow swing proves little, though.
        recipe = _recipe(top_hz / _SLOW, settings)
        finding = decide.find(reference, other, recipe, guidance, part(progress, 0.9, 1))
        finding = finding if finding and finding.score >= _AMPLE_SCORE else None
    if finding is None:
        return replace(match, refusal=_UNRELATED)
    used = replace(settings, segment_s=recipe.segment_s, bandwidth_hz=recipe.top_hz)
    match = decide.described(replace(match, parameters=asdict(used)), finding)
    guided = guidance.offset_limits_s is not None or len(guidance.pins_s) > 0
    if _repeats(finding) or (_one_of_many(finding) and not guided):
        return replace(match, refusal=_REPEATS)

    evidence = decide.evidence_of(finding)
    match = replace(
        match, figures=match.figures | _regression(evidence), notes=_notes(finding, evidence)
    )
    noise_s, reach_s = _precision_s(finding, match), 30.0
    if settings.variant == "global":
        reach_s += np.ptp(evidence.device_s) / 2  # the one pair stands for them all
        match, evidence, error_s = _global(match, finding)
        noise_s = max(noise_s, error_s / 2)
    clock = fit_clock(evidence, span_s, noise_s=noise_s, bridge_s=np.inf, reach_s=reach_s)
    return replace(match, clock=clock, evidence=evidence)


def _recipe(top_hz: float, settings: NoiseSettings) -> Recipe:
    return Recipe(
        top_hz=top_hz,
        bottom_hz=top_hz / 100,
        segment_s=max(settings.segment_s, _SEGMENT_CYCLES / top_hz),
        max_drift_ppm=settings.max_drift_ppm,
        least_r=0.3,
        most_r=0.99,
        least_freedom=6,
        least_share=_LEAST_SHARE,
        whitening_db=30,
        either_sign=True,
    )


def _repeats(finding: Finding) -> bool:
    """Whether a rival scores nearly as high, or explains a shorter overlap just as well."""
    (best, *rivals), segment_s = finding.trials, finding.tracker.segment_s
    enough = np.clip(best.event_count(segment_s) - 1, 2, 4)
    lead = _LEAD if best.share >= _LEAST_SHARE else _PARTIAL_LEAD
    return finding.score < lead * finding.rival_score or any(
        rival.event_count(segment_s) >= enough and rival.share > 0.9 * best.share
        for rival in rivals
    )


def _one_of_many(finding: Finding) -> bool:
    """Any last pulse fits any first one, so a lone event must be the only one in both signals."""
    tracker, best = finding.tracker, finding.best
    lone = best.event_count(tracker.segment_s) == 1 and best.score < _AMPLE_SCORE
    return lone and tracker.prominence(best) < _LEAST_SHARE


def _precision_s(finding: Finding, match: Match) -> float:
    """Noise places a segment to a small part of its peak's width; one edge, to a sample."""
    plain = finding.score < 30 * len(finding.trials[0].accepted)
    return match.figures["fwhm_ms"] / 1e3 * (0.2 if plain else 0.01)


def _notes(finding: Finding, evidence: Evidence) -> tuple[str, ...]:
    notes = []
    if finding.best.sign < 0:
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


def _global(match: Match, finding: Finding) -> tuple[Match, Evidence, float]:
    """The peak of one correlation of all the segments, and how far off the drift leaves it."""
    tracker, track = finding.tracker, finding.best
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
    figures = {"global_r": float(whole.y[best]), "global_fwhm_ms": 1e3 * decide.width_s(peak)}
    curves = match.curves | {"global": peak}
    match = replace(match, figures=match.figures | figures, curves=curves, notes=notes)
    middle_s = track.device_s.mean(keepdims=True)
    return match, Evidence(middle_s, middle_s + offset_s, np.ones(1)), error_s
