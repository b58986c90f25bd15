"""OpenSignals, for BITalino and biosignalsplux: text or HDF5."""

import json
from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any

import numpy as np

from samebeat.app.formats.building import fit_stamps, make_channel, without_zeros
from samebeat.app.formats.format import Format
from samebeat.app.formats.guessing import kind_by_name
from samebeat.app.formats.hdf5_files import attribute, attributes, datasets, load, opened
from samebeat.app.formats.options import ImportOptions
from samebeat.app.formats.source import SourceFile
from samebeat.app.formats.table.parsing import load_table
from samebeat.app.model.recording import Channel, Recording
from samebeat.dsp.arrays import Samples
from samebeat.dsp.progress import Progress
from samebeat.dsp.timebase import Timebase

Signal = tuple[str, str, Samples]
"""Its label, its sensor's type, and its values."""
_BITALINO_COUNTS = 16
_BITALINO_ECG_MV, _PLUX_ECG_MV = 3.3 / 1.1, 3 / 1.019
"""The ECG sensors' full scale: the supply in volts over the gain in thousands."""


def _read_text(source: SourceFile, options: ImportOptions, progress: Progress) -> list[Recording]:
    devices = json.loads(source.lines[1].lstrip("# "))
    columns = iter(load_table(source, options, progress, skip=3).columns)
    recordings = []
    for address, meta in sorted(devices.items(), key=lambda item: item[1].get("position", 0)):
        own = [next(columns).numbers for _ in meta["column"]]
        count = len(meta["label"])
        sensors = [*meta.get("sensor", []), *[""] * count]
        signals = list(zip(meta["label"], sensors, own[-count:], strict=False))
        signals += [(n, "", v) for n, v in zip(meta["column"][1:-count], own[1:], strict=False)]
        counter = own[0] if meta["column"][0] == "nSeq" else None
        name = address * (len(devices) > 1)
        recordings.append(_recording(source, name, meta, counter, signals, count))
    return recordings


def _read_hdf5(source: SourceFile, options: ImportOptions, progress: Progress) -> list[Recording]:
    recordings = []
    with opened(source) as file:
        found = datasets(source, file)
        groups = dict.fromkeys(path.split("/")[0] for path in found)
        devices = [name for name in groups if "sampling rate" in file[name].attrs]
        for address in devices:
            meta = attributes(file[address])
            analogue = _numbered(found, f"{address}/raw/channel_")
            signals = []
            for data in analogue + _numbered(found, f"{address}/digital/digital_"):
                about = attributes(data)
                label = about.get("label", data.name.rpartition("/")[2])
                signals.append((label, about.get("sensor", ""), load(data, progress).ravel()))
            counter = found.get(f"{address}/raw/nSeq")
            counts = None if counter is None else load(counter, progress).ravel()
            name = address * (len(devices) > 1)
            recordings.append(_recording(source, name, meta, counts, signals, len(analogue)))
    return recordings


def _numbered(found: Mapping[str, Any], prefix: str) -> list[Any]:
    paths = [path for path in found if path.startswith(prefix)]
    return [found[path] for path in sorted(paths, key=lambda path: (len(path), path))]


def _recording(
    source: SourceFile,
    name: str,
    meta: Mapping[str, Any],
    counter: Samples | None,
    signals: Sequence[Signal],
    analogue: int,
) -> Recording:
    """The first `analogue` signals are sensors. A digital line is kept only if it ever changes."""
    rate_hz, is_bitalino = float(meta["sampling rate"]), "bitalino" in meta.get("device", "")
    timing: Timebase | float = rate_hz
    own = source.aside()
    if counter is not None:
        timing = _timebase(own, counter, _BITALINO_COUNTS if is_bitalino else 2**16, rate_hz)
    bits = np.atleast_1d(meta["resolution"])[-analogue:].tolist()
    channels = [
        _sensor(signal, timing, rate_hz, width, is_bitalino)
        for signal, width in zip(signals[:analogue], bits * analogue, strict=False)
    ]
    lines = [(label, values) for label, _, values in signals[analogue:] if np.ptp(values) > 0]
    channels += [make_channel(*line, timing, nominal_hz=rate_hz, kind="other") for line in lines]
    return Recording(name, tuple(channels), start=_start(meta), warnings=tuple(own.warnings))


def _timebase(source: SourceFile, counter: Samples, modulus: int, rate_hz: float) -> Timebase:
    """Lost samples show as skips of the counter. In HDF5 it sticks at its top, which is none."""
    if modulus > _BITALINO_COUNTS:  # so short a counter passes 0 between any two values
        counter = without_zeros(source, counter)[0]
    steps = np.diff(counter.astype(np.float64))
    steps = np.where(steps < 0, steps % modulus, steps)
    index = np.r_[0, np.cumsum(np.where(steps >= 1, steps, 1))]
    return fit_stamps(source, index / rate_hz, rate_hz)


def _sensor(
    signal: Signal, timing: Timebase | float, rate_hz: float, bits: int, is_bitalino: bool
) -> Channel:
    label, sensor, values = signal
    # A file that was exported with converted values has fractions or negative numbers.
    if sensor == "ECG" and np.nanmin(values) >= 0 and not np.any(values % 1 > 0):
        full_scale_mv = _BITALINO_ECG_MV if is_bitalino else _PLUX_ECG_MV
        values = (values / 2**bits - 0.5) * full_scale_mv
    unit = "mV" if sensor == "ECG" else ""
    kind = "acceleration" if sensor.startswith(("XYZ", "ACC")) else kind_by_name(sensor)
    name = label if sensor in ("", "RAW") or sensor in label else f"{sensor} {label}"
    return make_channel(name, values, timing, unit, nominal_hz=rate_hz, kind=kind)


def _start(meta: Mapping[str, Any]) -> datetime | None:
    """No field is padded, so '9:5:7.42' is 42 ms past the second."""
    try:
        time, _, fraction = meta["time"].partition(".")
        return datetime.strptime(f"{meta['date']} {time}.{fraction:0>3}", "%Y-%m-%d %H:%M:%S.%f")
    except (KeyError, ValueError):
        return None


TEXT = Format(
    "OpenSignals text",
    ("*.txt",),
    lambda source: source.text_head.startswith("# OpenSignals Text File Format"),
    _read_text,
    by_lines=True,
)
HDF5 = Format(
    "OpenSignals HDF5", ("*.h5",), lambda source: bool(attribute(source, "macaddress")), _read_hdf5
)
