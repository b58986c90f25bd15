"""LabChart's export for MATLAB: every channel of every block, one after another in one vector."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime, timedelta

import numpy as np

from samebeat.app.core.names import unique_names
from samebeat.app.formats.building import concatenated, make_channel
from samebeat.app.formats.calibration import Calibration, calibrated
from samebeat.app.formats.limits import check_channels
from samebeat.app.formats.readers.labchart import block_start_s
from samebeat.app.formats.source import SourceFile
from samebeat.app.formats.variables import Variables
from samebeat.app.model.recording import Channel, Event, Recording
from samebeat.dsp.arrays import Floats
from samebeat.dsp.lazy import Sliceable
from samebeat.dsp.timebase import Timebase

_UNIX_DAY = 719_529  # 1 January 1970 among MATLAB's date numbers


def takes(source: SourceFile, variables: Variables) -> bool:
    is_export = {"datastart", "dataend", "samplerate"} <= variables.keys()
    return is_export and not source.keeps_fault("LabChart's channels are joined into one")


def from_variables(source: SourceFile, variables: Variables) -> Recording:
    if "data" not in variables:
        raise source.error("its variable 'data' is missing or cut short")
    channels, blocks = np.atleast_2d(variables["datastart"]).shape
    check_channels(source.path, channels)
    titles = _texts(variables, "titles") + [""] * channels
    names = unique_names(titles[n] or f"Channel {n + 1}" for n in range(channels))
    days = np.resize(np.ravel(variables.get("blocktimes", np.nan)), blocks)
    stretches: list[Channel] = []
    firsts_s, end_s = [], 0.0
    for block in range(blocks):
        first_s = round(float(days[block] - days[0]) * 86_400, 4)
        firsts_s.append(block_start_s(source, first_s, end_s))
        for stretch in _block(source, variables, names, block, firsts_s[-1]):
            stretches.append(stretch)
            end_s = max(end_s, stretch.timebase.span_s[1] + 1 / stretch.rate)
    stretches.sort(key=lambda stretch: names.index(stretch.name))
    events = tuple(_comments(variables, firsts_s))
    joined = concatenated(source, stretches)
    return Recording("", joined, start=_start(days), events=events, format="LabChart for MATLAB")


def _texts(variables: Variables, name: str) -> list[str]:
    texts = variables.get(name, [])
    return [str(text).strip(" \0") for text in ([texts] if isinstance(texts, str) else texts)]


def _block(
    source: SourceFile, variables: Variables, names: list[str], block: int, first_s: float
) -> Iterator[Channel]:
    data, units = np.ravel(variables["data"]), dict(enumerate(_texts(variables, "unittext"), 1))
    shape = np.atleast_2d(variables["datastart"]).shape

    def column(name: str, default: float = 0.0) -> Floats:
        return np.broadcast_to(variables.get(name, default), shape)[:, block].astype(float)

    firsts, lasts, rates_hz = column("datastart"), column("dataend"), column("samplerate")
    for n in np.flatnonzero(firsts > 0):  # a channel that is off in this block has -1
        if not (firsts[n] <= lasts[n] <= len(data) and 0 < rates_hz[n] < np.inf):
            raise source.error(f"the place or the rate of {names[n]!r} is damaged")
        values: Sliceable = data[int(firsts[n]) - 1 : int(lasts[n])]
        if data.dtype.kind == "i":  # an export in 16 bits
            calibration = Calibration(column("scaleunits", 1)[n], -column("scaleoffset")[n])
            values = calibrated(values, calibration)
        # A slow channel's first sample may precede the block, by this share of its period.
        early_s = column("firstsampleoffset")[n] / rates_hz[n]
        timebase = Timebase.even(len(values), float(rates_hz[n]), first_s - early_s)
        yield make_channel(names[n], values, timebase, units.get(int(column("unittextmap")[n]), ""))


def _comments(variables: Variables, firsts_s: list[float]) -> Iterator[Event]:
    """A row holds the channel, the block, the tick in it, the type and the number of the text."""
    texts = dict(enumerate(_texts(variables, "comtext"), 1))
    ticks_hz = np.resize(np.ravel(variables.get("tickrate", np.nan)), len(firsts_s))
    for _, block, tick, _, text in np.reshape(variables.get("com", []), (-1, 5)).tolist():
        if 1 <= block <= len(firsts_s):
            at_s = firsts_s[int(block) - 1] + float(tick / ticks_hz[int(block) - 1])
            yield Event(at_s, at_s, texts.get(int(text)) or "Comment")


def _start(days: Floats) -> datetime | None:
    with suppress(ValueError, OverflowError, IndexError):
        if days[0] > _UNIX_DAY:
            since_s = round(float(days[0] - _UNIX_DAY) * 86_400, 3)
            return datetime(1970, 1, 1) + timedelta(seconds=since_s)
    return None
