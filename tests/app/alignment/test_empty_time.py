"""A clock that is set after its first seconds must not make the work follow the span."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
import scipy.signal  # loaded here, lest that be traced

from samebeat import Channel, Recording
from samebeat.app import report
from samebeat.app.alignment import checking, placement
from samebeat.app.alignment.verdict import verdict
from samebeat.app.analyses import hrv
from samebeat.app.drivers import workflow
from samebeat.app.model.changes import Put
from samebeat.dsp.simulate import heart
from tests.app.projects import beat_project, project_of

YEARS_S, DAYS_S, OFFSET_S, RATE_HZ = 1.7e9, 2e5, 12.3, 100
MOST_REPORTS, MOST_BYTES = 3000, 60e6  # the gaps would take 200,000 reports, or 80 MB a signal


def device(name, kind, offset_s, gap_s, set_at_s):
    rng, at_s = np.random.default_rng(0), np.arange(200 * RATE_HZ) / RATE_HZ
    beats_s = heart.heartbeats(220, rng) - offset_s
    if kind == "acceleration":
        values = scipy.ndimage.gaussian_filter1d(rng.normal(size=220 * RATE_HZ), 3)
        values = values[round(offset_s * RATE_HZ) :][: len(at_s)]
    else:
        values = getattr(heart, kind)(beats_s, at_s)
    times_s = at_s + gap_s * (at_s >= set_at_s)
    return Recording(name, (Channel(values, RATE_HZ, kind, times=times_s),))


def counted(work):
    reports = []

    def progress(fraction):
        reports.append(fraction)
        assert len(reports) < MOST_REPORTS

    tracemalloc.start()
    try:
        work(progress)
        assert tracemalloc.get_traced_memory()[1] < MOST_BYTES
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("method", "kinds", "gap_s", "set_at_s"),
    [
        ("auto", ("ecg", "ecg"), YEARS_S, 3),
        ("pulsync-paper", ("ecg", "ecg"), YEARS_S, 3),
        ("raw-ppg", ("ecg", "ppg"), DAYS_S, 1),
        ("motion", ("acceleration", "acceleration"), DAYS_S, 1),
    ],
)
def test_aligning_skips_the_empty_time(method, kinds, gap_s, set_at_s):
    project = project_of(
        device("A", kinds[0], 0, gap_s, set_at_s), device("B", kinds[1], OFFSET_S, gap_s, set_at_s)
    )
    workflow.set_up(project, workflow.search_from(method, {}), {})
    counted(lambda progress: workflow.detect_and_align(project, progress))
    clock = placement.clock_after(project, project.ordered_devices()[1].id)
    assert clock.to_reference(gap_s + 100) - gap_s - 100 == pytest.approx(OFFSET_S, abs=0.05)
    if method != "pulsync-paper":  # which vouches for nothing
        assert verdict(project, max(project.devices)).trusted_percent > 80
        stops = checking.stops(project, max(project.devices))
        assert all(not 100 < stop.middle_s < gap_s - 100 for stop in stops)


def test_classes_variability_and_the_report_skip_it_too(tmp_path):
    project = project_of(
        device("A", "ecg", 0, YEARS_S, 100), device("B", "ecg", OFFSET_S, YEARS_S, 100 - OFFSET_S)
    )
    workflow.set_up(project, workflow.search_from("pulsync-paper", {}), {})
    workflow.detect_and_align(project)
    rows = []
    counted(lambda progress: workflow.classify(project, progress))
    counted(lambda _: rows.extend(hrv.analyse(project, hrv.HrvScope(window_s=60))))
    assert 4 <= len(rows) <= 12
    report.write(project, tmp_path / "report.html")
    assert "Correlation" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_the_trusted_share_is_of_the_time_in_which_both_recorded():
    beats_s = heart.heartbeats(600, np.random.default_rng(0))
    project = beat_project(beats_s, beats_s[(beats_s < 200) | (beats_s > 400)])
    (aligned,) = project.alignments.values()
    clock = replace(aligned.match.clock, trusted_s=np.array([[0.0, 300.0]]))
    project.apply([Put(replace(aligned, match=replace(aligned.match, clock=clock)))])
    assert verdict(project, aligned.id).trusted_percent == pytest.approx(50, abs=0.5)
    clock = replace(clock, trusted_s=np.array([[0.0, 100.0], [200.0, 400.0]]))
    project.apply([Put(replace(aligned, match=replace(aligned.match, clock=clock)))])
    assert verdict(project, aligned.id).trusted_percent == pytest.approx(25, abs=0.5)
