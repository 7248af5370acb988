"""A region's L-moment ratios, and two tests of whether its gauges are one population.

All functions take annual maxima as gauges by years, with NaN for a missing year. Gauge i has n[i]
years, an L-CV t = l2 / l1, an L-skewness t3 = l3 / l2 and an L-kurtosis t4 = l4 / l2. A regional
ratio is the mean over the gauges, weighted by n. This follows Hosking and Wallis (1997).
"""

import numpy as np
from scipy.special import fdtri

from ..arrays import Floats
from .l_moments import l_moments

LEAST_VALUES = 4  # for an L-kurtosis
LEAST_L_CV = 1e-9  # Below this, the maxima are all equal but for rounding.
LEAST_FOR_DISCORDANCY = 5  # With four gauges, each has a discordancy of exactly one.
MOST_CRITICAL_DISCORDANCY = 3.0


def gauge_ratios(maxima: Floats) -> Floats:
    """The mean, t, t3 and t4, stacked. They are NaN if a gauge's maxima are few, or all equal."""
    with np.errstate(divide="ignore", invalid="ignore"):
        l1, l2, l3, l4 = l_moments(maxima)
        usable = (years_of(maxima) >= LEAST_VALUES) & (l2 > LEAST_L_CV * l1)
        return np.where(usable, [l1, l2 / l1, l3 / l2, l4 / l2], np.nan)


def years_of(maxima: Floats) -> Floats:
    return (~np.isnan(maxima)).sum(axis=-1)


def regional_mean(by_gauge: Floats, maxima: Floats) -> Floats:
    """The mean along the last axis, weighted by the gauges' years. NaN is left out."""
    weights = years_of(maxima) * ~np.isnan(by_gauge)
    with np.errstate(invalid="ignore"):
        return np.nansum(by_gauge * weights, axis=-1) / weights.sum(axis=-1)


def discordancy(maxima: Floats) -> Floats:
    """How far each gauge's ratios u = (t, t3, t4) lie from the N gauges' plain mean m.

    D[i] = N / 3 (u[i] - m)' inv(A) (u[i] - m), where A is the sum of (u - m) (u - m)'.
    """
    if len(maxima) < LEAST_FOR_DISCORDANCY:
        return np.full(len(maxima), np.nan)
    ratios = gauge_ratios(maxima)[1:].T
    offsets = (ratios - ratios.mean(axis=0)).round(12)  # Copies of one gauge differ by rounding.
    return len(maxima) / 3 * np.vecdot(offsets, np.linalg.pinv(offsets, 1e-9).T)


def critical_discordancy(gauges: int) -> float:
    """The discordancy that one of this many gauges exceeds by chance in a tenth of all regions."""
    if gauges < LEAST_FOR_DISCORDANCY:
        return np.inf
    ratio = fdtri(3, gauges - 4, 1 - 0.1 / gauges)
    return min((gauges - 1) * ratio / (gauges - 4 + 3 * ratio), MOST_CRITICAL_DISCORDANCY)


def heterogeneity(maxima: Floats, homogeneous: Floats) -> float:
    """H = (V - mean of V*) / standard deviation of V*, where V is the spread of the gauges' t.

    V* is that spread in each of a stack of simulated ``homogeneous`` regions.
    """
    simulated = _spread_of_l_cv(homogeneous)
    if len(maxima) < 2 or not np.nanstd(simulated) > LEAST_L_CV:  # as for copies of one gauge
        return np.nan
    return float((_spread_of_l_cv(maxima) - np.nanmean(simulated)) / np.nanstd(simulated))


def _spread_of_l_cv(maxima: Floats) -> Floats:
    l_cv = gauge_ratios(maxima)[1]
    return np.sqrt(regional_mean((l_cv - regional_mean(l_cv, maxima)[..., None]) ** 2, maxima))
