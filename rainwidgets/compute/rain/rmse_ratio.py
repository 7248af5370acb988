"""The ratio of two methods' RMSEs on the same readings, with a confidence interval.

With e and f the two methods' errors, the log of the ratio is

    L = (ln sum(e²) - ln sum(f²)) / 2.

To first order each reading adds u = (e² / sum(e²) - f² / sum(f²)) / 2 to the error of L. The
readings are not independent: those of one gauge are alike, and so are those of one day. So u is
summed within each of the n groups of a grouping, and the variance of L by that grouping is

    V = n / (n - 1) * sum over groups of (sum of u in the group)².

The two groupings together give V = V_gauges + V_days - V_cells, where a cell is one gauge on one
day, but never less than either alone. The interval is exp(L ± t sqrt(V)), with Student's t at the
degrees of freedom (V_gauges + V_days)² / sum over the two groupings of V² / (n - 1).
"""

import numpy as np
from scipy.special import stdtrit

from ..arrays import Floats, Ints


def rmse_ratio(
    errors: Floats, others: Floats, gauges: Ints, days: Ints, confidence: float
) -> tuple[float, float, float]:
    """The RMSE of ``errors`` over that of ``others``, and the ends of its interval.

    ``gauges`` and ``days`` number each reading's gauge and day from zero. What the readings cannot
    give is NaN.

    >>> errors, groups = np.array([1.0, 2, 3, 4]), np.arange(4)
    >>> rmse_ratio(2 * errors, errors, groups, groups, 0.95)
    (2.0, 2.0, 2.0)
    """
    own, other = np.sum(errors**2), np.sum(others**2)
    if not (other > 0 and own >= 0):
        return np.nan, np.nan, np.nan
    ratio = float(np.sqrt(own / other))
    if own == 0:
        return ratio, np.nan, np.nan
    influence = (errors**2 / own - others**2 / other) / 2
    groupings = [_variance(influence, groups) for groups in (gauges, days)]
    usable = [(variance, freedom) for variance, freedom in groupings if freedom]
    if not usable:
        return ratio, np.nan, np.nan
    variances, freedoms = np.transpose(usable)
    variance = variances.max()
    if variance == 0:
        return ratio, ratio, ratio
    if len(usable) == 2:
        cells = np.unique(days * (gauges.max() + 1) + gauges, return_inverse=True)[1]
        variance = max(variance, variances.sum() - _variance(influence, cells)[0])
    freedom = variances.sum() ** 2 / np.sum(variances**2 / freedoms)
    factor = float(np.exp(stdtrit(freedom, (1 + confidence) / 2) * np.sqrt(variance)))
    return ratio, ratio / factor, ratio * factor


def _variance(influence: Floats, groups: Ints) -> tuple[float, int]:
    """V by one grouping, and its degrees of freedom."""
    count = int(np.count_nonzero(np.bincount(groups)))
    squares = float(np.sum(np.bincount(groups, influence) ** 2))
    return squares * count / max(count - 1, 1), count - 1
