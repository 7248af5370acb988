"""The areal reduction factor: the mean annual maximum of an area's rain, over that at its points.

Two gauges at a distance h are the smallest sample of an area. Over the years that they share,

    r(h) = sum of the annual maxima of their mean rain / sum of the means of their annual maxima

cannot exceed one. A variogram model without a nugget is fitted to gamma(h) = 2 (1 - r(h)), and

    factor = 1 - mean of gamma between all pairs of points in the area

For an area that consists of the two gauges, this gives r back. It uses no interpolated map, since a
map has lost the peaks that the factor is about. The method is the project's own.
"""

import numpy as np
from scipy.spatial.distance import pdist

from ..arrays import Bools, Floats, Ints, chunks
from ..covariance import Covariance
from ..variogram.least_squares import fit_model

# Pairs are taken at even steps of the logarithm of their rank by distance, so that a large network
# keeps its closest pairs.
MOST_PAIRS = 3000
# The exponents of the stable model that are tried. A smaller one would take the gauges' own errors
# for local rain, and reduce the rain of small catchments too much.
KAPPAS = (0.75, 1.0, 1.25, 1.5, 1.75, 2.0)
LEAST_FACTOR = 0.1  # A fitted gamma can pass one far beyond the gauges.
CHUNK_VALUES = 200_000


def pairs_by_distance(xy: Floats) -> tuple[Ints, Ints, Floats]:
    """The first gauge, second gauge and distance of each pair in use, the closest first."""
    apart = pdist(xy)
    order = np.argsort(apart, kind="stable")[np.count_nonzero(apart == 0) :]
    if len(order) > MOST_PAIRS:
        order = order[np.unique(np.geomspace(1, len(order), MOST_PAIRS).astype(int)) - 1]
    first, second = np.triu_indices(len(xy), 1)
    return first[order], second[order], apart[order]


def pair_maxima(sums: Floats, first: Ints, second: Ints) -> Floats:
    """One year's maximum of each pair's mean, and the mean of its two maxima, stacked.

    ``sums`` is windows by gauges. A window that is NaN at either gauge counts for neither.
    """
    # A pair's mean peaks when at least one of its gauges has half of its own maximum.
    sums = sums[((sums >= np.fmax.reduce(sums, initial=0) / 2) & (sums > 0)).any(axis=1)]
    found = np.zeros((2, len(first)))
    for part in chunks(len(first), CHUNK_VALUES // (len(sums) + 1)):
        both = np.array([sums[:, first[part]], sums[:, second[part]]])
        both[:, np.isnan(both).any(axis=0)] = 0
        found[0, part] = both.mean(axis=0).max(axis=0, initial=0)
        found[1, part] = both.max(axis=1, initial=0).mean(axis=0)
    return found


def out_of_step(rain: Floats, first: Ints, second: Ints) -> Bools:
    """Which pairs agree better if one gauge's readings (steps by gauges) move by a step."""
    roots = np.sqrt(np.nan_to_num(rain))
    level, lagged = roots.T @ roots, roots[1:].T @ roots[:-1]
    return (np.maximum(lagged, lagged.T) > level)[first, second]


def fit_reduction(lags: Floats, ratios: Floats, years: Floats) -> Covariance:
    """The model 1 - gamma(h). Close pairs weigh more, as catchments are smaller than networks."""
    gamma, weights = 2 * (1 - ratios), years / lags
    fits = (fit_model("stable", lags, gamma, weights, nugget=False, kappa=each) for each in KAPPAS)
    return Covariance((min(fits, key=lambda fit: fit.objective).structure,), 0.0, 1.0)


def reduction_factor(model: Covariance, xy: Floats, shares: Floats) -> float:
    """The factor of an area, from points in it and their shares of it."""
    return float(np.clip(model.block_variance(xy, shares), LEAST_FACTOR, 1.0))
