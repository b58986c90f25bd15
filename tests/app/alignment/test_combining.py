"""One clock from several kinds of evidence. All signals are simulated."""

from dataclasses import replace

import numpy as np
import pytest

import samebeat
from samebeat import Channel, Recording
from samebeat.app.alignment import aligning, placement
from samebeat.app.alignment.methods.motion import MOTION
from samebeat.app.annotation.review import Doubt, Review
from samebeat.app.drivers import workflow
from samebeat.app.model.changes import Put
from samebeat.app.model.records import Search
from samebeat.app.model.view import View
from samebeat.app.storage import project_file
from samebeat.dsp.simulate import heart
from samebeat.dsp.simulate.clocks import FaultyClock
from samebeat.dsp.sync.band import band_limited
from samebeat.dsp.sync.correlogram import features
from tests.app.projects import beat_project, project_of
from tests.dsp.sync.correlogram import scenes
from tests.dsp.sync.correlogram.scenes import Walker, true_times_s

START_S, ARRIVAL_S = 20.0, 0.3


def axes(walker, rng, duration_s, start_s=0.0, moving_s=(0, np.inf), jumps_s=()):
    at_s = true_times_s(duration_s, FaultyClock(start_s, jumps_s=jumps_s))
    moving = (at_s >= moving_s[0]) & (at_s <= moving_s[1])
    rows = (
        np.where(moving, a.values, rng.normal(0, 0.01, len(at_s))) for a in walker.axes(at_s, rng)
    )
    return [
        Channel(row, 25, "acceleration", name=name) for row, name in zip(rows, "xyz", strict=True)
    ]


def ppg(beats_s, rng, duration_s):
    at_s = START_S + np.arange(50 * duration_s) / 50
    return Channel(heart.ppg(beats_s + ARRIVAL_S, at_s) + rng.normal(0, 0.01, len(at_s)), 50, "ppg")


def test_movement_fixes_the_constant_and_the_arrival_time_is_measured(rng):
    beats_s, walker = heart.heartbeats(150, rng), Walker(150, rng)
    chest = Recording("chest", axes(walker, rng, 150), beats_s)
    wrist = Recording("wrist", [ppg(beats_s, rng, 120), *axes(walker, rng, 120, START_S)])
    for pair, offset_s in (((chest, wrist), START_S), ((wrist, chest), -START_S)):
        found = samebeat.align(*pair)
        assert (found.method, found.offset_s) == ("motion", pytest.approx(offset_s, abs=0.02))
        assert found.pulse_arrival_s == pytest.approx(ARRIVAL_S, abs=0.03)


def test_heartbeats_at_rest_and_movement_afterwards_make_one_clock(rng):
    beats_s, walker = heart.heartbeats(150, rng), Walker(500, rng)
    chest = Recording("chest", axes(walker, rng, 500, moving_s=(150, 500)), beats_s)
    lost = ((330, 2.0),)
    own_s = beats_s[beats_s > START_S] - START_S
    patch = Recording("patch", axes(walker, rng, 460, START_S, (150, 500), lost), own_s)
    found, times_s = samebeat.align(chest, patch), np.array([60, 220, 420])
    assert found.method == "pulsync" and found.trusted(times_s).all()
    assert found.to_reference(times_s) - times_s == pytest.approx([20, 20, 22], abs=0.04)
    assert "has 1 jump" in found.verdict and "follows motion" in " ".join(found.notes)


def ecg_pair(rng, duration_s=150, acceleration_start_s=START_S, jumps_s=(), stranger=False):
    beats_s, walker = heart.heartbeats(duration_s, rng), Walker(duration_s + 30, rng)
    own_s = (heart.heartbeats(duration_s, rng) if stranger else beats_s) - START_S
    moved = axes(walker, rng, duration_s - 30, acceleration_start_s, jumps_s=jumps_s)
    return Recording("a", axes(walker, rng, duration_s), beats_s), Recording(
        "b", moved, own_s[own_s > 0]
    )


def test_two_firm_kinds_that_contradict_each_other_are_both_refused(rng):
    found = samebeat.align(*ecg_pair(rng, acceleration_start_s=25))
    assert not found.matched and "heartbeats and motion contradict each other, by 5" in found.reason
    assert found.candidates_s == pytest.approx((20, 25), abs=0.05)


def test_a_contradiction_in_one_stretch_takes_the_trust_there(rng):
    beats_s, walker = heart.heartbeats(500, rng), Walker(520, rng)
    chest = Recording("chest", axes(walker, rng, 500), beats_s)
    moved = axes(walker, rng, 460, START_S, jumps_s=((350, 3.0),))
    found = samebeat.align(chest, Recording("wrist", [ppg(beats_s, rng, 460), *moved]))
    assert found.trusted([100, 420]).tolist() == [True, False]
    assert "contradict each other" in " ".join(found.notes)


def test_a_small_disagreement_widens_the_bounds_to_reach_both(rng):
    found = samebeat.align(*ecg_pair(rng, acceleration_start_s=20.3))
    earliest_s, latest_s = found.bounds(60.0)
    assert earliest_s < 80 and latest_s > 80.15


def test_a_method_that_fails_does_not_hide_one_that_works(rng):
    found = samebeat.align(*ecg_pair(rng, stranger=True))
    assert (found.method, found.offset_s) == ("motion", pytest.approx(START_S, abs=0.03))
    assert "There is no match by heartbeats" in " ".join(found.notes)


def with_a_gap(recording, in_beats):
    """It lacks 400 s, which is more than a clock is trusted across."""

    def kept(times_s):
        return (times_s < 250) | (times_s > 650)

    channels = [
        Channel(c.values[kept(c.times)], kind=c.kind, name=c.name, times=c.times[kept(c.times)])
        for c in recording.channels
    ]
    beats_s = recording.beats[kept(recording.beats)] if in_beats else recording.beats
    return Recording(recording.name, channels, beats_s)


@pytest.mark.parametrize("gap", ["", "in the movement", "in all"])
def test_clean_beats_leave_only_a_spot_check_to_the_movement(rng, monkeypatch, gap):
    devices = [with_a_gap(each, gap == "in all") if gap else each for each in ecg_pair(rng, 900)]
    asked, run_all = [], MOTION.run_all
    monkeypatch.setattr(MOTION, "run_all", lambda pair, p: asked.append(pair) or run_all(pair, p))
    assert samebeat.align(*devices).method == "pulsync"
    (pair,) = asked
    start_s, end_s = pair.excerpts_s[pair.device]
    assert end_s - start_s <= 180
    assert not gap or end_s < 250 or start_s > 650


def test_firm_evidence_settles_a_movement_that_repeats(rng):
    beats_s, walker = heart.heartbeats(240, rng), Walker(150, rng)
    twice = [replace_values(c, np.tile(c.values, 2)) for c in axes(walker, rng, 120)]
    wrist = Recording("wrist", [ppg(beats_s, rng, 90), *axes(walker, rng, 90, START_S)])
    assert not samebeat.align(Recording("chest", twice), wrist, "motion").matched
    found = samebeat.align(Recording("chest", twice, beats_s), wrist)
    assert (found.method, found.offset_s) == ("motion", pytest.approx(START_S, abs=0.02))


def replace_values(channel, values):
    return Channel(values, channel.rate, channel.kind, name=channel.name)


def test_auto_reads_a_ppg_raw_where_its_pulses_cannot_be_detected(rng):
    beats_s = scenes.runner_beats_s(320, rng, 30)
    rows = scenes.running_ppg(beats_s, true_times_s(280, FaultyClock(START_S)), rng)
    wrist = Recording(
        "wrist", [Channel(r.values, 25, "ppg", name=str(n)) for n, r in enumerate(rows)]
    )
    found = samebeat.align(beats_s, wrist, pulse_delay=ARRIVAL_S)
    assert (found.method, found.offset_s) == ("raw-ppg", pytest.approx(START_S, abs=0.12))


def test_a_combined_match_is_saved_with_its_parts(rng, tmp_path):
    project = project_of(*ecg_pair(rng))
    workflow.detect_and_align(project)
    project_file.write(project, View(), tmp_path / "p.samebeat")
    (aligned,) = project_file.read(tmp_path / "p.samebeat").project.alignments.values()
    assert [part.method for part in aligned.match.parts] == ["pulsync", "motion"]


def missing_beats(project):
    review = Review(project, placement)
    return sum(
        np.sum(review.open(d.beat_track).doubts == Doubt.MISSING) for d in project.devices.values()
    )


def test_pulses_that_keep_their_delay_are_not_taken_for_missing_beats(rng):
    beats_s, walker = heart.heartbeats(150, rng), Walker(150, rng)
    wrist = Recording("wrist", [ppg(beats_s, rng, 120), *axes(walker, rng, 120, START_S)])
    project = project_of(Recording("chest", axes(walker, rng, 150), beats_s), wrist)
    workflow.detect_and_align(project)
    assert missing_beats(project) <= 2  # at the ends


def test_a_rough_match_hints_at_no_missing_beats(rng):
    beats_s = heart.heartbeats(150, rng)
    project = beat_project(beats_s, np.delete(beats_s, 70))
    assert missing_beats(project) == 1
    (aligned,) = project.alignments.values()
    project.apply([Put(replace(aligned, match=replace(aligned.match, rough=True)))])
    assert missing_beats(project) == 0


def test_two_ppgs_without_beats_match_only_roughly(rng):
    beats_s = heart.heartbeats(220, rng)
    rows = (
        scenes.running_ppg(beats_s, true_times_s(180, FaultyClock(s)), rng, stride=0.2, noise=0.1)[
            0
        ]
        for s in (0, START_S)
    )
    project = project_of(*(Recording("wrist", [Channel(row.values, 25, "ppg")]) for row in rows))
    workflow.set_up(project, Search("raw-ppg", tolerance_s=3), {})
    (aligned,) = aligning.align(project).alignments
    assert aligned.match.rough and aligned.match.clock.offset_s == pytest.approx(START_S, abs=0.2)


def summaries(name, kind, rng, count=3):
    """One value a minute for an hour, as an actigraph's epochs."""
    rows = rng.normal(size=(count, 60))
    return Recording(
        name, [Channel(row, 1 / 60, kind, name=n) for row, n in zip(rows, "xyz", strict=False)]
    )


@pytest.mark.parametrize("case", ["motion", "raw-ppg", "rate", "rate beside movement"])
def test_values_once_a_minute_are_not_resampled_as_a_waveform(rng, monkeypatch, case):
    def checked(signal, *arguments):
        assert signal.rate_hz > 1
        return band_limited(signal, *arguments)

    monkeypatch.setattr(features, "band_limited", checked)
    beats_s = heart.heartbeats(100, rng)
    watch = Recording("a", [Channel(rng.normal(70, 3, 100), 1, "heart_rate")])
    moving = Recording("b", [ppg(beats_s, rng, 60), *summaries("", "acceleration", rng).channels])
    pair = {
        "motion": [summaries(name, "acceleration", rng) for name in "ab"],
        "raw-ppg": [Recording("a", beats=beats_s), summaries("b", "ppg", rng, 1)],
        "rate": [watch, summaries("b", "ppg", rng, 1)],
        "rate beside movement": [watch, moving],
    }[case]
    assert not samebeat.align(*pair).matched
