"""The manual's examples, run as they are printed."""

import csv
import re
import shlex
from pathlib import Path

import numpy as np
import pytest
from PySide6.QtWidgets import QLineEdit

import samebeat
from samebeat.__main__ import main
from samebeat.dsp.simulate import study
from tests.widgets.conftest import user  # noqa: F401
from tests.widgets.user import SHIFT

DOCS = Path(__file__).parents[1] / "docs"


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (DOCS / page).read_text("utf-8"), re.DOTALL)


def test_the_reference_lists_every_public_name_with_its_source():
    listed = re.findall(r"- \[`(\w+)`\]\(\.\./(.*)\)", (DOCS / "reference.md").read_text("utf-8"))
    assert sorted(name for name, _ in listed) == sorted(samebeat.__all__)
    for name, source in listed:
        module = source.removesuffix(".py").removesuffix("/__init__").replace("/", ".")
        assert getattr(samebeat, name).__module__ == f"samebeat.{module}"


def test_pandas_and_mne_get_aligned_data(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(["demo", "--save", "."]) == 0
    names = {}
    for code in blocks("other-tools.md", "python"):
        if "neurokit2" not in code:
            exec(code, names)
    assert np.diff(names["signals"].index) == pytest.approx(1 / 250)
    chest, wrist, patch = names["mean_beat"].data
    peaks_s = names["mean_beat"].times[[chest.argmax(), wrist.argmin(), patch.argmin()]]
    assert peaks_s == pytest.approx([0, 0.416, 0], abs=0.009)  # the wrist's typical delay


def work_in_the_window(person, files):
    """Steps 2 to 5 of the tutorial."""

    def sign(dialog):
        dialog.findChild(QLineEdit).setText("A. Reader")
        person.push("Accept", dialog)

    person.open(*map(Path.cwd().joinpath, files))
    person.press("N")
    assert (int(person.session.pointer.time_s), "too long" in person.said) == (362, True)
    person.press("Return")
    assert int(person.session.pointer.time_s) == 380
    person.look_at(375, 15)
    person.drag(person.plot(0), 379, 385, SHIFT)
    person.press("U", "N")
    assert "of 3" in person.said
    person.press("Return", "Return", "Return")
    person.push("Align")
    panel = person.window.workbench.alignment
    assert "+0.08 to +0.62\N{NO-BREAK SPACE}s" in panel.sentence.text()
    person.choose(panel.delays[0].site, "Wrist")
    assert "±172\N{NO-BREAK SPACE}ms" in panel.sentence.text()
    for _device in range(2):
        person.press("C")
        person.will_answer(sign)
        person.press(*"C" * len(person.window.checker.stops))
    person.will_answer(Path.cwd() / "study.samebeat")
    person.press("Ctrl+S")


def test_the_tutorial_leads_to_a_signed_export_and_hrv(user, tmp_path, monkeypatch, capsys):  # noqa: F811
    monkeypatch.chdir(tmp_path)
    page = (DOCS / "tutorial.md").read_text("utf-8")
    for language, text in re.findall(r"```(\w+)\n(.*?)```", page, re.DOTALL):
        if language == "text":
            assert text.strip() in capsys.readouterr().out
        elif language == "python":
            exec(text, {})
        elif (words := shlex.split(text)[1:])[0].endswith(".csv"):
            work_in_the_window(user, words)
        else:
            assert main(words) == 0
    _, *alignments = samebeat.open_project("study.samebeat").alignments
    for alignment, wearable in zip(alignments, (study.WRIST, study.PATCH), strict=True):
        earliest_s, latest_s = alignment.bounds(times_s := wearable.times_s[::1000])
        true_s = wearable.true_s(times_s)
        assert all((earliest_s <= true_s) & (true_s <= latest_s))
    with Path("hrv.csv").open(encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if row["period"] == "whole"]
    assert [row["open_suspects"] == "0" for row in rows] == [True, False, False]
