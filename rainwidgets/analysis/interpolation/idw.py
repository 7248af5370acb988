"""Inverse distance weighting."""

from ...compute import distance_weights
from ...compute.arrays import Floats
from ..data.targets import Targets
from ..messages import check_number, check_search
from .weighted_mean import DistanceInterpolator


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
