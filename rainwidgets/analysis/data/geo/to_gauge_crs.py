"""The one door by which points, outlines and rasters come to the gauges' plane."""

import zlib
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS
from scipy.spatial import KDTree

from ....compute.arrays import Floats, span
from ...messages import RainError, counted, listing, warn
from .projection import (
    LONLAT,
    METRES,
    coordinates,
    degrees,
    given_unit,
    parse_crs,
    reprojected,
    transform,
    within_degrees,
)

LEAST_REACH = 25_000.0  # metres; beyond this and the network's own span, a place is far
DEGREES_REACH = 1_500_000.0  # small numbers that lie this near as degrees are no metres
SAME_PLACE = 300.0  # metres, as between two datums
ROUNDING = 0.005  # metres, that a conversion may be out by
_planes: dict[int, CRS] = {}


class Sense(NamedTuple):
    """One way to read coordinates. If it is a guess, ``doubt`` says what they were taken for."""

    crs: CRS | None
    scale: float = 1.0
    swapped: bool = False
    doubt: str = ""

    def to(self, xy: Floats, crs: CRS | None) -> Floats:
        xy = (xy[:, ::-1] if self.swapped else xy) * self.scale
        return reprojected(xy, self.crs, crs)

    def tell(self, what: str) -> None:
        if self.doubt:
            warn(
                f"{what} lies at the gauges only if its coordinates are {self.doubt}, and was "
                "read so.",
                "If that is wrong, give it its CRS, with x (east) first.",
                widget_remedy="If that is wrong, save the file with its CRS, and x (east) first.",
            )


def senses(own: CRS | None, crs: CRS | None, what: str) -> Iterator[Sense]:
    """The ways to read coordinates that declare ``own`` or nothing, from the plainest."""
    if own is not None and own.is_geographic and crs is None:
        raise RainError(
            f"{what} is in degrees, but the gauges have no CRS.",
            "Give them a crs.",
            widget_remedy="Type the coordinate system of their x and y under “CRS”.",
            arguments=["crs"],
        )
    yield Sense(own)
    if own is None and crs is not None:
        yield Sense(LONLAT)
        yield Sense(LONLAT, swapped=True, doubt="latitude and longitude, in that order")
        yield Sense(None, given_unit(crs))
    yield Sense(own, swapped=True, doubt="north first")
    if own is None or not own.is_geographic:
        yield from (Sense(own, METRES[unit], doubt=f"in {unit}") for unit in ("km", "ft"))


def sense_of(points: Floats, own: CRS | None, xy: Floats, crs: CRS | None, what: str) -> Sense:
    """How to read these coordinates so that they lie at the gauges; else as they stand."""
    plain, *others = senses(own, crs, what)
    sample, tree = points[:: len(points) // 2000 + 1], KDTree(xy)

    def distance(sense: Sense) -> float:
        first = sample[:, ::-1] if sense.swapped else sample
        if sense.crs and sense.crs.is_geographic and not within_degrees(first):
            return np.inf
        if not np.isfinite(moved := sense.to(sample, crs)).all():
            return np.inf
        if ((moved.min(axis=0) <= xy) & (xy <= moved.max(axis=0))).all(axis=1).any():
            return 0.0
        return float(tree.query(moved)[0].min())

    if not len(points):
        return plain
    away = distance(plain)
    near = away <= reach(xy)
    if own is None and crs is not None and (unit := given_unit(crs)) != 1:
        feet = Sense(None, unit)  # a large network reaches to its own feet as metres
        if away / 2 > span(xy) / 8 > distance(feet):
            return feet
    if own is None and crs is not None and (points.all() or len(points) > 2):
        # On a plane centred on the gauges, degrees read as metres are near too.
        in_degrees = [sense for sense in others if sense.crs is LONLAT]
        best = next((each for each in in_degrees if distance(each) <= reach(xy)), None)
        best = best or min(in_degrees, key=distance)
        fractions = (points % 1).any() and np.ptp(points, axis=0).max() < 20
        if distance(best) <= (DEGREES_REACH if fractions or not near else reach(xy)):
            return best
    if not near:
        fitting = [
            each for each in others if distance(each) <= (reach(xy) if not each.doubt else 0)
        ]
        fitting = fitting or [each for each in others if distance(each) <= span(xy) / 4]
        # Another unit shrinks any place into a network that lies around the origin.
        fitting = [each for each in fitting if each.scale > 1 or not _around_origin(xy)]
        if fitting:
            return fitting[0]
        if not np.isfinite(plain.to(sample, crs)).all():
            raise RainError(f"{what} lies outside the area that its CRS maps.", "Check the CRS.")
    return plain


def _around_origin(xy: Floats) -> bool:
    return bool(np.abs(xy).min(axis=0).max() < span(xy))


def reach(xy: Floats) -> float:
    return max(span(xy), LEAST_REACH)


def is_speck(points: Floats, xy: Floats) -> bool:
    """Whether these huddle at the origin, as degrees and km do when they are read as metres."""
    size = np.ptp(points, axis=0).max() if len(points) else 0
    return bool(0 < size < span(xy) / 400 and np.abs(points).max() < max(span(xy) / 400, 360))


def warn_of_speck(what: str, points: Floats) -> None:
    warn(
        f"{what} was read as metres, and is then only {np.ptp(points, axis=0).max():.2g} m across.",
        "If it is in degrees or km, give it in metres, or give it and the gauges their CRS.",
        widget_remedy="If it is in degrees or km, save the file with its CRS, and check the "
        "gauges' “CRS”.",
        arguments=["crs"],
    )


def warn_far(what: str, metres: float) -> None:
    warn(
        f"{what} far from every gauge (up to {metres / 1000:,.0f} km), where an estimate says "
        "little.",
        "Check the CRS, the unit and the order of the coordinates.",
    )


def locate(points: Any, sites: pd.DataFrame, crs: CRS | None) -> pd.DataFrame:
    """Points as a table with x and y in the metres of the gauges' ``sites``."""
    (table, own), xy, given = point_table(points), sites[["x", "y"]].to_numpy(float), None
    has_lonlat = {"lon", "lat"} <= set(table)
    if not (has_lonlat or {"x", "y"} <= set(table)):
        raise RainError("The points have no position.", "Give columns x and y, or lon and lat.")
    if {"x", "y"} <= set(table):
        given = coordinates(table, ("x", "y"))
        sense = sense_of(given, own, xy, crs, "The table of points")
        placed = sense.to(given, crs)
        both = has_lonlat and table[["lon", "lat"]].notna().all(axis=None)
        if both and crs and not own:
            placed = _by_degrees(table, placed, xy, crs)
        elif both and crs and own == crs and not sense.doubt:
            placed = _by_edited_degrees(table, placed, sites, crs)
        elif sense.crs is LONLAT and not own and not sense.doubt:
            warn("These x and y look like degrees, and were read so.", "Name them lon and lat.")
        else:
            sense.tell("The table of points")
            if own is None and len(given) > 2 and is_speck(placed, xy) and (given % 1).any():
                warn_of_speck("The table of points", placed)
    elif crs is None:
        raise RainError(
            "The points have lon and lat, but the gauges have no CRS.",
            "Give the points as x and y, or give the gauges their crs.",
        )
    else:
        placed = transform(degrees(table), LONLAT, crs)
    if not np.isfinite(placed).all():
        raise RainError("The points lie outside the area that the gauges' CRS maps.", "Check them.")
    away, nearest = KDTree(xy).query(placed)
    if given is None or (placed != given).any():  # with a nugget, a hair off a gauge is not on it
        placed = np.where(away[:, None] < ROUNDING, xy[nearest], placed)
    if (far := away > reach(xy)).any():
        lie = "lies" if far.sum() == 1 else "lie"
        warn_far(
            f"{counted(far.sum(), 'point')} ({listing(table.index[far], 3)}) {lie}", away.max()
        )
    table = table.assign(x=placed[:, 0], y=placed[:, 1])
    table.attrs = {"crs": crs.srs} if crs else {}
    return table


def _by_degrees(table: pd.DataFrame, placed: Floats, xy: Floats, crs: CRS) -> Floats:
    """Of two positions that differ, longitude and latitude mean the same on every plane."""
    projected = transform(degrees(table), LONLAT, crs)
    if (apart := np.hypot(*(projected - placed).T)).max(initial=0) <= SAME_PLACE:
        return placed
    if np.median(apart) < reach(xy):
        warn(
            f"The points' x and y lie up to {apart.max() / 1000:,.1f} km from their lon and lat, "
            "which were used.",
            "Drop the pair of columns that is wrong.",
        )
    return projected


def _by_edited_degrees(
    table: pd.DataFrame, placed: Floats, sites: pd.DataFrame, crs: CRS
) -> Floats:
    """A copy of a gauge's row in which only lon and lat were changed means those."""
    away, nearest = KDTree(sites[["x", "y"]]).query(placed)
    new, old = degrees(table), degrees(sites)[nearest]
    rounded = [np.abs(new - old.round(digits)).max(axis=1) < 2e-5 for digits in range(7)]
    edited = (away == 0) & ~np.any(rounded, axis=0)
    return np.where(edited[:, None], transform(new, LONLAT, crs), placed)


def point_table(points: Any) -> tuple[pd.DataFrame, CRS | None]:
    """Points as a table, with the CRS that they declare."""
    if not isinstance(points, pd.DataFrame | pd.Series):
        points = getattr(points, "sites", points)
    if hasattr(points, "geometry") and hasattr(points.geometry, "geom_type"):
        if not (points.geometry.geom_type == "Point").all():
            raise RainError("Each geometry must be a point.", "For an area, use areal or grid.")
        table = pd.DataFrame(points).assign(x=points.geometry.x, y=points.geometry.y)
        return table, parse_crs(points.geometry.crs)
    if isinstance(points, pd.DataFrame):
        return points, parse_crs(points.attrs.get("crs"))
    try:
        if isinstance(points, dict):
            return pd.DataFrame({key: np.atleast_1d(value) for key, value in points.items()}), None
        return pd.DataFrame(np.atleast_2d(points), columns=["x", "y"]), None
    except ValueError:
        raise RainError(
            "The points are not understood.",
            "Give a DataFrame with x and y (or lon and lat), or a list of (x, y) pairs.",
        ) from None


def marked(geometry: Any, crs: CRS | None) -> Any:
    """A shape that remembers its plane, so that other gauges can bring it to theirs.

    Shapely keeps nothing with a shape but its SRID, so each plane gets a number past EPSG's.
    """
    if crs is None or geometry is None:
        return geometry
    number = 10**6 + zlib.crc32(crs.srs.encode()) % 10**9
    _planes[number] = crs
    return shapely.set_srid(geometry, number)


def plane_of(geometry: Any) -> CRS | None:
    """The CRS that a shape was ``marked`` with."""
    return _planes.get(int(shapely.get_srid(geometry)))
