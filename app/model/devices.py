"""Edits that add, set up and remove devices."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace

from samebeat.app.core.names import unique_name
from samebeat.app.model.changes import Change, Drop, Edit, Put, edit
from samebeat.app.model.kinds import HEART_KINDS, HEART_RATE, KINDS, Kind
from samebeat.app.model.labels import BEAT, BEAT_FIDUCIALS, ClassOrigin, Labels, Origin
from samebeat.app.model.project import Project
from samebeat.app.model.recording import Recording
from samebeat.app.model.records import (
    Device,
    LabelSet,
    Mark,
    MarkKind,
    Record,
    Source,
    Track,
    new_id,
)
from samebeat.dsp import spans
from samebeat.dsp.classes.names import from_letters
from samebeat.dsp.sync.match import Guidance

_SHOWN_WITHOUT_HEART = 3  # the axes of one accelerometer
_FROM_THE_FILE = "From the file"


@dataclass(frozen=True)
class Loaded:
    source: Source
    recordings: list[Recording]

    @classmethod
    def of(cls, recording: Recording) -> "Loaded":
        """For a recording that a script has read or made."""
        files = tuple(map(str, recording.files))
        return cls(Source(new_id(), files, files, recording.digests), [recording])


def add(project: Project, loaded: Loaded, gesture: str = "") -> Edit:
    """A device for each recording. The recordings themselves are kept by the project at once."""
    project.recordings[loaded.source.id] = loaded.recordings
    records: list[Record] = [loaded.source]
    devices = list(project.devices.values())
    for index, recording in enumerate(loaded.recordings):
        name = unique_name(recording.name, [d.name for d in devices])
        device = Device(new_id(), loaded.source.id, index, name, free_colour(devices))
        contents = list(_contents(device, recording, project.settings.blind))
        listed = [r.track for r in contents if isinstance(r, LabelSet)]
        contents = list(_with_work(contents, recording, project.settings.blind))
        devices.append(replace(device, beat_track=listed[0] if listed else ""))
        records += [devices[-1], *contents]
    if not project.settings.reference and devices:
        records.append(replace(project.settings, reference=devices[0].id))
    return edit("Open recordings", *map(Put, records), gesture=gesture, routine=True)


def free_colour(devices: list[Device]) -> int:
    return next(c for c in itertools.count() if all(device.colour != c for device in devices))


def _contents(device: Device, recording: Recording, blind: bool) -> Iterator[Record]:
    hearts = [i for i, c in enumerate(recording.channels) if c.kind in HEART_KINDS]
    rates = [i for i, c in enumerate(recording.channels) if c.kind == HEART_RATE.name]
    shown = hearts[:1] or rates[:1] or range(_SHOWN_WITHOUT_HEART)
    names = [channel.name for channel in recording.channels]
    is_placed = recording.beats is not None and recording.beat_channel in names
    labelled = names.index(recording.beat_channel) if is_placed else None
    shown = shown if labelled is None else [labelled]
    for index, channel in enumerate(recording.channels):
        band = KINDS[channel.kind].filter
        track = Track(new_id(), device.id, index, channel.name, channel.kind, index in shown, band)
        yield from _with_listed_beats(track, recording, blind) if index == labelled else [track]
    if recording.beats is not None and labelled is None:
        track = Track(new_id(), device.id, None, "beats", "other")
        yield from _with_listed_beats(track, recording, blind)
    for event in recording.events:
        yield Mark(new_id(), device.id, "event", event.start_s, event.end_s, event.text)


def _with_work(records: list[Record], recording: Recording, blind: bool) -> Iterator[Record]:
    """With the titles, marks and further labels that an export holds."""
    for record in records:
        if not (isinstance(record, Track) and (work := recording.channel_work.get(record.name))):
            yield record
            continue
        track = replace(record, title=work.title)
        for each in work.label_sets:
            key, name = new_id(), each.name or _FROM_THE_FILE
            yield LabelSet(key, track.id, name, each.fiducial, each.labels, each.blind)
            yield from _marks(key, "irregular", each.irregular_s)
            has_beats = each.fiducial in BEAT_FIDUCIALS and len(each.labels)
            if has_beats and not (track.beat_set or track.hidden_set):
                shown = replace(track, edited_set=key, beat_set=key)
                track = replace(track, hidden_set=key) if blind else shown
        yield track
        yield from _marks(track.id, "unusable", work.unusable_s)


def listed_labels(recording: Recording) -> Labels:
    """The beats that its file holds, with their classes."""
    if recording.beats is None:
        return Labels()
    if recording.beat_classes is None:
        return Labels.at(recording.beats, Origin.IMPORTED)
    origins = recording.beat_class_origins
    given = from_letters(recording.beat_classes), ClassOrigin.FILE if origins is None else origins
    return Labels.at(recording.beats, Origin.IMPORTED, 0, 0, *given)


def _with_listed_beats(track: Track, recording: Recording, blind: bool) -> Iterator[Record]:
    labels, key = listed_labels(recording), new_id()
    yield replace(track, hidden_set=key) if blind else replace(track, edited_set=key, beat_set=key)
    is_vague = recording.fiducial == BEAT and track.traits.fiducial
    fiducial = track.traits.fiducial if is_vague else recording.fiducial
    yield LabelSet(key, track.id, _FROM_THE_FILE, fiducial, labels)
    yield from _marks(key, "irregular", recording.irregular_s)
    # A bare list's gaps are its own, and an export's marks are in its `channel_work`.
    if track.channel is not None and track.name not in recording.channel_work:
        own_s = recording.channels[track.channel].breaks_s
        yield from _marks(track.id, "unusable", spans.subtract(recording.beat_gaps_s, own_s))


def _marks(owner: str, kind: MarkKind, stretches_s: spans.Spans) -> list[Mark]:
    return [Mark(new_id(), owner, kind, start_s, end_s) for start_s, end_s in stretches_s.tolist()]


def mark_all(owner: str, kind: MarkKind, stretches_s: spans.Spans) -> Edit:
    return edit(f"Mark as {kind}", *map(Put, _marks(owner, kind, stretches_s)))


def remove(project: Project, device_id: str) -> Edit:
    device, tracks = project.devices[device_id], project.tracks_of(device_id)
    records: list[Record] = [device, *tracks]
    records += [label_set for track in tracks for label_set in project.sets_of(track.id)]
    owners = {record.id for record in records}
    records += [mark for mark in project.marks.values() if mark.owner in owners]
    others = [d for d in project.ordered_devices() if d is not device]
    needed = {source for other in others for source in other.sources}
    records += [project.sources[source] for source in device.sources if source not in needed]
    if device_id == project.settings.reference:
        others.sort(key=lambda other: project.holds_only_events(other.id))
        changes = list(set_reference(project, others[0].id if others else "").changes)
    else:
        changes = [Drop(project.alignments[key]) for key in _leaning_on(project, device_id)]
        changes.append(Put(replace(project.settings, loops=())))
    return edit(f"Remove {device.name}", *changes, *map(Drop, records))


def _leaning_on(project: Project, device_id: str) -> list[str]:
    """The aligned devices whose way to the reference leads through this one, itself included."""
    found = [device_id] if device_id in project.alignments else []
    for aligned in project.alignments.values():
        if aligned.against == device_id:
            found += _leaning_on(project, aligned.id)
    return found


def set_reference(project: Project, device_id: str) -> Edit:
    """Alignments, pins and limits speak of the old reference's clock, so they go with it."""
    changes: list[Change] = [Drop(aligned) for aligned in project.alignments.values()]
    for device in project.devices.values():
        search = replace(device.search, guidance=Guidance())
        changes.append(Put(replace(device.unmoved(), search=search, by_hand=())))
    changes.append(Put(replace(project.settings, reference=device_id, loops=())))
    return edit("Choose the reference", *changes)


def pass_reference_on(project: Project) -> Edit:
    """Nothing can be aligned to a hypnogram or a log of tasks, so the first recording takes over.

    Not once any device has been aligned or placed.
    """
    recorders = [d.id for d in project.ordered_devices() if not project.holds_only_events(d.id)]
    is_untouched = not project.alignments and not any(d.by_hand for d in project.devices.values())
    if recorders and is_untouched and project.settings.reference not in recorders:
        return set_reference(project, recorders[0])
    return edit("Choose the reference")


def rename(project: Project, device_id: str, name: str) -> Edit:
    taken = [d.name for d in project.devices.values() if d.id != device_id]
    return edit("Rename", Put(replace(project.devices[device_id], name=unique_name(name, taken))))


def set_kind(project: Project, track_id: str, kind: Kind) -> Edit:
    """Labels that no person has touched were found for the old kind, and go."""
    track, device = project.tracks[track_id], project.devices[project.tracks[track_id].device]
    stale = [s for s in project.sets_of(track_id) if _is_untouched(project, s)]
    gone = {label_set.id for label_set in stale}
    track = replace(
        track,
        kind=kind,
        filter=KINDS[kind].filter,
        found_polarity=1,
        poor_s=track.poor_s[:0],
        edited_set="" if track.edited_set in gone else track.edited_set,
        beat_set="" if track.beat_set in gone else track.beat_set,
        hidden_set="" if track.hidden_set in gone else track.hidden_set,
    )
    shown: list[Put] = []
    if device.beat_track == track_id and not track.beat_set:
        others = [t for t in project.tracks_of(device.id) if t.beat_set and t.id != track_id]
        # A new heart kind gets beats of its own in a moment.
        heir = (
            None
            if kind in HEART_KINDS
            else min(others, key=lambda t: spans.total(t.poor_s), default=None)
        )
        device = replace(device, beat_track=heir.id if heir else "")
        shown = [Put(replace(heir, visible=True))] if heir else []
    dropped: list[Record] = [*stale, *(m for m in project.marks.values() if m.owner in gone)]
    return edit("Change the channel's kind", Put(track), Put(device), *shown, *map(Drop, dropped))


def _is_untouched(project: Project, label_set: LabelSet) -> bool:
    labels = label_set.labels
    edited = labels.origin.any() or labels.class_is_given.any() or len(labels.rejected_s)
    return len(labels) > 0 and not edited and not project.marks_of(label_set.id, "reviewed")


def use_for_beats(project: Project, track_id: str) -> Edit:
    track = project.tracks[track_id]
    device = replace(project.devices[track.device], beat_track=track_id)
    return edit("Choose the channel for beats", Put(device), Put(replace(track, visible=True)))
