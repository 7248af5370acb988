"""The covariances that a variogram implies between gauges, points and blocks."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .arrays import Floats, Ints, chunks
from .models import MODELS, Structure, distances, semivariance

# A model without a sill gets a level of this many times its semivariance across the points. Too
# low a level is not positive definite, and a needlessly high one loses digits.
LEVEL_MARGIN = 4
# Covariances with a block are computed in chunks of this many, which bounds the memory in use.
CHUNK_VALUES = 100_000


@dataclass(frozen=True)
class Covariance:
    """The covariance C(h) = level - gamma(h), where gamma is the structures' semivariance at lag h.

    ``level`` is the sum of the partial sills. For a model without a sill it is any constant that
    makes the matrices positive definite, since it cancels from weights that sum to one.

    The nugget belongs to a reading, not to a place, so two gauges on one spot stay distinct.
    ``noise`` is the variance of measurement error, which the readings have and the rain does not.
    It is one number, or one for each of the gauges that are passed to ``among``.
    """

    structures: tuple[Structure, ...]
    nugget: float
    level: float
    noise: Any = 0.0

    @classmethod
    def over(
        cls, xy: Floats, structures: tuple[Structure, ...], nugget: float, noise: float = 0.0
    ) -> "Covariance":
        """The covariance of a variogram, with a level high enough for the points ``xy``."""
        width = float(np.hypot(*np.ptp(xy, axis=0))) or 1.0
        level = 0.0
        for part in structures:
            if MODELS[part.model].reach is not None:
                level += part.psill
            else:
                # The level that a power model needs grows without bound as its exponent nears 2.
                margin = LEVEL_MARGIN / (2 - part.range) if part.model == "power" else LEVEL_MARGIN
                level += margin * float(part(np.array([width / part.ratio]))[0])
        return cls(structures, nugget, level, noise)

    @property
    def point_variance(self) -> float:
        """The variance of the rain at a point, before any gauge is read."""
        return self.level + self.nugget

    def of_gauges(self, gauges: Ints) -> "Covariance":
        """The same covariance, with the noise of these gauges only."""
        return replace(self, noise=self.noise[gauges]) if np.ndim(self.noise) else self

    def between(self, a: Floats, b: Floats) -> Floats:
        """C(h) between distinct points ``a`` (rows) and ``b`` (columns), without the nugget."""
        gamma = semivariance(self.structures, a, b)
        return np.subtract(self.level, gamma, out=gamma)

    def among(self, xy: Floats) -> Floats:
        """The matrix of a set of gauges, or a stack, with nugget and noise on the diagonal."""
        matrix = self.between(xy, xy)
        diagonal = np.arange(xy.shape[-2])
        matrix[..., diagonal, diagonal] += self.nugget + self.noise
        return matrix

    def to_points(self, targets: Floats, xy: Floats) -> Floats:
        """The covariances between targets (rows) and gauges (columns).

        A target exactly on a gauge shares its nugget, so kriging returns the reading there, or the
        mean of the readings where several gauges share the spot.
        """
        # The solver selects gauges, so each gauge's covariances are kept together in memory.
        matrix = self.between(xy, targets).T if xy.ndim == 2 else self.between(targets, xy)
        if self.nugget and matrix.max(initial=-np.inf) >= self.level * (1 - 1e-12):
            on_gauge = distances(targets, xy) == 0
            matrix += on_gauge * (self.nugget / np.maximum(on_gauge.sum(-1, keepdims=True), 1))
        return matrix

    def to_block(self, points: Floats, shares: Floats, xy: Floats) -> Floats:
        """The covariance of each gauge i with a block's mean: sum(shares[k] C(i, k)).

        The block, such as a catchment, is a set of ``points`` k whose ``shares`` sum to one.
        """
        parts = chunks(len(xy), CHUNK_VALUES // len(points))
        return np.concatenate([self.between(xy[part], points) @ shares for part in parts])

    def block_variance(self, points: Floats, shares: Floats) -> float:
        """The variance of a block's mean: sum(shares[k] shares[l] C(k, l)) over all k and l.

        The nugget averages out over a block, so it is left out.
        """
        total = 0.0
        for part in chunks(len(points), CHUNK_VALUES // 2 // len(points)):
            later = shares[part.start :].copy()
            later[part.stop - part.start :] *= 2  # Pairs with later chunks stand for both orders.
            total += float(shares[part] @ self.between(points[part], points[part.start :]) @ later)
        return total
