"""A track against itself shifted by whole beats, which is the mistake most easily made.

Data loss of nearly a whole number of beats keeps the phase, so a track can run on past it.
"""

import math
from collections.abc import Iterator

import numpy as np
import scipy

from samebeat.dsp import parallel
from samebeat.dsp.arrays import Bools, Floats, Ints
from samebeat.dsp.sync.heartbeats.blocks import BLOCK_BEATS, Tick, TrainPair, fit_blocks
from samebeat.dsp.sync.heartbeats.track import OffsetTrack

SHIFTS = np.array([-3, -2, -1, 1, 2, 3])  # beats; up to a breath, after which intervals recur
_SWITCH_COST = 11.0  # nats against a shift starting at any one beat: 1 in 60,000, about one a day
_GROUP = 4  # beats judged together, for speed; about a breath
_MAX_LOG_ODDS = -5.0  # of being shifted; a beat is used only at 150 to 1 against
_MIN_DRIFT_SD = 100e-6  # a crystal's tolerance; lets each shifted block find its own line
_CHUNK = 128  # blocks fitted at once, to bound the memory


def leads_over_shifts(
    pair: TrainPair, track: OffsetTrack, shifts: Ints, tick: Tick
) -> tuple[Floats, Floats]:
    """The track's LLR against each shift of itself, and the standard errors of those sums."""
    each = _leads(pair, track, np.arange(track.first, track.last + 1), shifts, tick)
    totals, count = each.sum(axis=1), max(track.overlap, 1)
    return totals, np.sqrt(np.maximum((each**2).sum(axis=1) - totals**2 / count, 0))


def maybe_shifted(pair: TrainPair, track: OffsetTrack, tick: Tick) -> Bools:
    """For each beat of the track and of the block at each end, whether a shift may be right.

    For each shift this is Viterbi's algorithm on two states, run from both ends. The difference of
    the two path scores is a running sum of LLRs, clipped at the cost of a switch.
    """
    blocks = np.arange(max(track.first - 1, 0), min(track.last + 2, pair.blocks))
    each = _leads(pair, track, blocks, SHIFTS, tick)
    against = -np.add.reduceat(each, np.arange(0, each.shape[1], _GROUP), axis=1).T
    # The track as a whole has been accepted, so it is right at least in its clearest minute.
    groups = max(min(60, track.overlap) // _GROUP, 1)
    clearest = scipy.ndimage.uniform_filter1d(against, groups, axis=0).argmin(axis=0)
    against[clearest, np.arange(len(SHIFTS))] -= 2 * _SWITCH_COST
    both_ways = np.stack([against, against[::-1]], axis=1)
    # Where the track was lost, a shift some way before would explain that.
    state = np.outer(track.lost, np.full(len(SHIFTS), _SWITCH_COST))
    before = _clipped_sums(state, both_ways)
    log_odds = (before[:, 0] + against + before[::-1, 1]).max(axis=1)
    return np.repeat(log_odds > _MAX_LOG_ODDS, _GROUP)[: each.shape[1]]


def _clipped_sums(start: Floats, steps: Floats) -> Floats:
    """The running sum before each step, never beyond the cost of a switch.

    A stretch of steps turns any sum into that plus its total, between two limits. So all stretches
    are run through side by side: once for those limits, and once from their true starts.
    """
    size = math.isqrt(len(steps)) + 1
    padded = np.concatenate([steps, np.zeros((size * size - len(steps), *start.shape))])
    stretches = padded.reshape(size, size, *start.shape)

    def run(state: Floats) -> Iterator[Floats]:
        for step in stretches.swapaxes(0, 1):
            yield state
            state = np.minimum(np.maximum(state + step, -_SWITCH_COST), _SWITCH_COST)
        yield state

    *_, (lows, highs) = run(
        np.multiply.outer([-_SWITCH_COST, _SWITCH_COST], np.ones((size, *start.shape)))
    )
    starts = [start]
    for total, low, high in zip(stretches.sum(axis=1), lows, highs, strict=True):
        starts.append(np.minimum(np.maximum(starts[-1] + total, low), high))
    sums = np.stack(list(run(np.array(starts[:-1])))[:-1], axis=1)
    return sums.reshape(padded.shape)[: len(steps)]


def _leads(pair: TrainPair, track: OffsetTrack, blocks: Ints, shifts: Ints, tick: Tick) -> Floats:
    """Each beat's LLR of the track against each shift, indexed [shift, beat]."""
    drift_sd = max(float(np.median(track.fits.drift_sd)), _MIN_DRIFT_SD)
    ways = len(shifts) + 1

    def leads(some: Ints) -> Floats:
        moves_s = np.r_[0, shifts][:, None] * pair.rr_s[some]
        offsets_s = (track.offset_at(pair.middles_s[some]) + moves_s).ravel()
        drifts = np.tile(np.interp(some, track.fits.block, track.fits.drift), ways)
        llrs = fit_blocks(pair, np.tile(some, ways), offsets_s, drifts, drift_sd).beat_llrs
        present = np.arange(BLOCK_BEATS) < (pair.edges[some + 1] - pair.edges[some])[:, None]
        llrs = llrs.reshape(ways, len(some), BLOCK_BEATS)[:, present]
        return np.asarray(llrs[0] - llrs[1:])

    parts: list[Floats] = []
    chunks = np.split(blocks, np.arange(_CHUNK, len(blocks), _CHUNK))
    parallel.blocks(leads, chunks, parts.append, lambda _: tick())
    return np.concatenate(parts, axis=1)
