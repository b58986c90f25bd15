"""Running the method that was asked for, or all that two devices allow."""

from dataclasses import replace

import numpy as np

from samebeat.app.alignment import delays, guided
from samebeat.app.alignment.combining import Findings, combined
from samebeat.app.alignment.methods import AUTO, METHODS, DevicePair, Method
from samebeat.app.alignment.methods.beacon import IBSYNC
from samebeat.app.alignment.methods.heartbeats import HEARTBEATS
from samebeat.app.alignment.methods.motion import MOTION
from samebeat.app.alignment.methods.noise import NOISE
from samebeat.app.alignment.methods.pins import PINS
from samebeat.app.alignment.methods.rate import HEART_RATE
from samebeat.app.core.scratch_files import scratch_on_disk
from samebeat.app.model.records import BEACON
from samebeat.dsp import spans
from samebeat.dsp.progress import Progress, part, step
from samebeat.dsp.sync.match import Match, Refusal
from samebeat.dsp.sync.motion import LIMB_LAG_S

_WORTH_NARROWING_S = 2 * LIMB_LAG_S  # movement narrows only bounds that are wider
_SPOT_CHECK_S = 180.0  # one section of movement, sought this far to either side
_SLACK_S = 0.05  # the settled method's own error
_BLIND_ADVICE = "Nothing is detected in blind mode. Place labels, or turn it off."


def match(pair: DevicePair, progress: Progress) -> Match:
    """One clock from what the chosen method finds, or with `auto` from all the evidence."""
    if pair.against == BEACON and pair.search.method != PINS.name:
        return combined(pair, _run(IBSYNC, pair, progress))
    if pair.search.method != AUTO:
        return combined(pair, _run(METHODS[pair.search.method], pair, progress))
    ranked = sorted((m.rank, m.name) for m in METHODS.values() if m.rank is not None)
    usable = [METHODS[name] for _, name in ranked if METHODS[name].suits(pair)]
    if not usable:
        return _nothing_shared(pair, progress)
    found: dict[Method, list[Match]] = {}
    for index, method in enumerate(usable):
        if needed := _as_needed(method, pair, Findings(pair, _all_of(found))):
            found[method] = _run(method, needed, step(part(progress, 0, 0.8), index, len(usable)))
    for index, (method, matches) in enumerate(list(found.items())):
        others = Findings(pair, [m for m in _all_of(found) if m.method != method.name])
        if settled := _settled(method, matches, others):
            again = _run(method, settled, step(part(progress, 0.8, 1), index, len(found)))
            found[method] = _after_settling(method, matches, again, others)
    return combined(pair, _all_of(found))


def _all_of(found: dict[Method, list[Match]]) -> list[Match]:
    return [each for matches in found.values() for each in matches]


def _as_needed(method: Method, pair: DevicePair, so_far: Findings) -> DevicePair | None:
    """All of the pair, unless the method could add nothing but a check on the others."""
    if method.when_covered == "run" or not so_far.cover_all:
        return pair
    if method.when_covered == "skip":
        return None
    best = so_far.bounds(so_far.firm[0])
    if np.ptp(best.bias_s) > _WORTH_NARROWING_S:
        return pair
    gaps_s, their_gaps_s = (
        spans.union(*(pair.project.breaks_s(t.id) for t in method.tracks_used(pair.project, *side)))
        for side in reversed(pair.sides)
    )
    missing_s = spans.union(gaps_s, best.clock.to_device(their_gaps_s))
    usable_s = spans.subtract(spans.intersection(best.clock.trusted_s, so_far.shared_s), missing_s)
    if not len(usable_s):
        return pair
    middle_s = float(usable_s[np.diff(usable_s).argmax()].mean())
    own_s = middle_s + np.array([-1, 1]) * _SPOT_CHECK_S / 2
    theirs_s = best.clock.to_reference(own_s) + np.array([-1, 1]) * _SPOT_CHECK_S
    excerpts_s = {pair.device: tuple(own_s.tolist()), pair.against: tuple(theirs_s.tolist())}
    return replace(pair, excerpts_s=excerpts_s)


def _settled(method: Method, matches: list[Match], others: Findings) -> DevicePair | None:
    """The pair with the search confined to where firm evidence puts it, if that could help."""
    if not others.firm or (method.when_covered == "skip" and others.cover_all):
        return None
    pair, firm = others.pair, others.firm[0]
    if exact := Findings(pair, matches).firm:
        if not (method.repeats(exact[0]) and others.conflict(firm, exact[0], everywhere=True)):
            return None
    elif (
        not any(match.candidates for match in matches)
        or _as_needed(method, pair, others) is not pair
        or method is HEART_RATE
    ):
        return None
    bounds = others.bounds(firm)
    at_s = np.union1d(bounds.clock.device_s, bounds.clock.trusted_s)
    least_s, most_s = delays.doubt_between_s(pair.project, pair.device, pair.against, method.name)
    earliest_s, latest_s = bounds.at(at_s)
    corridor_s = np.c_[
        at_s, earliest_s - at_s - most_s - _SLACK_S, latest_s - at_s - least_s + _SLACK_S
    ]
    limits_s = float(corridor_s[:, 1].min()), float(corridor_s[:, 2].max())
    guidance = replace(pair.search.guidance, offset_limits_s=limits_s, corridor_s=corridor_s)
    return pair.guided_by(guidance)


def _after_settling(
    method: Method, before: list[Match], again: list[Match], others: Findings
) -> list[Match]:
    """The second try if it matched, or if the first was in a round that the others rule out."""
    if not Findings(others.pair, before + again).firm:
        return before
    basis = METHODS[others.firm[0].method].basis
    note = f"The search by {method.basis} was confined to the place found by {basis}."
    return [replace(each, notes=(*each.notes, note)) if each.clock else each for each in again]


def _nothing_shared(pair: DevicePair, progress: Progress) -> Match:
    """The refusal of a method that one of the two allows, since that names what the other lacks."""
    for method in (HEARTBEATS, IBSYNC, MOTION, HEART_RATE):
        if any(method.can_use(pair.project, device) for device in pair.keys):
            return _run(method, pair, progress)[0]
    reason = "neither has heartbeats, a heart rate, landmarks or acceleration"
    advice = "Check the kinds of their channels, or choose a channel that both recorded."
    hearts = any(t.traits.detector for device in pair.keys for t in pair.project.tracks_of(device))
    return Match((HEARTBEATS if hearts else NOISE).name, None, Refusal(reason, advice))


def _run(method: Method, pair: DevicePair, progress: Progress) -> list[Match]:
    for device in (pair.device, pair.against):
        if not method.can_use(pair.project, device):
            reason = f"{pair.project.devices[device].name} has no {method.needs}"
            advice = _BLIND_ADVICE if pair.project.settings.blind else method.advice
            return [Match(method.name, None, Refusal(reason, advice))]
    with scratch_on_disk():
        matches = guided.run(method, pair, progress)
    return [_with_channels(method, each, pair) for each in matches]


def _with_channels(method: Method, found: Match, pair: DevicePair) -> Match:
    """Record which channels were compared, and say so where that was a guess or only a part."""
    parameters, notes = dict(found.parameters), list(found.notes)
    for key, sides in zip(("against_channel", "channel"), pair.sides, strict=True):
        if tracks := method.tracks_used(pair.project, *sides):
            parameters[key] = ", ".join(track.name for track in tracks)
        notes += method.channel_notes(pair.project, *sides)
    return replace(found, parameters=parameters, notes=tuple(notes))
