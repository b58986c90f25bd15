"""From two trains of beats to a clock or a refusal."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from samebeat.dsp import spans
from samebeat.dsp.arrays import Floats, nearest_index
from samebeat.dsp.clock import Clock
from samebeat.dsp.intervals import BeatTrain
from samebeat.dsp.progress import Progress, part, silent
from samebeat.dsp.sync.fit import fit_clock
from samebeat.dsp.sync.heartbeats import pins, refusals, report
from samebeat.dsp.sync.heartbeats.lock import Pair
from samebeat.dsp.sync.heartbeats.pairs import paired_beats
from samebeat.dsp.sync.heartbeats.rhythm import Rhythm
from samebeat.dsp.sync.heartbeats.search import Survey
from samebeat.dsp.sync.heartbeats.twins import on_one_line
from samebeat.dsp.sync.match import Evidence, Guidance, Match, Refusal

METHOD = "pulsync"
_UNGUIDED = Guidance()
_LEAST_JUMP_S = 0.03  # a change of the QRS complex's shape can move its time by less
_FEWEST_PAIRS = 5
_REACH_S = 2.0  # past the last beat, a jump could not have been seen
_ASTRAY_S = 0.08
_MOST_UNPROVEN = 40  # regular beats in a row without a pair; more may hide two jumps that cancel


def match_heartbeats(
    reference: BeatTrain,
    other: BeatTrain,
    span_s: tuple[float, float],
    guidance: Guidance = _UNGUIDED,
    progress: Progress = silent,
) -> Match:
    """Find the beats that both devices saw, and the clock that they imply over `span_s`."""
    other = _without(other, guidance.excluded_s)
    pins_s = guidance.pins_s[np.unique(guidance.pins_s[:, 0], return_index=True)[1]]
    match = Match(METHOD, None, parameters=report.parameters(guidance))
    fewest = min(len(reference.times_s), len(other.times_s))
    if fewest < refusals.FEWEST_BEATS:
        refusal = refusals.too_little_overlap(f"one device has {fewest} usable beats")
        return _unmatched(match, refusal, pins_s, span_s)

    roles = _Roles.of(reference, other)
    survey = _surveyed(roles, guidance, pins_s, part(progress, 0, 0.8))
    match = replace(
        match,
        windows=report.windows(survey, roles.swapped),
        candidates=report.candidates(survey, roles.swapped),
    )
    evidence = _evidence(survey, roles.swapped)
    if len(evidence.device_s) < _FEWEST_PAIRS:
        return _unmatched(match, _refusal(survey, roles, guidance), pins_s, span_s)

    clock, notes = _fitted(evidence, roles, span_s, part(progress, 0.8, 1))
    match = replace(match, clock=clock, evidence=evidence, notes=notes)
    return report.described(_obeying(match, clock, pins_s, roles), survey, guidance)


@dataclass(frozen=True)
class _Roles:
    """Windows of the moving device are sought in the fixed one, so a short one has to move."""

    reference: Rhythm
    other: Rhythm
    pair: Pair
    swapped: bool

    @classmethod
    def of(cls, reference: BeatTrain, other: BeatTrain) -> "_Roles":
        first, second = Rhythm(reference), Rhythm(other)
        swapped = 3 * len(reference.times_s) < len(other.times_s)
        return cls(first, second, Pair(second, first) if swapped else Pair(first, second), swapped)


def _without(beats: BeatTrain, excluded_s: Floats) -> BeatTrain:
    excluded_s = spans.union(excluded_s)
    kept_s = beats.times_s[~spans.contains(excluded_s, beats.times_s)]
    return BeatTrain(kept_s, spans.union(beats.breaks_s, excluded_s), beats.pulse)


def _surveyed(roles: _Roles, guidance: Guidance, pins_s: Floats, progress: Progress) -> Survey:
    sign = -1 if roles.swapped else 1
    low_s, high_s = sorted(sign * s for s in guidance.offset_limits_s or (-np.inf, np.inf))
    survey = Survey(roles.pair, (low_s, high_s), progress)
    for moving_s, fixed_s in pins_s[:, ::sign]:
        pins.follow_pin(survey, moving_s, fixed_s)
    if not survey.tracks:
        stated_s = guidance.stated_offset_s
        survey.find_foothold(None if stated_s is None else sign * stated_s)
    if survey.tracks:
        survey.fill_holes()
    return survey


def _evidence(survey: Survey, swapped: bool) -> Evidence:
    pairs = paired_beats(survey.pair, survey.tracks, survey.doubted)
    if not len(pairs.moving_s):
        return Evidence()
    quality = np.minimum(np.median(pairs.scatter_s) / pairs.scatter_s, 1) ** 2
    device_s, reference_s = (pairs.moving_s, pairs.fixed_s)[:: -1 if swapped else 1]
    order = np.argsort(device_s, kind="stable")
    return Evidence(device_s[order], reference_s[order], quality[order])


def _refusal(survey: Survey, roles: _Roles, guidance: Guidance) -> Refusal:
    if not survey.verdicts and not survey.tracks:
        return refusals.too_little_overlap("within the limits the recordings do not meet")
    names = ("the device", "the reference") if roles.swapped else ("the reference", "the device")
    limited = guidance.offset_limits_s is not None
    return refusals.explain(survey.pair, report.contenders(survey), names, limited)


def _unmatched(
    match: Match, refusal: Refusal, pins_s: Floats, span_s: tuple[float, float]
) -> Match:
    if not len(pins_s):
        return replace(match, refusal=refusal)
    return replace(
        match,
        clock=replace(pins.clock_of_pins(pins_s, span_s), trusted_s=spans.no_spans()),
        evidence=Evidence.of_pins(pins_s),
        figures={"paired_beats": 0.0, "error_sd_ms": np.nan},
        notes=("The heartbeats do not confirm this alignment: it rests on the pins alone.",),
    )


def _fitted(
    evidence: Evidence, roles: _Roles, span_s: tuple[float, float], progress: Progress
) -> tuple[Clock, tuple[str, ...]]:
    pulse = roles.pair.pulse
    fit = partial(
        fit_clock, span_s=span_s, pulse=pulse, least_jump_s=_LEAST_JUMP_S, reach_s=_REACH_S
    )
    clock = fit(evidence, progress=part(progress, 0, 0.7))
    clock = _without_unpaired_stretches(clock, evidence, roles)
    single = None if pulse else on_one_line(roles.reference, roles.other, clock)
    if single is None:
        return clock, ()
    steadier = fit(single, progress=part(progress, 0.7, 1))
    steadier = _without_unpaired_stretches(steadier, evidence, roles)
    lost = spans.total(steadier.trusted_s) < 0.8 * spans.total(clock.trusted_s)
    looser = _scatter_s(single, steadier) > 1.2 * _scatter_s(evidence, clock)
    if lost or looser or len(steadier.jumps) > len(clock.jumps):
        return clock, ()
    note = "The labels flip between two points of the beat. The clock follows the commoner one."
    return steadier, (note,)


def _scatter_s(evidence: Evidence, clock: Clock) -> float:
    return float(np.mean(np.abs(evidence.reference_s - clock.to_reference(evidence.device_s))))


def _without_unpaired_stretches(clock: Clock, evidence: Evidence, roles: _Roles) -> Clock:
    """No trust in a gap of the evidence whose beats speak against the clock, or end it."""
    edges_s = np.r_[-np.inf, evidence.device_s, np.inf]
    gaps_s = np.c_[edges_s[:-1], edges_s[1:]]
    reference, other = roles.reference, roles.other
    moved_s = clock.to_reference(other.times_s)
    partners = nearest_index(reference.times_s, moved_s)
    unpaired = ~np.isin(other.times_s, edges_s) & reference.recorded(moved_s)
    astray = np.abs(reference.times_s[partners] - moved_s) > _ASTRAY_S
    sound = unpaired & other.plausible & reference.plausible[partners]
    gap = np.searchsorted(edges_s, other.times_s) - 1
    failed, regular, missing = (
        np.bincount(gap[beats], minlength=len(gaps_s))
        for beats in (unpaired, sound, sound & astray)
    )
    unbridged = spans.overlaps(spans.complement(clock.trusted_s), gaps_s[:, 0], gaps_s[:, 1])
    against = (missing >= 4) & (missing > 0.4 * failed)
    unproven = regular > _MOST_UNPROVEN
    doubted_s = spans.union(gaps_s[((failed >= 4) & unbridged) | against | unproven])
    return replace(clock, trusted_s=spans.subtract(clock.trusted_s, doubted_s))


def _obeying(match: Match, clock: Clock, pins_s: Floats, roles: _Roles) -> Match:
    """The match, moved through every pin that names other beats than the search paired."""
    misses_s = pins_s[:, 1] - clock.to_reference(pins_s[:, 0])
    slack_s = pins.SLACK * np.interp(pins_s[:, 0], roles.other.times_s, roles.other.usual_s)
    misses_s[np.abs(misses_s) < slack_s] = 0
    if not misses_s.any():
        return match
    worst = int(np.argmax(np.abs(misses_s)))
    note = (
        f"The pin at {pins_s[worst, 0]:.1f} s is {abs(misses_s[worst]):.2f} s from where the "
        "heartbeats fit. The clock follows the pin, and is not trusted where that moved it."
    )
    return replace(
        match, clock=pins.bent_through(clock, pins_s[:, 0], misses_s), notes=(*match.notes, note)
    )
