"""How well aligned devices agree, with a Bland-Altman plot."""

from typing import NamedTuple

import numpy as np
from PySide6.QtWidgets import QWidget

from samebeat.app.analyses import agreement, inputs
from samebeat.app.analyses.agreement import MEASURES, DeviceAgreement, Paired
from samebeat.app.analyses.table import ResultTable
from samebeat.app.core.wording import counted, signed
from samebeat.app.model.project import Project
from samebeat.dsp.progress import Progress
from samebeat.widgets import forms, theme
from samebeat.widgets.analyses.base import AnalysisWindow
from samebeat.widgets.analyses.plots import Trend
from samebeat.widgets.plots.plot import Plot, padded
from samebeat.widgets.session import Session

_WINDOWS_S = (30.0, 60.0, 120.0, 300.0, 600.0, 3600.0)


class AgreementRequest(NamedTuple):
    criterion: str
    window_s: float | None
    tracks: tuple[str, ...]


class AgreementWindow(AnalysisWindow[AgreementRequest, list[DeviceAgreement]]):
    task = "Comparing the devices"

    def __init__(self, parent: QWidget, session: Session) -> None:
        super().__init__(parent, session, table_height=270)
        self.criterion = forms.Choice(self.follow, tip="The device that counts as right")
        self.tested = forms.Choice(self.redraw)
        lengths = [("By the length", None), *((f"{s:,.0f} s", s) for s in _WINDOWS_S)]
        self.length = forms.Choice(self.follow, lengths)
        self.measure = forms.Choice(self.redraw, [(m.title, key) for key, m in MEASURES.items()])
        self.form.addRow("Device", self.tested)
        self.form.addRow("Against", self.criterion)
        self.form.addRow("Window", self.length)
        self.form.addRow("Plot", self.measure)
        self.form.addRow(self.summary)
        self.form.addRow(self.remark)
        self.bland_altman = Plot("Mean of the two", "Difference", cached=True)
        self.trend = Trend("Difference", lambda time_s: session.go_to(time_s, close_up=True))
        self.grid.addWidget(self.bland_altman, 0, 0)
        self.grid.addWidget(self.trend, 0, 1)

    def request(self) -> AgreementRequest:
        project = self.session.project
        agreement.require_possible(project)
        tracks = agreement.comparable(project)
        for choice in (self.criterion, self.tested):
            taken = self.criterion.value if choice is self.tested else None
            keys, before = [t.id for t in tracks if t.id != taken], choice.value
            choice.offer((project.title(key), key) for key in keys)
            choice.display(before if before in keys else keys[0])
        criterion = project.tracks[self.criterion.value].device
        return AgreementRequest(criterion, self.length.value, tuple(track.id for track in tracks))

    def state(self, request: AgreementRequest) -> object:
        return inputs.beat_state(self.session.project)

    def work(
        self, project: Project, request: AgreementRequest, progress: Progress
    ) -> list[DeviceAgreement]:
        return agreement.analyse(project, request.criterion, request.window_s, progress)

    def draw(
        self, request: AgreementRequest, result: list[DeviceAgreement]
    ) -> dict[str, ResultTable]:
        project = self.session.project
        shown = next(each for each in result if each.tested == self.tested.value)
        first, *rest = agreement.sentences(project, shown)
        self.summary.setText(first)
        self.remark.setText("\n\n".join([*rest, "A difference is the device's less the other's."]))
        self._draw_plots(shown.measures[self.measure.value], self.session.colour(shown.tested))
        return {
            "Agreement": agreement.summary_table(project, result),
            "Windows": agreement.window_table(project, result),
        }

    def _draw_plots(self, paired: Paired, colour: str) -> None:
        measure, limits, colours = MEASURES[self.measure.value], paired.limits, theme.current()
        unit = f" ({measure.unit})" * bool(measure.unit)
        means, differences = paired.means, paired.differences
        heights = padded(paired.shown_differences)
        for plot, x in ((self.bland_altman, means), (self.trend, paired.at_s)):
            plot.begin()
            plot.set_titles(left=f"Difference{unit}")
            plot.back.cloud(x, differences.clip(*heights), colour, 1.5 if len(x) > 300 else 3)
            levels = np.array([limits.lower, limits.upper])
            plot.front.levels(levels[np.isfinite(levels)], colours.muted)
            if limits.count:
                plot.front.levels([limits.bias], colours.ink)
            else:
                plot.front.notice("Nothing can be compared.")
        self.bland_altman.set_titles(bottom=f"{measure.label}, mean of the two{unit}")
        self.bland_altman.frame(padded(means, 0.05, 0.05), heights)
        self.trend.frame_all(padded(paired.at_s, 0.03, 0.03), heights)
        words = [f"bias {signed(limits.bias, 2, measure.unit)}"] * bool(limits.count)
        if np.isfinite(limits.lower):
            words.append(f"limits {signed(limits.lower, 1, 'to')} {signed(limits.upper, 1, '')}")
        self.bland_altman.caption("Bland-Altman", *words)
        self.trend.caption("Over time", counted(limits.count, "pair"))
