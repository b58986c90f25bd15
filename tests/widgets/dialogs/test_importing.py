import threading

import numpy as np
import pytest
from PySide6.QtTest import QTest

from samebeat.app import formats
from samebeat.app.formats import ImportOptions
from samebeat.dsp.progress import Cancelled
from samebeat.widgets.dialogs.importing import ImportDialog
from samebeat.widgets.plots.excerpt import ExcerptPlot


@pytest.fixture
def dialog_for(user):
    def show(path):
        jobs = user.session.jobs
        dialog = ImportDialog(user.window, jobs, ExcerptPlot(), path, ImportOptions(), None)
        dialog.show()
        user.settle()
        return dialog

    return show


@pytest.fixture
def untimed(tmp_path):
    rows = np.c_[np.arange(3000) % 7, np.sin(np.arange(3000) / 20)]
    np.savetxt(tmp_path / "a.csv", rows, "%.4f", ",", header="skin,ppg", comments="")
    return tmp_path / "a.csv"


def test_the_plot_follows_the_choices(user, dialog_for, untimed, captions, monkeypatch):
    dialog, drawn = dialog_for(untimed), []
    assert captions(dialog.plot).startswith("The signal is drawn once")
    monkeypatch.setattr(dialog.plot, "curve", lambda x, y, _: drawn.append((x, y)))
    QTest.keyClicks(dialog.fields["rate_hz"], "50")
    user.settle()
    np.testing.assert_allclose(drawn[-1][0], np.arange(500) / 50)
    np.testing.assert_allclose(drawn[-1][1], np.sin(np.arange(500) / 20), atol=1e-4)
    user.choose(dialog.signal, "skin")
    QTest.keyClicks(dialog.fields["rate_hz"], "0")
    user.settle()
    np.testing.assert_allclose(drawn[-1], [np.arange(3000) / 500, np.arange(3000) % 7])
    assert captions(dialog.plot).startswith("skin")


def test_a_new_choice_cancels_the_reading_before(user, dialog_for, untimed, monkeypatch):
    dialog, plain = dialog_for(untimed), formats.preview
    began, typed, cancelled = threading.Event(), threading.Event(), []

    def slow(path, options, progress):
        assert threading.current_thread() is not threading.main_thread()
        began.set()
        typed.wait(10)
        try:
            return plain(path, options, progress)
        except Cancelled:
            cancelled.append(options.rate_hz)
            raise

    monkeypatch.setattr(formats, "preview", slow)
    QTest.keyClicks(dialog.fields["rate_hz"], "5")
    assert began.wait(10)
    QTest.keyClicks(dialog.fields["rate_hz"], "0")
    typed.set()
    user.settle()
    assert cancelled == [5]
    assert "at 50\N{NO-BREAK SPACE}Hz" in dialog.summary.text()


def test_a_zone_shows_in_the_start_and_a_wrong_one_is_asked_about(user, dialog_for, tmp_path):
    (path := tmp_path / "a.csv").write_text("timestamp,x\n1719828000000,1\n1719828000100,2\n")
    dialog = dialog_for(path)
    QTest.keyClicks(dialog.fields["zone"], "Asia/Tok")
    user.settle()
    assert dialog.problem.text().endswith("Set “Time zone”.")
    assert not dialog.open_button.isEnabled()
    QTest.keyClicks(dialog.fields["zone"], "yo")
    user.settle()
    assert dialog.summary.text().endswith("from 2024-07-01 19:00:00 Asia/Tokyo.")
    assert dialog.options() == ImportOptions(zone="Asia/Tokyo")


def test_a_gap_breaks_the_line_and_a_list_of_beats_shows_its_intervals(tmp_path):
    times_s = np.r_[:100, 300:400] / 50
    rows = np.c_[times_s, np.sin(times_s)]
    np.savetxt(tmp_path / "a.csv", rows, "%.4f", ",", header="time_s,x", comments="")
    (excerpt,) = formats.preview(tmp_path / "a.csv").excerpts
    assert np.flatnonzero(np.isnan(excerpt.values)).tolist() == [100]
    (tmp_path / "b.csv").write_text("rr_ms\n" + "800\n850\n" * 10)
    (excerpt,) = formats.preview(tmp_path / "b.csv").excerpts
    assert excerpt.values[1:3] == pytest.approx([800, 850])
