"""Time and memory of opening large files, against polars and edfio on the same simulated files.

The peers also end with NumPy arrays; the ratio in brackets is to `polars.read_csv` alone.
Each measurement runs in a new process, after its imports and with an empty cache. The best of a few
counts.
"""

import argparse
import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import edfio
import numpy as np
import polars as pl

from samebeat.app import formats

ROWS = 10_000_000
HOURS = 24.0
MOST_OF_PEER = 1.5
MOST_OF_PROPORTION = 1.5

READERS: dict[str, Callable[[Path], object]] = {
    "samebeat": lambda path: [c.values for r in formats.read([path]) for c in r.channels],
    "polars": lambda path: [column.to_numpy() for column in pl.read_csv(path)],
    "polars, no arrays": pl.read_csv,
    "edfio": lambda path: [signal.data for signal in edfio.read_edf(path).signals],
}


def write_decimals(path: Path, share: float) -> None:
    """Seconds, an ECG in mV and a PPG in counts, at 250 Hz."""
    rng, count = np.random.default_rng(0), int(ROWS * share)
    columns = {
        "time_s": np.arange(count) / 250,
        "ecg_mV": rng.normal(0, 0.4, count),
        "ppg": rng.integers(150_000, 200_000, count),
    }
    pl.DataFrame(columns).write_csv(path, float_precision=3)


def write_device(path: Path, share: float) -> None:
    """Four whole numbers, stamped in rounded Unix ms at 130 Hz, with a lost packet a minute."""
    rng, count = np.random.default_rng(0), int(ROWS * share)
    number = np.arange(count) + 73 * (np.arange(count) // 7800)
    columns = {"timestamp": 1_700_000_000_000 + np.round(number * 1e3 / 130.02).astype(np.int64)}
    columns |= {f"ppg {n}": rng.integers(150_000, 200_000, count) for n in range(3)}
    pl.DataFrame(columns).write_csv(path)


def write_edf(path: Path, share: float) -> None:
    """A Holter's three leads at 500 Hz and its acceleration at 25 Hz."""
    rng, seconds = np.random.default_rng(0), int(HOURS * 3600 * share)
    signals = [
        edfio.EdfSignal(rng.random(seconds * hz), hz, label=f"{name} {n}", physical_range=(-5, 5))
        for name, hz in (("ECG", 500), ("Acc", 25))
        for n in range(3)
    ]
    edfio.Edf(signals, annotations=[edfio.EdfAnnotation(1, None, "start")]).write(path)


CASES = (
    ("CSV, 10 million rows, even times", "even.csv", write_decimals, "polars"),
    ("CSV, 10 million rows, rounded times with gaps", "device.csv", write_device, "polars"),
    ("EDF, 24 h", "holter.edf", write_edf, "edfio"),
)


def measure_here(reader: str, path: Path, small: Path) -> None:
    READERS[reader](small)  # finishes the imports
    before_mb, times_s, rises_mb = peak_mb(), [], []
    for _ in range(2):  # a virtual machine can take seconds to provide memory for the first time
        with tempfile.TemporaryDirectory() as home:
            os.environ["SAMEBEAT_HOME"], started_s = home, time.process_time()
            result = READERS[reader](path)
            times_s.append(time.process_time() - started_s)
        rises_mb.append(peak_mb() - before_mb)
        del result
    print(json.dumps([min(times_s), rises_mb[0]]))


def peak_mb() -> float:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (2**20 if sys.platform == "darwin" else 2**10)


def run(*arguments: object) -> str:
    command = [sys.executable, __file__, *map(str, arguments)]
    return subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout


def measure(reader: str, path: Path, small: Path, repeats: int) -> tuple[float, float]:
    runs = [json.loads(run("--measure", reader, path, small)) for _ in range(repeats)]
    cpu_s, memory_mb = np.min(runs, axis=0)
    return float(cpu_s), float(memory_mb)


def compare(number: int, folder: Path, repeats: int) -> bool:
    title, name, _, peer = CASES[number]
    small, tenth, whole = (folder / f"{size} {name}" for size in ("small", "tenth", "whole"))
    for path, share in ((small, 0.001), (tenth, 0.1), (whole, 1)):
        if not path.exists():  # in another process, because a child inherits the peak of memory
            run("--write", number, path, share)
    own_s, own_mb = measure("samebeat", whole, small, repeats)
    peer_s, peer_mb = measure(peer, whole, small, repeats)
    tenth_s, tenth_mb = measure("samebeat", tenth, small, repeats)
    ratio = f"{own_s / peer_s:.2f}"
    if peer == "polars":
        bare_s, _ = measure("polars, no arrays", whole, small, repeats)
        ratio += f" ({own_s / bare_s:.2f})"
    print(
        f"| {title} | {own_s:.2f} s, {own_mb:.0f} MB | {peer}: {peer_s:.2f} s, {peer_mb:.0f} MB "
        f"| {ratio} | {tenth_s:.2f} s, {tenth_mb:.0f} MB |"
    )
    growth = max(own_s / tenth_s, own_mb / tenth_mb) / 10
    return own_s <= MOST_OF_PEER * peer_s and growth <= MOST_OF_PROPORTION


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="keep the files for next time")
    parser.add_argument("--measure", nargs=3, help=argparse.SUPPRESS)
    parser.add_argument("--write", nargs=3, help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.measure:
        measure_here(args.measure[0], Path(args.measure[1]), Path(args.measure[2]))
        return 0
    if args.write:
        CASES[int(args.write[0])][2](Path(args.write[1]), float(args.write[2]))
        return 0
    print("| File | Samebeat | Peer | Time ratio | A tenth of the file |\n|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as scratch:
        met = [compare(n, args.keep or Path(scratch), args.repeats) for n in range(len(CASES))]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
