"""The estimates of ``RainKriging`` for some steps, which may have any gaps."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ....compute.arrays import Floats, Ints, even_chunks, golden_sequence
from ....compute.kriging import KrigingSystem
from ....compute.rain.rain_kriging import Kriged, RainSystem
from ...data.targets import Targets
from ...resources import in_parallel
from ..kriging_predictors import block_variance
from ..predictor import Predictor
from .learning import RainModel, Submodel, on_gauges

# A catchment's error variance is scaled from about this many of its points. Variances cost far more
# than estimates, and only a ratio of two means is needed.
ERROR_POINTS = 250
# This many of a catchment's points are estimated at once, to bound the memory.
CHUNK_POINTS = 2000
# A chunk should fit in the processor's cache, yet keep the matrix products efficient.
CHUNK_VALUES, LEAST_CHUNK_TARGETS = 100_000, 256


@dataclass
class RainPredictor(Predictor):
    """Rain kriging of some steps. ``steps`` and ``gauges`` are indices into the model's record."""

    model: RainModel
    steps: Ints
    gauges: Ints
    values: Floats

    def __post_init__(self) -> None:
        model, self.xy = self.model, self.model.sites.xy[self.gauges]
        self.season = model.season[self.steps]
        self.relative_means = model.relative_means[:, self.gauges]
        noise = np.asarray(model.covariance.noise)[self.gauges]
        self.covariance = replace(model.covariance, noise=noise)
        self.system = RainSystem(
            self.covariance, self.xy, self.values, self.relative_means[self.season]
        )

    def estimate(self, targets: Targets, variance: bool) -> tuple[Floats, Any]:
        fields = np.empty((2, len(self.values), len(targets)))
        self.fill_both(fields, targets, variance)
        return fields[0], fields[1]

    def fill_both(self, fields: Floats, targets: Targets, variance: bool) -> None:
        self._fill(fields, targets, variance)
        for target, here in on_gauges(targets, self.xy):
            # On a gauge the estimate is its reading. Several gauges give their mean and variance.
            readings = np.ma.masked_invalid(self.values[:, here])
            read = readings.count(axis=1) > 0
            fields[0, read, target] = readings[read].mean(axis=1)
            fields[1, read, target] = readings[read].var(axis=1) if variance else np.nan

    def average(self, targets: Targets, shares: Floats) -> tuple[Floats, Any]:
        """The catchment mean, and its error variance.

        That is the block kriging variance, times the squared ratio of the points' mean calibrated
        standard error to their mean kriging standard error.
        """
        rain = np.zeros(len(self.values))
        for part in even_chunks(len(targets), CHUNK_POINTS):
            fields = np.empty((2, len(rain), part.stop - part.start))
            self._fill(fields, targets[part], False)
            rain += fields[0] @ shares[part]
        some = np.flatnonzero(golden_sequence(len(targets)) * len(targets) < ERROR_POINTS)
        fields = np.empty((3, len(rain), len(some)))
        self._fill(fields, targets[some], True)
        deviation, kriging_deviation = np.sqrt(fields[1:]) @ shares[some]
        cross = self.covariance.to_block(targets.xy, shares, self.xy)[:, None]
        prior = block_variance(replace(self.covariance, noise=0.0), (targets, shares))
        left = self.system.variances(cross, prior)[:, 0] / kriging_deviation**2
        return rain, left * deviation**2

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
        rain, variance = self._moments(self.system.left_out(), climatologies)
        return rain, variance

    def _fill(self, fields: Floats, targets: Targets, variance: bool) -> None:
        """Write rain and variance into ``fields``, and the kriging variance into any third row."""
        climatologies, known = self.model.at_targets(targets)

        def solve(part: slice) -> None:
            if known is None:
                cross = self.covariance.between(self.xy, targets.xy[part])
            else:
                cross = known[self.gauges, part]
            own = [climate[:, part] for climate in climatologies]
            if variance:
                kriged = self.system.at(cross)
                fields[:2, :, part] = self._moments(kriged, own)
                fields[2:, :, part] = kriged.variance
            else:
                rain, ratio = self.system.means(cross)
                fields[1, :, part] = np.nan
                fields[0, :, part] = self.model.by_submodel(
                    own, lambda submodel, climate: submodel.blend(rain, ratio, climate[self.season])
                )

        # With the covariances known, a few steps are too little work to share among threads.
        rows = max(self.values.shape) if known is None else len(self.values)
        size = max(CHUNK_VALUES // rows, LEAST_CHUNK_TARGETS)
        in_parallel(solve, even_chunks(len(targets), size), "Interpolating")

    def _moments(self, kriged: Kriged, climatologies: list[Floats]) -> Floats:
        def compute(submodel: Submodel, climate: Floats) -> Floats:
            mean = submodel.blend(kriged.rain, kriged.ratio, climate[self.season])
            return np.array([mean, submodel.calibration(kriged, mean)])

        return self.model.by_submodel(climatologies, compute)
