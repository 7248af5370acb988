"""Weighted means of a whole record, whose gaps differ from step to step.

A distance weight w[i] does not depend on which other gauges are missing. So one set of weights
serves all steps:

    mean = sum(w[i] z[i]) / sum(w[i])          over the gauges i that have a reading z[i]

If only the k nearest readings count, most gauges of a large network need not be looked at. Take
some targets within s of a centre, and a step with k readings within R of that centre. Each target
then has k readings within R + s of itself, so its k nearest lie within R + 2 s of the centre.
"""

from collections.abc import Callable, Iterator

import numpy as np
from scipy.spatial import KDTree

from ..arrays import Bools, Floats, Ints

TINY = 1e-200  # Weights below this may have lost their proportions to underflow.
NO_LIMIT = np.iinfo(np.int16).max  # Gauges are counted in 16 bits, for speed.
# A search first looks at this many gauges for each reading wanted, which is enough unless most are
# missing. It then looks at this many times more, until it has found them.
WIDENING = 3
# Steps at which less than this share of their gauges read are quicker to take one by one.
LEAST_READ_SHARE = 0.15
ROUNDING = 1 + 1e-9  # A search goes this much further, so that rounding loses no gauge that ties.


class NearbyReadings:
    """Finds the gauges that may be among the ``count`` nearest to read, within ``radius``."""

    def __init__(self, xy: Floats, present: Bools, count: int | None, radius: float | None) -> None:
        self.tree, self.present = KDTree(xy), np.ascontiguousarray(present.T)
        self.count, self.radius = count, np.inf if radius is None else radius

    def __call__(self, targets: Floats, spare: int = 0) -> Iterator[tuple[Ints, Ints]]:
        """Yield sets of steps, with their gauges if any, for targets that lie close together.

        ``spare`` more readings are found, for targets that leave their own out. Steps at which few
        gauges read come separately, so that they do not widen the search for the others.
        """
        centre = (targets.min(axis=0) + targets.max(axis=0)) / 2
        spread = np.hypot(*(targets - centre).T).max()
        for steps, distance in self._distances(centre, spare):
            limit = ROUNDING * (min(distance + spread, self.radius) + spread)
            near = np.array(self.tree.query_ball_point(centre, limit, return_sorted=True), int)
            present = self.present[near][:, steps]
            used = present.any(axis=1)
            if present.sum() < LEAST_READ_SHARE * used.sum() * len(steps):
                for column in np.flatnonzero(present.any(axis=0)):
                    yield steps[[column]], near[present[:, column]]
            elif used.any():
                yield steps, near[used]

    def _distances(self, centre: Floats, spare: int) -> Iterator[tuple[Ints, float]]:
        """Yield sets of steps, each with a distance R within which they have enough readings."""
        steps = np.arange(self.present.shape[1])
        wanted = self.tree.n if self.count is None else self.count + spare
        searched = WIDENING * wanted
        while len(steps) and searched < self.tree.n:
            distance, near = self.tree.query(centre, searched)
            found = np.cumsum(self.present[near][:, steps], axis=0, dtype=np.int32)
            if (enough := found[-1] >= wanted).any():
                yield steps[enough], distance[(found[:, enough] < wanted).sum(axis=0).max()]
            steps, searched = steps[~enough], WIDENING * searched
            if distance[-1] > self.radius:
                break
        if len(steps):
            yield steps, np.inf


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

        The ``count`` nearest gauges are taken whenever they read, so a matrix product sums them.
        Each round then adds every target's next nearest gauge. Steps at which all targets have
        enough gauges are set aside whenever that halves the work.
        """
        order = np.argsort(distance, axis=1)
        weights, distance = (np.take_along_axis(each, order, 1).T for each in (weights, distance))
        results, found = self._first_sums(order[:, :count], weights[:count].T)
        steps, present, known = np.arange(results.shape[2]), self.present, self.known
        sums, wanting = results, np.ones(found.shape, bool)
        # A target wants a gauge until it has this many: any number for a tie, and none if neither
        # this gauge nor a further one has any weight.
        limits = np.where(distance[1:] == distance[:-1], NO_LIMIT, min(count, NO_LIMIT))
        limits = (limits * np.logical_or.accumulate(weights[:0:-1] != 0)[::-1]).astype(np.int16)
        for rank in range(count, len(weights)):
            wanting &= found < limits[rank - 1, :, None]
            if not (left := wanting.any(axis=0)).any():
                break
            if 2 * left.sum() < len(steps):
                if sums is not results:
                    results[..., steps] = sums
                steps, present, known, sums, found, wanting = (
                    each.compress(left, axis=-1)
                    for each in (steps, present, known, sums, found, wanting)
                )
            taken = present[order[:, rank]] & wanting
            found += taken
            share = taken * weights[rank, :, None]
            sums[1] += share
            sums[0] += np.multiply(share, known[order[:, rank]], out=share)
        if sums is not results:
            results[..., steps] = sums
        return results[0], results[1]

    def _first_sums(self, gauges: Ints, weights: Floats) -> tuple[Floats, Ints]:
        """Both sums over each target's row of ``gauges``, and how many of those reported."""
        used, columns = np.unique(gauges, return_inverse=True)
        cells = np.arange(len(gauges))[:, None], columns.reshape(gauges.shape)
        matrix, members = np.zeros((2, len(gauges), len(used)))
        matrix[cells], members[cells] = weights, 1
        both = np.array([self.known[used], self.reported[used]])
        return matrix @ both, (members @ both[1]).astype(np.int16)
