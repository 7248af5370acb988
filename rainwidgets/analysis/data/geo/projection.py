"""Coordinate systems: project gauges to metres on a plane, and back to longitude and latitude."""

import functools
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from pyproj import CRS, Transformer
from pyproj.exceptions import CRSError

from ....compute.arrays import Floats
from ...inputs import CRSLike
from ...messages import RainError, listing, warn

LONLAT = CRS.from_epsg(4326)
METRES = {"m": 1.0, "km": 1000.0, "ft": 0.3048}
LENGTHS = {
    r"m|met(er|re)s?( .*)?|m ?a\.?s\.?l\.?": 1.0,
    r"km|kilomet(er|re)s?": 1000.0,
    r"dm|decimet(er|re)s?": 0.1,
    r"cm|centimet(er|re)s?": 0.01,
    r"(us[ _-]?(survey[ _])?|international[ _])?(ft|feet|foot)([ _-]?us)?": METRES["ft"],
}


# How far x and y may lie from lon and lat without a warning. Degrees that were rounded to the
# minute may be over 1 km out, and a projection that is unknown may stretch the network a little.
POSITION_TOLERANCE = 2000  # metres
STRETCH_TOLERANCE = 0.03  # of the network's span
MOST_DISTORTION = 0.05  # of distances; a smaller error matters little beside that of a variogram
SMALLEST_NETWORK = 40  # metres; x and y that span less are more likely to be degrees


def parse_crs(crs: CRSLike | None) -> CRS | None:
    """Anything that pyproj takes for a CRS, or None."""
    try:
        return crs if crs is None or isinstance(crs, CRS) else CRS.from_user_input(crs)
    except CRSError:
        raise RainError(
            f"crs={crs!r} is not a known coordinate system.",
            "Give a code such as 'EPSG:3826', or leave crs out for plain x and y in metres.",
            widget_cause=f"{crs!r} is not a known coordinate system.",
            widget_remedy="Use a code such as EPSG:3826.",
            arguments=["crs"],
        ) from None


def geojson_crs(content: Mapping[str, Any]) -> CRS | None:
    """The CRS that GeoJSON names, as its first standard allowed."""
    return parse_crs((content.get("crs") or {}).get("properties", {}).get("name"))


def length_in_metres(unit: object) -> float | None:
    """The size of a unit of length in metres; None if it is no such unit."""
    text = str(unit).strip().lower()
    return next((size for names, size in LENGTHS.items() if re.fullmatch(names, text)), None)


def axis_metres(crs: CRS | None, unit: object = None) -> float:
    """The size in metres of an axis's ``unit``, or else of the unit of its CRS."""
    own = crs.axis_info[0].unit_conversion_factor if crs else 1.0
    metres = length_in_metres(unit) or own
    return own if abs(metres / own - 1) < 1e-4 else metres  # a survey foot is also "ft"


def axis_unit(crs: CRS | None, axis: str) -> str:
    """The unit of the axis "x" or "y", as CF writes it."""
    if crs is not None and crs.is_geographic:
        return "degrees" if crs.is_derived else {"x": "degrees_east", "y": "degrees_north"}[axis]
    metres = axis_metres(crs)
    names = {1.0: "m", 1000.0: "km", 0.3048: "ft", 0.30480061: "US_survey_foot"}
    return names.get(round(metres, 8), f"{metres} m")


@functools.lru_cache(maxsize=32)
def _transformer(source: CRS, target: CRS) -> Transformer:
    return Transformer.from_crs(source, target, always_xy=True)


def transform(xy: Floats, source: CRS, target: CRS) -> Floats:
    """Move points (x or longitude first, on the last axis) from one CRS to another."""
    xy = np.asarray(xy, dtype=float)
    flat = xy.reshape(-1, 2)
    x, y = (flat[0, 0], flat[0, 1]) if len(flat) == 1 else flat.T  # pyproj wants one as a scalar
    return np.column_stack(_transformer(source, target).transform(x, y)).reshape(xy.shape)


def reprojected(xy: Floats, source: CRS | None, target: CRS | None) -> Floats:
    """Like ``transform``, but the points stay as they are if either CRS is unknown."""
    if source is None or target is None or source is target or source == target:
        return xy
    return transform(xy, source, target)


def local_crs(lonlat: Floats) -> CRS:
    """An azimuthal equidistant plane centred on the points, even across the date line."""
    lon = np.degrees(np.angle(np.exp(1j * np.radians(lonlat[:, 0])).mean()))
    lat = lonlat[:, 1].mean()
    return CRS.from_proj4(f"+proj=aeqd +lon_0={lon:.2f} +lat_0={lat:.2f} +datum=WGS84 +units=m")


def within_degrees(xy: Floats) -> bool:
    """Whether the numbers could be longitudes and latitudes."""
    return bool((np.abs(xy[:, 0]) <= 360).all() and (np.abs(xy[:, 1]) <= 90).all())


def coordinates(table: pd.DataFrame, names: tuple[str, str]) -> Floats:
    """Two columns as finite numbers."""
    xy = np.column_stack([pd.to_numeric(table[name], errors="coerce") for name in names])
    xy = xy.astype(float)
    unplaced = table.index[~np.isfinite(xy).all(axis=1)]
    if len(unplaced):
        raise RainError(
            f"The {names[0]} or {names[1]} of {listing(unplaced)} is missing or not a number.",
            "Give each a position, or leave it out.",
        )
    return xy


def degrees(table: pd.DataFrame, names: tuple[str, str] = ("lon", "lat")) -> Floats:
    """Two columns as longitude and latitude."""
    lonlat = coordinates(table, names)
    if not within_degrees(lonlat):
        if within_degrees(lonlat[:, ::-1]):
            remedy = "They look swapped: exchange the two columns."
            widget_remedy = "They look swapped: exchange the two under “Columns”."
        else:
            remedy = "If they are metres, name them x and y and give their projected crs, or none."
            widget_remedy = (
                "If they are metres, choose them as “x” and “y” under “Columns”, and type their "
                "projection under “CRS” or leave that blank."
            )
        first, second = np.abs(lonlat).max(axis=0)
        raise RainError(
            f"{names[0]} and {names[1]} reach {first:g} and {second:g}, which cannot be degrees "
            "of longitude and latitude.",
            remedy,
            widget_remedy=widget_remedy,
            arguments=["columns", "crs"],
        )
    return lonlat


def place(sites: pd.DataFrame, crs: CRS | None) -> tuple[pd.DataFrame, CRS | None, list[str]]:
    """Give sites x and y in metres and, where there is a CRS, lon and lat; note what was done."""
    has_xy, has_lonlat = {"x", "y"} <= set(sites), {"lon", "lat"} <= set(sites)
    if not has_xy and not has_lonlat:
        raise RainError(
            f"The sites have the columns {listing(sites.columns, 10) or '(none)'} and no position.",
            "Name two columns x and y (metres) or lon and lat (degrees).",
            widget_remedy="Choose “x” and “y”, or “Longitude” and “Latitude”, under “Columns”.",
            arguments=["columns"],
        )
    notes: list[str] = []
    if has_xy and not (crs and crs.is_geographic):
        xy = coordinates(sites, ("x", "y"))
        if crs is None:
            _warn_if_degrees(xy)
            _warn_if_positions_disagree(sites, xy, None)
            return sites.assign(x=xy[:, 0], y=xy[:, 1]), None, notes
        metric = in_metres(crs)
        if metric is not crs:
            xy = xy * axis_metres(crs)
            notes.append(f"x and y were converted from {crs.axis_info[0].unit_name} to metres.")
        lonlat = degrees(sites) if has_lonlat else transform(xy, metric, LONLAT)
        _warn_if_positions_disagree(sites, xy, metric)
    else:
        lonlat = degrees(sites, ("lon", "lat") if has_lonlat else ("x", "y"))
        if crs and crs.is_geographic and crs != LONLAT:
            lonlat = transform(lonlat, crs, LONLAT)
        metric = in_metres(crs) if crs and not crs.is_geographic else local_crs(lonlat)
        xy = transform(lonlat, LONLAT, metric)
        plane = metric.name if metric.name != "unknown" else "a plane centred on the gauges"
        notes.append(f"Longitude and latitude were projected to metres on {plane}.")
    _check_scale(xy, metric)
    return sites.assign(x=xy[:, 0], y=xy[:, 1], lon=lonlat[:, 0], lat=lonlat[:, 1]), metric, notes


def in_metres(crs: CRS) -> CRS:
    """The same projection and datum, with its axes in metres."""
    if not crs.is_projected:
        raise RainError(
            f"The crs {crs.name!r} is not a map projection.",
            "Give a projected crs, or leave it out.",
            widget_cause=f"The CRS {crs.name!r} is not a map projection.",
            widget_remedy="Use a projected CRS, such as a UTM zone.",
            arguments=["crs"],
        )
    if axis_metres(crs) == 1:
        return crs
    plane = crs.sub_crs_list[0] if crs.is_compound else crs
    whole = plane.to_json_dict()
    settings = whole.get("source_crs", whole)
    for axis in settings["coordinate_system"]["axis"]:
        axis["unit"] = "metre"
    settings.pop("id", None)
    settings["name"] += "" if settings["name"] == "unknown" else ", in metres"
    return CRS.from_wkt(CRS.from_json_dict(whole).to_wkt())


def original_unit(crs: CRS) -> float:
    """The size in metres of the unit that a projection had before ``in_metres`` converted it."""
    parameters = getattr(crs.coordinate_operation, "params", ())
    return next((each.unit_conversion_factor for each in parameters if "asting" in each.name), 1.0)


def misplacement(xy: Floats, lonlat: Floats) -> Floats:
    """The distance in metres between each x, y and its lon, lat, without knowing the CRS.

    The two sets of points are first superimposed by the best shift and rotation (Procrustes).
    """
    plane = transform(lonlat, LONLAT, local_crs(lonlat))
    plane, xy = plane - plane.mean(axis=0), xy - xy.mean(axis=0)
    left, _, right = np.linalg.svd(xy.T @ plane)
    return np.hypot(*(xy @ left @ right - plane).T)


def _warn_if_positions_disagree(sites: pd.DataFrame, xy: Floats, crs: CRS | None) -> None:
    lonlat = sites.reindex(columns=["lon", "lat"]).apply(pd.to_numeric, errors="coerce")
    known = lonlat.notna().all(axis=1).to_numpy()
    lonlat, xy = lonlat.to_numpy(float)[known], xy[known]
    if not (known.any() and within_degrees(lonlat)):
        return
    if crs is None:
        off = misplacement(xy, lonlat)
        tolerance = POSITION_TOLERANCE + STRETCH_TOLERANCE * np.ptp(xy, axis=0).max()
    else:
        off, tolerance = np.hypot(*(transform(lonlat, LONLAT, crs) - xy).T), POSITION_TOLERANCE
    if (off > tolerance).any():
        worst = sites.index[known][np.argsort(-off)[: (off > tolerance).sum()]]
        warn(
            f"The x and y of {listing(worst)} disagree with their lon and lat, by up to "
            f"{off.max() / 1000:,.0f} km, and x and y were used.",
            "Check their unit and CRS, or drop the pair of columns that is wrong.",
            widget_remedy="Check “x, y units” and “CRS”, or delete the pair of columns that is "
            "wrong from the file.",
            arguments=["xy_units", "crs"],
        )


def _warn_if_degrees(xy: Floats) -> None:
    size = np.ptp(xy, axis=0).max()
    # As metres, the network would be tiny, or smaller than its own distance from the origin.
    unlikely = 0 < size < max(np.abs(xy).min(axis=0).max(), SMALLEST_NETWORK)
    if unlikely and (within_degrees(xy) or within_degrees(xy[:, ::-1])) and (xy % 1).any():
        warn(
            "x and y are taken as metres, but look like degrees.",
            "If so, name them lon and lat.",
            widget_remedy="If so, choose them as “Longitude” and “Latitude” under “Columns”.",
            arguments=["columns"],
        )


def _check_scale(xy: Floats, crs: CRS) -> None:
    """Refuse a CRS that cannot map the gauges, and warn if it distorts their distances."""
    centre = xy.mean(axis=0)
    # A diagonal line that is 1,000 m long on the map, to compare with its length on the ground.
    start, end = transform(np.array([centre, centre + [600.0, 800.0]]), crs, LONLAT)
    geod = LONLAT.get_geod()
    if geod is None or not np.isfinite([xy.sum(), *start, *end]).all():
        raise RainError(
            f"The gauges lie outside the area that {crs.name!r} maps.",
            "Check the crs.",
            widget_remedy="Check the code under “CRS”.",
            arguments=["crs"],
        )
    scale = 1000 / geod.inv(*start, *end)[2]
    if abs(scale - 1) > MOST_DISTORTION:
        warn(
            f"{crs.name} stretches distances at these gauges by a factor of {scale:.2f}.",
            "Check the crs, or give lon and lat instead.",
            widget_remedy="Check the code under “CRS”, or use longitude and latitude.",
            arguments=["crs"],
        )
