"""What a group's result was made from, to tell whether it still stands."""

import json
import os
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TypeVar

from samebeat.app.alignment.aligning import search_essence
from samebeat.app.core.cache import file_state
from samebeat.app.core.files import atomic, relative_path, sha256
from samebeat.app.drivers.batch.manifest import Group, Row
from samebeat.app.drivers.batch.outcome import GroupOutcome
from samebeat.app.drivers.batch.task import Options
from samebeat.app.model.records import Search
from samebeat.app.storage import codec

Stamp = tuple[int, ...]


@dataclass(frozen=True)
class Input:
    path: str
    """Relative to the output folder, so that a study may be moved."""
    digest: str
    stamp: Stamp
    """Saves hashing a file that nothing has touched. Empty if it is not known."""


@dataclass(frozen=True)
class Receipt:
    group: str
    outcome: GroupOutcome
    request: str = ""
    """A digest of its rows and the options."""
    inputs: tuple[Input, ...] = ()
    project: str = ""
    project_digest: str = ""
    outputs: dict[str, Stamp] = field(default_factory=dict)
    """The export and the report by name, with their size and time of writing."""
    alignment_request: str = ""
    """As `request`, of only what shapes the project."""
    doubts: tuple[str, ...] = ()
    """About how its rows were understood, which the project cannot tell."""
    saved: bool = False
    """A person has saved the project, and the results are made from that."""
    work_digest: str = ""
    """Of the project as the batch made it."""
    mended: bool = False
    """The saved project has other labels, marks or clocks than that."""


@dataclass(frozen=True)
class LastRun:
    """What it takes to renew a group and the tables without the manifest."""

    options: Options
    groups: tuple[str, ...]
    unfinished: tuple[Receipt, ...]
    """Of the groups that failed or are waiting."""


Kept = TypeVar("Kept", Receipt, LastRun)


def read(path: Path, kind: type[Kept]) -> Kept | None:
    try:
        return codec.decode(kind, json.loads(path.read_bytes()))
    except (OSError, ValueError):
        return None


def write(receipt: Receipt | LastRun, path: Path) -> None:
    with atomic(path) as draft:
        draft.write_text(json.dumps(codec.encode(receipt), indent=1))


def stamp(path: Path) -> Stamp:
    """Size and time of writing, then the time of any change, which copying cannot keep."""
    try:
        return file_state(path.stat())
    except OSError:
        return ()


def digest(path: Path) -> str:
    try:
        return sha256(path)
    except OSError:
        return ""


def files_in(path: Path) -> list[Path]:
    """A row's file, or those in the folder that it names."""
    try:
        return sorted(file for file in path.iterdir() if not file.name.startswith("."))
    except (OSError, ValueError):
        return [path]


def request(group: Group, options: Options, folder: Path) -> str:
    """The rows' numbers are left out: other groups may come and go."""
    rows = [
        [relative_path(str(file), folder), *_cells(row)]
        for row in group.rows
        for file in files_in(row.path)
    ]
    return codec.digest(group.name, rows, _changed(options))


def alignment_request(group: Group, options: Options, folder: Path) -> str:
    return request(group, Options(options.search, options.imports), folder)


def _cells(row: Row) -> list[object]:
    """Empty columns that a release did not have are left out, so that its results stand."""
    delays_s = [row.delay_s or None, row.rate_lag_s]
    added = [] if delays_s == [None, None] else delays_s
    return [row.device, row.channel, row.rate_hz, row.site, *added, *filter(None, [row.zone])]


def _changed(options: Options) -> dict[str, object]:
    """What is not as by default, in the form that every release has digested."""
    search = search_essence(options.search)
    rest: dict[str, object] = codec.essence(replace(options, search=Search()))
    return {"search": search, **rest} if search else rest


def confirmed(inputs: Iterable[Input], folder: Path) -> tuple[Input, ...] | None:
    """With their present stamps, or None if the content of one has changed."""
    current = []
    for known in inputs:
        path = Path(os.path.normpath(folder / known.path))
        now = stamp(path)
        if not now or (now != known.stamp and digest(path) != known.digest):
            return None
        current.append(replace(known, stamp=now))
    return tuple(current)
