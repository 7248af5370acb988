"""Kriging that learns from the record how far to trust the climate, each gauge, and itself.

One kriging system gives four estimates at a place: of the rain, of the rain over the gauges'
catches, of its square root, and of whether it is wet. Then

    mean = (1 - w) rain + w climate ratio
    ln(deviation) = a linear function of four signs of doubt

where w and that function are fitted to what each reading looked like when it was left out.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from ..arrays import Bools, Floats, Map, golden_sequence
from ..covariance import Covariance
from ..distributions import RootLogistic
from ..record_kriging import RecordSystem, step_batches

LEAST_READINGS = 30  # wet ones, up to which the record teaches nothing about the climate's worth
LEAST_STEPS = 20  # wet ones, up to which a gauge's errors may all be one storm's
GUESS_SD = 0.3  # of the first guess at the weight of the climate
FLOOR = 0.03  # a trace, as a share of the typical size
MOST_CASES = 30_000
# Normal priors on the constant and on the factors of ``Calibration.signs``, and their limits.
PRIOR_MEAN, PRIOR_SD = np.array([-0.15, 0.35, 0.55, 0.3, 1.1]), np.array([0.4, 0.2, 0.15, 0.1, 0.5])
LIMITS = (-5, 5), (0.1, 1), (0, 1), (0, 0.5), (0, 3)


class Kriged(NamedTuple):
    """What the gauges say about some places, in arrays that broadcast together."""

    rain: Floats
    ratio: Floats
    root: Floats
    wet: Floats
    variance: Floats  # for a sill of one
    squares: Floats  # the roots' generalised sum of squares, which measures the step's sill
    freedom: Floats

    def pick(self, cases: Bools) -> "Kriged":
        return Kriged(*(each[cases] for each in self))


class RainSystem:
    """The system of ``values`` and their ``catches``, both steps by gauges."""

    def __init__(self, covariance: Covariance, xy: Floats, values: Floats, catches: Floats) -> None:
        self.system = RecordSystem(
            covariance, xy, np.ones((len(xy), 1)), values, np.ones(len(values))
        )
        rain = self.system.values
        self.layers = np.array([rain, rain / catches, np.sqrt(rain), rain > 0])
        self.dual, self.trend = self.system.coefficients(self.layers)
        self.squares = np.vecdot(self.dual[2], self.layers[2])[:, None]
        self.freedom = self.system.present.sum(axis=1, keepdims=True) - 1.0

    def means(self, cross: Floats, layers: slice = slice(2)) -> Floats:
        """The estimates of rain and ratio, for ``cross`` covariances of gauges by targets."""
        wet, found = self.system.varies, np.zeros((2, len(self.squares), cross.shape[1]))
        found[:, wet] = self.dual[layers, wet] @ cross + self.trend[layers, wet]
        return found

    def variances(self, cross: Floats, prior: float | Floats) -> Floats:
        out = np.empty((len(self.squares), cross.shape[1]))
        return self.system.variances(cross, np.ones((cross.shape[1], 1)), prior, out)

    def at(self, cross: Floats) -> Kriged:
        (rain, ratio), (root, wet) = self.means(cross), self.means(cross, slice(2, 4))
        variance = self.variances(cross, self.system.covariance.point_variance)
        return Kriged(rain, ratio, root, wet, variance, self.squares, self.freedom)

    def left_out(self) -> Kriged:
        """Each gauge's place as the others see it, with nothing of its own: not even its noise."""
        variance = self.system.leave_one_out()[1]
        rain, ratio, root, wet = self.layers - self.dual * variance
        squares = self.squares - self.dual[2] ** 2 * variance
        variance = variance - self.system.covariance.noise
        return Kriged(rain, ratio, root, wet, variance, squares, self.freedom - 1 + 0 * rain)


def left_out(
    covariance: Covariance, xy: Floats, values: Floats, catches: Floats, each: Map
) -> Kriged:
    """``RainSystem.left_out`` for a record of any length."""

    def solve(steps: slice) -> Floats:
        return np.array(RainSystem(covariance, xy, values[steps], catches[steps]).left_out())

    return Kriged(*np.concatenate(list(each(solve, step_batches(~np.isnan(values)))), axis=1))


def gauge_noise(ratios: Floats, others: Kriged) -> Floats:
    """The nugget to add to each gauge, for erring more than the rest in the same rain."""
    squares, estimates = (others.ratio - ratios) ** 2 / others.variance, np.maximum(others.ratio, 0)
    known = ~np.isnan(squares)
    squares, ratios, estimates, variance = np.where(
        known, [squares, ratios, estimates, others.variance], 0
    )
    # A step's squared errors are expected mostly where its rain fell.
    shares = _share(estimates, estimates.sum(axis=1, keepdims=True))
    shares = 0.75 * shares + 0.25 * _share(known * 1.0, known.sum(axis=1, keepdims=True))
    excess = _share(squares.sum(axis=0), squares.sum(axis=1) @ shares) - 1
    trust = _trust((ratios + estimates > FLOOR * ratios.mean()).sum(axis=0), LEAST_STEPS)
    return np.maximum(excess, 0) * trust * _share(variance.sum(axis=0), known.sum(axis=0))


@dataclass(frozen=True)
class Blend:
    """The weights of the plain estimate, and of the one through the climate."""

    plain: float
    climate: float

    @classmethod
    def fit(cls, observed: Floats, others: Kriged, climate: Floats, given: bool) -> "Blend":
        """Least squares, drawn towards a first guess as far as the gauges disagree.

        The guess trusts a climate that is ``given``, and half trusts one from many steps.
        """
        through = climate * others.ratio
        known = ~np.isnan(observed + through)
        observed, plain, through = np.where(known, [observed, others.rain, through], 0)
        trust = float(_trust((observed > 0).sum(), LEAST_READINGS))
        guess = 1.0 if given else float(_trust(observed.any(axis=1).sum(), 2)) / 2
        # A surface through logarithms runs low.
        lift = 1 + trust * (observed.sum() / (np.maximum(through, 0).sum() or 1.0) - 1)
        change = lift * through - plain
        # A gauge's steps are not independent, so the doubt is from the spread among gauges.
        pulls, sizes = (change * (observed - plain)).sum(axis=0), (change**2).sum(axis=0)
        # Nor may a few decide, as they would with a wrong height.
        most = np.quantile(sizes[sizes > 0], 0.9) if sizes.any() else 1.0
        pulls, sizes = pulls * most / np.maximum(sizes, most), np.minimum(sizes, most)
        best = pulls.sum() / (sizes.sum() or 1.0)
        doubt = ((pulls - best * sizes) ** 2).sum() / (sizes.sum() ** 2 or 1.0)
        found = guess + (best - guess) * GUESS_SD**2 / (GUESS_SD**2 + doubt)
        weight = float(np.clip(trust * found + (1 - trust) * given, 0, 1))
        return cls(1 - weight, weight * lift)

    def __call__(self, rain: Floats, ratio: Floats, climate: Floats) -> Floats:
        return np.maximum(self.plain * rain + self.climate * climate * ratio, 0)


@dataclass(frozen=True)
class Calibration:
    """The error variance of a mean. The first four fields are the record's typical sizes."""

    rain: float
    kriging_variance: float
    sill_per_mm: float
    contrast: float
    least_wet: float
    factors: Floats
    calm: float = 0.5  # scales the deviation where all gauges are dry

    @classmethod
    def fit(cls, observed: Floats, others: Kriged, mean: Floats) -> "Calibration":
        """The most probable factors, under ``RootLogistic``."""
        known = ~np.isnan(observed + mean)
        if not known.any():
            return cls(np.nan, np.nan, np.nan, np.nan, 0.02, PRIOR_MEAN)
        observed, mean, others = observed[known], mean[known], others.pick(known)
        rain = float(observed[observed > 0].mean()) if observed.any() else 1.0
        surprises = observed[mean < FLOOR**2 * rain] > 0
        least_wet = (surprises.sum() + 1) / (len(surprises) + 50)
        sill = others.squares.sum() / (others.freedom @ observed or 1.0)
        start = cls(rain, float(others.variance.mean()), sill, 1.0, least_wet, PRIOR_MEAN)
        contrast = float(start._contrast(others) @ mean / (mean.sum() or 1.0))
        start = replace(start, contrast=contrast if contrast > 1e-9 * rain else FLOOR * rain)
        calm = _is_calm(others)
        missed, when_calm = observed[calm].sum(), others.pick(calm)
        # Dry cases are many and alike, so a long record's sample leans to the wet.
        odds = 0.1 + np.minimum(mean / rain, 1)
        some = golden_sequence(len(mean)) * odds.sum() < MOST_CASES * odds
        observed, mean, others = observed[some], mean[some], others.pick(some)
        signs = np.array([np.ones(len(mean)), *start.signs(others, mean)])

        def cost(point: Floats) -> tuple[float, Floats]:
            variance = start._variance((PRIOR_MEAN + PRIOR_SD * point) @ signs)
            here, wider = (
                RootLogistic(mean, variance * factor, least_wet).log_likelihood(observed)
                for factor in (1, np.exp(2e-3))
            )
            slope = PRIOR_SD * (signs @ (wider - here)) / 1e-3
            return (point @ point / 2 - here.sum()) / len(mean), (point - slope) / len(mean)

        limits = ((np.transpose(LIMITS) - PRIOR_MEAN) / PRIOR_SD).T
        best = minimize(cost, 0 * PRIOR_MEAN, jac=True, bounds=limits, tol=1e-6).x
        # As with Student's t, a variance from a few readings must allow for its own error.
        wider = np.log1p(3 / len(mean)) / 2 * np.eye(len(best))[0]
        fitted = replace(start, factors=PRIOR_MEAN + PRIOR_SD * best + wider)
        # Calm steps get as much rain as fell at gauges whose others were all dry.
        none = np.zeros(calm.sum())
        stated = RootLogistic(none, fitted(when_calm, none), least_wet).raised_mean.sum()
        trace = FLOOR * rain
        return replace(fitted, calm=fitted.calm * (missed + trace) / (stated + trace))

    def __call__(self, kriged: Kriged, mean: Floats) -> Floats:
        total = self.factors[0]
        for factor, sign in zip(self.factors[1:], self.signs(kriged, mean), strict=True):
            total += factor * sign
        return self._variance(total + np.log(self.calm) * _is_calm(kriged))

    def signs(self, kriged: Kriged, mean: Floats) -> list[Floats]:
        """Distance from the gauges, depth, contrast among the near gauges, and their dry share."""
        return [
            np.log(kriged.variance / self.kriging_variance + 1e-6),
            np.log(mean / self.rain + FLOOR),
            np.log(self._contrast(kriged) / self.contrast + FLOOR),
            np.clip(1 - kriged.wet, 0, 1),
        ]

    def _contrast(self, kriged: Kriged) -> Floats:
        """The variance of the roots here: among the near gauges, and as the whole step suggests."""
        rain = np.maximum(kriged.rain, 0)
        # The usual sill counts as two gauges, which matters where few reported.
        sill = (kriged.squares + 2 * self.sill_per_mm * rain) / (kriged.freedom + 2)
        return np.maximum(rain - kriged.root**2, 0) + 0.3 * sill * kriged.variance

    def _variance(self, log_deviation: Floats) -> Floats:
        # Rain varies by 2 sqrt(rain) times as much as its root.
        return 4 * self.rain * self.contrast * np.exp(2 * log_deviation)


def _is_calm(kriged: Kriged) -> Bools:
    """Whether all the gauges are dry, to within rounding."""
    return (np.abs(kriged.wet) < 1e-9) & (kriged.squares < 1e-7)


def _trust(count: Floats, least: int) -> Floats:
    """Nothing up to ``least``, and then ever closer to one."""
    return 1 - least / np.maximum(count, least)


def _share(part: Floats, whole: Floats) -> Floats:
    return part / np.where(whole > 0, whole, np.inf)
