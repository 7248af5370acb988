"""The covariances that a variogram implies between gauges, points and blocks."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .arrays import Floats, chunks
from .models import MODELS, Structure, distances, semivariance


@dataclass(frozen=True)
class Covariance:
    """``level - semivariance``.

    ``level`` is the partial sill. For a model without a sill it is any constant that makes the
    matrices positive definite, since weights that sum to one cancel it.

    The nugget belongs to a reading, not to a place, so two gauges on one spot stay distinct.
    ``noise`` is variance that the readings have and the rain has not: measurement error. It
    may be one for each gauge of the set that ``among`` is given.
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
                margin = 4 / (2 - part.range) if part.model == "power" else 4
                level += margin * float(part(np.array([width / part.ratio]))[0])
        return cls(structures, nugget, level, noise)

    @property
    def point_variance(self) -> float:
        """The variance of the rain at a point, before any gauge is read."""
        return self.level + self.nugget

    def between(self, a: Floats, b: Floats) -> Floats:
        """Between distinct points: no nugget, even where they coincide."""
        gamma = semivariance(self.structures, a, b)
        return np.subtract(self.level, gamma, out=gamma)

    def among(self, xy: Floats) -> Floats:
        """Among the readings of a set of gauges, or of each set in a stack."""
        matrix = self.between(xy, xy)
        diagonal = np.arange(xy.shape[-2])
        matrix[..., diagonal, diagonal] += self.nugget + self.noise
        return matrix

    def to_points(self, targets: Floats, xy: Floats) -> Floats:
        """Between targets (rows) and gauges (columns).

        A target exactly on a gauge shares its nugget, so kriging returns the reading there, or the
        mean of the readings where several gauges share the spot.
        """
        # The solver picks gauges, so each one's covariances lie together in memory.
        matrix = self.between(xy, targets).T if xy.ndim == 2 else self.between(targets, xy)
        if self.nugget and matrix.max(initial=-np.inf) >= self.level * (1 - 1e-12):
            on_gauge = distances(targets, xy) == 0
            matrix += on_gauge * (self.nugget / np.maximum(on_gauge.sum(-1, keepdims=True), 1))
        return matrix

    def to_block(self, points: Floats, shares: Floats, xy: Floats) -> Floats:
        """Between each of ``xy`` and the mean of ``points``, weighted by ``shares``."""
        parts = chunks(len(xy), 100_000 // len(points))
        return np.concatenate([self.between(xy[part], points) @ shares for part in parts])

    def block_variance(self, points: Floats, shares: Floats) -> float:
        """The variance of a block's mean, in which the nugget averages out."""
        total = 0.0
        for part in chunks(len(points), 50_000 // len(points)):  # each pair is met once
            later = shares[part.start :] * (1 + (np.arange(part.start, len(points)) >= part.stop))
            total += float(shares[part] @ self.between(points[part], points[part.start :]) @ later)
        return total
