"""The empirical variogram: half the mean squared difference of pairs, binned by distance.

With d the difference between two gauges' readings at one step, and N such pairs in a bin:

    classical:          gamma = mean(d^2) / 2
    Cressie-Hawkins:    gamma = mean(sqrt(|d|))^4 / (2 (0.457 + 0.494 / N))

The second is less sensitive to outliers. Its divisor corrects its bias for normal differences.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..arrays import Floats, Ints, Map, compact_groups, even_chunks
from ..models import distances

# Pairs are binned in blocks: one group of GROUP gauges against up to GROUPS other groups. With
# smaller blocks, threads spend their time waiting for each other.
GROUP, GROUPS = 128, 48
BLOCK_READINGS = 2_000_000  # A long record gets narrower blocks, so that they fit in memory.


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
    slots = len(edges) + 1  # The first and the last slot collect the pairs outside the edges.
    equal_widths = np.allclose(edges, edges[1] * np.arange(len(edges)), rtol=1e-13, atol=0)
    # The factor just below one keeps a pair that lies exactly on an edge in the lower bin.
    scale = (1 - 1e-12) / edges[1] if equal_widths else 1.0
    present = ~np.isnan(values)
    complete = present.all()

    def sums(rows: Ints, columns: Ints) -> Floats:
        """Each bin's pair count, summed distance and summed differences, for one block."""
        # One large array is reused, because allocating several for each block is slow.
        cells = distances(xy[rows], xy[columns])
        slot = np.empty(cells.shape, np.int32)
        if equal_widths:
            cells *= scale
            if cells.max() > len(edges):
                np.minimum(cells, len(edges), out=cells)
            np.ceil(cells, out=slot, casting="unsafe")
        else:
            slot[:] = np.searchsorted(edges, cells)
        if rows is columns:
            slot[np.tri(len(rows), dtype=bool)] = 0
        if azimuth is not None:
            slot[_off_direction(xy[rows], xy[columns], azimuth) > tolerance] = 0
        if complete:
            lags = len(values) * _totals(slot, cells, slots)
            cells.fill(len(values))
        else:
            count = present[:, rows].T.astype(float) @ present[:, columns]
            lags, cells = _totals(slot, cells * count, slots), count
        pairs = _totals(slot, cells, slots)
        del cells
        differences = _totals(
            slot, _summed_differences(values[:, rows], values[:, columns], robust), slots
        )
        return np.array([pairs, lags / scale, differences])

    width = min(GROUPS, BLOCK_READINGS // (GROUP * max(len(values), 1)))
    parts = each(lambda both: sums(*both), _near_blocks(xy, edges[-1], width))
    pairs, lags, differences = sum(parts, np.zeros((3, slots)))
    divisor = np.where(pairs > 0, pairs, np.nan)[1:-1]
    mean = differences[1:-1] / divisor
    gamma = 0.5 * mean**4 / (0.457 + 0.494 / divisor) if robust else 0.5 * mean
    return Bins(lags[1:-1] / divisor, gamma, pairs[1:-1].astype(np.int64))


def variogram_cloud(xy: Floats, values: Floats, limit: int) -> tuple[Ints, Ints, Floats, Floats]:
    """For each pair of gauges, return their two indices, their distance and mean(d^2) / 2.

    If there are more than ``limit`` pairs, a fixed random sample of at most that many is used.
    """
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


def _near_blocks(xy: Floats, cutoff: float, width: int) -> Iterator[tuple[Ints, Ints]]:
    """Pair each compact group of points with itself, and with later groups within the cutoff."""
    groups = compact_groups(xy, GROUP) if len(xy) > 3 * GROUP else np.arange(len(xy))[None]
    low, high = xy[groups].min(axis=1), xy[groups].max(axis=1)
    real = (np.arange(groups.size) < len(xy)).reshape(groups.shape)  # the last group is padded
    for index, group in enumerate(groups):
        rows = group[real[index]]
        yield rows, rows
        gap = np.maximum(np.maximum(low - high[index], low[index] - high), 0)
        near = index + 1 + np.flatnonzero(np.hypot(*gap[index + 1 :].T) <= cutoff)
        for part in even_chunks(len(near), width):
            # The groups are interleaved, since adding to one bin twice in a row is slow.
            yield rows, groups[near[part]].T[real[near[part]].T]


def _totals(slot: Ints, terms: Floats, slots: int) -> Floats:
    """Sum ``terms`` by ``slot``. Unlike ``np.bincount``, this lets other threads run meanwhile."""
    row = terms.ravel(), slot.ravel(), np.array([0, slot.size], slot.dtype)
    return sparse.csr_array(row, shape=(1, slots)).toarray()[0]


def _off_direction(a: Floats, b: Floats, azimuth: float) -> Floats:
    """The angle, from 0 to 90 degrees, between the line through each pair and the azimuth."""
    bearing = np.degrees(np.arctan2(a[:, None, 0] - b[:, 0], a[:, None, 1] - b[:, 1]))
    return np.abs((bearing - azimuth + 90) % 180 - 90)


def _summed_differences(a: Floats, b: Floats, robust: bool) -> Floats:
    """Sum d^2, or sqrt(|d|) if ``robust``, over the steps, for gauges ``a`` by gauges ``b``."""
    has_a, has_b = ~np.isnan(a), ~np.isnan(b)
    if len(a) == 1 and has_a.all() and has_b.all():
        # As a matrix product, this is twice as fast as broadcasting.
        difference = np.vstack([a, has_a]).T @ np.vstack([has_b, -b])
        if robust:
            return np.sqrt(np.abs(difference))
        return np.square(difference, out=difference)
    if robust:
        square_roots = (
            np.sqrt(np.abs(one[:, None] - other)) for one, other in zip(a, b, strict=True)
        )
        return sum(map(np.nan_to_num, square_roots), np.zeros((a.shape[1], b.shape[1])))
    a, b = np.nan_to_num(a), np.nan_to_num(b)
    return np.maximum((a * a).T @ has_b + has_a.T @ (b * b) - 2 * a.T @ b, 0)
