"""A match by a raw PPG, everyday movement or a heart rate: score, ridge, and what was compared."""

import numpy as np

from samebeat.app.alignment import evidence_plots, overlays
from samebeat.app.alignment.inspection import Subject
from samebeat.app.alignment.overlays import CLOSE_UP_S, MeanPulse, Overlay
from samebeat.app.core.wording import counted
from samebeat.dsp.sync.correlogram.views import RidgeMap
from samebeat.widgets import theme
from samebeat.widgets.inspectors.base import AtPointer, InspectorPlot, OverTime
from samebeat.widgets.inspectors.scores import draw_scores
from samebeat.widgets.inspectors.waveforms import draw_overlay, overlay_title
from samebeat.widgets.plots.plot import TIME, Plot, padded
from samebeat.widgets.session import Session

_NO_TIME = "The two have no signal in common here."
_RATE = "Heart rate (1/min)"
_SECTION_S = 180.0  # about as long as a section of a raw PPG
_LEAST_RATES_S = 180.0  # a few of the rises and falls that a watch can follow


def _was_compared(plot: InspectorPlot, subject: Subject) -> bool:
    """If not, the plot says why."""
    match = subject.match
    if match and "score" in match.curves:
        return True
    refusal = match.refusal if match else None
    plot.say(f"No match, because {refusal.reason}." if refusal else "Press Align to compare them.")
    return False


class ScorePlot(InspectorPlot):
    def __init__(self, session: Session, close_up: bool) -> None:
        super().__init__(session, "Offset (s)", "Score")
        self._close_up = close_up
        self.setToolTip(
            "How well the best section fits at each offset. ● The peak. ○ The best one elsewhere.\n"
            "Dashed: what unrelated signals reach once in a hundred times.\n"
            "Close to the peak, neighbouring beats or strides make peaks of their own."
        )

    def draw(self, subject: Subject) -> None:
        if not _was_compared(self, subject):
            return
        found = subject.match and evidence_plots.scores(subject.match, self._close_up)
        assert found
        self.begin()
        draw_scores(self, subject, found, self._close_up, ",.0f")


class RidgePlot(OverTime):
    def __init__(self, session: Session) -> None:
        super().__init__(session, "Lag (s)")
        self.setToolTip(
            "Each block's correlation around the clock. Full colour is at least 3 SDs of chance.\n"
            "A true match is a straight ridge at 0. Neighbouring beats or strides make\n"
            "ridges too, which bend as their rate changes. Click to go there."
        )

    def draw(self, subject: Subject) -> None:
        def show(found: RidgeMap | None) -> None:
            if found is None:
                self.front.notice(_NO_TIME)
                return
            low_s, high_s = float(found.lags_s[0]), float(found.lags_s[-1])
            strength = evidence_plots.ridge_strength(found.strength)
            colour = theme.colour_of(subject.device)
            self.back.heat(self.across(found.edges_s), (low_s, high_s), strength, colour)
            if subject.place == "the clock":
                self.caption("Correlogram", "a match is a ridge at 0")
            else:
                self.caption(overlay_title(subject))
            self.frame_all((low_s, high_s))

        if _was_compared(self, subject):
            self.say("Correlating…")
            self.compute(subject.ridge_map, show)


class MeanPulsePlot(AtPointer[tuple[float, float]]):
    def __init__(self, session: Session) -> None:
        super().__init__(session, "After the other device's beat (s)", "Mean PPG (SD)")
        self.setToolTip(
            "Each PPG channel, averaged around the other device's beats in the section under the\n"
            "pointer. Movement averages out and the pulse remains. Grey: at a wrong offset."
        )

    def target(self, subject: Subject, at_s: float) -> tuple[float, float]:
        return subject.window_s(sum(subject.shared_around_s(at_s, _SECTION_S)) / 2)

    def draw_at(self, subject: Subject, window_s: tuple[float, float] | None) -> None:
        if window_s is None or not _was_compared(self, subject):
            return

        def show(mean: MeanPulse | None) -> None:
            if mean is None:
                self.front.notice(_NO_TIME)
                return
            colours = theme.current()
            self.back.rules(0.0, theme.colour_of(mean.around), dashed=True)
            for curve in mean.by_chance:
                self.curve(curve.x, curve.y, theme.faded(colours.muted, 0.5))
            for curve in mean.pulses:
                self.curve(curve.x, curve.y, theme.colour_of(mean.of))
            ends_s = subject.to_common.to_reference(window_s)
            ends = " to ".join(map(self.session.time_scale.text, ends_s))
            self.caption(f"Mean of {counted(mean.beats, 'beat')}", ends, "grey: a wrong offset")
            heights = [curve.y for curve in (*mean.pulses, *mean.by_chance)]
            self.frame(padded(mean.pulses[0].x, 0, 0), padded(heights, 0.08, 0.25))

        self.compute(lambda _: overlays.mean_pulse(subject, window_s), show)


class SignalsPlot(AtPointer[tuple[float, float]]):
    def __init__(self, session: Session) -> None:
        super().__init__(session, TIME, "Signal (SD)")
        self.setToolTip("Both devices around the pointer, each in its own standard deviations.")

    def target(self, subject: Subject, at_s: float) -> tuple[float, float]:
        return subject.shared_around_s(at_s, CLOSE_UP_S)

    def draw_at(self, subject: Subject, window_s: tuple[float, float] | None) -> None:
        if window_s is not None:
            self.compute(
                lambda _: overlays.overlay(subject, window_s),
                lambda overlay: draw_overlay(self, subject, overlay, overlay_title(subject)),
            )


def _draw_rates(
    plot: Plot, subject: Subject, rates: Overlay | None, window_s: tuple[float, float]
) -> None:
    """Framed on a window in device time."""
    if rates is None:
        plot.front.notice("One of the two has no heart rate.")
        return
    to_common, heights = subject.turned.to_common.to_reference, []
    start_s, end_s = np.sort(subject.examined.to_reference(window_s)).tolist()
    pieces = [(overlay_title(subject), theme.current().ink)]
    for line, device in zip(rates.lines, (subject.against, subject.device), strict=True):
        plot.curve(to_common(line.times_s), line.values, theme.colour_of(device))
        heights.append(line.values[(line.times_s >= start_s) & (line.times_s <= end_s)])
        pieces.append((device.name, theme.colour_of(device)))
    plot.front.caption(*pieces)
    plot.frame(
        padded(to_common([start_s, end_s]), 0, 0), padded(np.concatenate(heights), 0.08, 0.25)
    )


class CloseRatesPlot(AtPointer[tuple[float, float]]):
    def __init__(self, session: Session) -> None:
        super().__init__(session, TIME, _RATE)
        self.setToolTip("Both heart rates around the pointer, any lag taken out.")

    def target(self, subject: Subject, at_s: float) -> tuple[float, float]:
        block_s = subject.match.parameters.get("block_s", 0) if subject.match else 0
        return subject.shared_around_s(at_s, max(2 * float(block_s), _LEAST_RATES_S))

    def draw_at(self, subject: Subject, window_s: tuple[float, float] | None) -> None:
        if window_s is not None:
            self.compute(
                lambda progress: overlays.heart_rates(subject, progress),
                lambda rates: _draw_rates(self, subject, rates, window_s),
            )


class WholeRatesPlot(OverTime):
    def __init__(self, session: Session) -> None:
        super().__init__(session, _RATE)
        self.setToolTip("Both heart rates, any lag taken out. Click to go there.")

    def draw(self, subject: Subject) -> None:
        def show(rates: Overlay | None) -> None:
            _draw_rates(self, subject, rates, subject.project.span_s(subject.device.id))
            self.draw_view()

        self.compute(lambda progress: overlays.heart_rates(subject, progress), show)
