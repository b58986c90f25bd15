"""Which candidates are beats: the sequence whose evidence best outweighs its irregularity.

Evidence and costs share one scale, roughly log odds. Costs are bounded, so the rhythm settles
doubtful candidates but never removes a clear ectopic beat and never invents one in a pause.
"""

from dataclasses import dataclass
from operator import add

import numpy as np

from samebeat.dsp.arrays import Bools, Floats, Ints
from samebeat.dsp.robust import running_median

REFRACTORY_S = 0.2
LONGEST_INTERVAL_S = 3.0

_SURE = 3.0  # evidence beyond this, for or against, is not open to the rhythm's opinion
_REACH = 10  # a beat's predecessor is among this many candidates
_NEIGHBOURS = 41
_SURPRISE_WEIGHT = 1.4
_MOST_SURPRISE = 3.0
_ECHO_COST_PER_S = 30.0


@dataclass(frozen=True, eq=False)
class _Rhythm:
    """The usual logarithm of the interval, and its spread, over time."""

    times_s: Floats
    usual: Floats
    spread: Floats
    echo_s: float

    @classmethod
    def of(cls, beats_s: Floats, echo_s: float) -> "_Rhythm":
        intervals_s = np.diff(beats_s)
        unbroken = intervals_s <= max(LONGEST_INTERVAL_S, intervals_s.min())
        intervals = np.log(intervals_s[unbroken])
        usual = running_median(intervals, _NEIGHBOURS)
        spread = 0.08 + 1.5 * running_median(np.abs(intervals - usual), _NEIGHBOURS)
        return cls(beats_s[1:][unbroken], usual, spread, echo_s)

    def costs(self, starts_s: Floats, ends_s: Floats) -> Floats:
        """How unlikely each interval is. An irregular heart is forgiven more."""
        usual = np.interp(ends_s, self.times_s, self.usual)
        spread = np.interp(ends_s, self.times_s, self.spread)
        intervals_s = np.maximum(ends_s - starts_s, 1e-3)
        stretch = np.log(intervals_s) - usual
        surprise = np.minimum(np.log1p((stretch / spread) ** 2 / 2), _MOST_SURPRISE)
        skipped = np.clip(stretch - 0.4, 0, 1)
        early_s = np.maximum(np.minimum(self.echo_s, 0.7 * np.exp(usual)) - intervals_s, 0)
        costs = _SURPRISE_WEIGHT * surprise + skipped + _ECHO_COST_PER_S * early_s
        return np.where(intervals_s < REFRACTORY_S, 1e3, costs)


def choose(times_s: Floats, evidence: Floats, guess: Ints, echo_s: float) -> Ints:
    """The indices of the beats. An earlier `guess` of them tells the usual rhythm.

    Within `echo_s` of a beat, a candidate is more likely its T wave or its dicrotic wave.
    """
    if len(guess) < 3:
        return guess
    rhythm = _Rhythm.of(times_s[guess], echo_s)
    sure = _sure(times_s, evidence, echo_s)
    kept = np.flatnonzero(sure | (evidence > -_most_saved(times_s, sure, rhythm)))
    if not len(kept):
        return kept
    times_s, evidence, sure = times_s[kept], evidence[kept], sure[kept]
    # Between two sure neighbours there is nothing to decide, and that is most of a recording.
    undecided = np.flatnonzero(~(sure & np.r_[True, sure[:-1]]))
    earlier = undecided[:, None] - np.arange(_REACH, 0, -1)
    costs = rhythm.costs(times_s.take(earlier, mode="clip"), times_s[undecided, None])
    costs[earlier < 0] = 0
    last_sure = np.maximum.accumulate(np.where(sure, np.arange(len(sure)), -_REACH))
    costs[earlier < np.r_[-_REACH, last_sure][undecided, None]] = np.inf
    return kept[_best_path(evidence[undecided, None] - costs, undecided, sure, last_sure[-1])]


def _sure(times_s: Floats, evidence: Floats, echo_s: float) -> Bools:
    """Strong candidates with no serious rival close by."""
    rivals = np.flatnonzero(evidence > _SURE / 2)
    apart = np.diff(times_s[rivals], prepend=-np.inf, append=np.inf) > echo_s
    sure = evidence > _SURE
    sure[rivals[~(apart[1:] & apart[:-1])]] = False
    return sure


def _most_saved(times_s: Floats, sure: Bools, rhythm: _Rhythm) -> Floats:
    """The most that the rhythm can gain from each candidate: the cost of the gap that it is in."""
    sure_s = times_s[sure]
    gaps = np.minimum(rhythm.costs(sure_s[:-1], sure_s[1:]), _SURE)
    return np.asarray(np.r_[_SURE, gaps, _SURE][np.cumsum(sure)])


def _best_path(gains: Floats, undecided: Ints, sure: Bools, last_sure: int) -> Bools:
    """Viterbi's algorithm. No path skips a sure candidate, so the totals restart at each."""
    totals = [0.0] * (_REACH + len(sure))
    steps = []
    rows = zip(undecided.tolist(), gains.tolist(), sure[undecided].tolist(), strict=True)
    for index, row, fixed in rows:
        options = list(map(add, totals[index : index + _REACH], row))
        best = max(options)
        steps.append((index, index - _REACH + options.index(best)))
        if not fixed:
            totals[_REACH + index] = best
    first_end = max(last_sure, len(sure) - _REACH, 0)
    on_path = sure.copy()
    on_path[first_end + np.argmax(totals[_REACH + first_end :])] = True
    for index, before in reversed(steps):
        if before >= 0 and on_path[index]:
            on_path[before] = True
    return on_path
