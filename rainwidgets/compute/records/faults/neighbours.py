"""What the nearest gauges say of a gauge's rain, and how far a reading is from that."""

from typing import Any, NamedTuple

import numpy as np

from ...arrays import Bools, Floats, Ints

NEIGHBOURS = 7


class Around(NamedTuple):
    """Of the nearest gauges that reported at each step: the least, the middle two and the most.

    A reading is judged by the nearer of the middle two, so most neighbours must speak against it.
    """

    least: Floats
    lower: Floats
    upper: Floats
    most: Floats
    others: Floats  # the gauges that they were taken from, nearest first, by steps

    @classmethod
    def of(cls, others: Floats) -> "Around":
        """NaN where fewer than two reported."""
        steps = np.arange(others.shape[1])
        near, count = np.full((len(steps), NEIGHBOURS), np.nan), np.zeros(len(steps), int)
        short = steps
        for other in others:
            has = short[~np.isnan(other[short])]
            near[has, count[has]] = other[has]
            count[has] += 1
            if not len(short := short[count[short] < NEIGHBOURS]):
                break
        near.sort(axis=1)
        near[count < 2] = np.nan
        least, lower, upper, most = near[
            steps, [0 * count, (count - 1) // 2, count // 2, count - 1]
        ]
        return cls(least, lower, upper, most, others)

    @property
    def median(self) -> Floats:
        return (self.lower + self.upper) / 2

    @property
    def width(self) -> Floats:
        """How far the neighbours are apart, on the scale of square roots."""
        return np.sqrt(self.most) - np.sqrt(self.least)

    def nearest(self, series: Floats) -> Floats:
        return np.clip(series, self.lower, self.upper)


class Usual(NamedTuple):
    """What is usual in a network, over the steps at which it is clearly wet."""

    wet: float  # mm: the lower quartile of the wet steps
    depth: float  # mm: the median of those above it
    spread: float  # of the roots about the neighbours', in the wetter half
    dry_chances: tuple[float, float]  # of a zero where most neighbours are wet, and where all are
    doubt: float  # of the median gauge

    @classmethod
    def of(cls, values: Floats, median: Floats, least: Floats) -> "Usual":
        known = (median > 0) & ~np.isnan(values)
        if not known.any():
            return cls(np.inf, np.inf, np.inf, (1.0, 1.0), 0.0)
        doubts = doubt(values, median)[known.any(axis=1)]
        values, median, least = values[known], median[known], least[known]
        wet, half, depth = np.quantile(median, [0.25, 0.5, 0.625])
        spread = 1.4826 * np.median(np.abs(np.sqrt(values) - np.sqrt(median))[median >= half])
        zeros = values == 0
        most, every = (zeros[median >= wet].mean(), zeros[(median >= wet) & (least > 0)])
        dry = most, every.mean() if len(every) else most
        return cls(wet, depth, max(spread, 0.02 * depth**0.5), dry, np.median(doubts))


class Dates(NamedTuple):
    """By step. The steps of one day share their storms, so evidence is counted in days."""

    days: Ints  # numbered from 0; a longer step, or an event, is one
    months: Ints  # from 1 to 12; 0 for an event

    def wet_days(self, series: Floats, span: slice) -> int:
        return len(np.unique(self.days[span][series[span] > 0]))

    def worth(self, counted: Bools) -> Floats:
        """As evidence, n counted steps of one day are worth the root of n."""
        return counted / np.sqrt(np.maximum(np.bincount(self.days, counted), 1))[self.days]


def doubt(series: Floats, median: Floats) -> Any:
    """The misfit of a series, or of each row: its squared misses in roots, for each mm due."""
    squares = (np.sqrt(series) - np.sqrt(median)) ** 2
    due = np.where(np.isnan(squares), 0, median).sum(axis=-1)
    return np.nansum(squares, axis=-1) / np.where(due > 0, due, np.inf)


def spread_of(values: Floats) -> float:
    """A standard deviation that a few wild values do not move."""
    return float(1.4826 * np.median(np.abs(values - np.median(values))))
