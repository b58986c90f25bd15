"""Grouping rows that are alike. The same rows always give the same groups."""

import numpy as np
import scipy

from samebeat.dsp.arrays import Floats, Ints, Samples
from samebeat.dsp.beats.waves import product

_ROUNDS = 4  # later rounds only move rows that lie between two similar groups


def means(rows: Samples, groups: Ints, count: int) -> Samples:
    """The mean row of each group; zeros for an empty one."""
    shares = 1 / np.bincount(groups, minlength=count)[groups].astype(rows.dtype)
    columns = shares, groups, np.arange(len(groups) + 1)
    return np.asarray(scipy.sparse.csc_array(columns, shape=(count, len(groups))) @ rows)


def k_means(rows: Samples, count: int) -> Ints:
    """Up to `count` groups, numbered without holes, from the seeds of k-means++."""
    rng = np.random.default_rng(0)
    squares = np.einsum("ij,ij->i", rows, rows)
    seeds, distances, columns = [], np.ones(len(rows)), np.ascontiguousarray(-2 * rows.T)
    for draw in rng.random(count).tolist():
        total = distances.cumsum()
        seeds.append(seed := min(int(total.searchsorted(draw * total[-1])), len(rows) - 1))
        to_seed = np.maximum(squares + squares[seed] + np.einsum("j,ji->i", rows[seed], columns), 0)
        distances = np.minimum(distances, to_seed) if len(seeds) > 1 else to_seed.astype(float)
    centres = rows[np.unique(seeds)]
    for _ in range(_ROUNDS):
        closeness = product(rows, centres.T) - np.einsum("ij,ij->i", centres, centres) / 2
        groups = renumbered(closeness.argmax(axis=1))
        centres = means(rows, groups, groups.max() + 1)
    return groups


def renumbered(groups: Ints) -> Ints:
    """The same groups, numbered without holes."""
    return np.asarray((np.cumsum(np.bincount(groups) > 0) - 1)[groups])


def ward(centres: Samples, sizes: Floats, kinds: Ints, most: int, alike: float = 0.0) -> Ints:
    """Merge groups of one kind by Ward's rule, until `most` are left. Returns their new numbers.

    Groups whose centres lie within a squared distance of `alike` are merged in any case.
    """
    centres, sizes = centres.astype(float), sizes.astype(float)
    merged, live = np.arange(len(sizes)), np.ones(len(sizes), bool)

    def costs_of(group: int) -> Floats:
        distances = np.sum((centres - centres[group]) ** 2, axis=1)
        costs = distances * sizes * sizes[group] / (sizes + sizes[group])
        costs = np.where(distances < alike, distances - alike, costs)
        costs[~live | (kinds != kinds[group])] = costs[group] = np.inf
        return np.asarray(costs)

    costs = np.array([costs_of(group) for group in range(len(sizes))])
    for left in range(len(sizes), 1, -1):
        kept, gone = divmod(int(costs.argmin()), len(sizes))
        if costs[kept, gone] >= (np.inf if left > most else 0):
            break
        centres[kept] = np.average(centres[[kept, gone]], axis=0, weights=sizes[[kept, gone]])
        sizes[kept] += sizes[gone]
        merged[merged == gone], live[gone] = kept, False
        costs[gone] = costs[:, gone] = np.inf
        costs[kept] = costs[:, kept] = costs_of(kept)
    return renumbered(merged)


def by_falling_size(groups: Ints) -> Ints:
    return np.argsort(np.argsort(-np.bincount(groups), kind="stable"))[groups]
