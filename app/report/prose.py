"""A paragraph for a paper's methods section, which says only what was done in this project."""

from collections.abc import Iterator, Sequence
from importlib.metadata import version

import numpy as np

from samebeat.app.alignment import bounds, delays, placement
from samebeat.app.alignment.methods import METHODS, Method
from samebeat.app.alignment.methods.method import RATE
from samebeat.app.alignment.methods.pins import PINS
from samebeat.app.alignment.methods.rate import HEART_RATE
from samebeat.app.alignment.sites import SITES
from samebeat.app.alignment.verdict import bounds_words, is_lopsided, verdict
from samebeat.app.annotation import landmarks
from samebeat.app.core.wording import counted, duration, listed, with_minus
from samebeat.app.model.labels import PULSE_FIDUCIALS, Origin
from samebeat.app.model.project import Project
from samebeat.app.model.records import BEACON, Device

REFERENCES = {
    "Wolling et al., 2021a": (
        "Wolling F, Van Laerhoven K, Siirtola P, Röning J (2021a). PulSync: The heart rate "
        "variability as a unique fingerprint for the alignment of sensor data across multiple "
        "wearable devices. IEEE International Conference on Pervasive Computing and "
        "Communications Workshops, 188–193. doi:10.1109/PerComWorkshops51409.2021.9431015"
    ),
    "Wolling et al., 2021b": (
        "Wolling F, Huynh CD, Van Laerhoven K (2021b). IBSync: Intra-body synchronization of "
        "wearable devices using artificial ECG landmarks. ACM International Symposium on "
        "Wearable Computers, 102–107. doi:10.1145/3460421.3478815"
    ),
    "Wolling, 2023": (
        "Wolling F (2023). Human body-enabled methods for the implicit synchronization of "
        "distributed wearable systems. Dissertation, University of Siegen. doi:10.25819/ubsi/10490"
    ),
    "Vaz et al., 2015": (
        "Vaz P, Almeida V, Ferreira LR, Correia C, Cardoso J (2015). Signal (stream) "
        "synchronization with white noise sources, in biomedical applications. Biomedical Signal "
        "Processing and Control 18, 394–400. doi:10.1016/j.bspc.2015.02.015"
    ),
}
_WAYS = {Origin.DETECTED: "detected automatically", Origin.IMPORTED: "imported"}


def paragraph(project: Project) -> str:
    reference = project.devices[project.settings.reference]
    others = [d for d in project.ordered_devices() if d is not reference]
    verdicts = {device.id: verdict(project, device.id) for device in others}
    matched = [device for device in others if verdicts[device.id].state == "matched"]
    is_beacon = reference.id == BEACON
    clock = "the time stated by a beacon" if is_beacon else f"the clock of {reference.name}"
    sentences = [
        f"The recordings were {'simulated, and ' * project.simulated}processed with Samebeat "
        f"{version('samebeat')}, taking {clock} as the reference."
    ]
    sentences += _beats(project, matched)
    sentences += _landmarks(project, matched)
    sentences += _methods(project, matched)
    sentences += (_result(project, device) for device in others)
    sentences += _tolerances(project, matched)
    sentences += _delays(project, matched)
    sentences += _arrivals(project, matched)
    if loops := placement.standing_loops(project):
        worst_s = max(loop.worst_ms for loop in loops) / 1e3
        sentences.append(
            f"As a check, {counted(len(loops), 'pair')} of devices "
            f"{'were' if len(loops) > 1 else 'was'} also aligned directly, and differed from the "
            f"way through the reference by at most {duration(worst_s)}."
        )
    return " ".join(sentences)


def references(text: str) -> list[str]:
    """Those that the text cites, in either form."""
    plain = text.replace(". (", "., ")
    cited = {entry for key, entry in REFERENCES.items() if key in plain}
    return sorted(
        cited | {f"{s.reference}." for name, s in SITES.items() if _typical(name) in text}
    )


def methods_used(project: Project, device: str) -> list[str]:
    """Those that went into its clock, the one that fixed the constant first."""
    if not (way := placement.way_to_reference(project, device)):
        return []
    match = way[0].match
    firm = (m for m in match.parts if m.is_trusted and not m.rough)
    return list(dict.fromkeys([match.method, *(m.method for m in firm if m.method != PINS.name)]))


def _sides(project: Project, matched: Sequence[Device]) -> Iterator[tuple[Method, str, str]]:
    """Each method that was used, with each of its two devices and the other."""
    for device in matched:
        against = project.alignments[device.id].against
        for name in methods_used(project, device.id):
            yield METHODS[name], device.id, against
            yield METHODS[name], against, device.id


def _in_order(project: Project, keys: set[str]) -> list[Device]:
    return [device for device in project.ordered_devices() if device.id in keys]


def _description(project: Project, device: Device, method: str) -> str:
    match = project.alignments[device.id].match
    return METHODS[method].description_of(
        next(m for m in (match, *match.parts) if m.method == method)
    )


def _methods(project: Project, matched: Sequence[Device]) -> Iterator[str]:
    used = {device.name: methods_used(project, device.id) for device in matched}
    for part, verb in ((slice(1), "aligned"), (slice(1, None), "also matched")):
        ways = {d.name: [_description(project, d, m) for m in used[d.name][part]] for d in matched}
        for way in dict.fromkeys(each for own in ways.values() for each in own):
            names = [name for name, own in ways.items() if way in own]
            yield f"{listed(names)} {'was' if len(names) == 1 else 'were'} {verb} {way}."
    for name, (first, *others) in used.items():
        if others:
            yield (
                f"For {name}, the match by {METHODS[first].basis} fixed the offset, and that by "
                f"{listed([METHODS[other].basis for other in others])} served to check it and to "
                "carry the clock on wherever the first had no evidence."
            )
    from_ppg = {
        own
        for method, own, other in _sides(project, matched)
        if method is HEART_RATE
        and any(track.traits.is_pulse for track in method.tracks_used(project, own, other))
    }
    for device in _in_order(project, from_ppg):
        yield f"The heart rate of {device.name} was estimated from the spectra of its PPG."


def _beats(project: Project, matched: Sequence[Device]) -> Iterator[str]:
    ways: dict[str, list[str]] = {}
    by_hand, pruned = [], []
    gave_beats = {
        own
        for method, own, other in _sides(project, matched)
        if method.needs_beats and not method.tracks_used(project, own, other)
    }
    for device in _in_order(project, gave_beats):
        if (label_set := project.beat_set_of(device.id)) is None:
            continue
        labels = label_set.labels
        counts = np.bincount(labels.origin, minlength=len(Origin))
        way = " or ".join(text for origin, text in _WAYS.items() if counts[origin])
        ways.setdefault(way or "placed by hand", []).append(device.name)
        if changed := labels.by_hand.sum():
            by_hand.append(f"{changed:,} of the {len(labels):,} beats of {device.name}")
        elif len(labels.rejected_s):
            pruned.append(device.name)
    for way, names in ways.items():
        yield f"Heartbeats were {way} for {listed(names)}."
    if by_hand:
        yield f"The labels were corrected by hand, which placed or edited {listed(by_hand)}."
    if pruned:
        yield f"False beats were removed by hand from {listed(pruned)}."


def _landmarks(project: Project, matched: Sequence[Device]) -> Iterator[str]:
    heard = {own for method, own, _ in _sides(project, matched) if method.views == "packets"}
    for device in _in_order(project, heard):
        if device.id == BEACON or (label_set := landmarks.set_of(project, device.id)) is None:
            continue
        labels = label_set.labels
        if labels.by_hand.any() or len(labels.rejected_s):
            yield f"The landmarks of {device.name} were corrected by hand."
        if (gate_db := landmarks.settings_of(project, device.id).gate_db) is not None:
            yield f"Packets of {device.name} with an RSSI below {gate_db:g} dB were dropped."


def _result(project: Project, device: Device) -> str:
    result = verdict(project, device.id)
    if result.state == "unaligned":
        return f"{device.name} was not aligned."
    if result.state == "refused":
        return f"{device.name} could not be aligned, because {result.reason}."
    clock = placement.clock_after(project, device.id)
    facts = [f"an offset of {result.offset_s:+,.4f} s"]
    if clock.drifts:
        facts.append(f"a{' mean' * clock.wanders} drift of {result.drift_ppm:+,.1f} ppm")
    if jumps := len(clock.jumps):
        facts.append(counted(jumps, "jump"))
    if result.state == "by hand":
        return f"{device.name} was placed by hand, with {with_minus(listed(facts))}."
    text = f"The clock of {device.name}"
    text += f", reached by way of {result.through}," if result.through else ""
    text += f" had {with_minus(listed(facts))}"
    if result.uncertainty_ms is not None:
        text += f" (median half-width of the 95 % band {duration(result.uncertainty_ms / 1e3)})"
    text += f", and was trusted over {np.floor(result.trusted_percent):.0f} % of the shared time."
    if result.bounds_s:
        words = bounds_words(result.bounds_s)
        where = f"{words} from" if is_lopsided(result.bounds_s) else f"within {words} of"
        text += f" The true time lay {where} the aligned one (median 95 % bounds)."
    guidance = device.search.guidance
    if len(guidance.pins_s) and METHODS[result.method] is not PINS:
        pins = counted(len(guidance.pins_s), "moment")
        return f"{text} It was steered by hand and held to {pins} pinned against the reference."
    is_steered = device.by_hand or guidance.offset_limits_s
    return f"{text} Its search was steered by hand." if is_steered else text


def _tolerances(project: Project, matched: Sequence[Device]) -> Iterator[str]:
    rough = [device for device in matched if project.alignments[device.id].match.rough]
    for tolerance_s in dict.fromkeys(device.search.tolerance_s for device in rough):
        names = [device.name for device in rough if device.search.tolerance_s == tolerance_s]
        yield (
            f"For {listed(names)}, the match was rough, as it did not identify single beats or "
            f"movements, and was accepted under a tolerance of {tolerance_s:g} s for the width of "
            "its bounds."
        )


def _delays(project: Project, matched: Sequence[Device]) -> Iterator[str]:
    """Only those that bear on a clock: a site means nothing where motion fixed the offset."""
    points = {(key, point) for d in matched for key, point, _ in bounds.open_points(project, d.id)}
    uncorrected = []
    for device in project.ordered_devices():
        own = sorted(point for key, point in points if key == device.id)
        if own and device.delay_s:
            late = with_minus(f"{1e3 * device.delay_s:,g}")
            yield f"{device.name} was assumed to record its signals {late} ms late."
        for point in own:
            if point == RATE:
                yield _lag(device)
            elif delay_s := delays.point_delay_s(device, point):
                typical = f", {_typical(device.site)}" if device.site else ""
                yield (
                    f"The pulses of {device.name} were assumed to come {1e3 * delay_s:.0f} ms "
                    f"after the heartbeat{typical}."
                )
            elif point in PULSE_FIDUCIALS and device.name not in uncorrected:
                uncorrected.append(device.name)
    if uncorrected:
        yield (
            f"No pulse delay was given for {listed(uncorrected)}, so the pulse arrival time is "
            "part of the offset and cannot be measured from the aligned data; the bounds allow "
            "for it."
        )


def _typical(site: str) -> str:
    return f"a value typical of the {site} ({SITES[site].citation})"


def _lag(device: Device) -> str:
    if device.rate_lag_s is None:
        return (
            f"The lag of the heart rate of {device.name} was not known, so it is part of the "
            "offset; the bounds allow for it."
        )
    lag = with_minus(f"{device.rate_lag_s:g}")
    return f"The heart rate of {device.name} was assumed to lag by {lag} s."


def _arrivals(project: Project, matched: Sequence[Device]) -> Iterator[str]:
    for aligned in (project.alignments[device.id] for device in matched):
        figures = aligned.match.figures
        if (arrival_s := figures.get("pulse_arrival_s")) is not None:
            names = [project.devices[key].name for key in (aligned.against, aligned.id)]
            yield (
                f"Between {listed(names)}, evidence without delay and the heartbeats together "
                f"gave a pulse arrival time of {with_minus(f'{1e3 * arrival_s:.0f}')} ms "
                f"(±{duration(figures['pulse_arrival_doubt_s'])})."
            )
