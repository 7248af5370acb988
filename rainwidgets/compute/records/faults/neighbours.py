"""The rain at a gauge's nearest neighbours, and how far its readings are from that."""

from typing import Any, NamedTuple

import numpy as np

from ...arrays import Bools, Floats, Ints

# The median of seven withstands three faulty neighbours. More would have to come from further away.
NEIGHBOURS = 7
MAD_TO_SD = 1.4826  # This turns a normal sample's median absolute deviation into its deviation.
# The scatter of square-root rain is at least this share of sqrt(typical depth). Otherwise, in a
# network whose gauges nearly agree, any small difference would look like a fault.
LEAST_SPREAD = 0.02


class Neighbours(NamedTuple):
    """The smallest, middle two and largest reading of the nearest gauges that reported, by step.

    For an odd number of neighbours, ``lower`` and ``upper`` are both the median.
    """

    least: Floats
    lower: Floats
    upper: Floats
    most: Floats
    others: Floats  # the readings of the nearby gauges, as gauges (nearest first) by steps

    @classmethod
    def of(cls, others: Floats) -> "Neighbours":
        """Summarise ``others``. A step at which fewer than two of them reported gets NaN."""
        steps = np.arange(others.shape[1])
        near, count = np.full((len(steps), NEIGHBOURS), np.nan), np.zeros(len(steps), int)
        unfilled = steps
        for other in others:
            has = unfilled[~np.isnan(other[unfilled])]
            near[has, count[has]] = other[has]
            count[has] += 1
            if not len(unfilled := unfilled[count[unfilled] < NEIGHBOURS]):
                break
        near.sort(axis=1)
        near[count < 2] = np.nan
        ranks = [np.zeros_like(count), (count - 1) // 2, count // 2, count - 1]
        least, lower, upper, most = near[steps, ranks]
        return cls(least, lower, upper, most, others)

    @property
    def median(self) -> Floats:
        return (self.lower + self.upper) / 2

    @property
    def width(self) -> Floats:
        """The range of the neighbours' square-root rain."""
        return np.sqrt(self.most) - np.sqrt(self.least)

    def nearest(self, series: Floats) -> Floats:
        """The depth between the middle two neighbours that is nearest to each reading.

        A reading differs from this only if most neighbours lie on one side of it.
        """
        return np.clip(series, self.lower, self.upper)


class TypicalValues(NamedTuple):
    """Typical values of a network, from its readings z whose neighbours' median m is above zero."""

    wet: float  # the lower quartile of m in mm, from which a step counts as clearly wet
    depth: float  # the median of m in mm over the clearly wet steps
    spread: float  # the robust standard deviation of sqrt(z) - sqrt(m), in the wetter half
    # The probability of z = 0 at a clearly wet step, and at one where every neighbour is wet too.
    dry_probabilities: tuple[float, float]
    misfit: float  # the median over the gauges of their misfit to m

    @classmethod
    def of(cls, values: Floats, median: Floats, least: Floats) -> "TypicalValues":
        """Take the readings, and their neighbours' median and minimum, as gauges by steps."""
        known = (median > 0) & ~np.isnan(values)
        if not known.any():
            return cls(np.inf, np.inf, np.inf, (1.0, 1.0), 0.0)
        misfits = neighbour_misfit(values, median)[known.any(axis=1)]
        values, median, least = values[known], median[known], least[known]
        wet, half, depth = np.quantile(median, [0.25, 0.5, 0.625])
        spread = MAD_TO_SD * np.median(np.abs(np.sqrt(values) - np.sqrt(median))[median >= half])
        zeros = values == 0
        most, every = (zeros[median >= wet].mean(), zeros[(median >= wet) & (least > 0)])
        dry = most, every.mean() if len(every) else most
        return cls(wet, depth, max(spread, LEAST_SPREAD * depth**0.5), dry, np.median(misfits))


class Dates(NamedTuple):
    """The day and the month of each step.

    The steps of one day share their storms, so evidence is counted in days.
    """

    days: Ints  # numbered from 0; a longer step, or an event, counts as one day
    months: Ints  # from 1 to 12; 0 for an event

    def wet_days(self, series: Floats, span: slice) -> int:
        """The number of days in the span that have a wet reading."""
        return len(np.unique(self.days[span][series[span] > 0]))

    def evidence_weights(self, counted: Bools) -> Floats:
        """Weight each of a day's n ``counted`` steps by 1 / sqrt(n), and other steps by zero.

        The day then counts as sqrt(n) steps: more than one, but fewer than n independent ones.
        """
        return counted / np.sqrt(np.maximum(np.bincount(self.days, counted), 1))[self.days]


def neighbour_misfit(series: Floats, median: Floats) -> Any:
    """The misfit of a series z, or of each row, to its neighbours' median m.

    misfit = sum((sqrt(z) - sqrt(m))^2) / sum(m), over the steps that have both.
    """
    squares = (np.sqrt(series) - np.sqrt(median)) ** 2
    expected = np.where(np.isnan(squares), 0, median).sum(axis=-1)
    return np.nansum(squares, axis=-1) / np.where(expected > 0, expected, np.inf)


def robust_deviation(values: Floats) -> float:
    """A standard deviation that outliers do not affect: the scaled median absolute deviation."""
    return float(MAD_TO_SD * np.median(np.abs(values - np.median(values))))
