"""Targets: the places at which to estimate, with whatever a method must know about them."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr
from pyproj import CRS

from ...compute.arrays import Floats, Ints
from ..inputs import Covariates
from ..messages import RainError, listing, warn
from .gauges import Gauges
from .geo.rasters import sample_raster
from .geo.terrain import heights_of, placed_covariate, warn_if_feet


class IfKnown(tuple[str, ...]):
    """The names of optional covariates. Their values are NaN where they are unknown."""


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
        columns, needed = _numeric_columns(table, names), not isinstance(names, IfKnown)
        for name, column in zip(names, columns.T, strict=True):
            if name == "elevation" and name in table:
                warn_if_feet(column, "The points'", sample_covariate(gauges.dem, xy, gauges.crs))
            if (name not in table or not needed) and (gaps := np.isnan(column)).any():
                raster = raster_for(name, names, rasters, gauges)
                column[gaps] = sample_covariate(raster, xy[gaps], gauges.crs)
            if needed and len(unknown := table.index[~np.isfinite(column)]):
                raise RainError(
                    f"The {name} is not known at {listing(unknown.unique())}.",
                    "Give it for every point, or a raster that covers them all.",
                )
        return cls(xy, columns)

    @classmethod
    def of_gauges(cls, gauges: Gauges, names: tuple[str, ...]) -> "Targets":
        """Targets at the gauges, with the site columns ``names`` as covariates."""
        if not names:
            return cls(gauges.xy, np.empty((len(gauges), 0)))
        sites = gauges.sites
        columns = _numeric_columns(sites, names)
        for index, name in enumerate(() if isinstance(names, IfKnown) else names):
            if name not in sites:
                raise RainError(
                    f"The gauges have no column {name!r}, only {listing(sites.columns, 10)}.",
                    f"Add it, from a raster if need be, with gauges.assign({name}=...).",
                    widget_remedy="Add a DEM under “Files”.",
                )
            if len(unknown := sites.index[np.isnan(columns[:, index])]):
                raise RainError(
                    f"The {name} of {listing(unknown)} is missing or not a number.",
                    "Fill it in, or leave these gauges out with gauges.drop(...).",
                    widget_remedy="Add a DEM under “Files”, or switch these gauges out on the map.",
                )
        return cls(gauges.xy, columns)

    def __len__(self) -> int:
        return len(self.xy)

    def __getitem__(self, rows: slice | Ints) -> "Targets":
        return Targets(self.xy[rows], self.covariates[rows])

    def take(self, part: slice) -> tuple[Ints, "Targets"]:
        """Return the indices within ``part`` and their targets, as ``Grid.take`` does."""
        return np.arange(part.stop - part.start), self[part]


def raster_for(
    name: str, names: tuple[str, ...], rasters: Covariates | None, gauges: Gauges
) -> xr.DataArray | None:
    """The raster of one covariate: from a mapping, a lone raster, or the gauges' DEM."""
    if isinstance(rasters, xr.DataArray) and len(names) == 1:
        return placed_covariate(name, rasters, gauges.sites, gauges.crs)
    if isinstance(rasters, Mapping) and name in rasters:
        # A Dataset declares the CRS for its variables.
        raster = rasters[[name]] if isinstance(rasters, xr.Dataset) else rasters[name]
        return placed_covariate(name, raster, gauges.sites, gauges.crs)
    if name == "elevation" and (dem := gauges.dem) is not None:
        return dem
    if isinstance(names, IfKnown):
        return None
    raise RainError(
        f"This method needs the {name} at every target.",
        f"Give the points a column {name!r}, or pass a raster such as a DEM: "
        f"covariates={{{name!r}: raster}}.",
        widget_remedy="Add a DEM under “Files”.",
    )


def warn_of_unused_covariates(
    rasters: Covariates | None, names: tuple[str, ...], method: str
) -> None:
    """Warn if ``covariates=`` holds a raster that the method does not use."""
    if rasters is None or (isinstance(rasters, xr.DataArray) and len(names) == 1):
        return
    unused = "what was given"
    if isinstance(rasters, Mapping):
        others = [name for name in rasters if name not in names]
        # A Dataset comes with whatever other variables its file had.
        if not others or (isinstance(rasters, xr.Dataset) and len(others) < len(rasters)):
            return
        unused = listing(others)
    warn(
        f"{method} did not use {unused} in covariates=.",
        f"Give rasters by the names {listing(names)}." if names else "It takes none: leave it out.",
    )


def sample_covariate(raster: xr.DataArray | None, xy: Floats, crs: CRS | None) -> Floats:
    """Sample a raster at points. The result is NaN where it has no value, or if it is None."""
    values = np.full(len(xy), np.nan) if raster is None else sample_raster(raster, xy, crs)
    return np.where(np.isfinite(values), values, np.nan)


def _numeric_columns(table: pd.DataFrame, names: tuple[str, ...]) -> Floats:
    columns = np.full((len(table), len(names)), np.nan)
    for index, name in enumerate(names):
        if name == "elevation":
            columns[:, index] = heights_of(table)
        elif name in table:
            columns[:, index] = pd.to_numeric(table[name], errors="coerce")
    return np.where(np.isfinite(columns), columns, np.nan)
