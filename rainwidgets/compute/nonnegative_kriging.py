"""Kriging with weights that may not be negative.

Let C = L L' be the covariances among the gauges, and c their covariances with a target. The error
variance of weights w is |L' w - inv(L) c|^2 plus a constant, so minimising it for w >= 0 is a
non-negative least squares problem. The unbiasedness constraints F' w = f, where F and f are the
drift terms at the gauges and at the target, are added to it as heavily weighted rows.
"""

import numpy as np
from scipy.linalg import cholesky, solve_triangular
from scipy.optimize import nnls

from .arrays import Floats

# The weight of a constraint's row. The constraint is then met to about 1 / PENALTY^2, and a larger
# weight would cost digits in the other rows.
PENALTY = 1e5
TOLERANCE = 1e-6  # A constraint that is missed by more than this is taken to be impossible.
NNLS_ROUNDS = 30  # The solver's limit on iterations, for each row. It only guards against cycling.


def nonnegative_weights(
    covariance: Floats, cross: Floats, drift: Floats, target_drift: Floats
) -> Floats:
    """Minimise w' C w - 2 w' c subject to F' w = f and w >= 0, for each target.

    ``cross`` and the result are targets by gauges. The drift terms must be scaled to about one.
    A target whose constraints no such weights can meet gets a row of NaN.
    """
    scale = covariance.diagonal().mean()
    factor = cholesky(covariance / scale, lower=True)
    matrix = np.vstack([PENALTY * drift.T, factor.T])
    white = solve_triangular(factor, cross.T / scale, lower=True).T
    goals = np.hstack([PENALTY * target_drift, white])
    weights = np.array([nnls(matrix, goal, maxiter=NNLS_ROUNDS * len(matrix))[0] for goal in goals])
    weights[np.abs(weights @ drift - target_drift).max(axis=1, initial=0) > TOLERANCE] = np.nan
    return weights


def sign_multipliers(covariance: Floats, cross: Floats, drift: Floats, weights: Floats) -> Floats:
    """Half the Lagrange multipliers of w >= 0 at the optimal ``weights``, as targets by gauges.

    They are C w - c - F mu, where mu makes them zero at the gauges with positive weight. With them
    added to ``cross``, plain kriging from any subset of the gauges gives a lower bound on that
    subset's error variance with non-negative weights. For the whole set, the bound is exact.
    """
    slopes = np.nan_to_num(weights @ covariance - cross)
    for slope, used in zip(slopes, weights > 0, strict=True):
        slope -= drift @ np.linalg.lstsq(drift[used], slope[used])[0]
    return np.maximum(slopes, 0)
