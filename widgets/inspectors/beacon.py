"""The receiver's stages over time, after Figure 3.17 of Wolling's dissertation."""

from dataclasses import replace

import numpy as np
from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QMouseEvent

from samebeat.app.alignment.inspection import Subject
from samebeat.app.alignment.reception import Received
from samebeat.app.annotation import landmarks
from samebeat.app.core.wording import counted, with_minus
from samebeat.dsp.progress import Progress
from samebeat.dsp.sync import ibsync
from samebeat.widgets import theme
from samebeat.widgets.control.aligning import Aligner
from samebeat.widgets.inspectors.base import OverTime
from samebeat.widgets.jobs import Later
from samebeat.widgets.plots.plot import TIME, padded
from samebeat.widgets.session import Session

_GRAB_PIXELS = 7  # how near the threshold a press takes hold of it
_SHOWN_DB = 36  # below the strongest; a wider range would fill the plot with noise
_VALUES_TITLE = "Payload (value)"
NO_SIGNAL = "A log holds no signal."


def _in_words(diagnosis: ibsync.Diagnosis) -> str:
    return f"The signal {diagnosis.cause}.\n{diagnosis.advice}"


class Stage(OverTime):
    """One stage, for whichever of the two devices is chosen."""

    either_device = True
    needs_signal = True
    is_spectral = False
    """Its windows are spread over what is in view, so zooming in shows more."""

    def __init__(self, session: Session, y_title: str) -> None:
        super().__init__(session, y_title)
        self.linked: list[Stage] = [self]
        self._zoom: tuple[float, float] | None = None
        self._refine = Later(self, self.invalidate, 250)
        self.box.sigRangeChangedManually.connect(self._zoom_linked)

    def inspect(self, subject: Subject | None) -> None:
        if not (subject and self.subject and subject.device.id == self.subject.device.id):
            self._zoom = None
        super().inspect(subject)

    def draw(self, subject: Subject) -> None:
        zoom, receiver = self._zoom if self.is_spectral else None, subject.receiver

        def work(progress: Progress) -> Received | None:
            received = receiver.received(progress)
            if received is None or zoom is None:
                return received
            start_s, end_s = np.sort(subject.to_common.to_device(zoom)).tolist()
            return replace(received, reception=receiver.reception((start_s, end_s)))

        def show(received: Received | None) -> None:
            if received is None:
                self.front.notice(f"{subject.device.name} has no channel for the beacon.")
            elif self.needs_signal and received.reception is None:
                self.front.notice(
                    _in_words(received.diagnosis) if received.diagnosis else NO_SIGNAL
                )
            else:
                self.show_stage(received, theme.colour_of(subject.device))

        self.compute(work, show)

    def show_stage(self, received: Received, colour: str) -> None:
        raise NotImplementedError

    def frame_all(self, y: tuple[float, float]) -> None:
        self.frame(self._zoom or self.ends(), y)
        self.draw_view()

    def double_clicked(self) -> None:
        for plot in self.linked:
            plot._zoom = None
            plot.invalidate()

    def _zoom_linked(self) -> None:
        left, right = self.box.viewRange()[0]
        for plot in self.linked:
            plot._zoom = left, right
            plot.frame(plot._zoom, None)
            if plot.is_spectral:
                plot._refine.start()


class SpectrogramPlot(Stage):
    is_spectral = True

    def __init__(self, session: Session) -> None:
        super().__init__(session, "Frequency (Hz)")
        self.setToolTip(
            f"Windows of 4 s, over {_SHOWN_DB} dB. The RSSI compares the band between the green\n"
            "lines, round the carrier, with the rest of that between the red ones."
        )

    def show_stage(self, received: Received, colour: str) -> None:
        speed = ibsync.speed_of(received.landmarks, received.settings)
        colours, carrier_hz = theme.current(), received.settings.carrier_hz
        assert received.reception
        spectra = received.reception.spectrogram
        hz = spectra.frequencies_hz
        shown = (hz >= carrier_hz / 4) & (hz <= 1.9 * carrier_hz)
        if len(spectra.times_s) < 2 or shown.sum() < 2:
            self.front.notice("The signal is too short.")
            return
        level_db = 20 * np.log10(spectra.amplitude[:, shown] + 1e-30)
        strength = np.clip(1 + (level_db - np.percentile(level_db, 99.5)) / _SHOWN_DB, 0, 1) ** 2
        step_s = spectra.times_s[1] - spectra.times_s[0]
        edges = self.across(np.r_[spectra.times_s, spectra.times_s[-1] + step_s] - step_s / 2)
        low_hz, high_hz = hz[shown][[0, -1]].tolist()
        self.back.heat(edges, (low_hz, high_hz), strength, colour)
        for away, ink in ((1 / 8, colours.good), (1 / 2, colours.alert)):
            for edge_hz in (carrier_hz * (1 - away), carrier_hz * (1 + away)):
                self.curve(edges[[0, -1]], [edge_hz] * 2, theme.faded(ink, 0.6), smooth=False)
        measured = f"carrier {speed * carrier_hz:.2f} Hz ({100 * (speed - 1):+.1f} %)"
        self.caption("Spectrogram", *([with_minus(measured)] if speed != 1 else []))
        self.frame_all((low_hz, high_hz))


class RssiPlot(Stage):
    is_spectral = True

    def __init__(self, session: Session, aligner: Aligner) -> None:
        super().__init__(session, "RSSI (dB)")
        self._aligner = aligner
        self._line_db: float | None = None
        self._floor_db = 0.0
        self._dragged_db: float | None = None
        self.setToolTip(
            "Drag the line to drop the packets below it.\n"
            "Drag it to the bottom to leave the threshold to the receiver."
        )

    def draw(self, subject: Subject) -> None:
        self._line_db = None
        super().draw(subject)

    def show_stage(self, received: Received, colour: str) -> None:
        colours, reception = theme.current(), received.reception
        assert reception
        times_s, gate_db = reception.spectrogram.times_s, reception.threshold_db
        self.curve(self.across(times_s), reception.rssi_db, colour)
        low_db, high_db = padded(np.r_[reception.rssi_db, 0, gate_db or 0], 0.25, 0.35)
        high_db = 5 * np.ceil(high_db / 5 + 0.4) - 2  # a tick at the very top would be cut
        self._floor_db = low_db + 0.08 * (high_db - low_db)
        self._line_db = self._floor_db if gate_db is None else gate_db
        self.curve(self.ends(), [self._line_db] * 2, colours.ink, smooth=False)
        self.front.markers(
            np.mean(self._zoom or self.ends()), self._line_db, "diamond", colours.ink, 4.5
        )
        pieces = [("RSSI", colours.ink)]
        at_s = received.landmarks.times_s + received.settings.packet_s / 2
        at_s = at_s[(at_s >= times_s.min(initial=np.inf)) & (at_s <= times_s.max(initial=-np.inf))]
        if len(at_s):
            mean_db = np.interp(at_s, times_s, reception.rssi_db).mean()
            pieces.append((f"mean {mean_db:.1f} dB at packets", colours.muted))
        gate = "no threshold" if gate_db is None else f"threshold {gate_db:.1f} dB"
        self.front.caption(*pieces, (with_minus(f"◆ {gate}"), colours.ink))
        self.frame_all((low_db, high_db))

    def _is_on_line(self, event: QMouseEvent) -> bool:
        if self._line_db is None:
            return False
        pixel_db = abs(self.box.viewPixelSize()[1])
        return bool(abs(self.data_at(event).y() - self._line_db) <= _GRAB_PIXELS * pixel_db)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton and self._is_on_line(event):
            self._dragged_db = self._line_db
        else:
            super().mousePressEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._dragged_db is None:
            shape = Qt.CursorShape
            self.viewport().setCursor(
                shape.SizeVerCursor if self._is_on_line(event) else shape.ArrowCursor
            )
            super().mouseMoveEvent(event)
            return
        (left, right), (_, top_db) = self.box.viewRange()
        self._dragged_db = float(np.clip(self.data_at(event).y(), self._floor_db, top_db))
        accent, automatic = theme.current().accent, self._dragged_db == self._floor_db
        self.live.clear()
        self.live.line([left, right], [self._dragged_db] * 2, accent, False)
        self.live.words(left, "Automatic" if automatic else f"{self._dragged_db:.1f} dB", accent)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        level_db, self._dragged_db = self._dragged_db, None
        if level_db is None:
            super().mouseReleaseEvent(event)
        elif level_db != self._line_db:
            chosen_db = None if level_db == self._floor_db else round(level_db, 1)
            self.session.attempt(lambda: self._set_threshold(chosen_db))

    def _set_threshold(self, level_db: float | None) -> None:
        project, subject = self.session.project, self.subject
        if subject and (key := subject.device.id) in project.devices:
            settings = replace(landmarks.settings_of(project, key), rssi_threshold_db=level_db)
            change = landmarks.configure(project, key, settings)
            everyone = key != self.session.view.device
            self._aligner.steer(replace(change, title="Move the RSSI threshold"), everyone)


class PearsonPlot(Stage):
    def __init__(self, session: Session) -> None:
        super().__init__(session, "Pearson's r")
        self.setToolTip("Each packet's correlation with the frame. Grey ones are not landmarks.")

    def show_stage(self, received: Received, colour: str) -> None:
        if received.diagnosis and not len(received.detected):
            self.front.notice(_in_words(received.diagnosis))
            self.frame_all((0.5, 1.15))
            return
        colours, detected, used = theme.current(), received.detected, received.used
        x = self.across(detected.times_s)
        self.front.cloud(x[~used], detected.quality[~used], colours.muted, 1.6)
        self.front.cloud(x[used], detected.quality[used], colour, 1.6)
        mean = [f"mean r {detected.quality[used].mean():.3f}"] if used.any() else []
        dropped = [] if used.all() else [f"{np.sum(~used):,} dropped (grey)"]
        self.caption("Correlation", *mean, *dropped)
        self.frame_all((0.5, 1.15))


class ValuesPlot(Stage):
    """Or, where there are too few packets to match, the spectrum around the carrier."""

    needs_signal = False
    _shows_spectrum = False

    def __init__(self, session: Session) -> None:
        super().__init__(session, _VALUES_TITLE)

    def begin(self) -> None:
        super().begin()
        if self._shows_spectrum:
            self._set_axes(spectrum=False)

    def _set_axes(self, spectrum: bool) -> None:
        self._shows_spectrum = spectrum
        self.getAxis("bottom").scale_of_time = None if spectrum else self.session.time_scale
        self.box.setMouseEnabled(not spectrum, False)
        self.live.clear()
        if spectrum:
            self.set_titles(bottom="Frequency (Hz)", left="Power (dB)")
        else:
            self.set_titles(bottom=TIME, left=_VALUES_TITLE)

    def frame(self, x: tuple[float, float] | None, y: tuple[float, float] | None) -> None:
        if not self._shows_spectrum:  # the other stages' zoom is in time
            super().frame(x, y)

    def draw_view(self) -> None:
        if not self._shows_spectrum:
            super().draw_view()

    def pick(self, subject: Subject, at: QPointF, button: Qt.MouseButton) -> None:
        if not self._shows_spectrum:
            super().pick(subject, at, button)

    def _show_spectrum(self, diagnosis: ibsync.Diagnosis, carrier_hz: float, colour: str) -> None:
        colours, hz, line_hz = theme.current(), diagnosis.spectrum.x, diagnosis.line_hz
        marked_hz = carrier_hz, line_hz or carrier_hz
        ends_hz = min(*marked_hz, hz[-1]) / 4, 1.9 * max(marked_hz)
        shown = (hz >= ends_hz[0]) & (hz <= ends_hz[1])
        self.frame(ends_hz, padded(diagnosis.spectrum.y[shown], 0.08, 0.35))
        self._set_axes(spectrum=True)
        self.setToolTip("The mean spectrum. The receiver follows a carrier within the green band.")
        searched_hz = carrier_hz * (1 + ibsync.MAX_DETUNING * np.array([-1, 1]))
        self.back.bands(searched_hz, theme.faded(colours.good, 0.2))
        self.curve(hz[shown], diagnosis.spectrum.y[shown], colour)
        pieces = [("Spectrum", colours.ink), (f"carrier set to {carrier_hz:g} Hz", colours.good)]
        if line_hz:
            self.front.rules([line_hz], colours.alert, (0.2, 1), dashed=True)
            pieces.append((f"line at {line_hz:.1f} Hz", colours.alert))
        self.front.caption(*pieces)

    def show_stage(self, received: Received, colour: str) -> None:
        if received.diagnosis and len(received.diagnosis.spectrum.x):
            self._show_spectrum(received.diagnosis, received.settings.carrier_hz, colour)
            return
        self.setToolTip(
            "Crosses: values that break the sequence. Ticks: packets that were due and missed.\n"
            "The packet error rate (PER) is their share of those sent while in reach."
        )
        colours, found = theme.current(), received.landmarks
        if not len(found):
            self.front.notice("No packets were received.")
            self.frame_all((0, 1))
            return
        errors = ibsync.packet_errors(found, received.settings)
        x, y, wrong = self.across(found.times_s), found.data.astype(float), errors.wrong
        self.front.cloud(x[~wrong], y[~wrong], colour, 1.6)
        self.front.markers(x[wrong], y[wrong], "cross", colours.alert, 3)
        self.front.rules(self.across(errors.missed_s), colours.alert, (0.9, 1))
        faults = f"{wrong.sum():,} wrong, {len(errors.missed_s):,} missed"
        self.caption(f"PER {100 * errors.rate:.1f} %", counted(len(found), "packet"), faults)
        self.frame_all(padded(y[~wrong], 0.18, 0.3))
