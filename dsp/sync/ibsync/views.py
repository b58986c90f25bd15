"""The receiver's stages on an excerpt, as in Figure 3.17 of Wolling's dissertation."""

from dataclasses import dataclass

import numpy as np

from samebeat.dsp.arrays import Bools, Floats
from samebeat.dsp.series import LongSeries, Series
from samebeat.dsp.sync.band import excerpt
from samebeat.dsp.sync.ibsync import carrier, coherent, published
from samebeat.dsp.sync.ibsync.packet import BeaconSettings, PacketFrame


@dataclass(frozen=True, eq=False)
class Reception:
    spectrogram: published.Spectrogram
    rssi_db: Floats
    """At the spectrogram's times."""
    threshold_db: float | None
    """None where no gate is in force."""


@dataclass(frozen=True, eq=False)
class PacketView:
    signal: Series
    """Band-passed."""
    template: Series
    """The decoded packet, fitted to `signal` in height and phase."""
    symbol_s: Floats
    """The middle of each pulse or gap."""
    heights: Floats
    threshold: Floats
    bits: Bools
    payload: Bools
    """Which symbols are the payload."""
    faulty: Bools
    """Which symbols of the frame were decoded wrong."""
    data: int


def reception(signal: LongSeries, settings: BeaconSettings, columns: int = 2000) -> Reception:
    """Spectrogram and RSSI in at most so many `columns`; quick for any length.

    A long signal's windows are spread out, and its mains hum is left in.
    """
    if 1 < len(signal.values) <= columns * signal.rate_hz:
        signal = published.interference_reduced(signal, settings)
    spectra = published.spectrogram(signal, columns)
    return Reception(spectra, published.rssi_db(spectra, settings), settings.gate_db)


def correlation(signal: Series, settings: BeaconSettings) -> Series:
    """The chosen receiver's r for a packet that starts at each time. Meant for up to an hour."""
    if len(signal.values) < 2 or signal.rate_hz < settings.lowest_rate_hz:
        return Series(signal.start_s, signal.rate_hz, np.empty(0))
    if settings.receiver == "published":
        return published.frame_correlation(_band(signal, settings), settings)
    settings = carrier.tuned(signal, settings)
    return coherent.frame_correlation(coherent.pulse_response(signal, settings), settings)


def packet_view(
    signal: LongSeries, start_s: float, settings: BeaconSettings, speed: float = 1.0
) -> PacketView:
    """The packet at `start_s`, decoded afresh, so this also decodes a landmark placed by hand.

    The beacon's `speed` is used where the packets around are too few or too weak to show it.
    """
    if signal.rate_hz < settings.lowest_rate_hz:
        raise ValueError(f"the beacon needs a signal of at least {settings.lowest_rate_hz:g} Hz")
    around = _around(signal, start_s, settings, symbols=128)
    if settings.receiver != "published":
        settings = carrier.tuned(around, settings.faster(speed))
    band, frame, starts_s = (
        _band(around, settings),
        PacketFrame(settings, guard=3),
        np.array([start_s]),
    )
    if settings.receiver == "published":
        heights = published.symbol_heights(band, starts_s, frame, settings)
        heights *= np.sign(heights[:, frame.pulses].sum())
    else:
        response = coherent.pulse_response(around, settings)
        heights = coherent.symbol_heights(response, starts_s, frame)
    data, threshold = int(frame.decode(heights)[0][0]), frame.threshold(heights)[0]
    shown = _around(band, start_s, settings, symbols=4)
    since_s = shown.times_s - start_s
    basis = np.column_stack([published.waveform(data, since_s, settings, q) for q in (0, 0.25)])
    template = Series(shown.start_s, shown.rate_hz, basis @ np.linalg.lstsq(basis, shown.values)[0])
    symbol_s = start_s + (frame.positions + 0.25) / settings.carrier_hz
    bits, payload = heights[0] > threshold, frame.payload
    faulty = (bits != frame.pulses) & ~payload
    return PacketView(shown, template, symbol_s, heights[0], threshold, bits, payload, faulty, data)


def _band(signal: Series, settings: BeaconSettings) -> Series:
    return published.band_passed(published.interference_reduced(signal, settings), settings)


def _around(signal: LongSeries, start_s: float, settings: BeaconSettings, symbols: int) -> Series:
    margin_s = symbols / settings.carrier_hz
    first = round((start_s - margin_s - signal.start_s) * signal.rate_hz)
    count = round((settings.packet_s + 2 * margin_s) * signal.rate_hz)
    values = excerpt(signal.values, first, count)
    return Series(signal.start_s + first / signal.rate_hz, signal.rate_hz, values)
