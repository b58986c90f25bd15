"""Time and peak memory for 1 and 14 days of simulated devices, as 16-bit EDF.

By default they are two ECGs and a PPG at 256 Hz; `--case` names others, such as two actigraphs.
Each task runs in a process of its own. It exits 1 if a task takes more than 3 bytes of peak memory
for each further sample. It needs Linux, for the peak, and 12 GB of disk.
"""

import argparse
import json
import os
import re
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

from long_files import Device, Person, accelerometer, write_edf

from samebeat.__main__ import main as samebeat
from samebeat.app.core import heap

DAY_S, MOST_BYTES = 86_400, 3.0
TASKS = ("info", "align -o", "window", "window, saved project")


@dataclass(frozen=True)
class Case:
    devices: dict[str, Device]
    method: str = "auto"
    tolerance_s: float = 0.0


def _pair(reference: dict[str, int], other: dict[str, int]) -> dict[str, Device]:
    return {"chest": Device(reference), "wrist": Device(other, 12.4, -86e-6)}


CASES = {
    "heartbeats": Case(
        {
            "chest": Device({"ECG": 256}),
            "patch": Device({"ECG": 256}, 37.8, 41e-6),
            "wrist": Device({"PPG": 256}, 12.4, -86e-6),
        }
    ),
    "actigraphs": Case(_pair(accelerometer(100), accelerometer(100))),
    "slow-actigraphs": Case(_pair(accelerometer(30), accelerometer(30))),
    "patch-and-wrist": Case(
        _pair({"ECG": 256, **accelerometer(50)}, {"PPG": 64, **accelerometer(32)})
    ),
    "raw-ppg": Case(_pair({"ECG": 256}, {"PPG": 64}), "raw-ppg"),
    "rate": Case(_pair({"PPG": 64, **accelerometer(32)}, {"HR": 1}), "rate", 120),
    "noise": Case(_pair({"Noise": 256}, {"Noise": 256})),
    "beacon": Case(_pair({"ECG beacon": 128}, {"ECG beacon": 128}), "ibsync"),
}


def simulate(folder: Path, case: Case, days: float) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    duration_s = round(days * DAY_S)
    person = Person(1.001 * duration_s + 100)
    for name, device in case.devices.items():
        if not (path := folder / f"{name}.edf").exists():
            write_edf(path, device, person, duration_s)


def in_window(paths: list[Path], case: Case, project: Path | None) -> dict[str, float]:
    """Opens them, shows their whole length, and aligns and saves them as `project`."""
    from PySide6.QtWidgets import QApplication

    from samebeat.app.alignment import steering
    from samebeat.widgets.application import settle
    from samebeat.widgets.window import MainWindow

    heap.share_between_threads()  # as `samebeat` does
    application, started_s = QApplication(["scale"]), time.perf_counter()
    window = MainWindow()
    window.opener.may_ask = False
    window.session.jobs.failed.connect(lambda error: (print(error, file=sys.stderr), os._exit(1)))
    window.resize(1280, 720)
    window.show()
    window.opener.open(paths)
    while len(window.session.project.devices) < len(case.devices):
        application.processEvents()
        time.sleep(0.005)
    application.processEvents()
    window.grab()
    traces_s = time.perf_counter() - started_s
    window.navigator.show_everything()
    settle(window)
    if project:
        session = window.session
        for key in list(session.project.devices)[1:]:
            session.do(steering.choose_method(session.project.devices[key], case.method))
            session.do(steering.tolerate(session.project.devices[key], case.tolerance_s))
        window.aligner.align()
        settle(window)
        project.unlink(missing_ok=True)
        window.saver.save_to(project)
        settle(window)
    window.close_without_asking()
    return {"traces_s": traces_s}


def measured(task: str, case: Case, folder: Path) -> dict[str, float]:
    files, project = [folder / f"{name}.edf" for name in case.devices], folder / "study.samebeat"
    started_s, facts = time.perf_counter(), {}
    if task == "window":
        facts = in_window(files, case, project)
    elif task == "window, saved project":
        facts = in_window([project], case, None)
    elif task == "info":
        assert not any(samebeat(["info", str(file)]) for file in files)
    else:
        flags = ["--method", case.method, "-o", str(folder / "aligned.h5")]
        flags += ["--tolerance", str(case.tolerance_s)] if case.tolerance_s else []
        assert not samebeat(["align", *map(str, files), *flags])
        (folder / "aligned.h5").unlink()
    # Unlike `getrusage`, this does not begin at the peak of the process that started this one.
    peak_kb = re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]
    wall_s = time.perf_counter() - started_s
    return {**facts, "wall_s": wall_s, "cpu_s": time.process_time(), "peak": 1024 * int(peak_kb)}


def in_a_process(task: str, case: str, folder: Path, home: Path) -> dict[str, float]:
    environment = {"QT_QPA_PLATFORM": "offscreen", **os.environ, "SAMEBEAT_HOME": str(home)}
    command = [sys.executable, __file__, "--measure", task, "--case", case, "--folder", str(folder)]
    facts: dict[str, float]
    facts = json.loads(subprocess.check_output(command, env=environment).splitlines()[-1])
    return facts


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--case", choices=CASES, default="heartbeats")
    parser.add_argument("--tasks", choices=TASKS, nargs="+", default=TASKS)
    parser.add_argument("--days", type=float, nargs=2, default=(1, 14))
    parser.add_argument(
        "--folder", type=Path, help="keep the simulated files here, for another run"
    )
    parser.add_argument("--measure", choices=TASKS, help=argparse.SUPPRESS)
    args = parser.parse_args()
    case = CASES[args.case]
    if args.measure:
        print(json.dumps(measured(args.measure, case, args.folder)))
        return 0
    each_second = sum(sum(device.rates_hz.values()) for device in case.devices.values())
    further = (args.days[1] - args.days[0]) * DAY_S * each_second
    print("| Task | Days | Traces (s) | Wall (s) | CPU (s) | Peak (MB) | Bytes a further sample |")
    print("|---|--:|--:|--:|--:|--:|--:|")
    missed = False
    with tempfile.TemporaryDirectory() as scratch:
        root = (args.folder or Path(scratch)) / args.case
        folders = [root / f"{days:g} days" for days in args.days]
        for folder, days in zip(folders, args.days, strict=True):
            simulate(folder, case, days)
        for task in args.tasks:
            # Only the saved project finds a cache: that of the window which saved it.
            home = Path(scratch, task.partition(",")[0])
            short, long = (in_a_process(task, args.case, folder, home) for folder in folders)
            each = (long["peak"] - short["peak"]) / further
            missed |= each > MOST_BYTES
            for days, facts, last in zip(
                args.days, (short, long), ("", f"{each:.2f}"), strict=True
            ):
                traces = f"{facts['traces_s']:.1f}" if "traces_s" in facts else ""
                print(
                    f"| {task} | {days:g} | {traces} | {facts['wall_s']:.1f} "
                    f"| {facts['cpu_s']:.1f} | {facts['peak'] / 1e6:,.0f} | {last} |",
                    flush=True,
                )
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
