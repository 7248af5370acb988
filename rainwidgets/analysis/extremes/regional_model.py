"""The fitted model of design rain: a growth curve and a kriged index for each duration."""

import functools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...compute.arrays import Bools, Floats, chunks
from ...compute.extremes.growth_curve import GrowthCurve
from ...compute.extremes.index_rain import IndexSurface, sampling_covariance
from ...compute.extremes.l_moments import gumbel_variate
from ...compute.extremes.region import (
    critical_discordancy,
    discordancy,
    gauge_ratios,
    years_of,
)
from ..data.comparing import south_to_north_order
from ..data.gauges import Gauges
from ..data.geo.terrain import heights_of
from ..data.targets import Targets
from ..interpolation.predictor import Block
from ..messages import RainError, counted, listing, warn
from ..resources import in_parallel
from .durations import Duration

LEAST_YEARS = 5  # Fewer say next to nothing about a gauge's L-skewness.
LEAST_WITH_HEIGHTS = 3  # gauges, to estimate a slope
# A storm's return period is looked up among these years, and so is never above the last.
LOOKUP_YEARS = 1 + np.geomspace(1e-3, 99_999, 200)
CHUNK_PLACES = 2000
RATIOS = ["l_cv", "l_skewness", "l_kurtosis"]


class IndexRain(NamedTuple):
    """The logarithm of the index, and its local standard error, each by duration and place."""

    logs: Floats
    deviations: Floats

    def at(self, places: slice) -> "IndexRain":
        return IndexRain(self.logs[:, places], self.deviations[:, places])


class DurationFit(NamedTuple):
    """One duration's model. A place of unknown height takes the index ``without_elevation``."""

    maxima: Floats  # gauges by years
    curve: GrowthCurve
    surface: IndexSurface
    without_elevation: IndexSurface

    @classmethod
    def of(cls, maxima: Floats, xy: Floats, heights: Floats | None, seed: int) -> "DurationFit":
        curve = GrowthCurve(maxima, np.random.default_rng(seed))  # All durations draw alike.
        noise = sampling_covariance(maxima, xy)
        without_elevation = IndexSurface(maxima, noise, xy)
        surface = without_elevation if heights is None else IndexSurface(maxima, noise, xy, heights)
        return cls(maxima, curve, surface, without_elevation)

    def index_at(self, targets: Targets) -> Floats:
        """The logarithm of the index and its variance, stacked."""
        heights, found = _heights(targets), np.empty((2, len(targets)))
        known = ~np.isnan(heights)
        for surface, rows in (self.surface, known), (self.without_elevation, ~known):
            found[:, rows] = surface.at(targets.xy[rows], heights[rows])
        return found

    def index_over(self, block: Block) -> tuple[float, float]:
        """As ``index_at``, for the mean over a catchment."""
        targets, shares = block
        heights = _heights(targets)
        surface = self.without_elevation if np.isnan(heights).any() else self.surface
        mean = shares @ np.exp(self.index_at(targets)[0])
        return np.log(mean), surface.block_variance(targets.xy, heights, shares)


@dataclass(frozen=True, eq=False)
class RegionalModel:
    """Depths have the axes duration, return period and place.

    The durations are fitted one by one, so their curves can cross. A depth is then raised to that
    of the shorter duration.
    """

    ids: list[str]
    xy: Floats
    durations: list[Duration]
    fits: list[DurationFit]
    expected_probability: bool

    @classmethod
    def of(
        cls,
        gauges: Gauges,
        durations: list[Duration],
        maxima: Floats,
        expected_probability: bool,
        seed: int,
    ) -> "RegionalModel":
        """Fit to ``maxima``, which is durations by years by gauges."""
        order = south_to_north_order(gauges)
        by_gauge = maxima.swapaxes(1, 2)[:, order]
        usable = _usable(by_gauge, np.array(gauges.ids)[order])
        used = order[usable]
        xy, heights = gauges.xy[used], heights_of(gauges.sites)[used]
        known = heights if (~np.isnan(heights)).sum() >= LEAST_WITH_HEIGHTS else None
        fit = functools.partial(DurationFit.of, xy=xy, heights=known, seed=seed)
        fits = in_parallel(fit, by_gauge[:, usable], "Fitting design rain")
        return cls(np.array(gauges.ids)[used].tolist(), xy, durations, fits, expected_probability)

    @property
    def uses_elevation(self) -> bool:
        return self.fits[0].surface is not self.fits[0].without_elevation

    @property
    def labels(self) -> pd.Index:
        return pd.Index([each.label for each in self.durations], object, name="duration")

    @property
    def years(self) -> int:
        """In how many years any gauge has a maximum."""
        return int((~np.isnan(self.fits[0].maxima)).any(axis=0).sum())

    @property
    def gauge_years(self) -> int:
        return int(years_of(self.fits[0].maxima).sum())

    @property
    def record_summary(self) -> str:
        return f"{counted(self.years, 'year')} at {counted(len(self.ids), 'gauge')}"

    def index_at(self, targets: Targets) -> IndexRain:
        logs, variances = np.stack([fit.index_at(targets) for fit in self.fits], axis=1)
        return IndexRain(logs, np.sqrt(variances))

    def index_over(self, blocks: list[Block], reduction: Floats) -> IndexRain:
        """The mean annual maximum of each catchment's rain, given its areal ``reduction``."""
        found = np.array([[fit.index_over(block) for block in blocks] for fit in self.fits])
        return IndexRain(found[..., 0] + np.log(reduction), np.sqrt(found[..., 1]))

    def depths(self, index: IndexRain, return_periods: Floats) -> Floats:
        growth = GrowthCurve.expected if self.expected_probability else GrowthCurve.plain
        logs = [
            own + growth(fit.curve, return_periods, deviations)
            for fit, own, deviations in zip(self.fits, *index, strict=True)
        ]
        return np.exp(np.maximum.accumulate(logs))

    def quantiles(self, index: IndexRain, return_periods: Floats, levels: Floats) -> Floats:
        """Quantiles of the depths, with a first axis for the ``levels``."""
        logs = [
            own + fit.curve.quantiles(levels, return_periods, deviations)
            for fit, own, deviations in zip(self.fits, *index, strict=True)
        ]
        return np.exp(np.maximum.accumulate(logs)).swapaxes(0, 1)

    def return_periods(self, index: IndexRain, rain: Floats) -> Floats:
        """The inverse of ``depths``, for ``rain`` by duration and place."""
        variates, found = gumbel_variate(LOOKUP_YEARS), np.empty(rain.shape)
        for part in chunks(rain.shape[1], CHUNK_PLACES):
            depths, wanted = self.depths(index.at(part), LOOKUP_YEARS), rain[:, None, part]
            above = (depths < wanted).sum(axis=1, keepdims=True).clip(1, len(variates) - 1)
            low, high = (np.take_along_axis(depths, at, axis=1) for at in (above - 1, above))
            share = np.clip((wanted - low) / np.maximum(high - low, 1e-12), 0, 1)
            found[:, part] = (variates[above - 1] + share * np.diff(variates)[above - 1])[:, 0]
        return -1 / np.expm1(-np.exp(-found))

    def gauge_table(self, ids: list[str]) -> pd.DataFrame:
        """The statistics of the gauges in use, by duration and in the order of ``ids``."""
        tables = []
        for fit in self.fits:
            table = pd.DataFrame(gauge_ratios(fit.maxima).T, self.ids, ["mean", *RATIOS])
            table.insert(0, "years", years_of(fit.maxima))
            table["discordancy"] = discordancy(fit.maxima)
            table["discordant"] = table["discordancy"] > critical_discordancy(len(table))
            tables.append(table.loc[pd.Index(ids).intersection(table.index, sort=False)])
        return pd.concat(tables, keys=self.labels, names=["duration", "id"])

    def region_table(self) -> pd.DataFrame:
        rows = [
            {name: getattr(fit.curve, name) for name in RATIOS}
            | {name: float(value) for name, value in fit.curve.fitted._asdict().items()}
            | {"heterogeneity": fit.curve.heterogeneity}
            for fit in self.fits
        ]
        return pd.DataFrame(rows, self.labels)


def _heights(targets: Targets) -> Floats:
    return targets.covariates[:, 0] if targets.covariates.shape[1] else np.zeros(len(targets))


def _usable(maxima: Floats, ids: NDArray[np.str_]) -> Bools:
    """Which gauges have enough years, and maxima that vary. ``maxima`` ends in gauges by years."""
    years = years_of(maxima[0])
    if not (long_enough := years >= LEAST_YEARS).any():
        raise RainError(
            f"Design rain needs at least {LEAST_YEARS} annual maxima at a gauge, and no gauge has "
            f"more than {years.max()}.",
            "Use a longer record.",
        )
    varies = ~np.isnan(gauge_ratios(maxima)[0]).any(axis=0)
    if (stuck := long_enough & ~varies).any():
        cause = f"The annual maximum of {listing(ids[stuck])} is the same in every year"
        if not (long_enough & varies).any():
            raise RainError(f"{cause}, so no distribution can be fitted.", "Check the readings.")
        warn(f"{cause}, so the fit leaves out each such gauge.", "Check the readings.")
    return long_enough & varies
