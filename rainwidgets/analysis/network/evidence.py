"""The tables that justify a network: its catchments' errors, and what each closure does."""

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from ..data.gauges import without_fills
from ..resources import blas_threads
from .setting import Setting, error_change


def catchment_errors(setting: Setting, sites: pd.DataFrame) -> pd.DataFrame:
    """The table of ``Network.by_catchment``."""
    setting = setting.by_catchments
    assert setting.catchments is not None
    before, after = (
        setting.catchment_variances(each) ** 0.5
        for each in (_present_network(setting, sites), sites)
    )
    return setting.catchments.weights.to_frame().assign(
        standard_error_before=before, standard_error_after=after, change=after / before - 1
    )


def closures(setting: Setting, sites: pd.DataFrame) -> pd.DataFrame:
    """The table of ``Network.closures``."""
    before, gauges = _present_network(setting, sites), setting.sites()
    dropped = gauges.drop(sites.index, errors="ignore")
    both = pd.concat([before, sites.drop(before.index, errors="ignore")])
    was_in, is_in = (both.index.isin(each.index) for each in (before, sites))
    closing, table = np.flatnonzero(~is_in), pd.DataFrame(index=dropped.index)
    with blas_threads():
        problem = setting.problem(both)
        whole, own = (problem.unit * problem.score(chosen) for chosen in (was_in, is_in))
        alone, spared = (problem.unit * problem.flipped(each, closing) for each in (was_in, is_in))
    offset = setting.objective_offset(whole)
    losses = {"loss": (own, spared), "loss_alone": (alone, whole)}
    table["saves"] = dropped["cost"] if setting.costs else np.nan
    for name, (worse, better) in losses.items():
        loss = pd.Series(error_change(worse, better, offset), both.index[closing])
        table[name] = loss.reindex(table.index, fill_value=0.0)  # A closed gauge is no loss.
    distance, nearest = KDTree(sites[["x", "y"]]).query(dropped[["x", "y"]].to_numpy(dtype=float))
    table["nearest"], table["distance_km"] = sites.index[nearest], distance / 1000
    table["last_reading"] = _last_readings(setting, table.index)
    return table


def _present_network(setting: Setting, sites: pd.DataFrame) -> pd.DataFrame:
    """Today's network: all the gauges, less those that have closed and are not among ``sites``."""
    return setting.sites().drop(pd.Index(setting.gauges.closed).difference(sites.index))


def _last_readings(setting: Setting, ids: pd.Index) -> pd.Series:
    gauges = without_fills(setting.gauges)
    times, read = pd.Series(gauges.times), ~np.isnan(gauges.values[:, gauges.positions(ids)])
    if isinstance(gauges.times, pd.DatetimeIndex):
        times = times.sort_values()
        read = read[times.index]
    last = times.iloc[len(times) - 1 - read[::-1].argmax(axis=0)]
    return last.where(read.any(axis=0)).set_axis(ids)
