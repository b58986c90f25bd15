"""What a person is shown to verify an alignment. All signals are simulated."""

from datetime import datetime, timedelta

import numpy as np
import pytest

from samebeat import Channel, Event, Recording
from samebeat.app.alignment import checking, evidence_plots, placement, signing, steering
from samebeat.app.alignment.average_beats import average_beats
from samebeat.app.alignment.inspection import Subject
from samebeat.app.alignment.verdict import verdict
from samebeat.app.drivers import workflow
from samebeat.app.model import devices
from samebeat.dsp.progress import silent
from samebeat.dsp.simulate import heart, study
from tests.app.projects import beat_project, project_of

BEATS_S = heart.heartbeats(700, np.random.default_rng(0))
AT_S = np.arange(600 * 200) / 200


@pytest.fixture
def patch():
    """A project, and a device in it that starts 12 s late and drifts by 300 ppm."""
    chest, patch = (heart.ecg(BEATS_S, at_s) for at_s in (AT_S, 12 + AT_S * 1.0003))
    project = project_of(*(Recording("ecg", [Channel(v, 200, "ecg")]) for v in (chest, -patch)))
    workflow.detect_and_align(project)
    return project, project.ordered_devices()[1].id


def peaks_ms(project, device):
    beats = [part.devices[1] for part in average_beats(project, device, silent)]
    return [1e3 * beat.offsets_s[beat.quartiles[1].argmax()] for beat in beats]


def test_average_beats_show_a_constant_offset_and_a_leftover_drift(patch):
    project, device = patch
    assert peaks_ms(project, device) == pytest.approx([0] * 4, abs=1.1)
    project.apply(steering.place(project, device, 12.01, 300).changes)
    assert peaks_ms(project, device) == pytest.approx([10] * 4, abs=1.1)
    project.apply(steering.place(project, device, 12, 400).changes)
    # The parts are centred 29, 294 and 559 s into the device's time.
    assert peaks_ms(project, device)[1:] == pytest.approx([2.9, 29.4, 55.9], abs=2.1)
    assert average_beats(project, device, silent)[3].devices[1].label_s == pytest.approx(
        0.0559, abs=0.002
    )


def test_a_typed_clock_is_exact_not_trusted_and_ends_a_sign_off(patch):
    project, device = patch
    project.apply(signing.sign(project, device, True, "A rater").changes)
    offset_s = placement.clock_after(project, device).offset_s
    project.apply(steering.place(project, device, offset_s, -50).changes)
    result = verdict(project, device)
    assert (result.offset_s, result.drift_ppm) == pytest.approx((offset_s, -50))
    assert (result.state, result.trusted_percent) == ("by hand", 0)
    assert signing.standing(project, device).state == "lapsed"
    workflow.detect_and_align(project)
    assert verdict(project, device).drift_ppm == pytest.approx(300, abs=1)


def test_nudging_there_and_back_leaves_no_trace(patch):
    project, device = patch
    for samples in (1, 1, 1, -3):
        project.apply(steering.nudge(project.devices[device], samples, 130).changes)
        assert len(project.devices[device].by_hand) == (samples > 0)
    assert verdict(project, device).state == "matched"


def test_the_files_own_times_can_be_typed_in():
    project = beat_project(BEATS_S, BEATS_S, aligned=False)
    device = project.ordered_devices()[1].id
    project.apply(steering.place(project, device, 0, 0).changes)
    assert (verdict(project, device).state, verdict(project, device).offset_s) == ("by hand", 0)
    for samples in (1, -1):
        project.apply(steering.nudge(project.devices[device], samples, 130).changes)
    project.apply(signing.sign(project, device, True, "A rater").changes)
    project.apply(steering.reset(project.devices[device]).changes)
    assert not placement.is_placed(project, device)
    assert signing.standing(project, device).state == "lapsed"


def test_the_whole_curve_peaks_at_the_offset_far_above_runner_up_and_chance(patch):
    found = evidence_plots.whole_scores(Subject.of(*patch), silent)
    assert found.offset_s == pytest.approx(12, abs=0.04)
    assert found.peak > 1.5 * found.runner_up
    assert found.peak > 4 * found.chance_level
    assert abs(found.runner_up_s - 12) > 0.3


def test_a_strangers_curve_stays_near_chance(rng):
    project = beat_project(BEATS_S, heart.heartbeats(700, rng.spawn(1)[0]))
    found = evidence_plots.whole_scores(Subject.of(project, max(project.devices)), silent)
    assert found.curve.y.max() < 1.5 * found.chance_level


def test_a_shared_signal_has_a_whole_curve_too(rng):
    amplifier, logger = (
        Recording("noise", [Channel(*each.channels.values(), each.wearable.rate_hz, "noise")])
        for each in study.noise_study(rng)
    )
    project = project_of(amplifier, logger)
    workflow.detect_and_align(project)
    found = evidence_plots.whole_scores(Subject.of(project, max(project.devices)), silent)
    assert found.offset_s == pytest.approx(study.LOGGER.start_s, abs=3e-4)
    assert found.peak > 0.8 > 0.2 > found.chance_level


def test_the_check_visits_both_ends_the_jump_and_the_stretch_without_evidence(rng):
    own_s = BEATS_S[BEATS_S > 20]
    own_s = np.sort(np.where(np.abs(own_s - 500) < 40, rng.uniform(460, 540, len(own_s)), own_s))
    project = beat_project(BEATS_S, np.where(own_s > 250, own_s - 0.3, own_s) - 20)
    start, end, jump, weakest, *_ = checking.stops(project, max(project.devices))
    assert (start.middle_s, end.middle_s) == pytest.approx((22, 698), abs=3)
    assert (jump.title, jump.middle_s) == ("A jump of +0.30 s", pytest.approx(250, abs=2))
    assert abs(weakest.middle_s - 500) < 40


def test_a_hypnogram_follows_the_device_that_began_with_it_and_a_log_the_reference():
    def at(seconds):
        return datetime(2031, 1, 31, 22) + timedelta(seconds=seconds)

    project = project_of(
        Recording("strap", beats=BEATS_S, start=at(0)),
        Recording("sleep lab", beats=BEATS_S[BEATS_S > 50] - 50, start=at(43)),
        Recording("hypnogram", start=at(43), events=(Event(30, 60, "N1"),)),
        Recording("tasks", start=at(100), events=(Event(0, 9, "read"),)),
        Recording("another day", start=at(9e4), events=(Event(0, 9, "read"),)),
    )
    workflow.detect_and_align(project)
    *placed, lost = (verdict(project, key) for key in sorted(project.devices)[2:])
    assert [each.offset_s for each in placed] == pytest.approx([50, 100], abs=1e-3)
    assert ([each.trusted_percent for each in placed], lost.state) == ([0, 0], "refused")
    assert "it holds only events" in lost.sentence


def test_beats_in_exercise_are_paired_with_their_own_and_not_with_the_next():
    beats_s = np.concatenate([BEATS_S, BEATS_S[-1] + 0.35 * np.arange(1, 200)])
    project = beat_project(beats_s, beats_s, aligned=False)
    device = project.ordered_devices()[1].id
    project.apply(steering.place(project, device, 0.02, 0).changes)
    for part in average_beats(project, device, silent):
        assert [each.label_s for each in part.devices] == pytest.approx([0, 0.02], abs=1e-6)


def test_the_check_of_a_sparse_list_begins_and_ends_where_it_has_several_beats():
    number = np.arange(len(BEATS_S))
    kept = np.where(
        (number < 100) | (number > len(number) - 100), number % 8 == 0, number % 20 < 15
    )
    project = beat_project(BEATS_S, BEATS_S[kept] - 20)
    for stop in checking.stops(project, max(project.devices))[:2]:
        assert np.sum(np.abs(BEATS_S[kept] - stop.middle_s) < stop.width_s / 2) >= 3


def test_a_list_of_events_is_not_made_the_reference():
    events = Recording("tasks", events=(Event(0, 9, "read"),))
    project = project_of(events, *(Recording(name, beats=BEATS_S) for name in "ab"))
    _, first, second = sorted(project.devices)
    project.apply(devices.pass_reference_on(project).changes)
    assert project.settings.reference == first
    project.apply(devices.remove(project, first).changes)
    assert project.settings.reference == second
