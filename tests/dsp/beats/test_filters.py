"""The matrix products against SciPy's recursions and convolutions."""

import numpy as np
import pytest
from scipy import signal

from samebeat.dsp.beats import butterworth, filters, waves


@pytest.mark.parametrize("count", [1, 31, 4096, 9001])
@pytest.mark.parametrize(
    ("rate_hz", "band_hz"), [(128, (0.4, 12)), (100, (1, 35)), (50, (5, 22.5)), (2000, (0.5, 40))]
)
def test_the_band_pass_is_butterworths_forward_and_backward(rng, count, rate_hz, band_hz):
    values = rng.normal(size=count).cumsum()
    sections = signal.butter(2, band_hz, "bandpass", fs=rate_hz, output="sos")
    forward = signal.sosfilt(sections, np.pad(values, (0, 30 * rate_hz), "edge"))
    expected = signal.sosfilt(sections, forward[::-1])[::-1][:count]
    exact = butterworth.band(values, rate_hz, *band_hz, float)
    np.testing.assert_allclose(exact, expected, atol=1e-7)
    single = butterworth.band(values, rate_hz, *band_hz)
    np.testing.assert_allclose(single, expected, atol=2e-6 * np.abs(values).max())


@pytest.mark.parametrize("factor", [2, 4, 10])
def test_interpolation_is_that_of_resample_poly(rng, factor):
    values = rng.normal(size=3000)
    expected = signal.resample_poly(values, factor, 1, window=("kaiser", 10.0), padtype="edge")
    np.testing.assert_allclose(
        filters.interpolated(values, factor), expected[: 1 - factor], atol=1e-12
    )


@pytest.mark.parametrize(("rate_hz", "hop"), [(100, 3), (130, 4), (199, 6)])
def test_band_powers_are_those_of_hann_wavelets(rng, rate_hz, hop):
    wave = rng.normal(size=7001).astype(np.float32)
    at_s = np.arange(-round(0.12 * rate_hz), round(0.12 * rate_hz) + 1) / rate_hz
    window = np.hanning(len(at_s) + 2)[1:-1]
    wavelets = np.exp(2j * np.pi * np.outer([10, 16, 23, 31], at_s)) * window
    expected = [np.abs(np.convolve(wave, each, "same")[::hop]) ** 2 for each in wavelets]
    np.testing.assert_allclose(filters.band_powers(wave, rate_hz, hop), expected, atol=1e-3)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_cell_maxima_are_the_highest_values_unless_all_are_negative(rng, dtype):
    cells = rng.normal(size=(200, 3)).astype(dtype)
    found = waves.maxima(waves.cells(np.r_[cells.ravel(), 9, 9].astype(dtype), 3))
    np.testing.assert_array_equal(found.clip(0), cells.max(axis=1).clip(0))


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_cell_quantiles_are_numpys(rng, dtype):
    rows = rng.exponential(size=(2, 100)).astype(dtype)
    expected = np.quantile(rows[:, :96].reshape(2, 4, 24), 0.3, axis=2, method="nearest")
    np.testing.assert_array_equal(waves.quantiles(waves.cells(rows, 24), 0.3), expected)
