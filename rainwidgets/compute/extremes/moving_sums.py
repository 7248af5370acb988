"""Sums of rain over a moving window of time."""

import numpy as np

from ..arrays import Floats, Ints


def window_starts(start: Ints, end: Ints, length: int) -> Ints:
    """For each of some ascending steps, the first step of the window of this length that it ends.

    The window of a step that is itself longer than ``length`` is empty.
    """
    return np.minimum(np.searchsorted(start, end - length), np.arange(len(start)) + 1)


def moving_sums(values: Floats, firsts: Ints) -> Floats:
    """For each row t, the sum of the rows from ``firsts[t]`` to t. NaN adds nothing."""
    values = np.where(np.isnan(values), 0.0, values)
    if (firsts == np.arange(len(firsts))).all():  # Single readings come back without rounding.
        return values
    totals = np.zeros((len(values) + 1, *values.shape[1:]))
    np.cumsum(values, axis=0, out=totals[1:])
    return (totals[1:] - totals[firsts]).round(9)
