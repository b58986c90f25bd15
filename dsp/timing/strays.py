"""Stamps that are plainly wrong, while those around them are right."""

import numpy as np

from samebeat.dsp.arrays import Floats, Ints, Samples
from samebeat.dsp.timebase import SHORTEST_READING_STEP_S
from samebeat.dsp.timing.anchors import sampled_steps

_LEAST_PERIODS = 3
"""A shorter step back is jitter, or a pair of swapped rows."""
_HABIT_STEPS, _HABIT_MARGIN, _LARGEST_HABIT_S = 8, 4, 0.5
"""A device that often steps back has jitter, which the fit averages; a stray stands out from it."""
_LONGEST_STRAY_S, _LONGEST_STRAY_ROWS = 10.0, 20
"""Some packets, or some slow readings. What stays away for longer is a clock that was set."""
_SAME_JUMP = 0.25
"""Of its size: how far the jump back may differ from the jump away, under jitter."""
_FIRST_SHARE = 0.1
"""Of that reach, and of the whole: so short a beginning is outvoted by what follows."""
_END_ROWS, _PACE_STRETCHES = 20_000, 32
"""Minutes of a wearable, in stretches of seconds, which show how much its pace wanders."""
_LONGEST_PACKET_S = 2.0  # a Polar H10 sends 1.4 s of acceleration at its slowest rate
_EXACT_PERIODS = 0.01  # above the rounding of any stamp that looks exact
_MOST_STRAYS = 10_000
"""More steps back than this are shuffled rows, and slow to go through."""
_FAR_STEPS = 100
"""A count that really starts at 0 goes on within fewer of its steps."""


def stray_stamps(stamps_s: Floats) -> Ints:
    """The samples whose stamps jump ahead or behind, after which time returns to its course."""
    if not np.any(stamps_s[1:] < stamps_s[:-1]) and np.isfinite(stamps_s[:1000]).all():
        return np.empty(0, np.int64)
    index = np.flatnonzero(np.isfinite(stamps_s))
    known_s = stamps_s[index] if len(index) < len(stamps_s) else stamps_s
    back = np.flatnonzero(known_s[1:] < known_s[:-1])
    if not len(back):
        return back
    marks = np.unique(np.linspace(0, len(index) - 1, 33).astype(int))
    period_s = float(np.median(np.diff(known_s[marks]) / np.diff(index[marks])))
    falls_s = known_s[back] - known_s[back + 1]
    habit_s = _HABIT_MARGIN * np.quantile(falls_s, 0.75) * (len(back) >= _HABIT_STEPS)
    back = back[falls_s > max(_LEAST_PERIODS * period_s, min(habit_s, _LARGEST_HABIT_S))]
    if period_s <= 0 or len(back) > _MOST_STRAYS:
        return back[:0]
    spacing_s = period_s * (index[-1] - index[0]) / (len(index) - 1)
    reach = max(int(_LONGEST_STRAY_S / spacing_s), _LONGEST_STRAY_ROWS)
    strays = [index[:0]]
    for at in back.tolist():
        near = slice(max(at - reach, 0), at + reach + 2)
        rows = _excursion(known_s[near], index[near].astype(np.float64) * period_s, at - near.start)
        if not rows.stop and at < _FIRST_SHARE * min(reach, len(index)):
            rows = slice(0, at + 1)  # the first packet has no stamps before it to jump from
        strays.append(index[near][rows])
    return np.unique(np.concatenate(strays))


def _excursion(stamps_s: Floats, due_s: Floats, back: int) -> slice:
    """The stamps between a step back and the nearest step forward that makes up for it."""
    lag_s = stamps_s - due_s
    tolerance_s = _SAME_JUMP * (lag_s[back] - lag_s[back + 1])
    forward = np.flatnonzero(np.diff(lag_s) > tolerance_s)
    for other in forward[np.argsort(np.abs(forward - back))].tolist():
        before, last = sorted((back, other))
        outer_s, inner_s = stamps_s[[before, last + 1]], stamps_s[before + 1 : last + 1]
        # The jumps differ if samples were lost as well, but then the stamps lie wholly outside.
        is_outside = inner_s.min() > outer_s[1] or inner_s.max() < outer_s[0]
        has_room = outer_s[1] - outer_s[0] > 0.5 * (due_s[last + 1] - due_s[before])
        if has_room and (is_outside or abs(lag_s[last + 1] - lag_s[before]) < tolerance_s):
            return slice(before + 1, last + 1)
    return slice(0)


def stray_end(stamps_s: Floats) -> Ints:
    """The samples of a last packet that is stamped ahead. No later stamp returns to show it.

    Lost samples move the stamps by whole periods, so any other step is no loss. Nor is one that
    is longer than all that came before. Neither holds for a device that is seen to pause.
    """
    first = max(len(stamps_s) - _END_ROWS, 0)
    index = first + np.flatnonzero(np.isfinite(stamps_s[first:]))
    known_s, none = stamps_s[index], index[:0]
    if len(index) < 1 / _FIRST_SHARE:
        return none
    period_s = float(np.median(np.diff(known_s) / np.diff(index)))
    if not 0 < period_s <= SHORTEST_READING_STEP_S:
        return none
    jumps_s = np.diff(known_s) - period_s * np.diff(index)
    last = int(np.argmax(jumps_s))
    jump_s, after_s = jumps_s[last], known_s[-1] - known_s[last + 1]
    before_s = period_s * index[last]
    is_packet = 0 <= after_s < min(_LONGEST_PACKET_S, _FIRST_SHARE * before_s)
    if not (is_packet and last and jump_s > max(after_s, _LEAST_PERIODS * period_s)):
        return none
    earlier = np.flatnonzero(np.isfinite(stamps_s[: index[last] + 1]))
    if np.max(np.diff(stamps_s[earlier]) - period_s * np.diff(earlier)) > _SAME_JUMP * jump_s:
        return none
    step = index[last + 1] - index[last], known_s[last + 1] - known_s[last]
    is_loss = jump_s < before_s and _fits_count(index[: last + 1], known_s[: last + 1], *step)
    return none if is_loss else index[last + 1 :]


def _fits_count(index: Ints, stamps_s: Floats, samples: int, step_s: float) -> bool:
    """Whether a step is whole periods longer than its samples, as far as these stamps can tell."""
    marks = np.unique(np.linspace(0, len(index) - 1, _PACE_STRETCHES + 1).astype(int))
    periods_s = np.diff(stamps_s[marks]) / np.diff(index[marks])
    if (period_s := periods_s[-1]) <= 0:
        return True
    scatter_s = np.ptp((stamps_s - period_s * index)[marks[-2] :])
    wander_s = step_s * np.ptp(periods_s) / period_s
    lost_s, packet_s = step_s - samples * period_s, period_s * np.gcd.reduce(np.diff(index))
    off_s = abs(lost_s - packet_s * round(lost_s / packet_s))
    return bool(off_s <= scatter_s + wander_s + _EXACT_PERIODS * period_s)


def stray_zeros(counter: Samples) -> Ints:
    """Where a clock or counter is 0 for want of a value: not at its start, a wrap or a restart."""
    zeros = np.flatnonzero(counter == 0)
    if not len(zeros) or len(counter) - len(zeros) < 3:
        return zeros[:0]
    breaks = np.flatnonzero(np.diff(zeros) > 1)
    firsts, stops = zeros[np.r_[0, breaks + 1]], zeros[np.r_[breaks, -1]] + 1
    before = counter[np.maximum(firsts - 1, 0)].astype(float)
    after = counter[np.minimum(stops, len(counter) - 1)].astype(float)
    steps = sampled_steps(counter)
    step = np.median(steps[steps > 0]) if np.any(steps > 0) else np.inf
    stray = (before > 0) & (after > before / 2)
    if firsts[0] == 0:
        following = counter[stops[0] :][:1000]
        steps = np.diff(following[following > 0].astype(float))
        step = np.median(steps[steps > 0]) if np.any(steps > 0) else step
        stray[0] = after[0] > (_FAR_STEPS + stops[0]) * step
    if stops[-1] == len(counter) and before[-1] > 0:
        stray[-1] = before[-1] + 1.5 * step < 2 ** np.ceil(np.log2(before[-1]))
    return np.asarray(zeros[np.repeat(stray, stops - firsts)])


def filled_in(values: Samples, rows: Ints) -> Samples:
    """With these rows put in line with the others. Whole numbers stay exact."""
    filled = values.astype(np.result_type(values, np.int64))
    usable = np.isfinite(filled)
    usable[rows] = False
    known = np.flatnonzero(usable)
    if len(known) < 2:
        return filled
    after = np.searchsorted(known, rows).clip(1, len(known) - 1)
    low, high = known[after - 1], known[after]
    slope = (filled[high] - filled[low]) / (high - low)
    for outside, end in ((rows < known[0], known[:100]), (rows > known[-1], known[-100:])):
        apart = max(len(end) // 2, 1)  # sees through rounded and repeated stamps
        spans = (filled[end[apart:]] - filled[end[:-apart]]) / (end[apart:] - end[:-apart])
        slope[outside] = np.median(spans)
    base = np.where(rows > high, high, low)
    offsets = slope * (rows - base)
    filled[rows] = filled[base] + (
        offsets if filled.dtype.kind == "f" else np.rint(offsets).astype(int)
    )
    return filled
