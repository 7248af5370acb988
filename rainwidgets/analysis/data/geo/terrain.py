"""Elevations and DEMs: their unit, their voids, and whether the DEM agrees with the gauges."""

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

NO_DATA_CODES = (-9999, -999.9, -999, 9999)
HIGHEST = 30_000  # above Everest even in feet, so any larger number is a no-data code too
EVEREST = 8850  # metres
# Gauges' positions are often rounded, so the DEM is also sampled 1 km to each side of them.
SAMPLE_OFFSETS = 1000.0 * np.array([[0, 0], [1, 0], [-1, 0], [0, 1], [0, -1]])
LARGEST_VOID = 0.1  # of the DEM; filling a larger hole would invent too much terrain

# The limits below are judgements. Stricter ones would find more wrong units and misplaced DEMs,
# but would also object to coarse DEMs in steep terrain, which differ from gauges in any case.
MOST_UNCOVERED = 0.2  # of a region that a DEM is said to cover
MOST_PEAK_VALUES = 10  # distinct values above Everest may be stray codes; more are terrain in feet
LOWEST_INLAND = 100  # metres; lower land may really border on a sea at 0
MOST_GAUGES_IN_VOIDS = 0.2  # with a larger share of gauges on cells of 0, these are real heights
BETTER_FIT = 4  # another unit must make the misfit this many times smaller
FEET_MARGIN = 200  # metres of misfit more, before the gauges' elevations are called feet
CLOSE_FIT = 0.15  # of the median elevation; the largest misfit at which a unit is changed
RELIEF_SHARE = 0.6  # of the standard deviation of the elevations; added to the next two limits
MEDIAN_MISFIT = 50  # metres, at the median gauge
GROUP_MISFIT = 100  # metres, at each gauge of a group
GROUP_SHARE = 0.15  # of the gauges make a group
LONE_MISFIT, LONE_FACTOR = 500, 10  # at a single gauge: metres, plus so many times the median's
LEAST_CORRELATION = 0.3  # between the DEM and the gauges' elevations
# A correlation means little with fewer gauges, or a smaller standard deviation in metres.
LEAST_CORRELATED, LEAST_RELIEF = 10, 20


def heights_of(table: pd.DataFrame) -> Floats:
    """The elevation of each row; NaN where it is missing or is a no-data code."""
    given = table["elevation"] if "elevation" in table else np.full(len(table), np.nan)
    heights = np.array(pd.to_numeric(given, errors="coerce"), float)
    return np.where(_are_codes(heights), np.nan, heights)


def _are_codes(heights: Any) -> Any:
    return np.isin(heights, NO_DATA_CODES) | (np.abs(heights) > np.float32(HIGHEST))


def warn_if_feet(heights: Floats, whose: str, terrain: Floats | None = None) -> None:
    """Warn if elevations exceed Everest's, or match the ``terrain`` only when read as feet."""
    feet = np.fmax.reduce(heights, initial=0) > EVEREST
    if terrain is not None and (both := ~np.isnan(heights + terrain)).any():
        off = [np.median(np.abs(heights * size - terrain)[both]) for size in (1, METRES["ft"])]
        feet = off[0] > BETTER_FIT * off[1] + FEET_MARGIN
    if feet:
        warn(
            f"{whose} heights reach {np.nanmax(heights):,.0f}, and look like feet.", "Give metres."
        )


def covers(dem: xr.DataArray, region: Polygon | None, crs: CRS | None) -> bool:
    """Whether there is a region, and the DEM covers most of it."""
    if region is None:
        return False
    heights = sample_raster(dem, discretise(region, count=100)[0], crs)
    return bool(np.isnan(heights).mean() < MOST_UNCOVERED)


def placed_dem(
    raster: object, sites: pd.DataFrame, crs: CRS | None
) -> tuple[xr.DataArray, list[str]]:
    """Align a DEM with the sites, fill its voids and convert it to the unit of their elevations.

    Returns the DEM, and notes on what was changed.
    """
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
    if heights.ndim == 2 and (count := _fill_voids(heights)):
        notes.append(f"Voids of {counted(count, 'cell')} in the DEM took the nearest height.")
    dem = dem.copy(data=heights)
    around = sample_raster(dem, (xy + SAMPLE_OFFSETS[:, None]).reshape(-1, 2), crs).reshape(
        -1, len(xy)
    )
    declared = length_in_metres(dem.attrs.get("units"))
    if (
        not declared
        and stated.isna().all()
        and len(np.unique(heights[heights > EVEREST])) > MOST_PEAK_VALUES
    ):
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
    """Align the raster of a covariate with the sites. That of elevation is treated as a DEM."""
    if name == "elevation":
        return placed_dem(raster, sites, crs)[0]
    return placed_raster(raster, sites[["x", "y"]].to_numpy(float), crs, f"The {name} raster")


def _zero_is_void(heights: Any, not_land: Bools, stated: pd.Series, sampled: Floats) -> bool:
    """Whether cells of 0 are voids, not sea: no slope leads down to them, and no gauge is low."""
    if heights.ndim != 2 or min(heights.shape) < 2:
        return False
    land = np.where(not_land, np.float32("nan"), heights)
    # The height differences between adjacent cells, along about 100 rows and one column.
    steps = np.abs(np.r_[np.diff(land[:: len(land) // 100 + 1]).ravel(), np.diff(land[:, 0])])
    if not len(steps := steps[~np.isnan(steps)]):
        return False
    lowest = np.nanmin(land)
    steep = lowest > max(LOWEST_INLAND, 5 * np.median(steps))  # a cliff of five usual steps
    low_gauges = (stated < lowest / 2).any()
    return bool(steep and not low_gauges and np.mean(sampled == 0) < MOST_GAUGES_IN_VOIDS)


def _fill_voids(heights: Any) -> int:
    """Fill the DEM's inner voids in place with the nearest height, and count their cells."""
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
    """The factor that converts the DEM to the unit of the gauges' ``stated`` elevations.

    ``around`` holds the DEM at each of the ``SAMPLE_OFFSETS`` from each gauge. The DEM's
    ``declared`` unit is used unless another fits far better. Warns if the two still disagree.
    """
    both = stated.notna().to_numpy() & ~np.isnan(around[0])
    ids, own, found = stated.index[both], stated.to_numpy()[both], around[0, both]
    if len(own) < 3:  # a median of fewer gauges is not robust to one wrong elevation
        return declared

    def misfit(scale: float) -> float:
        return float(np.median(np.abs(found * scale - own)))

    scale = min((declared, 1.0, METRES["ft"], 1 / METRES["ft"]), key=misfit)
    level = float(np.median(np.abs(own)))
    if scale != declared and misfit(scale) < min(misfit(declared) / BETTER_FIT, CLOSE_FIT * level):
        feet = "DEM's" if scale < 1 else "gauges'"
        warn(
            f"The {feet} heights look like feet, so the DEM was brought to the unit of the "
            "gauges' elevation.",
            "Give both in metres.",
        )
    else:
        scale = declared
    off, spread = np.nanmin(np.abs(around[:, both] * scale - own), axis=0), float(np.std(own))
    varied = len(own) >= LEAST_CORRELATED and spread > LEAST_RELIEF and np.ptp(found) > 0
    uncorrelated = varied and np.corrcoef(own, found)[0, 1] < LEAST_CORRELATION
    if misfit(scale) > MEDIAN_MISFIT + RELIEF_SHARE * spread or uncorrelated:
        warn(
            f"The DEM and the gauges' elevation differ by {misfit(scale):,.0f} m at the median "
            "gauge.",
            "Check the DEM's place and unit, and the gauges' heights.",
        )
    elif (wrong := _far_off_dem(off, misfit(scale), spread)).any():
        warn(
            f"The elevation of {listing(ids[wrong])} is up to {off.max():,.0f} m from the DEM's.",
            "Check the height and the position of each or, if they are many, the DEM's place.",
        )
    return scale


def _far_off_dem(off: Floats, usual: float, spread: float) -> Bools:
    """Which gauges differ too much from the DEM, given the ``usual`` difference in metres.

    A smaller difference counts if many gauges show it, which suggests that the DEM is misplaced.
    """
    group = off > GROUP_MISFIT + RELIEF_SHARE * spread
    if group.sum() > max(2, GROUP_SHARE * len(off)):
        return group
    return off > LONE_MISFIT + LONE_FACTOR * usual
