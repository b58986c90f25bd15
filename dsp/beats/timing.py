"""Other points of a pulse than its peak, and the times that are best for aligning."""

from typing import Literal

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view

from samebeat.dsp.arrays import Floats, Ints
from samebeat.dsp.beats import filters, humps, ppg, rodents, waves
from samebeat.dsp.beats.blocks import Block, for_each_beat
from samebeat.dsp.beats.detection import Heart
from samebeat.dsp.beats.templates import templates
from samebeat.dsp.lazy import Sliceable

_LONGEST_FOOT_S = 0.25  # from the onset of a pulse to its steepest point
_MATCHED_S = (0.25, 0.15)  # before and after the upslope; reflected waves come later and vary
_MATCH_BAND_HZ = (1.2, 10.0)  # the harmonics, which time a rise, more than the fundamental
_MATCH_REACH_S = 0.08  # about half a rise, so the match stays on it
_TOP_SLACK_S = 0.005  # the median of single tops and the top of their mean differ by about this
_HALF_COMPLEX_S = 0.08  # holds a wide complex, and no P or T wave
_MEDIAN_BLOCKS = 6  # hours, spread over the recording: some 25,000 beats, in every posture
_NEIGHBOURS = 101  # their template has a tenth of the noise of one pulse
_MIN_BEATS = 8  # a template of fewer is hardly cleaner than one pulse
_ONSET_SLOPE = 0.05  # of the steepest: not 0, which a rising baseline never reaches
_RISE_SHARE = 0.7  # of the interval: a steeper point before that belongs to the pulse before


def pulse_points(
    values: Sliceable,
    rate_hz: float,
    peaks_s: Floats,
    polarity: int,
    point: Literal["onset", "upslope"],
) -> Floats:
    """For each systolic peak, the steepest point of its rise or the trough where that begins.

    A peak without signal is given the usual distance of the others.
    """

    def measure(block: Block, peaks: Floats) -> Floats:
        wave = polarity * block.band(*ppg.PULSE_BAND_HZ)
        # The smooth slope says which rise it is, and the sharp one where exactly.
        near = block.samples(0.04)
        at = waves.peak_positions(np.gradient(wave), _upslopes(block, peaks, polarity), near, near)
        if point == "onset":
            at = np.minimum(_onsets(block, wave, at), at)
        return block.time_at(np.minimum(at, peaks).clip(0))

    points_s = for_each_beat(values, rate_hz, peaks_s, measure)
    return _completed(points_s, peaks_s)


def steady_times(
    values: Sliceable, rate_hz: float, kind: Heart, beats_s: Floats, polarity: int
) -> Floats:
    """The times by which labels are aligned.

    A pulse's round top jitters, so each rise is matched to the typical rise around it; on the
    median they stay where they were, but no later than the first hump. R peaks are sharp, but one
    lead's R is another's S, so they all move by one amount to the middle of the complex.
    """
    if not len(beats_s):
        return beats_s
    if kind == "ecg":
        middles_s, scale = rodents.for_each_complex(
            values, rate_hz, beats_s, _complex_middles_s, _MEDIAN_BLOCKS
        )
        shifts_s = middles_s * scale - beats_s
        known_s = shifts_s[np.isfinite(shifts_s)]
        return beats_s + (float(np.median(known_s)) if len(known_s) else 0.0)

    tops_s = []

    def measure(block: Block, peaks: Floats) -> Floats:
        at = _matched(block, _upslopes(block, peaks, polarity), polarity)
        wave = polarity * block.band(*ppg.PULSE_BAND_HZ)
        tops_s.append(humps.first_tops(block, wave, at) / block.rate_hz)
        return block.time_at(at)

    times_s = _completed(for_each_beat(values, rate_hz, beats_s, measure), beats_s)
    latest_s = np.median(np.concatenate(tops_s)) + _TOP_SLACK_S if tops_s else np.inf
    return times_s + min(float(np.median(beats_s - times_s)), float(latest_s))


def _complex_middles_s(block: Block, peaks: Floats) -> Floats:
    """The centroid of each complex's absolute slope, which depends little on the lead."""
    steepness = np.abs(np.gradient(filters.qrs_band(block.values, block.rate_hz)))
    reach, at = block.samples(_HALF_COMPLEX_S), peaks
    for _ in range(3):
        middles = waves.nearest(at)
        rows = waves.windows(steepness, middles, reach, reach)
        at = middles + rows @ np.arange(-reach, reach + 1) / (rows.sum(axis=1) + 1e-30)
    return block.time_at(at.clip(0))


def _upslopes(block: Block, peaks: Floats, polarity: int) -> Ints:
    """The steepest sample before each peak and after the peak before."""
    slope = polarity * np.gradient(block.band(*ppg.UPSLOPE_BAND_HZ))
    reach = block.samples(humps.LONGEST_RISE_S + 0.03)
    ends = waves.nearest(peaks)
    rows = waves.windows(slope, ends, reach, 0)
    intervals = np.diff(peaks, prepend=-np.inf)[:, None]
    rows[np.arange(reach, -1, -1) > _RISE_SHARE * intervals] = -np.inf
    return np.asarray(ends - reach + rows.argmax(axis=1))


def _onsets(block: Block, wave: Floats, upslopes: Floats) -> Floats:
    """Going back from each upslope, where the rise has all but died away."""
    ends = waves.nearest(upslopes)
    rows = waves.windows(np.gradient(wave), ends, block.samples(_LONGEST_FOOT_S), 0)[:, ::-1]
    rows = rows - _ONSET_SLOPE * np.abs(rows[:, :1])
    rows[:, -1] = np.minimum(rows[:, -1], 0)
    back = 1 + (rows[:, 1:] <= 0).argmax(axis=1)
    rising, level = np.take_along_axis(rows, back[:, None] + [-1, 0], axis=1).T
    return np.asarray(ends - back + np.clip(-level / np.maximum(rising - level, 1e-30), 0, 1))


def _matched(block: Block, upslopes: Ints, polarity: int) -> Floats:
    """Where near each upslope the slope correlates best with that of the neighbours."""
    slope = polarity * np.gradient(block.band(*_MATCH_BAND_HZ))
    at = waves.peak_positions(slope, upslopes, 1, 1)
    if len(at) < _MIN_BEATS:
        return at
    before, after = map(block.samples, _MATCHED_S)
    reach = block.samples(_MATCH_REACH_S)
    taper = scipy.signal.windows.tukey(before + after + 3, 0.6)[1:-1]
    taper = (taper / taper.sum()).astype(slope.dtype)
    rows = waves.windows(slope, upslopes, before + reach, after + reach)
    trials = sliding_window_view(rows, len(taper), axis=1)
    at_lags = scipy.linalg.convolution_matrix(taper, 2 * reach + 1)
    power = waves.product(rows * rows, at_lags) - waves.product(rows, at_lags) ** 2
    for _ in range(2):
        shapes = waves.unit(waves.fine_windows(slope, at, np.arange(-before, after + 1)))
        typical = templates(shapes, _NEIGHBOURS)
        typical = (typical - (typical * taper).sum(axis=1, keepdims=True)) * taper
        fits = np.einsum("ijk,ik->ij", trials, typical) / np.sqrt(np.maximum(power, 1e-30))
        at = upslopes - reach + waves.row_peaks(fits)
    return at


def _completed(points_s: Floats, beats_s: Floats) -> Floats:
    """Strictly ascending, with unknown points at the usual distance from their beats."""
    known = np.isfinite(points_s)
    usual_s = np.median((points_s - beats_s)[known]) if known.any() else 0.0
    points_s = np.where(known, points_s, beats_s + usual_s)
    steps_s = 1e-6 * np.arange(len(points_s))
    return np.asarray(np.maximum.accumulate(points_s - steps_s) + steps_s)
