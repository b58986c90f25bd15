import numpy as np
import pytest

from samebeat.dsp.arrays import piecewise_linear


@pytest.mark.parametrize("ends", [(1, 2), (3, 7), (2, 3), (-1, 0.5), (2, 5), (8, 11), (11, 12)])
@pytest.mark.parametrize("unknown", [False, True])
def test_piecewise_linear_is_numpys_interpolation(ends, unknown):
    x, y = np.array([0, 3, 3, 10.0]), np.array([5, 6, 9, 20.0])
    at = np.linspace(*ends, 5000)
    at[7] = np.nan if unknown else at[7]
    np.testing.assert_allclose(piecewise_linear(at, x, y), np.interp(at, x, y), rtol=1e-15)
