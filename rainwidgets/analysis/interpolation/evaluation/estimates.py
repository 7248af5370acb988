"""Finish a method's estimates: sum them over periods, allow for fills, and report what is missing.

Sums and fills need more memory than their result, so they are made a chunk of targets at a time.
"""

import functools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ....compute.arrays import Floats, Ints, chunks, even_chunks
from ...data.gauges import has_fills, without_fills
from ...data.targets import Targets
from ...data.time.periods import Periods
from ...messages import Message, collect_warnings, combined, counted, warn
from ...resources import progress_bar
from ..predictor import Block
from .batches import CHUNK_VALUES, Batches, Tally
from .grids import Grid
from .normals import Normals, Seasons
from .sums import Sums

# A chunk has at least this many targets, because every chunk builds each step's predictor again.
CHUNK_TARGETS = 10_000


@dataclass
class Evaluation:
    """One request's estimates. ``on_readings`` gives the same method without the filled values."""

    batches: Batches
    on_readings: Callable[[], Batches]
    no_estimate: Message
    no_variance: Message
    periods: Periods | Seasons | None = None

    def __post_init__(self) -> None:
        self._known_errors: tuple[Floats, Floats] | None = None
        self._sums: Sums | Normals | None = None
        if isinstance(self.periods, Seasons):
            self._sums = Normals(self.periods, self._errors)
        elif self.periods is not None:
            self._sums = Sums(self.periods, self._errors)

    def fields(
        self, targets: Targets | Grid, *, variance: bool, steps: Ints | None = None
    ) -> tuple[Floats, int]:
        """Rain and variance by step or period and target, and how many estimates were clipped."""
        tally = Tally()
        if self._sums is None and not (variance and has_fills(self.batches.gauges)):
            fields = self.batches.estimates(targets, steps, variance, tally)
        else:
            fields = self._in_chunks(targets, steps, variance, tally)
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

    def _in_chunks(
        self, targets: Targets | Grid, steps: Ints | None, variance: bool, tally: Tally
    ) -> Floats:
        sums, times = self._sums, (self.periods or self.batches.gauges).times
        rows = np.arange(len(times)) if steps is None else steps
        fields = np.full((2, len(rows), len(targets)), np.nan)
        count = len(rows) if sums is None else sums.count(rows)

        def estimate(chunk: Targets, size: int, steps: Ints) -> Floats:
            block = self.batches.estimates(chunk, steps, variance, tally)
            self._allow_for_fills(
                block, steps, tally, lambda alone: alone.estimates(chunk, steps, True, Tally())
            )
            bar.update(size * len(steps))
            return block

        chunk_size = max(CHUNK_TARGETS, CHUNK_VALUES // (4 * count + 1))
        with progress_bar(count * len(targets), "Interpolating", show=steps is None) as bar:
            for part in even_chunks(len(targets), chunk_size):
                columns, chunk = targets.take(part)
                of_steps = functools.partial(estimate, chunk, part.stop - part.start)
                if sums is not None:
                    fields[..., part.start + columns] = sums.of(of_steps, len(chunk), rows)
                    continue
                for some in chunks(len(rows), CHUNK_VALUES // (2 * len(chunk) + 1)):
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
        if self._known_errors is None:
            with collect_warnings():
                rain, variance = self.leave_one_out()[0]
            errors = rain - self.on_readings().gauges.values
            self._known_errors = errors, np.sqrt(np.maximum(variance, 0))
        return self._known_errors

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
