"""Looking up a raster, such as a DEM, at points."""

import numpy as np
import xarray as xr
from pyproj import CRS

from ...compute.arrays import Floats, Ints
from ..messages import listing
from .projection import LONLAT, parse_crs, transform

AXES = (("x", "y"), ("lon", "lat"), ("longitude", "latitude"))


def raster_crs(raster: xr.DataArray | xr.Dataset) -> CRS | None:
    """The CRS that a raster declares in a ``crs`` attribute or a CF grid mapping."""
    for name in ("crs", "proj_string", "proj4", "projdef"):
        if raster.attrs.get(name):
            return parse_crs(raster.attrs[name])
    variables = raster.variables if isinstance(raster, xr.Dataset) else raster.coords
    for variable in variables.values():
        if {"crs_wkt", "spatial_ref", "grid_mapping_name"} & set(variable.attrs):
            return CRS.from_cf(variable.attrs)
    return None


def single_raster(raster: object) -> xr.DataArray:
    """A DataArray, or the one map in a Dataset, loaded and with the Dataset's CRS."""
    if isinstance(raster, xr.Dataset):
        maps = [variable for variable in raster.data_vars.values() if variable.ndim >= 2]
        if len(maps) == 1:
            raster = maps[0].assign_attrs(raster.attrs | maps[0].attrs)
    if not isinstance(raster, xr.DataArray):
        raise ValueError("Give the raster as one xarray DataArray, or read it with rw.read_raster.")
    return raster.squeeze(drop=True).compute().copy()


def sample_raster(raster: xr.DataArray, xy: Floats, crs: CRS | None) -> Floats:
    """The value of the cell that holds each point (in ``crs``); NaN outside the raster."""
    raster = raster.squeeze()
    axes = next((pair for pair in AXES if set(pair) == set(raster.dims) & set(raster.coords)), None)
    if axes is None or raster.ndim != 2:
        raise ValueError(
            f"The raster has the dimensions {listing(raster.dims)}. "
            "Give one with coordinates x and y, or lon and lat, and no other dimension."
        )
    own = raster_crs(raster) if axes == AXES[0] else LONLAT
    if own is not None and own.is_geographic and crs is None:
        raise ValueError("The raster is in degrees, but the gauges have no CRS. Give them a crs.")
    if own is not None and crs is not None and own != crs:
        xy = transform(xy, crs, own)
    column, row = (nearest_cell(raster[axis].to_numpy(), xy[:, i]) for i, axis in enumerate(axes))
    values = raster.transpose(axes[1], axes[0]).to_numpy()[row, column]
    return np.where((row >= 0) & (column >= 0), values, np.nan)


def nearest_cell(centres: Floats, positions: Floats) -> Ints:
    """The cell of an axis, ascending or descending, that holds each position; -1 outside it."""
    order = np.argsort(centres)
    ordered = centres[order].astype(float)
    padded = np.pad(ordered, 1, mode="reflect", reflect_type="odd")
    slot = np.searchsorted((padded[1:] + padded[:-1]) / 2, positions, side="right")
    return np.concatenate([[-1], order, [-1]])[slot]
