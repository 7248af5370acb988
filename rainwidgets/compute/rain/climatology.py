"""The climatology: a surface through the relative means of relative_means.py.

Their logarithms l are interpolated by ordinary kriging, with a covariance proportional to

    exp(-d[i, j] / range) (1 + local h[i] h[j]) + overall h[i] h[j]

where h is the standardised height. So the slope of l on height has one part for the whole region,
and one that varies in space. Gauge i also has a nugget of base + extra / (1 + amount[i]), which is
larger the less rain it has on record. The method is the project's own.
"""

import numpy as np
from scipy.optimize import minimize
from scipy.spatial.distance import cdist

from ..arrays import Floats, chunks, evenly, span, split_evenly
from ..kriging import KrigingSystem
from .relative_means import MOST_LOG_CONTRAST, RelativeMeans, fit_relative_means

__all__ = ["MOST_LOG_CONTRAST", "ClimatologySurface", "RelativeMeans", "fit_relative_means"]

# Normal priors on the logarithms of range / span of the network, local, overall, base and extra.
# They are broad, so that the gauges decide how much height matters.
PRIOR_MEAN, PRIOR_SD = np.log([0.3, 0.1, 0.3, 0.1, 1.0]), np.array([1.0, 2.0, 2.0, 1.5, 1.5])
MOST_PRIOR_SDS = 4  # The search stays within this many standard deviations of the prior mean.
# To bound the cost, a large network's likelihood is taken over a few blocks of gauges.
BLOCK_GAUGES, MOST_BLOCKS = 400, 3
CHUNK_VALUES = 100_000  # This many covariances with targets are held in memory at once.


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
