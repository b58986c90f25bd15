import numpy as np
import pytest
from scipy import ndimage

from samebeat.dsp import robust


@pytest.mark.parametrize("shape", [(1,), (2,), (101,), (40, 3)])
def test_the_median_is_numpys(rng, shape):
    values = rng.normal(size=shape)
    np.testing.assert_allclose(robust.median(values), np.median(values, axis=0))


@pytest.mark.parametrize("size", [1, 3, 5, 15, 41, 43])
@pytest.mark.parametrize("shape", [(30,), (201,), (3, 31), (4, 200)])
def test_running_medians_are_scipys_row_by_row(rng, size, shape):
    values = rng.normal(size=shape)
    expected = ndimage.median_filter(values, (1,) * (len(shape) - 1) + (size,), mode="mirror")
    np.testing.assert_array_equal(robust.running_median(values, size), expected)
