"""A climatology that the user gives as a raster."""

from collections.abc import Iterable

import numpy as np
import xarray as xr

from ....compute.arrays import Floats, Ints
from ....compute.rain.relative_means import MOST_LOG_CONTRAST
from ...data.gauges import Gauges
from ...data.geo.rasters import align_with_gauges, map_axes, single_raster, standard_raster
from ...data.targets import Targets, sample_covariate
from ...inputs import Raster
from ...messages import RainError, listing, warn

# A given climatology is limited to the same contrast as a learnt one.
MOST_CONTRAST = np.exp(MOST_LOG_CONTRAST)
NAMES = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
MONTHS = {key: month for month, name in enumerate(NAMES, 1) for key in (month, name)}


def checked_climatology(raster: Raster) -> xr.DataArray:
    """Check the raster, and return it as one map or as maps along ``month``."""
    raster = single_raster(raster)
    others = [dim for dim in raster.dims if dim not in map_axes(raster).values()]
    if len(others) == 1 and (months := _months(raster[others[0]], others[0] in raster.coords)):
        raster, others = raster.assign_coords({others[0]: months}).rename({others[0]: "month"}), []
    if others:
        raise RainError(
            f"The climatology lies along {listing(others)} as well as across the map.",
            "Give one map, or maps along a dimension 'month' that is numbered from 1 to 12.",
        )
    if (raster < 0).any():
        raise RainError(
            f"The climatology goes down to {float(raster.min()):g}.",
            "Give depths of rain, with NaN where there is none on record.",
        )
    wet = (raster > 0).any(set(raster.dims) & {"month"})
    return raster.where(wet)  # a cell that never has rain is taken as missing


def _months(axis: xr.DataArray, labelled: bool) -> list[int] | None:
    """Each map's month, from its label or its position among twelve; None if that is unclear."""
    labels = (axis.dt.month if axis.dtype.kind == "M" else axis).to_numpy().tolist()
    keys = [label[:3].lower() if isinstance(label, str) else label for label in labels]
    months = [MONTHS[key] for key in (keys if labelled else range(1, 13)) if key in MONTHS]
    whole = len(months) == 12 or axis.name == "month"
    return months if whole and len(set(months)) == len(axis) else None


class GivenClimatology:
    """The user's raster divided by its mean at the gauges.

    It is called as a ``ClimatologySurface`` is, but does not use the elevations.
    """

    def __init__(self, raster: xr.DataArray, gauges: Gauges, months: Ints) -> None:
        if "month" in raster.dims and (absent := set(months) - set(raster["month"].to_numpy())):
            lacking = (
                "the steps have no dates" if 0 in absent else f"lacks {listing(sorted(absent))}"
            )
            raise RainError(
                f"The climatology is by month, but {lacking}.",
                "Give one map, or one for each month of a dated record.",
            )
        by_month = "month" in raster.dims
        raster = align_with_gauges(
            standard_raster(raster), gauges.xy, gauges.crs, "The climatology"
        )[0]
        self.maps = [raster.sel(month=month) for month in months] if by_month else [raster]
        self.crs, self.count = gauges.crs, len(months)
        at_gauges = self._sample(gauges.xy)
        if not (at_gauges > 0).any():
            raise RainError("The climatology has no rain at any of the gauges.", "Check its CRS.")
        means = np.nanmean(at_gauges, axis=1, keepdims=True)
        self.means = np.where(means > 0, means, np.inf)
        self.cap = MOST_CONTRAST * np.nanmax(at_gauges)
        self.left_out = self(gauges.xy, gauges.xy[:, 0])

    def __call__(self, xy: Floats, heights: Floats) -> Floats:
        shares = np.minimum(self._sample(xy), self.cap) / self.means
        # Readings are divided by this, so a value near zero would turn a shower into a flood.
        return np.maximum(shares, np.full((self.count, 1), 1 / MOST_CONTRAST))

    def warn_if_capped(self, targets: Iterable[Targets]) -> None:
        top = max(np.nanmax(self._sample(some.xy), initial=0) for some in targets)
        if top > self.cap:
            warn(
                f"The climatology reaches {top:g} at a target, far above its values at the "
                f"gauges, and is held to {self.cap:g}.",
                "If that is a code for missing data, make it NaN.",
            )

    def _sample(self, xy: Floats) -> Floats:
        found = np.array([sample_covariate(each, xy, self.crs) for each in self.maps], dtype=float)
        return np.where(np.isnan(found).any(axis=0), np.nan, found)
