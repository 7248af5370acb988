"""Fuzzy inverse-distance weights from distance and height difference (Chang, Lo and Yu 2005).

The paper does not say how it normalises the two. Here each is measured in units of its ``close``
value, within which a gauge has full membership, so that a membership is never above one.
"""

from collections.abc import Callable

import numpy as np

from ..arrays import Floats
from ..distance_weights import normalise

OPERATORS: dict[str, Callable[[Floats, Floats], Floats]] = {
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
    distance: Floats, rise: Floats, close: tuple[float, float], m: float, n: float, operator: str
) -> Floats:
    """Weights by target and gauge. An infinite distance rules a gauge out."""
    grades = membership(distance, close[0], m), membership(rise, close[1], n)
    return normalise(OPERATORS[operator](*grades) * np.isfinite(distance))
