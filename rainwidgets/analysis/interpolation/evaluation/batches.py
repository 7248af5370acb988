"""Run a fitted method over a record, in batches of steps that can share one predictor.

``fields`` always means an array of rain and of its error variance, stacked along the first axis.
"""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field
from itertools import product

import numpy as np

from ....compute.arrays import Bools, Floats, Ints, chunks, even_chunks
from ....compute.record_kriging import BATCH_STEPS, step_batches
from ...data.gauges import Gauges
from ...data.targets import Targets
from ...resources import blas_threads, progress_bar
from ..predictor import Block, Predictor
from .grids import Grid

Groups = list[tuple[Ints, Ints]]  # steps, each with the gauges that reported at them

# These bound the memory that a predictor needs, and leave its matrix products large enough.
CHUNK_VALUES = 4_000_000
FEWEST_TARGETS, MOST_TARGETS = 256, 100_000
CHUNK_CATCHMENTS = 200
# Tiles build their systems again for every run of steps and every chunk of targets, and bound their
# own memory. They are therefore given a year of days on a grid of 200 by 200 in one piece.
TILED_STEPS, TILED_VALUES, MOST_TILED_TARGETS = 400, 16_000_000, 1_000_000
NEGLIGIBLE_RAIN = 1e-9  # mm; a negative estimate this small is only a rounding error


@dataclass
class Tally:
    """Counts of the missing and clipped estimates of one request, so that it warns only once."""

    unsolved: int = 0
    clipped: int = 0
    steps_without_variance: set[int] = field(default_factory=set)


@dataclass(frozen=True)
class Batches:
    """The gauges and the hooks of a fitted ``Interpolator``. That class documents the hooks.

    A ``tiled`` method solves small local systems, however many gauges there are. At the steps
    ``without_gauges``, a method has an estimate even though no gauge read.
    """

    gauges: Gauges
    predictor: Callable[[Ints, Ints], Predictor]
    groups: Callable[[Ints], Groups]
    takes_gaps: Callable[[], bool]
    clip: bool
    has_variance: bool
    tiled: bool
    without_gauges: Bools

    def estimates(
        self, targets: Targets | Grid, steps: Ints | None, variance: bool, tally: Tally
    ) -> Floats:
        """The fields by step and target. ``steps`` picks some, and None all."""
        whole = steps is None
        steps = self._all_steps() if steps is None else steps
        fields = np.empty((2, len(steps), len(targets)))
        fields[:, np.isnan(self.gauges.values[steps]).all(axis=1)] = np.nan
        batches = self._batches(steps)
        # If there is only one piece of work, its predictor shows the progress bar.
        in_pieces = len(batches) > 1 or len(targets) > self._at_once(targets, len(steps))
        total = len(batches) * len(targets)
        progress = progress_bar(total, "Interpolating", show=whole and in_pieces)
        with progress as bar, self._blas_threads():
            for batch, present in batches:
                predictor, rows = self.predictor(batch, present), np.searchsorted(steps, batch)
                for part in even_chunks(len(targets), self._at_once(targets, len(rows))):
                    columns, some = targets.take(part)
                    with _block_of(fields[..., part], rows, columns) as block:
                        if len(columns):
                            predictor.fill_both(block, some, variance)
                            self._finish(block, batch, variance, tally)
                    bar.update(part.stop - part.start)
        return fields

    def averages(self, blocks: list[Block], tally: Tally) -> Floats:
        """The fields by step and catchment."""
        fields = np.full((2, len(self.gauges.times), len(blocks)), np.nan)
        batches = self._batches(self._all_steps())
        parts = chunks(len(blocks), len(blocks) if self.tiled else CHUNK_CATCHMENTS)
        in_pieces = len(batches) > 1 or not self.tiled
        progress = progress_bar(len(batches) * len(blocks), "Catchment rainfall", show=in_pieces)
        with progress as bar, self._blas_threads():
            for part, (steps, present) in product(parts, batches):
                block = np.empty((2, len(steps), part.stop - part.start))
                predictor = self.predictor(steps, present)
                predictor.fill_averages(block, blocks[part])
                self._finish(block, steps, predictor.has_average_variance, tally)
                fields[:, steps, part] = block
                bar.update(part.stop - part.start)
        return fields

    def weights(self, targets: Targets) -> Floats:
        """The weights by step, target and gauge."""
        weights = np.zeros((len(self.gauges.times), len(targets), len(self.gauges)))
        for steps, present, predictor in self._each("Weights", self.groups(self._all_steps())):
            weights[np.ix_(steps, np.arange(len(targets)), present)] = predictor.weights(targets)
        return weights

    def leave_one_out(self, tally: Tally) -> Floats:
        """The fields by step and gauge, each reading's from the other gauges."""
        fields = np.full((2, *self.gauges.values.shape), np.nan)
        read = ~np.isnan(self.gauges.values)
        has_others = read & (read.sum(axis=1, keepdims=True) > 1)
        tried = np.zeros_like(read)
        batches = self._batches(self._all_steps())
        for steps, present, predictor in self._each("Cross-validating", batches):
            if len(present) > 1:
                where = np.ix_(steps, present)
                fields[0][where], fields[1][where] = predictor.leave_one_out()
                tried[where] = True
        fields[:, ~has_others] = np.nan
        tally.unsolved += int((np.isnan(fields[0]) & has_others & tried).sum())
        self._clip(fields[0], tally)
        return fields

    def _all_steps(self) -> Ints:
        return np.arange(len(self.gauges.times))

    def _batches(self, steps: Ints) -> Groups:
        """The groups of steps with readings, and then any that are estimated without gauges."""
        unread = steps[self.without_gauges[steps]]
        others = [(unread[part], steps[:0]) for part in chunks(len(unread), BATCH_STEPS)]
        return self._batches_with_readings(steps) + others

    def _batches_with_readings(self, steps: Ints) -> Groups:
        """The method's groups or, if it takes gaps, runs of steps with all their gauges."""
        present = ~np.isnan(self.gauges.values[steps])
        if (present.all() and not self.tiled) or len(steps) == 1 or not self.takes_gaps():
            return self.groups(steps)
        read = present.any(axis=1)
        steps, present = steps[read], present[read]
        if not len(steps):
            return []
        parts = even_chunks(len(steps), TILED_STEPS) if self.tiled else step_batches(present)
        return [(steps[part], np.flatnonzero(present[part].any(axis=0))) for part in parts]

    def _at_once(self, targets: Targets | Grid, steps: int) -> int:
        """How many of the targets a predictor is given at a time."""
        if self.tiled and isinstance(targets, Targets):
            return len(targets)  # Points lie anywhere, so every chunk would need every tile.
        if self.tiled:
            return int(np.clip(TILED_VALUES // max(steps, 1), FEWEST_TARGETS, MOST_TILED_TARGETS))
        return int(np.clip(CHUNK_VALUES // max(steps, 1), FEWEST_TARGETS, MOST_TARGETS))

    def _blas_threads(self) -> AbstractContextManager[None]:
        return blas_threads(0 if self.tiled else len(self.gauges))

    def _each(self, task: str, groups: Groups) -> Iterator[tuple[Ints, Ints, Predictor]]:
        progress = progress_bar(len(groups), task, show=len(groups) > 1)
        with progress as bar, self._blas_threads():
            for steps, present in groups:
                yield steps, present, self.predictor(steps, present)
                bar.update()

    def _finish(self, block: Floats, steps: Ints, variance: bool, tally: Tally) -> None:
        """Clip a predictor's fields in place, and count the missing estimates and variances."""
        if not block[0].min() >= 0:  # one pass finds both NaN and negative estimates
            tally.unsolved += int(np.isnan(block[0]).sum())
            self._clip(block[0], tally)
        if not (variance and self.has_variance):
            return
        # On a map the variance is missing for whole steps, so looking at some cells is enough.
        # Catchments may differ, and this stride is 1 for them, as they come in small chunks. Tiles
        # may differ too.
        stride = 1 if self.tiled else max(block.shape[-1] // CHUNK_CATCHMENTS, 1)
        if np.isnan(block[1, :, ::stride].min()):
            unknown = np.isnan(block[1]) & ~np.isnan(block[0])
            tally.steps_without_variance.update(steps[unknown.any(axis=1)].tolist())

    def _clip(self, rain: Floats, tally: Tally) -> None:
        if self.clip:
            tally.clipped += int((rain < -NEGLIGIBLE_RAIN).sum())
            np.maximum(rain, 0.0, out=rain)


@contextmanager
def _block_of(fields: Floats, rows: Ints, columns: Ints) -> Iterator[Floats]:
    """Yield an array to fill for these rows and columns of ``fields``.

    It is a view if they are contiguous, and is otherwise copied back afterwards. The other columns
    of these rows become NaN.
    """
    every_column = len(columns) == fields.shape[-1]
    if every_column and rows[-1] - rows[0] < len(rows):
        yield fields[:, rows[0] : rows[-1] + 1]
        return
    block = np.empty((2, len(rows), len(columns)))
    yield block
    if every_column:
        fields[:, rows] = block
    else:
        fields[:, rows] = np.nan
        fields[:, rows[:, None], columns] = block
