"""Verifying an alignment: measuring cursors, and the guided check that ends in a sign-off."""

import numpy as np
from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QAbstractButton, QDialogButtonBox, QLineEdit, QWidget

from samebeat.app.alignment import checking, placement, signing
from samebeat.app.alignment.checking import Stop
from samebeat.app.alignment.verdict import verdict
from samebeat.app.core.errors import NotPossible
from samebeat.app.model import kinds
from samebeat.widgets import preferences
from samebeat.widgets.actions import Actions
from samebeat.widgets.control.aligning import Aligner
from samebeat.widgets.control.editing import Editor
from samebeat.widgets.dialogs import messages


def measure(editor: Editor) -> None:
    """Set the next cursor. If there are two, the closer one moves."""
    session, here = editor.session, editor.cursor_place()
    cursors = list(session.pointer.cursors)
    if len(cursors) < 2:
        cursors.append(here)
    else:
        cursors[np.abs(np.subtract(session.cursors_s(), session.pointer.time_s)).argmin()] = here
    session.point(cursors=tuple(cursors))


class Checker(QObject):
    changed = Signal()

    def __init__(self, parent: QWidget, editor: Editor, aligner: Aligner, actions: Actions) -> None:
        super().__init__(parent)
        self._parent, self._session, self._aligner = parent, editor.session, aligner
        self.stops: list[Stop] = []
        self.index, self._device, self._digest = 0, "", ""
        self._session.restructured.connect(self._follow_alignment)
        actions.bind(check=self.go_on, measure=lambda: measure(editor))

    def go_on(self) -> None:
        """Begin, take the next stop, or after the last ask for the verdict."""
        if not self.stops or self._device != self._aligner.device.id:
            self._begin(self._aligner.device.id)
        elif self.index + 1 < len(self.stops):
            self._visit(self.index + 1)
        else:
            self.sign()

    def go_back(self) -> None:
        self._visit(max(self.index - 1, 0))

    def end(self) -> None:
        self.stops, self._session.compared = [], ()
        self._session.restyled.emit()
        self.changed.emit()

    def sign(self) -> None:
        session, device = self._session, self._device
        name, note = QLineEdit(preferences.get("name", "")), QLineEdit()
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        role, pressed = QDialogButtonBox.ButtonRole.AcceptRole, list[QAbstractButton]()
        answers = [buttons.addButton(text, role) for text in ("Accept", "Reject")]

        def need_name() -> None:
            for answer in answers:
                answer.setEnabled(bool(name.text().strip()))

        need_name()
        name.textChanged.connect(need_name)
        buttons.clicked.connect(lambda button: pressed.append(button))
        text = (
            f"{verdict(session.project, device).sentence}\n\nYour sign-off goes into the project, "
            "the export and the report. It lapses if the alignment changes."
        )
        rows = [("Your name", name), ("Note", note)]
        if not messages.show_form(self._parent, "Sign off", text, rows, buttons):
            return
        preferences.put("name", name.text())
        self.end()
        accepted = answers[1] not in pressed  # not by its text, to which a desktop may add an &
        session.do(signing.sign(session.project, device, accepted, name.text(), note.text()))
        self._offer_next(device)

    def _offer_next(self, device: str) -> None:
        session, project = self._session, self._session.project
        words = signing.standing(project, device).sentence
        for other in project.ordered_devices():
            is_due = other.id != project.settings.reference and placement.is_placed(
                project, other.id
            )
            if is_due and not signing.standing(project, other.id).valid:
                session.show(device=other.id)
                words = f"{words} C checks {other.name} next."
                break
        session.said.emit(words)

    def _begin(self, device: str) -> None:
        session, project = self._session, self._session.project
        self.stops, self._device = checking.stops(project, device), device
        self._digest = signing.alignment_digest(project, device)
        shown = [self._shown_track(key) for key in (project.settings.reference, device)]
        session.compared = tuple(filter(None, shown))
        for key in session.compared:
            if project.tracks[key].traits is kinds.HEART_RATE:
                session.focus(key)  # its axis also serves the other's beats
        session.show(mode="align", aligned=True)
        session.restyled.emit()
        self._visit(0)

    def _shown_track(self, device: str) -> str:
        own = [track.id for track in self._session.visible_tracks() if track.device == device]
        beats = self._session.project.devices[device].beat_track
        return beats if beats in own else next(iter(own), "")

    def _visit(self, index: int) -> None:
        self.index, stop = index, self.stops[index]
        self._session.set_range(stop.middle_s - stop.width_s / 2, stop.width_s)
        self._session.point(time_s=stop.middle_s)
        self.changed.emit()

    def _follow_alignment(self) -> None:
        """What was looked at is another alignment now, so the check begins again."""
        session = self._session
        if not self.stops:
            return
        try:
            if self._device not in session.project.devices or not session.compared:
                self.end()
            elif self._digest != signing.alignment_digest(session.project, self._device):
                self.stops, self.index = checking.stops(session.project, self._device), -1
                self._digest = signing.alignment_digest(session.project, self._device)
                self.changed.emit()
        except NotPossible:
            self.end()
