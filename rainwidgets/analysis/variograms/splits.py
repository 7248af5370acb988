"""Variogram models compared on random splits of the gauges (Wu, Chen and Yang 2011)."""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from ...compute.arrays import Floats, Ints, gap_patterns
from ...compute.conditioning import factorise, tame
from ...compute.covariance import Covariance
from ...compute.empirical import binned_variogram
from ...compute.fitting import BLENDED, blend, blend_weights, fit_rows
from ...compute.scores import reliability_index
from ..data.gauges import Gauges, check_gauges_type, without_fills
from ..messages import RainError, check_count
from ..resources import blas_threads, progress_bar
from .empirical import bin_edges
from .variogram import model_name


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
    names = [model_name(model, "weighted") for model in models]
    sizes = [check_count("sizes", size, low=3) for size in sizes]
    if max(sizes, default=len(gauges)) >= len(gauges):
        raise RainError(
            f"sizes={sizes} leaves no gauge to score.", f"Use sizes below {len(gauges)}."
        )
    draws = list(itertools.product(sizes, range(check_count("repeats", repeats))))
    rng, times, rows = np.random.default_rng(seed), gauges.times.tolist(), []
    complete = np.flatnonzero(~np.isnan(gauges.values).any(axis=1))
    readings = without_fills(gauges).values[complete]
    patterns = gap_patterns(readings)
    with blas_threads(), progress_bar(len(draws), "Random splits") as bar:
        for size, repeat in draws:
            drawn, rest = np.split(rng.permutation(len(gauges)), [size])
            for group, present in patterns:
                known, hidden = (part[np.isin(part, present)] for part in (drawn, rest))
                if len(known) >= 3 and len(hidden):
                    steps = complete[group][np.ptp(readings[group][:, known], axis=1) > 0]
                    found = _scores(gauges, steps, known, hidden, bins, names, nugget)
                    rows += [(size, repeat, times[step], *scores) for step, *scores in found]
            bar.update()
    if not rows:
        raise RainError(
            "No step is complete and varying.", "Fill the gaps with rw.fill_gaps first."
        )
    table = pd.DataFrame(rows, columns=["size", "repeat", "time", "model", "rmse", "kg"])
    table.attrs["source"] = gauges.source
    return table


def _scores(
    gauges: Gauges,
    steps: Ints,
    known: Ints,
    hidden: Ints,
    bins: int,
    names: list[str],
    nugget: bool,
) -> Iterator[tuple[int, str, float, float]]:
    values, sites = gauges.values[steps], gauges.xy[known]
    fitted = _fits(sites, values[:, known], bins, names, nugget) if len(steps) else {}
    for name, covariances in fitted.items():
        for step, rain, covariance in zip(steps, values, covariances, strict=True):
            estimate = _krige(covariance, sites, rain[None, known], gauges.xy[hidden])
            rmse = np.sqrt(np.mean((estimate - rain[hidden]) ** 2))
            yield step, name, rmse, reliability_index(rain[hidden], estimate)


def _fits(
    xy: Floats, values: Floats, bins: int, names: list[str], nugget: bool
) -> dict[str, list[Covariance]]:
    """Each model's fit to each step, on arrays: labels would cost more than the fits."""
    edges = bin_edges(xy, bins)
    binned = [binned_variogram(xy, step[None], edges) for step in values]
    used = binned[0].pairs > 0
    shared = (
        binned[0].lag[used],
        np.array([step.gamma[used] for step in binned]),
        binned[0].pairs[used] * 1.0,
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
    system, covariance = factorise(tame(covariance, xy, values), xy, np.ones((len(xy), 1)))
    dual, trend = system.coefficients(values)
    return np.maximum(covariance.to_points(targets, xy) @ dual[0] + trend.item(), 0)
