"""Real files, against what their makers and other libraries say of them."""

import json
from datetime import datetime

import numpy as np
import pytest

from samebeat.app import formats
from samebeat.app.core.errors import InputError
from samebeat.app.formats.source import CUT_SHORT
from tests.app.formats.samples import one


def test_starts_gaps_and_measured_rates_are_as_documented(data):
    checked = 0
    for name, expected in json.loads((data / "formats/expected.json").read_text()).items():
        if not expected["channels"] or expected["format"] in ("xdf", "wfdb", "mat-v5"):
            continue
        recording = formats.read([data / "formats" / name])[0]
        channel, stated = recording.channels[0], expected["channels"][0]
        if expected["start"]:
            start = datetime.fromisoformat(expected["start"])
            found = recording.start if start.tzinfo else recording.start.replace(tzinfo=None)
            assert abs(found - start).total_seconds() < 1e-3, name
        lengths_s = [gap["length_s"] for gap in expected["gaps"] or () if gap["length_s"]]
        if expected["gaps"] is not None:
            found_s = np.diff(channel.timebase.gaps_s).ravel() - 1 / channel.timebase.rate_hz
            assert found_s == pytest.approx(lengths_s, abs=1e-3), name
        if stated.get("measured_rate_hz") and stated["rate_hz"] and "emotibit" not in name:
            assert channel.timebase.rate_hz == pytest.approx(stated["measured_rate_hz"], 3e-4), name
        checked += 1
    assert checked > 40


@pytest.mark.parametrize("name", ["r42_test", "nojournal-5.0.1", "physio-5.0.1-c", "iso_8859_1"])
def test_biopac_agrees_with_bioread_also_when_cut_short(name, data, tmp_path):
    import bioread

    path = data / f"formats/biopac/{name}.acq"
    signals = bioread.read_file(str(path)).channels
    for channel, signal in zip(one(path).channels, signals, strict=True):
        assert np.array_equal(channel.values, signal.data)
        assert channel.times[-1] == pytest.approx(
            (len(signal.data) - 1) / signal.samples_per_second
        )
    if name in ("r42_test", "nojournal-5.0.1"):
        (tmp_path / "cut.acq").write_bytes(path.read_bytes()[: path.stat().st_size * 2 // 3])
        recording = one(tmp_path / "cut.acq")
        assert CUT_SHORT in recording.warnings
        for channel, signal in zip(recording.channels, signals, strict=True):
            assert len(channel.values) > len(signal.data) / 3
            assert np.array_equal(channel.values, signal.data[: len(channel.values)])


@pytest.mark.parametrize("name", ["r42_test", "nojournal-5.0.1"])
def test_damaged_biopac_headers_are_not_parsed_on_and_on(name, data, tmp_path, monkeypatch):
    from bioread.headers import Header
    from bioread.reader import Reader

    path, damaged = data / f"formats/biopac/{name}.acq", tmp_path / "damaged.acq"
    content, whole, parsed = path.read_bytes(), Reader.read_headers(path), []
    unpack = Header.unpack_from_bytes
    monkeypatch.setattr(Header, "unpack_from_bytes", lambda *a: parsed.append(unpack(*a)))
    damaged.write_bytes(content[: whole.data_start_offset - 4] + bytes(50_000))
    with pytest.raises(InputError, match="header is damaged"):
        one(damaged)
    marker_count = whole.data_start_offset + whole.data_length + 4
    damaged.write_bytes(content[:marker_count] + b"\x10\0\0\x10" + bytes(50_000))
    recording = one(damaged)
    assert recording.warnings == ("The markers are damaged or cut off, and were not read.",)
    assert len(recording.channels[0].values) == whole.datafile.channels[0].point_count
    assert len(parsed) < 50


@pytest.mark.filterwarnings("ignore:The inplace keyword")
@pytest.mark.parametrize(
    "name", ["mitdb/207", "formats/wfdb/03700181", "formats/wfdb/mixedsignals"]
)
def test_wfdb_in_blocks_agrees_with_the_package_at_once(name, data, monkeypatch):
    monkeypatch.setattr("samebeat.app.formats.readers.wfdb_record._BLOCK_SAMPLES", 50_000)
    recording = one(data / f"{name}.hea")
    import wfdb

    signals = wfdb.rdrecord(data / name, smooth_frames=False).e_p_signal
    for channel, signal in zip(recording.channels, signals, strict=True):
        np.testing.assert_array_equal(channel.values, signal)
    if recording.beats is not None:
        labels = wfdb.rdann(str(data / name), "atr")
        beats = labels.sample[np.isin(labels.symbol, list("NLRBAaJSVrFejnE/fQ?"))]
        assert np.array_equal(recording.beats, beats / 360)


def test_bursts_give_the_straps_true_rates(data):
    recordings = formats.read([data / "formats/xdf-biobabel/five_ecgs.xdf"])
    rates_hz = [recording.channels[0].timebase.rate_hz for recording in recordings]
    assert (round(min(rates_hz), 2), round(max(rates_hz), 2)) == (129.83, 130.17)


def test_rounded_stamps_give_row_over_rate(data):
    channel = one(data / "bidmc/bidmc_01_Signals.csv.gz").channels[0]
    assert channel.times == pytest.approx(np.arange(60_001) / 125, abs=1e-4)


def test_a_watchs_shuffled_rows_are_smoother_once_sorted(data):
    path = data / "cogwear/p0_baseline/samsung_bvp.csv.gz"
    saved = np.loadtxt(path, delimiter=",", skiprows=1)[:, 0]
    read = one(path).channels[0].values
    assert sorted(read) == sorted(saved)
    assert np.abs(np.diff(read, 2)).mean() < 0.7 * np.abs(np.diff(saved, 2)).mean()
