"""Kriging where the mean and the variance of rain vary in space (Choi and Tung 1990, Chapter IV).

Gauge i has a long-term mean m[i] and standard deviation s[i], and a target has m0 and s0. With r
the correlation, the weights w minimise the error variance

    s0^2 - 2 w' c + w' C w          where C[i, j] = s[i] s[j] r[i, j] and c[i] = s0 s[i] r[0, i]

subject to w >= 0, sum(w) = 1 and sum(w m) = m0. Model I takes s0 as given. Model II lets it follow
the weights, as s0^2 = sum(w s^2).

``among`` holds the correlations of gauges by gauges, and ``towards`` those of targets by gauges.
Weights are targets by gauges.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import cholesky, solve_triangular
from scipy.optimize import nnls

from ..arrays import Floats
from ..kriging import error_variance
from ..nonnegative_kriging import NNLS_ROUNDS, PENALTY, nonnegative_weights

# Model II stops when s0 changes by less than this share of the gauges' mean standard deviation.
# The limit on rounds only guards against an iteration that does not converge.
TOLERANCE, MOST_ROUNDS = 1e-6, 50


class Climate(NamedTuple):
    """The long-term mean and standard deviation at some places."""

    mean: Floats
    deviation: Floats

    def at(self, places: Any) -> "Climate":
        return Climate(self.mean[places], self.deviation[places])

    def spread_by(self, weights: Floats) -> "Climate":
        """The climatology at targets whose mean and variance are weighted means of these."""
        return Climate(weights @ self.mean, np.sqrt(weights @ self.deviation**2))


def mean_constraints(gauges: Climate, targets: Climate) -> tuple[Floats, Floats]:
    """The drift terms at the gauges and at the targets: a constant, and the mean scaled to about 1.

    The scale has a floor, so that rounding differences between equal means are not magnified.
    """
    centre, scale = gauges.mean.mean(), max(np.ptp(gauges.mean), 1e-3 * gauges.mean.max(), 1e-9)
    at_gauges, at_targets = (
        np.column_stack([np.ones(len(mean)), (mean - centre) / scale])
        for mean in (gauges.mean, targets.mean)
    )
    return at_gauges, at_targets


def covariances(
    among: Floats, towards: Floats, gauges: Climate, targets: Climate
) -> tuple[Floats, Floats]:
    """Turn the correlations into C (gauges by gauges) and c (targets by gauges)."""
    spread = gauges.deviation
    return among * np.outer(spread, spread), towards * np.outer(targets.deviation, spread)


def estimate_variance(weights: Floats, among: Floats, gauges: Climate) -> Floats:
    """w' C w, the variance of the estimate itself. Choi and Tung map its root as their error."""
    scaled = weights * gauges.deviation
    return np.vecdot(scaled @ among, scaled)


def model_one(
    among: Floats, towards: Floats, gauges: Climate, targets: Climate
) -> tuple[Floats, Floats]:
    """Model I's weights and error variances; NaN where m0 is outside the gauges' range of means."""
    matrix, cross = covariances(among, towards, gauges, targets)
    weights = nonnegative_weights(matrix, cross, *mean_constraints(gauges, targets))
    return weights, error_variance(weights, matrix, cross, targets.deviation**2)


def model_two(
    among: Floats, towards: Floats, gauges: Climate, targets: Climate
) -> tuple[Floats, Floats]:
    """Model II's weights and error variances, by Gauss-Newton iteration from Model I's weights.

    Around its current value t, s0 is close to sum(w (s^2 / t + t)) / 2. That is linear in the
    weights, so each round is a non-negative least squares problem.
    """
    weights = model_one(among, towards, gauges, targets)[0]
    drift, goals = mean_constraints(gauges, targets)
    spread = gauges.deviation / gauges.deviation.mean()
    factor = cholesky(among, lower=True)
    white = solve_triangular(factor, towards.T, lower=True).T
    # Write the rain as a sum of independent standard variables: one for each gauge, and one more
    # for the target. The error variance is then the sum of the error's squared loadings on them.
    loadings = np.column_stack([white, np.sqrt(np.maximum(1 - (white**2).sum(axis=1), 0))])
    parts = np.vstack([factor.T * spread, np.zeros(len(spread))])
    matrix, goal = np.vstack([PENALTY * drift.T, parts]), np.zeros(len(parts) + 2)
    for target in np.flatnonzero(~np.isnan(weights[:, 0])):
        goal[:2], current = PENALTY * goals[target], np.sqrt(weights[target] @ spread**2)
        for _ in range(MOST_ROUNDS):
            matrix[2:] = parts - loadings[target, :, None] * (spread**2 / current + current) / 2
            weights[target] = nnls(matrix, goal, maxiter=NNLS_ROUNDS * len(matrix))[0]
            current, previous = np.sqrt(weights[target] @ spread**2), current
            if abs(current - previous) < TOLERANCE:
                break
    followed = Climate(targets.mean, gauges.spread_by(weights).deviation)
    matrix, cross = covariances(among, towards, gauges, followed)
    return weights, error_variance(weights, matrix, cross, followed.deviation**2)
