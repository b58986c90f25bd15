"""`samebeat export`, and the flags that it shares with the other commands that export."""

import argparse
from pathlib import Path

from samebeat.app import report
from samebeat.app.alignment import placement
from samebeat.app.alignment.verdict import verdict
from samebeat.app.commands import console
from samebeat.app.errors import InputError
from samebeat.app.export import writing
from samebeat.app.export.options import MASKS, ExportOptions
from samebeat.app.export.selection import named_tracks
from samebeat.app.files import check_target
from samebeat.app.project import Project
from samebeat.app.storage import project_file
from samebeat.app.storage.document import reload_sources


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("project", type=Path, metavar="PROJECT.samebeat")
    add_outputs(parser, required=False)
    add_export_options(parser)


def run(args: argparse.Namespace) -> int:
    if not args.output and not args.report:
        console.complain("say what to write, with -o or --report")
        return console.BAD_INPUT
    for path in filter(None, (args.output, args.report)):
        check_target(path, [args.project])
    options = export_options(args)
    project = _opened(args.project)
    check_outputs(project, args)
    chosen = {
        track.device for track in named_tracks(project, options.channels if args.output else ())
    }
    devices = [device for device in project.ordered_devices() if device.id in chosen]
    refused = [device for device in devices if not placement.is_placed(project, device.id)]
    write_outputs(project, args, complete=not refused)
    for device in devices:
        result = verdict(project, device.id)
        if device in refused:
            console.complain(f"{project.sources[device.source].paths[0]}: {result.sentence}")
        elif result.out_of_date:
            console.complain(f"{args.project}: the alignment of {device.name} is out of date")
    return console.NO_MATCH if refused else console.DONE


def add_outputs(parser: argparse.ArgumentParser, required: bool = True) -> None:
    kinds = (
        f"the file to write, of the kind that its end names: {', '.join(writing.KINDS.values())}"
    )
    parser.add_argument("-o", "--output", required=required, type=Path, metavar="OUT", help=kinds)
    parser.add_argument(
        "--report", type=Path, metavar="OUT.html", help="write a report, whatever the verdict"
    )
    add_partial(parser)


def add_partial(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--partial", action="store_true", help="export the devices that match even if others do not"
    )


def check_outputs(project: Project, args: argparse.Namespace) -> None:
    """Raise InputError now rather than after the long work."""
    options = export_options(args)
    if args.output:
        writing.check(project, args.output, options)
    if args.report:
        report.check(project, args.report)


def write_outputs(project: Project, args: argparse.Namespace, complete: bool) -> None:
    """`complete` says that no device is missing from the reference's clock."""
    if args.output and (complete or args.partial):
        with console.shown_progress("Writing") as progress:
            writing.write(project, args.output, export_options(args), progress)
    if args.report:
        with console.shown_progress("Reporting") as progress:
            report.write(project, args.report, progress)


def add_export_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("what to export (by default all, untouched)")
    group.add_argument(
        "--start", type=float, metavar="SECONDS", help="from this time on the reference's clock"
    )
    group.add_argument("--end", type=float, metavar="SECONDS", help="up to this time")
    group.add_argument(
        "--overlap", action="store_true", help="only the time that all devices share"
    )
    group.add_argument(
        "--keep",
        action="append",
        default=[],
        metavar="NAME",
        help="only this DEVICE, CHANNEL or DEVICE/CHANNEL; may be repeated",
    )
    group.add_argument(
        "--grid", type=float, metavar="HZ", help="resample all channels onto one grid at this rate"
    )
    group.add_argument(
        "--mask",
        action="append",
        default=[],
        choices=MASKS,
        help="leave such stretches empty on the grid; may be repeated",
    )


def export_options(args: argparse.Namespace) -> ExportOptions:
    """Raises InputError, naming the output, for values that make no sense."""
    try:
        return ExportOptions(args.start, args.end, args.keep, args.overlap, args.grid, args.mask)
    except ValueError as error:
        raise InputError(args.output or args.report, str(error)) from error


def _opened(path: Path) -> Project:
    """With the very recordings that were reviewed, or not at all."""
    project = project_file.read(path).project
    if not project.devices:
        raise InputError(path, "the project holds no recordings")
    with console.shown_progress("Reading") as progress:
        found = reload_sources(list(project.sources.values()), path.absolute().parent, progress)
    if found.lost:
        raise InputError(found.lost[0].paths[0], f"{path.name} needs this file, and it is missing")
    now = {each.source.id: each.source for each in found.loaded}
    for source in project.sources.values():
        if source.id not in now:
            raise InputError(path, " ".join(found.messages))
        if sorted(now[source.id].digests) != sorted(source.digests):
            raise InputError(
                now[source.id].paths[0],
                f"it has changed since {path.name} was saved. Check the labels in the window",
            )
    project.apply(found.adopt(project).changes)
    return project
