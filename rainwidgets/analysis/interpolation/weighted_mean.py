"""The base of the interpolators whose weights follow from distance."""

from abc import abstractmethod
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist

from ...compute.arrays import Floats, Ints, chunks
from ..data.targets import Targets
from .interpolator import Interpolator, Predictor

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
