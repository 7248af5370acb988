"""The error variance of rain kriging, and the tail of its distribution.

The variance is a regression on four predictors, or five where radar is merged:

    variance = 4 * rain * contrast * exp(2 (b0 + b1 x1 + b2 x2 + b3 x3 + b4 x4 + b5 x5))

    x1 = ln(kriging variance here / kriging_variance + 1e-6)  distance from the gauges
    x2 = ln(mean here / rain + TRACE)                         depth
    x3 = ln(contrast here / contrast + TRACE)                 disagreement of the near gauges
    x4 = 1 - kriged wetness, held between 0 and 1             dry share of the near gauges
    x5 = ln(radar contrast here / radar_contrast + TRACE)     disagreement with the radar

The names without "here" are typical values of the record. The coefficients b are the most probable
ones for the leave-one-out estimates, if the readings follow ``RootLogistic``.

The likelihood hardly sees the few largest readings, which matter most for floods. So they decide
the ``power`` of that distribution. If N(u) values exceed the depth u in K gauge-years, the mean
annual maximum is about

    integral of (1 - exp(-N(u) / K)) du

The power is chosen so that this is the same for the readings and for draws from their leave-one-out
distributions, whose N(u) is a sum of exceedance probabilities. The method is the project's own.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from ..arrays import Bools, Floats, golden_sequence
from ..distributions import RootLogistic
from .rain_kriging import TRACE, Kriged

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
# Normal priors on b0 to b5, which set the variance of a short record. The limits keep the variance
# from falling as any predictor rises.
PRIOR_MEAN = np.array([-0.15, 0.35, 0.55, 0.3, 1.1, 0.1])
PRIOR_SD = np.array([0.4, 0.2, 0.15, 0.1, 0.5, 0.1])
LIMITS = np.array([(-5, 5), (0.1, 1), (0, 1), (0, 0.5), (0, 3), (0, 0.5)])
DIFFERENCE_STEP = 1e-3  # The fit's gradient is a finite difference with this step in ln(deviation).

# The coefficients are fitted for these powers, and interpolated between them. The prior on the
# power is centred on the first, which suits the bulk of the readings.
POWERS, POWER_PRIOR_SD = np.array([2.0, 1.5, 1.0]), 1.3
# The standard error of ln(mean annual maximum) is the first at best, and the second for one year.
LEAST_MAXIMUM_ERROR, MAXIMUM_ERROR = 0.02, 0.25
# Independent draws have higher maxima than the estimates. Members are correlated in time, and so
# lose about this share of that difference.
CORRELATION_LOSS = 0.04
# Fewer wet readings than this say too little of the tail to repay the search for a power.
LEAST_WET_FOR_POWER = 300
# N(u) is summed over about this many cases, at this many depths up to thrice the largest reading.
TAIL_CASES, TAIL_DEPTHS = 4000, 60


class Estimate(NamedTuple):
    """An estimate of rain, and what is known of its error. All are steps by places."""

    mean: Floats
    kriged: Kriged
    radar_contrast: Floats | None = None

    def pick(self, cases: Bools) -> "Estimate":
        """Select the same cases from every array."""
        radar = None if self.radar_contrast is None else self.radar_contrast[cases]
        return Estimate(self.mean[cases], self.kriged.pick(cases), radar)


@dataclass(frozen=True)
class Calibration:
    """The error variance of an ``Estimate``, by the equations at the top.

    Where all gauges and the estimate are dry, the standard deviation is also multiplied by
    ``dry_scale``.
    """

    rain: float  # the mean wet reading
    kriging_variance: float  # the mean of the leave-one-out variances
    sill_per_mm: float  # the typical sill of square-root rain, for each mm of rain
    least_wet: float  # the probability of rain where the estimate is dry
    coefficients: Floats  # b0 to b4, or to b5
    contrast: float = 1.0  # the mean contrast, weighted by the estimated rain
    radar_contrast: float = 1.0  # likewise
    power: float = 2.0
    dry_scale: float = 0.5  # ``fit`` rescales this starting value

    @classmethod
    def fit(
        cls, observed: Floats, others: Estimate, years: float, like: "Calibration | None" = None
    ) -> "Calibration":
        """Fit to the leave-one-out estimates of ``observed``, which is steps by gauges.

        ``years`` is the length of those steps. A model has one family of distributions, so all its
        calibrations but the first take their ``power`` and ``least_wet`` from ``like``.
        """
        known = ~np.isnan(observed + others.mean)
        if not known.any():
            return cls(np.nan, np.nan, np.nan, 1 / PRIOR_DRY_CASES, PRIOR_MEAN[:5])
        gauge_years = max(years * known.sum() / len(known), known.any(axis=0).sum())
        observed, others = observed[known], others.pick(known)
        start = cls._typical(observed, others)
        if like is not None:
            start = replace(start, least_wet=like.least_wet, power=like.power)
        some = _sample(DRY_SAMPLING + np.minimum(others.mean / start.rain, 1), MOST_CASES) > 0
        sample = observed[some], others.pick(some)
        fitted = start._most_probable(*sample)
        if like is None and (observed > 0).sum() >= LEAST_WET_FOR_POWER:
            fitted = fitted._with_fitted_power(sample, observed, others, gauge_years)
        return fitted._with_dry_scale(observed, others)

    def __call__(self, estimate: Estimate) -> Floats:
        total = self.coefficients[0]
        for coefficient, predictor in zip(
            self.coefficients[1:], self._predictors(estimate), strict=True
        ):
            total += coefficient * predictor
        return self._variance(total + np.where(self._is_dry(estimate), np.log(self.dry_scale), 0.0))

    def distribution(self, mean: Floats, variance: Floats) -> RootLogistic:
        return RootLogistic(mean, variance, self.least_wet, self.power)

    @classmethod
    def _typical(cls, observed: Floats, others: Estimate) -> "Calibration":
        """The record's typical values, with the coefficients' prior means."""
        mean, kriged, radar_contrast = others
        rain = float(observed[observed > 0].mean()) if observed.any() else 1.0
        wet_after_all = observed[mean < TRACE**2 * rain] > 0
        least_wet = (wet_after_all.sum() + 1) / (len(wet_after_all) + PRIOR_DRY_CASES)
        sill = kriged.squares.sum() / (kriged.freedom @ observed or 1.0)
        prior = PRIOR_MEAN[:5] if radar_contrast is None else PRIOR_MEAN
        start = cls(rain, float(kriged.variance.mean()), sill, least_wet, prior)

        def typical(contrast: Floats) -> float:
            found = float(contrast @ mean / (mean.sum() or 1.0))
            return found if found > 1e-9 * rain else TRACE * rain

        radar = 1.0 if radar_contrast is None else typical(radar_contrast)
        return replace(start, contrast=typical(start._contrast(kriged)), radar_contrast=radar)

    def _most_probable(self, observed: Floats, others: Estimate) -> "Calibration":
        """Find the posterior mode of the coefficients, starting from the present ones."""
        mean, count = others.mean, len(self.coefficients)
        predictors = np.array([np.ones(len(mean)), *self._predictors(others)])
        centre, scale = PRIOR_MEAN[:count], PRIOR_SD[:count]

        def cost(point: Floats) -> tuple[float, Floats]:
            variance = self._variance((centre + scale * point) @ predictors)
            here, wider = (
                self.distribution(mean, variance * factor).log_likelihood(observed)
                for factor in (1, np.exp(2 * DIFFERENCE_STEP))
            )
            slope = scale * (predictors @ (wider - here)) / DIFFERENCE_STEP
            return (point @ point / 2 - here.sum()) / len(mean), (point - slope) / len(mean)

        start, limits = (self.coefficients - centre) / scale, (LIMITS[:count].T - centre) / scale
        best = minimize(cost, start, jac=True, bounds=limits.T, tol=1e-6).x
        coefficients = centre + scale * best
        # A variance fitted to n readings is itself uncertain, so it is widened by 1 + 3 / n.
        coefficients[0] += np.log1p(3 / len(mean)) / 2
        return replace(self, coefficients=coefficients)

    def _with_fitted_power(
        self, sample: tuple[Floats, Estimate], observed: Floats, others: Estimate, years: float
    ) -> "Calibration":
        """Lower the power until draws have the readings' mean annual maximum, as far as is sure."""
        depths = 3 * observed.max() * np.linspace(0, 1, TAIL_DEPTHS) ** 2
        counts = _sample(self(others) + others.mean**2, TAIL_CASES)
        counts, tail = counts[counts > 0], others.pick(counts > 0)
        read, estimated = (
            _mean_maximum(depths, len(each) - np.searchsorted(each, depths, "right"), years)
            for each in (np.sort(observed), np.sort(others.mean))
        )

        def excess(fit: Calibration) -> float:
            rain = fit.distribution(tail.mean, fit(tail))
            drawn = _mean_maximum(depths, np.array([rain.above(u) @ counts for u in depths]), years)
            return float(np.log((drawn - CORRELATION_LOSS * (drawn - estimated)) / read))

        fits, excesses = [self], [excess(self)]
        while excesses[-1] > 0 and len(fits) < len(POWERS):
            fits.append(replace(fits[-1], power=POWERS[len(fits)])._most_probable(*sample))
            excesses.append(excess(fits[-1]))
        tried, powers = POWERS[: len(fits)], np.arange(100, 201) / 100
        error = np.hypot(LEAST_MAXIMUM_ERROR, MAXIMUM_ERROR / years**0.5)
        misfit = np.hypot(
            np.interp(-powers, -tried, excesses) / error, (powers - POWERS[0]) / POWER_PRIOR_SD
        )
        power = float(powers[misfit.argmin()])
        columns = np.transpose([fit.coefficients for fit in fits])
        coefficients = np.array([np.interp(-power, -tried, column) for column in columns])
        return replace(self, power=power, coefficients=coefficients)

    def _with_dry_scale(self, observed: Floats, others: Estimate) -> "Calibration":
        """Give dry cases as much rain as fell at left-out gauges when all the others were dry.

        There, the distribution's mean is in proportion to its standard deviation.
        """
        is_dry = self._is_dry(others)
        dry, trace = others.pick(is_dry), TRACE * self.rain
        stated = self.distribution(dry.mean, self(dry)).raised_mean.sum()
        factor = (observed[is_dry].sum() + trace) / (stated + trace)
        return replace(self, dry_scale=self.dry_scale * factor)

    def _predictors(self, estimate: Estimate) -> list[Floats]:
        """x1 to x4, or to x5."""
        mean, kriged, radar_contrast = estimate
        predictors = [
            np.log(kriged.variance / self.kriging_variance + 1e-6),
            np.log(mean / self.rain + TRACE),
            np.log(self._contrast(kriged) / self.contrast + TRACE),
            np.clip(1 - kriged.wet, 0, 1),
        ]
        if radar_contrast is not None:
            predictors.append(np.log(radar_contrast / self.radar_contrast + TRACE))
        return predictors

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

    def _is_dry(self, estimate: Estimate) -> Bools:
        """Whether all the gauges are dry, to within rounding, and any radar adds under a trace."""
        mean, kriged, _ = estimate
        return (np.abs(kriged.wet) < 1e-9) & (kriged.squares < 1e-7) & (mean < TRACE**2 * self.rain)


def _sample(rates: Floats, size: int) -> Floats:
    """Draw about ``size`` cases in proportion to ``rates``, without a seed.

    Return how many cases each one stands for, which is zero if it is not drawn.
    """
    shares = np.minimum(size * rates / rates.sum(), 1)
    return np.where(golden_sequence(len(rates)) < shares, 1 / shares, 0.0)


def _mean_maximum(depths: Floats, exceeding: Floats, years: float) -> float:
    """The mean annual maximum, from how many values exceed each depth in ``years`` gauge-years."""
    return float(np.trapezoid(-np.expm1(-exceeding / years), depths))
