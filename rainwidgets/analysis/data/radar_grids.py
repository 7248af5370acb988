"""Radar rain: from a grid as it was published to millimetres on the gauges' steps."""

from typing import Any

import numpy as np
import pandas as pd
import shapely
import xarray as xr
from pyproj import CRS

from ...compute.arrays import Floats
from ..inputs import CRSLike
from ..messages import check_choice, listing
from ..resources import check_memory
from .projection import LONLAT, parse_crs, transform, within_degrees
from .radar_frames import Frames, on_steps
from .rasters import raster_crs, sample_raster
from .time.clock import Clock, check_label
from .units import rain_unit

AXIS_NAMES = {
    "time": ("time", "t", "valid_time", "datetime", "date"),
    "y": ("y", "northing", "projection_y_coordinate", "lat", "latitude"),
    "x": ("x", "easting", "projection_x_coordinate", "lon", "longitude"),
}


def align_radar(
    radar: Any,
    steps: Clock | pd.Index | None,
    xy: Floats | None,
    gauge_crs: CRS | None,
    *,
    variable: str | None = None,
    units: str | None = None,
    crs: CRSLike | None = None,
    label: str | None = None,
    region: shapely.Geometry | None = None,
) -> xr.DataArray:
    """Radar rain in mm by ``time, y, x``, both ascending, on ``steps`` and over gauges at ``xy``.

    The grid keeps its own coordinates; ``attrs["crs"]`` says which they are.
    """
    grid, frames, notes = _standard_grid(radar, variable, parse_crs(crs), check_label(label))
    if xy is not None:
        _check_place(grid, xy, gauge_crs)
    inside = None
    if region is not None:
        inside = shapely.intersects_xy(region, cell_centres(grid, gauge_crs)).reshape(
            grid.shape[1:]
        )
        if not inside.any():
            raise ValueError("No radar cell lies in the region. Check the place of each.")
        rows, columns = (slice(used.min(), used.max() + 1) for used in np.nonzero(inside))
        grid, inside = grid.isel(y=rows, x=columns), inside[rows, columns]
    check_memory(
        16.0 * grid.size, "This radar record", "Select a shorter period or a smaller area."
    )
    units = units or grid.attrs.get("units")
    factor, rate = rain_unit(units, "radar")
    to_mm = factor * (frames.days() if rate else np.ones(len(grid)))
    values = grid.to_numpy().astype(np.result_type(grid.dtype, np.float32))
    values *= to_mm[:, None, None]
    if inside is not None:
        values[:, ~inside] = np.nan
    if negative := int((values < 0).sum()):
        values[values < 0] = np.nan
        notes.append(f"{negative:,} negative radar values were taken as missing.")
    if (np.abs(to_mm - 1) > 1e-9).any():
        notes.append(f"Radar rain was converted from {units} to mm a step.")
    values, steps, summing = on_steps(values, frames, steps)
    notes += summing
    attrs = {"units": "mm", "notes": " ".join([grid.attrs.get("notes", ""), *notes]).strip()}
    attrs |= {name: grid.attrs[name] for name in ("crs", "source") if name in grid.attrs}
    times = steps.times if isinstance(steps, Clock) else steps
    coords = {"time": times.rename("time"), "y": grid["y"].to_numpy(), "x": grid["x"].to_numpy()}
    coords |= steps.coords() if isinstance(steps, Clock) else {}
    return xr.DataArray(values, coords, ("time", "y", "x"), name="rain", attrs=attrs)


def cell_centres(radar: xr.DataArray, crs: CRS | None) -> Floats:
    """The centre of every cell, row by row, in the gauges' metres."""
    xy = np.stack(np.meshgrid(radar["x"], radar["y"]), axis=-1).reshape(-1, 2).astype(float)
    own = raster_crs(radar)
    return xy if own is None or crs is None or own == crs else transform(xy, own, crs)


def sample_radar(radar: xr.DataArray, xy: Floats, crs: CRS | None) -> Floats:
    """The rain in the cell that holds each point, by step; NaN outside the grid."""
    frame = radar.isel(time=0, drop=True)
    cell = sample_raster(frame.copy(data=np.arange(frame.size).reshape(frame.shape)), xy, crs)
    values = radar.to_numpy().reshape(len(radar), -1)[:, np.nan_to_num(cell).astype(int)]
    return np.where(np.isnan(cell), np.nan, values.astype(float))


def _standard_grid(
    radar: Any, variable: str | None, crs: CRS | None, label: str | None
) -> tuple[xr.DataArray, Frames, list[str]]:
    source = radar
    if isinstance(radar, xr.Dataset):
        cubes = [str(name) for name, item in radar.data_vars.items() if item.ndim >= 3]
        if variable is None and len(cubes) != 1:
            raise ValueError(f"The radar holds the grids {listing(cubes)}. Choose with variable=.")
        chosen = radar[check_choice("variable", variable or cubes[0], cubes)]
        crs = crs or raster_crs(chosen) or raster_crs(radar)
        radar = chosen
    if not isinstance(radar, xr.DataArray):
        raise ValueError("Give the radar as an xarray object, or read a file with rw.read_radar.")
    crs, notes = crs or raster_crs(radar), []
    found = {
        axis: next((dim for dim in radar.dims if str(dim).lower() in names), None)
        for axis, names in AXIS_NAMES.items()
    }
    radar = radar.squeeze(
        [dim for dim in radar.dims if dim not in found.values() and radar.sizes[dim] == 1]
    )
    if radar.ndim != 3 or not all(dim in radar.indexes for dim in found.values()):
        raise ValueError(
            f"The radar has the dimensions {listing(radar.dims)}. It needs time with y and x, or "
            "with lat and lon, each with its coordinate values."
        )
    frames, order = Frames.of(radar[found["time"]], source, label)
    grid = radar.reset_coords(drop=True).rename({old: new for new, old in found.items()})
    grid = grid.transpose("time", "y", "x").isel(time=order).drop_vars("time")
    if str(found["x"]).lower().startswith("lon"):
        crs = crs if crs and crs.is_geographic else LONLAT
        grid = grid.assign_coords(
            x=(grid["x"] + 180) % 360 - 180 if grid["x"].max() > 180 else grid["x"]
        )
    elif grid["x"].attrs.get("units") == "km":
        grid = grid.assign_coords(x=grid["x"] * 1000, y=grid["y"] * 1000)
        notes.append("The radar's x and y were converted from km to metres.")
    if unsorted := [dim for dim in "yx" if not grid.indexes[dim].is_monotonic_increasing]:
        grid = grid.sortby(unsorted)
    return grid.assign_attrs({"crs": crs.srs} if crs else {}), frames, notes


def _check_place(grid: xr.DataArray, xy: Floats, crs: CRS | None) -> None:
    footprint = xr.ones_like(grid.isel(time=0, drop=True), dtype=float).assign_attrs(grid.attrs)
    if np.isnan(sample_raster(footprint, xy, crs)).all():
        x, y = grid["x"].to_numpy(), grid["y"].to_numpy()
        hint = "EPSG:4326" if within_degrees(np.array([[x[0], y[0]], [x[-1], y[-1]]])) else "..."
        raise ValueError(
            f"The radar and the gauges are not in the same place: the radar spans x {x[0]:,.6g} to "
            f"{x[-1]:,.6g} and y {y[0]:,.6g} to {y[-1]:,.6g}, and the gauges lie around "
            f"({xy[:, 0].mean():,.0f}, {xy[:, 1].mean():,.0f}). Give the gauges their crs, and the "
            f"radar its own with rw.read_radar(..., crs={hint!r})."
        )
