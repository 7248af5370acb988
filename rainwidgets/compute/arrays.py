"""Array types and the bookkeeping that several methods share."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import ConvexHull, QhullError
from scipy.spatial.distance import pdist

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]


def chunks(count: int, size: int) -> Iterator[slice]:
    """Cut ``range(count)`` into slices of at most ``size``."""
    size = max(size, 1)
    for start in range(0, count, size):
        yield slice(start, min(start + size, count))


def gap_patterns(values: Floats) -> list[tuple[Ints, Ints]]:
    """Group the steps (rows) by which gauges (columns) reported, as (steps, gauges).

    Steps without any reading are left out.
    """
    present = ~np.isnan(values)
    if present.size and present.all():
        return [(np.arange(len(values)), np.arange(values.shape[1]))]
    groups: dict[bytes, list[int]] = {}
    for step, bits in enumerate(np.packbits(present, axis=1)):
        groups.setdefault(bits.tobytes(), []).append(step)
    return [
        (np.array(steps), np.flatnonzero(present[steps[0]]))
        for steps in groups.values()
        if present[steps[0]].any()
    ]


def span(xy: Floats) -> float:
    """The greatest distance between two of the points."""
    if len(xy) > 200:
        try:
            xy = xy[ConvexHull(xy).vertices]
        except QhullError:  # all on one line, whose ends are corners of the bounding box
            return float(np.hypot(*np.ptp(xy, axis=0)))
    return float(pdist(xy).max(initial=0.0))


def compact_groups(xy: Floats, size: int) -> Ints:
    """Sort points into rows of ``size`` that lie close together.

    The last row is padded by repeating its last point.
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
