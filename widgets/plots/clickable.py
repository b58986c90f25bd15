"""A plot that tells a click from a drag."""

from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QMouseEvent

from samebeat.widgets.plots.plot import STILL_PIXELS, Plot


class Clickable(Plot):
    """Only the left button pans."""

    def __init__(self, x_title: str, y_title: str) -> None:
        super().__init__(x_title, y_title, cached=True)
        self._pressed_at: QPointF | None = None

    def clicked(self, at: QPointF, button: Qt.MouseButton) -> None:
        """Within the axes, in their units."""

    def double_clicked(self) -> None:
        """Its first click has counted, and its second does not."""

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._pressed_at = event.position()
        if event.button() == Qt.MouseButton.LeftButton:
            super().mousePressEvent(event)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            super().mouseReleaseEvent(event)
        pressed_at, self._pressed_at, at = self._pressed_at, None, event.position()
        still = pressed_at is not None and (at - pressed_at).manhattanLength() < STILL_PIXELS
        if still and self.box.sceneBoundingRect().contains(at):
            self.clicked(self.data_at(event), event.button())

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        self.double_clicked()
