"""Weighted means of a whole record, with other gaps at every step.

Where weights keep their proportions whichever gauges are missing, one set of them serves all
steps: the weighted sum of the readings is divided by the weight of the gauges that reported.
"""

from collections.abc import Callable

import numpy as np

from ..arrays import Floats, Ints

TINY = 1e-200  # weights below this may have lost their proportions to underflow


class RecordMeans:
    """Means of ``values``, steps by gauges, over all that reported or the ``count`` nearest."""

    def __init__(self, values: Floats, count: int | None) -> None:
        self.count = count
        self.present = np.ascontiguousarray(~np.isnan(values.T))
        self.known = np.where(self.present, values.T, 0.0).copy()
        self.reported = self.present * 1.0

    def __call__(self, distance: Floats, weigh: Callable[[Floats, Ints], Floats]) -> Floats:
        """The means by target and step. ``weigh`` takes the distances of some targets, and which.

        All weight may lie on gauges that are missing, as at a target on one of them. Such targets
        are weighed again without those gauges.
        """
        rows, means = np.arange(len(distance)), None
        while len(rows):
            weights = np.nan_to_num(weigh(distance.copy(), rows))
            sums, totals = self._sums(weights, distance)
            found = np.divide(sums, totals, out=np.full_like(sums, np.nan), where=totals > TINY)
            if means is None:
                means = found
            else:
                means[rows] = found = np.where(np.isnan(means[rows]), found, means[rows])
            again = np.isnan(found).any(axis=1) & weights.any(axis=1)
            rows, distance = rows[again], np.where(weights[again] > TINY, np.inf, distance[again])
        return np.empty((0, self.known.shape[1])) if means is None else means

    def _sums(self, weights: Floats, distance: Floats) -> tuple[Floats, Floats]:
        """The weighted sum of the readings, and the sum of their weights."""
        if self.count is not None:
            return self._nearest_sums(weights, distance, self.count)
        if (weights == weights[0]).all():
            sums = weights[:1] @ self.known, weights[:1] @ self.reported
            return np.repeat(sums[0], len(weights), axis=0), sums[1]
        return weights @ self.known, weights @ self.reported

    def _nearest_sums(self, weights: Floats, distance: Floats, count: int) -> tuple[Floats, Floats]:
        """Walks outwards from every target, and drops the steps at which all have enough."""
        order = np.argsort(distance, axis=1)
        weights, distance = (np.take_along_axis(each, order, 1).T for each in (weights, distance))
        results = np.zeros((2, len(order), self.known.shape[1]))
        steps, present, known = np.arange(results.shape[2]), self.present, self.known
        sums, found = results, np.zeros(results.shape[1:], np.int16)
        wanting = np.ones(found.shape, bool)
        for rank, gauges in enumerate(order.T):
            if rank:
                tied = distance[rank] == distance[rank - 1]
                wanting &= found < np.where(tied, 2**15 - 1, count).astype(np.int16)[:, None]
                wanting[weights[rank] == 0] = False
                if 2 * (left := wanting.any(axis=0)).sum() < len(steps):
                    if sums is not results:
                        results[..., steps] = sums
                    steps, present, known, sums, found, wanting = (
                        each.compress(left, axis=-1)
                        for each in (steps, present, known, sums, found, wanting)
                    )
                if not len(steps):
                    break
            taken = present[gauges] & wanting
            found += taken
            share = taken * weights[rank, :, None]
            sums[1] += share
            sums[0] += np.multiply(share, known[gauges], out=share)
        if sums is not results:
            results[..., steps] = sums
        return results[0], results[1]
