"""Sample L-moments, and the generalised extreme value (GEV) distribution that they determine.

For n values in ascending order x[0], ..., x[n - 1], the probability-weighted moments are

    b[r] = mean of x[j] j (j - 1) ... (j - r + 1) / ((n - 1) (n - 2) ... (n - r))

and the L-moments are l1 = b0, l2 = 2 b1 - b0, l3 = 6 b2 - 6 b1 + b0, and
l4 = 20 b3 - 30 b2 + 12 b1 - b0. The GEV's quantile at the non-exceedance probability F is

    location + scale (1 - (-ln F)^k) / k

A negative shape k gives a heavy upper tail. Its L-moments are

    l3 / l2 = 2 (1 - 3^-k) / (1 - 2^-k) - 3
    l2 = scale (1 - 2^-k) Gamma(1 + k) / k
    l1 = location + scale (1 - Gamma(1 + k)) / k

The formulas and the sign of k are those of Hosking and Wallis (1997).
"""

from typing import NamedTuple

import numpy as np
from scipy.special import boxcox, gamma

from ..arrays import Floats

FROM_WEIGHTED_MOMENTS = np.array([[1, 0, 0, 0], [-1, 2, 0, 0], [1, -6, 6, 0], [-1, 12, -30, 20]])
# The mean is infinite at a shape of -1, and the L-skewness is below -0.9 at a shape of 5.
SHAPE_LIMITS = -0.99, 5.0
BISECTIONS = 45  # These find the shape to 1e-12.
LEAST_SHAPE = 1e-8  # The formulas divide by the shape, so one that is nearer to zero is raised.


def l_moments(samples: Floats) -> Floats:
    """l1 to l4, stacked, of the samples along the last axis. NaN is left out.

    A sample needs at least four values.
    """
    ordered = np.nan_to_num(np.sort(samples, axis=-1))
    count = (~np.isnan(samples)).sum(axis=-1, keepdims=True)
    rank, terms, weighted = np.arange(samples.shape[-1]), ordered / count, []
    for order in range(4):
        if order:
            terms = terms * (rank - order + 1) / (count - order)
        weighted.append(terms.sum(axis=-1))
    return np.tensordot(FROM_WEIGHTED_MOMENTS, weighted, 1)


class GEV(NamedTuple):
    """A GEV distribution, or an array of them. The parameters broadcast with any argument."""

    location: Floats
    scale: Floats
    shape: Floats

    @classmethod
    def from_l_moments(cls, mean: Floats, l_scale: Floats, l_skewness: Floats) -> "GEV":
        low, high = (np.full(np.shape(l_skewness), limit) for limit in SHAPE_LIMITS)
        for _ in range(BISECTIONS):  # The L-skewness falls as the shape rises.
            shape = (low + high) / 2
            too_skewed = 2 * boxcox(3, -shape) / boxcox(2, -shape) - 3 > l_skewness
            low, high = np.where(too_skewed, shape, low), np.where(too_skewed, high, shape)
        shape = np.where(np.abs(shape) < LEAST_SHAPE, LEAST_SHAPE, shape)
        scale = l_scale / (boxcox(2, -shape) * gamma(1 + shape))
        return cls(mean - scale * (1 - gamma(1 + shape)) / shape, scale, shape)

    def at_variate(self, variate: Floats) -> Floats:
        """The quantile at a ``gumbel_variate``."""
        return self.location - self.scale * np.expm1(-self.shape * variate) / self.shape

    def exceedance(self, value: Floats) -> Floats:
        """The probability of more than ``value``."""
        base = np.maximum(1 - self.shape * (value - self.location) / self.scale, 0)
        with np.errstate(divide="ignore", over="ignore"):  # at and beyond the distribution's bound
            return -np.expm1(-(base ** (1 / self.shape)))


def gumbel_variate(return_period: Floats | float) -> Floats:
    """-ln(-ln(1 - 1 / T)), the scale on which a GEV of shape zero is a straight line."""
    return -np.log(-np.log1p(-1 / np.asarray(return_period, float)))
