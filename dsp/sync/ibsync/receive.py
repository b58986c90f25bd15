"""Find the beacon's packets in a signal of any length."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from samebeat.dsp import parallel
from samebeat.dsp.arrays import Bools, Floats, Samples
from samebeat.dsp.lazy import BLOCK
from samebeat.dsp.progress import Progress, part, silent
from samebeat.dsp.series import LongSeries, Series
from samebeat.dsp.sync.ibsync import carrier, coherent, published
from samebeat.dsp.sync.ibsync.packet import BeaconSettings, ReceivedPackets

Result = TypeVar("Result")

_BLOCK_SYMBOLS = 20_000
"""Processed at once, to bound the memory: 1,000 s at 20 Hz, to which the margins add under 2 %."""
_SETTLING_SYMBOLS = 64
"""Of margin for the filters at a block's ends: half a frame of the tone filter."""


def find_landmarks(
    signal: LongSeries, settings: BeaconSettings | None = None, progress: Progress = silent
) -> ReceivedPackets:
    """Every whole packet. A signal slower than `settings.lowest_rate_hz` has none."""
    settings = settings or BeaconSettings()
    too_short = len(signal.values) < settings.packet_s * signal.rate_hz
    if too_short or signal.rate_hz < settings.lowest_rate_hz:
        return ReceivedPackets.of([], [])
    if settings.receiver == "published":
        found, tuned = _published(signal, settings, part(progress, 0, 0.9)), settings
    else:
        found, tuned = _coherent(signal, settings, part(progress, 0, 0.9))
    found = found[_whole(signal, found.times_s, tuned)]
    if settings.gate_db in (None, -np.inf) or not len(found):
        return found
    rssi_db = rssi_at(signal, found.times_s, settings, part(progress, 0.9, 1))
    return found[rssi_db >= (settings.gate_db or 0.0)]


def rssi_at(
    signal: LongSeries, starts_s: Floats, settings: BeaconSettings, progress: Progress = silent
) -> Floats:
    """The RSSI at the middle of the packets that start at these times."""
    rssi_db = np.full(len(starts_s), np.nan)

    def fill(block: Series, start_s: float, end_s: float) -> None:
        inside = (starts_s >= start_s) & (starts_s < end_s)
        if inside.any():
            spectra = published.spectrogram(published.interference_reduced(block, settings))
            middles_s = starts_s[inside] + settings.packet_s / 2
            curve_db = published.rssi_db(spectra, settings)
            rssi_db[inside] = np.interp(middles_s, spectra.times_s, curve_db)

    _for_each_block(signal, settings, fill, lambda _: None, progress)
    return rssi_db


def _coherent(
    signal: LongSeries, settings: BeaconSettings, progress: Progress, speed: float | None = None
) -> tuple[ReceivedPackets, BeaconSettings]:
    """With the settings at the beacon's speed, which the first block that shows it decides."""
    parts, speeds = [], [speed] if speed else []

    def search(block: Series, start_s: float, end_s: float) -> tuple[float | None, list[Samples]]:
        if not speed and speeds and speeds[0] != 1:
            return None, []  # the search begins again
        response = coherent.pulse_response(block, settings)
        shown = None if speeds else carrier.speed_in(response, settings)
        found = coherent.find_candidates(response, settings)
        # Neighbouring blocks overlap a little, lest a packet on the border fall between them.
        own = (found.start_s >= start_s - settings.packet_s / 4) & (found.start_s < end_s)
        return shown, [column[own] for column in found]

    def take(result: tuple[float | None, list[Samples]]) -> None:
        speeds.extend(filter(None, result[:1]))
        parts.append(result[1])

    _for_each_block(signal, settings, search, take, progress)
    if not speed and speeds and speeds[0] != 1:
        return _coherent(signal, settings.faster(speeds[0]), progress, speeds[0])
    columns = [np.concatenate(column) for column in zip(*parts, strict=True)]
    single = np.diff(columns[0], prepend=-np.inf) > settings.packet_s / 2
    candidates = coherent.PacketCandidates(*(c[single] for c in columns))
    return coherent.accept(candidates, settings), settings


def _published(signal: LongSeries, settings: BeaconSettings, progress: Progress) -> ReceivedPackets:
    """Of detections that overlap, the one with the highest r."""

    def search(block: Series, start_s: float, end_s: float) -> tuple[Samples, ...]:
        found = published.receive(block, settings)
        found = found[(found.times_s >= start_s) & (found.times_s < end_s)]
        return found.times_s, found.data, found.quality

    parts: list[tuple[Samples, ...]] = []
    _for_each_block(signal, settings, search, parts.append, progress)
    found = ReceivedPackets(*map(np.concatenate, zip(*parts, strict=True)))
    packet = np.cumsum(np.diff(found.times_s, prepend=-np.inf) > settings.packet_s)
    order = np.lexsort((-found.quality, packet))
    return found[order[np.diff(packet[order], prepend=0) > 0]]


def _for_each_block(
    signal: LongSeries,
    settings: BeaconSettings,
    work: Callable[[Series, float, float], Result],
    take: Callable[[Result], object],
    progress: Progress,
) -> None:
    """`work` gets a stretch with a margin, and its start and end without it. Gaps are skipped."""
    count, rate_hz = len(signal.values), signal.rate_hz
    size = round(_BLOCK_SYMBOLS / settings.carrier_hz * rate_hz)
    settling_s = _SETTLING_SYMBOLS / settings.carrier_hz
    margin = round((settings.packet_s + published.WINDOW_S + settling_s) * rate_hz)

    def on_block(first: int) -> list[Result]:
        lower = max(first - margin, 0)
        values = signal.values[lower : first + size + margin]
        start_s, end_s = signal.start_s + np.array([first, first + size]) / rate_hz
        if first and np.isnan(values).all():
            return []
        return [work(Series(signal.start_s + lower / rate_hz, rate_hz, values), start_s, end_s)]

    parallel.blocks(on_block, range(0, count, size), lambda own: [*map(take, own)], progress)


def _whole(signal: LongSeries, starts_s: Floats, settings: BeaconSettings) -> Bools:
    """A packet cut by a gap would read as zeros there."""
    since_s = (np.arange(settings.symbol_count) + 0.25) / settings.carrier_hz
    is_whole = []
    for some_s in np.array_split(starts_s, len(starts_s) * len(since_s) // BLOCK + 1):
        index = np.round((some_s[:, None] + since_s - signal.start_s) * signal.rate_hz).astype(int)
        inside = index.clip(0, len(signal.values) - 1)
        is_whole.append(((index == inside) & np.isfinite(signal.values[inside])).all(axis=1))
    return np.concatenate(is_whole)
