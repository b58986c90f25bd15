"""The output folder. Only the run that holds its lock writes there, never over anyone's work."""

import hashlib
import itertools
import os
import re
import secrets
import shutil
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

import filelock

from samebeat.app.core.errors import InputError
from samebeat.app.core.files import cause_of, check_target, relative_path
from samebeat.app.drivers.batch import STATE, damage, receipts, summary
from samebeat.app.drivers.batch.manifest import Group
from samebeat.app.drivers.batch.outcome import GroupOutcome
from samebeat.app.drivers.batch.receipts import Input, LastRun, Receipt, Stamp
from samebeat.app.drivers.batch.task import OUTPUTS, GroupTask, Options, Result
from samebeat.app.model.project import Project
from samebeat.app.storage import project_file

EARLIER = "earlier"
LAST_RUN = "last-run"
_PROJECT_DRAFT = ".batch-project.part"
_LONGEST_STEM_BYTES = 120  # leaves room for suffixes and folders in the 260 characters of Windows
_DIGEST_DIGITS = 12  # 48 bits: among 10,000 shortened names, a clash has odds of 2 in 10 million
_UNSAFE = re.compile(
    r'[\x00-\x1f\x7f<>:"/\\|?*%~]|^\.|(?<=\.)\.|(?i:^(?=(con|prn|aux|nul|com\d|lpt\d) *(\.|$)).)'
)


def stem_of(group: str) -> str:
    """A name that any system can store, and that no other group has. `~` is kept for our use."""
    stem = _UNSAFE.sub(lambda found: f"%{ord(found[0]):02X}", group)
    if len(stem.encode()) <= _LONGEST_STEM_BYTES:
        return stem
    end = f"~x{hashlib.sha256(group.encode()).hexdigest()[:_DIGEST_DIGITS]}"
    return stem.encode()[: _LONGEST_STEM_BYTES - len(end)].decode(errors="ignore") + end


def receipt_path(folder: Path, group: str) -> Path:
    return folder / STATE / f"{stem_of(group)}.json"


def is_saved_since(folder: Path, receipt: Receipt) -> bool:
    """Whether the project is no longer the one that the results were made from."""
    digest = receipts.digest(folder / receipt.project)
    return not digest or digest != receipt.project_digest


@contextmanager
def opened(
    path: Path, options: Options, groups: Iterable[str], inputs: Iterable[Path]
) -> Iterator["Folder"]:
    """`inputs` are the files that must never be written over."""
    if path.exists() and not path.is_dir():
        raise InputError(path, "this is a file; give the name of a folder")
    folder = Folder(path.absolute(), options, groups, inputs)
    try:
        folder.state.mkdir(parents=True, exist_ok=True)
        check_target(path / summary.GROUPS, ())
        with filelock.FileLock(folder.state / "lock", timeout=0):
            folder.remove_drafts()
            try:
                folder.drafts.mkdir()
                yield folder
            finally:
                folder.remove_drafts()
    except filelock.Timeout as error:
        raise InputError(path, "another batch is writing to this folder") from error
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(error.filename or path, f"cannot be written: {cause_of(error)}") from error


class Folder:
    def __init__(
        self, path: Path, options: Options, groups: Iterable[str], inputs: Iterable[Path]
    ) -> None:
        self.path, self.state, self._options = path, path / STATE, options
        self.drafts = self.state / f"drafts-{secrets.token_hex(4)}"
        self._earlier = path / EARLIER / time.strftime("%Y-%m-%d %H.%M.%S")
        self._stems = set(map(stem_of, groups))
        files = (file for each in inputs for file in receipts.files_in(each))
        self._sources = {_identity(file) for file in files} - {None}
        self._stamps: dict[str, Stamp] = {}
        self._planned: dict[str, Receipt] = {}
        """For each task, what its receipt will say of the request."""
        self._superseded: dict[str, Path] = {}
        for name in (*summary.NAMES, *(summary.GATHERED if options.hrv else ())):
            if _identity(path / name) in self._sources:
                raise InputError(path / name, "this input would be overwritten; use another folder")

    def remove_drafts(self) -> None:
        """Remove the drafts of this run, and of any that was killed."""
        for drafts in self.state.glob("drafts-*"):
            shutil.rmtree(drafts, ignore_errors=True)
        patterns = [f"{STATE}/.*.part", _PROJECT_DRAFT]
        patterns += [
            f".{name}.*.part" for name in (_PROJECT_DRAFT, *summary.NAMES, *summary.GATHERED)
        ]
        for draft in [draft for pattern in patterns for draft in self.path.glob(pattern)]:
            with suppress(OSError):
                draft.unlink()

    def faults(self, group: Group) -> list[str]:
        return [
            f"row {group.rows[0].number}: its result would overwrite the recording {path}"
            for path in self._outputs(group.name)
            if _identity(path) in self._sources
        ]

    def unlisted_groups(self) -> list[str]:
        """Groups that have results here, but are not in the manifest."""
        paths = (path for path in self.state.glob("*.json") if path.stem not in self._stems)
        found = filter(None, (receipts.read(path, Receipt) for path in sorted(paths)))
        return [r.group for r in found if any((self.path / name).exists() for name in r.outputs)]

    def standing(self, group: Group) -> Receipt | None:
        """Its receipt, if the project that it names is still the one for these rows and files."""
        receipt = receipts.read(receipt_path(self.path, group.name), Receipt)
        if receipt is None or not (self.path / receipt.project).is_file():
            return None
        asked = self._asked(group)
        is_same = receipt.request == asked.request
        is_same |= receipt.alignment_request == asked.alignment_request
        if not is_same or (inputs := receipts.confirmed(receipt.inputs, self.path)) is None:
            return None
        if is_saved_since(self.path, receipt) and damage.is_broken(self.path / receipt.project):
            return None
        if inputs != receipt.inputs:
            receipt = replace(receipt, inputs=inputs)
            receipts.write(receipt, receipt_path(self.path, group.name))
        return receipt

    def finished(self, group: Group, receipt: Receipt) -> Receipt | None:
        """The standing receipt, if its results are there and follow the project."""
        if (
            receipt.outcome.status == "failed"
            or receipt.request != self._asked(group).request
            or not all((self.path / name).is_file() for name in receipt.outputs)
            or is_saved_since(self.path, receipt)
        ):
            return None
        changed = [name for name in receipt.outputs if not self._is_own(name, receipt)]
        if any(damage.is_broken(self.path / name, receipt.outputs[name][0]) for name in changed):
            return None
        notes = [f"{name} has been saved since; this row tells of the batch." for name in changed]
        return replace(receipt, outcome=receipt.outcome.with_notes(notes))

    def clear(self, group: str, keeps_project: bool = False) -> list[str]:
        """Take earlier results away, so that none passes for a new one. Gives notes on that."""
        receipt, notes = receipts.read(receipt_path(self.path, group), Receipt), []
        # What was made from a person's project is theirs, unless it is made anew from the same.
        is_replaceable = receipt is not None and (keeps_project or not receipt.saved)
        for path in self._outputs(group):
            if path.is_file() and _identity(path) not in self._sources:
                own = receipt and is_replaceable and self._is_own(path.name, receipt)
                aside = self._set_aside(path)
                if own:
                    self._superseded[path.name] = aside
                else:
                    notes.append(f"The {path.name} that was here is now in {aside.parent}.")
        if not keeps_project:
            if receipt and not receipt.saved and not is_saved_since(self.path, receipt):
                (self.path / receipt.project).unlink()
            receipt_path(self.path, group).unlink(missing_ok=True)
        return notes

    def record(self, done: Sequence[Receipt]) -> None:
        """The two tables, and what the window needs to list and renew the groups."""
        unfinished = tuple(r for r in done if r.outcome.status in ("failed", "waiting"))
        run = LastRun(self._options, tuple(r.group for r in done), unfinished)
        receipts.write(run, self.state / LAST_RUN)
        summary.write(done, self.path)

    def gather(self, done: Sequence[Receipt]) -> None:
        """The study's tables. One that no group adds to any more must not pass for new."""
        for name in summary.GATHERED:
            path = self.path / name
            if not summary.gather(done, path) and summary.is_gathered(path):
                self._set_aside(path)

    def task(self, group: Group, number: int) -> GroupTask:
        """Its inputs are stamped now, so that a change while it runs does not go unnoticed."""
        files = (file for row in group.rows for file in receipts.files_in(row.path))
        self._stamps |= {str(file): receipts.stamp(file) for file in files}
        self._planned[group.name] = self._asked(group)
        return GroupTask(group, stem_of(group.name), self._options, self.drafts / str(number))

    def renewal(self, receipt: Receipt, number: int, group: Group | None = None) -> GroupTask:
        """The task that makes a group's results from its project, as that is now."""
        path, name = self.path / receipt.project, receipt.group
        asked, digest = self._asked(group) if group else receipt, receipts.digest(path)
        self._planned[name] = replace(
            receipt,
            request=asked.request,
            alignment_request=asked.alignment_request,
            project_digest=digest,
            saved=receipt.saved or digest != receipt.project_digest,
        )
        task = GroupTask(Group(name), stem_of(name), self._options, self.drafts / str(number))
        return replace(task, project=path, doubts=receipt.doubts)

    def publish(self, task: GroupTask, result: Result) -> Receipt:
        """The receipt comes first: if the files do not all follow, the group is done again."""
        group = task.group.name
        receipt = replace(self._planned[group], outcome=result.outcome)
        if not result.records and not task.project:
            return Receipt(group, result.outcome)
        notes = self.clear(group, keeps_project=bool(task.project))
        if task.project and result.work_digest:
            is_mended = receipt.saved and result.work_digest != receipt.work_digest
            receipt = replace(receipt, mended=is_mended)
        if not task.project:
            project, name = Project(result.records), self._free_project_name(task.stem)
            if name != (usual := task.stem + project_file.SUFFIX):
                is_broken = damage.is_broken(self.path / usual)
                state = "cannot be opened" if is_broken else "holds someone's work"
                kept = f"{usual} {state} and is kept."
                notes.append(f"{kept} The new result is in {name}.")
            digest = project_file.write(project, result.view, self.path / _PROJECT_DRAFT)
            receipt = replace(receipt, inputs=tuple(self._inputs(project)), doubts=result.doubts)
            receipt = replace(receipt, project=name, project_digest=digest)
            receipt = replace(receipt, work_digest=result.work_digest)
        outputs = {draft: receipts.stamp(task.drafts / draft)[:2] for draft in result.drafts}
        receipt = replace(receipt, outcome=result.outcome.with_notes(notes), outputs=outputs)
        receipts.write(receipt, receipt_path(self.path, group))
        if not task.project:
            (self.path / _PROJECT_DRAFT).replace(self.path / receipt.project)
        for draft in result.drafts:
            (task.drafts / draft).replace(self.path / draft)
            self._drop_superseded(draft)
        return receipt

    def _asked(self, group: Group) -> Receipt:
        """An empty receipt that says what is asked for."""
        given = group, self._options, self.path
        whole, aligning = receipts.request(*given), receipts.alignment_request(*given)
        return Receipt(group.name, GroupOutcome("waiting"), whole, alignment_request=aligning)

    def _inputs(self, project: Project) -> Iterator[Input]:
        for source in project.sources.values():
            for file, digest in zip(source.files, source.digests, strict=True):
                name = relative_path(file, self.path)
                yield Input(name, digest, self._stamps.get(file, ()))

    def _outputs(self, group: str) -> list[Path]:
        return [self.path / (stem_of(group) + suffix) for suffix in OUTPUTS]

    def _is_own(self, name: str, receipt: Receipt) -> bool:
        return receipts.stamp(self.path / name)[:2] == receipt.outputs.get(name)

    def _free_project_name(self, stem: str) -> str:
        stems = itertools.chain([stem], (f"{stem}~{n}" for n in itertools.count(2)))
        names = (each + project_file.SUFFIX for each in stems)
        return next(name for name in names if not os.path.lexists(self.path / name))

    def _set_aside(self, path: Path) -> Path:
        folders = itertools.chain([""], (f" ({n})" for n in itertools.count(2)))
        places = (Path(f"{self._earlier}{count}", path.name) for count in folders)
        aside = next(place for place in places if not place.exists())
        aside.parent.mkdir(parents=True, exist_ok=True)
        return path.replace(aside)

    def _drop_superseded(self, name: str) -> None:
        if aside := self._superseded.pop(name, None):
            with suppress(OSError):  # the folders go only once they are empty
                aside.unlink()
                aside.parent.rmdir()
                aside.parent.parent.rmdir()


def _identity(path: Path) -> tuple[int, int] | None:
    """The same for every name and link of one file."""
    try:
        status = path.stat()
    except (OSError, ValueError):
        return None
    return status.st_dev, status.st_ino
