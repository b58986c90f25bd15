"""The average beat of each device: for the whole recording, and its start, middle and end."""

from functools import partial

import numpy as np
from PySide6.QtWidgets import QWidget

from samebeat.app.alignment.average_beats import PARTS, AverageBeat, AveragedPart, average_beats
from samebeat.app.alignment.inspection import Subject
from samebeat.app.core.errors import NotPossible
from samebeat.app.core.wording import counted, signed
from samebeat.dsp.progress import Progress
from samebeat.widgets import theme
from samebeat.widgets.inspectors.base import InspectorPlot
from samebeat.widgets.plots.plot import padded
from samebeat.widgets.session import Session

_COMPLEX_MS = 110.0  # to either side: the widest QRS complex
_APART_S = 0.001  # a matched point that is closer to the label is not drawn


class AveragePlot(InspectorPlot):
    """The first of a row computes, and has the others draw. They zoom as one."""

    def __init__(self, session: Session, row: list["AveragePlot"]) -> None:
        super().__init__(session, "After the reference's beat (ms)", "")
        self._row = row
        self.hideAxis("left")
        self.getAxis("bottom").tick_px = 36  # room for "−200"
        self.box.sigRangeChangedManually.connect(self._lead)
        self.setToolTip(
            "Each device's median signal around the reference's normal beats, and its quartiles.\n"
            "● Its labels. ◆ The point that heartbeats are matched by, if that is another.\n"
            "The figures tell how much later that point comes than the reference's.\n"
            "The same in all parts is a constant offset. A steady change is a drift,\n"
            "but a pulse also comes sooner with exercise."
        )

    def draw(self, subject: Subject) -> None:
        def work(progress: Progress) -> list[AveragedPart] | str:
            try:
                return average_beats(subject.project, subject.device.id, progress)
            except NotPossible as error:
                return str(error)

        if self is self._row[0]:
            self.compute(lambda p: subject.once("average", partial(work, p)), self._show_all)

    def double_clicked(self) -> None:
        self._row[0].invalidate()

    def _lead(self) -> None:
        for plot in self._row:
            plot.frame(tuple(self.box.viewRange()[0]), None)

    def _show_all(self, parts: list[AveragedPart] | str) -> None:
        if isinstance(parts, str):
            for plot in self._row:
                plot.say(parts * (plot is self))
            return
        assert self.subject
        project, beats = self.subject.project, parts[0].devices
        ends_ms = 1e3 * beats[0].offsets_s[[0, -1]]
        reach_ms = _COMPLEX_MS * np.ptp(ends_ms) / 1e3
        is_close = not any(abs(beat.label_s) > 0.8e-3 * reach_ms for beat in beats)
        if is_close and not any(project.tracks[beat.track].traits.is_pulse for beat in beats):
            ends_ms = np.array([-reach_ms, reach_ms])
        heights = np.concatenate([[0, 0.5], *(beat.quartiles[1] for beat in beats)])
        for plot, part in zip(self._row, parts, strict=True):
            plot.show_part(part, self.subject.method.views == "beats")
            plot.frame((ends_ms[0], ends_ms[1]), padded(heights, 0.06, 0.4))

    def show_part(self, part: AveragedPart, by_beats: bool) -> None:
        self.begin()
        colours, reference = theme.current(), part.devices[0]
        self.back.rules(0.0, colours.muted, dashed=True)
        figures = []
        for beat in part.devices:
            colour = theme.colour_of(beat.device)
            self._draw_beat(beat, colour, by_beats)
            if beat is not reference and np.isfinite(lag_s := beat.matched_s - reference.matched_s):
                figures.append((signed(1e3 * lag_s, 1, "ms"), colour))
        self.caption(part.name, counted(part.beats, "beat"))
        self.front.caption(*figures, line=1)

    def _draw_beat(self, beat: AverageBeat, colour: str, by_beats: bool) -> None:
        x, at_ms = 1e3 * beat.offsets_s, 1e3 * np.array([beat.label_s, beat.matched_s])
        heights = np.zeros(2)
        if beat.quartiles.size:
            low, median, high = beat.quartiles
            self.back.ribbon(x, low, high, theme.faded(colour, 0.2))
            self.curve(x, median, colour)
            heights = np.interp(at_ms, x, median)
        else:
            self.back.rules(at_ms[0], colour, (0.3, 1))
        self.front.markers(at_ms[0], heights[0], "dot", colour, 3)
        if by_beats and abs(beat.matched_s - beat.label_s) > _APART_S:
            self.front.markers(at_ms[1], heights[1], "diamond", colour, 3.5)


def average_plots(session: Session) -> list[QWidget]:
    row: list[AveragePlot] = []
    row += [AveragePlot(session, row) for _ in PARTS]
    return list(row)
