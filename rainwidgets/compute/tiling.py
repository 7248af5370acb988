"""Cutting a large network into overlapping tiles, and blending their estimates without seams.

The gauges' bounding box is halved along its longer side until each part holds few gauges. Along one
axis, a tile from a to b with the margin m = ``OVERLAP`` (b - a) has the weight

    s((x - a + m) / 2m) s((b + m - x) / 2m)          s(t) = 3 t² - 2 t³, with t clipped to 0..1

A tile's share of a target is the product of its two weights, divided by the sum over all tiles:

    estimate = sum(share[k] estimate[k])          variance = sum(share[k] variance[k])

Both are continuous. Both are exact at a gauge, since every tile with a share there holds the gauge.
The tiles depend on the gauges' positions alone, and a step's result on that step's readings alone.
"""

import threading
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial import KDTree

from .arrays import Bools, Floats, Ints, Map, even_chunks
from .record_kriging import step_batches

# Up to this many gauges, one exact global system maps a year of daily rain with gaps in a second or
# two. Tiles are three times as fast here, and their lead grows with the network.
MOST_GLOBAL_GAUGES = 500
# A box is halved while it holds more gauges than this, with its margins. Larger tiles cost more
# for each target, and smaller ones need more systems.
MOST_BOX_GAUGES = 100
# A tile's margin on each side, as a share of its side. A wider one solves more targets twice.
OVERLAP = 0.1
# No box is halved below this share of the network's side, since co-located gauges never separate.
LEAST_SIDE = 1e-5
# A tile also takes this many gauges nearest to each point of its lattice, so that targets at its
# edge have gauges on all sides.
NEAREST_GAUGES = 48
# At a step when less than this share of its gauges read, a tile searches for gauges that did.
LEAST_READ_SHARE = 0.5
# It then takes this many for each point of its lattice, as a usual moving neighbourhood would.
NEAREST_READINGS = 32
# Such steps share a system until it has this many gauges, which bounds the size of its matrix.
MOST_RUN_GAUGES = 1500
# A tile gives at most this many estimates at once, which bounds the memory of its results.
MOST_ESTIMATES = 2_000_000
# Distances that differ by less than this factor are ties, which the gauges' order must not break.
TIE = 1 + 1e-9

_LATTICE = np.stack(np.meshgrid(*[np.linspace(0, 1, 3)] * 2), axis=-1).reshape(-1, 2)


class Tile(NamedTuple):
    """A box from ``low`` to ``high``, its margin along each axis, and its gauges' indices."""

    low: Floats
    high: Floats
    margin: Floats
    gauges: Ints

    @property
    def lattice(self) -> Floats:
        """The box's corners, the middles of its sides, and its centre."""
        return self.low + (self.high - self.low) * _LATTICE

    def weights(self, xy: Floats) -> Floats:
        """The tile's weight at each point, before the tiles' weights are normalised."""
        inside = np.hstack([xy - self.low, self.high - xy]) / np.tile(2 * self.margin, 2)
        ramp = np.clip(inside + 0.5, 0, 1)
        return (ramp**2 * (3 - 2 * ramp)).prod(axis=1)


class Share(NamedTuple):
    """A tile, the rows of the targets that it has a share of, and those shares."""

    tile: Tile
    rows: Ints
    weights: Floats


class System(NamedTuple):
    """One local system: rows and columns of the record, and their values with NaN gaps.

    Every step and every gauge has a reading. A reading that a step must not use is NaN.
    """

    steps: Ints
    gauges: Ints
    values: Floats


class Tiling:
    """The tiles of the gauges at ``xy``. ``values`` is steps by all gauges, with NaN gaps."""

    def __init__(self, xy: Floats) -> None:
        self.xy, self.tree = xy, KDTree(xy)
        self.low, self.high = xy.min(axis=0), xy.max(axis=0)
        self.least_side = LEAST_SIDE * (float((self.high - self.low).max()) or 1.0)
        self.tiles = list(self._split(self.low, self.high, np.arange(len(xy))))
        self._lows = np.array([tile.low - tile.margin for tile in self.tiles])
        self._highs = np.array([tile.high + tile.margin for tile in self.tiles])

    def shares(self, targets: Floats) -> list[Share]:
        """The tiles that matter to the points ``targets``. Each target's shares sum to one."""
        xy = np.clip(targets, self.low, self.high)
        order = np.argsort(xy[:, 0], kind="stable")
        x, y = xy[order].T.copy()
        found, total = [], np.zeros(len(xy))
        for index in self._tiles_around(xy):
            tile, low, high = self.tiles[index], self._lows[index], self._highs[index]
            strip = slice(*np.searchsorted(x, [low[0], high[0]]))
            rows = np.sort(order[strip][(y[strip] > low[1]) & (y[strip] < high[1])])
            if len(rows) and (weights := tile.weights(xy[rows])).any():
                total[rows] += weights
                found.append((tile, rows[weights > 0], weights[weights > 0]))
        return [Share(tile, rows, weights / total[rows]) for tile, rows, weights in found]

    def systems(self, tile: Tile, values: Floats) -> Iterator[System]:
        """The tile's local systems. Each step that has any reading is in exactly one of them."""
        own = values[:, tile.gauges]
        enough = (~np.isnan(own)).mean(axis=1) >= LEAST_READ_SHARE
        yield from _trimmed(np.flatnonzero(enough), tile.gauges, own[enough])
        thin, count = np.flatnonzero(~enough), 4 * NEAREST_READINGS
        while len(thin):
            gauges, chosen, complete = self._nearest_readings(tile, values, thin, count)
            steps, chosen = thin[complete], chosen[complete]
            for run in _runs(chosen):
                local = np.where(chosen[run], values[np.ix_(steps[run], gauges)], np.nan)
                yield from _trimmed(steps[run], gauges, local)
            thin, count = thin[~complete], 4 * count

    def blend(
        self,
        values: Floats,
        targets: Floats,
        solve: Callable[[Ints, Ints, Floats, Ints], Floats],
        out: Floats,
        each: Map = map,
    ) -> Floats:
        """Write the blend at the points ``targets`` into ``out``, which is (..., steps, targets).

        ``solve(steps, gauges, local_values, rows)`` gives one local system's results, as
        (..., steps, rows), where ``rows`` picks targets. Steps without any reading are NaN.
        """

        def solve_tile(share: Share) -> Floats:
            part = np.full((*out.shape[:-1], len(share.rows)), np.nan)
            for system in self.systems(share.tile, values):
                part[..., system.steps, :] = solve(*system, share.rows)
            part *= share.weights
            return part

        def add(share: Share, part: Floats) -> None:
            out[..., share.rows] += part

        shares = [
            Share(tile, rows[some], weights[some])
            for tile, rows, weights in self.shares(targets)
            for some in even_chunks(len(rows), MOST_ESTIMATES // max(len(values), 1))
        ]
        out[...] = 0.0
        add_in_order(solve_tile, add, shares, each)
        return out

    def blend_at_gauges(
        self,
        values: Floats,
        solve: Callable[[Ints, Ints, Floats], Floats],
        out: Floats,
        each: Map = map,
    ) -> Floats:
        """As ``blend``, at the gauges themselves. It is NaN where a gauge did not read.

        ``solve(steps, gauges, local_values)`` gives (..., steps, gauges).
        """

        def at_rows(steps: Ints, gauges: Ints, local: Floats, rows: Ints) -> Floats:
            # A gauge that the system lacks did not read, so any column will do for it.
            columns = np.minimum(np.searchsorted(gauges, rows), len(gauges) - 1)
            return np.asarray(solve(steps, gauges, local))[..., columns]

        self.blend(values, self.xy, at_rows, out, each)
        out[..., np.isnan(values)] = np.nan
        return out

    def _tiles_around(self, xy: Floats) -> Ints:
        """The indices of the tiles that, with their margins, meet the points' bounding box."""
        low, high = xy.min(axis=0, initial=np.inf), xy.max(axis=0, initial=-np.inf)
        return np.flatnonzero(((self._lows <= high) & (self._highs >= low)).all(axis=1))

    def _split(self, low: Floats, high: Floats, candidates: Ints) -> Iterator[Tile]:
        """The tiles of a box, whose gauges are among the ``candidates``."""
        sides, xy = high - low, self.xy[candidates]
        margin = OVERLAP * np.maximum(sides, self.least_side)
        inside = candidates[((xy >= low - margin) & (xy <= high + margin)).all(axis=1)]
        if len(inside) <= MOST_BOX_GAUGES or sides.max() <= self.least_side:
            tile = Tile(low, high, margin, inside)
            yield tile._replace(gauges=np.union1d(inside, self._nearest(tile.lattice)))
            return
        longer, middle = np.arange(2) == sides.argmax(), (low + high) / 2
        yield from self._split(low, np.where(longer, middle, high), inside)
        yield from self._split(np.where(longer, middle, low), high, inside)

    def _nearest(self, points: Floats) -> Ints:
        """The gauges nearest to any of the points, with ties."""
        radii = self.tree.query(points, [min(NEAREST_GAUGES, len(self.xy))])[0][:, 0]
        return np.concatenate(self.tree.query_ball_point(points, TIE * radii))

    def _nearest_readings(
        self, tile: Tile, values: Floats, steps: Ints, count: int
    ) -> tuple[Ints, Bools, Bools]:
        """Choose each step's readings among the ``count`` gauges nearest to each lattice point.

        Return the gauges searched, which of them each step takes, and whether that was enough.
        """
        count = min(count, len(self.xy))
        distances, near = self.tree.query(tile.lattice, np.arange(1, count + 1))
        gauges = np.union1d(tile.gauges, near)
        read = np.ascontiguousarray(~np.isnan(values[np.ix_(steps, gauges)]).T)
        chosen = np.repeat(np.isin(gauges, tile.gauges)[:, None], len(steps), axis=1)
        complete = np.ones(len(steps), bool)
        for distance, rows in zip(distances, np.searchsorted(gauges, near), strict=True):
            radii = TIE * distance[_rank_of_last_reading(read[rows])]
            rows = rows[distance <= radii.max()]
            chosen[rows] |= distance[: len(rows), None] <= radii
            complete &= radii < distance[-1]
        chosen &= read
        used = chosen.any(axis=1)
        return gauges[used], chosen[used].T, complete | (count == len(self.xy))


def several_tiles(xy: Floats) -> Tiling | None:
    """The gauges' tiling, or None if they fit in one tile, which is plain global kriging."""
    tiling = Tiling(xy)
    return tiling if len(tiling.tiles) > 1 else None


def add_in_order(
    work: Callable[[Any], Any], add: Callable[[Any, Any], None], items: Sequence[Any], each: Map
) -> None:
    """Call ``add(item, work(item))`` for all items. ``each`` may spread the work over threads.

    The results are added one at a time in the items' order, so that sums always round alike. Each
    is dropped as soon as its turn has come.
    """
    lock, waiting, turn = threading.Lock(), {}, 0

    def run(index: int) -> None:
        nonlocal turn
        waiting[index] = work(items[index])
        with lock:
            while turn in waiting:
                add(items[turn], waiting.pop(turn))
                turn += 1

    list(each(run, range(len(items))))


def _rank_of_last_reading(read: Bools) -> Ints:
    """For each step (column), the row at which it has ``NEAREST_READINGS``, or else the last."""
    steps, rows = np.nonzero(read.T)
    starts = np.searchsorted(steps, np.arange(read.shape[1] + 1))
    enough = np.diff(starts) >= NEAREST_READINGS
    ranks = np.full(read.shape[1], len(read) - 1)
    ranks[enough] = rows[starts[:-1][enough] + NEAREST_READINGS - 1]
    return ranks


def _runs(chosen: Bools) -> Iterator[slice]:
    """Cut the steps (rows) into runs that choose at most ``MOST_RUN_GAUGES`` columns in all."""
    start = 0
    while start < len(chosen):
        sizes = np.logical_or.accumulate(chosen[start:], axis=0).sum(axis=1)
        length = max(int((sizes <= MOST_RUN_GAUGES).sum()), 1)
        yield slice(start, start + length)
        start += length


def _trimmed(steps: Ints, gauges: Ints, values: Floats) -> Iterator[System]:
    """Systems without empty rows or columns, whose matrix factors fit in memory."""
    read = ~np.isnan(values)
    rows = np.flatnonzero(read.any(axis=1))
    for part in step_batches(read[rows]) if len(rows) else ():
        columns = np.flatnonzero(read[rows[part]].any(axis=0))
        yield System(steps[rows[part]], gauges[columns], values[np.ix_(rows[part], columns)])
