import hashlib
import io
import re
from dataclasses import replace
from html.parser import HTMLParser

import numpy as np
import pytest
from matplotlib.image import imread

import samebeat
from samebeat import Channel, Recording
from samebeat.app import report
from samebeat.app.alignment import delays, steering
from samebeat.app.annotation import labelling
from samebeat.app.core import figures
from samebeat.app.drivers import workflow
from samebeat.app.model.changes import Put
from samebeat.app.model.records import Aligned
from samebeat.app.report.chart import Chart
from samebeat.dsp.clock import Clock
from samebeat.dsp.simulate import study
from samebeat.dsp.simulate.heart import heartbeats
from samebeat.dsp.sync.match import Evidence, Match
from tests.app.alignment import runners
from tests.app.projects import beat_project, beat_set, project_of


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.words, self.links, self.plots = set(), [], [], []
        self.source = path.read_text(encoding="utf-8")
        self.feed(self.source)
        self.text = "|".join(self.words)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for key, value in attributes if key in ("href", "xlink:href", "src")]
        self.plots += [value for key, value in attributes if key == "aria-label"]

    def handle_data(self, data):
        self.words.append(data)


@pytest.fixture
def page_of(tmp_path):
    def made(subject):
        if isinstance(subject, samebeat.Study):
            subject.report(tmp_path / "out.html")
        else:
            report.write(subject, tmp_path / "out.html")
        return Page(tmp_path / "out.html")

    return made


def test_a_report_holds_the_result_the_evidence_and_the_sources(study_files, page_of):
    page = page_of(samebeat.align_all(samebeat.load(study_files)))
    row = page.words[page.words.index("Patch (simulated)") :]
    offset_s, drift_ppm = (float(text.replace("−", "-")) for text in row[4:6])
    assert offset_s == pytest.approx(study.PATCH.start_s, abs=0.002)
    assert drift_ppm == pytest.approx(study.PATCH.drift_ppm, abs=3)
    for plot in (
        "Offset over time",
        "Correlation",
        "Correlation map",
        "Beat match map",
        "Error before",
        "Error after",
    ):
        assert page.plots.count(plot) == 2
    for text in ("Aligned directly", "includes the pulse arrival time", "PerComWorkshops51409"):
        assert text in page.text
    assert "IBSync" not in page.text
    assert (
        f"{study_files[1].name}|{hashlib.sha256(study_files[1].read_bytes()).hexdigest()}"
        in page.text
    )
    assert study_files[1].parent.name not in page.source
    assert all(link.startswith(("data:", "#")) for link in page.links)
    markup = re.sub(r'"data:[^"]*"', "", page.source)
    assert not re.search(r"<script|url\((?!#)|http:|@import|\bnan\b", markup)
    ids = re.findall(r' id="([^"]*)"', markup)
    assert len(ids) == len(set(ids))
    assert set(re.findall(r'(?:url\(|href=")#(\w+)', markup)) <= set(ids)


def test_a_refusal_is_reported_without_an_offset_or_a_citation(page_of, rng):
    page = page_of(beat_project(heartbeats(200, rng), heartbeats(200, rng)))
    assert "B does not match A, because" in page.text
    assert "B could not be aligned, because" in page.text
    assert "Beat match map" in page.plots
    assert "Error after" not in page.plots
    assert "had an offset" not in page.text
    assert "Wolling" not in page.text


def test_what_a_person_did_is_counted_and_told(page_of, rng):
    beats_s = heartbeats(200, rng)
    project = beat_project(beats_s, beats_s[20:120] - 5)
    project.apply(labelling.add(beat_set(project, 1), 0.5).changes)
    text = page_of(project).text
    assert "|0|0|1|100|101|0|" in text
    assert "placed or edited 1 of the 101 beats of B" in text
    assert "matched, out of date" in text
    project.apply(steering.drag(project.ordered_devices()[1], 0.5).changes)
    text = page_of(project).text
    assert "Steps by hand|Moved by +0.500 s." in text
    assert "B was placed by hand, with an offset of +5.5000 s." in text


def test_simulated_data_and_an_assumed_delay_are_called_so(page_of, rng):
    beats_s = heartbeats(200, rng)
    project = beat_project(beats_s, beats_s[20:] - 5)
    assert "simulated" not in page_of(project).text
    source, device = next(iter(project.sources.values())), project.ordered_devices()[1]
    project.apply(
        [Put(replace(source, simulated=True)), Put(delays.with_pulse_delay(device, "toe"))]
    )
    text = page_of(project).text
    for expected in (
        "These data are simulated",
        "The recordings were simulated",
        "515 ms",
        "ubsi/10490",
    ):
        assert expected in text


def test_users_text_stays_text(page_of, rng):
    name, beats_s = '"></title></svg><script>x</script><img src=x>&lt;\udcff', heartbeats(200, rng)
    channel = Channel([1, 2], 1, name=name, unit=name)
    recordings = (Recording(name, (channel,), b, warnings=(name,)) for b in (beats_s, beats_s + 3))
    project = project_of(*recordings)
    workflow.detect_and_align(project)
    project.apply([Put(replace(project.ordered_devices()[1], by_hand=(name,)))])
    page = page_of(project)
    assert not page.tags & {"script", "img"}
    assert "Beat match map" in page.plots
    assert page.words.count(name.replace("\udcff", "?")) >= 8


def test_days_of_beats_make_a_small_file(page_of, rng):
    beats_s = np.cumsum(rng.uniform(0.7, 1.1, 200_000))
    own_s = beats_s - 5 + rng.normal(0, 0.004, len(beats_s))
    project = beat_project(beats_s, own_s, aligned=False)
    reference, other = project.ordered_devices()
    knots_s = np.linspace(own_s[0], own_s[-1], 20_000)
    clock = Clock(knots_s, knots_s + 5, np.full(20_000, 0.001), knots_s.reshape(-1, 2))
    match = Match("pulsync", clock, evidence=Evidence(own_s, beats_s, np.ones(len(own_s))))
    project.apply([Put(Aligned(other.id, reference.id, match, ""))])
    page = page_of(project)
    assert len(page.plots) == 9
    assert len(page.source) < 500_000


def test_a_shared_signal_shows_its_peaks_and_cites_its_paper(page_of, rng):
    noise = np.convolve(rng.normal(size=12_000), np.hanning(7))
    first, second = (Channel(v, 500, "noise") for v in (noise[:10_000], noise[700:]))
    page = page_of(samebeat.align_all([first, second], "noise"))
    assert {"Offset over time", "Both signals", "Correlation peak"} <= set(page.plots)
    assert "j.bspc.2015.02.015" in page.text


def test_a_device_that_was_never_aligned_or_cannot_be_read_is_reported(page_of):
    project = beat_project([1, 2, 3], [1], aligned=False)
    project.recordings.clear()
    text = page_of(project).text
    assert "B was not aligned." in text
    assert "could not be read" in text


def pixels(chart):
    """Darkness from 0 to 1 inside the frame of a full-width chart, indexed [down, across]."""
    png = figures.render(chart.draw, (900 / 96, 210 / 96), "png", 96)
    return 1 - imread(io.BytesIO(png))[8:172, 66:886, :3].mean(axis=2)


@pytest.mark.parametrize("count", [1, 1000, 10_000])
def test_few_dots_and_many_lie_at_the_same_place(count):
    chart = Chart(("x", (0, 10)), ("y", (0, 10)))
    chart.dots([2.501] * count, [8.999] * count, "#000000")
    assert np.argwhere(pixels(chart) > 0.5).mean(axis=0) == pytest.approx([16.4, 205], abs=1)


def test_a_stretch_far_shorter_than_a_pixel_shows():
    plain, marked = (Chart(("x", (0, 10)), ("y", (0, 10))) for _ in range(2))
    marked.bands(np.array([[2.501, 2.502]]), "#000000")
    assert np.flatnonzero((pixels(marked) - pixels(plain))[50] > 0.1).tolist() == [205]


def test_a_line_of_a_million_points_stays_small(rng):
    chart = Chart(("x", (0, 1)), ("y", (-5, 5)))
    chart.line(np.linspace(0, 1, 1_000_000), rng.normal(size=1_000_000), "#000000")
    assert len(chart.figure("", "")) < 300_000


def test_each_kind_of_evidence_that_matched_has_its_own_plots(page_of):
    page = page_of(runners.aligned("strap", "band", "watch", tolerance_s=100))
    assert page.plots.count("Score") == page.plots.count("Correlogram") == 3
    for plot in ("Evidence over time", "Both signals", "Mean pulse", "Both heart rates"):
        assert page.plots.count(plot) == 1
    assert "Beat match map" in page.plots
    assert {"Motion", "Pulse in a raw PPG", "Heartbeats"} <= set(page.words)
