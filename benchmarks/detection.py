"""Beat detection: wall time beside SleepECG, and memory against length. Exits 1 on a missed target.

python benchmarks/detection.py [--data FOLDER] [--memory-of ppg]
"""

import argparse
import os
import sys
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path

import numpy as np
import wfdb
from sleepecg.heartbeats import detect_heartbeats

from samebeat.dsp import parallel
from samebeat.dsp.arrays import Floats, Samples
from samebeat.dsp.beats import Heart, detect
from samebeat.dsp.simulate import heart

MOST_TIME_RATIO = 1.0
"""Of wall time on a day, with at least two idle cores."""
MOST_CPU_RATIO = 2.0
MOST_MEMORY_RATIO = 11.0
"""For ten times the length."""
RATES_HZ: dict[Heart, int] = {"ecg": 130, "ppg": 64}


def simulated(kind: Heart, hours: int) -> Samples:
    """One simulated hour with a little noise, over and over."""
    rng = np.random.default_rng(0)
    at_s = np.arange(3600 * RATES_HZ[kind]) / RATES_HZ[kind]
    hour = (heart.ecg if kind == "ecg" else heart.ppg)(heart.heartbeats(3600, rng), at_s)
    return np.tile((hour + rng.normal(0, 0.02, len(hour))).astype(np.float32), hours)


def timed(work: Callable[[], object]) -> tuple[float, float]:
    """Wall and CPU seconds."""
    wall_s, cpu_s = time.perf_counter(), time.process_time()
    work()
    return time.perf_counter() - wall_s, time.process_time() - cpu_s


def race(lead: Floats, rate_hz: float, rounds: int = 5) -> Floats:
    """The best wall and CPU times of Samebeat and of SleepECG, taken in turns."""
    runners = (
        lambda: detect(lead, rate_hz, "ecg"),
        lambda: detect_heartbeats(lead, rate_hz),
    )
    return np.asarray(np.min([list(map(timed, runners)) for _ in range(rounds)], axis=0))


def speed(data: Path | None) -> bool:
    # A shared machine seldom leaves two cores free at once, so this takes more rounds.
    day_s = race(simulated("ecg", 24).astype(float), RATES_HZ["ecg"], 20)
    races = {"simulated day, 130 Hz": day_s}
    headers = sorted(data.glob("mitdb/*.hea")) if data else []
    if headers:
        records = (wfdb.rdrecord(str(path.with_suffix("")), channels=[0]) for path in headers)
        times_s = [race(record.p_signal[:, 0], record.fs) for record in records]
        races[f"MIT-BIH, mean of {len(headers)} records"] = np.mean(times_s, axis=0)
    else:
        print("No MIT-BIH records were found (see --data), so only simulated ECG is timed.")
    for name, (ours_s, theirs_s) in races.items():
        for clock, own_s, their_s in zip(("wall", "CPU"), ours_s, theirs_s, strict=True):
            print(
                f"{name}, {clock}: Samebeat {1e3 * own_s:.0f} ms, SleepECG {1e3 * their_s:.0f} ms, "
                f"ratio {own_s / their_s:.2f}"
            )
    print(
        f"Targets: {MOST_TIME_RATIO:g} for the day's wall time, here in {parallel.threads()} "
        f"threads, and {MOST_CPU_RATIO:g} for CPU time"
    )
    frugal = all(ours_s[1] <= MOST_CPU_RATIO * theirs_s[1] for ours_s, theirs_s in races.values())
    return frugal and bool(day_s[0, 0] < MOST_TIME_RATIO * day_s[1, 0])


def peak_bytes(kind: Heart, days: int) -> int:
    """The most that detection allocates at once, beside the samples themselves."""
    values = simulated(kind, 24 * days)
    tracemalloc.start()
    beats = len(detect(values, RATES_HZ[kind], kind).times_s)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    print(
        f"{days:2} simulated days of {kind.upper()}: {values.nbytes / 1e6:.0f} MB of samples, "
        f"{beats} beats, peak {peak / 1e6:.0f} MB more"
    )
    return peak


def memory(kind: Heart) -> bool:
    ratio = peak_bytes(kind, 10) / peak_bytes(kind, 1)
    print(f"10 days take {ratio:.1f} times the memory (at most {MOST_MEMORY_RATIO:g})")
    return ratio <= MOST_MEMORY_RATIO


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--data", type=Path, default=os.environ.get("SAMEBEAT_DATA"), help="holds mitdb/"
    )
    parser.add_argument(
        "--memory-of", choices=RATES_HZ, default="ecg", help="tracing PPG takes several minutes"
    )
    arguments = parser.parse_args()
    met = [speed(arguments.data), memory(arguments.memory_of)]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
