"""The probability distribution of the rain at a place, from its estimate and error variance.

Points, catchment means and sums over time all have a mean and a variance, so each family serves
them all. Below, m is the mean, s the standard deviation, and Phi and phi are the standard normal
distribution function and density. Arrays may have any shapes that broadcast together.
"""

import functools
from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np
from scipy.special import expit, log_expit, logit, ndtr, ndtri, spence

from .arrays import Floats


class Distribution(ABC):
    """A distribution for each element of ``mean``. Where the variance is 0, the mean is certain."""

    def __init__(self, mean: Floats, variance: Floats) -> None:
        self.mean, self.certain = mean, variance == 0
        self.deviation = np.sqrt(np.where(self.certain, 1.0, variance))

    def quantile(self, level: float) -> Floats:
        """The depth that is not exceeded with probability ``level``."""
        return self.at_score(ndtri(level))

    def interval(self, level: float) -> tuple[Floats, Floats]:
        """The ends of the central interval that has probability ``level``."""
        return self.quantile(0.5 - level / 2), self.quantile(0.5 + level / 2)

    def at_score(self, score: Floats | float) -> Floats:
        """The quantile at probability Phi(score), which turns a normal score into a depth."""
        return np.where(self.certain, self.mean, self._at_score(score))

    def above(self, depth: float) -> Floats:
        """The exceedance probability: that of more rain than ``depth``."""
        return np.where(self.certain, self.mean > depth, self._above(depth))

    def crps(self, observed: Floats) -> Floats:
        """The continuous ranked probability score, in mm. Lower is better.

            CRPS = integral of (F(x) - H(x))^2 dx

        F is the distribution function, and H steps from 0 to 1 at the observed depth.
        """
        return np.where(self.certain, np.abs(observed - self.mean), self._crps(observed))

    @abstractmethod
    def _at_score(self, score: Floats | float) -> Floats: ...

    @abstractmethod
    def _above(self, depth: float) -> Floats: ...

    @abstractmethod
    def _crps(self, observed: Floats) -> Floats: ...


Family = Callable[[Floats, Floats], Distribution]


class Normal(Distribution):
    """The normal distribution, which is the usual assumption for kriging errors.

    With z = (observed - m) / s, its CRPS is s (z (2 Phi(z) - 1) + 2 phi(z) - 1 / sqrt(pi)).
    """

    def _at_score(self, score: Floats | float) -> Floats:
        return self.mean + self.deviation * score

    def _above(self, depth: float) -> Floats:
        return ndtr((self.mean - depth) / self.deviation)

    def _crps(self, observed: Floats) -> Floats:
        z = (observed - self.mean) / self.deviation
        return self.deviation * (z * (2 * ndtr(z) - 1) + 2 * _normal_density(z) - np.pi**-0.5)


class ClippedNormal(Normal):
    """The distribution of max(X, 0) for a normal X, so that negative rain counts as dry.

    Its CRPS is that of X, less the integral of X's squared distribution function below zero.
    """

    def _at_score(self, score: Floats | float) -> Floats:
        return np.maximum(super()._at_score(score), 0)

    def _crps(self, observed: Floats) -> Floats:
        z = -self.mean / self.deviation
        below = z * ndtr(z) ** 2 + 2 * _normal_density(z) * ndtr(z) - ndtr(2**0.5 * z) / np.pi**0.5
        return super()._crps(observed) - self.deviation * below


class RootLogistic(Distribution):
    """Square-root rain is logistic, and the part of it below zero counts as dry.

    With L a standard logistic variable, and expit(x) = 1 / (1 + exp(-x)):

        rain = unit * max(centre + L, 0)^2
        P(rain > depth) = expit(centre - sqrt(depth / unit))

    So ``centre`` is the log odds of any rain. It follows from s / m alone, and ``unit`` then
    follows from m. Where the probability of rain would be below ``least_wet``, as it is for an
    estimate of zero, m is raised to ``raised_mean``, which gives that probability.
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
        """The log probability of a dry reading, or the log density of a wet one's square root."""
        u = np.sqrt(observed / self.unit) - self.centre
        return log_expit(u) + np.where(observed > 0, log_expit(-u) - np.log(self.unit) / 2, 0.0)

    def slope(self) -> Floats:
        """The covariance of the rain with its own standard normal score, in mm."""
        ratios, _, _, shares = _moments()
        return np.where(self.certain, 0.0, self.deviation) * np.interp(self._ratio, ratios, shares)

    def _at_score(self, score: Floats | float) -> Floats:
        return self.unit * np.maximum(self.centre + _logistic_score(score), 0) ** 2

    def _above(self, depth: float) -> Floats:
        return expit(self.centre - np.sqrt(depth / self.unit))

    def _crps(self, observed: Floats) -> Floats:
        """CRPS = y + 2 E max(X - y, 0) - E X - E|X - X2| / 2, for a reading y and draws X, X2."""
        sqrt_rain = np.sqrt(observed / self.unit)
        excess = 2 * sqrt_rain * -log_expit(sqrt_rain - self.centre) + _mean_square(
            self.centre - sqrt_rain
        )
        spread = -2 * log_expit(-self.centre)  # E|X - X2| / 2, in multiples of the unit
        return observed + self.unit * (2 * excess - _mean_square(self.centre) - spread)


def _normal_density(z: Floats) -> Floats:
    return np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)


def _logistic_score(score: Floats | float) -> Floats:
    """The standard logistic quantile at probability Phi(score)."""
    tail = np.maximum(ndtr(-np.abs(score)), 1e-300)
    return np.copysign(np.log(1 / tail - 1), score)


def _mean_square(centre: Floats) -> Floats:
    """The mean of max(centre + L, 0)^2, which is -2 Li2(-exp(centre)); Li2 is the dilogarithm."""
    tail = -2 * spence(1 + np.exp(-np.abs(centre)))
    return np.where(centre < 0, tail, centre**2 + np.pi**2 / 3 - tail)


@functools.cache
def _moments() -> tuple[Floats, Floats, Floats, Floats]:
    """Tabulate the moments of ``RootLogistic`` with a unit of one, by numerical integration.

    The four arrays are ln(s / m) in rising order, asinh(centre), ln(m) and ``slope`` / s. The
    table runs from a probability of rain of practically one down to about 1e-7.
    """
    centres, score = np.linspace(20, -3.5, 1200), np.linspace(-9, 9, 901)
    weights = _normal_density(score) / _normal_density(score).sum()
    rain = np.maximum(np.sinh(centres)[:, None] + _logistic_score(score), 0) ** 2
    mean = rain @ weights
    rain -= mean[:, None]
    deviation = np.sqrt(rain**2 @ weights)
    return np.log(deviation / mean), centres, np.log(mean), rain @ (weights * score) / deviation
