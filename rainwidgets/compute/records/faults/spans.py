"""Finding the spans of steps in which a gauge is faulty.

Each step has a gain, which is positive if it favours a fault and negative if it speaks against one.
The spans are chosen to maximise

    sum of the gains inside the spans - cost * number of their starts and ends

A start or an end at the edge of the record is free. The best single span is found first. Stretches
of strongly negative gain are then cut out of it, and the search is repeated on each side.
"""

from collections.abc import Iterable, Iterator
from typing import Any, TypeVar

import numpy as np

from ...arrays import Floats

Found = TypeVar("Found", bound=tuple[Any, ...])
# A hole in a span costs this many times as much as a span, since a fault seldom stops and returns.
HOLES = 2
# This is taken from every gain, so that of two equal spans the shorter is chosen.
SLIGHT = 1e-6


def best_spans(gain: Floats, cost: float, least: float = 0.0) -> list[slice]:
    """The spans whose summed gain exceeds ``least``. A gain of NaN counts as zero."""
    steps = np.flatnonzero(np.abs(gain) > 0)  # most steps are dry, and say nothing
    padded = np.concatenate([[cost], gain[steps] - SLIGHT, [cost]])
    places = np.concatenate([[0], steps, [len(gain) - 1]])
    return [
        slice(int(places[start]), int(places[stop - 1]) + 1)
        for start, stop in _spans(padded, 2 * cost)
        if padded[max(start, 1) : min(stop, len(steps) + 1)].sum() > least
    ]


def _spans(gain: Floats, least: float) -> Iterator[tuple[int, int]]:
    """The start and stop of each span whose summed gain exceeds ``least``, in order."""
    waiting, found = [(0, len(gain))], []
    while waiting:
        first, last = waiting.pop()
        total = np.concatenate([[0], gain[first:last].cumsum()])
        best_sum = total - np.minimum.accumulate(total)
        if best_sum[end := int(best_sum.argmax())] > least:
            start, end = first + int(total[:end].argmin()), first + end
            found += [start, end]
            holes = _spans(-gain[start:end], HOLES * least)
            found += [start + edge for hole in holes for edge in hole]
            waiting += [(first, start), (end, last)]
    found.sort()
    return zip(found[::2], found[1::2], strict=True)


def disjoint(candidates: Iterable[tuple[float, Found]], steps: int) -> list[Found]:
    """Keep findings in order of strength, and drop any that overlaps one already kept.

    Each candidate is (strength, finding), and a finding is a tuple whose first item is its span.
    """
    taken, kept = np.zeros(steps, bool), []
    for _, found in sorted(candidates, key=lambda candidate: -candidate[0]):
        if not taken[found[0]].any():
            taken[found[0]] = True
            kept.append(found)
    return kept


def lagged_by(values: Floats, steps: int) -> Floats:
    """Delay a series by ``steps``, or advance it if that is negative, and pad it with NaN."""
    moved, count = np.full_like(values, np.nan), max(len(values) - abs(steps), 0)
    moved[max(steps, 0) :][:count] = values[max(-steps, 0) :][:count]
    return moved
