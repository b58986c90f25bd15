"""What a person's steps may, and may not, make an alignment claim."""

import numpy as np
import pytest

import samebeat
from samebeat.app.alignment import steering
from samebeat.app.alignment.verdict import loop_sentences, verdict
from samebeat.app.annotation import labelling
from samebeat.app.labels import BEAT, Labels, Origin
from samebeat.app.report import prose
from samebeat.dsp.simulate import heart
from samebeat.dsp.simulate.study import WRIST
from tests.app.projects import beat_project

BEATS_S = heart.heartbeats(300, np.random.default_rng(0))


@pytest.fixture(scope="module")
def worn(study_files):
    """The chest's ECG, and the wrist's PPG, whose pulses come 0.38 s after the R peaks."""
    return samebeat.load(study_files[:2])


def test_a_pin_between_strangers_is_called_by_hand():
    stranger_s = heart.heartbeats(100, np.random.default_rng(1))
    alignment = samebeat.align(BEATS_S, stranger_s, pins_s=[(60, 200)])
    assert (alignment.state, alignment.trusted_percent, bool(alignment)) == ("by hand", 0, True)
    assert "matches" not in alignment.verdict
    assert not samebeat.align(BEATS_S, stranger_s)


def test_pins_are_not_applied_to_several_devices():
    with pytest.raises(ValueError, match="two devices at a time"):
        samebeat.align_all([BEATS_S, BEATS_S - 5, BEATS_S - 9], pins_s=[(0, 5)])


def test_a_move_by_hand_takes_the_loop_check_away():
    project = beat_project(BEATS_S, BEATS_S - 5, BEATS_S - 9)
    assert (len(loop_sentences(project)), "As a check" in prose.paragraph(project)) == (1, True)
    project.apply(steering.drag(project.ordered_devices()[2], 1.0).changes)
    assert (len(loop_sentences(project)), "As a check" in prose.paragraph(project)) == (0, False)


def test_blind_mode_leaves_an_alignment_and_its_account_as_they_were():
    project = beat_project(BEATS_S, BEATS_S - 5)
    device, before = project.ordered_devices()[1], prose.paragraph(project)
    project.apply(labelling.set_blind(project, True).changes)
    rated = Labels.at([7.0], Origin.ADDED)
    project.apply(labelling.new_set(project, device.beat_track, "Rater", BEAT, rated).changes)
    for blind, shown in ((True, 1), (False, len(BEATS_S)), (True, 1)):
        if blind != project.settings.blind:
            project.apply(labelling.set_blind(project, blind).changes)
        assert len(project.beat_labels(device.beat_track)) == shown
        assert (verdict(project, device.id).out_of_date, prose.paragraph(project)) == (
            False,
            before,
        )


def test_the_pulse_delay_goes_to_the_ppg_when_that_is_the_reference(worn):
    alignment = samebeat.align(*worn[::-1], pulse_delay=0.38)
    assert alignment.offset_s == pytest.approx(-WRIST.start_s, abs=0.02)


def test_a_pulse_delay_does_not_move_an_ecg(worn):
    alignment = samebeat.align_all(worn, pulse_delays=["ear", 0.38]).alignments[1]
    assert alignment.offset_s == pytest.approx(WRIST.start_s, abs=0.02)
    assert any("is not applied" in note for note in alignment.notes)


def test_limits_speak_of_the_offset_with_the_pulse_delay(worn):
    limits_s = (WRIST.start_s - 0.1, WRIST.start_s + 0.1)
    alignment = samebeat.align(*worn, pulse_delay=0.38, offset_limits_s=limits_s)
    assert alignment.offset_s == pytest.approx(WRIST.start_s, abs=0.02)


def test_an_ecg_and_a_ppg_are_no_shared_signal(worn):
    assert "not one signal" in samebeat.align(*worn, "noise").reason
