"""Small builders, and textbook answers to test against."""

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist

import rainwidgets as rw

VARIOGRAM = rw.Variogram("exponential", psill=100, range=20_000, nugget=5)


def gauges_at(xy, rain, **columns):
    """Gauges G0, G1, ... from coordinates and one or several rows of rain."""
    ids = [f"G{index}" for index in range(len(xy))]
    sites = pd.DataFrame(np.asarray(xy), ids, ["x", "y"]).assign(**columns)
    return rw.Gauges(sites, pd.DataFrame(np.atleast_2d(rain), columns=ids))


def textbook_kriging(variogram, xy, target, drift=None, target_drift=None):
    """Weights and variance from the bordered semivariance system, for one target."""
    drift = np.ones((len(xy), 1)) if drift is None else drift
    gamma = variogram(cdist(xy, xy) + 1e-30) * (1 - np.eye(len(xy)))
    matrix = np.block([[gamma, drift], [drift.T, np.zeros((drift.shape[1],) * 2)]])
    side = np.append(
        variogram(cdist(xy, [target])[:, 0]), 1 if target_drift is None else target_drift
    )
    solution = np.linalg.solve(matrix, side)
    return solution[: len(xy)], solution @ side
