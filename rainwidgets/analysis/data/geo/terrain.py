"""Heights: their unit, their voids, and how a DEM's agree with the gauges' own."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from pyproj import CRS
from scipy import ndimage

from ....compute.arrays import Bools, Floats
from ...messages import counted, listing, warn
from .projection import METRES, length_in_metres
from .rasters import placed_raster, sample_raster
from .regions import Polygon, discretise

VOIDS = (-9999, -999.9, -999, 9999)  # and whatever is beyond the Earth's heights, even in feet
HIGHEST = 30_000
EVEREST = 8850
AROUND = 1000.0 * np.array([[0, 0], [1, 0], [-1, 0], [0, 1], [0, -1]])  # as positions are rounded
LARGEST_VOID = 0.1  # of the DEM; a larger hole is left open


def heights_of(table: pd.DataFrame) -> Floats:
    """The elevation of each row; NaN where there is none, or a code for none."""
    given = table["elevation"] if "elevation" in table else np.full(len(table), np.nan)
    heights = np.array(pd.to_numeric(given, errors="coerce"), float)
    return np.where(_are_codes(heights), np.nan, heights)


def _are_codes(heights: Any) -> Any:
    return np.isin(heights, VOIDS) | (np.abs(heights) > np.float32(HIGHEST))


def doubt_heights(heights: Floats, whose: str, terrain: Floats | None = None) -> None:
    """Warn of heights that pass the Earth's, or that fit the ``terrain`` under them as feet."""
    feet = np.fmax.reduce(heights, initial=0) > EVEREST
    if terrain is not None and (both := ~np.isnan(heights + terrain)).any():
        off = [np.median(np.abs(heights * size - terrain)[both]) for size in (1, METRES["ft"])]
        feet = off[0] > 4 * off[1] + 200
    if feet:
        warn(
            f"{whose} heights reach {np.nanmax(heights):,.0f}, and look like feet.", "Give metres."
        )


def covers(dem: xr.DataArray, region: Polygon | None, crs: CRS | None) -> bool:
    """Whether there is a region, and the DEM has nearly all of it."""
    if region is None:
        return False
    return bool(np.isnan(sample_raster(dem, discretise(region, count=100)[0], crs)).mean() < 0.2)


def placed_dem(
    raster: object, sites: pd.DataFrame, crs: CRS | None
) -> tuple[xr.DataArray, list[str]]:
    """A DEM over these sites, in the unit of their heights; and notes on what that took."""
    xy, notes = sites[["x", "y"]].to_numpy(float), []
    dem = placed_raster(raster, xy, crs, "The DEM")
    heights, stated = dem.to_numpy(), pd.Series(heights_of(sites), sites.index)
    coded = _are_codes(heights.astype("f4") if heights.dtype.kind != "f" else heights)
    zero = heights == 0
    if zero.any() and _zero_is_void(heights, zero | coded, stated, sample_raster(dem, xy, crs)):
        warn(
            "The DEM is far above sea level but for cells of 0, which were taken as voids.",
            "If they are real heights, raise them a little above 0.",
        )
        coded |= zero
    if coded.any():
        heights = np.where(coded, np.float32("nan"), heights)
        notes.append(f"In the DEM, {counted(coded.sum(), 'cell')} held a code for no data.")
    if heights.ndim == 2 and (count := _close_voids(heights)):
        notes.append(f"Voids of {counted(count, 'cell')} in the DEM took the nearest height.")
    dem = dem.copy(data=heights)
    around = sample_raster(dem, (xy + AROUND[:, None]).reshape(-1, 2), crs).reshape(-1, len(xy))
    declared = length_in_metres(dem.attrs.get("units"))
    if not declared and stated.isna().all() and len(np.unique(heights[heights > EVEREST])) > 10:
        warn(
            f"The DEM reaches {np.nanmax(heights):,.0f}, so its heights were taken as feet.",
            "If they are not, convert them to metres.",
        )
        declared = METRES["ft"]
    declared = declared or 1.0
    scale = _matching_scale(stated, around, declared)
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


def _zero_is_void(heights: Any, not_land: Bools, stated: pd.Series, sampled: Floats) -> bool:
    """Whether no shore leads down to the zeros, and the gauges keep well above them."""
    if heights.ndim != 2 or min(heights.shape) < 2:
        return False
    land = np.where(not_land, np.float32("nan"), heights)
    steps = np.abs(np.r_[np.diff(land[:: len(land) // 100 + 1]).ravel(), np.diff(land[:, 0])])
    if not len(steps := steps[~np.isnan(steps)]):
        return False
    lowest = np.nanmin(land)
    steep = lowest > max(100, 5 * np.median(steps))
    return bool(steep and not (stated < lowest / 2).any() and np.mean(sampled == 0) < 0.2)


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


def _matching_scale(stated: pd.Series, around: Floats, declared: float) -> float:
    """What brings the DEM, sampled ``AROUND`` the gauges, to their heights; by default its unit."""
    both = stated.notna().to_numpy() & ~np.isnan(around[0])
    ids, own, found = stated.index[both], stated.to_numpy()[both], around[0, both]
    if len(own) < 3:
        return declared

    def misfit(scale: float) -> float:
        return float(np.median(np.abs(found * scale - own)))

    scale = min((declared, 1.0, METRES["ft"], 1 / METRES["ft"]), key=misfit)
    level = float(np.median(np.abs(own)))
    if scale != declared and misfit(scale) < min(misfit(declared) / 4, 0.15 * level):
        feet = "DEM's" if scale < 1 else "gauges'"
        warn(
            f"The {feet} heights look like feet, so the DEM was brought to the unit of the "
            "gauges' elevation.",
            "Give both in metres.",
        )
    else:
        scale = declared
    off, spread = np.nanmin(np.abs(around[:, both] * scale - own), axis=0), float(np.std(own))
    varied = len(own) >= 10 and spread > 20 and np.ptp(found) > 0
    if misfit(scale) > 50 + 0.6 * spread or (varied and np.corrcoef(own, found)[0, 1] < 0.3):
        warn(
            f"The DEM and the gauges' elevation differ by {misfit(scale):,.0f} m at the median "
            "gauge.",
            "Check the DEM's place and unit, and the gauges' heights.",
        )
    elif (wrong := _at_odds(off, misfit(scale), spread)).any():
        warn(
            f"The elevation of {listing(ids[wrong])} is up to {off.max():,.0f} m from the DEM's.",
            "Check the height and the position of each or, if they are many, the DEM's place.",
        )
    return scale


def _at_odds(off: Floats, usual: float, spread: float) -> Bools:
    """The gauges that are far off the DEM; or less far, if a mountain range has moved."""
    many = off > 100 + 0.6 * spread
    return many if many.sum() > max(2, 0.15 * len(off)) else off > 500 + 10 * usual
