"""Convert points, polygons and rasters to the gauges' coordinate system.

Coordinates often come without a CRS, in another unit or with their axes swapped. Each possible
interpretation is tried, and the one that puts them near the gauges is used.
"""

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
    original_unit,
    parse_crs,
    reprojected,
    transform,
    within_degrees,
)

# Metres. A place is far beyond the network's own span, but never nearer than this, so that a
# small network can still serve its surroundings.
LEAST_FAR_DISTANCE = 25_000.0
# Metres. Small numbers that lie this near when read as degrees are unlikely to do so by chance.
DEGREES_DISTANCE = 1_500_000.0
SAME_PLACE = 300.0  # metres; allows for the shift between two datums
ROUNDING = 0.005  # metres; allows for the rounding error of a conversion
MOST_SAMPLED = 2000  # points are enough to place an outline, and keep each trial quick
WIDEST_IN_DEGREES = 20  # fractional numbers that span less than this look like degrees
TINY = 400  # a shape this many times smaller than the network was probably read in the wrong unit
FIRST_SRID = 10**6  # above every EPSG code
_crs_by_srid: dict[int, CRS] = {}


class Interpretation(NamedTuple):
    """One way to read coordinates: in ``crs``, after scaling them and perhaps swapping the axes.

    ``guess`` describes an interpretation that the user must be warned of, and is otherwise empty.
    """

    crs: CRS | None
    scale: float = 1.0
    swapped: bool = False
    guess: str = ""

    def to(self, xy: Floats, crs: CRS | None) -> Floats:
        """Convert coordinates that are read in this way to ``crs``."""
        xy = (xy[:, ::-1] if self.swapped else xy) * self.scale
        return reprojected(xy, self.crs, crs)

    def warn_if_guessed(self, what: str) -> None:
        """Warn if this interpretation is a guess."""
        if self.guess:
            warn(
                f"{what} lies at the gauges only if its coordinates are {self.guess}, and was "
                "read so.",
                "If that is wrong, give it its CRS, with x (east) first.",
                widget_remedy="If that is wrong, save the file with its CRS, and x (east) first.",
            )


def interpretations(own: CRS | None, crs: CRS | None, what: str) -> Iterator[Interpretation]:
    """The ways to read coordinates whose declared CRS is ``own``, with the most literal first."""
    if own is not None and own.is_geographic and crs is None:
        raise RainError(
            f"{what} is in degrees, but the gauges have no CRS.",
            "Give them a crs.",
            widget_remedy="Type the coordinate system of their x and y under “CRS”.",
            arguments=["crs"],
        )
    yield Interpretation(own)
    if own is None and crs is not None:
        yield Interpretation(LONLAT)
        yield Interpretation(LONLAT, swapped=True, guess="latitude and longitude, in that order")
        yield Interpretation(None, original_unit(crs))
    yield Interpretation(own, swapped=True, guess="north first")
    if own is None or not own.is_geographic:
        yield from (Interpretation(own, METRES[unit], guess=f"in {unit}") for unit in ("km", "ft"))


def interpret_coordinates(
    points: Floats, own: CRS | None, xy: Floats, crs: CRS | None, what: str
) -> Interpretation:
    """The interpretation that puts the points near the gauges, or else the literal one."""
    as_given, *others = interpretations(own, crs, what)
    sample, tree = points[:: len(points) // MOST_SAMPLED + 1], KDTree(xy)

    def distance(way: Interpretation) -> float:
        first = sample[:, ::-1] if way.swapped else sample
        if way.crs and way.crs.is_geographic and not within_degrees(first):
            return np.inf
        if not np.isfinite(moved := way.to(sample, crs)).all():
            return np.inf
        if ((moved.min(axis=0) <= xy) & (xy <= moved.max(axis=0))).all(axis=1).any():
            return 0.0
        return float(tree.query(moved)[0].min())

    if not len(points):
        return as_given
    away = distance(as_given)
    near = away <= far_distance(xy)
    if own is None and crs is not None and (unit := original_unit(crs)) != 1:
        # Feet that are read as metres may still lie near a large network. Prefer feet if they put
        # the points close to the gauges, and metres put them over twice as far away.
        feet = Interpretation(None, unit)
        if away / 2 > span(xy) / 8 > distance(feet):
            return feet
    if own is None and crs is not None and (points.all() or len(points) > 2):
        # On a plane centred on the gauges, degrees read as metres are near too.
        in_degrees = [way for way in others if way.crs is LONLAT]
        best = next((each for each in in_degrees if distance(each) <= far_distance(xy)), None)
        best = best or min(in_degrees, key=distance)
        fractions = (points % 1).any() and np.ptp(points, axis=0).max() < WIDEST_IN_DEGREES
        if distance(best) <= (DEGREES_DISTANCE if fractions or not near else far_distance(xy)):
            return best
    if not near:
        # A guess must put the points among the gauges or, failing that, close beside them.
        fitting = [
            each for each in others if distance(each) <= (far_distance(xy) if not each.guess else 0)
        ]
        fitting = fitting or [each for each in others if distance(each) <= span(xy) / 4]
        # If the network surrounds the origin, a smaller unit would shrink any place into it.
        fitting = [each for each in fitting if each.scale > 1 or not _around_origin(xy)]
        if fitting:
            return fitting[0]
        if not np.isfinite(as_given.to(sample, crs)).all():
            raise RainError(f"{what} lies outside the area that its CRS maps.", "Check the CRS.")
    return as_given


def _around_origin(xy: Floats) -> bool:
    return bool(np.abs(xy).min(axis=0).max() < span(xy))


def far_distance(xy: Floats) -> float:
    """The distance from the gauges, in metres, beyond which a place counts as far from them."""
    return max(span(xy), LEAST_FAR_DISTANCE)


def is_tiny_at_origin(points: Floats, xy: Floats) -> bool:
    """Whether the points form a tiny cluster at the origin, as degrees or km do if read as m."""
    size = np.ptp(points, axis=0).max() if len(points) else 0
    return bool(0 < size < span(xy) / TINY and np.abs(points).max() < max(span(xy) / TINY, 360))


def warn_of_tiny_extent(what: str, points: Floats) -> None:
    warn(
        f"{what} was read as metres, and is then only {np.ptp(points, axis=0).max():.2g} m across.",
        "If it is in degrees or km, give it in metres, or give it and the gauges their CRS.",
        widget_remedy="If it is in degrees or km, save the file with its CRS, and check the "
        "gauges' “CRS”.",
        arguments=["crs"],
    )


def warn_far(what: str, metres: float) -> None:
    warn(
        f"{what} far from every gauge (up to {metres / 1000:,.0f} km), where estimates are "
        "unreliable.",
        "Check the CRS, the unit and the order of the coordinates.",
        widget_remedy="",  # there, the map shows where it lies
    )


def locate(points: Any, sites: pd.DataFrame, crs: CRS | None) -> pd.DataFrame:
    """Convert points to a table with x and y in the coordinates of the gauges' ``sites``."""
    (table, own), xy, given = point_table(points), sites[["x", "y"]].to_numpy(float), None
    has_lonlat = {"lon", "lat"} <= set(table)
    if not (has_lonlat or {"x", "y"} <= set(table)):
        raise RainError("The points have no position.", "Give columns x and y, or lon and lat.")
    if {"x", "y"} <= set(table):
        given = coordinates(table, ("x", "y"))
        way = interpret_coordinates(given, own, xy, crs, "The table of points")
        placed = way.to(given, crs)
        both = has_lonlat and table[["lon", "lat"]].notna().all(axis=None)
        if both and crs and not own:
            placed = _prefer_lonlat(table, placed, xy, crs)
        elif both and crs and own == crs and not way.guess:
            placed = _prefer_edited_lonlat(table, placed, sites, crs)
        elif way.crs is LONLAT and not own and not way.guess:
            warn("These x and y look like degrees, and were read so.", "Name them lon and lat.")
        else:
            way.warn_if_guessed("The table of points")
            if (
                own is None
                and len(given) > 2
                and is_tiny_at_origin(placed, xy)
                and (given % 1).any()
            ):
                warn_of_tiny_extent("The table of points", placed)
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
    # With a nugget the estimate jumps at a gauge, so a rounding error must not move a point off it.
    if given is None or (placed != given).any():
        placed = np.where(away[:, None] < ROUNDING, xy[nearest], placed)
    if (far := away > far_distance(xy)).any():
        lie = "lies" if far.sum() == 1 else "lie"
        warn_far(
            f"{counted(far.sum(), 'point')} ({listing(table.index[far], 3)}) {lie}", away.max()
        )
    table = table.assign(x=placed[:, 0], y=placed[:, 1])
    table.attrs = {"crs": crs.srs} if crs else {}
    return table


def _prefer_lonlat(table: pd.DataFrame, placed: Floats, xy: Floats, crs: CRS) -> Floats:
    """Use the table's lon and lat if its x and y disagree with them, since these need no CRS."""
    projected = transform(degrees(table), LONLAT, crs)
    if (apart := np.hypot(*(projected - placed).T)).max(initial=0) <= SAME_PLACE:
        return placed
    if np.median(apart) < far_distance(xy):
        warn(
            f"The points' x and y lie up to {apart.max() / 1000:,.1f} km from their lon and lat, "
            "which were used.",
            "Drop the pair of columns that is wrong.",
        )
    return projected


def _prefer_edited_lonlat(
    table: pd.DataFrame, placed: Floats, sites: pd.DataFrame, crs: CRS
) -> Floats:
    """Use lon and lat in rows that were copied from the sites and had only those two changed."""
    away, nearest = KDTree(sites[["x", "y"]]).query(placed)
    new, old = degrees(table), degrees(sites)[nearest]
    # Degrees that were only rounded, to any number of digits, were not edited. 2e-5 is about 2 m.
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


def with_crs(geometry: Any, crs: CRS | None) -> Any:
    """The shape, tagged with its CRS so that gauges in another CRS can convert it.

    Shapely stores nothing with a shape except an SRID, so each CRS gets a number above EPSG's
    codes.
    """
    if crs is None or geometry is None:
        return geometry
    number = FIRST_SRID + zlib.crc32(crs.srs.encode()) % 10**9
    _crs_by_srid[number] = crs
    return shapely.set_srid(geometry, number)


def crs_of_shape(geometry: Any) -> CRS | None:
    """The CRS that ``with_crs`` tagged a shape with, if any."""
    return _crs_by_srid.get(int(shapely.get_srid(geometry)))
