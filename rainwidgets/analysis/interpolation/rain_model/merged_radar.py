"""The attached radar, as ``RainKriging(merge=True)`` reads it."""

from dataclasses import dataclass, replace

import numpy as np
import xarray as xr
from pyproj import CRS

from ....compute.arrays import Bools, Floats, Ints
from ....compute.covariance import Covariance
from ....compute.rain.merging import RadarSystem
from ....compute.rain.smoothed_radar import smoothed_radar
from ...data.gauges import Gauges
from ...data.geo.rasters import cell_positions
from ...messages import RainError


@dataclass(frozen=True)
class MergedRadar:
    """The radar ``grid`` on the record's steps, and what scales it to the gauges.

    ``biases`` holds each layer's total over the gauges', and ``rain`` is the mean wet reading.
    """

    grid: xr.DataArray
    crs: CRS | None
    biases: Floats
    rain: float

    @classmethod
    def fit(cls, grid: xr.DataArray, gauges: Gauges, steps: Ints, values: Floats) -> "MergedRadar":
        """Compare the radar with ``values``, the readings to learn from at these steps."""
        unscaled = cls(grid, gauges.crs, np.ones(1), 1.0)
        radar = unscaled.at(steps, gauges.xy)
        if not (paired := ~np.isnan(values + radar[0])).any():
            raise RainError(
                "The radar has no value at any gauge at a step when that gauge read.",
                "Check that the two cover the same dates, or leave merge=True out.",
                widget_remedy="Check under “Files” that the two cover the same dates.",
            )
        readings, totals = values[paired], radar[:, paired].sum(axis=1)
        if not (readings.any() and totals.all()):
            return unscaled
        rain = float(readings[readings > 0].mean())
        return replace(unscaled, biases=totals / readings.sum(), rain=rain)

    def at(self, steps: Ints, xy: Floats) -> Floats:
        """The scaled radar, as layers by steps by points."""
        positions = cell_positions(self.grid, xy, self.crs)
        return smoothed_radar(self.grid.to_numpy(), steps, positions) / self.biases[:, None, None]

    def system(
        self, covariance: Covariance, xy: Floats, steps: Ints, values: Floats
    ) -> RadarSystem:
        """The system of the gauges at ``xy``, which read ``values`` at these steps."""
        return RadarSystem(covariance, xy, values, self.at(steps, xy), self.rain)

    def has_values(self, steps: Ints) -> Bools:
        """At which of these steps some cell has a value."""
        frames = self.grid.to_numpy()
        return np.array([not np.isnan(frames[step]).all() for step in steps], bool)
