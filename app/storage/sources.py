"""Reading files into a project, and finding them again."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from samebeat.app import formats
from samebeat.app.core import cache
from samebeat.app.core.errors import InputError
from samebeat.app.core.files import cause_of, sha256
from samebeat.app.formats import ImportOptions
from samebeat.app.model.changes import Edit, Put, edit
from samebeat.app.model.devices import Loaded
from samebeat.app.model.kinds import HEART_KINDS
from samebeat.app.model.project import Project
from samebeat.app.model.recording import Recording, holding
from samebeat.app.model.records import Source, new_id
from samebeat.dsp.lazy import KeyedSamples, key_of
from samebeat.dsp.progress import Progress, part, silent, step

_SEARCHED_FILES = 20_000  # ends the search soon if the project lies in a home folder


def load(
    paths: Sequence[Path],
    options: ImportOptions | None = None,
    progress: Progress = silent,
    *,
    cached: bool = False,
) -> Loaded:
    """Read the files of one group, and take their hashes. `formats.read` explains `cached`."""
    options = options or ImportOptions()
    recordings = formats.read(paths, options, part(progress, 0, 0.85), cached=cached)
    files = list(dict.fromkeys(file for recording in recordings for file in recording.files))
    digests, is_large = {}, False
    for index, file in enumerate(files):
        try:
            digests[file] = _digest(file, step(part(progress, 0.85, 1), index, len(files)))
            is_large |= file.stat().st_size >= cache.SMALLEST_FILE_BYTES
        except OSError as error:
            raise InputError(file, cause_of(error)) from error
    if is_large:
        origin = repr((list(digests.values()), [file.name for file in files], options))
        recordings = [_keyed(each, f"{origin} {n}") for n, each in enumerate(recordings)]
    for channel in (channel for recording in recordings for channel in recording.channels):
        progress(1.0)
        channel.samples[:1]  # raises if the file has changed since its header was read
        if channel.kind in HEART_KINDS:
            _ = channel.breaks_s  # it may take a pass, which the window must not wait for
    source = Source(new_id(), _absolute(paths), _absolute(files), tuple(digests.values()), options)
    return Loaded(
        source, [replace(r, digests=tuple(digests[file] for file in r.files)) for r in recordings]
    )


def _keyed(recording: Recording, origin: str) -> Recording:
    """So that the cache also serves the channels that were read into memory."""
    channels = list(recording.channels)
    for number, channel in enumerate(channels):
        if not key_of(channel.samples):
            # With its length, since a logger may have added rows before the file was hashed.
            key = f"{origin} {number} {len(channel.samples)}"
            channels[number] = holding(channel, KeyedSamples(channel.samples, key))
    return replace(recording, channels=tuple(channels))


def _digest(file: Path, progress: Progress = silent) -> str:
    key = cache.file_key(file, file.stat())
    return str(cache.remembered(key, "SHA-256", lambda: [np.array(sha256(file, progress))])[0])


def reload(source: Source, progress: Progress = silent) -> tuple[Loaded, list[str]]:
    """Read a project's source again. Also gives the names of its files that have changed."""
    now = load([Path(path) for path in source.paths], source.options, progress, cached=True)
    changed = [
        Path(file).name
        for file, digest in zip(now.source.files, now.source.digests, strict=True)
        if digest not in source.digests
    ]
    current = replace(now.source, id=source.id, simulated=source.simulated)
    return Loaded(current, now.recordings), changed


def is_missing(source: Source) -> bool:
    return not all(Path(path).exists() for path in source.paths)


def relinked(source: Source, first_path: Path) -> Source:
    """The source with its first file at a new place, and the others beside it as before."""
    old_folder, paths = Path(source.paths[0]).parent, [first_path]
    for path in map(Path, source.paths[1:]):
        beside = path.relative_to(old_folder) if path.is_relative_to(old_folder) else path
        paths.append(first_path.parent / beside)
    return replace(source, paths=_absolute(paths))


def find_moved(source: Source, folders: Sequence[Path], progress: Progress) -> Source | None:
    """Look below these folders for a file of the same name and content."""
    name = Path(source.paths[0]).name
    for folder in folders:
        for path in itertools.islice(_below(folder), _SEARCHED_FILES):
            progress(0)
            if path.name == name and _has_content(path, source):
                return relinked(source, path)
    return None


def _below(folder: Path) -> Iterator[Path]:
    try:
        yield from folder.rglob("*")
    except OSError:
        return


def _has_content(path: Path, source: Source) -> bool:
    file = path / Path(source.files[0]).name if path.is_dir() else path
    try:
        return _digest(file) in source.digests
    except OSError:
        return False


def _absolute(paths: Sequence[Path]) -> tuple[str, ...]:
    return tuple(str(path.absolute()) for path in paths)


@dataclass
class Reloaded:
    """What became of a project's sources."""

    loaded: list[Loaded] = field(default_factory=list)
    lost: list[Source] = field(default_factory=list)
    messages: list[str] = field(default_factory=list)

    def adopt(self, project: Project) -> Edit:
        """Gives the project its recordings; the edit records those that moved or changed."""
        present = [each for each in self.loaded if each.source.id in project.sources]
        project.recordings |= {each.source.id: each.recordings for each in present}
        project.memo.clear()
        moved = (each.source for each in present if each.source != project.sources[each.source.id])
        return edit("Relink", *map(Put, moved))


def reload_sources(
    wanted: list[Source], near: Path | None, progress: Progress = silent
) -> Reloaded:
    """Read sources again. One that has moved is looked for below `near` and beside the others."""
    result = Reloaded()
    folders = [near] if near else []
    folders += [Path(s.paths[0]).parent for s in wanted if not is_missing(s)]
    for index, source in enumerate(wanted):
        here, name = step(progress, index, len(wanted)), Path(source.paths[0]).name
        found = find_moved(source, folders, here) if is_missing(source) else source
        if found is None:
            result.lost.append(source)
            continue
        try:
            loaded, changed = reload(found, here)
        except InputError as error:
            result.messages.append(f"{error}. Its labels are kept.")
            continue
        if found is not source:
            result.messages.append(f"{name} had moved, and was found at {found.paths[0]}.")
        result.messages += [
            f"{file} has changed since it was labelled. Check that its labels still fit."
            for file in changed
        ]
        result.loaded.append(loaded)
    return result
