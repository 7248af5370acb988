"""Kriging for steps that share their gauges: from all of them, or from each target's nearest."""

import functools
from abc import abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from ...compute.arrays import Floats, Ints, chunks
from ...compute.conditioning import factorise
from ...compute.covariance import Covariance
from ...compute.kriging import KrigingSystem, error_variance
from ...compute.neighbors import local_kriging
from ...compute.nonnegative import nonnegative_weights
from ..data.targets import Targets
from ..resources import check_memory
from ..variograms.drift import Drift
from .interpolator import Predictor

CHUNK_PAIRS = 30_000  # target-gauge pairs that stay in the processor's cache


def check_system_size(count: int, remedy: str = "Use neighbors=32.") -> None:
    """Refuse a kriging system whose matrices would not fit in memory."""
    check_memory(32.0 * count**2, f"Kriging from {count:,} gauges at once", remedy)


@functools.lru_cache(maxsize=256)
def _block_variance(covariance: Covariance, xy: bytes, shares: bytes) -> float:
    """Remembered, since it is the costly part and the same whichever gauges reported."""
    return covariance.block_variance(np.frombuffer(xy).reshape(-1, 2), np.frombuffer(shares))


@dataclass
class _Kriged(Predictor):
    covariance: Covariance
    drift: Drift
    sites: Targets
    values: Floats  # steps by gauges, less the offsets
    offsets: Floats  # a column: the known mean, or a reading, which keeps a constant step exact
    scales: Floats  # a column: each step's factor on the variance

    @functools.cached_property
    def terms(self) -> Floats:
        return self.drift(self.sites)

    def average(self, targets: Targets, shares: Floats) -> tuple[Floats, Any]:
        cross = self.covariance.to_block(targets.xy, shares, self.sites.xy)
        weights = self._block_weights(targets, shares, cross)
        used = np.flatnonzero(weights)
        check_system_size(len(used), "Use a smaller catchment.")
        matrix = self.covariance.among(self.sites.xy[used])
        prior = _block_variance(self.covariance, targets.xy.tobytes(), shares.tobytes())
        variance = error_variance(weights[used], matrix, cross[used], prior)
        return self.values @ weights + self.offsets[:, 0], self.scales[:, 0] * variance

    @abstractmethod
    def _block_weights(self, targets: Targets, shares: Floats, cross: Floats) -> Floats:
        """The gauges' weights in a catchment's mean."""


@dataclass
class GlobalKriging(_Kriged):
    """Every target uses every gauge, through one factorisation."""

    def __post_init__(self) -> None:
        check_system_size(len(self.sites))
        self.system: KrigingSystem
        self.system, self.covariance = factorise(self.covariance, self.sites.xy, self.terms)

    @functools.cached_property
    def _coefficients(self) -> tuple[Floats, Floats]:
        return self.system.coefficients(self.values)

    def estimate(self, targets: Targets, variance: bool) -> tuple[Floats, Any]:
        rain = np.empty((len(self.values), len(targets)))
        return rain, self.fill(rain, targets, variance)

    def fill(self, rain: Floats, targets: Targets, variance: bool) -> Any:
        dual, trend = self._coefficients
        terms, spread = self.drift(targets), np.zeros(len(targets))
        size = max(CHUNK_PAIRS // len(self.sites), 512, min(len(dual), 2048))
        for part in chunks(len(targets), size):
            cross = self.covariance.to_points(targets.xy[part], self.sites.xy)
            np.matmul(dual, cross.T, out=rain[:, part])
            if variance:
                prior = self.covariance.point_variance
                spread[part] = self.system.variance(cross, terms[part], prior)
        # With a constant drift or none, one target's trend is every target's.
        rain += self.offsets + trend @ (terms if terms.shape[1] > 1 else terms[:1]).T
        return spread if (self.scales == 1).all() else self.scales * spread

    def weights(self, targets: Targets) -> Floats:
        cross = self.covariance.to_points(targets.xy, self.sites.xy)
        return self.system.weights(cross, self.drift(targets))

    def leave_one_out(self) -> tuple[Floats, Any]:
        rain, variance = self.system.leave_one_out(self.values)
        return rain + self.offsets, self.scales * variance

    def _block_weights(self, targets: Targets, shares: Floats, cross: Floats) -> Floats:
        return self.system.weights(cross[None], (shares @ self.drift(targets))[None])[0]


@dataclass
class LocalKriging(_Kriged):
    """Each target has weights of its own: from its nearest gauges, or non-negative, or both."""

    neighbors: int | None
    radius: float | None
    nonnegative: bool

    def __post_init__(self) -> None:
        self.tree = KDTree(self.sites.xy)
        self.searches = self.radius is not None or (self.neighbors or np.inf) < len(self.sites)
        self.most = min(self.neighbors or len(self.sites), len(self.sites))
        if self.radius is not None:
            near = self.tree.query_ball_point(self.sites.xy, self.radius, return_length=True)
            self.most = min(self.most, 2 * int(near.max()))
        check_system_size(self.most)
        if not self.searches:
            self.covariance = factorise(self.covariance, self.sites.xy, self.terms)[1]

    def estimate(self, targets: Targets, variance: bool) -> tuple[Floats, Any]:
        return self._apply(targets, None)

    def weights(self, targets: Targets) -> Floats:
        weights, variance = self._solve(targets, None)
        return np.where(np.isnan(variance)[:, None], np.nan, weights.toarray())

    def leave_one_out(self) -> tuple[Floats, Any]:
        return self._apply(self.sites, np.arange(len(self.sites)))

    def _apply(self, targets: Targets, own: Ints | None) -> tuple[Floats, Floats]:
        rain, variance = np.empty((len(self.values), len(targets))), np.empty(len(targets))
        for part in chunks(len(targets), 1_000_000 // self.most):
            weights, variance[part] = self._solve(targets[part], None if own is None else own[part])
            rain[:, part] = (weights @ self.values.T).T + self.offsets
        rain[:, np.isnan(variance)] = np.nan
        return rain, self.scales * (variance + (0 if own is None else self.covariance.noise))

    def _solve(self, targets: Targets, own: Ints | None) -> tuple[sparse.csr_array, Floats]:
        goal = self.drift(targets)
        if not self.searches:
            return self._nonnegative_from_all(targets.xy, goal, own)
        weights, variance = local_kriging(
            *(self.covariance, self.tree, self.terms, targets.xy, goal),
            neighbors=self.neighbors,
            radius=self.radius,
            own=own,
        )
        if self.nonnegative:
            for row in np.flatnonzero(weights.minimum(0).sum(axis=1) < 0):
                entries = slice(*weights.indptr[row : row + 2])
                weights.data[entries], variance[row] = self._nonnegative(
                    targets.xy[[row]], goal[[row]], weights.indices[entries], own is not None
                )
        return weights, variance

    def _nonnegative_from_all(
        self, xy: Floats, goal: Floats, own: Ints | None
    ) -> tuple[sparse.csr_array, Floats]:
        everyone = np.arange(len(self.sites))
        if own is None:
            weights, variance = self._nonnegative(xy, goal, everyone, False)
            return sparse.csr_array(weights.reshape(len(xy), -1)), np.atleast_1d(variance)
        weights, variance = np.zeros((len(xy), len(everyone))), np.empty(len(xy))
        for row, gauge in enumerate(own):
            others = np.delete(everyone, gauge)
            weights[row, others], variance[row] = self._nonnegative(
                xy[[row]], goal[[row]], others, True
            )
        return sparse.csr_array(weights), variance

    def _nonnegative(
        self, xy: Floats, goal: Floats, gauges: Ints, distinct: bool
    ) -> tuple[Any, Any]:
        sites = self.sites.xy[gauges]
        cross = (self.covariance.between if distinct else self.covariance.to_points)(xy, sites)
        matrix = self.covariance.among(sites)
        weights = nonnegative_weights(matrix, cross, self.terms[gauges], goal)
        variance = error_variance(weights, matrix, cross, self.covariance.point_variance)
        return weights.squeeze(), variance.squeeze()

    def _block_weights(self, targets: Targets, shares: Floats, cross: Floats) -> Floats:
        if not self.searches:
            goal = (shares @ self.drift(targets))[None]
            matrix = self.covariance.among(self.sites.xy)
            return nonnegative_weights(matrix, cross[None], self.terms, goal)[0]
        weights, variance = self._solve(targets, None)
        return shares @ weights * (np.nan if np.isnan(variance).any() else 1.0)


class Unsolved(Predictor):
    """Stands in where the gauges of a step cannot determine the drift."""

    def __init__(self, steps: int, gauges: int) -> None:
        self.steps, self.gauges = steps, gauges

    def estimate(self, targets: Targets, variance: bool) -> tuple[Floats, Any]:
        return np.full((self.steps, len(targets)), np.nan), np.nan

    def weights(self, targets: Targets) -> Floats:
        return np.full((len(targets), self.gauges), np.nan)

    def leave_one_out(self) -> tuple[Floats, Any]:
        return np.full((self.steps, self.gauges), np.nan), np.nan
