"""The flags that several commands share."""

import argparse
import json
from pathlib import Path
from typing import Any

from samebeat.app.alignment.methods import AUTO, METHODS
from samebeat.app.annotation import beat_files
from samebeat.app.annotation.beat_files import BeatFile
from samebeat.app.core.errors import InputError
from samebeat.app.drivers import workflow
from samebeat.app.drivers.commands import console
from samebeat.app.export import writing
from samebeat.app.export.options import MASKS, ExportOptions
from samebeat.app.formats import IMPORT_OPTIONS, ImportOptions
from samebeat.app.model import lookup
from samebeat.app.model.project import Project
from samebeat.app.model.records import Search, Track


def add_import_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("for files that leave something open")
    for option in IMPORT_OPTIONS:
        how: dict[str, Any] = {"type": option.type, "choices": option.choices or None}
        if option.type is bool:
            how = {"action": argparse.BooleanOptionalAction}
        group.add_argument(option.flag, dest=option.name, help=option.help, **how)


def import_options(args: argparse.Namespace) -> ImportOptions:
    return ImportOptions(**{o.name: getattr(args, o.name, None) for o in IMPORT_OPTIONS})


def open_files(paths: list[Path], args: argparse.Namespace) -> Project:
    with console.shown_progress("Reading") as progress:
        return workflow.open_files(paths, import_options(args), progress)


def open_project(path: Path) -> Project:
    with console.shown_progress("Reading") as progress:
        return workflow.open_project(path, progress)


def add_hrv_scope(parser: argparse.ArgumentParser, prefix: str = "") -> None:
    parser.add_argument(
        f"--{prefix}window",
        dest="window_s",
        type=seconds,
        metavar="SECONDS",
        help="add a row of HRV for each window of this length, such as 300",
    )
    parser.add_argument(
        f"--{prefix}stretches",
        dest="stretches",
        action="store_true",
        help="add a row of HRV for each stretch that an event, a note or a context names",
    )


def add_beats(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--beats",
        action="append",
        default=[],
        type=_beat_file,
        metavar="[DEVICE[/CHANNEL]=]FILE",
        help="take that device's beats and classes from this file, and detect none; "
        "may be repeated",
    )


def _beat_file(text: str) -> BeatFile:
    if "=" not in text or Path(text).is_file():
        return BeatFile(Path(text))
    owner, path = pair(text, first=True)
    return BeatFile(Path(path), owner)


def take_beats(project: Project, args: argparse.Namespace) -> None:
    for file in args.beats:
        beats = beat_files.read(project, file)
        if beats.imported.remark:
            console.complain(f"{file.path.name}: {beats.imported.remark}")
        project.apply(beat_files.adopt(project, beats).changes)


def add_method_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--method",
        default=AUTO,
        choices=[AUTO, *METHODS],
        help="by default auto, which uses all that the devices share",
    )
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        type=assignment,
        metavar="NAME=VALUE",
        help="a setting of the method, such as offset_limits_s=[-60,60]",
    )
    parser.add_argument(
        "--tolerance",
        type=seconds,
        metavar="SECONDS",
        help="accept a rough match too, if its bounds are no wider than this",
    )


def search(args: argparse.Namespace) -> Search:
    """Raises ValueError for a setting or a tolerance that makes no sense."""
    return workflow.search_from(args.method, dict(args.set), args.tolerance)


def add_outputs(parser: argparse.ArgumentParser) -> None:
    suffixes = ", ".join(writing.KINDS.values())
    kinds = f"the file to write, of the kind that its end names: {suffixes}"
    parser.add_argument("-o", "--output", type=Path, metavar="OUT", help=kinds)
    parser.add_argument(
        "--report", type=Path, metavar="OUT.html", help="write a report, whatever the verdict"
    )
    add_partial(parser)


def add_partial(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--partial", action="store_true", help="export the devices that match even if others do not"
    )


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
    group.add_argument(
        "--no-dates",
        dest="dates",
        action="store_false",
        help="for sharing: write no start or zone, and no date in a name or a note",
    )


def export_options(args: argparse.Namespace) -> ExportOptions:
    """Raises InputError, naming the output, for values that make no sense."""
    try:
        return ExportOptions(
            args.start, args.end, args.keep, args.overlap, args.grid, args.mask, args.dates
        )
    except ValueError as error:
        raise InputError(args.output or args.report, str(error)) from error


def pair(text: str, first: bool = False) -> tuple[str, str]:
    """NAME=VALUE, cut at the last equals sign, or at the `first` if the value is a path."""
    name, equals, value = text.partition("=") if first else text.rpartition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"{text!r} needs an equals sign")
    return name, value


def assignment(text: str) -> tuple[str, Any]:
    """NAME=VALUE, where the value is JSON or else a word."""
    name, value = pair(text)
    try:
        return name, json.loads(value)
    except ValueError:
        return name, value


def seconds(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number of seconds") from None


def named_seconds(text: str) -> tuple[str, float]:
    name, value = pair(text)
    return name, seconds(value)


def add_channel(parser: argparse.ArgumentParser, default: str) -> None:
    parser.add_argument("--channel", metavar="[DEVICE/]NAME", help=f"by default {default}")


def chosen_channels(project: Project, args: argparse.Namespace) -> list[Track]:
    """The one that `--channel` names, or else all."""
    tracks = [track for track in project.ordered_tracks() if track.channel is not None]
    if args.channel is None:
        return tracks
    try:
        named = lookup.channels(project, args.channel, tracks)
    except lookup.UnknownName as error:
        raise InputError(args.file, str(error)) from error
    if len(named) > 1:
        offered = ", ".join(map(project.full_name, named))
        raise InputError(args.file, f"several channels are named {args.channel!r}: {offered}")
    return named
