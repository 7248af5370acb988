"""Compare methods of interpolation on the same readings."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ...compute.rain.rmse_ratio import rmse_ratio
from ..data.gauges import Gauges, days_of
from ..holdout import HeldOut
from ..messages import RainError, counted, listing, warn
from ..provenance import of_gauges
from .interpolator import Interpolator
from .validation import validate

SCORES = ["rmse", "mae", "me", "coverage", "crps", "count"]
RATIO = ["rmse_ratio", "rmse_ratio_low", "rmse_ratio_high"]
CONFIDENCE = 0.95


def compare_methods(
    methods: Mapping[Any, Interpolator],
    gauges: Gauges,
    *,
    holdout: Iterable[Any] | None = None,
    folds: int | None = None,
) -> pd.DataFrame:
    """Cross-validate several methods, and score them all on the same readings.

    By default each reading is left out in turn, as in ``cross_validate``. A reading that some
    method cannot estimate is scored for none.

    Parameters
    ----------
    methods : dict
        Interpolators by name. The first is the reference. For leave-one-out, one that is fitted to
        these gauges already is used as it is.
    holdout : ids, optional
        Estimate these gauges from the rest, to which each method is fitted anew.
    folds : int, optional
        Split the gauges into this many groups, each spread over the network, and hold out each
        group in turn.

    Returns
    -------
    DataFrame
        By method: ``rmse``, ``mae``, ``me`` and ``crps`` in mm, the ``coverage`` of the 90 %
        intervals, the ``count`` of readings, and ``rmse_ratio``: the RMSE over the first method's.
        ``rmse_ratio_low`` and ``rmse_ratio_high`` bound a 95 % confidence interval for that ratio.
        If it includes 1, these data do not show which of the two methods is better.

    Examples
    --------
    >>> import rainwidgets as rw
    >>> methods = {"mean": rw.ArithmeticMean(), "kriging": rw.Kriging()}
    >>> table = compare_methods(methods, rw.datasets.shimen())
    >>> table["count"].tolist(), bool(table.loc["kriging", "rmse_ratio"] < 1)
    ([140, 140], True)
    """
    if not isinstance(methods, Mapping) or not methods:
        raise RainError(
            "compare_methods takes one method or more, by name.",
            "Give a dict such as {'idw': rw.IDW(), 'kriging': rw.Kriging()}.",
        )
    held = validate(methods, gauges, holdout, folds)
    shared = held.shared()
    if not shared.where.any():
        raise RainError(
            "There is no reading that every method could estimate.",
            "Use steps at which more gauges reported, or widen the methods' search.",
        )
    _warn_of_lost_readings(held, shared)
    steps, columns = np.nonzero(shared.where)
    observed, days = shared.observed, days_of(gauges)[steps]
    reference = next(iter(shared.estimates.values())).rain - observed
    rows = []
    for estimates in shared.estimates.values():
        ratio = rmse_ratio(estimates.rain - observed, reference, columns, days, CONFIDENCE)
        rows.append(estimates.scores(observed) | dict(zip(RATIO, ratio, strict=True)))
    names = pd.Index(list(methods), name="method", tupleize_cols=False)
    table = pd.DataFrame(rows, names)[SCORES + RATIO]
    table.attrs = of_gauges(gauges) | {"method": "compare_methods"}
    return table


def _warn_of_lost_readings(held: HeldOut, shared: HeldOut) -> None:
    counts = {name: int((~np.isnan(each.rain)).sum()) for name, each in held.estimates.items()}
    most, common = max(counts.values()), int(shared.where.sum())
    if unscored := [name for name, count in counts.items() if not count]:
        warn(f"{listing(unscored)} estimated no reading, and got no scores.")
    if common < most:
        fewer = [name for name, count in counts.items() if 0 < count < most] or list(counts)
        warn(
            f"{listing(fewer)} could not estimate every reading, so all methods are scored on "
            f"{common:,} of {counted(most, 'reading')}."
        )
