"""Estimating a gauge's missing readings from the gauges that reported (Choi and Tung 1990, II).

Readings are steps by gauges with NaN gaps, and estimates come in the same shape.
"""

import numpy as np

from ..arrays import Bools, Floats, Ints, Map, gap_patterns
from ..covariance import Covariance
from ..distance_weights import from_others
from ..rain.climatology import catches
from ..record_kriging import RecordSystem, step_batches
from ..variogram.likelihood import posterior_variogram
from .pair_statistics import Pairs

LEAST_OVERLAP = 10  # shared steps, below which a pair's statistics are not trusted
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
    """A weighted mean of the others' readings or, with ``regress``, of regressions on each."""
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
        # The least variance if the neighbours were independent, as the report's tables have it.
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
    """Weights that minimise the variance of the estimate itself, at the gaps only."""
    covariance = np.where(pairs.overlap >= LEAST_OVERLAP, pairs.covariance, 0)
    # Covariances from unequal periods need not be consistent, so small eigenvalues are raised.
    roots, vectors = np.linalg.eigh(covariance)
    floor = max(-roots[0], 1e-6 * roots[-1], 1e-12)
    covariance = vectors * np.maximum(roots, floor) @ vectors.T
    estimates = np.full(values.shape, np.nan)
    for steps, present in gap_patterns(values):
        present = present[usable[:, present].any(axis=0)]
        weights = np.linalg.solve(covariance[np.ix_(present, present)], np.ones(len(present)))
        weights = weights / weights.sum() if len(present) else weights
        # A neighbour without a regression stands in with its own reading.
        slopes = np.where(usable[:, present], slope[:, present], 1) * weights
        found = values[np.ix_(steps, present)] @ slopes.T + intercept[:, present] @ weights
        estimates[steps] = np.where(usable[:, present].any(axis=1), found, np.nan)
    return estimates


def kriged_gaps(values: Floats, xy: Floats, each: Map = map) -> Floats:
    """Ordinary kriging of the gaps, from one covariance matrix that all steps share."""
    ones = np.ones((len(xy), 1))
    structures, nugget, _ = posterior_variogram(xy, values, ones, each)
    covariance, offsets = Covariance.over(xy, structures, nugget), np.fmin.reduce(values, axis=1)

    def solve(steps: slice) -> Floats:
        known = values[steps] - offsets[steps, None]
        system = RecordSystem(covariance, xy, ones, known, np.zeros(len(known)))
        return system.estimates(system.matrix, ones, offsets[steps, None], np.empty(known.shape))

    estimates = np.vstack(list(each(solve, step_batches(~np.isnan(values)))))
    return np.where(np.isnan(values), estimates, values)


def catch_ratios(values: Floats, xy: Floats, months: Ints) -> Floats:
    """How much each gauge usually catches, by step and gauge. One storm says nothing of that."""
    logs = catches(values, xy, months).logs
    logs = np.nan_to_num(np.where(np.isnan(logs), from_others(logs, xy), logs))
    trust = 1 - 1 / max(int((values > 0).any(axis=1).sum()), 1)
    return np.exp(trust * logs)[np.unique(months, return_inverse=True)[1]]


def without_drizzle(estimates: Floats, values: Floats, xy: Floats) -> Floats:
    """The estimates of the gaps, of which each gauge's smallest are dry, and the rest make up.

    A mean of wet and dry neighbours is wet, so estimates are wet too often. A gauge keeps as many
    wet gaps as its neighbours' wetness there suggests, given how its own readings follow theirs.
    """
    wet = np.where(np.isnan(values), np.nan, values > 0)
    chances, estimates = from_others(wet, xy), estimates.copy()
    for column, own, chance in zip(estimates.T, wet.T, chances.T, strict=True):
        gaps, both = np.flatnonzero(np.isnan(own) & (column > 0)), ~np.isnan(own + chance)
        # The same number of dry and of wet steps on each side steadies a short record's odds.
        odds = [(each[both].sum() + 5) / ((1 - each[both]).sum() + 5) for each in (own, chance)]
        chance = np.nan_to_num(chance[np.isnan(own) & ~np.isnan(column)], nan=1.0)
        count = np.sum(odds[0] * chance / (odds[0] * chance + odds[1] * (1 - chance)))
        if len(gaps) > (kept := max(round(float(count)), 1)):
            depths = column[gaps]
            stay = depths >= np.sort(depths)[-kept]
            column[gaps] = stay * depths * depths.sum() / depths[stay].sum()
    return estimates
