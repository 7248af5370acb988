"""Regions and catchments as polygons in the gauges' coordinates, and their division into cells."""

import functools
from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS
from shapely.geometry import shape

from ....compute.arrays import Floats, span
from ...inputs import Region
from ...messages import RainError, check_number, listing, warn
from ...resources import check_memory
from .projection import geojson_crs, parse_crs, transform
from .to_gauge_crs import (
    crs_of_shape,
    far_distance,
    interpret_coordinates,
    is_tiny_at_origin,
    warn_far,
    warn_of_tiny_extent,
    with_crs,
)

Polygon: TypeAlias = shapely.Polygon | shapely.MultiPolygon
MARGIN = 0.06  # of the network's span; keeps the outer gauges off the edge of a map
LONE_MARGIN = 1000.0  # metres, for gauges that all stand at one spot
SEGMENTS = 400  # an outline is cut into at least so many, so that it can bend when reprojected
MOST_BOX_CELLS = 100  # times the cells asked for; bounds the cost of a sliver or of distant parts


def default_region(xy: Floats) -> Polygon:
    """The gauges' convex hull with a small margin."""
    margin = MARGIN * span(xy) or LONE_MARGIN
    return shapely.multipoints(xy).convex_hull.buffer(margin, quad_segs=4)


def as_region(region: Region | None, xy: Floats, crs: CRS | None) -> Polygon:
    """One polygon from anything that ``as_catchments`` takes, or the default for None."""
    if region is None:
        return with_crs(default_region(xy), crs)
    return with_crs(shapely.union_all(list(as_catchments(region, xy, crs).values())), crs)


def as_catchments(
    catchments: Any,
    xy: Floats,
    crs: CRS | None,
    *,
    own: CRS | None = None,
    likely: CRS | None = None,
) -> dict[str, Polygon]:
    """Convert catchments to named polygons in the coordinates of the gauges at ``xy``.

    Takes a shapely polygon, ``(xmin, ymin, xmax, ymax)``, a list of vertices, a GeoJSON mapping or
    a GeoDataFrame; or a list or a dict of such. ``own`` is their CRS. If they have none, the CRS
    ``likely`` is tried first, and then whichever interpretation puts them near the gauges.
    """
    own = own or parse_crs(getattr(catchments, "crs", None))
    if _is_table(catchments):
        table = pd.DataFrame(catchments)
        labels = unique_names(table.get("name", table.index), table.get("id"))
        named = list(zip(labels, catchments.geometry, strict=True))
    elif not is_several(catchments):
        named = [("catchment", catchments)]
    elif isinstance(catchments, Mapping):
        named = list(catchments.items())
    else:
        named = [(f"catchment {number}", item) for number, item in enumerate(catchments, 1)]
    polygons = {str(name): _polygon(item, name) for name, item in named}
    if not named or len(polygons) < len(named):
        raise RainError(
            "Two catchments have the same name." if named else "There is no catchment.",
            "Give at least one catchment, and give each a name of its own.",
        )
    if likely is not None and own is None:
        polygons = {name: _in_likely_crs(likely, each, xy, crs) for name, each in polygons.items()}
    placed = _in_gauge_crs(polygons, own, xy, crs)
    _warn_if_far(placed, xy)
    return placed


def unique_names(names: Any, ids: Any = None) -> list[str]:
    """Make names unique by adding the id, or else a number, to those that repeat.

    >>> unique_names(["Mill", "Oak", "Mill"], [17, 18, 19])
    ['Mill (17)', 'Oak', 'Mill (19)']
    """
    table = pd.DataFrame({"name": list(map(str, names))})
    table["id"] = "" if ids is None else list(map(str, ids))
    if ids is None or table.duplicated().any():
        table["id"] = (table.groupby("name").cumcount() + 1).astype(str)
    longer = table["name"] + " (" + table["id"] + ")"
    return longer.where(table["name"].duplicated(keep=False), table["name"]).tolist()


def is_several(catchments: Any) -> bool:
    """Whether ``catchments`` is a collection, rather than one shape."""
    if isinstance(catchments, Mapping):
        return not isinstance(catchments.get("type"), str)
    if isinstance(catchments, list | tuple):
        return any(
            isinstance(item, shapely.Geometry | Mapping) or hasattr(item, "geometry")
            for item in catchments
        )
    return _is_table(catchments) and len(catchments) > 1


def _is_table(catchments: Any) -> bool:
    return isinstance(getattr(catchments, "geometry", None), pd.Series)


def outline_in(polygon: Polygon, source: CRS | None, target: CRS | None) -> Polygon:
    """Convert a polygon to another CRS, adding vertices so that its edges can bend.

    Across the date line, longitudes continue past 180.
    """
    if source is None or target is None or source == target:
        return polygon

    def moved(points: Floats) -> Floats:
        points = transform(points, source, target)
        if target.is_geographic and np.isfinite(points).all() and np.ptp(points[:, 0]) > 180:
            points[:, 0] %= 360
        return points

    return shapely.transform(shapely.segmentize(polygon, polygon.length / SEGMENTS), moved)


CheckShape = Callable[[float, float], None] | None


def grid_axes(
    bounds: tuple[float, ...], spacing: float, check_shape: CheckShape = None
) -> tuple[Floats, Floats]:
    """The ascending x and y of the centres of square cells that cover ``bounds``.

    ``check_shape`` may refuse the numbers of columns and rows, before they cost any memory.
    """
    spacing = check_number("spacing", spacing, strict=True)
    low, high = np.array(bounds[:2]), np.array(bounds[2:])
    counts = np.maximum(np.ceil((high - low) / spacing - 1e-9), 1)
    if check_shape is not None:
        check_shape(*counts.tolist())
    check_memory(
        16 * counts.sum(),
        f"A grid of {counts[0]:,.0f} by {counts[1]:,.0f} cells",
        "Use a larger spacing, which is in metres.",
        widget_remedy="Type a larger “Cell size, m”.",
    )
    x, y = (
        middle + spacing * (np.arange(count) - (count - 1) / 2)
        for middle, count in zip((low + high) / 2, counts, strict=True)
    )
    return x, y


def discretise(
    polygon: Polygon, *, spacing: float | None = None, count: int = 1000
) -> tuple[Floats, Floats]:
    """Cut a polygon into about ``count`` cells: their centroids and their shares of its area."""
    if spacing is None:
        left, bottom, right, top = polygon.bounds
        area = max(polygon.area, (right - left) * (top - bottom) / MOST_BOX_CELLS)
        spacing = float(np.sqrt(area / count))
    x, y = grid_axes(polygon.bounds, spacing, _check_cutting)
    points = np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2)
    cells = shapely.box(*(points - spacing / 2).T, *(points + spacing / 2).T)
    shapely.prepare(polygon)
    areas = np.where(shapely.covers(polygon, cells), spacing**2, 0.0)
    edge = np.flatnonzero((areas == 0) & shapely.intersects(polygon, cells))
    pieces = shapely.intersection(cells[edge], polygon)
    areas[edge] = shapely.area(pieces)
    solid = areas[edge] > 0
    points[edge[solid]] = shapely.get_coordinates(shapely.centroid(pieces[solid]))
    return points[areas > 0], areas[areas > 0] / areas.sum()


def _check_cutting(columns: float, rows: float) -> None:
    check_memory(
        1000 * columns * rows,  # bytes for each cell's polygon
        f"Cutting a catchment into {columns * rows:,.0f} cells",
        "Use a larger spacing, which is in metres.",
        widget_remedy="Use a smaller catchment.",
    )


def _polygon(item: Any, name: Any) -> Polygon:
    try:
        geometry = _geometry(item)
    except (ValueError, TypeError, KeyError, AttributeError, shapely.errors.ShapelyError):
        raise RainError(
            f"A {type(item).__name__} is not understood as a region.",
            "Give a shapely polygon, (xmin, ymin, xmax, ymax), a list of vertices, or what "
            "rw.read_catchments returns.",
            widget_remedy="Add a file of polygons under “Files”.",
        ) from None
    plane = crs_of_shape(geometry)
    if not geometry.is_valid:
        geometry = shapely.make_valid(geometry)
        if geometry.area:
            warn(
                f"The outline of {str(name)!r} crosses itself, and was repaired.",
                "Check its shape.",
            )
    if not geometry.area > 0:
        raise RainError(f"The region {str(name)!r} is empty.", "Give a polygon that has an area.")
    if isinstance(geometry, shapely.GeometryCollection):
        geometry = shapely.union_all([part for part in geometry.geoms if part.area])
    return with_crs(geometry, plane)


def _geometry(item: Any) -> shapely.Geometry:
    """Convert an item to one shape, tagged with the CRS that the item declares."""
    if isinstance(item := getattr(item, "geometry", item), shapely.Geometry):
        return item
    if _is_table(item):
        return with_crs(shapely.union_all(list(item)), parse_crs(item.crs))
    if isinstance(item := getattr(item, "__geo_interface__", item), Mapping):
        parts = [shape(each.get("geometry", each)) for each in item.get("features", [item])]
        whole = parts[0] if len(parts) == 1 else shapely.union_all(parts)
        return with_crs(whole, geojson_crs(item))
    numbers = np.asarray(item, dtype=float)
    return shapely.box(*numbers) if numbers.shape == (4,) else shapely.Polygon(numbers)


def _in_likely_crs(likely: CRS, polygon: Polygon, xy: Floats, crs: CRS | None) -> Polygon:
    """Convert the polygon from the CRS ``likely``, unless it is nearer to the gauges as given."""
    if crs_of_shape(polygon) is not None:
        return polygon
    moved, hull = outline_in(polygon, likely, crs), shapely.multipoints(xy).convex_hull
    if not np.isfinite(shapely.get_coordinates(moved)).all():
        return polygon
    # Degrees that are read as metres also lie near the gauges, if the plane is centred on them.
    small = np.abs(polygon.bounds).max() <= 360
    near = hull.distance(moved) <= min(
        far_distance(xy), np.inf if small else hull.distance(polygon)
    )
    return with_crs(moved, crs) if near else polygon


def _in_gauge_crs(
    polygons: dict[str, Polygon], own: CRS | None, xy: Floats, crs: CRS | None
) -> dict[str, Polygon]:
    """Convert polygons to the gauges' CRS. Those of one source share one interpretation."""
    maps: dict[tuple[CRS | None, bool], list[str]] = {}
    for name, polygon in polygons.items():
        small = np.abs(polygon.bounds).max() <= 360
        maps.setdefault((own or crs_of_shape(polygon), bool(small)), []).append(name)
    placed = dict(polygons)
    for (declared, _), names in maps.items():
        shapes, what = [polygons[name] for name in names], f"The region {listing(names, 3)}"
        way = interpret_coordinates(shapely.get_coordinates(shapes), declared, xy, crs, what)
        way.warn_if_guessed(what)
        shapes = shapely.transform(shapes, functools.partial(way.to, crs=crs))
        if not np.isfinite(points := shapely.get_coordinates(shapes)).all():
            raise RainError(f"{what} lies outside the area that the gauges' CRS maps.", "Check it.")
        if declared is None and is_tiny_at_origin(points, xy):
            warn_of_tiny_extent(what, points)
        placed |= zip(names, with_crs(shapes, crs), strict=True)
    return placed


def _warn_if_far(polygons: dict[str, Polygon], xy: Floats) -> None:
    hull = shapely.multipoints(xy).convex_hull
    near = hull.buffer(far_distance(xy), quad_segs=4)
    shapely.prepare(near)
    far = {
        name: polygon
        for name, polygon in polygons.items()
        if not near.covers(polygon)
        and 2 * near.intersection(shapely.make_valid(polygon)).area < polygon.area
    }
    if far:
        corners = shapely.points(shapely.get_coordinates(shapely.convex_hull(list(far.values()))))
        warn_far(f"Most of {listing(far)} lies", shapely.distance(hull, corners).max())
