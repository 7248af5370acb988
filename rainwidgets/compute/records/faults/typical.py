"""How far a network's gauges normally differ from their neighbours."""

from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Ints

MAD_TO_SD = 1.4826  # This turns a normal sample's median absolute deviation into its deviation.
# The scatter of square-root rain is at least this share of sqrt(typical depth). Otherwise, in a
# network whose gauges nearly agree, any small difference would look like a fault.
LEAST_SPREAD = 0.02
LEAST_FOR_SPREAD = 20  # steps; with fewer, a gauge's own scatter is too uncertain to use
# A smaller record is held to the thresholds of one with this many wet readings, since its typical
# values are themselves uncertain.
LEAST_TESTED = 500
# A fault's probability by chance, times the number of wet readings, must be below this. It is thus
# about the probability that one check raises any false alarm in a record of any size.
FALSE_ALARM = 0.005
WETNESS_CLASSES = 3


class TypicalValues(NamedTuple):
    """Typical values of a network, from its readings z whose neighbours' median m is above zero."""

    # ln(number of wet readings). Each is a chance for a false alarm, so thresholds rise with this.
    log_tested: float
    log_onsets: tuple[float, float]  # the same for those that follow a zero, and a gap
    depths: Floats  # the distinct depths of the wet readings, in order
    shares: Floats  # the share of the wet readings that has each
    wet: float = np.inf  # the lower quartile of m in mm, from which a step counts as clearly wet
    half: float = np.inf  # the median of m in mm
    depth: float = np.inf  # the median of m in mm over the clearly wet steps
    spread: float = np.inf  # the robust standard deviation of sqrt(z) - sqrt(m) where m >= half
    log_spread: float = 0.0  # that of ln(z / m), in the wettest tenth of the steps
    misfit: float = 0.0  # the median over the gauges of their misfit to m
    # The median gauge's probability of z = 0 in each class of ``wetness``.
    dry_probabilities: Floats = np.ones(WETNESS_CLASSES)

    @classmethod
    def of(cls, values: Floats, median: Floats, least: Floats, misfits: Floats) -> "TypicalValues":
        """Take the readings, and their neighbours' median and minimum, as gauges by steps.

        ``misfits`` holds each gauge's ``neighbour_misfit``.
        """
        depths, counts = np.unique(values[values > 0], return_counts=True)
        before = values[:, :-1][values[:, 1:] > 0]
        tested = [counts.sum(), (before == 0).sum(), np.isnan(before).sum()]
        every, after_zero, after_gap = np.log(np.maximum(tested, LEAST_TESTED))
        typical = cls(every, (after_zero, after_gap), depths, counts / counts.sum())
        known = (median > 0) & ~np.isnan(values)
        if not known.any():
            return typical
        own, expected = values[known], median[known]
        wet, half, depth, heavy = np.quantile(expected, [0.25, 0.5, 0.625, 0.9])
        typical = typical._replace(wet=wet, half=half, depth=depth)
        spread = _root_spread(own[expected >= half], expected[expected >= half])
        storms = (expected >= heavy) & (own > 0)
        logs = np.log(own[storms] / expected[storms])
        gauges = np.flatnonzero(known.any(axis=1))
        counted = [typical.zero_counts(values[row], median[row], least[row]) for row in gauges]
        zeros, steps = np.stack(counted, axis=1)
        return typical._replace(
            spread=max(spread, LEAST_SPREAD * depth**0.5),
            log_spread=robust_deviation(logs) if len(logs) >= LEAST_FOR_SPREAD else 0.0,
            misfit=float(np.median(misfits[gauges])),
            dry_probabilities=np.ma.median(np.ma.divide(zeros, steps), axis=0).filled(1.0),
        )

    @property
    def needed(self) -> float:
        """The evidence, as -ln(probability by chance), that a fault needs in this network."""
        return float(self.log_tested - np.log(FALSE_ALARM))

    def own_spread(self, series: Floats, median: Floats) -> float:
        """One gauge's ``spread``, if that is wider than the network's, as at a remote site."""
        steps = np.flatnonzero((median >= self.half) & ~np.isnan(series))
        if len(steps) < LEAST_FOR_SPREAD:
            return self.spread
        return max(_root_spread(series[steps], median[steps]), self.spread)

    def wetness(self, median: Floats, least: Floats) -> Ints:
        """Each clearly wet step's class, by its neighbours' median and minimum.

        In class 0 some neighbour is dry. In 1 all are wet, and in 2 the median also reaches
        ``depth``.
        """
        return np.where(least > 0, 1 + (median >= self.depth), 0)

    def zero_counts(self, series: Floats, median: Floats, least: Floats) -> Floats:
        """A gauge's zeros, and all its readings, in each class of ``wetness``."""
        steps = np.flatnonzero((median >= self.wet) & ~np.isnan(series))
        classes, zeros = self.wetness(median[steps], least[steps]), series[steps] == 0
        return np.array([np.bincount(classes, each, WETNESS_CLASSES) for each in (zeros, None)])


def robust_deviation(values: Floats) -> float:
    """A standard deviation that outliers do not affect: the scaled median absolute deviation."""
    return float(MAD_TO_SD * np.median(np.abs(values - np.median(values))))


def _root_spread(own: Floats, expected: Floats) -> float:
    return float(MAD_TO_SD * np.median(np.abs(np.sqrt(own) - np.sqrt(expected))))
