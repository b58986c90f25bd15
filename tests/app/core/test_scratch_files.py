import errno
import gc
import io
import tempfile

import numpy as np
import pytest

from samebeat.app.core.scratch_files import scratch_on_disk
from samebeat.dsp import scratch
from samebeat.dsp.lazy import LazySamples
from samebeat.dsp.progress import Cancelled


@pytest.fixture
def files(monkeypatch):
    opened, temporary = [], tempfile.TemporaryFile
    monkeypatch.setattr(scratch, "MOST_HELD_BYTES", 800)
    monkeypatch.setattr(
        tempfile, "TemporaryFile", lambda **how: opened.append(temporary(**how)) or opened[-1]
    )
    with scratch_on_disk():
        yield opened


def test_only_a_long_result_lies_in_a_file_which_goes_with_it(files):
    short, long = (scratch.kept(np.arange, count, np.complex64, 7) for count in (100, 101))
    assert short.tolist() == list(range(100))
    assert isinstance(long, LazySamples)
    assert long[95:].tolist() == list(range(95, 101))
    assert [file.closed for file in files] == [False]
    del long
    assert files[0].closed


def test_cancelled_work_leaves_no_file(files):
    def progress(fraction):
        if fraction > 0.5:
            raise Cancelled

    with pytest.raises(Cancelled):
        scratch.kept(np.arange, 1000, float, 100, progress)
    gc.collect()
    assert files[0].closed


@pytest.mark.parametrize("room_bytes", [0, 4000, 7999])
def test_a_full_disk_changes_no_result(files, monkeypatch, room_bytes):
    class Small(io.BytesIO):
        def write(self, data):
            if self.tell() == room_bytes:
                raise OSError(errno.ENOSPC, "No space left on device")
            return super().write(bytes(data)[: room_bytes - self.tell()])

    monkeypatch.setattr(tempfile, "TemporaryFile", lambda **_: Small())
    assert scratch.kept(np.arange, 1000, float, 100)[:].tolist() == list(range(1000))
