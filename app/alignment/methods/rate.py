"""Alignment of a device that gives only its heart rate."""

import numpy as np

from samebeat.app.alignment.methods.heartbeats import HEARTBEATS
from samebeat.app.alignment.methods.method import RATE, DevicePair, Method
from samebeat.app.alignment.methods.motion import axes
from samebeat.app.alignment.methods.raw_ppg import poor_share, ppg_tracks
from samebeat.app.model import kinds, signals
from samebeat.app.model.labels import SYSTOLIC_PEAK
from samebeat.app.model.project import Project
from samebeat.app.model.records import Track
from samebeat.dsp import spans
from samebeat.dsp.progress import Progress, part, step
from samebeat.dsp.sync import rate
from samebeat.dsp.sync.correlogram import Task
from samebeat.dsp.sync.match import Match
from samebeat.dsp.sync.rate import HeartRate
from samebeat.dsp.sync.spectral_rate import spectral_rate


class RateMethod(Method):
    name = rate.METHOD
    label = "Heart rate alone"
    basis = "the heart rate"
    description = (
        "by cross-correlating the band-passed heart rates in sections, and fitting a clock to the "
        "peaks"
    )
    views = "correlogram"
    needs = "heart rate, heartbeats or PPG"
    rank = 5
    needs_beats = True
    when_covered = "skip"

    def can_use(self, project: Project, device: str) -> bool:
        return bool(rate_tracks(project, device)) or _has_source(project, device)

    def suits(self, pair: DevicePair) -> bool:
        return super().suits(pair) and any(rate_tracks(pair.project, key) for key in pair.keys)

    def run(self, pair: DevicePair, progress: Progress) -> Match:
        reference, other = self.rates(pair, part(progress, 0, 0.5))
        guidance = pair.search.guidance
        return rate.match_rates(reference, other, pair.span_s, guidance, part(progress, 0.5, 1))

    def rates(self, pair: DevicePair, progress: Progress) -> list[HeartRate]:
        """The other's and the device's."""
        sides = enumerate(pair.sides)
        return [self._rate(pair.project, *side, step(progress, index, 2)) for index, side in sides]

    def _rate(self, project: Project, device: str, other: str, progress: Progress) -> HeartRate:
        tracks = self.tracks_used(project, device, other)
        if not tracks:
            return HeartRate.of_beats(project.device_beats(device))
        if tracks[0].traits.is_pulse:
            channels, moved = (
                [signals.long_of_track(project, t) for t in each if signals.is_waveform(project, t)]
                for each in (tracks, axes(project, device))
            )
            return spectral_rate(channels, moved, progress)
        channel = signals.channel_of(project, tracks[0])
        unusable = spans.contains(project.marked_s(tracks[0].id, "unusable"), channel.times)
        return HeartRate.of_readings(channel.times, np.where(unusable, np.nan, channel.samples[:]))

    def task(self, pair: DevicePair, match: Match, progress: Progress) -> Task | None:
        tasks = rate.tasks(*self.rates(pair, progress))
        return next((t for t in tasks if t.scales.block_s == match.parameters.get("block_s")), None)

    def point(self, project: Project, device: str, other: str) -> str:
        if not (tracks := self.tracks_used(project, device, other)):
            return HEARTBEATS.point(project, device, other)
        return SYSTOLIC_PEAK if tracks[0].traits.is_pulse else RATE

    def channel_choices(self, project: Project, device: str) -> list[Track]:
        tracks = rate_tracks(project, device)
        return tracks if len(tracks) > 1 else []

    def tracks_used(self, project: Project, device: str, other: str) -> list[Track]:
        """Its rate, unless the other gives only a rate and it has a source that does not lag.

        None means its beats. A PPG is read by its spectra, as a stride can pass for good pulses.
        """
        own = rate_tracks(project, device)
        chosen = [track for track in own if track.id == project.devices[device].shared_track]
        if chosen or (own and (_has_source(project, other) or not _has_source(project, device))):
            return chosen or own[:1]
        return [] if poor_share(project, device) < 0 else ppg_tracks(project, device)


HEART_RATE = RateMethod()


def rate_tracks(project: Project, device: str) -> list[Track]:
    return [t for t in signals.recorded(project, device) if t.traits is kinds.HEART_RATE]


def _has_source(project: Project, device: str) -> bool:
    return bool(ppg_tracks(project, device)) or HEARTBEATS.can_use(project, device)
