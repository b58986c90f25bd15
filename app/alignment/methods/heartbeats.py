"""Alignment by the beats that both devices detected."""

from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from samebeat.app.alignment.methods.method import DevicePair, Method
from samebeat.app.annotation import blind_mode, landmarks
from samebeat.app.annotation.detection import EvenSignal
from samebeat.app.model.labels import BEAT, PULSE_FIDUCIALS, R_PEAK
from samebeat.app.model.project import Project
from samebeat.app.model.recording import Channel, remembered_for
from samebeat.app.model.records import Search, Track
from samebeat.dsp.arrays import Floats
from samebeat.dsp.beats import steady_times
from samebeat.dsp.intervals import BeatTrain
from samebeat.dsp.progress import Progress
from samebeat.dsp.sync.heartbeats import match_heartbeats, views
from samebeat.dsp.sync.match import Curve, Match

_steadied: WeakKeyDictionary[Channel, tuple[tuple[str, int], Floats, Floats]] = WeakKeyDictionary()
"""Each channel's last beats and their steady times, which every pair and the inspector ask for."""


class HeartbeatMethod(Method):
    name = "pulsync"
    label = "Heartbeats (PulSync)"
    basis = needs = "heartbeats"
    description = (
        "by the beat-to-beat variability of the heart, with a method that extends PulSync "
        "(Wolling et al., 2021a): the sequences of beat intervals were cross-correlated, single "
        "beats were paired, and a clock was fitted to the pairs"
    )
    views = "beats"
    rank: int | None = 2
    pairs_beats = needs_beats = True
    scores_against_chance = True

    def can_use(self, project: Project, device: str) -> bool:
        return len(project.device_beats(device).times_s) > 0

    def suits(self, pair: DevicePair) -> bool:
        # Those beats may be the beacon's pulses, which fit wherever its packets do.
        tracks = (pair.project.devices[device].beat_track for device in pair.keys)
        on_beacon = all(landmarks.carries_beacon(pair.project, track) for track in tracks)
        return super().suits(pair) and not on_beacon

    def run(self, pair: DevicePair, progress: Progress) -> Match:
        # The reference last: another device's search may have timed its beats by then.
        other, reference = (self.beats(pair.project, device) for device in reversed(pair.keys))
        return match_heartbeats(reference, other, pair.span_s, pair.search.guidance, progress)

    def point(self, project: Project, device: str, other: str) -> str:
        track = project.tracks.get(project.devices[device].beat_track)
        label_set = project.beat_set_of(device)
        fiducial = label_set.fiducial if label_set else BEAT
        if track and track.traits.has_electrodes:
            return R_PEAK
        if fiducial in (R_PEAK, *PULSE_FIDUCIALS):
            return fiducial
        return (track.traits.fiducial if track else "") or BEAT

    def beats(self, project: Project, device: str) -> BeatTrain:
        """A device's beats at their steadiest: timed by whole upstrokes or complexes."""
        train, label_set = project.device_beats(device), project.beat_set_of(device)
        if label_set is None or len(train.times_s) < 2:
            return train
        track, channel = project.tracks[label_set.track], project.channel(label_set.track)
        train = replace(train, poor_s=blind_mode.visible_poor_s(project, track))
        if (
            channel is None
            or not track.traits.detector
            or label_set.fiducial != track.traits.fiducial
        ):
            return train
        return replace(train, times_s=_steady_s(channel, track, train.times_s))

    def correlation(
        self,
        beats: tuple[BeatTrain, BeatTrain],
        search: Search,
        window_s: tuple[float, float],
        offsets_s: tuple[float, float],
    ) -> Curve:
        """What it goes by, for one window at each offset."""
        return views.correlation_curve(*beats, *window_s, offsets_s)


HEARTBEATS = HeartbeatMethod()


def _steady_s(channel: Channel, track: Track, beats_s: Floats) -> Floats:
    key, last = (track.kind, track.sign), _steadied.get(channel)
    if last and last[0] == key and np.array_equal(last[1], beats_s):
        return last[2]

    def measure() -> list[Floats]:
        signal = EvenSignal(channel, track.kind)
        times_s = signal.from_device(beats_s)
        found_s = steady_times(signal.samples, signal.rate_hz, signal.kind, times_s, track.sign)
        return [np.unique(signal.to_device(found_s))]

    (steady_s,) = remembered_for(channel, f"steady times of {key}", measure, beats_s)
    _steadied[channel] = key, beats_s, steady_s
    return steady_s
