"""Cross-validation: how well an interpolator estimates readings that it has not seen."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ...compute.arrays import Bools, Floats
from ...compute.distributions import ClippedNormal, Distribution, Family
from ..data.comparing import south_to_north_order
from ..data.gauges import Gauges, check_gauges_type, subset
from ..holdout import Estimates, HeldOut, hold_out, readings_of
from ..messages import RainError, check_count, check_number, collect_warnings, counted
from ..provenance import of_method
from ..resources import progress_bar
from .interpolator import (
    Interpolator,
    check_method,
    evaluation_of,
    family_of,
    fitted_copy,
    fitted_gauges,
    is_fitted_to,
    refitted_without,
)

# These edges in mm class the estimates for scores_by("size"). They widen because rain is skewed.
SIZES = [0.1, 1, 5, 10, 20, 50, 100, 200, 500]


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
        The Brier score is for the probability of exceeding this depth in mm.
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
        return Estimates(predicted, variance, self.family).scores(observed, self.level, self.above)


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

    Leave-one-out fits parameters, such as the variogram, once and on all gauges; only
    ``RainKriging`` fits a small network again without each gauge. A hold-out split fits them
    without the held-out gauges. The interpolator passed in is not changed.
    For leave-one-out, one that is fitted to these gauges already is validated as it is, and
    ``gauges`` may then be left out.
    Fills are left out altogether, since each was made from the readings that are held out.

    ``level`` is the probability of the intervals whose coverage is scored. The Brier score is for
    the probability of more than ``above`` mm, which by default means any rain.

    Examples
    --------
    >>> import rainwidgets as rw
    >>> round(float(rw.cross_validate(rw.IDW(), rw.datasets.shimen()).scores["count"]))
    140
    """
    check_method(interpolator)
    level = check_number("level", level, high=1, strict=True)
    above = check_number("above", above)
    gauges = fitted_gauges(interpolator) if gauges is None else gauges
    held = validate({"method": interpolator}, gauges, holdout)
    found, (step, gauge) = held.estimates["method"], np.nonzero(held.where)
    columns = {
        "time": held.readings.times[step],
        "id": np.array(held.readings.ids, dtype=object)[gauge],
        "observed": held.observed,
        "predicted": found.rain,
        "variance": found.variance,
    }
    table = pd.DataFrame(columns)
    table.attrs = dict(found.provenance)
    return CrossValidation(table, level, found.clipped, gauges.source, above, found.family)


def validate(
    methods: Mapping[Any, Interpolator],
    gauges: Gauges,
    holdout: Iterable[Any] | None = None,
    folds: int | None = None,
) -> HeldOut:
    """Each method's estimates of the readings, with the arguments of ``compare_methods``."""
    for method in methods.values():
        check_method(method)
    if len(check_gauges_type(gauges)) < 2:
        raise RainError(
            "Cross-validation needs at least two gauges, and there is only one.",
            "Select more gauges.",
        )
    if holdout is not None and folds is not None:
        raise RainError("Both holdout= and folds= are given.", "Give one of them.")
    splits = None if folds is None else _folds(gauges, folds)
    if holdout is not None:
        gauges, splits = _held_out_in_order(gauges, holdout)

    def estimate(known: Gauges, split: Bools) -> Iterator[tuple[Any, Estimates]]:
        for name, method in methods.items():
            if splits is None:
                yield name, left_out(method, gauges)
            else:
                yield name, _from_the_rest(method, known, gauges.sites[split])
            bar.update()

    rounds = len(methods) * len(splits or [None])
    with progress_bar(rounds, "Cross-validating", show=rounds > 1) as bar:
        return hold_out(gauges, splits, estimate)


def left_out(method: Interpolator, gauges: Gauges) -> Estimates:
    """Each reading's estimate from the other readings, by step and gauge."""
    fitted = method if is_fitted_to(method, gauges) else fitted_copy(method, readings_of(gauges))
    fields, clipped = evaluation_of(fitted).leave_one_out()
    _refit(fitted, fields)
    return _estimates_of(fitted, fields[0], fields[1], clipped)


def _refit(fitted: Interpolator, fields: Floats) -> None:
    """Replace a gauge's estimates with those of a fit without it, if the method asks for that."""
    gauges = fitted.gauges_
    columns = np.flatnonzero(~np.isnan(fields[0]).all(axis=0))
    with progress_bar(len(columns), "Cross-validating") as bar, collect_warnings():
        for column in columns:
            id = gauges.ids[column]
            if (refit := refitted_without(fitted, id)) is None:
                return
            found = refit.predict(gauges.sites.loc[[id]]).to_dataarray().to_numpy()[..., 0]
            np.copyto(fields[..., column], found, where=~np.isnan(found + fields[0, :, column]))
            bar.update()


def _from_the_rest(method: Interpolator, rest: Gauges, hidden: pd.DataFrame) -> Estimates:
    """The estimates at the sites of the ``hidden`` gauges, of which the method has seen nothing."""
    fitted = fitted_copy(method, rest)
    result = fitted.predict(hidden)
    rain, variance = result["rain"].to_numpy(), result["variance"].to_numpy()
    return _estimates_of(fitted, rain, variance, result.attrs["clipped"])


def _estimates_of(fitted: Interpolator, rain: Floats, variance: Floats, clipped: int) -> Estimates:
    family = family_of(fitted) or ClippedNormal
    return Estimates(rain, variance, family, clipped, of_method(fitted, fitted.gauges_))


def _held_out_in_order(gauges: Gauges, holdout: Iterable[Any]) -> tuple[Gauges, list[Bools]]:
    """Return the gauges, and a mask of those in ``holdout``.

    The held-out gauges are put in the user's order, which the rows of the result then follow.
    """
    hidden = gauges.positions(holdout)
    if not len(hidden):
        raise RainError("No gauge is held out.", "Select at least one.")
    if len(hidden) == len(gauges):
        raise RainError("Every gauge is held out.", "Leave at least one to estimate from.")
    order = np.arange(len(gauges))
    split = np.isin(order, hidden)
    order[split] = hidden
    is_in_order = (np.diff(hidden) > 0).all()
    return gauges if is_in_order else subset(gauges, slice(None), order), [split]


def _folds(gauges: Gauges, folds: int) -> list[Bools]:
    """Assign gauges to folds in turn from south to north, so that each fold is spread out."""
    if check_count("folds", folds, low=2) > len(gauges):
        raise RainError(
            f"folds={folds} is too many for {counted(len(gauges), 'gauge')}.", "Use fewer."
        )
    rank = np.argsort(south_to_north_order(gauges))
    return [rank % folds == fold for fold in range(folds)]
