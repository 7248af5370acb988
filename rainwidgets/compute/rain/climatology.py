"""The climatology: each gauge's relative mean rain in each month, and a surface through those.

Two gauges are compared only on the steps that both reported, so that a gap is not mistaken for a
dry site. Let S[i, j] be gauge i's total over the steps that it shares with gauge j. The logarithms
l of the relative means sum to zero, and minimise

    sum over pairs of W[i, j] (l[i] - l[j] - ln((S[i, j] + k) / (S[j, i] + k)))^2
    W[i, j] = (S[i, j] + S[j, i]) / (d[i, j] + d0)^2

where k is ``PRIOR_RAIN``, d is distance, and d0 is the median distance to the nearest gauge. The
logarithms are then interpolated by ordinary kriging, with a covariance proportional to

    exp(-d[i, j] / range) (1 + local h[i] h[j]) + overall h[i] h[j]

where h is the standardised height. So the slope of l on height has one part for the whole region,
and one that varies in space. Gauge i also has a nugget of base + extra / (1 + amount[i]), which is
larger the less rain it has on record. The method is the project's own.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from ..arrays import Bools, Floats, Ints, chunks, evenly, span, split_evenly
from ..kriging import KrigingSystem

# Amounts of rain in this file are in units of the record's mean wet reading.

# A month's totals are pooled with the adjacent months' at the first weight, and with the whole
# year's at the second. More pooling steadies a short record, but blurs the seasons.
ADJACENT_WEIGHT, YEAR_WEIGHT = 0.5, 0.05
# This is added to both totals of a pair, so that a pair with little rain has a ratio near one.
PRIOR_RAIN = 0.2
LEAST_PAIR_RAIN = 1e-3  # This is added to S + S' in W, to link gauges that share no rain.

# A relative mean is held within a factor of six of the median over the gauge and its NEAREST
# neighbours. The factor must allow for mountains, yet stop a unit error of ten.
NEAREST, MOST_LOG_CONTRAST = 8, np.log(6)
# A gauge beyond that factor in most months is faulty, with two exceptions. With no more rain than
# LEAST_AMOUNT, a few storms could explain it. And if MOST_FAULTY of the gauges or more are beyond
# it, the contrast is taken to be real.
LEAST_AMOUNT, MOST_FAULTY = 10, 0.25

# Normal priors on the logarithms of range / span of the network, local, overall, base and extra.
# They are broad, so that the gauges decide how much height matters.
PRIOR_MEAN, PRIOR_SD = np.log([0.3, 0.1, 0.3, 0.1, 1.0]), np.array([1.0, 2.0, 2.0, 1.5, 1.5])
MOST_PRIOR_SDS = 4  # The search stays within this many standard deviations of the prior mean.
# To bound the cost, a large network's likelihood is taken over a few blocks of gauges.
BLOCK_GAUGES, MOST_BLOCKS = 400, 3
CHUNK_VALUES = 100_000  # This many covariances with targets are held in memory at once.


class RelativeMeans(NamedTuple):
    """The gauges' relative means, and how much rain they rest on."""

    logs: Floats  # l, as months by gauges; NaN for a gauge that never reported
    amounts: Floats  # for each gauge, the rain behind its comparisons; NaN if it is faulty
    extreme: Bools  # under a sixth or over six times the neighbours, however little rain shows it


def fit_relative_means(values: Floats, xy: Floats, months: Ints) -> RelativeMeans:
    """Find the gauges' relative means, with a row for each distinct month in ``months``.

    ``months`` holds the calendar month of each step of ``values``.
    """
    seasons, reported = np.unique(months), ~np.isnan(values).all(axis=0)
    logs, amounts = np.full((len(seasons), len(xy)), np.nan), np.zeros(len(xy))
    present = ~np.isnan(values[:, reported])
    rain = np.where(present, values[:, reported], 0.0)
    if reported.sum() < 2 or not rain.any():
        return RelativeMeans(np.zeros(logs.shape), amounts, np.zeros(len(xy), bool))
    rain, distance = rain / rain[rain > 0].mean(), cdist(xy[reported], xy[reported])
    apart, nearest = KDTree(xy[reported]).query(xy[reported], min(2 * NEAREST, len(distance)))
    near = apart <= apart[:, : NEAREST + 1].max(axis=1, keepdims=True)  # and any that tie
    closeness = (distance + max(np.median(apart[:, 1]), 1.0)) ** -2
    np.fill_diagonal(closeness, 0)
    by_month = [
        (rain[months == month], present[months == month].astype(float)) for month in seasons
    ]
    year, months_clipped = rain.T @ present, np.zeros(len(xy))
    for row, month in enumerate(seasons):
        sums = YEAR_WEIGHT * year
        for lag, (wet, known) in zip((seasons - month + 6) % 12 - 6, by_month, strict=True):
            if lag == 0:
                sums += wet.T @ known
            elif abs(lag) == 1:
                sums += ADJACENT_WEIGHT * wet.T @ known
        weights = closeness * (sums + sums.T + LEAST_PAIR_RAIN)
        ratios = np.log((sums + PRIOR_RAIN) / (sums.T + PRIOR_RAIN))
        # These are the normal equations. Adding a constant to every entry makes l sum to zero.
        system = np.diag(weights.sum(axis=1)) - weights + weights.mean()
        found = np.linalg.solve(system, (weights * ratios).sum(axis=1))
        local_median = np.nanmedian(np.where(near, found[nearest], np.nan), axis=1)
        logs[row, reported] = np.clip(
            found, local_median - MOST_LOG_CONTRAST, local_median + MOST_LOG_CONTRAST
        )
        months_clipped[reported] += np.abs(found - local_median) > MOST_LOG_CONTRAST
        amounts[reported] += np.average(sums + sums.T, 1, weights) / 2 / len(seasons)
    extreme = 2 * months_clipped > len(seasons)
    faulty = extreme & (amounts > LEAST_AMOUNT)
    if faulty.sum() < MOST_FAULTY * reported.sum():
        amounts[faulty] = np.nan
    else:  # the contrast is real
        extreme[:] = False
    return RelativeMeans(logs, amounts, extreme)


class ClimatologySurface:
    """The kriged relative mean, with the most probable parameters of the covariance.

    Without ``heights``, the terms in height are dropped. With them, a target's height is clipped
    to the gauges' range of heights, and an unknown height gives NaN. ``left_out`` (months by
    gauges) holds each gauge's relative mean as estimated from the other gauges.
    """

    def __init__(self, found: RelativeMeans, xy: Floats, heights: Floats | None = None) -> None:
        known = np.zeros(len(xy)) if heights is None else heights
        used = ~np.isnan(found.logs[0] + found.amounts + known)
        self.ignores_height, self.width = heights is None, span(xy[used]) or 1.0
        # Outlying heights, such as a few given in feet, are clipped so as not to decide the slope.
        low, high = np.quantile(known[used], [0.05, 0.95])
        self.heights = np.clip(known[used], low - (high - low) / 2, high + (high - low) / 2)
        places = self._places(xy[used], known[used])
        logs, amounts = found.logs[:, used], found.amounts[used]
        parts = evenly(split_evenly(xy[used], BLOCK_GAUGES), MOST_BLOCKS)
        self.parameters = _most_probable(
            [(places[part], logs[:, part], amounts[part]) for part in parts]
        )
        system = _system(self.parameters, places, amounts)
        self.places, (self.dual, self.trend) = places, system.coefficients(logs)
        self.left_out = self(xy, known)  # This also serves the gauges that were not used.
        self.left_out[:, used] = np.exp(logs - np.nan_to_num(self.dual / system.own_precision()))

    def __call__(self, xy: Floats, heights: Floats) -> Floats:
        """The relative mean, as months by places."""
        places, logs = self._places(xy, heights), np.empty((len(self.dual), len(xy)))
        for part in chunks(len(xy), CHUNK_VALUES // len(self.places)):
            logs[:, part] = self.dual @ _covariance(self.parameters, self.places, places[part])
        return np.exp(logs + self.trend)

    def _places(self, xy: Floats, heights: Floats) -> Floats:
        """Rows of x / span, y / span and h."""
        centred = np.clip(heights, self.heights.min(), self.heights.max()) - self.heights.mean()
        standard = (
            np.zeros(len(xy)) if self.ignores_height else centred / (self.heights.std() or 1.0)
        )
        return np.column_stack([xy / self.width, standard])


def _covariance(parameters: Floats, a: Floats, b: Floats) -> Floats:
    length, local, overall = parameters[:3]
    heights = np.outer(a[:, 2], b[:, 2])
    return np.exp(cdist(a[:, :2], b[:, :2]) / -length) * (1 + local * heights) + overall * heights


def _system(parameters: Floats, places: Floats, amounts: Floats) -> KrigingSystem:
    base, extra = parameters[3:]
    nuggets = base + extra / (1 + amounts)
    matrix = _covariance(parameters, places, places) + np.diag(nuggets)
    return KrigingSystem(matrix, np.ones((len(places), 1)))


def _most_probable(blocks: list[tuple[Floats, Floats, Floats]]) -> Floats:
    """The posterior mode of the five parameters, under the restricted likelihood.

    The months are much alike, so their log-likelihoods are averaged instead of summed.
    """

    def cost(point: Floats) -> float:
        total = point @ point / 2
        for places, logs, amounts in blocks:
            system = _system(np.exp(PRIOR_MEAN + PRIOR_SD * point), places, amounts)
            squares = np.vecdot(system.coefficients(logs)[0], logs)
            total += (len(places) - 1) / 2 * np.log(squares + 1e-9).mean() - system.log_density()
        return float(total)

    bounds = [(-MOST_PRIOR_SDS, MOST_PRIOR_SDS)] * len(PRIOR_MEAN)
    start, options = np.zeros(len(PRIOR_MEAN)), {"ftol": 1e-6, "gtol": 0.02, "eps": 1e-5}
    best = minimize(cost, start, method="L-BFGS-B", bounds=bounds, options=options)
    return np.exp(PRIOR_MEAN + PRIOR_SD * best.x)
