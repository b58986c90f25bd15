"""What a large text file was read as, kept in the cache so that it is not parsed again."""

import json
from dataclasses import fields
from datetime import datetime
from typing import Any

import numpy as np

from samebeat.app.core import cache, zones
from samebeat.app.formats.calibration import CalibratedSamples, Calibration, as_decimals
from samebeat.app.formats.format import Format
from samebeat.app.formats.options import ImportOptions
from samebeat.app.formats.source import SourceFile
from samebeat.app.model.recording import Channel, Event, Recording
from samebeat.dsp.arrays import Samples
from samebeat.dsp.lazy import Concatenated
from samebeat.dsp.progress import Progress
from samebeat.dsp.timebase import Timebase


def read(
    format: Format, source: SourceFile, options: ImportOptions, progress: Progress
) -> list[Recording]:
    """As `format.read`, warnings included."""
    key = cache.file_key(source.path, source.path.stat()) if format.by_lines else ""
    if not key:
        return format.read(source, options, progress)
    fresh: list[Recording] = []

    def parse() -> cache.Arrays:
        fresh.extend(format.read(source, options, progress))
        arrays: list[Samples] = []
        try:
            text = json.dumps(_packed((tuple(fresh), tuple(source.warnings)), arrays))
        except TypeError:
            return []
        return [*arrays, np.frombuffer(text.encode(), np.uint8)]

    what = repr((format.name, source.name, source.member, options))
    arrays = cache.remembered(key, what, parse)
    if fresh or not arrays:
        return fresh or format.read(source, options, progress)
    recordings, warnings = _unpacked(json.loads(arrays[-1].tobytes()), arrays)
    source.warnings[:] = warnings
    return list(recordings)


def _packed(value: Any, arrays: list[Samples]) -> Any:
    """For JSON, with its arrays taken out.

    Raises TypeError for all else. That includes the paths of sidecars, whose state no key holds.
    """
    match value:
        case None | str() | int() | float():
            return value
        case tuple():
            return [_packed(item, arrays) for item in value]
        case dict() if not value:
            return {"dict": []}
        case np.ndarray() if not value.dtype.hasobject:
            if not any(value is array for array in arrays):  # channels share their times
                arrays.append(value)
            return {"array": [next(n for n, array in enumerate(arrays) if array is value)]}
        case datetime():
            return {"datetime": [value.isoformat(), zones.zone_name(value)]}
        case CalibratedSamples():
            return {"calibrated": _packed(value.parts, arrays)}
        case Concatenated():
            return _packed(as_decimals(value[:]), arrays)
        case Channel() | Event() | Recording() | Timebase():
            own = tuple(getattr(value, field.name) for field in fields(value))
            return {type(value).__name__: _packed(own, arrays)}
    raise TypeError(type(value))


def _unpacked(value: Any, arrays: cache.Arrays) -> Any:
    if isinstance(value, list):
        return tuple(_unpacked(item, arrays) for item in value)
    if not isinstance(value, dict):
        return value
    ((tag, parts),) = value.items()
    match tag, _unpacked(parts, arrays):
        case "dict", _:
            return {}
        case "array", (number,):
            return arrays[number]
        case "datetime", (text, zone):
            return zones.stated_start(text, zone)
        case "calibrated", (counts, calibration, bits):
            return CalibratedSamples(counts, Calibration(*calibration), bits)
        case "Channel", (samples, rate_hz, kind, name, unit, timebase):
            return Channel(samples, rate_hz, kind, name=name, unit=unit, times=timebase)
        case _, own:
            class_ = {"Event": Event, "Recording": Recording, "Timebase": Timebase}[tag]
            return class_(**dict(zip((f.name for f in fields(class_)), own, strict=True)))
