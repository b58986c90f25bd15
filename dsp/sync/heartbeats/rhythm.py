"""What one device's beats say by themselves: their fingerprint, and how predictable each was."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from samebeat.dsp import spans
from samebeat.dsp.arrays import Bools, Floats, Ints
from samebeat.dsp.intervals import BeatTrain
from samebeat.dsp.robust import running_mean, running_median

FINEST_S = 0.001
"""No beat is taken to be timed, or predictable, more finely."""

_PEAK = 0.375  # of `bell`
_PLAUSIBLE = 0.3  # an interval further than this from the usual one may hide a fault
_SILENT_INTERVALS = 5
_ODD = 8.0  # a beat that is less than this many times likelier than at random needs a precedent
_UNUSUAL_S = 0.03
_PRECEDENTS = 40  # beats on either side
_ORDER = 8  # past intervals that predict the next: enough for a breath
_STRETCH = 192  # beats that share a predictor


def bell(squares: Floats) -> Floats:
    """Student's density with four degrees of freedom, from the squared standard error."""
    base = 4 / (4 + squares)
    return np.asarray(_PEAK * base * base * np.sqrt(base))


@dataclass(frozen=True, eq=False)
class Rhythm:
    """Every array has an entry for each beat."""

    beats: BeatTrain

    @property
    def times_s(self) -> Floats:
        return self.beats.times_s

    @cached_property
    def _intervals_s(self) -> Floats:
        return self.beats.intervals_s()

    @cached_property
    def usual_s(self) -> Floats:
        """The median of the nearby intervals."""
        known = np.isfinite(self._intervals_s)
        return self._filled(running_median, self._intervals_s, known, 21, 1.0)

    @cached_property
    def plausible(self) -> Bools:
        return np.abs(self._intervals_s - self.usual_s) < _PLAUSIBLE * self.usual_s

    @cached_property
    def after_silence(self) -> Bools:
        """Whether the device saw nothing for a while before this beat."""
        return ~(self._intervals_s < _SILENT_INTERVALS * self.usual_s)

    @cached_property
    def _changes_s(self) -> Floats:
        return np.where(self.plausible, self._intervals_s - self.usual_s, 0.0)

    @cached_property
    def _spread_s(self) -> Floats:
        return self._scale_s(self._changes_s)

    @cached_property
    def marks(self) -> Floats:
        """The fingerprint: how late the beat came, in units of the local variability."""
        return np.clip(self._changes_s / self._spread_s, -2, 2)

    @cached_property
    def finest_s(self) -> float:
        """The narrowest bell that is fair. Labels on whole samples agree exactly by chance."""
        rounded_s = np.round(self._intervals_s[self.plausible][:5000], 4)
        steps_s = np.diff(np.unique(rounded_s))
        steps_s = steps_s[steps_s > 0.0015]
        few = len(steps_s) > 1 and len(np.unique(rounded_s)) < 0.7 * len(rounded_s)
        if not few or np.mean(np.abs(np.diff(rounded_s)) < 0.0015) < 0.02:
            return FINEST_S
        step_s = float(np.quantile(steps_s, 0.25))
        whole = np.abs((rounded_s - np.median(rounded_s)) / step_s + 0.5) % 1
        on_grid = np.mean(np.abs(whole - 0.5) < 0.2) > 0.8 and step_s < 0.05
        return max(_PEAK * step_s, FINEST_S) if on_grid else FINEST_S

    @cached_property
    def surprises_s(self) -> Floats:
        """What the intervals before it left unforetold of each; NaN if it is implausible."""
        left_s = self._changes_s - foretold(self.marks, self.plausible) * self._spread_s
        return np.where(self.plausible, left_s, np.nan)

    @cached_property
    def unpredictable_s(self) -> Floats:
        """The local size of the surprises. A match needs beats that agree more closely."""
        return self._scale_s(self.surprises_s)

    @cached_property
    def density(self) -> Floats:
        """How probable the beat's time was, per second, given only this device's earlier beats.

        A shared heart must predict the beats better than this. Errors here favour refusing.
        """
        scale_s = self.unpredictable_s
        best = np.nan_to_num(bell((self.surprises_s / scale_s) ** 2) / scale_s)
        faults = np.minimum(2 * running_mean((~self.plausible).astype(float), 31), 1)
        for back in (1, 2, 3):  # beats were missed, or the last ones were false
            since_s = np.full(len(best), np.inf)
            since_s[back:] = self.times_s[back:] - self.times_s[:-back]
            count = np.clip(np.round(since_s / self.usual_s), 1, _SILENT_INTERVALS)
            scale_s = self._spread_s * count**0.75
            share = faults if back == 1 else faults * 0.5
            wider = share * bell(((since_s - count * self.usual_s) / scale_s) ** 2) / scale_s
            best = np.maximum(best, np.where(self.after_silence, 0, wider))
        unusual = np.abs(self._intervals_s - self.usual_s) > _UNUSUAL_S
        odd = np.flatnonzero(unusual & (best * self.usual_s < _ODD))
        best[odd] = np.maximum(best[odd], _by_precedent(self._intervals_s, odd))
        return np.maximum(best, 1 / self.usual_s)

    def recorded(self, times_s: Floats) -> Bools:
        """Whether the device would have seen a beat at these times."""
        return spans.contains(self._recorded_s, times_s)

    @cached_property
    def _recorded_s(self) -> Floats:
        firsts = np.flatnonzero(self.after_silence)
        lasts = np.r_[firsts[1:], len(self.times_s)] - 1
        return spans.union(np.c_[self.times_s[firsts] - 0.15, self.times_s[lasts] + 0.15])

    def _scale_s(self, errors_s: Floats) -> Floats:
        sizes_s = np.abs(errors_s)
        limit_s = 4 * self._filled(running_median, sizes_s, self.plausible, 31, 0.1)
        sizes_s = np.minimum(sizes_s, limit_s + 4 * self.finest_s)
        return np.maximum(
            self._filled(running_mean, sizes_s, self.plausible, 31, 0.1), self.finest_s
        )

    def _filled(
        self,
        running: Callable[[Floats, int], Floats],
        values: Floats,
        known: Bools,
        size: int,
        otherwise: float,
    ) -> Floats:
        if not known.any():
            return np.full(len(values), otherwise)
        return np.asarray(running(values[known], size)[np.maximum(np.cumsum(known) - 1, 0)])


def _by_precedent(intervals_s: Floats, beats: Ints) -> Floats:
    """The density of these beats' intervals among nearby ones that followed similar intervals.

    Premature beats come in patterns, and at the same distance from the beat before.
    """
    reach = _PRECEDENTS + 2
    padded_s = np.pad(np.nan_to_num(intervals_s, nan=9.0), reach, constant_values=9.0)
    rows = np.lib.stride_tricks.sliding_window_view(padded_s.astype(np.float32), 2 * reach + 1)
    densities = np.zeros(len(beats))
    for first in range(0, len(beats), 4096):
        near_s = rows[beats[first : first + 4096]]
        own, last, earlier = (
            (near_s[:, 2 - back : -2 - back] - near_s[:, reach - back, None]) ** 2
            for back in range(3)
        )
        weights = 1 / (last + earlier / 2 + 0.03**2) ** 2
        weights[:, _PRECEDENTS] = 0
        weights /= weights.sum(axis=1, keepdims=True)
        found = [(weights * bell(own / s**2)).sum(axis=1) / s for s in (0.006, 0.02)]
        densities[first : first + 4096] = np.maximum(*found)
    return np.where(np.isnan(intervals_s[beats]), 0.0, densities)


def foretold(marks: Floats, known: Bools) -> Floats:
    """Each mark as an autoregression on those before it foretells it, fitted stretch by stretch."""
    stretches = -(-len(marks) // _STRETCH)
    size = -(-len(marks) // stretches)
    spare = stretches * size - len(marks)
    rows = np.lib.stride_tricks.sliding_window_view(np.pad(marks, (_ORDER, spare)), _ORDER + 1)
    rows = (rows * np.pad(known, (0, spare))[:, None]).reshape(stretches, size, _ORDER + 1)
    products = rows.mT @ rows
    ridge = np.diag(2.0 * np.arange(_ORDER, 0, -1))  # older intervals matter less
    weights = np.linalg.solve(products[:, :-1, :-1] + ridge, products[:, :-1, -1:])
    return np.asarray((rows[..., :-1] @ weights).ravel()[: len(marks)])
