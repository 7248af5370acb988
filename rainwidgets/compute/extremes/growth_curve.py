"""The regional growth curve: a depth of a given return period, divided by the mean annual maximum.

The curve is the GEV with a mean of one and the region's L-CV and L-skewness. Its uncertainty comes
from resampling whole years, so that gauges which share a storm do not count as independent:

1. Years are drawn with replacement. A maximum of rank r among a gauge's n becomes the probability
   (r - u) / n, where u is uniform between 0 and 1 and is shared by all gauges in the drawn year.
   A resample can therefore hold a rarer storm than any in the record.
2. For each resample, that GEV is found whose quantiles at these probabilities have the regional
   mean, L-CV and L-skewness of the record. It is one curve that could have given the record.
3. These curves are spread out by ``WIDENING``, and weighted by a prior on their shape.

At a place, the mean annual maximum has a further error, whose logarithm is normal with standard
deviation s. The design factor g for T years allows for both errors. It solves

    mean over the curves and over standard normal z of P(X exp(s z) > g) = 1 / T

which is known as the expected-probability estimate. Steps 1 to 3 are the project's own.

Step 1 with the fitted curve also gives the homogeneous regions for the test of heterogeneity. There
each gauge has its own u, since gauges whose years rank alike still differ by chance.
"""

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.special import ndtri

from ..arrays import Floats, golden_sequence, thinned_indices
from .l_moments import GEV, gumbel_variate
from .region import gauge_ratios, heterogeneity, regional_mean, years_of

RESAMPLES = 600
# More gauges than this add little to a region's information, since they share their storms.
MOST_RESAMPLED_GAUGES = 100
MATCHING_ROUNDS = 5  # Each round of step 2 removes over half of the remaining difference.
# A record that lacks a widespread storm makes its gauges seem more independent than they are. On
# synthetic regions, this factor brings the 90 % intervals to about 90 %.
WIDENING = 1.05
# The mean and the standard deviation of the shape's prior in Martins and Stedinger (2000).
SHAPE_MEAN, SHAPE_SD = -0.1, 0.122
MOST_L_CV, MOST_L_SKEWNESS = 0.9, 0.7  # These keep a short record's resampled curves finite.

# Factors are computed for these values of s, and interpolated between them.
DEVIATIONS = np.linspace(0.0, 1.0, 26)
LOG_FACTORS = np.linspace(-6.0, 7.0, 2601)  # At these, the probabilities are tabulated.
NORMAL_DRAWS = 8  # values of z for each resampled curve, in an interval


class GrowthCurve:
    """The ``fitted`` curve of some annual maxima (gauges by years), and ``resampled`` ones.

    The methods give logarithms of factors, by return period and by each place's ``deviations`` s.
    """

    def __init__(self, maxima: Floats, rng: np.random.Generator) -> None:
        _, self.l_cv, self.l_skewness, self.l_kurtosis = regional_mean(gauge_ratios(maxima), maxima)
        self.fitted = GEV.from_l_moments(np.ones(()), self.l_cv, self.l_skewness)
        some = maxima[thinned_indices(len(maxima), MOST_RESAMPLED_GAUGES)]
        variates = _resampled_variates(some, rng, is_u_shared=True)
        matched = _matching(variates, self.l_cv, self.l_skewness)
        variates = _resampled_variates(some, rng, is_u_shared=False)
        self.heterogeneity = heterogeneity(some, self.fitted.at_variate(variates))
        self.resampled = _weighted_by_prior(_widened(matched))
        self._variates = _predictive_variates(self.resampled)

    def plain(self, return_periods: Floats, deviations: Floats) -> Floats:
        """The fitted curve's factors, which allow for no uncertainty."""
        logs = _log(self.fitted.at_variate(gumbel_variate(return_periods)))
        return np.repeat(logs[:, None], len(deviations), axis=1)

    def expected(self, return_periods: Floats, deviations: Floats) -> Floats:
        """The expected-probability factors."""
        wanted = gumbel_variate(return_periods)
        table = [np.interp(wanted, variates, LOG_FACTORS) for variates in self._variates]
        return _at_deviations(np.transpose(table), deviations)

    def quantiles(self, levels: Floats, return_periods: Floats, deviations: Floats) -> Floats:
        """Quantiles of the true factor, with a first axis for the ``levels``."""
        logs = _log(self.resampled.at_variate(gumbel_variate(return_periods))).repeat(
            NORMAL_DRAWS, axis=0
        )
        scores = ndtri(golden_sequence(len(logs) + 1)[1:, None])
        table = [np.quantile(logs + each * scores, levels, axis=0) for each in DEVIATIONS]
        return _at_deviations(np.stack(table, axis=-1), deviations)


def _resampled_variates(maxima: Floats, rng: np.random.Generator, is_u_shared: bool) -> Floats:
    """Step 1, as Gumbel variates by resample, gauge and drawn year."""
    maxima = maxima[:, ~np.isnan(maxima).all(axis=0)]
    ranks = np.where(np.isnan(maxima), np.nan, 1 + maxima.argsort(stable=True).argsort())
    years = maxima.shape[1]
    drawn = ranks[:, rng.integers(years, size=(RESAMPLES, years))].swapaxes(0, 1)
    u = rng.random((RESAMPLES, 1 if is_u_shared else len(maxima), years))
    probabilities = (drawn - u) / years_of(maxima)[:, None]
    return np.sort(-np.log(-np.log(probabilities)))  # Sorting once makes later sorts quick.


def _matching(variates: Floats, l_cv: float, l_skewness: float) -> Floats:
    """Step 2: each curve's log mean, log L-CV and L-skewness, stacked."""
    cv, skewness = np.full((2, len(variates)), [[l_cv], [l_skewness]])
    for _ in range(MATCHING_ROUNDS):
        curves = GEV.from_l_moments(np.ones(()), cv[:, None, None], skewness[:, None, None])
        maxima = np.maximum(curves.at_variate(variates), 0)
        mean, found_cv, found_skewness, _ = regional_mean(gauge_ratios(maxima), maxima)
        cv = np.minimum(cv * l_cv / found_cv, MOST_L_CV)
        skewness = _limited(skewness + l_skewness - found_skewness)
    matched = np.array([-np.log(mean), np.log(cv), skewness])
    return matched[:, ~np.isnan(mean)]  # A resample may hold too few years of any one gauge.


def _widened(matched: Floats) -> GEV:
    centre = np.median(matched, axis=1, keepdims=True)
    log_mean, log_cv, skewness = (centre + WIDENING * (matched - centre))[..., None]
    return GEV.from_l_moments(np.exp(log_mean), np.exp(log_mean + log_cv), _limited(skewness))


def _weighted_by_prior(curves: GEV) -> GEV:
    """Repeat each curve in proportion to the prior density of its shape."""
    squares = ((curves.shape.ravel() - SHAPE_MEAN) / SHAPE_SD) ** 2
    weights = np.cumsum(np.exp((squares.min() - squares) / 2))
    rows = np.searchsorted(weights / weights[-1], (np.arange(RESAMPLES) + 0.5) / RESAMPLES)
    return GEV(*(parameter[rows] for parameter in curves))


def _predictive_variates(curves: GEV) -> Floats:
    """The Gumbel variate of each of the ``LOG_FACTORS``, for each of the ``DEVIATIONS``."""
    exact = curves.exceedance(np.exp(LOG_FACTORS)).mean(axis=0)
    widths = DEVIATIONS[1:] / (LOG_FACTORS[1] - LOG_FACTORS[0])
    blurred = [gaussian_filter1d(exact, width, mode="nearest", truncate=6) for width in widths]
    return gumbel_variate(1 / np.clip([exact, *blurred], 1e-15, 1 - 1e-15))


def _at_deviations(table: Floats, deviations: Floats) -> Floats:
    """Interpolate linearly along the last axis, which is that of ``DEVIATIONS``."""
    position = np.interp(deviations, DEVIATIONS, np.arange(len(DEVIATIONS)))
    below = np.minimum(position.astype(int), len(DEVIATIONS) - 2)
    return table[..., below] + (position - below) * np.diff(table)[..., below]


def _limited(l_skewness: Floats) -> Floats:
    return np.clip(l_skewness, -MOST_L_SKEWNESS, MOST_L_SKEWNESS)


def _log(factors: Floats) -> Floats:
    """A GEV's lower tail reaches below zero, where rain cannot."""
    return np.log(np.maximum(factors, np.exp(LOG_FACTORS[0])))
