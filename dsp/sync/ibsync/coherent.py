"""A receiver that cancels steady tones and then follows the carrier's phase.

A pulse is one cycle of the carrier, so every pulse of a packet leaves the same complex number in
a filter matched to one pulse. Its angle takes up the polarity and the front end's phase.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from samebeat.dsp.arrays import Bools, Floats, Ints, Samples, vertex
from samebeat.dsp.series import Series
from samebeat.dsp.sync.band import band_limited, fade
from samebeat.dsp.sync.ibsync.packet import HEAD, BeaconSettings, Frame, Landmarks, encode

_STEPS = 8  # values of the matched filter for each symbol
_TONE_FRAME = 128 * _STEPS
_TONE_RATIO = 4.0
_LEAST_R = 0.55
_SURE_R = 0.9


@dataclass(frozen=True, eq=False)
class Sightings:
    """Possible packets, each judged alone."""

    start_s: Floats
    """From the envelope: free of ambiguity, but noisy."""
    data: Ints
    r: Floats
    faults: Ints
    lead_s: Floats
    """From the envelope's start to the carrier's: precise, but only up to half a cycle."""
    stretch: Floats
    """By what fraction the packet lasts longer than it should."""


def pulse_response(signal: Series, settings: BeaconSettings) -> Series:
    """The complex height of a pulse that starts at each time, with steady tones taken out."""
    carrier_hz = settings.carrier_hz

    def gain(hz: Floats) -> Floats:
        away = np.abs(hz / carrier_hz - 1)
        return np.sinc(away) * fade(away, 0.5, 0.9)

    band = band_limited(signal, gain, _STEPS * carrier_hz, analytic=True)
    # The filter is centred on the pulse, which is high for the first half of its symbol.
    start_s = band.start_s - 0.25 / carrier_hz
    return Series(start_s, band.rate_hz, _without_tones(band.values))


def frame_correlation(response: Series, settings: BeaconSettings) -> Series:
    """The size of the complex Pearson correlation with the frame, whatever the payload."""
    frame, thinning = _frame(settings), _STEPS // 2
    values = response.values[::thinning]
    padded = np.pad(values, (-2 * frame.places[0], 2 * frame.places[-1]))
    powers = np.abs(padded) ** 2

    def total(of: Samples, symbols: Bools) -> Samples:
        return np.asarray(sum(of[2 * k : 2 * k + len(values)] for k in np.flatnonzero(symbols)))

    pulses, gaps = int(frame.pulses.sum()), int(frame.gaps.sum())
    on, off = total(padded, frame.pulses), total(padded, frame.gaps)
    spread = total(powers, ~frame.payload) - np.abs(on + off) ** 2 / (pulses + gaps)
    spread = np.maximum(spread, 1e-9 * powers.max()) + 1e-35
    r = np.abs(on / pulses - off / gaps) / np.sqrt(spread * (1 / pulses + 1 / gaps))
    return Series(response.start_s, response.rate_hz / thinning, np.minimum(r, 1))


def symbol_heights(response: Series, starts_s: Floats, frame: Frame) -> Floats:
    """Each symbol's part in phase with its packet's own pulses."""
    symbols = _symbols(response, _index(response, starts_s), frame)
    phase = np.angle(symbols[:, frame.pulses].sum(axis=1))
    return np.asarray((symbols * np.exp(-1j * phase)[:, None]).real, float)


def sight(signal: Series, settings: BeaconSettings) -> Sightings:
    response, frame = pulse_response(signal, settings), _frame(settings)
    r = frame_correlation(response, settings)
    peaks = scipy.signal.find_peaks(r.values, _LEAST_R, distance=2 * settings.symbol_count)[0]
    starts_s = r.start_s + peaks / r.rate_hz
    for _ in range(2):  # the payload sharpens the position, and the position the payload
        data, faults = frame.read(symbol_heights(response, starts_s, frame))
        sent = np.pad(encode(data, settings.payload_bits), ((0, 0), (-frame.places[0],) * 2))
        starts_s = _envelope_peak(response, starts_s, sent, frame)
    index = _index(response, starts_s)
    pulses = _symbols(response, index, frame) * sent
    radians_per_s = 2 * np.pi * settings.carrier_hz
    lead_s = response.start_s + index / response.rate_hz - starts_s
    lead_s -= np.angle(pulses.sum(axis=1)) / radians_per_s
    head, tail = (frame.pulses & (frame.places < len(HEAD)) == end for end in (True, False))
    tail &= frame.pulses
    turn = np.angle(pulses[:, head].sum(axis=1) * pulses[:, tail].sum(axis=1).conj())
    symbol_s = _STEPS / response.rate_hz
    apart = frame.places[tail].mean() - frame.places[head].mean()
    stretch = (symbol_s + turn / radians_per_s / apart) * settings.carrier_hz - 1
    # Both estimates hold at the packet's middle; take out what the grid's own rate adds.
    starts_s += (symbol_s - 1 / settings.carrier_hz) * _middle(data, settings)
    return Sightings(starts_s, data, r.values[peaks].astype(float), faults, lead_s, stretch)


def landmarks(seen: Sightings, settings: BeaconSettings) -> Landmarks:
    """The sightings that are beyond doubt or keep the beacon's rhythm, placed by their phase."""
    sure = (seen.r >= _SURE_R) & (seen.faults == 0)
    likely = np.flatnonzero(seen.faults <= 2)
    kept = sure.copy()
    kept[likely] |= _in_rhythm(seen.start_s[likely], settings)
    if not kept.any():
        return Landmarks.of([], [])
    # The lead is the front end's own, the same for all packets. Doubling the angle hides the
    # polarity, so what is left of each packet's lead is the error of its envelope.
    radians_per_s = 4 * np.pi * settings.carrier_hz
    leads = np.exp(1j * radians_per_s * seen.lead_s[kept])
    error_s = np.angle(leads * leads.sum().conj()) / radians_per_s
    stretch_s = np.median(seen.stretch[kept]) / settings.carrier_hz
    times_s = seen.start_s[kept] + error_s - stretch_s * _middle(seen.data[kept], settings)
    return Landmarks(times_s, seen.data[kept], seen.r[kept])


def _frame(settings: BeaconSettings) -> Frame:
    silent = int((settings.period_s - settings.packet_s) * settings.carrier_hz)
    return Frame(settings, guard=min(max(silent - 1, 1), 4))


def _middle(data: Ints, settings: BeaconSettings) -> Floats:
    sent = encode(data, settings.payload_bits)
    return np.asarray(sent @ np.arange(settings.symbol_count) / sent.sum(axis=1))


def _index(response: Series, times_s: Floats) -> Ints:
    return np.round((times_s - response.start_s) * response.rate_hz).astype(np.int64)


def _symbols(response: Series, index: Ints, frame: Frame) -> Samples:
    return np.take(response.values, index[..., None] + _STEPS * frame.places, mode="clip")


def _envelope_peak(response: Series, starts_s: Floats, sent: Bools, frame: Frame) -> Floats:
    """Where the correlation with the decoded packet peaks, within half a symbol."""
    index = _index(response, starts_s)[:, None] + np.arange(-_STEPS // 2, _STEPS // 2 + 1)
    template = sent - sent.mean(axis=1, keepdims=True)
    size = np.abs(np.einsum("plk,pk->pl", _symbols(response, index, frame), template))
    rows, best = np.arange(len(size)), 1 + np.argmax(size[:, 1:-1], axis=1)
    peak = index[rows, best] + vertex(*(size[rows, best + k] for k in (-1, 0, 1)))
    return np.asarray(response.start_s + peak / response.rate_hz)


def _in_rhythm(starts_s: Floats, settings: BeaconSettings) -> Bools:
    """Whether each is one of three in a row that lie whole periods apart."""
    steps_s = np.diff(starts_s)
    periods = np.maximum(np.round(steps_s / settings.period_s), 1)
    excess = steps_s / periods - settings.period_s
    slack_s = 0.3 / settings.carrier_hz
    near = (periods <= 4) & (
        np.abs(excess) < slack_s + settings.max_drift_ppm * 1e-6 * settings.period_s
    )
    triple = near[:-1] & near[1:] & (np.abs(np.diff(excess)) < slack_s)
    member = np.zeros(len(starts_s), bool)
    for k in range(3):
        member[k : k + len(triple)] |= triple
    return member


def _without_tones(values: Samples) -> Samples:
    """Remove, frame by frame, each narrow line that towers over its part of the spectrum."""
    half = _TONE_FRAME // 2
    padded = np.pad(values, (half, half + -len(values) % half))
    window = np.sin(np.pi * (np.arange(_TONE_FRAME) + 0.5) / _TONE_FRAME).astype(np.float32) ** 2
    frames = np.lib.stride_tricks.sliding_window_view(padded, _TONE_FRAME)[::half]
    carrier = _TONE_FRAME // _STEPS
    spectra = scipy.fft.fft(frames * window)[:, : 2 * carrier]
    size = np.abs(spectra)
    usual = np.median(size.reshape(len(size), -1, 16), axis=2)
    usual = np.repeat(scipy.ndimage.maximum_filter1d(usual, 3, axis=1), 16, axis=1)
    tones = scipy.ndimage.maximum_filter1d(size > _TONE_RATIO * usual, 3, axis=1)
    tones[:, carrier - carrier // 12 : carrier + carrier // 12 + 1] = False  # the beacon's own
    cleaned = scipy.fft.ifft(np.where(tones, 0, spectra), _TONE_FRAME)
    return np.asarray((cleaned[:-1, half:] + cleaned[1:, :half]).ravel()[: len(values)])
