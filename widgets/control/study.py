"""Going through a batch's groups, and keeping its results in step with what is saved."""

from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject, Signal

from samebeat.app.core.errors import NotPossible
from samebeat.app.drivers.batch import is_results_folder
from samebeat.dsp.progress import Progress
from samebeat.widgets.actions import Actions
from samebeat.widgets.control.opening import Opener
from samebeat.widgets.control.saving import Saver
from samebeat.widgets.jobs import RENEW
from samebeat.widgets.session import Session

if TYPE_CHECKING:
    from samebeat.app.drivers.batch.receipts import Receipt


class StudyReview(QObject):
    """The batch's code is imported only by the jobs that need it, since that takes a while."""

    changed = Signal()

    def __init__(self, session: Session, opener: Opener, saver: Saver, actions: Actions) -> None:
        super().__init__(session)
        self._session, self._opener, self._saver = session, opener, saver
        self.folder: Path | None = None
        self.groups: list[Receipt] = []
        """The worst first, as of when the list was last shown."""
        self.is_listing = False
        self._document = session.document
        opener.open_study = self.open
        session.saved.connect(self._follow_save)
        session.restructured.connect(self._leave_list)
        actions.bind(study=self.toggle_list, study_next=self.save_and_next)

    @property
    def current(self) -> int | None:
        """The number of the group whose project is open."""
        folder, path = self.folder, self._session.document.path
        paths = [folder / group.project for group in self.groups] if folder else []
        return paths.index(path) if path in paths else None

    def open(self, path: Path) -> bool:
        """A batch's folder, or its summary. Whether it was one."""
        folder = (path.parent if path.name == "summary.csv" else path).absolute()

        def work(_: Progress) -> "tuple[list[Receipt], list[Path]]":
            from samebeat.app.drivers.batch import mending

            groups = mending.groups(folder)
            return groups, mending.saved_since(folder, groups)

        def done(result: "tuple[list[Receipt], list[Path]]") -> None:
            self.folder, self.groups, self.is_listing = folder, result[0], True
            self.changed.emit()
            for project in result[1]:
                self._renew(project)

        if is_study := is_results_folder(folder):
            self._session.jobs.start("Reading the study", work, done)
        return is_study

    def toggle_list(self) -> None:
        if self.is_listing and self._session.project.devices:
            self.is_listing = False
            self.changed.emit()
        elif self.folder:
            self.open(self.folder)

    def open_group(self, index: int) -> None:
        group = self.groups[index]
        if not group.project or not self.folder:
            raise NotPossible(f"The group {group.group} has no project: {_why(group)}")
        if index == self.current:
            self.toggle_list()
        else:
            self._opener.open([self.folder / group.project])

    def save_and_next(self) -> None:
        if self._session.document.unsaved and self.current is not None:
            self._saver.save(lambda: self._session.attempt(self._next))
        else:
            self._next()

    def _next(self) -> None:
        first = 0 if self.current is None else self.current + 1
        later = [n for n in range(first, len(self.groups)) if self.groups[n].project]
        if later:
            self.open_group(later[0])
        elif self.folder:
            self.open(self.folder)
            self._session.said.emit("That was the last group.")

    def _leave_list(self) -> None:
        """For a project that has just been opened, or recordings that were dropped on it."""
        is_new, self._document = (
            self._document is not self._session.document,
            self._session.document,
        )
        if self.is_listing and (is_new or self.current is None) and self._session.project.devices:
            self.is_listing = False
        self.changed.emit()

    def _follow_save(self) -> None:
        if (path := self._session.document.path) and is_results_folder(path.parent):
            self._renew(path)

    def _renew(self, project: Path) -> None:
        def work(progress: Progress) -> "Receipt | None":
            from samebeat.app.drivers.batch import mending

            group = mending.group_of(project)
            return mending.renew(project.parent, group, progress) if group else None

        def done(receipt: "Receipt | None") -> None:
            if receipt is None:
                return
            group = receipt.group
            if project.parent == self.folder:
                self.groups = [receipt if g.group == group else g for g in self.groups]
                self.changed.emit()
            has_failed = receipt.outcome.status == "failed"
            self._session.said.emit(
                f"The results of {group} could not be renewed: {_why(receipt)}"
                if has_failed
                else f"The results of {group} and the summary now follow its project."
            )

        title = f"Renewing the results of {project.stem}"
        self._session.jobs.start(title, work, done, (RENEW, project))


def _why(group: "Receipt") -> str:
    return " ".join(group.outcome.reasons)
