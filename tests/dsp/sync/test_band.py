import numpy as np
import pytest

from samebeat.dsp.series import Series
from samebeat.dsp.sync import band
from samebeat.dsp.sync.band import band_limited, excerpt, fade


@pytest.mark.parametrize("rate_hz", [30.0, 47.0, 504.123])
def test_a_wave_in_the_band_keeps_its_time_and_height_across_blocks(rate_hz):
    times_s = 5 + np.arange(int(2000 * rate_hz)) / rate_hz
    values = 1e6 + np.sin(2 * np.pi * 3.1 * times_s) + np.sin(2 * np.pi * 14 * times_s)
    wave = band_limited(Series(5, rate_hz, values), lambda hz: fade(hz, 8, 12), 48).whole()
    error = (wave.values - np.sin(2 * np.pi * 3.1 * wave.times_s))[100:-100]
    assert np.ptp(error) < 1e-3
    assert wave.times_s[-1] == pytest.approx(times_s[-1], abs=1 / 47)


def test_an_excerpt_bridges_gaps_and_continues_the_ends():
    values = np.array([1, 2, np.nan, 4])
    assert excerpt(values, -2, 8).tolist() == [-1, 0, 1, 2, 3, 4, 5, 6]
    assert excerpt(values, 9, 2).tolist() == excerpt(values, -9, 2).tolist() == [0, 0]


def test_a_far_lower_rate_is_reached_in_blocks_of_a_bounded_size(monkeypatch):
    counts = []
    monkeypatch.setattr(band, "excerpt", lambda *given: counts.append(given[2]) or excerpt(*given))
    times_s = np.arange(1_000_000) / 500
    values = np.sin(2 * np.pi * 0.05 * times_s) + np.sin(2 * np.pi * 3 * times_s)
    slow = band_limited(Series(0, 500, values), lambda hz: fade(hz, 0.1, 0.2), 0.5).whole()
    assert np.ptp((slow.values - np.sin(2 * np.pi * 0.05 * slow.times_s))[50:-50]) < 1e-3
    assert max(counts) < 2**22
