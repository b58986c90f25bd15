"""One result from what several methods found."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from samebeat.app.alignment import bounds, delays, guided, placement
from samebeat.app.alignment.methods import METHODS, DevicePair
from samebeat.app.alignment.methods.method import SIGNAL
from samebeat.app.alignment.methods.pins import PINS
from samebeat.app.core.wording import duration, listed
from samebeat.app.model.labels import PULSE_FIDUCIALS
from samebeat.dsp import spans
from samebeat.dsp.arrays import Floats, runs
from samebeat.dsp.clock import Clock
from samebeat.dsp.sync.combining import filled, trusted_times_s
from samebeat.dsp.sync.match import Candidate, Match, Refusal

_LISTED_CANDIDATES = 6  # as many as fit on a line
_ALL = 0.95  # of the shared time; the rest is mostly what no method vouches for at the two ends
_STREAM_LAG_S = 0.2  # a packet's length: two sensors of one device may be stamped so far apart
_WIDEST_FILL_S = 0.15  # of the band: half of the shortest RR interval, so the very beat is named
_MOSTLY = 0.5  # of the time that both trust
_ROOM = 1.1  # an offered tolerance is this much wider than the typical bounds, which vary


@dataclass(frozen=True, eq=False)
class Findings:
    pair: DevicePair
    matches: list[Match]
    """In the order of the methods' ranks."""

    def bounds(self, match: Match) -> bounds.Bounds:
        return bounds.of_match(self.pair.project, match, self.pair.device, self.pair.against)

    @cached_property
    def firm(self) -> list[Match]:
        """Those that name the very beat or movement. The first fixes the constant best."""
        firm = (m for m in self.matches if m.is_trusted and not m.rough and m.method != PINS.name)
        return sorted(firm, key=lambda match: round(float(np.ptp(self.bounds(match).bias_s)), 3))

    @property
    def shared_s(self) -> spans.Spans:
        """When both recorded, in the device's time, going by the best firm match."""
        project, clock = self.pair.project, self.bounds(self.firm[0]).clock
        theirs_s = spans.union(clock.to_device(project.recorded_s(self.pair.against)))
        return spans.intersection(project.recorded_s(self.pair.device), theirs_s)

    @property
    def cover_all(self) -> bool:
        if not self.firm:
            return False
        trusted_s = spans.union(*(self.bounds(match).clock.trusted_s for match in self.firm))
        covered_s = spans.total(spans.intersection(self.shared_s, trusted_s))
        return covered_s > 0 and covered_s >= _ALL * spans.total(self.shared_s)

    def excess_s(self, first: Match, second: Match, times_s: Floats) -> Floats:
        """How far the second's bounds lie after the first's, or before them; 0 where they meet."""
        (early_s, late_s), (low_s, high_s) = (self.bounds(m).at(times_s) for m in (first, second))
        return np.asarray(np.maximum(low_s - late_s, 0) - np.maximum(early_s - high_s, 0))

    def conflict(self, first: Match, second: Match, everywhere: bool = False) -> bool:
        """Whether they mostly disagree where both are trusted, or else wherever the second is."""
        trusted_s = _both_trusted_s(first, second)
        if everywhere and not len(trusted_s):
            trusted_s = self.bounds(second).clock.trusted_s
        excess_s = self.excess_s(first, second, trusted_times_s(trusted_s))
        return bool(np.sum(np.abs(excess_s) > _STREAM_LAG_S) > _MOSTLY * len(excess_s))


def combined(pair: DevicePair, matches: list[Match]) -> Match:
    """The match that fixes the constant best, carried on by the others; or why there is none."""
    findings = Findings(pair, matches)
    if firm := findings.firm:
        shown, result = firm[0], _joined(findings)
    else:
        shown, result = _without_firm(findings)
    if len(matches) == 1:
        return result
    also = _also_tried(pair, [m for m in matches if m.method != shown.method and m.refusal])
    return replace(result, notes=(*result.notes, *also), parts=tuple(matches))


def _without_firm(findings: Findings) -> tuple[Match, Match]:
    """The narrowest rough match or else the pins' place, and what becomes of it."""
    pair, matches = findings.pair, findings.matches
    rough = [match for match in matches if match.rough and match.is_trusted]
    placed = [match for match in matches if match.clock and match not in rough]
    if not rough:
        shown = (placed or matches)[0]
        return shown, shown
    best = min(rough, key=lambda match: np.ptp(findings.bounds(match).typical_s or (0, np.inf)))
    assert best.clock
    if not len(pair.search.guidance.pins_s):
        offered = _if_tolerated(findings, best)
        return (placed[0], placed[0]) if placed and not offered.clock else (best, offered)
    basis, moved = METHODS[best.method].basis, _moved_to_pins(pair, best)
    if (misses_s := np.abs(guided.pin_misses_s(pair, best))).any():
        note = (
            f"A pin is {duration(misses_s.max())} from the place found by {basis}. The clock "
            "follows the pin, and is not trusted."
        )
        shown = next((match for match in placed if match.method == PINS.name), moved)
        return shown, _untrusted(shown, note)
    offered = _if_tolerated(findings, moved)
    if not offered.refusal:
        return best, offered
    note = f"The pins agree with the match, but {offered.refusal.reason}. {offered.refusal.advice}"
    return best, _untrusted(moved, note)


def _moved_to_pins(pair: DevicePair, match: Match) -> Match:
    """A pin chooses a place within the bounds, which stay where the evidence put them."""
    assert match.clock
    by_s = float(np.median(guided.pin_errors_s(pair, match)))
    bias_s = match.bias_s[0] - by_s, match.bias_s[1] - by_s
    return replace(match, clock=match.clock.shifted(by_s), bias_s=bias_s)


def _untrusted(match: Match, note: str) -> Match:
    assert match.clock
    clock = replace(match.clock, trusted_s=spans.no_spans())
    return replace(match, clock=clock, notes=(*match.notes, note))


def _both_trusted_s(first: Match, second: Match) -> spans.Spans:
    assert first.clock and second.clock
    return spans.intersection(first.clock.trusted_s, second.clock.trusted_s)


def _joined(findings: Findings) -> Match:
    first, *others = findings.firm
    for second in others:
        if findings.conflict(first, second):
            return _contradiction(findings, first, second)
    result, doubted_s, helped = first, spans.no_spans(), []
    for second in others:
        assert result.clock
        before_s = spans.total(result.clock.trusted_s)
        clock = _carried_on(findings, result.clock, first, second)
        if spans.total(clock.trusted_s) > before_s and second.method != first.method:
            helped.append(METHODS[second.method].basis)
        result, apart_s = _allowing_for(findings, replace(result, clock=clock), first, second)
        doubted_s = spans.union(doubted_s, apart_s)
    assert result.clock
    notes = (
        [f"Elsewhere the clock follows {listed(list(dict.fromkeys(helped)))}."] if helped else []
    )
    if len(doubted_s):
        notes.append(
            f"For {duration(spans.total(doubted_s))}, two kinds of evidence contradict each other. "
            "Neither is trusted there."
        )
    clock = replace(result.clock, trusted_s=spans.subtract(result.clock.trusted_s, doubted_s))
    figures = result.figures | dict(_arrival(findings))
    return replace(result, clock=clock, notes=(*result.notes, *notes), figures=figures)


def _carried_on(findings: Findings, clock: Clock, first: Match, second: Match) -> Clock:
    """`clock` is in the first's terms: its matched points coincide."""
    assert first.clock and second.clock
    own, other = findings.bounds(first), findings.bounds(second)
    moved = other.clock.shifted(first.clock.offset_s - own.clock.offset_s)
    apart_s = other.bias_s[0] - own.bias_s[1], other.bias_s[1] - own.bias_s[0]
    return filled(clock, moved, apart_s, _WIDEST_FILL_S)


def _allowing_for(
    findings: Findings, result: Match, first: Match, second: Match
) -> tuple[Match, spans.Spans]:
    """With bounds that reach the second's, and the stretches in which the two are too far apart."""
    both_s = _both_trusted_s(first, second)
    if not len(both_s):
        return result, both_s
    assert first.clock and second.clock
    knots_s = np.r_[first.clock.device_s, second.clock.device_s, trusted_times_s(both_s)]
    times_s = np.union1d(knots_s[spans.contains(both_s, knots_s)], both_s)
    edges_s = np.r_[times_s[0], times_s, times_s[-1]]
    apart = runs(np.abs(findings.excess_s(first, second, times_s)) > _STREAM_LAG_S)
    apart_s = spans.intersection(spans.union(edges_s[apart + np.array([0, 1])]), both_s)
    usual_s = float(np.median(findings.excess_s(first, second, trusted_times_s(both_s))))
    low_s, high_s = result.bias_s
    bias_s = min(low_s, first.bias_s[0] + usual_s), max(high_s, first.bias_s[1] + usual_s)
    return replace(result, bias_s=bias_s), apart_s


def _arrival(findings: Findings) -> Iterator[tuple[str, float]]:
    """Evidence without delay, less heartbeats that join an R peak to a pulse."""
    pair, sides = findings.pair, dict[int | None, Match]()
    for match in findings.firm:
        points = delays.points(pair.project, pair.device, pair.against, match.method)
        own, theirs = (point in PULSE_FIDUCIALS for _, point in points)
        sides.setdefault(None if points[0][1] == SIGNAL else own - theirs, match)
    sign = next((sign for sign in (1, -1) if sign in sides), 0)
    if sign and None in sides:
        instant, pulses = sides[None], sides[sign]
        assert instant.clock and pulses.clock
        times_s = trusted_times_s(_both_trusted_s(instant, pulses))
        if not len(times_s):  # then where the two's bands together are narrowest
            times_s = trusted_times_s(spans.union(instant.clock.trusted_s, pulses.clock.trusted_s))
            bands_s = instant.clock.uncertainty_at(times_s) + pulses.clock.uncertainty_at(times_s)
            times_s = times_s[[np.argmin(bands_s)]]
        later_s = instant.clock.to_reference(times_s) - pulses.clock.to_reference(times_s)
        band_s = np.hypot(*(m.clock.uncertainty_at(times_s) for m in (instant, pulses) if m.clock))
        yield "pulse_arrival_s", sign * float(np.median(later_s))
        yield "pulse_arrival_doubt_s", float(np.median(band_s) + np.ptp(instant.bias_s) / 2)


def _contradiction(findings: Findings, first: Match, second: Match) -> Match:
    assert first.clock
    times_s = trusted_times_s(_both_trusted_s(first, second))
    at_s = float(times_s[len(times_s) // 2])
    own_s, other_s = (float(findings.bounds(m).clock.to_reference(at_s)) for m in (first, second))
    bases = [METHODS[match.method].basis for match in (first, second)]
    refusal = Refusal(
        f"{listed(bases)} contradict each other, by {duration(abs(own_s - other_s))}",
        "The channels of one of the files may not share a clock. If you know which evidence is "
        "right, choose its method.",
    )
    here_s = float(first.clock.to_reference(at_s))
    candidates = tuple(Candidate(at_s, here_s + s - own_s, 0.0, 1.0) for s in (own_s, other_s))
    return replace(first, clock=None, refusal=refusal, candidates=candidates, notes=())


def _if_tolerated(findings: Findings, match: Match) -> Match:
    """A rough match, trusted where its bounds are within the tolerance; or the offer of it."""
    assert match.clock
    found, tolerance_s = findings.bounds(match), findings.pair.search.tolerance_s
    width_s = float(np.ptp(found.typical_s or (0, np.inf)))
    trusted_s = spans.subtract(match.clock.trusted_s, found.wider_than_s(tolerance_s))
    if width_s <= tolerance_s and len(trusted_s):
        return replace(match, clock=replace(match.clock, trusted_s=trusted_s))
    enough_s = _rounded_up(_ROOM * width_s)
    reason = (
        f"{METHODS[match.method].basis} can place it only within a span of {duration(width_s)}"
        + f", and the tolerance is {duration(tolerance_s)}" * (tolerance_s > 0)
    )
    advice = f"If that is good enough, set a tolerance of {enough_s:g} s."
    at_s = float(np.median(match.evidence.device_s))
    best = Candidate(at_s, float(match.clock.to_reference(at_s)), match.clock.drift_ppm, 1.0)
    refusal = Refusal(reason, advice, enough_s)
    return replace(match, clock=None, refusal=refusal, candidates=(best, *match.candidates[1:]))


def _rounded_up(value: float) -> float:
    """To two digits."""
    unit = 10.0 ** (np.floor(np.log10(value)) - 1)
    return float(f"{np.ceil(value / unit) * unit:.2g}")


def _also_tried(pair: DevicePair, refused: list[Match]) -> Iterator[str]:
    for match in {match.method: match for match in reversed(refused)}.values():
        assert match.refusal
        note = (
            f"There is no match by {METHODS[match.method].basis}, because {match.refusal.reason}."
        )
        offsets_s = placement.candidate_offsets_s(pair.project, match, pair.device, pair.against)
        yield f"{note} {candidates_sentence(offsets_s)}".strip()


def candidates_sentence(offsets_s: Sequence[float]) -> str:
    offsets = ", ".join(f"{offset_s:+.3f}" for offset_s in offsets_s[:_LISTED_CANDIDATES])
    return f"Its candidates lie at offsets of {offsets} s." if offsets else ""
