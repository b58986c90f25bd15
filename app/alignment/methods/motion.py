"""Alignment by the movement that two accelerometers share."""

import numpy as np

from samebeat.app.alignment.methods.method import DevicePair, Method, Views
from samebeat.app.model import kinds, signals
from samebeat.app.model.project import Project
from samebeat.app.model.recording import Channel
from samebeat.app.model.records import Track
from samebeat.dsp.progress import Progress, part
from samebeat.dsp.series import LongSeries
from samebeat.dsp.spans import EVERYTHING
from samebeat.dsp.sync import movement as everyday
from samebeat.dsp.sync.correlogram import Task, match_features
from samebeat.dsp.sync.match import Match
from samebeat.dsp.sync.motion import MotionSettings, is_clean, magnitude, match_motion

_AXES = 3
_LOWEST_ZERO_COUNT = 128  # the middle of an 8-bit converter's range
_GRAVITY_SHARE = 0.55  # of half the range: 1 g is half of it at the narrowest usual range, ±2 g


class MotionMethod(Method):
    name = basis = settings_key = "motion"
    label = "Motion"
    description = "by cross-correlating segments of the acceleration that both devices recorded"
    views = "movement"
    needs = "acceleration"
    settings_type = MotionSettings
    rank = 4
    when_covered = "spot check"
    waveform_title = "Magnitude"

    def can_use(self, project: Project, device: str) -> bool:
        return bool(axes(project, device))

    def run(self, pair: DevicePair, progress: Progress) -> Match:
        reference, other = (movement(pair.project, device) for device in pair.keys)
        settings, guidance = self.settings_in(pair.search), pair.search.guidance
        return match_motion(reference, other, pair.span_s, settings, guidance, progress)

    def run_all(self, pair: DevicePair, progress: Progress) -> list[Match]:
        """Shakes and taps are timed more finely, and everyday movement is found more surely."""
        project = pair.project
        if not all(signals.is_waveform(project, axes(project, key)[0]) for key in pair.keys):
            return [self.run(pair, progress)]
        task = self._task(pair, part(progress, 0, 0.2))
        moved = match_features(task, pair.span_s, pair.search.guidance, part(progress, 0.2, 0.6))
        if pair.excerpts_s:
            return [moved]
        shaken = self.run(pair, part(progress, 0.6, 1))
        if moved.clock and not moved.rough and not is_clean(shaken):
            return [moved]
        return [shaken, moved] if shaken.clock or shaken.candidates else [moved, shaken]

    def _task(self, pair: DevicePair, progress: Progress) -> Task:
        project = pair.project
        reference, other = (
            [
                signals.long_of_track(project, t, pair.excerpts_s.get(key, EVERYTHING))
                for t in axes(project, key)
            ]
            for key in pair.keys
        )
        return everyday.task(reference, other, self.settings_in(pair.search), progress)

    def views_of(self, match: Match | None) -> Views:
        return "correlogram" if match and "block_s" in match.parameters else self.views

    def task(self, pair: DevicePair, match: Match, progress: Progress) -> Task | None:
        return self._task(pair, progress)

    def channel_choices(self, project: Project, device: str) -> list[Track]:
        tracks = [t for t in signals.recorded(project, device) if t.traits is kinds.ACCELERATION]
        return tracks if len(tracks) > _AXES else []

    def tracks_used(self, project: Project, device: str, other: str) -> list[Track]:
        return axes(project, device)

    def waveform(
        self, project: Project, device: str, other: str, span_s: tuple[float, float]
    ) -> LongSeries | None:
        return movement(project, device, span_s) if axes(project, device) else None


MOTION = MotionMethod()


def axes(project: Project, device: str) -> list[Track]:
    """Those of one accelerometer: the chosen channel's, or else the first."""
    sensors: list[list[Track]] = []
    for track in signals.recorded(project, device):
        if track.traits is not kinds.ACCELERATION:
            continue
        if sensors and len(sensors[-1]) < _AXES and _same_times(project, sensors[-1][0], track):
            sensors[-1].append(track)
        else:
            sensors.append([track])
    key = project.devices[device].shared_track
    return max(sensors, key=lambda s: (any(t.id == key for t in s), len(s)), default=[])


def _same_times(project: Project, *tracks: Track) -> bool:
    first, second = (signals.channel_of(project, track).timebase for track in tracks)
    return np.array_equal(first.knot_index, second.knot_index) and np.array_equal(
        first.knot_s, second.knot_s
    )


def movement(project: Project, device: str, span_s: tuple[float, float] = EVERYTHING) -> LongSeries:
    """The magnitude of the device's acceleration."""
    tracks = axes(project, device)
    parts = [signals.long_of_track(project, track, span_s) for track in tracks]
    return magnitude(parts, _zero_count([signals.channel_of(project, track) for track in tracks]))


def _zero_count(channels: list[Channel]) -> float:
    """Raw counts put 0 g in the middle of the converter's range, where it must be taken off."""
    samples = np.array([c.samples[:: len(c.samples) // 2000 + 1] for c in channels], float)
    samples = samples[:, np.isfinite(samples).all(axis=0)]
    if len(channels) < _AXES or not samples.size or np.any(samples % 1) or samples.min() < 0:
        return 0.0
    levels = np.median(samples, axis=1)
    middle = 2.0 ** np.round(np.log2(max(levels.mean(), 1)))
    return (
        float(middle)
        if middle >= _LOWEST_ZERO_COUNT and np.all(np.abs(levels / middle - 1) < _GRAVITY_SHARE)
        else 0.0
    )
