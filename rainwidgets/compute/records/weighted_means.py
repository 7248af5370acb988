"""Weighted means of a whole record, whose gaps differ from step to step.

A distance weight w[i] does not depend on which other gauges are missing. So one set of weights
serves all steps:

    mean = sum(w[i] z[i]) / sum(w[i])          over the gauges i that have a reading z[i]
"""

from collections.abc import Callable

import numpy as np

from ..arrays import Floats, Ints

TINY = 1e-200  # Weights below this may have lost their proportions to underflow.
NO_LIMIT = np.iinfo(np.int16).max  # Gauges are counted in 16 bits, for speed.


class RecordMeans:
    """Means over all the gauges that reported, or over the ``count`` nearest of them."""

    def __init__(self, values: Floats, count: int | None) -> None:
        self.count = count
        self.present = np.ascontiguousarray(~np.isnan(values.T))
        self.known = np.where(self.present, values.T, 0.0).copy()
        self.reported = self.present.astype(float)

    def __call__(self, distance: Floats, weigh: Callable[[Floats, Ints], Floats]) -> Floats:
        """Return the means as targets by steps, for a ``distance`` of targets by gauges.

        ``weigh`` takes some rows of ``distance`` and their indices, and returns their weights. All
        of a target's weight may lie on gauges that are missing, as when it stands on one of them.
        Such a target is weighted again without those gauges.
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
        """As ``_sums``, over the ``count`` nearest gauges that reported and any that tie.

        Each round adds every target's next nearest gauge. Steps at which all targets have enough
        gauges are set aside whenever that halves the work.
        """
        order = np.argsort(distance, axis=1)
        weights, distance = (np.take_along_axis(each, order, 1).T for each in (weights, distance))
        results = np.zeros((2, len(order), self.known.shape[1]))
        steps, present, known = np.arange(results.shape[2]), self.present, self.known
        sums, found = results, np.zeros(results.shape[1:], np.int16)
        wanting = np.ones(found.shape, bool)
        for rank, gauges in enumerate(order.T):
            if rank:
                tied = distance[rank] == distance[rank - 1]
                wanting &= found < np.where(tied, NO_LIMIT, count).astype(np.int16)[:, None]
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
