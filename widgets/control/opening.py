"""Opening recordings, the demos and projects."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from PySide6.QtWidgets import QWidget

from samebeat.app import formats
from samebeat.app.annotation.beat_files import BeatFile
from samebeat.app.core.errors import ChoiceNeeded, InputError
from samebeat.app.core.wording import counted
from samebeat.app.drivers import demo
from samebeat.app.drivers.document import Document, checked, read_project
from samebeat.app.formats import ImportOptions
from samebeat.app.model import devices
from samebeat.app.model.devices import Loaded
from samebeat.app.model.kinds import HEART_RATE
from samebeat.app.model.records import Source, new_id
from samebeat.app.model.view import View
from samebeat.app.storage import journal, project_file, sources
from samebeat.app.storage.project_file import Stored
from samebeat.app.storage.sources import Reloaded, reload_sources
from samebeat.dsp.progress import Progress
from samebeat.widgets import preferences
from samebeat.widgets.actions import Actions
from samebeat.widgets.control.label_sets import LabelSets
from samebeat.widgets.control.saving import Saver
from samebeat.widgets.dialogs import messages
from samebeat.widgets.dialogs.importing import ExcerptView, ask_options
from samebeat.widgets.session import Session
from samebeat.widgets.text import no_mnemonic

_FIRST_VIEW_S = 12.0  # about a printed ECG strip: single beats can be judged
_NONE = ImportOptions()


def _replayed(orphan: journal.Orphan) -> Stored:
    return checked(orphan.replay(), orphan.path)


class Opener:
    def __init__(
        self,
        parent: QWidget,
        session: Session,
        saver: Saver,
        label_sets: LabelSets,
        actions: Actions,
        make_plot: Callable[[], ExcerptView],
    ) -> None:
        self._make_plot = make_plot
        self._parent, self._session, self._saver = parent, session, saver
        self._label_sets = label_sets
        self.may_ask = True
        """False while nobody is there to answer."""
        self._recent = actions.submenus["recent"]
        self._recent.aboutToShow.connect(self._list_recent)
        for name in demo.STUDIES:
            title = demo.TITLES.get(name, name.capitalize())
            actions.submenus["demo"].addAction(title, partial(self.open_demo, name))
        self.open_study: Callable[[Path], bool] = lambda _: False
        """Opens a batch's folder, and tells whether the path was one."""
        actions.bind(
            open_folder=lambda: self.open(messages.folder_to_open(parent, "Open a folder")),
            open=self.ask_files,
            open_with=self._ask_with_options,
            close=self._close_project,
        )

    def ask_files(self) -> None:
        self.open(self._chosen_files())

    def open(
        self, paths: Sequence[Path], options: ImportOptions = _NONE, beats: Sequence[BeatFile] = ()
    ) -> None:
        """Recordings join the project; a project replaces it."""
        if len(paths) == 1 and self.open_study(paths[0]):
            return
        projects = [path for path in paths if path.suffix.lower() == project_file.SUFFIX]
        if projects and len(paths) > 1:
            self._session.jobs.failed.emit(InputError(projects[0], "open a project by itself"))
        elif projects and beats:
            cause = "a project has its own beats; add others with File > Import labels"
            self._session.jobs.failed.emit(InputError(beats[0].path, cause))
        elif projects:
            self._saver.when_safe(lambda: self._open_project(lambda: read_project(paths[0])))
        elif paths:
            self._session.jobs.start(
                "Opening",
                lambda _: formats.group_files(paths),
                lambda groups: self._load_in_turn(groups, options, beats, new_id()),
            )

    def open_demo(self, name: str) -> None:
        def done(results: list[Loaded]) -> None:
            gesture = new_id()
            for loaded in results:
                self._add(loaded, gesture)
            self._label_sets.detect_missing(list(self._session.project.devices), gesture)
            self._session.go_to(sum(self._session.extent_s()) / 2)
            self._session.said.emit(
                "These devices are simulated. Press Align to put them on one clock."
            )

        def start() -> None:
            self._session.adopt(Document(), View())
            self._session.jobs.start("Simulating", lambda progress: demo.load(name, progress), done)

        self._saver.when_safe(start)

    def offer_recovery(self) -> bool:
        """Whether unsaved work of an earlier run is being restored."""
        while orphan := journal.latest_orphan():
            when = f"{orphan.when:%d %B at %H:%M}"
            text = f"Samebeat ended with unsaved work on {orphan.name}, last edited on {when}."
            answer = messages.ask(
                self._parent, "Restore your work?", text, "Restore", "Discard", "Not now"
            )
            if answer == "Discard":
                orphan.discard()
                continue
            if answer == "Restore":
                self._open_project(partial(_replayed, orphan), orphan)
            else:
                orphan.leave()
            return answer == "Restore"
        return False

    def _load_in_turn(
        self,
        groups: list[tuple[Path, ...]],
        options: ImportOptions,
        beats: Sequence[BeatFile],
        gesture: str,
    ) -> None:
        """One by one, so that the first stays the reference even if it needs a question."""
        session = self._session
        if not groups:
            self._label_sets.take_or_detect(beats, gesture)
            return
        group = groups[0]

        def attempt(choices: ImportOptions) -> None:
            session.jobs.start(
                f"Reading {group[0].name}",
                lambda progress: sources.load(group, choices, progress, cached=True),
                done,
                failed=lambda error: failed(error, choices),
            )

        def done(loaded: Loaded) -> None:
            self._add(loaded, gesture)
            preferences.remember(group[0])
            self._load_in_turn(groups[1:], options, beats, gesture)

        def failed(error: InputError, tried: ImportOptions) -> None:
            if not (isinstance(error, ChoiceNeeded) and self.may_ask):
                session.jobs.failed.emit(error)
            elif choices := self._ask_options(error.path, tried, error):
                attempt(choices)
                return
            self._load_in_turn(groups[1:], options, beats, gesture)

        attempt(options)

    def _add(self, loaded: Loaded, gesture: str) -> None:
        session, project = self._session, self._session.project
        reference = project.settings.reference
        session.do(devices.add(project, loaded, gesture))
        session.do(replace(devices.pass_reference_on(project), gesture=gesture, routine=True))
        if project.settings.reference != reference:
            first_s, last_s = session.extent_s()
            only_rates = all(track.traits is HEART_RATE for track in session.visible_tracks())
            width_s = last_s - first_s or _FIRST_VIEW_S
            session.set_range(first_s, width_s if only_rates else min(_FIRST_VIEW_S, width_s))
        if warnings := sum(len(recording.warnings) for recording in loaded.recordings):
            name = Path(loaded.source.paths[0]).name
            session.said.emit(f"{name} has {counted(warnings, 'warning')}: see ⚠ on the left.")

    def _open_project(
        self, read: Callable[[], Stored], orphan: journal.Orphan | None = None
    ) -> None:
        session = self._session

        def work(progress: Progress) -> tuple[Stored, Reloaded, Document]:
            stored = read()
            near = stored.path.parent if stored.path else None
            reloaded = reload_sources(list(stored.project.sources.values()), near, progress)
            document = Document(stored)
            document.history.do(reloaded.adopt(document.project))
            document.review.judge_ahead()
            return stored, reloaded, document

        def done(result: tuple[Stored, Reloaded, Document]) -> None:
            stored, reloaded, document = result
            if orphan:
                document.mark_unsaved()
                orphan.leave() if document.journal_fault else orphan.discard()
            if stored.path:
                preferences.remember(stored.path)
            session.adopt(document, stored.view)
            self._report(reloaded)

        session.jobs.start("Opening the project", work, done)

    def _report(self, reloaded: Reloaded) -> None:
        for source in reloaded.lost:
            self._relink(source)
        if reloaded.messages and self.may_ask:
            messages.tell(
                self._parent, "Not every recording is as it was.", "\n\n".join(reloaded.messages)
            )

    def _relink(self, source: Source) -> None:
        session, path = self._session, Path(source.paths[0])
        if not self.may_ask:
            session.jobs.failed.emit(InputError(path, "this recording of the project is missing"))
            return
        text = f"It was at {path}. Its labels are kept either way."
        heading = f"{path.name} is missing."
        if messages.ask(self._parent, heading, text, "Locate…", "Go on without") != "Locate…":
            return

        def done(reloaded: Reloaded) -> None:
            session.do(reloaded.adopt(session.project))
            session.refresh()
            self._report(reloaded)

        chosen = messages.files_to_open(self._parent, f"Where is {path.name}?", "All files (*)")
        if chosen:
            moved = [sources.relinked(source, chosen[0])]
            session.jobs.start(
                "Relinking", lambda progress: reload_sources(moved, None, progress), done
            )

    def _ask_with_options(self) -> None:
        paths = self._chosen_files()
        if paths and (options := self._ask_options(paths[0], _NONE)):
            self.open(paths, options)

    def _ask_options(
        self, path: Path, tried: ImportOptions, question: ChoiceNeeded | None = None
    ) -> ImportOptions | None:
        jobs = self._session.jobs
        return ask_options(self._parent, jobs, self._make_plot(), path, tried, question)

    def _chosen_files(self) -> list[Path]:
        patterns = " ".join((*formats.FILE_PATTERNS, f"*{project_file.SUFFIX}"))
        kinds = f"Recordings and projects ({patterns});;All files (*)"
        return messages.files_to_open(self._parent, "Open", kinds, folders=True)

    def _close_project(self) -> None:
        self._saver.when_safe(lambda: self._session.adopt(Document(), View()))

    def _list_recent(self) -> None:
        self._recent.clear()
        for path in preferences.recent():
            self._recent.addAction(
                no_mnemonic(f"{path.name}  ({path.parent})"), partial(self.open, [path])
            )
        if self._recent.isEmpty():
            self._recent.addAction("Nothing yet").setEnabled(False)
