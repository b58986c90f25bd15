import numpy as np
import pytest

from samebeat.dsp.beats import waves
from samebeat.dsp.beats.templates import template_correlation, templates


def by_definition(shapes, size):
    """Row by row, from the rows of the three groups before, its own and the three after."""
    groups = np.arange(len(shapes)) // size
    near = (np.abs(groups[:, None] - groups) <= 3) & ~np.eye(len(shapes), dtype=bool)
    plain = [np.corrcoef(row, near[at] @ shapes)[0, 1] for at, row in enumerate(shapes)]
    sums = (near * np.maximum(plain, 0.05) ** 4) @ shapes
    return sums / np.linalg.norm(sums, axis=1, keepdims=True)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("count", [3, 30, 203])
def test_a_template_is_the_weighted_mean_of_the_neighbours(rng, count, dtype):
    rows = (np.sin(np.arange(27) / 3) + rng.normal(0, 0.4, (count, 27))).astype(dtype)
    rows[2::9] *= -1
    shapes = waves.unit(rows)
    expected = by_definition(shapes, 4)
    np.testing.assert_allclose(templates(shapes, 31), expected, atol=1e-4)
    r = (shapes * expected).sum(axis=1)
    np.testing.assert_allclose(template_correlation(rows, 31), r, atol=1e-3)


def test_a_flat_row_and_a_lone_one_correlate_with_nothing(rng):
    rows = (np.sin(np.arange(27) / 3) + rng.normal(0, 0.1, (20, 27))).astype(np.float32)
    rows[5] = 0
    assert template_correlation(rows, 31)[5] == 0
    assert abs(template_correlation(rows[:1], 31)[0]) < 0.01
    assert len(template_correlation(rows[:0], 31)) == 0
