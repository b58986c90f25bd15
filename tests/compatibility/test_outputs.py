"""The names in what the commands print and write. They may grow, but nothing leaves them."""

import csv
import json
from pathlib import Path

import h5py
import numpy as np
import pyarrow.parquet
import pytest

import samebeat
from samebeat.__main__ import main

FOLDER = Path(__file__).with_name("version-1")
SIGN_OFF = "sign_off signed_by signed_at sign_off_note"
# The members and the attributes of each group, beyond those of the released sample.
HDF5 = {
    "devices/wrist": ("bounds", "bounds_s rough sign_off"),
    "devices/wrist/bounds": ("device_time earliest latest", ""),
    "devices/wrist/stretches": ("set", ""),
    "devices/wrist/alignment": ("parts", "tolerance_s delay_s shift_ppm"),
    "devices/wrist/alignment/parts": ("method matched rough trusted_s reason", ""),
    "grid": ("time values columns devices channels units titles", "rate_hz mask"),
}


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def lacking(names, offered):
    return set(names.split()) - set(offered)


def header(path):
    with Path(path).open(encoding="utf-8") as file:
        return next(csv.reader(file))


def write_beats(*names):
    """Lists of one simulated heart, each a second later than the last."""
    beats_s = 5 + np.cumsum(np.random.default_rng(0).uniform(0.7, 1.0, 90))
    for late_s, name in enumerate(names):
        np.savetxt(name, beats_s - late_s, header="beats_s", comments="")


def printed(capsys, *words):
    assert main([*map(str, words), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def test_info_keeps_its_keys(capsys):
    device = printed(capsys, "info", FOLDER / "study.h5")["devices"][0]
    extent = "first_s last_s gaps gaps_total_s"
    assert not lacking("name format start duration_s events warnings", device)
    assert not lacking(f"count {extent}", device["beats"])
    names = f"name kind unit rate_hz measured_rate_hz samples missing mean {extent}"
    assert not lacking(names, device["channels"][0])


def test_quality_keeps_its_keys(capsys):
    names = (
        "device channel verdicts summary other_channels rate_hz measured_rate_hz jitter_hz mean "
        "zero_centered min max scope granularity unique_values clipped clips_per_30_s flipped "
        "rise_over_fall center_of_mass vlf_ratio lf_ratio"
    )
    result = printed(capsys, "quality", FOLDER / "wrist.csv.gz", "--rate", 100)
    assert not lacking(names, result)
    signs = "time_base mean scope granularity clipping flipping spectral_ratios"
    assert not lacking(signs, result["verdicts"])


def test_a_loop_keeps_its_keys(capsys):
    write_beats(*(files := ("a.csv", "b.csv", "c.csv")))
    (loop,) = printed(capsys, "align", *files)["loops"]
    assert not lacking("devices median_ms worst_ms", loop)


def test_a_table_of_beats_keeps_its_columns():
    assert main(["detect", str(FOLDER / "chest.csv.gz"), "--rate", "100", "-o", "beats.csv"]) == 0
    names = "time_s sample origin ectopic unusable fiducial set class class_origin irregular"
    assert header("beats.csv")[:10] == names.split()


def test_hdf5_keeps_what_it_has_gained():
    samebeat.open_project(FOLDER / "study.samebeat").export("now.h5", grid_hz=10)
    with h5py.File("now.h5") as file:
        for path, (members, attributes) in HDF5.items():
            assert not lacking(members, file[path]) | lacking(attributes, file[path].attrs), path
        (pulses,) = file["devices/wrist/labels"].values()
        assert not lacking("class class_origin cluster", pulses)


def test_tables_keep_their_metadata():
    project = samebeat.open_project(FOLDER / "study.samebeat")
    project.export("now.csv", grid_hz=10)
    project.export("now.parquet", grid_hz=10)
    facts = json.loads(pyarrow.parquet.read_metadata("now.parquet").metadata[b"samebeat"])
    assert facts == json.loads(Path("now.csv.json").read_text())
    names = (
        "program_version reference start start_from zone zone_from simulated rate_hz mask units "
        "kinds titles verdicts bounds_s rough sign_offs starts events"
    )
    assert not lacking(names, facts)
    assert not lacking(SIGN_OFF, facts["sign_offs"]["wrist"])
    assert not lacking("start_s end_s text kind device channel", facts["events"][0])


def test_a_batch_keeps_its_columns_and_files(capsys):
    write_beats("a.csv", "b.csv")
    columns = "group,file,device,channel,rate,site,delay_s,rate_lag_s,zone"
    Path("manifest.csv").write_text(f"{columns}\n7,a.csv\n7,b.csv\n")
    assert main(["batch", "manifest.csv", "-o", "out", "--hrv", "--workers", "1"]) == 0
    assert "not used" not in "".join(capsys.readouterr())
    files = "7.h5 7.samebeat 7.hrv.csv 7.agreement.csv hrv.csv agreement.csv"
    assert not lacking(files, (path.name for path in Path("out").iterdir()))
    groups = (
        "group status why devices matched trusted_percent uncertainty_ms export project report "
        "notes bounds_width_s rough jumps needed_tolerance_s sign_off signed_by mended"
    )
    devices = (
        "group device file state method through offset_s drift_ppm uncertainty_ms trusted_percent "
        "notes bounds_low_s bounds_high_s rough jumps pulse_arrival_s needed_tolerance_s"
    )
    assert not lacking(groups, header("out/summary.csv"))
    assert not lacking(f"{devices} {SIGN_OFF}", header("out/devices.csv"))
    assert header("out/hrv.csv")[:3] == ["group", "status", "device"]
