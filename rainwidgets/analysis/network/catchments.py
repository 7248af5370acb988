"""The catchments that a network serves, and the check of its estimates of their rain."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from typing_extensions import TypeAliasType

from ...compute.arrays import Floats
from ..data.gauges import Gauges, without_fills
from ..data.geo.regions import Polygon, as_catchments, discretise, unique_names
from ..data.radar_grids import cell_numbers
from ..inputs import Region
from ..interpolation.error_model import ErrorModel
from ..messages import RainError, check_number, collect_warnings, listing, warn
from .costs import by_name

Weights = TypeAliasType("Weights", Mapping[Any, float] | pd.Series | None)
# The radar gives a catchment's rain at a step only if it has values over this share of its area.
LEAST_COVER = 0.9


@dataclass(frozen=True, eq=False)
class Catchments:
    """Named polygons in the gauges' coordinates, and the weight of each one's error variance."""

    polygons: dict[str, Polygon]
    weights: pd.Series

    @classmethod
    def of(cls, gauges: Gauges, region: Region | None, weights: Weights) -> "Catchments":
        if region is None:
            raise RainError(
                "Networks cannot be scored by catchments, since none is given.",
                "Give them as region=, such as a dict of polygons from rw.read_catchments.",
                widget_remedy="Add catchments under “Files”, or choose another “Criterion”.",
            )
        polygons = as_catchments(_by_feature(region), gauges.xy, gauges.crs)
        given = by_name("weights", {} if weights is None else weights, "catchment")
        if unknown := [name for name in given.index if name not in polygons]:
            raise RainError(
                f"There is a weight for {listing(unknown)}, but the catchments are "
                f"{listing(polygons, 20)}.",
                "Use their names.",
            )
        found = {name: check_number("weights", given.get(name, 1)) for name in polygons}
        if not any(found.values()):
            raise RainError(
                "Every catchment's weight is zero.",
                "Give at least one a weight above zero.",
                widget_remedy="Raise the “Weight” of at least one.",
            )
        return cls(polygons, pd.Series(found, name="weight").rename_axis("catchment"))


@dataclass(frozen=True, eq=False)
class CatchmentCheck:
    """Scores networks by their estimates of the catchments' rain in a record."""

    catchments: Catchments
    errors: ErrorModel
    readings: Gauges
    reference: Floats  # catchments by steps
    against: str

    @classmethod
    def of(cls, catchments: Catchments, errors: ErrorModel, record: Gauges) -> "CatchmentCheck":
        """The reference is the record's radar, or else the estimate from all its gauges."""
        readings = without_fills(record)
        if (radar := record.radar) is not None:
            polygons = catchments.polygons.values()
            means = np.array([_radar_mean(radar, polygon, record) for polygon in polygons])
            unseen = np.isnan(means).all(axis=1) & (catchments.weights > 0)
            if not unseen.any():
                return cls(catchments, errors, readings, means, "radar")
            warn(
                f"The radar does not cover {listing(unseen.index[unseen])} in this period, so the "
                "networks are checked against all the gauges, which flatters them.",
                "Use a radar that covers every catchment.",
            )
        with collect_warnings():  # The design has given those about the catchments.
            means = _estimates(catchments, errors, readings)
        return cls(catchments, errors, readings, means, "all gauges")

    def rmse(self, ids: list[str]) -> float:
        """The root of the catchments' weighted mean squared error, from these gauges alone.

        At a step that none of them read, the estimate is the catchment's mean over the period. So
        all networks are scored on the same steps, and none gains by missing a storm.
        """
        if not (ids := sorted(set(ids).intersection(self.readings.ids))):
            return np.nan
        estimates = _estimates(self.catchments, self.errors, self.readings.select(ids))
        errors = pd.DataFrame(estimates.T).fillna(self._scored.mean()) - self._scored
        squares = (errors**2).mean().to_numpy()
        weights = self.catchments.weights.to_numpy()
        return float(np.average(squares[weights > 0], weights=weights[weights > 0]) ** 0.5)

    @functools.cached_property
    def _scored(self) -> pd.DataFrame:
        """The reference as steps by catchments. It is missing where no gauge at all read."""
        reference = pd.DataFrame(self.reference.T, copy=True)
        reference[np.isnan(self.readings.values).all(axis=1)] = np.nan
        return reference

    def __str__(self) -> str:
        start = "The check is the error in the catchments' rain from the kept gauges, against"
        if self.against == "radar":
            return f"{start} the radar. The radar's own errors add to it."
        return (
            f"{start} the estimate from all the gauges. That flatters a network, since the two "
            "share readings."
        )


def _estimates(catchments: Catchments, errors: ErrorModel, readings: Gauges) -> Floats:
    rain = errors.interpolator().fit(readings).areal(catchments.polygons)["rain"]
    return rain.to_numpy().reshape(len(catchments.polygons), -1)


def _radar_mean(radar: xr.DataArray, polygon: Polygon, gauges: Gauges) -> Floats:
    """The radar's mean rain over a polygon at each step."""
    points, shares = discretise(polygon)
    shares_by_cell = pd.Series(shares).groupby(cell_numbers(radar, points, gauges.crs)).sum()
    rows, columns = np.unravel_index(shares_by_cell.index.astype(int), radar.shape[1:])
    values, areas = radar.to_numpy()[:, rows, columns], shares_by_cell.to_numpy()
    covered = ~np.isnan(values) @ areas
    return np.nan_to_num(values) @ areas / np.where(covered >= LEAST_COVER, covered, np.nan)


def _by_feature(region: Any) -> Any:
    """A GeoJSON collection as a dict of its features, which would otherwise be one catchment."""
    if not (isinstance(region, Mapping) and isinstance(region.get("features"), list)):
        return region
    features = region["features"]
    names = (
        (feature.get("properties") or {}).get("name", feature.get("id", f"catchment {number}"))
        for number, feature in enumerate(features, 1)
    )
    collections = ({**region, "features": [feature]} for feature in features)
    return dict(zip(unique_names(names), collections, strict=True))
