"""Grids as NetCDF and GeoTIFF, written a block at a time so that a long record fits in memory."""

from collections.abc import Callable
from itertools import pairwise, product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ...analysis.data.rasters import raster_crs
from ...analysis.data.time.clock import Clock
from ...analysis.data.time.instants import from_wall, stamps, ticks
from ...analysis.messages import require, step_label
from ...analysis.resources import progress_bar

NO_DATA = -9999.0
EDGES = ("time_start", "time_end")
MOST_BANDS = 65_535
AXES = ("time", "y", "x")
BLOCK_CELLS, STORED_CELLS = 4_000_000, 250_000  # in memory at once, and in a chunk of a file
LARGE_CELLS = 100_000_000  # from here, compressing doubles would take minutes

Place = tuple[slice, ...]  # steps, rows and columns


def write_netcdf(grid: xr.Dataset, path: Path, compress: bool | None) -> None:
    netcdf = require("netCDF4", "files", "Writing NetCDF")
    grid, crs = grid.copy(), raster_crs(grid)
    grid.attrs = {name: value for name, value in grid.attrs.items() if name != "crs"} | {
        "Conventions": "CF-1.8"
    }
    grid["rain"].attrs["standard_name"] = "lwe_thickness_of_precipitation_amount"
    for axis in "xy":
        grid[axis].attrs = {
            "units": "m",
            "axis": axis.upper(),
            "standard_name": f"projection_{axis}_coordinate",
        }
        grid[axis].encoding = {"_FillValue": None}
    if crs is not None:
        for variable in grid.data_vars.values():
            variable.attrs["grid_mapping"] = "crs"
        grid["crs"] = xr.DataArray(0, attrs=crs.to_cf())
    if grid["time"].dtype.kind == "O":
        grid["time"] = [str(step) for step in grid["time"].to_numpy()]
    clock, grid = Clock.carried_by(grid), grid.drop_vars(EDGES, errors="ignore")
    if clock is not None:
        grid = _with_time_bounds(grid, clock)
    fields = grid[[name for name, field in grid.items() if field.dims == AXES]]
    rest = grid.drop_vars(list(fields))
    maps = [name for name, field in rest.items() if {"x", "y"} & set(field.dims)]
    encoding = {name: {"_FillValue": NO_DATA, "zlib": compress is not False} for name in maps}
    rest.to_netcdf(path, engine="netcdf4", encoding=encoding)
    if not fields:
        return
    large = grid["rain"].size >= LARGE_CELLS
    rows, columns = (max(_chunk_sizes(fields)[axis]) for axis in "yx")
    steps = max(min(STORED_CELLS // (rows * columns), grid.sizes["time"]), 1)
    with netcdf.Dataset(path, "a") as file:
        for name, field in fields.items():
            file.createVariable(
                name,
                "f4" if large else np.result_type(field.dtype, "f4"),
                AXES,
                zlib=not large if compress is None else compress,
                complevel=1,  # higher levels take longer, and save 1 %
                chunksizes=(steps, rows, columns),
                chunk_cache=16 * steps * rows * columns,
                fill_value=NO_DATA,
            ).setncatts({key: value for key, value in field.attrs.items() if key != "_FillValue"})

        def write(place: Place, block: xr.Dataset) -> None:
            for name, field in block.items():
                file[name][place] = _stored(field, file[name].dtype)

        _in_blocks(fields, write)


def _with_time_bounds(grid: xr.Dataset, clock: Clock) -> xr.Dataset:
    """Times and bounds in UTC, which is what CF takes them for."""
    start, end = stamps(clock.start), stamps(clock.end)
    grid = grid.assign_coords(time=stamps(from_wall(ticks(clock.times), clock.label_zone)))
    grid["time_bnds"] = ("time", "nv"), np.column_stack([start, end])
    grid["rain"].attrs["cell_methods"] = "time: sum"
    grid["time"].attrs = {"bounds": "time_bnds"} | (
        {"record_zone": clock.zone} if clock.zone else {}
    )
    grid["time"].encoding = {
        "units": f"seconds since {start[0]:%Y-%m-%d}",
        "dtype": "float64",
        "_FillValue": None,
    }
    grid["time_bnds"].encoding = {"dtype": "float64", "_FillValue": None}
    return grid


def step_spans(grid: xr.Dataset) -> list[dict[str, str]]:
    """Each step's start and end as text; nothing for an event."""
    if (clock := Clock.carried_by(grid)) is None:
        return [{}] * grid.sizes["time"]
    return clock.intervals().map(pd.Timestamp.isoformat).to_dict("records")


def write_geotiff(grid: xr.Dataset, field: xr.DataArray, path: Path, compress: bool | None) -> None:
    rasterio = require("rasterio", "files", "Writing a GeoTIFF")
    if field.dims != AXES:
        raise ValueError(f"{field.name!r} lies along {field.dims}, not {AXES}. Write it as .nc.")
    if len(field) > MOST_BANDS:
        raise ValueError(
            f"A GeoTIFF holds {MOST_BANDS:,} steps at most, not {len(field):,}. Write it as .nc."
        )
    x, y, crs = grid["x"].to_numpy(), grid["y"].to_numpy(), raster_crs(grid)
    width, height = (
        abs(axis[1] - axis[0]) if len(axis) > 1 else grid.attrs["spacing"] for axis in (x, y)
    )
    profile = {
        "driver": "GTiff", "width": len(x), "height": len(y), "count": len(field),
        "dtype": "float32", "crs": crs and crs.to_wkt(), "nodata": NO_DATA,
        "compress": "deflate" if compress is None or compress else "none",
        "interleave": "band", "bigtiff": "if_safer",
        "transform": rasterio.Affine(width, 0, x[0] - width / 2, 0, -height, y[0] + height / 2),
    }  # fmt: skip
    with rasterio.open(path, "w", **profile) as target:
        for band, (step, span) in enumerate(
            zip(grid.indexes["time"], step_spans(grid), strict=True), 1
        ):
            target.update_tags(band, **span)
            target.set_band_description(band, step_label(step))
            target.set_band_unit(band, field.attrs.get("units", ""))

        def write(place: Place, block: xr.Dataset) -> None:
            bands = list(range(place[0].start + 1, place[0].stop + 1))
            window = rasterio.windows.Window.from_slices(*place[1:])
            target.write(_stored(block["field"], "f4"), bands, window)

        _in_blocks(field.to_dataset(name="field"), write)
        target.update_tags(
            source=grid.attrs.get("source", ""), quantity=field.attrs.get("long_name", "")
        )


def _in_blocks(fields: xr.Dataset, write: Callable[[Place, xr.Dataset], None]) -> None:
    """Compute and ``write`` a block at a time. A lazy chunk is never cut, so it is made once."""
    sizes = _chunk_sizes(fields)
    steps, rows, columns = (np.cumsum([0, *sizes[axis]]) for axis in AXES)
    batch = steps * max(sizes["y"]) * max(sizes["x"]) // BLOCK_CELLS
    steps = np.union1d(steps[np.unique(batch, return_index=True)[1]], steps[-1:])
    spans = (
        [slice(*pair) for pair in pairwise(edges.tolist())] for edges in (steps, rows, columns)
    )
    places = list(product(*spans))
    with progress_bar(len(places), "Writing") as bar:
        for place in places:
            write(place, fields.isel(dict(zip(AXES, place, strict=True))).compute())
            bar.update()


def _chunk_sizes(fields: xr.Dataset) -> dict[Any, tuple[int, ...]]:
    """Those of a lazy grid. Any other may be cut after every step."""
    whole = {axis: (fields.sizes[axis],) for axis in "yx"}
    return {"time": (1,) * fields.sizes["time"], **whole, **fields.unify_chunks().chunksizes}


def _stored(field: xr.DataArray, dtype: Any) -> Any:
    values = field.to_numpy().astype(dtype)
    values[np.isnan(values)] = NO_DATA
    return values
