"""Each gauge's relative mean rain in each month.

Two gauges are compared only on the steps that both reported, so that a gap is not mistaken for a
dry site. Let S[i, j] be gauge i's total over the steps that it shares with gauge j. The logarithms
l of the relative means minimise

    sum over pairs of W[i, j] (l[i] - l[j] - ln((S[i, j] + k) / (S[j, i] + k)))^2
    W[i, j] = (S[i, j] + S[j, i]) / (d[i, j] + d0)^2

and are shifted to sum to zero. Here k is ``PRIOR_RAIN``, d is distance, and d0 is the median
distance to the nearest gauge.

In a large network a gauge is paired only with those near it, so that the cost is linear. One
comparison with the network's mean stands for its far pairs, and links islands. It adds

    sum over gauges of V[i] (l[i] - ln((T[i] + k) / (M[i] + k)))^2
    V[i] = FAR_WEIGHT (T[i] + M[i]) (sum over the gauge's pairs of 1 / (d[i, j] + d0)^2)

where T[i] is the gauge's total, and M[i] is that of the network's mean over the same steps. The
method is the project's own.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import cg
from scipy.spatial import KDTree

from ..arrays import Bools, Floats, Ints, chunks, split_evenly

# Amounts of rain in this file are in units of the record's mean wet reading.

# A month's totals are pooled with the adjacent months' at the first weight, and with the whole
# year's at the second. More pooling steadies a short record, but blurs the seasons.
ADJACENT_WEIGHT, YEAR_WEIGHT = 0.5, 0.05
# This is added to both totals of a pair, so that a pair with little rain has a ratio near one.
PRIOR_RAIN = 0.2
LEAST_PAIR_RAIN = 1e-3  # This is added to the totals in W and V, to link gauges that share no rain.

# Up to the first number of gauges, all pairs are cheap enough. Beyond it, a gauge is paired with
# the second number of nearest gauges, and with any that tie.
MOST_FULLY_PAIRED, PARTNERS = 500, 32
# The far pairs' weight, over that of the near ones. On synthetic showers with gaps, this came
# closest to comparing all pairs.
FAR_WEIGHT = 0.5
# The network's mean and the gauges' ratios to it are found from each other this many times.
MEAN_ROUNDS = 5
GROUP_GAUGES = 128  # A compact group of this size has few partners, yet a quick matrix product.
TOLERANCE = 1e-12  # of conjugate gradients; the gauges' order then changes only the rounding

# A relative mean is held within a factor of six of the median over the gauge and its NEAREST
# neighbours. The factor must allow for mountains, yet stop a unit error of ten.
NEAREST, MOST_LOG_CONTRAST = 8, np.log(6)
# A gauge beyond that factor in most months is faulty, with two exceptions. With no more rain than
# LEAST_AMOUNT, a few storms could explain it. And if MOST_FAULTY of the gauges or more are beyond
# it, the contrast is taken to be real.
LEAST_AMOUNT, MOST_FAULTY = 10, 0.25


class RelativeMeans(NamedTuple):
    """The gauges' relative means, and how much rain they rest on."""

    logs: Floats  # l, as months by gauges; NaN for a gauge that never reported
    amounts: Floats  # for each gauge, the rain behind its comparisons; NaN if it is faulty
    extreme: Bools  # under a sixth or over six times the neighbours, however little rain shows it


class _Pairs(NamedTuple):
    """The pairs (i, j) that are compared, in order of i. Each is listed both ways round."""

    first: Ints
    second: Ints
    reverse: Ints  # the position of (j, i)
    closeness: Floats  # 1 / (d + d0)^2

    def by_gauge(self, terms: Floats) -> Floats:
        """For each gauge i, the sum of the ``terms`` of its pairs."""
        return np.asarray(np.bincount(self.first, terms), float)


def fit_relative_means(values: Floats, xy: Floats, months: Ints) -> RelativeMeans:
    """Find the gauges' relative means, with a row for each distinct month in ``months``.

    ``months`` holds the calendar month of each step of ``values``.
    """
    seasons, reported = np.unique(months), np.flatnonzero(~np.isnan(values).all(axis=0))
    logs, amounts = np.full((len(seasons), len(xy)), np.nan), np.zeros(len(xy))
    extreme = np.zeros(len(xy), bool)
    if len(reported) < 2 or not (values > 0).any():
        return RelativeMeans(np.zeros(logs.shape), amounts, extreme)
    # In this order, gauges that follow each other lie close together.
    reported = reported[np.concatenate(split_evenly(xy[reported], GROUP_GAUGES))]
    tree, by_month = KDTree(xy[reported]), months == seasons[:, None]
    found, behind = _compare(values[:, reported], tree, by_month, _pooling(seasons))
    median = _local_medians(found, tree)
    logs[:, reported] = np.clip(found, median - MOST_LOG_CONTRAST, median + MOST_LOG_CONTRAST)
    amounts[reported] = behind.mean(axis=0)
    extreme[reported] = 2 * (np.abs(found - median) > MOST_LOG_CONTRAST).sum(axis=0) > len(seasons)
    faulty = extreme & (amounts > LEAST_AMOUNT)
    if faulty.sum() < MOST_FAULTY * len(reported):
        amounts[faulty] = np.nan
    else:  # the contrast is real
        extreme[:] = False
    return RelativeMeans(logs, amounts, extreme)


def _pooling(seasons: Ints) -> Floats:
    """The weight of each month's totals (columns) in each month's comparisons (rows)."""
    lags = np.abs((seasons - seasons[:, None] + 6) % 12 - 6)
    return YEAR_WEIGHT + (lags == 0) + ADJACENT_WEIGHT * (lags == 1)


def _compare(values: Floats, tree: KDTree, by_month: Bools, pooling: Floats) -> Floats:
    """l, and the weighted mean of (S[i, j] + S[j, i]) / 2, each as months by gauges."""
    present = ~np.isnan(values)
    rain = np.where(present, values, 0.0)
    rain /= rain[rain > 0].mean()
    pairs, found = _pairs(tree), np.empty((2, len(pooling), tree.n))
    if has_far_pairs := tree.n > MOST_FULLY_PAIRED:
        totals = pooling @ (by_month @ rain)
        network = pooling @ (by_month * _network_mean(rain, present) @ present)
        far_closeness = FAR_WEIGHT * pairs.by_gauge(pairs.closeness)
        far_weights, far_ratios = _comparison(totals, network, far_closeness)
    for row, sums in enumerate(pooling @ _shared_totals(rain, present, by_month, pairs)):
        theirs = sums[pairs.reverse]
        weights, ratios = _comparison(sums, theirs, pairs.closeness)
        diagonal, pull = pairs.by_gauge(weights), pairs.by_gauge(weights * ratios)
        if has_far_pairs:
            pull += far_weights[row] * far_ratios[row]
            logs = _solve_sparse(pairs, weights, diagonal + far_weights[row], pull)
        else:
            logs = _solve_dense(pairs, weights, diagonal, pull)
        found[:, row] = logs - logs.mean(), pairs.by_gauge(weights * (sums + theirs)) / diagonal / 2
    return found


def _comparison(own: Floats, theirs: Floats, closeness: Floats) -> tuple[Floats, Floats]:
    """The weight of a comparison of two totals, and the logarithm of their ratio."""
    weights = closeness * (own + theirs + LEAST_PAIR_RAIN)
    return weights, np.log((own + PRIOR_RAIN) / (theirs + PRIOR_RAIN))


def _pairs(tree: KDTree) -> _Pairs:
    xy, count = tree.data, tree.n
    if count <= MOST_FULLY_PAIRED:
        first, second = np.nonzero(~np.eye(count, dtype=bool))
    else:
        # The margin keeps the last partner and its ties from being lost to rounding.
        near = tree.query_ball_point(xy, tree.query(xy, [PARTNERS + 1])[0][:, 0] * (1 + 1e-9))
        first, second = np.repeat(np.arange(count), list(map(len, near))), np.concatenate(near)
        ends = np.array([first, second])[:, first != second]
        links = sparse.coo_array((np.ones(ends.shape[1], bool), ends), (count, count))
        first, second = (links + links.T).tocsr().sorted_indices().nonzero()
    spacing = max(np.median(tree.query(xy, 2)[0][:, 1]), 1.0)
    distance = np.hypot(*(axis[first] - axis[second] for axis in xy.T))
    return _Pairs(first, second, np.argsort(second, kind="stable"), (distance + spacing) ** -2)


def _shared_totals(rain: Floats, present: Bools, by_month: Bools, pairs: _Pairs) -> Floats:
    """S[i, j], as months by pairs."""
    totals = np.empty((len(by_month), len(pairs.first)))
    for group in chunks(rain.shape[1], GROUP_GAUGES):
        own = slice(*np.searchsorted(pairs.first, [group.start, group.stop]))
        partners, columns = np.unique(pairs.second[own], return_inverse=True)
        cells = (pairs.first[own] - group.start) * len(partners) + columns
        known = present[:, partners]
        for row, steps in enumerate(by_month):
            totals[row, own] = (rain[steps, group].T @ known[steps].astype(float)).take(cells)
    return totals


def _network_mean(rain: Floats, present: Bools) -> Floats:
    """Each step's mean of the readings, after dividing each by its gauge's ratio to that mean.

    A plain mean would rise and fall as wet and dry sites join the network.
    """
    reported, ratios = present.astype(float), np.ones(rain.shape[1])
    totals, counts = rain.sum(axis=0), np.maximum(present.sum(axis=1), 1)
    for _ in range(MEAN_ROUNDS):
        mean = rain @ (1 / ratios) / counts
        ratios = (totals + PRIOR_RAIN) / (mean @ reported + PRIOR_RAIN)
    return mean


def _solve_dense(pairs: _Pairs, weights: Floats, diagonal: Floats, pull: Floats) -> Floats:
    """Solve the normal equations. Adding a constant to every entry settles the level of l."""
    system = np.diag(diagonal)
    system[pairs.first, pairs.second] = -weights
    return np.linalg.solve(system + diagonal.mean() / len(diagonal), pull)


def _solve_sparse(pairs: _Pairs, weights: Floats, diagonal: Floats, pull: Floats) -> Floats:
    """Solve the normal equations, scaled to a unit diagonal, by conjugate gradients.

    V makes the diagonal dominant, so the number of iterations does not grow with the network.
    """
    scale, starts = diagonal**-0.5, np.searchsorted(pairs.first, np.arange(len(diagonal) + 1))
    links = sparse.csr_array(
        (weights * scale[pairs.first] * scale[pairs.second], pairs.second, starts)
    )
    return scale * cg(sparse.eye_array(len(diagonal)) - links, scale * pull, rtol=TOLERANCE)[0]


def _local_medians(logs: Floats, tree: KDTree) -> Floats:
    """The median of l over each gauge, its ``NEAREST`` neighbours and any that tie."""
    apart, nearest = tree.query(tree.data, min(2 * NEAREST, tree.n))
    near = apart <= apart[:, : NEAREST + 1].max(axis=1, keepdims=True)
    return np.nanmedian(np.where(near, logs[:, nearest], np.nan), axis=-1)
