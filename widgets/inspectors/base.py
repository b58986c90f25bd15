"""What the inspectors' plots have in common."""

from collections.abc import Callable
from typing import Generic, TypeVar

import numpy as np
from numpy.typing import ArrayLike
from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QShowEvent

from samebeat.app.alignment.inspection import Subject
from samebeat.app.annotation import blind_mode
from samebeat.app.annotation.blind_mode import Activity
from samebeat.dsp.arrays import Floats
from samebeat.dsp.progress import Progress
from samebeat.widgets import theme
from samebeat.widgets.jobs import Later
from samebeat.widgets.plots.clickable import Clickable
from samebeat.widgets.plots.plot import TIME
from samebeat.widgets.session import Session

T = TypeVar("T")
Target = TypeVar("Target")


class InspectorPlot(Clickable):
    """Draws a subject once it is in sight. The wheel zooms, a drag pans, a double-click resets."""

    either_device = False
    """It shows one device alone, and the user chooses which of the two."""

    def __init__(self, session: Session, x_title: str, y_title: str) -> None:
        super().__init__(x_title, y_title)
        self.session = session
        self.subject: Subject | None = None
        self._is_stale = True
        self._redraw = Later(self, self._draw)
        self.box.setMouseEnabled(True, False)
        self.use_narrow_margin()
        self.setMinimumSize(120, 110)

    def frame(self, x: tuple[float, float] | None, y: tuple[float, float] | None) -> None:
        super().frame(x, y)
        if self.getAxis("bottom").scale_of_time:
            self.use_time_scale(self.session.time_scale)

    def inspect(self, subject: Subject | None) -> None:
        self.subject = subject
        self.invalidate()

    def invalidate(self) -> None:
        self._is_stale = True
        self._redraw.ask()

    def draw(self, subject: Subject) -> None:
        raise NotImplementedError

    def pick(self, subject: Subject, at: QPointF, button: Qt.MouseButton) -> None:
        """What a click does. It may raise NotPossible."""

    def clicked(self, at: QPointF, button: Qt.MouseButton) -> None:
        if subject := self.subject:
            self.session.attempt(lambda: self.pick(subject, at, button))

    def double_clicked(self) -> None:
        self.invalidate()

    def compute(self, work: Callable[[Progress], T], show: Callable[[T], object]) -> None:
        """Work in the background, then draw afresh. What is there stays until then."""
        asking = self.subject

        def done(result: T) -> None:
            if asking is self.subject:  # a hidden plot cancels nothing when its subject changes
                self.begin()
                show(result)

        self.session.jobs.start("", work, done, self)

    def say(self, text: str) -> None:
        self.begin()
        self.front.notice(text)

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        self._redraw.ask()

    def _draw(self) -> None:
        if self._is_stale and self.isVisible():
            self._is_stale = False
            self.session.jobs.cancel(self)
            if reason := blind_mode.forbids(self.session.project, Activity.INSPECT_ALIGNMENT):
                self.say(reason)
            elif self.subject:
                self.draw(self.subject)
            else:
                self.say("Open a second device.")


class AtPointer(InspectorPlot, Generic[Target]):
    """Shows one thing of many close up: that which is closest to the pointer in the traces."""

    def __init__(self, session: Session, x_title: str, y_title: str) -> None:
        super().__init__(session, x_title, y_title)
        self._target: Target | None = None
        self._follow = Later(self, self._follow_pointer, 60)
        session.pointed.connect(self._follow.ask)
        session.moved.connect(self._follow.ask)

    def target(self, subject: Subject, at_s: float) -> Target | None:
        """What to show for this device time."""
        raise NotImplementedError

    def draw_at(self, subject: Subject, target: Target | None) -> None:
        raise NotImplementedError

    def draw(self, subject: Subject) -> None:
        self._target = self._at_pointer(subject)
        self.draw_at(subject, self._target)

    def _at_pointer(self, subject: Subject) -> Target | None:
        if subject.device.id not in self.session.project.devices:
            return None
        return self.target(subject, self.session.own_s(subject.device.id, self.session.here_s))

    def _follow_pointer(self) -> None:
        if self.subject and self.isVisible() and self._at_pointer(self.subject) != self._target:
            self.invalidate()
        elif not self.isVisible():
            self._is_stale = True


class OverTime(InspectorPlot):
    """Against the common clock, and linked to the traces: it shows their range, a click sets it."""

    def __init__(self, session: Session, y_title: str) -> None:
        super().__init__(session, TIME, y_title)
        session.moved.connect(self.draw_view)

    def across(self, device_s: ArrayLike) -> Floats:
        assert self.subject
        return self.subject.to_common.to_reference(device_s)

    def ends(self) -> tuple[float, float]:
        assert self.subject
        ends_s = self.across(self.subject.project.span_s(self.subject.device.id))
        return float(np.min(ends_s)), float(np.max(ends_s)) + 1e-3

    def frame_all(self, y: tuple[float, float]) -> None:
        self.frame(self.ends(), y)
        self.draw_view()

    def pick(self, subject: Subject, at: QPointF, button: Qt.MouseButton) -> None:
        if button == Qt.MouseButton.LeftButton:
            device_s = float(subject.to_common.to_device(at.x()))
            self.session.go_to(self.session.drawn_s(subject.device.id, device_s))

    def draw_view(self) -> None:
        self.live.clear()
        subject = self.subject
        if subject and self.isVisible() and subject.device.id in self.session.project.devices:
            own_s = self.session.own_span_s(subject.device.id, self.session.range_s)
            self.live.bands(self.across(own_s), theme.faded(theme.current().ink, 0.13))
