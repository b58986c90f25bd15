"""`samebeat align`: from files to one export."""

import argparse
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from samebeat.app.alignment import placement
from samebeat.app.alignment.combining import candidates_sentence
from samebeat.app.alignment.methods import beacon_time
from samebeat.app.alignment.sites import SITES
from samebeat.app.alignment.verdict import (
    Verdict,
    candidate_offsets_s,
    is_drift_fitted,
    loop_sentences,
    verdict,
)
from samebeat.app.annotation import context, label_files, labelling
from samebeat.app.core.errors import InputError, NotPossible
from samebeat.app.core.files import check_target
from samebeat.app.core.wording import duration
from samebeat.app.drivers import workflow
from samebeat.app.drivers.commands import console, export, flags
from samebeat.app.export.description import strict_json
from samebeat.app.model import lookup
from samebeat.app.model.labels import LANDMARK
from samebeat.app.model.project import Project


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", type=Path, metavar="FILE", help="the reference first")
    flags.add_outputs(parser)
    flags.add_method_options(parser)
    parser.add_argument(
        "--pulse-delay",
        action="append",
        default=[],
        type=flags.assignment,
        metavar="DEVICE=DELAY",
        help=f"seconds from the heartbeat to that device's pulse, or {', '.join(SITES)}",
    )
    for flag, text in (
        ("--delay", "how late that device records all its signals, by its filters or its radio"),
        ("--rate-lag", "how far that device's heart rate lags behind the heart"),
    ):
        parser.add_argument(
            flag,
            action="append",
            default=[],
            type=flags.named_seconds,
            metavar="DEVICE=SECONDS",
            help=text,
        )
    parser.add_argument(
        "--channel",
        action="append",
        default=[],
        metavar="[DEVICE/]NAME",
        help="the channel to take beats or a heart rate from, or that the devices share; in all "
        "of them or in one",
    )
    flags.add_beats(parser)
    _add_beacon_arguments(parser)
    parser.add_argument("--json", action="store_true", help="print the result as JSON")
    flags.add_export_options(parser)
    flags.add_import_options(parser)


def _add_beacon_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("with an IBSync beacon")
    group.add_argument(
        "--beacon-time",
        action="store_true",
        help="make the time that the packets state the reference; one file is then enough",
    )
    group.add_argument(
        "--landmarks",
        action="append",
        default=[],
        type=lambda text: flags.pair(text, first=True),
        metavar="DEVICE=LOG.csv",
        help="a log of (time, data) on that device's clock, in place of a signal",
    )
    group.add_argument(
        "--context",
        action="append",
        default=[],
        metavar="PAYLOAD=NAME",
        help="export the stretches in which this payload was received under that name",
    )


def run(args: argparse.Namespace) -> int:
    if not (args.output or args.report or args.json):
        raise NotPossible("say what to write, with -o, --report or --json")
    beside = [*(Path(log) for _, log in args.landmarks), *(file.path for file in args.beats)]
    for path in filter(None, (args.output, args.report)):
        check_target(path, [*args.files, *beside])
    project = flags.open_files(args.files, args)
    flags.take_beats(project, args)
    if args.beacon_time:
        project.apply(beacon_time.make_reference(project).changes)
    if len(project.devices) < 2 and not args.context:
        raise InputError(args.files[0], "this is one device, and aligning takes at least two")
    try:
        _set_up(project, args)
    except ValueError as error:
        raise NotPossible(str(error)) from error
    export.check_outputs(project, args)
    with console.shown_progress("Aligning") as progress:
        workflow.detect_and_align(project, progress, for_review=bool(args.report))
    if args.output or args.report:
        with console.shown_progress("Classing beats") as progress:
            workflow.classify(project, progress)
    refused = [d for d in project.ordered_devices() if not placement.is_matched(project, d.id)]
    export.write_outputs(project, args, complete=not refused)
    print(strict_json(summary(project)) if args.json else report(project))
    for device in refused:
        result = verdict(project, device.id)
        path = project.sources[device.source].paths[0]
        console.complain(f"{path}: {result.sentence} {_notes(result)[0]}")
    return console.NO_MATCH if refused else console.DONE


def summary(project: Project) -> dict[str, Any]:
    devices = []
    for device in project.ordered_devices():
        result = verdict(project, device.id)
        facts = result.facts() | {"notes": _notes(result)}
        del facts["out_of_date"]
        facts["candidates_s"] = candidate_offsets_s(project, device.id)
        facts["warnings"] = project.recording(device.id).warnings
        devices.append(
            {"name": device.name, "matched": placement.is_matched(project, device.id), **facts}
        )
    loops = [
        {
            "devices": [project.devices[loop.first].name, project.devices[loop.second].name],
            "median_ms": loop.median_ms,
            "worst_ms": loop.worst_ms,
        }
        for loop in placement.standing_loops(project)
    ]
    return {"devices": devices, "loops": loops}


def report(project: Project) -> str:
    """The verdicts come first, and the reference last."""
    lines, reference = [], project.settings.reference
    for device in sorted(project.ordered_devices(), key=lambda device: device.id == reference):
        result = verdict(project, device.id)
        details = (*_details(project, device.id, result), *project.recording(device.id).warnings)
        lines += [result.sentence, *(f"  {detail}" for detail in details)]
    return "\n".join(map(console.printable, lines + loop_sentences(project)))


def _details(project: Project, device: str, result: Verdict) -> Iterator[str]:
    if result.rough:
        yield "The match is rough: it does not name the very beat or movement."
    if result.state in ("matched", "by hand"):
        drift = f"{result.drift_ppm:+.1f} ppm" if is_drift_fitted(project, device) else "not fitted"
        band_ms = result.uncertainty_ms
        band = "" if band_ms is None else f"; the matched points agree to {duration(band_ms / 1e3)}"
        yield f"Offset {result.offset_s:+.4f} s, drift {drift}{band}."
    elif result.needed_tolerance_s is None and (offsets_s := candidate_offsets_s(project, device)):
        yield f"{candidates_sentence(offsets_s)} Pick one with --set offset_limits_s=[LOW,HIGH]."
    yield from _notes(result)


def _notes(result: Verdict) -> tuple[str, ...]:
    """A refusal's first is its advice, which here names the flag."""
    advice = workflow.tolerance_advice(result)
    return (advice, *result.notes[1:]) if advice else result.notes


def _set_up(project: Project, args: argparse.Namespace) -> None:
    given = {lookup.device(project, name).id: delay for name, delay in args.pulse_delay}
    workflow.set_up(project, flags.search(args), given)
    workflow.choose_channels(project, args.channel)
    delays_s, lags_s = (
        {lookup.device(project, name).id: value_s for name, value_s in pairs}
        for pairs in (args.delay, args.rate_lag)
    )
    workflow.set_delays(project, delays_s, lags_s)
    for name, log in args.landmarks:
        _import_log(project, lookup.device(project, name).id, Path(log))
    project.apply(context.name(project, context.parse(args.context)).changes)


def _import_log(project: Project, device: str, path: Path) -> None:
    imported, tracks = label_files.read(path, None, label_files.UNITS[0]), project.tracks_of(device)
    if imported.fiducial != LANDMARK:
        raise InputError(path, "a receiver's log needs the columns time and data")
    if not tracks:
        raise InputError(path, f"{project.devices[device].name} has no channel to put it on")
    project.apply(
        labelling.import_set(project, tracks[0].id, path.name, LANDMARK, imported).changes
    )
