"""A receiver that cancels steady tones and then follows the carrier's phase.

A pulse is one cycle of the carrier, so every pulse of a packet leaves the same complex number in
a filter matched to one pulse. Its angle takes up the polarity and the front end's phase.
"""

from typing import NamedTuple

import numpy as np
import scipy

from samebeat.dsp.arrays import Bools, Floats, Ints, Samples, vertex
from samebeat.dsp.series import Series
from samebeat.dsp.sync.band import band_limited, fade
from samebeat.dsp.sync.ibsync.packet import BeaconSettings, PacketFrame, ReceivedPackets, encode

STEPS = 8
"""Samples of the matched filter in a symbol: enough to fit a parabola to the envelope's peak."""
_TONE_FRAME = 128 * STEPS
"""Samples in a frame of the tone filter: over two periods of the published beacon."""
_TONE_RATIO = 4.0
"""A tone is this many times the median magnitude nearby. Noise, whose magnitude is Rayleigh
distributed, gets there in one bin of 2^16."""
_TONE_BINS = 16
"""That median is over groups of this many bins, four times the width of a Hann window's peak."""
_CARRIER_BINS = 10
"""Bins kept on either side of the carrier (8 %), where the beacon's own lines look like tones."""
_MIN_R = 0.55
"""For a candidate. With 24 independent symbols of noise, r exceeds x with a probability of
(1 - x²)^22: 4e-4 here, so a candidate needs further evidence."""
_CLEAR_R = 0.9
"""Above this (1e-16 by the same formula) a candidate without frame errors needs no more."""
_MAX_FRAME_ERRORS = 2
"""For a periodic candidate: as many symbols as a QRS complex of 0.1 s covers at 20 Hz."""
_MAX_STEP_PERIODS = 4
"""Between periodic candidates. The drift allowed for grows with the step, and so does chance."""
_PERIOD_TOLERANCE = 0.3
"""In symbols: room for the envelope's timing error, and well short of a slip by one pulse."""
_MAX_GUARD_SYMBOLS = 4
"""Silent symbols on either side of the frame. The frame itself has only 2 gaps to tell a packet
from a steady carrier; these make it 10."""


class PacketCandidates(NamedTuple):
    """Peaks of the frame correlation, each decoded by itself."""

    start_s: Floats
    """From the envelope: free of ambiguity, but noisy."""
    data: Ints
    r: Floats
    frame_errors: Ints
    phase_delay_s: Floats
    """From the envelope's start to the carrier's: precise, but only up to half a cycle."""
    rate_error: Floats
    """By what fraction the packet lasts longer than it should."""


def pulse_response(signal: Series, settings: BeaconSettings) -> Series:
    """The complex height of a pulse that starts at each time, with steady tones taken out."""
    carrier_hz = settings.carrier_hz

    def gain(hz: Floats) -> Floats:
        detuning = np.abs(hz / carrier_hz - 1)
        # The spectrum of one cycle, tapered to nothing before it reaches 0 Hz.
        return np.sinc(detuning) * fade(detuning, 0.5, 0.9)

    band = band_limited(signal, gain, STEPS * carrier_hz, analytic=True)
    # The filter is centred on the pulse, which is high for the first half of its symbol.
    start_s = band.start_s - 0.25 / carrier_hz
    return Series(start_s, band.rate_hz, _without_tones(band.values[:]))


def frame_correlation(response: Series, settings: BeaconSettings) -> Series:
    """The magnitude of the complex Pearson correlation with the frame, whatever the payload.

    With a template of ones and zeros, r is the difference of the two groups' means over
    sqrt(sum of squares × (1/n1 + 1/n0)): the point-biserial form of the dissertation's eq. 3.3.
    """
    frame, decimation = frame_of(settings), STEPS // 2
    values = response.values[::decimation]
    padded = np.pad(values, (-2 * frame.positions[0], 2 * frame.positions[-1]))
    powers = np.abs(padded) ** 2

    def total(of: Samples, symbols: Bools) -> Samples:
        return np.asarray(sum(of[2 * k : 2 * k + len(values)] for k in np.flatnonzero(symbols)))

    pulses, gaps = int(frame.pulses.sum()), int(frame.gaps.sum())
    on, off = total(padded, frame.pulses), total(padded, frame.gaps)
    sum_squares = total(powers, ~frame.payload) - np.abs(on + off) ** 2 / (pulses + gaps)
    sum_squares = np.maximum(sum_squares, 1e-9 * powers.max()) + 1e-35
    r = np.abs(on / pulses - off / gaps) / np.sqrt(sum_squares * (1 / pulses + 1 / gaps))
    return Series(response.start_s, response.rate_hz / decimation, np.minimum(r, 1))


def symbol_heights(response: Series, starts_s: Floats, frame: PacketFrame) -> Floats:
    """Each symbol's part in phase with its packet's own pulses."""
    symbols = _symbols(response, _index(response, starts_s), frame)
    phase = np.angle(symbols[:, frame.pulses].sum(axis=1))
    return np.asarray((symbols * np.exp(-1j * phase)[:, None]).real, float)


def find_candidates(response: Series, settings: BeaconSettings) -> PacketCandidates:
    frame, r = frame_of(settings), frame_correlation(response, settings)
    # r has two samples to a symbol, so the peaks are at least a packet apart.
    peaks = scipy.signal.find_peaks(r.values, _MIN_R, distance=2 * settings.symbol_count)[0]
    starts_s = r.start_s + peaks / r.rate_hz
    for _ in range(2):  # the payload sharpens the position, and the position the payload
        data, frame_errors = frame.decode(symbol_heights(response, starts_s, frame))
        sent = np.pad(encode(data, settings.payload_bits), ((0, 0), (-frame.positions[0],) * 2))
        starts_s = _envelope_peak(response, starts_s, sent, frame)
    index = _index(response, starts_s)
    pulses = _symbols(response, index, frame) * sent
    radians_per_s = 2 * np.pi * settings.carrier_hz
    phase_delay_s = response.start_s + index / response.rate_hz - starts_s
    phase_delay_s -= np.angle(pulses.sum(axis=1)) / radians_per_s
    head, tail = frame.pulses & frame.head, frame.pulses & ~frame.head
    rotation = np.angle(pulses[:, head].sum(axis=1) * pulses[:, tail].sum(axis=1).conj())
    symbol_s = STEPS / response.rate_hz
    apart = frame.positions[tail].mean() - frame.positions[head].mean()
    rate_error = (symbol_s + rotation / radians_per_s / apart) * settings.carrier_hz - 1
    # Both estimates hold at the packet's centroid; take out what the grid's own rate adds.
    starts_s += (symbol_s - 1 / settings.carrier_hz) * _centroid(data, settings)
    peak_r = r.values[peaks].astype(float)
    return PacketCandidates(starts_s, data, peak_r, frame_errors, phase_delay_s, rate_error)


def accept(found: PacketCandidates, settings: BeaconSettings) -> ReceivedPackets:
    """The candidates that are clear by themselves or periodic, timed by the carrier's phase."""
    kept = (found.r >= _CLEAR_R) & (found.frame_errors == 0)
    likely = np.flatnonzero(found.frame_errors <= _MAX_FRAME_ERRORS)
    kept[likely] |= _periodic(found.start_s[likely], settings)
    if not kept.any():
        return ReceivedPackets.of([], [])
    # The phase delay is the front end's own, the same for all packets. Doubling the angle hides
    # the polarity, so each packet's deviation from the mean is the error of its envelope.
    radians_per_s = 4 * np.pi * settings.carrier_hz
    phasors = np.exp(1j * radians_per_s * found.phase_delay_s[kept])
    error_s = np.angle(phasors * phasors.sum().conj()) / radians_per_s
    excess_s = np.median(found.rate_error[kept]) / settings.carrier_hz
    times_s = found.start_s[kept] + error_s - excess_s * _centroid(found.data[kept], settings)
    return ReceivedPackets(times_s, found.data[kept], found.r[kept])


def frame_of(settings: BeaconSettings) -> PacketFrame:
    silent = int((settings.period_s - settings.packet_s) * settings.carrier_hz)
    return PacketFrame(settings, guard=min(max(silent - 1, 1), _MAX_GUARD_SYMBOLS))


def _centroid(data: Ints, settings: BeaconSettings) -> Floats:
    """The mean position of each packet's pulses, in symbols."""
    values, which = np.unique(data, return_inverse=True)  # weeks of packets repeat their values
    sent = encode(values, settings.payload_bits)
    return np.asarray(sent @ np.arange(settings.symbol_count) / sent.sum(axis=1))[which]


def _index(response: Series, times_s: Floats) -> Ints:
    return np.round((times_s - response.start_s) * response.rate_hz).astype(np.int64)


def _symbols(response: Series, index: Ints, frame: PacketFrame) -> Samples:
    return np.take(response.values, index[..., None] + STEPS * frame.positions, mode="clip")


def _envelope_peak(response: Series, starts_s: Floats, sent: Bools, frame: PacketFrame) -> Floats:
    """Where the correlation with the decoded packet peaks, within half a symbol."""
    index = _index(response, starts_s)[:, None] + np.arange(-STEPS // 2, STEPS // 2 + 1)
    template = sent - sent.mean(axis=1, keepdims=True)
    size = np.abs(np.einsum("plk,pk->pl", _symbols(response, index, frame), template))
    rows, best = np.arange(len(size)), 1 + np.argmax(size[:, 1:-1], axis=1)
    peak = index[rows, best] + vertex(*(size[rows, best + k] for k in (-1, 0, 1)))
    return np.asarray(response.start_s + peak / response.rate_hz)


def _periodic(starts_s: Floats, settings: BeaconSettings) -> Bools:
    """Whether each is one of three in a row that lie whole periods apart."""
    steps_s = np.diff(starts_s)
    periods = np.maximum(np.round(steps_s / settings.period_s), 1)
    excess = steps_s / periods - settings.period_s
    limit_s = _PERIOD_TOLERANCE / settings.carrier_hz
    near = np.abs(excess) < limit_s + settings.max_drift_s(settings.period_s)
    near &= periods <= _MAX_STEP_PERIODS
    triple = near[:-1] & near[1:] & (np.abs(np.diff(excess)) < limit_s)
    member = np.zeros(len(starts_s), bool)
    for k in range(3):
        member[k : k + len(triple)] |= triple
    return member


def _without_tones(values: Samples) -> Samples:
    """Remove, frame by frame, each narrow line that stands far above the spectrum nearby."""
    half = _TONE_FRAME // 2
    padded = np.pad(values, (half, half + -len(values) % half))
    window = np.sin(np.pi * (np.arange(_TONE_FRAME) + 0.5) / _TONE_FRAME).astype(np.float32) ** 2
    frames = np.lib.stride_tricks.sliding_window_view(padded, _TONE_FRAME)[::half]
    carrier = _TONE_FRAME // STEPS
    spectra = scipy.fft.fft(frames * window)[:, : 2 * carrier]
    size = np.abs(spectra)
    floor = np.median(size.reshape(len(size), -1, _TONE_BINS), axis=2)
    floor = np.repeat(scipy.ndimage.maximum_filter1d(floor, 3, axis=1), _TONE_BINS, axis=1)
    tones = scipy.ndimage.maximum_filter1d(size > _TONE_RATIO * floor, 3, axis=1)
    tones[:, carrier - _CARRIER_BINS : carrier + _CARRIER_BINS + 1] = False
    cleaned = scipy.fft.ifft(np.where(tones, 0, spectra), _TONE_FRAME)
    return np.asarray((cleaned[:-1, half:] + cleaned[1:, :half]).ravel()[: len(values)])
