"""From tracks to paired beats, with the doubtful ones at each track's edges left out."""

from dataclasses import dataclass

import numpy as np

from samebeat.dsp.arrays import Bools, Floats, Ints, nearest_index
from samebeat.dsp.robust import running_median
from samebeat.dsp.sync.heartbeats.contest import DISTANT_S
from samebeat.dsp.sync.heartbeats.lock import Pair
from samebeat.dsp.sync.heartbeats.rhythm import bell
from samebeat.dsp.sync.heartbeats.track import Track

_WITNESSES = 12  # the beats on each side that must bear a pair out
_SUPPORT = 6.0  # nats, on each side
_SHARE = 0.8
_SAME_S = 0.08  # tracks this close are not rivals


@dataclass(frozen=True, eq=False)
class Pairs:
    moving_s: Floats
    fixed_s: Floats
    scatter_s: Floats


@dataclass(frozen=True, eq=False)
class _Claim:
    """A track's case for each of some moving beats."""

    beats: Ints
    offsets_s: Floats
    partners_s: Floats
    scatter_s: Floats
    close: Bools
    support: Floats
    """Evidence from the beats before and from those after, as two rows."""


def paired_beats(pair: Pair, tracks: list[Track], doubted: list[Bools]) -> Pairs:
    """A pair counts if the beats on both sides of it favour its track over chance and all others.

    A beat just past a jump may lie on a partner by chance, but the beats after it do not.
    """
    claims = [
        _claim(pair, track, doubts | _is_overrun(track, tracks))
        for track, doubts in zip(tracks, doubted, strict=True)
    ]
    count = len(pair.moving.times_s)
    strongest = np.full(count, -np.inf)
    offsets_s, partners_s, scatter_s = np.zeros((3, count))
    support, close = np.zeros((2, count)), np.zeros(count, bool)
    for claim in claims:
        wins = claim.support.sum(axis=0) > strongest[claim.beats]
        won = claim.beats[wins]
        strongest[won], support[:, won] = claim.support.sum(axis=0)[wins], claim.support[:, wins]
        offsets_s[won], partners_s[won] = claim.offsets_s[wins], claim.partners_s[wins]
        scatter_s[won], close[won] = claim.scatter_s[wins], claim.close[wins]
    rivals = np.zeros((2, count))
    for claim in claims:
        differs = np.abs(claim.offsets_s - offsets_s[claim.beats]) > _SAME_S
        beats = claim.beats[differs]
        rivals[:, beats] = np.maximum(rivals[:, beats], claim.support[:, differs])
    kept = close & np.all(support - rivals > _SUPPORT, axis=0)
    return Pairs(pair.moving.times_s[kept], partners_s[kept], scatter_s[kept])


def _is_overrun(track: Track, tracks: list[Track]) -> bool:
    """Whether a longer track, far away, holds the same beats: a paced pattern that came again."""
    locks = track.locks
    return any(
        len(other.locks.block) > 2 * len(locks.block)
        and np.isin(locks.block, other.locks.block).all()
        and np.abs(other.offset_at(locks.at_s) - locks.offset_s).min() > DISTANT_S
        for other in tracks
    )


def _claim(pair: Pair, track: Track, doubted: Bools) -> _Claim:
    reach = pair.beats_of(track.first - 1, track.last + 1)
    beats = np.arange(reach.start, reach.stop)
    times_s = pair.moving.times_s[beats]
    offsets_s = track.offset_at(times_s)
    at_s = track.locks.at_s
    usable = pair.fixed.recorded(times_s + offsets_s)
    usable &= (times_s > at_s[0] - 120) & (times_s < at_s[-1] + 120)
    beats, times_s, offsets_s = beats[usable], times_s[usable], offsets_s[usable]
    partners_s = pair.fixed.times_s[nearest_index(pair.fixed.times_s, times_s + offsets_s)]
    scatter_s = np.interp(times_s, at_s, running_median(track.locks.scatter_s, 3))
    squares = ((partners_s - times_s - offsets_s) / scatter_s) ** 2
    odds = bell(squares) / scatter_s * pair.moving.usual_s[beats]
    support = _support(times_s, np.log(1 - _SHARE + _SHARE * odds))
    close = (odds > 0.5) & (squares < 36) & ~doubted[usable]
    return _Claim(beats, offsets_s, partners_s, scatter_s, close, support)


def _support(times_s: Floats, gains: Floats) -> Floats:
    """Sums over the beats before and after each, its own left out. A silence bears no witness."""
    index = np.arange(len(gains))
    cuts = np.r_[0, np.flatnonzero(np.diff(times_s) > 30) + 1, len(gains)]
    stretch = np.searchsorted(cuts, index, "right")
    firsts = np.maximum(index - _WITNESSES, cuts[stretch - 1])
    stops = np.minimum(index + 1 + _WITNESSES, cuts[stretch])
    sums = np.r_[0.0, np.cumsum(gains)]
    before, after = sums[index] - sums[firsts], sums[stops] - sums[index + 1]
    # Near an end the missing witnesses are credited with just enough.
    absent = _WITNESSES - np.array([index - firsts, stops - index - 1])
    return np.asarray(np.array([before, after]) + absent * 1.01 * _SUPPORT / _WITNESSES)
