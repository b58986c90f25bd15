"""The evidence of a whole recording against the offset, once its clock's shape is taken out.

Sections are correlated one by one and averaged, so the cost follows the length. The level of chance
is the highest that the same sections reach when they are played backwards.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from samebeat.dsp import spans
from samebeat.dsp.arrays import Floats, Samples, between
from samebeat.dsp.clock import Clock
from samebeat.dsp.intervals import BeatTrain
from samebeat.dsp.progress import Progress
from samebeat.dsp.sync.correlogram.features import Features
from samebeat.dsp.sync.heartbeats.correlation import correlate
from samebeat.dsp.sync.heartbeats.impulses import RATE_HZ
from samebeat.dsp.sync.heartbeats.rhythm import RRModel
from samebeat.dsp.sync.match import Curve

_REACH = 45_000  # samples to either side: half an hour at 25 Hz
_SECTION_BEATS, _SECTION = 1500, 15_000  # ten to twenty minutes of beats, or of samples at 25 Hz
_FEWEST = 8
_MIN_ENERGY = 0.15  # of the most, in the norm: a few samples at an edge must not correlate fully


@dataclass(frozen=True, eq=False)
class WholeCurve:
    curve: Curve
    """Correlation against the lag from the clock."""
    chance: float


def of_beats(
    reference: BeatTrain, other: BeatTrain, clock: Clock, progress: Progress
) -> WholeCurve | None:
    """None if the clock leaves the two too few beats in common."""
    moved_s = np.unique(clock.to_reference(other.times_s))
    if len(reference.times_s) < _FEWEST:
        return None
    moved_s = moved_s[between(moved_s, *reference.times_s[[0, -1]])]
    if len(moved_s) < _FEWEST:
        return None
    breaks_s = spans.union(np.sort(clock.to_reference(other.breaks_s)))
    turn_s, fixed = moved_s[0] + moved_s[-1], RRModel(reference)
    backwards = BeatTrain(turn_s - moved_s[::-1], turn_s - breaks_s[::-1, ::-1])
    models = RRModel(BeatTrain(moved_s, breaks_s)), RRModel(backwards)
    reach = min(_REACH, int(np.ptp(reference.times_s) * RATE_HZ))

    def score(section: slice, is_backwards: bool) -> Floats:
        limits_s = -reach / RATE_HZ, reach / RATE_HZ
        return correlate(fixed, models[is_backwards], section, limits_s).y

    return _averaged(score, _sections(len(moved_s), _SECTION_BEATS), reach, RATE_HZ, progress)


def of_signals(
    reference: Features, other: Features, clock: Clock, signed: bool, progress: Progress
) -> WholeCurve | None:
    """Every row with every row. Unless `signed`, any phase counts. NaN is missing."""
    ends_s = np.sort(clock.to_reference(other.time_at(np.array([0.0, len(other) - 1]))))
    first, stop = ((ends_s - reference.start_s) * reference.rate_hz).clip(0, len(reference))
    if stop - first < _FEWEST:
        return None
    reach = min(_REACH, len(reference))

    def score(section: slice, is_backwards: bool) -> Floats:
        index = int(first) + np.arange(section.start, section.stop, dtype=float)
        own = _at(other, clock.to_device(reference.time_at(index)))
        own = own[:, ::-1].conj() if is_backwards else own
        theirs = _centred(reference.read(int(index[0]) - reach, len(index) + 2 * reach))
        sums = scipy.signal.fftconvolve(theirs[:, None], own[None, :, ::-1].conj(), "valid", axes=2)
        squares = np.maximum(sums.real, 0) ** 2 if signed else np.abs(sums) ** 2
        energies = np.r_[0, np.cumsum(np.sum(np.abs(theirs) ** 2, axis=0), dtype=float)]
        energies = energies[len(index) :] - energies[: -len(index)]
        norms = np.maximum(energies, _MIN_ENERGY * energies.max()) * np.sum(np.abs(own) ** 2)
        return np.asarray(np.sqrt(squares.sum(axis=(0, 1)) / np.maximum(norms, 1e-300)))

    sections = _sections(int(stop - first), _SECTION)
    return _averaged(score, sections, reach, reference.rate_hz, progress)


def _sections(count: int, longest: int) -> list[slice]:
    edges = np.linspace(0, count, -(-count // longest) + 1).astype(int).tolist()
    return list(map(slice, edges, edges[1:]))


def _averaged(
    score: Callable[[slice, bool], Floats],
    sections: Sequence[slice],
    reach: int,
    rate_hz: float,
    progress: Progress,
) -> WholeCurve:
    sums = np.zeros((2, 2 * reach + 1))
    for number, section in enumerate(sections):
        progress(number / len(sections))
        sums += [score(section, False), score(section, True)]
    forwards, backwards = sums / len(sections)
    lags_s = np.arange(-reach, reach + 1) / rate_hz
    return WholeCurve(Curve(lags_s, forwards), float(backwards.max()))


def _at(features: Features, times_s: Floats) -> Samples:
    index = (times_s - features.start_s) * features.rate_hz
    first = int(index.min())
    near = _centred(features.read(first, int(index.max()) - first + 2))
    return np.array([np.interp(index - first, np.arange(len(row)), row) for row in near])


def _centred(rows: Samples) -> Samples:
    """With 0 for what is missing, as padding is."""
    known = np.isfinite(rows) & (rows != 0)
    rows = np.where(known, rows, 0).astype(np.result_type(rows, float))
    means = rows.sum(axis=1, keepdims=True) / np.maximum(known.sum(axis=1, keepdims=True), 1)
    return np.asarray(rows - means * known)
