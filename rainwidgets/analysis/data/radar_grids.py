"""Convert a published radar grid to rain in mm on the gauges' steps."""

import re
from typing import Any

import numpy as np
import pandas as pd
import shapely
import xarray as xr
from pyproj import CRS

from ...compute.arrays import Bools, Floats, Ints
from ..inputs import CRSLike
from ..messages import RainError, check_choice, listing, warn
from ..resources import check_memory
from .align.radar_frames import Frames, on_steps
from .geo.projection import parse_crs, reprojected, transform
from .geo.rasters import (
    align_with_gauges,
    map_axes,
    misplaced,
    raster_crs,
    sample_raster,
    standard_raster,
    valid_values,
    warn_if_mostly_uncovered,
)
from .geo.to_gauge_crs import interpretations
from .time.clock import Clock, check_label
from .time.instants import HOUR, MONTH
from .units import LONGEST_EVENT, most_rain, rain_unit

TIME_NAMES = ("time", "t", "valid_time", "datetime", "date")
NO_DATA_CODES = (255, 999, 9999, 29999, 32767, 65535)  # usual codes, and the largest integers
CODE_GAP = 1.5  # times the next largest value; real rain seldom leaves such a gap below its peak
CLIPPED = "clipped_to"  # the attribute of a radar that was cut, and so may miss many gauges
# A window reaches beyond the gauges by this share of their span, and by at least this many metres.
# That holds the catchments that they can serve, and the cells that smoothing draws on.
MARGIN_SHARE, LEAST_MARGIN = 0.25, 100_000.0
MARGIN_CELLS = 2  # further cells, so that even a coarse grid keeps several along each axis
WINDOW_POINTS = 21  # along each side of a window; these follow its bend in another CRS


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
    """Radar rain in mm by ``time, y, x``, on ``steps`` and aligned with the gauges at ``xy``.

    y and x ascend. The grid keeps its own coordinate system, which ``attrs["crs"]`` names.
    """
    grid, frames, notes = _standard_grid(radar, variable, parse_crs(crs), check_label(label))
    if xy is not None:
        grid, share = align_with_gauges(grid, xy, gauge_crs, "The radar")
        if not share:
            raise misplaced("The radar and the gauges are not in the same place.", grid, xy)
        if CLIPPED not in grid.attrs:
            warn_if_mostly_uncovered("The radar", share, len(xy))
    if unsorted := [dim for dim in "yx" if not grid.indexes[dim].is_monotonic_increasing]:
        grid = grid.sortby(unsorted)
    if isinstance(steps, Clock):
        frames, rows = frames.around(steps)
        grid = grid.isel(time=rows)
    inside = None
    if region is not None:
        inside = shapely.intersects_xy(region, cell_centres(grid, gauge_crs)).reshape(
            grid.shape[1:]
        )
        if not inside.any():
            raise RainError("No radar cell lies in the region.", "Check the place of each.")
        rows, columns = (slice(used.min(), used.max() + 1) for used in np.nonzero(inside))
        grid, inside = grid.isel(y=rows, x=columns), inside[rows, columns]
        grid = grid.assign_attrs({CLIPPED: "region"})
        notes.append("The radar was cut to a region.")
    check_memory(
        16.0 * grid.size,
        "This radar record",
        "Select a shorter period or a smaller area.",
        widget_remedy="Add a file of a shorter period or a smaller area.",
    )
    units = units or grid.attrs.get("units")
    monthly = frames.clock is not None and frames.clock.step == MONTH
    factor, rate = rain_unit(re.sub("/month$", "", units) if monthly and units else units, "radar")
    to_mm = factor * (frames.days() if rate else np.ones(len(grid)))
    values = valid_values(grid).astype(np.result_type(grid.dtype, np.float32), copy=False)
    _mask_undeclared_code(values)
    values *= to_mm[:, None, None]
    if inside is not None:
        values[:, ~inside] = np.nan
    if negative := int((values < 0).sum()):
        values[values < 0] = np.nan
        notes.append(f"{negative:,} negative radar values were taken as missing.")
    _warn_of_impossible_depths(values, frames)
    if (np.abs(to_mm - 1) > 1e-9).any():
        notes.append(f"Radar rain was converted from {units} to mm a step.")
    values, steps, summing = on_steps(values, frames, steps)
    notes += summing
    attrs = {"units": "mm", "notes": " ".join([grid.attrs.get("notes", ""), *notes]).strip()}
    attrs |= {name: grid.attrs[name] for name in ("crs", "source", CLIPPED) if name in grid.attrs}
    times = steps.times if isinstance(steps, Clock) else steps
    coords = {"time": times.rename("time"), "y": grid["y"].to_numpy(), "x": grid["x"].to_numpy()}
    coords |= steps.coords() if isinstance(steps, Clock) else {}
    return xr.DataArray(values, coords, ("time", "y", "x"), name="rain", attrs=attrs)


def window_around(
    grid: xr.DataArray, xy: Floats, gauge_crs: CRS | None, crs: CRS | None
) -> dict[str, Ints]:
    """The rows (y) and columns (x) of a grid in ``crs`` that lie around the points ``xy``.

    They are all of them if either CRS is unknown. In degrees, the columns may wrap around.
    """
    next(interpretations(crs, gauge_crs, "The radar"))  # refuses degrees for gauges with no CRS
    if crs is None or gauge_crs is None:
        return {axis: np.arange(grid.sizes[axis]) for axis in "yx"}
    margin = max(MARGIN_SHARE * np.ptp(xy, axis=0).max(), LEAST_MARGIN)
    sides = np.linspace(xy.min(axis=0) - margin, xy.max(axis=0) + margin, WINDOW_POINTS)
    points = np.vstack([xy, np.stack(np.meshgrid(*sides.T), axis=-1).reshape(-1, 2)])
    points = reprojected(points, gauge_crs, crs)
    window: dict[str, Ints] = {}
    for axis, wanted in zip("xy", points[np.isfinite(points).all(axis=1)].T, strict=True):
        centres = grid[axis].to_numpy().astype(float)
        slack = MARGIN_CELLS * np.abs(np.diff(centres)).max(initial=0)
        if axis == "x" and crs.is_geographic and len(wanted):
            centres, wanted = ((at - wanted[0] + 180) % 360 for at in (centres, wanted))
        low, high = wanted.min(initial=np.inf) - slack, wanted.max(initial=-np.inf) + slack
        window[axis] = np.flatnonzero((centres >= low) & (centres <= high))
        if not len(window[axis]):
            raise misplaced("The radar and the gauges are not in the same place.", grid, xy)
    return window


def _mask_undeclared_code(values: Floats) -> None:
    """Replace a no-data code that the file does not declare with NaN, in place."""
    top = np.fmax.reduce(values, axis=None, initial=0)
    if top in NO_DATA_CODES and top > CODE_GAP * values.max(where=values < top, initial=0):
        warn(
            f"The radar's {top:g} is far above its other values, and was taken as a no-data code.",
            "Declare the code as the grid's _FillValue.",
        )
        values[values == top] = np.nan


def _warn_of_impossible_depths(values: Floats, frames: Frames) -> None:
    clock = frames.clock
    hours = clock.lengths.max() / HOUR if clock is not None and clock.step else LONGEST_EVENT
    if (top := np.fmax.reduce(values, axis=None, initial=0)) > most_rain(hours):
        warn(
            f"The radar reaches {top:,.0f} mm in a frame, more than was ever measured anywhere.",
            "Check units=, or make its code for no data missing.",
            widget_remedy="Check the unit and the no-data code in the radar's file.",
        )


def has_values(radar: xr.DataArray, steps: Ints) -> Bools:
    """At which of these steps some cell of the radar has a value."""
    frames = radar.to_numpy()
    return np.array([not np.isnan(frames[step]).all() for step in steps], bool)


def cell_centres(radar: xr.DataArray, crs: CRS | None) -> Floats:
    """The centre of every cell, row by row, in the gauges' metres."""
    xy = np.stack(np.meshgrid(radar["x"], radar["y"]), axis=-1).reshape(-1, 2).astype(float)
    own = raster_crs(radar)
    return xy if own is None or crs is None or own == crs else transform(xy, own, crs)


def cell_numbers(radar: xr.DataArray, xy: Floats, crs: CRS | None) -> Floats:
    """The number of the cell that holds each point, counted row by row; NaN outside the grid."""
    frame = radar.isel(time=0, drop=True)
    return sample_raster(frame.copy(data=np.arange(frame.size).reshape(frame.shape)), xy, crs)


def sample_radar(radar: xr.DataArray, xy: Floats, crs: CRS | None) -> Floats:
    """The rain in the cell that holds each point, by step; NaN outside the grid."""
    cell = cell_numbers(radar, xy, crs)
    values = radar.to_numpy().reshape(len(radar), -1)[:, np.nan_to_num(cell).astype(int)]
    return np.where(np.isnan(cell), np.nan, values.astype(float))


def _standard_grid(
    radar: Any, variable: str | None, crs: CRS | None, label: str | None
) -> tuple[xr.DataArray, Frames, list[str]]:
    source = radar
    if isinstance(radar, xr.Dataset):
        cubes = [str(name) for name, item in radar.data_vars.items() if item.ndim >= 3]
        if variable is None and len(cubes) != 1:
            raise RainError(
                f"The radar holds the grids {listing(cubes)}.",
                "Choose with variable=.",
                widget_remedy="Save the rain grid in a file of its own, and add that.",
            )
        chosen = radar[check_choice("variable", variable or cubes[0], cubes)]
        crs = crs or raster_crs(chosen) or raster_crs(radar)
        radar = chosen
    if not isinstance(radar, xr.DataArray):
        raise RainError(
            f"Expected a radar grid, not {type(radar).__name__}.",
            "Give the radar as an xarray object, or read a file with rw.read_radar.",
        )
    crs = crs or raster_crs(radar)
    time = next((dim for dim in radar.dims if str(dim).lower() in TIME_NAMES), None)
    found = {"time": time, "y": None, "x": None} | map_axes(radar)
    radar = radar.squeeze(
        [dim for dim in radar.dims if dim not in found.values() and radar.sizes[dim] == 1]
    )
    if radar.ndim != 3 or not all(dim in radar.indexes for dim in found.values()):
        raise RainError(
            f"The radar has the dimensions {listing(radar.dims)}.",
            "It needs time with y and x, or with lat and lon, each with its coordinate values.",
        )
    frames, order = Frames.of(radar[found["time"]], source, label)
    grid = standard_raster(radar, crs).rename({time: "time"})
    grid = grid.transpose("time", "y", "x").isel(time=order).drop_vars("time")
    in_km = radar[found["x"]].attrs.get("units") == "km"
    return grid, frames, ["The radar's x and y were converted from km to metres."] if in_km else []
