"""Kriging that learns its climatology's weight, each gauge's noise and its own error variance.

One set of ordinary kriging weights is applied to four quantities: the readings, the readings
divided by their gauges' relative means, their square roots, and a 1 or 0 for wet or dry. At a place
whose relative mean is c, the first two give the estimate

    mean = max((1 - w) * kriged rain + w * b * c * kriged ratio, 0)

``Blend`` fits the weight w and the bias factor b, and ``Calibration`` fits the error variance. Both
learn from leave-one-out estimates of the record. The method is the project's own.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from ..arrays import Bools, Floats, Map, golden_sequence
from ..covariance import Covariance
from ..distributions import RootLogistic
from ..record_kriging import RecordSystem, step_batches

# Up to this many wet readings, w keeps its default: too few errors could favour either estimate.
LEAST_READINGS = 30
# Up to this many wet steps, a gauge gets no noise of its own, since one storm could explain its
# errors.
LEAST_STEPS = 20
PATTERN_STEPS = 2  # Up to this many wet steps, relative means show storms and not a climatology.
WEIGHT_PRIOR_SD = 0.3  # The prior on w is broad, since w can only lie between 0 and 1.
# No gauge counts for more in w than the gauge at this quantile. Otherwise a few gauges, such as
# those with a wrong height, could decide it.
INFLUENCE_QUANTILE = 0.9
# This share of a step's squared error is expected to follow its rain. The rest is spread evenly,
# so that an error at a gauge that was estimated dry is not infinitely surprising.
ERROR_FOLLOWS_RAIN = 0.75

# A trace, as a share of a quantity's typical size. It keeps logarithms finite where it is dry.
TRACE = 0.03
MOST_CASES = 30_000  # The variance is fitted to at most about this many readings, to save time.
# Dry cases are many and alike, so that sample favours wet ones. A case is drawn in proportion to
# this number plus its estimate over the mean wet reading, which is counted up to one.
DRY_SAMPLING = 0.1
# The probability of rain where the estimate is dry starts from one wet reading in this many. It is
# then never zero, and a few hundred cases outweigh the prior.
PRIOR_DRY_CASES = 50
# The record's typical sill counts as this many gauges in a step's sill, which matters only where
# few gauges reported.
PRIOR_SILL_GAUGES = 2
# The weight of the step's sill in the contrast. It keeps some variance where the nearest gauges
# happen to agree; a larger one would blur the difference between even and uneven places.
SILL_WEIGHT = 0.3
# Normal priors on b0 to b4 of ``Calibration``, which set the variance of a short record. The limits
# keep the variance from falling as any predictor rises.
PRIOR_MEAN, PRIOR_SD = np.array([-0.15, 0.35, 0.55, 0.3, 1.1]), np.array([0.4, 0.2, 0.15, 0.1, 0.5])
LIMITS = (-5, 5), (0.1, 1), (0, 1), (0, 0.5), (0, 3)
DIFFERENCE_STEP = 1e-3  # The fit's gradient is a finite difference with this step in ln(deviation).


class Kriged(NamedTuple):
    """The four kriged quantities and what is known of their error, as steps by places.

    ``squares`` and ``freedom`` may have a single column that serves all places.
    """

    rain: Floats
    ratio: Floats  # reading / relative mean
    sqrt_rain: Floats
    wet: Floats  # 1 for a wet reading, 0 for a dry one
    variance: Floats  # the kriging variance for a sill of one
    squares: Floats  # z' P z for the step's square-root rain z, which measures the step's sill
    freedom: Floats  # the degrees of freedom of ``squares``

    def pick(self, cases: Bools) -> "Kriged":
        """Select the same cases from every array."""
        return Kriged(*(each[cases] for each in self))


class RainSystem:
    """The kriging system of the four quantities. ``relative_means`` is steps by gauges."""

    def __init__(
        self, covariance: Covariance, xy: Floats, values: Floats, relative_means: Floats
    ) -> None:
        self.system = RecordSystem(
            covariance, xy, np.ones((len(xy), 1)), values, np.ones(len(values))
        )
        rain = self.system.values
        self.layers = np.array([rain, rain / relative_means, np.sqrt(rain), rain > 0])
        self.dual, self.trend = self.system.coefficients(self.layers)
        self.squares = np.vecdot(self.dual[2], self.layers[2])[:, None]
        self.freedom = self.system.present.sum(axis=1, keepdims=True) - 1.0

    def means(self, cross: Floats, layers: slice = slice(2)) -> Floats:
        """Krige two of the quantities, by default rain and ratio, as 2 by steps by targets.

        ``cross`` holds the covariances of gauges by targets.
        """
        wet, found = self.system.varies, np.zeros((2, len(self.squares), cross.shape[1]))
        found[:, wet] = self.dual[layers, wet] @ cross + self.trend[layers, wet]
        return found

    def variances(self, cross: Floats, prior: float | Floats) -> Floats:
        """The kriging variance, as steps by targets, where a target's own variance is ``prior``."""
        out = np.empty((len(self.squares), cross.shape[1]))
        return self.system.variances(cross, np.ones((cross.shape[1], 1)), prior, out)

    def at(self, cross: Floats) -> Kriged:
        """Krige all four quantities at point targets."""
        (rain, ratio), (sqrt_rain, wet) = self.means(cross), self.means(cross, slice(2, 4))
        variance = self.variances(cross, self.system.covariance.point_variance)
        return Kriged(rain, ratio, sqrt_rain, wet, variance, self.squares, self.freedom)

    def left_out(self) -> Kriged:
        """Krige each gauge's site from the other gauges, as steps by gauges.

        With dual coefficients a = P z, the estimate is z[i] - a[i] / P[i, i] and its variance is
        1 / P[i, i] (Dubrule 1983). The gauge's own noise is taken off that variance, and its share
        a[i]^2 / P[i, i] is taken off ``squares``, as if the site had no gauge.
        """
        variance = self.system.leave_one_out()[1]
        rain, ratio, sqrt_rain, wet = self.layers - self.dual * variance
        squares = self.squares - self.dual[2] ** 2 * variance
        variance = variance - self.system.covariance.noise
        freedom = np.where(np.isnan(rain), np.nan, self.freedom - 1)
        return Kriged(rain, ratio, sqrt_rain, wet, variance, squares, freedom)


def left_out(
    covariance: Covariance, xy: Floats, values: Floats, relative_means: Floats, each: Map
) -> Kriged:
    """``RainSystem.left_out`` for a record of any length."""

    def solve(steps: slice) -> Floats:
        return np.array(RainSystem(covariance, xy, values[steps], relative_means[steps]).left_out())

    return Kriged(*np.concatenate(list(each(solve, step_batches(~np.isnan(values)))), axis=1))


def gauge_noise(ratios: Floats, others: Kriged) -> Floats:
    """The extra nugget of each gauge whose errors are larger than the others' in the same rain.

    ``ratios`` is reading / relative mean, as steps by gauges, and ``others`` holds its
    leave-one-out estimates. With v their kriging variance,

        noise = max(found / expected - 1, 0) * trust * mean(v)

    Here found is the gauge's sum of error^2 / v. Each step's total of those is shared among the
    gauges, mostly by their estimated rain, and expected is the sum of the gauge's shares. The trust
    grows with the gauge's number of wet steps.
    """
    squares, estimates = (others.ratio - ratios) ** 2 / others.variance, np.maximum(others.ratio, 0)
    known = ~np.isnan(squares)
    squares, ratios, estimates, variance = np.where(
        known, [squares, ratios, estimates, others.variance], 0
    )
    by_rain = _share(estimates, estimates.sum(axis=1, keepdims=True))
    even = _share(known.astype(float), known.sum(axis=1, keepdims=True))
    shares = ERROR_FOLLOWS_RAIN * by_rain + (1 - ERROR_FOLLOWS_RAIN) * even
    excess = _share(squares.sum(axis=0), squares.sum(axis=1) @ shares) - 1
    trust = _trust((ratios + estimates > TRACE * ratios.mean()).sum(axis=0), LEAST_STEPS)
    return np.maximum(excess, 0) * trust * _share(variance.sum(axis=0), known.sum(axis=0))


@dataclass(frozen=True)
class Blend:
    """The two weights in the mean: ``plain`` is 1 - w, and ``climate`` is w b."""

    plain: float
    climate: float

    @classmethod
    def fit(cls, observed: Floats, others: Kriged, climate: Floats, given: bool) -> "Blend":
        """Fit w and b to leave-one-out estimates. All arrays are steps by gauges.

        A climatology that is kriged in logarithms runs low, so b scales the total of c * ratio to
        the observed total. w is the regression slope of (observed - rain) on (b c ratio - rain),
        shrunk towards a prior mean:

            w = prior + (slope - prior) s^2 / (s^2 + variance of the slope)

        where s is ``WEIGHT_PRIOR_SD``. The prior is 1 for a climatology that the user has
        ``given``, and otherwise grows from 0 to 1/2 with the number of wet steps. With few wet
        readings, b falls back to 1, and w to 1 if ``given`` and to 0 if not.
        """
        scaled = climate * others.ratio
        known = ~np.isnan(observed + scaled)
        observed, plain, scaled = np.where(known, [observed, others.rain, scaled], 0)
        trust = float(_trust((observed > 0).sum(), LEAST_READINGS))
        if given:
            prior = default = 1.0
        else:
            prior, default = float(_trust(observed.any(axis=1).sum(), PATTERN_STEPS)) / 2, 0.0
        bias = 1 + trust * (observed.sum() / (np.maximum(scaled, 0).sum() or 1.0) - 1)
        change = bias * scaled - plain
        products, squares = (change * (observed - plain)).sum(axis=0), (change**2).sum(axis=0)
        most = np.quantile(squares[squares > 0], INFLUENCE_QUANTILE) if squares.any() else 1.0
        products, squares = products * most / np.maximum(squares, most), np.minimum(squares, most)
        slope = products.sum() / (squares.sum() or 1.0)
        # A gauge's steps are not independent, so the variance comes from the spread among gauges.
        variance = ((products - slope * squares) ** 2).sum() / (squares.sum() ** 2 or 1.0)
        posterior = prior + (slope - prior) * WEIGHT_PRIOR_SD**2 / (WEIGHT_PRIOR_SD**2 + variance)
        weight = float(np.clip(trust * posterior + (1 - trust) * default, 0, 1))
        return cls(1 - weight, weight * bias)

    def __call__(self, rain: Floats, ratio: Floats, climate: Floats) -> Floats:
        return np.maximum(self.plain * rain + self.climate * climate * ratio, 0)


@dataclass(frozen=True)
class Calibration:
    """The error variance of an estimate, as a regression on four predictors.

        variance = 4 * rain * contrast * exp(2 (b0 + b1 x1 + b2 x2 + b3 x3 + b4 x4))

        x1 = ln(kriging variance here / kriging_variance + 1e-6)  distance from the gauges
        x2 = ln(mean here / rain + TRACE)                         depth
        x3 = ln(contrast here / contrast + TRACE)                 disagreement of the near gauges
        x4 = 1 - kriged wetness, held between 0 and 1             dry share of the near gauges

    The names without "here" are the fields below, which are typical values of the record. Where all
    gauges are dry, the standard deviation is also multiplied by ``dry_scale``.
    """

    rain: float  # the mean wet reading
    kriging_variance: float  # the mean of the leave-one-out variances
    sill_per_mm: float  # the typical sill of square-root rain, for each mm of rain
    contrast: float  # the mean contrast, weighted by the estimated rain
    least_wet: float  # the probability of rain where the estimate is dry
    coefficients: Floats  # b0 to b4
    dry_scale: float = 0.5  # ``fit`` rescales this starting value

    @classmethod
    def fit(cls, observed: Floats, others: Kriged, mean: Floats) -> "Calibration":
        """Find the posterior mode of b0 to b4, if the readings follow ``RootLogistic``.

        ``mean`` holds the leave-one-out estimates of ``observed``, as steps by gauges.
        """
        known = ~np.isnan(observed + mean)
        if not known.any():
            return cls(np.nan, np.nan, np.nan, np.nan, 1 / PRIOR_DRY_CASES, PRIOR_MEAN)
        observed, mean, others = observed[known], mean[known], others.pick(known)
        rain = float(observed[observed > 0].mean()) if observed.any() else 1.0
        wet_after_all = observed[mean < TRACE**2 * rain] > 0
        least_wet = (wet_after_all.sum() + 1) / (len(wet_after_all) + PRIOR_DRY_CASES)
        sill = others.squares.sum() / (others.freedom @ observed or 1.0)
        start = cls(rain, float(others.variance.mean()), sill, 1.0, least_wet, PRIOR_MEAN)
        contrast = float(start._contrast(others) @ mean / (mean.sum() or 1.0))
        start = replace(start, contrast=contrast if contrast > 1e-9 * rain else TRACE * rain)
        all_dry = _all_dry(others)
        missed, when_dry = observed[all_dry].sum(), others.pick(all_dry)
        rates = DRY_SAMPLING + np.minimum(mean / rain, 1)
        some = golden_sequence(len(mean)) * rates.sum() < MOST_CASES * rates
        observed, mean, others = observed[some], mean[some], others.pick(some)
        predictors = np.array([np.ones(len(mean)), *start.predictors(others, mean)])

        def cost(point: Floats) -> tuple[float, Floats]:
            variance = start._variance((PRIOR_MEAN + PRIOR_SD * point) @ predictors)
            here, wider = (
                RootLogistic(mean, variance * factor, least_wet).log_likelihood(observed)
                for factor in (1, np.exp(2 * DIFFERENCE_STEP))
            )
            slope = PRIOR_SD * (predictors @ (wider - here)) / DIFFERENCE_STEP
            return (point @ point / 2 - here.sum()) / len(mean), (point - slope) / len(mean)

        limits = ((np.transpose(LIMITS) - PRIOR_MEAN) / PRIOR_SD).T
        best = minimize(cost, np.zeros_like(PRIOR_MEAN), jac=True, bounds=limits, tol=1e-6).x
        coefficients = PRIOR_MEAN + PRIOR_SD * best
        # A variance fitted to n readings is itself uncertain, so it is widened by 1 + 3 / n.
        coefficients[0] += np.log1p(3 / len(mean)) / 2
        fitted = replace(start, coefficients=coefficients)
        # Where all gauges are dry, the distribution's mean is in proportion to its deviation. Scale
        # that to give as much rain as fell at left-out gauges when all the others were dry.
        zeros = np.zeros(all_dry.sum())
        stated = RootLogistic(zeros, fitted(when_dry, zeros), least_wet).raised_mean.sum()
        trace = TRACE * rain
        return replace(fitted, dry_scale=fitted.dry_scale * (missed + trace) / (stated + trace))

    def __call__(self, kriged: Kriged, mean: Floats) -> Floats:
        total = self.coefficients[0]
        for coefficient, predictor in zip(
            self.coefficients[1:], self.predictors(kriged, mean), strict=True
        ):
            total += coefficient * predictor
        return self._variance(total + np.where(_all_dry(kriged), np.log(self.dry_scale), 0.0))

    def predictors(self, kriged: Kriged, mean: Floats) -> list[Floats]:
        """x1 to x4."""
        return [
            np.log(kriged.variance / self.kriging_variance + 1e-6),
            np.log(mean / self.rain + TRACE),
            np.log(self._contrast(kriged) / self.contrast + TRACE),
            np.clip(1 - kriged.wet, 0, 1),
        ]

    def _contrast(self, kriged: Kriged) -> Floats:
        """The local variance of square-root rain, from the near gauges and from the step's sill.

            contrast = max(rain - sqrt_rain^2, 0) + SILL_WEIGHT * sill * kriging variance

        The first term is the variance of the gauges' square-root rain under the kriging weights.
        """
        rain = np.maximum(kriged.rain, 0)
        prior = PRIOR_SILL_GAUGES * self.sill_per_mm * rain
        sill = (kriged.squares + prior) / (kriged.freedom + PRIOR_SILL_GAUGES)
        return np.maximum(rain - kriged.sqrt_rain**2, 0) + SILL_WEIGHT * sill * kriged.variance

    def _variance(self, log_deviation: Floats) -> Floats:
        # A small change in sqrt(rain) changes rain by 2 sqrt(rain) times as much: hence 4 rain.
        return 4 * self.rain * self.contrast * np.exp(2 * log_deviation)


def _all_dry(kriged: Kriged) -> Bools:
    """Whether all the gauges are dry, to within rounding."""
    return (np.abs(kriged.wet) < 1e-9) & (kriged.squares < 1e-7)


def _trust(count: Floats, least: int) -> Floats:
    """The weight max(1 - least / count, 0), which is zero up to ``least`` and then tends to one."""
    return 1 - least / np.maximum(count, least)


def _share(part: Floats, whole: Floats) -> Floats:
    """part / whole, or zero where the whole is not positive."""
    return part / np.where(whole > 0, whole, np.inf)
