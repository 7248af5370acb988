"""The arithmetic mean."""

from ...compute import distance_weights
from ...compute.arrays import Floats
from ..data.targets import Targets
from .weighted_mean import ProportionalMean


class ArithmeticMean(ProportionalMean):
    """The mean of all gauges that reported, everywhere."""

    def _proportions(self, distance: Floats, targets: Targets, gauges: Targets) -> Floats:
        return distance_weights.equal(distance)
