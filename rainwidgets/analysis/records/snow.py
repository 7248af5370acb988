"""Which gauges stand high enough for snow, and how they compare with lower ones by season."""

import numpy as np

from ...compute.arrays import Floats, Ints
from ...compute.records.faults.undercatch import SeasonalCatch
from ..data.gauges import Gauges, clock_of
from ..data.geo.terrain import heights_of
from ..data.time.instants import MONTH_NAMES
from ..messages import counted

# Winter's precipitation is taken to be largely snow above a line that rises from sea level at this
# latitude, by so many metres a degree: to 1,000 m in the Alps, and 1,400 m in Colorado.
SNOW_AT_SEA_LEVEL, SNOW_LINE_SLOPE = 60.0, 70.0
TROPICS = 23.5  # degrees; nearer to the equator there is no cold season
ASSUMED_LATITUDE = 45.0  # degrees from the equator, for gauges with no CRS
LEAST_DROP = 300.0  # metres; a neighbour this much lower is about 2 °C warmer
FURTHEST = 50_000.0  # metres; further away, the seasons of the rain itself differ too much
MOST_TRIED = 20  # lower neighbours; enough to find some that share a gauge's years


class Highlands:
    """Compares the high gauges of a ``record``, which is gauges by steps, with lower ones."""

    def __init__(self, gauges: Gauges, record: Floats) -> None:
        sites, clock = gauges.sites, clock_of(gauges)
        self.record, self.xy, self.heights = record, gauges.xy, heights_of(sites)
        self.latitudes = sites["lat"].to_numpy(float) if "lat" in sites else None
        degrees = ASSUMED_LATITUDE if self.latitudes is None else np.abs(self.latitudes)
        snow_line = SNOW_LINE_SLOPE * (SNOW_AT_SEA_LEVEL - degrees)
        self.snowy = (self.heights > snow_line) & (degrees > TROPICS) & (clock is not None)
        if clock is not None and self.snowy.any():
            days = clock.days
            self.months = (12 * (days.year - days.year.min()) + days.month - 1).to_numpy()

    def catch(self, gauge: int) -> SeasonalCatch | None:
        """None unless the gauge is above the snow line, and has lower neighbours."""
        if not self.snowy[gauge]:
            return None
        distance = np.hypot(*(self.xy - self.xy[gauge]).T)
        low = self.heights <= self.heights[gauge] - LEAST_DROP
        near = np.flatnonzero(low & (distance <= FURTHEST))
        lower = near[np.argsort(distance[near], kind="stable")][:MOST_TRIED].tolist()
        # Without a latitude, the hemisphere is the one whose winter the gauge is behind in.
        southern = (False, True) if self.latitudes is None else (self.latitudes[gauge] < 0,)
        catches = (SeasonalCatch.of(self.record, gauge, lower, self.months, s) for s in southern)
        return min(filter(None, catches), key=lambda each: each.ratio(each.cold), default=None)

    def evidence(self, gauge: int, catch: SeasonalCatch) -> str:
        """The ``detail`` of a finding of undercatch."""
        behind, years = catch.years
        drop = self.heights[gauge] - np.median(self.heights[catch.neighbours])
        question = "Does it miss snow?"
        if self.latitudes is None:
            question = "If those are the cold months, does it miss snow?"
        return (
            f"At {self.heights[gauge]:,.0f} m, catches {catch.ratio(catch.warm):.2f} times as much "
            f"as {counted(len(catch.neighbours), 'neighbour')} about {drop:,.0f} m lower from "
            f"{season_label(catch.warm)}, but {catch.ratio(catch.cold):.2f} times from "
            f"{season_label(catch.cold)}. The ratio drops in {behind} of {years} years. {question}"
        )


def season_label(months: Ints) -> str:
    """Successive months, numbered from 0, as "Dec to Feb"."""
    return " to ".join(MONTH_NAMES[month] for month in months[[0, -1]])
