"""What scripts call for heart rate variability."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from samebeat.app.analyses import hrv as analysis
from samebeat.app.analyses.hrv import FIGURES, HrvRow, HrvScope
from samebeat.app.drivers import workflow
from samebeat.app.drivers.api.classes import BeatClasses
from samebeat.app.drivers.api.columns import as_columns
from samebeat.app.drivers.api.signals import as_recording, checked
from samebeat.app.model import devices
from samebeat.app.model.devices import Loaded
from samebeat.app.model.project import Project
from samebeat.app.model.recording import Channel, Event, Recording
from samebeat.dsp import spans
from samebeat.dsp.classes import rhythm
from samebeat.dsp.spans import Spans

_LOOKS_IRREGULAR = "The intervals vary as in atrial fibrillation in places, which are kept."


class Hrv:
    """The HRV of a whole recording. Only `hrv` makes one. docs/hrv.md defines each figure.

    Attributes
    ----------
    mean_hr_bpm, mean_nn_ms, sdnn_ms, rmssd_ms, pnn50_percent, triangular_index : float
        Like all figures, NaN if the normal-to-normal intervals are too few.
    sd1_ms, sd2_ms, dfa_alpha1, sample_entropy : float
    vlf_ms2, lf_ms2, hf_ms2, lf_hf, breathing_per_min : float
    frequencies_hz, density_ms2_hz : ndarray of float
        The spectrum.
    beats, left_out_beats, nn_intervals : int
    missing_percent : float
        Of the time from the first beat to the last, what no normal-to-normal interval covers.
    warnings : tuple of str
        What must be known beside the figures.
    table : Columns
        A row for the whole, and one for each window and stretch that was asked for.

    Examples
    --------
    >>> result = samebeat.hrv(np.cumsum([0.8, 0.84] * 50))
    >>> result
    <Hrv: RMSSD 40.0 ms, SDNN 20.1 ms, 0 of 100 beats left out>
    """

    mean_hr_bpm: float
    mean_nn_ms: float
    sdnn_ms: float
    rmssd_ms: float
    pnn50_percent: float
    triangular_index: float
    sd1_ms: float
    sd2_ms: float
    dfa_alpha1: float
    sample_entropy: float
    vlf_ms2: float
    lf_ms2: float
    hf_ms2: float
    lf_hf: float
    breathing_per_min: float

    def __init__(self, project: Project, rows: Sequence[HrvRow]) -> None:
        whole, figures = rows[0], rows[0].figures
        vars(self).update({name: getattr(figures, name) for name in FIGURES})
        self.frequencies_hz = figures.spectrum.hz
        self.density_ms2_hz = figures.spectrum.density_ms2_hz
        self.beats, self.left_out_beats = figures.beats, figures.left_out_beats
        self.nn_intervals, self.missing_percent = figures.nn_intervals, whole.missing_percent
        self.warnings = whole.warnings
        self.table = as_columns(analysis.table(project, rows), project.source_files)

    def __repr__(self) -> str:
        figures = f"RMSSD {self.rmssd_ms:.1f} ms, SDNN {self.sdnn_ms:.1f} ms"
        left_out = f"{self.left_out_beats:,} of {self.beats:,} beats left out"
        return f"<Hrv: {figures}, {left_out}{''.join(f'. {w[:-1]}' for w in self.warnings)}>"


def hrv(
    beats: Recording | Channel | ArrayLike,
    classes: BeatClasses | ArrayLike | None = None,
    *,
    window_s: float | None = None,
    stretches: bool | Iterable[Event | tuple[float, float, str]] = False,
    gaps_s: ArrayLike = (),
) -> Hrv:
    """Work out heart rate variability from the intervals between normal beats.

    Parameters
    ----------
    beats : array_like, Recording or Channel
        Beat times in seconds. Of a recording, its own beats are taken or else those detected in
        its best ECG or PPG, with its gaps.
    classes : BeatClasses or sequence of str, optional
        "N", "S", "V" or "Q" for each beat. By default the recording's own, or else proposed ones.
        What `classify_beats` returns also leaves its irregular stretches out; mere letters only
        get a warning there.
    window_s : float, optional
        The table gains a row for each window of this length, counted from second zero.
    stretches : bool or iterable of (float, float, str)
        The table gains a row for each start, end and name; if true, for the recording's events.
    gaps_s : array_like, optional
        Rows (start, end) in which beats were not recorded. No interval crosses one.

    Returns
    -------
    Hrv

    Raises
    ------
    TypeError
        If `beats` is anything else, such as the list that `load` returns.
    ValueError
        If there are no beats, the classes do not fit them, or the window is shorter than 5 s.

    Examples
    --------
    Simulated intervals of 800 and 840 ms in turn, and one ventricular beat:

    >>> beats_s, classes = np.cumsum([0.8, 0.84] * 100), np.full(200, "N")
    >>> beats_s[50], classes[50] = beats_s[50] - 0.3, "V"
    >>> result = samebeat.hrv(beats_s, classes, window_s=60)
    >>> round(result.rmssd_ms, 1), result.left_out_beats
    (40.0, 1)
    >>> result.table["period"].tolist()
    ['whole', 'window', 'window', 'window']
    """
    scope, project = HrvScope(window_s, stretches is not False), Project()
    name = beats.name if isinstance(beats, Channel) else "beats"
    recording = _with_classes(as_recording(beats, name), classes)
    if not isinstance(stretches, bool):
        recording = replace(recording, events=tuple(map(_as_event, stretches)))
    project.apply(devices.add(project, Loaded.of(recording)).changes)
    workflow.detect_unless_listed(project)
    for track in analysis.beat_tracks(project):
        project.apply(devices.mark_all(track.id, "unusable", _as_spans(gaps_s)).changes)
    workflow.classify(project)
    rows = analysis.analyse(project, scope)
    if classes is not None and not isinstance(classes, BeatClasses):
        normal = analysis.TrackBeats.of(project, rows[0].track, np.empty(0)).beats
        scale = normal.species.time_scale
        if len(rhythm.irregular(normal.times_s / scale, normal.nn_ms / 1e3 / scale)):
            rows[0] = replace(rows[0], warnings=(*rows[0].warnings, _LOOKS_IRREGULAR))
    return Hrv(project, rows)


def _with_classes(recording: Recording, classes: BeatClasses | ArrayLike | None) -> Recording:
    if classes is None:
        return checked(recording)
    if recording.beats is None:
        raise ValueError("classes belong to beats, so give the beat times and not their signal")
    if isinstance(classes, BeatClasses):
        recording, classes = replace(recording, irregular_s=classes.irregular_s), classes.classes
    letters = np.array(list(classes)) if isinstance(classes, str) else np.asarray(classes)
    return checked(replace(recording, beat_classes=letters, beat_class_origins=None))


def _as_event(given: Event | tuple[float, float, str]) -> Event:
    if isinstance(given, Event):
        return given
    start_s, end_s, name = given
    if not start_s < end_s:
        raise ValueError(f"the stretch {name!r} must end after its start")
    return Event(float(start_s), float(end_s), str(name))


def _as_spans(given: ArrayLike) -> Spans:
    rows_s = np.asarray(given, float)
    if rows_s.size and (rows_s.shape[-1] != 2 or not np.all(np.diff(rows_s) > 0)):
        raise ValueError("gaps_s must be rows of a start and a later end")
    return spans.union(rows_s)
