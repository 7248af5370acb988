"""Weighted least-squares fits of variogram models, and the weighted blend of several.

For bins with lags h, semivariances gamma and weights w that sum to one, a fit minimises

    objective = sum(w (nugget + psill * shape(h, a) - gamma)^2)

For a fixed range parameter a, this is a linear regression for the nugget and the partial sill,
neither of which may be negative. So only a is searched, on a logarithmic grid that is refined
around its best point. No starting value is needed, and the unit of length does not matter.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Floats
from ..models import MODELS, Structure

# The seven models that Wu, Chen and Yang (2011) blend.
BLENDED = ("spherical", "exponential", "gaussian", "power", "linear", "cubic", "pentaspherical")
# Each zoom narrows the search to 2 of the grid's 64 intervals. After four, the spacing is about
# 5e-7 of the logarithmic interval that was searched.
GRID = np.linspace(0.0, 1.0, 65)
ZOOMS = 4
EXPONENT_LIMITS = 0.01, 1.99  # The power model is valid only strictly between 0 and 2.
TIE = 1e-13  # Objectives within this share of sum(w gamma^2) differ only by rounding.
LEAST_VARIATION = 1e-10  # A shape whose variance is below this share of its mean square is flat.


class Fit(NamedTuple):
    """A fitted model with its nugget."""

    structure: Structure
    nugget: float
    objective: float  # weighted mean squared difference from the bins


def fit_model(model: str, lag: Floats, gamma: Floats, weight: Floats, **options: Any) -> Fit:
    """The best fit of one model to bins at positive lags. The options are those of ``fit_rows``."""
    return fit_rows(model, lag, gamma[None], weight, **options)[0]


def fit_rows(
    model: str,
    lag: Floats,
    gammas: Floats,
    weight: Floats,
    *,
    nugget: bool,
    kappa: float = 1.5,
    longest: float = 10.0,
) -> list[Fit]:
    """Fit one model to each row of ``gammas``, which is variograms by bins.

    ``nugget`` says whether to fit one. The range is at most ``longest`` times the last lag.
    """
    weight, kind, unit = weight / weight.sum(), MODELS[model], lag.max()
    extra = (kappa,) if kind.most_kappa else ()
    h, rows = lag / unit, np.arange(len(gammas))
    # A periodic model with a period shorter than two bins could pass through any points. Other
    # models are nearly flat over the bins once the range is a tenth of the first lag.
    shortest = 2 / len(h) if model == "periodic" else h.min() / 10
    bounds = EXPONENT_LIMITS if kind.parameter == "exponent" else (shortest, longest)
    low, high = np.tile(np.array(bounds)[:, None], len(rows))
    for _ in range(ZOOMS if kind.parameter else 1):
        ranges = low[:, None] * (high / low)[:, None] ** (GRID if kind.parameter else GRID[:1])
        shapes = kind.shape(h, ranges[..., None], *extra)
        nuggets, psills, objectives = _linear_fits(shapes, gammas, weight, nugget)
        # Of ranges that tie, take the shortest. If rounding chose, the unit of length would matter.
        good = objectives.min(axis=1) + TIE * (gammas**2 @ weight)
        best = np.argmax(objectives <= good[:, None], axis=1)
        low = ranges[rows, np.maximum(best - 1, 0)]
        high = ranges[rows, np.minimum(best + 1, ranges.shape[1] - 1)]
    psill, a = psills[rows, best], ranges[rows, best]
    if kind.parameter == "length":
        a = a * unit
    elif kind.parameter == "exponent":
        psill = psill / unit**a
    else:
        psill, a = psill / (unit if model == "linear" else 1.0), np.zeros_like(a)
    found = np.column_stack([psill, a, nuggets[rows, best], objectives[rows, best]]).tolist()
    return [
        Fit(Structure(model, row_psill, row_a, kappa=kappa if extra else 1.5), row_nugget, misfit)
        for row_psill, row_a, row_nugget, misfit in found
    ]


def blend_weights(objectives: Floats) -> Floats:
    """Weights in proportion to 1 / objective (Wu, Chen and Yang 2011, Eq. 11)."""
    inverse = 1 / np.maximum(objectives, max(objectives.max() * 1e-12, 1e-300))
    return inverse / inverse.sum()


def blend(fits: Sequence[Fit], weights: Floats) -> tuple[tuple[Structure, ...], float]:
    """The structures and the nugget of the variogram sum(weights[k] gamma[k]) of the fits k."""
    pairs = list(zip(fits, weights.tolist(), strict=True))
    parts = [replace(fit.structure, psill=fit.structure.psill * share) for fit, share in pairs]
    nugget = sum(fit.nugget * share for fit, share in pairs)
    nugget += sum(part.psill for part in parts if part.model == "nugget")
    return tuple(part for part in parts if part.model != "nugget"), nugget


def _linear_fits(
    shapes: Floats, gammas: Floats, weight: Floats, nugget: bool
) -> tuple[Floats, Floats, Floats]:
    """Regress ``gammas`` (rows by bins) on ``shapes`` (rows by ranges by bins).

    Return the nugget, partial sill and objective, each as rows by ranges. Where the intercept
    would be negative, the line is fitted through the origin instead.
    """
    squares, products = shapes**2 @ weight, (shapes @ (weight * gammas)[..., None])[..., 0]
    psills = products / np.maximum(squares, 1e-300)
    nuggets = np.zeros_like(psills)
    if nugget:
        shape_mean, gamma_mean = shapes @ weight, (gammas @ weight)[:, None]
        spread = squares - shape_mean**2
        varies = spread > LEAST_VARIATION * squares
        slope = np.maximum(products - shape_mean * gamma_mean, 0) / np.where(varies, spread, np.inf)
        intercept = gamma_mean - slope * shape_mean
        psills, nuggets = np.where(intercept >= 0, slope, psills), np.maximum(intercept, 0)
    residuals = nuggets[..., None] + psills[..., None] * shapes - gammas[:, None]
    return nuggets, psills, residuals**2 @ weight
