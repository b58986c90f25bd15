import os
import subprocess
import sys
import time
from contextlib import nullcontext
from pathlib import Path
from types import SimpleNamespace

import pytest

from samebeat import InputError
from samebeat.app.core import drafts
from samebeat.app.core.files import atomic, check_target

KILLED = """
import os, sys, pathlib
from samebeat.app.core.files import atomic
with atomic(pathlib.Path(sys.argv[1])) as draft:
    draft.write_text("half")
    os._exit(9)
"""


def save(path):
    with atomic(path) as draft:
        draft.write_text("whole")


def age(path, seconds):
    os.utime(path, (time.time() - seconds,) * 2)


def test_the_draft_of_a_killed_run_is_cleared_by_the_next_write_to_its_folder(tmp_path):
    subprocess.run([sys.executable, "-c", KILLED, tmp_path / "first.h5"])
    (left,) = tmp_path.iterdir()
    age(left, 120)
    save(tmp_path / "second.csv")
    assert [path.name for path in tmp_path.iterdir()] == ["second.csv"]


def test_the_draft_of_a_run_that_is_still_writing_is_left_alone(tmp_path):
    with atomic(path := tmp_path / "out.h5") as draft:
        draft.write_text("slow")
        save(path)
    assert path.read_text() == "slow"


def test_drafts_of_unknown_writers_go_after_a_day_and_other_files_never(tmp_path, monkeypatch):
    path = tmp_path / "out.h5"
    with monkeypatch.context() as patch:
        patch.setattr("socket.gethostname", lambda: "another")
        patch.setattr("os.getpid", lambda: 99_999_999)
        unknown = {drafts.beside(path), tmp_path / ".out.h5.0123abcd.part"}
    others = {tmp_path / ".film.mkv.0123abcd.part", tmp_path / "out.h5.part"}
    for idle_s, left in ((3600, unknown | others), (2 * 86_400, others)):
        for file in unknown | others:
            file.touch()
            age(file, idle_s)
        save(path)
        assert set(tmp_path.iterdir()) == {path, *left}


def test_the_longest_name_can_be_written_and_a_longer_one_is_explained(tmp_path):
    save(tmp_path / ("心" * 84 + ".h5"))
    with pytest.raises(InputError, match="cannot be written"):
        check_target(tmp_path / ("x" * 300), [])


def test_checking_a_target_tries_its_folder_and_leaves_nothing(tmp_path, monkeypatch):
    def denied(path):
        raise PermissionError(13, "Permission denied", str(path))

    check_target(tmp_path / "out.h5", [])
    assert not list(tmp_path.iterdir())
    monkeypatch.setattr(Path, "touch", denied)  # no folder is closed to the superuser
    with pytest.raises(InputError, match=r"out\.h5: cannot be written: permission denied"):
        check_target(tmp_path / "out.h5", [])


@pytest.fixture
def open_on_windows(monkeypatch):
    """A mock of Windows for the drafts. The files in the set given are held open."""
    held, unlink, scandir = set(), Path.unlink, os.scandir

    def refuse_if_open(path, **options):
        if path in held:
            raise PermissionError(13, "The file is being used by another process", str(path))
        unlink(path, **options)

    class Listed(str):
        """A folder's listing is not renewed while a file is written."""

        name = property(os.path.basename)

        def stat(self):
            return SimpleNamespace(st_mtime=0)

    def listing(folder):
        with scandir(folder) as entries:
            return nullcontext([Listed(entry.path) for entry in entries])

    def kill(*_):
        pytest.fail("on Windows, signal 0 is Ctrl+C")

    monkeypatch.setattr(drafts, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr(
        drafts, "os", SimpleNamespace(**vars(os) | {"scandir": listing, "kill": kill})
    )
    monkeypatch.setattr(Path, "unlink", refuse_if_open)
    return held


def test_on_windows_a_draft_goes_once_it_is_closed_and_idle(tmp_path, open_on_windows):
    killed, stalled, busy = (drafts.beside(tmp_path / name) for name in "abc")
    for draft, idle_s in ((killed, 120), (stalled, 120), (busy, 5)):
        draft.touch()
        age(draft, idle_s)
    open_on_windows.add(stalled)
    save(tmp_path / "out.h5")
    assert set(tmp_path.iterdir()) == {tmp_path / "out.h5", stalled, busy}
