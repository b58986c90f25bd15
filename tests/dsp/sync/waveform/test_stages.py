"""Guards that others back up, each tested in the stage that holds it."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
import scipy

from samebeat.dsp.progress import silent
from samebeat.dsp.series import Series
from samebeat.dsp.sync.match import Guidance
from samebeat.dsp.sync.waveform import decide, search
from samebeat.dsp.sync.waveform.pair import (
    SignalPair,
    WaveformCriteria,
    effective_dof,
    log_likelihood_ratio,
    sliding_r,
)
from samebeat.dsp.sync.waveform.search import CoarseCandidate, coarse_candidates
from samebeat.dsp.sync.waveform.segments import SegmentPeak, SegmentTrack, score_peak
from samebeat.dsp.sync.waveform.track import SegmentTracker, _OffsetPredictor

RATE_HZ = 100.0
CRITERIA = WaveformCriteria(
    top_hz=25,
    bottom_hz=0.25,
    segment_s=2,
    max_drift_ppm=1000,
    min_r=0.3,
    max_r=0.99,
    min_dof=6,
    min_explained=0,
    whitening_db=30,
    either_sign=False,
)
CYCLE_S = 1 / CRITERIA.top_hz


def noise(rng, size):
    """Of SD 1, in the criteria's band."""
    return scipy.signal.resample(rng.normal(size=size // 2), size)


def tap(at_s, duration_s=10):
    since = (np.arange(duration_s * RATE_HZ) / RATE_HZ - at_s) / 0.02
    return since * np.exp(-(since**2) / 2)


def pair_of(reference, other):
    return SignalPair(Series(0.0, RATE_HZ, reference), Series(0.0, RATE_HZ, other), CRITERIA.top_hz)


def candidate(device_s, offset_s=0.0, sign=1):
    return CoarseCandidate(device_s, offset_s, CYCLE_S, 1.0, sign)


def followed(reference, other, start, jumps=False, **guidance):
    tracker = SegmentTracker(pair_of(reference, other), CRITERIA, Guidance(**guidance))
    return tracker.follow(start, 100, jumps)


def searched(reference, other, **guidance):
    pair = pair_of(reference, other)
    found = coarse_candidates(pair, pair, CRITERIA, Guidance(**guidance), silent)
    return [each for each in found if np.isfinite(each.llr)]  # the pins themselves aside


def track(times_s, offsets_s=0.0, llr=100.0, sign=1):
    """Accepted segments of 2 s with these middles."""
    segments = [
        SegmentPeak(round((t - 1) * RATE_HZ), t, offset_s, 0.9, llr, True, 1.0, 1.0, None)
        for t, offset_s in np.broadcast(times_s, offsets_s)
    ]
    return SegmentTrack(segments, sign)


def accepted(r, own):
    return score_peak(np.array(r), max(r), own, CRITERIA)[1]


def test_a_hum_that_both_devices_pick_up_does_not_make_them_alike(rng):
    hum = 3 * np.sin(2 * np.pi * 10 * np.arange(4000) / RATE_HZ)
    pair = pair_of(noise(rng, 4000) + hum, noise(rng, 4000) + hum).whitened(CRITERIA)
    assert abs(np.corrcoef(pair.reference.values, pair.other.values)[0, 1]) < 0.1


def test_the_band_ends_below_half_the_slower_rate():
    slow, fast = (Series(0, rate_hz, np.zeros(9)) for rate_hz in (50, 1000))
    assert decide.usable_band(slow, fast, 1000) == decide.usable_band(fast, slow, 1000) < 25


def test_what_is_all_but_flat_correlates_with_nothing(rng):
    probe = noise(rng, 100)
    assert sliding_r(np.r_[1e-5 * probe, noise(rng, 500)], probe)[0] < 0.1


def test_a_tone_a_spike_and_noise_beyond_the_band_get_no_more_freedom_than_they_have(rng):
    assert effective_dof(np.sin(2 * np.pi * np.arange(1000) / 20)) < 6
    assert effective_dof(tap(5)) < 12  # its samples that are not all but 0
    assert 400 < effective_dof(rng.normal(size=1000)) <= 500


def test_two_ideal_edges_prove_no_more_than_two_real_ones():
    assert log_likelihood_ratio(1 - 1e-9, 6, 0.99) == pytest.approx(-3 * np.log(1 - 0.99**2))


@pytest.mark.parametrize("swapped", [False, True])
def test_no_candidate_lies_outside_the_limits_or_far_from_a_pin(rng, swapped):
    signals = (noise(rng, 1000), noise(rng, 1400))[:: -1 if swapped else 1]
    for guidance in ({"offset_limits_s": (1.5, 2.5)}, {"pins_s": np.array([[5.0, 7.0]])}):
        offsets_s = [
            each.offset_s for each in searched(*signals, **guidance) if each.radius_s < 0.1
        ]
        assert offsets_s == pytest.approx(np.full(len(offsets_s) or 1, 2), abs=0.55)


def test_the_candidates_do_not_depend_on_where_frames_meet(rng, monkeypatch):
    reference = noise(rng, 9000)
    other = reference[2045:3445] + 0.3 * noise(rng, 1400)
    whole = searched(reference, other)
    assert whole[0].offset_s == pytest.approx(20.45)
    monkeypatch.setattr(search, "_FRAME", 1152)
    offsets_s = sorted(each.offset_s for each in searched(reference, other))
    assert offsets_s == pytest.approx(sorted(each.offset_s for each in whole))


def test_a_peak_that_two_frames_share_counts_once():
    peaks = [(10, 0.3), (99, 0.8), (100, 0.9), (300, -0.5), (400, 0.2)]
    assert search._highest(peaks) == [(100, 0.9), (300, -0.5), (10, 0.3)]


def test_an_inverted_magnitude_is_no_candidate(rng):
    values = noise(rng, 1000)
    for guidance in ({}, {"offset_limits_s": (0, 0)}, {"pins_s": np.array([[5.0, 5.0]])}):
        pair = pair_of(values, -values)
        found = coarse_candidates(pair, pair, CRITERIA, Guidance(**guidance), silent)
        assert {each.sign for each in found} <= {1}


def test_an_excluded_artefact_does_not_draw_the_search_away(rng):
    reference, other = noise(rng, 3000), noise(rng, 3000)
    other[2600:2800] = reference[2500:2700]
    other[:2400] = 50 * reference[100:2500]
    pair = Series(0.0, RATE_HZ, reference), Series(0.0, RATE_HZ, other)
    fit = decide.find(*pair, CRITERIA, Guidance(excluded_s=np.array([[0, 24.5]])), silent)
    assert fit.best.offsets_s == pytest.approx([-1], abs=0.01)


@pytest.mark.parametrize("r", [[0.5, 0.6, 0.7, 0.8, 0.9], [0, 0.4, 0, 0.9, 0.95]])
def test_a_correlation_that_still_rises_at_the_edge_of_the_search_has_no_peak(rng, r):
    assert not accepted(r, noise(rng, 400))


def test_a_peak_must_be_beyond_chance_for_the_number_of_peaks_searched(rng):
    own = noise(rng, 100)
    height = np.sqrt(1 - np.exp(-2 * 10 / effective_dof(own)))  # an LLR of 10
    assert accepted([0, height, 0], own)
    assert not accepted([0, height, 0] + [0.1, 0] * 20, own)
    assert not accepted([0, 0.7 * height, 0], own)


def test_one_tap_is_evidence_only_if_its_peak_is_high():
    assert accepted([0, 0.9, 0], tap(5))
    assert not accepted([0, 0.8, 0], tap(5))


def test_a_peak_with_a_second_nearly_as_high_or_a_faint_one_is_no_evidence(rng):
    own = noise(rng, 2000)
    assert accepted([0, 0.8, 0, 0.5, 0], own)
    assert not accepted([0, 0.8, 0, 0.75, 0], own)
    assert not accepted([0, 0.25, 0], own)


def test_a_peak_among_others_of_half_its_height_scores_less(rng):
    own = noise(rng, 200)
    alone, crowded = (
        score_peak(np.array([0, 0.8, 0] + [side, 0] * 6), 0.8, own, CRITERIA)[0]
        for side in (0.1, 0.5)
    )
    assert alone - crowded == pytest.approx(np.log(8 / 2))


def test_an_overlap_much_shorter_than_a_segment_is_not_tried(rng):
    values = noise(rng, 2000)
    assert not followed(values[:1000], values[900:], candidate(0.5, 9)).segments


def test_ringing_beside_an_event_and_rounding_error_are_no_evidence(rng):
    values = 1e-5 * noise(rng, 1800)
    values[200:800] *= 1e4
    values[400:600] *= 10
    assert followed(values, values, candidate(5)).device_s == pytest.approx([5], abs=0.3)


def test_an_excluded_stretch_gives_no_evidence(rng):
    values = noise(rng, 1000)
    found = followed(values, values, candidate(1), excluded_s=np.array([[4.0, 10]]))
    assert found.device_s.max() < 4
    assert not followed(values, values, candidate(1), excluded_s=np.array([[0.0, 10]])).segments


def test_a_candidate_whose_own_segment_fails_is_not_followed(rng):
    reference, other = noise(rng, 1000), noise(rng, 1000)
    other[600:] = reference[600:]
    assert not followed(reference, other, candidate(1)).accepted


def test_a_weak_peak_between_strong_ones_is_no_evidence(rng):
    values = noise(rng, 1000)
    other = values.copy()
    other[400:] = 0.5 * values[400:] + noise(rng, 600)
    assert followed(values, other, candidate(1)).device_s.max() < 4.5


def test_another_tap_nearby_is_not_taken_for_a_jump_of_the_clock():
    found = followed(tap(1, 40) + tap(33, 40), tap(1, 40) + tap(31, 40), candidate(1), jumps=True)
    assert found.offsets_s == pytest.approx([0], abs=0.01)


def test_a_jump_into_a_signal_that_repeats_is_not_followed(rng):
    reference, loop = noise(rng, 1400), noise(rng, 200)
    other = np.r_[reference[:200], loop, loop, loop]
    reference[300:1300] = np.tile(loop, 5)
    found = followed(reference, other, candidate(1), jumps=True)
    assert found.offsets_s == pytest.approx([0], abs=0.01)


def test_once_the_drift_is_known_a_tap_that_contradicts_it_is_no_evidence():
    shared = sum(tap(at_s, 400) for at_s in (1, 101, 201))
    found = followed(shared + tap(391.18, 400), shared + tap(391, 400), candidate(1))
    assert found.offsets_s == pytest.approx([0, 0, 0], abs=0.01)


def test_two_events_close_together_do_not_widen_the_search_beyond_the_largest_drift():
    shared = tap(1, 310) + tap(25, 310)
    found = followed(shared + tap(301.45, 310), shared + tap(301, 310), candidate(1))
    assert found.device_s == pytest.approx([1, 25], abs=0.1)


def test_after_a_jump_the_drift_known_so_far_still_holds():
    start, far, jumped, jittered = track([1, 401, 411, 461], [0, 0, 2, 2.03]).segments
    predictor = _OffsetPredictor(start, 0, CYCLE_S, CRITERIA.max_drift)
    predictor.advance(far)
    predictor.jump(jumped)
    predictor.advance(jittered)
    assert predictor.expect(1000)[0] == pytest.approx(2, abs=CYCLE_S)


def test_an_event_that_two_segments_share_counts_once():
    split = track([1.9, 2.1, 7])
    assert split.event_count(2) == 2
    fit = decide.WaveformFit(SimpleNamespace(segment_s=2), split, [split])
    assert decide.evidence_of(fit).device_s.tolist() == [1.9, 7]


@pytest.mark.parametrize(
    "second, count",
    [
        (candidate(21), 1),
        (candidate(21, sign=-1), 2),
        (candidate(21, 0.5), 2),
        (candidate(5), 2),
        (candidate(35), 2),
    ],
)
def test_only_a_candidate_on_a_known_track_is_passed_over(second, count):
    def follow(start, _):
        return track(start.device_s + np.array([-2, 0, 2]), start.offset_s, sign=start.sign)

    tracker = SimpleNamespace(segment_s=2, follow=follow)
    assert len(decide._trials(tracker, [candidate(20), second], 0, silent)) == count


def test_a_track_that_explains_too_little_is_dropped_unless_its_score_is_conclusive():
    for llr, count in ((10, 0), (100, 1)):
        found = track([1, 3, 5], llr=llr)  # r = 0.9 explains 81 %
        tracker = SimpleNamespace(follow=lambda *_, found=found: found)
        assert len(decide._trials(tracker, [candidate(3)], 0.9, silent)) == count


def test_a_pin_drops_distant_tracks_and_settles_a_tie_but_promotes_no_weak_track():
    def kept(*tracks):
        trials = [(None, each) for each in tracks]
        pinned = Guidance(pins_s=np.array([[5.0, 5.0]]))
        return [each for _, each in decide._through_pins(trials, pinned, CRITERIA)]

    near, exact, weak = track([5], 0.3), track([5], 0, llr=90), track([5], 0, llr=20)
    assert kept(track([5], 0.8), near) == [near]
    assert kept(near, exact) == [exact]
    assert kept(near, weak) == [near, weak]


def test_a_runner_up_is_a_duplicate_only_if_most_of_it_lies_on_the_best_track():
    best = track([1, 3, 5])
    assert decide._is_duplicate(best, track([1, 3, 5], [0, 0.02, 1]), CYCLE_S)
    assert decide._is_duplicate(best, track([1, 3, 5], 0.06, sign=-1), CYCLE_S)
    assert not decide._is_duplicate(best, track([1, 3, 5], 0.06), CYCLE_S)
    assert not decide._is_duplicate(best, track([1, 3, 5], [0, 1, 1]), CYCLE_S)


def test_a_second_track_is_a_jump_only_if_both_are_conclusive_and_follow_each_other():
    best = track([11, 13, 15])
    assert decide._continues(best, track([17, 19], 30), 2)
    assert not decide._continues(best, track([17, 19], 30, sign=-1), 2)
    assert not decide._continues(best, track([12, 14], 30), 2)  # the same device time twice
    assert not decide._continues(best, track([17, 19], -10), 2)  # the same reference time twice
    assert not decide._continues(best, track([17, 19], 30, llr=12), 2)
    assert not decide._continues(track([11, 13, 15], llr=12), track([17, 19], 30), 2)


def test_a_joined_track_has_one_offset_at_each_time():
    best = track([11, 13, 15])
    best.segments[2] = replace(best.segments[2], accepted=False)
    joined = decide._joined(best, track([9, 10, 14, 15], 30), 200)
    assert [(s.device_s, s.offset_s) for s in joined.segments] == [
        (9, 30),
        (11, 0),
        (13, 0),
        (15, 30),
    ]
