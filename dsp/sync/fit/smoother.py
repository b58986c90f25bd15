"""A Kalman (Rauch-Tung-Striebel) smoother of the clock's offset, for many clock models at once.

The state is the offset, its slope, and a delay. The slope takes a random walk: that is wander.
The delay is a slow disturbance that returns to zero, such as pulse arrival or the shape of a QRS
complex. It is in every measurement but is no part of the clock. Between a pulse and the heart there
is a fourth part, a constant: how much more than usual the arrival time follows the heart rate.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from samebeat.dsp.arrays import Floats
from samebeat.dsp.progress import Progress
from samebeat.dsp.sync.fit.arrival import ARRIVAL_SCALE_SD

_CHUNK = 256
"""Nodes whose matrices are built at once: a few MB for all models, and little overhead."""
_ROUNDING = 1e-11
"""A relative variance well above float rounding, so that exact pairs leave no singular matrix."""


@dataclass(frozen=True, eq=False)
class ClockNodes:
    """The times at which the clock is estimated, ascending."""

    times_s: Floats
    offsets_s: Floats
    variances: Floats
    """Of each measured offset; infinite where there is none."""
    jump_variances: Floats
    """The variance of a free change of offset on the way to each node."""
    slope: float
    slope_sd: float
    """What is expected of the slope before any measurement."""
    arrivals_s: Floats
    """The typical change of pulse arrival, which has been taken out of each offset."""

    @cached_property
    def loadings(self) -> Floats:
        """For each node, how much of each part of the state is in its measurement."""
        rows = np.tile([1.0, 0.0, 1.0], (len(self.times_s), 1))
        return np.column_stack([rows, self.arrivals_s]) if self.arrivals_s.any() else rows


@dataclass(frozen=True, eq=False)
class ClockModels:
    """One entry for each clock model."""

    wander: Floats
    """The slope's variance grows by this much in a second."""
    delay_sd_s: Floats
    delay_tau_s: Floats
    """The time constant with which the delay returns to zero."""


def smooth(nodes: ClockNodes, models: ClockModels, progress: Progress) -> tuple[Floats, Floats]:
    """Means and variances, indexed [node, model, part of the state]."""
    size = nodes.loadings.shape[1]
    history = np.empty((len(nodes.times_s), len(models.wander), size, size + 1))
    log_likelihoods(nodes, models, progress, history)
    means, covariances = history[..., size:], history[..., :size]
    for stop in range(len(history) - 1, 0, -_CHUNK):
        first = max(stop - _CHUNK, 0)
        moves, noises = _transitions(nodes, models, first + 1, stop + 1)
        propagated = moves @ covariances[first:stop]
        predicted, variances = moves @ means[first:stop], propagated @ moves.mT + noises
        gains = np.linalg.solve(variances * (1 + _ROUNDING * np.eye(size)), propagated).mT
        for at in range(stop - first - 1, -1, -1):
            node, gain = first + at, gains[at]
            means[node] += gain @ (means[node + 1] - predicted[at])
            covariances[node] += gain @ (covariances[node + 1] - variances[at]) @ gain.mT
    return means[..., 0], np.abs(np.diagonal(covariances, axis1=2, axis2=3))


def log_likelihoods(
    nodes: ClockNodes, models: ClockModels, progress: Progress, history: Floats | None = None
) -> Floats:
    """Each model's, from the innovations of a Kalman filter, whose states go into `history`."""
    count, size = len(models.wander), nodes.loadings.shape[1]
    # The covariance, with the mean as a further column. With the models along the last axis, a
    # step is a few operations on whole rows, where a product for each model is twice as slow.
    state = np.zeros((size, size + 1, count))
    covariance, flat = state[:, :size], state.reshape(size, -1)
    state[1, size], covariance[1, 1] = nodes.slope, nodes.slope_sd**2
    covariance[2, 2], covariance[3:, 3:] = models.delay_sd_s**2, ARRIVAL_SCALE_SD**2
    total = np.zeros(count)
    for first in range(0, len(nodes.times_s), _CHUNK):
        progress(first / len(nodes.times_s))
        moves, noises = _transitions(nodes, models, first, first + _CHUNK)
        innovations, variances = np.zeros((len(moves), count)), np.ones((len(moves), count))
        steps = moves[:, 0, 0, 1].tolist(), moves[..., 2, 2], np.moveaxis(noises, 1, -1)
        for at, (step_s, decay, noise) in enumerate(zip(*steps, strict=True)):
            for rows in (state, covariance.swapaxes(0, 1)):
                rows[0] += step_s * rows[1]
                rows[2] *= decay
            covariance += noise
            if (variance := nodes.variances[first + at]) < np.inf:
                loading = nodes.loadings[first + at]
                seen = (loading @ flat).reshape(size + 1, count)
                prior_variance = np.abs(loading @ seen[:size])
                variances[at] = prior_variance + np.maximum(variance, _ROUNDING * prior_variance)
                seen[size] -= nodes.offsets_s[first + at]
                innovations[at] = seen[size]
                state -= seen[:size, None] * seen / variances[at]
            if history is not None:
                history[first + at] = state.transpose(2, 0, 1)
        total -= 0.5 * np.sum(np.log(variances) + innovations**2 / variances, axis=0)
    return total


def _transitions(
    nodes: ClockNodes, models: ClockModels, first: int, stop: int
) -> tuple[Floats, Floats]:
    """The transition matrix and the process noise on the way to each of these nodes.

    A slope whose variance grows by q in a second, integrated over t, has the covariance
    q [[t³/3, t²/2], [t²/2, t]]. The delay is a first-order Gauss-Markov process.
    """
    times_s = nodes.times_s
    steps_s = np.diff(times_s[first:stop], prepend=times_s[max(first - 1, 0)])[:, None]
    size = nodes.loadings.shape[1]
    moves, noises = np.zeros((2, len(steps_s), len(models.wander), size, size))
    moves[..., 0, 0] = moves[..., 1, 1] = moves[..., 3:, 3:] = 1
    moves[..., 0, 1] = steps_s
    moves[..., 2, 2] = np.exp(-steps_s / models.delay_tau_s)
    noises[..., 0, 0] = models.wander * steps_s**3 / 3 + nodes.jump_variances[first:stop, None]
    noises[..., 0, 1] = noises[..., 1, 0] = models.wander * steps_s**2 / 2
    noises[..., 1, 1] = models.wander * steps_s
    noises[..., 2, 2] = models.delay_sd_s**2 * (1 - moves[..., 2, 2] ** 2)
    return moves, noises
