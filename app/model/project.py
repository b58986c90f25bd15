"""Everything that the user works on, and the one way to change it."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import wraps
from pathlib import Path
from typing import Any, Concatenate, ParamSpec, TypeVar

import numpy as np

from samebeat.app.model import joining
from samebeat.app.model.changes import Change, Drop, Put, Splice
from samebeat.app.model.labels import PULSE_FIDUCIALS, Labels
from samebeat.app.model.recording import Channel, Recording
from samebeat.app.model.records import (
    TABLES,
    Aligned,
    Device,
    LabelSet,
    Mark,
    MarkKind,
    Record,
    Settings,
    Source,
    Track,
    table_of,
)
from samebeat.dsp import spans
from samebeat.dsp.arrays import Floats
from samebeat.dsp.intervals import BeatTrain
from samebeat.dsp.spans import Spans

_LONGEST_PAUSE_S = 60.0  # nobody survives a longer one, so it is a gap in a list of beats
P = ParamSpec("P")
T = TypeVar("T")


def derived(
    compute: Callable[Concatenate["Project", P], T],
) -> Callable[Concatenate["Project", P], T]:
    """Remember a result that does not depend on labels until a record changes."""

    @wraps(compute)
    def remembered(project: "Project", /, *args: P.args, **kwargs: P.kwargs) -> T:
        key = (compute, args, *kwargs.items())
        if key not in project.memo:
            project.memo[key] = compute(project, *args, **kwargs)
        result: T = project.memo[key]
        return result

    return remembered


class Project:
    """Tables of frozen records, and the recordings that they speak of."""

    def __init__(self, records: Iterable[Record] = ()) -> None:
        self._tables: dict[str, dict[str, Any]] = {name: {} for name in TABLES}
        self.sources: dict[str, Source] = self._tables["sources"]
        self.devices: dict[str, Device] = self._tables["devices"]
        self.tracks: dict[str, Track] = self._tables["tracks"]
        self.label_sets: dict[str, LabelSet] = self._tables["label_sets"]
        self.marks: dict[str, Mark] = self._tables["marks"]
        self.alignments: dict[str, Aligned] = self._tables["alignments"]
        self.recordings: dict[str, list[Recording]] = {}
        self.memo: dict[object, Any] = {}
        for record in (Settings(), *records):
            self._tables[table_of(record)][record.id] = record

    def records(self) -> Iterator[Record]:
        for table in self._tables.values():
            yield from table.values()

    def copy(self) -> "Project":
        """For background work: cheap, and untouched by later edits."""
        copy = Project(self.records())
        copy.recordings = dict(self.recordings)
        return copy

    def apply(self, changes: Iterable[Change]) -> tuple[Change, ...]:
        """Make the changes, all or none, and return those that undo them."""
        undoing: list[Change] = []
        try:
            for change in changes:
                undoing.append(self._apply(change))
        except BaseException:
            for change in reversed(undoing):
                self._apply(change)
            raise
        return tuple(reversed(undoing))

    def _apply(self, change: Change) -> Change:
        if isinstance(change, Splice):
            old = self.label_sets[change.label_set]
            labels = old.labels.replaced(change.start_s, change.end_s, change.labels)
            self.label_sets[old.id] = replace(old, labels=labels)
            return replace(change, labels=old.labels.within(change.start_s, change.end_s))
        self.memo.clear()
        table = self._tables[table_of(change.record)]
        if isinstance(change, Drop):
            return Put(table.pop(change.record.id))
        before = table.get(change.record.id)
        table[change.record.id] = change.record
        return Put(before) if before else Drop(change.record)

    @property
    def settings(self) -> Settings:
        settings: Settings = self._tables["settings"]["settings"]
        return settings

    @property
    def simulated(self) -> bool:
        return any(source.simulated for source in self.sources.values())

    @property
    def source_files(self) -> list[str]:
        return [file for source in self.sources.values() for file in source.files]

    def ordered_devices(self) -> list[Device]:
        return [self.devices[key] for key in sorted(self.devices)]

    def ordered_tracks(self) -> list[Track]:
        return [track for device in sorted(self.devices) for track in self.tracks_of(device)]

    def tracks_of(self, device: str) -> list[Track]:
        return [t for _, t in sorted(self.tracks.items()) if t.device == device]

    def full_name(self, track: Track) -> str:
        """As exports and commands name a channel."""
        return f"{self.devices[track.device].name}/{track.name}"

    def title(self, track: str) -> str:
        """As the window names a channel."""
        record = self.tracks[track]
        return f"{self.devices[record.device].name} · {record.title or record.name}"

    def sets_of(self, track: str) -> list[LabelSet]:
        return [s for _, s in sorted(self.label_sets.items()) if s.track == track]

    @derived
    def _grouped_marks(self) -> dict[tuple[str, MarkKind], list[Mark]]:
        groups: dict[tuple[str, MarkKind], list[Mark]] = {}
        for mark in self.marks.values():
            groups.setdefault((mark.owner, mark.kind), []).append(mark)
        return groups

    def marks_of(self, owner: str, kind: MarkKind) -> list[Mark]:
        return self._grouped_marks().get((owner, kind), [])

    def marks_on(self, device: str) -> list[tuple[str, Mark]]:
        """All of a device's, in order of time, each with the name of its channel if it has one."""
        channel_of = {device: ""}
        for track in self.tracks_of(device):
            owners = [track.id, *(label_set.id for label_set in self.sets_of(track.id))]
            channel_of |= dict.fromkeys(owners, track.name)
        own = ((channel_of[m.owner], m) for m in self.marks.values() if m.owner in channel_of)
        return sorted(own, key=lambda pair: (pair[1].start_s, pair[1].end_s))

    @derived
    def mark_rows_s(self, owner: str, kind: MarkKind) -> Floats:
        """A row (start, end) for each of `marks_of`."""
        return np.reshape([(m.start_s, m.end_s) for m in self.marks_of(owner, kind)], (-1, 2))

    @derived
    def marked_s(self, owner: str, kind: MarkKind) -> Spans:
        return spans.union(self.mark_rows_s(owner, kind))

    def recording(self, device: str) -> Recording:
        """Empty if its file could not be read: the labels must outlive the file."""
        record = self.devices[device]
        whole = self._read(record.source, record.index) or Recording(record.name)
        for file in record.joined:
            if further := self._read(file.source, file.index):
                whole = joining.joined(whole, further, file)
        return whole

    def _read(self, source: str, index: int) -> Recording | None:
        recordings = self.recordings.get(source, [])
        return recordings[index] if index < len(recordings) else None

    def digests_of(self, device: str) -> tuple[str, ...]:
        """Of all files of its sources."""
        sources = (self.sources[key] for key in self.devices[device].sources if key in self.sources)
        return tuple(digest for source in sources for digest in source.digests)

    def files_of(self, device: str) -> list[tuple[str, str]]:
        """The name and the SHA-256 of each file that was read for it."""
        recording, source = self.recording(device), self.sources[self.devices[device].source]
        names = [file.name for file in recording.files or map(Path, source.files)]
        return list(zip(names, recording.digests or source.digests, strict=True))

    @derived
    def span_s(self, device: str) -> tuple[float, float]:
        recording = self.recording(device)
        own = [self.channel(track.id) for track in self.tracks_of(device)]
        if own and all(own) and len(own) < len(recording.channels):  # the rest was split off
            recording = Recording("", tuple(filter(None, own)))
        start_s, end_s = recording.span_s
        if end_s > start_s:
            return start_s, end_s
        sets = (s for track in self.tracks_of(device) for s in self.sets_of(track.id))
        ends_s = [float(s.labels.times_s[end]) for s in sets if len(s.labels) for end in (0, -1)]
        ends_s = ends_s or self.mark_rows_s(device, "event").ravel().tolist()
        return (min(ends_s), max(ends_s)) if ends_s else (0.0, 0.0)

    @derived
    def recorded_s(self, device: str) -> Spans:
        """Its span, less the time in which none of its channels or lists has anything."""
        whole_s, recording = spans.union(self.span_s(device)), self.recording(device)
        channels = filter(None, (self.channel(track.id) for track in self.tracks_of(device)))
        parts_s = [spans.complement(c.timebase.breaks_s, *c.timebase.span_s) for c in channels]
        if (beats_s := recording.beats) is not None and len(beats_s):
            pauses = np.flatnonzero(np.diff(beats_s) > _LONGEST_PAUSE_S)
            gaps_s = spans.union(recording.beat_gaps_s, np.c_[beats_s[pauses], beats_s[pauses + 1]])
            parts_s.append(spans.complement(gaps_s, beats_s[0], beats_s[-1]))
        held_s = spans.intersection(spans.union(*parts_s), whole_s)
        return held_s if len(held_s) else whole_s

    def holds_only_events(self, device: str) -> bool:
        """As a hypnogram or a log of tasks does."""
        return bool(self.marks_of(device, "event")) and not self.tracks_of(device)

    @derived
    def channel(self, track: str) -> Channel | None:
        record = self.tracks[track]
        channels = self.recording(record.device).channels
        if record.channel is None:
            return None
        # By name too, so that labels never land on another channel of a file that has changed.
        candidates = (*channels[record.channel : record.channel + 1], *channels)
        return next((channel for channel in candidates if channel.name == record.name), None)

    def gaps_s(self, track: str) -> Spans:
        channel = self.channel(track)
        return (
            channel.breaks_s if channel else self.recording(self.tracks[track].device).beat_gaps_s
        )

    @derived
    def breaks_s(self, track: str) -> Spans:
        """Gaps and unusable stretches."""
        return spans.union(self.gaps_s(track), self.marked_s(track, "unusable"))

    @derived
    def irregular_s(self, label_set: str) -> Spans:
        """Where the rhythm is unfit for HRV, unless a person has said that it is regular."""
        irregular_s = self.marked_s(label_set, "irregular")
        return spans.subtract(irregular_s, self.marked_s(label_set, "regular"))

    def beat_labels(self, track: str) -> Labels:
        """The track's beats on show, also those in unusable stretches."""
        label_set = self.label_sets.get(self.tracks[track].beat_set) if track else None
        return label_set.labels if label_set else Labels()

    def usable(self, track: str, labels: Labels) -> Labels:
        """Those outside the track's unusable stretches."""
        unusable_s = self.marked_s(track, "unusable")
        return (
            labels.select(~spans.contains(unusable_s, labels.times_s))
            if len(unusable_s)
            else labels
        )

    def beat_set_of(self, device: str) -> LabelSet | None:
        """The beats by which the device is aligned, whether or not blind mode shows them."""
        track = self.tracks.get(self.devices[device].beat_track)
        return self.label_sets.get(track.hidden_set or track.beat_set) if track else None

    def device_beats(self, device: str) -> BeatTrain:
        """Those of its standing set outside unusable stretches."""
        if (label_set := self.beat_set_of(device)) is None:
            return BeatTrain(Labels().times_s)
        track, pulse = label_set.track, label_set.fiducial in PULSE_FIDUCIALS
        return BeatTrain(self.usable(track, label_set.labels).times_s, self.breaks_s(track), pulse)
