"""Beats, polarity and signal quality of one channel."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np

from samebeat.dsp import spans
from samebeat.dsp.arrays import Bools, Floats, no_floats
from samebeat.dsp.beats import ecg, ppg, rodents
from samebeat.dsp.beats.blocks import Block, BlockDetection, BlockedSignal
from samebeat.dsp.beats.rhythm import LONGEST_INTERVAL_S
from samebeat.dsp.beats.waves import mostly
from samebeat.dsp.lazy import Sliceable
from samebeat.dsp.progress import Progress, part, silent
from samebeat.dsp.series import Series
from samebeat.dsp.spans import Spans
from samebeat.dsp.species import HUMAN

Heart = Literal["ecg", "ppg"]

POOR_QUALITY = 0.5
"""Below this, the beats of a stretch should be checked by eye.

An ECG has it where its complexes stand twice as high above the floor as peaks of noise do.
"""

LOWEST_HZ = {"ecg": ecg.LOWEST_HZ, "ppg": 10.0}  # three samples in a racing pulse
_STRETCH_S = 4.0  # two beats of the slowest heart
_CLOSEST_S = 0.12  # two marks within the width of a complex are one beat
_NOISE_QUALITY = 0.16  # peaks of noise score near 0 but scatter, so a short run must be worse still
_LONG_RUN, _SHORT_RUN = 61, 7  # beats: about a minute, and a few seconds
_POLLED_EVERY, _FEWEST_POLLED = 6, 4  # blocks: a few times a day, and four in any case
_CLEAR_LEAD = 0.8  # the blocks that disagree have under a tenth of the votes


@dataclass(frozen=True, eq=False)
class Detection:
    times_s: Floats
    """R peaks or systolic peaks in seconds from the first sample, strictly ascending."""
    polarity: int
    """1 if the beats point up, -1 if they point down."""
    quality: Series
    """From 0 to 1. Each value stands for the stretch that begins at its time."""

    @property
    def score(self) -> float:
        """The mean quality. Of several channels of one kind, the best has the highest."""
        return float(np.mean(self.quality.values)) if len(self.quality.values) else 0.0


def detect(
    values: Sliceable, rate_hz: float, kind: Heart, polarity: int = 0, progress: Progress = silent
) -> Detection:
    """Find the beats in evenly spaced values of any unit, which may hold NaN.

    A `polarity` of 0 is found from the signal; 1 or -1 says which way the beats point.
    """
    if not LOWEST_HZ[kind] <= rate_hz < np.inf:
        raise ValueError(
            f"Beats cannot be found in {kind.upper()} sampled at {rate_hz:g} Hz: "
            f"it takes at least {LOWEST_HZ[kind]:g} Hz."
        )
    if polarity not in (-1, 0, 1):
        raise ValueError(f"The polarity must be 1, -1 or 0 (automatic), not {polarity}.")
    species = rodents.species_in(values, rate_hz) if kind == "ecg" else HUMAN
    scale = rodents.time_scale(species, rate_hz) if kind == "ecg" else 1.0
    rate_hz *= scale  # from here on, seconds are those of a human heart
    rails, spikes = kind == "ecg", kind == "ecg" and species is HUMAN
    find = partial(ecg.find, follow=not polarity) if kind == "ecg" else ppg.find
    signal = BlockedSignal(values, rate_hz, rails, spikes, long=kind == "ecg")
    found, polarity = _tallied(signal, find, polarity, progress)
    times_s, qualities = _joined([b.tallies[polarity] for b in found if polarity in b.tallies])
    dropouts_s = spans.union(*(block.dropouts_s for block in found))
    progress(1.0)
    quality = _by_stretch(times_s, qualities, dropouts_s, len(values) / rate_hz)
    return Detection(
        times_s * scale, polarity, Series(0.0, quality.rate_hz / scale, quality.values)
    )


@dataclass(frozen=True, eq=False)
class _Tally:
    """A block's own beats of one polarity, and their votes for it."""

    times_s: Floats
    qualities: Floats
    votes: float

    @classmethod
    def of(cls, block: Block, found: BlockDetection) -> "_Tally":
        times_s = block.time_at(found.at)
        inside = (found.at > 0) & (found.at < len(block.values) - 1) & block.has_signal(found.at)
        kept = block.owns(times_s) & inside & ~_noise(times_s, found.quality)
        qualities = found.quality[kept]
        return cls(times_s[kept], qualities, float(np.sum(found.votes[kept] * qualities**2)))


@dataclass(frozen=True, eq=False)
class _TalliedBlock:
    start_s: float
    dropouts_s: Spans
    tallies: dict[int, _Tally]

    @property
    def lead(self) -> float:
        """Of the votes for upward beats over those for downward ones."""
        return sum(sign * tally.votes for sign, tally in self.tallies.items())


def _tallied(
    signal: BlockedSignal,
    find: Callable[[Block, tuple[int, ...]], dict[int, BlockDetection]],
    polarity: int,
    progress: Progress,
) -> tuple[list[_TalliedBlock], int]:
    """The blocks in order, and the polarity. If a poll of some leaves no doubt, it is taken."""

    def tally(signs: tuple[int, ...], block: Block) -> _TalliedBlock:
        tallies = {sign: _Tally.of(block, found) for sign, found in find(block, signs).items()}
        return _TalliedBlock(block.start_s, block.dropouts_s, tallies)

    if polarity:
        return signal.each(partial(tally, (polarity,)), None, progress), polarity
    stride = min(max(signal.count // _FEWEST_POLLED, 1), _POLLED_EVERY)
    polled = range(stride // 2, signal.count, stride)
    share = len(polled) / signal.count
    found = signal.each(partial(tally, (1, -1)), polled, part(progress, 0, share))
    leads = [block.lead for block in found]
    if np.count_nonzero(leads) >= _FEWEST_POLLED and abs(sum(leads)) > _CLEAR_LEAD * sum(
        map(abs, leads)
    ):
        polarity = 1 if sum(leads) > 0 else -1
    rest = [number for number in range(signal.count) if number not in polled]
    signs = (polarity,) if polarity else (1, -1)
    found += signal.each(partial(tally, signs), rest, part(progress, share, 1))
    found.sort(key=lambda block: block.start_s)
    return found, polarity or (1 if sum(block.lead for block in found) >= 0 else -1)


def _joined(tallies: list[_Tally]) -> tuple[Floats, Floats]:
    times_s = np.concatenate([no_floats(), *(tally.times_s for tally in tallies)])
    qualities = np.concatenate([no_floats(), *(tally.qualities for tally in tallies)])
    apart = np.diff(np.maximum.accumulate(times_s), prepend=-np.inf) > _CLOSEST_S
    return times_s[apart], qualities[apart]


def _noise(times_s: Floats, qualities: Floats) -> Bools:
    """Beats among neighbours that are mostly no better than noise, or too far apart for a heart."""
    intervals_s = np.diff(times_s, prepend=-np.inf, append=np.inf)
    nearest_s = np.minimum(intervals_s[:-1], intervals_s[1:])
    return (
        mostly(qualities < _NOISE_QUALITY, _LONG_RUN)
        | mostly(qualities < _NOISE_QUALITY / 2, _SHORT_RUN)
        | mostly(nearest_s > LONGEST_INTERVAL_S, _SHORT_RUN)
    )


def _by_stretch(times_s: Floats, qualities: Floats, dropouts_s: Spans, duration_s: float) -> Series:
    """The mean over each stretch of the nearest beat's quality, which is 0 where none is near."""
    starts_s = np.arange(0.0, duration_s, _STRETCH_S)
    total, count = np.zeros((2, len(starts_s)))
    numbers = np.arange(len(times_s)) + 0.5
    for within_s in np.arange(0.25, _STRETCH_S, 0.5) if len(times_s) else ():
        at_s = starts_s + within_s
        beat = np.interp(at_s, times_s, numbers).astype(np.int64)  # faster than a search for each
        covered = np.abs(times_s[beat] - at_s) < LONGEST_INTERVAL_S / 2
        covered &= ~spans.contains(dropouts_s, at_s) & (at_s < duration_s)
        total += qualities[beat] * covered
        count += at_s < duration_s
    return Series(0.0, 1 / _STRETCH_S, total / np.maximum(count, 1))
