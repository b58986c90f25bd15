"""Finding beats in a channel, and taking them into a project without undoing anyone's work."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from samebeat.app.annotation import blind_mode, labelling, landmarks
from samebeat.app.annotation.blind_mode import Activity
from samebeat.app.core.errors import InputError, NotPossible, SourceLost
from samebeat.app.model.changes import Change, Edit, Put, Splice, edit
from samebeat.app.model.kinds import Kind, kind_named
from samebeat.app.model.labels import ONSET, UPSLOPE, Flag, Labels, Origin
from samebeat.app.model.project import Project
from samebeat.app.model.recording import Channel
from samebeat.app.model.records import LabelSet, Track, new_id
from samebeat.dsp import beats, parallel, spans
from samebeat.dsp.analysis.detectors import DETECTORS
from samebeat.dsp.arrays import Floats, Samples, runs
from samebeat.dsp.progress import Progress, part, silent
from samebeat.dsp.spans import EVERYTHING, Spans

PULSE_POINTS: dict[str, Literal["onset", "upslope"]] = {ONSET: "onset", UPSLOPE: "upslope"}
"""The fiducials that are derived from a pulse's peak, by the detector's names for them."""
_ODD_SHAPE_BELOW = 0.7  # correlation with the usual beat: less than half of the variance is shared
_SAME_BEAT_S = 0.2  # the heart's refractory period: no two beats are closer
_CONTEXT_S = 30.0  # around a selection, so that the detector's levels and template have settled
_MIN_SHARE_OF_LISTED = 0.5  # of a file's own beats: with fewer, the signal is the worse source


class EvenSignal:
    """A heart channel as the detectors take it, with the way to and from device time."""

    def __init__(self, channel: Channel, kind: Kind) -> None:
        if (detector := kind_named(kind).detector) is None:
            raise ValueError(f"beats are found in ECG and PPG, and {channel.name!r} is neither")
        self.kind: beats.Heart = detector
        self.samples, self._grid = channel.timebase.evenly_by_block(channel.samples)
        self.rate_hz = self._grid.rate_hz

    @cached_property
    def values(self) -> Samples:
        """All at once, for what cannot work by the block."""
        return self.samples[:]

    def to_device(self, times_s: Floats) -> Floats:
        return self._grid.time_at(times_s * self.rate_hz) if len(times_s) else times_s

    def from_device(self, times_s: Floats) -> Floats:
        return self._grid.index_at(times_s) / self.rate_hz if len(times_s) else times_s

    def odd_shapes(self, times_s: Floats) -> np.ndarray:
        """The flags of labels at these device times."""
        scores = beats.shape_scores(
            self.samples, self.rate_hz, self.kind, self.from_device(times_s)
        )
        return np.where(scores < _ODD_SHAPE_BELOW, Flag.ODD_SHAPE.value, 0)


@dataclass(frozen=True)
class DetectedBeats:
    """What the detector saw in one stretch of one track."""

    track: str
    label_set: str
    """The set to take it into; a new one if this is empty."""
    span_s: tuple[float, float]
    labels: Labels
    polarity: int
    poor_s: Spans
    score: float


def can_detect(project: Project, track: Track, fiducial: str = "") -> bool:
    if not track.traits.detector or project.channel(track.id) is None:
        return False
    return fiducial in ("", *track.traits.fiducials)


def require_detectable(project: Project, track: Track, into: LabelSet | None) -> None:
    """Raises NotPossible unless a user may detect in this track, and into this set."""
    blind_mode.require(project, Activity.DETECT)
    if not can_detect(project, track):
        raise NotPossible("Beats are detected in ECG and PPG. Set this channel's kind on the left.")
    if into:
        blind_mode.require_detection_into(into)
        if not can_detect(project, track, into.fiducial):
            raise NotPossible(f"No detector finds labels of the kind “{into.fiducial}”.")


def set_polarity(track: Track, polarity: int, gesture: str = "") -> Edit:
    """1 if its beats point up, -1 if down, 0 to go by the detector."""
    track = replace(track, polarity=polarity)
    return edit("Set the polarity", Put(_drawn_upright(track, track.sign)), gesture=gesture)


def _drawn_upright(track: Track, sign: int) -> Track:
    return replace(track, filter=replace(track.filter, invert=track.traits.is_pulse and sign < 0))


def with_odd_shapes(channel: Channel | None, track: Track, labels: Labels) -> Labels:
    """Labels from elsewhere, flagged as the detector would flag its own."""
    if channel is None or not track.traits.detector:
        return labels
    odd = EvenSignal(channel, track.kind).odd_shapes(labels.times_s)
    return replace(labels, flags=(labels.flags | odd).astype(labels.flags.dtype))


def find(
    project: Project,
    track_id: str,
    label_set: str = "",
    span_s: tuple[float, float] = EVERYTHING,
    progress: Progress = silent,
    *,
    for_review: bool = True,
) -> DetectedBeats:
    """Only a review reads which shapes are odd, and finding them takes a third as long again."""
    track, channel = project.tracks[track_id], project.channel(track_id)
    assert channel is not None
    whole = span_s == EVERYTHING
    if not whole:
        channel = channel.excerpt(span_s[0] - _CONTEXT_S, span_s[1] + _CONTEXT_S)
    # A short stretch of PPG does not tell its polarity; an ECG's may differ from the whole's.
    polarity = track.polarity if whole or not track.traits.is_pulse else track.sign
    signal = EvenSignal(channel, track.kind)
    try:
        found = beats.detect(
            signal.samples, signal.rate_hz, signal.kind, polarity, part(progress, 0, 0.8)
        )
    except SourceLost:
        raise
    except ValueError as error:
        raise InputError(project.devices[track.device].name, f"{track.name}: {error}") from error
    target, times_s = project.label_sets.get(label_set), found.times_s
    if target and target.detector:
        upright = found.polarity * signal.samples[:].astype(float)
        times_s = DETECTORS[target.detector].find(upright, signal.rate_hz, part(progress, 0.8, 1))
    flags = signal.odd_shapes(signal.to_device(times_s)) if for_review else 0
    fiducial = target.fiducial if target else ""
    if fiducial in PULSE_POINTS:
        times_s = beats.pulse_points(
            signal.samples, signal.rate_hz, times_s, found.polarity, PULSE_POINTS[fiducial]
        )
    labels = Labels.at(signal.to_device(times_s), Origin.DETECTED, flags).within(*span_s)
    poor = runs(found.quality.values < beats.POOR_QUALITY) / found.quality.rate_hz
    poor_s = spans.union(signal.to_device(found.quality.start_s + poor.ravel()))
    return DetectedBeats(track_id, label_set, span_s, labels, found.polarity, poor_s, found.score)


def find_missing(
    project: Project,
    devices: Iterable[str],
    progress: Progress,
    spare_beacons: bool = False,
    *,
    for_review: bool = True,
) -> list[DetectedBeats]:
    """Detect in each heart channel of these devices that has no beats yet and is fast enough."""
    tracks = [
        track
        for device in devices
        for track in project.tracks_of(device)
        if can_detect(project, track) and not track.beat_set
        if not (spare_beacons and landmarks.needs_no_beats(project, track.id))
    ]

    def attempt(track: Track, report: Progress) -> DetectedBeats | None:
        try:
            return find(project, track.id, progress=report, for_review=for_review)
        except SourceLost:
            raise
        except InputError:
            return None  # the channel stays without beats; asking for them by name gives the cause

    return [found for found in parallel.steps(attempt, tracks, progress) if found]


def adopt(project: Project, results: list[DetectedBeats], gesture: str = "") -> Edit:
    """Take detections in, as the project is now: it may have been edited meanwhile."""
    results = [found for found in results if found.track in project.tracks]
    chosen: dict[str, DetectedBeats] = {}
    for device in {project.tracks[found.track].device for found in results}:
        first = best(project, [f for f in results if project.tracks[f.track].device == device])
        if _should_be_beat_track(project, first):
            chosen[device] = first
    changes: list[Change] = []
    for found in results:
        track = project.tracks[found.track]
        if track.device in chosen:
            track = replace(track, visible=found is chosen[track.device])
        changes += _changes_for(project, track, found)
    for key, found in chosen.items():
        if listed := project.tracks.get(project.devices[key].beat_track):
            changes.append(Put(replace(listed, visible=False)))  # still there to compare with
        changes.append(Put(replace(project.devices[key], beat_track=found.track)))
    return edit("Detect beats", *changes, gesture=gesture, routine=True)


def adopt_missing(project: Project, results: list[DetectedBeats], gesture: str = "") -> Edit:
    """Those results of `find_missing` that are still needed, and still allowed."""
    tracks = {} if blind_mode.forbids(project, Activity.DETECT) else project.tracks
    new = [f for f in results if f.track in tracks and not tracks[f.track].beat_set]
    needed = [f for f in new if not landmarks.needs_no_beats(project, f.track)]
    return adopt(project, needed, gesture)


def best(project: Project, results: list[DetectedBeats]) -> DetectedBeats:
    def rank(found: DetectedBeats) -> float:
        return found.score * project.tracks[found.track].traits.precedence

    return max(results, key=rank)


def _should_be_beat_track(project: Project, found: DetectedBeats) -> bool:
    """Yes if nothing does yet, or only a file's own list of beats, which is timed less well."""
    track = project.tracks[found.track]
    current = project.tracks.get(project.devices[track.device].beat_track)
    if current is None:
        return track.traits.detector is not None
    enough = len(found.labels) > len(project.beat_labels(current.id)) * _MIN_SHARE_OF_LISTED
    return current.channel is None and not track.beat_set and enough


def _changes_for(project: Project, track: Track, found: DetectedBeats) -> list[Change]:
    if found.span_s == EVERYTHING:
        track = replace(track, found_polarity=found.polarity, poor_s=found.poor_s)
    if found.label_set in project.label_sets:
        labels = _around_edits(project, project.label_sets[found.label_set], found)
        splice = Splice(found.label_set, *found.span_s, labels)
        return [Put(track), splice] if found.span_s == EVERYTHING else [splice]
    if not track.traits.detector:
        return []
    new = LabelSet(new_id(), track.id, "Detector", track.traits.fiducial, found.labels)
    if not track.beat_set:
        track = replace(_drawn_upright(track, found.polarity), beat_set=new.id, edited_set=new.id)
    return [Put(new), Put(track)]


def _around_edits(project: Project, label_set: LabelSet, found: DetectedBeats) -> Labels:
    """What a person added, moved, flagged, removed or reviewed stays as it is."""
    old, new = label_set.labels, found.labels
    reviewed_s = project.marked_s(label_set.id, "reviewed")
    replaceable = (old.times_s >= found.span_s[0]) & (old.times_s <= found.span_s[1])
    replaceable &= ~old.class_is_given & ~spans.contains(reviewed_s, old.times_s)
    new = new.select(~spans.contains(reviewed_s, new.times_s))
    labels = labelling.redetected(old, new, replaceable, _SAME_BEAT_S, _SAME_BEAT_S / 2)
    return labels.within(*found.span_s)
