"""Local kriging: each target is estimated from its nearest gauges only.

With C the covariances among a target's neighbours, c their covariances with the target, F their
drift terms, f the target's drift terms and c0 its variance:

    v = inv(C) c          V = inv(C) F          mu = inv(F' V) (f - F' v)
    weights = v + V mu          variance = c0 - weights' c + mu' f

v holds the simple kriging weights, and mu the Lagrange multipliers. Targets that lie close together
share most of their neighbours, so they are solved in tiles. The gauges common to a tile are
eliminated once, and each target then solves only for its few other gauges. The result is the same
as that of one kriging system for each target.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from .arrays import Bools, Floats, Ints, chunks, compact_groups
from .covariance import Covariance
from .models import distances

TILE = 16  # Targets in a tile. A larger tile shares its work more widely, but has a smaller core.
BATCH_VALUES = 400_000  # This many entries of covariance matrices are solved at once.
# In metres. Gauges at equal distances are ranked by adding multiples of the first. The second keeps
# a gauge that lies exactly at the search radius inside it in spite of that.
TIE_BREAK, RADIUS_MARGIN = 1e-9, 1e-6
# F' V counts as singular if its determinant is below this share of the product of its diagonal.
LEAST_DETERMINANT = 1e-10


class Tiles(NamedTuple):
    """Groups of nearby targets, each with a pool of gauges that holds all their neighbours."""

    rows: Ints  # tiles x targets: which targets
    gauges: Ints  # tiles x candidates: which gauges
    member: Bools  # tiles x targets x candidates: whether the target uses the gauge


def local_kriging(
    covariance: Covariance,
    tree: KDTree,
    drift: Floats,
    targets: Floats,
    target_drift: Floats,
    *,
    neighbors: int | None,
    radius: float | None,
    own: Ints | None = None,
) -> tuple[sparse.csr_array, Floats]:
    """Return the weights (targets by gauges) and each target's error variance.

    The variance is NaN for a target without neighbours. For leave-one-out, ``own`` gives the gauge
    to leave out for each target, and the target is then that gauge's reading.
    """
    rows, weights, columns, counts, variances = [], [], [], [], []
    for tiles in _tiles(tree, targets, neighbors, radius or np.inf, own):
        xy = tree.data[tiles.gauges]
        covariances = covariance.to_points if own is None else covariance.between
        cross = covariances(targets[tiles.rows], xy) * tiles.member
        terms, goal = drift[tiles.gauges], target_drift[tiles.rows]
        # Measuring the drift from a nearby gauge keeps its small system well conditioned.
        origin = terms[:, :1].copy()
        origin[..., :1] = 0  # The constant term stays as it is.
        terms, goal = terms - origin, goal - origin
        solved = _solve_members(covariance.among(xy), cross, terms, tiles.member)
        weight, drift_term = _unbias(solved, terms, goal)
        variance = covariance.point_variance - np.einsum("tgu,tgu->tg", weight, cross) + drift_term
        variance[~tiles.member.any(axis=-1)] = np.nan
        rows.append(tiles.rows.ravel())
        weights.append(weight[tiles.member])
        columns.append(np.broadcast_to(tiles.gauges[:, None], weight.shape)[tiles.member])
        counts.append(tiles.member.sum(axis=-1).ravel())
        variances.append(variance.ravel())
    starts = np.concatenate([[0], *counts]).cumsum()
    entries = np.concatenate(weights), np.concatenate(columns), starts
    matrix = sparse.csr_array(entries, shape=(len(starts) - 1, tree.n))
    order = np.empty(len(targets), dtype=np.intp)
    order[np.concatenate(rows)] = np.arange(len(starts) - 1)
    return matrix[order], np.maximum(np.concatenate(variances)[order], 0.0)


def _tiles(
    tree: KDTree, targets: Floats, neighbors: int | None, radius: float, own: Ints | None
) -> Iterator[Tiles]:
    """Find every target's neighbours. A target that fits no tile becomes a tile of its own."""
    if neighbors is None:
        neighbors = max(int(tree.query_ball_point(targets, radius, return_length=True).max()), 1)
    neighbors = min(neighbors, tree.n)
    alone = [np.arange(len(targets))] if own is not None else []
    if own is None:
        groups, pool = compact_groups(targets, TILE), min(2 * neighbors + 8, tree.n)
        for part in chunks(len(groups), 10 * BATCH_VALUES // (TILE * pool)):
            rows = groups[part]
            centres = targets[rows].mean(axis=1, keepdims=True)
            pool_distance, gauges = tree.query(centres[:, 0], k=np.arange(1, pool + 1))
            distance = distances(targets[rows], tree.data[gauges])
            distance += TIE_BREAK * np.arange(pool)
            limit = np.partition(distance, neighbors - 1, axis=-1)[..., neighbors - 1, None]
            limit = np.minimum(limit, radius + RADIUS_MARGIN)
            # A tile is complete if no gauge beyond its pool could be one of a target's neighbours.
            needed = (limit + distances(targets[rows], centres)).max(axis=(1, 2))
            complete = (needed < pool_distance[:, -1]) | (pool == tree.n)
            yield from _batches(
                Tiles(rows[complete], gauges[complete], (distance <= limit)[complete])
            )
            alone.append(np.unique(rows[~complete]))
    rows = np.concatenate(alone)
    pool = min(neighbors if own is None else neighbors + 1, tree.n)
    pool_distance, gauges = tree.query(targets[rows], k=np.arange(1, pool + 1))
    member = pool_distance <= radius
    if own is not None:
        member &= gauges != own[rows, None]
        member &= member.cumsum(axis=1) <= neighbors
    yield from _batches(Tiles(rows[:, None], gauges, member[:, None]))


def _batches(tiles: Tiles) -> Iterator[Tiles]:
    """Batch similar tiles, put the most used gauges of each first, and drop the unused ones."""
    uses = tiles.member.sum(axis=1)
    by_core = np.argsort((uses == tiles.rows.shape[1]).sum(axis=1), kind="stable")
    for part in chunks(len(by_core), BATCH_VALUES // uses.shape[1] ** 2):
        batch = by_core[part]
        used = max(np.count_nonzero(uses[batch], axis=1).max(), 1)
        order = np.argsort(-uses[batch], axis=1, kind="stable")[:, :used]
        member = tiles.member[batch[:, None], :, order].transpose(0, 2, 1)
        yield Tiles(tiles.rows[batch], tiles.gauges[batch[:, None], order], member.copy())


def _solve_members(matrix: Floats, cross: Floats, terms: Floats, member: Bools) -> Floats:
    """Solve for v and V at every target of a batch of tiles.

    The first ``core`` gauges serve all the targets of a tile. Eliminating them leaves the Schur
    complement C[rest, rest] - C[rest, core] inv(C[core, core]) C[core, rest], from which each
    target takes the rows of its other gauges. The result is tiles by targets by (1 + drift terms)
    by gauges, and is zero at the gauges that a target does not use.
    """
    tiles, size, used = member.shape
    core = int(member.all(axis=1).sum(axis=1).min())
    rest = used - core
    sides = np.concatenate([matrix[:, core:], cross, terms.transpose(0, 2, 1)], axis=1)
    reduced = np.linalg.solve(matrix[:, :core, :core], sides[..., :core].mT).mT
    schur = sides[..., core:] - reduced @ matrix[:, :core, core:]
    # For each target, the rows of `sides` that it needs: its own covariances, then the drift.
    wanted = np.empty((size, 1 + terms.shape[-1]), dtype=np.intp)
    wanted[:, 0], wanted[:, 1:] = rest + np.arange(size), np.arange(rest + size, sides.shape[1])
    solved = np.zeros((tiles, size, wanted.shape[1], used))
    solved[..., :core] = reduced[:, wanted]
    own = member[..., core:]
    if most := int(own.sum(axis=-1).max()):
        pick = np.argsort(~own, axis=-1, kind="stable")[..., :most]
        real = np.take_along_axis(own, pick, axis=-1)[..., None, :]
        start = (np.arange(tiles) * schur[0].size)[:, None, None, None] + pick[..., None, :]
        small = schur.take(start + pick[..., None] * rest)
        side = schur.take(start + wanted[..., None] * rest)
        if not real.all():  # Targets with fewer neighbours are padded with equations x = 0.
            small, side = np.where(real & real.mT, small, np.eye(most)), side * real
        tail = solved[..., core:]
        np.put_along_axis(tail, pick[..., None, :], np.linalg.solve(small, side.mT).mT, axis=-1)
        solved[..., :core] -= (tail.reshape(tiles, -1, rest) @ reduced[:, :rest]).reshape(
            *solved.shape[:-1], core
        )
    return solved


def _unbias(solved: Floats, terms: Floats, goal: Floats) -> tuple[Floats, Floats]:
    """Return the weights v + V mu and the term mu' f; NaN where F' V is singular."""
    count = terms.shape[-1]
    if not count:
        return solved[:, :, 0], np.zeros(solved.shape[:2])
    moments = solved.reshape(len(solved), -1, solved.shape[-1]) @ terms
    moments = moments.reshape(*solved.shape[:-1], count)
    gap, gram = goal - moments[:, :, 0], moments[:, :, 1:]
    diagonal = np.einsum("...ii->...i", gram).prod(axis=-1)
    solvable = (np.linalg.det(gram) if count > 1 else diagonal) > LEAST_DETERMINANT * np.abs(
        diagonal
    )
    gram[~solvable], gap[~solvable] = np.eye(count), np.nan
    multiplier = np.linalg.solve(gram, gap[..., None])[..., 0] if count > 1 else gap / gram[..., 0]
    weight = solved[:, :, 0] + np.einsum("tgp,tgpu->tgu", multiplier, solved[:, :, 1:])
    return weight, np.einsum("tgp,tgp->tg", multiplier, goal)
