"""One gauge through time: autocorrelation, and seasonality as a Fourier series.

The twelve monthly means are their own mean plus six harmonics k:

    sum(alpha[k] cos(2 pi k t / 12) + beta[k] sin(2 pi k t / 12))

where t counts the months, and is 1 at ``first_month``. The sixth harmonic has no sine.
"""

import numpy as np
from scipy.special import chdtrc

from ..arrays import Floats


def autocorrelations(series: Floats, lags: int) -> tuple[Floats, Floats, Floats]:
    """The autocorrelation r, the Ljung-Box statistic Q and its p-value at lags 1 to ``lags``.

    With x the series less its mean, n readings, and n[k] pairs of readings that are k steps apart:

        r[k] = sum(x[t] x[t + k]) / sum(x[t]^2)          Q[k] = n (n + 2) sum(r[j]^2 / n[j], j <= k)

    Gaps (NaN) are skipped. Without autocorrelation, Q is about chi-square, with a degree of freedom
    for each lag that has pairs.
    """
    has = (~np.isnan(series)).astype(float)
    centred = np.nan_to_num(series - np.nanmean(series))
    count, steps = has.sum(), np.arange(1, lags + 1)
    pairs = np.array([has[lag:] @ has[:-lag] for lag in steps])
    products = np.array([centred[lag:] @ centred[:-lag] for lag in steps])
    correlation = np.where(pairs > 0, products / (centred @ centred), np.nan)
    statistic = count * (count + 2) * np.nancumsum(correlation**2 / np.maximum(pairs, 1))
    return correlation, statistic, chdtrc(np.cumsum(pairs > 0), statistic)


def harmonics(first_month: int) -> tuple[Floats, Floats]:
    """The cosines and the sines, each as 6 harmonics by the 12 months from January."""
    angle = 2 * np.pi * np.outer(np.arange(1, 7), np.arange(1, 13) - first_month + 1) / 12
    sines = np.sin(angle)
    sines[5] = 0.0  # sin(pi t) is zero, but for rounding.
    return np.cos(angle), sines


def fourier_coefficients(means: Floats, first_month: int) -> tuple[Floats, Floats]:
    """Return alpha and beta (6 by gauges) from the monthly means (12 by gauges).

    alpha[k] = sum(mean[t] cos(2 pi k t / 12)) / 6, and beta[k] likewise with the sine. The sixth
    harmonic is divided by 12 instead, so that the series gives the means exactly.
    """
    cosines, sines = harmonics(first_month)
    factor = np.array([1 / 6] * 5 + [1 / 12])[:, None]
    return factor * (cosines @ means), factor * (sines @ means)


def fourier_test(alpha: Floats, beta: Floats, noise: Floats) -> tuple[Floats, Floats]:
    """Test each harmonic against zero, and return its chi-square statistic and p-value.

    The statistic is 12 (alpha^2 + beta^2) / (v noise), where ``noise`` is the sampling variance of
    a monthly mean. It has v = 2 degrees of freedom, or 1 for the sixth harmonic.
    """
    freedom = np.array([2] * 5 + [1])[:, None]
    statistic = 12 / freedom * (alpha**2 + beta**2) / np.where(noise > 0, noise, np.nan)
    return statistic, chdtrc(freedom, statistic)
