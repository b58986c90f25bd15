"""Each test of a peak or a ridge, on scores that are made up."""

from dataclasses import replace

import numpy as np
import pytest

from samebeat.dsp.intervals import BeatTrain
from samebeat.dsp.lazy import BLOCK
from samebeat.dsp.series import Series
from samebeat.dsp.simulate import heart
from samebeat.dsp.sync import raw_pulse
from samebeat.dsp.sync.correlogram import Features, Scales, Task, match_features
from samebeat.dsp.sync.correlogram.comparison import Comparison
from samebeat.dsp.sync.correlogram.peaks import Peak, best_peak, score_curve
from samebeat.dsp.sync.correlogram.ridge import Ridge, clearly_beats, extent, find_ridge
from samebeat.dsp.sync.correlogram.sections import Section, SectionSearch
from samebeat.dsp.sync.match import Guidance

ANYWHERE = (-np.inf, np.inf)
FLAT = Series(0, 1, np.ones(9))


def noise(rng, count):
    return Features(0.0, 25.0, rng.normal(size=(1, 2 * count)).astype("f4").view("c8"))


def test_the_chance_of_a_peak_is_about_what_noise_gives(rng):
    curves = (Series(0, 25, rng.exponential(size=1500)) for _ in range(300))
    chances = np.array([best_peak(curve, 1.0, ANYWHERE).chance for curve in curves])
    assert all(0.3 * p < np.mean(chances < p) < 1.2 * p for p in (0.5, 0.1))


def test_a_narrow_range_lowers_the_chance_only_of_the_highest_peak(rng):
    scores = rng.exponential(size=3000)
    scores[[1000, 2000]] = 14, 12
    curve = Series(0, 25, scores)
    whole, narrow, second = (best_peak(curve, 1.0, s) for s in (ANYWHERE, (39.4, 40.6), (79, 81)))
    assert narrow.chance == pytest.approx(whole.chance / 100, rel=0.1)
    assert second.chance == 1


@pytest.mark.parametrize("top", [BLOCK - 1, BLOCK, BLOCK + 30])
def test_a_peak_on_the_border_of_two_blocks_is_one_peak_and_keeps_little_of_its_curve(top):
    scores = np.tile([0, 1.0], BLOCK)
    scores[top - 20 : top + 21] = 30 + np.abs(np.arange(-20, 21)) % 2
    scores[[100, top]] = 7, 50
    peak = best_peak(Series(0, 25, scores), 3.0, ANYWHERE)
    assert (peak.offset_s, peak.score, peak.runner_up) == (top / 25, 50, 7)
    for shown in (peak.overview, peak.close_up):
        assert abs(shown.times_s[shown.values.argmax()] - top / 25) <= 0.5 / shown.rate_hz + 1e-9
        assert shown.values.base is None
        assert len(shown.values) <= 1500


def test_a_ridge_keeps_nothing_of_its_correlogram(rng):
    both = noise(rng, 2000)
    comparison = Comparison(both, both, Scales(8, 0.15, 3, 0.03, 2))
    ridge = find_ridge(comparison, range(10), 0.0, 0.0, 1e-3, ANYWHERE)
    arrays = [value for value in vars(ridge).values() if isinstance(value, np.ndarray)]
    assert max(np.size(array if array.base is None else array.base) for array in arrays) == 10


def test_a_few_rivals_do_not_show_what_chance_can_do():
    scores = np.tile([0, 1.0, 0], 4) * np.repeat([1, 90, 1.1, 1.2], 3)
    assert best_peak(Series(0, 1, scores), 1.0, ANYWHERE) is None


def test_a_sliver_of_overlap_is_not_scored(rng):
    comparison = Comparison(noise(rng, 2000), noise(rng, 1000), Scales(8, 0.15, 3, 0.03, 2))
    curve = score_curve(comparison, range(5), ANYWHERE, [0.0], lambda _: None).whole()
    assert curve.times_s[curve.values > 0][[0, -1]] == pytest.approx([-28, 68], abs=0.1)


@pytest.mark.parametrize(
    ("blocks", "ratio", "chance", "believed"),
    [(24, 2.5, 1e-7, True), (24, 2.1, 1e-7, False), (3, 2.5, 1e-7, False), (24, 2.5, 5e-6, False)],
    ids=["clear", "close runner-up", "short", "one of several sections"],
)
def test_a_peak_is_believed_alone_only_if_it_passes_each_test(rng, blocks, ratio, chance, believed):
    comparison = Comparison(noise(rng, 9000), noise(rng, 9000), Scales(8, 0.15, 3, 0.03, 2))
    search = SectionSearch(comparison, lambda _: ANYWHERE, lambda _: None)
    peak = Peak(0.0, ratio, 1.0, chance, 0.0, FLAT, FLAT)
    assert search._stands_alone(range(blocks), peak) == believed


@pytest.mark.parametrize(("blocks", "believed"), [(7, False), (13, True)])
def test_a_lenient_chance_is_not_for_a_short_section(rng, blocks, believed):
    scales = Scales(8, 0.15, 3, 0.03, 2, max_chance=1e-4)
    comparison = Comparison(noise(rng, 2000), noise(rng, 2000), scales)
    search = SectionSearch(comparison, lambda _: ANYWHERE, lambda _: None)
    peak = Peak(0.0, 9.0, 1.0, 3e-5, 0.0, FLAT, FLAT)
    assert search._stands_alone(range(blocks), peak) == believed


def test_a_ridge_must_beat_its_neighbour_steadily_and_by_enough(rng):
    scores = 4 + rng.normal(0, 0.3, 20)
    assert clearly_beats(scores, 0.9 * scores, 1.0)
    assert not clearly_beats(scores, 0.9 * scores, 1.15)
    assert not clearly_beats(scores, 0.9 * scores + np.tile([2, -2], 10), 1.0)


def test_blocks_beyond_a_jump_and_beside_it_are_not_supported():
    strength = np.r_[np.full(16, 6.0), 4, np.zeros(7) + 0.1]
    assert np.flatnonzero(extent(strength, np.zeros((24, 1)), False)[1]).tolist() == list(range(16))
    assert extent(strength / 2, np.zeros((24, 1)), True)[1].sum() <= 12


def test_blocks_that_fit_better_at_another_lag_are_not_supported():
    """After a jump of nearly a beat, the old ridge is still most of the new one."""
    strength, other = (
        np.r_[np.full(16, 6.0), np.full(8, 4.5)],
        np.r_[np.full(16, 4.5), np.full(8, 6.0)],
    )
    kept = extent(strength, other[:, None], True)[1]
    assert kept[:12].all() and not kept[16:].any()


def test_weak_blocks_at_an_edge_could_lie_beyond_a_jump():
    """Each gives 1.2² / 2 nats for the ridge, so it takes six to reach 4."""
    kept = extent(np.full(24, 1.2), np.zeros((24, 1)), True)[1]
    assert np.flatnonzero(kept).tolist() == list(range(5, 19))


def ridge(blocks, offset_s, alternatives_s=()):
    on = np.ones(len(blocks), bool)
    offsets_s = np.full(len(blocks), offset_s)
    return Ridge(
        blocks, 0, offset_s, 0, offset_s + np.array(alternatives_s), offsets_s, 5.0 * on, on, on
    )


def match_of(ridges, rng, monkeypatch):
    sections = [Section(r.blocks, Peak(r.offset_s, 9, 1, 1e-9, 2, FLAT, FLAT), r) for r in ridges]
    monkeypatch.setattr(SectionSearch, "run", lambda _: sections)
    task = Task(
        "test", noise(rng, 9600), noise(rng, 9600), Scales(8, 0.15, 3, 0.03, 2), "tests", "", 1
    )
    return match_features(task, (0, 384), Guidance(), lambda _: None)


def test_blocks_that_two_sections_place_differently_give_no_pairs(rng, monkeypatch):
    match = match_of([ridge(range(30), 5.0), ridge(range(18, 48), 5.4)], rng, monkeypatch)
    assert match.clock.trusted([70, 190, 310]).tolist() == [True, False, True]
    assert not np.any((match.evidence.device_s > 144) & (match.evidence.device_s < 240))


def test_a_vague_section_beside_an_exact_one_is_followed_but_not_trusted(rng, monkeypatch):
    match = match_of([ridge(range(24), 5.0), ridge(range(24, 48), 9.0, [0.4])], rng, monkeypatch)
    assert not match.rough and match.clock.trusted([100, 300]).tolist() == [True, False]
    assert (
        match.clock.to_reference(300) == pytest.approx(309)
        and match.clock.uncertainty_at(300) > 0.4
    )


def test_pairs_that_vouch_for_no_time_are_no_match(rng, monkeypatch):
    loose = replace(ridge(range(8), 5.0), offsets_s=np.tile([4, 6.0], 4) + rng.normal(0, 0.3, 8))
    assert "too loosely" in match_of([loose], rng, monkeypatch).refusal.reason


def test_a_neighbour_that_fits_as_well_at_another_drift_is_not_ruled_out():
    """The simulated rate rises evenly, so the ridges of the neighbouring beats are straight too."""
    beats_s = np.cumsum(np.linspace(0.55, 0.4, 450))
    ppg = Series(
        0.0,
        25.0,
        heart.ppg(beats_s, np.arange(4800) / 25) + np.random.default_rng(0).normal(0, 0.3, 4800),
    )
    task = raw_pulse.task(BeatTrain(beats_s), [ppg], lambda _: None)
    comparison = Comparison(task.reference, task.other, task.scales)
    assert not find_ridge(comparison, range(24), 0.0, 0.0, 0.0025, ANYWHERE).is_exact


@pytest.mark.parametrize(
    ("offset_s", "count", "believed"),
    [(80, 90_000, True), (1900, 90_000, False), (80, 9000, False)],
    ids=["trends agree", "elsewhere", "few other places"],
)
def test_a_weak_peak_can_lean_on_trends_that_agree_as_nowhere_else(rng, offset_s, count, believed):
    trend = np.cumsum(rng.normal(size=count))
    slow = Series(0.0, 25.0, trend), Series(0.0, 25.0, trend[2000:6800])
    comparison = Comparison(noise(rng, count), noise(rng, 4800), Scales(8, 0.15, 3, 0.03, 2), slow)
    search = SectionSearch(comparison, lambda _: ANYWHERE, lambda _: None)
    peak = Peak(offset_s, 1.5, 1.0, 2e-4, 0.0, FLAT, FLAT)
    assert search._stands_alone(range(24), peak) == believed
