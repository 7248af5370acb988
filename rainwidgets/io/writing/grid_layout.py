"""Arrange a grid as every format needs it: by time, y and x, with north up and west on the left."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ...analysis.data.geo.rasters import (
    EDGES,
    axes_and_crs,
    map_axes,
    raster_crs,
    with_dimension,
    without_seam,
)
from ...analysis.data.time.clock import Clock
from ...analysis.messages import RainError
from .blocks import AXES

ALL_STEPS = "all steps"  # the name of the only step of a grid without times
# Cells count as evenly spaced if no centre is off by this share of a side. That allows for
# coordinates that were rounded or stored in single precision.
CELL_TOLERANCE = 0.05


def laid_out(grid: Any) -> xr.Dataset:
    if isinstance(grid, xr.DataArray) and grid.attrs.get("units") == "mm":
        about = {name: grid.attrs[name] for name in ("units", "long_name") if name in grid.attrs}
        rest = {name: value for name, value in grid.attrs.items() if name not in about}
        grid = xr.Dataset({"rain": (grid.dims, grid.data, about)}, grid.coords, rest)
    if not isinstance(grid, xr.Dataset) or "rain" not in grid or len(map_axes(grid["rain"])) < 2:
        raise RainError(
            "This is not a grid of rain.",
            "Pass the whole result of grid(), and choose a GeoTIFF's content with variable=.",
            widget_remedy="Choose a map under “Save”.",
        )
    if not grid["rain"].size:
        raise RainError("This grid has no steps or no cells.", "Check what was selected from it.")
    axes, crs = axes_and_crs(grid["rain"], raster_crs(grid) or raster_crs(grid["rain"]))
    grid = _with_steps(_as_computed(grid).rename({dim: axis for axis, dim in axes.items()}))
    if crs is not None:
        grid = grid.assign_attrs(crs=crs.srs)
        grid = without_seam(grid) if crs.is_geographic else grid
    first = [dim for dim in grid["rain"].dims if dim not in AXES]
    first += [dim for dim in ("quantile", "above") if dim in grid.dims and dim not in first]
    return in_order(in_order(grid, "x"), "y", descending=True).transpose(*first, *AXES, ...)


def in_order(grid: xr.Dataset, dim: Any, *, descending: bool = False) -> xr.Dataset:
    index = grid.indexes[dim]
    if index.has_duplicates or index.hasnans:
        raise RainError(
            f"This grid's {dim} has a value twice, or a missing one.", "Keep each once."
        )
    if index.is_monotonic_decreasing if descending else index.is_monotonic_increasing:
        return grid
    if index.is_monotonic_increasing or index.is_monotonic_decreasing:
        return grid.isel({dim: slice(None, None, -1)})  # sorting would copy it, and recut chunks
    return grid.sortby(dim, ascending=not descending)


def geotransform(grid: xr.Dataset) -> tuple[float, ...] | None:
    """Return GDAL's geotransform of the grid, or None if its cells are not evenly spaced."""
    found = []
    for name, sign in (("x", 1), ("y", -1)):
        axis = grid[name].to_numpy().astype(float)
        side = grid[name].attrs.get("spacing", grid.attrs.get("spacing", np.nan))
        side = (axis[-1] - axis[0]) / (len(axis) - 1) if len(axis) > 1 else sign * float(side)
        if not np.abs(axis - axis[0] - side * np.arange(len(axis))).max() < CELL_TOLERANCE * abs(
            side
        ):
            return None
        found += [float(axis[0] - side / 2), float(side)]
    return found[0], found[1], 0.0, found[2], 0.0, found[3]


def step_spans(grid: xr.Dataset) -> list[dict[str, str]]:
    """Return each step's start and end as text. Events have neither."""
    if (clock := Clock.carried_by(grid)) is None:
        return [{}] * grid.sizes["time"]
    return clock.intervals().map(pd.Timestamp.isoformat).to_dict("records")


def _as_computed(grid: xr.Dataset) -> xr.Dataset:
    """Undo the changes that writing NetCDF makes, so that a reopened file can be written again."""
    if "event_name" in grid.coords:
        names = grid["event_name"].to_numpy()
        grid = grid.drop_vars(["event_name", "time"], errors="ignore")
        grid = (grid.rename_dims(event="time") if names.ndim else grid).assign_coords(time=names)
    if "time_bnds" in grid and grid["time_bnds"].dtype.kind == "M":
        zone = grid["time"].attrs.get("record_zone")
        attrs = {"zone": zone, "time_zone": "UTC"} if zone else {}
        for side, name in enumerate(EDGES):
            edge = grid["time_bnds"][..., side].variable
            grid = grid.assign_coords({name: (edge.dims, edge.data, attrs)})
    return grid.drop_vars(["time_bnds", "crs"], errors="ignore")


def _with_steps(grid: xr.Dataset) -> xr.Dataset:
    """Give a grid of one step, or of a sum over steps, a time dimension."""
    if not any(set(AXES) <= set(field.dims) for field in grid.values()):
        grid = grid.drop_dims("time", errors="ignore")
    if "time" in grid.dims:
        return grid if "time" in grid.coords else grid.assign_coords(time=grid["time"].variable)
    return (
        with_dimension(grid, "time")
        if "time" in grid.coords
        else grid.expand_dims(time=[ALL_STEPS])
    )
