"""Kriging where the mean and the spread of rain vary in space (Choi and Tung 1990, Chapter IV).

Weights are not negative, sum to one, and reproduce the target's mean. Model I takes the target's
standard deviation as given. Model II lets it follow the weights.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import cholesky, solve_triangular
from scipy.optimize import nnls

from ..arrays import Floats
from ..kriging import error_variance
from ..nonnegative_kriging import PENALTY, nonnegative_weights


class Climate(NamedTuple):
    """The long-term mean and standard deviation at some places."""

    mean: Floats
    deviation: Floats

    def at(self, places: Any) -> "Climate":
        return Climate(self.mean[places], self.deviation[places])

    def spread_by(self, weights: Floats) -> "Climate":
        """The climate at targets whose mean and variance are weighted means of these."""
        return Climate(weights @ self.mean, np.sqrt(weights @ self.deviation**2))


def mean_constraints(gauges: Climate, targets: Climate) -> tuple[Floats, Floats]:
    """The drift terms at the gauges and at the targets: a constant, and the mean."""
    centre, scale = gauges.mean.mean(), max(np.ptp(gauges.mean), 1e-3 * gauges.mean.max(), 1e-9)
    at_gauges, at_targets = (
        np.column_stack([np.ones(len(mean)), (mean - centre) / scale])
        for mean in (gauges.mean, targets.mean)
    )
    return at_gauges, at_targets


def covariances(
    among: Floats, towards: Floats, gauges: Climate, targets: Climate
) -> tuple[Floats, Floats]:
    """Correlations among gauges, and from targets (rows) to gauges, as covariances."""
    spread = gauges.deviation
    return among * np.outer(spread, spread), towards * np.outer(targets.deviation, spread)


def estimate_variance(weights: Floats, among: Floats, gauges: Climate) -> Floats:
    """``w' C w``: how the estimate itself varies, which the report maps as its error."""
    scaled = weights * gauges.deviation
    return np.vecdot(scaled @ among, scaled)


def model_one(
    among: Floats, towards: Floats, gauges: Climate, targets: Climate
) -> tuple[Floats, Floats]:
    """Weights and error variances; NaN for a target whose mean lies outside the gauges'."""
    matrix, cross = covariances(among, towards, gauges, targets)
    weights = nonnegative_weights(matrix, cross, *mean_constraints(gauges, targets))
    return weights, error_variance(weights, matrix, cross, targets.deviation**2)


def model_two(
    among: Floats, towards: Floats, gauges: Climate, targets: Climate
) -> tuple[Floats, Floats]:
    """As ``model_one``, with the target's variance the weighted mean of the gauges'.

    Gauss-Newton from Model I: around the current value s, the target's deviation is linear in the
    weights, which leaves a non-negative least squares problem.
    """
    weights = model_one(among, towards, gauges, targets)[0]
    drift, goals = mean_constraints(gauges, targets)
    spread = gauges.deviation / gauges.deviation.mean()
    factor = cholesky(among, lower=True)
    white = solve_triangular(factor, towards.T, lower=True).T
    # The target is explained by the gauges' independent parts, and by one part of its own.
    loadings = np.column_stack([white, np.sqrt(np.maximum(1 - (white**2).sum(axis=1), 0))])
    parts = np.vstack([factor.T * spread, np.zeros(len(spread))])
    matrix, goal = np.vstack([PENALTY * drift.T, parts]), np.zeros(len(parts) + 2)
    for target in np.flatnonzero(~np.isnan(weights[:, 0])):
        goal[:2], s = PENALTY * goals[target], np.sqrt(weights[target] @ spread**2)
        for _ in range(50):
            matrix[2:] = parts - loadings[target, :, None] * (spread**2 / s + s) / 2
            weights[target] = nnls(matrix, goal, maxiter=30 * len(matrix))[0]
            s, previous = np.sqrt(weights[target] @ spread**2), s
            if abs(s - previous) < 1e-6:
                break
    followed = Climate(targets.mean, gauges.spread_by(weights).deviation)
    matrix, cross = covariances(among, towards, gauges, followed)
    return weights, error_variance(weights, matrix, cross, followed.deviation**2)
