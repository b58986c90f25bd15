"""The beats that deserve a second look, kept up to date edit by edit."""

from dataclasses import dataclass
from enum import IntEnum
from typing import Protocol

import numpy as np

from samebeat.app.annotation import blind_mode
from samebeat.app.annotation.blind_mode import Activity
from samebeat.app.model.changes import Change, Splice
from samebeat.app.model.labels import Flag, Labels
from samebeat.app.model.project import Project, derived
from samebeat.app.model.records import Mark, Track
from samebeat.dsp import spans
from samebeat.dsp.arrays import Bools, Floats, Ints, between, distance_to_nearest
from samebeat.dsp.classes.names import BeatClass
from samebeat.dsp.clock import Clock
from samebeat.dsp.intervals import BeatTrain
from samebeat.dsp.outliers import CONTEXT_BEATS, implausible
from samebeat.dsp.spans import EVERYTHING
from samebeat.dsp.species import species_of_beats

_SAME_R_PEAK_S = 0.15  # the window within which ANSI/AAMI EC57 calls two beats the same
_SAME_PULSE_S = 0.22  # the same, plus what a pulse's arrival time varies by
_EDGE_S = 0.3  # a beat this close to a gap may simply not have been recorded
_MARGIN_S = 1.0  # around a stretch that is judged again: more than any pulse delay


class Placement(Protocol):
    """Where the devices lie on each other's clocks. The layer above knows that."""

    def is_exact(self, project: Project, device: str, /) -> bool: ...

    def clock_after(self, project: Project, device: str, /) -> Clock: ...

    def same_beats_s(
        self, project: Project, times_s: Floats, source: str, target: str
    ) -> Floats: ...


class Doubt(IntEnum):
    SHORT = 0
    LONG = 1
    SHAPE = 2
    MISSING = 3
    CLASS = 4


EXPLANATION = {
    Doubt.SHORT: "the interval before this beat is too short",
    Doubt.LONG: "the interval before this beat is too long",
    Doubt.SHAPE: "this beat has an odd shape",
    Doubt.MISSING: "another device has a beat here",
    Doubt.CLASS: "this beat is proposed as not normal",
}


@dataclass(frozen=True, eq=False)
class Suspects:
    """Of one track, ascending in its device's time."""

    times_s: Floats
    doubts: Ints

    def select(self, which: slice | Bools) -> "Suspects":
        return Suspects(self.times_s[which], self.doubts[which])

    def flagged(self, start_s: float, end_s: float) -> "Suspects":
        """Those of a stretch that need a flag: a proposed class has its own symbol."""
        near = self.select(between(self.times_s, start_s, end_s))
        return near.select(near.doubts != Doubt.CLASS.value)

    def joined(self, *others: "Suspects") -> "Suspects":
        times_s = np.concatenate([part.times_s for part in (self, *others)])
        order = np.argsort(times_s, kind="stable")
        return Suspects(times_s[order], np.concatenate([p.doubts for p in (self, *others)])[order])


_NONE = Suspects(np.empty(0), np.empty(0, np.int64))


@dataclass(frozen=True, eq=False)
class _Beats:
    """A track's usable beats, each with the interval before it, or NaN if that is not judged."""

    labels: Labels
    intervals_s: Floats

    @classmethod
    def of(cls, project: Project, track: str) -> "_Beats":
        labels = project.usable(track, project.beat_labels(track))
        intervals_s = BeatTrain(labels.times_s, project.breaks_s(track)).intervals_s()
        # A beat that the program cannot place may be false, or follow a missed one.
        excused = labels.ectopic & (labels.class_is_given | (labels.classes != BeatClass.Q.value))
        irregular_s = project.irregular_s(project.tracks[track].beat_set)
        if len(irregular_s):
            excused |= spans.contains(irregular_s, labels.times_s)
        intervals_s[excused | np.roll(excused, 1)] = np.nan
        return cls(labels, intervals_s)

    def widened(self, start_s: float, end_s: float) -> tuple[float, float]:
        """By all the intervals that bear on those within it. Only judged ones count."""
        judged_s = self.labels.times_s[np.isfinite(self.intervals_s)]
        near = between(judged_s, start_s, end_s, CONTEXT_BEATS)
        return (
            float(judged_s[near.start]) if near.start > 0 else -np.inf,
            float(judged_s[near.stop - 1]) if near.stop < len(judged_s) else np.inf,
        )


class Review:
    """After an edit only the beats around it are judged again."""

    def __init__(self, project: Project, placement: Placement) -> None:
        self._project, self._placement = project, placement
        self._known: dict[str, Suspects] = {}
        self._basis: dict[str, object] = {}

    def all(self, track: str) -> Suspects:
        """Reviewed or not."""
        if track not in self._known:
            self._known[track] = self._find(track, _Beats.of(self._project, track), *EVERYTHING)
        return self._known[track]

    def open(self, track: str) -> Suspects:
        found = self.all(track)
        reviewed_s = self._project.marked_s(self._project.tracks[track].beat_set, "reviewed")
        return found.select(~spans.contains(reviewed_s, found.times_s))

    def judge_ahead(self) -> None:
        """The tracks that a window shows, on a worker's thread."""
        standing = {device.beat_track for device in self._project.devices.values()}
        for track in self._project.tracks.values():
            if track.visible or track.id in standing:
                self.all(track.id)

    def take_over(self, other: "Review") -> None:
        """What was judged on a copy of the project, which must equal it as it is now."""
        self._known = dict(other._known)

    def notice(self, changes: tuple[Change, ...]) -> None:
        project = self._project
        for change in changes:
            if isinstance(change, Splice):
                if change.label_set in project.label_sets:
                    track = project.label_sets[change.label_set].track
                    self._patch(track, change.start_s, change.end_s)
            elif isinstance(change.record, Track):
                self._forget_if_changed(change.record)
            elif not isinstance(change.record, Mark):
                self._known.clear()
            elif change.record.kind == "unusable":
                self._patch(change.record.owner, change.record.start_s, change.record.end_s)
            elif change.record.kind in ("irregular", "regular"):
                self._known.clear()

    def _forget_if_changed(self, track: Track) -> None:
        """Turning a filter or showing a channel must not cost a day's judging."""
        basis = track.kind, track.beat_set, track.poor_s.tobytes()
        if self._basis.get(track.id) != basis or track.id not in self._project.tracks:
            self._known.clear()
        self._basis[track.id] = basis

    def _patch(self, changed: str, start_s: float, end_s: float) -> None:
        project = self._project
        if not self._known.keys() | {changed} <= project.tracks.keys() or np.isinf(end_s - start_s):
            self._known.clear()
        for track, old in self._known.items():
            ends_s = np.sort(self._same_beats_s(changed, track, np.array([start_s, end_s])))
            beats = _Beats.of(project, track)
            first_s, last_s = beats.widened(ends_s[0] - _MARGIN_S, ends_s[1] + _MARGIN_S)
            kept = old.select((old.times_s < first_s) | (old.times_s > last_s))
            self._known[track] = kept.joined(self._find(track, beats, first_s, last_s))

    def _find(self, track: str, beats: _Beats, start_s: float, end_s: float) -> Suspects:
        hidden = blind_mode.forbids(self._project, Activity.SUGGEST)
        if hidden or not self._project.tracks[track].beat_set:
            return _NONE
        context_s = beats.widened(start_s, end_s)
        part = between(beats.labels.times_s, *context_s)
        labels = beats.labels.select(part)
        short, long = implausible(beats.intervals_s[part], species_of_beats(beats.labels.times_s))
        missing_s = self._missing_s(track, beats.labels.times_s, *context_s)
        # The hint says where the beat is, which tells more than the long interval round it.
        long[1:] &= np.diff(np.searchsorted(missing_s, labels.times_s)) == 0
        unsettled = ~labels.class_is_given
        doubts = np.select(
            [short, long, labels.ectopic & unsettled, labels.has(Flag.ODD_SHAPE) & unsettled],
            [Doubt.SHORT, Doubt.LONG, Doubt.CLASS, Doubt.SHAPE],
            -1,
        )
        own = Suspects(labels.times_s, doubts).select(doubts >= 0)
        found = own.joined(Suspects(missing_s, np.full(len(missing_s), Doubt.MISSING.value)))
        return found.select(between(found.times_s, start_s, end_s))

    def _missing_s(self, track: str, own_s: Floats, start_s: float, end_s: float) -> Floats:
        """Beats that other devices saw clearly, while this one was recording and has none."""
        device, hints_s = self._project.tracks[track].device, np.empty(0)
        if not self._placement.is_exact(self._project, device):
            return hints_s
        first_s, last_s = self._project.span_s(device)
        ends_s = np.array([max(start_s - _MARGIN_S, first_s), min(end_s + _MARGIN_S, last_s)])
        for other in self._project.ordered_devices():
            if other.id == device or not other.beat_track:
                continue
            if not self._placement.is_exact(self._project, other.id):
                continue
            theirs = other.beat_track
            clear_s = self._clear_beats_s(theirs, self._same_beats_s(track, theirs, ends_s))
            seen_s = self._same_beats_s(theirs, track, clear_s)
            sharp = all(self._project.tracks[key].traits.has_electrodes for key in (track, theirs))
            for known_s in (own_s, hints_s):
                apart_s = np.abs(distance_to_nearest(known_s, seen_s))
                seen_s = seen_s[apart_s > (_SAME_R_PEAK_S if sharp else _SAME_PULSE_S)]
            hints_s = np.union1d(hints_s, seen_s)
        outside_s = [(-np.inf, first_s), (last_s, np.inf)]
        absent_s = spans.union(self._project.breaks_s(track), outside_s)
        recorded = ~spans.overlaps(absent_s, hints_s - _EDGE_S, hints_s + _EDGE_S)
        trusted = self._placement.clock_after(self._project, device).trusted(hints_s)
        return np.asarray(hints_s[recorded & trusted])

    def _clear_beats_s(self, track: str, ends_s: Floats) -> Floats:
        """Those of a usual shape, in good signal, where the clock is trusted."""
        record, labels = self._project.tracks[track], self._project.beat_labels(track)
        labels = labels.select(between(labels.times_s, ends_s[0], ends_s[1]))
        unclear_s = spans.union(self._project.breaks_s(track), record.poor_s)
        clear = self._placement.clock_after(self._project, record.device).trusted(labels.times_s)
        clear &= ~spans.contains(unclear_s, labels.times_s) & ~labels.has(Flag.ODD_SHAPE)
        return np.asarray(labels.times_s[clear])

    def _same_beats_s(self, source: str, target: str, times_s: Floats) -> Floats:
        """Beat times of one track as those that the same heartbeats have on another."""
        first, second = self._project.tracks[source].device, self._project.tracks[target].device
        return self._placement.same_beats_s(self._project, times_s, first, second)


def reviewed_share(project: Project, track: Track) -> float:
    """Of the time that was recorded. A stretch that was marked unusable has been looked at."""
    recorded_s = spans.complement(project.gaps_s(track.id), *project.span_s(track.device))
    seen_s = project.marked_s(track.beat_set, "reviewed"), project.marked_s(track.id, "unusable")
    done_s = spans.intersection(recorded_s, spans.union(*seen_s))
    return spans.total(done_s) / (spans.total(recorded_s) or 1)


@derived
def reviewed_time_s(project: Project, track: str) -> spans.Spans:
    """What was marked so, less the time in which nothing was recorded."""
    record = project.tracks[track]
    recorded_s = spans.complement(project.gaps_s(track), *project.span_s(record.device))
    return spans.intersection(recorded_s, project.marked_s(record.beat_set, "reviewed"))
