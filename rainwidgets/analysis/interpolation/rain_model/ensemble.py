"""Conditional simulation of rain.

Normal scores are drawn with correlation in space and time. Each is then converted to the same
quantile of the rain's distribution at its place and step.
"""

import functools
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from ....compute.arrays import Bools, Floats, Ints, chunks, thinned_indices
from ....compute.distributions import RootLogistic
from ....compute.models import MODELS
from ....compute.rain.conditional_simulation import (
    NormalScores,
    Scores,
    TimeCorrelation,
    mixing_weights,
)
from ....compute.rain.rain_kriging import over_record
from ....compute.variogram.likelihood import posterior_variogram
from ...data.gauges import clock_of
from ...data.targets import Targets
from ...data.time.periods import Periods
from ...messages import RainError, counted
from ...resources import blas_threads, check_memory, in_parallel, progress_bar
from ...variograms.variogram import Variogram, from_structures
from ..predictor import Block
from ..tiled_predictor import tile_map
from .learning import RainModel, unit_covariance
from .predictor import SystemPredictor

# This many simulated values are held at once. More would cost memory, and fewer would cost time.
CHUNK_VALUES = 2_000_000
# Scores are converted to rain this many at a time, to stay in the processor's cache.
CACHE_VALUES = 100_000
# Besides its result, each member needs memory for about this many fields of one step.
WORKING_FIELDS = 9
# A catchment's member is the mean of at least this many cells, which averages out their nugget.
CATCHMENT_CELLS = 250
# A catchment's fringe is found from this many draws, for cells with this probability of rain. Rain
# somewhere in the catchment is then about as likely as not.
FRINGE_DRAWS, FRINGE_WET = 100, 0.1
LOGIT_PER_SCORE = 1.7  # A logistic variable is close to this many times its normal score.


@dataclass(frozen=True)
class Simulation:
    """What is asked of an ensemble.

    ``estimate`` gives rain and variance at the ``targets``, stacked, for some of the steps. These
    are the model's ``steps``, at which the gauges ``present`` read. ``shares`` is a matrix of
    targets by the result's places, and a place without any share is missing.
    """

    estimate: Callable[[Ints], Floats]
    targets: Targets
    shares: sparse.csr_array
    steps: Ints
    present: Bools
    periods: Periods | None
    members: int
    seed: int


@dataclass
class Ensemble:
    """Draws ensemble members from a model. ``given`` is the user's variogram, if there is one."""

    model: RainModel
    given: Variogram | None

    def draw(self, asked: Simulation) -> Floats:
        """Rain by member, step or period, and place."""
        if not self._has_a_field:
            raise RainError(
                f"No field in two dimensions has the variogram {self.given!r}.",
                "Use a model such as 'spherical'.",
            )
        members, count, places = asked.members, len(asked.steps), asked.shares.shape[1]
        at_once = CHUNK_VALUES // (members * (max(asked.shares.shape) + len(self.model.readings)))
        moments = _LookingAhead(asked.estimate, count, CHUNK_VALUES // (len(asked.targets) + 1))
        spots, spot = np.unique(asked.targets.xy, axis=0, return_inverse=True)
        years = self._years[asked.steps]

        def depths_at(steps: Ints) -> Floats:
            """Rain by member, step and place. Each step depends on the last, so call in order."""
            rain = self.model.calibration.distribution(*moments(steps))
            drawn = scores(asked.present[steps], years[steps])
            depths = _depths(rain, drawn, spot.ravel(), asked.shares)
            bar.update(len(steps))
            return depths

        with blas_threads(), progress_bar(count, "Simulating") as bar:
            scores = self._scores(spots, members, asked.seed, self._time_correlation)
            if asked.periods is not None:
                return asked.periods.add_up(depths_at, (members, places), at_once)[0]
            result = np.empty((members, count, places))
            for part in chunks(count, at_once):
                result[:, part] = depths_at(np.arange(part.start, part.stop))
        return result

    def fringes(self, blocks: list[Block], present: Bools) -> Floats:
        """For each catchment, what ``CatchmentMean`` adds to the log odds of any rain.

        A catchment has some rain if its wettest cell has. So this follows from how far a member's
        highest normal score in the catchment lies above its mean score there.
        ``present`` is steps by gauges, and the gauges that read at any step count.
        """
        if not self._has_a_field:
            return np.zeros(len(blocks))
        fringes, reading = [], np.asarray(present.any(axis=0, keepdims=True))
        with blas_threads():
            for targets, _ in blocks:
                xy = targets.xy[thinned_indices(len(targets), CATCHMENT_CELLS)]
                source = self._scores(xy, FRINGE_DRAWS, 0, TimeCorrelation(0, 0, 0))
                mixed = source(reading, np.zeros(1, int)).mixed(mixing_weights(FRINGE_WET))
                fringes.append((mixed.max(axis=-1) - mixed.mean(axis=-1)).mean())
        return LOGIT_PER_SCORE * np.array(fringes)

    def _scores(
        self, targets: Floats, members: int, seed: int, memory: TimeCorrelation
    ) -> NormalScores:
        gauges, rng = self.model.readings.xy, np.random.default_rng(seed)
        covariance = unit_covariance(self._variogram, np.vstack([gauges, targets]))
        covariance = replace(covariance, noise=self.model.covariance.noise)
        network = covariance, gauges, self.model.tiling
        return NormalScores(*network, targets, memory, members, rng, in_parallel)

    @property
    def _has_a_field(self) -> bool:
        return not self.given or all(MODELS[part.model].valid_in_2d for part in self.given.parts)

    @functools.cached_property
    def _variogram(self) -> Variogram:
        """The variogram of the scores: that of square-root rain, which is smoother than rain."""
        if self.given is not None:
            return self.given
        xy, sqrt_rain = self.model.readings.xy, np.sqrt(self.model.readings.values)
        return from_structures(
            *posterior_variogram(xy, sqrt_rain, np.ones((len(xy), 1)), in_parallel)[:2]
        )

    @functools.cached_property
    def _years(self) -> Ints:
        clock = clock_of(readings := self.model.readings)
        return np.zeros(len(readings.times), int) if clock is None else clock.days.year.to_numpy()

    @functools.cached_property
    def _time_correlation(self) -> TimeCorrelation:
        model, values = self.model, self.model.readings.values
        if len(values) == 1:
            return TimeCorrelation(0.0, 0.0, 0.0)

        def solve(steps: Ints, gauges: Ints, local: Floats) -> Floats:
            mean, variance = SystemPredictor(model, steps, gauges, local).leave_one_out()
            rain = model.calibration.distribution(mean, variance)
            return np.array([local - mean, *rain.slope() * mixing_weights(rain.above(0))])

        errors, *slopes = over_record(solve, 3, values, model.tiling, tile_map("Cross-validating"))
        return TimeCorrelation.of(errors, np.hstack(slopes), self._years)


class _LookingAhead:
    """Gives ``estimate`` for a few steps at a time, but computes it for ``at_once``, in order."""

    def __init__(self, estimate: Callable[[Ints], Floats], count: int, at_once: int) -> None:
        self.estimate, self.count, self.at_once = estimate, count, at_once
        self.start = self.stop = 0

    def __call__(self, steps: Ints) -> Floats:
        if steps[-1] >= self.stop:
            self.start = int(steps[0])
            self.stop = min(max(self.start + self.at_once, int(steps[-1]) + 1), self.count)
            self.fields = self.estimate(np.arange(self.start, self.stop))
        return self.fields[:, steps - self.start]


def check_ensemble_size(members: int, rows: int, places: float, targets: float = 0) -> None:
    """Refuse an ensemble that would not fit in memory.

    ``rows`` counts its steps or periods, and ``targets`` the cells of any catchments.
    """
    check_memory(
        8.0 * members * (places * rows + max(places, targets) * WORKING_FIELDS),
        f"Drawing {counted(members, 'member')} at {counted(int(places), 'place')} for "
        f"{counted(rows, 'step')}",
        "Ask for fewer members or places (a spacing is in metres), or for sums with step=.",
        widget_remedy="Choose a larger “Cell size, m”, or fewer steps.",
    )


def _depths(rain: RootLogistic, scores: Scores, spot: Ints, shares: sparse.csr_array) -> Floats:
    """Turn the scores at each target's ``spot`` into rain, and sum that to the places."""
    members, steps, _ = scores.errors.shape
    weights, depths = mixing_weights(rain.above(0)), np.empty((members, steps, shares.shape[1]))

    def convert(part: slice) -> None:
        own = Scores(*(each[part].take(spot, axis=2) for each in scores))
        drawn = rain.at_score(own.mixed(weights))
        depths[part] = (drawn.reshape(-1, len(spot)) @ shares).reshape(-1, *depths.shape[1:])

    in_parallel(convert, chunks(members, CACHE_VALUES // (weights[0].size + 1)))
    depths[..., shares.sum(axis=0) == 0] = np.nan
    return depths
