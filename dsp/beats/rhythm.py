"""Which candidates are beats: the sequence whose evidence best outweighs its irregularity.

Evidence and costs share one scale, roughly log odds. Costs are bounded, so the rhythm settles
doubtful candidates but never removes a clear ectopic beat and never invents one in a pause.
"""

from dataclasses import dataclass
from operator import add

import numpy as np

from samebeat.dsp.arrays import Bools, Floats, Ints
from samebeat.dsp.robust import running_median

REFRACTORY_S = 0.2  # 300 a minute: the ventricles cannot beat again sooner
LONGEST_INTERVAL_S = 3.0  # 20 a minute: anything longer is a pause, not a rhythm

_SURE = 3.0  # odds of 20 to 1: the rhythm cannot overrule evidence beyond this, for or against
_REACH = 10  # a beat's predecessor is among this many candidates: 2 s of them at the densest
_NEIGHBOURS = 41  # several breaths, yet short enough to follow the start of exercise
_MIN_SPREAD = 0.08  # of the log interval: breathing alone moves it by about so much
_MAD_TO_SD = 1.5  # 1.48 for a Gaussian
_DEVIATION_WEIGHT = 1.4  # near the 1.5 of Student's t with 2 degrees of freedom, whose form it has
_MAX_DEVIATION = 3.0  # caps the cost at 4.2, which a clear ectopic beat's evidence outweighs
_SKIPPED_LOG_RATIO = 0.4  # from 1.5 times the usual interval, a missed beat is the likelier cause
_LATE_WAVE_SHARE = 0.7  # of the usual interval at most, or a fast heart's own beats would pay
_LATE_WAVE_COST_PER_S = 30.0  # 0.1 s too early cancels evidence of _SURE


@dataclass(frozen=True, eq=False)
class _IntervalPrior:
    """The usual logarithm of the interval, and its spread, over time."""

    times_s: Floats
    usual: Floats
    spread: Floats
    late_wave_s: float

    @classmethod
    def of(cls, beats_s: Floats, late_wave_s: float) -> "_IntervalPrior":
        intervals_s = np.diff(beats_s)
        unbroken = intervals_s <= max(LONGEST_INTERVAL_S, intervals_s.min())
        intervals = np.log(intervals_s[unbroken])
        usual = running_median(intervals, _NEIGHBOURS)
        spread = _MIN_SPREAD + _MAD_TO_SD * running_median(np.abs(intervals - usual), _NEIGHBOURS)
        return cls(beats_s[1:][unbroken], usual, spread, late_wave_s)

    def costs(self, starts_s: Floats, ends_s: Floats) -> Floats:
        """How unlikely each interval is. An irregular heart has a wider prior."""
        usual = np.interp(ends_s, self.times_s, self.usual)
        spread = np.interp(ends_s, self.times_s, self.spread)
        intervals_s = np.maximum(ends_s - starts_s, 1e-3)
        log_ratio = np.log(intervals_s) - usual
        deviation = np.minimum(np.log1p((log_ratio / spread) ** 2 / 2), _MAX_DEVIATION)
        skipped = np.clip(log_ratio - _SKIPPED_LOG_RATIO, 0, 1)
        late_wave_s = np.minimum(self.late_wave_s, _LATE_WAVE_SHARE * np.exp(usual))
        early_s = np.maximum(late_wave_s - intervals_s, 0)
        costs = _DEVIATION_WEIGHT * deviation + skipped + _LATE_WAVE_COST_PER_S * early_s
        return np.where(intervals_s < REFRACTORY_S, 1e3, costs)


def choose(times_s: Floats, evidence: Floats, guess: Ints, late_wave_s: float) -> Ints:
    """The indices of the beats. An earlier `guess` of them tells the usual rhythm.

    Within `late_wave_s` of a beat, a candidate is more likely its T wave or its dicrotic wave.
    """
    if len(guess) < 3:
        return guess
    prior = _IntervalPrior.of(times_s[guess], late_wave_s)
    sure = _sure(times_s, evidence, late_wave_s)
    kept = np.flatnonzero(sure | (evidence > -_max_gain(times_s, sure, prior)))
    if not len(kept):
        return kept
    times_s, evidence, sure = times_s[kept], evidence[kept], sure[kept]
    # Between two sure neighbours there is nothing to decide, and that is most of a recording.
    undecided = np.flatnonzero(~(sure & np.r_[True, sure[:-1]]))
    earlier = undecided[:, None] - np.arange(_REACH, 0, -1)
    costs = prior.costs(times_s.take(earlier, mode="clip"), times_s[undecided, None])
    costs[earlier < 0] = 0
    last_sure = np.maximum.accumulate(np.where(sure, np.arange(len(sure)), -_REACH))
    costs[earlier < np.r_[-_REACH, last_sure][undecided, None]] = np.inf
    return kept[_best_path(evidence[undecided, None] - costs, undecided, sure, last_sure[-1])]


def _sure(times_s: Floats, evidence: Floats, late_wave_s: float) -> Bools:
    """Strong candidates with no other of half that evidence close by."""
    strong = np.flatnonzero(evidence > _SURE / 2)
    apart = np.diff(times_s[strong], prepend=-np.inf, append=np.inf) > late_wave_s
    sure = evidence > _SURE
    sure[strong[~(apart[1:] & apart[:-1])]] = False
    return sure


def _max_gain(times_s: Floats, sure: Bools, prior: _IntervalPrior) -> Floats:
    """The most that the rhythm can gain from each candidate: the cost of the gap that it is in."""
    sure_s = times_s[sure]
    gaps = np.minimum(prior.costs(sure_s[:-1], sure_s[1:]), _SURE)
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
