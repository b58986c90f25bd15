"""What one press of the left button does in the traces."""

from samebeat.app.alignment import steering
from samebeat.app.annotation import labelling
from samebeat.widgets.control.editing import Editor
from samebeat.widgets.session import Session


class Drag:
    """This one scrolls."""

    def __init__(self, session: Session, start_s: float) -> None:
        self.session, self.start_s = session, start_s

    def move(self, at_s: float) -> None:
        session = self.session
        session.set_range(session.view.start_s + self.start_s - at_s, session.width_s)

    def finish(self) -> None:
        """The button was released after a move."""

    def cancel(self) -> None:
        """Esc was pressed."""


class Select(Drag):
    def move(self, at_s: float) -> None:
        self.session.point(anchor_s=self.start_s, time_s=at_s)

    def finish(self) -> None:
        self.session.point(anchor_s=None)


class MoveLabel(Drag):
    """The ring shows where it will land; the label itself moves on release, in one step."""

    def __init__(self, editor: Editor, track: str, label_s: float) -> None:
        super().__init__(editor.session, label_s)
        self._editor, self._track = editor, track

    def move(self, at_s: float) -> None:
        self.session.point(track=self._track, time_s=at_s)

    def finish(self) -> None:
        label_set = self.session.edited_set(self.session.project.tracks.get(self._track))
        if label_set and len(label_set.labels.within(self.start_s, self.start_s)):
            self.session.do(labelling.move(label_set, self.start_s, self._editor.landing_s()))


class MoveDevice(Drag):
    def __init__(self, session: Session, device: str, start_s: float) -> None:
        super().__init__(session, start_s)
        self._device = device
        self.session.show(aligned=True)

    def move(self, at_s: float) -> None:
        self.session.displaced_s[self._device] = at_s - self.start_s
        self.session.moved.emit()

    def finish(self) -> None:
        if by_s := self.session.displaced_s.pop(self._device, 0.0):
            self.session.do(steering.drag(self.session.project.devices[self._device], by_s))

    def cancel(self) -> None:
        self.session.displaced_s.pop(self._device, None)
        self.session.moved.emit()
