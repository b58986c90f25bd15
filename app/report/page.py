"""What the report says, in order."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict
from datetime import UTC, datetime
from importlib.metadata import version
from importlib.resources import files

import numpy as np

from samebeat.app.alignment import delays, signing
from samebeat.app.alignment.inspection import Subject
from samebeat.app.alignment.methods import METHODS
from samebeat.app.alignment.verdict import (
    Verdict,
    bounds_words,
    is_drift_fitted,
    loop_sentences,
    verdict,
)
from samebeat.app.analyses.agreement import is_possible as agreement_is_possible
from samebeat.app.core.colours import LIGHT
from samebeat.app.core.wording import duration, with_minus
from samebeat.app.model.labels import Origin
from samebeat.app.model.project import Project
from samebeat.app.model.records import BEACON, Device
from samebeat.app.report import agreement, prose
from samebeat.app.report.markup import Markup, bullets, joined, table, tag
from samebeat.app.report.plots import Plots
from samebeat.dsp import spans
from samebeat.dsp.progress import Progress, part, step

_STATES = {"refused": "no match", "unaligned": "not aligned"}
_HEAD = Markup(
    '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
    '<meta http-equiv="Content-Security-Policy" '
    "content=\"default-src 'none'; img-src data:; style-src 'unsafe-inline'\">"
)
_CONVENTION = (
    "The bounds hold the true time less the aligned one, 95 times in 100. Uncertainty is half the "
    "width of the 95 % band, which tells only how well the matched points agree. Both are medians "
    "where the clock is trusted. On average, reference time = device time × (1 + drift) + offset."
)


def page(project: Project, progress: Progress) -> str:
    devices = project.ordered_devices()
    title = f"Alignment report: {', '.join(device.name for device in devices)}"
    made = f"Samebeat {version('samebeat')}, {datetime.now(UTC):%Y-%m-%d %H:%M} UTC"
    simulated = tag("p", "These data are simulated.", class_="banner") if project.simulated else ""
    is_stale = any(verdict(project, device.id).out_of_date for device in devices)
    share = 0.7 if agreement_is_possible(project) else 1.0
    text, each = prose.paragraph(project), part(progress, 0, share)
    body = tag(
        "body",
        tag("h1", "Alignment report"),
        tag("p", made, class_="muted"),
        simulated,
        _summary(project),
        *(_device(project, d, step(each, n, len(devices))) for n, d in enumerate(devices)),
        agreement.section(project, part(progress, share, 1)) if share < 1 else "",
        tag("h2", "For a methods section"),
        tag("p", "Align again before you use this text.", class_="banner") if is_stale else "",
        tag("blockquote", tag("p", text), bullets(prose.references(text))),
    )
    style = Markup(files("samebeat.resources").joinpath("report.css").read_text(encoding="utf-8"))
    head = tag("head", _HEAD, tag("title", title), tag("style", style))
    return f"<!DOCTYPE html>\n{tag('html', head, body, lang='en')}\n"


def _summary(project: Project) -> Markup:
    numbers = ["Offset (s)", "Drift (ppm)", "Jumps", "Uncertainty", "Trusted"]
    rows = []
    for device in project.ordered_devices():
        result = verdict(project, device.id)
        used = prose.methods_used(project, device.id) or [result.method]
        methods = ", ".join(METHODS[name].label if name in METHODS else name for name in used)
        words = _name(device), _state(result), _checked(project, device), _bounds(result), methods
        rows.append([*words, *_numbers(project, device, result)])
    loops = bullets(loop_sentences(project))
    return joined(
        [
            table(
                ["Device", "Verdict", "Sign-off", "Bounds", "Method", *numbers], rows, len(numbers)
            ),
            tag("p", _CONVENTION, class_="muted"),
            *_titled("Loops: direct alignments against the way through the reference", loops),
        ]
    )


def _checked(project: Project, device: Device) -> str:
    state = signing.standing(project, device.id).state
    role = "good" if state == "accepted" else "alert"
    return "" if state == "unchecked" else tag("b", state, class_=role)


def _bounds(result: Verdict) -> str:
    if result.state not in ("matched", "by hand"):
        return ""
    return tag("b", bounds_words(result.bounds_s)) if result.bounds_s else "unknown"


def _numbers(project: Project, device: Device, result: Verdict) -> list[str]:
    if result.state not in ("matched", "by hand"):
        return [""] * 5
    band_ms = result.uncertainty_ms
    uncertainty = "unknown" if band_ms is None else duration(band_ms / 1e3)
    drifts = is_drift_fitted(project, device.id)
    signed = (f"{result.offset_s:+,.4f}", f"{result.drift_ppm:+,.1f}" if drifts else "not fitted")
    trusted = f"{np.floor(result.trusted_percent):.0f} %"
    return [
        *(with_minus(text) for text in signed),
        f"{len(result.jumps_s):,}",
        uncertainty,
        trusted,
    ]


def _name(device: Device) -> Markup:
    return joined([tag("span", class_="dot", style=f"background:{_colour(device)}"), device.name])


def _colour(device: Device) -> str:
    return LIGHT.of_device(device.colour)


def _state(result: Verdict) -> Markup:
    text = _STATES.get(result.state, result.state) + " roughly" * (
        result.rough and result.state == "matched"
    )
    text += ", out of date" * result.out_of_date
    is_sound = result.state in ("matched", "reference") and not result.out_of_date
    return tag("b", text, class_="good" if is_sound else "alert")


def _device(project: Project, device: Device, progress: Progress) -> Markup:
    progress(0)
    result, recording = verdict(project, device.id), project.recording(device.id)
    notes = [*result.notes, *recording.warnings]
    if (standing := signing.standing(project, device.id)).sign_off:
        notes.insert(0, standing.sentence)
    if device.source not in project.recordings:
        notes.append("Its file could not be read when this report was made.")
    parts = [tag("h2", _name(device)), tag("p", result.sentence, class_="verdict"), bullets(notes)]
    subject = Subject.of(project, device.id)
    if subject.match and result.state != "reference":
        figures = Plots(subject, subject.match, _colour(device)).figures(progress)
        parts.append(tag("div", *figures, class_="figures"))
    parts += _titled("Steps by hand", bullets(device.by_hand, "ol"))
    parts += _titled("Channels", _channels(project, device))
    parts += _titled("Labels", _labels(project, device))
    if subject.match and result.state != "reference":
        settings = {**subject.match.parameters, **dict(_guidance(project, device))}
        parts += _titled("Parameters", _facts(settings))
        parts += _titled("The method's own measures", _facts(subject.match.figures))
    if device.id != BEACON:
        parts += _titled("Source files", _sources(project, device))
    return tag("section", *parts)


def _titled(title: str, content: Markup) -> list[Markup]:
    return [tag("h3", title), content] if content else []


def _channels(project: Project, device: Device) -> Markup:
    rows = []
    for track in project.tracks_of(device.id):
        if channel := project.channel(track.id):
            lost = (project.gaps_s(track.id), project.marked_s(track.id, "unusable"))
            rows.append(
                [
                    *(track.name, track.kind, channel.unit, f"{channel.rate:,.6g}"),
                    f"{np.ptp(channel.timebase.span_s):,.1f}",
                    *(f"{len(s):,} ({spans.total(s):,.1f} s)" if len(s) else "0" for s in lost),
                ]
            )
    header = ["Channel", "Kind", "Unit", "Rate (Hz)", "Length (s)", "Gaps", "Marked unusable"]
    return table(header, rows, numbers=4)


def _labels(project: Project, device: Device) -> Markup:
    rows = []
    for track in project.tracks_of(device.id):
        for label_set in project.sets_of(track.id):
            labels = label_set.labels
            if not len(labels) and not len(labels.rejected_s):
                continue
            stands = label_set is project.beat_set_of(device.id)
            name = label_set.name + ", blind" * label_set.blind + " (the device's beats)" * stands
            counts = np.bincount(labels.origin, minlength=len(Origin)).tolist()
            counts += [len(labels), *np.bincount(labels.classes, minlength=4).tolist()[1:]]
            rows.append([track.name, label_set.fiducial, name, *(f"{n:,}" for n in counts)])
    origins = [origin.name.capitalize() for origin in Origin]
    return table(["Channel", "Label", "Set", *origins, "Total", "S", "V", "Q"], rows, numbers=8)


def _guidance(project: Project, device: Device) -> Iterator[tuple[str, object]]:
    guidance = device.search.guidance
    given = {
        "method_asked_for": device.search.method,
        "tolerance_s": device.search.tolerance_s,
        "site": device.site,
        "pulse_delay_s": delays.pulse_delay_s(project, device.id),
        "delay_s": device.delay_s,
        "rate_lag_s": None if device.rate_lag_s is None else f"{device.rate_lag_s:g}",
        "shift_s": device.shift_s,
        "shift_ppm": device.shift_ppm,
        "offset_limits_s": guidance.offset_limits_s,
        "pins": len(guidance.pins_s),
        "excluded_s": spans.total(guidance.excluded_s),
    }
    return ((name, value) for name, value in given.items() if value)


def _facts(facts: Mapping[str, object]) -> Markup:
    items = [
        tag("div", tag("dt", name), tag("dd", f"{v:.6g}" if isinstance(v, float) else v))
        for name, v in facts.items()
    ]
    return tag("dl", *items) if items else Markup()


def _sources(project: Project, device: Device) -> Markup:
    recording, source = project.recording(device.id), project.sources[device.source]
    rows = [(name, tag("code", digest)) for name, digest in project.files_of(device.id)]
    start = recording.start.isoformat(" ") if recording.start else None
    facts = {"format": recording.format or None, "stated_start": start, **asdict(source.options)}
    given = {name: value for name, value in facts.items() if value is not None}
    return joined([table(["File", "SHA-256"], rows), _facts(given)])
