"""What scores a network: the error model, the targets, the criterion and the costs."""

import copy
import functools
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import shapely
import xarray as xr
from typing_extensions import TypeAliasType

from ...compute.arrays import Floats
from ...compute.covariance import Covariance
from ...compute.design.empirical_error import RecordSummary
from ...compute.design.problem import Problem
from ..data.gauges import Gauges, check_gauges_type
from ..data.geo.projection import LONLAT, transform
from ..data.geo.regions import Polygon, discretise
from ..data.geo.terrain import heights_of
from ..data.geo.to_gauge_crs import with_crs
from ..data.targets import Targets, sample_covariate
from ..inputs import Points, Region
from ..interpolation.error_model import CRITERIA, ErrorModel
from ..interpolation.interpolator import Interpolator, abilities_of, fitted_copy, is_fitted
from ..interpolation.kriging_predictors import block_variance
from ..interpolation.methods.kriging import Kriging
from ..messages import RainError, check_choice, collect_warnings
from ..resources import blas_threads, check_memory
from ..variograms.variogram import Variogram, covariance_of
from .catchments import Catchments, Weights
from .costs import Cost, Costs
from .empirical_error import record_of, site_shares, summarise

# A search needs about six matrices of sites by sites and targets.
BYTES_PER_PAIR = 48.0
TINY = 1e-300

Model = TypeAliasType("Model", Variogram | Interpolator | str | None)
# The app scores one network after another in the same catchments, which are then cut up only once.
_cells_of = functools.lru_cache(maxsize=128)(discretise)


@dataclass(frozen=True, eq=False)
class Setting:
    gauges: Gauges
    errors: ErrorModel
    criterion: str
    region: Polygon
    targets: Floats
    shares: Floats  # They add up to one in each catchment.
    scales: Floats  # the factor on each target's standard error, from the climatology
    asked: tuple[Region | None, Points | None]  # the region and the targets, as they were given
    record: RecordSummary | None = None
    catchments: Catchments | None = None  # only for the criterion "catchments"
    costs: Costs | None = None

    @classmethod
    def of(
        cls,
        gauges: Gauges,
        model: Model,
        criterion: str,
        region: Region | None,
        targets: Points | None,
        weights: Weights = None,
        cost: Cost = None,
        *,
        is_resample: bool = False,
    ) -> "Setting":
        check_gauges_type(gauges)
        check_choice("criterion", criterion, CRITERIA)
        if weights is not None and criterion != "catchments":
            raise RainError(
                f"weights= are for catchments, so criterion={criterion!r} cannot use them.",
                "Give criterion='catchments', or leave them out.",
            )
        costs, catchments = None if cost is None else Costs.of(cost, gauges), None
        if criterion == "catchments" and (targets is None or region is None):
            catchments = Catchments.of(gauges, region, weights)
        if targets is None:
            if catchments:
                parts = list(catchments.polygons.values())
                outline = with_crs(shapely.union_all(parts), gauges.crs)
            else:
                parts = [outline := gauges.outline(region)]
            xy, shares = map(np.concatenate, zip(*map(_cells_of, parts), strict=True))
            places = pd.DataFrame(xy, columns=["x", "y"])
        elif region is not None:
            raise RainError("Both targets and a region are given.", "Give one of them.")
        elif criterion == "record":
            raise RainError(
                "The empirical error is scored at the gauges, so it takes no targets.",
                "Give a region, within which the gauges count.",
            )
        else:
            xy = (places := gauges.locate(targets))[["x", "y"]].to_numpy()
            if not len(xy):
                raise RainError("There are no targets.", "Give at least one point, or a region.")
            hull, shares = shapely.multipoints(xy).convex_hull, np.full(len(xy), 1 / len(xy))
            outline = hull if hull.area else gauges.outline()
        errors = _error_model(model, gauges)
        errors.check(gauges, criterion)
        record, scales = None, np.ones_like(shares)
        if criterion == "record":
            record = (summarise if is_resample else record_of)(gauges, errors.variogram)
            xy, shares = gauges.xy, site_shares(gauges, record, None if region is None else outline)
        else:
            scales = errors.scales(places, gauges)
        asked = region, targets
        return cls(
            gauges, errors, criterion, outline, xy, shares, scales, asked, record, catchments, costs
        )

    @property
    def model(self) -> Interpolator:
        """The fitted method whose error is scored."""
        return self.errors.fitted

    def with_criterion(self, criterion: str) -> "Setting":
        """The same gauges, model and places under another criterion."""
        if criterion == self.criterion:
            return self
        region, targets = self.asked
        targets = None if criterion == "record" else targets
        other = Setting.of(self.gauges, self.model, criterion, region, targets)
        return replace(other, costs=self.costs)

    @functools.cached_property
    def by_catchments(self) -> "Setting":
        """The setting that scores each catchment of the region apart."""
        if self.catchments:
            return self
        if "catchments" not in self.errors.criteria:
            raise RainError(
                f"{type(self.model).__name__} has no error variance for a catchment's mean.",
                "Score the network with rw.evaluate_network and a Variogram.",
                widget_remedy="Choose another “Criterion”.",
            )
        region = self.region if self.asked[0] is None else self.asked[0]
        with collect_warnings():  # This setting has given them.
            return Setting.of(self.gauges, self.model, "catchments", region, None)

    def refitted(self, record: Gauges) -> "Setting":
        """The same setting, with the error model fitted to other readings of the gauges."""
        weights = self.catchments and self.catchments.weights
        model = fitted_copy(self.model, record) if self.errors.learns else self.model
        other = Setting.of(record, model, self.criterion, *self.asked, weights, is_resample=True)
        return replace(other, costs=self.costs)

    @property
    def learns(self) -> bool:
        """Whether a network's score depends on the readings."""
        return self.errors.learns or self.record is not None

    def standard_error(self, objective: Any) -> Any:
        """An objective as mm. For catchments, it is the root of their weighted mean variance."""
        weight = self.catchments.weights.sum() if self.catchments else 1.0
        return np.sqrt(np.maximum(objective, 0) / weight)

    def objective_offset(self, objective: float) -> float:
        """The offset that makes the full network's ``objective`` a fair reference.

        Its empirical error comes only from its gaps, and can be zero. Adding the offset turns that
        into its leave-one-out error. Other criteria need no offset.
        """
        return float(self.shares @ self.record.left_out()[1]) - objective if self.record else 0.0

    def sites(self, new: pd.DataFrame | None = None) -> pd.DataFrame:
        """The gauges' sites followed by new ones, all with their ``cost`` if costs are given.

        New sites get ids, lon and lat if there is a CRS, and their elevation from the DEM.
        """
        sites = self.gauges.sites
        if self.costs:
            sites["cost"] = self.costs.of_gauges()
        if new is None or not len(new):
            return sites
        self.errors.check_new_sites()
        if self.record:
            raise RainError(
                "A new site has no record, so it has no empirical error.",
                "Score networks with new sites by the mean kriging variance (criterion='mean'), "
                "with RainKriging() as their model.",
                widget_remedy="Set “Criterion” to Mean error, or remove the new gauges.",
            )
        ids = new.index.map(str)
        if (
            pd.api.types.is_integer_dtype(new.index)
            or ids.has_duplicates
            or ids.isin(sites.index).any()
        ):
            names = (f"new {number}" for number in range(1, len(new) + len(sites) + 1))
            ids = pd.Index([name for name in names if name not in sites.index][: len(new)])
        if self.costs:
            new = new.assign(cost=self.costs.of_new(new, ids))
        new, xy = new.set_axis(ids), new[["x", "y"]].to_numpy(dtype=float)
        if (dem := self.gauges.dem) is not None:
            heights, terrain = heights_of(new), sample_covariate(dem, xy, self.gauges.crs)
            new = new.assign(elevation=np.where(np.isnan(heights), terrain, heights))
        if self.gauges.crs is not None:
            lonlat = transform(xy, self.gauges.crs, LONLAT)
            new = new.assign(lon=lonlat[:, 0], lat=lonlat[:, 1])
        new.attrs = sites.attrs  # its CRS, which concat keeps only if both have it
        return pd.concat([sites, new]).rename_axis("id")

    def problem(self, sites: pd.DataFrame, *, off_targets: bool = False) -> Problem:
        """The problem of choosing among ``sites``.

        With ``off_targets``, a new site that happens to lie on a target does not share its nugget.
        Otherwise the search would favour such sites.
        """
        count, what = len(sites), f"Choosing among {len(sites):,} sites"
        check_memory(
            BYTES_PER_PAIR * count * (count + len(self._blocks or self.targets)),
            what,
            "Use fewer sites or targets.",
        )
        shares = None if self.criterion == "max" else self.shares
        if own := self.errors.own_problem(self.gauges, sites.index, self.targets, shares):
            return own
        with blas_threads(count):
            if self.record:
                return self.record.problem(self.gauges.positions(sites.index), self.shares)
            if self._blocks:
                weights = self.catchments.weights.to_numpy() if self.catchments else np.ones(1)
                return self._block_problem(sites, weights)
            xy, scales = sites[["x", "y"]].to_numpy(dtype=float), self.scales[:, None]
            cross = self._covariance.to_points(self.targets, xy)
            if off_targets:
                new = ~sites.index.isin(self.gauges.ids)
                cross[:, new] = self._covariance.between(self.targets, xy[new])
            cross *= scales
            prior = self._covariance.point_variance * self.scales**2
            return Problem.of(self._among(sites), np.ones((count, 1)), cross, scales, prior, shares)

    def catchment_variances(self, sites: pd.DataFrame) -> Floats:
        """The error variance of each catchment's mean rain if only ``sites`` were gauged."""
        with blas_threads(len(sites)):
            problem = self._block_problem(sites, None)
            return problem.unit * problem.variance(np.ones(len(sites), bool)).clip(0)

    def variance_map(self, sites: pd.DataFrame, spacing: float | None) -> xr.DataArray:
        """The error variance over the region if only ``sites`` were gauged."""
        dry = pd.DataFrame(0.0, self.gauges.times[:1], sites.index)
        with collect_warnings():  # the sites were checked as gauges already
            gauges = Gauges(sites, dry, self.gauges.crs, source=self.gauges.source)
        learnt = abilities_of(self.model).learns  # It could learn nothing from dry gauges.
        method = Kriging(self.errors.variogram) if learnt else self.errors.interpolator()
        field = method.fit(gauges).grid(spacing, self.region)
        variance = field["variance"].isel(time=0, drop=True).assign_attrs(field.attrs)
        if learnt:  # Recompute the same cells with the climatology and each gauge's noise.
            cells = variance.to_series().dropna().index.to_frame(index=False)
            with collect_warnings():  # The design has already given these warnings.
                setting = Setting.of(self.gauges, self.model, "max", None, cells[["x", "y"]])
            problem = setting.problem(sites)
            found = problem.unit * problem.variance(np.ones(len(sites), bool)).clip(0)
            variance.data[variance.notnull().to_numpy()] = found
        return variance

    @functools.cached_property
    def _covariance(self) -> Covariance:
        return covariance_of(self.errors.variogram, np.vstack([self.gauges.xy, self.targets]))

    def _among(self, sites: pd.DataFrame) -> Floats:
        among = self._covariance.among(sites[["x", "y"]].to_numpy(dtype=float))
        noise = self.errors.noise(sites.index) * self._covariance.point_variance
        among[np.diag_indices(len(sites))] += noise
        return among

    @functools.cached_property
    def _blocks(self) -> list[tuple[Floats, Floats]]:
        """The points of each area whose mean is scored, and their shares times their scales."""
        if self.criterion not in ("areal", "catchments"):
            return []
        polygons = self.catchments.polygons.values() if self.catchments else ()
        ends = np.cumsum([len(_cells_of(polygon)[1]) for polygon in polygons], dtype=int)[:-1]
        parts = np.split(self.targets, ends), np.split(self.shares * self.scales, ends)
        return list(zip(*parts, strict=True))

    def _block_problem(self, sites: pd.DataFrame, weights: Floats | None) -> Problem:
        """The problem whose targets are the blocks' means. Without ``weights`` they stay apart."""
        covariance, xy = self._covariance, sites[["x", "y"]].to_numpy(dtype=float)
        cross, totals, prior = [], [], []
        for points, shares in self._blocks:
            cross.append(covariance.to_block(points, shares, xy))
            totals.append([shares.sum()])
            targets = Targets(points, np.empty((len(points), 0)))
            prior.append(block_variance(covariance, (targets, shares)))
        among, ones = self._among(sites), np.ones((len(xy), 1))
        return Problem.of(among, ones, np.array(cross), np.array(totals), np.array(prior), weights)


def error_change(objective: Any, reference: Any, offset: float) -> Any:
    """The share by which one standard error exceeds another, given their objectives."""
    with np.errstate(invalid="ignore"):  # Both may be infinite.
        return np.sqrt(np.maximum(objective + offset, 0) / np.maximum(reference + offset, TINY)) - 1


def _error_model(model: Model, gauges: Gauges) -> ErrorModel:
    """Fit the method if needed. A fitted one is kept, since it may have learnt a longer record."""
    if isinstance(model, Variogram | str | None):
        # neighbors only lifts the limit on the size of a system, since none is solved here.
        model = Kriging(model, neighbors=len(gauges))
    if not isinstance(model, Interpolator) or (kind := abilities_of(model).error_model) is None:
        raise RainError(
            f"Network design takes a model of the error, and {type(model).__name__} has none.",
            "Give a Variogram, rw.Kriging() or rw.RainKriging().",
        )
    # A copy, since the caller may fit theirs again.
    return kind(copy.copy(model) if is_fitted(model) else fitted_copy(model, gauges))


def provenance_of(setting: Setting, work: str) -> dict[str, str]:
    facts = setting.errors.provenance(setting.gauges)
    method = f"{work}, by {facts['method']} and the {CRITERIA[setting.criterion]}"
    if setting.catchments:
        weights = (f"{name} {weight:g}" for name, weight in setting.catchments.weights.items())
        method += f" (weights: {', '.join(weights)})"
    return facts | {"method": method}
