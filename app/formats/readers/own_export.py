"""Samebeat's own export (docs/export.md). Its devices open on the reference's clock."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np

from samebeat.app.core import zones
from samebeat.app.formats.beat_classes import with_classes
from samebeat.app.formats.format import Format
from samebeat.app.formats.hdf5_files import attribute, attributes, datasets, load, opened
from samebeat.app.formats.options import ImportOptions
from samebeat.app.formats.source import SourceFile
from samebeat.app.model.kinds import KINDS, OTHER
from samebeat.app.model.labels import ClassOrigin, Labels, Origin
from samebeat.app.model.recording import Channel, ChannelWork, Event, ListedSet, Recording
from samebeat.dsp.arrays import Floats
from samebeat.dsp.classes.names import BeatClass, to_letters
from samebeat.dsp.progress import Progress, step
from samebeat.dsp.spans import Spans, subtract, union
from samebeat.dsp.timebase import Timebase
from samebeat.dsp.timing import exact_timebase

FORMAT_VERSION = 1
"""Of the HDF5 layout that the export writes."""
_NOT_EVENTS = ("gap", "unusable", "irregular", "regular")


class _Marked(NamedTuple):
    kind: str
    channel: str
    label_set: str
    event: Event


@dataclass(frozen=True)
class _Overlaps:
    """Where the reference lost data, time steps back. A recording's time cannot, so it runs on."""

    device_s: Floats
    reference_s: Floats
    lengths_s: Floats

    def removed_at(self, times_s: Floats, device_s: Floats) -> Floats:
        passed = np.searchsorted(self.device_s, device_s, "right")
        return np.asarray(times_s + np.r_[0, np.cumsum(self.lengths_s)][passed])

    def removed(self, times_s: Floats) -> Floats:
        corrected_s, first = times_s.copy() if len(self.lengths_s) else times_s, 0
        for end_s, length_s in zip(self.reference_s, self.lengths_s, strict=True):
            later_s = times_s[first:]
            past = (later_s > end_s) | (np.diff(later_s, prepend=-np.inf) <= 0)
            first += int(np.argmax(past)) if past.any() else len(past)
            corrected_s[first:] += length_s
        return corrected_s


def read(source: SourceFile, options: ImportOptions, progress: Progress) -> list[Recording]:
    with opened(source) as file:
        whole = attributes(file)
        if whole["format_version"] > FORMAT_VERSION:
            raise source.error("a newer version of Samebeat wrote it; please update")
        found = datasets(source, file)
        keys = _members(file, found, "devices", "clock/device_time")
        meta = [attributes(file[key]) for key in keys]
        starts = (f.get("start") for f in meta if f["name"] == whole["reference"])
        # A released project's devices must stay where their starts put them then.
        text = next(starts, None) if source.reader_version == 1 else whole.get("start")
        start = zones.stated_start(text or next(starts, None), whole.get("zone"))
        if whole.get("simulated"):
            source.warn("These data are simulated.")
        return [
            _device(file, found, key, start, step(progress, number, len(keys)))
            for number, key in enumerate(keys)
        ]


def _members(file: Any, found: Mapping[str, Any], group: str, holding: str) -> list[str]:
    """The groups in a group, in the order written, without links to other files."""
    if not any(path.startswith(f"{group}/") for path in found):
        return []
    return [f"{group}/{key}" for key in file[group] if f"{group}/{key}/{holding}" in found]


def _device(
    file: Any, found: Mapping[str, Any], key: str, start: datetime | None, progress: Progress
) -> Recording:
    device_s, reference_s = (found[f"{key}/clock/{n}_time"][()] for n in ("device", "reference"))
    back = np.flatnonzero(np.diff(reference_s) < 0)
    overlaps = _Overlaps(device_s[back], reference_s[back], -np.diff(reference_s)[back])
    meta = attributes(file[key])
    warnings = np.atleast_1d(meta.get("warnings") or []).tolist()
    if len(back):
        warnings.append(
            f"The reference lost data at {reference_s[back[0]]:.1f} s. This device's times run on "
            "there, so they no longer match the reference's."
        )
    stretches = list(_stretches(found, f"{key}/stretches", overlaps))
    channels = tuple(_channels(file, found, key, overlaps, progress))
    listed, others = Recording(""), defaultdict(list)
    for path in _members(file, found, f"{key}/labels", "time"):
        of_set = attributes(file[path])
        name, labels = of_set["channel"], _labels(found, path, overlaps)
        own = [each for each in stretches if each.label_set in ("", of_set["set"])]
        unfit_s = subtract(_marked_s(own, name, "irregular"), _marked_s(own, name, "regular"))
        each = ListedSet(of_set["set"], of_set["fiducial"], labels, unfit_s, bool(of_set["blind"]))
        if of_set.get("beats"):
            listed = _standing(each, name)
        else:
            others[name].append(each)
    paths = _members(file, found, f"{key}/channels", "values")
    titles = {m["name"]: m.get("title", "") for m in (attributes(file[path]) for path in paths)}
    work = {
        name: ChannelWork(title, _marked_s(stretches, name, "unusable"), tuple(others[name]))
        for name, title in ({listed.beat_channel: ""} | titles).items()
    }
    # A signal's gaps are in its times.
    broken = ("unusable",) if listed.beat_channel in titles else ("unusable", "gap")
    return replace(
        listed,
        name=meta["name"],
        channels=channels,
        beat_channel=listed.beat_channel * (listed.beat_channel in titles),
        beat_gaps_s=_marked_s(stretches, listed.beat_channel, *broken),
        start=start,
        events=tuple(each.event for each in stretches if each.kind not in _NOT_EVENTS),
        warnings=tuple(warnings),
        channel_work=work,
    )


def _marked_s(stretches: Iterable[_Marked], channel: str, *kinds: str) -> Spans:
    own = (each.event for each in stretches if each.kind in kinds and each.channel == channel)
    return union([(event.start_s, event.end_s) for event in own])


def _labels(found: Mapping[str, Any], path: str, overlaps: _Overlaps) -> Labels:
    times_s = overlaps.removed_at(*(found[f"{path}/{n}"][()] for n in ("time", "device_time")))
    if f"{path}/class" in found:
        classes, origins = (found[f"{path}/{n}"][()].clip(0, 3) for n in ("class", "class_origin"))
    else:  # a release without classes had only a person's flag
        flagged = found[f"{path}/ectopic"][()] > 0
        classes, origins = flagged * BeatClass.Q.value, flagged * ClassOrigin.PERSON.value
    data = found[f"{path}/data"][()] if f"{path}/data" in found else 0
    return Labels.at(times_s, Origin.IMPORTED, 0, data, classes, origins)


def _standing(listed: ListedSet, channel: str) -> Recording:
    """The beats that stand for a device."""
    labels = listed.labels
    beats = Recording("", beats=labels.times_s, beat_channel=channel, fiducial=listed.fiducial)
    beats = replace(beats, irregular_s=listed.irregular_s)
    return with_classes(beats, labels.times_s, to_letters(labels.classes), labels.class_origin)


def _channels(
    file: Any, found: Mapping[str, Any], key: str, overlaps: _Overlaps, progress: Progress
) -> Iterator[Channel]:
    paths = _members(file, found, f"{key}/channels", "values")
    timebases: dict[Any, Timebase] = {}
    for number, path in enumerate(paths):
        meta, time = attributes(file[path]), found[f"{path}/time"]
        if time not in timebases:
            timebases[time] = exact_timebase(overlaps.removed(load(time)))
        values = load(found[f"{path}/values"], step(progress, number, len(paths)))
        kind, unit = KINDS.get(meta["kind"], OTHER).name, meta.get("unit", "")
        yield Channel(
            values, meta["rate_hz"], kind, name=meta["name"], unit=unit, times=timebases[time]
        )


def _stretches(found: Mapping[str, Any], key: str, overlaps: _Overlaps) -> Iterator[_Marked]:
    starts_s, ends_s = (
        overlaps.removed_at(found[f"{key}/{end}"][()], found[f"{key}/device_{end}"][()]).tolist()
        for end in ("start", "end")
    )
    words = [found[f"{key}/{name}"].asstr()[()] for name in ("kind", "channel", "text")]
    words.append(found[f"{key}/set"].asstr()[()] if f"{key}/set" in found else [""] * len(ends_s))
    for start_s, end_s, kind, channel, text, name in zip(starts_s, ends_s, *words, strict=True):
        yield _Marked(kind, channel, name, Event(start_s, end_s, text or kind))


FORMAT = Format("Samebeat export", ("*.h5",), lambda s: attribute(s, "format") == "samebeat", read)
