import numpy as np
import pytest

from samebeat.dsp.clock import Clock
from samebeat.dsp.intervals import BeatTrain
from samebeat.dsp.simulate.heart import heartbeats
from samebeat.dsp.sync.heartbeats import views

NOTHING = BeatTrain(np.empty(0))


@pytest.fixture
def aligned(rng):
    clock = Clock.line(12.0, 500.0, (0.0, 580.0))
    beats_s = heartbeats(600, rng)
    return BeatTrain(beats_s), BeatTrain(clock.to_device(beats_s[beats_s > 12])), clock


def test_the_curve_peaks_at_the_true_offset(aligned):
    curve = views.correlation_curve(*aligned[:2], 100.0, 160.0, (-30.0, 30.0))
    assert curve.x[[0, -1]] == pytest.approx([-30, 30])
    assert curve.x[np.argmax(curve.y)] == pytest.approx(12.065, abs=0.04)
    assert 0.85 < curve.y.max() <= 1
    assert np.abs(curve.y[np.abs(curve.x - 12) > 2]).max() < 0.6


def test_the_curve_is_flat_where_a_device_has_no_beats(aligned):
    reference, other, _ = aligned
    for pair, start_s in (((reference, other), 9e3), ((NOTHING, other), 0), ((other, NOTHING), 0)):
        assert not views.correlation_curve(*pair, start_s, start_s + 60, (-5.0, 5.0)).y.any()


def test_the_map_has_its_ridge_on_the_clock(aligned):
    found = views.correlation_map(*aligned, 3.0, 20)
    assert found.values.shape == (20, len(found.lags_s))
    assert found.lags_s[found.values.argmax(axis=1)] == pytest.approx(0)
    late = views.correlation_map(*aligned[:2], aligned[2].shifted(1.0), 3.0, 20)
    assert late.lags_s[late.values.argmax(axis=1)] == pytest.approx(-1)


def test_wander_bends_the_thin_line_and_the_clock_lies_on_it(rng):
    knots_s = np.array([0.0, 300.0, 600.0])
    clock = Clock(knots_s, knots_s + np.array([5, 5.5, 5.6]), np.zeros(3), knots_s[None, ::2])
    other_s = heartbeats(600, rng)
    dots = views.match_map(BeatTrain(clock.to_reference(other_s)), BeatTrain(other_s), clock)
    line = views.match_map_clock(clock)
    away_s = np.abs(dots.y - np.interp(dots.x, line.x, line.y))
    assert np.ptp(line.y) == pytest.approx(0.2)
    assert np.sum(away_s < 1e-9) == len(other_s)
    assert 0.5 < away_s[away_s > 1e-9].min() < away_s.max() <= 1.6


def test_errors_vanish_with_alignment_and_cover_only_the_overlap(aligned):
    reference, other, clock = aligned
    short = BeatTrain(reference.times_s[reference.times_s < 300])
    after = views.closest_errors(short, other, clock.shifted(-0.01))
    assert after.y == pytest.approx(0.01)
    assert after.x.max() < 290
    assert views.closest_errors(short, other, Clock.line(0, 0, (0, 1))).y.std() > 0.1
    assert not len(views.closest_errors(NOTHING, other, clock).x)
