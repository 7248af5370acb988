"""Estimating a gauge's missing readings from the gauges that reported.

Readings are steps by gauges with NaN gaps, and estimates have the same shape. The weightings of
``neighbour_estimates`` follow Choi and Tung (1990, Chapter II).
"""

import numpy as np
from scipy.spatial.distance import cdist

from ..arrays import Bools, Floats, Ints, Map, gap_patterns, split_evenly
from ..covariance import Covariance
from ..distance_weights import inverse_square, leave_one_out_idw
from ..rain.relative_means import fit_relative_means
from ..record_kriging import RecordSystem, step_batches
from ..tiling import MOST_GLOBAL_GAUGES
from ..variogram.likelihood import posterior_variogram
from .pair_statistics import Pairs
from .weighted_means import NearbyReadings, RecordMeans

# A pair's statistics are used from this many shared steps. Fewer would give erratic regressions,
# and more would leave a short record without neighbours.
LEAST_OVERLAP = 10
# This many wet and this many dry steps are added to each count, to steady a short record's odds.
PRIOR_STEPS = 5
# In a large network, a mean of the other gauges takes this many of the nearest that read. They are
# sought for a compact group of gauges at a time, which shares the cost.
NEIGHBOURS, GROUP_GAUGES = 32, 64
WEIGHTINGS = (
    "inverse_distance",
    "inverse_distance_squared",
    "minimum_variance",
    "r_squared",
    "inverse_variance",
    "inverse_standard_error",
    "optim",
)


def neighbour_estimates(values: Floats, distance: Floats, weighting: str, regress: bool) -> Floats:
    """Estimate each gauge i as a weighted mean over the other gauges j that reported.

        estimate[i] = sum(w[i, j] (a[i, j] + b[i, j] z[j])) / sum(w[i, j])

    With ``regress``, a and b are the intercept and slope of gauge i on gauge j; otherwise they are
    0 and 1. The weight w is 1 / distance, its square, the squared correlation, or one over the
    regression's residual variance or standard error. For "optim" it is 1 / variance of gauge j.
    """
    pairs = Pairs.of(values)
    intercept, slope, residual = pairs.regression()
    usable = ~np.eye(len(distance), dtype=bool)
    if regress or "distance" not in weighting:
        usable &= (pairs.overlap >= LEAST_OVERLAP) & np.isfinite(slope)
    if not regress:
        intercept, slope = np.zeros_like(slope), np.ones_like(slope)
    intercept, slope = np.where(usable, intercept, 0), np.where(usable, slope, 0)
    if weighting == "minimum_variance":
        return _minimum_variance(values, pairs, usable, intercept, slope)
    # The floors let a gauge on the same spot, or with the same record, take nearly all the weight.
    apart, residual = np.maximum(distance, 1e-3), np.maximum(residual, 1e-12)
    scores = {
        "inverse_distance": 1 / apart,
        "inverse_distance_squared": 1 / apart**2,
        "r_squared": np.nan_to_num(pairs.correlation**2),
        "inverse_variance": 1 / residual,
        "inverse_standard_error": 1 / np.sqrt(residual),
        # These are the minimum-variance weights for independent neighbours. They come close to the
        # weights that Choi and Tung print.
        "optim": 1 / np.maximum(pairs.variance.T, 1e-12),
    }[weighting]
    scores = np.where(usable, scores, 0)
    has = ~np.isnan(values)
    total = has @ scores.T
    summed = np.nan_to_num(values) @ (scores * slope).T + has @ (scores * intercept).T
    return summed / np.where(total > 0, total, np.nan)


def _minimum_variance(
    values: Floats, pairs: Pairs, usable: Bools, intercept: Floats, slope: Floats
) -> Floats:
    """Use the weights inv(C) 1 / (1' inv(C) 1), which minimise the estimate's own variance w' C w.

    C is the sample covariance of the gauges that reported. The result is meant for the gaps only.
    """
    covariance = np.where(pairs.overlap >= LEAST_OVERLAP, pairs.covariance, 0)
    # Covariances from different periods need not form a positive definite matrix. The most negative
    # eigenvalue shows the size of their errors, so all eigenvalues are raised to that size.
    eigenvalues, vectors = np.linalg.eigh(covariance)
    floor = max(-eigenvalues[0], 1e-6 * eigenvalues[-1], 1e-12)
    covariance = vectors * np.maximum(eigenvalues, floor) @ vectors.T
    estimates = np.full(values.shape, np.nan)
    for steps, present in gap_patterns(values):
        present = present[usable[:, present].any(axis=0)]
        weights = np.linalg.solve(covariance[np.ix_(present, present)], np.ones(len(present)))
        weights = weights / weights.sum() if len(present) else weights
        # A neighbour without a regression contributes its own reading.
        slopes = np.where(usable[:, present], slope[:, present], 1) * weights
        found = values[np.ix_(steps, present)] @ slopes.T + intercept[:, present] @ weights
        estimates[steps] = np.where(usable[:, present].any(axis=1), found, np.nan)
    return estimates


def kriged_gaps(values: Floats, xy: Floats, each: Map = map) -> Floats:
    """Fill the gaps by ordinary kriging, with the default variogram of the whole record."""
    ones = np.ones((len(xy), 1))
    structures, nugget, _ = posterior_variogram(xy, values, ones, each)
    covariance, offsets = Covariance.over(xy, structures, nugget), np.fmin.reduce(values, axis=1)

    def solve(steps: slice) -> Floats:
        known = values[steps] - offsets[steps, None]
        system = RecordSystem(covariance, xy, ones, known, np.zeros(len(known)))
        return system.estimates(system.matrix, ones, offsets[steps, None], np.empty(known.shape))

    estimates = np.vstack(list(each(solve, step_batches(~np.isnan(values)))))
    return np.where(np.isnan(values), estimates, values)


def faulty_gauges(values: Floats, xy: Floats, months: Ints) -> Bools:
    """Mark the gauges that rain/relative_means.py calls faulty, by month or over all months."""
    by_month = fit_relative_means(values, xy, months)
    overall = fit_relative_means(values, xy, np.zeros_like(months))
    return np.isnan(by_month.amounts + overall.amounts)


def relative_means_by_step(values: Floats, xy: Floats, months: Ints) -> Floats:
    """Each gauge's relative mean in each step's month, as steps by gauges.

    It is exp((1 - 1 / n) l), with l from rain/relative_means.py and n the number of wet steps. So a
    single storm, whose pattern is no climatology, gives 1. A gauge without readings takes l from
    the gauges around it, and so does one whose l over all months is extreme.
    """
    extreme = fit_relative_means(values, xy, np.zeros_like(months)).extreme
    logs = np.where(extreme, np.nan, fit_relative_means(values, xy, months).logs)
    logs = np.nan_to_num(np.where(np.isnan(logs), _mean_of_others(logs, xy), logs))
    trust = 1 - 1 / max(int((values > 0).any(axis=1).sum()), 1)
    return np.exp(trust * logs)[np.unique(months, return_inverse=True)[1]]


def match_wet_share(estimates: Floats, values: Floats, xy: Floats) -> Floats:
    """Set each gauge's smallest fills to zero, and scale up the rest so that their total stays.

    A mean of wet and dry neighbours is wet, so fills are wet too often. Let p be the share of wet
    neighbours at a step, weighted by inverse squared distance. The gauge keeps

        sum(k p / (k p + 1 - p)) over its gaps

    wet fills, and at least one. k is the gauge's odds of being wet over its neighbours' odds, at
    the steps that it reported. The method is the project's own.
    """
    wet = np.where(np.isnan(values), np.nan, values > 0)
    wet_shares, estimates = _mean_of_others(wet, xy), estimates.copy()
    for column, own, wet_share in zip(estimates.T, wet.T, wet_shares.T, strict=True):
        gaps, both = np.flatnonzero(np.isnan(own) & (column > 0)), ~np.isnan(own + wet_share)
        own_odds, their_odds = _wet_odds(own[both]), _wet_odds(wet_share[both])
        wet_share = np.nan_to_num(wet_share[np.isnan(own) & ~np.isnan(column)], nan=1.0)
        count = np.sum(own_odds * wet_share / (own_odds * wet_share + their_odds * (1 - wet_share)))
        if len(gaps) > (kept := max(round(float(count)), 1)):
            depths = column[gaps]
            stay = depths >= np.sort(depths)[-kept]
            column[gaps] = np.where(stay, depths * depths.sum() / depths[stay].sum(), 0.0)
    return estimates


def _mean_of_others(values: Floats, xy: Floats) -> Floats:
    """At each gauge, the others' mean by 1 / d^2. A large network takes only the nearest."""
    if len(xy) <= MOST_GLOBAL_GAUGES:
        return leave_one_out_idw(values, xy)
    nearby = NearbyReadings(xy, ~np.isnan(values), NEIGHBOURS, None)
    means = np.full(values.shape, np.nan)
    for group in split_evenly(xy, GROUP_GAUGES):
        for steps, gauges in nearby(xy[group], spare=1):
            distance = np.where(group[:, None] == gauges, np.inf, cdist(xy[group], xy[gauges]))
            record = RecordMeans(values[np.ix_(steps, gauges)], NEIGHBOURS)
            means[np.ix_(steps, group)] = record(distance, lambda d, _: inverse_square(d)).T
    return means


def _wet_odds(wet: Floats) -> float:
    """The odds of a wet step, from each step's wetness between 0 and 1."""
    return (wet.sum() + PRIOR_STEPS) / ((1 - wet).sum() + PRIOR_STEPS)
