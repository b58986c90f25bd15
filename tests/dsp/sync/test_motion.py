import itertools

import numpy as np
import pytest

from samebeat.dsp.series import Series
from samebeat.dsp.simulate.shared import accelerometer, movement
from samebeat.dsp.sync.match import Guidance
from samebeat.dsp.sync.motion import MotionSettings, magnitude, match_motion


def felt(moved, rng, rate_hz, offset_s=0.0, drift_ppm=0.0):
    at_s = offset_s + np.arange(int(110 * rate_hz)) / rate_hz * (1 + drift_ppm * 1e-6)
    return magnitude([Series(0.0, rate_hz, axis) for axis in accelerometer(moved, at_s, rng)])


def matched(rng, shakes_s=(), taps_s=None, drift_ppm=0.0, guidance=None):
    moved = movement(130, rng, np.array(shakes_s), taps_s)
    pair = felt(moved, rng, 100.0), felt(moved, rng, 52.0, 4.3, drift_ppm)
    return match_motion(*pair, (0, 110), guidance=guidance)


def test_the_magnitude_does_not_overflow_and_keeps_gaps():
    axes = [Series(2.0, 10.0, np.array([v, 0], np.int16)) for v in (3000, 4000)]
    assert magnitude(axes).values[:].tolist() == [5000, 0]
    assert np.isnan(magnitude([axes[0], Series(2.0, 10.0, np.array([1, np.nan]))]).values[:][1])
    with pytest.raises(ValueError, match="same rate"):
        magnitude([axes[0], Series(2.0, 20.0, np.zeros(2))])


@pytest.mark.parametrize("drift_ppm", [500, -7000])
def test_shakes_at_both_ends_give_the_drift(rng, drift_ppm):
    clock = matched(rng, [10, 100], drift_ppm=drift_ppm).clock
    device_s = np.array([8.0, 50.0, 97.0])
    true_s = 4.3 + device_s * (1 + drift_ppm * 1e-6)
    assert clock.to_reference(device_s) == pytest.approx(true_s, abs=0.005)
    assert clock.trusted(device_s).all()


def test_one_shake_gives_an_offset_that_is_trusted_only_near_it(rng):
    match = matched(rng, [10], drift_ppm=500)
    assert match.clock.to_reference(7.0) == pytest.approx(11.3035, abs=0.005)
    assert abs(match.clock.drift_ppm) < 1
    assert match.clock.trusted([7, 100]).tolist() == [True, False]
    assert "drift is unknown" in match.notes[0]


def test_uneven_taps_at_both_ends_are_enough(rng):
    match = matched(rng, taps_s=np.array([20, 20.4, 21.3, 21.9, 90, 90.8, 91.2, 91.7]))
    assert match.clock.offset_s == pytest.approx(4.3, abs=0.01)


def test_one_tap_is_like_any_other_and_needs_a_pin(rng):
    moved = movement(130, rng, np.empty(0), np.array([20.0]))
    pair = felt(moved, rng, 100.0), felt(moved, rng, 128.0, 4.3)
    assert match_motion(*pair, (0, 110)).clock is None
    pinned = match_motion(*pair, (0, 110), guidance=Guidance(pins_s=np.array([[15.7, 20.2]])))
    assert pinned.clock.offset_s == pytest.approx(4.3, abs=0.01)


def test_an_excluded_shake_is_not_used(rng):
    match = matched(rng, [10, 100], guidance=Guidance(excluded_s=np.array([[0.0, 50.0]])))
    assert match.evidence.device_s == pytest.approx([97.2], abs=1.5)


@pytest.mark.parametrize("seed", range(20))
def test_other_peoples_shakes_and_taps_are_refused(seed):
    rng = np.random.default_rng(seed)
    first, second = (
        felt(movement(130, rng, rng.uniform(5, 100, seed % 4), rng.uniform(5, 100, 6)), rng, 50.0)
        for _ in range(2)
    )
    assert match_motion(first, second, (0, 110)).clock is None


def test_an_impossible_setting_is_named():
    with pytest.raises(ValueError, match="segment_s"):
        MotionSettings(segment_s=0)


def test_real_walks_match_themselves_and_not_each_other(data):
    import edfio

    walks = []
    for path in sorted(data.glob("wrist/*_walk.edf")):
        axes = [Series(0, 256, signal.data) for signal in edfio.read_edf(path).signals[5:11]]
        walks.append((magnitude(axes[:3]), magnitude(axes[3:])))  # two sensors in one unit
    assert len(walks) > 1
    for (i, (first, _)), (j, (_, second)) in itertools.product(enumerate(walks), repeat=2):
        clock = match_motion(first, Series(0, 256 / 5, second.values[2560::5]), (0, 200)).clock
        assert clock.offset_s == pytest.approx(10, abs=0.01) if i == j else clock is None


def test_the_real_tap_before_a_shared_shake_coincides(data):
    tables = (np.loadtxt(data / f"motion/plux/sync_acc_{n}.txt")[:, 2:] for n in (1, 2))
    first, second = (magnitude([Series(0, 1000, axis) for axis in table.T]) for table in tables)
    taps_s = [np.argmax(np.abs(np.diff(signal.values)) > 1000) / 1000 for signal in (first, second)]
    clock = match_motion(first, second, (0, 20)).clock
    assert clock.to_reference(taps_s[1]) == pytest.approx(taps_s[0], abs=0.005)
