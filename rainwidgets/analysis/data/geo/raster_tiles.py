"""Join the tiles of one map, such as a DEM that comes a degree at a time."""

import numpy as np
import xarray as xr

from ...messages import RainError, listing
from ...resources import check_memory
from .rasters import raster_crs, standard_raster

# Where tiles overlap, their typical difference may be this share of their range of values. That
# allows for two surveys of the same terrain, but not for maps of different things.
MOST_DIFFERENCE = 0.1


def joined_tiles(tiles: list[tuple[str, xr.DataArray]]) -> xr.DataArray:
    """One raster from named tiles, on the cells of the finest, which also wins any overlap."""
    names = listing((name for name, _ in tiles), 3)
    rasters = sorted((standard_raster(tile) for _, tile in tiles), key=_cell_sides)
    finest, crs = rasters[0], raster_crs(rasters[0])
    units = {raster.attrs["units"] for raster in rasters if "units" in raster.attrs}
    if len(units) > 1 or any(raster_crs(raster) != crs for raster in rasters):
        raise RainError(
            f"{names} differ in their {'unit' if len(units) > 1 else 'CRS'}, so they are not tiles "
            "of one map.",
            "Give one, or merge them in a GIS first.",
        )
    x, y = (_common_axis(rasters, axis) for axis in "xy")
    check_memory(16.0 * len(x) * len(y), f"Joining {names}", "Cut them to the region first.")
    values = np.full((len(y), len(x)), np.nan)
    for raster in rasters:
        (columns, from_columns), (rows, from_rows) = _cells(raster, "x", x), _cells(raster, "y", y)
        own = raster.transpose("y", "x").to_numpy()[np.ix_(from_rows, from_columns)]
        so_far = values[rows, columns]
        if (both := ~np.isnan(so_far + own)).any():
            spread = min(np.nanmax(each) - np.nanmin(each) for each in (values, own))
            if np.median(np.abs(so_far - own)[both]) > MOST_DIFFERENCE * spread:
                raise RainError(
                    f"{names} overlap and disagree, so they are not tiles of one map.",
                    "Give only those of the terrain.",
                )
        values[rows, columns] = np.where(np.isnan(so_far), own, so_far)
    return xr.DataArray(values, {"y": y, "x": x}, attrs=finest.attrs)


def _cell_sides(raster: xr.DataArray) -> tuple[float, ...]:
    return tuple(_side(raster, axis) for axis in "xy")


def _side(raster: xr.DataArray, axis: str) -> float:
    centres = raster[axis].to_numpy()
    return float(np.ptp(centres)) / (len(centres) - 1) if len(centres) > 1 else np.inf


def _common_axis(rasters: list[xr.DataArray], axis: str) -> np.ndarray:
    """The first raster's centres along an axis, continued over all the others."""
    start, side = float(rasters[0][axis].min()), _side(rasters[0], axis)
    every = np.concatenate([raster[axis].to_numpy() for raster in rasters])
    first, last = np.round((np.array([every.min(), every.max()]) - start) / side)
    return start + side * np.arange(first, last + 1)


def _cells(raster: xr.DataArray, axis: str, centres: np.ndarray) -> tuple[slice, np.ndarray]:
    """The centres that a raster covers along an axis, and its nearest cell to each."""
    own = raster.indexes[axis]
    nearest = own.get_indexer(centres, "nearest", tolerance=0.501 * _side(raster, axis))
    covered = np.flatnonzero(nearest >= 0)
    return slice(covered[0], covered[-1] + 1), nearest[covered]
