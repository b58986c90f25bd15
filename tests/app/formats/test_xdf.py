"""Simulated XDF files, whose true times are known."""

import logging
import struct
import threading
from datetime import UTC, datetime

import numpy as np
import pytest
import pyxdf

from samebeat.app import formats
from samebeat.app.formats.library_logs import captured_log
from samebeat.app.formats.xdf_clocks import on_recorder_clock
from samebeat.app.model.recording import Event
from tests.app.formats.samples import COUNTS, UNIX_S, one, xdf_chunk, xdf_stream

TIMES_S, PROBES_S = np.arange(6000) / 50, np.arange(0.0, 120, 5)


def written(folder, *chunks, opened=""):
    header = xdf_chunk(1, f"<info><datetime>{opened}</datetime></info>".encode())
    (folder / "lab.xdf").write_bytes(b"".join([b"XDF:", header, *chunks]))
    return folder / "lab.xdf"


def offsets(times_s, offsets_s):
    pairs = zip(times_s, offsets_s, strict=True)
    return b"".join(xdf_chunk(4, struct.pack("<Idd", 1, *pair)) for pair in pairs)


def sender_s(true_s, resets):
    """A clock that is 40 ppm fast, and is set back by so much at each moment."""
    return 5000 + 1.00004 * true_s - sum(by_s * (true_s >= at_s) for at_s, by_s in resets.items())


def synchronised(true_s, resets, rate_hz, noise_s, probes_s=PROBES_S):
    measured_s = sender_s(probes_s, resets)
    offsets_s = probes_s - measured_s + noise_s
    return on_recorder_clock(sender_s(true_s, resets), rate_hz, measured_s, offsets_s)


@pytest.mark.parametrize(
    "resets",
    [
        {},
        {41.3: 0.6},
        {43.9: -0.6},
        {61: 0.01},
        {2: 0.5},
        {113: 3},
        {31: 4000, 84: 0.2},
        {50: -9e5},
    ],
)
def test_a_reset_of_any_size_is_undone_at_its_very_sample(resets, rng):
    times_s, found = synchronised(TIMES_S, resets, 50, rng.normal(0, 1e-4, len(PROBES_S)))
    assert times_s == pytest.approx(TIMES_S, abs=1e-3)
    assert found.tolist() == np.searchsorted(TIMES_S, list(resets)).tolist()


def test_a_restart_keeps_its_pause_and_markers_follow_it():
    true_s, probes_s = (t[(t < 40) | (t > 80)] for t in (TIMES_S, PROBES_S))
    assert synchronised(true_s, {60: 70}, 50, 0, probes_s)[0] == pytest.approx(true_s, abs=1e-3)
    marks_s = np.array([3.0, 38, 86, 110])
    assert synchronised(marks_s, {60: 70}, 0, 0, probes_s)[0] == pytest.approx(marks_s, abs=1e-3)


def test_stray_offsets_are_no_resets(rng):
    noise_s = rng.normal(0, 1e-4, len(PROBES_S))
    noise_s[[0, 9, 10, 17, 23]] += 0.03, 0.2, 0.4, -0.05, 0.02
    times_s, found = synchronised(TIMES_S, {}, 50, noise_s)
    assert not len(found)
    assert times_s == pytest.approx(TIMES_S, abs=5e-4)


def test_half_a_minute_of_a_busy_network_is_no_reset(rng):
    noise_s = rng.normal(0, 1e-4, len(PROBES_S)) + 0.02 * (np.abs(PROBES_S - 60) <= 15)
    times_s, found = synchronised(TIMES_S, {}, 50, noise_s)
    assert not len(found)
    assert times_s == pytest.approx(TIMES_S, abs=5e-4)


def test_a_small_reset_is_reported_and_a_released_project_keeps_its_times(tmp_path):
    stamps_s, measured_s = (sender_s(t, {41.3: 0.6}) for t in (TIMES_S, PROBES_S))
    stream = xdf_stream(1, "Strap", "ECG", 50, stamps_s, np.resize(COUNTS, 6000))
    path = written(tmp_path, stream, offsets(measured_s, PROBES_S - measured_s))
    assert one(path).channels[0].times == pytest.approx(TIMES_S, abs=1e-4)
    assert "Resets of the sender's clock" in one(path).warnings[0]
    released = one(path, reader_version=1)
    assert np.abs(released.channels[0].times - TIMES_S).max() > 0.1
    assert "not undone" in released.warnings[0]


def test_real_resets_give_the_times_of_pyxdf(data):
    path = data / "formats/xdf/clock_resets.xdf"
    raw = pyxdf.load_xdf(path, synchronize_clocks=False, dejitter_timestamps=False)[0]
    for own, theirs in zip(raw, pyxdf.load_xdf(path, dejitter_timestamps=False)[0], strict=True):
        measured = np.array(own["clock_times"]), np.array(own["clock_values"])
        rate_hz = float(own["info"]["nominal_srate"][0])
        times_s, resets = on_recorder_clock(own["time_stamps"], rate_hz, *measured)
        assert len(resets) == 1
        assert times_s == pytest.approx(theirs["time_stamps"], abs=1e-4)


STRAP = xdf_stream(1, "Strap", "ECG", 50, 900 + TIMES_S[:400], COUNTS)
LINE = np.repeat([0, 7, 0, 12], [50, 10, 140, 200])


@pytest.mark.parametrize(
    ("name", "sort", "rate_hz", "stamps_s", "codes"),
    [
        ("Task", "markers", 0, [901, 904], [7, 12]),
        ("PsychoPy_Triggers", "int", 0, [901, 904], [7, 12]),
        ("Task", "Events", 100, [901, 904], [7, 12]),
        ("Port", "Trigger", 50, 900 + TIMES_S[:400], LINE),
    ],
)
def test_numbered_markers_are_events(name, sort, rate_hz, stamps_s, codes, tmp_path):
    path = written(tmp_path, STRAP, xdf_stream(2, name, sort, rate_hz, stamps_s, codes))
    assert one(path).events == (Event(1, 1, "7"), Event(4, 4, "12"))
    assert len(formats.read([path], formats.ImportOptions(reader_version=1))) == 2


def test_an_irregular_heart_rate_is_no_marker(tmp_path):
    rates = xdf_stream(2, "Watch events", "HR", 0, [901, 904, 905], [61, 64, 66])
    assert formats.read([written(tmp_path, STRAP, rates)])[1].channels[0].kind == "heart_rate"


def test_the_start_keeps_its_zone_and_counts_the_wait_for_the_first_sample(tmp_path):
    opened = "2024-03-05T10:00:00-0400"
    assert one(written(tmp_path, STRAP)).start is None
    assert str(one(written(tmp_path, STRAP, opened=opened)).start) == "2024-03-05 10:00:00-04:00"
    waited = written(tmp_path, STRAP, offsets([870, 875], [0, 0]), opened=opened)
    assert str(one(waited).start) == "2024-03-05 10:00:30-04:00"
    in_unix_time = xdf_stream(1, "Strap", "ECG", 50, UNIX_S + TIMES_S[:400], COUNTS)
    assert one(written(tmp_path, in_unix_time)).start == datetime.fromtimestamp(UNIX_S, UTC)


def test_a_released_project_keeps_the_times_of_a_stray_packet(tmp_path):
    stamps_s = 900 + TIMES_S[:400] + 3 * (np.abs(np.arange(400) - 200) < 10)
    path = written(tmp_path, xdf_stream(1, "Strap", "ECG", 50, stamps_s, COUNTS))
    assert one(path).channels[0].times == pytest.approx(TIMES_S[:400])
    assert "Stray stamps are kept" in one(path, reader_version=1).warnings[0]


def test_files_that_are_read_at_once_keep_their_own_errors():
    logger, is_first_done, caught = logging.getLogger("pyxdf"), threading.Event(), []

    def read_whole_file():
        with captured_log("pyxdf") as errors:
            is_first_done.wait()
        caught.extend(errors)

    handlers, other = logger.handlers, threading.Thread(target=read_whole_file)
    with captured_log("pyxdf") as own:
        other.start()
        other.join(0.05)
        logger.error("damaged")
    is_first_done.set()
    other.join()
    assert (len(own), caught, logger.handlers) == (1, [], handlers)
