"""Days of one simulated person, as the 16-bit EDF files of several devices."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from samebeat.dsp.arrays import Floats, Samples, between
from samebeat.dsp.simulate import beacon, exercise, heart

_AT_ONCE_S, _REACH_S = 600, 1.5
_MOVEMENT_HZ, _NOISE_HZ, _BOUT_S, _ACTIVE_SHARE = 12, 100, 120, 0.5
_UNITS = {"Acc": "g", "HR": "bpm"}


@dataclass(frozen=True)
class Device:
    rates_hz: dict[str, int]
    """By the channel: ECG, PPG, HR, Noise, ECG beacon, or Acc and an axis."""
    start_s: float = 0.0
    drift: float = 0.0


def accelerometer(rate_hz: int) -> dict[str, int]:
    return {f"Acc {axis}": rate_hz for axis in "XYZ"}


class Person:
    """What the devices share, in true time."""

    def __init__(self, duration_s: float) -> None:
        self._duration_s = duration_s
        self._sent = beacon.transmit(duration_s, np.random.default_rng(3))
        self._beats_s = heart.heartbeats(duration_s, np.random.default_rng(0))

    @cached_property
    def _movement(self) -> Samples:
        """In bouts of two minutes, between which the person rests."""
        rng, bouts = np.random.default_rng(1), int(self._duration_s / _BOUT_S) + 1
        moves = rng.standard_normal((3, bouts, _BOUT_S * _MOVEMENT_HZ), np.float32)
        moves *= np.where(rng.random((bouts, 1)) < _ACTIVE_SHARE, 0.3, 0.005)
        return moves.reshape(3, -1)

    @cached_property
    def _noise(self) -> Samples:
        count = int(self._duration_s * _NOISE_HZ)
        return np.random.default_rng(2).standard_normal(count, np.float32)

    def signal(self, label: str, at_s: Floats, rng: np.random.Generator) -> Floats:
        if label == "Noise":
            return _interpolated(self._noise, at_s * _NOISE_HZ)
        if label.startswith("Acc"):
            axis = "XYZ".index(label[-1])
            return _interpolated(self._movement[axis], at_s * _MOVEMENT_HZ) + (axis == 2)
        if label == "ECG beacon":
            near = between(self._sent.times_s, at_s[0], at_s[-1], margin=1)
            return beacon.record(self._sent[near], at_s, rng) / 200
        if label == "HR":
            return exercise.watch_rate(self._beats_s, at_s)
        # The wave of one beat is looked up, as simulating each takes long.
        near_s = np.linspace(-_REACH_S, _REACH_S, 3001)
        wave = (heart.ecg if label == "ECG" else heart.ppg)(np.zeros(1), near_s)
        following = np.searchsorted(self._beats_s, at_s)
        since_s = at_s - self._beats_s.take([following - 1, following], mode="clip")
        return np.asarray(np.interp(since_s, near_s, wave).sum(axis=0))


def _interpolated(values: Samples, index: Floats) -> Floats:
    before = index.astype(int)
    return np.asarray(values[before] + (index - before) * (values[before + 1] - values[before]))


def write_edf(path: Path, device: Device, person: Person, duration_s: int) -> None:
    """Records of one second."""
    rates_hz, rng = device.rates_hz, np.random.default_rng(list(path.stem.encode()))
    with path.open("wb") as file:
        file.write(_header(rates_hz, duration_s))
        for start_s in range(0, duration_s, _AT_ONCE_S):
            seconds, records = min(_AT_ONCE_S, duration_s - start_s), []
            for label, rate_hz in rates_hz.items():
                own_s = start_s + np.arange(seconds * rate_hz) / rate_hz
                values = person.signal(label, device.start_s + own_s / (1 + device.drift), rng)
                values += rng.normal(0, 0.02, len(values))
                records.append(np.rint(values / _top(label) * 32767).reshape(seconds, rate_hz))
            file.write(np.hstack(records).clip(-32767, 32767).astype("<i2").tobytes())


def _top(label: str) -> int:
    return 250 if label == "HR" else 5


def _header(rates_hz: dict[str, int], duration_s: int) -> bytes:
    count = len(rates_hz)
    fields = [(0, 8), ("X X X X", 80), ("Startdate X X X X", 80), ("01.01.8500.00.00", 16)]
    fields += [(256 * (count + 1), 8), ("", 44), (duration_s, 8), (1, 8), (count, 4)]
    signals = [
        (
            label,
            "",
            _UNITS.get(label[:3], "mV"),
            -_top(label),
            _top(label),
            -32767,
            32767,
            "",
            hz,
            "",
        )
        for label, hz in rates_hz.items()
    ]
    sizes = (16, 80, 8, 8, 8, 8, 8, 80, 8, 32)
    fields += [(signal[at], size) for at, size in enumerate(sizes) for signal in signals]
    return "".join(str(value).ljust(size) for value, size in fields).encode()
