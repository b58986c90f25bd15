"""A shared signal or a shared movement: the two overlaid, each segment's peak, and the line."""

import numpy as np

from samebeat.app.alignment import overlays
from samebeat.app.alignment.inspection import Subject
from samebeat.app.alignment.overlays import Overlay
from samebeat.app.core.wording import signed
from samebeat.dsp.sync.match import Match
from samebeat.dsp.sync.waveform.decide import fwhm_s, upsampled
from samebeat.widgets import theme
from samebeat.widgets.inspectors.base import AtPointer, InspectorPlot, OverTime
from samebeat.widgets.plots.plot import TIME, Plot, padded
from samebeat.widgets.session import Session

_NO_SEGMENTS = "No segment of the two signals is alike."
_NOT_YET = "No signals have been compared yet."
_MOST_PEAKS = 40  # in grey: enough to show their scatter
_CYCLES_SHOWN = 36  # of the highest frequency: some ten pixels each


def _segments(plot: InspectorPlot, subject: Subject) -> Match | None:
    """The match, if it has any to show."""
    if subject.match and len(subject.match.windows.start_s):
        return subject.match
    plot.say(_NO_SEGMENTS if subject.match and subject.match.parameters else _NOT_YET)
    return None


def draw_overlay(plot: Plot, subject: Subject, overlay: Overlay | None, title: str) -> bool:
    """Whether there was anything to draw."""
    if overlay is None:
        plot.front.notice("One of the two lacks the channel.")
        return False
    for line, device in zip(overlay.lines, (subject.against, subject.device), strict=True):
        colour = theme.colour_of(device)
        x = subject.turned.to_common.to_reference(line.times_s)
        if line.dense:  # see-through, or the second would hide the first
            lows, highs = np.nan_to_num(line.values).reshape(-1, 2).T
            plot.back.ribbon(x[::2], lows, highs, theme.faded(colour, 0.45))
            for edge in (line.values[::2], line.values[1::2]):
                plot.curve(x[::2], edge, theme.faded(colour, 0.5), False)
        else:
            plot.curve(x, line.values, colour)
    plot.caption(title, *(["one inverted"] if overlay.inverted else []))
    plot.set_titles(left=f"{subject.method.waveform_title or 'Signal'} (SD)")
    ends = subject.turned.to_common.to_reference(overlay.span_s)
    heights = np.concatenate([line.values for line in overlay.lines])
    plot.frame((float(ends.min()), float(ends.max()) + 1e-6), padded(heights, 0.08, 0.22))
    return True


def overlay_title(subject: Subject) -> str:
    return "As aligned" if subject.place == "the clock" else f"At {subject.place}"


class WholeOverlayPlot(OverTime):
    def __init__(self, session: Session) -> None:
        super().__init__(session, "Signal (SD)")
        self.setToolTip(
            "Both devices, each in its own standard deviations. Green: the segments that match.\n"
            "Click to go there."
        )

    def draw(self, subject: Subject) -> None:
        def show(overlay: Overlay | None) -> None:
            match = subject.match
            if draw_overlay(self, subject, overlay, overlay_title(subject)) and match:
                rows_s = np.c_[match.windows.start_s, match.windows.end_s][match.windows.accepted]
                x = subject.turned.to_common.to_reference(subject.examined.to_reference(rows_s))
                self.back.bands(x, theme.current().good, (0.97, 1))
                self.draw_view()

        self.compute(lambda _: overlays.overlay(subject), show)


class AtSegment(AtPointer[int]):
    def target(self, subject: Subject, at_s: float) -> int | None:
        return subject.closest_segment(at_s)


class CloseOverlayPlot(AtSegment):
    def __init__(self, session: Session) -> None:
        super().__init__(session, TIME, "Signal (SD)")
        self.setToolTip("Both devices in the segment that is closest to the pointer.")

    def draw_at(self, subject: Subject, target: int | None) -> None:
        if (match := _segments(self, subject)) is None or target is None:
            return
        start_s, end_s = match.windows.start_s[target], match.windows.end_s[target]
        if match.windows.accepted[target]:  # centred on where its energy is
            middle_s = match.curves["fwhm_ms"].x[match.windows.accepted[:target].sum()]
            start_s, end_s = middle_s + np.array([-0.5, 0.5]) * (end_s - start_s)
        widest_s = _CYCLES_SHOWN / float(match.parameters["bandwidth_hz"])

        self.compute(
            lambda _: overlays.overlay(subject, (float(start_s), float(end_s)), widest_s),
            lambda overlay: draw_overlay(self, subject, overlay, "Close up"),
        )


class PeakPlot(AtSegment):
    def __init__(self, session: Session) -> None:
        super().__init__(session, "From the segment's offset (ms)", "Pearson's r")
        self.setToolTip(
            "The correlation peak of the segment closest to the pointer, and in grey the others'.\n"
            "The bar is its full width at half maximum (FWHM)."
        )

    def draw_at(self, subject: Subject, target: int | None) -> None:
        if (match := _segments(self, subject)) is None or target is None:
            return
        self.begin()
        colours, windows, index = theme.current(), match.windows, target
        others = [k for k in subject.peaks if windows.accepted[k]]
        for k in others[:: len(others) // _MOST_PEAKS + 1]:
            other, grey = upsampled(subject.peaks[k]), theme.faded(colours.muted, 0.16)
            self.curve(1e3 * (other.x - windows.offset_s[k]), other.y, grey)
        peak, height = upsampled(subject.peaks[index]), float(windows.score[index])
        lag_ms = 1e3 * (peak.x - windows.offset_s[index])
        width_ms = 1e3 * fwhm_s(subject.peaks[index])
        self.curve(lag_ms, peak.y, theme.colour_of(subject.device))
        pieces = [(f"r {height:.2f}", colours.ink)]
        if windows.accepted[index]:
            bar_ms = np.array([-0.5, 0.5]) * width_ms
            self.curve(bar_ms, [height / 2] * 2, colours.ink)
            self.front.markers(bar_ms, height / 2, "tick", colours.ink, 3)
            pieces.append((f"FWHM {width_ms:.3g} ms", colours.ink))
        else:
            pieces.append(("rejected", colours.alert))
        if "global" in match.curves:
            whole, figures = upsampled(match.curves["global"]), match.figures
            self.curve(1e3 * (whole.x - whole.x.mean()), whole.y, colours.good)
            text = (
                f"All at once: r {figures['global_r']:.2f}, FWHM {figures['global_fwhm_ms']:.3g} ms"
            )
            self.front.words(-np.inf, text, colours.good)
        at_s = float(subject.to_common.to_reference(windows.start_s[index]))
        at = self.session.time_scale.text(at_s, 1)
        self.front.caption(*pieces, (f"at {at}", colours.muted))
        reach_ms = min(float(np.abs(lag_ms).max()), 6 * match.figures["fwhm_ms"])
        self.frame((-reach_ms, reach_ms), (min(float(peak.y.min()), -0.3) - 0.05, 1.3))


class WidthPlot(OverTime):
    def __init__(self, session: Session) -> None:
        super().__init__(session, "FWHM (ms)")
        self.setToolTip("The width of each accepted segment's peak. A narrow one is placed best.")

    def draw(self, subject: Subject) -> None:
        if (match := _segments(self, subject)) is None:
            return
        self.begin()
        widths, figures = match.curves["fwhm_ms"], match.figures
        colour = theme.colour_of(subject.device)
        self.front.cloud(self.across(widths.x), widths.y, colour, 2.2)
        share = f"{figures['accepted_segments']:,.0f} of {figures['segments']:,.0f} segments"
        self.caption(f"Median {figures['fwhm_ms']:.3g} ms", share)
        self.frame_all(padded(np.r_[0, widths.y], 0, 0.35))


class LinePlot(InspectorPlot):
    """The regression of Vaz et al., as the offset: against time itself, any line is a diagonal."""

    def __init__(self, session: Session) -> None:
        super().__init__(session, "The device's time (s)", "Offset − intercept (ms)")
        self.setToolTip(
            "The straight line through the segments: reference = slope × device + intercept.\n"
            "R² is all but 1 for any match, so judge by the scatter round the line."
        )

    def draw(self, subject: Subject) -> None:
        if (match := _segments(self, subject)) is None:
            return
        if "slope" not in match.figures:
            self.say("A line takes a match with at least three segments.")
            return
        self.begin()
        colours, figures, windows = theme.current(), match.figures, match.windows
        x = match.curves["fwhm_ms"].x
        y = 1e3 * (windows.offset_s[windows.accepted] - figures["intercept_s"])
        line = 1e3 * (figures["slope"] - 1) * x
        self.back.cloud(x, y, theme.colour_of(subject.device), 2.4)
        self.curve(x, line, colours.ink)
        equation = f"{figures['slope']:.7f} t {signed(figures['intercept_s'], 5, 's')}"
        self.caption(equation)
        unexplained = 1 - figures["r_squared"]
        r_squared = f"1 − {unexplained:.0e}" if unexplained < 1e-6 else f"{1 - unexplained:.6f}"
        scatter = f"R² = {r_squared if unexplained > 0 else 1}, scatter {np.std(y - line):.2g} ms"
        self.front.words(-np.inf, scatter, colours.muted)
        self.frame(padded(x, 0.03, 0.03), padded(np.r_[y, line], 0.25, 0.25))
