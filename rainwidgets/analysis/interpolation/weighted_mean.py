"""The base of the interpolators whose weights follow from distance."""

from abc import abstractmethod
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist

from ...compute.arrays import Floats, Ints, even_chunks, split_evenly
from ...compute.distance_weights import nearest
from ...compute.records.weighted_means import NearbyReadings, RecordMeans
from ..data.targets import Targets
from ..resources import in_parallel
from .interpolator import Interpolator
from .predictor import Block, Predictor

# This many target-gauge pairs are taken at once, to stay in the processor's cache.
CHUNK_PAIRS = 100_000
# A long record makes the chunks smaller too, but only up to this many steps, since very small
# chunks are slow.
MOST_COUNTED_STEPS = 500
# Up to this many gauges, measuring the distance to all is quicker than searching for the nearest.
MOST_UNSEARCHED = 200
# This many targets share a search. More would need more gauges each, and fewer more searches.
GROUP_TARGETS = 150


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
        if not self._takes_gaps():
            return _WeightedMean(self, sites, values)
        return (_NearbyMean if self._is_tiled else _RecordMean)(self, sites, values)

    @property
    def _is_tiled(self) -> bool:
        """Whether targets are solved in local groups, which take long runs of steps at once."""
        is_local = self._takes_gaps() and self._search() != (None, None)
        return is_local and len(self.gauges_) > MOST_UNSEARCHED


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


class _ThreadedMean(_WeightedMean):
    """A weighted mean that calls its method from several threads."""

    method: ProportionalMean

    def fill_averages(self, fields: Floats, blocks: list[Block]) -> None:
        fields[0].T[:] = in_parallel(lambda block: self.average(*block)[0], blocks)
        fields[1] = np.nan


class _RecordMean(_ThreadedMean):
    """A weighted mean for steps with any gaps."""

    def __init__(self, method: ProportionalMean, sites: Targets, values: Floats) -> None:
        super().__init__(method, sites, values)
        count, self.radius = method._search()
        # Within a radius, even a dry step is missing where no gauge reported.
        self.wet = (values > 0).any(axis=1) | (self.radius is not None)
        self.record = RecordMeans(values[self.wet], count) if np.isnan(values).any() else None

    def _means(self, rain: Floats, targets: Targets, leave_out: bool) -> Floats:
        def solve(part: slice) -> None:
            rain[:, part] = self.at(targets[part], self._distances(targets, part, leave_out))

        size = CHUNK_PAIRS // max(len(self.sites), min(len(self.values), MOST_COUNTED_STEPS))
        in_parallel(solve, even_chunks(len(targets), size), "Interpolating")
        return rain

    def at(self, targets: Targets, distance: Floats) -> Floats:
        """The means as steps by targets, from the targets' distances to the gauges."""
        if self.record is None:
            return self.values @ self.method._weigh(distance, targets, self.sites).T
        means = self.record(
            _within(distance, self.radius),
            lambda distance, rows: self.method._proportions(distance, targets[rows], self.sites),
        ).T
        if self.wet.all():
            return means
        rain = np.zeros((len(self.values), len(targets)))
        rain[self.wet] = means
        return rain


class _NearbyMean(_ThreadedMean):
    """A ``_RecordMean`` for each compact group of targets, from only the gauges near it."""

    def __init__(self, method: ProportionalMean, sites: Targets, values: Floats) -> None:
        super().__init__(method, sites, values)
        self.nearby = NearbyReadings(sites.xy, ~np.isnan(values), *method._search())
        self.by_gauge = np.ascontiguousarray(values.T)

    def _means(self, rain: Floats, targets: Targets, leave_out: bool) -> Floats:
        def solve(rows: Ints) -> None:
            some, means = targets[rows], np.full((len(rain), len(rows)), np.nan)
            for steps, gauges in self.nearby(some.xy, spare=int(leave_out)):
                sites, values = self.sites[gauges], self.by_gauge[gauges].take(steps, axis=1).T
                distance = cdist(some.xy, sites.xy)
                if leave_out:
                    distance[rows[:, None] == gauges] = np.inf
                means[steps] = _RecordMean(self.method, sites, values).at(some, distance)
            rain[:, rows] = means

        if len(targets):
            in_parallel(solve, split_evenly(targets.xy, GROUP_TARGETS), "Interpolating")
        return rain
