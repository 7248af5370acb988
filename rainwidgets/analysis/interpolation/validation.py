"""Cross-validation: how well an interpolator estimates readings that it has not seen."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ...compute.distributions import ClippedNormal, Distribution, Family
from ...compute.scores import chance_scores, scores
from ..data.gauges import Gauges, check_gauges_type, without_fills
from ..messages import RainError, check_number
from ..provenance import of_method
from .interpolator import (
    Interpolator,
    estimates_from_others,
    family_of,
    fitted_copy,
    fitted_gauges,
    on_readings,
)

SIZES = [0.1, 1, 5, 10, 20, 50, 100, 200, 500]  # mm


@dataclass(frozen=True, eq=False)
class CrossValidation:
    """The result of ``cross_validate``.

    Attributes
    ----------
    table : DataFrame
        time, id, observed, predicted and variance of each reading that was held out.
    level : float
        The probability of the intervals whose coverage is scored.
    clipped : int
        How many negative estimates were raised to zero.
    source : str
        Where the data come from.
    above : float
        The depth in mm whose chance of being passed has the Brier score.
    """

    table: pd.DataFrame
    level: float = 0.9
    clipped: int = 0
    source: str = ""
    above: float = 0.0
    family: Family = ClippedNormal

    @property
    def scores(self) -> pd.Series:
        """The scores over all rows. An error is predicted minus observed.

        count, me, mae, rmse, sum_abs_error, re, re_observed, kg, skae, skv, ase,
        mean_standardised_error, rmsse, coverage, crps and brier.
        """
        return pd.Series(self._score(self.table), name="score")

    def scores_by(self, column: str) -> pd.DataFrame:
        """The scores of each ``"time"``, each ``"id"``, or each ``"size"`` of estimate in mm."""
        if isinstance(column, str) and column == "size":
            edges = zip(SIZES, SIZES[1:], strict=False)
            labels = [f"below {SIZES[0]}", *(f"{a} to {b}" for a, b in edges), f"from {SIZES[-1]}"]
            sizes = pd.cut(self.table["predicted"], [-np.inf, *SIZES, np.inf], False, labels)
            groups = self.table.groupby(sizes, observed=True)
        else:
            groups = self.table.groupby(column, sort=False)
        return pd.DataFrame({key: self._score(rows) for key, rows in groups}).T.rename_axis(column)

    def __repr__(self) -> str:
        shown = ", ".join(f"{name} {value:.4g}" for name, value in self.scores.dropna().items())
        return f"<CrossValidation: {shown}>"

    def _score(self, rows: pd.DataFrame) -> dict[str, float]:
        observed, predicted, variance = rows[["observed", "predicted", "variance"]].to_numpy().T
        found = chance_scores(observed, forecasts(self, rows), self.level, self.above)
        return scores(observed, predicted, variance) | found


def forecasts(result: CrossValidation, rows: pd.DataFrame) -> Distribution:
    """The distribution that the method gave for each of these rows of the table."""
    return result.family(*rows[["predicted", "variance"]].to_numpy(dtype=float).T)


def cross_validate(
    interpolator: Interpolator,
    gauges: Gauges | None = None,
    *,
    holdout: Iterable[Any] | None = None,
    level: float = 0.9,
    above: float = 0.0,
) -> CrossValidation:
    """Estimate each gauge from the others, or the gauges in ``holdout`` from the rest.

    Leave-one-out fits open settings, such as the variogram, once and on all gauges. A hold-out
    split fits them without the held-out gauges. The interpolator passed in is not changed.
    Without ``gauges``, one that is fitted already is validated as it is, on its own.
    Fills are left out altogether, since each was made from the readings that are held out.

    ``level`` is that of the intervals whose coverage is scored. The Brier score is that of the
    chance of more than ``above`` mm: by default, of any rain.

    Examples
    --------
    >>> import rainwidgets as rw
    >>> round(float(rw.cross_validate(rw.IDW(), rw.datasets.shimen()).scores["count"]))
    140
    """
    if not isinstance(interpolator, Interpolator):
        raise RainError(f"{interpolator!r} is no interpolator.", "Give one such as rw.Kriging().")
    level = check_number("level", level, high=1, strict=True)
    above = check_number("above", above)
    given, gauges = gauges, fitted_gauges(interpolator) if gauges is None else gauges
    if given is None and holdout is None:
        return leave_one_out(interpolator, level, above)
    gauges = _readings(check_gauges_type(gauges))
    if holdout is None:
        return leave_one_out(fitted_copy(interpolator, gauges), level, above)
    hidden = gauges.select(holdout)
    if len(hidden) == len(gauges):
        raise RainError("Every gauge is held out.", "Leave at least one to estimate from.")
    fitted = fitted_copy(interpolator, gauges.drop(hidden.ids))
    result = fitted.predict(hidden.sites)
    fields = result["rain"].to_numpy(), result["variance"].to_numpy()
    return _result(fitted, hidden, fields, result.attrs["clipped"], level, above)


def leave_one_out(fitted: Interpolator, level: float = 0.9, above: float = 0.0) -> CrossValidation:
    """Leave-one-out validation of an interpolator that is fitted already."""
    if len(fitted.gauges_) < 2:
        raise RainError(
            "Cross-validation needs at least two gauges, and there is only one.",
            "Select more gauges.",
        )
    readings = _readings(fitted.gauges_)
    fields, clipped = estimates_from_others(on_readings(fitted))
    return _result(fitted, readings, fields, clipped, level, above)


def _readings(gauges: Gauges) -> Gauges:
    readings = without_fills(gauges)
    if readings is not gauges and np.isnan(readings.values).all():
        raise RainError(
            "Every value here is a fill, or a sum that holds one, so there is no reading to score.",
            "Use the record as it was before filling.",
        )
    return readings


def _result(
    fitted: Interpolator, gauges: Gauges, fields: Any, clipped: int, level: float, above: float
) -> CrossValidation:
    step, gauge = where = np.nonzero(~np.isnan(gauges.values))
    columns = {
        "time": gauges.times[step],
        "id": np.array(gauges.ids, dtype=object)[gauge],
        "observed": gauges.values[where],
        "predicted": fields[0][where],
        "variance": fields[1][where],
    }
    family = family_of(fitted) or ClippedNormal
    table = pd.DataFrame(columns)
    table.attrs = of_method(fitted, fitted.gauges_)
    return CrossValidation(table, level, clipped, gauges.source, above, family)
