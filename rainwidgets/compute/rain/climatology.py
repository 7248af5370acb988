"""Where it is usually wet: what each gauge catches, and a surface through that.

Two gauges are compared on the steps that they share, so gaps cannot pass for a dry climate. The
logarithms l of the catches are the least-squares solution of l[i] - l[j] = ln(sum i / sum j) over
all pairs, of which the near ones count most. They are then kriged with the covariance

    exp(-distance / range) (1 + local h h') + overall h h' + nugget

where h is the standardised height. So the slope on height has a mean, and varies about it in space.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from ..arrays import Floats, Ints, chunks, evenly, span, split_evenly
from ..kriging import KrigingSystem

OTHER_SEASONS = 0.05  # a step's weight in a far month; a month counts half in the next
CREDIT = 0.2  # typical wet readings added to both sums of a pair, so that a dry spell says little
NEAREST, MOST_CONTRAST = 8, np.log(6)  # a catch further from its neighbours' is taken for a fault
LEAST_AMOUNT = 10  # typical wet readings, from which a fault is believed
# Normal priors on the logarithms of range / span, local, overall, nugget, and the further nugget
# of a gauge with hardly any rain on record.
PRIOR_MEAN, PRIOR_SD = np.log([0.3, 0.1, 0.3, 0.1, 1.0]), np.array([1.0, 2.0, 2.0, 1.5, 1.5])
BLOCK_GAUGES, MOST_BLOCKS = 400, 3  # a large network's likelihood is that of a few parts


class Catches(NamedTuple):
    logs: Floats  # months by gauges; NaN for a gauge that never reported
    amounts: Floats  # the rain behind each catch, in typical wet readings; NaN for a faulty gauge


def catches(values: Floats, xy: Floats, months: Ints) -> Catches:
    """The catches in each distinct month of ``months``, which has one for each step (row)."""
    seasons, read = np.unique(months), ~np.isnan(values).all(axis=0)
    logs, amounts = np.full((len(seasons), len(xy)), np.nan), np.zeros(len(xy))
    present = ~np.isnan(values[:, read])
    rain = np.where(present, values[:, read], 0.0)
    if read.sum() < 2 or not rain.any():
        return Catches(np.zeros(logs.shape), amounts)
    rain, distance = rain / rain[rain > 0].mean(), cdist(xy[read], xy[read])
    apart, nearest = KDTree(xy[read]).query(xy[read], min(2 * NEAREST, len(distance)))
    near = apart <= apart[:, : NEAREST + 1].max(axis=1, keepdims=True)  # and any that tie
    closeness = (distance + max(np.median(apart[:, 1]), 1.0)) ** -2
    np.fill_diagonal(closeness, 0)
    by_month = [(rain[months == month], present[months == month] * 1.0) for month in seasons]
    year, held = rain.T @ present, np.zeros(len(xy))
    for row, month in enumerate(seasons):
        sums = OTHER_SEASONS * year
        for lag, (wet, known) in zip((seasons - month + 6) % 12 - 6, by_month, strict=True):
            if abs(lag) < 2:
                sums += (1 - abs(lag) / 2) * wet.T @ known
        weights = closeness * (sums + sums.T + 1e-3)  # nearness ties gauges that share no step
        ratios = np.log((sums + CREDIT) / (sums.T + CREDIT))
        system = np.diag(weights.sum(axis=1)) - weights + weights.mean()  # and their sum is zero
        found = np.linalg.solve(system, (weights * ratios).sum(axis=1))
        usual = np.nanmedian(np.where(near, found[nearest], np.nan), axis=1)
        logs[row, read] = np.clip(found, usual - MOST_CONTRAST, usual + MOST_CONTRAST)
        held[read] += np.abs(found - usual) > MOST_CONTRAST
        amounts[read] += np.average(sums + sums.T, 1, weights) / 2 / len(seasons)
    # In a few storms such a contrast can be true, and of most gauges it is no fault.
    faulty = (2 * held > len(seasons)) & (amounts > LEAST_AMOUNT)
    return Catches(logs, np.where(faulty & (4 * faulty.sum() < read.sum()), np.nan, amounts))


class Surface:
    """Catches kriged, with the most probable covariance. Without ``heights``, they count as level.

    A height beyond the gauges' is held to their span, and an unknown one gives NaN.
    """

    def __init__(self, found: Catches, xy: Floats, heights: Floats | None = None) -> None:
        known = np.zeros(len(xy)) if heights is None else heights
        used = ~np.isnan(found.logs[0] + found.amounts + known)
        self.level, self.width = heights is None, span(xy[used]) or 1.0
        # A few heights far from the rest, as in feet, would otherwise decide the slope.
        low, high = np.quantile(known[used], [0.05, 0.95])
        self.heights = np.clip(known[used], low - (high - low) / 2, high + (high - low) / 2)
        places = self._places(xy[used], known[used])
        logs, amounts = found.logs[:, used], found.amounts[used]
        parts = evenly(split_evenly(xy[used], BLOCK_GAUGES), MOST_BLOCKS)
        self.sizes = _most_probable(
            [(places[part], logs[:, part], amounts[part]) for part in parts]
        )
        system = _system(self.sizes, places, amounts)
        self.places, (self.dual, self.trend) = places, system.coefficients(logs)
        self.left_out = self(xy, known)  # each gauge's catch from the others'
        self.left_out[:, used] = np.exp(logs - np.nan_to_num(self.dual / system.own_precision()))

    def __call__(self, xy: Floats, heights: Floats) -> Floats:
        """The relative catch by month and place."""
        places, logs = self._places(xy, heights), np.empty((len(self.dual), len(xy)))
        for part in chunks(len(xy), 100_000 // len(self.places)):
            logs[:, part] = self.dual @ _covariance(self.sizes, self.places, places[part])
        return np.exp(logs + self.trend)

    def _places(self, xy: Floats, heights: Floats) -> Floats:
        held = np.clip(heights, self.heights.min(), self.heights.max()) - self.heights.mean()
        standard = np.zeros(len(xy)) if self.level else held / (self.heights.std() or 1.0)
        return np.column_stack([xy / self.width, standard])


def _covariance(sizes: Floats, a: Floats, b: Floats) -> Floats:
    reach, local, overall = sizes[:3]
    heights = np.outer(a[:, 2], b[:, 2])
    return np.exp(cdist(a[:, :2], b[:, :2]) / -reach) * (1 + local * heights) + overall * heights


def _system(sizes: Floats, places: Floats, amounts: Floats) -> KrigingSystem:
    nuggets = sizes[3] + sizes[4] / (1 + amounts)
    matrix = _covariance(sizes, places, places) + np.diag(nuggets)
    return KrigingSystem(matrix, np.ones((len(places), 1)))


def _most_probable(blocks: list[tuple[Floats, Floats, Floats]]) -> Floats:
    """By restricted likelihood. The months are much alike, so together they count as one."""

    def cost(point: Floats) -> float:
        total = point @ point / 2
        for places, logs, amounts in blocks:
            system = _system(np.exp(PRIOR_MEAN + PRIOR_SD * point), places, amounts)
            squares = np.vecdot(system.coefficients(logs)[0], logs)
            total += (len(places) - 1) / 2 * np.log(squares + 1e-9).mean() - system.log_density()
        return float(total)

    start, options = np.zeros(len(PRIOR_MEAN)), {"ftol": 1e-6, "gtol": 0.02, "eps": 1e-5}
    best = minimize(cost, start, method="L-BFGS-B", bounds=[(-4, 4)] * len(start), options=options)
    return np.exp(PRIOR_MEAN + PRIOR_SD * best.x)
