"""The coarse search: places where a piece of one signal looks like a piece of the other."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import chain

import numpy as np
import scipy

from samebeat.dsp import parallel
from samebeat.dsp.arrays import Floats, Ints, Samples
from samebeat.dsp.lazy import Sliceable, by_group, padded
from samebeat.dsp.progress import Progress, step
from samebeat.dsp.series import LongSeries
from samebeat.dsp.sync.guidance import allowed_offsets
from samebeat.dsp.sync.match import Guidance
from samebeat.dsp.sync.waveform.pair import (
    OVERSAMPLING,
    SignalPair,
    WaveformCriteria,
    effective_dof,
    floored_norms,
    log_likelihood_ratio,
    sliding_spreads,
)

PIN_SLACK_S = 0.5  # how far off a pin may be: a click on a plot that spans a minute or so

_MAX_SAMPLES = 4_000_000  # a longer signal is searched in lower bands only, to bound the time
_PROBE_SIZES = (128, 1024)  # a short probe bears more drift, a long one more noise
_PROBE_COUNTS = (12, 24)  # enough to fall into a short overlap
_PROBE_BUDGET = 3e7  # samples correlated for each size and band, if those counts allow
_PEAKS = 3  # for each probe, so that a signal that repeats shows its runners-up
_FRAME = 2**14  # samples in one transform, which then stays in the processor's cache

_Peak = tuple[int, float]
"""A lag and its r."""


@dataclass(frozen=True)
class CoarseCandidate:
    device_s: float
    offset_s: float
    radius_s: float
    """How far off the offset may be."""
    llr: float
    sign: int


def coarse_candidates(
    low_passed: SignalPair,
    whitened: SignalPair,
    criteria: WaveformCriteria,
    guidance: Guidance,
    progress: Progress,
) -> list[CoarseCandidate]:
    """Pins first, then by LLR. Ever lower bands let a probe span ever sparser events."""
    found: list[CoarseCandidate] = []
    lengths = sorted(len(s.values) for s in (whitened.reference, whitened.other))
    levels = max(int(np.log(lengths[0] / _PROBE_SIZES[0]) / np.log(4)), 0) + 1
    for level in range(levels):
        filtering, flattening, *probing = (
            step(step(progress, level, levels), index, 2 + len(_PROBE_SIZES))
            for index in range(2 + len(_PROBE_SIZES))
        )
        if level:
            top_hz = low_passed.top_hz / 4
            low_passed = SignalPair.of(low_passed.reference, low_passed.other, top_hz, filtering)
        if lengths[1] / 4**level <= _MAX_SAMPLES or level == levels - 1:
            pair = low_passed.whitened(criteria, flattening) if level else whitened
            for size, share in zip(_PROBE_SIZES, probing, strict=True):
                found += _probe(pair, size, criteria, guidance, share)
    for pin_s, target_s in guidance.pins_s.tolist():
        for sign in (1, -1) if criteria.either_sign else (1,):
            found.append(
                CoarseCandidate(pin_s, target_s - pin_s, 1 / whitened.top_hz, np.inf, sign)
            )
    return sorted(found, key=lambda candidate: -candidate.llr)


def strongest(energy: Floats, count: int) -> Ints:
    """Up to `count` indices: the strongest of all, and the strongest of each equal stretch."""
    if len(energy) <= count:
        return np.arange(len(energy))
    stretches = np.array_split(np.arange(len(energy)), count - count // 3)
    spread = [stretch[np.argmax(energy[stretch])] for stretch in stretches]
    return np.union1d(spread, np.argsort(-energy)[: count // 3]).astype(np.int64)


def energies(values: Sliceable, size: int, first: int = 0, stop: int | None = None) -> Floats:
    """Of each whole group of `size` values."""
    stop = len(values) if stop is None else stop
    return by_group(lambda groups: np.einsum("ij,ij->i", groups, groups), values, size, first, stop)


@dataclass(frozen=True, eq=False)
class _Probe:
    """A piece of the shorter signal, with a mean of 0 and a norm of 1."""

    values: Samples
    at_s: float
    """The centre of its energy."""
    lead: int
    """By how many samples that lies after its middle."""
    lags: slice
    """The samples of the longer signal on which its middle may lie."""


def _probe(
    pair: SignalPair, size: int, criteria: WaveformCriteria, guidance: Guidance, progress: Progress
) -> list[CoarseCandidate]:
    """Slide probes along the longer signal. One may hang half over an end."""
    short, long = sorted((pair.other, pair.reference), key=lambda s: len(s.values))
    size, is_other = min(size, len(short.values)) // 2 * 2, short is pair.other
    halves, lag_count = energies(short.values, size // 2), len(long.values) + 1
    count = int(np.clip(_PROBE_BUDGET / (len(long.values) + size), *_PROBE_COUNTS))
    firsts = strongest(halves[:-1] + halves[1:], count) * (size // 2)
    if len(guidance.pins_s):
        pinned_s = guidance.pins_s[:, 0 if is_other else 1]
        pinned = ((pinned_s - short.start_s) * short.rate_hz).astype(int) - size // 2
        firsts = np.r_[firsts, np.clip(pinned, 0, len(short.values) - size)]
    probes = []
    for first in firsts:
        piece = short.values[first : first + size]
        if norm := np.linalg.norm(piece := piece - piece.mean()):
            centre = int(np.average(np.arange(size), weights=np.square(piece / norm)))
            at_s, lead = short.start_s + (first + centre) / short.rate_hz, centre - size // 2
            lags = _lags(long, at_s, lead, is_other, criteria, guidance, lag_count)
            probes.append(_Probe(piece / norm, at_s, lead, lags))
    if not probes:
        return []
    found, radius_s = [], 1 / pair.top_hz + criteria.max_drift * size / short.rate_hz / 4
    peaks = _slide(probes, long.values, criteria.either_sign, progress)
    for probe, own in zip(probes, peaks, strict=True):
        dof = max(effective_dof(probe.values), criteria.min_dof)
        for lag, r in own:
            far_s = long.start_s + (lag + probe.lead) / long.rate_hz
            device_s, reference_s = (probe.at_s, far_s) if is_other else (far_s, probe.at_s)
            # Less the log of the number of lags tried (Bonferroni), so that bands can be compared.
            llr = log_likelihood_ratio(abs(r), dof, criteria.max_r) - np.log(lag_count)
            sign = int(np.sign(r))
            found.append(CoarseCandidate(device_s, reference_s - device_s, radius_s, llr, sign))
    return found


def _slide(
    probes: list[_Probe], long: Sliceable, either_sign: bool, progress: Progress
) -> list[list[_Peak]]:
    """Each probe's highest peaks of r, by overlap-save."""
    size = len(probes[0].values)
    frame = scipy.fft.next_fast_len(min(len(long) + size, _FRAME), real=True)
    spectra = scipy.fft.rfft([probe.values for probe in probes], frame).conj()
    firsts = range(0, len(long) + 1, frame - size + 1)

    def stretch(first: int) -> Samples:
        return padded(long, first - size // 2, min(frame, len(long) + size - first))

    most = max(sliding_spreads(stretch(first), size).max() for first in firsts)

    def peaks_in(first: int) -> list[list[_Peak]]:
        values = stretch(first)
        norms = floored_norms(sliding_spreads(values, size), most).astype(np.float32)
        rs = (
            scipy.fft.irfft(scipy.fft.rfft(values, frame) * spectra, frame)[:, : len(norms)] / norms
        )
        return [_peaks(r, first, p.lags, either_sign) for p, r in zip(probes, rs, strict=True)]

    found: list[list[list[_Peak]]] = []
    parallel.blocks(peaks_in, firsts, found.append, progress)
    return [_highest(chain(*own)) for own in zip(*found, strict=True)]


def _lags(
    long: LongSeries,
    own_s: float,
    lead: int,
    along_reference: bool,
    criteria: WaveformCriteria,
    guidance: Guidance,
    count: int,
) -> slice:
    """The part of the longer signal that the guidance allows for a probe at `own_s`."""
    device_s = own_s
    if not along_reference and len(guidance.pins_s):
        device_s -= guidance.pins_s[0, 1] - guidance.pins_s[0, 0]
    limits_s = np.concatenate(
        allowed_offsets(guidance, np.array([device_s]), PIN_SLACK_S, criteria.max_drift_ppm)
    )
    far_s = own_s + (limits_s if along_reference else -limits_s[::-1])
    first, stop = np.clip((far_s - long.start_s) * long.rate_hz - lead + [-1, 2], 0, count)
    return slice(int(first), int(stop))


def _peaks(r: Samples, first: int, lags: slice, either_sign: bool) -> list[_Peak]:
    """The highest few among `lags` that are not the same peak. `r` begins at the lag `first`."""
    lower = max(lags.start - first, 0)
    r = r[lower : max(lags.stop - first, 0)]
    left, peaks = np.abs(r) if either_sign else r.copy(), []
    for _ in range(_PEAKS if len(left) else 0):
        peak = int(np.argmax(left))
        if left[peak] > 0:
            peaks.append((first + lower + peak, float(r[peak])))
        left[max(peak - OVERSAMPLING, 0) : peak + OVERSAMPLING + 1] = 0
    return peaks


def _highest(peaks: Iterable[_Peak]) -> list[_Peak]:
    """Of all frames' peaks. One on the border of two frames is found in both."""
    chosen: list[_Peak] = []
    for lag, r in sorted(peaks, key=lambda peak: -abs(peak[1])):
        if len(chosen) < _PEAKS and all(abs(lag - other) > OVERSAMPLING for other, _ in chosen):
            chosen.append((lag, r))
    return chosen
