"""Verifying an alignment, reviewing a study and arranging the workbench. All is simulated."""

import csv
import xml.etree.ElementTree as ET

import h5py
import numpy as np
import pyqtgraph as pg
import pytest
from PySide6.QtCore import QLocale, QPoint, Qt
from PySide6.QtGui import QImage
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QDoubleSpinBox, QLineEdit, QListWidget, QMenu, QPushButton

from samebeat import Event, Recording
from samebeat.__main__ import main
from samebeat.app.alignment import placement, signing
from samebeat.app.drivers.batch import pool
from samebeat.app.drivers.batch.task import perform
from samebeat.app.model import devices
from samebeat.app.model.devices import Loaded
from samebeat.dsp.simulate import heart
from samebeat.widgets import forms
from samebeat.widgets.inspectors.average import AveragePlot
from samebeat.widgets.inspectors.offset import OffsetPlot
from samebeat.widgets.inspectors.scores import WholeScorePlot
from samebeat.widgets.plots import time_plot
from samebeat.widgets.plots.layer import Layer
from samebeat.widgets.plots.plot import Plot, padded
from tests.app.drivers.batch import studies
from tests.app.drivers.batch.studies import BEATS_S, PATCH_START_S, TIMES_S, Lab, pair
from tests.widgets.user import CTRL, LEFT, PLAIN, RIGHT


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    return studies.write_recordings(tmp_path_factory.mktemp("recordings"))


@pytest.fixture
def pair_of(user, files):
    """A chest ECG, and a patch that is aligned with it."""
    user.open(files / "chest.csv", files / "patch.csv")
    user.press("Ctrl+L")
    return user


def patch(user):
    return user.project.ordered_devices()[1]


def clock(user):
    return placement.clock_after(user.project, patch(user).id)


def fill(*values, press="OK", kind=QLineEdit):
    def answer(dialog):
        for field, value in zip(dialog.findChildren(kind), values, strict=False):
            field.setText(value) if kind is QLineEdit else field.setValue(value)
        next(b for b in dialog.findChildren(QPushButton) if press in b.text()).click()

    return answer


def tab(user, title, kind):
    inspector = user.window.workbench.inspector
    inspector.setCurrentIndex([inspector.tabText(n) for n in range(inspector.count())].index(title))
    user.settle()
    return inspector.currentWidget().findChildren(kind)


def pick(user, key, *path):
    menu = user.window.workbench.devices.menu_for(key)
    for title in path[:-1]:  # under PySide6 6.10, `action.menu()` may have the menu deleted
        menu = next(each for each in menu.findChildren(QMenu) if each.title().startswith(title))
    next(each for each in menu.actions() if each.text().startswith(path[-1])).trigger()
    user.settle()


def test_overlaid_traces_are_measured_nudged_and_typed_into_place(pair_of, captions):
    user, beat_s = pair_of, BEATS_S[40]
    user.look_at(beat_s - 1, 2)
    user.press("O")
    assert [len(plot.tracks) for plot in user.window.stack.traces] == [2]
    user.hover(user.plot(0), beat_s)
    user.press("M", "M")
    assert np.diff(user.session.cursors_s()) == pytest.approx(0, abs=1e-3)
    buttons_at = user.window.workbench.alignment.buttons.mapTo(user.window, QPoint())
    user.press("Alt+Shift+Right")
    user.push("One sample →")
    assert np.ptp(user.session.cursors_s()) == pytest.approx(0.02, abs=1e-3)
    assert user.window.workbench.alignment.buttons.mapTo(user.window, QPoint()) == buttons_at
    for plot in tab(user, "Average beat", AveragePlot):
        assert float(captions(plot).split()[-2]) == pytest.approx(20, abs=0.5)
        assert plot.getAxis("bottom").tickSpacing(-300, 700, 240) == [(200, 0)]
    user.press("Z")
    assert np.ptp(user.session.cursors_s()) == pytest.approx(PATCH_START_S, abs=1e-3)
    user.press("Ctrl+Z")
    assert not patch(user).is_moved
    user.will_answer(fill(7.3, 120, kind=QDoubleSpinBox))
    user.push("Type…")
    assert (clock(user).offset_s, clock(user).drift_ppm) == pytest.approx((7.3, 120))


def test_the_inspector_shows_the_whole_recording_and_follows_a_drag(pair_of, captions):
    wide, close = tab(pair_of, "Whole recording", WholeScorePlot)
    assert "runner-up" in captions(wide)
    assert "at +7.25 s" in captions(close)
    (offset,) = tab(pair_of, "Match", OffsetPlot)
    pair_of.look_at(30)
    pair_of.drag(pair_of.plot(1), 33, 34, CTRL)
    assert offset.box.viewRange()[1][1] > 1000  # ms


def test_the_rounding_of_floats_is_not_blown_up_to_fill_an_axis():
    assert padded([-1e-12, 4e-12]) == pytest.approx((-0.5, 0.5))
    assert padded([-1e-12, 4e-12], 0, 0, noise=0) == (-1e-12, 4e-12)  # as of a signal in tesla


def test_the_check_ends_in_a_sign_off_that_lapses_with_a_change(pair_of):
    user, seen_s = pair_of, []
    user.press("C")
    assert len(user.plot(0).tracks) == 2
    for _ in user.window.checker.stops[1:]:
        seen_s.append(sum(user.session.range_s) / 2)
        user.press("C")
    assert seen_s[:2] == pytest.approx([PATCH_START_S + 2, 98], abs=2)
    user.will_answer(fill("A rater", "beats meet", press="Accept"))
    user.press("C")
    assert user.window.workbench.alignment.sign_off.text().startswith("Accepted by A rater on")
    assert (len(user.plot(0).tracks), user.window.workbench.check.isVisible()) == (1, False)
    user.press("Alt+Shift+Left")
    assert signing.standing(user.project, patch(user).id).state == "lapsed"


def test_a_study_is_opened_worst_first_mended_and_its_results_follow(
    user, files, tmp_path, monkeypatch
):
    lab = Lab(tmp_path / "study", files)
    lab.list(pair("good"), pair("bad", "stranger.csv"))
    monkeypatch.setattr(pool, "run", lambda tasks, workers: ((t, perform(t)) for t in tasks))
    assert main(lab.arguments) == 3
    user.will_answer(fill(str(lab.out), press="Open folder"))
    user.press("Ctrl+O")
    tree = user.window.study_page.tree
    rows = [[tree.topLevelItem(n).text(column) for column in range(3)] for n in range(2)]
    assert rows == [["bad", "no match", ""], ["good", "aligned", "±34 ms"]]
    user.push("Open the group")
    user.will_answer(fill(3, 0, kind=QDoubleSpinBox), fill("A rater", press="Reject"))
    user.push("Type…")
    user.press("C")
    user.push("Sign off…")
    user.push("Save and next")
    assert user.session.document.path == lab.out / "good.samebeat"
    with h5py.File(lab.out / "bad.h5") as file:
        assert file["devices/stranger"].attrs["offset_s"] == pytest.approx(3)
    assert [(row["sign_off"], row["mended"]) for row in lab.table()] == [
        ("rejected", "1"),
        ("", "0"),
    ]
    user.push("All groups")
    assert tree.topLevelItem(0).text(4) == "rejected"


def drag_axis(user, plot, from_y, to_y):
    QTest.mousePress(plot.viewport(), LEFT, PLAIN, QPoint(20, from_y))
    QTest.mouseRelease(plot.viewport(), LEFT, PLAIN, QPoint(20, to_y))
    user.settle()


def test_lanes_are_reordered_resized_renamed_and_recoloured(user, files):
    user.open(files / "chest.csv", files / "ring.csv")
    ecg, ppg = (track.id for track in user.session.visible_tracks())
    height = user.plot(0).height()
    drag_axis(user, user.plot(0), 30, 2 * height - 9)
    assert [plot.track_id for plot in user.window.stack.traces] == [ppg, ecg]
    drag_axis(user, user.plot(0), height - 3, height + 77)
    assert user.plot(0).height() == pytest.approx(height + 80, abs=3)
    user.press("Alt+Down")
    assert user.plot(0).track_id == ecg
    drag_axis(user, user.plot(0), 30, user.plot(0).height() + user.plot(1).height() // 2)
    assert user.plot(0).tracks == (ppg, ecg)
    user.will_answer("<b>Lead II")
    pick(user, ecg, "Rename")
    pick(user, ecg, "Colour", "Green")
    assert (user.project.title(ecg), user.session.colour(ecg)) == ("chest · <b>Lead II", "#009e73")


def test_a_file_is_split_into_devices_and_joined_again(user, files):
    def tick_second(dialog):
        dialog.findChild(QListWidget).item(1).setCheckState(Qt.CheckState.Checked)
        dialog.accept()

    user.open(files / "both.csv")
    user.will_answer(tick_second, fill())
    pick(user, min(user.project.devices), "Split off")
    assert [device.name for device in user.project.ordered_devices()] == ["both", "PPG"]
    pick(user, min(user.project.devices), "Join")
    assert (len(user.project.devices), len(user.project.tracks)) == (1, 2)


def test_the_interval_pane_shows_the_channel_that_is_edited(user, tmp_path, captions):
    ecg, ppg = heart.ecg(BEATS_S, TIMES_S), heart.ppg(0.5 * np.arange(200), TIMES_S)
    studies.write_table(tmp_path / "a.csv", time_s=TIMES_S, ECG=ecg, PPG=ppg)
    user.open(tmp_path / "a.csv")
    tree = user.window.workbench.devices.tree
    for name in ("ECG", "PPG"):
        (item,) = tree.findItems(name, Qt.MatchFlag.MatchStartsWith | Qt.MatchFlag.MatchRecursive)
        item.setCheckState(0, Qt.CheckState.Checked)
    user.settle()
    for row, usual_ms in ((1, 500), (0, 880)):
        user.click(user.plot(row), 3.1)
        user.settle()
        assert np.mean(user.window.stack.intervals.box.viewRange()[1]) == pytest.approx(
            usual_ms, rel=0.1
        )


def test_events_are_shown_listed_and_found_by_the_time_of_day(user, tmp_path, captions):
    zero_s = 1_927_663_170  # 2031-01-31 21:59:30 UTC
    studies.write_table(
        tmp_path / "a.csv", timestamp=zero_s + TIMES_S, ECG_mV=heart.ecg(BEATS_S, TIMES_S)
    )
    with (tmp_path / "tasks.csv").open("w", newline="") as file:
        rows = [(zero_s + 40, 30, "walk"), (zero_s + 10, 20, "sit")]
        csv.writer(file).writerows([("timestamp", "duration", "event"), *sorted(rows)])
    user.open(tmp_path / "a.csv", tmp_path / "tasks.csv")
    user.press("Ctrl+L", "L", "Ctrl+0")
    strip = user.window.stack.stretches
    assert user.window.stack.childAt(strip.geometry().center()) is strip.viewport()
    user.click(user.window.stack.stretches, 50, 0.75)
    assert user.session.pointer.selection_s == pytest.approx((40, 70))
    user.trigger("time_of_day")
    user.window.navigator.fix_page(5)
    view = user.window.workbench.moments.view
    view.sortByColumn(2, Qt.SortOrder.DescendingOrder)
    cells = [view.model().index(0, column) for column in (1, 2, 3)]
    assert [cell.data() for cell in cells] == ["22:00:10", "30 s", "walk"]
    QTest.mouseClick(view.viewport(), LEFT, PLAIN, view.visualRect(cells[0]).center())
    assert user.session.range_s == pytest.approx((37.5, 42.5))
    user.will_answer("22:01")
    user.press("G", "Ctrl+-")
    assert user.session.range_s == pytest.approx((87.5, 92.5))
    user.window.navigator.fix_page(2)
    assert user.session.range_s == pytest.approx((89, 91))
    user.trigger("ecg_grid")
    assert "grid 0.2 s, 0.5 mV" in captions(user.plot(0))


def test_plots_are_saved_on_white_with_text_as_text(pair_of, tmp_path):
    pair_of.trigger("theme_dark")
    for name in ("a.png", "a.svg", "a.pdf"):
        pair_of.will_answer(tmp_path / name)
        pair_of.trigger("picture")
        pair_of.qtbot.waitUntil((tmp_path / name).exists, timeout=60_000)
    picture = QImage(str(tmp_path / "a.png"))
    assert (picture.pixelColor(1, 1).name(), picture.dotsPerMeterX() > 11_811) == ("#ffffff", True)
    texts = {"".join(each.itertext()).strip() for each in ET.parse(tmp_path / "a.svg").iter()}
    assert {"chest", "patch", "Time (h:min:s)"} <= texts
    assert "clip-path" in (tmp_path / "a.svg").read_text("utf-8")  # or lines cross the axes
    assert b"/Subtype /Image" not in (tmp_path / "a.pdf").read_bytes()
    assert pair_of.plot(0).backgroundBrush().color().name() != "#ffffff"
    pair_of.trigger("theme_light")


def test_a_ctrl_click_that_arrives_as_a_right_click_deletes_nothing(user, files):
    user.open(files / "chest.csv")
    count, plot = len(user.labels()), user.plot(0)
    at = user._place(plot, user.labels().times_s[3]).toPoint()
    QTest.mouseClick(plot.viewport(), RIGHT, Qt.KeyboardModifier.MetaModifier, at)
    assert len(user.labels()) == count
    QTest.mouseClick(plot.viewport(), RIGHT, PLAIN, at)
    assert len(user.labels()) == count - 1


def test_a_title_that_is_longer_than_its_axis_gives_way_to_its_unit(qtbot):
    qtbot.addWidget(plot := Plot("x", "A rather long title of an axis (ms)"))
    plot.resize(300, 110)
    plot.show()
    qtbot.waitUntil(lambda: plot.getAxis("left").labelText == "ms", timeout=60_000)


@pytest.mark.parametrize("locale", ["en_US", "de_DE"])
@pytest.mark.parametrize("typed", ["1,25", "1.25"])
def test_a_number_is_typed_with_either_decimal_mark(qtbot, locale, typed):
    qtbot.addWidget(field := forms.Number(lambda _: None, "s"))
    field.setLocale(QLocale(locale))
    field.selectAll()
    QTest.keyClicks(field, typed + "\r")
    assert field.value() == 1.25


def test_events_that_are_opened_first_follow_a_device_that_is_aligned_later(user, files, tmp_path):
    zero_s, own_s = 1_927_663_170, TIMES_S[:-1000]
    (tmp_path / "tasks.csv").write_text(f"timestamp,duration,event\n{zero_s + 10},20,sit\n")
    studies.write_table(
        tmp_path / "a.csv", timestamp=zero_s + own_s, ECG_mV=heart.ecg(BEATS_S, own_s + 5)
    )
    user.open(tmp_path / "tasks.csv", files / "chest.csv", tmp_path / "a.csv")
    keys = {device.name: device.id for device in user.project.ordered_devices()}
    assert user.project.settings.reference == keys["chest"]
    user.session.show(device=keys["a"], mode="align")
    user.push("Align again")
    event = user.project.marks_of(keys["tasks"], "event")[0]
    at_s = placement.clock_after(user.project, keys["tasks"]).to_reference(event.start_s)
    assert at_s == pytest.approx(15, abs=0.01)


def test_beats_over_a_heart_rate_are_drawn_as_their_rate(user, files, tmp_path, monkeypatch):
    studies.write_table(
        tmp_path / "watch.csv", time_s=np.arange(90.0), HR_bpm=60 + np.arange(90) % 9
    )
    user.open(tmp_path / "watch.csv", files / "chest.csv")
    user.look_at(20, 30)
    user.press("Shift+O")
    curves = []
    monkeypatch.setattr(user.plot(0), "curve", lambda x, y, *_: curves.append((x, y)))
    user.plot(0).draw()
    at_s, rates = curves[-1]
    assert len(at_s) > 20
    assert rates == pytest.approx(np.interp(at_s, BEATS_S[1:], 60 / np.diff(BEATS_S)), rel=0.02)


def show(user, **recorded):
    user.session.do(devices.add(user.project, Loaded.of(Recording("a", beats=BEATS_S, **recorded))))


@pytest.mark.parametrize("others", [0, 50])
def test_a_stretch_too_narrow_for_its_name_has_it_below(user, monkeypatch, others):
    rows, lane = {}, Layer.lane

    def overhear(layer, stretches, row, fill, text, each=False):
        rows.setdefault(row, {})[text] = stretches
        lane(layer, stretches, row, fill, text, each)

    monkeypatch.setattr(Layer, "lane", overhear)
    far = [Event(100 + n, 100.5 + n, f"remark {n}") for n in range(others)]
    show(
        user,
        events=(Event(10, 10.2, "arousal"), Event(10.2, 10.4, "N1"), Event(11, 50, "N2"), *far),
    )
    user.settle()
    rows.clear()
    user.look_at(0, 60)
    assert list(rows[0]) == ["", "arousal", "N1", *["N2"] * bool(others)]
    assert 10 < rows[0]["arousal"][0, 0] < 11 < rows[0]["arousal"][0, 1] < rows[0]["N1"][0, 0]


def test_pyqtgraph_still_has_the_flag_that_makes_panning_quick(qtbot):
    assert hasattr(pg.ViewBox(), time_plot.STALE_MATRIX)


@pytest.mark.parametrize("flag", [time_plot.STALE_MATRIX, "_dropped"])
def test_the_mouse_is_read_against_the_range_on_show_also_without_it(user, monkeypatch, flag):
    monkeypatch.setattr(time_plot, "STALE_MATRIX", flag)
    show(user)
    for start_s in (20, 70):
        user.look_at(start_s)
        box = user.plot(0).box
        assert box.mapSceneToView(box.sceneBoundingRect().center()).x() == pytest.approx(
            start_s + 5, abs=0.05
        )


def test_no_line_ends_between_a_number_and_its_unit(qtbot):
    text = forms.label("to within ±35 ms, trusted over 98 % of 3 devices, +0.30 s at 4:10").text()
    assert text.replace("\N{NO-BREAK SPACE}", "~") == (
        "to within ±35~ms, trusted over 98~% of 3 devices, +0.30~s at 4:10"
    )
