"""What scripts get of a saved project."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from pathlib import Path

import numpy as np

from samebeat.app.alignment import placement
from samebeat.app.analyses.table import ResultColumn, ResultTable
from samebeat.app.drivers import workflow
from samebeat.app.drivers.api.columns import Columns, as_columns
from samebeat.app.drivers.api.results import Study
from samebeat.app.drivers.api.signals import PathLike
from samebeat.app.model.labels import Origin
from samebeat.app.model.project import Project
from samebeat.app.model.recording import Channel, Event, Recording
from samebeat.app.model.records import Device
from samebeat.dsp.arrays import Floats
from samebeat.dsp.classes.names import to_letters

_TEXTS = {"device", "channel", "set", "fiducial", "class", "class_origin", "origin", "kind", "text"}


class ReviewedProject(Study):
    """A saved project as it was reviewed. Only `open_project` makes one.

    It has all that a `Study` has, and exports its labels as they are.

    Attributes
    ----------
    devices : tuple of Recording
        The reference first. Each has its signals, and the beats that stand for it with their
        classes, so that `align` and `hrv` take it as it is. Beats in unusable stretches are left
        out. Only the project's own `hrv` knows which suspects were accepted.
    alignments : tuple of Alignment
        In the order of `devices`.
    labels : Columns
        A row for each label of every set: `device`, `channel`, `set`, `fiducial`, `time_s`,
        `reference_time_s`, `class`, `class_origin`, `origin`, `cluster` and `data`.
    marks : Columns
        A row for each note, event and marked stretch: `device`, `channel`, `kind`, `text`,
        `start_s`, `end_s`, `reference_start_s` and `reference_end_s`.

    Notes
    -----
    Times are the device's own. Those named `reference_` are on the reference's clock, and NaN for a
    device with no match. docs/export.md lists the kinds of mark and the origins.

    Examples
    --------
    >>> project = samebeat.open_project("reviewed.samebeat")
    >>> [device.name for device in project.devices]
    ['chest', 'wrist']
    >>> sorted(set(project.labels["fiducial"].tolist()))
    ['R peak', 'systolic peak']
    """

    def __init__(self, project: Project) -> None:
        super().__init__(project)
        self._classed = project
        self.devices = tuple(_reviewed(project, device) for device in self._ordered)

    @cached_property
    def labels(self) -> Columns:
        names = "device channel set fiducial time_s reference_time_s class class_origin origin"
        return self._table([*names.split(), "cluster", "data"], list(self._label_rows()))

    @cached_property
    def marks(self) -> Columns:
        names = "device channel kind text start_s end_s reference_start_s reference_end_s"
        return self._table(names.split(), list(self._mark_rows()))

    def _table(self, names: list[str], parts: list[tuple[object, ...]]) -> Columns:
        """Each part holds some rows: for each column an array, or one value for all."""
        blocks = [np.broadcast_arrays(*map(np.atleast_1d, part)) for part in parts]  # type: ignore[arg-type]
        cells = (
            map(np.concatenate, zip(*blocks, strict=True)) if blocks else np.empty((len(names), 0))
        )
        columns = (
            ResultColumn(name, name, each, "" if name in _TEXTS else "g")
            for name, each in zip(names, cells, strict=True)
        )
        return as_columns(ResultTable(*columns), self._project.source_files)

    def _label_rows(self) -> Iterator[tuple[object, ...]]:
        project = self._project
        origins = np.array([origin.name.lower() for origin in Origin])
        for device in self._ordered:
            for track in project.tracks_of(device.id):
                for each in project.sets_of(track.id):
                    labels, names = each.labels, (device.name, track.name, each.name, each.fiducial)
                    times_s = labels.times_s, _on_reference_s(project, device, labels.times_s)
                    classes = each.letters, labels.class_origin_names
                    rest = origins[labels.origin], labels.cluster, labels.data
                    yield *names, *times_s, *classes, *rest

    def _mark_rows(self) -> Iterator[tuple[object, ...]]:
        for device in self._ordered:
            for channel, mark in self._project.marks_on(device.id):
                own_s = np.array([mark.start_s, mark.end_s])
                placed_s = _on_reference_s(self._project, device, own_s)
                yield device.name, channel, mark.kind, mark.text, *own_s, *placed_s


def open_project(path: PathLike) -> ReviewedProject:
    """Read a project that the window or a batch saved, with its recordings.

    Parameters
    ----------
    path : path
        The .samebeat file. It is only read.

    Returns
    -------
    ReviewedProject

    Raises
    ------
    InputError
        If it is no project, or one of its recordings is missing or has changed since.

    Examples
    --------
    >>> project = samebeat.open_project("reviewed.samebeat")
    >>> [alignment.state for alignment in project.alignments]
    ['reference', 'matched']
    >>> project.export("aligned.h5")
    >>> project.hrv()["device"].tolist()
    ['chest', 'wrist']
    """
    return ReviewedProject(workflow.open_project(Path(path)))


def _on_reference_s(project: Project, device: Device, times_s: Floats) -> Floats:
    if not placement.is_placed(project, device.id):
        return np.full(len(times_s), np.nan)
    return placement.clock_after(project, device.id).to_reference(times_s)


def _reviewed(project: Project, device: Device) -> Recording:
    """With the name, the kinds of channel and the beats that the user gave it."""
    channels = tuple(
        Channel(c.samples, c.rate, track.kind, name=c.name, unit=c.unit, times=c.timebase)
        for track in project.tracks_of(device.id)
        if (c := project.channel(track.id))
    )
    named = (m for _, m in project.marks_on(device.id) if m.kind in ("event", "note", "context"))
    events = tuple(Event(mark.start_s, mark.end_s, mark.text) for mark in named)
    recording = replace(project.recording(device.id), channels=channels, events=events)
    recording = replace(recording, name=device.name, beats=None, beat_classes=None, beat_channel="")
    if (beats := project.beat_set_of(device.id)) is None:
        return recording
    track, labels = project.tracks[beats.track], project.usable(beats.track, beats.labels)
    return replace(
        recording,
        beats=labels.times_s.copy(),
        beat_classes=to_letters(labels.classes) if labels.class_origin.any() else None,
        beat_class_origins=labels.class_origin,
        beat_channel="" if track.channel is None else track.name,
        beat_gaps_s=project.breaks_s(track.id),
        irregular_s=project.irregular_s(beats.id),
        fiducial=beats.fiducial,
    )
