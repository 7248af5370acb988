"""The arithmetic mean."""

import numpy as np

from ....compute import distance_weights
from ....compute.arrays import Floats
from ...data.targets import Targets
from ..predictor import Block
from ..weighted_mean import ProportionalMean


class ArithmeticMean(ProportionalMean):
    """The mean of all gauges that reported, everywhere."""

    def _proportions(self, distance: Floats, targets: Targets, gauges: Targets) -> Floats:
        return distance_weights.equal(distance)

    def _simplified(self, blocks: list[Block]) -> list[Block]:
        if type(self) is not ArithmeticMean:  # a subclass may weigh by place
            return blocks
        return [(targets[:1], np.ones(1)) for targets, _ in blocks]  # one point is enough
