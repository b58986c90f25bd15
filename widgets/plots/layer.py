"""One graphics item for all that a plot shows beside its curves.

An item for each label or stretch would not scale to a day, so shapes are kept as arrays, thinned
to the pixels that they hit, and painted in one go.
"""

import math
from collections.abc import Callable
from functools import lru_cache
from itertools import pairwise

import numpy as np
import pyqtgraph as pg
from numpy.typing import ArrayLike
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import (
    QBrush,
    QColor,
    QFont,
    QFontMetrics,
    QImage,
    QPainter,
    QPen,
    QPixmap,
    QPolygonF,
)
from PySide6.QtWidgets import QGraphicsItem

from samebeat.dsp import spans
from samebeat.dsp.arrays import Bools, Floats, runs
from samebeat.widgets import theme
from samebeat.widgets.plots.markers import Marker, is_screen, pixmap
from samebeat.widgets.plots.markers import Shape as Shape

Colour = str | QColor
LANE_PX = 13
_WIDEST_CAPTION_PX = 4000  # no plot is wider
_LEAST_INK_PX = 80_000  # Qt strokes so many in about the time that one picture takes
# Beyond these, one image is painted instead of each shape.
_MOST_DOTS, _MOST_RULES, _MOST_STRETCHES = 4000, 50, 12


def marker(shape: Shape, colour: str, radius: float, ratio: float) -> QPixmap:
    """As an icon."""
    return pixmap(Marker(shape, colour, radius), ratio)


@lru_cache(maxsize=256)
def lane_name_px(text: str) -> int:
    """The width that a stretch needs for this name."""
    return QFontMetrics(_lane_font()).horizontalAdvance(text) + 4


def _lane_font() -> QFont:
    font = QFont()
    font.setPixelSize(LANE_PX - 3)
    return font


class Layer(pg.GraphicsObject):  # type: ignore[misc]
    """Takes data coordinates. Heights that are named `part` run from 0 (top) to 1 (bottom)."""

    def __init__(self, box: pg.ViewBox, z: int, cached: bool = False) -> None:
        super().__init__()
        self._box, self._rect = box, QRectF()
        self._strokes: list[Callable[[QPainter], None]] = []
        self.repaints_itself = True
        """A plot that repaints whole with every change spares its layers the asking."""
        self.setParentItem(box)
        self.setZValue(z)
        if cached:
            self.setCacheMode(QGraphicsItem.CacheMode.DeviceCoordinateCache)
        box.sigResized.connect(self._reframe)
        box.sigRangeChanged.connect(self._reframe)

    def boundingRect(self) -> QRectF:
        return self._rect

    def paint(self, painter: QPainter, *_: object) -> None:
        for stroke in self._strokes:
            stroke(painter)

    def clear(self) -> None:
        if self._strokes:
            self._strokes = []
            if self.repaints_itself:
                self.update()

    def bands(
        self, stretches: ArrayLike, fill: Colour | QBrush, part: tuple[float, float] = (0, 1)
    ) -> None:
        def stroke(painter: QPainter) -> None:
            x = np.clip(self._x(np.reshape(stretches, (-1, 2))), -2, self._rect.width() + 2).round()
            x[:, 1] = np.maximum(x[:, 1], x[:, 0] + 1)
            top, bottom = (round(share * self._rect.height()) for share in part)
            brush = fill if isinstance(fill, QBrush) else QBrush(QColor(fill))
            for left, right in (spans.union(x) if len(x) > 1 else x).tolist():
                painter.fillRect(QRectF(left, top, right - left, bottom - top), brush)

        self._add(stroke, stretches)

    def line(self, x: ArrayLike, y: ArrayLike, colour: Colour, smooth: bool) -> None:
        """One pixel wide: Qt strokes anything wider many times slower."""

        def stroke(painter: QPainter) -> None:
            across, down = self._x(x), self._y(y)
            half = 1 / painter.device().devicePixelRatioF()
            screen = is_screen(painter)
            if (
                screen
                and not smooth
                and half == 1
                and _paint_columns(painter, across, down, colour, self._rect)
            ):
                return
            if screen and not smooth:  # between pixels, Qt leaves streaks in a zigzag
                across = np.floor(across) + half / 2
            painter.setRenderHint(QPainter.RenderHint.Antialiasing, smooth or not screen)
            painter.setPen(QPen(QColor(colour), 0 if screen else 1))
            # Smoothing makes a thin line pale, and a fine screen halves it; more passes mend both.
            passes = ((0, 0), (half, 0), (0, half)) if half < 0.7 else ((0, 0),) * (1 + smooth)
            for first, stop in runs(np.isfinite(down)).tolist():
                corners = pg.functions.create_qpolygonf(stop - first)
                points = pg.functions.ndarray_from_qpolygonf(corners)
                for right, lower in passes if screen else ((0, 0),):
                    points[:, 0], points[:, 1] = (
                        across[first:stop] + right,
                        down[first:stop] + lower,
                    )
                    painter.drawPolyline(corners)
            painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)

        self._add(stroke, x)

    def rules(
        self, x: ArrayLike, colour: Colour, part: tuple[float, float] = (0, 1), dashed: bool = False
    ) -> None:
        def stroke(painter: QPainter) -> None:
            width, height = int(self._rect.width()) + 1, self._rect.height()
            top, bottom, at = round(part[0] * height), round(part[1] * height), self._x(x)
            if len(at) > _MOST_RULES and is_screen(painter):
                covered = np.zeros(width, bool)
                covered[(at[(at > -0.5) & (at < width - 0.5)] + 0.5).astype(int)] = True
                _paint_row(painter, covered, colour, top, bottom - top)
            elif places := {round(place) for place in at.tolist() if -0.5 < place < width - 0.5}:
                style = Qt.PenStyle.DashLine if dashed else Qt.PenStyle.SolidLine
                painter.setPen(QPen(QColor(colour), 1, style))
                painter.drawLines([QLineF(place, top, place, bottom) for place in places])

        self._add(stroke, x)

    def markers(
        self, x: ArrayLike, y: ArrayLike, shape: Shape, colour: str, radius: float = 3.5
    ) -> None:
        self.symbols(x, y, Marker(shape, colour, radius))

    def symbols(self, x: ArrayLike, y: ArrayLike, symbol: Marker, raised_px: float = 0) -> None:
        """One that lies above or below the plot is drawn at its edge."""

        def stroke(painter: QPainter) -> None:
            across, down = np.broadcast_arrays(self._x(x), self._y(y) - raised_px)
            down = np.clip(down, symbol.radius + 1, self._rect.height() - symbol.radius - 1)
            shown = self._in_width(across) & np.isfinite(down)
            symbol.stamp(painter, across[shown], down[shown])

        self._add(stroke, x)

    def cloud(self, x: Floats, y: Floats, colour: str, radius: float) -> None:
        """Any number of points; darker where they crowd. Use it on a cached layer."""

        def stroke(painter: QPainter) -> None:
            width, height = int(self._rect.width()) + 1, int(self._rect.height()) + 1
            across, down = self._x(x), self._y(y)
            shown = (across >= 0) & (across < width) & (down >= 0) & (down < height)
            if shown.sum() < _MOST_DOTS:
                Marker("dot", colour, radius).stamp(painter, across[shown], down[shown])
                return
            cells = down[shown].astype(int) * width + across[shown].astype(int)
            counts = np.bincount(cells, minlength=width * height).reshape(height, width)
            crowded = max(float(np.percentile(counts[counts > 0], 97)), 1.0)
            painter.drawImage(0, 0, _tinted(np.minimum(counts / crowded, 1) ** 0.7, colour))

        self._add(stroke, x)

    def heat(self, x_edges: Floats, y: tuple[float, float], strength: Floats, colour: str) -> None:
        """Columns of strengths from 0 to 1, indexed [x, y], between edges that may be uneven."""

        def stroke(painter: QPainter) -> None:
            (bottom, top), edges = self._y(y).tolist(), self._x(x_edges).round().tolist()
            # Each row of pixels shows its strongest cell, so that a thin ridge is not lost.
            rows = np.unique(
                np.linspace(0, strength.shape[1] - 1, max(int(bottom - top), 1)).astype(int)
            )
            image = _tinted(np.maximum.reduceat(strength, rows, axis=1).T[::-1], colour)
            for column, (left, right) in enumerate(pairwise(edges)):
                cells = QRectF(column, 0, 1, image.height())
                painter.drawImage(QRectF(left, top, right - left, bottom - top), image, cells)

        self._add(stroke, strength)

    def polygon(self, x: ArrayLike, y: ArrayLike, fill: Colour) -> None:
        def stroke(painter: QPainter) -> None:
            corners = np.clip(np.column_stack([self._x(x), self._y(y)]), -1e5, 1e5).tolist()
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(QColor(fill))
            painter.drawPolygon(QPolygonF([QPointF(*corner) for corner in corners]))

        self._add(stroke, x)

    def ribbon(self, x: Floats, lows: Floats, highs: Floats, fill: Colour) -> None:
        self.polygon(np.r_[x, x[::-1]], np.r_[lows, highs[::-1]], fill)

    def levels(self, y: ArrayLike, colour: Colour, dashed: bool = True) -> None:
        """Across the whole width."""

        def stroke(painter: QPainter) -> None:
            style = Qt.PenStyle.DashLine if dashed else Qt.PenStyle.SolidLine
            painter.setPen(QPen(QColor(colour), 1, style))
            heights = self._y(y).round().tolist()
            painter.drawLines([QLineF(0, at, self._rect.width(), at) for at in heights])

        self._add(stroke, y)

    def lane(
        self, stretches: Floats, row: int, fill: Colour, text: str, each: bool = False
    ) -> None:
        """Stretches with their name, in a row of `LANE_PX` that is counted from the bottom.

        The name stands once, or else in `each` that has room for it.
        """

        def stroke(painter: QPainter) -> None:
            top, width = self._rect.height() - (row + 1) * LANE_PX, self._rect.width()
            shown = self._x(stretches).clip(0, width).round()
            if len(shown) > _MOST_STRETCHES and is_screen(painter):
                edges = np.bincount(shown[:, 0].astype(int), minlength=int(width) + 3)
                ends = np.maximum(shown[:, 1], shown[:, 0] + 1).astype(int)
                covered = np.cumsum(edges - np.bincount(ends, minlength=len(edges))) > 0
                _paint_row(painter, covered[: int(width)], fill, top, LANE_PX - 1)
            else:
                for left, right in spans.union(shown + np.array([0, 0.5])).tolist():
                    painter.fillRect(QRectF(left, top, right - left, LANE_PX - 1), QColor(fill))
            if each and not np.any(shown[:, 1] - shown[:, 0] > LANE_PX):
                return
            painter.save()
            painter.setFont(_lane_font())
            painter.setPen(QColor(theme.current().ink))
            needed = lane_name_px(text)
            first = max(min(float(self._x(stretches[0, 0])[0]), width - needed), 0)
            for left in shown[np.diff(shown).ravel() > needed, 0].tolist() if each else [first]:
                painter.drawText(QPointF(left + 3, top + LANE_PX - 4), text)
            painter.restore()

        self._add(stroke, stretches)

    def words(self, x: float, text: str, colour: str, part: float = 1.0) -> None:
        """Plain text that starts at x, or at the left edge if x is beyond it."""

        def stroke(painter: QPainter) -> None:
            line_height = painter.fontMetrics().height()
            top = part * (self._rect.height() - line_height - 2) + 1
            _write(painter, max(float(self._x(x)[0]), 0) + 4, top, text, colour)

        self._add(stroke, x)

    def caption(self, *pieces: tuple[str, str], line: int = 0) -> None:
        """Pairs (text, colour) along the top left."""

        def stroke(painter: QPainter) -> None:
            if is_screen(painter) and pieces:
                ratio, paper = painter.device().devicePixelRatioF(), theme.current().paper
                picture = _caption_picture(pieces, painter.font().toString(), ratio, paper)
                painter.drawPixmap(4, 1 + line * round(picture.height() / ratio), picture)
                return
            _write_caption(painter, 4.0, 1 + line * painter.fontMetrics().height(), pieces)

        self._add(stroke, 0)

    def notice(self, text: str) -> None:
        def stroke(painter: QPainter) -> None:
            painter.setPen(QColor(theme.current().muted))
            flags = Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap
            painter.drawText(self._rect, flags, text)

        self._add(stroke, 0)

    def _add(self, stroke: Callable[[QPainter], None], data: ArrayLike) -> None:
        if data.size if isinstance(data, np.ndarray) else np.size(data):
            self._strokes.append(stroke)
            if self.repaints_itself:
                self.update()

    def _reframe(self) -> None:
        if self._rect != self._box.rect():
            self.prepareGeometryChange()
            self._rect = self._box.rect()
        self.update()

    def _x(self, x: ArrayLike) -> Floats:
        left, right = self._box.state["viewRange"][0]
        return np.asarray((np.atleast_1d(x) - left) * (self._rect.width() / (right - left)))

    def _y(self, y: ArrayLike) -> Floats:
        low, high = self._box.state["viewRange"][1]
        return np.asarray((high - np.atleast_1d(y)) * (self._rect.height() / (high - low)))

    def _in_width(self, x: Floats) -> np.ndarray:
        return (x > -8) & (x < self._rect.width() + 8)


def _paint_row(
    painter: QPainter, covered: Bools, colour: Colour, top: float, height: float
) -> None:
    pixels = np.multiply(covered, np.uint32(QColor(colour).rgba()))
    image = QImage(pixels.data, len(pixels), 1, QImage.Format.Format_ARGB32)
    painter.drawImage(QRectF(0, top, len(pixels), height), image)


def _paint_columns(painter: QPainter, x: Floats, y: Floats, colour: Colour, box: QRectF) -> bool:
    """A tall zigzag as one picture of solid columns, which is quicker than its strokes.

    Returns False if it is too low for that to pay, broken, or not dense from left to right.
    """
    if not np.abs(y[1:] - y[:-1]).sum() > _LEAST_INK_PX or QColor(colour).alpha() < 255:
        return False
    columns = np.floor(x).astype(int)
    if (steps := np.diff(columns)).min() < 0 or steps.max() > 2:
        return False
    # Each column reaches from its own points back to the last of the column before.
    firsts = np.searchsorted(columns, np.arange(max(columns[0], 0), min(columns[-1], box.width())))
    if not len(firsts):
        return True
    rows = y.clip(-1, box.height() + 1).astype(np.int16)[: firsts[-1] + 2]
    before = rows[np.maximum(firsts - 1, 0)]
    tops = np.minimum(np.minimum.reduceat(rows, firsts), before)
    bottoms = np.maximum(np.maximum.reduceat(rows, firsts), before)
    heights = np.arange(tops.min(), bottoms.max() + 1, dtype=np.int16)[:, None]
    ink = (heights - tops).view(np.uint16) <= (bottoms - tops).view(np.uint16)
    pixels = np.multiply(ink, np.uint32(QColor(colour).rgba()))
    height, width = pixels.shape
    image = QImage(pixels.data, width, height, QImage.Format.Format_ARGB32_Premultiplied)
    painter.drawImage(max(int(columns[0]), 0), int(heights[0, 0]), image)
    return True


@lru_cache(maxsize=64)
def _caption_picture(
    pieces: tuple[tuple[str, str], ...], font_name: str, ratio: float, _paper: str
) -> QPixmap:
    """Captions seldom change, and text is slow to lay out."""
    font = QFont()
    font.fromString(font_name)
    metrics = QFontMetrics(font)
    width = min(sum(metrics.horizontalAdvance(text) + 10 for text, _ in pieces), _WIDEST_CAPTION_PX)
    picture = QPixmap(math.ceil(width * ratio), math.ceil(metrics.height() * ratio))
    picture.setDevicePixelRatio(ratio)
    picture.fill(Qt.GlobalColor.transparent)
    with QPainter(picture) as painter:
        painter.setFont(font)
        _write_caption(painter, 0.0, 0.0, pieces)
    return picture


def _write_caption(
    painter: QPainter, left: float, top: float, pieces: tuple[tuple[str, str], ...]
) -> None:
    for text, colour in pieces:
        left += _write(painter, left, top, text, colour) + 4


def _write(painter: QPainter, left: float, top: float, text: str, colour: str) -> float:
    metrics = painter.fontMetrics()
    box = QRectF(left, top, metrics.horizontalAdvance(text) + 6, metrics.height())
    painter.fillRect(box, theme.faded(theme.current().paper, 0.8))
    painter.setPen(QColor(colour))
    painter.drawText(box, Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextSingleLine, text)
    return box.width()


def _tinted(opacity: Floats, colour: Colour) -> QImage:
    """Rows of opacities from 0 to 1, as an image of one colour."""
    alpha = np.ascontiguousarray(255 * opacity).astype(np.uint32)
    pixels = alpha << 24 | np.uint32(QColor(colour).rgb() & 0xFFFFFF)
    height, width = pixels.shape
    return QImage(pixels.data, width, height, QImage.Format.Format_ARGB32).copy()
