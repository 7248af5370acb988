"""Rasters such as a DEM: find their axes and CRS, align them with gauges, and sample them."""

import contextlib
from typing import Any, TypeVar

import numpy as np
import xarray as xr
from pyproj import CRS
from pyproj.exceptions import CRSError

from ....compute.arrays import Floats, Ints
from ...messages import RainError, listing, warn
from .projection import LONLAT, axis_metres, in_metres, parse_crs, reprojected
from .to_gauge_crs import Interpretation, interpretations

AXES = {
    "y": ("y", "northing", "projection_y_coordinate", "rlat", "lat", "latitude"),
    "x": ("x", "easting", "projection_x_coordinate", "rlon", "lon", "longitude", "long"),
}
# NetCDF's default fill values, by integer type.
UNWRITTEN = {"i2": -32767, "u2": 65535, "i4": -2147483647, "u4": 4294967295}
UNWRITTEN_FLOAT = 9e36  # just below NetCDF's default fill value for floats, 9.97e36
SEAM_GAP = 1.5  # times the usual gap between longitudes; a wider one is the raster's outside
EDGES = ("time_start", "time_end")  # the coordinates that hold each step's interval

Gridded = TypeVar("Gridded", xr.DataArray, xr.Dataset)


def raster_crs(raster: xr.DataArray | xr.Dataset) -> CRS | None:
    """The CRS that a raster declares in a ``crs`` attribute, a CF grid mapping, or on an axis."""
    for name in ("crs", "proj_string", "proj4", "projdef"):
        if raster.attrs.get(name):
            return parse_crs(raster.attrs[name])
    variables = raster.variables if isinstance(raster, xr.Dataset) else raster.coords
    for variable in variables.values():
        if {"crs_wkt", "spatial_ref", "grid_mapping_name"} & set(variable.attrs):
            with contextlib.suppress(CRSError, KeyError):  # then treat it as having no CRS
                return CRS.from_cf(variable.attrs)
    return next(
        (parse_crs(at.attrs["crs"]) for at in raster.coords.values() if "crs" in at.attrs), None
    )


def single_raster(raster: object) -> xr.DataArray:
    """A DataArray, or the one map in a Dataset, loaded and with the Dataset's CRS."""
    if isinstance(raster, xr.Dataset):
        maps = [variable for variable in raster.data_vars.values() if variable.ndim >= 2]
        if len(maps) == 1:
            crs = raster_crs(maps[0]) or raster_crs(raster)
            raster = maps[0].assign_attrs(raster.attrs | maps[0].attrs)
            raster = raster.assign_attrs({"crs": crs.srs} if crs else {})
    if not isinstance(raster, xr.DataArray):
        raise RainError(
            f"Expected one raster, not this {type(raster).__name__}.",
            "Give the raster as one xarray DataArray, or read it with rw.read_raster.",
        )
    raster = raster.squeeze(drop=True)
    loaded = raster.copy(data=valid_values(raster))
    spent = ("valid_range", "valid_min", "valid_max", "_FillValue", "missing_value")
    loaded.attrs = {name: value for name, value in raster.attrs.items() if name not in spent}
    return loaded.compute()


def valid_values(variable: xr.DataArray) -> Any:
    """A copy of the values, with NaN for those that CF defines as missing and xarray keeps."""
    values, attrs, stored = np.array(variable), variable.attrs, variable.encoding
    if values.dtype.kind not in "fiu":
        return values
    packed = np.dtype(stored.get("dtype", values.dtype))
    scale, offset = stored.get("scale_factor", 1), stored.get("add_offset", 0)
    slack = 0.0 if packed.kind == "f" else abs(scale) / 2  # half a step of the packed integers
    limits: Any = attrs.get("valid_range", ())
    if np.size(limits) != 2:
        limits = attrs.get("valid_min"), attrs.get("valid_max")
    missing = (
        np.abs(values) > UNWRITTEN_FLOAT
        if values.dtype.kind == "f"
        else np.zeros(values.shape, bool)
    )
    for limit, side in zip(limits, (-1, 1), strict=True):
        if (kind := np.asarray(limit).dtype.kind) in "fiu":
            # A limit of the stored type is in stored units.
            edge = float(limit) * scale + offset if (kind == "f") == (packed.kind == "f") else limit
            missing |= side * (values - np.float64(edge)) > slack + 1e-6 * abs(float(edge))
    codes = [
        attrs.get(name, "") for name in ("_FillValue", "missing_value", "nodata", "nodatavals")
    ]
    if "dtype" in stored and "_FillValue" not in stored and packed.str[1:] in UNWRITTEN:
        codes.append(UNWRITTEN[packed.str[1:]] * scale + offset)
    for code in (np.ravel(each) for each in codes if np.asarray(each).dtype.kind in "fiu"):
        for each in code:
            missing |= np.abs(values - np.float64(each)) <= slack
    if missing.any():
        values = values.astype(np.result_type(values.dtype, np.float32), copy=False)
        values[missing] = np.nan
    return values


def map_axes(raster: xr.DataArray | xr.Dataset) -> dict[str, Any]:
    """The names of the raster's y and x dimensions, for those of the two that it has."""
    found: dict[str, Any] = {}
    for dim in filter(raster.coords.__contains__, raster.dims):
        said = {str(dim).lower(), raster[dim].attrs.get("standard_name")}
        found |= {axis: dim for axis, names in AXES.items() if said & set(names)}
    return found


def axes_and_crs(
    raster: xr.DataArray | xr.Dataset, crs: CRS | None
) -> tuple[dict[str, Any], CRS | None]:
    """The names of both map axes, and the CRS. Axes of longitude and latitude imply one."""
    if len(axes := map_axes(raster)) < 2:
        raise RainError(
            f"The raster has the dimensions {listing(raster.dims)}.",
            "Give one with coordinates x and y, or lon and lat.",
        )
    crs, east = crs or raster_crs(raster), raster[axes["x"]]
    if str(east.name).lower().startswith("lon") or east.attrs.get("units") == "degrees_east":
        crs = crs if crs and crs.is_geographic else LONLAT
    return axes, crs


def with_dimension(data: Gridded, dim: str) -> Gridded:
    """Turn a scalar coordinate back into a dimension. For time, its start and end follow."""
    edges = {
        name: (dim, [data[name].values], data[name].attrs)
        for name in EDGES
        if dim == "time" and name in data.coords
    }
    return data.expand_dims(dim).assign_coords(edges)


def standard_raster(raster: xr.DataArray, crs: CRS | None = None) -> xr.DataArray:
    """The raster with axes named x and y, in metres or in continuous degrees, and with its CRS."""
    axes, crs = axes_and_crs(raster, crs)
    unit = raster[axes["x"]].attrs.get("units")
    raster = raster.reset_coords(drop=True).rename({dim: axis for axis, dim in axes.items()})
    x, y = (raster[axis].to_numpy() for axis in "xy")
    if crs and crs.is_geographic:
        raster = without_seam(raster)
    else:
        if (scale := axis_metres(crs, unit)) != 1:
            raster = raster.assign_coords(x=x * float(scale), y=y * float(scale))
        crs = crs and in_metres(crs)
    return raster.assign_attrs({"crs": crs.srs} if crs else {})


def without_seam(raster: Gridded) -> Gridded:
    """Shift longitudes into -180 to 180, or continue them past 180 across the date line."""
    x = raster["x"].to_numpy()
    if not len(x) > 1 or np.abs(x).max() > 720:
        return raster
    wrapped = np.where(x > 180, x - 360, x) if x.min() >= 0 else x
    ordered = np.unique(wrapped)
    gaps = np.diff(ordered)
    if len(gaps) and gaps.max() > SEAM_GAP * max(ordered[0] + 360 - ordered[-1], np.median(gaps)):
        wrapped = np.where(wrapped <= ordered[gaps.argmax()], wrapped + 360, wrapped)
    if (wrapped == x).all():
        return raster
    return raster.assign_coords(x=wrapped).isel(x=np.unique(wrapped, return_index=True)[1])


def align_with_gauges(
    raster: xr.DataArray, xy: Floats, crs: CRS | None, what: str
) -> tuple[xr.DataArray, float]:
    """Interpret a standard raster's coordinates so that it covers the gauges.

    Returns the raster, and the share of the gauges that lie within it.
    """
    x, y = (raster[axis].to_numpy() for axis in "xy")

    def share(way: Interpretation) -> float:
        axes = (y, x) if way.swapped else (x, y)
        rows, columns = _cells([axis * way.scale for axis in axes], xy, crs, way.crs)
        return float(np.mean((rows >= 0) & (columns >= 0)))

    options = list(interpretations(raster_crs(raster), crs, what))
    # A guess must cover most of the gauges, and any other interpretation at least one.
    fitting = (each for each in options if share(each) > (0.5 if each.guess else 0))
    way = next(fitting, options[0])
    if way == options[0]:
        return raster, share(way)
    way.warn_if_guessed(what)
    moved = raster.assign_coords(x=x * way.scale, y=y * way.scale)
    moved = moved.rename(x="y", y="x").transpose(*raster.dims) if way.swapped else moved
    return standard_raster(moved, way.crs), share(way)


def placed_raster(raster: object, xy: Floats, crs: CRS | None, what: str) -> xr.DataArray:
    """A user's raster, interpreted so that it covers the gauges. Its axes keep their names."""
    raster = single_raster(raster)
    return align_with_gauges(standard_raster(raster), xy, crs, what)[0].rename(map_axes(raster))


def at_gauges(raster: xr.DataArray, xy: Floats, crs: CRS | None, what: str) -> Floats:
    """The raster's values at the gauges. It must cover at least one of them."""
    values = sample_raster(raster, xy, crs)
    if np.isnan(values).all():
        raise misplaced(f"{what} covers none of the gauges.", standard_raster(raster), xy)
    return values


def misplaced(cause: str, raster: xr.DataArray, xy: Floats) -> RainError:
    """The error for a raster that misses the gauges, which says where each of them lies."""
    x, y = (raster[axis].to_numpy() for axis in "xy")
    return RainError(
        f"{cause} It spans x {x.min():,.6g} to {x.max():,.6g} and y {y.min():,.6g} to "
        f"{y.max():,.6g}, and the gauges lie around ({xy[:, 0].mean():,.0f}, "
        f"{xy[:, 1].mean():,.0f}).",
        "Check the CRS of each, and give crs= when reading what has none.",
        widget_remedy="Save the file with its CRS, and check the gauges' “CRS”.",
        arguments=["crs"],
    )


def warn_if_mostly_uncovered(what: str, share: float, count: int) -> None:
    if share < 0.5:
        warn(
            f"{what} covers only {round(share * count)} of the {count} gauges.",
            "Check its extent and its CRS.",
        )


def sample_raster(raster: xr.DataArray, xy: Floats, crs: CRS | None) -> Floats:
    """The value of the cell that holds each point (in ``crs``); NaN outside the raster."""
    raster = raster.squeeze()
    axes, own = axes_and_crs(raster, None)
    if raster.ndim != 2:
        raise RainError(
            f"The raster has the dimensions {listing(raster.dims)}.",
            "Give one map, with no other dimension.",
        )
    row, column = _cells([raster[axes[axis]].to_numpy() for axis in "xy"], xy, crs, own)
    values = raster.transpose(axes["y"], axes["x"]).to_numpy()[row, column]
    return np.where((row >= 0) & (column >= 0), values, np.nan)


def cell_positions(raster: xr.DataArray, xy: Floats, crs: CRS | None) -> Floats:
    """Each point's row and column in a standard raster whose axes ascend; NaN outside it.

    A cell's centre has whole numbers, and a point between two centres has a fraction.
    """
    x, y = (raster[axis].to_numpy() for axis in "xy")
    positions = []
    for centres, along in zip((y, x), _on_axes(x, xy, crs, raster_crs(raster)), strict=True):
        padded = np.pad(centres.astype(float), 1, mode="reflect", reflect_type="odd")
        found = np.interp(along, padded, np.arange(-1, len(centres) + 1))
        positions.append(np.where(nearest_cell(centres, along) < 0, np.nan, found))
    return np.column_stack(positions)


def _cells(axes: list[Floats], xy: Floats, crs: CRS | None, own: CRS | None) -> tuple[Ints, Ints]:
    """The row and the column of the cell that holds each point; -1 outside the raster."""
    x, y = axes
    north, east = _on_axes(x, xy, crs, own)
    return nearest_cell(y, north), nearest_cell(x, east)


def _on_axes(x: Floats, xy: Floats, crs: CRS | None, own: CRS | None) -> tuple[Floats, Floats]:
    """The points' y and x in the raster's CRS, with longitudes in the range of its axis ``x``."""
    xy = reprojected(xy, crs, own)
    east = xy[:, 0]
    if own is not None and own.is_geographic:
        east = np.nan_to_num(east, posinf=0, neginf=0)
        east = east - 360 * np.round((east - (x.min() + x.max()) / 2) / 360)
    return xy[:, 1], east


def nearest_cell(centres: Floats, positions: Floats) -> Ints:
    """The cell of an axis, ascending or descending, that holds each position; -1 outside it."""
    order = np.argsort(centres)
    ordered = centres[order].astype(float)
    padded = np.pad(ordered, 1, mode="reflect", reflect_type="odd")
    slot = np.searchsorted((padded[1:] + padded[:-1]) / 2, positions, side="right")
    return np.concatenate([[-1], order, [-1]])[slot]
