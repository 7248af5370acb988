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
        if type(self) is ArithmeticMean:  # any point stands for all; a subclass may weigh by place
            blocks = [(targets[:1], np.ones(1)) for targets, _ in blocks]
        return super()._averages(blocks)
