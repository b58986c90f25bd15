"""Runs the reader of each device's files, and finishes what it returns."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from samebeat.app.core import zones
from samebeat.app.core.errors import InputError
from samebeat.app.core.names import unique_names
from samebeat.app.formats import cached_tables
from samebeat.app.formats.finding import (
    IdentifiedFile,
    as_input_error,
    by_device,
    identify,
    source_at,
)
from samebeat.app.formats.format import Format
from samebeat.app.formats.limits import LATEST_S, MAX_RATE_HZ, check_channels
from samebeat.app.formats.options import NO_OPTIONS, ImportOptions
from samebeat.app.formats.readers import FORMATS
from samebeat.app.formats.source import SourceFile
from samebeat.app.formats.table.columns import Table
from samebeat.app.formats.table.parsing import load_table
from samebeat.app.model.recording import Channel, Recording, timed
from samebeat.dsp.progress import Progress, silent, step

FILE_PATTERNS = tuple(sorted({"*.gz", "*.zip"}.union(*(format.patterns for format in FORMATS))))


def group_files(paths: Sequence[Path]) -> list[tuple[Path, ...]]:
    """The files sorted into devices, in order of first appearance. A bad file stands alone."""
    paths = [Path(path) for path in paths]
    numbers: dict[IdentifiedFile, int] = {}
    for number, path in enumerate(paths):
        with suppress(InputError):
            found = identify(path, NO_OPTIONS)[0]
            if found.format.same_device and found.source.path == path and not found.source.member:
                numbers[found] = number
    groups = [[numbers[found] for found in device] for device in by_device(numbers)]
    groups += [[number] for number in set(range(len(paths))) - set(numbers.values())]
    return [tuple(paths[number] for number in group) for group in sorted(groups)]


def read(
    paths: Sequence[Path],
    options: ImportOptions = NO_OPTIONS,
    progress: Progress = silent,
    *,
    cached: bool = False,
) -> list[Recording]:
    """One recording for each device in the files. Raises only InputError or Cancelled.

    `cached` is for files that will be opened again: large text is then parsed only once.
    """
    devices = by_device(found for path in paths for found in identify(Path(path), options))
    recordings: list[Recording] = []
    for number, files in enumerate(devices):
        recordings += read_device(
            files, options, step(progress, number, len(devices)), cached=cached
        )
    progress(1.0)
    names = unique_names(recording.name for recording in recordings)
    return [replace(r, name=name) for r, name in zip(recordings, names, strict=True)]


def read_table(path: Path, options: ImportOptions = NO_OPTIONS) -> Table:
    """The named columns of a text table or workbook, with no meaning given to them."""
    with as_input_error(Path(path), "table"):
        source = source_at(Path(path), options)
        if not source.text_head.strip():
            raise source.error("it is not a table" if source.head.strip() else "it is empty")
        return replace(load_table(source, options), warnings=tuple(source.warnings))


def read_device(
    files: list[IdentifiedFile], options: ImportOptions, progress: Progress, *, cached: bool = False
) -> list[Recording]:
    format = files[0].format
    read_one = partial(cached_tables.read, format) if cached else format.read
    sources = list({(f.source.path.resolve(), f.source.member): f.source for f in files}.values())
    if format.choose:
        sources = [format.choose(sources)]
    parts = []
    for number, source in enumerate(sources):
        # Damaged numbers overflow; what comes of them is checked below.
        with as_input_error(source.path, f"{format.name} file"), np.errstate(all="ignore"):
            recordings = read_one(source, options, step(progress, number, len(sources)))
            prefix = f"{source.name}: " if len(sources) > 1 else ""
            parts += [_finished(recording, format, source, prefix) for recording in recordings]
    if format.join and len(sources) > 1:
        with as_input_error(sources[0].path, f"{format.name} file"):
            parts = [format.join(sources, parts)]
    parts = [_tidied(p) for p in parts if p.channels or p.beats is not None or p.events]
    if not parts:
        raise sources[0].error("it holds no samples, beats or events")
    check_channels(sources[0].path, sum(len(part.channels) for part in parts))
    return parts if options.zone is None else [_in_zone(each, options.zone) for each in parts]


def _in_zone(recording: Recording, name: str) -> Recording:
    start, zone, warnings = recording.start, zones.zone_named(name), recording.warnings
    if start is None:
        return recording
    try:
        local = zones.in_zone(start, zone)
    except OverflowError:  # the first or the last day of the calendar, which only damage gives
        return recording
    if zones.is_ambiguous(start, zone):
        warnings += (
            f"It starts in the hour that summer time skips or repeats in {name}. The start was "
            f"taken as {local.isoformat(' ', 'seconds')}; if that is wrong, give the zone as an "
            "offset.",
        )
    return replace(recording, start=local, warnings=warnings)


def _finished(recording: Recording, format: Format, source: SourceFile, prefix: str) -> Recording:
    channels = tuple(channel for channel in recording.channels if len(channel.samples))
    beats = recording.beats if recording.beats is not None and len(recording.beats) else None
    for times_s in [c.timebase.knot_s for c in channels] + ([] if beats is None else [beats]):
        if not (np.all(np.abs(times_s) < LATEST_S) and np.all(np.diff(times_s) > 0)):
            raise source.error("its times are damaged")
    for channel in channels:
        rate_hz = max(channel.rate, channel.timebase.rate_hz)
        if round(rate_hz) > MAX_RATE_HZ and not source.keeps_fault("Its rate is past the limit"):
            raise source.error(
                f"{channel.name} would have {rate_hz:,.0f} samples a second; the limit is "
                f"{MAX_RATE_HZ:,}. Its rate or the unit of its times is wrong"
            )
    return replace(
        recording,
        name=recording.name or source.stem,
        channels=channels,
        beats=beats,
        events=tuple(
            event if event.start_s <= event.end_s else replace(event, end_s=event.start_s)
            for event in recording.events
            if np.isfinite([event.start_s, event.end_s]).all()
        ),
        format=recording.format or format.name,
        files=(source.path, *recording.files),
        warnings=tuple(prefix + text for text in (*source.warnings, *recording.warnings)),
    )


def _knots(channel: Channel) -> tuple[bytes, bytes, bool]:
    timebase = channel.timebase
    return timebase.knot_index.tobytes(), timebase.knot_s.tobytes(), timebase.readings


def _tidied(recording: Recording) -> Recording:
    names = unique_names(channel.name for channel in recording.channels)
    # Channels on one time axis share one object for it, which an export then writes once.
    shared = {_knots(channel): channel.timebase for channel in recording.channels}
    named = zip(recording.channels, names, strict=True)
    return replace(
        recording,
        channels=tuple(timed(channel, shared[_knots(channel)], name) for channel, name in named),
        events=tuple(sorted(recording.events, key=lambda event: event.start_s)),
        files=tuple({file.absolute(): file for file in recording.files}.values()),
        warnings=tuple(dict.fromkeys(recording.warnings)),
    )
