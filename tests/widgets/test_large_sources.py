"""The window on recordings whose samples stay in their files."""

import os
import sys
import threading
import zlib

import pytest

from samebeat.app.annotation import detection, review
from samebeat.app.core.errors import SourceLost
from samebeat.app.drivers.document import Document, PreparedEdit
from samebeat.app.model import devices
from samebeat.app.storage.project_file import Stored
from samebeat.widgets.application import exception_hook
from samebeat.widgets.plots.layer import Layer
from tests.app.projects import beat_project
from tests.app.storage.test_large_sources import edf


def test_traces_are_drawn_while_beats_are_still_being_detected(user, tmp_path, monkeypatch):
    go_on, find = threading.Event(), detection.find_missing
    monkeypatch.setattr(detection, "find_missing", lambda *given: go_on.wait(20) and find(*given))
    user.window.opener.open([edf(tmp_path / "a.edf")])
    try:
        user.qtbot.waitUntil(lambda: bool(user.project.devices))
        user.window.navigator.show_everything()
        user.qtbot.waitUntil(lambda: user.plot(0)._line.dense)
        assert not user.project.label_sets
    finally:
        go_on.set()
    user.settle()
    assert len(user.labels()) > 600


def test_a_project_opens_again_without_detecting(user, tmp_path, monkeypatch):
    user.open(edf(tmp_path / "a.edf", 100))
    count = len(user.labels())
    user.window.saver.save_to(tmp_path / "a.samebeat")
    user.settle()
    user.trigger("close")
    monkeypatch.setattr(detection, "find", lambda *_, **__: pytest.fail("it detected again"))
    user.open(tmp_path / "a.samebeat")
    assert len(user.labels()) == count > 100


def test_a_file_cut_short_is_named_in_its_plot_and_work_can_be_saved(user, tmp_path, monkeypatch):
    notices = []
    monkeypatch.setattr(Layer, "notice", lambda _, text: notices.append(text))
    user.open(edf(tmp_path / "a.edf"))
    os.truncate(tmp_path / "a.edf", 1000)
    user.look_at(400)
    assert "a.edf: it has changed" in notices[-1]
    user.hover(user.plot(0), 403)
    user.window.navigator.show_everything()
    user.settle()
    assert "a.edf: it has changed" in notices[-1]
    user.window.saver.save_to(tmp_path / "a.samebeat")
    user.settle()
    assert (tmp_path / "a.samebeat").exists()


def test_a_lost_file_is_no_fault_of_the_program(user, tmp_path):
    error = SourceLost(tmp_path / "a.edf", "it has changed since it was opened")
    user.will_answer("OK")
    exception_hook(user.window)(SourceLost, error, None)
    user.settle()
    assert user.questions[0].startswith("A recording is no longer as it was opened.")


def test_labels_are_packed_and_judged_off_the_windows_thread(user, tmp_path, monkeypatch):
    on_main, go_on, find = set(), threading.Event(), detection.find_missing

    def overhear(module, name, size):
        call = getattr(module, name)

        def overheard(given, *rest):
            if len(given) > size and threading.current_thread() is threading.main_thread():
                on_main.add(name)
            return call(given, *rest)

        monkeypatch.setattr(module, name, overheard)

    overhear(zlib, "compress", 500)
    overhear(review, "implausible", 50)
    monkeypatch.setattr(detection, "find_missing", lambda *given: go_on.wait(20) and find(*given))
    user.window.opener.open([edf(tmp_path / "a.edf", 100)])
    try:
        user.qtbot.waitUntil(lambda: bool(user.project.devices))
        user.session.do(devices.rename(user.project, *user.project.devices, "Meanwhile"))
    finally:
        go_on.set()
    user.settle()
    user.press("R")
    user.window.saver.save_to(tmp_path / "a.samebeat")
    user.settle()
    user.open(tmp_path / "a.samebeat")
    assert (len(user.labels()) > 100, user.session.document.name) == (True, "a")
    assert user.project.ordered_devices()[0].name == "Meanwhile"
    assert not on_main


def test_a_prepared_edit_is_made_anew_if_the_project_has_changed_since():
    document = Document(Stored(beat_project([1.0, 2.0], aligned=False)))
    (key,) = document.project.devices

    def rename(project):
        return devices.rename(project, key, f"{project.devices[key].name}+")

    prepared = PreparedEdit.of(rename, document.project, document.revision)
    document.do(devices.rename(document.project, key, "B"))
    document.do_prepared(prepared)
    document.close()
    assert document.project.devices[key].name == "B+"


def test_saving_an_ordinary_project_needs_none_of_the_batchs_code(user, tmp_path, monkeypatch):
    monkeypatch.delattr("samebeat.app.drivers.batch.mending", raising=False)
    monkeypatch.setitem(sys.modules, "samebeat.app.drivers.batch.mending", None)
    user.window.saver.save_to(tmp_path / "a.samebeat")
    user.settle()
    assert user.said.startswith("Saved")
