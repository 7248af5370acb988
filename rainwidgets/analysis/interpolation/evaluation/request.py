"""What the user asked of an interpolator besides the places, and the labelled result."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ....compute.arrays import Floats
from ....compute.distributions import Family
from ...data.gauges import Gauges, clock_of
from ...data.time.clock import Clock
from ...data.time.periods import Periods
from ...data.time.table_clock import clock_attrs
from ...messages import counted
from ...resources import check_memory
from .places import Places
from .probabilities import Probabilities

# How many arrays of the result's size are in memory at once.
ARRAYS_FOR_STEPS, ARRAYS_FOR_SUMS = 2, 8


@dataclass(frozen=True)
class Request:
    """The result has a row for each of the ``periods``, or without them for each step."""

    gauges: Gauges
    periods: Periods | None
    probabilities: Probabilities

    @property
    def times(self) -> pd.Index:
        return (self.periods or self.gauges).times

    @property
    def clock(self) -> Clock | None:
        return clock_of(self.gauges) if self.periods is None else self.periods.clock

    def check_size(self, places: float, what: str, remedy: str) -> None:
        arrays = (ARRAYS_FOR_SUMS if self.periods else ARRAYS_FOR_STEPS) + len(self.probabilities)
        check_memory(
            8.0 * arrays * places * len(self.times),
            f"{what} for {counted(len(self.times), 'step')}",
            remedy,
            widget_remedy="Choose larger cells, or fewer steps.",
        )

    def check_grid(self, coarser: str, columns: float, rows: float) -> None:
        what = f"A grid of {columns:,.0f} by {rows:,.0f} cells"
        self.check_size(columns * rows, what, f"Use {coarser}, fewer steps, or grid(chunks=...).")

    def dataset(
        self, fields: Any, places: Places, attrs: dict[str, Any], provenance: dict[str, str]
    ) -> xr.Dataset:
        """Rain and variance, stacked, as a Dataset along time and the ``places``."""
        crs, clock, dims = self.gauges.crs, self.clock, ("time", *places.sizes)
        variables = {
            "rain": (dims, fields[0], {"units": "mm", "long_name": "estimated rain"}),
            "variance": (dims, fields[1], {"units": "mm2", "long_name": "error variance"}),
            **self.probabilities.variables(fields, dims),
        }
        attrs = ({"crs": crs.srs} if crs else {}) | attrs | places.attrs
        about = provenance | clock_attrs(clock)
        coords = {
            "time": self.times.to_numpy(),
            **places.coords,
            **(clock.coords() if clock else {}),
        }
        result = xr.Dataset(variables, coords, attrs | about)
        for variable in result.values():  # each may be written to a file by itself
            variable.attrs |= about
        return result

    def table(self, fields: Floats, families: dict[str, Family | None]) -> pd.DataFrame:
        """Rain and variance, stacked, as a table with rows by catchment and time.

        ``families`` gives each catchment's name and its family of distributions.
        """
        index = pd.MultiIndex.from_product(
            [list(families), self.times], names=["catchment", "time"]
        )
        parts = [
            {"rain": own[0], "variance": own[1]}
            | replace(self.probabilities, family=family).columns(own)
            for own, family in zip(np.moveaxis(fields, -1, 0), families.values(), strict=True)
        ]
        columns = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        return pd.DataFrame(columns, index)
