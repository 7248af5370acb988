"""Inverse distance weighting."""

from ....compute import distance_weights
from ....compute.arrays import Floats
from ...data.targets import Targets
from ...messages import check_number, check_search
from ..abilities import Abilities
from ..weighted_mean import ProportionalMean


class IDW(ProportionalMean):
    """Inverse distance weighting.

    Parameters
    ----------
    power : float
        Weights fall with this power of distance.
    neighbors, radius : optional
        Use only this many nearest gauges, and only those within this many metres. Gauges that
        tie for the last place all count.
    """

    _abilities = Abilities(options=("neighbors", "radius"))

    def __init__(
        self, power: float = 2.0, *, neighbors: int | None = None, radius: float | None = None
    ) -> None:
        self.power = check_number("power", power)
        self.neighbors, self.radius = check_search(neighbors, radius)

    def _proportions(self, distance: Floats, targets: Targets, gauges: Targets) -> Floats:
        return distance_weights.inverse_distance(distance, self.power)

    def _search(self) -> tuple[int | None, float | None]:
        return self.neighbors, self.radius
