"""Merging gauges and radar: kriging with the radar as external drift."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr
from pyproj import CRS

from ....compute.arrays import Floats, Ints
from ....compute.conditioning import separate
from ....compute.covariance import Covariance
from ....compute.variogram.likelihood import posterior_variogram, step_sills
from ...data.gauges import Gauges, attached_radar
from ...data.geo.rasters import sample_raster
from ...data.radar_grids import sample_radar
from ...data.targets import Targets
from ...messages import Message, RainError
from ...variograms.drift import Drift
from ...variograms.variogram import Variogram, covariance_of, from_structures
from ..abilities import Abilities
from ..drift_limits import drift_limits
from ..interpolator import Interpolator
from ..kriging_predictors import GlobalKriging
from ..predictor import Block, Predictor
from .kriging import Kriging

# A step uses the radar as drift only if, at this many gauges, the radar differs from its median by
# this many mm. A slope fitted to less would be mostly noise, yet apply to the whole map.
LEAST_GAUGES, LEAST_CONTRAST = 3, 0.1


class RadarKriging(Interpolator):
    """Kriging of the gauges with each step's radar rain as external drift.

    The gauges need a radar attached. Where the radar is missing, or hardly varies between the
    gauges, the estimate is that of ``Kriging()`` from the gauges alone. Far beyond the radar's
    span at the gauges, a further mm of radar adds at most a mm of rain.

    Parameters
    ----------
    variogram : Variogram, optional
        Of the residuals from the radar. By default it is found, and rescaled to each step.

    Attributes
    ----------
    variogram_ : Variogram
    """

    _abilities = Abilities(variance=True, needs=("radar",))
    _no_variance = Message(
        "The radar covers only part of a catchment, or too few gauges reported there.",
        "Use a catchment that the radar covers. Where gauges are few, give a fixed variogram.",
        widget_remedy="Use a catchment that the radar covers, or the “Method” Kriging.",
    )

    def __init__(self, variogram: Variogram | None = None, *, clip: bool = True) -> None:
        if not isinstance(variogram, Variogram | None):
            raise RainError("RadarKriging takes a Variogram.", "Attach the radar to the gauges.")
        self.variogram, self.clip = variogram, clip

    def _fit(self, gauges: Gauges) -> None:
        self._radar = attached_radar(gauges)
        self._at_gauges = sample_radar(self._radar, gauges.xy, gauges.crs)
        self._plain = Kriging(self.variogram).fit(gauges)
        self._paired = ~np.isnan(self._at_gauges + gauges.values)
        residuals, terms = np.full(gauges.values.shape, np.nan), {}
        for step, has_radar in enumerate(self._paired):
            radar, rain = self._at_gauges[step, has_radar], gauges.values[step, has_radar]
            if (
                has_radar.any()
                and (np.abs(radar - np.median(radar)) >= LEAST_CONTRAST).sum() >= LEAST_GAUGES
            ):
                terms[step] = np.column_stack([np.ones(len(radar)), radar])
                residuals[step, has_radar] = (
                    rain - terms[step] @ np.linalg.lstsq(terms[step], rain)[0]
                )
        self._scales = dict.fromkeys(terms, 1.0)
        self.variogram_ = self._plain.variogram_
        if self.variogram is None and terms:
            shape = posterior_variogram(gauges.xy, residuals, np.ones((len(gauges), 1)))[:2]
            unit = Covariance.over(gauges.xy, *shape)
            sills = {
                step: step_sills(
                    unit, gauges.xy[has_radar], gauges.values[[step]][:, has_radar], terms[step]
                ).item()
                for step, has_radar in zip(terms, self._paired[list(terms)], strict=True)
            }
            mean = float(np.mean(list(sills.values()))) or 1.0
            self.variogram_ = mean * from_structures(*shape)
            self._scales = {step: sill / mean for step, sill in sills.items()}

    def _groups(self, steps: Ints) -> list[tuple[Ints, Ints]]:
        groups = super()._groups(steps)
        return [(step, present) for group, present in groups for step in group[:, None]]

    def _predictor(self, steps: Ints, present: Ints) -> Predictor:
        gauges, step = self.gauges_, int(steps[0])
        plain = self._plain._predictor(steps, present)
        if step not in self._scales:
            return plain
        has_radar = self._paired[step]
        sites = Targets(gauges.xy[has_radar], self._at_gauges[step, has_radar, None])
        covariance = separate(covariance_of(self.variogram_, gauges.xy), sites.xy)
        merged = _LimitedSlope(
            covariance,
            Drift.through(sites),
            sites,
            gauges.values[steps][:, has_radar],
            offsets=np.zeros((1, 1)),
            scales=np.full((1, 1), self._scales[step]),
        )
        return _Merged(merged, plain, has_radar[present], self._radar.isel(time=step), gauges.crs)


class _LimitedSlope(GlobalKriging):
    """Kriging of one step, with the slope on radar limited to 0 to 1 outside ``drift_limits``.

    The variance is that of the unlimited drift, so it still grows with the extrapolation.
    """

    def fill_both(self, fields: Floats, targets: Targets, variance: bool) -> None:
        super().fill_both(fields, targets, variance)
        fields[0] += self._correction(targets)

    def fill_averages(self, fields: Floats, blocks: list[Block]) -> None:
        super().fill_averages(fields, blocks)
        fields[0] += [self._correction(targets) @ shares for targets, shares in blocks]

    def weights(self, targets: Targets) -> Floats:
        radar = targets.covariates + self._correction(targets)[:, None] / (self._slope or 1.0)
        return super().weights(Targets(targets.xy, radar))

    def leave_one_out(self) -> tuple[Floats, Any]:
        rain, variance = super().leave_one_out()
        radar = self.sites.covariates[:, 0]
        for gauge in radar.argmin(), radar.argmax():  # Only these can be outside the limits.
            rest = np.delete(np.arange(len(radar)), gauge)
            low, high = drift_limits(radar[rest])
            if low < high and not low <= radar[gauge] <= high:
                sites = self.sites[rest]
                others = replace(
                    self, drift=Drift.through(sites), sites=sites, values=self.values[:, rest]
                )
                rain[:, [gauge]], variance[:, [gauge]] = others.estimate(
                    self.sites[np.array([gauge])], True
                )
        return rain, variance

    @property
    def _slope(self) -> float:
        return float(self.system.trend[0, 1] / self.drift.scale[0])

    def _correction(self, targets: Targets) -> Floats:
        """The change in rain that comes from limiting the slope."""
        radar, (low, high) = targets.covariates[:, 0], drift_limits(self.sites.covariates[:, 0])
        # Towards a dry cell a rising slope needs no limit, since rain is clipped at zero.
        beyond = radar - np.clip(radar, -np.inf if self._slope > 0 else low, high)
        return (np.clip(self._slope, 0, 1) - self._slope) * beyond


@dataclass
class _Merged(Predictor):
    """Uses ``merged`` where the radar has a value, and ``plain`` kriging elsewhere."""

    merged: Predictor
    plain: Predictor
    has_radar: Any  # which of the reporting gauges have radar
    frame: xr.DataArray
    crs: CRS | None

    def estimate(self, targets: Targets, variance: bool) -> tuple[Floats, Any]:
        located, uncovered = self._with_radar(targets)
        rain, spread = self.merged.estimate(located, variance)
        spread = np.broadcast_to(spread, rain.shape).copy()
        if len(uncovered):
            rain[:, uncovered], spread[:, uncovered] = self.plain.estimate(
                targets[uncovered], variance
            )
        return rain, spread

    def weights(self, targets: Targets) -> Floats:
        located, uncovered = self._with_radar(targets)
        weights = np.zeros((len(targets), len(self.has_radar)))
        weights[:, self.has_radar] = self.merged.weights(located)
        if len(uncovered):
            weights[uncovered] = self.plain.weights(targets[uncovered])
        return weights

    def leave_one_out(self) -> tuple[Floats, Any]:
        rain, spread = self.plain.leave_one_out()
        rain[:, self.has_radar], spread[:, self.has_radar] = self.merged.leave_one_out()
        return rain, spread

    def average(self, targets: Targets, shares: Floats) -> tuple[Floats, Any]:
        """Partly covered catchments have no variance, since two models' errors would mix."""
        located, uncovered = self._with_radar(targets)
        if len(uncovered) == len(targets):
            return self.plain.average(targets, shares)
        return (
            super().average(targets, shares)
            if len(uncovered)
            else self.merged.average(located, shares)
        )

    def _with_radar(self, targets: Targets) -> tuple[Targets, Ints]:
        radar = sample_raster(self.frame, targets.xy, self.crs).astype(float)
        return Targets(targets.xy, np.nan_to_num(radar)[:, None]), np.flatnonzero(np.isnan(radar))
