"""The axis of a lane as its handle: drag it to move or overlay the lane, its end to resize it."""

from collections.abc import Callable

from PySide6.QtCore import QEvent, QObject, QPoint, QRect, Qt
from PySide6.QtGui import QMouseEvent
from PySide6.QtWidgets import QMenu, QRubberBand, QWidget

from samebeat.app.model import lanes
from samebeat.app.model.changes import Edit
from samebeat.widgets.control.arranging import Arranger
from samebeat.widgets.plots.plot import LEFT_MARGIN, STILL_PIXELS
from samebeat.widgets.plots.trace import TracePlot

_EDGE_PIXELS, _LOWEST_PIXELS = 8, 30
_Type = QEvent.Type


class LaneHandles(QObject):
    def __init__(
        self, rows: QWidget, plots: Callable[[], list[TracePlot]], arranger: Arranger
    ) -> None:
        super().__init__(rows)
        self._rows, self._plots, self._arranger = rows, plots, arranger
        self._band = QRubberBand(QRubberBand.Shape.Rectangle, rows)
        self._held: tuple[TracePlot, int, bool] | None = None
        """The lane, where it was pressed, and whether at its end."""

    def cancel(self) -> bool:
        held, self._held = self._held, None
        self._band.hide()
        return held is not None

    def eventFilter(self, viewport: QObject, event: QEvent) -> bool:
        if not isinstance(event, QMouseEvent) or not isinstance(
            plot := viewport.parent(), TracePlot
        ):
            return False
        at = event.position().toPoint()
        if self._held:
            self._drag(plot.y() + at.y(), event.type() == _Type.MouseButtonRelease)
            return True
        if plot.drag or at.x() >= LEFT_MARGIN:
            return False
        at_end = at.y() > plot.height() - _EDGE_PIXELS
        plot.setCursor(Qt.CursorShape.SplitVCursor if at_end else Qt.CursorShape.OpenHandCursor)
        if event.type() == _Type.MouseButtonPress:
            plot.session.focus(plot.track_id)
            if event.button() == Qt.MouseButton.LeftButton:
                self._held = plot, plot.y() + at.y(), at_end
            else:
                self._offer(plot, event.globalPosition().toPoint())
        return True

    def _offer(self, plot: TracePlot, at: QPoint) -> None:
        menu = QMenu(self._rows)
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._arranger.add_lane_actions(menu, plot.track_id)
        menu.popup(at)

    def _drag(self, y: int, is_dropped: bool) -> None:
        assert self._held
        plot, pressed_y, at_end = self._held
        made, shown = self._resized(plot, y - pressed_y) if at_end else self._moved(plot, y)
        self._band.setGeometry(shown)
        self._band.setVisible(abs(y - pressed_y) >= STILL_PIXELS)
        if is_dropped and self.cancel() and abs(y - pressed_y) >= STILL_PIXELS:
            plot.session.attempt(lambda: self._arranger.do(made))

    def _resized(self, plot: TracePlot, by: int) -> tuple[Edit, QRect]:
        """The others share what is left, unless the lanes scroll."""
        project, wanted = plot.session.project, max(plot.height() + by, _LOWEST_PIXELS)
        rest = self._rows.height() - plot.height()
        factor = wanted / plot.height()
        if plot.height() > plot.minimumHeight() and rest:
            factor *= rest / max(rest + plot.height() - wanted, _LOWEST_PIXELS)
        height = project.tracks[plot.tracks[0]].height * factor
        shown = QRect(0, plot.y(), self._rows.width(), wanted)
        return lanes.resize(project, plot.track_id, height), shown

    def _moved(self, plot: TracePlot, y: int) -> tuple[Edit, QRect]:
        """Onto the middle of another lane to lie over it, or else beside that."""
        project, width = plot.session.project, self._rows.width()
        target = min(
            self._plots(), key=lambda each: abs(each.geometry().center().y() - y) / each.height()
        )
        place = (y - target.y()) / target.height()
        if 1 / 3 < place < 2 / 3:
            shown = QRect(0, target.y(), width, target.height())
            return lanes.lay_over(project, plot.tracks[0], target.track_id), shown
        row, own = (lanes.row_of(project, each.track_id) for each in (target, plot))
        row += place > 0.5
        shown = QRect(0, target.y() + (place > 0.5) * target.height() - 2, width, 4)
        return lanes.move(project, plot.track_id, row - (row > own)), shown
