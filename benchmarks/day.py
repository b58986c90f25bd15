"""`samebeat align -o` on a simulated day of three devices, from EDF and from CSV files.

The peer is the same command on one core, or with --peer another checkout of Samebeat. They run in
turns, each in a process of its own and with an empty cache, but with compiled modules, as when
installed. It exits 1 if it takes over half a checkout's wall time.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import edfio
import numpy as np
import polars as pl

from samebeat.dsp.simulate import heart

MOST_TIME_RATIO = 0.5
# Name, kind, rate in Hz, offset in s, drift in ppm
DEVICES = (
    ("patch", "ECG", 256, 0.0, 0.0),
    ("strap", "ECG", 130, -37.8, 412.0),
    ("wrist", "PPG", 64, 12.4, -186.0),
)
KINDS = ("edf", "csv")


def write_files(folder: Path, hours: int) -> None:
    """One heart in 16-bit counts with a little noise, on three clocks."""
    rng = np.random.default_rng(0)
    beats_s = heart.heartbeats(3600 * hours + 100, rng)
    for name, kind, rate_hz, offset_s, drift_ppm in DEVICES:
        times_s = np.arange(3600 * hours * rate_hz) / rate_hz
        parts = []
        for at_s in np.split(offset_s + times_s * (1 + 1e-6 * drift_ppm), hours):
            clean = heart.ecg(beats_s, at_s) if kind == "ECG" else heart.ppg(beats_s + 0.3, at_s)
            parts.append(rng.normal(2000 * clean, 40).astype(np.int16))
        counts = np.concatenate(parts)
        signal = edfio.EdfSignal(counts / 2000, rate_hz, label=kind, physical_range=(-16, 16))
        edfio.Edf([signal]).write(folder / f"{name}.edf")
        table = pl.DataFrame({"time": times_s, kind: counts})
        table.write_csv(folder / f"{name}.csv", float_precision=6)


def timed(folder: Path, kind: str, settings: dict[str, str]) -> tuple[float, float]:
    """Wall and CPU seconds."""
    files = [f"{name}.{kind}" for name, *_ in DEVICES]
    command = [sys.executable, "-m", "samebeat", "align", *files, "-o", "aligned.h5"]
    (folder / "aligned.h5").unlink(missing_ok=True)
    home = tempfile.mkdtemp(dir=folder)
    compiled = {"PYTHONPYCACHEPREFIX": str(folder / "compiled"), "PYTHONDONTWRITEBYTECODE": ""}
    settings = {"SAMEBEAT_HOME": home, **compiled, **settings}
    started_s, before = time.perf_counter(), os.times()
    subprocess.run(command, cwd=folder, env=os.environ | settings, check=True, capture_output=True)
    return time.perf_counter() - started_s, sum(os.times()[2:4]) - sum(before[2:4])


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=int, default=24)
    parser.add_argument("--rounds", type=int, default=4, help="the best of them counts")
    parser.add_argument("--peer", type=Path, help="the folder of another checkout")
    args = parser.parse_args()
    peer = {"PYTHONPATH": str(args.peer.resolve())} if args.peer else {"OMP_NUM_THREADS": "1"}
    ratios = []
    with tempfile.TemporaryDirectory() as name:
        write_files(Path(name), args.hours)
        for kind in KINDS:
            turns = [
                [timed(Path(name), kind, settings) for settings in ({}, peer)]
                for _ in range(args.rounds)
            ]
            (wall_s, cpu_s), (their_wall_s, their_cpu_s) = np.min(turns, axis=0)
            ratios.append(wall_s / their_wall_s)
            print(
                f"{kind.upper()}: {wall_s:.1f} s ({cpu_s:.1f} s of CPU), the peer "
                f"{their_wall_s:.1f} s ({their_cpu_s:.1f} s of CPU), ratio {ratios[-1]:.2f}",
                flush=True,
            )
    return int(bool(args.peer) and max(ratios) > MOST_TIME_RATIO)


if __name__ == "__main__":
    sys.exit(main())
