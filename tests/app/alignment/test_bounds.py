"""Bounds, delays and the tolerance, on simulated devices that start 20 s late."""

from datetime import datetime, timedelta

import numpy as np
import pytest

import samebeat
from samebeat import Channel, Recording
from samebeat.app.alignment import placement, steering
from samebeat.app.alignment.combining import combined
from samebeat.app.alignment.methods import DevicePair
from samebeat.app.drivers import workflow
from samebeat.app.model.records import Search
from samebeat.dsp.clock import Clock
from samebeat.dsp.simulate import heart
from samebeat.dsp.sync.match import Evidence, Match
from tests.app.projects import beat_project, project_of
from tests.dsp.sync.correlogram import scenes

BEATS_S = heart.heartbeats(1500, np.random.default_rng(0))


def pulses(delay_s, beats_s=BEATS_S[:200], start_s=20):
    return Recording("wrist", beats=beats_s + delay_s - start_s, fiducial="systolic peak")


def watch(rng, over_s=21):
    return Channel(scenes.watch(BEATS_S, np.arange(20, 1400), rng, over_s), 1, "heart_rate")


def width_around_s(alignment, true_s, at_s=100.0):
    earliest_s, latest_s = alignment.bounds(at_s)
    assert earliest_s <= true_s <= latest_s
    return latest_s - earliest_s


@pytest.mark.parametrize("delay_s", [0.12, 0.3, 0.58])
def test_an_unknown_pulse_delay_makes_the_bounds_lopsided(delay_s):
    found = samebeat.align(BEATS_S[:200], pulses(delay_s))
    assert width_around_s(found, 120) < 0.6 and found.bounds(100)[0] > found.to_reference(100)
    assert width_around_s(samebeat.align(pulses(delay_s), BEATS_S[:200]), 80) < 0.6
    assert "with bounds of +0.08 to +0.62 s" in found.verdict


def test_a_site_narrows_the_bounds_and_a_measured_delay_more():
    site, measured = (
        width_around_s(samebeat.align(BEATS_S[:200], pulses(0.36), pulse_delay=delay), 120)
        for delay in ("wrist", 0.36)
    )
    assert measured < 0.12 < site < 0.35


def test_the_bounds_allow_for_two_leads_and_the_band_does_not():
    found = samebeat.align(BEATS_S[:200], BEATS_S[:200] + 0.021 - 20)
    assert width_around_s(found, 120) < 0.08 and found.uncertainty_ms(100) < 1


def test_the_delay_of_a_device_in_between_cancels_out():
    lists = BEATS_S[:230], pulses(0.3, BEATS_S[:400]), BEATS_S[250:400] - 200
    assert width_around_s(samebeat.align_all(lists).alignments[2], 220, 20.0) < 0.5


def test_the_bounds_widen_away_from_the_evidence():
    found = samebeat.align(BEATS_S[:200], BEATS_S[:200] - 20)
    assert width_around_s(found, 3620, 3600.0) > 5


def test_a_place_that_nothing_vouches_for_has_no_bounds():
    found = samebeat.align([1, 2, 3], [1, 2, 3], "pulsync", pins_s=[(1, 2)])
    assert found.bounds([2]) == ([-np.inf], [np.inf])


@pytest.mark.parametrize("method", ["pulsync", "pulsync-paper"])
def test_a_devices_own_delay_is_applied(method):
    found = samebeat.align(BEATS_S[:200], BEATS_S[:200] + 0.4 - 20, method, delay_s=0.4)
    assert found.offset_s == pytest.approx(20, abs=0.03)


def test_a_pin_means_the_same_moment_whatever_the_delay():
    found = samebeat.align([1, 2, 3], [1, 2, 3], "pins", pins_s=[(1, 2)], delay_s=0.4)
    assert found.to_reference(1) == pytest.approx(2)


def test_a_rough_match_is_offered_and_counts_under_the_tolerance_offered(rng):
    rate = watch(rng)
    refused = samebeat.align(BEATS_S, rate)
    assert not refused and f"tolerance of {refused.needed_tolerance_s:g} s" in refused.notes[0]
    assert "the tolerance is 30 s" in samebeat.align(BEATS_S, rate, tolerance_s=30).reason
    found = samebeat.align(BEATS_S, rate, tolerance_s=refused.needed_tolerance_s)
    assert found.rough and found.trusted(700)
    assert width_around_s(found, 720, 700.0) <= refused.needed_tolerance_s


def test_a_stated_lag_is_applied_and_narrows_the_bounds(rng):
    rate = watch(rng)
    found = samebeat.align(BEATS_S, rate, tolerance_s=20, rate_lag_s=10.5)
    turned = samebeat.align(rate, BEATS_S, tolerance_s=20, rate_lag_s=10.5)
    assert (found.offset_s, turned.offset_s) == pytest.approx((20, -20), abs=1.5)
    assert width_around_s(found, 720, 700.0) < 15


def test_a_pin_within_a_rough_match_moves_the_clock_and_leaves_the_bounds(rng):
    rate, asked = watch(rng), {"tolerance_s": 70}
    alone, pinned = (
        samebeat.align(BEATS_S, rate, **asked | more) for more in ({}, {"pins_s": [(700, 720)]})
    )
    assert (pinned.method, pinned.rough, pinned.trusted(200)) == ("rate", True, True)
    assert pinned.to_reference(700) == pytest.approx(720)
    assert np.array(pinned.bounds(200)) == pytest.approx(np.array(alone.bounds(200)), abs=0.5)


@pytest.mark.parametrize("method", ["auto", "rate"])
@pytest.mark.parametrize("tolerance_s", [0, 20])
def test_a_pin_that_a_rough_match_speaks_against_is_not_trusted(rng, method, tolerance_s):
    asked = {"tolerance_s": tolerance_s, "rate_lag_s": 10.5, "pins_s": [(700, 760)]}
    found = samebeat.align(BEATS_S, watch(rng), method, **asked)
    assert (found.state, found.to_reference(700)) == ("by hand", pytest.approx(760))
    assert any("from the place found by" in note for note in found.notes)


@pytest.mark.parametrize("method", ["auto", "rate"])
def test_a_pin_at_a_rough_match_does_not_make_it_exact(rng, method):
    found = samebeat.align(BEATS_S, watch(rng), method, pins_s=[(700, 720)])
    assert (found.state, found.to_reference(700)) == ("by hand", pytest.approx(720))
    assert any("set a tolerance" in note for note in found.notes)


def test_a_pin_of_the_very_moment_allows_for_an_unknown_pulse_delay():
    found = samebeat.align(BEATS_S, pulses(0.45), pins_s=[(100, 120)])
    assert found.trusted(100) and found.offset_s == pytest.approx(19.55, abs=0.01)
    assert not samebeat.align(BEATS_S, pulses(0.45), pins_s=[(100, 120.3)]).trusted(100)


def test_limits_on_a_rate_allow_for_its_lag_and_a_refusal_names_them(rng):
    rate = watch(rng)
    width_around_s(samebeat.align(BEATS_S, rate, tolerance_s=70, offset_limits_s=(19, 21)), 120)
    refused = samebeat.align(BEATS_S, rate, tolerance_s=70, offset_limits_s=(5000, 5100))
    assert "within the limits" in refused.reason and "Widen the limits" in refused.notes[0]


def test_two_rates_are_matched_with_both_lags_unknown(rng):
    found = samebeat.align(watch(rng, 9), watch(rng, 21), tolerance_s=140)
    assert width_around_s(found, 700, 700.0) > 120


def test_a_tolerance_does_not_reject_an_exact_match():
    found = samebeat.align(BEATS_S[:200], pulses(0.3), tolerance_s=0.001)
    assert found.matched and not found.rough and found.trusted(100)


def test_an_exact_way_through_another_device_is_taken_over_a_rough_one(rng):
    first = Recording("strap", [watch(rng)], BEATS_S[:100] - 20)
    last = Recording("patch", beats=BEATS_S[300:] - 200)
    between = BEATS_S[:500]
    rough = samebeat.align(first, last, tolerance_s=90)
    found = samebeat.align_all([first, last, between], tolerance_s=90).alignments[1]
    assert (rough.rough, found.rough) == (True, False)
    assert found.offset_s == pytest.approx(180, abs=0.01)


def test_a_rough_match_is_trusted_only_where_its_bounds_are_within_the_tolerance():
    project = beat_project(BEATS_S, BEATS_S, aligned=False)
    knots_s, bands_s = np.array([0, 900, 901, 1500.0]), np.array([0.1, 0.1, 3, 3])
    clock = Clock(knots_s, knots_s, bands_s, knots_s[None, ::3])
    match = Match("pulsync", clock, evidence=Evidence.of_pins(np.zeros((1, 2))), rough=True)
    pair = DevicePair(project, *sorted(project.devices), Search(tolerance_s=1))
    assert combined(pair, [match]).clock.trusted([500, 1200]).tolist() == [True, False]


def test_a_way_through_a_rough_match_must_be_within_the_tolerance_as_a_whole(rng):
    """The last device is too short for the heart rate, and exact against the one between."""
    lists = (
        Recording(name, beats=s) for name, s in (("strap", BEATS_S), ("patch", BEATS_S[700:800]))
    )
    project = project_of(Recording("watch", [watch(rng)]), *lists)
    for tolerance_s, matched in ((90, True), (0, False)):
        for device, own_s in zip(project.ordered_devices(), (0, 90, tolerance_s), strict=True):
            project.apply(steering.tolerate(device, own_s).changes)
        workflow.detect_and_align(project)
        assert placement.is_matched(project, max(project.devices)) == matched


@pytest.mark.parametrize(
    ("stated_s", "words"),
    [(20, "are right as far as"), (1350, " to 1,3"), (3620, "likely a time zone")],
)
def test_a_rough_match_judges_the_start_times_by_its_bounds(rng, stated_s, words):
    strap = Recording("strap", beats=BEATS_S, start=datetime(2024, 1, 1))
    late = Recording("watch", [watch(rng)], start=strap.start + timedelta(seconds=stated_s))
    assert words in samebeat.align(strap, late, tolerance_s=90).notes[-1]
