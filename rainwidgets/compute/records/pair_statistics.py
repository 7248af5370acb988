"""Statistics of every pair of gauges over the steps that both reported."""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats


class Pairs(NamedTuple):
    """Entry ``[i, j]`` describes gauge i over the steps that it shares with gauge j."""

    overlap: Floats
    mean: Floats
    variance: Floats
    covariance: Floats

    @classmethod
    def of(cls, values: Floats) -> "Pairs":
        """From steps by gauges, with NaN gaps."""
        has, known = ~np.isnan(values) * 1.0, np.nan_to_num(values)
        overlap = has.T @ has
        count = np.where(overlap > 1, overlap, np.nan)
        mean, squares = known.T @ has / count, (known**2).T @ has / count
        variance = np.where(squares - mean**2 > 1e-12 * squares, squares - mean**2, 0 * count)
        covariance = known.T @ known / count - mean * mean.T
        return cls(overlap, mean, variance * count / (count - 1), covariance * count / (count - 1))

    @property
    def correlation(self) -> Floats:
        """NaN where either gauge does not vary."""
        product = self.variance * self.variance.T
        return np.clip(self.covariance / np.sqrt(np.where(product > 0, product, np.nan)), -1, 1)

    def regression(self) -> tuple[Floats, Floats, Floats]:
        """Intercept, slope and residual variance of gauge i on gauge j."""
        slope = self.covariance / np.where(self.variance.T > 0, self.variance.T, np.nan)
        freedom = np.where(self.overlap > 2, self.overlap - 2, np.nan)
        residual = np.maximum(self.variance - slope * self.covariance, 0)
        return self.mean - slope * self.mean.T, slope, residual * (self.overlap - 1) / freedom
