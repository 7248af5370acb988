"""The empirical variogram: half the mean squared difference of pairs, binned by distance."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .arrays import Floats, Ints, Map, compact_groups
from .models import distances

BLOCK = 200  # points on a side of a block of pairs, which then fits in the processor's cache


class Bins(NamedTuple):
    """Mean pair distance, semivariance and pair count of each bin; NaN where it is empty."""

    lag: Floats
    gamma: Floats
    pairs: Ints


def binned_variogram(
    xy: Floats,
    values: Floats,
    edges: Floats,
    *,
    robust: bool = False,
    azimuth: float | None = None,
    tolerance: float = 22.5,
    each: Map = map,
) -> Bins:
    """Bin all pairs into ``(lower, upper]``, pooling the rows (steps) of ``values``.

    ``robust`` selects the Cressie-Hawkins estimator. With an ``azimuth``, only pairs within
    ``tolerance`` degrees of it count.
    """
    slots = len(edges) + 1  # the first and the last collect the pairs outside the edges
    equal = np.allclose(edges, edges[1] * np.arange(len(edges)), rtol=1e-13, atol=0)

    def sums(rows: Ints, columns: Ints) -> Floats:
        distance = distances(xy[rows], xy[columns])
        slot = _equal_slots(distance, edges) if equal else np.searchsorted(edges, distance)
        if rows is columns:
            slot[np.tri(len(rows), dtype=bool)] = 0
        if azimuth is not None:
            slot[_off_direction(xy[rows], xy[columns], azimuth) > tolerance] = 0
        spread, count = _spread(values[:, rows], values[:, columns], robust)
        if count is not None:
            distance *= count
        terms = None if count is None else count.ravel(), distance.ravel(), spread.ravel()
        return np.array([np.bincount(slot.ravel(), term, slots) for term in terms])

    parts = each(lambda both: sums(*both), _near_blocks(xy, edges[-1]))
    pairs, lags, spreads = sum(parts, np.zeros((3, slots)))
    divisor = np.where(pairs > 0, pairs, np.nan)[1:-1]
    mean = spreads[1:-1] / divisor
    gamma = 0.5 * mean**4 / (0.457 + 0.494 / divisor) if robust else 0.5 * mean
    return Bins(lags[1:-1] / divisor, gamma, pairs[1:-1].astype(np.int64))


def variogram_cloud(xy: Floats, values: Floats, limit: int) -> tuple[Ints, Ints, Floats, Floats]:
    """Both points, the distance and the semivariance of each pair, or of ``limit`` random ones."""
    count = len(xy)
    if count * (count - 1) // 2 <= limit:
        first, second = np.triu_indices(count, 1)
    else:
        drawn = np.sort(np.random.default_rng(0).integers(count, size=(limit, 2)), axis=1)
        first, second = np.divmod(np.unique(drawn[drawn[:, 0] < drawn[:, 1]] @ [count, 1]), count)
    total, steps = np.zeros((2, len(first)))
    for step in values:
        squared = np.square(step[first] - step[second])
        total += np.nan_to_num(squared)
        steps += ~np.isnan(squared)
    met = steps > 0
    first, second = first[met], second[met]
    return first, second, np.hypot(*(xy[first] - xy[second]).T), 0.5 * total[met] / steps[met]


def _near_blocks(xy: Floats, cutoff: float) -> Iterator[tuple[Ints, Ints]]:
    """Pairs of compact blocks of points, without those wholly beyond the cutoff."""
    if len(xy) <= BLOCK:
        everything = np.arange(len(xy))
        yield everything, everything
        return
    blocks = [np.unique(group) for group in compact_groups(xy, BLOCK)]
    low = np.array([xy[block].min(axis=0) for block in blocks])
    high = np.array([xy[block].max(axis=0) for block in blocks])
    for index, block in enumerate(blocks):
        gap = np.maximum(np.maximum(low[index:] - high[index], low[index] - high[index:]), 0)
        for other in np.flatnonzero(np.hypot(*gap.T) <= cutoff):
            yield block, blocks[index + other]


def _equal_slots(distance: Floats, edges: Floats) -> Ints:
    """Equal bins from zero need no search. The margin keeps a pair on an edge in the lower bin."""
    position = distance * ((1 - 1e-12) / edges[1])
    np.ceil(position, out=position)
    if position.max() > len(edges):
        np.minimum(position, len(edges), out=position)
    return position.astype(np.intp)


def _off_direction(a: Floats, b: Floats, azimuth: float) -> Floats:
    bearing = np.degrees(np.arctan2(a[:, None, 0] - b[:, 0], a[:, None, 1] - b[:, 1]))
    return np.abs((bearing - azimuth + 90) % 180 - 90)


def _spread(a: Floats, b: Floats, robust: bool) -> tuple[Floats, Floats | None]:
    """Each pair's differences summed over the steps, and how many steps (None: exactly one)."""
    has_a, has_b = ~np.isnan(a), ~np.isnan(b)
    if len(a) == 1 and has_a.all() and has_b.all():
        # As a matrix product, this is twice as fast as broadcasting.
        difference = np.vstack([a, has_a]).T @ np.vstack([has_b, -b])
        if robust:
            return np.sqrt(np.abs(difference)), None
        return np.square(difference, out=difference), None
    count = has_a.T.astype(float) @ has_b
    if robust:
        roots = (np.sqrt(np.abs(one[:, None] - other)) for one, other in zip(a, b, strict=True))
        return sum(map(np.nan_to_num, roots), np.zeros_like(count)), count
    a, b = np.nan_to_num(a), np.nan_to_num(b)
    return np.maximum((a * a).T @ has_b + has_a.T @ (b * b) - 2 * a.T @ b, 0), count
