"""What an inspector looks at: one device against the one that it was aligned to."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from threading import Lock

import numpy as np

from samebeat.app.alignment import placement, signals
from samebeat.app.alignment.methods import timed_beats, tracks_used
from samebeat.app.beacon import landmarks, receiving
from samebeat.app.formats import receiver_log
from samebeat.app.model import Device, Track
from samebeat.app.project import Project
from samebeat.app.traces import Line
from samebeat.dsp.arrays import Bools, distance_to_nearest, nearest_index
from samebeat.dsp.clock import Clock
from samebeat.dsp.envelope import extremes
from samebeat.dsp.intervals import BeatTrain
from samebeat.dsp.progress import Progress
from samebeat.dsp.series import Series
from samebeat.dsp.spans import EVERYTHING
from samebeat.dsp.sync import ibsync, paper
from samebeat.dsp.sync.heartbeats import views
from samebeat.dsp.sync.match import Curve, Match

_WINDOW_S = 60.0
_COLUMNS = 1200
_WINDOW_MARGIN_S = 4.0


@dataclass(frozen=True, eq=False)
class Received:
    """What one device got of the beacon."""

    settings: ibsync.BeaconSettings
    landmarks: ibsync.Landmarks
    """As they stand, with every correction."""
    heard: ibsync.Landmarks
    """What the receiver finds before the RSSI threshold, with each packet's r."""
    reception: ibsync.Reception | None
    """None for a log."""

    @property
    def used(self) -> Bools:
        """Which of the heard packets are landmarks."""
        away_s = distance_to_nearest(self.landmarks.times_s, self.heard.times_s)
        return np.abs(away_s) < self.settings.packet_s / 2


@dataclass(frozen=True, eq=False)
class Overlay:
    """The other device's signal and the device's, on the other's clock and in their own SDs."""

    lines: tuple[Line, Line]
    span_s: tuple[float, float]
    inverted: bool


@dataclass(frozen=True, eq=False)
class Subject:
    """`project` is a copy, so background work may read it."""

    project: Project
    device: Device
    against: Device
    match: Match | None
    _lock: Lock = field(default_factory=Lock)
    _received: list[Received] = field(default_factory=list)

    @classmethod
    def of(cls, project: Project, device: str) -> "Subject":
        aligned = project.alignments.get(device)
        against = project.devices[aligned.against if aligned else project.settings.reference]
        return cls(
            project.copy(), project.devices[device], against, aligned.match if aligned else None
        )

    @property
    def method(self) -> str:
        return self.match.method if self.match else self.device.search.method

    def window_s(self, at_s: float) -> tuple[float, float]:
        """The method's window that is closest to a device time, or a minute around it."""
        if self.match and len(self.match.windows.start_s):
            starts_s, ends_s = self.match.windows.start_s, self.match.windows.end_s
            closest = np.argmin(np.abs((starts_s + ends_s) / 2 - at_s))
            if starts_s[closest] - _WINDOW_S <= at_s <= ends_s[closest] + _WINDOW_S:
                return float(starts_s[closest]), float(ends_s[closest])
        first_s, last_s = self.project.span_s(self.device.id)
        start_s = max(min(5 * round(at_s / 5) - _WINDOW_S / 2, last_s - _WINDOW_S), first_s)
        return start_s, min(start_s + _WINDOW_S, last_s)

    def correlation(self, window_s: tuple[float, float], offsets_s: tuple[float, float]) -> Curve:
        """What the method goes by, for one window at each offset."""
        if self.method == paper.METHOD:
            rate_hz = self.device.search.paper.rate_hz
            return paper.correlation_curve(*self.beats, window_s, offsets_s, rate_hz)
        return views.correlation_curve(*self.beats, *window_s, offsets_s)

    @cached_property
    def before(self) -> Clock:
        """From the device's time to the other's, as the files have it."""
        own, other = (
            placement.clock_before(self.project, d.id) for d in (self.device, self.against)
        )
        return own.shifted(-other.offset_s)

    @cached_property
    def after(self) -> Clock:
        """The same as it stands now, but for the pulse delay: matched beats coincide."""
        found = self.match.clock if self.match else None
        return (found or self.before).shifted(self.device.shift_s)

    @property
    def examined(self) -> Clock:
        """Where the beats are compared: as it stands, or after a refusal at the best candidate."""
        refused = self.match and self.match.clock is None and self.match.candidates
        return self.likeliest if refused and not self.device.shift_s else self.after

    @cached_property
    def to_common(self) -> Clock:
        return placement.clock_after(self.project, self.device.id)

    @cached_property
    def beats(self) -> tuple[BeatTrain, BeatTrain]:
        """The other's and the device's, as the method saw them. Slow at first."""
        read = Project.device_beats if self.method == "pulsync-paper" else timed_beats
        return read(self.project, self.against.id), read(self.project, self.device.id)

    @cached_property
    def turned(self) -> "Subject":
        """The other device, for what can be shown of either alone."""
        return Subject(self.project, self.against, self.device, None)

    @cached_property
    def _receiver(self) -> Track | None:
        if label_set := landmarks.set_of(self.project, self.device.id):
            return self.project.tracks[label_set.track]
        return next(iter(landmarks.receivers(self.project, self.device.id, True)), None)

    def _beacon_signal(self, span_s: tuple[float, float] = EVERYTHING) -> Series | None:
        track = self._receiver
        if track is None or not landmarks.can_receive(self.project, track):
            return None
        channel, unusable_s = (
            self.project.channel(track.id),
            self.project.marked_s(track.id, "unusable"),
        )
        if channel is None or receiver_log.is_log(channel):
            return None
        if span_s[1] - span_s[0] > np.diff(longest_s := signals.longest_session_s(channel))[0]:
            span_s = longest_s
        return signals.series(channel, unusable_s, span_s)

    def received(self, progress: Progress) -> Received | None:
        """Slow at first. Several plots ask at once, and share one answer."""
        if (track := self._receiver) is None:
            return None
        with self._lock:
            if not self._received:
                project, signal = self.project, self._beacon_signal()
                settings = landmarks.settings_of(project, self.device.id)
                heard = found = landmarks.of_device(project, self.device.id)
                if signal is not None:
                    channel = signals.channel_of(project, track)
                    unusable_s = project.marked_s(track.id, "unusable")
                    heard = receiving.ungated(channel, unusable_s, settings, progress)
                reception = ibsync.reception(signal, settings, _COLUMNS) if signal else None
                self._received.append(Received(settings, found, heard, reception))
        return self._received[0]

    def reception(self, span_s: tuple[float, float]) -> ibsync.Reception | None:
        """Of a stretch, and so in more detail."""
        settings = landmarks.settings_of(self.project, self.device.id)
        signal = self._beacon_signal((span_s[0] - _WINDOW_MARGIN_S, span_s[1] + _WINDOW_MARGIN_S))
        return ibsync.reception(signal, settings, _COLUMNS) if signal else None

    @cached_property
    def _landmarks(self) -> ibsync.Landmarks:
        return landmarks.of_device(self.project, self.device.id)

    def closest_landmark_s(self, at_s: float) -> float | None:
        if not len(times_s := self._landmarks.times_s):
            return None
        half_s = landmarks.settings_of(self.project, self.device.id).packet_s / 2
        return float(times_s[nearest_index(times_s, np.array([at_s - half_s]))[0]])

    def packet(self, start_s: float) -> tuple[ibsync.PacketView, str] | None:
        """The packet read afresh, and the signal's unit."""
        settings = landmarks.settings_of(self.project, self.device.id)
        margin_s = 4 * settings.period_s
        signal = self._beacon_signal((start_s - margin_s, start_s + margin_s))
        if signal is None or self._receiver is None:
            return None
        unit = signals.channel_of(self.project, self._receiver).unit
        return ibsync.packet_view(signal, start_s, settings), unit

    @cached_property
    def peaks(self) -> dict[int, Curve]:
        """The correlation peaks that were kept, by the number of their window."""
        curves = self.match.curves if self.match else {}
        return {int(key[5:]): curve for key, curve in curves.items() if key.startswith("peak_")}

    def closest_segment(self, at_s: float) -> int | None:
        """Of those that have a peak; an accepted one unless the time lies in another."""
        if not self.match or not self.peaks:
            return None
        windows, numbers = self.match.windows, np.array(list(self.peaks))
        half_s = (windows.end_s[numbers] - windows.start_s[numbers]) / 2
        away_s = np.abs(windows.start_s[numbers] + half_s - at_s)
        passed_over = ~windows.accepted[numbers] & (self.method == "motion" or away_s > half_s)
        return int(numbers[np.lexsort((away_s, passed_over))[0]])

    @cached_property
    def likeliest(self) -> Clock:
        """As `after`, but with no match it follows the best candidate."""
        if not self.match or self.match.clock or not self.match.candidates:
            return self.after
        best, span_s = self.match.candidates[0], self.project.span_s(self.device.id)
        offset_s = best.reference_s - best.device_s * (1 + 1e-6 * best.drift_ppm)
        return Clock.line(offset_s, best.drift_ppm, span_s, trusted=False)

    def overlay(
        self, window_s: tuple[float, float] | None = None, widest_s: float = np.inf
    ) -> Overlay | None:
        """Of a window in device time, cut to its liveliest part if it is too wide; or of all."""
        clock, own = self.likeliest, self._waveform(self.device, window_s or EVERYTHING)
        if own is None:
            return None
        if window_s and window_s[1] - window_s[0] > 1.5 * widest_s and len(own.values) > 1:
            steps = np.nan_to_num(np.abs(np.diff(own.values.astype(float))))
            middle_s = float(own.times_s[np.argmax(steps)])
            return self.overlay((middle_s - widest_s / 2, middle_s + widest_s / 2))
        first_s, last_s = np.sort(
            clock.to_reference(window_s or self.project.span_s(self.device.id))
        ).tolist()
        theirs = self._waveform(self.against, (first_s, last_s))
        if theirs is None:
            return None
        inverted = bool(self.match and self.match.figures.get("sign", 1) < 0)
        line = _standardised(own)
        values = -line.values if inverted else line.values
        line = replace(line, times_s=clock.to_reference(line.times_s), values=values)
        return Overlay((_standardised(theirs), line), (first_s, last_s), inverted)

    def _waveform(self, device: Device, span_s: tuple[float, float]) -> Series | None:
        other = self.against if device is self.device else self.device
        if not (tracks := tracks_used(self.project, self.method, device.id, other.id)):
            return None
        if self.method == "motion":
            return signals.movement(self.project, device.id, span_s)
        return signals.of_track(self.project, tracks[0], span_s)


def _standardised(signal: Series) -> Line:
    """Long signals are thinned to their extremes."""
    size = len(signal.values) // _COLUMNS
    sample = signal.values[:: len(signal.values) // 200_000 + 1].astype(float)
    known = sample[np.isfinite(sample)]
    level, spread = (known.mean(), known.std() or 1.0) if len(known) else (0.0, 1.0)
    if size < 4:
        return Line(signal.times_s, (signal.values - level) / spread)
    zigzag = np.column_stack(extremes(signal.values, signal.values, size)).astype(float)
    times_s = signal.start_s + (np.arange(len(zigzag)) + 0.5) * size / signal.rate_hz
    return Line(np.repeat(times_s, 2), (zigzag.ravel() - level) / spread, dense=True)
