"""Statistics of every pair of gauges over the steps that both reported."""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats

LEAST_VARIANCE = 1e-12  # A variance below this share of the mean square is only rounding error.


class Pairs(NamedTuple):
    """Sample statistics as gauges by gauges; NaN for a pair with fewer than two shared steps.

    Entry ``[i, j]`` describes gauge i over the steps that it shares with gauge j. ``overlap``
    counts those steps, n. Variances and covariances have the divisor n - 1.
    """

    overlap: Floats
    mean: Floats
    variance: Floats
    covariance: Floats

    @classmethod
    def of(cls, values: Floats) -> "Pairs":
        """Compute the statistics from steps by gauges, with NaN gaps."""
        has, known = (~np.isnan(values)).astype(float), np.nan_to_num(values)
        overlap = has.T @ has
        count = np.where(overlap > 1, overlap, np.nan)
        mean, squares = known.T @ has / count, (known**2).T @ has / count
        variance = np.where(squares - mean**2 > LEAST_VARIANCE * squares, squares - mean**2, 0.0)
        covariance = known.T @ known / count - mean * mean.T
        return cls(overlap, mean, variance * count / (count - 1), covariance * count / (count - 1))

    @property
    def correlation(self) -> Floats:
        """Pearson's correlation; NaN where either gauge does not vary."""
        product = self.variance * self.variance.T
        return np.clip(self.covariance / np.sqrt(np.where(product > 0, product, np.nan)), -1, 1)

    def regression(self) -> tuple[Floats, Floats, Floats]:
        """The intercept, slope and residual variance of the regression of gauge i on gauge j.

        slope = covariance / variance of j          intercept = mean of i - slope * mean of j
        residual variance = (variance of i - slope * covariance) (n - 1) / (n - 2)
        """
        slope = self.covariance / np.where(self.variance.T > 0, self.variance.T, np.nan)
        freedom = np.where(self.overlap > 2, self.overlap - 2, np.nan)
        residual = np.maximum(self.variance - slope * self.covariance, 0)
        return self.mean - slope * self.mean.T, slope, residual * (self.overlap - 1) / freedom
