"""Long recordings: what is read of them, when, and how much of it is held."""

import json
import os
import time
import tracemalloc
from dataclasses import replace

import edfio
import numpy as np
import pytest

from samebeat.__main__ import main
from samebeat.app import formats
from samebeat.app.alignment.methods.heartbeats import HEARTBEATS
from samebeat.app.annotation.detection import EvenSignal
from samebeat.app.core import cache
from samebeat.app.core.errors import SourceLost
from samebeat.app.core.zones import zone_name
from samebeat.app.drivers import workflow
from samebeat.app.export.writing import ExportOptions, write
from samebeat.app.formats import ImportOptions
from samebeat.app.formats.source import SourceFile
from samebeat.app.formats.stored import FileBytes
from samebeat.app.model import traces
from samebeat.app.model.changes import Put
from samebeat.app.model.recording import Channel
from samebeat.app.storage import sources
from samebeat.dsp import parallel
from samebeat.dsp.filters import Filter
from samebeat.dsp.simulate import heart
from tests.app.formats import samples

BAND = Filter(highpass_hz=1.0)


def edf(path, duration_s=600, start_s=0, height=1.0):
    beats_s = heart.heartbeats(duration_s + 30, np.random.default_rng(0))
    values = height * heart.ecg(beats_s, start_s + np.arange(128 * duration_s) / 128)
    signal = edfio.EdfSignal(values, 128, label="ECG", physical_range=(-3, 3))
    edfio.Edf([signal], annotations=[edfio.EdfAnnotation(80, None, "Lights off")]).write(path)
    return path


@pytest.fixture
def all_large(monkeypatch):
    monkeypatch.setattr(cache, "SMALLEST_FILE_BYTES", 0)
    monkeypatch.setattr(cache, "_TICK_NS", 0)
    monkeypatch.setattr(cache, "_COARSE_TICK_NS", 0)


@pytest.fixture
def bytes_read(monkeypatch):
    counts, fill = [], FileBytes._fill

    def counted(self, file, first, target):
        counts.append(len(target))
        fill(self, file, first, target)

    monkeypatch.setattr(FileBytes, "_fill", counted)
    return counts


def opened(path):
    loaded = sources.load([path])
    (recording,) = loaded.recordings
    pyramids = [traces.build_pyramid(recording.channels[0], band) for band in (traces.RAW, BAND)]
    return loaded.source.digests, recording.events, [p.levels[-1][1].tolist() for p in pyramids]


def test_an_unchanged_file_is_not_scanned_again(tmp_path, all_large, bytes_read, monkeypatch):
    path = edf(tmp_path / "a.edf")
    first = opened(path)
    assert sum(bytes_read) > 3 * 2 * 128 * 600
    bytes_read.clear()
    monkeypatch.setattr(sources, "sha256", None)
    assert opened(path) == first
    assert sum(bytes_read) < 0.1 * path.stat().st_size


def test_each_column_of_a_table_has_its_overview_kept(tmp_path, all_large, monkeypatch):
    path = tmp_path / "a.csv"
    path.write_text("a,b\n" + "1.5,2\n1.25,7\n" * 50)

    def highs():
        (recording,) = sources.load([path], ImportOptions(rate_hz=50)).recordings
        return [traces.build_pyramid(c, traces.RAW).levels[0][1][0] for c in recording.channels]

    assert highs() == [1.5, 7]
    path.write_text("a,b\n" + "1.5,2\n1.25,8\n" * 50)
    assert highs() == [1.5, 8]
    monkeypatch.setattr(traces, "finest", None)
    assert highs() == [1.5, 8]


def test_nothing_is_taken_from_the_cache_for_a_file_that_changed(tmp_path, all_large):
    path = edf(tmp_path / "a.edf")
    before, first = path.stat(), opened(path)
    edf(path, height=2)
    if os.name != "nt":
        os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    digests, _, highs = opened(path)
    assert digests != first[0]
    np.testing.assert_allclose(highs, 2 * np.array(first[2]), atol=1e-3)


def test_beats_are_timed_for_aligning_once_until_they_change(tmp_path, all_large, bytes_read):
    project = workflow.open_files([edf(tmp_path / "a.edf", 100)], ImportOptions())
    workflow.detect(project)
    (device,) = project.devices
    first_s = HEARTBEATS.beats(project, device).times_s
    project.recordings |= {s.id: sources.reload(s)[0].recordings for s in project.sources.values()}
    project.memo.clear()
    bytes_read.clear()
    np.testing.assert_array_equal(HEARTBEATS.beats(project, device).times_s, first_s)
    assert not bytes_read
    labels = project.beat_set_of(device)
    project.apply([Put(replace(labels, labels=labels.labels.within(0, 50)))])
    assert HEARTBEATS.beats(project, device).times_s[-1] < 50.1


def test_small_and_fresh_files_are_not_cached(tmp_path, monkeypatch):
    path = edf(tmp_path / "a.edf", 100)
    status = path.stat()
    monkeypatch.setattr(time, "time_ns", lambda: status.st_ctime_ns + 10**10)
    assert not cache.file_key(path, status)
    monkeypatch.setattr(cache, "SMALLEST_FILE_BYTES", 0)
    assert cache.file_key(path, status)
    monkeypatch.setattr(time, "time_ns", lambda: status.st_ctime_ns + 10**6)
    assert not cache.file_key(path, status)


def test_the_cache_drops_what_was_used_longest_ago(monkeypatch):
    monkeypatch.setattr(cache, "MAX_BYTES", 30_000)
    computed = []
    for key in "abcadac":
        cache.remembered(key, "ones", lambda key=key: computed.append(key) or [np.ones(1000)])
        for entry in cache.folder().iterdir():
            os.utime(entry, (0, entry.stat().st_mtime - 10))
    assert computed == list("abcd")
    assert sum(entry.stat().st_size for entry in cache.folder().iterdir()) <= 30_000


def test_a_damaged_or_unwritable_cache_changes_no_result(rng, tmp_path, monkeypatch):
    def ask():
        assert cache.remembered("a", "range", lambda: [np.arange(9)])[0].tolist() == list(range(9))

    ask()
    (entry,) = cache.folder().iterdir()
    whole = entry.read_bytes()
    for at in range(0, len(whole), 5):
        for content in (whole[:at], whole[:at] + bytes([whole[at] ^ 0x55]) + whole[at + 1 :]):
            entry.write_bytes(content)
            ask()
    monkeypatch.setenv("SAMEBEAT_HOME", str(entry))  # a file, so no folder can be made
    ask()


def test_info_reads_no_samples_for_its_table(tmp_path, bytes_read, capsys):
    path = tmp_path / "a.edf"
    edfio.Edf([edfio.EdfSignal(np.arange(128_000.0), 128, label="ECG")]).write(path)
    assert main(["info", str(path)]) == 0
    assert "128,000" in capsys.readouterr().out
    assert sum(bytes_read) < 0.1 * path.stat().st_size


def test_the_whole_job_takes_no_channel_as_one_array(tmp_path, monkeypatch):
    paths = [edf(tmp_path / "a.edf", 120), edf(tmp_path / "b.edf", 120, start_s=7)]
    for owner in (Channel, EvenSignal):
        monkeypatch.setattr(owner, "values", property(lambda _: pytest.fail("it asked for all")))
    outputs = ["-o", str(tmp_path / "out.h5"), "--grid", "50", "--report", str(tmp_path / "r.html")]
    assert main(["align", *map(str, paths), *outputs]) == 0


def test_an_export_holds_less_than_a_byte_for_each_further_sample(tmp_path):
    peaks, counts = [], (2**20, 2**21)
    for count in counts:
        signal = edfio.EdfSignal(np.arange(count) % 100.0, 256, label="Flow")
        edfio.Edf([signal]).write(tmp_path / "a.edf")
        tracemalloc.start()
        try:
            project = workflow.open_files([tmp_path / "a.edf"], ImportOptions())
            tracemalloc.reset_peak()  # hashing takes the same block whatever the size
            with parallel.using(1):  # or the peak depends on how the threads happen to overlap
                write(project, tmp_path / "out.h5", ExportOptions())
            peaks.append(tracemalloc.get_traced_memory()[1])
        finally:
            tracemalloc.stop()
    assert peaks[1] - peaks[0] < counts[1] - counts[0]


def test_a_file_that_vanishes_stops_detection_and_export_with_its_name(tmp_path):
    project = workflow.open_files([edf(tmp_path / "a.edf", 100)], ImportOptions())
    (tmp_path / "a.edf").unlink()
    with pytest.raises(SourceLost, match=r"a\.edf: it can no longer be read"):
        workflow.detect(project)
    for name in ("out.h5", "out.csv", "out.edf", "out.parquet"):
        with pytest.raises(SourceLost, match=r"a\.edf"):
            write(project, tmp_path / name, ExportOptions(grid_hz=50))
    assert not list(tmp_path.iterdir())


def described(recording):
    """Everything in it, in a form that compares."""
    channels = [
        (c.name, c.kind, c.unit, c.rate, c.samples.dtype, c.values.tobytes(), c.times.tobytes())
        for c in recording.channels
    ]
    with np.printoptions(threshold=10**6, precision=17):
        return channels, repr(recording), recording.start and zone_name(recording.start)


def zoned(folder):
    stamps = (f"2024-03-05 10:00:{n / 50:06.3f} [Europe/Berlin]" for n in range(400))
    rows = (f"{at},{n % 7 / 1000 or ''},{'rest' * (n > 99)}" for n, at in enumerate(stamps))
    return samples.text(folder / "zoned.csv", "time,ecg,task", *rows)


def classed(folder):
    rows = (f"{0.8 * n + n % 3 / 50},{'NNV'[n % 3]}" for n in range(40))
    return samples.text(folder / "beats.csv", "beat time [s],class", *rows)


@pytest.mark.parametrize(
    "write", [zoned, classed, samples.emotibit, samples.labchart, samples.polar]
)
def test_a_table_is_parsed_once_for_a_project(write, tmp_path, all_large, monkeypatch):
    path = write(tmp_path)
    plain = sources.load([path])
    sources.reload(plain.source)
    monkeypatch.setattr(SourceFile, "text_blocks", None)
    again, changed = sources.reload(plain.source)
    assert list(map(described, again.recordings)) == list(map(described, plain.recordings))
    assert not changed


def test_a_table_is_parsed_again_if_anything_differs(tmp_path, all_large, monkeypatch):
    path, parsed, blocks = tmp_path / "a.csv", [], SourceFile.text_blocks
    monkeypatch.setattr(SourceFile, "text_blocks", lambda *a: parsed.append(1) or blocks(*a))

    def read(rate_hz=50):
        (recording,) = formats.read([path], ImportOptions(rate_hz=rate_hz), cached=True)
        return recording.channels[0].values.max(), recording.channels[0].rate, len(parsed)

    path.write_text("a\n" + "2\n7\n" * 50)
    assert [read(), read(), read(60)] == [(7, 50, 1), (7, 50, 1), (7, 60, 2)]
    path.write_text("a\n" + "2\n8\n" * 60)
    assert read() == (8, 50, 3)
    for entry in cache.folder().iterdir():
        entry.write_bytes(entry.read_bytes().replace(b"\2\0\x08\0", b"\2\0\x09\0"))
    assert [read(), read()] == [(8, 50, 4), (8, 50, 4)]
    monkeypatch.setattr(cache, "_release", lambda: "another")
    assert read() == (8, 50, 5)


def test_a_table_is_not_kept_for_one_run_nor_apart_from_its_sidecar(tmp_path, all_large):
    formats.read([zoned(tmp_path)])
    assert not cache.folder().exists()
    path = samples.text(tmp_path / "sub-01_physio.tsv", *map(str, samples.COUNTS))
    for rate_hz in (50, 125):
        facts = {"SamplingFrequency": rate_hz, "Columns": ["cardiac"]}
        path.with_suffix(".json").write_text(json.dumps(facts))
        assert formats.read([path], cached=True)[0].channels[0].rate == rate_hz
