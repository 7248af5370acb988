"""Variogram models compared on random splits of the gauges (Wu, Chen and Yang 2011)."""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from ..compute.arrays import Floats, Ints
from ..compute.conditioning import factorise, tame
from ..compute.covariance import Covariance
from ..compute.empirical import binned_variogram
from ..compute.fitting import BLENDED, blend, blend_weights, fit_model
from ..compute.scores import reliability_index
from .empirical import bin_edges
from .gauges import Gauges, check_gauges_type
from .messages import check_count
from .resources import blas_threads, progress_bar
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
    Steps with a gap or with constant rain at the drawn gauges are skipped.

    Returns
    -------
    DataFrame
        size, repeat, time, model, rmse and kg.
    """
    check_gauges_type(gauges)
    names = [model_name(model, "weighted") for model in models]
    sizes = [check_count("sizes", size, low=3) for size in sizes]
    if max(sizes, default=len(gauges)) >= len(gauges):
        raise ValueError(f"sizes={sizes} leaves no gauge to score. Use sizes below {len(gauges)}.")
    draws = list(itertools.product(sizes, range(check_count("repeats", repeats))))
    rng, times, rows = np.random.default_rng(seed), gauges.times.tolist(), []
    with blas_threads(), progress_bar(len(draws), "Random splits") as bar:
        for size, repeat in draws:
            known, hidden = np.split(rng.permutation(len(gauges)), [size])
            edges = bin_edges(gauges.xy[known], bins)
            for time, values in zip(times, gauges.values, strict=True):
                if np.ptp(values[known]) > 0 and not np.isnan(values).any():
                    found = _estimates(gauges.xy, values, known, hidden, edges, names, nugget)
                    for name, estimate in zip(names, found, strict=True):
                        rmse = np.sqrt(np.mean((estimate - values[hidden]) ** 2))
                        kg = reliability_index(values[hidden], estimate)
                        rows.append((size, repeat, time, name, rmse, kg))
            bar.update()
    if not rows:
        raise ValueError("No step is complete and varying. Fill the gaps with rw.fill_gaps first.")
    table = pd.DataFrame(rows, columns=["size", "repeat", "time", "model", "rmse", "kg"])
    table.attrs["source"] = gauges.source
    return table


def _estimates(
    xy: Floats,
    values: Floats,
    known: Ints,
    hidden: Ints,
    edges: Floats,
    names: list[str],
    nugget: bool,
) -> Iterator[Floats]:
    """Each model's estimates, from arrays: labelled objects would cost more than the kriging."""
    sites, readings = xy[known], values[None, known]
    lag, gamma, pairs = binned_variogram(sites, readings, edges)
    used = lag[pairs > 0], gamma[pairs > 0], pairs[pairs > 0] * 1.0
    members = [BLENDED if name == "weighted" else (name,) for name in names]
    fits = {name: fit_model(name, *used, nugget=nugget) for name in set().union(*members)}
    for group in members:
        chosen = [fits[name] for name in group]
        model = blend(chosen, blend_weights(np.array([fit.objective for fit in chosen])))
        covariance = Covariance.over(sites, *model)
        if covariance.point_variance == 0:  # the binned pairs all agree
            covariance = Covariance((), 1.0, 0.0)
        covariance = tame(covariance, sites, readings)
        system, covariance = factorise(covariance, sites, np.ones((len(known), 1)))
        dual, trend = system.coefficients(readings)
        yield np.maximum(covariance.to_points(xy[hidden], sites) @ dual[0] + trend.item(), 0)
