"""The receiver's stages in one device, as the inspector shows them."""

from dataclasses import dataclass
from functools import cached_property
from threading import Lock

import numpy as np

from samebeat.app.annotation import landmarks, receiving
from samebeat.app.formats import receiver_log
from samebeat.app.model import signals
from samebeat.app.model.project import Project
from samebeat.app.model.records import Track
from samebeat.dsp.arrays import Bools, distance_to_nearest, nearest_index
from samebeat.dsp.progress import Progress
from samebeat.dsp.series import LongSeries
from samebeat.dsp.spans import EVERYTHING
from samebeat.dsp.sync import ibsync

_COLUMNS = 1200  # about a plot's width in pixels
_WINDOW_MARGIN_S = 4.0  # more than a packet and the filters' settling, so no edge shows


@dataclass(frozen=True, eq=False)
class Received:
    """What one device got of the beacon."""

    settings: ibsync.BeaconSettings
    landmarks: ibsync.ReceivedPackets
    """As they stand, with every correction."""
    detected: ibsync.ReceivedPackets
    """What the receiver finds before the RSSI threshold, with each packet's r."""
    reception: ibsync.Reception | None
    """None for a log, and for a signal whose rate is too low."""
    diagnosis: ibsync.Diagnosis | None = None
    """If a signal has too few landmarks to match."""

    @property
    def used(self) -> Bools:
        """Which of the detected packets are landmarks."""
        away_s = distance_to_nearest(self.landmarks.times_s, self.detected.times_s)
        return np.abs(away_s) < self.settings.packet_s / 2


class Receiver:
    """`project` is a copy, so background work may read it."""

    def __init__(self, project: Project, device: str) -> None:
        self._project, self._device = project, device
        self._settings = landmarks.settings_of(project, device)
        self._lock, self._received = Lock(), list[Received]()

    @cached_property
    def _track(self) -> Track | None:
        return landmarks.likeliest_track(self._project, self._device)

    def _signal(self, span_s: tuple[float, float] = EVERYTHING) -> LongSeries | None:
        track = self._track
        if track is None or not landmarks.can_receive(self._project, track):
            return None
        channel, unusable_s = (
            self._project.channel(track.id),
            self._project.marked_s(track.id, "unusable"),
        )
        if channel is None or receiver_log.is_log(channel):
            return None
        if span_s[1] - span_s[0] > np.diff(longest_s := signals.longest_session_s(channel))[0]:
            span_s = longest_s
        return signals.long_series(channel, unusable_s, span_s)

    def received(self, progress: Progress) -> Received | None:
        """Slow at first. Several plots ask at once, and share one answer."""
        if (track := self._track) is None:
            return None
        with self._lock:
            if not self._received:
                project, signal = self._project, self._signal()
                detected = found = landmarks.of_device(project, self._device)
                if signal is not None:
                    channel = signals.channel_of(project, track)
                    unusable_s = project.marked_s(track.id, "unusable")
                    detected = receiving.ungated(channel, unusable_s, self._settings, progress)
                reception = ibsync.reception(signal, self._settings, _COLUMNS) if signal else None
                too_few = len(found) < ibsync.min_pairs(self._settings)
                why = landmarks.diagnose(project, track, progress) if too_few else None
                self._received.append(Received(self._settings, found, detected, reception, why))
        return self._received[0]

    def reception(self, span_s: tuple[float, float]) -> ibsync.Reception | None:
        """Of a stretch, and so in more detail."""
        signal = self._signal((span_s[0] - _WINDOW_MARGIN_S, span_s[1] + _WINDOW_MARGIN_S))
        return ibsync.reception(signal, self._settings, _COLUMNS) if signal else None

    @cached_property
    def _landmarks(self) -> ibsync.ReceivedPackets:
        return landmarks.of_device(self._project, self._device)

    def closest_landmark_s(self, at_s: float) -> float | None:
        if not len(times_s := self._landmarks.times_s):
            return None
        half_s = self._settings.packet_s / 2
        return float(times_s[nearest_index(times_s, np.array([at_s - half_s]))[0]])

    def packet(self, start_s: float) -> tuple[ibsync.PacketView, str] | None:
        """The packet read afresh, and the signal's unit."""
        margin_s = 4 * self._settings.period_s
        signal = self._signal((start_s - margin_s, start_s + margin_s))
        if signal is None or self._track is None:
            return None
        unit = signals.channel_of(self._project, self._track).unit
        speed = ibsync.speed_of(self._landmarks, self._settings)
        return ibsync.packet_view(signal, start_s, self._settings, speed), unit
