"""Compute a grid one block at a time, so that a long record can be written within memory."""

from collections.abc import Iterator
from itertools import pairwise, product
from typing import Any

import numpy as np
import xarray as xr

from ...analysis.resources import progress_bar

NO_DATA = -9999.0
AXES = ("time", "y", "x")
BLOCK_CELLS = 4_000_000  # 32 MB of doubles; smaller blocks would save memory and take more calls

Place = tuple[slice, ...]  # steps, rows and columns


def blocks(fields: xr.Dataset) -> Iterator[tuple[Place, xr.Dataset]]:
    """Yield each block's slices and values. A lazy chunk is never split, so it is computed once."""
    sizes = chunk_sizes(fields)
    steps, rows, columns = (np.cumsum([0, *sizes[axis]]) for axis in AXES)
    layers = max(np.prod(field.shape[:-3], dtype=int) for field in fields.values())
    batch = steps * layers * max(sizes["y"]) * max(sizes["x"]) // BLOCK_CELLS
    steps = np.union1d(steps[np.unique(batch, return_index=True)[1]], steps[-1:])
    spans = (
        [slice(*pair) for pair in pairwise(edges.tolist())] for edges in (steps, rows, columns)
    )
    places = list(product(*spans))
    with progress_bar(len(places), "Writing") as bar:
        for place in places:
            yield place, fields.isel(dict(zip(AXES, place, strict=True))).compute()
            bar.update()


def chunk_sizes(fields: xr.Dataset) -> dict[Any, tuple[int, ...]]:
    """Return a lazy grid's chunks. A grid in memory counts as one chunk for each step."""
    whole = {axis: (fields.sizes[axis],) for axis in "yx"}
    return {"time": (1,) * fields.sizes["time"], **whole, **fields.unify_chunks().chunksizes}


def stored(field: xr.DataArray, dtype: Any) -> Any:
    """Return the values as a file stores them, with ``NO_DATA`` for NaN."""
    values = field.to_numpy().astype(dtype, order="C")
    values[np.isnan(values)] = NO_DATA
    return values
