"""From the sections that were found to a clock, or to a refusal that says what was seen."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from samebeat.dsp import spans
from samebeat.dsp.arrays import Floats, runs
from samebeat.dsp.clock import Clock
from samebeat.dsp.progress import Progress, part
from samebeat.dsp.series import Series
from samebeat.dsp.sync.combining import doubted, replaced
from samebeat.dsp.sync.correlogram.comparison import Comparison, Scales
from samebeat.dsp.sync.correlogram.features import Features
from samebeat.dsp.sync.correlogram.ridge import Ridge
from samebeat.dsp.sync.correlogram.sections import SECTION, Section, SectionSearch
from samebeat.dsp.sync.fit import PulseArrival, fit_clock
from samebeat.dsp.sync.guidance import allowed_offsets
from samebeat.dsp.sync.match import Candidate, Curve, Evidence, Guidance, Match, Refusal, Windows
from samebeat.dsp.sync.pins import obeying

_FEWEST_PAIRS = 2  # one block alone may be one coincidence
_CANDIDATE_CHANCE = 1e-3  # a refused peak that is less likely than this is worth a look
_MOST_CANDIDATES = 6


@dataclass(frozen=True, eq=False)
class Task:
    """What a method hands over."""

    method: str
    reference: Features
    other: Features
    scales: Scales
    subject: str
    """What is compared, in the plural, to follow "the"."""
    advice: str
    pin_slack_s: float
    """A pin that is further from the match overrules it."""
    lag_s: float = 0.0
    """How far the two sensors may lie apart for all of the recording."""
    arrival: PulseArrival | None = None
    slow: tuple[Series, Series] | None = None
    """Of the reference and the other: see `Comparison.slow`."""

    @property
    def swapped(self) -> bool:
        """Sections are cut from the shorter recording, so that they lie within the longer."""
        return 2 * self.reference.known_count < self.other.known_count


def match_features(
    task: Task, span_s: tuple[float, float], guidance: Guidance, progress: Progress
) -> Match:
    """The other's clock over `span_s`. It is rough if no section names the very beat or stride."""
    task = replace(task, other=task.other.without(guidance.excluded_s))
    scales, order = task.scales, -1 if task.swapped else 1
    fixed, moving = (task.reference, task.other)[::order]
    comparison = Comparison(
        fixed, moving, scales, task.slow and (task.slow[task.swapped], task.slow[not task.swapped])
    )
    sought = _turned(guidance) if task.swapped else guidance

    slack_s = max(scales.lobe_s, task.pin_slack_s)

    def limits(at_s: float) -> tuple[float, float]:
        ends_s = allowed_offsets(sought, np.array([at_s]), slack_s, scales.max_drift_ppm)
        return float(ends_s[0][0]), float(ends_s[1][0])

    parameters: dict[str, float | str] = {
        "section_s": SECTION * scales.block_s,
        "block_s": scales.block_s,
        "required_chance": scales.max_chance,
        "required_peak_ratio": scales.min_peak_ratio,
    }
    match = Match(task.method, None, parameters=parameters)
    sections = SectionSearch(comparison, limits, part(progress, 0, 0.9)).run()
    if guidance.offset_limits_s:
        advice = "Widen the limits of the search: the offset includes any delay that is not given."
        task = replace(task, advice=f"{advice} {task.advice}")
    if not sections and guidance.offset_limits_s:
        reason = f"the {task.subject} agree nowhere within the limits"
        return replace(match, refusal=Refusal(reason, task.advice))
    if not sections:
        reason = f"the {task.subject} have too little time in common to be compared"
        return replace(match, refusal=Refusal(reason, task.advice))
    ridges = [s.ridge for s in sections if s.ridge and s.ridge.supported.any()]
    match = _described(match, comparison, sections, ridges, order)
    moving_s, offsets_s, weights = _pairs(comparison, ridges)
    if len(moving_s) < _FEWEST_PAIRS:
        return replace(match, refusal=_refusal(task, match))
    device_s, reference_s = (moving_s, moving_s + offsets_s)[::order]
    ascending = np.argsort(device_s)
    evidence = Evidence(device_s[ascending], reference_s[ascending], weights[ascending])
    most_s = 2 * min(ridge.doubt_s for ridge in ridges)
    vague, clear = ([r for r in ridges if (r.doubt_s > most_s) == is_so] for is_so in (True, False))
    others_s = order * np.concatenate([[0.0], *(r.alternatives_s - r.offset_s for r in clear)])
    clock = _fitted(task, evidence, span_s, part(progress, 0.9, 1))
    if vague:  # they show where the clock goes, but vouch for nothing
        vague_s = spans.subtract(*(_held_s(comparison, each, order) for each in (vague, clear)))
        clock = doubted(clock, vague_s, max(ridge.doubt_s for ridge in vague))
    if not len(clock.trusted_s):
        reason = f"the {task.subject} agree, but too loosely to give a clock"
        return replace(match, refusal=Refusal(reason, task.advice))
    bias_s = float(others_s.min()) - task.lag_s, float(others_s.max()) + task.lag_s
    clock, notes = obeying(clock, guidance.pins_s, task.pin_slack_s, task.subject)
    is_rough = len(others_s) > 1
    return replace(
        match, clock=clock, evidence=evidence, notes=notes, bias_s=bias_s, rough=is_rough
    )


def _fitted(
    task: Task, evidence: Evidence, span_s: tuple[float, float], progress: Progress
) -> Clock:
    """The fit takes a few pairs beside a jump for outliers, but a tested section found them."""
    scales = task.scales
    fit = partial(
        fit_clock,
        noise_s=scales.resolution_s / 6,
        delay_sd_s=scales.delay_sd_s,
        arrival=task.arrival,
        least_jump_s=scales.resolution_s,
        bridge_s=SECTION * scales.block_s,
        reach_s=scales.block_s / 2,
    )
    clock, times_s = fit(evidence, span_s, progress=progress), evidence.device_s
    misses_s = evidence.reference_s - clock.to_reference(times_s)
    edges_s = np.r_[clock.device_s[0], (times_s[1:] + times_s[:-1]) / 2, clock.device_s[-1]]
    for first, stop in runs(np.abs(misses_s) > 2 * scales.resolution_s):
        own = slice(first, stop)
        if stop - first >= _FEWEST_PAIRS and np.ptp(misses_s[own]) < scales.resolution_s:
            pairs = Evidence(times_s[own], evidence.reference_s[own], evidence.quality[own])
            clock = replaced(clock, fit(pairs, (edges_s[first], edges_s[stop])))
            # Either jump may be anywhere between two pairs.
            between_s = [times_s[k - 1 : k + 1] for k in (first, stop) if 0 < k < len(times_s)]
            clock = doubted(clock, spans.union(between_s), float(np.abs(misses_s[own]).max()))
    return clock


def _turned(guidance: Guidance) -> Guidance:
    """The same for the reference on the device's clock."""
    low_s, high_s = guidance.offset_limits_s or (-np.inf, np.inf)
    at_s, lowest_s, highest_s = guidance.corridor_s.T
    corridor_s = np.c_[np.maximum.accumulate(at_s + lowest_s), -highest_s, -lowest_s]
    return Guidance(None, (-high_s, -low_s), pins_s=guidance.pins_s[:, ::-1], corridor_s=corridor_s)


def _held_s(comparison: Comparison, ridges: list[Ridge], order: int) -> spans.Spans:
    """In the device's time, from each ridge's first supported block to its last."""
    half_s, rows = comparison.scales.block_s / 2, []
    for ridge in ridges:
        ends_s = comparison.middles_s(ridge.blocks)[ridge.supported][[0, -1]] + [-half_s, half_s]
        rows.append(ends_s + ridge.offset_s * (order < 0))
    return spans.union(rows)


def _pairs(comparison: Comparison, ridges: list[Ridge]) -> tuple[Floats, Floats, Floats]:
    """Time, offset and weight of each block that sections support and do not disagree on."""
    count = comparison.blocks
    low_s, high_s = np.full(count, np.inf), np.full(count, -np.inf)
    sums = np.zeros((3, count))
    for ridge in ridges:
        held = ridge.held
        offsets_s = ridge.offsets_s[ridge.supported]
        low_s[held], high_s[held] = (
            np.fmin(low_s[held], offsets_s),
            np.fmax(high_s[held], offsets_s),
        )
        # The error of a peak's place falls as its height, until the delay's own changes take over.
        weights = np.clip(ridge.strength[ridge.supported] / 4, 0.1, 1) ** 2
        sums[:, held] += np.array([np.ones(len(held)), weights, weights * offsets_s])
    kept = (sums[0] > 0) & (high_s - low_s < comparison.scales.resolution_s)
    counts, weights, offsets_s = sums[:, kept]
    return comparison.middles_s(range(count))[kept], offsets_s / weights, weights / counts


def _described(
    match: Match, comparison: Comparison, sections: list[Section], ridges: list[Ridge], order: int
) -> Match:
    """With each section as a window, the best one's curve, and what else might fit."""
    half_s = comparison.scales.block_s / 2
    offsets_s = np.array([(section.ridge or section.peak).offset_s for section in sections])
    edges_s = np.array([comparison.middles_s(s.blocks)[[0, -1]] for s in sections])
    edges_s += [-half_s, half_s] + offsets_s[:, None] * (order < 0)
    scores = -np.log10(np.maximum([section.peak.chance for section in sections], 1e-99))
    accepted = np.array([section.ridge in ridges for section in sections])
    at = np.argsort(edges_s[:, 0])
    windows = Windows(
        edges_s[at, 0], edges_s[at, 1], order * offsets_s[at], scores[at], accepted[at]
    )
    ranked = np.lexsort((-scores, ~accepted))
    best, at_s = sections[ranked[0]], float(edges_s[ranked[0]].mean())
    if best.ridge or len(best.peak.ties_s):
        others_s = best.ridge.alternatives_s if best.ridge else best.peak.ties_s
        near_s = order * np.r_[offsets_s[ranked[0]], others_s]
        found = [Candidate(at_s, at_s + s, 0.0, scores[ranked[0]]) for s in near_s.tolist()]
    else:
        likely = [k for k in ranked if sections[k].peak.chance < _CANDIDATE_CHANCE]
        apart = np.abs(offsets_s[likely, None] - offsets_s[likely]) > comparison.scales.lobe_s
        likely = [k for index, k in enumerate(likely) if apart[index, :index].all()]
        middles_s = edges_s.mean(axis=1)
        found = [
            Candidate(middles_s[k], middles_s[k] + order * offsets_s[k], 0.0, scores[k])
            for k in likely
        ]
    peak = best.peak
    figures = {
        "peak_score": peak.score,
        "runner_up_score": peak.runner_up,
        "chance_score": peak.level,
        "chance": peak.chance,
        "sections": float(len(sections)),
        "accepted_sections": float(accepted.sum()),
    }
    curves = {
        key: Curve(order * scores.times_s[::order], scores.values[::order].astype(float))
        for key, scores in (("score", peak.overview), ("score_near", peak.close_up))
    }
    candidates = tuple(found[:_MOST_CANDIDATES])
    return replace(match, windows=windows, candidates=candidates, figures=figures, curves=curves)


def _refusal(task: Task, match: Match) -> Refusal:
    ratio = match.figures["peak_score"] / match.figures["runner_up_score"]
    if not match.candidates:
        return Refusal(f"the {task.subject} agree at no offset better than chance", task.advice)
    if len(match.candidates) > 1 and ratio < task.scales.min_peak_ratio:
        reason = f"the {task.subject} agree about equally well at several offsets"
    else:
        reason = (
            f"the {task.subject} agree at one offset {ratio:.1f} times as well as at the next "
            "best, which does not rule out chance"
        )
    return Refusal(reason, f"Accept a candidate if you know it to be right. {task.advice}")
