"""A plot of the session's time range: it scrolls, zooms, selects and shows the pointer."""

import numpy as np
from PySide6.QtCore import QEvent, QPointF, QRectF, Qt
from PySide6.QtGui import QMouseEvent, QPainter, QShowEvent, QWheelEvent
from PySide6.QtWidgets import QApplication, QGraphicsView, QSizePolicy

from samebeat.dsp.arrays import Floats
from samebeat.widgets import theme
from samebeat.widgets.jobs import Later
from samebeat.widgets.plots.drags import Drag, Select
from samebeat.widgets.plots.plot import STILL_PIXELS, TIME, Plot
from samebeat.widgets.session import Session
from samebeat.widgets.text import tick_step_s

STALE_MATRIX = "_matrixNeedsUpdate"
"""A private flag of pyqtgraph's ViewBox. Without it, plots are only slower; a test tells."""

_MAX_OVERFLOW, _MAX_SPARE = 0.05, 0.4  # of the range: less than its padding; under a third empty


def scroll(session: Session, event: QWheelEvent, about_s: float) -> None:
    notches = (event.angleDelta().y() or event.angleDelta().x()) / 120
    if event.modifiers() & Qt.KeyboardModifier.ControlModifier:
        session.zoom(0.75**notches, about_s)
    else:
        session.set_range(session.view.start_s - 0.1 * notches * session.width_s, session.width_s)
    event.accept()


def multiples(step: float, low: float, high: float) -> Floats:
    return np.arange(np.ceil(low / step), high / step) * step


class TimePlot(Plot):
    keeps_live_layer = True

    def __init__(self, session: Session, y_title: str = "") -> None:
        super().__init__(TIME, y_title)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        # Left to itself the scene repaints two or three times for each change of range.
        self.setViewportUpdateMode(QGraphicsView.ViewportUpdateMode.NoViewportUpdate)
        # The layers place things themselves, and the box renews its matrix when asked to map.
        self.scene().sigPrepareForPaint.disconnect(self.box.prepareForPaint)
        for layer in (self.back, self._curves, self.front, self.live):
            layer.repaints_itself = False
        self.session = session
        self.drag: Drag | None = None
        self._pressed_at: QPointF | None = None
        self._y_range = (0.0, 1.0)
        self.redraw = Later(self, self._draw)
        for signal in (session.edited, session.moved, session.restyled, self.box.sigResized):
            signal.connect(self._changed)
        session.pointed.connect(self._pointed)

    def draw(self) -> None:
        raise NotImplementedError

    def draw_pointer(self) -> None:
        colours, pointer = theme.current(), self.session.pointer
        if pointer.selection_s:
            self.live.bands(pointer.selection_s, theme.faded(colours.accent, 0.16))
        if self.session.view.start_s <= pointer.time_s <= self.session.view.end_s:
            self.live.rules(np.array([pointer.time_s]), theme.faded(colours.ink, 0.3))

    def draw_cursors(self) -> None:
        self.live.rules(np.array(self.session.cursors_s()), theme.current().accent)

    def render_to(self, painter: QPainter, target: QRectF) -> None:
        """With the measuring cursors, but not the pointer."""
        self.live.clear()
        self.draw_cursors()
        super().render_to(painter, target)
        self._point()

    def begin_drag(self, event: QMouseEvent, at_s: float) -> Drag:
        selecting = event.modifiers() & Qt.KeyboardModifier.ShiftModifier
        return (Select if selecting else Drag)(self.session, at_s)

    def hovered(self, at_s: float) -> None:
        self.session.point(time_s=at_s)

    def clicked(self, at: QPointF) -> None:
        self.session.point(selection_s=None, anchor_s=None)

    def cancel_drag(self) -> bool:
        drag, self.drag = self.drag, None
        if drag:
            drag.cancel()
        return drag is not None

    def fit_y(self, wanted: tuple[float, float], force: bool = False) -> None:
        """The scale stays while it nearly fits, so that the trace does not pump while panning."""
        height = wanted[1] - wanted[0]
        spare = (wanted[0] - self._y_range[0], self._y_range[1] - wanted[1])
        if force or min(spare) < -_MAX_OVERFLOW * height or sum(spare) > _MAX_SPARE * height:
            self._y_range = wanted
            self.frame(None, wanted)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        at_s = self.data_at(event).x()
        self.hovered(at_s)
        if event.button() == Qt.MouseButton.LeftButton:
            self._pressed_at, self.drag = event.position(), self.begin_drag(event, at_s)

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        self.mousePressEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        at_s = self.data_at(event).x()
        if not self.drag:
            self.hovered(at_s)
            return
        if self._pressed_at is not None:
            if (event.position() - self._pressed_at).manhattanLength() < STILL_PIXELS:
                return
            self._pressed_at = None
        self.drag.move(at_s)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if event.button() != Qt.MouseButton.LeftButton:
            return
        drag, self.drag = self.drag, None
        if drag and self._pressed_at is None:
            self.session.attempt(drag.finish)
        elif drag:
            self.clicked(self.data_at(event))

    def wheelEvent(self, event: QWheelEvent) -> None:
        at_s = self.box.mapSceneToView(event.position()).x()
        scroll(self.session, event, at_s)
        self.hovered(self.box.mapSceneToView(event.position()).x())

    def leaveEvent(self, event: QEvent) -> None:
        super().leaveEvent(event)
        if not QApplication.mouseButtons():
            self.session.point(track=self.session.view.track)

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        self._changed()

    def _changed(self) -> None:
        # At once, so that the next mouse event is read against the range that it will see.
        if tuple(self.box.state["viewRange"][0]) != (range_s := self.session.range_s):
            self._set_time_range(range_s)
        self.redraw.ask()

    def _set_time_range(self, range_s: tuple[float, float]) -> None:
        """ViewBox.setRange would take a tenth of each frame, for limits and links that none has."""
        if not hasattr(self.box, STALE_MATRIX):
            self.frame(range_s, None)
            return
        for name in ("viewRange", "targetRange"):
            self.box.state[name][0] = list(range_s)
        setattr(self.box, STALE_MATRIX, True)
        self.getAxis("bottom").setRange(*range_s)

    def _draw(self) -> None:
        if not self.isVisible():
            return
        start_s, end_s = self.session.range_s
        self.begin()
        scale = self.session.time_scale
        if self.getAxis("bottom").isVisible():
            self.use_time_scale(scale)
        step_s = tick_step_s(end_s - start_s, self.pixels, bool(scale.day))
        ticks_s = multiples(step_s, start_s - scale.phase_s, end_s - scale.phase_s) + scale.phase_s
        self.back.rules(ticks_s, theme.faded(theme.current().line, 0.55))
        self.draw()
        self._point()

    def _pointed(self) -> None:
        if self.isVisible() and not self.redraw.isActive():
            self._point()

    def _point(self) -> None:
        self.live.clear()
        self.draw_pointer()
        self.draw_cursors()
        self.viewport().update()
