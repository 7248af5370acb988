"""Gaussian random fields at any points, with any covariance.

Each point is drawn given the points before it. The first are given all of those, by Cholesky's
factor, and the rest their nearest only (Vecchia 1988): a point is its kriged estimate from those,
plus its kriging deviation times white noise. Points that wait for no other are drawn together.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from ..arrays import Floats, Ints, Map, chunks
from ..conditioning import ROUNDING
from ..covariance import Covariance

EXACT_POINTS, NEIGHBOURS = 1200, 12


class RandomField:
    """The field without its nugget, at gauges and targets. The order of either changes nothing."""

    def __init__(self, covariance: Covariance, gauges: Floats, targets: Floats, each: Map) -> None:
        spots, spot = np.unique(np.vstack([gauges, targets]) @ [1, 1j], return_inverse=True)
        # The gauges first; then in random order, so that the first targets are spread over all.
        ranks = np.random.default_rng(0).random(len(spots))
        ranks[spot[: len(gauges)]] -= 1
        order = np.argsort(ranks)
        self.rows = np.argsort(order)[spot]
        self.xy = np.column_stack([spots.real, spots.imag])[order]
        self.covariance = replace(covariance, nugget=ROUNDING * covariance.level + 1e-300, noise=0)
        self.factor = np.linalg.cholesky(self.covariance.among(self.xy[:EXACT_POINTS]))
        edges = [len(self.factor)]
        while edges[-1] < len(spots):
            edges.append(min(edges[-1] + edges[-1] // 4, len(spots)))
        self.deviations = np.ones(len(spots))
        parts = each(self._stages, map(slice, edges, edges[1:]))
        self.stages = [stage for stages in parts for stage in stages]

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        """The gauges and then the targets (rows), in ``count`` fields."""
        fields = rng.standard_normal((len(self.xy), count))
        fields *= self.deviations[:, None]
        fields[: len(self.factor)] = self.factor @ fields[: len(self.factor)]
        for points, weights in self.stages:
            fields[points] += weights @ fields
        return fields[self.rows]

    def _stages(self, part: slice) -> list[tuple[Ints, sparse.csr_array]]:
        """These points with their weights, in groups that need only the groups before them."""
        parts = self.covariance.structures
        plane = parts[0].stretch(self.xy[: part.stop]) if parts else self.xy[: part.stop]
        near = KDTree(plane, balanced_tree=False).query(plane[part], NEIGHBOURS + 1)[1][:, 1:]
        points = np.arange(part.start, part.stop)
        weights = np.vstack([self._weights(points[at], near[at]) for at in chunks(len(near), 500)])
        ends = np.arange(len(near) + 1) * NEIGHBOURS
        rows = sparse.csr_array((weights.ravel(), near.ravel(), ends), (len(near), len(self.xy)))
        drawn, stages = np.arange(part.stop) < part.start, []
        while len(waiting := np.flatnonzero(~drawn[part])):
            ready = waiting[(drawn[near[waiting]] | (weights[waiting] == 0)).all(axis=1)]
            stages.append((points[ready], rows[ready]))
            drawn[points[ready]] = True
        return stages

    def _weights(self, points: Ints, near: Ints) -> Floats:
        """Of the neighbours that come before each point. Its deviation is set too."""
        used = np.column_stack([near < points[:, None], np.ones(len(near), bool)])
        matrix = self.covariance.among(self.xy[np.column_stack([near, points])])
        identity = np.eye(NEIGHBOURS + 1)
        matrix = np.where(used[:, None] & used[..., None], matrix, identity)
        precision = np.linalg.solve(matrix, identity[-1])
        self.deviations[points] = np.abs(precision[:, -1]) ** -0.5
        return precision[:, :-1] / -precision[:, -1:]
