"""Alignment by simulated shared noise and, given the recordings, by real movement."""

import argparse
import itertools
import os
import sys
import time
import tracemalloc
from pathlib import Path

import edfio
import numpy as np

import samebeat
from samebeat.dsp.arrays import Floats
from samebeat.dsp.series import Series
from samebeat.dsp.simulate.shared import noise_source, sample
from samebeat.dsp.sync.match import Match
from samebeat.dsp.sync.motion import magnitude, match_motion
from samebeat.dsp.sync.noise import VARIANTS, NoiseSettings, match_noise

# Name, delay in s, slope of the clock, and duration in s.
SETUPS = (
    ("2000 Hz", 0.025432, 1.0, 19),
    ("2000.5 Hz", 0.025432, 2000 / 2000.5, 19),
    ("Arduino", 10.1162, 0.9984, 10),
)


def error_ms(match: Match, device_s: Floats, true_s: Floats) -> float:
    if match.clock is None:
        return np.inf
    return 1e3 * float(np.abs(match.clock.to_reference(device_s) - true_s).max())


def setups(rng: np.random.Generator) -> bool:
    source, met = noise_source(21, rng, fineness=400), True
    reference = Series(0, 20_000, source.values[: 20 * 400_000 : 20])
    for name, delay_s, slope, duration_s in SETUPS:
        at_s = delay_s + slope * np.arange(2000 * duration_s) / 2000
        other = Series(0, 2000, np.round(512 + 100 * sample(source, at_s)))
        for variant in VARIANTS:
            match = match_noise(reference, other, (0, duration_s), NoiseSettings(variant))
            error = error_ms(match, other.times_s, at_s)
            print(f"{name}, {variant}: largest error {error:.4f} ms")
            met &= variant != "local" or error <= 0.01
    strangers = (Series(0, 2000, rng.normal(size=20_000)) for _ in range(20))
    matched = sum(match_noise(reference, s, (0, 10)).clock is not None for s in strangers)
    print(f"unrelated noise: {matched} of 20 matched")
    return met and not matched


def long_run(rng: np.random.Generator, minutes: float) -> bool:
    """Both devices at 20 kHz in single precision, with a drift of 1,600 ppm."""
    reference = noise_source(60 * minutes + 20, rng)
    at_s = 10.1162 + 0.9984 * np.arange(int(60 * minutes * 20_000)) / 20_000
    other = Series(0, 20_000, sample(reference, at_s).astype(np.float32))
    at_s = at_s[::1000].copy()
    tracemalloc.start()
    started_s = time.process_time()
    match = match_noise(reference, other, (0, 60 * minutes))
    cpu_s, peak = time.process_time() - started_s, tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    error = error_ms(match, np.arange(len(at_s)) / 20, at_s)
    ratio = peak / (reference.values.nbytes + other.values.nbytes)
    print(
        f"{minutes:g} min at 20 kHz: largest error {error:.2g} ms, {cpu_s:.0f} s of CPU,"
        f" {peak / 1e6:.0f} MB or {ratio:.2f} times the input"
    )
    return error <= 0.01 and ratio <= 2


def movements(data: Path) -> bool:
    """Each wrist unit holds two accelerometers. The second gets a late, slow, drifting clock."""
    units = []
    for path in sorted(data.glob("wrist/*.edf")):
        axes = [Series(0, 256, signal.data) for signal in edfio.read_edf(path).signals[5:11]]
        late = Series(0, 256 / 5 * 1.001, magnitude(axes[3:]).values[2560::5])
        units.append((magnitude(axes[:3]), late))
    errors, wrong = [], 0
    for (i, (first, _)), (j, (_, late)) in itertools.product(enumerate(units), repeat=2):
        match = match_motion(first, late, (0, late.times_s[-1]))
        if i == j:
            errors.append(error_ms(match, late.times_s, 10 + 1.001 * late.times_s))
        else:
            wrong += match.clock is not None
    print(f"motion, {len(units)} wrist units: largest error {max(errors):.1f} ms")
    print(f"motion, unrelated records: {wrong} of {len(units) * (len(units) - 1)} matched")
    return max(errors) < 20 and not wrong


def real_pairs(data: Path) -> bool:
    """They have no true alignment, so this only says whether and where they match."""
    results = [
        samebeat.align(*samebeat.load(sorted(data.glob(pattern))), channel=channel)
        for pattern, channel in (
            ("motion/faros-physilog/*.gz", None),
            ("motion/plux/*.txt", None),
            ("formats/opensignals/sync_cable_light.txt", "DI"),
        )
    ]
    for result in results:
        print(result.verdict, f"Offset {result.offset_s} s, drift {result.drift_ppm} ppm.")
    return all(result.matched for result in results)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--data", type=Path, default=os.environ.get("SAMEBEAT_DATA"))
    args = parser.parse_args()
    rng = np.random.default_rng(args.seed)
    met = [setups(rng), long_run(rng, 15), long_run(rng, 60)]
    if args.data:
        met += [movements(args.data), real_pairs(args.data)]
    print("every target met" if all(met) else "a target was missed")
    return not all(met)


if __name__ == "__main__":
    sys.exit(main())
