"""Scores of estimates against observations. An error is predicted minus observed."""

import numpy as np
from scipy.special import ndtri

from ..arrays import Floats
from ..distributions import Distribution


def interval_half_width(variance: Floats | float, level: float) -> Floats:
    """Half the width of the central normal interval that holds ``level`` of the values."""
    return ndtri(0.5 + level / 2) * np.sqrt(variance)


def reliability_index(observed: Floats, predicted: Floats) -> float:
    """The index KG of Leggett and Williams (1981): the factor by which estimates are typically off.

    With o the observed and p the predicted depths:

        KG = (1 + s) / (1 - s)          s = sqrt(mean(((o - p) / (|o| + |p|))^2))
    """
    total = np.abs(observed) + np.abs(predicted)
    relative = (observed - predicted) / np.where(total > 0, total, 1.0)
    spread = np.sqrt(_mean(relative**2))
    return np.inf if spread >= 1 else float((1 + spread) / (1 - spread))


def scores(observed: Floats, predicted: Floats, variance: Floats) -> dict[str, float]:
    """Score estimates and their variances, over the pairs that have both values.

    The arrays have one shape. With e the error and z = e / sqrt(variance):

        me = mean(e)          mae = mean(|e|)          rmse = sqrt(mean(e^2))
        re = sum(|e|) / sum(predicted)          re_observed = sum(|e|) / sum(observed)
        skae = mean(z)          skv = rmsse = sqrt(mean(z^2))          ase = sqrt(mean(variance))

    The scores of z skip estimates with no variance, such as those of a dry step.
    """
    paired = ~np.isnan(observed + predicted)
    observed, predicted, variance = observed[paired], predicted[paired], variance[paired]
    error = predicted - observed
    absolute_sum, uncertain = float(np.abs(error).sum()), variance > 0
    standardised = error[uncertain] / np.sqrt(variance[uncertain])
    bias, spread = _mean(standardised), _mean(standardised**2) ** 0.5
    return {
        "count": len(error),
        "me": _mean(error),
        "mae": _mean(np.abs(error)),
        "rmse": _mean(error**2) ** 0.5,
        "sum_abs_error": absolute_sum,
        "re": absolute_sum / float(predicted.sum()) if predicted.sum() > 0 else np.nan,
        "re_observed": absolute_sum / float(observed.sum()) if observed.sum() > 0 else np.nan,
        "kg": reliability_index(observed, predicted),
        "skae": bias,
        "skv": spread,
        "ase": _mean(variance[~np.isnan(variance)]) ** 0.5,
        "mean_standardised_error": bias,
        "rmsse": spread,
    }


def probability_scores(
    observed: Floats, forecast: Distribution, level: float, depth: float
) -> dict[str, float]:
    """Score probability distributions against the observations.

    ``coverage`` is the share of observations inside the central interval of probability ``level``,
    among the forecasts that have a variance. ``crps`` is the mean of ``Distribution.crps``.
    ``brier`` is mean((p - o)^2), where p is the probability of more than ``depth``, and o is 1 if
    more fell and 0 otherwise.
    """
    known = ~np.isnan(observed + forecast.mean + forecast.deviation)
    low, high = forecast.interval(level)
    return {
        "coverage": _mean(((low <= observed) & (observed <= high))[known & ~forecast.certain]),
        "crps": _mean(forecast.crps(observed)[known]),
        "brier": _mean((forecast.above(depth) - (observed > depth))[known] ** 2),
    }


def _mean(values: Floats) -> float:
    return float(values.mean()) if len(values) else np.nan
