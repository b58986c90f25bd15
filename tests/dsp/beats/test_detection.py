import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from samebeat.dsp.arrays import distance_to_nearest
from samebeat.dsp.beats import (
    POOR_QUALITY,
    blocks,
    detect,
    pulse_points,
    shape_scores,
    steady_times,
)
from samebeat.dsp.progress import Cancelled
from samebeat.dsp.simulate import heart

RATE_HZ = 128
AT_S = np.arange(120 * RATE_HZ) / RATE_HZ
both_kinds = pytest.mark.parametrize("kind", ["ecg", "ppg"])


def true_beats(rng, duration_s=120, **options):
    beats_s = heart.heartbeats(duration_s, rng, **options)
    return beats_s[(beats_s > 0.4) & (beats_s < duration_s - 0.4)]


def signal(kind, beats_s, rng, at_s=AT_S, noise=0.01):
    return getattr(heart, kind)(beats_s, at_s) + rng.normal(0, noise, len(at_s))


def assert_finds(found, beats_s, within_s=0.015):
    np.testing.assert_allclose(found.times_s, beats_s, rtol=0, atol=within_s)


def quality_between(found, start_s, end_s):
    starts_s = found.quality.times_s
    inside = (starts_s >= start_s) & (starts_s + 1 / found.quality.rate_hz <= end_s)
    assert inside.any()
    return found.quality.values[inside]


@pytest.mark.parametrize(
    ("kind", "rate_hz"),
    [("ecg", rate) for rate in (100, 130, 199.7, 360, 2048)]
    + [("ppg", rate) for rate in (25, 29.97, 64, 512)],
)
def test_times_are_far_finer_than_a_sample_at_any_rate(kind, rate_hz, rng):
    beats_s = true_beats(rng, 60)
    values = signal(kind, beats_s, rng, np.arange(int(60 * rate_hz)) / rate_hz, noise=0)
    assert_finds(detect(values, rate_hz, kind), beats_s, 0.001 if kind == "ecg" else 0.002)


@both_kinds
@pytest.mark.parametrize(("scale", "offset"), [(1e-9, 0), (-1, 0), (-500, 2e5), (40, -3e6)])
def test_scale_offset_and_sign_change_nothing(kind, scale, offset, rng):
    values = signal(kind, true_beats(rng), rng)
    plain, changed = detect(values, RATE_HZ, kind), detect(scale * values + offset, RATE_HZ, kind)
    assert (plain.polarity, changed.polarity) == (1, np.sign(scale))
    assert_finds(changed, plain.times_s, within_s=1e-5)
    assert changed.score == pytest.approx(plain.score, abs=1e-3)


@both_kinds
@pytest.mark.parametrize("dtype", [np.uint8, np.int16, np.float32])
def test_read_only_samples_of_any_type_are_taken(kind, dtype, rng):
    beats_s = true_beats(rng, 30)
    values = (100 + 120 * signal(kind, beats_s, rng, np.arange(15_000) / 500)).astype(dtype)
    values.flags.writeable = False
    assert_finds(detect(values, 500, kind), beats_s)


@both_kinds
@pytest.mark.parametrize("rate_bpm", [30, 100, 180, 220])
def test_slow_and_racing_hearts_are_found_and_called_good(kind, rate_bpm, rng):
    beats_s = true_beats(rng, rate_bpm=rate_bpm, variability=0.3)
    haste = max(rate_bpm / (150 if kind == "ecg" else 100), 1)  # fast beats are shorter
    found = detect(signal(kind, beats_s * haste, rng, AT_S * haste), RATE_HZ, kind)
    assert_finds(found, beats_s)
    assert found.score > POOR_QUALITY


@both_kinds
def test_small_premature_beats_outweigh_the_rhythm(kind, rng):
    beats_s = np.cumsum(np.tile([0.9, 0.9, 0.9, 0.55, 1.25], 26))
    early_s = beats_s[3::5]
    values = signal(kind, np.setdiff1d(beats_s, early_s), rng) + 0.5 * signal(kind, early_s, rng)
    assert_finds(detect(values, RATE_HZ, kind), beats_s, within_s=0.03)


@both_kinds
def test_an_irregular_heart_is_followed(kind, rng):
    beats_s = np.cumsum(rng.uniform(0.5, 1.2, 200))
    beats_s = beats_s[beats_s < 119.5]
    assert_finds(detect(signal(kind, beats_s, rng), RATE_HZ, kind), beats_s)


@both_kinds
def test_no_beat_is_invented_in_a_pause(kind, rng):
    beats_s = true_beats(rng)
    beats_s = beats_s[(beats_s < 50) | (beats_s > 54)]
    assert_finds(detect(signal(kind, beats_s, rng), RATE_HZ, kind), beats_s)


def test_t_waves_as_tall_as_the_r_wave_are_not_beats(rng):
    beats_s = true_beats(rng)
    t_waves = np.exp(-0.5 * (distance_to_nearest(beats_s + 0.28, AT_S) / 0.035) ** 2)
    assert_finds(detect(signal("ecg", beats_s, rng) + t_waves, RATE_HZ, "ecg"), beats_s)


def test_the_mark_does_not_hop_between_r_and_s_waves_of_one_size(rng):
    beats_s = true_beats(rng)
    s_waves = np.exp(-0.5 * (distance_to_nearest(beats_s + 0.03, AT_S) / 0.009) ** 2)
    breathing = 0.8 + 0.2 * np.sin(1.5 * AT_S)
    found = detect(signal("ecg", beats_s, rng) - breathing * s_waves, RATE_HZ, "ecg")
    assert np.ptp(found.times_s - beats_s) < 0.004


def test_a_beat_that_points_the_other_way_is_marked_at_its_own_peak(rng):
    beats_s = true_beats(rng)
    values = signal("ecg", beats_s, rng) - 2 * heart.ecg(beats_s[5::10], AT_S)
    assert_finds(detect(values, RATE_HZ, "ecg"), beats_s, within_s=0.002)


def test_a_given_polarity_moves_the_mark_to_the_s_wave(rng):
    beats_s = true_beats(rng)
    found = detect(signal("ecg", beats_s, rng), RATE_HZ, "ecg", polarity=-1)
    assert found.polarity == -1
    assert_finds(found, beats_s + 0.028, within_s=0.005)


@pytest.mark.parametrize(("scale", "offset"), [(1, 0), (-100, 50_000)])
def test_symmetric_pulses_point_down_only_in_raw_light(scale, offset, rng):
    beats_s = true_beats(rng)
    pulses = np.exp(-0.5 * (distance_to_nearest(beats_s, AT_S) / 0.08) ** 2)
    assert_finds(detect(scale * pulses + offset, RATE_HZ, "ppg"), beats_s)


@both_kinds
def test_hum_and_wander_larger_than_the_beats_do_no_harm(kind, rng):
    beats_s, at_s = true_beats(rng, 60), np.arange(30_000) / 500
    hum = np.sin(2 * np.pi * 50 * at_s) * np.sin(np.pi * at_s / 60)
    values = signal(kind, beats_s, rng, at_s) + 2 * hum + 3 * np.sin(1.2 * at_s)
    assert_finds(detect(values, 500, kind), beats_s)


@both_kinds
def test_clipped_beats_are_marked_on_their_plateau(kind, rng):
    beats_s = true_beats(rng)
    found = detect(np.minimum(signal(kind, beats_s, rng), 0.7), RATE_HZ, kind)
    assert_finds(found, beats_s, within_s=0.005 if kind == "ecg" else 0.06)


@both_kinds
@pytest.mark.parametrize("filler", [np.nan, np.inf, 0.0, 1e30])
def test_a_dead_stretch_has_no_beats_and_no_quality(kind, filler, rng):
    beats_s = true_beats(rng)
    start_s, end_s = beats_s[40] + 0.5, beats_s[60] + 0.5
    values = np.where((start_s < AT_S) & (end_s > AT_S), filler, 900 + signal(kind, beats_s, rng))
    found = detect(values, RATE_HZ, kind)
    assert_finds(found, np.r_[beats_s[:41], beats_s[61:]])
    assert not quality_between(found, start_s, end_s).any()
    assert quality_between(found, 0, start_s).min() > POOR_QUALITY


@both_kinds
def test_single_lost_samples_and_error_codes_are_bridged(kind, rng):
    beats_s = true_beats(rng)
    values = signal(kind, beats_s, rng)
    values[::37], values[5000] = np.nan, 1e30
    assert_finds(detect(values, RATE_HZ, kind), beats_s)


@both_kinds
def test_movement_is_called_poor(kind, rng):
    qualities = []
    for _ in range(5):  # one burst may happen to be as rhythmic as a pulse
        movement = 4 * heart.artefact(AT_S, 40, 80, rng, top_hz=30 if kind == "ecg" else 6)
        found = detect(signal(kind, true_beats(rng), rng) + movement, RATE_HZ, kind)
        qualities.append(quality_between(found, 52, 68).mean())
        assert quality_between(found, 0, 36).min() > POOR_QUALITY
    assert np.median(qualities) < POOR_QUALITY


@both_kinds
def test_the_cleaner_and_the_more_complete_channel_scores_higher(kind, rng):
    beats_s = true_beats(rng)
    clean, noisy = (signal(kind, beats_s, rng, noise=noise) for noise in (0.01, 0.08))
    channels = clean, noisy, np.where(AT_S < 50, clean, np.nan), np.ones(len(AT_S))
    scores = [detect(values, RATE_HZ, kind).score for values in channels]
    assert np.all(np.diff(scores) < 0)


HEARTLESS = {
    "empty": lambda rng: np.empty(0),
    "one sample": lambda rng: np.ones(1),
    "a moment": lambda rng: rng.normal(size=50),
    "flat": lambda rng: np.full(5000, 7),
    "all missing": lambda rng: np.full(5000, np.nan),
    "step": lambda rng: AT_S // 60,
    "ramp": lambda rng: AT_S,
    "white noise": lambda rng: rng.normal(size=len(AT_S)),
    "last digit": lambda rng: np.round(rng.normal(0, 0.2, len(AT_S))),
    "flicker": lambda rng: np.sin(2 * np.pi * 9 * AT_S),
}


@both_kinds
@pytest.mark.parametrize("name", HEARTLESS)
def test_a_signal_without_a_heart_has_no_beats(kind, name, rng):
    found = detect(HEARTLESS[name](rng), RATE_HZ, kind)
    assert (len(found.times_s), found.score) == (0, 0)


@both_kinds
def test_no_beat_is_lost_or_doubled_where_blocks_meet(kind, rng):
    beats_s = 0.8 * np.arange(1, 6800)  # one lies on the seam, at 2720 s
    fractions = []
    values = signal(kind, beats_s, rng, np.arange(544_000) / 100)
    assert_finds(detect(values, 100, kind, progress=fractions.append), beats_s)
    assert (fractions[0], fractions[-1], len(fractions) > 2) == (0, 1, True)


def test_progress_can_cancel():
    def cancel(fraction):
        raise Cancelled

    with pytest.raises(Cancelled):
        detect(AT_S, RATE_HZ, "ecg", progress=cancel)


@pytest.mark.parametrize(("kind", "rate_hz"), [("ecg", 25), ("ppg", 4), ("ppg", np.nan)])
def test_too_low_a_rate_is_refused(kind, rate_hz):
    with pytest.raises(ValueError, match=r"takes at least \d+ Hz"):
        detect(AT_S, rate_hz, kind)


@both_kinds
@given(
    rate_hz=st.floats(50, 600),
    pieces=st.lists(st.tuples(st.integers(0, 4), st.floats(0.01, 6)), min_size=1, max_size=6),
)
def test_any_patchwork_gives_well_formed_results(kind, rate_hz, pieces):
    rng, parts = np.random.default_rng(0), []
    for which, duration_s in pieces:
        at_s = np.arange(0, duration_s, 1 / rate_hz)
        beating = signal(kind, np.arange(0.3, 6, 0.7), rng, at_s)
        parts.append((beating, -1e4 * beating, at_s * np.nan, at_s * 0, rng.normal(at_s))[which])
    values = np.concatenate(parts)
    found = detect(values, rate_hz, kind)
    times_s = found.times_s
    assert np.all(np.diff(np.r_[0, times_s, len(values) / rate_hz]) > 0)
    assert np.all((found.quality.values >= 0) & (found.quality.values <= 1))
    labels_s = np.union1d(times_s, [-1, 0, 0.001, 2, 99])
    assert len(shape_scores(values, rate_hz, kind, labels_s)) == len(labels_s)
    for points_s in (
        steady_times(values, rate_hz, kind, labels_s, found.polarity),
        pulse_points(values, rate_hz, labels_s, found.polarity, "onset"),
    ):
        assert len(points_s) == len(labels_s)
        assert np.all(np.diff(points_s) > 0)


@pytest.mark.parametrize("rate_hz", [250, 1000])
@pytest.mark.parametrize("leads_s", [[0.06], [0.06, 0.22]], ids=["ventricle", "both chambers"])
def test_a_paced_beat_is_marked_on_its_complex_and_not_on_a_spike(rate_hz, leads_s, rng):
    beats_s, at_s = true_beats(rng, 40), np.arange(40 * rate_hz) / rate_hz
    values = signal("ecg", beats_s, rng, at_s)
    for lead_s in leads_s:
        values[np.rint((beats_s - lead_s) * rate_hz).astype(int)] += 8
    assert_finds(detect(values, rate_hz, "ecg"), beats_s, 0.004)


@pytest.mark.parametrize("rail", [-5.0, 5.0])
def test_short_stretches_at_a_rail_give_no_beats(rail, rng):
    beats_s = true_beats(rng)
    values = signal("ecg", beats_s, rng)
    for beat_s in beats_s[5::9]:
        values[np.abs(AT_S - beat_s - 0.42) < 0.15] = rail
    assert_finds(detect(values, RATE_HZ, "ecg"), beats_s)


@pytest.mark.parametrize(("haste", "rate_hz"), [(5, 1000), (9, 2000)], ids=["rat", "mouse"])
def test_a_rodents_beats_are_found_without_being_told(haste, rate_hz, rng):
    beats_s = true_beats(rng, 20 * haste, variability=0.4)
    values = signal("ecg", beats_s, rng, np.arange(20 * rate_hz) / rate_hz * haste)
    assert_finds(detect(values, rate_hz, "ecg"), beats_s / haste, 0.001)


@both_kinds
@pytest.mark.parametrize(("turned", "polarity"), [((), 1), (range(12), -1), ((1, 4, 7), 1)])
def test_polled_blocks_settle_the_polarity_only_if_they_agree(
    kind, turned, polarity, rng, monkeypatch
):
    """Of twelve blocks, the numbers 1, 4, 7 and 10 are polled."""
    monkeypatch.setattr(blocks, "_BLOCK_S", 30.0)
    monkeypatch.setattr(blocks, "_MARGIN_S", 3.0)
    beats_s, at_s = true_beats(rng, 360), np.arange(360 * RATE_HZ) / RATE_HZ
    values = signal(kind, beats_s, rng, at_s) * np.where(np.isin(at_s // 30, turned), -1, 1)
    found = detect(values, RATE_HZ, kind)
    assert found.polarity == polarity
    assert np.mean(np.abs(distance_to_nearest(found.times_s, beats_s)) < 0.015) > 0.7


@pytest.mark.parametrize(
    ("hours", "rate_hz", "count"),
    [(0.2, 130, 1), (8, 130, 8), (16, 130, 12), (48, 130, 24), (48, 1000, 48)],
)
def test_long_blocks_leave_work_for_every_core_and_stay_small(hours, rate_hz, count):
    values = np.broadcast_to(0.0, round(hours * 3600 * rate_hz))
    assert blocks.BlockedSignal(values, rate_hz, long=True).count == count


def test_rounding_on_a_level_that_creeps_is_no_pulse():
    values = np.tanh(np.linspace(-10, 30, 8193))
    assert len(detect(values, 64, "ppg").times_s) <= 3


def test_only_a_few_blocks_with_beats_are_measured_if_asked(monkeypatch, rng):
    monkeypatch.setattr(blocks, "_BLOCK_S", 10.0)
    beats_s = np.r_[0.5:20, 100.5:140]

    def measured_s(most_blocks):
        found = blocks.for_each_beat(
            rng.normal(size=20_000), 100, beats_s, blocks.Block.time_at, most_blocks=most_blocks
        )
        return found[np.isfinite(found)]

    np.testing.assert_allclose(measured_s(0), beats_s)
    np.testing.assert_allclose(measured_s(3), np.r_[0.5:10, 100.5:110, 120.5:130])
