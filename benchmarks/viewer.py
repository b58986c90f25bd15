"""Pan, zoom and edit in the real window, on three simulated devices of 24 h each.

On show are also sleep stages, the list of events, measuring cursors, the time of day and the ECG
grid. Plain pyqtgraph, with clipToView and peak downsampling, draws the same traces in the same
run. Run it on a display (xvfb-run will do). It exits 1 if a target is missed.
"""

import argparse
import os
import sys
import tempfile
import time
from collections.abc import Callable
from datetime import datetime

import numpy as np
import psutil
import pyqtgraph as pg
from PySide6.QtWidgets import QApplication

from samebeat import Channel, Event, Recording
from samebeat.app.alignment import aligning
from samebeat.app.annotation import labelling
from samebeat.app.model import devices
from samebeat.app.model.devices import Loaded
from samebeat.app.model.labels import R_PEAK, Labels, Origin
from samebeat.dsp.arrays import Floats
from samebeat.dsp.simulate import heart
from samebeat.widgets.application import settle
from samebeat.widgets.window import MainWindow

RATE_HZ = 250.0
DAY_S = 86_400.0
WIDTHS_S = (2.0, 10.0, 60.0, 120.0, 600.0, 3600.0, DAY_S)
FRAME_MS, SPEED_UP, ROUNDS = 33.0, 7, 9
START = datetime(2031, 1, 31, 9)


def simulated(duration_s: float) -> list[tuple[Channel, Floats]]:
    """Three ECGs of one heart, each with its beats, a few of them missed."""
    rng = np.random.default_rng(0)
    beats_s, result = heart.heartbeats(duration_s + 30, rng, rate_bpm=70), []
    for start_s, drift in ((0, 0), (7.3, 2e-5), (15.1, -4e-5)):
        own_s = (beats_s - start_s) / (1 + drift)
        own_s = own_s[(own_s > 0) & (own_s < duration_s)]
        values = np.empty(int(duration_s * RATE_HZ))
        for first in range(0, len(values), 1 << 16):
            at_s = np.arange(first, min(first + (1 << 16), len(values))) / RATE_HZ
            values[first : first + len(at_s)] = heart.ecg(own_s, at_s) + rng.normal(
                0, 0.02, len(at_s)
            )
        channel = Channel(values, RATE_HZ, "ecg", name="ECG", unit="mV")
        result.append((channel, own_s[rng.random(len(own_s)) > 0.005]))
    return result


def fill(window: MainWindow, data: list[tuple[Channel, Floats]]) -> None:
    session, project = window.session, window.session.project
    for index, (channel, beats_s) in enumerate(data):
        starts_s = np.arange(0, channel.timebase.span_s[1], 600).tolist() * (index == 0)
        stages = tuple(Event(s, s + 600, f"N{n % 3 + 1}") for n, s in enumerate(starts_s))
        recording = Recording(f"Device {index + 1}", (channel,), start=START, events=stages)
        session.do(devices.add(project, Loaded.of(recording)))
        labels = Labels.at(beats_s, Origin.DETECTED)
        session.do(labelling.new_set(project, max(project.tracks), "Simulated", R_PEAK, labels))
    session.do(aligning.adopt(project, aligning.align(project)))
    window.navigator.show_everything()
    settle(window)
    session.show(time_of_day=True, ecg_grid=True)
    middle_s = sum(session.extent_s()) / 2
    session.point(cursors=tuple((track, middle_s) for track in sorted(project.tracks)[:2]))
    window.workbench.show_moments()
    settle(window)


def frames_ms(step: Callable[[int], None], count: int) -> Floats:
    """Each step with all the events that follow from it: the drawing, then the repaint."""
    times_ms = []
    for index in range(count):
        started = time.perf_counter()
        step(index)
        for _ in range(4):
            QApplication.processEvents()
        times_ms.append(1e3 * (time.perf_counter() - started))
    return np.array(times_ms)


def measure(window: MainWindow, width_s: float, count: int) -> dict[str, Floats]:
    session = window.session
    middle_s, track = sum(session.extent_s()) / 2, session.visible_tracks()[1]

    def pan(index: int) -> None:
        session.set_range(middle_s - width_s / 2 + width_s * (index % 20 - 10) / 100, width_s)

    def zoom(index: int) -> None:
        session.zoom(0.9 if index % 2 == 0 else 1 / 0.9, middle_s)

    def edit(index: int) -> None:
        label_set = session.project.label_sets[track.edited_set]
        times_s = label_set.labels.times_s
        at_s = times_s[np.searchsorted(times_s, session.own_s(track.device, middle_s))]
        session.do(labelling.move(label_set, at_s, at_s + (0.004 if index % 2 == 0 else -0.004)))

    pan(10)
    settle(window)
    return {step.__name__: frames_ms(step, count) for step in (pan, zoom, edit)}


def whole_day_speed_up(window: MainWindow, data: list[tuple[Channel, Floats]]) -> float:
    """The median of rounds in which the two take turns, as a shared machine's pace varies."""
    session, middle_s = window.session, sum(window.session.extent_s()) / 2
    view = pg.GraphicsLayoutWidget(size=window.stack.size().toTuple(), show=True)
    plots, times_s = [view.addPlot(row, 0) for row in range(len(data))], data[0][0].times
    for plot, (channel, _) in zip(plots, data, strict=True):
        plot.disableAutoRange()
        plot.setYRange(-0.5, 1.2)
        curve = plot.plot(times_s, channel.values)
        curve.setDownsampling(auto=True, method="peak")
        curve.setClipToView(True)

    def pan(index: int) -> None:
        for plot in plots:
            plot.setXRange(index * DAY_S / 100, DAY_S + index * DAY_S / 100, padding=0)

    def pan_own(index: int) -> None:
        session.set_range(middle_s - DAY_S / 2 + DAY_S * (index - 10) / 100, DAY_S)

    ratios = []
    for _ in range(ROUNDS):
        view.show()  # only while it is timed, or it would cover the window
        plain_ms = np.median(frames_ms(pan, 6)[2:])
        view.hide()
        settle(window)
        ratios.append(plain_ms / np.median(frames_ms(pan_own, 20)))
    view.close()
    return float(np.median(ratios))


def edit_cost(day: MainWindow) -> float:
    """Against an edit in a recording of a minute, in turns."""
    minute, ratios = opened(), []
    fill(minute, simulated(60.0))
    for _ in range(ROUNDS):
        times_ms = []
        for shown, hidden in ((day, minute), (minute, day)):
            hidden.hide()
            shown.show()
            times_ms.append(np.median(measure(shown, 10.0, 12)["edit"]))
        ratios.append(times_ms[0] / times_ms[1])
    minute.close_without_asking()
    day.show()
    return float(np.median(ratios))


def opened() -> MainWindow:
    window = MainWindow()
    window.resize(1280, 720)
    window.show()
    settle(window)
    return window


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--frames", type=int, default=100, help="for each gesture and zoom")
    count, misses = parser.parse_args().frames, []
    _application, process = QApplication([]), psutil.Process()
    window = opened()
    empty_bytes = process.memory_info().rss
    data = simulated(DAY_S)
    fill(window, data)
    print(f"{[len(beats_s) for _, beats_s in data]} labels. Median and 95th percentile in ms:")
    day = {width_s: measure(window, width_s, count) for width_s in WIDTHS_S}
    for width_s, gestures in day.items():
        cells = {name: np.percentile(ms, [50, 95]) for name, ms in gestures.items()}
        print(f"{width_s:8.0f} s", *(f"  {n} {m:5.1f} {p:5.1f}" for n, (m, p) in cells.items()))
        misses += [f"{name} at {width_s:g} s" for name, (_, p95) in cells.items() if p95 > FRAME_MS]
    memory = (process.memory_info().rss - empty_bytes) / sum(c.values.nbytes for c, _ in data)
    cost, speed_up = edit_cost(window), whole_day_speed_up(window, data)
    window.commands["overlay_all"].trigger()
    overlaid = whole_day_speed_up(window, data)
    window.close_without_asking()

    print(f"Whole day: {speed_up:.1f} times as fast as plain pyqtgraph (at least {SPEED_UP})")
    print(f"The same with all three in one lane: {overlaid:.1f} times")
    print(f"An edit in a day: {cost:.2f} times its cost in a minute (at most 1.5)")
    print(f"Memory beyond the empty program: {memory:.2f} times the samples (under 3)")
    misses += ["whole day"] * (min(speed_up, overlaid) < SPEED_UP) + ["edit cost"] * (cost > 1.5)
    misses += ["memory"] * (memory >= 3)
    print(f"Missed: {', '.join(misses)}" if misses else "Every target met")
    return bool(misses)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["SAMEBEAT_HOME"] = scratch
        sys.exit(main())
