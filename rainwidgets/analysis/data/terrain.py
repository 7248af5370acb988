"""A DEM's heights: their unit, their voids, and how they agree with the gauges' own."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from pyproj import CRS
from scipy import ndimage

from ...compute.arrays import Floats
from ..messages import counted, listing, warn
from .projection import METRES, length_in_metres
from .rasters import placed_raster, sample_raster

VOIDS = (-9999, -999.9, -999, 9999)  # and whatever is beyond the Earth's heights, even in feet
HIGHEST = 30_000
LARGEST_VOID = 0.1  # of the DEM; a larger hole is left open


def placed_dem(
    raster: object, sites: pd.DataFrame, crs: CRS | None
) -> tuple[xr.DataArray, list[str]]:
    """A DEM over these sites, in the unit of their heights; and notes on what that took."""
    xy, notes = sites[["x", "y"]].to_numpy(float), []
    dem = placed_raster(raster, xy, crs, "The DEM")
    heights = dem.to_numpy()
    if (coded := np.isin(heights, VOIDS) | (np.abs(heights.astype("f4")) > HIGHEST)).any():
        heights = np.where(coded, np.float32("nan"), heights)
        notes.append(f"In the DEM, {counted(coded.sum(), 'cell')} held a code for no data.")
    if heights.ndim == 2 and (count := _close_voids(heights)):
        notes.append(f"Voids of {counted(count, 'cell')} in the DEM took the nearest height.")
    dem = dem.copy(data=heights)
    sampled = sample_raster(dem, xy, crs)
    stated = pd.to_numeric(sites.reindex(columns=["elevation"])["elevation"], errors="coerce")
    declared = length_in_metres(dem.attrs.get("units")) or 1.0
    scale = _matching_scale(stated.astype(float), sampled, declared)
    if scale == 1:
        return dem, notes
    notes.append(f"The DEM's heights were multiplied by {scale:.4g}.")
    unit = "ft" if scale > 1 and scale != declared else "m"
    return dem.copy(data=heights * scale).assign_attrs(units=unit), notes


def placed_covariate(
    name: str, raster: object, sites: pd.DataFrame, crs: CRS | None
) -> xr.DataArray:
    """The raster of one of the sites' columns, over them."""
    if name == "elevation":
        return placed_dem(raster, sites, crs)[0]
    return placed_raster(raster, sites[["x", "y"]].to_numpy(float), crs, f"The {name} raster")


def _close_voids(heights: Any) -> int:
    """Fill, in place, the holes that do not reach the edge, and count their cells."""
    if heights.dtype.kind != "f" or not (void := np.isnan(heights)).any():
        return 0
    labels, count = ndimage.label(void)[0], 0
    for number, box in enumerate(ndimage.find_objects(labels), 1):
        if any(
            not side.start or side.stop == size for side, size in zip(box, void.shape, strict=True)
        ):
            continue
        around = tuple(slice(side.start - 1, side.stop + 1) for side in box)
        hole = labels[around] == number
        if hole.sum() <= max(LARGEST_VOID * void.size, 1):
            rows, columns = ndimage.distance_transform_edt(void[around], None, False, True)
            heights[around][hole] = heights[around][rows[hole], columns[hole]]
            count += int(hole.sum())
    return count


def _matching_scale(stated: pd.Series, sampled: Floats, declared: float) -> float:
    """What brings the DEM to the gauges' heights: by default, what its own unit says."""
    both = stated.notna().to_numpy() & ~np.isnan(sampled)
    ids, own, found = stated.index[both], stated.to_numpy()[both], sampled[both]
    if len(own) < 3:
        return declared

    def misfit(scale: float) -> float:
        return float(np.median(np.abs(found * scale - own)))

    scale = min((declared, 1.0, METRES["ft"], 1 / METRES["ft"]), key=misfit)
    level = float(np.median(np.abs(own)))
    if scale != declared and misfit(scale) < min(misfit(declared) / 4, 0.15 * level):
        feet = "DEM's" if scale < 1 else "gauges'"
        warn(
            f"The {feet} heights look like feet, so the DEM was brought to the unit of the gauges' "
            "elevation. Give both in metres."
        )
    else:
        scale = declared
    off, spread = np.abs(found * scale - own), float(np.std(own))
    varied = len(own) >= 10 and spread > 20 and np.ptp(found) > 0
    if misfit(scale) > 50 + 0.6 * spread or (varied and np.corrcoef(own, found)[0, 1] < 0.3):
        warn(
            f"The DEM and the gauges' elevation differ by {misfit(scale):,.0f} m at the median "
            "gauge. Check the DEM's place and unit, and the gauges' heights."
        )
    elif (wrong := off > 500 + 10 * misfit(scale)).any():
        warn(
            f"The elevation of {listing(ids[wrong])} is up to {off.max():,.0f} m from the DEM's. "
            "Check the height and the position of each."
        )
    return scale
