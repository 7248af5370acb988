"""Thiessen polygons."""

from ....compute import distance_weights
from ....compute.arrays import Floats
from ...data.targets import Targets
from ..abilities import Abilities
from ..weighted_mean import ProportionalMean


class Thiessen(ProportionalMean):
    """The reading of the nearest gauge, or the mean of those that are equally near."""

    _abilities = Abilities(smooth=False)

    def _proportions(self, distance: Floats, targets: Targets, gauges: Targets) -> Floats:
        return distance_weights.equal(distance)

    def _search(self) -> tuple[int | None, float | None]:
        return 1, None
