"""The climatology: a surface through the gauges' relative means.

Their logarithms l (see relative_means.py) are interpolated by ordinary kriging, with a covariance
proportional to

    exp(-d[i, j] / range) (1 + local h[i] h[j]) + overall h[i] h[j]

where d is distance and h is the standardised height. So the slope of l on height has one part for
the whole region, and one that varies in space. Gauge i also has a nugget of
base + extra / (1 + amount[i]), which is larger the less rain it has on record.

A large network is kriged in tiles, whose estimates of l are blended. The tiles share the region's
slope, so that a flat tile learns it from the others. With P a tile's precision matrix for the
covariance without its last term,

    slope = (sum over tiles of h' P l) / (1 / overall + sum over tiles of h' P h)

and each tile krigs l - slope h. For a single tile, that is the same as kriging with the whole
covariance. The method is the project's own.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.spatial.distance import cdist

from ..arrays import Floats, Ints, chunks, evenly, span, split_evenly
from ..kriging import KrigingSystem
from ..tiling import MOST_GLOBAL_GAUGES, Tile, Tiling
from .relative_means import RelativeMeans

# Normal priors on the logarithms of range / span of the network, local, overall, base and extra.
# They are broad, so that the gauges decide how much height matters.
PRIOR_MEAN, PRIOR_SD = np.log([0.3, 0.1, 0.3, 0.1, 1.0]), np.array([1.0, 2.0, 2.0, 1.5, 1.5])
MOST_PRIOR_SDS = 4  # The search stays within this many standard deviations of the prior mean.
# To bound the cost, a large network's likelihood is taken over a few blocks of gauges.
BLOCK_GAUGES, MOST_BLOCKS = 400, 3
CHUNK_VALUES = 100_000  # This many covariances with targets are held in memory at once.


class _Local(NamedTuple):
    """One tile's kriging in dual form. It has a row for each month's l, and a last row for h."""

    gauges: Ints
    dual: Floats
    trend: Floats
    own_precision: Floats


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
        self.places = places
        self.tiling = Tiling(xy[used]) if len(places) > MOST_GLOBAL_GAUGES else None
        tiles = {_key(tile): tile.gauges for tile in self.tiling.tiles} if self.tiling else {}
        self.locals = {
            key: self._solve(gauges, logs, amounts)
            for key, gauges in (tiles or {b"": np.arange(len(places))}).items()
        }
        products = np.sum([each.dual @ places[each.gauges, 2] for each in self.locals.values()], 0)
        self.slope_variance = 1 / (1 / self.parameters[2] + products[-1])
        self.slope = self.slope_variance * products[:-1, None]
        self.left_out = np.empty(found.logs.shape)
        self.left_out[:, ~used] = self(xy[~used], known[~used])
        self.left_out[:, used] = np.exp(logs - self._left_out_errors(xy[used]))

    def __call__(self, xy: Floats, heights: Floats) -> Floats:
        """The relative mean, as months by places."""
        places, kriged = self._places(xy, heights), np.zeros((len(self.slope) + 1, len(xy)))
        for local, rows, shares in self._shares(xy):
            for part in chunks(len(rows), CHUNK_VALUES // len(local.gauges)):
                cross = _covariance(
                    self._local_parameters, self.places[local.gauges], places[rows[part]]
                )
                kriged[:, rows[part]] += shares[part] * (local.dual @ cross + local.trend)
        return np.exp(kriged[:-1] + self.slope * (places[:, 2] - kriged[-1]))

    @property
    def _local_parameters(self) -> Floats:
        """The parameters, without the slope that the tiles share."""
        return self.parameters * [1, 1, 0, 1, 1]

    def _solve(self, gauges: Ints, logs: Floats, amounts: Floats) -> _Local:
        system = _system(self._local_parameters, self.places[gauges], amounts[gauges])
        dual, trend = system.coefficients(np.vstack([logs[:, gauges], self.places[gauges, 2]]))
        return _Local(gauges, dual, trend, system.own_precision())

    def _shares(self, xy: Floats) -> list[tuple[_Local, Ints, Floats]]:
        """The tiles that matter to the points, each with its rows of ``xy`` and their shares."""
        if self.tiling is None:
            return [(self.locals[b""], np.arange(len(xy)), np.ones(len(xy)))]
        return [(self.locals[_key(s.tile)], s.rows, s.weights) for s in self.tiling.shares(xy)]

    def _left_out_errors(self, xy: Floats) -> Floats:
        """Each gauge's l, less its estimate from the other gauges (Dubrule 1983)."""
        errors = np.zeros((len(self.slope), len(xy)))
        for local, rows, shares in self._shares(xy):
            dual = local.dual[:-1] - self.slope * local.dual[-1]
            precision = local.own_precision - self.slope_variance * local.dual[-1] ** 2
            columns = np.searchsorted(local.gauges, rows)
            errors[:, rows] += shares * np.nan_to_num(dual / precision)[:, columns]
        return errors

    def _places(self, xy: Floats, heights: Floats) -> Floats:
        """Rows of x / span, y / span and h."""
        centred = np.clip(heights, self.heights.min(), self.heights.max()) - self.heights.mean()
        standard = (
            np.zeros(len(xy)) if self.ignores_height else centred / (self.heights.std() or 1.0)
        )
        return np.column_stack([xy / self.width, standard])


def _key(tile: Tile) -> bytes:
    """The tile's lower corner, which no other tile has."""
    return tile.low.tobytes()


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
