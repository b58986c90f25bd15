"""A track's signal on an even grid of true device times."""

import numpy as np

from samebeat.app.model.project import Project
from samebeat.app.model.recording import Channel
from samebeat.app.model.records import Track
from samebeat.dsp import spans
from samebeat.dsp.arrays import Floats
from samebeat.dsp.lazy import Resampled
from samebeat.dsp.series import LongSeries, Series
from samebeat.dsp.spans import EVERYTHING, Spans
from samebeat.dsp.timebase import out_of_proportion

_EVEN_WITHIN_SAMPLES = 0.01  # finer than any method places a moment
_SLOWEST_WAVEFORM_HZ = 0.9  # a slower channel sums up seconds, and shows no step or pulse
_BRIDGED_S = 0.02  # a lost sample or two is interpolated
_MOST_FILLED = 30_000_000  # samples of gap, beyond twice the recorded ones: 120 MB


def series(channel: Channel, unusable_s: Spans, span_s: tuple[float, float] = EVERYTHING) -> Series:
    return long_series(channel, unusable_s, span_s).whole()


def long_series(
    channel: Channel, unusable_s: Spans, span_s: tuple[float, float] = EVERYTHING
) -> LongSeries:
    """NaN in gaps and unusable stretches. Unlike `Timebase.evenly`, no gap is shortened."""
    part = channel.timebase.between(*span_s)
    timebase = channel.timebase.part(part)
    (start_s, end_s), count = timebase.span_s, len(timebase)
    if count < 2:
        return Series(start_s, timebase.rate_hz, channel.samples[part].astype(float))
    rate_hz = (count - 1) / (end_s - start_s)
    off_grid = np.abs((timebase.knot_s - start_s) * rate_hz - timebase.knot_index).max()
    gaps_s = timebase.gaps_s[np.diff(timebase.gaps_s).ravel() > _BRIDGED_S]
    blank_s = spans.intersection(spans.union(gaps_s, unusable_s), np.array([[start_s, end_s]]))
    if is_uneven := bool(off_grid > _EVEN_WITHIN_SAMPLES or len(timebase.gaps_s)):
        rate_hz = timebase.rate_hz
        count = int((end_s - start_s) * rate_hz + 1.001)
    first, last = ((blank_s - start_s) * rate_hz).T
    holes = np.c_[first + 1.001, np.ceil(last - 0.001)].astype(np.int64)

    def places(first: int, stop: int) -> Floats:
        return np.asarray(
            part.start + timebase.index_at(start_s + np.arange(first, stop) / rate_hz)
        )

    dtype = channel.samples.dtype
    if is_uneven or len(holes):
        dtype = np.result_type(dtype, np.float32)
    values = Resampled(channel.samples, count, places if is_uneven else part.start, holes, dtype)
    return LongSeries(start_s, rate_hz, values)


def sessions_s(channel: Channel) -> Spans:
    """The recording, cut at as few of its longest gaps as keep the filled rest within memory.

    It is also cut where a gap is out of all proportion to what lies beyond it.
    """
    timebase = channel.timebase
    sizes = np.diff(timebase.gaps_s).ravel() * timebase.rate_hz
    is_cut = out_of_proportion(sizes, timebase.gap_after, len(timebase))
    order = np.argsort(sizes)
    is_cut[order] |= np.cumsum((sizes * ~is_cut)[order]) > 2 * len(timebase) + _MOST_FILLED
    return spans.complement(timebase.gaps_s[is_cut], *timebase.span_s)


def longest_session_s(channel: Channel) -> tuple[float, float]:
    rows_s = sessions_s(channel)
    if not len(rows_s):
        return channel.timebase.span_s
    start_s, end_s = rows_s[np.argmax(np.diff(channel.timebase.index_at(rows_s)))].tolist()
    return start_s, end_s


def of_track(project: Project, track: Track, span_s: tuple[float, float] = EVERYTHING) -> Series:
    return long_of_track(project, track, span_s).whole()


def long_of_track(
    project: Project, track: Track, span_s: tuple[float, float] = EVERYTHING
) -> LongSeries:
    """Within the longest session."""
    channel = channel_of(project, track)
    start_s, end_s = np.clip(span_s, *longest_session_s(channel)).tolist()
    return long_series(channel, project.marked_s(track.id, "unusable"), (start_s, end_s))


def channel_of(project: Project, track: Track) -> Channel:
    channel = project.channel(track.id)
    assert channel is not None
    return channel


def is_waveform(project: Project, track: Track) -> bool:
    return channel_of(project, track).timebase.rate_hz >= _SLOWEST_WAVEFORM_HZ


def recorded(project: Project, device: str) -> list[Track]:
    """The tracks that hold a signal."""
    return [t for t in project.tracks_of(device) if (c := project.channel(t.id)) and len(c.samples)]
