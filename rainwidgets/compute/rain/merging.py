"""Merging gauges with radar, or with any other rain grid such as satellite or reanalysis rain.

The radar is scaled to the gauges' total over the record, and comes in the layers G[k] of
smoothed_radar.py. Let m be the estimate from the gauges alone, K[k] the layer at the gauges kriged
with the rain's weights, and f[k] the step's total at the gauges over the layer's. Then

    near = m + sum over k of (  p[k] (G[k] - K[k]) r[k]       the pattern that the gauges miss
                              + q[k] (G[k] - m)               the radar as it is
                              + s[k] (f[k] G[k] - m) )        the radar scaled to the step's gauges

    r[k] = min((m + t) / (K[k] + t), MOST_RATIO)              t is a light rain

The weights p, q and s are not negative, and are fitted to the whole record's leave-one-out errors.
Those errors show only places that are as near to a gauge as the gauges are to each other. Further
out, the estimate moves to that from the radar alone, as weighting by inverse variances would:

    alone = sum(a[k] G[k])          u = max(v - v0, 0) / (v + V)
    mean = (1 - u) near + u alone

Here v is the kriging variance, and v0 is its 90th percentile at left-out gauges. V is the error
variance of the radar alone on the same scale: the mean of v at those gauges, times the ratio of the
mean squared errors of alone and of near. The two variances are mixed as the means are. Where no
gauge read, u is 1.

A record may be too small to test the radar. Then near is m, v0 is 0, V is assumed, and the variance
gains u (1 - u) (alone - near)^2. The method is the project's own.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls

from ..arrays import Bools, Floats, Ints
from ..covariance import Covariance
from ..record_kriging import RecordSystem
from .calibration import Calibration, Estimate
from .rain_kriging import Kriged, influence_weights

# These two are in mean wet readings. The first is t. The second is added to both totals in f, so
# that drizzle cannot rescale the radar far.
LIGHT_RAIN, PRIOR_STEP_RAIN = 0.1, 1
MOST_RATIO = 3  # A larger ratio, found in drizzle, would multiply a storm cell.
WEIGHT_PRIOR_SD = 0.6  # The prior that draws each weight towards zero. It steadies a short record.
# The gain is measured with weights that were fitted without each of this many groups of gauges.
FOLDS = 5
# The radar gets weight only if its pattern between the gauges follows theirs by this many standard
# errors. A lower RMSE would not show that, since any pull towards the mean helps a little.
LEAST_EVIDENCE = 2.0
# It must also not raise the RMSE by more than this share, which a single downpour can do by chance.
MOST_LOSS = 0.01
# The radar stands in for missing gauges only if its square roots correlate this well with theirs.
LEAST_CORRELATION = 0.3
# With fewer pairs than this in which the gauge or the radar is wet, nothing can be learnt.
LEAST_WET_PAIRS = 10
# V where no left-out gauge shows it. The variogram has a sill of one, so the radar then has about
# half of the weight between the gauges.
UNTESTED_VARIANCE = 0.3
TESTED_SHARE = 0.9  # v0 is this quantile, since one remote gauge would decide the largest value.


class Radar(NamedTuple):
    """G, K and f, as layers by steps by places. ``step_factor`` may have a single column."""

    here: Floats
    kriged: Floats
    step_factor: Floats

    def pick(self, cases: Bools) -> "Radar":
        """Select the same cases from every array."""
        return Radar(*(each[:, cases] for each in self))


class RadarSystem:
    """Kriges the ``radar`` at the gauges, which is layers by steps by gauges.

    A gauge without radar is taken to agree with it. ``rain`` is the record's mean wet reading.
    """

    def __init__(
        self, covariance: Covariance, xy: Floats, values: Floats, radar: Floats, rain: float
    ) -> None:
        paired = ~np.isnan(values + radar[0])
        self.radar, self.prior = radar, PRIOR_STEP_RAIN * rain
        self.layers = np.where(paired, radar, np.nan_to_num(values))
        self.paired = np.where(paired, [values, *radar], 0.0)
        any_layer = np.where(np.isnan(values), np.nan, self.layers.sum(axis=0))
        self.system = RecordSystem(
            covariance, xy, np.ones((len(xy), 1)), any_layer, np.ones(len(values))
        )
        self.dual, self.trend = self.system.coefficients(self.layers)

    def at(self, cross: Floats, radar: Floats) -> Radar:
        """The terms at targets, from their covariances with the gauges and their own ``radar``."""
        totals = self.paired.sum(axis=-1, keepdims=True) + self.prior
        return Radar(radar, self.dual @ cross + self.trend, totals[0] / totals[1:])

    def left_out(self) -> Radar:
        """The terms at each gauge's site, from the other gauges."""
        totals = self.paired.sum(axis=-1, keepdims=True) - self.paired + self.prior
        kriged = self.layers - self.dual * self.system.leave_one_out()[1]
        return Radar(self.radar, kriged, totals[0] / totals[1:])


@dataclass(frozen=True)
class Merge:
    """The weights p, q and s, with the error variance that was fitted for them."""

    weights: Floats
    calibration: Calibration
    gain: float  # the share by which the radar lowers the RMSE

    @classmethod
    def fit(
        cls,
        observed: Floats,
        others: Estimate,
        radar: Radar,
        years: float,
        like: Calibration | None,
    ) -> "Merge | None":
        """Fit to leave-one-out estimates, as steps by gauges. Return None if the radar is no help.

        ``years`` and ``like`` are as in ``Calibration.fit``.
        """
        known = ~np.isnan(observed + others.mean + radar.here[0])
        readings, mean, layers = observed[known], others.mean[known], radar.pick(known)
        if not can_be_tested(readings, layers.here[0]):
            return None
        if not readings.any() or _evidence(readings, mean, layers) < LEAST_EVIDENCE:
            return None
        # The calibration finds the same mean wet reading, and keeps it for the estimates.
        rain = float(readings[readings > 0].mean())
        corrections, gauges = _corrections(mean, layers, rain), np.nonzero(known)[1]
        # Clutter over one gauge, or one faulty gauge, must not decide the weights.
        sizes = np.bincount(gauges, (corrections**2).mean(axis=0) + (readings - mean) ** 2)
        scales = np.sqrt(influence_weights(sizes.astype(float)))[gauges]
        readings, mean, corrections = readings * scales, mean * scales, corrections * scales
        gain = _gain(readings, mean, corrections, gauges % FOLDS)
        if gain < -MOST_LOSS:
            return None
        weights = _weights(corrections, readings - mean)
        near = _near(weights, others, radar, rain)
        return cls(weights, Calibration.fit(observed, near, years, like), gain)

    def __call__(self, estimate: Estimate, radar: Radar) -> Floats:
        """The mean and the variance of "near", stacked. They are NaN where the radar is missing."""
        near = _near(self.weights, estimate, radar, self.calibration.rain)
        return np.array([near.mean, self.calibration(near)])


@dataclass(frozen=True)
class RadarAlone:
    """The estimate far from any gauge. Its ``weights`` a sum to one, so that it is unbiased."""

    weights: Floats
    calibration: Calibration
    tested_variance: float  # v0, which is zero if no left-out gauge tested the radar
    own_variance: float  # V

    @classmethod
    def fit(
        cls, observed: Floats, near: Estimate, radar: Floats, like: Calibration
    ) -> "RadarAlone | None":
        """Fit beside the leave-one-out estimates ``near``, or return None for a useless radar."""
        known = ~np.isnan(observed + radar[0])
        weights: Floats = np.ones(len(radar))
        if is_tested := can_be_tested(observed, radar[0]):
            weights = _weights(radar[:, known], observed[known])
            roots = np.sqrt([weights @ radar[:, known], observed[known]])
            if _correlation(*roots)[0] < LEAST_CORRELATION:
                return None
        weights /= weights.sum()
        alone, observed = _alone(weights, radar), np.where(known, observed, np.nan)
        calibration = Calibration.fit(observed, alone, 0, like)
        if not (is_tested and (both := known & ~np.isnan(near.mean)).any()):
            return cls(weights, calibration, 0.0, UNTESTED_VARIANCE)
        own, others = (np.sum((each.mean - observed)[both] ** 2) for each in (alone, near))
        variances = near.kriged.variance[both]
        own_variance = float(variances.mean() * own / others) if others else np.inf
        return cls(weights, calibration, float(np.quantile(variances, TESTED_SHARE)), own_variance)

    def __call__(self, radar: Floats) -> Floats:
        """The mean and the variance, stacked."""
        estimate = _alone(self.weights, radar)
        return np.array([estimate.mean, self.calibration(estimate)])

    def blend_into(self, moments: Floats, variance: Floats, radar: Floats) -> None:
        """Move a mean and a variance, stacked, by u. ``variance`` is the kriging variance."""
        far = (variance > self.tested_variance) & ~np.isnan(radar[0])
        share = (variance[far] - self.tested_variance) / (variance[far] + self.own_variance)
        alone, near = self(radar[:, far]), moments[:, far]
        near[1] = np.where(np.isnan(near[1]), alone[1], near[1])  # as for a single gauge
        blended = near + share * (alone - near)
        if not self.tested_variance:  # Either may be the one that is right.
            blended[1] += share * (1 - share) * (alone[0] - near[0]) ** 2
        moments[:, far] = blended


def can_be_tested(observed: Floats, radar: Floats) -> bool:
    """Whether the gauges and the radar over them saw enough rain to be compared."""
    return bool((observed + radar > 0).sum() >= LEAST_WET_PAIRS)


def _corrections(mean: Floats, radar: Radar, rain: float) -> Floats:
    """The terms that p, q and s multiply, stacked."""
    light = LIGHT_RAIN * rain
    ratio = np.minimum((mean + light) / (np.maximum(radar.kriged, 0) + light), MOST_RATIO)
    pattern = (radar.here - radar.kriged) * ratio
    return np.concatenate([pattern, radar.here - mean, radar.step_factor * radar.here - mean])


def _near(weights: Floats, estimate: Estimate, radar: Radar, rain: float) -> Estimate:
    """The corrected estimate. Its radar contrast is the mean of (sqrt(G[k]) - sqrt(near))^2."""
    correction = np.tensordot(weights, _corrections(estimate.mean, radar, rain), 1)
    mean = np.where(np.isnan(radar.here[0]), np.nan, np.maximum(estimate.mean + correction, 0))
    contrast = np.square(np.sqrt(radar.here) - np.sqrt(mean)).mean(axis=0)
    return Estimate(mean, estimate.kriged, contrast)


def _alone(weights: Floats, radar: Floats) -> Estimate:
    """The estimate from the radar alone, in which a wider smoothing stands in for a missing cell.

    For its variance, the layers play the part of the near gauges, and the sill equals the depth.
    """
    layers = np.where(np.isnan(radar), radar[-1], radar)
    mean = np.tensordot(weights, layers, 1)
    depth, sqrt_depth, ones = layers.mean(axis=0), np.sqrt(layers).mean(axis=0), np.ones(mean.shape)
    return Estimate(mean, Kriged(depth, depth, sqrt_depth, (layers > 0).mean(0), ones, depth, ones))


def _weights(terms: Floats, wanted: Floats) -> Floats:
    """Non-negative least squares with a ridge penalty. ``terms`` is weights by cases.

    The penalty is the residual sum of squares over n ``WEIGHT_PRIOR_SD``^2. A few downpours carry
    most of the squares, so the cases count as only n = sum(y^2)^2 / sum(y^4), for ``wanted`` y.
    """
    gram, products, total = terms @ terms.T, terms @ wanted, wanted @ wanted
    if not (total > 0 and gram.any()):
        return np.zeros(len(terms))

    def solve(penalty: float) -> Floats:
        lower = np.linalg.cholesky(gram + (penalty + 1e-10 * gram.max()) * np.eye(len(gram)))
        return nnls(lower.T, np.linalg.solve(lower, products))[0]

    residuals = wanted - solve(0.0) @ terms
    return solve(residuals @ residuals * (wanted**4).sum() / (total * WEIGHT_PRIOR_SD) ** 2)


def _gain(readings: Floats, mean: Floats, corrections: Floats, folds: Ints) -> float:
    """The share by which the corrections lower the RMSE at gauges that did not set the weights."""
    errors, merged = readings - mean, mean.copy()
    for fold in np.unique(folds):
        own = folds == fold
        merged[own] += _weights(corrections[:, ~own], errors[~own]) @ corrections[:, own]
    return float(1 - np.linalg.norm(np.maximum(merged, 0) - readings) / np.linalg.norm(errors))


def _evidence(readings: Floats, mean: Floats, radar: Radar) -> float:
    """How surely, in standard errors, gauges depart from their neighbours as the radar does."""
    departures = np.sqrt(radar.here) - np.sqrt(np.maximum(radar.kriged, 0))
    correlation, error = _correlation(departures.mean(axis=0), np.sqrt(readings) - np.sqrt(mean))
    return correlation / error


def _correlation(a: Floats, b: Floats) -> tuple[float, float]:
    """The correlation and its standard error, which allows for cases of unequal variance."""
    a, b = a - a.mean(), b - b.mean()
    if not (size := float(np.linalg.norm(a) * np.linalg.norm(b))):
        return 0.0, 1.0
    correlation = float(a @ b) / size
    error = float(np.linalg.norm(a * b)) / size * max(1 - correlation**2, 0) ** 0.5
    return correlation, max(error, 1e-9)
