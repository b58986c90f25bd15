"""A project being worked on: its history, its journal and its file."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from samebeat.app.alignment import methods, placement
from samebeat.app.annotation import blind_mode
from samebeat.app.annotation.review import Review
from samebeat.app.core.errors import InputError
from samebeat.app.core.files import cause_of
from samebeat.app.model.changes import Edit, Put, edit
from samebeat.app.model.history import History
from samebeat.app.model.project import Project
from samebeat.app.model.view import View
from samebeat.app.storage import codec, project_file
from samebeat.app.storage.journal import Journal
from samebeat.app.storage.project_file import Stored


def read_project(path: Path) -> Stored:
    return checked(project_file.read(path), path)


def checked(stored: Stored, path: Path) -> Stored:
    """The check that storage cannot make: the methods must accept their settings."""
    try:
        for device in stored.project.devices.values():
            methods.settings_in(device.search)
        named = {a.match.method for a in stored.project.alignments.values() if a.match.clock}
        if unknown := named - methods.METHODS.keys():
            raise ValueError(f"there is no method {min(unknown)!r}")
    except (TypeError, ValueError) as error:
        raise InputError(path, f"the project is damaged: {error}") from error
    return stored


@dataclass(frozen=True)
class PreparedEdit:
    """A large edit, with the slow part of what follows it done on a worker's thread."""

    make: Callable[[Project], Edit]
    revision: int
    """That of the document for which the rest holds."""
    edit: Edit
    review: Review

    @classmethod
    def of(cls, make: Callable[[Project], Edit], project: Project, revision: int) -> "PreparedEdit":
        draft = project.copy()
        made, review = make(draft), Review(draft, placement)
        draft.apply(made.changes)
        for change in made.changes:
            codec.encode_ahead(change)
        if made.changes:
            review.judge_ahead()
        return cls(make, revision, made, review)


class Document:
    def __init__(self, stored: Stored | None = None) -> None:
        stored = stored or Stored(Project())
        self.project, self.path, self.digest = stored.project, stored.path, stored.digest
        self.history, self.review = History(self.project), Review(self.project, placement)
        self.view: Callable[[], View] = lambda: stored.view
        self.revision = 0
        self.unsaved = False
        self.journal_fault = ""
        """Why edits are not being journalled, if they are not."""
        self._journal: Journal | None = None
        self._judged: Review | None = None
        self._start_journal()
        self.history.listeners.append(self._edited)

    @property
    def name(self) -> str:
        """For files that are made from it."""
        reference = self.project.devices.get(self.project.settings.reference)
        return self.path.stem if self.path else reference.name if reference else "project"

    def do(self, edit: Edit) -> str:
        """Make the edit, with what follows from it. Returns what the user must know of that."""
        unblinded = blind_mode.no_longer_blind(self.project, edit)
        self.history.do(replace(edit, changes=(*map(Put, unblinded), *edit.changes)))
        if not unblinded:
            return ""
        return f"“{unblinded[0].name}” no longer counts as blind. Undo restores that."

    def do_prepared(self, prepared: PreparedEdit) -> str:
        """As `do`. If the project has changed since, the edit is made anew."""
        if prepared.revision != self.revision:
            return self.do(prepared.make(self.project))
        self._judged = prepared.review
        try:
            return self.do(prepared.edit)
        finally:
            self._judged = None

    def mark_unsaved(self) -> None:
        """For work that is in neither the file nor the history, such as recovered work."""
        self._edited(edit(""))

    def mark_saved(self, path: Path, digest: str, revision: int) -> None:
        """`revision` is the one that was written; there may have been edits since."""
        self.path, self.digest, self.unsaved = path, digest, False
        if self.journal_fault:
            self.close()
            self._start_journal()
        self._journalled(lambda journal: journal.saved(path, digest))
        if revision != self.revision:
            self.mark_unsaved()

    def close(self) -> None:
        """The work is saved, or the user has given it up."""
        if self._journal:
            self._journal.discard()
            self._journal = None

    def _start_journal(self) -> None:
        try:
            self._journal = Journal(Stored(self.project, self.view(), self.path, self.digest))
            self.journal_fault = ""
        except OSError as error:
            self.journal_fault = cause_of(error)

    def _edited(self, done: Edit) -> None:
        is_work = not done.routine or self.path is not None
        self.revision += 1
        self.unsaved |= is_work
        self._journalled(lambda journal: journal.record(done, is_work, self.view(), self.name))
        self.review.notice(done.changes)
        if self._judged:  # before the views are told, which ask for the suspects
            self.review.take_over(self._judged)
            self._judged = None

    def _journalled(self, write: Callable[[Journal], None]) -> None:
        # After one lost line the later ones would not replay, so the journal stays as it is.
        if self._journal and not self.journal_fault:
            try:
                write(self._journal)
            except OSError as error:
                self.journal_fault = cause_of(error)
