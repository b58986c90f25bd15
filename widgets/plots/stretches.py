"""The stretches that the files name, such as sleep stages and tasks, on the common clock."""

import numpy as np
from PySide6.QtCore import QEvent, QPointF
from PySide6.QtGui import QColor, QEnterEvent, QHelpEvent
from PySide6.QtWidgets import QSizePolicy, QToolTip

from samebeat.app.annotation.labelling import marks_within
from samebeat.app.model.project import Project, derived
from samebeat.dsp import spans
from samebeat.dsp.spans import Spans
from samebeat.widgets import theme
from samebeat.widgets.plots.layer import LANE_PX, lane_name_px
from samebeat.widgets.plots.time_plot import TimePlot
from samebeat.widgets.session import Session
from samebeat.widgets.text import plain

_Tag = tuple[float, str, QColor]
"""Where a stretch begins that has no room for its name, the name, and its colour."""
_SWATCH_PX = 8
_MOST_ROWS = 3  # of a device, for stretches that overlap; further ones share the last
_MOST_NAMES = 40  # more are no classes but single remarks, and share a colour


@derived
def rows_of(project: Project) -> list[tuple[str, dict[str, Spans]]]:
    """A device for each row, and its stretches by name."""
    rows: list[tuple[str, dict[str, Spans]]] = []
    for device in sorted(project.devices):
        marks = [mark for mark in project.marks_of(device, "event") if mark.end_s > mark.start_s]
        is_named = len({mark.text for mark in marks}) <= _MOST_NAMES
        named: dict[str, list[tuple[float, float]]] = {}
        for mark in marks:
            named.setdefault(mark.text if is_named else "", []).append((mark.start_s, mark.end_s))
        own: list[dict[str, Spans]] = []
        for name, each_s in ((name, spans.union(named[name])) for name in sorted(named)):
            row = next((row for row in own if _has_room(row, each_s)), None)
            if row is None and len(own) < _MOST_ROWS:
                own.append({})
            (own[-1] if row is None else row)[name] = each_s
        rows += [(device, row) for row in own]
    return rows


def _has_room(row: dict[str, Spans], stretches_s: Spans) -> bool:
    shared_s = spans.total(spans.intersection(spans.union(*row.values()), stretches_s))
    return shared_s <= 0.01 * spans.total(stretches_s)  # epochs may overlap by their rounding


class StretchStrip(TimePlot):
    """On show if there are any. A click selects the stretch."""

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.hideAxis("bottom")
        self.getAxis("left").setTicks([[]])
        self.frame(None, (0, 1))
        session.edited.connect(self._fit_rows)
        self._fit_rows()

    def _fit_rows(self) -> None:
        rows = rows_of(self.session.project)
        self.setVisible(bool(rows))
        self.setFixedHeight(LANE_PX * (len(rows) + 1) + 5)

    def draw(self) -> None:
        session, number, unnamed = self.session, 0, list[_Tag]()
        for row, (device, named) in enumerate(reversed(rows_of(session.project)), 1):
            start_s, end_s = session.own_span_s(device, session.range_s)
            for name, own_s in named.items():
                seen_s = own_s[(own_s[:, 1] > start_s) & (own_s[:, 0] < end_s)]
                fill, number = theme.faded(theme.current().of_device(number), 0.3), number + 1
                drawn_s = session.clock(device).to_reference(seen_s)
                self.back.lane(drawn_s, row, fill, name, True)
                if not name:
                    unnamed += self._remarks(device, fill)
                elif len(drawn_s):
                    drawn_s = drawn_s.clip(*session.range_s)
                    first_s, last_s = drawn_s[np.argmax(np.diff(drawn_s))].tolist()
                    if last_s - first_s <= self._width_s(name):
                        unnamed.append((first_s, name, fill))
        self._draw_tags(sorted(unnamed, key=lambda tag: tag[0]))

    def _remarks(self, device: str, fill: QColor) -> list[_Tag]:
        """Those in view, if they are few."""
        session = self.session
        span_s = session.own_span_s(device, session.range_s)
        marks = marks_within(session.project, device, "event", *span_s)
        lasting = [mark for mark in marks[: _MOST_NAMES + 1] if mark.end_s > mark.start_s]
        tags = [(session.drawn_s(device, mark.start_s), mark.text, fill) for mark in lasting]
        return tags if len(marks) <= _MOST_NAMES else []

    def _draw_tags(self, tags: list[_Tag]) -> None:
        """A swatch and a name each, as near below their stretches as they can lie side by side."""
        free_s, end_s = self.session.range_s
        swatch_s = _SWATCH_PX * self.session.width_s / self.pixels
        widths_s = [self._width_s(name) + 2 * swatch_s for _, name, _ in tags]
        needed_s = sum(widths_s)
        for (at_s, name, fill), width_s in zip(tags, widths_s, strict=True):
            at_s = max(min(at_s, end_s - needed_s), free_s)
            free_s, needed_s = at_s + width_s, needed_s - width_s
            if free_s - swatch_s <= end_s:
                self.back.lane(np.array([[at_s, at_s + swatch_s]]), 0, fill, "")
                self.back.lane(np.array([[at_s + swatch_s, free_s]]), 0, "transparent", name)

    def _width_s(self, name: str) -> float:
        return lane_name_px(name) * self.session.width_s / self.pixels

    def clicked(self, at: QPointF) -> None:
        super().clicked(at)
        if found := self._stretch_at(at):
            self.session.point(selection_s=found[1])

    def enterEvent(self, event: QEnterEvent) -> None:
        """It is too low for the button that saves a plot."""

    def viewportEvent(self, event: QEvent) -> bool:
        if isinstance(event, QHelpEvent):
            found = self._stretch_at(self.box.mapSceneToView(QPointF(event.pos())))
            QToolTip.showText(event.globalPos(), plain(found[0]) if found else "", self)
            return True
        return super().viewportEvent(event)

    def _stretch_at(self, at: QPointF) -> tuple[str, tuple[float, float]] | None:
        session, rows = self.session, rows_of(self.session.project)
        device, named = rows[min(max(int((1 - at.y()) * (len(rows) + 1)), 0), len(rows) - 1)]
        at_s = session.own_s(device, at.x())
        for name, own_s in named.items():
            for first_s, last_s in own_s[(own_s[:, 0] <= at_s) & (at_s <= own_s[:, 1])].tolist():
                ends_s = session.drawn_s(device, first_s), session.drawn_s(device, last_s)
                return f"{session.project.devices[device].name}: {name or 'an event'}", ends_s
        return None
