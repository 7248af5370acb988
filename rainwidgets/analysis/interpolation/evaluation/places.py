"""The labels that a result gives to the places of its estimates."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from .grids import Grid


@dataclass(frozen=True)
class Places:
    """The dimensions of a result besides time, with their sizes, coordinates and attributes."""

    sizes: dict[str, int]
    coords: dict[str, Any]
    attrs: dict[str, Any]

    @classmethod
    def of_points(cls, table: pd.DataFrame) -> "Places":
        axes = [name for name in ("x", "y", "lon", "lat") if name in table]
        coords = {name: ("point", table[name].to_numpy()) for name in axes}
        return cls({"point": len(table)}, {"point": table.index.to_numpy(), **coords}, {})

    @classmethod
    def of_grid(cls, grid: Grid) -> "Places":
        attrs: dict[str, Any] = {"spacing": grid.cells.sides[0]}
        attrs |= {"crs": grid.cells.crs.srs} if grid.cells.crs else {}
        return cls(dict(zip("yx", grid.shape, strict=True)), grid.cells.coords(), attrs)
