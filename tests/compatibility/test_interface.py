"""What releases have offered to scripts. These lists may grow, but nothing leaves them."""

import inspect
import json
import re
from pathlib import Path

import numpy as np
import pytest

import samebeat
from samebeat.__main__ import main

PROJECT = Path(__file__).with_name("version-1") / "study.samebeat"
NAMES = (
    "Alignment BeatClasses Channel Columns Event Hrv InputError Landmarks Recording "
    "ReviewedProject Study align align_all classify_beats detect_beats detect_landmarks hrv load "
    "open_project"
)
IMPORTING = "time_column time_unit day_first content decimal encoding sheet zone"
# Arguments by position, and then those by name only.
CALLS = {
    samebeat.load: ("path rate", IMPORTING),
    samebeat.Channel: ("values rate kind", "name unit times"),
    samebeat.Recording: (
        "name channels beats",
        "start warnings beat_classes beat_channel irregular_s events",
    ),
    samebeat.Event: ("start_s end_s text", ""),
    samebeat.InputError: ("path cause", ""),
    samebeat.classify_beats: ("channel beats", ""),
    samebeat.hrv: ("beats classes", "window_s stretches gaps_s"),
    samebeat.open_project: ("path", ""),
    samebeat.Columns.save: ("self path", ""),
    samebeat.Study.hrv: ("self", "window_s stretches"),
    samebeat.Study.agreement: ("self", "against window_s"),
    samebeat.Landmarks: ("times data", ""),
    samebeat.Landmarks.context: ("self names", ""),
    samebeat.detect_beats: ("channel", ""),
    samebeat.detect_landmarks: ("channel", "settings"),
    samebeat.align: (
        "reference other method",
        "pulse_delay channel tolerance_s delay_s rate_lag_s settings",
    ),
    samebeat.align_all: (
        "recordings method",
        "pulse_delays channel context tolerance_s delays_s rate_lags_s settings",
    ),
    samebeat.Study.export: (
        "self path",
        "partial start_s end_s overlap channels grid_hz mask dates",
    ),
    samebeat.Study.report: ("self path", ""),
    samebeat.Alignment.to_reference: ("self times", ""),
    samebeat.Alignment.bounds: ("self times", ""),
    samebeat.Alignment.trusted: ("self times", ""),
    samebeat.Alignment.uncertainty_ms: ("self times", ""),
}
# Their other optional arguments default to None.
DEFAULTS = {
    samebeat.Channel: {"kind": "other", "name": "", "unit": ""},
    samebeat.align: {"method": "auto", "pulse_delay": 0, "delay_s": 0},
    samebeat.align_all: {"method": "auto"},
    samebeat.hrv: {"stretches": False, "gaps_s": ()},
    samebeat.Study.hrv: {"stretches": False},
    samebeat.Study.export: {
        "partial": False,
        "overlap": False,
        "channels": (),
        "mask": (),
        "dates": True,
    },
}
READING = f"rate day-first no-day-first {IMPORTING.replace('_', '-')}"
BEACON = "beacon-time landmarks context"
ALIGNING = "method set tolerance"
WRITING = "output report partial start end overlap keep grid mask no-dates"
FLAGS = {
    "": f"version screenshot beats {READING}",
    "demo": "screenshot save",
    "info": f"json {READING}",
    "detect": f"output channel kind normal-only {READING}",
    "hrv": f"output window stretches channel beats align agreement against {READING}",
    "quality": f"channel json {READING}",
    "align": f"{ALIGNING} beats channel pulse-delay delay rate-lag json "
    f"{BEACON} {READING} {WRITING}",
    "export": WRITING,
    "batch": f"{ALIGNING} hrv hrv-window hrv-stretches workers scheduler {READING} {WRITING}",
}
METHODS = "auto pulsync pulsync-paper ibsync noise motion raw-ppg rate pins"
CHOICES = {
    "demo": "heartbeats arrhythmia ibsync noise motion running",
    "info": "s ms us ns min h samples signals beats intervals point comma",
    "detect": "ecg ppg",
    "align": f"{METHODS} untrusted unusable",
    "batch": METHODS,
}
HRV = (
    "mean_hr_bpm mean_nn_ms sdnn_ms rmssd_ms pnn50_percent triangular_index sd1_ms sd2_ms "
    "dfa_alpha1 sample_entropy vlf_ms2 lf_ms2 hf_ms2 lf_hf breathing_per_min "
    "beats left_out_beats nn_intervals missing_percent"
)
SETTINGS = {
    "pulsync": {"offset_limits_s": (-9, 9), "pins_s": [(0, 0)]},
    "pulsync-paper": {
        "rate_hz": 25,
        "window_s": 60,
        "windows": 101,
        "regression": "windows",
        "regression_window_s": 60,
    },
    "ibsync": {
        "carrier_hz": 20,
        "period_s": 2.5,
        "payload_bits": 8,
        "mains_hz": 50,
        "tick_s": 0.001,
        "receiver": "published",
        "rssi_threshold_db": 0,
        "pairing": "counter",
        "max_drift_ppm": 10_000,
    },
    "noise": {"variant": "global", "segment_s": 0.5, "bandwidth_hz": 1000, "max_drift_ppm": 1e4},
    "motion": {"segment_s": 3, "bandwidth_hz": 12, "max_drift_ppm": 15_000},
    "raw-ppg": {"offset_limits_s": (-9, 9)},
    "rate": {"offset_limits_s": (-9, 9)},
    "pins": {"pins_s": [(0, 0)]},
}


def test_what_is_public_is_listed_here():
    assert sorted(samebeat.__all__) == sorted(NAMES.split())


@pytest.mark.parametrize("call", CALLS, ids=lambda call: call.__qualname__)
def test_every_argument_is_still_taken(call):
    by_position, by_name = map(str.split, CALLS[call])
    offered = list(inspect.signature(call).parameters)
    assert offered[: len(by_position)] == by_position
    assert set(by_name) <= set(offered)


@pytest.mark.parametrize("call", DEFAULTS, ids=lambda call: call.__qualname__)
def test_every_default_stays(call):
    offered = inspect.signature(call).parameters
    for name in " ".join(CALLS[call]).split():
        if name in DEFAULTS[call] or offered[name].default is not inspect.Parameter.empty:
            assert offered[name].default == DEFAULTS[call].get(name), name


@pytest.mark.parametrize("command", FLAGS)
def test_every_flag_and_choice_is_still_offered(command, capsys):
    with pytest.raises(SystemExit):
        main([*command.split(), "--help"])
    usage = capsys.readouterr().out
    assert set(FLAGS[command].split()) <= set(re.findall(r"--([a-z-]+)", usage))
    assert ("[-o " in usage or "] -o " in usage) == ("output" in FLAGS[command])
    choices = ",".join(re.findall(r"\{(.*?)\}", usage)).split(",")
    assert set(CHOICES.get(command, "").split()) <= set(choices)


@pytest.mark.parametrize("method", SETTINGS)
def test_every_method_still_takes_its_settings(method):
    alignment = samebeat.align([1, 2, 3], [1, 2, 3], method, **SETTINGS[method])
    assert alignment.method == method


def test_results_keep_their_attributes():
    channel = samebeat.Channel(np.zeros(9), 1)
    study = samebeat.align_all([[1, 2, 3], [1, 2, 3]])
    expected = {
        samebeat: "__version__",
        channel: "values times rate kind name unit",
        samebeat.Recording("A", [channel]): "name channels beats start warnings"
        " beat_classes beat_channel irregular_s events",
        samebeat.classify_beats(None, [1, 2, 3]): "classes clusters irregular_s",
        samebeat.hrv([1, 2, 3]): f"{HRV} frequencies_hz density_ms2_hz warnings table",
        samebeat.Event(0, 1, "a"): "start_s end_s text",
        samebeat.open_project(PROJECT): "devices alignments loops labels marks"
        " export report hrv agreement",
        samebeat.Landmarks([1], [1]): "times data",
        samebeat.InputError("a.csv", "it is empty"): "path cause",
        study: "alignments loops",
        study.alignments[1]: "name matched state trusted_percent reason "
        " verdict notes method offset_s drift_ppm candidates_s"
        " rough jumps_s pulse_arrival_s needed_tolerance_s out_of_date sign_off",
    }
    for thing, names in expected.items():
        assert set(names.split()) <= set(dir(thing))


@pytest.mark.parametrize("kind", ["ecg", "ppg", "noise", "acceleration", "heart_rate", "other"])
def test_every_kind_is_still_known(kind):
    assert samebeat.Channel([60, 61], 1, kind).kind == kind


@pytest.mark.parametrize("site", ["ear", "thumb", "toe", "wrist", "finger", "arm"])
def test_every_site_still_gives_a_delay(site):
    beats_s = np.cumsum(np.random.default_rng(0).uniform(0.7, 1.0, 60))
    assert 0.1 < samebeat.align(beats_s, beats_s, pulse_delay=site).offset_s < 0.6


def test_the_json_keeps_its_keys(tmp_path, capsys):
    (path := tmp_path / "a.csv").write_text("time_s,x\n0,1\n1,2\n2,1\n")
    (other := tmp_path / "b.csv").write_text(path.read_text())
    main(["align", str(path), str(other), "--json"])
    keys = "name matched state method through verdict reason notes warnings offset_s drift_ppm"
    keys += " uncertainty_ms trusted_percent start_error_s candidates_s"
    keys += " bounds_s rough jumps_s pulse_arrival_s needed_tolerance_s"
    for device in json.loads(capsys.readouterr().out)["devices"]:
        assert set(keys.split()) <= set(device)


def test_the_tables_keep_their_columns():
    beats_s = np.cumsum(np.random.default_rng(0).uniform(0.8, 0.9, 200))
    study = samebeat.align_all([beats_s, beats_s])
    rest = "device period name start_s end_s irregular_percent open_suspects channel clock warnings"
    assert set(f"{HRV} {rest} species".split()) <= set(study.hrv())
    names = "device against measure window_s pairs bias lower_limit upper_limit mean_absolute_error"
    summary, windows = study.agreement()
    assert {*names.split(), "beats_found_percent", "beats_right_percent"} <= set(summary)
    names = "device against start_s end_s measure value against_value difference"
    each = ("left_out_beats", "missing_percent", "open_suspects")
    assert {*names.split(), *each, *(f"against_{name}" for name in each)} <= set(windows)


def test_a_projects_tables_keep_their_columns():
    project = samebeat.open_project(PROJECT)
    names = "device channel set fiducial time_s reference_time_s class class_origin origin"
    assert {*names.split(), "cluster", "data"} <= set(project.labels)
    names = "device channel kind text start_s end_s reference_start_s reference_end_s"
    assert set(names.split()) <= set(project.marks)
