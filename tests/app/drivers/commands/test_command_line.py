import json
import os
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import edfio
import h5py
import numpy as np
import pytest

from samebeat.__main__ import main
from samebeat.dsp.simulate import heart, study

ROOT = Path(__file__).parents[4]


@pytest.fixture
def samebeat(capsys):
    def run(*arguments):
        status = main([str(argument) for argument in arguments])
        return status, *capsys.readouterr()

    return run


@pytest.fixture
def stranger(tmp_path):
    """A bare column of ECG at 100 Hz, of another heart."""
    beats_s = heart.heartbeats(200, np.random.default_rng(9))
    np.savetxt(
        path := tmp_path / "stranger.csv",
        heart.ecg(beats_s, np.arange(20_000) / 100),
        header="ECG",
        comments="",
    )
    return path, beats_s


def without_display(*arguments, cwd):
    hidden = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    environment = {key: value for key, value in os.environ.items() if key not in hidden}
    command = [sys.executable, "-m", "samebeat", *map(str, arguments)]
    return subprocess.run(command, env=environment, cwd=cwd, capture_output=True, errors="replace")


def test_align_reports_the_true_clocks_as_json(samebeat, study_files, tmp_path):
    delay = "--pulse-delay", "Wrist (simulated)=0.38"
    status, out, _ = samebeat("align", *study_files, "-o", tmp_path / "o.h5", "--json", *delay)
    assert status == 0
    for device, truth in zip(
        json.loads(out)["devices"], (study.CHEST, study.WRIST, study.PATCH), strict=True
    ):
        assert device["matched"]
        assert device["offset_s"] == pytest.approx(truth.start_s, abs=0.006)
        assert device["drift_ppm"] == pytest.approx(truth.drift_ppm, abs=10)


def test_no_match_writes_nothing_unless_asked_to(samebeat, study_files, stranger, tmp_path):
    arguments = "align", *study_files[:2], stranger[0], "--rate", 100, "-o", tmp_path / "o.h5"
    status, _, error = samebeat(*arguments)
    assert (status, (tmp_path / "o.h5").exists()) == (3, False)
    assert "stranger.csv: stranger does not match" in error
    assert samebeat(*arguments, "--partial")[0] == 3
    with h5py.File(tmp_path / "o.h5") as file:
        assert (len(file["devices"]), file.attrs["left_out"].tolist()) == (2, ["stranger"])


@pytest.mark.parametrize(
    ("extra", "message"),
    [
        ([], "Settle it with --rate"),
        (["--rate", "100", "--set", "speed=3"], "no setting speed"),
        (["--rate", "100", "--pulse-delay", "nobody=ear"], "no device 'nobody'"),
        (["--rate", "100", "--pulse-delay", "stranger=nose"], "a pulse delay must be ear, "),
        (["-o", "absent/o.h5"], "folder does not exist"),
    ],
)
def test_bad_input_exits_2_with_the_cause(
    samebeat, study_files, stranger, tmp_path, extra, message
):
    status, _, error = samebeat(
        "align", study_files[0], stranger[0], "-o", tmp_path / "o.h5", *extra
    )
    assert (status, (tmp_path / "o.h5").exists()) == (2, False)
    assert message in error


def test_detect_writes_the_true_beats(samebeat, stranger, tmp_path):
    assert samebeat("detect", stranger[0], "--rate", 100, "-o", tmp_path / "b.csv")[0] == 0
    found_s = np.loadtxt(tmp_path / "b.csv", delimiter=",", skiprows=1, usecols=0)
    inner = [times_s[(times_s > 1) & (times_s < 199)] for times_s in (found_s, stranger[1])]
    np.testing.assert_allclose(*inner, atol=0.003)


def test_without_a_display_the_demo_writes_its_results(tmp_path):
    run = without_display("demo", cwd=tmp_path)
    assert (run.returncode, run.stderr) == (0, "")
    assert "There is no display" in run.stdout
    assert (tmp_path / "demo-output/heartbeats.png").read_bytes().startswith(b"\x89PNG")
    with h5py.File(tmp_path / "demo-output/heartbeats.h5") as file:
        assert (len(file["devices"]), file.attrs["simulated"]) == (3, 1)


def test_a_screenshot_of_a_bad_file_exits_2(tmp_path):
    run = without_display("absent.csv", "--screenshot", "x.png", cwd=tmp_path)
    assert (run.returncode, list(tmp_path.iterdir())) == (2, [])
    assert "absent.csv" in run.stderr


def test_the_window_appears_without_any_reader_or_heavy_library():
    heavy = "edfio wfdb polars pandas h5py pyxdf bioread fastavro scipy.signal scipy.io pyqtgraph"
    heavy += " matplotlib"
    code = f"""
import sys, samebeat.__main__
assert "PySide6" not in sys.modules
from samebeat.widgets import application
program = application.QApplication([])
window = application.MainWindow()
window.show()
print([name for name in {heavy.split()} if name in sys.modules])
window.close()
"""
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert (run.returncode, run.stdout) == (0, "[]\n")


def test_the_wheel_lists_every_package():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    found = [
        ".".join(["samebeat", *file.parent.relative_to(ROOT).parts])
        for folder in ("app", "dsp", "resources", "widgets")
        for file in (ROOT / folder).rglob("__init__.py")
    ]
    assert sorted(listed) == sorted(["samebeat", *found])


@pytest.mark.parametrize("page", ["README.md", "docs/scripting.md"])
def test_the_python_of_the_manual_runs(page, study_files, tmp_path, monkeypatch):
    code = (ROOT / page).read_text(encoding="utf-8").split("```python")[1].split("```")[0]
    for name, file in zip(("chest", "wrist", "patch"), study_files, strict=True):
        (tmp_path / f"{name}.csv").write_bytes(file.read_bytes())
    monkeypatch.chdir(tmp_path)
    exec(code.replace(".edf", ".csv"), names := {})
    assert names["alignment"].drift_ppm == pytest.approx(study.WRIST.drift_ppm, abs=10)


def test_every_link_of_the_manual_leads_somewhere():
    for page in (ROOT / "README.md", *(ROOT / "docs").glob("*.md")):
        for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
            target = page.parent / name if name else page
            assert target.exists(), f"{page.name} links to {name}"
            if anchor:
                headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
                slugs = [
                    re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings
                ]
                assert anchor in slugs, f"{page.name} links to {name}#{anchor}"


def test_a_pulse_delay_in_milliseconds_is_refused(samebeat, stranger, tmp_path):
    path, _ = stranger
    (other := tmp_path / "ring.csv").write_bytes(path.read_bytes())
    options = "-o", tmp_path / "out.h5", "--rate", 100, "--pulse-delay", "Ring=380"
    status, _, said = samebeat("align", path, other, *options)
    assert (status, "0 to 2 seconds, not 380" in said) == (2, True)


def test_the_pictures_of_the_demos_can_be_drawn_anew(tmp_path):
    subprocess.run([sys.executable, ROOT / "scripts/pictures.py", tmp_path], check=True)
    drawn = {path.name for path in tmp_path.iterdir()}
    assert "demo.png" in drawn
    assert drawn <= {path.name for path in (ROOT / "docs/images").iterdir()}


def test_detected_pulses_can_be_aligned_in_place_of_their_signal(samebeat, study_files, tmp_path):
    assert samebeat("detect", study_files[1], "-o", tmp_path / "pulses.csv")[0] == 0
    status, out, _ = samebeat("align", study_files[0], tmp_path / "pulses.csv", "--json")
    wrist = json.loads(out)["devices"][1]
    assert (status, wrist["reason"], wrist["through"]) == (0, None, None)
    assert wrist["offset_s"] == pytest.approx(study.WRIST.start_s - 0.38, abs=0.02)
    assert "includes the pulse arrival time" in " ".join(wrist["notes"])


def test_an_export_of_an_earlier_run_is_pointed_out(samebeat, study_files, stranger, tmp_path):
    (output := tmp_path / "out.h5").write_text("earlier")
    status, _, said = samebeat("align", study_files[0], stranger[0], "--rate", 100, "-o", output)
    assert (status, "was there before" in said, output.read_text()) == (3, True, "earlier")


def test_a_mistyped_command_and_a_project_are_recognised(samebeat, capsys):
    project = ROOT / "tests/compatibility/version-1/study.samebeat"
    assert "it is a project" in samebeat("info", project)[2]
    with pytest.raises(SystemExit):
        samebeat("aling", "a.csv", "-o", "out.h5")
    assert "did you mean align?" in capsys.readouterr().err


@pytest.mark.parametrize("command", ["info", "align"])
def test_a_name_that_the_console_cannot_encode_is_printed_escaped(command, tmp_path, monkeypatch):
    beats_s = heart.heartbeats(300, np.random.default_rng(4))
    for name in ("心.csv", "other.csv"):
        np.savetxt(tmp_path / name, 1e3 * np.diff(beats_s), "%.0f", header="RR (ms)", comments="")
    monkeypatch.setenv("PYTHONIOENCODING", "cp1252")
    more = ["other.csv", "-o", "out.h5"] if command == "align" else []
    result = without_display(command, "心.csv", *more, cwd=tmp_path)
    assert (result.returncode, result.stderr) == (0, "")
    assert "\\u5fc3" in result.stdout


def test_running_out_of_memory_after_loading_is_a_message(
    samebeat, study_files, tmp_path, monkeypatch
):
    monkeypatch.setattr(
        "samebeat.app.drivers.workflow.detect_and_align", lambda *_, **__: np.empty(2**60, np.uint8)
    )
    status, _, said = samebeat("align", *study_files[:2], "-o", tmp_path / "out.h5")
    assert (status, said.startswith("samebeat: the memory ran out")) == (2, True)


def test_finding_no_beats_comes_with_the_length_that_the_rate_gives(samebeat, stranger, tmp_path):
    options = "--rate", 1e6, "--kind", "ecg", "-o", tmp_path / "beats.csv"
    assert "It holds 20 ms at 1,000,000 Hz" in samebeat("detect", stranger[0], *options)[1]


def test_a_file_of_events_given_first_leaves_the_reference_to_a_recording(
    samebeat, study_files, tmp_path
):
    stages = [edfio.EdfAnnotation(30 * n, 30, "Sleep stage W") for n in range(4)]
    edfio.Edf([], annotations=stages).write(hypnogram := tmp_path / "hypnogram.edf")
    _, out, _ = samebeat("align", hypnogram, *study_files[:2], "--json")
    states = [device["state"] for device in json.loads(out)["devices"]]
    assert states[1:] == ["reference", "matched"]
