"""What a network is judged by: the model of the rain, the targets and the criterion."""

import copy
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
from ...compute.design.record import Record
from ..data.gauges import Gauges, check_gauges_type
from ..data.projection import LONLAT, transform
from ..data.regions import Polygon, discretise
from ..inputs import Points, Region
from ..interpolation.interpolator import Interpolator, fitted_copy
from ..interpolation.kriging import Kriging
from ..interpolation.nonstationary_kriging import NonstationaryKriging, design_problem, frozen
from ..interpolation.rain_kriging import RainKriging, noise_of, wetness
from ..messages import RainError, check_choice, collect_warnings
from ..provenance import of_gauges, of_method
from ..resources import blas_threads, check_memory
from ..variograms.variogram import Variogram, covariance_of
from .by_record import record_of, site_shares

Model = TypeAliasType("Model", Variogram | RainKriging | NonstationaryKriging | str | None)
Judge = Variogram | RainKriging | NonstationaryKriging  # a model that is fitted
MOST_NOISE = 100.0  # sills, which leave a gauge no weight
CRITERIA = {
    "mean": "mean kriging variance",
    "max": "largest kriging variance",
    "areal": "variance of the catchment mean",
    "record": "mean squared error at the gauges",
}


@dataclass(frozen=True, eq=False)
class Setting:
    gauges: Gauges
    model: Judge
    criterion: str
    region: Polygon
    targets: Floats
    shares: Floats
    scales: Floats  # of each target's error, for being wetter or drier than the gauges
    asked: tuple[Region | None, Points | None]  # the region and the targets, as they were given
    record: Record | None = None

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
            places = pd.DataFrame(xy, columns=["x", "y"])
        elif region is not None:
            raise RainError("Both targets and a region are given.", "Give one of them.")
        elif criterion == "record":
            raise RainError(
                "The record judges a network at the gauges, so it takes no targets.",
                "Give a region, within which the gauges count.",
            )
        else:
            xy = (places := gauges.locate(targets))[["x", "y"]].to_numpy()
            if not len(xy):
                raise RainError("There are no targets.", "Give at least one point, or a region.")
            hull, shares = shapely.multipoints(xy).convex_hull, np.full(len(xy), 1 / len(xy))
            outline = hull if hull.area else gauges.outline()
        judge = _checked_model(model, gauges, criterion)
        record, scales = None, np.ones_like(shares)
        if criterion == "record":
            record = record_of(gauges, _variogram(judge))
            xy, shares = gauges.xy, site_shares(gauges, record, None if region is None else outline)
        elif isinstance(judge, RainKriging):
            scales = wetness(judge, places, gauges)
        return cls(gauges, judge, criterion, outline, xy, shares, scales, (region, targets), record)

    def judged_by(self, criterion: str) -> "Setting":
        """The same gauges, model and places under another criterion."""
        region, targets = self.asked
        targets = None if criterion == "record" else targets
        return Setting.of(self.gauges, self.model, criterion, region, targets)

    def allowance(self, objective: float) -> float:
        """What to add to objectives, to set them against this one of a network of all the gauges.

        By the record it errs only in its gaps, so its leave-one-out error stands in.
        """
        return float(self.shares @ self.record.left_out()[1]) - objective if self.record else 0.0

    def sites(self, new: pd.DataFrame | None = None) -> pd.DataFrame:
        """The gauges' sites followed by new ones, which get ids and, with a CRS, lon and lat."""
        sites = self.gauges.sites
        if new is None or not len(new):
            return sites
        if isinstance(self.model, NonstationaryKriging):
            raise RainError(
                "A new site has no mean or deviation of its own, so NonstationaryKriging cannot "
                "judge it.",
                "Use a Variogram to add gauges.",
            )
        if self.record:
            raise RainError(
                "A new site has no record to be judged by.",
                "Judge networks with new sites by the mean kriging variance (criterion='mean'), "
                "with RainKriging() as their model.",
                widget_remedy="Set “Judge by” to Mean error, or remove the new gauges.",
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
        with blas_threads(count):
            if self.record:
                return self.record.problem(self.gauges.positions(sites.index), self.shares)
            xy = sites[["x", "y"]].to_numpy(dtype=float)
            among, scales = self._covariance.among(xy), self.scales[:, None]
            if isinstance(self.model, RainKriging):
                noise = noise_of(self.model).reindex(sites.index, fill_value=0).clip(0, MOST_NOISE)
                among += np.diag(noise * self._covariance.point_variance)
            if self.criterion == "areal":
                cross = self._covariance.to_block(self.targets, self.shares * self.scales, xy)[None]
                scales = self.shares[None] @ scales
                prior, shares = np.array([self._block_variance]), np.ones(1)
            else:
                cross = self._covariance.to_points(self.targets, xy)
                if off_targets:
                    new = ~sites.index.isin(self.gauges.ids)
                    cross[:, new] = self._covariance.between(self.targets, xy[new])
                cross *= scales
                prior = self._covariance.point_variance * self.scales**2
            return Problem.of(among, np.ones((count, 1)), cross, scales, prior, shares)

    def interpolator(self) -> Interpolator:
        """The interpolator whose error the criterion measures."""
        if isinstance(self.model, RainKriging):
            return RainKriging(self.model.variogram_, climatology=self.model.climatology)
        return Kriging(self.model) if isinstance(self.model, Variogram) else frozen(self.model)

    def variance_map(self, sites: pd.DataFrame, spacing: float | None) -> xr.DataArray:
        """The error variance over the region if only ``sites`` were gauged."""
        dry = pd.DataFrame(0.0, self.gauges.times[:1], sites.index)
        with collect_warnings():  # the sites were checked as gauges already
            gauges = Gauges(sites, dry, self.gauges.crs, source=self.gauges.source)
        learnt = isinstance(self.model, RainKriging)
        method = Kriging(_variogram(self.model)) if learnt else self.interpolator()
        field = method.fit(gauges).grid(spacing, self.region)
        variance = field["variance"].isel(time=0, drop=True).assign_attrs(field.attrs)
        if learnt:  # the same cells, with the climate and each gauge's noise
            cells = variance.to_series().dropna().index.to_frame(index=False)
            with collect_warnings():  # as for the targets
                setting = Setting.of(self.gauges, self.model, "max", None, cells[["x", "y"]])
            problem = setting.problem(sites)
            found = problem.unit * problem.variance(np.ones(len(sites), bool)).clip(0)
            variance.data[variance.notnull().to_numpy()] = found
        return variance

    @functools.cached_property
    def _covariance(self) -> Covariance:
        return covariance_of(_variogram(self.model), np.vstack([self.gauges.xy, self.targets]))

    @functools.cached_property
    def _block_variance(self) -> float:
        return self._covariance.block_variance(self.targets, self.shares * self.scales)


def _variogram(model: Judge) -> Variogram:
    assert not isinstance(model, NonstationaryKriging)
    return model.variogram_ if isinstance(model, RainKriging) else model


def _checked_model(model: Model, gauges: Gauges, criterion: str) -> Judge:
    if isinstance(model, NonstationaryKriging):
        if model.model != 1 or criterion not in ("mean", "max"):
            raise RainError(
                "Networks are designed with model=1 of NonstationaryKriging, and with the "
                "criterion 'mean' or 'max'."
            )
        if model.error == "paper":
            raise RainError(
                "error='paper' is the spread of the estimate, not its error, so it cannot judge a "
                "network.",
                "Use error='kriging'.",
            )
        return frozen(model if hasattr(model, "gauges_") else fitted_copy(model, gauges))
    judge: Judge
    if isinstance(model, RainKriging):
        # A copy, since the caller may fit theirs again.
        judge = copy.copy(model) if hasattr(model, "gauges_") else fitted_copy(model, gauges)
        if judge.gauges_.crs != gauges.crs:
            raise RainError(
                "This RainKriging was fitted to gauges in another coordinate system.",
                "Fit it to these gauges or their whole record, or pass it unfitted.",
            )
    elif isinstance(model, Variogram | str | None):
        # neighbors only lifts the limit on the size of a system, since none is solved here.
        judge = Kriging(model, neighbors=len(gauges)).fit(gauges).variogram_
    else:
        raise RainError(
            f"A {type(model).__name__} cannot judge a network.",
            "Give a Variogram or a RainKriging.",
        )
    if _variogram(judge).sill == 0:
        raise RainError(
            "The variogram is zero, so every network is as good as any other.",
            "Give a variogram, or use a step at which the rain varies.",
        )
    return judge


def provenance_of(setting: Setting, work: str) -> dict[str, str]:
    model, gauges = setting.model, setting.gauges
    if isinstance(model, Variogram):
        facts = of_gauges(gauges) | {"method": "Kriging", "variogram": repr(model)}
    else:
        facts = of_method(model, gauges)
    return facts | {"method": f"{work}, by {facts['method']} and the {CRITERIA[setting.criterion]}"}
