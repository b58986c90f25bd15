"""The receiver of Wolling's dissertation (section 3.3.2), and its check against a slip (4.4.2)."""

from dataclasses import dataclass

import numpy as np
import scipy

from samebeat.dsp.arrays import Floats
from samebeat.dsp.series import LongSeries, Series
from samebeat.dsp.sync.band import excerpt
from samebeat.dsp.sync.ibsync.packet import BeaconSettings, PacketFrame, ReceivedPackets, encode

WINDOW_S = 4.0
"""Of the short-time spectrum (dissertation, section 3.3.2)."""
_MIN_R = 0.6
"""The dissertation gives none. Its packets peak at about 0.85, and this leaves room for noise."""
_LOW_PASS = 63 / 128
"""The cut-off over the rate: the published 63 Hz at 128 Hz."""
_NOTCH_HZ = 2.0
"""To either side of the mains. None is published; this is wide of the mains' own variation."""
_CORE, _BAND = 1 / 8, 1 / 2
"""Half widths over the carrier: the published 17.5 to 22.5 Hz and 10 to 30 Hz round 20 Hz."""


@dataclass(frozen=True, eq=False)
class Spectrogram:
    times_s: Floats
    """The middle of each window."""
    frequencies_hz: Floats
    amplitude: Floats
    """One row for each time, in the signal's unit."""


def interference_reduced(signal: LongSeries, settings: BeaconSettings) -> Series:
    """After the low-pass just under half the rate, and the notch at the mains."""
    rate_hz, values = signal.rate_hz, excerpt(signal.values, 0, len(signal.values))
    values = _zero_phase(values, _LOW_PASS * rate_hz, "lowpass", rate_hz)
    if settings.mains_hz + _NOTCH_HZ < rate_hz / 2:
        notch_hz = [settings.mains_hz - _NOTCH_HZ, settings.mains_hz + _NOTCH_HZ]
        values = _zero_phase(values, notch_hz, "bandstop", rate_hz)
    return Series(signal.start_s, rate_hz, values)


def band_passed(signal: Series, settings: BeaconSettings) -> Series:
    """As wide as the carrier's frequency: 10 to 30 Hz for 20 Hz."""
    band_hz = [settings.carrier_hz / 2, min(1.5 * settings.carrier_hz, 0.49 * signal.rate_hz)]
    values = _zero_phase(signal.values, band_hz, "bandpass", signal.rate_hz)
    return Series(signal.start_s, signal.rate_hz, values)


def spectrogram(signal: LongSeries, most: int | None = None) -> Spectrogram:
    """Hann windows of 4 s that overlap by 75 %, or further apart to give at `most` so many."""
    size = max(round(WINDOW_S * signal.rate_hz), 4)
    hop = max(size // 4, -(-len(signal.values) // most) if most else 0)
    middles = np.arange(0, len(signal.values), hop)
    frames = np.array([excerpt(signal.values, m - size // 2, size) for m in middles.tolist()])
    frames = frames.reshape(-1, size)
    window = scipy.signal.windows.hann(size, sym=False)
    spectra = scipy.fft.rfft((frames - frames.mean(axis=1, keepdims=True)) * window)
    frequencies_hz = np.arange(spectra.shape[1]) * signal.rate_hz / size
    times_s = signal.start_s + middles / signal.rate_hz
    return Spectrogram(times_s, frequencies_hz, np.abs(spectra) * 4 / size)


def rssi_db(spectra: Spectrogram, settings: BeaconSettings) -> Floats:
    """The mean amplitude round the carrier over that of the rest of the band (eq. 3.2)."""
    detuning = np.abs(spectra.frequencies_hz / settings.carrier_hz - 1)
    core, beside = detuning <= _CORE, (detuning > _CORE) & (detuning <= _BAND)
    if not core.any() or not beside.any():
        return np.full(len(spectra.times_s), np.nan)
    signal, noise = (spectra.amplitude[:, bins].mean(axis=1) + 1e-30 for bins in (core, beside))
    return np.asarray(20 * np.log10(signal / noise))


def waveform(
    data: int, at_s: Floats, settings: BeaconSettings, phase_cycles: float = 0.0
) -> Floats:
    """A packet that starts at 0 as the band-pass leaves it: one cycle for each pulse."""
    cycles = at_s * settings.carrier_hz + 0.25
    symbols = np.pad(encode(data, settings.payload_bits)[0], 1)
    on = symbols[np.clip(np.floor(cycles).astype(int) + 1, 0, len(symbols) - 1)]
    return np.asarray(on * -np.cos(2 * np.pi * (cycles + phase_cycles)))


def frame_correlation(band: Series, settings: BeaconSettings) -> Series:
    """Pearson's r (eq. 3.3) with an empty packet that starts at each sample."""
    size = round(settings.packet_s * band.rate_hz)
    template = waveform(0, np.arange(size) / band.rate_hz, settings)
    template -= template.mean()
    values = np.r_[band.values, np.zeros(size - 1)]
    product = scipy.signal.oaconvolve(values, template[::-1], "valid")
    total, squares = (
        scipy.signal.oaconvolve(v, np.ones(size), "valid") for v in (values, values**2)
    )
    sum_squares = np.maximum(squares - total**2 / size, 1e-12 * squares.max() + 1e-300)
    return Series(band.start_s, band.rate_hz, product / np.sqrt(sum_squares * np.sum(template**2)))


def symbol_heights(
    band: Series, starts_s: Floats, frame: PacketFrame, settings: BeaconSettings
) -> Floats:
    """How far each symbol's crest, 0.25 into it, stands above its trough at 0.7."""
    at_s = starts_s[:, None, None] + (frame.positions[:, None] + [0.25, 0.7]) / settings.carrier_hz
    return np.asarray(np.interp(at_s, band.times_s, band.values) @ [0.5, -0.5])


def receive(signal: Series, settings: BeaconSettings) -> ReceivedPackets:
    """The packets to the nearest sample, before the RSSI gate.

    Of the maxima of r, one pulse apart, only one whose preamble and terminator are whole counts.
    Unlike the original, this tries both polarities and keeps the better.
    """
    band = band_passed(interference_reduced(signal, settings), settings)
    r = frame_correlation(band, settings)
    frame, by_polarity = PacketFrame(settings, guard=1), []
    for sign in (1, -1):
        peaks = scipy.signal.find_peaks(sign * r.values, height=_MIN_R)[0]
        starts_s = r.times_s[peaks]
        data, errors = frame.decode(sign * symbol_heights(band, starts_s, frame, settings))
        by_polarity.append(ReceivedPackets(starts_s, data, np.abs(r.values[peaks]))[errors == 0])
    return max(by_polarity, key=lambda found: found.quality.sum())


def _zero_phase(values: Floats, hz: float | list[float], kind: str, rate_hz: float) -> Floats:
    sections = scipy.signal.butter(1, hz, kind, fs=rate_hz, output="sos")  # type: ignore[call-overload]
    padding = min(round(rate_hz), len(values) - 1)
    return np.asarray(scipy.signal.sosfiltfilt(sections, values, padlen=padding), float)
