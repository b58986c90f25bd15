"""From two trains of beats to a clock or a refusal."""

from dataclasses import replace
from functools import partial

import numpy as np

from samebeat.dsp import spans
from samebeat.dsp.arrays import Floats, nearest_index
from samebeat.dsp.clock import Clock
from samebeat.dsp.intervals import BeatTrain
from samebeat.dsp.progress import Progress, part, silent
from samebeat.dsp.sync.fit import PULSE_DELAY_SD_S, PulseArrival, fit_clock
from samebeat.dsp.sync.heartbeats import pins, refusals, report, units
from samebeat.dsp.sync.heartbeats.blocks import MIN_BEATS, Limits, TrainPair
from samebeat.dsp.sync.heartbeats.label_flips import on_one_line
from samebeat.dsp.sync.heartbeats.pairs import SAME_OFFSET_S, paired_beats
from samebeat.dsp.sync.heartbeats.remnants import with_remnants
from samebeat.dsp.sync.heartbeats.rhythm import RRModel
from samebeat.dsp.sync.heartbeats.search import TrackSearch
from samebeat.dsp.sync.match import Evidence, Guidance, Match, Refusal
from samebeat.dsp.sync.pins import clock_of_pins, obeying

METHOD = "pulsync"
_UNGUIDED = Guidance()
_SWAP_RATIO = 3  # a reference with under a third of the beats moves, or the windows may miss it
_MIN_PAIRS = 5  # a line through fewer leaves too little to tell its noise or an outlier by
_MIN_JUMP_S = 0.03  # a change of the QRS complex's shape can move its time by less
_REACH_S = 2.0  # of trust beyond the pairs: about two beats, within which no jump could be seen
_MIN_UNPAIRED = 4  # beats in a row; a detector's errors often leave fewer without a pair
_MAX_OFF_SHARE = 0.4  # of those; false beats are mostly implausible, so this many show a jump
_MAX_UNPAIRED = 40  # plausible beats in a row without a pair; more may hide two jumps that cancel
_MAX_MEAN_ERROR_S = 0.05  # twice what pulse arrival varies by; the fit then took jumps for a drift
_MIN_TRUST_KEPT, _MAX_ERROR_RATIO = 0.8, 1.2
"""Leaving out flipped labels should cost neither trust nor precision; a fifth allows for noise."""
_UNCONFIRMED = (
    "A pin chose which beats belong together, and the beats gave the rest. They do not rule out "
    "the neighbouring beats or chance, so the clock is not trusted. If you are sure of the pin, "
    "choose the method that uses pinned moments only."
)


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
    if fewest < MIN_BEATS:
        refusal = refusals.too_little_overlap(
            f"one device has {fewest} usable beat{'s' * (fewest != 1)}"
        )
        return _unmatched(match, refusal, pins_s, span_s)

    swapped = _SWAP_RATIO * len(reference.times_s) < len(other.times_s)
    fixed, moving = (other, reference) if swapped else (reference, other)
    pair = TrainPair(RRModel(fixed), RRModel(moving), swapped)
    search = _searched(pair, guidance, pins_s, part(progress, 0, 0.8))
    match = replace(match, windows=report.windows(search), candidates=report.candidates(search))
    evidence = paired_beats(pair, search.tracks, search.shifted)
    confirmed = len(evidence.device_s) >= _MIN_PAIRS
    if not confirmed:
        evidence = pins.unconfirmed_pairs(search, pins_s[:, :: -1 if swapped else 1])
    if len(evidence.device_s) < _MIN_PAIRS:
        refusal = refusals.explain(search, guidance.offset_limits_s is not None)
        return _unmatched(match, refusal, pins_s, span_s)

    fuller = with_remnants(search, evidence) if confirmed else evidence
    clock, notes = _fitted(pair, fuller, span_s, part(progress, 0.8, 0.95))
    if fuller is evidence or _mean_error_s(fuller, clock) < _MAX_MEAN_ERROR_S:
        evidence = fuller
    else:
        clock, notes = _fitted(pair, evidence, span_s, part(progress, 0.95, 1))
    if confirmed:
        notes = (*units.notes(clock.drift_ppm), *notes)
    else:
        clock, notes = replace(clock, trusted_s=spans.no_spans()), (*notes, _UNCONFIRMED)
    slack_s = pins.slack_s(pins_s, pair.reference_and_device[1])
    clock, pin_notes = obeying(clock, pins_s, slack_s, "heartbeats")
    match = replace(match, clock=clock, evidence=evidence, notes=notes + pin_notes)
    return report.described(match, search, guidance)


def _without(beats: BeatTrain, excluded_s: Floats) -> BeatTrain:
    excluded_s = spans.union(excluded_s)
    kept_s = beats.times_s[~spans.contains(excluded_s, beats.times_s)]
    return replace(beats, times_s=kept_s, breaks_s=spans.union(beats.breaks_s, excluded_s))


def _searched(pair: TrainPair, given: Guidance, pins_s: Floats, progress: Progress) -> TrackSearch:
    sign, stated_s = -1 if pair.swapped else 1, given.stated_offset_s
    low_s, high_s = sorted(sign * s for s in given.offset_limits_s or (-np.inf, np.inf))
    search = TrackSearch(pair, (low_s, high_s), progress)
    for moving_s, fixed_s in pins_s[:, ::sign]:
        pins.search_near(search, moving_s, fixed_s)
    if not search.tracks:
        search.find_first_track(None if stated_s is None else sign * stated_s)
    search.fill_gaps()
    return search


def _unmatched(match: Match, refusal: Refusal, pins_s: Floats, span_s: Limits) -> Match:
    if not len(pins_s):
        return replace(match, refusal=refusal)
    return replace(
        match,
        clock=replace(clock_of_pins(pins_s, span_s), trusted_s=spans.no_spans()),
        evidence=Evidence.of_pins(pins_s),
        figures={"paired_beats": 0.0, "error_sd_ms": np.nan},
        notes=("The heartbeats do not confirm this alignment: it rests on the pins alone.",),
    )


def _fitted(
    pair: TrainPair, evidence: Evidence, span_s: Limits, progress: Progress
) -> tuple[Clock, tuple[str, ...]]:
    """The clock and its notes. It follows one line of flipping labels if that is no worse."""
    arrival = PulseArrival.between(*(side.beats for side in pair.reference_and_device))

    def fit(pairs: Evidence, step: Progress) -> Clock:
        fitter = partial(
            fit_clock, arrival=arrival, least_jump_s=_MIN_JUMP_S, reach_s=_REACH_S, progress=step
        )
        return _without_unpaired_stretches(
            pair, fitter(pairs, span_s, delay_sd_s=PULSE_DELAY_SD_S * pair.pulse), evidence
        )

    clock = fit(evidence, part(progress, 0, 0.7))
    if pair.pulse or (single := on_one_line(*pair.reference_and_device, clock)) is None:
        return clock, ()
    refit = fit(single, part(progress, 0.7, 1))
    less_trust = spans.total(refit.trusted_s) < _MIN_TRUST_KEPT * spans.total(clock.trusted_s)
    less_precise = _mean_error_s(single, refit) > _MAX_ERROR_RATIO * _mean_error_s(evidence, clock)
    if less_trust or less_precise or len(refit.jumps) > len(clock.jumps):
        return clock, ()
    note = "The labels flip between two points of the beat. The clock follows the commoner one."
    return refit, (note,)


def _mean_error_s(evidence: Evidence, clock: Clock) -> float:
    return float(np.mean(np.abs(evidence.reference_s - clock.to_reference(evidence.device_s))))


def _without_unpaired_stretches(pair: TrainPair, clock: Clock, evidence: Evidence) -> Clock:
    """No trust in a gap of the evidence whose beats speak against the clock, or end it."""
    edges_s = np.r_[-np.inf, evidence.device_s, np.inf]
    gaps_s = np.c_[edges_s[:-1], edges_s[1:]]
    reference, other = pair.reference_and_device
    moved_s = clock.to_reference(other.times_s)
    partners = nearest_index(reference.times_s, moved_s)
    is_unpaired = ~np.isin(other.times_s, edges_s) & reference.recorded(moved_s)
    is_plausible = is_unpaired & other.plausible & reference.plausible[partners]
    is_off = is_plausible & (np.abs(reference.times_s[partners] - moved_s) > SAME_OFFSET_S)
    gap = np.searchsorted(edges_s, other.times_s) - 1
    unpaired, plausible, off = (
        np.bincount(gap[beats], minlength=len(gaps_s))
        for beats in (is_unpaired, is_plausible, is_off)
    )
    unbridged = spans.overlaps(spans.complement(clock.trusted_s), gaps_s[:, 0], gaps_s[:, 1])
    contradicted = (off >= _MIN_UNPAIRED) & (off > _MAX_OFF_SHARE * unpaired)
    doubted = ((unpaired >= _MIN_UNPAIRED) & unbridged) | contradicted | (plausible > _MAX_UNPAIRED)
    return replace(clock, trusted_s=spans.subtract(clock.trusted_s, spans.union(gaps_s[doubted])))
