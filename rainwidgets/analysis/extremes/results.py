"""What was asked of design rain besides the places, and the labelled result."""

from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ...compute.arrays import Floats, Ints
from ..data.time.instants import HOUR
from ..inputs import Numbers
from ..interpolation.evaluation.places import Places
from ..interpolation.evaluation.probabilities import checked_levels
from ..messages import RainError, check_numbers
from ..resources import check_memory
from .diagnostics import warn_if_beyond_record
from .regional_model import LOOKUP_YEARS, IndexRain, RegionalModel

ARRAYS_IN_MEMORY = 4  # of the result's size
YEARS = {"units": "years", "long_name": "return period"}


class DesignRequest(NamedTuple):
    """The return periods in years, and the probability ``levels`` of the quantiles."""

    return_periods: Floats
    levels: Floats

    @classmethod
    def of(cls, return_periods: Numbers, quantiles: Numbers | None) -> "DesignRequest":
        return cls(checked_return_periods(return_periods), np.array(checked_levels(quantiles)))

    @property
    def layers(self) -> int:
        return len(self.return_periods) * (1 + len(self.levels))

    def variables(self, model: RegionalModel, index: IndexRain) -> xr.Dataset:
        """The depths and their quantiles, along a dimension ``place``."""
        warn_if_beyond_record(model, self.return_periods)
        dims, about = ("duration", "return_period", "place"), {"units": "mm"}
        depths = model.depths(index, self.return_periods)
        found = xr.Dataset(
            {"rain": (dims, depths, about | {"long_name": "design rain"})},
            {"return_period": ("return_period", self.return_periods, YEARS)},
        )
        if len(self.levels):
            depths = model.quantiles(index, self.return_periods, self.levels)
            about |= {"long_name": "quantile of the design rain"}
            found["quantiles"] = ("quantile", *dims), depths, about
            found["quantile"] = self.levels
        return found


def checked_return_periods(return_periods: Numbers) -> Floats:
    years = np.array(check_numbers("return_periods", return_periods))
    if not len(years) or not 1 < years.min() <= years.max() <= LOOKUP_YEARS[-1]:
        raise RainError(
            f"The return periods {years.tolist()} cannot be used.",
            f"Give years above 1 and up to {LOOKUP_YEARS[-1]:,.0f}, such as 10 or 100.",
        )
    return years


def check_size(layers: int, *places: float) -> None:
    """Refuse a result of this many layers and places, if it would not fit in memory."""
    check_memory(
        8.0 * ARRAYS_IN_MEMORY * layers * np.prod(places),
        f"Design rain at {np.prod(places):,.0f} places",
        "Ask for fewer places (a spacing is in metres), or fewer return periods.",
        widget_remedy="Choose larger cells.",
    )


def labelled(
    found: xr.Dataset,
    model: RegionalModel,
    places: Places,
    about: dict[str, Any],
    cells: Ints | slice = slice(None),
) -> xr.Dataset:
    """Replace the dimension ``place`` by those of the ``places``, of which it fills ``cells``."""
    variables, shape = {}, tuple(places.sizes.values())
    for name, variable in found.items():
        values = np.full((*variable.shape[:-1], np.prod(shape)), np.nan)
        values[..., cells] = variable.to_numpy()
        dims = *variable.dims[:-1], *places.sizes
        variables[name] = dims, values.reshape(*values.shape[:-1], *shape), variable.attrs | about
    hours = [each.length / HOUR or np.nan for each in model.durations]
    coords = {"duration": model.labels, "hours": ("duration", hours, {"units": "h"})}
    return xr.Dataset(variables, {**coords, **found.coords, **places.coords}, about | places.attrs)
