"""Lay out a grid's cells in the gauges' CRS, in another CRS, or to match a raster."""

from typing import Any, NamedTuple

import numpy as np
import shapely
import xarray as xr
from pyproj import CRS

from ....compute.arrays import Floats
from ...data.gauges import Gauges
from ...data.geo.projection import axis_metres, axis_unit, parse_crs
from ...data.geo.rasters import axes_and_crs, raster_crs
from ...data.geo.regions import CheckShape, Polygon, grid_axes, outline_in
from ...data.geo.to_gauge_crs import far_distance, interpret_coordinates, warn_far
from ...inputs import CRSLike
from ...messages import RainError, check_number

# By default this many cells span the longer side, which is enough for a map and is quick.
DEFAULT_CELLS = 100
DEGREE = 111_195.0  # metres in one degree of latitude
# In a geographic CRS, a larger spacing than this is taken as metres. Rain is hardly ever mapped on
# cells above 5 degrees or below 5 m.
MOST_DEGREES = 5
# A region may overhang the grid by this share of a cell, so that rounding adds no row.
EDGE_TOLERANCE = 1e-3
# About this many cells along each side are enough to tell where a raster lies.
SAMPLED_CELLS = 40


class Cells(NamedTuple):
    """Centres and sides, in the units of ``crs``."""

    x: Floats
    y: Floats
    sides: tuple[float, float]
    crs: CRS | None

    def coords(self) -> dict[str, Any]:
        axes = {"y": (self.y, self.sides[1]), "x": (self.x, self.sides[0])}
        crs = {"crs": self.crs.srs} if self.crs else {}  # an axis keeps it through any arithmetic
        return {
            name: (name, centres, {"units": axis_unit(self.crs, name), "spacing": side} | crs)
            for name, (centres, side) in axes.items()
        }


def map_crs(crs: CRSLike | None, gauges: Gauges) -> CRS | None:
    """The horizontal part of a CRS that a grid can be made in."""
    if (given := parse_crs(crs)) is None:
        return None
    if gauges.crs is None:
        raise RainError(
            f"The gauges have no CRS, so their place in {given.name!r} is not known.",
            "Give them theirs with crs=, when you read them.",
            widget_remedy="Type their “CRS” under “Files”.",
        )
    return _horizontal(given)


def cells_over(
    polygon: Polygon,
    spacing: float | None,
    crs: CRS | None,
    gauges: Gauges,
    check_shape: CheckShape,
) -> Cells:
    """Cells that cover a polygon. In a given ``crs``, their edges are multiples of their side."""
    if spacing is None:
        left, bottom, right, top = polygon.bounds
        spacing = float(f"{max(right - left, top - bottom) / DEFAULT_CELLS:.2g}")
    spacing = check_number("spacing", spacing, strict=True)
    if crs is None:
        return Cells(
            *grid_axes(polygon.bounds, spacing, check_shape), (spacing, spacing), gauges.crs
        )
    corners = shapely.get_coordinates(outline_in(polygon, gauges.crs, crs))
    if not np.isfinite(corners).all():
        raise RainError(
            f"The region lies outside the area that {crs.name!r} maps.", "Choose another CRS."
        )
    sides = np.full(2, spacing, float)
    if not crs.is_geographic:
        sides /= axis_metres(crs)
    elif spacing > MOST_DEGREES:
        sides /= DEGREE * np.array([np.cos(np.radians(corners[:, 1].mean())), 1])
        sides = np.array([float(f"{side:.2g}") for side in sides])
    low = np.floor(corners.min(axis=0) / sides + EDGE_TOLERANCE)
    high = np.maximum(np.ceil(corners.max(axis=0) / sides - EDGE_TOLERANCE), low + 1)
    x, y = grid_axes((*low, *high), 1.0, check_shape)
    return Cells(x * sides[0], y * sides[1], (float(sides[0]), float(sides[1])), crs)


def cells_of(raster: Any, crs: CRS | None, gauges: Gauges) -> Cells:
    """Return a raster's cells in its own order. ``crs`` is used if the raster declares none."""
    if not isinstance(raster, xr.DataArray | xr.Dataset):
        raise RainError(
            f"like= takes a raster, not {type(raster).__name__}.",
            "Read a file with rw.read_raster.",
        )
    layers = raster.values() if isinstance(raster, xr.Dataset) else ()
    axes, own = axes_and_crs(raster, next(filter(None, map(raster_crs, [raster, *layers])), crs))
    own = own and _horizontal(own)
    if crs is not None and own is not None and not own.equals(crs, ignore_axis_order=True):
        raise RainError(
            f"The raster of like= is in {own.name!r}, and crs= is {crs.name!r}.",
            "Give one of them.",
        )
    x, y = (raster[axes[name]].to_numpy().astype(float) for name in "xy")
    if not (len(x) > 1 or len(y) > 1) or not np.isfinite([x.sum(), y.sum()]).all():
        raise RainError(
            "The raster of like= needs two cells or more, each with a coordinate.",
            "Give a larger one, or a spacing in its place.",
        )
    if not (own and own.is_geographic):  # to the unit of its CRS
        scale = axis_metres(own, raster[axes["x"]].attrs.get("units")) / axis_metres(own)
        x, y = x * scale, y * scale
    some = np.meshgrid(x[:: len(x) // SAMPLED_CELLS + 1], y[:: len(y) // SAMPLED_CELLS + 1])
    lattice, what = np.stack(some, axis=-1).reshape(-1, 2), "The raster of like="
    interpretation = interpret_coordinates(lattice, own, gauges.xy, gauges.crs, what)
    interpretation.warn_if_guessed(what)
    placed = interpretation.to(lattice, gauges.crs)
    extent = shapely.multipoints(placed[np.isfinite(placed).all(axis=1)]).convex_hull
    if (away := extent.distance(shapely.multipoints(gauges.xy))) > far_distance(gauges.xy):
        warn_far(f"{what} lies", away)
    x, y = (axis * interpretation.scale for axis in ((y, x) if interpretation.swapped else (x, y)))
    sides = [float(np.median(np.abs(np.diff(axis)))) for axis in (x, y) if len(axis) > 1]
    return Cells(x, y, (sides[0], sides[-1]), interpretation.crs or gauges.crs)


def _horizontal(crs: CRS) -> CRS:
    flat = crs if len(crs.axis_info) == 2 else crs.to_2d()
    if not (flat.is_projected or flat.is_geographic):
        raise RainError(
            f"No map can be made in {crs.name!r}.",
            "Give a crs such as 'EPSG:32632'.",
            widget_remedy="Choose a “CRS” such as EPSG:32632.",
        )
    return flat
