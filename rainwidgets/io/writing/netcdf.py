"""Write a grid as NetCDF that follows the CF 1.8 conventions."""

import math
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ...analysis.data.geo.projection import axis_unit
from ...analysis.data.geo.rasters import EDGES, raster_crs
from ...analysis.data.time.clock import Clock
from ...analysis.data.time.instants import from_wall, stamps, ticks
from ...analysis.messages import require
from ...analysis.provenance import FACTS, SOFTWARE, stated
from ..ascii_paths import ascii_path
from .blocks import AXES, NO_DATA, blocks, chunk_sizes, stored
from .grid_layout import ALL_STEPS, geotransform, in_order
from .grid_mapping import grid_mapping, in_degrees

STORED_CELLS = 250_000  # in a chunk of a file
LARGE_CELLS = 100_000_000  # from here, compressing doubles would take minutes
DEPTH = "lwe_thickness_of_precipitation_amount"
# Attributes that the file has in another form.
REWRITTEN_ATTRS = ("_FillValue", "crs", "clock", "label", *FACTS)
COORDINATES = {
    "member": {"standard_name": "realization", "long_name": "member of the ensemble", "units": "1"},
    "quantile": {"long_name": "chance of less rain than the quantile", "units": "1"},
    "above": {"long_name": "depth of rain that may be passed", "units": "mm"},
    "month": {"long_name": "month of the year", "units": "1"},
}


def write_netcdf(grid: xr.Dataset, path: Path, compress: bool | None) -> None:
    netcdf = require("netCDF4", "files", "Writing NetCDF")
    grid = _with_cf_attributes(_with_cf_grid(_with_cf_time(grid.drop_encoding())))
    fields = grid[[name for name, field in grid.items() if field.dims[-3:] == AXES]]
    rest = grid.drop_vars(list(fields))
    for name, variable in rest.variables.items():
        is_map = name in rest.data_vars and {"x", "y"} & set(variable.dims)
        variable.encoding["_FillValue"] = NO_DATA if is_map else None
        variable.encoding |= {"zlib": compress is not False} if is_map else {}
    try:
        with ascii_path(path, write=True) as alias:
            _as_stored(rest).reset_coords().to_netcdf(alias, engine="netcdf4")
            if fields:
                with netcdf.Dataset(alias, "a") as file:
                    _write_fields(file, fields, compress)
    except RuntimeError as error:
        if not str(error).startswith("NetCDF"):
            raise
        raise OSError(f"{path.name} could not be written whole ({error}).") from None


def _write_fields(file: Any, fields: xr.Dataset, compress: bool | None) -> None:
    large = max(field.size for field in fields.values()) >= LARGE_CELLS
    rows, columns = (max(chunk_sizes(fields)[axis]) for axis in "yx")
    steps = max(min(STORED_CELLS // (rows * columns), fields.sizes["time"]), 1)
    for dim, size in _as_stored(fields).sizes.items():
        if dim not in file.dimensions:
            file.createDimension(dim, size)
    for name, field in _as_stored(fields).items():
        file.createVariable(
            name,
            "f4" if large else np.result_type(field.dtype, "f4"),
            field.dims,
            zlib=not large if compress is None else compress,
            complevel=1,  # higher levels take longer, and save 1 %
            chunksizes=(*[1] * (field.ndim - 3), steps, rows, columns),
            chunk_cache=16 * steps * rows * columns * math.prod(field.shape[:-3]),
            fill_value=NO_DATA,
        ).setncatts(field.attrs)
    for place, block in blocks(fields):
        for name, field in block.items():
            file[name][..., *place] = stored(field, file[name].dtype)


def _as_stored(grid: xr.Dataset) -> xr.Dataset:
    """Rename the dimension of events, since CF reserves that of ``time`` for dates.

    Programs for the first release look events up in ``time``, so that holds the names too. It is
    an array of characters, which no CF reader takes for an axis.
    """
    if "event_name" not in grid.coords:
        return grid
    grid = grid.rename_dims(time="event")
    names = grid["event_name"]
    as_characters = {"dtype": "S1", "char_dim_name": "name_length"}
    return grid.assign_coords(time=xr.Variable("event", names.data, names.attrs, as_characters))


def _with_cf_time(grid: xr.Dataset) -> xr.Dataset:
    """Add CF's time axis and bounds, in UTC. Events get a coordinate of names instead."""
    if grid["time"].dtype.kind != "M":
        names = np.array([str(step) for step in grid.indexes["time"]], object)
        grid = grid.drop_vars(["time", *EDGES], errors="ignore")
        grid = grid.assign_coords(event_name=("time", names, {"long_name": "name of the event"}))
        return grid if names[0] == ALL_STEPS else _marked_as_sums(grid, "event")
    grid = in_order(grid, "time")
    clock, grid = Clock.carried_by(grid), grid.drop_vars(EDGES, errors="ignore")
    times, attrs = ticks(grid.indexes["time"]), {"standard_name": "time", "axis": "T"}
    if clock is not None:
        times = from_wall(times, clock.label_zone)
        attrs |= {"bounds": "time_bnds"} | ({"record_zone": clock.zone} if clock.zone else {})
    first = stamps(times[:1]).floor("D")
    attrs |= {"units": f"seconds since {first[0].date()}", "calendar": "proleptic_gregorian"}
    grid = grid.assign_coords(time=("time", (times - ticks(first)) / 1e6, attrs))
    if clock is None:
        return grid
    bounds = (np.column_stack([clock.start, clock.end]) - ticks(first)) / 1e6
    return _marked_as_sums(grid.assign(time_bnds=(("time", "nv"), bounds)), "time")


def _marked_as_sums(grid: xr.Dataset, over: str) -> xr.Dataset:
    depths = [name for name in ("rain", "quantiles") if "time" in grid.get(name, grid["x"]).dims]
    return grid.assign(
        {name: grid[name].assign_attrs(cell_methods=f"{over}: sum") for name in depths}
    )


def _with_cf_grid(grid: xr.Dataset) -> xr.Dataset:
    """Add CF's attributes for x and y, and the grid mapping."""
    grid = _with_axes_in_degrees(grid)
    crs, corner = raster_crs(grid), geotransform(grid)
    for axis, angle in {"x": "longitude", "y": "latitude"}.items():
        name = f"projection_{axis}_coordinate"
        if crs is not None and crs.is_geographic:
            name = f"grid_{angle}" if crs.is_derived else angle
        attrs = {"units": axis_unit(crs, axis), "axis": axis.upper(), "standard_name": name}
        attrs |= {key: value for key, value in grid[axis].attrs.items() if key == "spacing"}
        grid = grid.assign_coords({axis: (axis, grid[axis].to_numpy().astype(float), attrs)})
    if crs is None:
        return grid
    mapping = grid_mapping(crs) | ({"GeoTransform": " ".join(map(repr, corner))} if corner else {})
    maps = {name: field for name, field in grid.items() if {"x", "y"} <= set(field.dims)}
    grid = grid.assign({name: each.assign_attrs(grid_mapping="crs") for name, each in maps.items()})
    return grid.assign(crs=((), np.int32(0), mapping))


def _with_axes_in_degrees(grid: xr.Dataset) -> xr.Dataset:
    """Convert a grid of longitude and latitude in another unit, such as grads."""
    if (crs := raster_crs(grid)) is None or not crs.is_geographic:
        return grid
    if math.isclose(degrees := math.degrees(crs.axis_info[0].unit_conversion_factor), 1):
        return grid
    axes = {axis: grid[axis].to_numpy() * degrees for axis in "xy"}
    return grid.assign_coords(axes).assign_attrs(crs=in_degrees(crs).to_wkt())


def _with_cf_attributes(grid: xr.Dataset) -> xr.Dataset:
    """Add the names and attributes that CF asks for, and avoid its forbidden 64-bit integers."""
    for dim in set(COORDINATES) & set(grid.indexes):
        grid = in_order(grid, dim)
    grid, labels = grid.copy(), [name for name in grid.coords if name not in grid.dims]
    for name, variable in grid.variables.items():
        attrs = {
            key: _plain(value)
            for key, value in variable.attrs.items()
            if key not in REWRITTEN_ATTRS
        }
        variable.attrs = COORDINATES.get(str(name), {}) | attrs
        if name not in ("crs", "time_bnds") and "standard_name" not in variable.attrs:
            variable.attrs.setdefault("long_name", name)
        if variable.dtype == np.int64:
            variable.encoding["dtype"] = "i4" if name in COORDINATES else "f8"
        own = [label for label in labels if set(grid[label].dims) <= set(variable.dims)]
        own += ["time"] if "event_name" in own else []
        if own and "x" in variable.dims and name in grid.data_vars:
            variable.attrs["coordinates"] = " ".join(map(str, own))
    grid["rain"].attrs |= {"standard_name": DEPTH, "units": "mm"}
    attrs = {key: _plain(value) for key, value in grid.attrs.items() if key not in REWRITTEN_ATTRS}
    title = grid["rain"].attrs.get("long_name", "rain").capitalize()
    grid.attrs = {"title": title, "history": f"Made with {SOFTWARE}"} | attrs | stated(grid.attrs)
    return grid.assign_attrs(Conventions="CF-1.8")


def _plain(value: Any) -> Any:
    if isinstance(value, int | np.int64):
        return np.int32(value) if abs(int(value)) < 2**31 else str(value)
    if isinstance(value, tuple) and all(isinstance(each, float) for each in value):
        return np.array(value)
    return value if isinstance(value, str | float | np.number | np.ndarray | list) else str(value)
