"""One gauge through time: autocorrelation and Fourier seasonality."""

import numpy as np
from scipy.special import chdtrc

from ..arrays import Floats


def autocorrelations(series: Floats, lags: int) -> tuple[Floats, Floats, Floats]:
    """At lags 1 to ``lags``: the autocorrelation, the Ljung-Box statistic so far, and its p-value.

    Gaps (NaN) are skipped, and each lag is judged by the number of pairs that it really has.
    """
    has = ~np.isnan(series) * 1.0
    centred = np.nan_to_num(series - np.nanmean(series))
    count, steps = has.sum(), np.arange(1, lags + 1)
    pairs = np.array([has[lag:] @ has[:-lag] for lag in steps])
    products = np.array([centred[lag:] @ centred[:-lag] for lag in steps])
    correlation = np.where(pairs > 0, products / (centred @ centred), np.nan)
    statistic = count * (count + 2) * np.nancumsum(correlation**2 / np.maximum(pairs, 1))
    return correlation, statistic, chdtrc(np.cumsum(pairs > 0), statistic)


def harmonics(first_month: int) -> tuple[Floats, Floats]:
    """Cosines and sines by frequency (1 to 6) and calendar month; ``first_month`` counts as 1."""
    angle = 2 * np.pi * np.outer(np.arange(1, 7), np.arange(1, 13) - first_month + 1) / 12
    return np.cos(angle), np.sin(angle) * (np.arange(6) < 5)[:, None]


def fourier_coefficients(means: Floats, first_month: int) -> tuple[Floats, Floats]:
    """From monthly means (12 by gauges). The sixth harmonic takes 1/12, so the sum is exact."""
    cosines, sines = harmonics(first_month)
    factor = np.array([1 / 6] * 5 + [1 / 12])[:, None]
    return factor * (cosines @ means), factor * (sines @ means)


def fourier_test(alpha: Floats, beta: Floats, noise: Floats) -> tuple[Floats, Floats]:
    """Each harmonic's chi-square and p-value, given the variance of a monthly mean."""
    freedom = np.array([2] * 5 + [1])[:, None]
    statistic = 12 / freedom * (alpha**2 + beta**2) / np.where(noise > 0, noise, np.nan)
    return statistic, chdtrc(freedom, statistic)
