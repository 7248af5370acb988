"""Variogram models compared on random splits of the gauges (Wu, Chen and Yang 2011)."""

import functools
import itertools
from collections.abc import Iterable, Iterator, Sequence

import numpy as np
import pandas as pd

from ...compute.arrays import Bools, Floats, gap_patterns
from ...compute.conditioning import factorise, limit_overshoot
from ...compute.covariance import Covariance
from ...compute.rain.scores import reliability_index
from ...compute.variogram.empirical import binned_variogram
from ...compute.variogram.least_squares import BLENDED, blend, blend_weights, fit_rows
from ..data.comparing import id_order
from ..data.gauges import Gauges, check_gauges_type
from ..holdout import Estimates, HeldOut, hold_out, without_variance
from ..messages import RainError, check_count
from ..resources import blas_threads, progress_bar
from .empirical import bin_edges
from .variogram import model_name

LEAST_GAUGES = 3  # with fewer, there is one pair to fit to


def compare_variograms(
    gauges: Gauges,
    models: Sequence[str] = ("weighted", "spherical", "exponential", "gaussian"),
    *,
    sizes: Sequence[int],
    repeats: int = 50,
    bins: int = 6,
    nugget: bool = True,
    seed: int = 0,
) -> pd.DataFrame:
    """Fit each model on randomly drawn gauges, and score its kriging on the rest.

    There are ``repeats`` draws of each of the ``sizes``, and every step is fitted on its own.
    Steps with a gap or with constant rain at the drawn gauges are skipped. Fills are neither
    fitted to nor scored.

    Returns
    -------
    DataFrame
        size, repeat, time, model, rmse and kg.
    """
    check_gauges_type(gauges)
    models = [models] if isinstance(models, str) else models
    names = [model_name(model, "weighted") for model in models]
    sizes = [check_count("sizes", size, low=LEAST_GAUGES) for size in sizes]
    if max(sizes, default=len(gauges)) >= len(gauges):
        raise RainError(
            f"sizes={sizes} leaves no gauge to score.", f"Use sizes below {len(gauges)}."
        )
    draws = list(itertools.product(sizes, range(check_count("repeats", repeats))))
    rng, times, rows = np.random.default_rng(seed), gauges.times.tolist(), []
    complete = ~np.isnan(gauges.values).any(axis=1, keepdims=True)
    estimate = functools.partial(_estimates, bins=bins, names=names, nugget=nugget)
    order = id_order(gauges)
    with blas_threads(), progress_bar(len(draws), "Random splits") as bar:
        for size, repeat in draws:
            rest = np.isin(np.arange(len(gauges)), order[rng.permutation(len(gauges))[size:]])
            held = hold_out(gauges, [complete & rest], estimate)
            rows += [(size, repeat, times[step], *scores) for step, *scores in _scores(held)]
            bar.update()
    if not rows:
        raise RainError(
            "No step is complete and varying.", "Fill the gaps with rw.fill_gaps first."
        )
    table = pd.DataFrame(rows, columns=["size", "repeat", "time", "model", "rmse", "kg"])
    table.attrs["source"] = gauges.source
    return table


def _estimates(
    known: Gauges, split: Bools, *, bins: int, names: list[str], nugget: bool
) -> Iterable[tuple[str, Estimates]]:
    """Each model's kriging of the hidden gauges, at the steps with enough varying readings."""
    rain = {name: np.full(known.values.shape, np.nan) for name in names}
    wanted, hidden = np.flatnonzero(split.any(axis=1)), np.flatnonzero(split.any(axis=0))
    for group, present in gap_patterns(known.values[wanted]):
        values, xy = known.values[np.ix_(wanted[group], present)], known.xy[present]
        varies = np.ptp(values, axis=1) > 0
        if len(present) < LEAST_GAUGES or not varies.any():
            continue
        steps, values = wanted[group][varies], values[varies]
        for name, covariances in _fits(xy, values, bins, names, nugget).items():
            for step, own, covariance in zip(steps, values, covariances, strict=True):
                rain[name][step, hidden] = _krige(covariance, xy, own[None], known.xy[hidden])
    return [(name, without_variance(each)) for name, each in rain.items()]


def _scores(held: HeldOut) -> Iterator[tuple[int, str, float, float]]:
    """The RMSE and KG of each model at each step that it estimated."""
    steps, starts = np.unique(np.nonzero(held.where)[0], return_index=True)
    observed = np.split(held.observed, starts[1:])
    for name, estimates in held.estimates.items():
        by_step = zip(steps, observed, np.split(estimates.rain, starts[1:]), strict=False)
        for step, truth, rain in by_step:
            if not np.isnan(rain).all():
                rmse = np.sqrt(np.mean((rain - truth) ** 2))
                yield step, name, rmse, reliability_index(truth, rain)


def _fits(
    xy: Floats, values: Floats, bins: int, names: list[str], nugget: bool
) -> dict[str, list[Covariance]]:
    """Fit each model to each step. This uses plain arrays, as tables would be slower."""
    edges = bin_edges(xy, bins)
    binned = [binned_variogram(xy, step[None], edges) for step in values]
    used = binned[0].pairs > 0
    shared = (
        binned[0].lag[used],
        np.array([step.gamma[used] for step in binned]),
        binned[0].pairs[used].astype(float),
    )
    members = {name: BLENDED if name == "weighted" else (name,) for name in names}
    fits = {name: fit_rows(name, *shared, nugget=nugget) for name in set().union(*members.values())}
    return {
        name: [
            Covariance.over(
                xy, *blend(step, blend_weights(np.array([fit.objective for fit in step])))
            )
            for step in zip(*(fits[member] for member in group), strict=True)
        ]
        for name, group in members.items()
    }


def _krige(covariance: Covariance, xy: Floats, values: Floats, targets: Floats) -> Floats:
    if covariance.point_variance == 0:  # the binned pairs all agree
        covariance = Covariance((), 1.0, 0.0)
    system, covariance = factorise(
        limit_overshoot(covariance, xy, values), xy, np.ones((len(xy), 1))
    )
    dual, trend = system.coefficients(values)
    return np.maximum(covariance.to_points(targets, xy) @ dual[0] + trend.item(), 0)
