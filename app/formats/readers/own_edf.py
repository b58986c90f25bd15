"""What the annotations of Samebeat's own EDF+ export say of its signals (docs/export.md)."""

import re
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import datetime

from samebeat.app.core import zones
from samebeat.app.formats import annotated_beats
from samebeat.app.model.devices import listed_labels
from samebeat.app.model.kinds import KINDS, OTHER
from samebeat.app.model.labels import R_PEAK
from samebeat.app.model.recording import Channel, ChannelWork, Event, ListedSet, Recording
from samebeat.dsp.spans import union

_SIGNAL = re.compile(r"signal (\d+) (\w+) \[(.*?)\]: (.+)")
_TITLE = re.compile(r"title (\d+): (.+)")
_START = re.compile(r"start (\S+)(?: \((\S+)\))?, by the clock of .*")
_STANDING = "beats of the device: "
_EVENT = re.compile(r"event .*?: (.+)")
_OF_A_BEAT = re.compile(r"(?s)class(?:es)? (.*): [NSVQ] \w+|(.*?)(?:: ectopic)?")


def restored(plain: Recording) -> Recording:
    """One recording, whose channels are named DEVICE/CHANNEL, from what any EDF+ file gives."""
    channels, titles, start, rest = list(plain.channels), {}, plain.start, []
    for event in plain.events:
        if (found := _SIGNAL.fullmatch(event.text)) and 0 < int(found[1]) <= len(channels):
            place = int(found[1]) - 1
            channels[place] = _described(channels[place], *found.groups()[1:])
        elif (found := _TITLE.fullmatch(event.text)) and 0 < int(found[1]) <= len(channels):
            titles[int(found[1]) - 1] = found[2]
        else:
            start = _start(event.text) or start
            rest.append(event)
    work = {channels[place].name: ChannelWork(title) for place, title in titles.items()}
    return _with_labels(replace(plain, channels=tuple(channels), start=start), rest, work)


def _described(channel: Channel, kind: str, unit: str, name: str) -> Channel:
    known = KINDS.get(kind, OTHER).name
    return Channel(
        channel.samples, channel.rate, known, name=name, unit=unit, times=channel.timebase
    )


def _start(text: str) -> datetime | None:
    """Also for a year that the header cannot hold."""
    with suppress(ValueError, OverflowError):
        if found := _START.fullmatch(text):
            return zones.stated_start(found[1], found[2])
    return None


def _with_labels(plain: Recording, events: list[Event], work: dict[str, ChannelWork]) -> Recording:
    """One device's beats stand for it. Another series stays events if it has no signal."""
    series = {name: each for name, each in annotated_beats.series(events).items() if each.fiducial}
    standing = {e.text.removeprefix(_STANDING) for e in events if e.text.startswith(_STANDING)}
    names = sorted(series, key=lambda name: (name not in standing, series[name].fiducial != R_PEAK))
    listed, taken = series[names[0]] if names else Recording(""), set(names[:1])
    for name in names[1:]:
        each = series[name]
        if channel := _signal_at(each.beat_channel, plain.channels):
            title = re.fullmatch(rf"{re.escape(channel)} \((.*)\)", each.beat_channel)
            own, labels = work.get(channel, ChannelWork()), listed_labels(each)
            added = ListedSet(title[1] if title else "", each.fiducial, labels, each.irregular_s)
            work[channel] = replace(own, label_sets=(*own.label_sets, added))
            taken.add(name)
    rest, unusable_s = [], defaultdict(list)
    for event in events:
        kind, _, place = event.text.partition(" ")
        if kind == "unusable" and (channel := _signal_at(place, plain.channels)):
            unusable_s[channel].append((event.start_s, event.end_s))
        elif not _belongs_to(event, taken, series):
            named = _EVENT.fullmatch(event.text)
            rest.append(replace(event, text=named[1]) if named else event)
    for channel, rows_s in unusable_s.items():
        work[channel] = replace(work.get(channel, ChannelWork()), unusable_s=union(rows_s))
    return replace(
        listed,
        channels=plain.channels,
        beat_channel=_signal_at(listed.beat_channel, plain.channels),
        start=plain.start,
        events=tuple(rest),
        format=plain.format,
        channel_work=work,
    )


def _belongs_to(event: Event, names: set[str], series: dict[str, Recording]) -> bool:
    kind, _, place = event.text.partition(" ")
    if kind in ("irregular", "regular", "unusable", "gap"):
        return any(annotated_beats.is_at(series[name].beat_channel, place) for name in names)
    found = _OF_A_BEAT.fullmatch(event.text.removeprefix(_STANDING))
    return found is not None and (found[1] or found[2]) in names


def _signal_at(place: str, channels: Sequence[Channel]) -> str:
    """The name of the one that a text begins with, or nothing."""
    if whole := [c.name for c in channels if annotated_beats.is_at(place, c.name)]:
        return max(whole, key=len)
    # The first release wrote only the label: DEVICE/CHANNEL in 16 characters, each part cut.
    device, _, name = place.partition("/")
    cut = ((c.name, *c.name.partition("/")[::2]) for c in channels if len(c.name) >= 14)
    fitting = [label for label, d, c in cut if device.startswith(d) and c and name.startswith(c)]
    return fitting[0] if len(fitting) == 1 else ""
