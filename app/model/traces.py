"""A channel as it is drawn and snapped to: raw or filtered, at any zoom. Samples never change."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from weakref import WeakKeyDictionary

import numpy as np

from samebeat.app.model.changes import Edit, Put, edit
from samebeat.app.model.recording import Channel, remembered_for
from samebeat.app.model.records import Track
from samebeat.dsp import spans
from samebeat.dsp.arrays import Floats, Samples
from samebeat.dsp.envelope import FINEST_BIN, Pyramid, extremes, finest
from samebeat.dsp.filters import Filter, filtered
from samebeat.dsp.progress import Progress, silent
from samebeat.dsp.snap import Feature, feature_index

RAW = Filter()
_AROUND_S = 0.2  # on either side: most of that is baseline, since a QRS lasts about 0.1 s
_BLOCK = FINEST_BIN << 14  # samples filtered at once, in whole bins: 4 MB as doubles
_DRAWN_PER_PIXEL = 5  # samples: from here on, two extremes a pixel look the same and are fewer
_SMOOTH_PER_PIXEL = 16  # samples: denser ink is a solid band, which antialiasing only slows
_CACHE_BLOCK, _CACHED_BLOCKS = 8192, 16  # a few of the widest views that need no pyramid; 1 MB
_cache: WeakKeyDictionary[Channel, dict[tuple[Filter, int], Samples]] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class Line:
    """Points in device time. NaN breaks the line."""

    times_s: Floats
    values: Floats
    dense: bool = False
    """It zigzags between extremes instead of following samples."""
    smooth: bool = True
    """Its shape can still be made out, so it is worth antialiasing."""

    def at(self, times_s: Floats) -> Floats:
        """Where a marker belongs: on the line, or on the more striking extreme of a zigzag."""
        known = np.isfinite(self.values)
        if not known.any():
            return np.zeros(len(times_s))
        on_s, values = self.times_s[known], self.values[known]
        if not self.dense:
            return np.asarray(np.interp(times_s, on_s, values))
        around = np.searchsorted(on_s, times_s) + np.arange(-2, 2)[:, None]
        ends = values[np.clip(around, 0, len(values) - 1)]
        return np.asarray(np.choose(np.argmax(np.abs(ends - np.median(values)), axis=0), ends))


def set_filter(track: Track, band: Filter, gesture: str = "") -> Edit:
    filtered_track = replace(track, filter=band)
    return edit("Change the filter", Put(filtered_track), gesture=gesture, routine=True)


def samples(channel: Channel, band: Filter, part: slice) -> Samples:
    """These samples, as they would be if the whole channel were filtered."""
    if band == RAW:
        return channel.samples[part]
    first, stop, _ = part.indices(len(channel.samples))
    padding = int(band.settling_s * channel.timebase.rate_hz)
    wider = slice(max(first - padding, 0), stop + padding)
    timebase = channel.timebase.part(wider)
    even, grid = timebase.evenly(channel.samples[wider])
    result = filtered(even, grid.rate_hz, band)
    if grid is not timebase:
        result = np.interp(grid.index_at(timebase.times()), np.arange(len(result)), result)
    return result[first - wider.start : stop - wider.start]


def _cached_samples(channel: Channel, band: Filter, part: slice) -> Samples:
    """As `samples`, from blocks that are filtered once, since panning asks for them many times."""
    if band == RAW or part.stop <= part.start:
        return channel.samples[part]
    size = max(_CACHE_BLOCK, 4 * int(band.settling_s * channel.timebase.rate_hz))
    kept, first = _cache.setdefault(channel, {}), part.start // size * size
    blocks = []
    for start in range(first, min(part.stop, len(channel.samples)), size):
        block = kept.pop((band, start), None)
        if block is None:
            block = samples(channel, band, slice(start, start + size))
        blocks.append(block)
        kept[band, start] = block
    for oldest in list(kept)[:-_CACHED_BLOCKS]:
        del kept[oldest]
    return np.concatenate(blocks)[part.start - first : part.stop - first]


def build_pyramid(channel: Channel, band: Filter, progress: Progress = silent) -> Pyramid:
    """That of a large file is kept for the next run."""
    count = len(channel.samples)

    def blocks() -> Iterator[Samples]:
        for first in range(0, max(count, 1), _BLOCK):
            progress(first / max(count, 1))
            block = samples(channel, band, slice(first, first + _BLOCK))
            yield block.astype(np.float32) if band.highpass_hz else block

    what = f"extremes of {FINEST_BIN} by {band}"
    return Pyramid.of(*remembered_for(channel, what, lambda: finest(blocks(), count)))


def line(
    channel: Channel,
    band: Filter,
    pyramid: Pyramid | None,
    span_s: tuple[float, float],
    pixels: int,
) -> Line | None:
    """What to draw of a stretch; None if that takes the pyramid and there is none yet."""
    timebase, pixel_s = channel.timebase, (span_s[1] - span_s[0]) / max(pixels, 1)
    if not len(timebase) or span_s[1] < timebase.span_s[0] or span_s[0] > timebase.span_s[1]:
        return Line(np.empty(0), np.empty(0))
    size = int(min(max(pixel_s * timebase.rate_hz, 1), len(timebase)))
    if size >= FINEST_BIN and pyramid is None:
        return None
    part = timebase.between(*span_s)
    if size < _DRAWN_PER_PIXEL:
        values = _cached_samples(channel, band, part).astype(float)
        drawn = Line(timebase.times(part.start, part.stop), values)
        return _split_at_gaps(drawn, timebase.gaps_s, 0.0)
    if size < FINEST_BIN or pyramid is None:
        first = part.start // size * size
        binned = _cached_samples(channel, band, slice(first, part.stop))
        lows, highs = extremes(binned, binned, size)
    else:
        first, size, lows, highs = pyramid.read(part.start, part.stop, size)
    middles = first + np.arange(len(lows)) * size + size // 2
    zigzag = np.column_stack([lows, highs]).astype(float)
    smooth = size < _SMOOTH_PER_PIXEL
    # Following the signal's slope looks best; up one bin and down the next halves the ink.
    falling = np.diff(zigzag[:, 0], append=np.inf) < 0 if smooth else slice(1, None, 2)
    zigzag[falling] = zigzag[falling, ::-1]
    index = middles[:, None] + np.array([-0.25, 0.25]) * size * smooth
    drawn = Line(timebase.time_at(index.ravel()), zigzag.ravel(), dense=True, smooth=smooth)
    return _split_at_gaps(drawn, timebase.gaps_s, pixel_s)


def _split_at_gaps(drawn: Line, gaps_s: spans.Spans, narrowest_s: float) -> Line:
    wide_s = gaps_s[gaps_s[:, 1] - gaps_s[:, 0] > narrowest_s]
    if not len(wide_s):
        return drawn
    at = np.flatnonzero(spans.overlaps(wide_s, drawn.times_s[:-1], drawn.times_s[1:])) + 1
    times_s = np.insert(drawn.times_s, at, drawn.times_s[at])
    return replace(drawn, times_s=times_s, values=np.insert(drawn.values, at, np.nan))


def snapped_s(
    channel: Channel, band: Filter, at_s: float, reach_s: float, feature: Feature
) -> float:
    """The feature's time within reach, or `at_s` if there is no signal there."""
    part = channel.timebase.between(at_s - reach_s, at_s + reach_s)
    index = feature_index(_cached_samples(channel, band, part).astype(float), feature)
    if index is None:
        return at_s
    found_s = float(channel.timebase.time_at(part.start + index))
    return found_s if abs(found_s - at_s) <= reach_s + 2 / channel.timebase.rate_hz else at_s


def side_of(channel: Channel, band: Filter, labels_s: Floats) -> int:
    """1 if most of these labels lie above the signal around them, -1 if below, or else 0."""
    votes = 0.0
    for at_s in labels_s.tolist():
        part = channel.timebase.between(at_s - _AROUND_S, at_s + _AROUND_S)
        values = _cached_samples(channel, band, part).astype(float)
        if len(values) and np.isfinite(values).all():
            at = round(float(channel.timebase.index_at(at_s))) - part.start
            votes += np.sign(values[at] - np.median(values))
    return int(np.sign(votes))
