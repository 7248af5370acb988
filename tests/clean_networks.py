"""Synthetic networks without a fault, in several kinds of rain."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from scipy.spatial.distance import cdist

import rainwidgets as rw


def persistent(rng, shape, correlation):
    """Standard normal series along the first axis, with this correlation from step to step."""
    return lfilter([(1 - correlation**2) ** 0.5], [1, -correlation], rng.normal(size=shape), axis=0)


def smooth(rng, xy, steps):
    """A smooth field with no error of measurement, so near gauges nearly agree."""
    waves = np.cos(xy @ rng.normal(size=(2, 40)) / 9000 + rng.uniform(0, 6.3, 40)).T / 20**0.5
    latent = 0.5 * rng.normal(size=(steps, 40)) @ waves + rng.normal(size=(steps, 1))
    return 9 * np.maximum(latent - 0.3, 0) ** 1.7


def rough(rng, xy, steps, memory=0.4, dry=0.4, depth=10):
    """A squared Gaussian field with an exponential variogram and a nugget, in spells."""
    covariance = 0.35 * np.exp(-cdist(xy, xy) / 30_000) + 0.01 * np.eye(len(xy))
    local = persistent(rng, (steps, len(xy)), memory) @ np.linalg.cholesky(covariance).T
    return depth * np.maximum(0.8 * persistent(rng, (steps, 1), memory) + local - dry, 0) ** 2


def drizzle(rng, xy, steps):
    """The same in long spells of light rain, as a tipping bucket of 0.2 mm counts it."""
    fallen = rough(rng, xy, steps, memory=0.9, dry=1.1, depth=4).cumsum(axis=0)
    return 0.2 * np.diff(np.floor(fallen / 0.2), axis=0, prepend=0)


def scattered(rng, xy, steps):
    """Storms over the whole network, with an independent lognormal error at each gauge."""
    storms = rng.gamma(0.8, 9, (steps, 1)) * (rng.random((steps, 1)) < 0.4)
    return storms * rng.lognormal(0, 0.35, (steps, len(xy)))


def showers(rng, xy, steps):
    """Weak fronts, and on a quarter of the steps cells with a radius of 3 to 10 km."""
    rain, low, high = 0.5 * rough(rng, xy, steps), xy.min(axis=0) - 1e4, xy.max(axis=0) + 1e4
    for step in np.flatnonzero(rng.random(steps) < 0.25):
        cells = rng.poisson(np.prod(high - low) / 30_000**2)
        away = cdist(xy, rng.uniform(low, high, (cells, 2))) / rng.uniform(3e3, 1e4, cells)
        rain[step] += np.exp(-(away**2) / 2) @ rng.exponential(12, cells)
    return rain


def sums(rng, xy, steps):
    """Totals of 30 steps, with a wet and a dry season."""
    season = 1 + 0.7 * np.sin(np.arange(steps)[:, None] * np.pi / 6)
    return season * rough(rng, xy, 30 * steps).reshape(steps, 30, -1).sum(axis=1)


def unrelated(rng, xy, steps):
    """Gauges too far apart to share any weather."""
    return rng.gamma(0.7, 8, (steps, len(xy))) * (rng.random((steps, len(xy))) < 0.3)


def network(rain, count, steps, freq="D", *, width=40_000, gaps=0.0, sites=0.0, seed=0):
    """``count`` gauges in a square, with one of the kinds of ``rain`` above.

    Half of the ``gaps`` are single steps, and half are runs of 50. ``sites`` is the standard
    deviation of the log of a factor that makes a gauge wet or dry throughout.
    """
    rng, ids = np.random.default_rng(seed), [f"G{number}" for number in range(count)]
    xy = rng.uniform(0, width, (count, 2))
    depths = (rain(rng, xy, steps) * rng.lognormal(0, sites, count)).round(1)
    runs = (rng.random((steps // 50 + 1, count)) < gaps / 2).repeat(50, axis=0)[:steps]
    depths[runs | (rng.random(depths.shape) < gaps / 2)] = np.nan
    times = pd.date_range("1970-01-01 01:00" if freq == "h" else "1970", periods=steps, freq=freq)
    return rw.Gauges(pd.DataFrame(xy, ids, ["x", "y"]), pd.DataFrame(depths, times, ids))


YEAR, HOURS = 365, 8766
CLEAN = {
    "smooth, daily": lambda seed: network(smooth, 30, 10 * YEAR, width=25_000, seed=seed),
    "smooth, hourly": lambda seed: network(smooth, 20, 3 * HOURS, "h", width=25_000, seed=seed),
    "smooth, large": lambda seed: network(smooth, 300, 2 * YEAR, width=25_000, seed=seed),
    "rough, daily": lambda seed: network(rough, 30, 10 * YEAR, sites=0.15, seed=seed),
    "rough, short": lambda seed: network(rough, 12, 90, seed=seed),
    "rough, few gauges": lambda seed: network(rough, 5, 10 * YEAR, seed=seed),
    "rough, long": lambda seed: network(rough, 15, 60 * YEAR, seed=seed),
    "rough, large": lambda seed: network(rough, 300, 2 * YEAR, width=2e5, seed=seed),
    "rough, with gaps": lambda seed: network(rough, 30, 10 * YEAR, gaps=0.3, seed=seed),
    "rough, sparse": lambda seed: network(rough, 20, 10 * YEAR, width=3e5, seed=seed),
    "tipping buckets, hourly": lambda seed: network(drizzle, 15, 3 * HOURS, "h", seed=seed),
    "scattered, daily": lambda seed: network(scattered, 30, 10 * YEAR, gaps=0.1, seed=seed),
    "showers, daily": lambda seed: network(showers, 30, 10 * YEAR, seed=seed),
    "showers, sparse": lambda seed: network(showers, 15, 10 * YEAR, width=1e5, gaps=0.1, seed=seed),
    "monthly": lambda seed: network(sums, 40, 600, "MS", width=1e5, gaps=0.1, sites=0.2, seed=seed),
    "unrelated, daily": lambda seed: network(unrelated, 15, 5 * YEAR, seed=seed),
}
