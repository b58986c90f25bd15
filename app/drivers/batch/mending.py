"""A batch's folder as a person reviews it: its groups, and results that follow a mended project."""

from pathlib import Path

from samebeat.app.core.errors import InputError
from samebeat.app.drivers.batch import STATE, folder, receipts
from samebeat.app.drivers.batch.folder import LAST_RUN, receipt_path
from samebeat.app.drivers.batch.receipts import LastRun, Receipt
from samebeat.app.drivers.batch.task import perform
from samebeat.dsp.progress import Progress, silent


def groups(path: Path) -> list[Receipt]:
    """The worst first. Raises InputError if the folder holds none."""
    if not (found := _in_order(path, receipts.read(path / STATE / LAST_RUN, LastRun))):
        raise InputError(path, "this folder holds no results of a batch")
    return sorted(found, key=lambda receipt: receipt.outcome.urgency)


def saved_since(path: Path, found: list[Receipt]) -> list[Path]:
    """The projects of these groups that their results do not follow, if they can be renewed."""
    if not (path / STATE / LAST_RUN).is_file():
        return []
    made = (each for each in found if each.project_digest and (path / each.project).is_file())
    return [path / each.project for each in made if folder.is_saved_since(path, each)]


def group_of(project: Path) -> str | None:
    """The group whose results follow this project, if it lies in a batch's folder."""
    stems = dict.fromkeys([project.stem, project.stem.rpartition("~")[0]])
    found = (receipts.read(project.parent / STATE / f"{stem}.json", Receipt) for stem in stems)
    return next((each.group for each in found if each and each.project == project.name), None)


def renew(path: Path, group: str, progress: Progress = silent) -> Receipt:
    """Make a group's export, report and rows anew from its project, with the last run's options.

    Raises InputError if those are not known, or the folder is in use.
    """
    if (run := receipts.read(path / STATE / LAST_RUN, LastRun)) is None:
        cause = "it does not hold the batch's options. Run the batch again to renew the export"
        raise InputError(path, cause)
    inputs = [path / each.path for known in _in_order(path, run) for each in known.inputs]
    with folder.opened(path, run.options, run.groups, inputs) as output:
        if (receipt := receipts.read(receipt_path(path, group), Receipt)) is None:
            raise InputError(path, f"the group {group} has no result here any more")
        task = output.renewal(receipt, 0)
        result = perform(task, progress)
        progress(1)  # a task takes a cancellation for a failure of its own
        renewed = output.publish(task, result)
        run = receipts.read(path / STATE / LAST_RUN, LastRun) or run
        done = [renewed if known.group == group else known for known in _in_order(path, run)]
        output.record(done)
        output.gather(done)
    return renewed


def _in_order(path: Path, run: LastRun | None) -> list[Receipt]:
    """As in the manifest. An earlier release left only its groups' receipts."""
    if run is None:
        kept = (receipts.read(file, Receipt) for file in sorted((path / STATE).glob("*.json")))
        return list(filter(None, kept))
    unfinished = {receipt.group: receipt for receipt in run.unfinished}
    found = (unfinished.get(g) or receipts.read(receipt_path(path, g), Receipt) for g in run.groups)
    return list(filter(None, found))
