"""Array types and the bookkeeping that several methods share."""

import math
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import ConvexHull, QhullError
from scipy.spatial.distance import pdist

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]
Map = Callable[[Callable[[Any], Any], Iterable[Any]], Iterable[Any]]  # map, or a threaded map

# Above this many points, ``span`` saves time by comparing only the corners of their convex hull.
HULL_POINTS = 200
GOLDEN_FRACTION = 0.6180339887498949  # (sqrt(5) - 1) / 2


def chunks(count: int, size: int) -> Iterator[slice]:
    """Cut ``range(count)`` into slices of at most ``size``."""
    size = max(size, 1)
    for start in range(0, count, size):
        yield slice(start, min(start + size, count))


def even_chunks(count: int, most: int) -> Iterator[slice]:
    """Cut ``range(count)`` into nearly equal slices of at most ``most``, to share among threads."""
    parts = max(math.ceil(count / max(most, 1)), 1)
    return chunks(count, math.ceil(count / parts))


def gap_patterns(values: Floats) -> list[tuple[Ints, Ints]]:
    """Group the steps (rows) by which gauges (columns) reported, as (steps, gauges).

    Steps without any reading are left out.
    """
    return presence_patterns(~np.isnan(values))


def presence_patterns(present: Bools) -> list[tuple[Ints, Ints]]:
    """As ``gap_patterns``, from a mask (steps by gauges) of the readings that are present."""
    if present.size and present.all():
        return [(np.arange(len(present)), np.arange(present.shape[1]))]
    groups: dict[bytes, list[int]] = {}
    for step, bits in enumerate(np.packbits(present, axis=1)):
        groups.setdefault(bits.tobytes(), []).append(step)
    patterns = ((np.array(steps), present[steps[0]].nonzero()[0]) for steps in groups.values())
    return [(steps, gauges) for steps, gauges in patterns if len(gauges)]


def span(xy: Floats) -> float:
    """The greatest distance between two of the points."""
    if len(xy) > HULL_POINTS:
        try:
            xy = xy[ConvexHull(xy).vertices]
        except QhullError:  # The points lie on one line, so its ends are corners of their box.
            return float(np.hypot(*np.ptp(xy, axis=0)))
    return float(pdist(xy).max(initial=0.0))


def compact_groups(xy: Floats, size: int) -> Ints:
    """Group points that lie close together, and return their indices as groups by ``size``.

    The points are cut into strips along y, and each strip is cut along x. The last group is
    padded by repeating its last point.
    """
    count = len(xy)
    groups = -(-count // size)
    width, height = np.ptp(xy, axis=0)
    strips = np.sqrt(groups * height / width) if width > 0 else groups
    per_strip = size * int(np.ceil(groups / np.clip(strips, 1, groups)))
    strip = np.empty(count, dtype=np.intp)
    strip[np.argsort(xy[:, 1], kind="stable")] = np.arange(count) // per_strip
    order = np.lexsort((xy[:, 0], strip))
    return np.pad(order, (0, groups * size - count), mode="edge").reshape(groups, size)


def split_evenly(xy: Floats, most: int) -> list[Ints]:
    """Split the points into compact groups of nearly equal size, with at most ``most`` in each."""
    if len(xy) <= most:
        return [np.arange(len(xy))]
    size = int(np.ceil(len(xy) / np.ceil(len(xy) / most)))
    return [np.unique(group) for group in compact_groups(xy, size)]


def evenly(items: list[Any], most: int) -> list[Any]:
    """Pick at most ``most`` of the items, at even intervals through the list."""
    count = min(most, len(items))
    return [items[int((index + 0.5) * len(items) / count)] for index in range(count)]


def golden_sequence(count: int) -> Floats:
    """The fractional parts of 0, g, 2 g, ..., where g is ``GOLDEN_FRACTION``.

    They cover 0 to 1 evenly, so ``golden_sequence(n) < p`` samples a share p without a seed.
    """
    return np.arange(count) * GOLDEN_FRACTION % 1


def thinned_indices(count: int, wanted: int) -> Ints:
    """The indices of about ``wanted`` of ``count`` items, spread evenly and without a seed."""
    return np.flatnonzero(golden_sequence(count) * count < wanted)
