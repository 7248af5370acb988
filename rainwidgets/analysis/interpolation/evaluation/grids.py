"""Regular grids of targets, generated in pieces so that a large grid needs little memory."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import shapely
import xarray as xr
from pyproj import CRS

from ....compute.arrays import Floats, Ints, chunks
from ...data.gauges import Gauges
from ...data.geo.projection import axis_unit, reprojected
from ...data.geo.rasters import at_gauges
from ...data.geo.regions import CheckShape, Polygon, as_catchments, outline_in
from ...data.targets import IfKnown, Targets, raster_for, sample_covariate
from ...inputs import Covariates, CRSLike, Raster, Region
from ...messages import RainError, check_choice, listing, require, warn
from .grid_cells import Cells, cells_of, cells_over, map_crs

# Checks of the targets sample at most this many cells along a side, so that they stay quick.
MOST_REVIEWED_CELLS = 1000
# Those checks hold this many cells in memory at once.
CHUNK_CELLS = 100_000
EVERYWHERE = shapely.box(-1e9, -1e9, 1e9, 1e9)
# A covariate may be missing in this share of a region without a warning, because a raster that was
# clipped to the region often lacks some cells at its edge.
MOST_MISSING_SHARE = 0.01
# A disc of this radius in metres keeps one cell's centre in a region despite rounding.
POINT_BUFFER = 0.01


@dataclass(frozen=True)
class Grid:
    """A grid whose cells are numbered row by row.

    A cell is a target if it lies in ``polygon``, which is in the gauges' ``crs``. If the rasters
    are ``needed``, they must also have a value there.
    """

    cells: Cells
    polygon: Polygon | None
    rasters: tuple[xr.DataArray | None, ...]
    crs: CRS | None
    needed: bool = True

    @classmethod
    def around(
        cls,
        gauges: Gauges,
        spacing: float | None,
        region: Region | None,
        names: tuple[str, ...],
        rasters: Covariates | None,
        crs: CRSLike | None = None,
        like: Raster | None = None,
        check_shape: CheckShape = None,
    ) -> "Grid":
        if like is not None and spacing is not None:
            raise RainError("The raster of like= has a spacing of its own.", "Give one of them.")
        own = map_crs(crs, gauges)
        cells = None if like is None else cells_of(like, own, gauges)
        if cells and check_shape:
            check_shape(len(cells.x), len(cells.y))
        given = region is not None or gauges.region is not None
        if region is None:
            catchments = {"region": gauges.outline()}
        else:
            likely = cells.crs if cells else own
            catchments = as_catchments(region, gauges.xy, gauges.crs, likely=likely)
        polygon = shapely.union_all(list(catchments.values()))
        plain = cells is None and own is None
        cells = cells or cells_over(polygon, spacing, own, gauges, check_shape)
        layers = tuple(raster_for(name, names, rasters, gauges) for name in names)
        for name, layer in zip(names, layers, strict=True):
            if layer is not None:
                at_gauges(layer, gauges.xy, gauges.crs, f"The {name} raster")
        needed = not isinstance(names, IfKnown)
        whole = not given or (plain and polygon.equals(polygon.envelope))
        if not whole:
            polygon = shapely.union_all([polygon, *_cells_of_missed(catchments, cells, gauges.crs)])
        grid = cls(cells, polygon, layers, gauges.crs, needed)
        if like is not None and not whole and not any(map(len, replace(grid, rasters=()).pieces())):
            raise RainError("No cell of like= lies in the region.", "Check the CRS of both.")
        if needed and layers:
            hull = shapely.multipoints(gauges.xy).convex_hull  # a default margin may be blank
            _warn_of_blanks(grid if given else replace(grid, polygon=hull), names)
        return replace(grid, polygon=None) if whole else grid

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.cells.y), len(self.cells.x)

    def __len__(self) -> int:
        return len(self.cells.x) * len(self.cells.y)

    def window(self, rows: slice, columns: slice) -> "Grid":
        cells = self.cells._replace(x=self.cells.x[columns], y=self.cells.y[rows])
        return replace(self, cells=cells)

    def take(self, part: slice) -> tuple[Ints, Targets]:
        """Which cells of ``part`` are targets, and those targets."""
        x, y, _, own = self.cells
        cells = np.arange(part.stop - part.start)
        row, column = np.divmod(part.start + cells, len(x))
        xy = reprojected(np.column_stack([x[column], y[row]]), own, self.crs)
        if self.polygon is not None or not np.isfinite(xy).all():
            shapely.prepare(polygon := self.polygon or EVERYWHERE)
            inside = shapely.intersects_xy(polygon, xy)
            cells, xy = cells[inside], xy[inside]
        if not self.rasters:
            return cells, Targets(xy, np.empty((len(xy), 0)))
        covariates = np.column_stack(
            [sample_covariate(layer, xy, self.crs) for layer in self.rasters]
        )
        known = np.flatnonzero(np.isfinite(covariates).all(axis=1) | (not self.needed))
        return cells[known], Targets(xy, covariates)[known]

    def pieces(self) -> Iterator[Targets]:
        """Yield the targets in pieces, for checking. A very large grid is thinned."""
        some = self.window(
            *(slice(None, None, -(-size // MOST_REVIEWED_CELLS)) for size in self.shape)
        )
        for part in chunks(len(some), CHUNK_CELLS):
            yield some.take(part)[1]


def _cells_of_missed(
    catchments: dict[str, Polygon], cells: Cells, crs: CRS | None
) -> list[Polygon]:
    """Find the catchments that contain no cell's centre, and return a disc at the nearest one."""
    (x, y, sides, own), missed = cells, {}
    for name, outline in catchments.items():
        polygon = outline_in(outline, crs, own)
        left, bottom, right, top = polygon.bounds
        if polygon.area > max(sides) * polygon.length:  # too wide to slip between the centres
            continue
        columns, rows = x[(x >= left) & (x <= right)], y[(y >= bottom) & (y <= top)]
        edges = shapely.box(
            *np.subtract([x.min(), y.min()], sides), *np.add([x.max(), y.max()], sides)
        )
        if edges.intersects(polygon) and not any(
            shapely.intersects_xy(polygon, columns, row).any() for row in rows
        ):
            missed[name] = polygon
    if not missed:
        return []
    warn(
        f"No cell of {sides[1]:,g} {axis_unit(own, 'y').removesuffix('_north')} has its centre in "
        f"{listing(missed)}, so the nearest cell is used for each.",
        "Use a smaller spacing, or areal() for a catchment's mean.",
        widget_remedy="Choose a smaller “Cell size, m”, or see the page “Catchment”.",
    )
    inner = shapely.get_coordinates(shapely.point_on_surface(shapely.get_parts([*missed.values()])))
    nearest = [
        axis[np.abs(axis[:, None] - at).argmin(axis=0)]
        for axis, at in zip((x, y), inner.T, strict=True)
    ]
    return list(
        shapely.buffer(shapely.points(reprojected(np.transpose(nearest), own, crs)), POINT_BUFFER)
    )


def _warn_of_blanks(grid: Grid, names: tuple[str, ...]) -> None:
    covariates = [some.covariates for some in replace(grid, needed=False).pieces()]
    unknown = np.isnan(np.vstack(covariates))
    if len(unknown) and (share := unknown.any(axis=1).mean()) > MOST_MISSING_SHARE:
        warn(
            f"Left {100 * share:.0f} % of the region missing: the "
            f"{names[unknown.sum(0).argmax()]} raster has no value there.",
            "Give one that covers it, or a smaller region.",
        )


def lazy_fields(estimate: Callable[..., Any], steps: int, grid: Grid, chunks: Any) -> Any:
    """Rain and variance, stacked, as a dask array. Its blocks call ``estimate(grid, steps=)``."""
    array = require("dask.array", "dask", "A lazy grid")
    delayed = require("dask", "dask", "A lazy grid").delayed
    if not isinstance(chunks, Mapping):
        chunks = {"time": chunks}
    sizes = {"time": -1, "y": -1, "x": -1}
    sizes |= {check_choice("chunks", name, sizes): size for name, size in chunks.items()}
    shape = (2, steps, *grid.shape)
    job = delayed(_LazyGrid(estimate, grid), traverse=False)  # enters the graph once, as it is
    layout = array.core.normalize_chunks((2, *sizes.values()), shape, dtype=float)
    return array.map_blocks(_block, job, chunks=layout, meta=np.empty((0,) * 4))


class _LazyGrid:
    def __init__(self, estimate: Callable[..., Any], grid: Grid) -> None:
        self.estimate, self.grid = estimate, grid


def _block(job: _LazyGrid, block_info: Any = None) -> Floats:
    _, steps, rows, columns = block_info[None]["array-location"]
    window = job.grid.window(slice(*rows), slice(*columns))
    fields, _ = job.estimate(window, steps=np.arange(*steps))
    return fields.reshape(2, -1, *window.shape)
