"""The predictors of kriging: from all reporting gauges, from the nearest, or from tiles."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from ...compute.arrays import Floats, Ints, chunks, even_chunks
from ...compute.conditioning import ROUNDING, factorise
from ...compute.covariance import Covariance
from ...compute.kriging import error_variance
from ...compute.local_kriging import local_kriging
from ...compute.nonnegative_kriging import nonnegative_weights
from ...compute.record_kriging import RecordSystem
from ...compute.tiling import Tiling
from ..data.targets import Targets
from ..resources import check_memory, in_parallel
from ..variograms.drift import Drift
from .predictor import Block, InPlacePredictor, Predictor
from .tiled_predictor import BlockWeights, TiledPredictor

# Global kriging takes this many target-gauge pairs at once, to stay in the processor's cache.
CHUNK_PAIRS = 100_000
# With fewer targets at once, the matrix products would be inefficient.
LEAST_CHUNK_TARGETS = 512
# Local kriging takes more pairs at once, which spreads the fixed cost of each search.
LOCAL_CHUNK_PAIRS = 500_000
# Solving a system needs about four float64 matrices of gauges by gauges.
BYTES_PER_PAIR = 32.0
# A catchment's gauges' covariances are computed for this many at once, which bounds the memory.
BAND_GAUGES = 128


def check_system_size(count: int, remedy: str = 'Use neighbors="tiles" or neighbors=32.') -> None:
    """Refuse a kriging system whose matrices would not fit in memory."""
    check_memory(
        BYTES_PER_PAIR * count**2,
        f"Kriging from {count:,} gauges at once",
        remedy,
        widget_remedy="Choose Kriging, and type tiles under “Nearest gauges”.",
    )


def block_variance(covariance: Covariance, block: Block) -> float:
    return _block_variance(covariance, block[0].xy.tobytes(), block[1].tobytes())


@functools.lru_cache(maxsize=256)
def _block_variance(covariance: Covariance, xy: bytes, shares: bytes) -> float:
    """This is cached, because it is costly and does not depend on which gauges reported."""
    return covariance.block_variance(np.frombuffer(xy).reshape(-1, 2), np.frombuffer(shares))


@dataclass
class _Kriged(Predictor):
    covariance: Covariance
    drift: Drift
    sites: Targets
    values: Floats  # steps by gauges, less the offsets
    offsets: Floats  # by step: the known mean, or a reading so that constant rain stays exact
    scales: Floats  # by step: the factor on the variance

    @functools.cached_property
    def terms(self) -> Floats:
        return self.drift(self.sites)


@dataclass
class GlobalKriging(_Kriged, InPlacePredictor):
    """Every target uses every gauge that reported. The steps may have any gaps."""

    def __post_init__(self) -> None:
        record = self.sites.xy, self.terms, self.values, self.scales[:, 0]
        self.system = RecordSystem(self.covariance, *record)
        self.covariance = self.system.covariance

    def fill_both(self, fields: Floats, targets: Targets, variance: bool) -> None:
        terms, prior = self.drift(targets), self.covariance.point_variance if variance else None

        def solve(part: slice) -> None:
            cross = self.covariance.to_points(targets.xy[part], self.sites.xy).T
            self._solve(fields[..., part], cross, terms[part], prior)

        size = max(CHUNK_PAIRS // len(self.sites), LEAST_CHUNK_TARGETS)
        in_parallel(solve, even_chunks(len(targets), size), "Interpolating")
        if self.covariance.nugget and not self.system.present.all():
            self._on_shared_spots(fields, targets, prior)

    def fill_averages(self, fields: Floats, blocks: list[Block]) -> None:
        def describe(block: Block) -> tuple[Floats, Floats, float]:
            cross = self.covariance.to_block(block[0].xy, block[1], self.sites.xy)
            return cross, block[1] @ self.drift(block[0]), block_variance(self.covariance, block)

        cross, terms, prior = map(np.array, zip(*in_parallel(describe, blocks), strict=True))
        self._solve(fields, cross.T, terms, prior)

    def block_weights(self, blocks: list[Block]) -> Floats:
        cross = [self.covariance.to_block(at.xy, shares, self.sites.xy) for at, shares in blocks]
        terms = [shares @ self.drift(at) for at, shares in blocks]
        return self.system.weights(np.transpose(cross), np.array(terms))

    def weights(self, targets: Targets) -> Floats:
        system, covariance = factorise(self.covariance, self.sites.xy, self.terms)
        cross = covariance.to_points(targets.xy, self.sites.xy).T
        return system.weights(*system.project(cross, self.drift(targets))).T

    def leave_one_out(self) -> tuple[Floats, Any]:
        rain, variance = self.system.leave_one_out()
        return rain + self.offsets, variance

    def _solve(self, fields: Floats, cross: Floats, terms: Floats, prior: Any) -> None:
        """Fill ``fields``. ``prior`` is the variance before kriging, or None to skip variances."""
        self.system.estimates(cross, terms, self.offsets, fields[0])
        if prior is None:
            fields[1] = np.nan
        else:
            self.system.variances(cross, terms, prior, fields[1])

    def _on_shared_spots(self, fields: Floats, targets: Targets, prior: float | None) -> None:
        """Redo targets that lie on several gauges. Only gauges that reported share the nugget."""
        spots, counts = np.unique(self.sites.xy, axis=0, return_counts=True)
        for spot in spots[counts > 1]:
            here = (self.sites.xy == spot).all(axis=1)
            for target in np.flatnonzero((targets.xy == spot).all(axis=1)):
                kinds, kind = np.unique(self.system.present[:, here], axis=0, return_inverse=True)
                copies = targets[np.full(len(kinds), target)]
                cross = self.covariance.between(self.sites.xy, copies.xy)
                cross[here] += self.covariance.nugget * kinds.T / np.maximum(kinds.sum(axis=1), 1)
                each = np.empty((*fields.shape[:2], len(kinds)))
                self._solve(each, cross, self.drift(copies), prior)
                fields[..., target] = each[:, np.arange(len(self.values)), kind.ravel()]


class ColocatedKriging(GlobalKriging):
    """Kriging without a nugget, in which gauges at one position are replaced by their mean."""

    def __post_init__(self) -> None:
        self.readings, (first, self.spot) = self.values, distinct_spots(self.sites)
        read, members = ~np.isnan(self.readings), np.eye(len(first))[self.spot]
        counts, self.sites = read @ members, self.sites[first]
        self.values = np.where(read, self.readings, 0) @ members / np.where(counts, counts, np.nan)
        self.counts = counts[:, self.spot]
        super().__post_init__()

    def weights(self, targets: Targets) -> Floats:
        return super().weights(targets)[:, self.spot] / self.counts[0]

    def block_weights(self, blocks: list[Block]) -> Floats:
        shares = ~np.isnan(self.readings) / np.maximum(self.counts, 1)
        return super().block_weights(blocks)[:, self.spot] * shares[..., None]

    def leave_one_out(self) -> tuple[Floats, Any]:
        rain, variance = (each[:, self.spot] for each in super().leave_one_out())
        colocated = (self.counts > 1) & self.system.solved[:, None]
        others_mean = (self.counts * self.values[:, self.spot] - self.readings) / np.maximum(
            self.counts - 1, 1
        )
        least = 2 * ROUNDING * self.covariance.level * self.scales  # Scores divide by it.
        return np.where(colocated, others_mean + self.offsets, rain), np.where(
            colocated, least, variance
        )


def distinct_spots(sites: Targets) -> tuple[Ints, Ints]:
    """Group the gauges that have the same position and covariates.

    Return the first gauge of each group, and each gauge's group.
    """
    places = np.hstack([sites.xy, sites.covariates])
    _, first, spot = np.unique(places, axis=0, return_index=True, return_inverse=True)
    return first, spot.ravel()


@dataclass
class LocalKriging(_Kriged):
    """Kriging that solves a system for each target: from nearby gauges, non-negative, or both."""

    neighbors: int | None
    radius: float | None
    nonnegative: bool

    def __post_init__(self) -> None:
        self.tree = KDTree(self.sites.xy)
        self.searches = self.radius is not None or (self.neighbors or np.inf) < len(self.sites)
        self.most_neighbors = min(self.neighbors or len(self.sites), len(self.sites))
        if self.radius is not None:
            near = self.tree.query_ball_point(self.sites.xy, self.radius, return_length=True)
            # A target may have more gauges in its radius than any gauge has, so allow double.
            self.most_neighbors = min(self.most_neighbors, 2 * int(near.max()))
        check_system_size(self.most_neighbors)
        if not self.searches:
            self.covariance = factorise(self.covariance, self.sites.xy, self.terms)[1]

    def estimate(self, targets: Targets, variance: bool) -> tuple[Floats, Any]:
        return self._apply(targets, None)

    def weights(self, targets: Targets) -> Floats:
        weights, variance = self._solve(targets, None)
        return np.where(np.isnan(variance)[:, None], np.nan, weights.toarray())

    def leave_one_out(self) -> tuple[Floats, Any]:
        return self._apply(self.sites, np.arange(len(self.sites)))

    def average(self, targets: Targets, shares: Floats) -> tuple[Floats, Any]:
        if self._is_constant:
            return self.offsets[:, 0], 0.0
        cross = self.covariance.to_block(targets.xy, shares, self.sites.xy)
        weights = self._block_weights(targets, shares, cross)
        used = np.flatnonzero(weights)
        check_system_size(len(used), "Use a smaller catchment.")
        matrix = self.covariance.among(self.sites.xy[used])
        variance = error_variance(
            weights[used], matrix, cross[used], block_variance(self.covariance, (targets, shares))
        )
        return self.values @ weights + self.offsets[:, 0], self.scales[:, 0] * variance

    def block_weights(self, blocks: list[Block]) -> Floats:
        weights = [
            self._block_weights(at, shares, self.covariance.to_block(at.xy, shares, self.sites.xy))
            for at, shares in blocks
        ]
        return np.transpose(weights)

    @property
    def _is_constant(self) -> bool:
        """Whether every estimate is its step's offset with zero variance, for any weights."""
        always_solved = self.radius is None and self.terms.shape[1] < 2
        return always_solved and not (self.values.any() or self.scales.any())

    def _apply(self, targets: Targets, own: Ints | None) -> tuple[Floats, Floats]:
        rain, variance = np.zeros((len(self.values), len(targets))), np.zeros(len(targets))

        def solve(part: slice) -> None:
            weights, variance[part] = self._solve(targets[part], None if own is None else own[part])
            rain[:, part] = (weights @ self.values.T).T

        if not self._is_constant:
            size = LOCAL_CHUNK_PAIRS // self.most_neighbors
            in_parallel(solve, even_chunks(len(targets), size), "Interpolating")
        rain += self.offsets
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
        if np.isnan(variance).any():
            return np.full(len(self.sites), np.nan)
        return shares @ weights


class Record(NamedTuple):
    """What a kriging predictor takes, in the order of the fields of ``_Kriged``."""

    covariance: Covariance
    drift: Drift
    sites: Targets
    values: Floats
    offsets: Floats
    scales: Floats

    def part(self, steps: Ints, gauges: Ints, values: Floats) -> "Record":
        """Some steps and gauges, with these values.

        The drift is scaled to these gauges, since its terms would be nearly collinear in a small
        part of the network.
        """
        sites, covariance = self.sites[gauges], self.covariance.of_gauges(gauges)
        drift = Drift.through(sites, constant=self.drift.constant, linear=self.drift.linear)
        return Record(covariance, drift, sites, values, self.offsets[steps], self.scales[steps])


class TiledKriging(TiledPredictor):
    """Kriging blended from tiles, each of which ``solver`` solves.

    The ``record`` has the sites of all the tiling's gauges, and the values of its ``columns``.
    """

    def __init__(
        self, tiling: Tiling, columns: Ints, record: Record, solver: Callable[[Record], Predictor]
    ) -> None:
        super().__init__(tiling, record.values, columns, lambda *part: solver(record.part(*part)))
        self.record = record

    def fill_averages(self, fields: Floats, blocks: list[Block]) -> None:
        def fill(found: BlockWeights) -> None:
            rain = np.vecdot(found.weights, np.nan_to_num(self.values[:, found.gauges]))
            variance = self._error_variance(found, blocks[found.column])
            fields[0, :, found.column] = rain + self.record.offsets[:, 0]
            fields[1, :, found.column] = variance * self.record.scales[:, 0]

        for group in self.blended_weights(blocks):
            in_parallel(fill, group, "Catchment rainfall")
        fields[:, np.isnan(self.values).all(axis=1)] = np.nan

    def _error_variance(self, found: BlockWeights, block: Block) -> Floats:
        """c0 - 2 w'c + w'Cw at each step, without holding the whole of C."""
        covariance, weights = self.record.covariance, found.weights
        xy = self.tiling.xy[found.gauges]
        noise = np.broadcast_to(covariance.noise, len(self.tiling.xy))[found.gauges]
        total = weights**2 @ (covariance.nugget + noise)
        total -= 2 * weights @ covariance.to_block(block[0].xy, block[1], xy)
        for part in chunks(len(xy), BAND_GAUGES):
            band = covariance.between(xy[part.start :], xy[part])
            band[part.stop - part.start :] *= 2  # Pairs with later bands stand for both orders.
            total += np.vecdot(weights[:, part.start :] @ band, weights[:, part])
        return np.maximum(block_variance(replace(covariance, noise=0.0), block) + total, 0.0)


def tiled_block_variances(
    tiling: Tiling, covariance: Covariance, values: Floats, blocks: list[Block]
) -> Floats:
    """The error variance of the catchments' means by tiled ordinary kriging, by step and block.

    ``values`` is steps by all the tiling's gauges, and only its gaps matter. The covariance's noise
    is one number, or one for each gauge. Steps without any reading are NaN.
    """
    sites, ones = Targets(tiling.xy, tiling.xy[:, :0]), np.ones((len(values), 1))
    zeros = np.where(np.isnan(values), np.nan, 0.0)
    record = Record(covariance, Drift.through(sites), sites, zeros, np.zeros_like(ones), ones)
    kriging = TiledKriging(tiling, np.arange(len(sites)), record, lambda part: GlobalKriging(*part))
    fields = np.empty((2, len(values), len(blocks)))
    kriging.fill_averages(fields, blocks)
    return fields[1]
