"""What releases have offered to scripts. These lists may grow, but nothing leaves them."""

import inspect
import re

import numpy as np
import pytest

import samebeat
from samebeat.__main__ import main

IMPORTING = "time_column time_unit day_first content decimal encoding sheet"
# Arguments by position, and then those by name only.
CALLS = {
    samebeat.load: ("path rate", IMPORTING),
    samebeat.Channel: ("values rate kind", "name unit"),
    samebeat.Recording: ("name channels beats", "start warnings"),
    samebeat.Landmarks: ("times data", ""),
    samebeat.Landmarks.context: ("self names", ""),
    samebeat.detect_beats: ("channel", ""),
    samebeat.detect_landmarks: ("channel", "settings"),
    samebeat.align: ("reference other method", "pulse_delay channel settings"),
    samebeat.align_all: ("recordings method", "pulse_delays channel context settings"),
    samebeat.Study.export: ("self path", "partial start_s end_s overlap channels grid_hz mask"),
    samebeat.Study.report: ("self path", ""),
    samebeat.Alignment.to_reference: ("self times", ""),
    samebeat.Alignment.trusted: ("self times", ""),
    samebeat.Alignment.uncertainty_ms: ("self times", ""),
}
READING = f"rate no-day-first {IMPORTING.replace('_', '-')}"
BEACON = "beacon-time landmarks context"
WRITING = "output report partial start end overlap keep grid mask"
FLAGS = {
    "": f"version screenshot {READING}",
    "demo": "screenshot",
    "info": f"json {READING}",
    "detect": f"output channel kind {READING}",
    "quality": f"channel json {READING}",
    "align": f"method set channel pulse-delay json {BEACON} {READING} {WRITING}",
    "export": WRITING,
    "batch": f"method set workers scheduler {READING} {WRITING}",
}
SETTINGS = {
    "pulsync": {"offset_limits_s": (-9, 9), "pins_s": [(0, 0)]},
    "pulsync-paper": {"rate_hz": 25, "window_s": 60, "windows": 101},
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
    "pins": {"pins_s": [(0, 0)]},
}


@pytest.mark.parametrize("call", CALLS, ids=lambda call: call.__qualname__)
def test_every_argument_is_still_taken(call):
    by_position, by_name = map(str.split, CALLS[call])
    offered = list(inspect.signature(call).parameters)
    assert offered[: len(by_position)] == by_position
    assert set(by_name) <= set(offered)


@pytest.mark.parametrize("command", FLAGS)
def test_every_flag_is_still_offered(command, capsys):
    with pytest.raises(SystemExit):
        main([*command.split(), "--help"])
    assert set(FLAGS[command].split()) <= set(re.findall(r"--([a-z-]+)", capsys.readouterr().out))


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
        samebeat.Recording("A", [channel]): "name channels beats start warnings",
        samebeat.Landmarks([1], [1]): "times data",
        samebeat.InputError("a.csv", "it is empty"): "path cause",
        study: "alignments loops",
        study.alignments[1]: "name matched state trusted_percent reason "
        " verdict notes method offset_s drift_ppm candidates_s",
    }
    for thing, names in expected.items():
        assert set(names.split()) <= set(dir(thing))
