"""`samebeat hrv`: heart rate variability as a table, and how well aligned devices agree on it."""

import argparse
from pathlib import Path

import numpy as np

from samebeat.app.alignment import placement
from samebeat.app.alignment.verdict import verdict
from samebeat.app.analyses import agreement, hrv
from samebeat.app.analyses.hrv import FIGURES, HrvRow, HrvScope
from samebeat.app.core.errors import InputError, NotPossible
from samebeat.app.core.files import check_target
from samebeat.app.drivers import workflow
from samebeat.app.drivers.commands import console, flags
from samebeat.app.model import lookup
from samebeat.app.model.project import Project
from samebeat.app.storage.project_file import SUFFIX
from samebeat.dsp.progress import part

_PRINTED = ("mean_hr_bpm", "sdnn_ms", "rmssd_ms", "lf_ms2", "hf_ms2")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files", nargs="+", type=Path, metavar="FILE", help="recordings, beats, or one project"
    )
    parser.add_argument("-o", "--output", type=Path, metavar="HRV.csv", help="write all figures")
    flags.add_hrv_scope(parser)
    parser.add_argument(
        "--channel",
        action="append",
        default=[],
        metavar="[DEVICE/]NAME",
        help="the channel to take beats from; by default the best ECG or PPG",
    )
    flags.add_beats(parser)
    group = parser.add_argument_group("for several devices on one person")
    group.add_argument("--align", action="store_true", help="put them on the first one's clock")
    group.add_argument(
        "--agreement",
        type=Path,
        metavar="OUT.csv",
        help="align them, and write bias and limits of agreement; OUT-windows.csv has the pairs",
    )
    group.add_argument(
        "--against",
        metavar="DEVICE",
        help="for --agreement: the one that counts as right; by default an ECG",
    )
    flags.add_import_options(parser)


def run(args: argparse.Namespace) -> int:
    scope = HrvScope(args.window_s, args.stretches)
    pairs = args.agreement and args.agreement.with_stem(f"{args.agreement.stem}-windows")
    outputs = [path for path in (args.output, args.agreement, pairs) if path]
    sources = [*args.files, *(file.path for file in args.beats)]
    for path in outputs:
        check_target(path, sources)
        if path.suffix.lower() != ".csv":
            raise InputError(path, "the name of a table must end in .csv")
    if len({path.resolve() for path in outputs}) < len(outputs):
        raise NotPossible("-o and --agreement must name different files")
    if args.against and not args.agreement:
        raise NotPossible("--against is for --agreement")
    try:
        project = _prepared(args)
        criterion = lookup.device(project, args.against).id if args.against else ""
        with console.shown_progress("Analysing") as progress:
            rows = hrv.analyse(project, scope, progress=progress)
    except InputError:
        raise
    except ValueError as error:
        raise InputError(args.files[0], str(error)) from error
    if args.output:
        hrv.table(project, rows).save(args.output, project.source_files)
    for row in (row for row in rows if row.period.kind == "whole"):
        _print(project, row)
    refused = _refusals(project) if args.align or args.agreement else []
    if args.agreement and (agreement.is_possible(project) or not refused):
        with console.shown_progress("Comparing") as progress:
            results = agreement.analyse(project, criterion, scope.window_s, progress)
        agreement.summary_table(project, results).save(args.agreement, project.source_files)
        agreement.window_table(project, results).save(pairs, project.source_files)
        for result in results:
            console.say(" ".join(agreement.sentences(project, result)))
    for line in refused:
        console.complain(line)
    return console.NO_MATCH if refused else console.DONE


def _prepared(args: argparse.Namespace) -> Project:
    """A project keeps its alignments, and gets classes only where it has none."""
    is_project = any(path.suffix == SUFFIX for path in args.files)
    if is_project and len(args.files) > 1:
        raise NotPossible("give one project alone, or else recordings")
    project = (
        flags.open_project(args.files[0]) if is_project else flags.open_files(args.files, args)
    )
    flags.take_beats(project, args)
    with console.shown_progress("Finding beats") as progress:
        workflow.choose_channels(project, args.channel)
        workflow.detect_unless_listed(project, part(progress, 0, 0.5))
        if (args.align or args.agreement) and len(project.devices) > 1 and not is_project:
            workflow.detect_and_align(project, part(progress, 0.5, 0.8))
        workflow.classify(project, part(progress, 0.8, 1), afresh=not is_project)
    return project


def _refusals(project: Project) -> list[str]:
    refused = (d for d in project.ordered_devices() if not placement.is_placed(project, d.id))
    return [
        f"{project.sources[d.source].paths[0]}: {verdict(project, d.id).sentence}" for d in refused
    ]


def _print(project: Project, row: HrvRow) -> None:
    values = {name: getattr(row.figures, name) for name in _PRINTED}
    figures = [
        f"{FIGURES[name].label} {value:{FIGURES[name].pattern}} {FIGURES[name].unit}"
        for name, value in values.items()
        if np.isfinite(value)
    ]
    name = project.full_name(project.tracks[row.track])
    console.say(f"{name}: {', '.join(figures) or 'no normal-to-normal intervals'}.")
    left_out = f"{row.figures.left_out_beats:,} of {row.figures.beats:,} beats left out."
    console.say(f"  {' '.join([left_out, *row.warnings])}")
