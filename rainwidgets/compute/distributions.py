"""The distribution of the rain at a place, from its estimate and that estimate's error variance.

Points, catchments and sums all have those two, so one family serves them all.
"""

import functools
from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np
from scipy.special import expit, log_expit, logit, ndtr, ndtri, spence

from .arrays import Floats


class Distribution(ABC):
    """One for each element of ``mean``. Without variance, the mean is certain."""

    def __init__(self, mean: Floats, variance: Floats) -> None:
        self.mean, self.certain = mean, variance == 0
        self.deviation = np.sqrt(np.where(self.certain, 1.0, variance))

    def quantile(self, level: float) -> Floats:
        return self.at_score(ndtri(level))

    def interval(self, level: float) -> tuple[Floats, Floats]:
        """The central one that holds this share."""
        return self.quantile(0.5 - level / 2), self.quantile(0.5 + level / 2)

    def at_score(self, score: Floats | float) -> Floats:
        """The depth that is as unusual as a standard normal ``score``."""
        return np.where(self.certain, self.mean, self._at_score(score))

    def above(self, depth: float) -> Floats:
        """The chance of more rain than ``depth``."""
        return np.where(self.certain, self.mean > depth, self._above(depth))

    def crps(self, observed: Floats) -> Floats:
        """The integral of (F - step at the observation)², in mm."""
        return np.where(self.certain, np.abs(observed - self.mean), self._crps(observed))

    @abstractmethod
    def _at_score(self, score: Floats | float) -> Floats: ...

    @abstractmethod
    def _above(self, depth: float) -> Floats: ...

    @abstractmethod
    def _crps(self, observed: Floats) -> Floats: ...


Family = Callable[[Floats, Floats], Distribution]


class Normal(Distribution):
    """What kriging assumes."""

    def _at_score(self, score: Floats | float) -> Floats:
        return self.mean + self.deviation * score

    def _above(self, depth: float) -> Floats:
        return ndtr((self.mean - depth) / self.deviation)

    def _crps(self, observed: Floats) -> Floats:
        z = (observed - self.mean) / self.deviation
        return self.deviation * (z * (2 * ndtr(z) - 1) + 2 * _normal_density(z) - np.pi**-0.5)


class ClippedNormal(Normal):
    """The same, with all that lies below zero moved to zero."""

    def _at_score(self, score: Floats | float) -> Floats:
        return np.maximum(super()._at_score(score), 0)

    def _crps(self, observed: Floats) -> Floats:
        z = -self.mean / self.deviation
        below = z * ndtr(z) ** 2 + 2 * _normal_density(z) * ndtr(z) - ndtr(2**0.5 * z) / np.pi**0.5
        return super()._crps(observed) - self.deviation * below


class RootLogistic(Distribution):
    """Rain is ``unit * max(centre + L, 0)²``, where L is standard logistic.

    The ratio of deviation to mean settles ``centre``, which is the log odds of rain, and the mean
    then settles ``unit``. Where the chance of rain would be below ``least_wet``, as it is when the
    estimate is zero, the mean is raised to give that chance.
    """

    def __init__(self, mean: Floats, variance: Floats, least_wet: float) -> None:
        super().__init__(mean, variance)
        ratios, centres, log_means, _ = _moments()
        most = np.interp(-np.arcsinh(logit(least_wet)), -centres, ratios)
        self.raised_mean = mean = np.maximum(mean, self.deviation * np.exp(-most))
        self._ratio = np.log(self.deviation / mean)
        self.centre = np.sinh(np.interp(self._ratio, ratios, centres))
        self.unit = mean * np.exp(-np.interp(self._ratio, ratios, log_means))

    def log_likelihood(self, observed: Floats) -> Floats:
        """Of a dry reading, or of the root of a wet one."""
        u = np.sqrt(observed / self.unit) - self.centre
        return log_expit(u) + (observed > 0) * (log_expit(-u) - np.log(self.unit) / 2)

    def slope(self) -> Floats:
        """The covariance of the rain with its own normal score, in mm."""
        ratios, _, _, shares = _moments()
        return self.deviation * np.interp(self._ratio, ratios, shares) * ~self.certain

    def _at_score(self, score: Floats | float) -> Floats:
        return self.unit * np.maximum(self.centre + _logistic_score(score), 0) ** 2

    def _above(self, depth: float) -> Floats:
        return expit(self.centre - np.sqrt(depth / self.unit))

    def _crps(self, observed: Floats) -> Floats:
        root = np.sqrt(observed / self.unit)
        excess = 2 * root * -log_expit(root - self.centre) + _mean_square(self.centre - root)
        spread = -2 * log_expit(-self.centre)  # half the mean difference of two draws
        return observed + self.unit * (2 * excess - _mean_square(self.centre) - spread)


def _normal_density(z: Floats) -> Floats:
    return np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)


def _logistic_score(score: Floats | float) -> Floats:
    tail = np.maximum(ndtr(-np.abs(score)), 1e-300)
    return np.copysign(np.log(1 / tail - 1), score)


def _mean_square(centre: Floats) -> Floats:
    """The mean of max(centre + L, 0)²."""
    tail = -2 * spence(1 + np.exp(-np.abs(centre)))
    return np.where(centre < 0, tail, centre**2 + np.pi**2 / 3 - tail)


@functools.cache
def _moments() -> tuple[Floats, Floats, Floats, Floats]:
    """By rising ln(deviation / mean): asinh(centre), ln(mean), and ``slope`` over deviation."""
    centres, score = np.linspace(20, -3.5, 1200), np.linspace(-9, 9, 901)
    weights = _normal_density(score) / _normal_density(score).sum()
    rain = np.maximum(np.sinh(centres)[:, None] + _logistic_score(score), 0) ** 2
    mean = rain @ weights
    rain -= mean[:, None]
    deviation = np.sqrt(rain**2 @ weights)
    return np.log(deviation / mean), centres, np.log(mean), rain @ (weights * score) / deviation
