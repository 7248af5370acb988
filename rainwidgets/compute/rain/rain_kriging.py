"""Kriging that learns its climatology's weight, each gauge's noise and its own error variance.

One set of ordinary kriging weights is applied to four quantities: the readings, the readings
divided by their gauges' relative means, their square roots, and a 1 or 0 for wet or dry. At a place
whose relative mean is c, the first two give the estimate

    mean = max((1 - w) * kriged rain + w * b * c * kriged ratio, 0)

``Blend`` fits the weight w and the bias factor b, and calibration.py fits the error variance. Both
learn from leave-one-out estimates of the record. The method is the project's own.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Bools, Floats, Ints, Map
from ..covariance import Covariance
from ..record_kriging import RecordSystem, step_batches
from ..tiling import Tiling

# Up to this many wet readings, w keeps its default: too few errors could favour either estimate.
LEAST_READINGS = 30
# Up to this many wet steps, a gauge gets no noise of its own, since one storm could explain its
# errors.
LEAST_STEPS = 20
PATTERN_STEPS = 2  # Up to this many wet steps, relative means show storms and not a climatology.
WEIGHT_PRIOR_SD = 0.3  # The prior on w is broad, since w can only lie between 0 and 1.
# No gauge counts for more in a fit than the gauge at this quantile. Otherwise a few gauges, such as
# those with a wrong height, could decide it.
INFLUENCE_QUANTILE = 0.9
# This share of a step's squared error is expected to follow its rain. The rest is spread evenly,
# so that an error at a gauge that was estimated dry is not infinitely surprising.
ERROR_FOLLOWS_RAIN = 0.75

# A trace, as a share of a quantity's typical size. It keeps logarithms finite where it is dry.
TRACE = 0.03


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


def over_record(
    solve: Callable[[Ints, Ints, Floats], Any],
    count: int,
    values: Floats,
    tiling: Tiling | None,
    each: Map,
) -> Floats:
    """Gather ``count`` leave-one-out results, each steps by gauges, for a record of any size.

    ``solve(steps, gauges, their values)`` gives them for one system.
    """
    found = np.empty((count, *values.shape))
    if tiling is not None:
        return tiling.blend_at_gauges(values, solve, found, each)
    steps, gauges = map(np.arange, values.shape)

    def fill(part: slice) -> None:
        found[:, part] = solve(steps[part], gauges, values[part])

    list(each(fill, step_batches(~np.isnan(values))))
    return found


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
        products, squares = influence_weights(squares) * [products, squares]
        slope = products.sum() / (squares.sum() or 1.0)
        # A gauge's steps are not independent, so the variance comes from the spread among gauges.
        variance = ((products - slope * squares) ** 2).sum() / (squares.sum() ** 2 or 1.0)
        posterior = prior + (slope - prior) * WEIGHT_PRIOR_SD**2 / (WEIGHT_PRIOR_SD**2 + variance)
        weight = float(np.clip(trust * posterior + (1 - trust) * default, 0, 1))
        return cls(1 - weight, weight * bias)

    def __call__(self, rain: Floats, ratio: Floats, climate: Floats) -> Floats:
        return np.maximum(self.plain * rain + self.climate * climate * ratio, 0)


def influence_weights(squares: Floats) -> Floats:
    """Weights up to one that hold each gauge's sum of ``squares`` to ``INFLUENCE_QUANTILE``."""
    most = np.quantile(squares[squares > 0], INFLUENCE_QUANTILE) if squares.any() else 1.0
    return most / np.maximum(squares, most)


def _trust(count: Floats, least: int) -> Floats:
    """The weight max(1 - least / count, 0), which is zero up to ``least`` and then tends to one."""
    return 1 - least / np.maximum(count, least)


def _share(part: Floats, whole: Floats) -> Floats:
    """part / whole, or zero where the whole is not positive."""
    return part / np.where(whole > 0, whole, np.inf)
