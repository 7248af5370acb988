"""Gaussian random fields at any points, with any covariance, by sequential simulation.

The points are put in an order, and each is drawn given the points before it:

    Y[i] = sum(w[j] Y[j]) + s e

w and s are the weights and the standard deviation of simple kriging from those points j, and e is
standard normal. The first points are conditioned on all earlier ones, which is exact and is one
product with a Cholesky factor. The rest are conditioned on their nearest only (Vecchia 1988).
"""

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from ..arrays import Floats, Ints, Map, chunks
from ..conditioning import ROUNDING
from ..covariance import Covariance

# Both trade accuracy for time. The exact part costs the cube of its points, and each later point
# costs the cube of its neighbours.
EXACT_POINTS, NEIGHBOURS = 1200, 12
CHUNK_POINTS = 500  # The small systems of this many points are solved at once.


class RandomField:
    """A field without its nugget, at gauges and targets. It does not depend on their order."""

    def __init__(self, covariance: Covariance, gauges: Floats, targets: Floats, each: Map) -> None:
        spots, spot = np.unique(np.vstack([gauges, targets]) @ [1, 1j], return_inverse=True)
        # Gauges come first. Targets follow in random order, so that the early ones cover the area.
        ranks = np.random.default_rng(0).random(len(spots))
        ranks[spot[: len(gauges)]] -= 1
        order = np.argsort(ranks)
        self.rows = np.argsort(order)[spot]
        self.xy = np.column_stack([spots.real, spots.imag])[order]
        self.covariance = replace(covariance, nugget=ROUNDING * covariance.level + 1e-300, noise=0)
        self.factor = np.linalg.cholesky(self.covariance.among(self.xy[:EXACT_POINTS]))
        # Each batch adds a quarter, so most of a point's neighbours are from earlier batches.
        edges = [len(self.factor)]
        while edges[-1] < len(spots):
            edges.append(min(edges[-1] + edges[-1] // 4, len(spots)))
        self.deviations = np.ones(len(spots))
        parts = each(self._stages, map(slice, edges, edges[1:]))
        self.stages = [stage for stages in parts for stage in stages]

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        """Draw ``count`` fields (columns) at the gauges and then the targets (rows)."""
        fields = rng.standard_normal((len(self.xy), count))
        fields *= self.deviations[:, None]
        fields[: len(self.factor)] = self.factor @ fields[: len(self.factor)]
        for points, weights in self.stages:
            fields[points] += weights @ fields
        return fields[self.rows]

    def _stages(self, part: slice) -> list[tuple[Ints, sparse.csr_array]]:
        """Group these points, with their weights, so that each group needs only earlier ones.

        All the points of a group can then be drawn at once.
        """
        parts = self.covariance.structures
        plane = parts[0].stretch(self.xy[: part.stop]) if parts else self.xy[: part.stop]
        near = KDTree(plane, balanced_tree=False).query(plane[part], NEIGHBOURS + 1)[1][:, 1:]
        points = np.arange(part.start, part.stop)
        weights = np.vstack(
            [self._weights(points[at], near[at]) for at in chunks(len(near), CHUNK_POINTS)]
        )
        ends = np.arange(len(near) + 1) * NEIGHBOURS
        rows = sparse.csr_array((weights.ravel(), near.ravel(), ends), (len(near), len(self.xy)))
        drawn, stages = np.arange(part.stop) < part.start, []
        while len(waiting := np.flatnonzero(~drawn[part])):
            ready = waiting[(drawn[near[waiting]] | (weights[waiting] == 0)).all(axis=1)]
            stages.append((points[ready], rows[ready]))
            drawn[points[ready]] = True
        return stages

    def _weights(self, points: Ints, near: Ints) -> Floats:
        """Return w for the neighbours that come before each point, and store the point's s.

        With p the point's row of the inverse covariance matrix of it and its neighbours,
        w[j] = -p[j] / p[point] and s = 1 / sqrt(p[point]).
        """
        used = np.column_stack([near < points[:, None], np.ones(len(near), bool)])
        matrix = self.covariance.among(self.xy[np.column_stack([near, points])])
        identity = np.eye(NEIGHBOURS + 1)
        matrix = np.where(used[:, None] & used[..., None], matrix, identity)
        precision = np.linalg.solve(matrix, identity[-1])
        self.deviations[points] = np.abs(precision[:, -1]) ** -0.5
        return precision[:, :-1] / -precision[:, -1:]
