"""The commonest shape among each beat's neighbours, the beat itself left out.

The neighbours are weighed by the fourth power of their r with the plain mean, so odd ones drop out.
They are summed over whole groups of beats, so that a group needs only one sum.
"""

import numpy as np

from samebeat.dsp.arrays import Floats, sliding
from samebeat.dsp.beats import waves

_GROUPS = 7  # in a template: odd, to centre them on a beat
_MIN_WEIGHT_R = 0.05  # keeps a template defined where no row is like the mean
_ROUNDING = 1e-5  # of a sum of squares in single precision: less than this is left of no neighbour


def templates(shapes: Floats, count: int) -> Floats:
    """For each unit row, the unit template of `count` neighbours."""
    groups = _grouped(shapes, count)
    weights = _weights(groups)
    others = _sums(groups, weights)[:, None] - groups * weights[..., None]
    return waves.normalised(others.reshape(-1, shapes.shape[1])[: len(shapes)])


def template_correlation(rows: Floats, count: int) -> Floats:
    """Each row's correlation with the template of `count` neighbours."""
    groups = _grouped(waves.unit(rows), count)
    return _correlations(groups, _weights(groups)).ravel()[: len(rows)]


def _grouped(shapes: Floats, count: int) -> Floats:
    size = max(count // _GROUPS, 1)
    filling = np.zeros((-len(shapes) % size, shapes.shape[1]), shapes.dtype)
    return np.concatenate([shapes, filling]).reshape(-1, size, shapes.shape[1])


def _weights(groups: Floats) -> Floats:
    r = _correlations(groups, np.ones(groups.shape[:2], groups.dtype))
    return np.asarray(np.square(np.square(np.maximum(r, _MIN_WEIGHT_R))))


def _sums(groups: Floats, weights: Floats) -> Floats:
    """For each group, the weighted sum of its own rows and those of the groups around it."""
    half = _GROUPS // 2
    padded = np.zeros((len(groups) + 2 * half + 1, groups.shape[2]), groups.dtype)
    np.einsum("gk,gkj->gj", weights, groups, out=padded[half : half + len(groups)])
    return np.asarray(np.einsum("gkj->gj", sliding(padded, _GROUPS)[:-1]))


def _correlations(groups: Floats, weights: Floats) -> Floats:
    """Of each row with its group's sum less itself, which is never formed: |a - b|² expands."""
    sums = _sums(groups, weights)
    along, whole = np.einsum("gkj,gj->gk", groups, sums), waves.dot(sums, sums)[:, None]
    others = along - weights * (along != 0)  # a row has the length 1, or is all 0
    squares = np.maximum(whole - weights * (along + others), _ROUNDING * whole + waves.TINY)
    return np.asarray(others / np.sqrt(squares))
