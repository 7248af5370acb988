"""The attached radar, as ``RainKriging(merge=True)`` reads it."""

from dataclasses import dataclass, replace

import numpy as np
import xarray as xr
from pyproj import CRS

from ....compute.arrays import Floats, Ints
from ....compute.covariance import Covariance
from ....compute.rain.merging import RadarSystem, can_be_tested
from ....compute.rain.smoothed_radar import smoothed_radar
from ...data.gauges import Gauges, months_of
from ...data.geo.rasters import cell_positions
from ...messages import RainError

# A month's bias starts from the whole record's, which counts as this many mean wet readings. Radar
# and satellites see snow and showers differently, but a few storms should not decide a month.
PRIOR_MONTH_RAIN = 30
# Scaling adds at most this many times the largest reading, so that a bias which was found in
# drizzle cannot multiply a storm.
MOST_ADDED = 2


@dataclass(frozen=True)
class MergedRadar:
    """The radar ``grid`` on the record's steps, and what scales it to the gauges."""

    grid: xr.DataArray
    crs: CRS | None
    biases: Floats  # the radar's total over the gauges' in each step's month, as layers by steps
    bias: float = np.nan  # the same for the whole record, in each gauge's own cell
    rain: float = 1.0  # the mean wet reading
    largest: float = 0.0  # the largest reading
    is_tested: bool = False

    @classmethod
    def fit(cls, grid: xr.DataArray, gauges: Gauges, steps: Ints, values: Floats) -> "MergedRadar":
        """Compare the radar with ``values``, the readings to learn from at these steps."""
        unscaled = cls(grid, gauges.crs, np.ones((1, len(grid))))
        radar = unscaled.at(steps, gauges.xy)
        if not (paired := ~np.isnan(values + radar[0])).any():
            raise RainError(
                "The radar has no value at any gauge at a step when that gauge read.",
                "Check that the two cover the same dates, or leave merge=True out.",
                widget_remedy="Check under “Files” that the two cover the same dates.",
            )
        readings, layers = values[paired], radar[:, paired]
        unscaled = replace(unscaled, is_tested=can_be_tested(values, radar[0]))
        if not (unscaled.is_tested and readings.any() and layers[0].any()):
            return unscaled
        rain, overall = readings[readings > 0].mean(), layers.sum(axis=1) / readings.sum()
        months = months_of(gauges)
        month = months[steps][np.nonzero(paired)[0]]
        read, *seen = (np.bincount(month, each, 13) for each in (readings, *layers))
        prior = PRIOR_MONTH_RAIN * rain
        biases = (np.array(seen) + prior * overall[:, None]) / (read + prior)
        found = biases[:, months], float(overall[0]), float(rain), float(readings.max())
        return cls(grid, gauges.crs, *found, is_tested=True)

    def at(self, steps: Ints, xy: Floats) -> Floats:
        """The scaled radar, as layers by steps by points."""
        radar = smoothed_radar(self.grid.to_numpy(), steps, cell_positions(self.grid, xy, self.crs))
        return np.minimum(radar / self.biases[:, steps, None], radar + MOST_ADDED * self.largest)

    def system(
        self, covariance: Covariance, xy: Floats, steps: Ints, values: Floats
    ) -> RadarSystem:
        """The system of the gauges at ``xy``, which read ``values`` at these steps."""
        return RadarSystem(covariance, xy, values, self.at(steps, xy), self.rain)
