"""Finish a method's estimates: sum them over periods, allow for fills, and report what is missing.

Sums and fills need more memory than their result, so they are made a tile of targets at a time.
"""

import functools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ....compute.arrays import Floats, Ints, chunks, even_chunks
from ...data.gauges import has_fills, without_fills
from ...data.targets import Targets
from ...data.time.periods import Periods
from ...messages import Message, combined, counted, warn
from ...resources import progress_bar
from ..predictor import Block
from .batches import CHUNK_VALUES, Batches, Tally
from .grids import Grid
from .sums import Sums

# A tile has at least this many targets, because every tile builds each step's predictor again.
TILE_TARGETS = 10_000


@dataclass
class Evaluation:
    """One request's estimates. ``on_readings`` gives the same method without the filled values."""

    batches: Batches
    on_readings: Callable[[], Batches]
    no_estimate: Message
    no_variance: Message
    periods: Periods | None = None

    def __post_init__(self) -> None:
        self._sums = None if self.periods is None else Sums(self.periods, self._errors)

    def fields(
        self, targets: Targets | Grid, *, variance: bool, steps: Ints | None = None
    ) -> tuple[Floats, int]:
        """Rain and variance by step or period and target, and how many estimates were clipped."""
        tally = Tally()
        if self._sums is None and not (variance and has_fills(self.batches.gauges)):
            fields = self.batches.estimates(targets, steps, variance, tally)
        else:
            fields = self._in_tiles(targets, steps, variance, tally)
        return fields, self._reported(tally)

    def averages(self, blocks: list[Block]) -> tuple[Floats, int]:
        """As ``fields``, by catchment."""
        tally = Tally()
        fields = by_step = self.batches.averages(blocks, tally)
        steps = np.arange(by_step.shape[1])
        self._allow_for_fills(by_step, steps, tally, lambda alone: alone.averages(blocks, Tally()))
        if self._sums is not None:
            fields = self._sums.of(lambda steps: by_step[:, steps], len(blocks))
        return fields, self._reported(tally)

    def leave_one_out(self) -> tuple[Floats, int]:
        """As ``fields``, at each reading from the other readings. Fills play no part."""
        tally = Tally()
        return self.on_readings().leave_one_out(tally), self._reported(tally)

    def _in_tiles(
        self, targets: Targets | Grid, steps: Ints | None, variance: bool, tally: Tally
    ) -> Floats:
        sums, times = self._sums, (self.periods or self.batches.gauges).times
        rows = np.arange(len(times)) if steps is None else steps
        fields = np.full((2, len(rows), len(targets)), np.nan)
        count = len(rows) if sums is None else sums.count(rows)

        def estimate(tile: Targets, size: int, steps: Ints) -> Floats:
            block = self.batches.estimates(tile, steps, variance, tally)
            self._allow_for_fills(
                block, steps, tally, lambda alone: alone.estimates(tile, steps, True, Tally())
            )
            bar.update(size * len(steps))
            return block

        tile_size = max(TILE_TARGETS, CHUNK_VALUES // (4 * count + 1))
        with progress_bar(count * len(targets), "Interpolating", show=steps is None) as bar:
            for part in even_chunks(len(targets), tile_size):
                columns, tile = targets.take(part)
                of_steps = functools.partial(estimate, tile, part.stop - part.start)
                if sums is not None:
                    fields[..., part.start + columns] = sums.of(of_steps, len(tile), rows)
                    continue
                for some in chunks(len(rows), CHUNK_VALUES // (2 * len(tile) + 1)):
                    fields[:, some, part.start + columns] = of_steps(rows[some])
        return fields

    def _allow_for_fills(
        self, fields: Floats, steps: Ints, tally: Tally, compute: Callable[[Batches], Floats]
    ) -> None:
        """Raise the variance to that from the readings alone: a fill adds no certainty."""
        if has_fills(self.batches.gauges) and not np.isnan(fields[1]).all():
            variance = compute(self.on_readings())[1]
            lost = np.isnan(variance) & ~np.isnan(fields[1])
            tally.steps_without_variance.update(steps[lost.any(axis=1)].tolist())
            np.maximum(fields[1], variance, out=fields[1])

    def _errors(self) -> tuple[Floats, Floats]:
        rain, variance = self.leave_one_out()[0]
        return rain - self.on_readings().gauges.values, variance

    def _reported(self, tally: Tally) -> int:
        """Warn of missing estimates and variances, and return the number of clipped estimates."""
        if tally.unsolved:
            warn(combined(f"Left {counted(tally.unsolved, 'estimate')} missing.", self.no_estimate))
        if tally.steps_without_variance:
            readings = (~np.isnan(without_fills(self.batches.gauges).values)).sum(axis=1)
            # Other warnings cover steps with only fills, and records with one reading a step.
            count = int(np.count_nonzero(readings[list(tally.steps_without_variance)]))
            if count and readings.max() > 1:
                unknown = f"The error variance is unknown at {counted(count, 'step')}."
                warn(combined(unknown, self.no_variance))
        return tally.clipped
