"""How well aligned devices agree: on the beats, on their intervals, and on HRV window by window."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from samebeat.app.alignment import placement
from samebeat.app.analyses import hrv
from samebeat.app.analyses.hrv import FIGURES, HrvFigure, HrvRow, HrvScope, TrackBeats
from samebeat.app.analyses.table import ResultColumn, ResultTable
from samebeat.app.core.errors import NotPossible
from samebeat.app.model.project import Project
from samebeat.app.model.records import Track
from samebeat.dsp import spans
from samebeat.dsp.agreement import Limits, limits_of_agreement, partners
from samebeat.dsp.arrays import Floats, distance_to_nearest
from samebeat.dsp.progress import Progress, silent, step
from samebeat.dsp.spans import Spans

INTERVAL = "interval_ms"
MEASURES = {INTERVAL: HrvFigure("NN interval", "ms", ".1f"), **FIGURES}
_SAME_BEAT_S = 0.15  # as in ANSI/AAMI EC57
_WINDOWS_S = (300.0, 60.0)  # the Task Force's short term, or else what HF needs
_FEWEST_WINDOWS = 10  # of the longer kind: with fewer, limits of agreement say little
_MOST_MISSING_PERCENT = 50.0  # a window with more speaks of another time than its partner


@dataclass(frozen=True, eq=False)
class Paired:
    """One measure on two devices. The times are the reference's."""

    at_s: Floats
    criterion: Floats
    tested: Floats

    @property
    def differences(self) -> Floats:
        return self.tested - self.criterion

    @property
    def means(self) -> Floats:
        return (self.tested + self.criterion) / 2

    @property
    def limits(self) -> Limits:
        return limits_of_agreement(self.differences)

    @property
    def shown_differences(self) -> Floats:
        """What a plot's scale must hold: zero, the limits, and all but the farthest thousandth."""
        known, limits = self.differences[np.isfinite(self.differences)], self.limits
        ends = np.quantile(known, [0.001, 0.999], method="nearest") if len(known) else known
        return np.asarray(np.r_[0, ends, limits.lower, limits.upper])


@dataclass(frozen=True, eq=False)
class DeviceAgreement:
    """Of a device under test with the criterion, the one that counts as right."""

    tested: str
    criterion: str
    """Each is a track."""
    window_s: float
    found_percent: float
    """Of the criterion's beats while both recorded. NaN unless the match names the very beat."""
    right_percent: float
    """Of the tested device's beats, those that the criterion has too."""
    shared_s: float
    measures: dict[str, Paired]
    windows: list[tuple[HrvRow, HrvRow]]
    """The criterion's, and the tested device's."""


def comparable(project: Project) -> list[Track]:
    """Those that stand for aligned devices, an ECG first."""
    tracks = [t for t in hrv.beat_tracks(project) if placement.is_placed(project, t.device)]
    return sorted(tracks, key=lambda track: not track.traits.has_electrodes)


def is_possible(project: Project) -> bool:
    return len(comparable(project)) > 1


def require_possible(project: Project) -> None:
    if not is_possible(project):
        raise NotPossible("Agreement takes two aligned devices that both have heartbeats.")


def analyse(
    project: Project,
    criterion: str = "",
    window_s: float | None = None,
    progress: Progress = silent,
) -> list[DeviceAgreement]:
    """Every other aligned device against the device `criterion`."""
    tracks, scope = comparable(project), HrvScope(window_s)
    require_possible(project)
    first = next((track for track in tracks if criterion in ("", track.device)), None)
    if first is None:
        raise NotPossible(f"{project.devices[criterion].name} has no aligned heartbeats")
    theirs, others = TrackBeats.of(project, first.id), [t for t in tracks if t is not first]
    return [
        _compare(
            project, theirs, TrackBeats.of(project, t.id), scope, step(progress, n, len(others))
        )
        for n, t in enumerate(others)
    ]


def _compare(
    project: Project, theirs: TrackBeats, own: TrackBeats, scope: HrvScope, progress: Progress
) -> DeviceAgreement:
    devices = [project.tracks[each.track].device for each in (theirs, own)]
    both_s = spans.intersection(*(_recorded_s(project, each.track) for each in (theirs, own)))
    window_s = scope.window_s or _WINDOWS_S[spans.total(both_s) < _FEWEST_WINDOWS * _WINDOWS_S[0]]
    times_s = hrv.shown_s(project, devices[0], theirs.beats.times_s)
    periods, windows = hrv.windows(times_s[spans.contains(both_s, times_s)], window_s), []
    for index, period in enumerate(periods):
        progress(index / len(periods))
        first, second = (
            each.row(period, hrv.own_span_s(project, device, period))
            for each, device in zip((theirs, own), devices, strict=True)
        )
        if max(first.missing_percent, second.missing_percent) <= _MOST_MISSING_PERCENT:
            windows.append((first, second))
    found, right, intervals = np.nan, np.nan, Paired(*np.empty((3, 0)))
    if all(placement.is_exact(project, device) for device in devices):
        found, right, intervals = _beats(project, theirs, own, both_s)
    middles_s = np.array([first.period.start_s + window_s / 2 for first, _ in windows])
    measures = {INTERVAL: intervals}
    for name in FIGURES:
        values = np.reshape([[getattr(r.figures, name) for r in pair] for pair in windows], (-1, 2))
        measures[name] = Paired(middles_s, values[:, 0], values[:, 1])
    facts = window_s, found, right, spans.total(both_s)
    return DeviceAgreement(own.track, theirs.track, *facts, measures, windows)


def _recorded_s(project: Project, track: str) -> Spans:
    """On the reference's clock, without gaps and unusable stretches."""
    device = project.tracks[track].device
    own_s = spans.complement(project.breaks_s(track), *project.span_s(device))
    return spans.union(np.sort(hrv.shown_s(project, device, own_s)))


def _beats(
    project: Project, theirs: TrackBeats, own: TrackBeats, both_s: Spans
) -> tuple[float, float, Paired]:
    source, target = (project.tracks[each.track].device for each in (own, theirs))
    their_s = theirs.beats.times_s
    own_s = np.maximum.accumulate(
        placement.same_beats_s(project, own.beats.times_s, source, target)
    )
    their_in, own_in = (
        spans.contains(both_s, hrv.shown_s(project, target, each_s)) for each_s in (their_s, own_s)
    )
    if not their_in.any() or not own_in.any():
        return np.nan, np.nan, Paired(*np.empty((3, 0)))
    # The labels of two devices may mark different points of the beat.
    own_s = own_s - np.median(distance_to_nearest(their_s, own_s[own_in]))
    partner = partners(their_s, own_s, _SAME_BEAT_S * theirs.beats.species.time_scale)
    is_found = np.isin(np.flatnonzero(their_in), partner)
    follows = np.flatnonzero((partner[:-1] >= 0) & (np.diff(partner) == 1)) + 1
    pairs_ms = np.array([theirs.beats.nn_ms[partner[follows]], own.beats.nn_ms[follows]])
    known = np.isfinite(pairs_ms).all(axis=0)
    at_s = hrv.shown_s(project, target, their_s[partner[follows[known]]])
    shares = 100 * float(is_found.mean()), 100 * float(np.mean(partner[own_in] >= 0))
    return *shares, Paired(at_s, *pairs_ms[:, known])


def _names(project: Project, results: Sequence[DeviceAgreement]) -> Iterator[ResultColumn]:
    for name, title, side in (("device", "Device", "tested"), ("against", "Against", "criterion")):
        tracks = (project.tracks[getattr(result, side)] for result in results)
        yield ResultColumn(name, title, [project.devices[t.device].name for t in tracks])


def _column(name: str, title: str, cells: Sequence[float], pattern: str = ",.2f") -> ResultColumn:
    return ResultColumn(name, title, np.array(cells), pattern)


def summary_table(project: Project, results: Sequence[DeviceAgreement]) -> ResultTable:
    """A row for each device and measure. A difference is the device's less the criterion's."""
    rows = [(result, name) for result in results for name in MEASURES]
    limits = [result.measures[name].limits for result, name in rows]

    def of_beats(field: str) -> list[float]:
        return [getattr(result, field) if name == INTERVAL else np.nan for result, name in rows]

    lengths_s = [np.nan if name == INTERVAL else result.window_s for result, name in rows]
    titles = [MEASURES[name].title for _, name in rows]
    return ResultTable(
        *_names(project, [result for result, _ in rows]),
        ResultColumn("measure", "Measure", [name for _, name in rows], shown=titles),
        _column("window_s", "Window (s)", lengths_s, "g"),
        _column("pairs", "Pairs", [each.count for each in limits], ",d"),
        _column("bias", "Bias", [each.bias for each in limits]),
        _column("lower_limit", "Lower limit", [each.lower for each in limits]),
        _column("upper_limit", "Upper limit", [each.upper for each in limits]),
        _column("mean_absolute_error", "Mean abs. error", [each.mean_absolute for each in limits]),
        _column("beats_found_percent", "Beats found (%)", of_beats("found_percent")),
        _column("beats_right_percent", "Beats right (%)", of_beats("right_percent")),
    )


def window_table(project: Project, results: Sequence[DeviceAgreement]) -> ResultTable:
    """A row for each device, window and figure."""
    rows = [
        (result, pair, name) for result in results for pair in result.windows for name in FIGURES
    ]
    theirs, own = ([getattr(pair[n].figures, name) for _, pair, name in rows] for n in (0, 1))
    titles = [FIGURES[name].title for *_, name in rows]

    def beside(prefix: str, whose: str, side: int) -> Iterator[ResultColumn]:
        each = [pair[side] for _, pair, _ in rows]
        counts = [row.figures.left_out_beats for row in each]
        yield _column(f"{prefix}left_out_beats", f"{whose} left out", counts, ",d")
        missing = [row.missing_percent for row in each]
        yield _column(f"{prefix}missing_percent", f"{whose} missing (%)", missing, ".1f")
        suspects = [row.open_suspects for row in each]
        yield _column(f"{prefix}open_suspects", f"{whose} suspects", suspects, ",d")

    return ResultTable(
        *_names(project, [result for result, *_ in rows]),
        _column("start_s", "Start (s)", [pair[0].period.start_s for _, pair, _ in rows], ",.0f"),
        _column("end_s", "End (s)", [pair[0].period.end_s for _, pair, _ in rows], ",.0f"),
        ResultColumn("measure", "Measure", [name for *_, name in rows], shown=titles),
        _column("value", "Device's", own),
        _column("against_value", "Criterion's", theirs),
        _column("difference", "Difference", np.subtract(own, theirs).tolist()),
        *beside("", "Device:", 1),
        *beside("against_", "Criterion:", 0),
    )


def sentences(project: Project, result: DeviceAgreement) -> list[str]:
    """The beats in words, and what the figures must be read with."""
    tracks = project.tracks[result.tested], project.tracks[result.criterion]
    tested, criterion = (project.devices[track.device].name for track in tracks)
    found = (
        f"{tested} has {result.found_percent:.1f} % of the beats of {criterion}, and "
        f"{result.right_percent:.1f} % of its own are among them."
    )
    if np.isnan(result.found_percent):
        found = f"The beats of {tested} cannot be paired with those of {criterion}."
    rows = [row for pair in result.windows for row in pair]
    left_out = sum(row.figures.left_out_beats for row in rows)
    lines = [
        found,
        f"{len(result.windows):,} windows of {result.window_s:g} s are compared, in which the two "
        f"leave out {left_out:,} of {sum(row.figures.beats for row in rows):,} beats.",
    ]
    if suspects := sum(row.open_suspects for row in rows):
        lines.append(f"Suspects not reviewed: {suspects:,}.")
    return lines
