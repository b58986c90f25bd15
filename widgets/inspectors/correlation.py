"""One window close up: its correlation against the offset, and the two rhythms at any offset."""

import numpy as np
from PySide6.QtCore import QEvent, QPointF, Qt
from PySide6.QtGui import QMouseEvent

from samebeat.app.alignment import evidence_plots, steering
from samebeat.app.alignment.evidence_plots import CURVE_REACH_S
from samebeat.app.alignment.inspection import Subject
from samebeat.app.annotation import blind_mode
from samebeat.app.annotation.blind_mode import Activity
from samebeat.app.core.errors import NotPossible
from samebeat.app.core.wording import signed
from samebeat.dsp.arrays import between
from samebeat.dsp.intervals import BeatTrain
from samebeat.dsp.sync.match import Candidate, Curve
from samebeat.widgets import theme
from samebeat.widgets.control.aligning import Aligner
from samebeat.widgets.inspectors.base import AtPointer, InspectorPlot
from samebeat.widgets.plots.plot import TIME, padded
from samebeat.widgets.session import Session

_MAX_DEVIATION = 0.35  # from the median interval: a missed beat gives 1, a false one at least 0.5


class RhythmPlot(InspectorPlot):
    """Both interval functions in one window, the device's moved by an offset."""

    def __init__(self, session: Session) -> None:
        super().__init__(session, TIME, "Interval (ms)")
        self._window_s: tuple[float, float] | None = None
        self._offset_s = 0.0

    def inspect(self, subject: Subject | None) -> None:
        self._window_s = None
        self.subject = subject
        if subject is None or blind_mode.forbids(subject.project, Activity.INSPECT_ALIGNMENT):
            self.invalidate()

    def overlay(self, window_s: tuple[float, float], offset_s: float) -> None:
        self._window_s, self._offset_s = window_s, offset_s
        self.invalidate()

    def draw(self, subject: Subject) -> None:
        if self._window_s is None:
            return
        self.begin()
        (start_s, end_s), heights = self._window_s, []
        sides = zip(
            subject.beats, (subject.against, subject.device), (self._offset_s, 0), strict=True
        )
        for beats, device, ahead_s in sides:
            part = between(beats.times_s, start_s + ahead_s, end_s + ahead_s, margin=2)
            train = BeatTrain(beats.times_s[part], beats.breaks_s)
            heights.append(1e3 * train.intervals_s())
            x = subject.to_common.to_reference(train.times_s - ahead_s)
            self.curve(x, heights[-1], theme.colour_of(device))
        known_ms = np.concatenate(heights)
        known_ms = known_ms[np.isfinite(known_ms)]
        if len(known_ms):  # missed beats would flatten the rest
            known_ms = known_ms[np.abs(known_ms / np.median(known_ms) - 1) < _MAX_DEVIATION]
        ends_s = subject.to_common.to_reference(self._window_s)
        self.frame((ends_s.min(), ends_s.max()), padded(known_ms, 0.1, 0.3))
        self.caption(f"Intervals at {signed(self._offset_s, 2, 's')}")


class CorrelationPlot(AtPointer[tuple[float, float]]):
    """Follows the pointer in the traces, and sets the rhythm plot's offset."""

    def __init__(self, session: Session, aligner: Aligner, rhythms: RhythmPlot) -> None:
        super().__init__(session, "Offset (s)", "Correlation")
        self._aligner, self._rhythms = aligner, rhythms
        self._window_s, self._offset_s = (0.0, 0.0), 0.0
        self._is_drawn = False
        self.setToolTip(
            "For the window under the pointer. Dashed: the offset in use, or the best candidate.\n"
            "Point to overlay the intervals at another; right-click to align at it."
        )

    def target(self, subject: Subject, at_s: float) -> tuple[float, float]:
        return subject.window_s(at_s)

    def draw_at(self, subject: Subject, window_s: tuple[float, float] | None) -> None:
        self._is_drawn = False
        if window_s is None:
            return
        self._window_s = window_s
        middle_s = sum(window_s) / 2
        self._offset_s = centre_s = float(subject.examined.to_reference(middle_s)) - middle_s

        offsets_s = centre_s - CURVE_REACH_S, centre_s + CURVE_REACH_S
        self.compute(
            lambda _: subject.correlation(window_s, offsets_s),
            lambda curve: self._show(subject, curve, offsets_s),
        )

    def _show(self, subject: Subject, curve: Curve, offsets_s: tuple[float, float]) -> None:
        colours, heights = theme.current(), np.nan_to_num(curve.y)
        self._is_drawn = True
        self._rhythms.overlay(self._window_s, self._offset_s)
        self.frame(offsets_s, (min(heights.min(initial=0), -0.3), 1.4))
        if not heights.any():
            self.front.notice("The two share no beats here.")
            return
        best, second = evidence_plots.best_and_runner_up(curve)
        self.back.rules(self._offset_s, colours.muted, dashed=True)
        self.curve(curve.x, curve.y, theme.colour_of(subject.device))
        self.front.markers(curve.x[best], heights[best], "dot", colours.ink)
        pieces = [(f"● {heights[best]:.2f}", colours.ink)]
        if second is not None:
            self.front.markers(curve.x[second], heights[second], "ring", colours.ink)
            pieces.append((f"○ runner-up {heights[second]:.2f}", colours.ink))
        start_s = float(subject.to_common.to_reference(self._window_s[0]))
        self.front.caption(
            *pieces, (f"from {self.session.time_scale.text(start_s)}", colours.muted)
        )

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        super().mouseMoveEvent(event)
        if self._is_drawn and not self._is_stale:
            offset_s = self.data_at(event).x()
            self.live.clear()
            self.live.rules(offset_s, theme.faded(theme.current().ink, 0.4))
            self._rhythms.overlay(self._window_s, offset_s)

    def leaveEvent(self, event: QEvent) -> None:
        super().leaveEvent(event)
        self.live.clear()
        if self._is_drawn and not self._is_stale:
            self._rhythms.overlay(self._window_s, self._offset_s)

    def pick(self, subject: Subject, at: QPointF, button: Qt.MouseButton) -> None:
        if button != Qt.MouseButton.RightButton:
            return
        if subject.against.id != self.session.project.settings.reference:
            raise NotPossible(f"Make {subject.against.name} the reference to do this.")
        middle_s = sum(self._window_s) / 2
        chosen = Candidate(middle_s, middle_s + at.x(), 0.0, 0.0)
        project, device = self.session.project, self._aligner.device.id
        self._aligner.steer(steering.accept(project, device, chosen, subject.method.name))
