"""Kriging weights that may not be negative.

With C = L L', the error variance is |L' w - inv(L) c|^2 plus a constant: a non-negative least
squares problem. The constraints join it as heavily weighted rows.
"""

import numpy as np
from scipy.linalg import cholesky, solve_triangular
from scipy.optimize import nnls

from .arrays import Floats

PENALTY = 1e5  # a constraint is then met to about 1 / PENALTY**2
TOLERANCE = 1e-6


def nonnegative_weights(
    covariance: Floats, cross: Floats, drift: Floats, target_drift: Floats
) -> Floats:
    """Minimise ``w'Cw - 2 w'c`` subject to ``w @ drift = target_drift`` and ``w >= 0``.

    ``cross`` is targets by gauges, and drift terms are of order one. A target that no such
    weights can serve gets a row of NaN.
    """
    scale = covariance.diagonal().mean()
    factor = cholesky(covariance / scale, lower=True)
    matrix = np.vstack([PENALTY * drift.T, factor.T])
    white = solve_triangular(factor, cross.T / scale, lower=True).T
    goals = np.hstack([PENALTY * target_drift, white])
    weights = np.array([nnls(matrix, goal, maxiter=30 * len(matrix))[0] for goal in goals])
    weights[np.abs(weights @ drift - target_drift).max(axis=1, initial=0) > TOLERANCE] = np.nan
    return weights


def sign_multipliers(covariance: Floats, cross: Floats, drift: Floats, weights: Floats) -> Floats:
    """Half the Lagrange multipliers of ``w >= 0`` at the optimal ``weights``.

    With these added to ``cross``, plain kriging from any subset of the gauges gives a lower bound
    on its error with non-negative weights, and the bound is tight for the whole set.
    """
    slopes = np.nan_to_num(weights @ covariance - cross)
    for slope, used in zip(slopes, weights > 0, strict=True):
        slope -= drift @ np.linalg.lstsq(drift[used], slope[used])[0]
    return np.maximum(slopes, 0)
