"""Dating a fault.

Each step has a gain: the evidence that it is faulty rather than sound. The faulty spans are those
whose gains have the largest sum, after a cost for each change between sound and faulty.
"""

from collections.abc import Iterable, Iterator
from typing import Any, TypeVar

import numpy as np

from ...arrays import Floats

Found = TypeVar("Found", bound=tuple[Any, ...])
HOLES = 2  # times the cost of a span: a fault seldom stops and comes back
SLIGHT = 1e-6  # taken from every gain, so that a span starts and ends with evidence


def best_spans(gain: Floats, cost: float, least: float = 0.0) -> list[slice]:
    """Those that gain more than ``least``. NaN is no evidence. The record's ends are free."""
    gain = np.where(np.isnan(gain), 0.0, gain)
    if not np.maximum(gain, 0).sum() > least:
        return []
    padded = np.concatenate([[cost], gain - SLIGHT, [cost]])
    spans = [slice(max(a - 1, 0), min(b - 1, len(gain))) for a, b in _spans(padded, 2 * cost)]
    return [span for span in spans if gain[span].sum() > least]


def _spans(gain: Floats, least: float) -> Iterator[tuple[int, int]]:
    """The best span of all less its holes, and the same on each side of it."""
    waiting, found = [(0, len(gain))], []
    while waiting:
        first, last = waiting.pop()
        total = np.concatenate([[0], gain[first:last].cumsum()])
        rise = total - np.minimum.accumulate(total)
        if rise[end := int(rise.argmax())] > least:
            start, end = first + int(total[:end].argmin()), first + end
            found += [start, end]
            holes = _spans(-gain[start:end], HOLES * least)
            found += [start + edge for hole in holes for edge in hole]
            waiting += [(first, start), (end, last)]
    found.sort()
    return zip(found[::2], found[1::2], strict=True)


def disjoint(rivals: Iterable[tuple[float, Found]], steps: int) -> list[Found]:
    """Of findings that start with their span, the strongest of those that overlap."""
    taken, kept = np.zeros(steps, bool), []
    for _, found in sorted(rivals, key=lambda rival: -rival[0]):
        if not taken[found[0]].any():
            taken[found[0]] = True
            kept.append(found)
    return kept


def later(values: Floats, steps: int) -> Floats:
    """The values, that many steps later; NaN where there is none."""
    moved, count = np.full(values.shape, np.nan), max(len(values) - abs(steps), 0)
    moved[max(steps, 0) :][:count] = values[max(-steps, 0) :][:count]
    return moved
