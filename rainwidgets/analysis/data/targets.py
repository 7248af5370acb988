"""Targets: the places at which to estimate, with whatever a method must know about them."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from ...compute.arrays import Floats, Ints
from ..inputs import Covariates
from ..messages import listing
from .gauges import Gauges
from .rasters import sample_raster


@dataclass(frozen=True)
class Targets:
    """Positions in metres, and one column of ``covariates`` for each that the method needs."""

    xy: Floats
    covariates: Floats

    @classmethod
    def of_table(
        cls, table: pd.DataFrame, names: tuple[str, ...], rasters: Covariates | None, gauges: Gauges
    ) -> "Targets":
        """Targets from a table with ``x, y``; covariates come from its columns or from rasters."""
        xy = table[["x", "y"]].to_numpy(dtype=float)
        columns = np.empty((len(table), len(names)))
        for index, name in enumerate(names):
            if name in table:
                columns[:, index] = pd.to_numeric(table[name], errors="coerce")
            else:
                raster = raster_for(name, names, rasters, gauges)
                columns[:, index] = sample_raster(raster, xy, gauges.crs)
            if len(unknown := table.index[~np.isfinite(columns[:, index])]):
                raise ValueError(
                    f"The {name} is not known at the points {listing(unknown)}. "
                    "Give it for every point, or a raster that covers them all."
                )
        return cls(xy, columns)

    @classmethod
    def of_gauges(cls, gauges: Gauges, names: tuple[str, ...]) -> "Targets":
        """The gauges themselves, with these columns of their sites."""
        if not names:
            return cls(gauges.xy, np.empty((len(gauges), 0)))
        sites = gauges.sites
        for name in names:
            if name not in sites:
                raise ValueError(
                    f"The gauges have no column {name!r}, only {listing(sites.columns, 10)}. "
                    f"Add it, from a raster if need be, with gauges.assign({name}=...)."
                )
            if len(unknown := sites.index[pd.to_numeric(sites[name], errors="coerce").isna()]):
                raise ValueError(
                    f"The {name} of {listing(unknown)} is missing or not a number. "
                    "Fill it in, or leave these gauges out with gauges.drop(...)."
                )
        return cls(gauges.xy, sites[list(names)].to_numpy(dtype=float))

    def __len__(self) -> int:
        return len(self.xy)

    def __getitem__(self, rows: slice | Ints) -> "Targets":
        return Targets(self.xy[rows], self.covariates[rows])

    def take(self, part: slice) -> tuple[Ints, "Targets"]:
        """Which places of ``part`` are targets (here, all), and those targets."""
        return np.arange(part.stop - part.start), self[part]


def raster_for(
    name: str, names: tuple[str, ...], rasters: Covariates | None, gauges: Gauges
) -> xr.DataArray:
    """The raster of one covariate: from a mapping, a lone raster, or the gauges' DEM."""
    if isinstance(rasters, xr.DataArray) and len(names) == 1:
        return rasters
    if isinstance(rasters, Mapping) and name in rasters:
        raster = rasters[name]
        shared = getattr(rasters, "attrs", {})  # a Dataset declares the CRS for its variables
        return raster.assign_attrs(shared | raster.attrs)
    if name == "elevation" and (dem := gauges.dem) is not None:
        return dem
    raise ValueError(
        f"This method needs the {name} at every target. Give the points a column {name!r}, "
        f"or pass a raster such as a DEM: covariates={{{name!r}: raster}}."
    )
