"""The steps chain, from a simulated ECG with ectopic beats to a table of HRV."""

import csv
from pathlib import Path

import numpy as np
import pytest

import samebeat
from samebeat.__main__ import main
from samebeat.app.annotation import class_edits
from samebeat.app.drivers import workflow
from samebeat.app.formats import ImportOptions
from samebeat.app.model.changes import Put
from samebeat.app.model.records import Mark
from samebeat.app.model.view import View
from samebeat.app.storage import project_file
from samebeat.dsp.classes.names import BeatClass
from samebeat.dsp.simulate import arrhythmia, heart
from tests.app.drivers.batch.studies import write_table
from tests.app.projects import beat_set

AT_S = np.arange(200 * 128) / 128
RHYTHM = arrhythmia.rhythm(200, np.random.default_rng(2), 8, 3)
NORMAL = RHYTHM.letters == "N"
STEPS_S = np.diff(RHYTHM.beats_s, 2)[NORMAL[:-2] & NORMAL[1:-1] & NORMAL[2:]]
RMSSD_MS = 1e3 * np.sqrt(np.mean(STEPS_S**2))


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_table("chest.csv", time_s=AT_S, ECG=RHYTHM.ecg(AT_S))
    write_table("ring.csv", time_s=AT_S[::2], PPG=heart.ppg(RHYTHM.beats_s, AT_S[::2] + 4))


def rows(path):
    with Path(path).open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def test_a_raw_ecg_gives_the_rmssd_of_its_normal_beats(capsys):
    assert main(["hrv", "chest.csv", "-o", "hrv.csv", "--window", "100"]) == 0
    whole, *windows = rows("hrv.csv")
    assert float(whole["rmssd_ms"]) == pytest.approx(RMSSD_MS, rel=0.01)
    assert (whole["left_out_beats"], len(windows)) == ("11", 2)
    assert f"11 of {len(NORMAL)} beats left out" in capsys.readouterr().out


@pytest.mark.parametrize("name", ["beats.csv", "beats.atr"])
def test_what_detect_writes_goes_to_hrv_with_or_without_its_signal(name):
    assert main(["detect", "chest.csv", "-o", name]) == 0
    assert main(["hrv", "chest.csv", "--beats", name, "-o", "hrv.csv"]) == 0
    assert main(["hrv", name, "-o", "alone.csv"]) == 0
    for table in ("hrv.csv", "alone.csv"):
        assert float(rows(table)[0]["rmssd_ms"]) == pytest.approx(RMSSD_MS, rel=0.01)


def test_a_scripts_beats_and_classes_reach_the_export_beside_their_signal():
    lines = [f"{time_s},{'NQ'[n == 7]}" for n, time_s in enumerate(RHYTHM.beats_s + 0.01)]
    Path("own.csv").write_text("\n".join(["time_s,class", *lines]))
    assert main(["align", "chest.csv", "ring.csv", "--beats", "chest=own.csv", "-o", "a.h5"]) == 0
    chest = samebeat.load("a.h5")[0]
    assert chest.beats == pytest.approx(RHYTHM.beats_s + 0.01)
    assert np.flatnonzero(chest.beat_classes != "N").tolist() == [7]
    assert len(chest.channels[0].values) == len(AT_S)


def test_beats_without_an_owner_are_refused_with_the_names_on_offer(capsys):
    main(["detect", "chest.csv", "-o", "beats.csv"])
    assert main(["hrv", "chest.csv", "ring.csv", "--beats", "beats.csv"]) == 2
    assert "the devices are chest, ring" in capsys.readouterr().err


def test_agreement_is_written_with_the_pairs_behind_it():
    assert main(["hrv", "chest.csv", "ring.csv", "--agreement", "a.csv", "--window", "60"]) == 0
    interval = rows("a.csv")[0]
    assert (interval["device"], interval["against"]) == ("ring", "chest")
    assert float(interval["beats_found_percent"]) > 99
    assert abs(float(interval["upper_limit"])) < 5
    assert {row["start_s"] for row in rows("a-windows.csv")} >= {"0.0", "60.0", "120.0"}


def test_a_table_is_never_written_over_a_recording(capsys):
    assert main(["hrv", "chest.csv", "-o", "chest.csv"]) == 2
    assert rows("chest.csv")[0].keys() == {"time_s", "ECG"}


def test_a_table_is_not_saved_as_csv_under_the_name_of_another_kind():
    with pytest.raises(samebeat.InputError, match=r"must end in \.csv"):
        samebeat.hrv([1, 2, 3]).table.save("hrv.parquet")
    assert not Path("hrv.parquet").exists()


def test_a_study_does_not_pass_over_stretches_that_it_is_given():
    with pytest.raises(TypeError, match="events"):
        samebeat.align_all([[1, 2, 3], [1, 2, 3]]).hrv(stretches=[(0, 2, "rest")])


def test_a_reviewed_project_gives_its_work_to_a_script_and_to_hrv(tmp_path):
    project = workflow.open_files([tmp_path / "chest.csv", tmp_path / "ring.csv"], ImportOptions())
    workflow.detect_and_align(project)
    workflow.classify(project)
    chest, ring = beat_set(project), beat_set(project, 1)
    project.apply(class_edits.give_class(chest, chest.labels.times_s[:1], BeatClass.Q).changes)
    project.apply([Put(Mark("m", ring.track, "note", 10, 70, "reading"))])
    project_file.write(project, View(), tmp_path / "p.samebeat")

    opened = samebeat.open_project("p.samebeat")
    assert opened.devices[0].beat_classes.tolist() == ["Q", *RHYTHM.letters[1:]]
    assert opened.labels["class_origin"][:2].tolist() == ["person", "program"]
    assert opened.marks["reference_start_s"] == pytest.approx([14], abs=0.02)
    assert samebeat.align(*opened.devices).offset_s == pytest.approx(4, abs=0.02)
    assert samebeat.hrv(opened.devices[0]).left_out_beats == 12
    assert main(["hrv", "p.samebeat", "--stretches", "-o", "hrv.csv"]) == 0
    assert [(row["device"], row["name"]) for row in rows("hrv.csv") if row["name"]] == [
        ("chest", "reading"),
        ("ring", "reading"),
    ]
