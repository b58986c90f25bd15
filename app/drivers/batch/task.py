"""One group's work, the same in a local worker and on a cluster.

A worker writes only into its folder of drafts. The run moves them into place, so a worker that is
killed, or that outlives its run, can spoil nothing.
"""

import time
import traceback
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from importlib.metadata import version
from pathlib import Path

from samebeat.app import report
from samebeat.app.alignment import placement
from samebeat.app.analyses import agreement, hrv
from samebeat.app.analyses.hrv import HrvScope
from samebeat.app.analyses.table import ResultTable
from samebeat.app.core.errors import InputError
from samebeat.app.core.files import cause_of
from samebeat.app.drivers import workflow
from samebeat.app.drivers.batch.assembly import RowError, assemble
from samebeat.app.drivers.batch.manifest import Group
from samebeat.app.drivers.batch.outcome import GroupOutcome, judge, review_view, work_digest
from samebeat.app.export import writing
from samebeat.app.export.options import ExportOptions
from samebeat.app.formats import ImportOptions
from samebeat.app.model import lookup
from samebeat.app.model.project import Project
from samebeat.app.model.records import Record, Search
from samebeat.app.model.view import View
from samebeat.dsp.progress import Cancelled, Progress, part, silent

EXPORT, REPORT, HRV, AGREEMENT = OUTPUTS = ".h5", ".html", ".hrv.csv", ".agreement.csv"
_NO_GRID = "It has only beat times to export, so it gets no grid."
_PROGRESS_EVERY_S = 0.2  # smooth to the eye; each report costs a message and a look at the disk


@dataclass(frozen=True)
class Options:
    """All that shapes a result, besides the group's rows and files."""

    search: Search = field(default_factory=Search)
    imports: ImportOptions = field(default_factory=ImportOptions)
    export: ExportOptions = field(default_factory=ExportOptions)
    partial: bool = False
    report: bool = False
    hrv: HrvScope | None = None


@dataclass(frozen=True)
class GroupTask:
    group: Group
    stem: str
    options: Options
    drafts: Path
    """A folder for it to make. The task gives up when the one above it is gone."""
    program_version: str = field(default_factory=lambda: version("samebeat"))
    project: Path | None = None
    """If the group's project stands, only the results are made anew, from that."""
    doubts: tuple[str, ...] = ()
    """Those of its first run, with a `project`."""


@dataclass(frozen=True)
class Result:
    outcome: GroupOutcome
    records: tuple[Record, ...] = ()
    """Those of its project, if it got that far."""
    view: View = field(default_factory=View)
    drafts: tuple[str, ...] = ()
    """The names of the files that it has finished."""
    doubts: tuple[str, ...] = ()
    """About how the rows were understood."""
    work_digest: str = ""

    @classmethod
    def failed(cls, reason: str) -> "Result":
        return cls(GroupOutcome("failed", (reason,)))


def perform(task: GroupTask, progress: Progress = silent) -> Result:
    """Never raises: a fault of any kind is that group's alone."""
    if (own := version("samebeat")) != task.program_version:
        return Result.failed(f"the worker has Samebeat {own}, not {task.program_version}")
    try:
        task.drafts.mkdir(exist_ok=True)
    except OSError as error:
        return Result.failed(f"the worker cannot write to {task.drafts.parent}: {cause_of(error)}")
    try:
        return (_renew if task.project else _align)(task, _throttled(task, progress))
    except Exception as error:
        return Result.failed(_cause(error))


def _align(task: GroupTask, progress: Progress) -> Result:
    options = task.options
    project, doubts = assemble(
        task.group.rows, options.imports, options.search, part(progress, 0, 0.3)
    )
    workflow.detect_and_align(project, part(progress, 0.3, 0.7))
    workflow.classify(project, part(progress, 0.7, 0.8))
    outcome = judge(project, doubts)
    result = Result(outcome, tuple(project.records()), review_view(project, outcome))
    result = replace(result, doubts=tuple(doubts), work_digest=work_digest(project))
    return _written(task, project, result, part(progress, 0.8, 1))


def _renew(task: GroupTask, progress: Progress) -> Result:
    assert task.project
    project = workflow.open_project(task.project, part(progress, 0, 0.4))
    as_saved = work_digest(project)
    workflow.classify(project, part(progress, 0.4, 0.5), afresh=False)
    result = Result(judge(project, task.doubts), work_digest=as_saved)
    return _written(task, project, result, part(progress, 0.5, 1))


def _written(task: GroupTask, project: Project, result: Result, progress: Progress) -> Result:
    try:
        if task.options.export.grid_hz and not _exports_signals(project, task.options.export):
            plain = replace(task.options.export, grid_hz=None, mask=())
            task = replace(task, options=replace(task.options, export=plain))
            result = replace(result, outcome=result.outcome.with_notes([_NO_GRID]))
        return replace(result, drafts=_write(task, project, result.outcome, progress))
    except Exception as error:  # the alignment is still worth a project file
        cause = error.cause if isinstance(error, InputError) else _cause(error)
        reasons = (f"its files cannot be written: {cause}", *result.outcome.reasons)
        return replace(result, outcome=replace(result.outcome, status="failed", reasons=reasons))


def _exports_signals(project: Project, options: ExportOptions) -> bool:
    chosen = lookup.selection(project, options.channels)
    return any(t.channel is not None and placement.is_placed(project, t.device) for t in chosen)


def _write(
    task: GroupTask, project: Project, outcome: GroupOutcome, progress: Progress
) -> tuple[str, ...]:
    names = []
    if task.options.partial or outcome.status != "refused":
        names.append(task.stem + EXPORT)
        writing.write(project, task.drafts / names[-1], task.options.export, part(progress, 0, 0.8))
    if task.options.report:
        names.append(task.stem + REPORT)
        report.write(project, task.drafts / names[-1], progress=part(progress, 0.8, 1))
    for suffix, table in _tables(project, task.options.hrv) if task.options.hrv else ():
        names.append(task.stem + suffix)
        table.save(task.drafts / names[-1])
    return tuple(names)


def _tables(project: Project, scope: HrvScope) -> Iterator[tuple[str, ResultTable]]:
    if hrv.beat_tracks(project):
        yield HRV, hrv.table(project, hrv.analyse(project, scope))
    if agreement.is_possible(project):
        results = agreement.analyse(project, window_s=scope.window_s)
        yield AGREEMENT, agreement.summary_table(project, results)


def _throttled(task: GroupTask, progress: Progress) -> Progress:
    """Passes progress on now and then, and stops a task whose run has ended."""
    due_s = 0.0

    def report_progress(fraction: float) -> None:
        nonlocal due_s
        if time.monotonic() >= due_s:
            due_s = time.monotonic() + _PROGRESS_EVERY_S
            if not task.drafts.parent.is_dir():
                raise Cancelled
            progress(fraction)

    return report_progress


def _cause(error: Exception) -> str:
    if isinstance(error, InputError | RowError | lookup.UnknownName):
        return str(error)
    if isinstance(error, MemoryError):
        return "it does not fit into the memory; try fewer --workers"
    if isinstance(error, Cancelled):
        return "its folder of drafts was removed"
    place = traceback.extract_tb(error.__traceback__)[-1]
    return f"a fault in Samebeat: {error!r} in {Path(place.filename).name}, line {place.lineno}"
