"""Whole label sets: detecting, making, importing and exporting them."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from PySide6.QtWidgets import QComboBox, QLineEdit, QWidget

from samebeat.app.annotation import beat_files, blind_mode, detection, label_files, labelling
from samebeat.app.annotation.beat_files import BeatFile
from samebeat.app.annotation.blind_mode import Activity
from samebeat.app.core.errors import InputError
from samebeat.app.core.wording import counted
from samebeat.app.drivers.document import PreparedEdit
from samebeat.app.export import label_files as label_export
from samebeat.app.model.changes import Edit, Put, edit
from samebeat.app.model.labels import BEAT_FIDUCIALS, LANDMARK
from samebeat.app.model.project import Project
from samebeat.app.model.records import LabelSet, new_id
from samebeat.dsp.analysis.detectors import DETECTORS
from samebeat.dsp.progress import Progress
from samebeat.dsp.spans import EVERYTHING
from samebeat.widgets import forms
from samebeat.widgets.actions import Actions
from samebeat.widgets.control.classes import propose_classes, propose_missing
from samebeat.widgets.control.editing import Editor
from samebeat.widgets.control.landmarks import find_landmarks, look_for_beacon
from samebeat.widgets.dialogs import messages


class LabelSets:
    def __init__(self, parent: QWidget, editor: Editor, actions: Actions) -> None:
        self._parent, self._editor, self._session = parent, editor, editor.session
        actions.bind(
            detect=self.detect,
            blind=self.toggle_blind,
            import_labels=self._ask_import,
            export_labels=self._ask_export,
        )

    def take_or_detect(self, files: Sequence[BeatFile], gesture: str) -> None:
        """Each file's beats in turn, and then a detection wherever none came."""
        session, project = self._session, self._session.project.copy()
        if not files or not project.devices:
            self.detect_missing(list(project.devices), gesture)
            return

        def done(beats: beat_files.ReadBeats) -> None:
            session.do(beat_files.adopt(session.project, beats, gesture))
            if beats.imported.remark:
                session.said.emit(f"{beats.path.name}: {beats.imported.remark}")
            self.take_or_detect(files[1:], gesture)

        def failed(error: InputError) -> None:
            session.jobs.failed.emit(error)
            self.take_or_detect(files[1:], gesture)

        title = f"Reading {files[0].path.name}"
        session.jobs.start(title, lambda _: beat_files.read(project, files[0]), done, None, failed)

    def detect_missing(self, devices: list[str], gesture: str = "") -> None:
        """Beats for each heart channel that has none, unless the rater must not see any."""
        session, project = self._session, self._session.project.copy()
        gesture = gesture or new_id()

        def done(_: object, prepared: PreparedEdit) -> None:
            session.do_prepared(prepared)
            propose_missing(session, devices, gesture)

        if not blind_mode.forbids(project, Activity.DETECT):
            look_for_beacon(session, devices, gesture)
            work = partial(detection.find_missing, project, devices)
            adopt = partial(detection.adopt_missing, gesture=gesture)
            session.start_edit("Detecting beats", work, adopt, done)

    def detect(self, gesture: str = "") -> None:
        """Again in the edited set, around whatever a person has done in it."""
        session, project, track = self._session, self._session.project.copy(), self._editor.track
        label_set = session.edited_set(track)
        if label_set and label_set.fiducial == LANDMARK:
            find_landmarks(self._editor, gesture)
            return
        detection.require_detectable(project, track, label_set)
        span_s = self._editor.selection_s or EVERYTHING
        target, gesture = label_set.id if label_set else "", gesture or new_id()

        def adopt(now: Project, found: detection.DetectedBeats) -> Edit:
            return replace(detection.adopt(now, [found], gesture), routine=False)

        def done(found: detection.DetectedBeats, prepared: PreparedEdit) -> None:
            session.do_prepared(prepared)
            count = counted(len(found.labels), "beat")
            session.said.emit(f"Found {count}. Your own edits were kept.")
            now = session.project.tracks.get(track.id)
            if now and (key := target or now.beat_set) in session.project.label_sets:
                propose_classes(session, [key], gesture)

        self._editor.deselect()
        work = partial(detection.find, project, track.id, target, span_s)
        session.start_edit("Detecting beats", work, adopt, done, track.id)

    def toggle_blind(self) -> None:
        """Afterwards the rater's labels are compared with the beats that were hidden."""
        session, gesture = self._session, new_id()
        was_blind, rated = session.project.settings.blind, session.edited_set(session.track)
        self._editor.compared_set = rated.id if rated and was_blind else ""
        session.do(replace(blind_mode.set_blind(session.project, not was_blind), gesture=gesture))
        if compared := self._editor.compared_with(session.edited_set(session.track)):
            session.said.emit(f"The crosses are “{compared.name}”. K goes to the next difference.")
        self.detect_missing(list(session.project.devices), gesture)

    def new(self) -> None:
        track, name, kinds = self._editor.chosen_track, QLineEdit("Rater"), QComboBox(editable=True)
        project = self._session.project
        own = (s.fiducial for s in project.label_sets.values() if s.fiducial not in BEAT_FIDUCIALS)
        offered = [labelling.default_fiducial(track), *track.traits.fiducials, *own]
        kinds.addItems(list(dict.fromkeys(offered)))
        fillers: list[tuple[str, str | None]] = [("By hand", None)]
        if detection.can_detect(project, track) and not blind_mode.forbids(
            project, Activity.DETECT
        ):
            published = [(d.label, key) for key, d in DETECTORS.items() if track.traits.is_pulse]
            fillers += [("Samebeat's detector", ""), *published]
        filler = forms.Choice(lambda _: name.setText(filler.currentText()), fillers)
        hint = "Choose a kind of label, or type one of your own."
        rows = [("Labelled", filler), ("Name", name), ("Kind", kinds)]
        if not messages.ask_form(self._parent, "New label set", hint, rows):
            return
        fiducial, gesture = kinds.currentText().strip() or offered[0], new_id()
        title = name.text().strip() or "Rater"
        made = labelling.new_set(project, track.id, title, fiducial, None, filler.value or "")
        self._session.do(replace(made, gesture=gesture))
        if filler.value is not None:
            self.detect_all(track.id, gesture)

    def detect_all(self, track: str, gesture: str) -> None:
        self._session.point(track=track, selection_s=None, anchor_s=None)
        self.detect(gesture)

    def rename(self) -> None:
        label_set = self._label_set()
        if name := messages.ask_text(self._parent, "Rename the label set", "Name", label_set.name):
            self._session.do(edit("Rename", Put(replace(self._label_set(), name=name))))

    def remove(self) -> None:
        self._session.do(labelling.remove_set(self._session.project, self._label_set()))

    def import_from(self, path: Path, answer: str | None = None) -> None:
        session, track = self._session, self._editor.chosen_track
        channel = session.project.channel(track.id)
        recording = session.project.recording(track.device)

        def work(progress: Progress) -> label_files.Imported:
            imported = label_files.read(path, channel, answer, recording)
            labels = detection.with_odd_shapes(channel, track, imported.labels)
            return replace(imported, labels=labels)

        def done(imported: label_files.Imported) -> None:
            if track.id in session.project.tracks:
                fiducial = imported.fiducial or labelling.default_fiducial(track)
                project, count = session.project, counted(len(imported.labels), "label")
                made = labelling.import_set(project, track.id, path.name, fiducial, imported)
                session.do(replace(made, gesture=(gesture := new_id())))
                propose_missing(session, [track.device], gesture)
                session.said.emit(f"Imported {count} into {track.name}. {imported.remark}".strip())

        def failed(error: InputError) -> None:
            if not isinstance(error, label_files.AmbiguousLabelFile):
                session.jobs.failed.emit(error)
                return
            answers = forms.Choice(lambda _: None, [(each, each) for each in error.answers])
            if messages.ask_form(self._parent, "Import labels", f"{error}.", [("Take", answers)]):
                self.import_from(path, answers.value)

        session.jobs.start("Importing labels", work, done, failed=failed)

    def export_to(self, path: Path, suffix: str, normal_only: bool = False) -> None:
        project, label_set = self._session.project.copy(), self._label_set()
        self._session.jobs.start(
            "Exporting labels",
            lambda _: label_export.write(project, label_set.id, path, normal_only, suffix),
            lambda _: self._session.said.emit(f"Wrote {path}."),
        )

    def _ask_import(self) -> None:
        blind_mode.require(self._session.project, Activity.IMPORT)
        title = f"Import labels for {self._editor.chosen_track.name}"
        kinds = "Labels (*.csv *.tsv *.txt *.xlsx *.atr *.qrs *.ann *.edf *.bdf);;All files (*)"
        for path in messages.files_to_open(self._parent, title, kinds):
            self.import_from(path)

    def _ask_export(self) -> None:
        device = self._session.project.devices[self._editor.chosen_track.device]
        name = f"{device.name} {self._label_set().fiducial}s"
        chosen = messages.file_to_save(self._parent, "Export labels", name, label_export.KINDS)
        if not chosen:
            return
        label_set, answer = self._label_set(), ""
        is_all_normal = not label_set.labels.ectopic.any()
        is_all_normal &= not len(self._session.project.irregular_s(label_set.id))
        if chosen[1] == ".txt" and not is_all_normal:
            heading = "Leave out the intervals that are not between two normal beats?"
            text = (
                "Kubios cannot read classes. With all intervals, it must find ectopic beats itself."
            )
            answer = messages.ask(self._parent, heading, text, "Leave out", "Keep all", "Cancel")
        if answer != "Cancel":
            self.export_to(*chosen, normal_only=answer == "Leave out")

    def _label_set(self) -> LabelSet:
        return self._editor.label_set(self._editor.chosen_track)
