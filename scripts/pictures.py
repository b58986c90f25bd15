"""Draw the manual's pictures of the simulated demos anew: `pictures.py [FOLDER]`."""

import json
import os
import sys
import tempfile
from pathlib import Path

import numpy as np
from PySide6.QtGui import QImage
from PySide6.QtWidgets import QApplication, QWidget

from samebeat.app.analyses import examples
from samebeat.app.core.files import home
from samebeat.app.drivers import demo as demos
from samebeat.app.model.labels import SYSTOLIC_PEAK
from samebeat.dsp.simulate import heart, sites, study
from samebeat.widgets.application import settle
from samebeat.widgets.dialogs.exporting import Choices, ExportDialog
from samebeat.widgets.forms import Choice
from samebeat.widgets.window import MainWindow

FOLDER = Path(__file__).resolve().parents[1] / "docs/images"


def simulated_monitor() -> Path:
    """An ECG and a toe's PPG on one clock, and saved examples of five other people."""
    rng, monitor = np.random.default_rng(0), study.Wearable("Monitor", 125.0, 0.0, 0.0, 180.0)
    rows = [
        {"person": f"P{person}", "site": site, "fiducial": SYSTOLIC_PEAK, "name": "simulated"}
        | {"origin": f"{person}/{site}", "delays_ms": (1e3 * delays_s).tolist()}
        for person in range(1, 6)
        for site, (delays_s,) in sites.person(rng, person_sd_s=0.01, rounds=1).items()
    ]
    examples.path().write_text(json.dumps({"version": examples.VERSION, "examples": rows}))
    beats_s, at_s = heart.heartbeats(200.0, rng), monitor.times_s
    pulses_s = beats_s + rng.normal(sites.MEANS_S["left toe"], 0.01, len(beats_s))
    channels = {"ECG": heart.ecg(beats_s, at_s), "PPG": heart.ppg(pulses_s, at_s)}
    return demos.write(study.Simulated(monitor, channels), home())


def main(folder: Path) -> None:
    _application, window = QApplication([]), MainWindow()
    session = window.session

    def do(*actions: str) -> None:
        for name in actions:
            window.commands[name].trigger()
            settle(window)

    def save(name: str, widget: QWidget = window) -> None:
        settle(window)
        picture = widget.grab().toImage().convertToFormat(QImage.Format.Format_RGB888)
        picture.save(str(folder / f"{name}.png"), quality=0)

    def align(demo: str) -> None:
        session.document.unsaved = False
        window.opener.open_demo(demo)
        settle(window)
        do("align")

    def open_anew(*paths: Path) -> None:
        session.document.unsaved = False
        do("close")
        window.opener.open(paths)
        settle(window)

    def choose(choice: Choice, value: object) -> None:
        choice.display(value)
        choice.activated.emit(choice.currentIndex())
        settle(window)

    def tutorial() -> None:
        open_anew(*demos.save("heartbeats", home() / "tutorial"))
        save("tutorial-opened")
        do("next", "accept")
        session.set_range(375, 15)
        for time_s in (379, 385):
            session.point(time_s=time_s)
            do("select")
        do("unusable")
        save("tutorial-review")
        do("next", "accept", "accept", "accept", "home", "align")
        save("tutorial-aligned")
        choose(window.workbench.alignment.delays[0].site, "wrist")
        do("check")
        save("tutorial-check")
        window.checker.end()
        do("hrv")
        table = window.analyses.windows["hrv"]
        table.length.setValue(120)
        save("tutorial-hrv", table)
        table.close()

    def body_site() -> None:
        open_anew(simulated_monitor())
        do("arrival")
        panel = window.analyses.windows["arrival"]
        panel.person.setText("P6")
        choose(panel.whose, True)
        choose(panel.among, 3)
        panel.tables.tabs.setCurrentIndex(2)
        save("analysis-arrival", panel)
        panel.close()

    window.resize(1280, 720)
    window.show()
    tutorial()
    body_site()
    for demo in ("noise", "motion", "ibsync"):
        align(demo)
        save(demo)
    window.workbench.inspector.setCurrentIndex(1)
    save("ibsync-packet", window.workbench.inspector)
    window.workbench.inspector.setCurrentIndex(0)
    align("running")
    window.workbench.alignment.rough.click()
    settle(window)
    session.show(device=session.project.ordered_devices()[1].id)
    session.set_range(400, 8)
    save("running")
    align("arrhythmia")
    session.focus(session.project.ordered_devices()[0].beat_track)
    window.workbench.tabs.setCurrentIndex(2)
    do("next_shape", "class_n", "same_point")
    save("shapes")
    window.workbench.tabs.setCurrentIndex(0)
    align("heartbeats")
    save("demo")
    dialog = ExportDialog(window, session, Choices("Parquet", True, 100.0, ("untrusted",)))
    dialog.show()
    save("export-dialog", dialog)
    dialog.close()
    window.workbench.inspector.setCurrentIndex(1)
    save("maps", window.workbench.inspector)
    inspector = window.workbench.inspector
    inspector.setCurrentIndex(inspector.count() - 1)
    session.set_range(301.5, 3)
    do("overlay_all", "previous_label", "measure", "next_label", "measure")
    save("verifying")
    do("escape", "overlay_all")
    session.set_range(294, 12)
    do("annotate_mode", "track_down", "home", "next")
    save("labelling")
    for name in ("quality", "filter_map", "spectrum"):
        do(name)
        save(f"analysis-{name.replace('_', '-')}", window.analyses.windows[name])
        window.analyses.windows[name].close()
    window.workbench.tabs.setCurrentIndex(1)
    session.show(preview="side by side")
    session.set_range(297.5, 5)
    session.said.emit("")
    do("theme_dark")
    save("filter")
    window.close_without_asking()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        os.environ.update(SAMEBEAT_HOME=scratch, QT_QPA_PLATFORM="offscreen")
        main(Path(sys.argv[1]) if sys.argv[1:] else FOLDER)
