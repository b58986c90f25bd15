"""Alignment with a PPG in which too few pulses can be detected."""

import numpy as np

from samebeat.app.alignment.methods.heartbeats import HEARTBEATS
from samebeat.app.alignment.methods.method import DevicePair, Method
from samebeat.app.annotation import landmarks
from samebeat.app.model import signals
from samebeat.app.model.labels import PULSE_FIDUCIALS, SYSTOLIC_PEAK
from samebeat.app.model.project import Project
from samebeat.app.model.records import Track
from samebeat.dsp import spans
from samebeat.dsp.progress import Progress, part
from samebeat.dsp.sync import raw_pulse
from samebeat.dsp.sync.correlogram import Task, match_features
from samebeat.dsp.sync.match import Match, Refusal

_MOST_CHANNELS = 6  # each costs a correlation, and further LEDs of one sensor add little
_MOST_POOR = 0.5  # of a PPG's time; beyond that its detected pulses are mostly movement


class RawPpgMethod(Method):
    name = raw_pulse.METHOD
    label = "Heartbeats in a raw PPG"
    basis = "the pulse in a raw PPG"
    description = (
        "by cross-correlating the heartbeats with the whitened PPG in sections of three minutes, "
        "and fitting a clock to the peaks"
    )
    views = "correlogram"
    needs = "heartbeats and no PPG waveform"
    rank = 3
    when_covered = "skip"
    pairs_beats = needs_beats = True

    def can_use(self, project: Project, device: str) -> bool:
        return bool(ppg_tracks(project, device)) or _has_beats(project, device)

    def suits(self, pair: DevicePair) -> bool:
        return super().suits(pair) and any(self.tracks_used(pair.project, *s) for s in pair.sides)

    def run(self, pair: DevicePair, progress: Progress) -> Match:
        if not self.suits(pair):
            reason, advice = "neither device has a PPG to be read raw", "Align by heartbeats."
            return Match(self.name, None, Refusal(reason, advice))
        task = self._task(pair, part(progress, 0, 0.3))
        found = match_features(task, pair.span_s, pair.search.guidance, part(progress, 0.3, 1))
        if found.clock and all(self.tracks_used(pair.project, *s) for s in pair.sides):
            return raw_pulse.without_beats(found)
        return found

    def _task(self, pair: DevicePair, progress: Progress) -> Task:
        project = pair.project
        reference, other = (
            [signals.long_of_track(project, track) for track in self.tracks_used(project, *side)]
            or HEARTBEATS.beats(project, side[0])
            for side in pair.sides
        )
        return raw_pulse.task(reference, other, progress)

    def task(self, pair: DevicePair, match: Match, progress: Progress) -> Task | None:
        return self._task(pair, progress) if self.suits(pair) else None

    def point(self, project: Project, device: str, other: str) -> str:
        is_raw = self.tracks_used(project, device, other)
        return SYSTOLIC_PEAK if is_raw else HEARTBEATS.point(project, device, other)

    def tracks_used(self, project: Project, device: str, other: str) -> list[Track]:
        """None if the device gives its beats: those of an ECG, a list, or the cleaner PPG."""
        own, theirs = ((poor_share(project, key), key) for key in (device, other))
        is_cleaner = own < theirs and own[0] < _MOST_POOR and ppg_tracks(project, other)
        gives_beats = own[0] < 0 or is_cleaner
        return [] if gives_beats else ppg_tracks(project, device)


RAW_PPG = RawPpgMethod()


def ppg_tracks(project: Project, device: str) -> list[Track]:
    pulses = (track for track in signals.recorded(project, device) if track.traits.is_pulse)
    return [track for track in pulses if signals.is_waveform(project, track)][:_MOST_CHANNELS]


def _has_beats(project: Project, device: str) -> bool:
    on_beacon = landmarks.carries_beacon(project, project.devices[device].beat_track)
    return HEARTBEATS.can_use(project, device) and not on_beacon


def poor_share(project: Project, device: str) -> float:
    """Of the time in which its pulses were detected: 1 without beats, and below 0 for an ECG's."""
    if not _has_beats(project, device):
        return 1.0
    if HEARTBEATS.point(project, device, "") not in PULSE_FIDUCIALS:
        return -1.0
    poor_s = project.tracks[project.devices[device].beat_track].poor_s
    return spans.total(poor_s) / max(float(np.ptp(project.span_s(device))), 1e-9)
