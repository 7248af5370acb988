"""The base of the interpolators whose weights follow from distance."""

from abc import abstractmethod
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist

from ...compute.arrays import Floats, Ints, even_chunks
from ...compute.distance_weights import nearest
from ...compute.records.weighted_means import RecordMeans
from ..data.targets import Targets
from ..resources import in_parallel
from .interpolator import Interpolator
from .predictor import Block, Predictor

# This many target-gauge pairs are taken at once, to stay in the processor's cache.
CHUNK_PAIRS = 100_000
# A long record makes the chunks smaller too, but only up to this many steps, since very small
# chunks are slow.
MOST_COUNTED_STEPS = 500


class DistanceInterpolator(Interpolator):
    """A weighted mean of the gauges, with no error variance. A subclass supplies ``_weigh``."""

    _family = None

    @abstractmethod
    def _weigh(self, distance: Floats, targets: Targets, gauges: Targets) -> Floats:
        """Convert distances (targets by gauges) to weights. Infinity excludes a gauge."""

    def _predictor(self, steps: Ints, present: Ints) -> Predictor:
        sites = Targets.of_gauges(self.gauges_, self._covariates)[present]
        return _WeightedMean(self, sites, self.gauges_.values[np.ix_(steps, present)])


class ProportionalMean(DistanceInterpolator):
    """A mean whose weights keep their proportions whichever gauges are missing.

    One set of weights then serves a whole record. A subclass supplies ``_proportions``.
    """

    @abstractmethod
    def _proportions(self, distance: Floats, targets: Targets, gauges: Targets) -> Floats:
        """As ``_weigh``, but with no limit on the number of gauges."""

    def _search(self) -> tuple[int | None, float | None]:
        """How many of the nearest gauges count, and within what distance."""
        return None, None

    def _takes_gaps(self) -> bool:
        return True

    def _weigh(self, distance: Floats, targets: Targets, gauges: Targets) -> Floats:
        count, radius = self._search()
        return self._proportions(nearest(_within(distance, radius), count), targets, gauges)

    def _predictor(self, steps: Ints, present: Ints) -> Predictor:
        sites = Targets.of_gauges(self.gauges_, self._covariates)[present]
        values = self.gauges_.values[np.ix_(steps, present)]
        return (_RecordMean if self._takes_gaps() else _WeightedMean)(self, sites, values)


def _within(distance: Floats, radius: float | None) -> Floats:
    if radius is not None:
        distance[distance > radius] = np.inf
    return distance


class _WeightedMean(Predictor):
    def __init__(self, method: DistanceInterpolator, sites: Targets, values: Floats) -> None:
        self.method, self.sites, self.values = method, sites, values

    def estimate(self, targets: Targets, variance: bool) -> tuple[Floats, Any]:
        return self._means(np.empty((len(self.values), len(targets))), targets, False), np.nan

    def fill(self, rain: Floats, targets: Targets, variance: bool) -> Any:
        self._means(rain, targets, False)
        return np.nan

    def weights(self, targets: Targets) -> Floats:
        return self.method._weigh(cdist(targets.xy, self.sites.xy), targets, self.sites)

    def leave_one_out(self) -> tuple[Floats, Any]:
        return self._means(np.empty(self.values.shape), self.sites, True), np.nan

    def _means(self, rain: Floats, targets: Targets, leave_out: bool) -> Floats:
        for part in even_chunks(len(targets), CHUNK_PAIRS // len(self.sites)):
            distance = self._distances(targets, part, leave_out)
            rain[:, part] = self.values @ self.method._weigh(distance, targets[part], self.sites).T
        return rain

    def _distances(self, targets: Targets, part: slice, leave_out: bool) -> Floats:
        distance = cdist(targets.xy[part], self.sites.xy)
        if leave_out:
            np.fill_diagonal(distance[:, part], np.inf)
        return distance


class _RecordMean(_WeightedMean):
    """A weighted mean for steps with any gaps. It calls its method from several threads."""

    def __init__(self, method: ProportionalMean, sites: Targets, values: Floats) -> None:
        super().__init__(method, sites, values)
        self.proportions, (count, self.radius) = method._proportions, method._search()
        # Within a radius, even a dry step is missing where no gauge reported.
        self.wet = (values > 0).any(axis=1) | (self.radius is not None)
        self.record = RecordMeans(values[self.wet], count) if np.isnan(values).any() else None

    def fill_averages(self, fields: Floats, blocks: list[Block]) -> None:
        fields[0].T[:] = in_parallel(lambda block: self.average(*block)[0], blocks)
        fields[1] = np.nan

    def _means(self, rain: Floats, targets: Targets, leave_out: bool) -> Floats:
        def solve(part: slice) -> None:
            distance, some = self._distances(targets, part, leave_out), targets[part]
            if self.record is None:
                rain[:, part] = self.values @ self.method._weigh(distance, some, self.sites).T
                return
            rain[~self.wet, part] = 0.0
            rain[self.wet, part] = self.record(
                _within(distance, self.radius),
                lambda distance, rows: self.proportions(distance, some[rows], self.sites),
            ).T

        size = CHUNK_PAIRS // max(len(self.sites), min(len(self.values), MOST_COUNTED_STEPS))
        in_parallel(solve, even_chunks(len(targets), size), "Interpolating")
        return rain
