"""Synthetic annual maxima whose true design rain is known, and whose gauges share their storms."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats
from scipy.spatial.distance import cdist

import rainwidgets as rw

WIDTH = 80_000


class Region(NamedTuple):
    gauges: rw.Gauges
    places: pd.DataFrame  # the gauges' sites, and then as many ungauged ones; with the true `index`
    growth: object  # a frozen scipy distribution with a mean of one

    def truth(self, return_periods):
        """By return period and place."""
        return np.outer(self.growth.isf(1 / np.array(return_periods)), self.places["index"])


def growth_curve(shape=-0.1, cv=0.33):
    unit = stats.genextreme(shape)
    return stats.genextreme(shape, 1 - cv * unit.mean() / unit.std(), cv / unit.std())


def probabilities(storms, xy, years, rng):
    """Each maximum's non-exceedance probability, as years by gauges."""
    if storms == "footprints":  # Each gauge takes the largest of the year's storms: max-stable.
        centres = rng.uniform(-WIDTH / 2, 1.5 * WIDTH, (400, 2))
        reach = np.exp(-((cdist(centres, xy) / 30_000) ** 2) / 2)
        sizes = 1 / rng.exponential(size=(years, len(centres), 1))
        return np.exp(-1 / (sizes * reach / reach.sum(axis=0)).max(axis=1))
    correlation = {
        "by distance": 0.85 * np.exp(-cdist(xy, xy) / 60_000),
        "region-wide": np.full((len(xy), len(xy)), 0.6),
        "none": np.zeros((len(xy), len(xy))),
    }[storms]
    np.fill_diagonal(correlation, 1)
    return stats.norm.cdf(rng.standard_normal((years, len(xy))) @ np.linalg.cholesky(correlation).T)


def region(seed, count=25, years=40, storms="by distance", shape=-0.1, rough=0.08, gaps=0.0):
    """The index rises with height and to the east, and has a random part of deviation `rough`."""
    rng, growth = np.random.default_rng(seed), growth_curve(shape)
    xy, heights = rng.uniform(0, WIDTH, (2 * count, 2)), rng.uniform(200, 1600, 2 * count)
    field = np.linalg.cholesky(np.exp(-cdist(xy, xy) / 20_000)) @ rng.standard_normal(len(xy))
    index = 45 * np.exp(heights / 5000 + 0.2 * xy[:, 0] / WIDTH + rough * field)
    places = pd.DataFrame(xy, [f"P{number}" for number in range(len(xy))], ["x", "y"])
    places = places.assign(elevation=heights, index=index)
    maxima = index[:count] * growth.ppf(probabilities(storms, xy[:count], years, rng))
    maxima[rng.random(maxima.shape) < gaps] = np.nan
    times = pd.date_range("1901", periods=years, freq="YS")
    rain = pd.DataFrame(np.maximum(maxima, 0), times, places.index[:count])
    gauges = rw.Gauges(places.iloc[:count, :3], rain, source=f"Synthetic maxima (seed {seed})")
    return Region(gauges, places, growth)


def showers(seed, xy, years=20, radius=15_000):
    """Synthetic daily rain at these points: round storms that fall anywhere, on a day in five."""
    rng, days = np.random.default_rng(seed), pd.date_range("1991", f"{1990 + years}-12-31")
    wet, rain = np.flatnonzero(rng.random(len(days)) < 0.2), np.zeros((len(days), len(xy)))
    for _ in range(6):
        centres = rng.uniform(-WIDTH / 2, 1.5 * WIDTH, (len(wet), 2))
        peaks = rng.exponential(15, (len(wet), 1))
        rain[wet] += peaks * np.exp(-((cdist(centres, xy) / radius) ** 2) / 2)
    return pd.DataFrame(rain.round(1), days, [f"P{number}" for number in range(len(xy))])
