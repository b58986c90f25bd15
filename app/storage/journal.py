"""Every edit goes to disk as it is made, so that a crash loses nothing.

A journal is JSON lines: the project as it was opened, then each edit, and a line for each save.
Its owner holds a lock that the system releases when the process dies.
"""

import json
import secrets
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

from samebeat.app.core.errors import InputError
from samebeat.app.core.files import cause_of, home
from samebeat.app.model.changes import Change, Drop, Edit, Put, Splice
from samebeat.app.model.records import table_of
from samebeat.app.model.view import View
from samebeat.app.storage import codec, migrations, project_file, soundness
from samebeat.app.storage.project_file import Stored

if TYPE_CHECKING:
    from filelock import BaseFileLock

_WORK, _SAVED = b'{"work"', b'{"saved"'


def _folder() -> Path:
    return home() / "journals"


def _lock(path: Path) -> "BaseFileLock":
    from filelock import FileLock  # only now, for a quicker start

    lock = FileLock(path.with_suffix(".lock"), blocking=False, thread_local=False)
    lock.acquire()
    return lock


def _remove(path: Path, lock: "BaseFileLock") -> None:
    with suppress(OSError):
        path.unlink(missing_ok=True)
    lock.release()
    with suppress(OSError):
        Path(lock.lock_file).unlink()


class Journal:
    """Raises OSError when it cannot write."""

    def __init__(self, stored: Stored) -> None:
        _folder().mkdir(parents=True, exist_ok=True)
        self._path = _folder() / f"{secrets.token_hex(8)}.jsonl"
        self._lock = _lock(self._path)
        try:
            self._append({"project": project_file.to_json(stored.project, stored.view)})
            self.saved(stored.path, stored.digest)
        except OSError:
            self.discard()
            raise

    def record(self, edit: Edit, is_work: bool, view: View, name: str) -> None:
        changes = [_encoded(change) for change in edit.changes]
        self._append(
            {"work" if is_work else "routine": changes, "view": codec.encode(view), "name": name}
        )

    def saved(self, path: Path | None, digest: str) -> None:
        self._append({"saved": path and str(path), "digest": digest})

    def discard(self) -> None:
        _remove(self._path, self._lock)

    def _append(self, entry: dict[str, Any]) -> None:
        # Once closed the line is the system's, and outlives this process however it ends.
        with self._path.open("ab") as file:
            file.write(json.dumps(entry).encode() + b"\n")


@dataclass(frozen=True)
class Orphan:
    """Unsaved work of a process that is gone. Holding it keeps other windows from offering it."""

    path: Path
    when: datetime
    name: str
    lock: "BaseFileLock"

    def replay(self) -> Stored:
        try:
            lines = _whole_lines(self.path)
            opened = json.loads(lines[0])["project"]
            stored = Stored(*project_file.from_json(opened, self.path))
            for entry in map(json.loads, lines[1:]):
                if "saved" in entry:
                    path = Path(entry["saved"]) if entry["saved"] else None
                    stored = replace(stored, path=path, digest=entry["digest"])
                else:
                    changes = entry.get("work", entry.get("routine"))
                    stored.project.apply(_decoded(c, opened["format_version"]) for c in changes)
                    stored = replace(stored, view=codec.decode(View, entry["view"]))
            soundness.check(stored.project)
        except InputError:
            raise
        except OSError as error:
            raise InputError(self.path, cause_of(error)) from error
        except project_file.DAMAGE as error:
            raise InputError(self.path, f"the journal is damaged: {error}") from error
        return stored

    def leave(self) -> None:
        self.lock.release()

    def discard(self) -> None:
        _remove(self.path, self.lock)


def latest_orphan() -> Orphan | None:
    """Journals that hold nothing unsaved are cleared away on the way."""
    with suppress(OSError):
        for path in sorted(_folder().glob("*.jsonl"), key=lambda path: -path.stat().st_mtime):
            with suppress(OSError):  # filelock's Timeout is one: the owner is alive
                lock, unsaved = _lock(path), b""
                for line in _whole_lines(path):
                    if line.startswith((_SAVED, _WORK)):
                        unsaved = line if line.startswith(_WORK) else b""
                if unsaved:
                    when = datetime.fromtimestamp(path.stat().st_mtime)
                    return Orphan(path, when, _name_in(unsaved), lock)
                _remove(path, lock)
    return None


def _name_in(line: bytes) -> str:
    try:
        return str(json.loads(line)["name"])
    except project_file.DAMAGE:  # replaying will say what is wrong
        return "a project"


def _whole_lines(path: Path) -> list[bytes]:
    return path.read_bytes().split(b"\n")[:-1]


def _encoded(change: Change) -> list[Any]:
    if isinstance(change, Splice):
        return ["splice", "", codec.encode(change)]
    verb = "put" if isinstance(change, Put) else "drop"
    return [verb, table_of(change.record), codec.encode(change.record)]


def _decoded(item: list[Any], version: int) -> Change:
    verb, table, data = item
    if verb == "splice":
        return codec.decode(Splice, migrations.upgraded(verb, data, version))
    record = project_file.decoded(table, data, version)
    return Put(record) if verb == "put" else Drop(record)
