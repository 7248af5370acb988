"""The rain at a gauge's nearest neighbours, and how far its readings are from that."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ...arrays import Bools, Floats, Ints

# The median of seven withstands three faulty neighbours. More would have to come from further away.
NEIGHBOURS = 7
CHUNK = 8192  # steps; so many fit in a processor's cache, which keeps a long record as quick


class Neighbours(NamedTuple):
    """The smallest, middle two and largest reading of the nearest gauges that reported, by step.

    For an odd number of neighbours, ``lower`` and ``upper`` are both the median.
    """

    least: Floats
    lower: Floats
    median: Floats
    upper: Floats
    most: Floats
    others: Sequence[Floats]  # the series of the nearby gauges, nearest first

    @classmethod
    def of(cls, others: Sequence[Floats], steps: int) -> "Neighbours":
        """Summarise ``others``. A step at which fewer than two of them reported gets NaN."""
        ranked = np.empty((4, steps))
        for start in range(0, steps, CHUNK):
            part = slice(start, min(start + CHUNK, steps))
            ranked[:, part] = _ranked([other[part] for other in others], part.stop - start)
        least, lower, upper, most = ranked
        return cls(least, lower, (lower + upper) / 2, upper, most, others)

    @property
    def width(self) -> Floats:
        """The range of the neighbours' square-root rain."""
        return np.sqrt(self.most) - np.sqrt(self.least)

    def nearest(self, series: Floats) -> Floats:
        """The depth between the middle two neighbours that is nearest to each reading.

        A reading differs from this only if most neighbours lie on one side of it.
        """
        return np.clip(series, self.lower, self.upper)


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


def _ranked(others: Sequence[Floats], steps: int) -> Floats:
    """The smallest, middle two and largest of the first ``NEIGHBOURS`` readings at each step."""
    near = np.full((NEIGHBOURS, steps), np.inf)  # infinity stands for a gap, and sorts last
    for row, other in zip(near, others, strict=False):
        np.fmin(row, other, out=row)
    _sort_columns(near)
    count = (near < np.inf).sum(axis=0)
    if len(unfilled := np.flatnonzero(count < NEIGHBOURS)):
        for other in others[NEIGHBOURS:]:
            has = unfilled[~np.isnan(other[unfilled])]
            near.ravel()[count[has] * steps + has] = other[has]
            count[has] += 1
            if not len(unfilled := unfilled[count[unfilled] < NEIGHBOURS]):
                break
        _sort_columns(near)
    ranks = np.array([np.zeros_like(count), (count - 1) // 2, count // 2, count - 1])
    ranked = near.take(ranks * steps + np.arange(steps))
    ranked[:, count < 2] = np.nan
    return ranked


def _sort_columns(table: Floats) -> None:
    """Sort in place. For a few rows, exchanging whole rows is several times quicker than numpy."""
    for last in range(1, len(table)):
        for row in range(last, 0, -1):
            smaller = np.minimum(table[row - 1], table[row])
            np.maximum(table[row - 1], table[row], out=table[row])
            table[row - 1] = smaller


def neighbour_misfit(series: Floats, median: Floats) -> Any:
    """The misfit of a series z, or of each row, to its neighbours' median m.

    misfit = sum((sqrt(z) - sqrt(m))^2) / sum(m), over the steps that have both.
    """
    squares = (np.sqrt(series) - np.sqrt(median)) ** 2
    expected = np.where(np.isnan(squares), 0, median).sum(axis=-1)
    return np.nansum(squares, axis=-1) / np.where(expected > 0, expected, np.inf)
