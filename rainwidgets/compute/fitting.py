"""Weighted least-squares fits of variogram models, and the weighted blend of several.

For a fixed range a model is linear in its nugget and partial sill, so these follow in closed form
and only the range is searched. No starting value is needed, and the unit of length cancels.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .arrays import Floats
from .models import MODELS, Structure

# The seven models that Wu, Chen and Yang (2011) blend.
BLENDED = ("spherical", "exponential", "gaussian", "power", "linear", "cubic", "pentaspherical")
GRID = np.linspace(0.0, 1.0, 129)
ZOOMS = 3


class Fit(NamedTuple):
    structure: Structure
    nugget: float
    objective: float  # weighted mean squared difference from the bins


def fit_model(
    model: str,
    lag: Floats,
    gamma: Floats,
    weight: Floats,
    *,
    nugget: bool,
    kappa: float = 1.5,
    longest: float = 10.0,
) -> Fit:
    """The best fit of one model to bins at positive lags. ``longest`` caps range over last lag."""
    weight = weight / weight.sum()
    kind = MODELS[model]
    extra = (kappa,) if kind.most_kappa else ()
    unit = lag.max()
    h = lag / unit
    if kind.parameter == "exponent":
        low, high = 0.01, 1.99
    else:
        # A period shorter than two bins would thread through any points at all.
        low, high = (2 / len(h) if model == "periodic" else h.min() / 10), longest
    for _ in range(ZOOMS if kind.parameter else 1):
        ranges = low * (high / low) ** (GRID if kind.parameter else GRID[:1])
        shapes = kind.shape(h, ranges[:, None], *extra)
        nuggets, psills, objectives = _linear_fits(shapes, gamma, weight, nugget)
        # Among ranges that tie, rounding must not choose, or the unit of length would matter.
        best = int(np.argmax(objectives <= objectives.min() + 1e-13 * (weight @ gamma**2)))
        low, high = ranges[max(best - 1, 0)], ranges[min(best + 1, len(ranges) - 1)]
    psill, a = float(psills[best]), float(ranges[best])
    if kind.parameter == "length":
        a *= unit
    elif kind.parameter == "exponent":
        psill /= unit**a
    else:
        psill, a = psill / (unit if model == "linear" else 1.0), 0.0
    structure = Structure(model, float(psill), float(a), kappa=kappa if extra else 1.5)
    return Fit(structure, float(nuggets[best]), float(objectives[best]))


def blend_weights(objectives: Floats) -> Floats:
    """Weights in inverse proportion to the objectives (Wu, Chen and Yang 2011, Eq. 11)."""
    inverse = 1 / np.maximum(objectives, max(objectives.max() * 1e-12, 1e-300))
    return inverse / inverse.sum()


def blend(fits: Sequence[Fit], weights: Floats) -> tuple[tuple[Structure, ...], float]:
    """The structures and the nugget of the weighted sum of fitted models."""
    pairs = list(zip(fits, weights.tolist(), strict=True))
    parts = [replace(fit.structure, psill=fit.structure.psill * share) for fit, share in pairs]
    nugget = sum(fit.nugget * share for fit, share in pairs)
    nugget += sum(part.psill for part in parts if part.model == "nugget")
    return tuple(part for part in parts if part.model != "nugget"), nugget


def _linear_fits(
    shapes: Floats, gamma: Floats, weight: Floats, nugget: bool
) -> tuple[Floats, Floats, Floats]:
    """Non-negative nugget and partial sill, and the objective, for each row of ``shapes``."""
    squares, products = shapes**2 @ weight, shapes @ (weight * gamma)
    psills = products / np.maximum(squares, 1e-300)
    nuggets = np.zeros_like(psills)
    if nugget:
        shape_mean, gamma_mean = shapes @ weight, weight @ gamma
        spread = squares - shape_mean**2
        varies = spread > 1e-10 * squares
        slope = np.maximum(products - shape_mean * gamma_mean, 0) / np.where(varies, spread, np.inf)
        intercept = gamma_mean - slope * shape_mean
        psills, nuggets = np.where(intercept >= 0, slope, psills), np.maximum(intercept, 0)
    residuals = nuggets[:, None] + psills[:, None] * shapes - gamma
    return nuggets, psills, residuals**2 @ weight
