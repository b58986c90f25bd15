"""From a group's rows to a project that is ready to be aligned."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from samebeat.app.alignment import delays
from samebeat.app.core.errors import ChoiceNeeded, InputError
from samebeat.app.drivers import workflow
from samebeat.app.drivers.batch.manifest import Row, rows_text
from samebeat.app.formats import ImportOptions, group_files
from samebeat.app.formats.options import explain
from samebeat.app.model import devices, lookup
from samebeat.app.model.changes import Put
from samebeat.app.model.project import Project
from samebeat.app.model.records import Search, Track
from samebeat.app.storage import sources
from samebeat.dsp.progress import Progress, part, step


class RowError(ValueError):
    """A row that only its files show to be wrong."""

    def __init__(self, rows: Sequence[Row], cause: str) -> None:
        super().__init__(f"{rows_text([row.number for row in rows])}: {cause}")


@dataclass(frozen=True)
class _DeviceRows:
    """Rows of the manifest, and the devices that they describe."""

    rows: list[Row]
    devices: list[str]


def assemble(
    rows: Sequence[Row], options: ImportOptions, search: Search, progress: Progress
) -> tuple[Project, list[str]]:
    """The project, and the doubts about how the rows were understood."""
    project, bundles, entries = Project(), _bundles(rows), []
    for index, bundle in enumerate(bundles):
        entries += _open(
            project, bundle, options, step(part(progress, 0, 0.7), index, len(bundles))
        )
    if len(project.devices) < 2:
        raise RowError(rows, f"{rows[0].path} is one device, and aligning takes at least two")
    project.apply(devices.set_reference(project, entries[0].devices[0]).changes)
    project.apply(devices.pass_reference_on(project).changes)
    workflow.set_up(project, search, {})
    doubts = [doubt for entry in entries for doubt in _rename(project, entry)]
    for entry in entries:
        _set_site(project, entry)
    chosen = [(entry, track) for entry in entries for track in _named_tracks(project, entry)]
    for index, (entry, track) in enumerate(chosen):
        with _blamed_on_file(entry):
            workflow.use_channel(project, track, step(part(progress, 0.7, 1), index, len(chosen)))
    for entry in entries:
        _set_delays(project, entry)
    return project, doubts


def _bundles(rows: Sequence[Row]) -> list[list[Row]]:
    """The rows that are read together: those of one file, or of one device's files."""
    bundles = []
    for paths in group_files(list(dict.fromkeys(row.path for row in rows))):
        own = [row for row in rows if row.path in paths]
        names = list(dict.fromkeys(row.device for row in own if row.device))
        if len(paths) > 1 and len(names) > 1:  # the user knows better than the files' names
            bundles += [[row for row in own if (row.device or names[0]) == n] for n in names]
        else:
            bundles.append(own)
    return sorted(bundles, key=lambda bundle: bundle[0].number)


def _open(
    project: Project, rows: list[Row], options: ImportOptions, progress: Progress
) -> list[_DeviceRows]:
    paths: list[Path] = list(dict.fromkeys(row.path for row in rows))
    options = replace(options, rate_hz=_agreed(rows, "rate_hz") or options.rate_hz)
    options = replace(options, zone=_agreed(rows, "zone") or options.zone)
    with _blamed_on(rows):
        loaded = sources.load(paths, options, progress)
    project.apply(devices.add(project, loaded).changes)
    added = [d.id for d in project.ordered_devices() if d.source == loaded.source.id]
    if len(added) == 1 or not any(row.device for row in rows):
        return [_DeviceRows(rows, added)]
    held = {project.recording(key).name: key for key in added}
    rows = [replace(row, device=_spelled(row.device, list(held))) for row in rows]
    if unknown := [row for row in rows if row.device not in held]:
        cause = f"{paths[0]} holds several devices, so the column device picks one"
        raise RowError(unknown, f"{cause} of {', '.join(held)}; {unknown[0].device!r} is none")
    picked = list(dict.fromkeys(row.device for row in rows))
    for name in held.keys() - set(picked):
        project.apply(devices.remove(project, held[name]).changes)
    return [
        _DeviceRows([row for row in rows if row.device == name], [held[name]]) for name in picked
    ]


def _spelled(name: str, known: list[str]) -> str:
    found = lookup.called(name, known, lambda each: [each])
    return found[0] if len(found) == 1 else name


@contextmanager
def _blamed_on(rows: Sequence[Row]) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        if isinstance(error, ChoiceNeeded) and error.option == "rate_hz":
            raise RowError(rows, f"{error}; give it in the column rate") from error
        raise RowError(rows, explain(error)) from error


def _agreed(rows: Sequence[Row], name: str) -> Any:
    """The value that the rows of one device give, or None."""
    values = {getattr(row, name) for row in rows} - {None, ""}
    if len(values) > 1:
        column = name.removesuffix("_hz")
        raise RowError(rows, f"they are read as one device, but differ in the column {column}")
    return values.pop() if values else None


def _rename(project: Project, entry: _DeviceRows) -> Iterator[str]:
    if name := _agreed(entry.rows, "device"):
        project.apply(devices.rename(project, entry.devices[0], name).changes)
        if (given := project.devices[entry.devices[0]].name) != name:
            yield (
                f"Nothing in {entry.rows[0].path.name} shows that it shares the clock of the other "
                f"{name}, so it is treated as a device of its own, {given}."
            )


def _set_site(project: Project, entry: _DeviceRows) -> None:
    if (site := _of_one_device(entry, "site")) is not None:
        project.apply([Put(delays.with_pulse_delay(project.devices[entry.devices[0]], site))])


def _set_delays(project: Project, entry: _DeviceRows) -> None:
    delay_s, lag_s = (_of_one_device(entry, column) for column in ("delay_s", "rate_lag_s"))
    with _blamed_on_file(entry):
        workflow.set_delays(project, {entry.devices[0]: delay_s}, {entry.devices[0]: lag_s})


def _of_one_device(entry: _DeviceRows, column: str) -> Any:
    value = _agreed(entry.rows, column)
    if value is not None and len(entry.devices) > 1:
        cause = f"{entry.rows[0].path} holds several devices; give each a row"
        raise RowError(entry.rows, f"{cause}, to say whose {column} this is")
    return value


def _named_tracks(project: Project, entry: _DeviceRows) -> list[Track]:
    """In a file of several devices, the channel is chosen in each that has it."""
    if not (name := _agreed(entry.rows, "channel")):
        return []
    tracks = [track for device in entry.devices for track in project.tracks_of(device)]
    with _blamed_on_file(entry):
        return lookup.channels(project, name, tracks)


@contextmanager
def _blamed_on_file(entry: _DeviceRows) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise RowError(entry.rows, f"{entry.rows[0].path}: {error}") from error
