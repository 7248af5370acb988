"""Where ensemble members are wanted: at points, over catchments or on a grid."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import shapely
import xarray as xr
from scipy import sparse

from ....compute.arrays import Floats
from ...data.catchment_centres import place_attrs
from ...data.gauges import Gauges
from ...data.geo.regions import Polygon, as_catchments, discretise
from ...data.targets import Targets
from ...inputs import Covariates, CRSLike, Points, Raster, Region
from ...messages import RainError
from ..evaluation.grids import Grid
from ..evaluation.places import Places
from ..evaluation.request import Request
from ..predictor import blocks_of, joined
from .ensemble import CATCHMENT_CELLS
from .learning import ELEVATION

# Errors are alike only between neighbouring gauges, so a catchment with many gauges needs more
# cells to average them out.
CELLS_PER_GAUGE = 10


class GridOptions(NamedTuple):
    """The arguments that describe a grid."""

    spacing: float | None
    region: Region | None
    crs: CRSLike | None
    like: Raster | None


class MemberLayout(NamedTuple):
    """The targets to simulate, and the matrix of their ``shares`` in the result's places."""

    targets: Targets
    shares: sparse.csr_array
    places: Places


def layout_of(
    gauges: Gauges,
    points: Points | None,
    catchments: Region | None,
    cells: GridOptions,
    covariates: Covariates | None,
    check_size: Callable[..., None],
) -> MemberLayout:
    """Lay out what ``simulate`` was given. ``check_size`` takes the places and the targets."""
    for_grid = cells if catchments is None else cells._replace(spacing=None)
    has_grid = any(option is not None for option in for_grid)
    if has_grid + (points is not None) + (catchments is not None) > 1:
        raise RainError(
            "simulate takes points, catchments, or a grid's spacing and region.", "Give one."
        )
    if catchments is not None:
        layout = _of_catchments(gauges, catchments, cells.spacing, covariates)
        check_size(*layout.shares.shape[::-1])
        return layout
    if points is not None:
        check_size(len(table := gauges.locate(points)))
        targets = Targets.of_table(table, ELEVATION, covariates, gauges)
        return MemberLayout(
            targets, sparse.eye_array(len(table), format="csr"), Places.of_points(table)
        )
    spacing, region, crs, like = cells
    grid = Grid.around(
        gauges, spacing, region, ELEVATION, covariates, crs, like, lambda x, y: check_size(x * y)
    )
    inside, targets = grid.take(slice(0, len(grid)))
    return MemberLayout(
        targets, sparse.eye_array(len(grid), format="csr")[inside], Places.of_grid(grid)
    )


def _of_catchments(
    gauges: Gauges, catchments: Region, spacing: float | None, covariates: Covariates | None
) -> MemberLayout:
    cells = {
        name: discretise(polygon, spacing=spacing, count=_cell_count(polygon, gauges))
        for name, polygon in as_catchments(catchments, gauges.xy, gauges.crs).items()
    }
    names = {"catchment": np.array(list(cells), dtype=object)}
    places = Places({"catchment": len(cells)}, names, place_attrs(cells, gauges))
    return MemberLayout(*joined(blocks_of(cells, ELEVATION, covariates, gauges)), places)


def _cell_count(polygon: Polygon, gauges: Gauges) -> int:
    inside = int(shapely.intersects_xy(polygon, gauges.xy).sum())
    return max(CATCHMENT_CELLS, CELLS_PER_GAUGE * inside)


def labelled(
    depths: Floats, request: Request, places: Places, provenance: dict[str, Any], seed: int
) -> xr.DataArray:
    """Rain by member, step and place, with the labels that an estimate would have."""
    shape = len(request.times), *places.sizes.values()
    like = request.dataset(np.broadcast_to(0.0, (2, *shape)), places, {}, provenance)
    attrs = like.attrs | {"units": "mm", "long_name": "simulated rain", "seed": seed}
    coords = {"member": np.arange(len(depths)), **like.coords}
    dims = "member", *like["rain"].dims
    return xr.DataArray(depths.reshape(-1, *shape), coords, dims, "rain", attrs)
