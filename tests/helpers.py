"""Small builders, and textbook answers to test against."""

import functools
import warnings

import numpy as np
import pandas as pd
import xarray as xr
from scipy.spatial.distance import cdist

import rainwidgets as rw

VARIOGRAM = rw.Variogram("exponential", psill=100, range=20_000, nugget=5)


def loses_rain(test):
    """Mark a test whose sums are meant to have gaps. test_rain_balance.py tests that warning."""

    @functools.wraps(test)
    def quietly(*given, **named):
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*leaves out .* mm", rw.RainWarning)
            return test(*given, **named)

    return quietly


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


def dated(times, rain=1.0, count=4, **settings):
    """Gauges G0, G1, ... on these times. `rain` broadcasts to steps by gauges."""
    xy = np.random.default_rng(0).uniform(0, 40_000, (count, 2))
    sites = pd.DataFrame(xy, pd.Index([f"G{at}" for at in range(count)], name="id"), ["x", "y"])
    values = np.broadcast_to(rain, (len(times), count))
    return rw.Gauges(sites, pd.DataFrame(values, times, sites.index), **settings)


def showers(steps, count=4, seed=0):
    """Synthetic rain to 0.1 mm, mostly dry, and alike at all gauges."""
    rng = np.random.default_rng(seed)
    storm = (rng.random((steps, 1)) < 0.35) * rng.gamma(1, 6, (steps, 1))
    return (storm * rng.uniform(0.7, 1.3, (steps, count))).round(1)


def uniform_radar(times, depths=1.0, units="mm"):
    axis = np.arange(2000.0, 40_000, 4000)
    cube = np.broadcast_to(np.reshape(depths, (-1, 1, 1)), (len(times), 10, 10)).astype(float)
    return xr.DataArray(cube, {"time": times, "y": axis, "x": axis}, attrs={"units": units})
