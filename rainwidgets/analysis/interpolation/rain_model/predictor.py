"""The estimates of ``RainKriging`` for some steps, which may have any gaps."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ....compute.arrays import Floats, Ints, even_chunks, thinned_indices
from ....compute.kriging import KrigingSystem
from ....compute.rain.merging import Radar
from ....compute.rain.rain_kriging import Kriged, RainSystem
from ...data.targets import Targets
from ...resources import in_parallel
from ..kriging_predictors import block_variance, tiled_block_variances
from ..predictor import Block, InPlacePredictor, Predictor, joined
from ..tiled_predictor import TiledPredictor
from .learning import RainModel, Submodel, on_gauges

# A catchment's error variance is scaled from about this many of its points. Variances cost far more
# than estimates, and only a ratio of two means is needed.
ERROR_POINTS = 250
# Catchments' points are estimated together until they have this many values, to bound the memory.
CATCHMENT_VALUES = 4_000_000
# A chunk should fit in the processor's cache, yet keep the matrix products efficient.
CHUNK_VALUES, LEAST_CHUNK_TARGETS = 100_000, 256


def predictor_for(model: RainModel, steps: Ints, gauges: Ints, values: Floats) -> Predictor:
    """The predictor for ``values``. ``steps`` and ``gauges`` index the model's record."""
    if not len(gauges):
        return _RadarPredictor(model, steps, values)
    return (_TiledPredictor if model.tiling else SystemPredictor)(model, steps, gauges, values)


class _RainPredictor(InPlacePredictor):
    """A predictor whose ``fill_both`` writes the kriging variance into any third row.

    With s a point's calibrated standard error, k its kriging standard error and B the block kriging
    variance, a catchment's mean has the error variance

        B (r mean(s)² / mean(k)² + (1 - r) mean(s²) / mean(k²))          r = B / mean(k)²

    r is the mean correlation of its points' errors. Where that is high, their standard errors add
    up. Where it is low, their variances do, which matters if only part of the catchment is wet.
    """

    @abstractmethod
    def _block_variances(self, blocks: list[Block]) -> Floats:
        """The kriging variance of the catchments' means, by step and catchment."""

    def fill_averages(self, fields: Floats, blocks: list[Block]) -> None:
        samples = []
        for targets, shares in blocks:
            some = thinned_indices(len(targets), ERROR_POINTS)
            samples.append((targets[some], shares[some] / shares[some].sum()))
        fields[0] = self._sums(blocks, 2, lambda fields: fields[:1])[0]
        sums = self._sums(samples, 3, lambda fields: [*np.sqrt(fields[1:]), *fields[1:]])
        deviation, kriging_deviation, variance, kriging_variance = sums
        block = self._block_variances(blocks)
        correlation = np.minimum(block / kriging_deviation**2, 1)
        together, apart = (deviation / kriging_deviation) ** 2, variance / kriging_variance
        fields[1] = block * (correlation * together + (1 - correlation) * apart)

    def _sums(self, blocks: list[Block], rows: int, terms: Callable[[Floats], Any]) -> Floats:
        """Each block's mean of the ``terms`` of its fields. Three ``rows`` include variances."""
        (targets, shares), sums = joined(blocks), np.zeros(1)
        for part in even_chunks(len(targets), CATCHMENT_VALUES // len(self.values)):
            fields = np.empty((rows, len(self.values), part.stop - part.start))
            self.fill_both(fields, targets[part], rows == 3)
            sums = sums + np.array([term @ shares[part] for term in terms(fields)])
        return sums


@dataclass
class SystemPredictor(_RainPredictor):
    """Rain kriging from one system of gauges: the whole network's, or a tile's."""

    model: RainModel
    steps: Ints
    gauges: Ints
    values: Floats

    def __post_init__(self) -> None:
        model, self.xy = self.model, self.model.sites.xy[self.gauges]
        self.season = model.season[self.steps]
        self.relative_means = model.relative_means[:, self.gauges]
        self.covariance = model.covariance.of_gauges(self.gauges)
        self.system = RainSystem(
            self.covariance, self.xy, self.values, self.relative_means[self.season]
        )
        self.radar = model.radar if model.merge or model.radar_alone else None
        if self.radar:
            self.radar_system = self.radar.system(self.covariance, self.xy, self.steps, self.values)

    def fill_both(self, fields: Floats, targets: Targets, variance: bool) -> None:
        self._fill(fields, targets, variance)
        for target, here in on_gauges(targets, self.xy):
            # On a gauge the estimate is its reading. Several gauges give their mean and variance.
            readings = np.ma.masked_invalid(self.values[:, here])
            read = readings.count(axis=1) > 0
            fields[0, read, target] = readings[read].mean(axis=1)
            fields[1, read, target] = readings[read].var(axis=1) if variance else np.nan

    def weights(self, targets: Targets) -> Floats:
        """By step, target and gauge, for steps without gaps. They need not sum to one."""
        system = KrigingSystem(self.covariance.among(self.xy), np.ones((len(self.xy), 1)))
        cross = self.covariance.between(self.xy, targets.xy)
        plain = system.weights(*system.project(cross, np.ones((len(targets), 1))))

        def blended(submodel: Submodel, climate: Floats) -> Floats:
            ratios = climate[self.season, None] / self.relative_means[self.season, :, None]
            return plain * (submodel.blend.plain + submodel.blend.climate * ratios)

        weights = self.model.by_submodel(self.model.climatologies(targets), blended)
        for target, here in on_gauges(targets, self.xy):
            weights[..., target] = here / here.sum()
        return weights.mT

    def leave_one_out(self) -> tuple[Floats, Any]:
        climatologies = [
            submodel.climatology.left_out[:, self.gauges] for submodel in self.model.submodels
        ]
        radar = self.radar_system.left_out() if self.radar else None
        rain, variance = self._moments(self.system.left_out(), radar, climatologies)
        return rain, variance

    def _block_variances(self, blocks: list[Block]) -> Floats:
        def describe(block: Block) -> tuple[Floats, float]:
            cross = self.covariance.to_block(block[0].xy, block[1], self.xy)
            return cross, block_variance(replace(self.covariance, noise=0.0), block)

        cross, prior = map(np.array, zip(*in_parallel(describe, blocks), strict=True))
        return self.system.variances(cross.T, prior)

    def _fill(self, fields: Floats, targets: Targets, variance: bool) -> None:
        climatologies, known = self.model.at_targets(targets)

        def solve(part: slice) -> None:
            if known is None:
                cross = self.covariance.between(self.xy, targets.xy[part])
            else:
                cross = known[self.gauges, part]
            own, radar = [climate[:, part] for climate in climatologies], None
            if self.radar:
                radar = self.radar_system.at(cross, self.radar.at(self.steps, targets.xy[part]))
            if variance or radar:  # The radar's weight depends on the kriging variance.
                kriged = self.system.at(cross)
                fields[:2, :, part] = self._moments(kriged, radar, own)
                fields[2:, :, part] = kriged.variance
            else:
                rain, ratio = self.system.means(cross)
                fields[0, :, part] = self.model.by_submodel(
                    own, lambda submodel, climate: submodel.blend(rain, ratio, climate[self.season])
                )
            if not variance:
                fields[1, :, part] = np.nan

        # With the covariances known, a few steps are too little work to share among threads.
        rows = max(self.values.shape) if known is None else len(self.values)
        size = max(CHUNK_VALUES // rows, LEAST_CHUNK_TARGETS)
        in_parallel(solve, even_chunks(len(targets), size), "Interpolating")

    def _moments(self, kriged: Kriged, radar: Radar | None, climatologies: list[Floats]) -> Floats:
        moments = self.model.by_submodel(
            climatologies, lambda sub, climate: sub.moments(kriged, radar, climate[self.season])
        )
        if radar and self.model.radar_alone:
            self.model.radar_alone.blend_into(moments, kriged.variance, radar.here)
        return moments


class _TiledPredictor(TiledPredictor, _RainPredictor):
    """Rain kriging blended from the model's tiles."""

    def __init__(self, model: RainModel, steps: Ints, gauges: Ints, values: Floats) -> None:
        def local(rows: Ints, own: Ints, readings: Floats) -> Predictor:
            return SystemPredictor(model, steps[rows], own, readings)

        assert model.tiling is not None
        super().__init__(model.tiling, values, gauges, local)
        self.covariance = model.covariance

    def _block_variances(self, blocks: list[Block]) -> Floats:
        return tiled_block_variances(self.tiling, self.covariance, self.values, blocks)


@dataclass
class _RadarPredictor(_RainPredictor):
    """The corrected radar, for steps at which no gauge read. Its errors correlate as rain does."""

    model: RainModel
    steps: Ints
    values: Floats  # which has no columns

    def fill_both(self, fields: Floats, targets: Targets, variance: bool) -> None:
        radar, alone = self.model.radar, self.model.radar_alone
        assert radar and alone

        def solve(part: slice) -> None:
            fields[:2, :, part] = alone(radar.at(self.steps, targets.xy[part]))

        size = max(CHUNK_VALUES // len(self.steps), LEAST_CHUNK_TARGETS)
        in_parallel(solve, even_chunks(len(targets), size), "Interpolating")
        fields[2:] = self.model.covariance.point_variance
        if not variance:
            fields[1] = np.nan

    def weights(self, targets: Targets) -> Floats:
        return np.empty((len(targets), 0))

    def leave_one_out(self) -> tuple[Floats, Any]:
        return self.values, np.nan

    def _block_variances(self, blocks: list[Block]) -> Floats:
        covariance = replace(self.model.covariance, noise=0.0)
        return np.array([[block_variance(covariance, block) for block in blocks]])
