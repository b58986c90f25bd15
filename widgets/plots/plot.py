"""The themed plot that every view is made from."""

import html
import math

import numpy as np
import pyqtgraph as pg
from numpy.typing import ArrayLike
from PySide6.QtCore import QEvent, QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QEnterEvent, QFont, QFontMetrics, QMouseEvent, QPainter
from PySide6.QtWidgets import QApplication, QGraphicsItem, QToolButton

from samebeat.app.alignment.time_scale import TimeScale
from samebeat.app.core.colours import Theme
from samebeat.app.core.wording import with_minus
from samebeat.widgets import theme
from samebeat.widgets.plots import pictures
from samebeat.widgets.plots.layer import Colour, Layer
from samebeat.widgets.text import tick_step_s

STILL_PIXELS = 4  # a hand slips this far during a click, which must not count as a drag
LEFT_MARGIN = 70  # pixels for tick values and a title; one width aligns all left edges
TIME = "time"
"""As an axis title: the axis shows a clock."""
_PRESSES = QEvent.Type.MouseButtonPress, QEvent.Type.MouseButtonDblClick
_CTRL_OR_META = Qt.KeyboardModifier.ControlModifier | Qt.KeyboardModifier.MetaModifier


class _Axis(pg.AxisItem):  # type: ignore[misc]
    """One level of ticks, written out in full."""

    scale_of_time: TimeScale | None = None
    tick_px = 50
    """The least distance between the ticks of a level axis of numbers."""

    def setRange(self, low: float, high: float) -> None:
        """Without laying the title out again, which pyqtgraph does for every frame."""
        self.range, self.picture = [low, high], None
        self.update()

    def updateAutoSIPrefix(self) -> None:
        """Ticks are written in full, and this too would lay the title out."""

    def paint(self, painter: QPainter, *rest: object) -> None:
        """A time axis changes with every frame, and pyqtgraph's general layout is slow for that."""
        (low, high), width = self.range, self.size().width()
        if not self.scale_of_time or high <= low or width <= 0:
            super().paint(painter, *rest)
            return
        ((step_s, phase_s),) = self.tickSpacing(low, high, width)
        numbers = range(math.ceil((low - phase_s) / step_s), int((high - phase_s) // step_s) + 1)
        ticks_s = [phase_s + number * step_s for number in numbers]
        places = [round((tick_s - low) * width / (high - low)) for tick_s in ticks_s]
        painter.setPen(self.pen())
        painter.drawLines([QLineF(0, 0, width, 0), *(QLineF(x, 0, x, 4) for x in places)])
        painter.setPen(self.textPen())
        painter.setFont(self.style["tickFont"])
        metrics = painter.fontMetrics()
        for x, text in zip(places, self.tickStrings(ticks_s, 1, step_s), strict=True):
            half = metrics.horizontalAdvance(text) / 2
            if half <= x <= width - half:
                painter.drawText(QPointF(x - half, 5 + metrics.ascent()), text)

    def tickSpacing(self, low: float, high: float, pixels: float) -> list[tuple[float, float]]:
        if high <= low or pixels <= 0:
            return []
        if times := self.scale_of_time:
            return [(tick_step_s(high - low, pixels, bool(times.day)), times.phase_s)]
        least = (high - low) * min(
            (22 if self.orientation == "left" else self.tick_px) / pixels, 0.26
        )
        decade = 10.0 ** math.floor(math.log10(least))
        return [(next(decade * n for n in (1, 2, 4, 5, 10) if decade * n >= least), 0)]

    def tickStrings(self, values: list[float], scale: float, spacing: float) -> list[str]:
        decimals = max(0, -math.floor(math.log10(spacing) + 1e-9))
        if times := self.scale_of_time:
            return [times.tick(value, decimals, spacing) for value in values]
        largest = max(map(abs, values), default=0)
        if largest >= 1e5 and spacing >= 1e3:
            unit, prefix = (1e6, "M") if largest >= 1e6 and spacing >= 1e4 else (1e3, "k")
            texts = [f"{value / unit:zg}{prefix * bool(value)}" for value in values]
        elif decimals > 5:
            texts = [f"{value:z.4g}" for value in values]
        else:
            texts = [f"{value:z.{decimals}f}" for value in values]
        return [with_minus(text) for text in texts]


class Plot(pg.PlotWidget):  # type: ignore[misc]
    """Draw by `begin`, then `curve` and the layers' shapes. Ranges are always set by hand."""

    keeps_live_layer = False
    """In a picture of it."""

    def __init__(self, x_title: str = "", y_title: str = "", cached: bool = False) -> None:
        super().__init__(
            axisItems={side: _Axis(side) for side in ("left", "bottom")}, enableMenu=False
        )
        self.box: pg.ViewBox = self.getViewBox()
        self.box.disableAutoRange()
        self.box.setMouseEnabled(False, False)
        self.hideButtons()
        self.getPlotItem().layout.setContentsMargins(2, 2, 8, 2)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.back, self.front = Layer(self.box, -1, cached), Layer(self.box, 1, cached)
        self.live = Layer(self.box, 2)
        """For what follows the pointer or the view; `begin` leaves it alone."""
        self._curves = Layer(self.box, 0, cached)
        self._titles = {"bottom": x_title, "left": y_title}
        self._theme: Theme | None = None
        self.getAxis("left").setWidth(LEFT_MARGIN)
        self.getAxis("bottom").scale_of_time = TimeScale() if x_title == TIME else None
        self._cached = [self.getAxis("left"), *[self.getAxis("bottom")] * cached]
        for axis in self._cached:
            axis.setCacheMode(QGraphicsItem.CacheMode.DeviceCoordinateCache)
        self._shown_titles: dict[str, str] = {}
        self._least_margin: int | None = None
        self._save_button: QToolButton | None = None
        self._is_ctrl_click = False
        self.box.sigResized.connect(self._fit_titles)
        self.begin()

    def begin(self) -> None:
        if self._theme is not theme.current():
            self._restyle()
        for layer in (self.back, self._curves, self.front):
            layer.clear()

    def curve(self, x: ArrayLike, y: ArrayLike, colour: Colour, smooth: bool = True) -> None:
        """Between the back and the front layer. NaN breaks it."""
        self._curves.line(x, y, colour, smooth)

    def caption(self, title: str, *remarks: str) -> None:
        """A title in ink and remarks in grey. `front.caption` takes other colours."""
        colours = theme.current()
        self.front.caption((title, colours.ink), *((text, colours.muted) for text in remarks))

    def set_titles(self, **titles: str) -> None:
        """By side: `left` and `bottom`."""
        if {**self._titles, **titles} != self._titles:
            self._titles |= titles
            self._restyle()

    def frame(self, x: tuple[float, float] | None, y: tuple[float, float] | None) -> None:
        self.box.setRange(xRange=x, yRange=y, padding=0)
        if y and self._least_margin:
            axis = self.getAxis("left")
            step = axis.tickSpacing(*sorted(y), max(self.box.height(), 100))[:1] or [(1.0, 0)]
            ends = axis.tickStrings([end // step[0][0] * step[0][0] for end in y], 1, step[0][0])
            metrics = QFontMetrics(_small_font())
            needed = max(map(metrics.horizontalAdvance, ends)) + metrics.height() + 12
            axis.setWidth(max(needed, self._least_margin))

    def use_narrow_margin(self, pixels: int = 52) -> None:
        """For a plot that stands alone. It widens where tick values would meet the title."""
        self._least_margin = pixels
        self.getAxis("left").setWidth(pixels)

    def use_time_scale(self, scale: TimeScale) -> None:
        axis = self.getAxis("bottom")
        if scale != axis.scale_of_time:
            axis.scale_of_time, axis.picture = scale, None
            axis.update()
        self._fit_titles()

    @property
    def pixels(self) -> int:
        return max(int(self.box.width()), 1)

    def data_at(self, event: QMouseEvent) -> QPointF:
        point: QPointF = self.box.mapSceneToView(event.position())
        return point

    def render_to(self, painter: QPainter, target: QRectF) -> None:
        """Into a file of any size: lines, symbols and text stay outlines. Without the pointer."""
        layers = self.back, self._curves, self.front, *self._cached
        modes = [layer.cacheMode() for layer in layers]
        for layer in layers:
            layer.setCacheMode(QGraphicsItem.CacheMode.NoCache)
        self.live.setVisible(self.keeps_live_layer)
        try:
            painter.fillRect(target, theme.current().paper)
            painter.setFont(self.font())
            self.scene().render(painter, target, self.sceneRect())
        finally:
            self.live.show()
            for layer, mode in zip(layers, modes, strict=True):
                layer.setCacheMode(mode)

    def enterEvent(self, event: QEnterEvent) -> None:
        if self._save_button is None:
            self._save_button = pictures.button(self)
        self._save_button.move(self.width() - self._save_button.width() - 9, 2)
        self._save_button.show()

    def leaveEvent(self, event: QEvent) -> None:
        if self._save_button:
            self._save_button.hide()

    def viewportEvent(self, event: QEvent) -> bool:
        """macOS turns Ctrl+click into a right-click, which would delete or exclude something."""
        if isinstance(event, QMouseEvent):
            if event.type() in _PRESSES:
                is_right = event.button() == Qt.MouseButton.RightButton
                self._is_ctrl_click = is_right and bool(event.modifiers() & _CTRL_OR_META)
            if self._is_ctrl_click:
                self._is_ctrl_click = event.type() != QEvent.Type.MouseButtonRelease
                event = _as_ctrl_and_left(event)
        return bool(super().viewportEvent(event))

    def _fit_titles(self) -> None:
        """A title that is longer than its axis gives way to its unit."""
        for side, title in self._titles.items():
            axis = self.getAxis(side)
            if title == TIME:
                title = axis.scale_of_time.title(self.box.viewRange()[0][0])
            room = int(self.box.height() + 6 if side == "left" else self.box.width())
            if (state := f"{room} {title}") != self._shown_titles.get(side):
                self._shown_titles[side], font = state, _small_font()
                style = {"color": theme.current().muted, "font-size": f"{font.pointSizeF():.1f}pt"}
                axis.setLabel(html.escape(_fitted(title, QFontMetrics(font), room)), **style)
                axis.showLabel(bool(title))
                axis.resizeEvent()  # which centres the title

    def _restyle(self) -> None:
        self._theme = colours = theme.current()
        self.setBackground(colours.paper)
        font = _small_font()
        for side in self._titles:
            axis = self.getAxis(side)
            axis.setPen(colours.line)
            axis.setTextPen(colours.muted)
            axis.setStyle(tickFont=font, tickLength=4, maxTickLevel=0, hideOverlappingLabels=True)
            axis.enableAutoSIPrefix(False)
        self._shown_titles.clear()
        self._fit_titles()
        lines = 2 if self._titles["bottom"] else 1
        self.getAxis("bottom").setHeight(4 + lines * QFontMetrics(font).height())


def _small_font() -> QFont:
    font = QApplication.font()
    font.setPointSizeF(font.pointSizeF() * 0.88)
    return font


def _fitted(title: str, metrics: QFontMetrics, room: int) -> str:
    if metrics.horizontalAdvance(title) > room and title.endswith(")"):
        title = title[:-1].rpartition("(")[2]
    return metrics.elidedText(title, Qt.TextElideMode.ElideMiddle, room)


def _as_ctrl_and_left(event: QMouseEvent) -> QMouseEvent:
    left, none = Qt.MouseButton.LeftButton, Qt.MouseButton.NoButton
    button, held = (
        left if each else none for each in (event.button().value, event.buttons().value)
    )
    places = event.position(), event.globalPosition()
    return QMouseEvent(event.type(), *places, button, held, Qt.KeyboardModifier.ControlModifier)


def padded(
    values: ArrayLike, below: float = 0.08, above: float = 0.2, noise: float = 1e-9
) -> tuple[float, float]:
    """A range that holds the values, with room above them for a caption.

    Differences under `noise` are the rounding of floats, and are not blown up to fill the plot.
    """
    known = np.asarray(values, float)
    known = known[np.isfinite(known)]
    low, high = (float(known.min()), float(known.max())) if len(known) else (0.0, 1.0)
    if high - low <= max(1e-12 * abs(high), noise):
        return low - max(abs(low) * 1e-3, 0.5), high + max(abs(low) * 1e-3, 0.5)
    return low - below * (high - low), high + above * (high - low)
