"""A predictor that blends local predictors, one for each system of a ``Tiling``."""

import contextvars
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from ...compute.arrays import Floats, Ints, Map, gap_patterns
from ...compute.tiling import Tile, Tiling, add_in_order
from ..data.targets import Targets
from ..resources import in_parallel
from .predictor import Block, InPlacePredictor, Predictor

# Catchments are solved together until their weights by step and gauge number this many (200 MB).
MOST_BLOCK_WEIGHTS = 25_000_000

Local = Callable[[Ints, Ints, Floats], Predictor]  # from steps, gauges and their values


class BlockWeights(NamedTuple):
    """The weights, by step and gauge, that give the mean of the catchment in ``column``."""

    column: int
    gauges: Ints
    weights: Floats


class _Piece(NamedTuple):
    """A tile's part of the catchment in ``column``, and the share of the catchment that it is."""

    column: int
    block: Block
    share: float


class TiledPredictor(InPlacePredictor):
    """Estimates for ``values``, steps by gauges with NaN gaps, blended from the tiles.

    ``columns`` says which of the tiling's gauges each column is. ``local(steps, gauges, values)``
    makes the predictor of one system. Its ``steps`` are rows of these values, its ``gauges`` are
    the tiling's, and its values may have gaps. It is called in several threads at once.
    """

    def __init__(self, tiling: Tiling, values: Floats, columns: Ints, local: Local) -> None:
        self.tiling, self.columns, self.local = tiling, columns, local
        self.values = np.full((len(values), len(tiling.xy)), np.nan)
        self.values[:, columns] = values

    def fill_both(self, fields: Floats, targets: Targets, variance: bool) -> None:
        wanted = slice(len(fields) if variance else 1)

        def solve(steps: Ints, gauges: Ints, values: Floats, rows: Ints) -> Floats:
            part = np.empty((len(fields), len(steps), len(rows)))
            self.local(steps, gauges, values).fill_both(part, targets[rows], variance)
            return part[wanted]

        self.tiling.blend(self.values, targets.xy, solve, fields[wanted], tile_map("Interpolating"))
        fields[wanted.stop :] = np.nan

    def leave_one_out(self) -> tuple[Floats, Any]:
        def solve(steps: Ints, gauges: Ints, values: Floats) -> Floats:
            return np.array(np.broadcast_arrays(*self.local(steps, gauges, values).leave_one_out()))

        fields = np.empty((2, *self.values.shape))
        self.tiling.blend_at_gauges(self.values, solve, fields, tile_map("Cross-validating"))
        return fields[0][:, self.columns], fields[1][:, self.columns]

    def weights(self, targets: Targets) -> Floats:
        """By step, target and gauge, for steps at which the same gauges reported."""
        weights = np.zeros((len(self.values), len(targets), self.values.shape[1]))
        for tile, rows, shares in self.tiling.shares(targets.xy):
            for system in self.tiling.systems(tile, self.values):
                local = self.local(*system).weights(targets[rows])
                weights[np.ix_(system.steps, rows, system.gauges)] += shares[:, None] * local
        return weights[..., self.columns]

    def blended_weights(self, blocks: list[Block]) -> Iterator[list[BlockWeights]]:
        """Yield the catchments' weights for the tiling's gauges, in groups that fit in memory.

        The local predictors' ``block_weights`` give them. Each tile is solved once for a group.
        """
        pieces = _pieces(self.tiling, blocks)
        sizes: dict[int, int] = defaultdict(int)  # in the tiles' order, which keeps groups compact
        for tile, own in pieces:
            for piece in own:
                sizes[piece.column] += len(tile.gauges)
        counts = np.minimum(list(sizes.values()), len(self.tiling.xy)) * len(self.values)
        groups = np.cumsum(counts) // MOST_BLOCK_WEIGHTS
        for group in np.unique(groups):
            columns = set(np.array(list(sizes))[groups == group].tolist())
            some = [(tile, [p for p in own if p.column in columns]) for tile, own in pieces]
            yield self._weights_of([(tile, own) for tile, own in some if own])

    def _weights_of(self, pieces: list[tuple[Tile, list[_Piece]]]) -> list[BlockWeights]:
        """The weights of catchments, from all their pieces."""
        totals: dict[int, BlockWeights] = {}

        def solve(item: tuple[Tile, list[_Piece]]) -> list[tuple[Ints, Ints, Floats]]:
            blocks = [piece.block for piece in item[1]]
            return [
                (system.steps, system.gauges, self.local(*system).block_weights(blocks))
                for system in self.tiling.systems(item[0], self.values)
            ]

        def add(item: tuple[Tile, list[_Piece]], found: list[tuple[Ints, Ints, Floats]]) -> None:
            used = np.unique(np.concatenate([item[0].gauges, *(each[1] for each in found)]))
            for index, (column, _, share) in enumerate(item[1]):
                empty = BlockWeights(column, used[:0], self.values[:, :0])
                total = totals[column] = _widened(totals.get(column, empty), used)
                for steps, gauges, weights in found:
                    cells = np.ix_(steps, np.searchsorted(total.gauges, gauges))
                    total.weights[cells] += share * weights[..., index]

        add_in_order(solve, add, pieces, tile_map("Catchment rainfall"))
        return list(totals.values())


class ByPattern(Predictor):
    """Serves steps with gaps through a predictor for each pattern of gaps.

    ``local`` is as for ``TiledPredictor``, but is given columns of ``values``, and no gaps.
    """

    def __init__(self, values: Floats, local: Local) -> None:
        self.values, self.local = values, local

    def estimate(self, targets: Targets, variance: bool) -> tuple[Floats, Any]:
        fields = np.full((2, len(self.values), len(targets)), np.nan)
        for steps, _, predictor in self._each():
            fields[0, steps], fields[1, steps] = predictor.estimate(targets, variance)
        return fields[0], fields[1]

    def weights(self, targets: Targets) -> Floats:
        """By step, target and gauge."""
        weights = np.zeros((len(self.values), len(targets), self.values.shape[1]))
        for steps, gauges, predictor in self._each():
            weights[np.ix_(steps, np.arange(len(targets)), gauges)] = predictor.weights(targets)
        return weights

    def block_weights(self, blocks: list[Block]) -> Floats:
        weights = np.zeros((*self.values.shape, len(blocks)))
        for steps, gauges, predictor in self._each():
            weights[np.ix_(steps, gauges)] = predictor.block_weights(blocks)
        return weights

    def leave_one_out(self) -> tuple[Floats, Any]:
        rain, variance = np.full((2, *self.values.shape), np.nan)
        for steps, gauges, predictor in self._each():
            cells = np.ix_(steps, gauges)
            rain[cells], variance[cells] = predictor.leave_one_out()
        return rain, variance

    def _each(self) -> Iterator[tuple[Ints, Ints, Predictor]]:
        for steps, gauges in gap_patterns(self.values):
            yield steps, gauges, self.local(steps, gauges, self.values[np.ix_(steps, gauges)])


def tile_map(task: str) -> Map:
    """Return ``in_parallel`` with a label, for work that calls ``in_parallel`` in its turn.

    The threads take the caller's context, so that the inner work can be cancelled too, and shows
    no progress bar under a widget.
    """

    def each(work: Callable[[Any], Any], items: Iterable[Any]) -> list[Any]:
        context = contextvars.copy_context()
        return in_parallel(lambda item: context.copy().run(work, item), items, task)

    return each


def _pieces(tiling: Tiling, blocks: list[Block]) -> list[tuple[Tile, list[_Piece]]]:
    """For each tile that matters, its parts of the catchments."""
    starts = np.cumsum([0, *(len(shares) for _, shares in blocks)])
    pieces = []
    for tile, rows, weights in tiling.shares(np.vstack([targets.xy for targets, _ in blocks])):
        edges, own = np.searchsorted(rows, starts), []
        for column in np.flatnonzero(np.diff(edges)).tolist():
            (targets, shares), part = blocks[column], slice(*edges[column : column + 2])
            points = rows[part] - starts[column]
            shares = shares[points] * weights[part]
            if (total := float(shares.sum())) > 0:
                own.append(_Piece(column, (targets[points], shares / total), total))
        pieces.append((tile, own))
    return pieces


def _widened(total: BlockWeights, gauges: Ints) -> BlockWeights:
    """The same weights, with zeros for those of ``gauges`` that they lack."""
    gauges = np.union1d(total.gauges, gauges)
    weights = np.zeros((len(total.weights), len(gauges)))
    weights[:, np.searchsorted(gauges, total.gauges)] = total.weights
    return BlockWeights(total.column, gauges, weights)
