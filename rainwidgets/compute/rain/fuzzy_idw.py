"""Fuzzy inverse-distance weights from distance and height difference (Chang, Lo and Yu 2005).

A gauge at distance d from a target, and with height difference h, has a weight in proportion to

    operator(max(d / d_close, 1)^-m, max(h / h_close, 1)^-n)

The two arguments are its memberships of the fuzzy sets "near" and "at a similar height". The paper
does not say how it normalises d and h. Dividing by d_close and h_close is the project's own choice,
which keeps a membership from exceeding one.
"""

from collections.abc import Callable

import numpy as np

from ..arrays import Floats
from ..distance_weights import normalise

Operator = Callable[[Floats, Floats], Floats]
OPERATORS: dict[str, Operator] = {
    "min": np.minimum,
    "max": np.maximum,
    "product": np.multiply,
    "sum": np.add,
    "root_sum_square": np.hypot,
}


def membership(separation: Floats, close: float, exponent: float) -> Floats:
    """One up to ``close``, and ``(separation / close) ** -exponent`` beyond."""
    return np.maximum(separation / close, 1.0) ** -exponent


def fuzzy_weights(
    distance: Floats,
    height_difference: Floats,
    close: tuple[float, float],
    m: float,
    n: float,
    operator: str | Operator,
) -> Floats:
    """The weights, as targets by gauges. ``close`` is (d_close, h_close).

    An infinite distance excludes a gauge.
    """
    memberships = membership(distance, close[0], m), membership(height_difference, close[1], n)
    combine = OPERATORS[operator] if isinstance(operator, str) else operator
    return normalise(np.where(np.isfinite(distance), combine(*memberships), 0.0))
