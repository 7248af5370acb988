"""The probability distribution of the rain at a place, from its estimate and error variance.

Points, catchment means and sums over time all have a mean and a variance, so each family serves
them all. Below, m is the mean, s the standard deviation, and Phi and phi are the standard normal
distribution function and density. Arrays may have any shapes that broadcast together.
"""

import functools
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import expit, log_expit, logit, ndtr, ndtri, roots_sh_legendre

from .arrays import Floats

LOGISTIC_TAIL = 16  # A logistic variable exceeds this once in ten million draws.
CRPS_NODES = 10  # Gauss-Legendre nodes, which give the CRPS to about four digits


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
    """A root of the rain is logistic, and the part of it below zero counts as dry.

    With L a standard logistic variable, and expit(x) = 1 / (1 + exp(-x)):

        rain = unit * max(centre + L, 0)^power
        P(rain > depth) = expit(centre - (depth / unit)^(1 / power))

    So ``centre`` is the log odds of any rain. It follows from s / m alone, and ``unit`` then
    follows from m. A lower ``power`` gives a shorter upper tail. Where the probability of rain
    would be below ``least_wet``, as it is for an estimate of zero, m is raised to ``raised_mean``,
    which gives that probability.
    """

    def __init__(
        self, mean: Floats, variance: Floats, least_wet: float, power: float = 2.0
    ) -> None:
        super().__init__(mean, variance)
        self.power, table = power, _table(power)
        most = np.interp(-np.arcsinh(logit(least_wet)), -table.centres, table.ratios)
        self.raised_mean = mean = np.maximum(mean, self.deviation * np.exp(-most))
        self._ratio = np.log(self.deviation / mean)
        self.centre = np.sinh(self._looked_up(table.centres))
        self.unit = mean * np.exp(-self._looked_up(table.log_means))

    def log_likelihood(self, observed: Floats) -> Floats:
        """The log probability of a dry reading, or the log density of a wet one's root."""
        u = self._root(observed) - self.centre
        wet = log_expit(-u) - np.log(self.unit) / self.power
        return log_expit(u) + np.where(observed > 0, wet, 0.0)

    def slope(self) -> Floats:
        """The covariance of the rain with its own standard normal score, in mm."""
        share = self._looked_up(_table(self.power).slopes)
        return np.where(self.certain, 0.0, self.deviation) * share

    def _at_score(self, score: Floats | float) -> Floats:
        return self.unit * np.maximum(self.centre + _logistic_score(score), 0) ** self.power

    def _above(self, depth: float) -> Floats:
        return expit(self.centre - self._root(depth))

    def _crps(self, observed: Floats) -> Floats:
        """CRPS(y) = CRPS(median) + |y - median| - 2 |integral of min(F, 1 - F) from there to y|."""
        start = np.maximum(self.centre, 0)
        width = np.clip(self._root(observed) - start, -LOGISTIC_TAIL, LOGISTIC_TAIL)
        tail = 0.0
        for node, weight in zip(*roots_sh_legendre(CRPS_NODES), strict=True):
            root = start + width * node**2  # The nodes crowd at the start, where the tail is large.
            depth_by_root = self.power * root ** (self.power - 1)
            tail += 2 * node * weight * expit(-np.abs(root - self.centre)) * depth_by_root
        at_median = self.deviation * np.exp(self._looked_up(_table(self.power).log_crps))
        miss = np.abs(observed - self.unit * start**self.power)
        return at_median + miss - 2 * self.unit * np.abs(width) * tail

    def _root(self, depth: Floats | float) -> Floats:
        return (depth / self.unit) ** (1 / self.power)

    def _looked_up(self, column: Floats) -> Floats:
        return np.interp(self._ratio, _table(self.power).ratios, column)


class CatchmentMean(RootLogistic):
    """The mean over a catchment, which has some rain as soon as any part of it has.

    The root u = centre + L of ``RootLogistic`` reaches zero not at 0, but at -``fringe``. Below 1,
    it is replaced by the curve that joins it smoothly there:

        ((u + fringe) / (1 + fringe))^(1 + fringe)

    That raises the log odds of any rain by ``fringe``, and adds only slight depths.
    """

    def __init__(self, mean: Floats, variance: Floats, *, fringe: float, **family: float) -> None:
        super().__init__(mean, variance, **family)
        self.fringe = fringe

    def _at_score(self, score: Floats | float) -> Floats:
        root, span = self.centre + _logistic_score(score), 1 + self.fringe
        bent = np.clip((root + self.fringe) / span, 0, 1) ** span
        return self.unit * np.maximum(root, bent) ** self.power

    def _above(self, depth: float) -> Floats:
        root, span = self._root(depth), 1 + self.fringe
        return expit(
            self.centre - np.where(root < 1, span * root ** (1 / span) - self.fringe, root)
        )

    def _crps(self, observed: Floats) -> Floats:
        raise NotImplementedError("A catchment's mean is not read, so it is never scored.")


def _normal_density(z: Floats) -> Floats:
    return np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)


def _logistic_score(score: Floats | float) -> Floats:
    """The standard logistic quantile at probability Phi(score)."""
    tail = np.maximum(ndtr(-np.abs(score)), 1e-300)
    return np.copysign(np.log(1 / tail - 1), score)


class _Table(NamedTuple):
    """What is known of ``RootLogistic`` with a unit of one, for a range of centres."""

    ratios: Floats  # ln(s / m), in rising order
    centres: Floats  # asinh(centre)
    log_means: Floats
    slopes: Floats  # ``slope`` / s
    log_crps: Floats  # ln(CRPS / s) for a reading at the median


@functools.lru_cache(maxsize=128)
def _table(power: float) -> _Table:
    """Integrate numerically, from a probability of rain of practically one down to about 1e-7."""
    centres, score = np.linspace(20, -3.5, 1200), np.linspace(-8, 8, 641)
    weights = _normal_density(score) / _normal_density(score).sum()
    rain = np.maximum(np.sinh(centres)[:, None] + _logistic_score(score), 0) ** power
    mean, from_median = rain @ weights, np.abs(rain - rain[:, [len(score) // 2]])
    crps = from_median @ (2 * weights * ndtr(-np.abs(score)))
    rain -= mean[:, None]
    deviation = np.sqrt(rain**2 @ weights)
    slopes = rain @ (weights * score) / deviation
    return _Table(np.log(deviation / mean), centres, np.log(mean), slopes, np.log(crps / deviation))
