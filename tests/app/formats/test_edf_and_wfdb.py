"""Headers and channels that bend their format, in simulated files."""

from datetime import UTC, datetime

import edfio
import numpy as np
import pytest

from samebeat.app.core.errors import InputError
from tests.app.formats import samples
from tests.app.formats.samples import COUNTS, one, question, text

TEN = datetime(2024, 3, 5, 10)


def test_a_bdfs_status_gives_its_trigger_codes_and_marks_a_pause(tmp_path):
    status = np.repeat([0, 4, 0, 0x8001, 2, 0], [50, 5, 45, 10, 10, 280]) - 0x700000
    status[:100] += 0x10000  # the first epoch begins
    status[300:350] += 0x10000
    full = {"physical_range": (-(2**23), 2**23 - 1)}
    edfio.Bdf([edfio.BdfSignal(status, 50, label="Status", **full)]).write(tmp_path / "a.bdf")
    content = (tmp_path / "a.bdf").read_bytes()
    (tmp_path / "a.bdf").write_bytes(content.replace(b"-8388608", b"-262144 ", 1))
    recording = one(tmp_path / "a.bdf")
    assert [(e.start_s, e.text) for e in recording.events] == [(1, "4"), (2, "32769"), (2.2, "2")]
    assert recording.channels[0].values.tolist() == (status & 0xFFFF).tolist()
    assert "unknown length: 1, the first at 6.000 s" in recording.warnings[0]


@pytest.mark.parametrize(
    ("about", "when", "start"),
    [
        (b"", b" " * 16, None),
        (b"", bytes(16), None),
        (b"", b"  .  .    .  .  ", None),
        (b"", b"00.00.0000.00.00", None),
        (b"", b"01.01.8500.00.00", None),
        (b"", b"05.03.24        ", None),
        (b"", b" 5: 3:2410: 0: 0", TEN),
        (b"Startdate 05-MAR-2024 X X X", b"        10.00.00", TEN),
        (b"Startdate 05-MAR-2124 X X X", b"05.03.yy10.00.00", TEN.replace(year=2124)),
    ],
)
def test_an_edf_opens_whatever_its_date(about, when, start, tmp_path):
    edfio.Edf([edfio.EdfSignal(COUNTS.astype(float), 50)]).write(path := tmp_path / "a.edf")
    content = path.read_bytes()
    path.write_bytes(content[:88] + about.ljust(80) + when + content[184:])
    assert (one(path).start, len(one(path).channels[0].values)) == (start, 400)


@pytest.mark.parametrize(
    ("when", "start", "is_noted"),
    [
        ("10:00:00 05/03/2024", TEN, False),
        ("10:0:0.25 5/3/2024", TEN.replace(microsecond=250_000), False),
        ("2024-03-05 10:00:00", TEN, False),
        ("2024-03-05T10:00:00", TEN, False),
        ("05-Mar-2024 10:00:00", TEN, False),
        ("10:00:00 03/25/2024", TEN.replace(day=25), False),
        ("24:00:00 04.03.2024", TEN.replace(hour=0), False),
        ("10:00:00 2024", None, False),
        ("0:0:0 0/0/0", None, False),
        ("10:00:00 31/02/2024", None, True),
        ("10:00:00 05/03/24", None, True),
    ],
)
def test_a_wfdb_record_opens_whatever_its_date(when, start, is_noted, tmp_path):
    path = samples.wfdb_record(tmp_path)
    recording = one(text(path, path.read_text().replace("10:00:00 05/03/2024", when)))
    assert recording.channels[0].values.tolist() == COUNTS.tolist()
    assert (recording.start, bool(recording.warnings)) == (start, is_noted)


@pytest.mark.parametrize("links", [True, False])
@pytest.mark.parametrize("folder", ["gone/", "/home/lab/gone/", "..\\gone\\", ""])
@pytest.mark.parametrize("name", ["100", "Müller.v2"])
def test_wfdb_signals_are_found_beside_a_header_that_names_a_stale_folder(
    name, folder, links, tmp_path, monkeypatch
):
    def refuse(*_):
        raise OSError

    if not links:
        monkeypatch.setattr("pathlib.Path.symlink_to", refuse)
    path = samples.wfdb_record(tmp_path, name)
    text(path, *(folder + line for line in path.read_text("utf-8").splitlines()))
    for opened in (path, path.with_suffix(".dat")):
        recording = one(opened)
        assert recording.channels[0].values.tolist() == COUNTS.tolist()
        assert {file.name for file in recording.files} == {f"{name}.hea", f"{name}.dat"}


def test_wfdb_segments_open_under_a_header_with_an_odd_date(tmp_path):
    samples.wfdb_record(tmp_path, "a"), samples.wfdb_record(tmp_path, "b")
    lines = "all/3 1 250 1050 2024-03-05 10:00:00", "a 400", "~ 250", "b 400"
    recording = one(text(tmp_path / "all.hea", *lines))
    assert (recording.start, recording.channels[0].times[400]) == (TEN, 2.6)


def test_wfdb_annotations_open_without_a_header(tmp_path):
    path = samples.wfdb_annotations(tmp_path, [250, 500, 700], list("NVN"), fs=250)
    recording = one(path.rename(tmp_path / "labels.mine"))
    assert (recording.beats.tolist(), "".join(recording.beat_classes)) == ([1, 2, 2.8], "NVN")
    path = samples.wfdb_annotations(tmp_path, [250, 500, 700], list("NVN"))
    assert question(path) == "rate_hz"
    assert one(path, rate_hz=500).beats.tolist() == [0.5, 1, 1.4]


def test_samples_in_a_file_named_ecg_are_not_annotations(tmp_path):
    (tmp_path / "raw.ecg").write_bytes(np.r_[COUNTS, 0].astype("<i2").tobytes())
    with pytest.raises(InputError, match="not in any format"):
        one(tmp_path / "raw.ecg", rate_hz=250)


def test_biopac_starts_when_its_first_segment_was_acquired(data):
    acquired = datetime(2016, 2, 2, 16, 30, 56, 276_000, UTC)  # bioread's earliest marker
    assert one(data / "formats/biopac/nojournal-5.0.1.acq").start == acquired
    assert one(data / "formats/biopac/r42_test.acq").start is None


def test_samples_that_begin_as_gzip_does_are_not_unpacked(tmp_path):
    (tmp_path / "a.hea").write_text("a 1 100 400\na.dat 16 1 16 0 0 0 0 Flow\n")
    (tmp_path / "a.dat").write_bytes(b"\x1f\x8b" + bytes(798))
    assert one(tmp_path / "a.dat").channels[0].values[:2].tolist() == [0x8B1F - 2**16, 0]


def with_onsets(path, onsets_s, record_s):
    """A discontinuous file at 2,048 Hz whose records start at these times, rounded to 1 ms."""
    signal = edfio.EdfSignal(np.sin(np.arange(round(len(onsets_s) * record_s * 2048))), 2048)
    notes = [edfio.EdfAnnotation(0, None, "room for the times")]
    edfio.Edf([signal], data_record_duration=record_s, annotations=notes).write(path)
    content = path.read_bytes()
    records = np.frombuffer(content[768:], np.uint8).reshape(len(onsets_s), -1).copy()
    for record, onset_s in zip(records[:, round(2 * record_s * 2048) :], onsets_s, strict=True):
        record[:] = list(f"+{onset_s:.3f}\x14\x14".encode().ljust(len(record), b"\0"))
    path.write_bytes(content[:768].replace(b"EDF+C", b"EDF+D") + records.tobytes())
    return one(path).channels[0]


@pytest.mark.parametrize("record_s", [1 / 16, 1 / 64])
def test_rounded_starts_of_records_make_no_gaps(tmp_path, record_s):
    onsets_s = np.r_[0:64, 128:192] * record_s
    channel = with_onsets(tmp_path / "a.edf", onsets_s, record_s)
    expected_s = (onsets_s[:, None] + np.arange(0, record_s, 1 / 2048)).ravel()
    np.testing.assert_allclose(channel.times, expected_s, rtol=0, atol=1e-9)


@pytest.mark.parametrize(("record_s", "step_s"), [(1, 1.0002), (1 / 16, 0.0627)])
def test_starts_of_records_that_drift_are_followed(tmp_path, record_s, step_s):
    onsets_s = np.arange(32) * step_s
    channel = with_onsets(tmp_path / "a.edf", onsets_s, record_s)
    firsts_s = channel.times[:: round(2048 * record_s)]
    np.testing.assert_allclose(firsts_s, onsets_s, rtol=0, atol=6e-4)
