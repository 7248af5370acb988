"""Thiessen polygons."""

from ...compute import distance_weights
from ...compute.arrays import Floats
from ..data.targets import Targets
from .weighted_mean import DistanceInterpolator


class Thiessen(DistanceInterpolator):
    """The reading of the nearest gauge, or the mean of those that are equally near."""

    def _weigh(self, distance: Floats, targets: Targets, gauges: Targets) -> Floats:
        return distance_weights.nearest_gauge(distance)
