"""Filling the gaps of a record, and comparing the ways to do it."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist

from ...compute import gap_filling
from ...compute.arrays import Floats
from ...compute.scores import scores
from ..data.gauges import Gauges, check_gauges_type, marks_of, months_of, with_values, without_fills
from ..data.marks import CORRECTED, FILL
from ..data.terrain import heights_of
from ..interpolation.fuzzy_idw import FuzzyIDW
from ..interpolation.interpolator import Interpolator, estimates_at_gauges, fitted_copy
from ..interpolation.kriging import Kriging
from ..messages import RainError, check_choice, check_number, collect_warnings, counted
from ..resources import blas_threads, parallel_map, progress_bar
from .series import check_pairs_size

METHODS = ("auto", "kriging", "fuzzy", *gap_filling.WEIGHTINGS)
MOST_AT_ONCE = 1000  # gauges; larger networks are kriged from the nearest


def fill_gaps(
    gauges: Gauges,
    method: str | Interpolator = "auto",
    *,
    regression: bool = False,
    keep_wet_share: bool | None = None,
) -> Gauges:
    """Estimate the missing readings from the gauges that reported.

    Observed values stay as they are, ``filled`` marks the estimates, and none is negative. A gap
    with no usable neighbour stays missing; ``notes`` says how many.

    Parameters
    ----------
    method : str or interpolator
        ``"auto"`` krigs each step after allowing for how much each gauge usually catches.
        ``"kriging"`` and ``"fuzzy"`` are ``Kriging()`` and ``FuzzyIDW()``. Choi and Tung's weights
        are ``"inverse_distance"``, ``"inverse_distance_squared"``, ``"r_squared"``,
        ``"inverse_variance"`` and ``"inverse_standard_error"``. Their OPTIM is
        ``"minimum_variance"`` by its equations, and ``"optim"`` by its printed weights.
    regression : bool
        With Choi and Tung's weights: average the regressions on each neighbour, not its readings.
    keep_wet_share : bool, optional
        Estimates are wet more often than readings. This makes each gauge's smallest fills dry, and
        adds their rain to its other fills. By default it is on for ``"auto"`` alone.
    """
    check_gauges_type(gauges)
    if not isinstance(method, Interpolator):
        check_choice("method", method, METHODS)
    if regression and method not in gap_filling.WEIGHTINGS:
        raise RainError(f"regression=True does not go with method={method!r}.", "Leave it out.")
    estimates = values = gauges.values
    if np.isnan(values).any():
        observed = without_fills(gauges, keep=CORRECTED)  # earlier estimates are no evidence
        with blas_threads():
            estimates = _estimates(observed, method, regression)
            if method == "auto" if keep_wet_share is None else keep_wet_share:
                check_pairs_size(len(gauges))
                estimates = gap_filling.without_drizzle(estimates, values, gauges.xy)
    fills = np.isnan(values) & ~np.isnan(estimates)
    way = "kriging with each gauge's usual catch" if method == "auto" else method
    note = f"Filled {counted(fills.sum(), 'gap')} by {way}{' with regression' * regression}."
    if raised := (estimates[fills] < -1e-9).sum():
        note += f" Raised {counted(raised, 'negative estimate')} to zero."
    if left := (np.isnan(values) & ~fills).sum():
        note += f" Left {counted(left, 'gap')} with no usable neighbour."
    values = np.where(fills, np.maximum(estimates, 0), values)
    return with_values(gauges, values, note, marks=np.where(fills, FILL, marks_of(gauges)))


def compare_fills(
    gauges: Gauges, methods: Iterable[str] | None = None, *, hide: float = 0.1, seed: int = 0
) -> pd.DataFrame:
    """Hide a random share of the readings, fill them by each method, and rank the methods.

    Choi and Tung's weights are tried with and without regression. By default all methods are
    tried, fuzzy only where every gauge has an elevation.

    Returns
    -------
    DataFrame
        By method and regression, best first: ``rmse`` and ``mae`` (mm) on the hidden readings that
        every method filled, their ranks, and the share of all hidden readings ``filled``.
    """
    if methods is None:
        heights = not np.isnan(heights_of(check_gauges_type(gauges).sites)).any()
        methods = [
            method for method in METHODS if method != "fuzzy" or (heights and len(gauges) > 2)
        ]
    trials = [
        (check_choice("methods", method, METHODS), regression)
        for method in methods
        for regression in (False, True)[: 1 + (method in gap_filling.WEIGHTINGS)]
    ]
    observed = without_fills(gauges).values
    hidden = np.random.default_rng(seed).random(observed.shape) < check_number(
        "hide", hide, high=0.9
    )
    hidden &= ~np.isnan(observed)
    thinned, found = with_values(gauges, np.where(hidden, np.nan, observed)), []
    with progress_bar(len(trials), "Comparing") as bar:
        for method, regression in trials:
            found.append(fill_gaps(thinned, method, regression=regression).values[hidden])
            bar.update()
    done = ~np.isnan(found)
    common = done[done.any(axis=1)].all(axis=0)
    if not done.any() or not common.any():
        raise RainError("No hidden reading could be filled.", "Use a longer record, or hide more.")
    truth = observed[hidden][common]
    rows = [scores(truth, estimates[common], truth * np.nan) for estimates in found]
    table = pd.DataFrame(rows, pd.MultiIndex.from_tuples(trials, names=["method", "regression"]))
    table = table[["rmse", "mae"]].assign(filled=done.mean(axis=1))
    table = table.join(
        table[["rmse", "mae"]].rank(method="min").astype("Int64").add_suffix("_rank")
    )
    table.attrs["source"] = gauges.source
    return table.sort_values("rmse")


def _estimates(gauges: Gauges, method: str | Interpolator, regression: bool) -> Floats:
    if isinstance(method, Interpolator):
        return _interpolated(gauges, method)
    if method == "fuzzy":
        return _interpolated(gauges, FuzzyIDW())
    if method == "kriging":
        return _kriged(gauges)
    check_pairs_size(len(gauges))
    if method != "auto":
        distance = cdist(gauges.xy, gauges.xy)
        return gap_filling.neighbour_estimates(gauges.values, distance, method, regression)
    ratios = gap_filling.catch_ratios(gauges.values, gauges.xy, months_of(gauges))
    return ratios * _kriged(with_values(gauges, gauges.values / ratios))


def _kriged(gauges: Gauges) -> Floats:
    if len(gauges) > MOST_AT_ONCE:
        return _interpolated(gauges, Kriging(neighbors=32, clip=False))
    return gap_filling.kriged_gaps(gauges.values, gauges.xy, parallel_map("Filling gaps"))


def _interpolated(gauges: Gauges, interpolator: Interpolator) -> Floats:
    with collect_warnings():  # they concern variances or missing estimates, which notes counts
        return estimates_at_gauges(fitted_copy(interpolator, gauges))
