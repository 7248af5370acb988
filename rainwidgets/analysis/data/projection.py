"""Coordinates: from what users have to plane metres, and back to longitude and latitude."""

import functools
import warnings

import numpy as np
import pandas as pd
from pyproj import CRS, Transformer
from pyproj.exceptions import CRSError

from ...compute.arrays import Floats
from ..inputs import CRSLike
from ..messages import listing, warn

LONLAT = CRS.from_epsg(4326)


def parse_crs(crs: CRSLike | None) -> CRS | None:
    """Anything that pyproj takes for a CRS, or None."""
    try:
        return crs if crs is None or isinstance(crs, CRS) else CRS.from_user_input(crs)
    except CRSError:
        raise ValueError(
            f"crs={crs!r} is not a known coordinate system. Give a code such as 'EPSG:3826', "
            "or leave crs out for plain x and y in metres."
        ) from None


@functools.lru_cache(maxsize=32)
def _transformer(source: CRS, target: CRS) -> Transformer:
    return Transformer.from_crs(source, target, always_xy=True)


def transform(xy: Floats, source: CRS, target: CRS) -> Floats:
    """Move points (x or longitude first, on the last axis) from one CRS to another."""
    xy = np.asarray(xy, dtype=float)
    flat = xy.reshape(-1, 2)
    x, y = (flat[0, 0], flat[0, 1]) if len(flat) == 1 else flat.T  # pyproj wants one as a scalar
    return np.column_stack(_transformer(source, target).transform(x, y)).reshape(xy.shape)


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
        raise ValueError(
            f"The {names[0]} or {names[1]} of {listing(unplaced)} is missing or not a number. "
            "Give each a position, or leave it out."
        )
    return xy


def degrees(table: pd.DataFrame, names: tuple[str, str] = ("lon", "lat")) -> Floats:
    """Two columns as longitude and latitude."""
    lonlat = coordinates(table, names)
    if not within_degrees(lonlat):
        remedy = (
            "They look swapped: exchange the two columns."
            if within_degrees(lonlat[:, ::-1])
            else "If they are metres, name them x and y and give their projected crs, or none."
        )
        first, second = np.abs(lonlat).max(axis=0)
        raise ValueError(
            f"{names[0]} and {names[1]} reach {first:g} and {second:g}, which cannot be degrees of "
            f"longitude and latitude. {remedy}"
        )
    return lonlat


def place(sites: pd.DataFrame, crs: CRS | None) -> tuple[pd.DataFrame, CRS | None, list[str]]:
    """Give sites x and y in metres and, where there is a CRS, lon and lat; note what was done."""
    has_xy, has_lonlat = {"x", "y"} <= set(sites), {"lon", "lat"} <= set(sites)
    if not has_xy and not has_lonlat:
        raise ValueError(
            f"The sites have the columns {listing(sites.columns, 10) or '(none)'} and no position. "
            "Name two columns x and y (metres) or lon and lat (degrees)."
        )
    notes: list[str] = []
    if has_xy and not (crs and crs.is_geographic):
        xy = coordinates(sites, ("x", "y"))
        if crs is None:
            _doubt_metres(xy)
            return sites.assign(x=xy[:, 0], y=xy[:, 1]), None, notes
        metric = _in_metres(crs)
        if metric is not crs:
            xy = transform(xy, crs, metric)
            notes.append(f"x and y were converted from {crs.axis_info[0].unit_name} to metres.")
        lonlat = degrees(sites) if has_lonlat else transform(xy, metric, LONLAT)
    else:
        lonlat = degrees(sites, ("lon", "lat") if has_lonlat else ("x", "y"))
        if crs and crs.is_geographic and crs != LONLAT:
            lonlat = transform(lonlat, crs, LONLAT)
        metric = _in_metres(crs) if crs and not crs.is_geographic else local_crs(lonlat)
        xy = transform(lonlat, LONLAT, metric)
        plane = metric.name if metric.name != "unknown" else "a plane centred on the gauges"
        notes.append(f"Longitude and latitude were projected to metres on {plane}.")
    _check_scale(xy, metric)
    return sites.assign(x=xy[:, 0], y=xy[:, 1], lon=lonlat[:, 0], lat=lonlat[:, 1]), metric, notes


def _in_metres(crs: CRS) -> CRS:
    if not crs.is_projected:
        raise ValueError(
            f"The crs {crs.name!r} is not a map projection. Give a projected crs, or leave it out."
        )
    if crs.axis_info[0].unit_conversion_factor == 1:
        return crs
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # pyproj's general caution on PROJ strings
        settings = crs.to_dict()
    settings.pop("to_meter", None)
    return CRS.from_dict(settings | {"units": "m"})


def _doubt_metres(xy: Floats) -> None:
    off_origin = np.abs(xy).min(axis=0).max() > np.ptp(xy, axis=0).max() > 0
    if off_origin and within_degrees(xy) and (xy % 1).any():
        warn("x and y are taken as metres, but look like degrees. If so, name them lon and lat.")


def _check_scale(xy: Floats, crs: CRS) -> None:
    centre = xy.mean(axis=0)
    start, end = transform(np.array([centre, centre + [600.0, 800.0]]), crs, LONLAT)
    geod = LONLAT.get_geod()
    if geod is None or not np.isfinite([xy.sum(), *start, *end]).all():
        raise ValueError(f"The gauges lie outside the area that {crs.name!r} maps. Check the crs.")
    scale = 1000 / geod.inv(*start, *end)[2]
    if abs(scale - 1) > 0.05:
        warn(
            f"{crs.name} stretches distances at these gauges by a factor of {scale:.2f}. "
            "Check the crs, or give lon and lat instead."
        )
