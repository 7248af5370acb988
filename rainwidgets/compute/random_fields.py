"""Gaussian random fields at any points, with any covariance.

Each point is drawn given the points before it. The first are given all of those, by Cholesky's
factor, and the rest their nearest only (Vecchia 1988). With B the kriging weights on those and s
the kriging deviations, a field solves the sparse triangular system (I - B) u = s z for white z.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve_triangular
from scipy.spatial import KDTree

from .arrays import Floats, Ints, Map
from .conditioning import ROUNDING
from .covariance import Covariance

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
        head = self.covariance.among(self.xy[:EXACT_POINTS])
        try:
            self.factor = np.linalg.cholesky(head)
        except np.linalg.LinAlgError:  # a model that is not valid in the plane
            roots, vectors = np.linalg.eigh(head)
            self.factor = vectors * np.sqrt(np.maximum(roots, 0))
        edges = [len(head)]
        while edges[-1] < len(spots):
            edges.append(min(edges[-1] + edges[-1] // 4, len(spots)))
        self.deviations, entries = np.ones(len(spots)), [sparse.eye_array(len(head), len(spots))]
        entries += each(self._condition, map(slice, edges, edges[1:]))
        self.matrix = sparse.vstack(entries, format="csc")

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        """Fields by gauge, then target."""
        white = rng.standard_normal((count, len(self.xy))) * self.deviations
        white[:, : len(self.factor)] = white[:, : len(self.factor)] @ self.factor.T
        if len(self.factor) < len(self.xy):
            white = spsolve_triangular(self.matrix, white.T, unit_diagonal=True).T
        return white[:, self.rows]

    def _condition(self, part: slice) -> sparse.csr_array:
        """These points' rows of I - B. Their deviations are set too."""
        parts = self.covariance.structures
        plane = parts[0].stretch(self.xy[: part.stop]) if parts else self.xy[: part.stop]
        near = KDTree(plane, balanced_tree=False).query(plane[part], NEIGHBOURS + 1)[1]
        weights = np.empty(near.shape)
        near[:, 0] = np.arange(part.start, part.stop)
        for start in range(0, len(near), 500):
            weights[start : start + 500] = self._weights(near[start : start + 500])
        ends = np.arange(len(near) + 1) * near.shape[1]
        rows = sparse.csr_array((weights.ravel(), near.ravel(), ends), (len(near), len(self.xy)))
        rows.eliminate_zeros()
        return rows

    def _weights(self, near: Ints) -> Floats:
        """For the first point of each row, from those of the others that come before it."""
        counts = near <= near[:, :1]
        matrix = self.covariance.among(self.xy[near])
        matrix = np.where(counts[:, None] & counts[..., None], matrix, np.eye(near.shape[1]))
        precision = np.linalg.solve(matrix, np.eye(near.shape[1])[0])
        self.deviations[near[:, 0]] = np.abs(precision[:, 0]) ** -0.5
        return precision / precision[:, :1]
