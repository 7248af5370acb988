"""Interpolators whose weights follow from distance: IDW, Thiessen and the arithmetic mean."""

from abc import abstractmethod
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist

from ..compute import distance_weights
from ..compute.arrays import Floats, Ints, chunks
from .interpolator import Interpolator, Predictor
from .messages import check_count, check_number
from .targets import Targets

CHUNK_PAIRS = 100_000


class DistanceInterpolator(Interpolator):
    """A weighted mean of the gauges, with no error variance. A subclass supplies ``_weigh``."""

    @abstractmethod
    def _weigh(self, distance: Floats, targets: Targets, gauges: Targets) -> Floats:
        """Weights from distances (targets by gauges), of which infinite ones rule a gauge out."""

    def _predictor(self, steps: Ints, present: Ints) -> Predictor:
        sites = Targets.of_gauges(self.gauges_, self._covariates)[present]
        return _WeightedMean(self, sites, self.gauges_.values[np.ix_(steps, present)])


class _WeightedMean(Predictor):
    def __init__(self, method: DistanceInterpolator, sites: Targets, values: Floats) -> None:
        self.method, self.sites, self.values = method, sites, values

    def estimate(self, targets: Targets, variance: bool) -> tuple[Floats, Any]:
        return np.hstack([self.values @ part.T for part in self._parts(targets)]), np.nan

    def weights(self, targets: Targets) -> Floats:
        return np.vstack(list(self._parts(targets)))

    def leave_one_out(self) -> tuple[Floats, Any]:
        parts = self._parts(self.sites, exclude_self=True)
        return np.hstack([self.values @ part.T for part in parts]), np.nan

    def _parts(self, targets: Targets, exclude_self: bool = False) -> Iterator[Floats]:
        for part in chunks(len(targets), CHUNK_PAIRS // len(self.sites)):
            distance = cdist(targets.xy[part], self.sites.xy)
            if exclude_self:
                np.fill_diagonal(distance[:, part], np.inf)
            yield self.method._weigh(distance, targets[part], self.sites)


def check_search(neighbors: int | None, radius: float | None) -> tuple[int | None, float | None]:
    """The settings of a nearest-neighbour search, checked."""
    return (
        None if neighbors is None else check_count("neighbors", neighbors),
        None if radius is None else check_number("radius", radius, strict=True),
    )


class IDW(DistanceInterpolator):
    """Inverse distance weighting.

    Parameters
    ----------
    power : float
        Weights fall with this power of distance.
    neighbors, radius : optional
        Use only this many nearest gauges, and only those within this many metres.
    """

    def __init__(
        self, power: float = 2.0, *, neighbors: int | None = None, radius: float | None = None
    ) -> None:
        self.power = check_number("power", power)
        self.neighbors, self.radius = check_search(neighbors, radius)

    def _weigh(self, distance: Floats, targets: Targets, gauges: Targets) -> Floats:
        near = distance_weights.restrict(distance, self.neighbors, self.radius)
        return distance_weights.inverse_distance(near, self.power)


class Thiessen(DistanceInterpolator):
    """The reading of the nearest gauge, or the mean of those that are equally near."""

    def _weigh(self, distance: Floats, targets: Targets, gauges: Targets) -> Floats:
        return distance_weights.nearest_gauge(distance)


class ArithmeticMean(DistanceInterpolator):
    """The mean of all gauges that reported, everywhere."""

    def _weigh(self, distance: Floats, targets: Targets, gauges: Targets) -> Floats:
        return distance_weights.equal(distance)
