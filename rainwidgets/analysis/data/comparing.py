"""Compare gauges: whether two sets hold the same record, and how to sort the gauges of one."""

import re

import numpy as np

from ...compute.arrays import Ints
from .gauges import Gauges, marks_of


def same_gauges(one: Gauges, other: Gauges) -> bool:
    """Whether every method gives the same results on both, as after the same selection twice."""
    if one is other:
        return True
    parts = ("sites", "times", "intervals", "dem", "radar")
    pairs = ((getattr(one, name), getattr(other, name)) for name in parts)
    return (
        np.array_equal(one.values, other.values, equal_nan=True)
        and np.array_equal(marks_of(one), marks_of(other))
        and (one.crs, one.region, one.source) == (other.crs, other.region, other.source)
        and all(a is b or (a is not None and a.equals(b)) for a, b in pairs)
    )


def natural_sort_key(text: str) -> str:
    """A key that sorts the numbers within a text by their value, so that 2 comes before 10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(30), text)


def id_order(gauges: Gauges) -> Ints:
    """The gauges' positions in the order of their ids, in which G2 comes before G10.

    Whatever is sampled from the gauges is sampled in this order, so that the order in which they
    were given plays no part.
    """
    keys = [(natural_sort_key(id), id) for id in gauges.ids]
    return np.array(sorted(range(len(keys)), key=keys.__getitem__))


def south_to_north_order(gauges: Gauges) -> Ints:
    """The gauges' positions sorted by y, then x, then id.

    Like ``id_order`` it ignores the order in which the gauges were given. Use this one where the
    result must not depend on their names either, or must be spread over the network.
    """
    return np.lexsort((gauges.ids, *gauges.xy.T))
