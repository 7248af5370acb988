"""Array types and the bookkeeping that several methods share."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import ConvexHull, QhullError
from scipy.spatial.distance import pdist

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]
Map = Callable[[Callable[[Any], Any], Iterable[Any]], Iterable[Any]]  # map, or one with threads


def chunks(count: int, size: int) -> Iterator[slice]:
    """Cut ``range(count)`` into slices of at most ``size``."""
    size = max(size, 1)
    for start in range(0, count, size):
        yield slice(start, min(start + size, count))


def even_chunks(count: int, most: int) -> Iterator[slice]:
    """``chunks`` that are all about as large, so that threads finish together."""
    return chunks(count, -(-count // max(-(-count // max(most, 1)), 1)))


def gap_patterns(values: Floats) -> list[tuple[Ints, Ints]]:
    """Group the steps (rows) by which gauges (columns) reported, as (steps, gauges).

    Steps without any reading are left out.
    """
    return presence_patterns(~np.isnan(values))


def presence_patterns(present: Bools) -> list[tuple[Ints, Ints]]:
    """``gap_patterns``, from whether each gauge reported."""
    if present.size and present.all():
        return [(np.arange(len(present)), np.arange(present.shape[1]))]
    groups: dict[bytes, list[int]] = {}
    for step, bits in enumerate(np.packbits(present, axis=1)):
        groups.setdefault(bits.tobytes(), []).append(step)
    patterns = ((np.array(steps), present[steps[0]].nonzero()[0]) for steps in groups.values())
    return [(steps, gauges) for steps, gauges in patterns if len(gauges)]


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


def split_evenly(xy: Floats, most: int) -> list[Ints]:
    """The points in as few compact groups of at most ``most`` as will do, all about as large."""
    if len(xy) <= most:
        return [np.arange(len(xy))]
    size = int(np.ceil(len(xy) / np.ceil(len(xy) / most)))
    return [np.unique(group) for group in compact_groups(xy, size)]


def evenly(items: list[Any], most: int) -> list[Any]:
    """At most ``most`` of the items, evenly spread."""
    count = min(most, len(items))
    return [items[int((index + 0.5) * len(items) / count)] for index in range(count)]


def golden_sequence(count: int) -> Floats:
    """Numbers spread evenly from 0 to 1. Those below a share are a sample that needs no seed."""
    return np.arange(count) * 0.6180339887498949 % 1
