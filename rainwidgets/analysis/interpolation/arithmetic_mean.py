"""The arithmetic mean."""

import numpy as np

from ...compute import distance_weights
from ...compute.arrays import Floats
from ..data.targets import Targets
from .predictor import Block
from .weighted_mean import ProportionalMean


class ArithmeticMean(ProportionalMean):
    """The mean of all gauges that reported, everywhere."""

    def _proportions(self, distance: Floats, targets: Targets, gauges: Targets) -> Floats:
        return distance_weights.equal(distance)

    def _averages(self, blocks: list[Block]) -> tuple[Floats, int]:
        """Any one point stands for a catchment."""
        return super()._averages([(targets[:1], np.ones(1)) for targets, _ in blocks])
