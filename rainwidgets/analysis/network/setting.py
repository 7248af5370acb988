"""What a network is judged by: the model of the rain, the targets and the criterion."""

import functools
from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely
import xarray as xr
from typing_extensions import TypeAliasType

from ...compute.arrays import Floats
from ...compute.covariance import Covariance
from ...compute.design.problem import Problem
from ..data.gauges import Gauges, check_gauges_type
from ..data.projection import LONLAT, transform
from ..data.regions import Polygon, discretise
from ..inputs import Points, Region
from ..interpolation.interpolator import Interpolator, fitted_copy
from ..interpolation.kriging import Kriging
from ..interpolation.nonstationary_kriging import NonstationaryKriging, design_problem, frozen
from ..messages import check_choice, collect_warnings
from ..resources import blas_threads, check_memory
from ..variograms.variogram import Variogram, covariance_of

Model = TypeAliasType("Model", Variogram | NonstationaryKriging | str | None)
CRITERIA = {
    "mean": "mean kriging variance",
    "max": "largest kriging variance",
    "areal": "variance of the catchment mean",
}


@dataclass(frozen=True, eq=False)
class Setting:
    gauges: Gauges
    model: Variogram | NonstationaryKriging
    criterion: str
    region: Polygon
    targets: Floats
    shares: Floats

    @classmethod
    def of(
        cls,
        gauges: Gauges,
        model: Model,
        criterion: str,
        region: Region | None,
        targets: Points | None,
    ) -> "Setting":
        check_gauges_type(gauges)
        check_choice("criterion", criterion, CRITERIA)
        if targets is None:
            outline = gauges.outline(region)
            xy, shares = discretise(outline)
        elif region is not None:
            raise ValueError("Both targets and a region are given. Give one of them.")
        else:
            xy = gauges.locate(targets)[["x", "y"]].to_numpy()
            if not len(xy):
                raise ValueError("There are no targets. Give at least one point, or a region.")
            hull, shares = shapely.multipoints(xy).convex_hull, np.full(len(xy), 1 / len(xy))
            outline = hull if hull.area else gauges.outline()
        return cls(gauges, _checked_model(model, gauges, criterion), criterion, outline, xy, shares)

    def sites(self, new: pd.DataFrame | None = None) -> pd.DataFrame:
        """The gauges' sites followed by new ones, which get ids and, with a CRS, lon and lat."""
        sites = self.gauges.sites
        if new is None or not len(new):
            return sites
        if isinstance(self.model, NonstationaryKriging):
            raise ValueError(
                "A new site has no mean or deviation of its own, so NonstationaryKriging cannot "
                "judge it. Use a Variogram to add gauges."
            )
        ids = new.index.map(str)
        if (
            pd.api.types.is_integer_dtype(new.index)
            or ids.has_duplicates
            or ids.isin(sites.index).any()
        ):
            names = (f"new {number}" for number in range(1, len(new) + len(sites) + 1))
            ids = pd.Index([name for name in names if name not in sites.index][: len(new)])
        new = new.set_axis(ids)
        if self.gauges.crs is not None:
            lonlat = transform(new[["x", "y"]].to_numpy(), self.gauges.crs, LONLAT)
            new = new.assign(lon=lonlat[:, 0], lat=lonlat[:, 1])
        new.attrs = sites.attrs  # its CRS, which concat keeps only if both have it
        return pd.concat([sites, new]).rename_axis("id")

    def problem(self, sites: pd.DataFrame, *, off_targets: bool = False) -> Problem:
        """The problem of choosing among ``sites``.

        ``off_targets`` denies a new site the nugget of a target that it happens to stand on.
        """
        count, what = len(sites), f"Choosing among {len(sites):,} sites"
        check_memory(
            48.0 * count * (count + len(self.targets)), what, "Use fewer sites or targets."
        )
        shares = None if self.criterion == "max" else self.shares
        if isinstance(self.model, NonstationaryKriging):
            return design_problem(self.model, self.gauges, sites.index, self.targets, shares)
        xy, covariance = sites[["x", "y"]].to_numpy(dtype=float), self._covariance
        if self.criterion == "areal":
            cross = covariance.to_block(self.targets, self.shares, xy)[None]
            prior, shares = np.array([self._block_variance]), np.ones(1)
        else:
            cross = covariance.to_points(self.targets, xy)
            prior = np.full(len(cross), covariance.point_variance)
            if off_targets:
                new = ~sites.index.isin(self.gauges.ids)
                cross[:, new] = covariance.between(self.targets, xy[new])
        ones = np.ones((count, 1)), np.ones((len(cross), 1))
        with blas_threads(count):
            return Problem.of(covariance.among(xy), ones[0], cross, ones[1], prior, shares)

    def interpolator(self) -> Interpolator:
        """The interpolator whose error the criterion measures."""
        return Kriging(self.model) if isinstance(self.model, Variogram) else frozen(self.model)

    def variance_map(self, sites: pd.DataFrame, spacing: float | None) -> xr.DataArray:
        """The error variance over the region if only ``sites`` were gauged."""
        dry = pd.DataFrame(0.0, self.gauges.times[:1], sites.index)
        with collect_warnings():  # the sites were checked as gauges already
            gauges = Gauges(sites, dry, self.gauges.crs, source=self.gauges.source)
        field = self.interpolator().fit(gauges).grid(spacing, self.region)
        return field["variance"].isel(time=0, drop=True).assign_attrs(field.attrs)

    @functools.cached_property
    def _covariance(self) -> Covariance:
        assert isinstance(self.model, Variogram)
        extent = np.vstack([self.gauges.xy, self.targets])
        return covariance_of(self.model, extent)

    @functools.cached_property
    def _block_variance(self) -> float:
        return self._covariance.block_variance(self.targets, self.shares)


def _checked_model(
    model: Model, gauges: Gauges, criterion: str
) -> Variogram | NonstationaryKriging:
    if isinstance(model, NonstationaryKriging):
        if model.model != 1 or criterion == "areal":
            raise ValueError(
                "Networks are designed with model=1 of NonstationaryKriging, and with the "
                "criterion 'mean' or 'max'."
            )
        return frozen(model if hasattr(model, "gauges_") else fitted_copy(model, gauges))
    if not isinstance(model, Variogram | str | None):
        raise ValueError(f"A {type(model).__name__} cannot judge a network. Give a Variogram.")
    # neighbors only lifts the limit on the size of a system, since none is solved here.
    variogram = Kriging(model, neighbors=len(gauges)).fit(gauges).variogram_
    if variogram.sill == 0:
        raise ValueError(
            "The variogram is zero, so every network is as good as any other. "
            "Give a variogram, or use a step at which the rain varies."
        )
    return variogram
