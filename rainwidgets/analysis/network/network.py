"""A network of gauges, hand-picked or computed, and what can be asked of it."""

import functools
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ...compute.design.problem import Choice, Problem
from ..data.comparing import id_order
from ..data.gauges import Gauges
from ..inputs import Points, Region
from ..interpolation.error_model import CRITERIA
from ..interpolation.validation import CrossValidation, cross_validate
from ..messages import RainError, check_count, counted, listing
from ..resources import blas_threads
from .setting import Model, Setting

# Random networks draw their new gauges from this many of the targets. More would enlarge the
# problem's matrices.
RANDOM_SITES = 200


@dataclass(frozen=True, eq=False)
class Network:
    """The result of ``design_network`` and ``evaluate_network``.

    Attributes
    ----------
    objective : float
        The criterion in mm²; infinite if some target has no solution.
    optimal : bool
        True only when no allowed network can be better.
    bound : float
        No allowed network is better than this; NaN unless the search was exact.
    method : str
        How the network was found.
    history : DataFrame or None
        Of an annealing, by stage: the ``temperature``, the mean ``objective`` at it and the
        ``best`` so far (all in mm²), and how many ``trials`` were made and ``accepted``.
    """

    setting: Setting
    _sites: pd.DataFrame
    objective: float
    optimal: bool = False
    bound: float = np.nan
    method: str = "given"
    history: pd.DataFrame | None = None

    @property
    def ids(self) -> list[str]:
        """The gauges of the network, new ones last."""
        return self._sites.index.tolist()

    @property
    def gauges(self) -> Gauges:
        """The gauges that it was chosen from."""
        return self.setting.gauges

    @property
    def kept(self) -> list[str]:
        return self._sites.index.intersection(self.gauges.ids, sort=False).tolist()

    @property
    def dropped(self) -> list[str]:
        return pd.Index(self.gauges.ids).difference(self.ids, sort=False).tolist()

    @property
    def new(self) -> pd.DataFrame:
        """The sites of the added gauges."""
        return self._sites.drop(self.kept).dropna(axis=1, how="all").reindex(columns=self._axes)

    @property
    def density(self) -> float:
        """Gauges per km² of the region."""
        return len(self) / (self.setting.region.area / 1e6)

    @property
    def table(self) -> pd.DataFrame:
        """Every site with its coordinates and its ``status``: kept, dropped or new."""
        table = pd.concat([self.gauges.sites, self._sites.drop(self.kept)])
        status = np.where(table.index.isin(self.kept), "kept", "dropped")
        table = table.drop(columns="status", errors="ignore").rename_axis("id")
        table.insert(0, "status", np.where(table.index.isin(self.gauges.ids), status, "new"))
        return table

    def worth(self) -> pd.Series:
        """For each gauge, the relative increase in the objective if it alone were removed.

        The empirical error of a network of all the gauges comes only from its gaps, so the increase
        is then relative to its leave-one-out error.
        """
        with blas_threads():
            problem, offset = self.setting.problem(self._sites), allowance(self)
            without = problem.without_each() * problem.unit
        increase = (without + offset) / (self.objective + offset) - 1
        return pd.Series(increase, self._sites.index, name="worth")

    def random(self, count: int = 200, *, seed: int = 0) -> pd.Series:
        """The objectives of random networks of this size, for comparison.

        Kept gauges are drawn from all the gauges, and new ones from the region.
        """
        rng, setting = np.random.default_rng(seed), self.setting
        spots = rng.permutation(setting.targets)[: RANDOM_SITES if len(self.new) else 0]
        sites = setting.sites(pd.DataFrame(spots, columns=["x", "y"]))
        pools = id_order(self.gauges), np.arange(len(self.gauges), len(sites))
        quotas = len(self.kept), min(len(self.new), len(spots))
        problem = setting.problem(sites, off_targets=True)
        scores = random_scores(problem, pools, quotas, check_count("count", count), rng)
        return pd.Series(scores, name="objective")

    def check(self, *, on: Gauges | None = None) -> CrossValidation:
        """The error on the real readings when the dropped gauges are estimated from the kept.

        ``on`` is another period of the same gauges, such as later years.
        """
        record = self.gauges if on is None else shared_gauges(self.gauges, on)
        dropped = pd.Index(self.dropped).intersection(record.ids, sort=False)
        if not 0 < len(dropped) < len(record):
            raise RainError(
                "This check needs a network that keeps some gauges and drops others.",
                "Use rw.cross_validate for a network of all the gauges.",
                widget_remedy="Drop a gauge from it.",
            )
        return cross_validate(self.setting.errors.interpolator(), record, holdout=dropped)

    def variance(self, spacing: float | None = None) -> xr.DataArray:
        """A map of the error variance in mm² over the region."""
        return self.setting.variance_map(self._sites, spacing)

    def __len__(self) -> int:
        return len(self._sites)

    def __repr__(self) -> str:
        return (
            f"<Network: {counted(len(self), 'gauge')} ({len(self.dropped)} dropped, "
            f"{len(self.new)} new), {CRITERIA[self.setting.criterion]} {self.objective:.6g} mm², "
            f"{'proven optimal' if self.optimal else self.method}>"
        )

    @functools.cached_property
    def _axes(self) -> list[str]:
        return ["x", "y"] if self.gauges.crs is None else ["x", "y", "lon", "lat"]


def shared_gauges(designed: Gauges, on: Any) -> Gauges:
    """The gauges of ``on`` that the networks were chosen from."""
    if not isinstance(on, Gauges):
        raise RainError(
            f"on={on!r:.40} is no record.",
            "Design on one period and give another, as in on=gauges.at(slice('1990', None)).",
        )
    if len(ids := pd.Index(designed.ids).intersection(on.ids, sort=False)) < 2:
        raise RainError(
            f"The networks are of {listing(designed.ids, 3)}, but on= has {listing(on.ids, 3)}.",
            "Give another period of the same gauges.",
        )
    return on.select(ids)


def random_scores(
    problem: Problem, pools: Any, quotas: Any, count: int, rng: np.random.Generator
) -> list[float]:
    """The objectives in mm² of networks drawn at random, a quota from each pool."""
    choice = Choice(np.zeros(problem.count, bool), tuple(pools), tuple(quotas))
    with blas_threads():
        return [problem.unit * problem.score(choice.random(rng)) for _ in range(count)]


def evaluate_network(
    gauges: Gauges,
    variogram: Model = None,
    ids: Iterable[Any] | None = None,
    *,
    new: Points | None = None,
    criterion: str = "mean",
    region: Region | None = None,
    targets: Points | None = None,
) -> Network:
    """Score the network of the gauges ``ids`` (by default all) and of the points ``new``.

    The other arguments are as in ``design_network``.
    """
    return given_network(Setting.of(gauges, variogram, criterion, region, targets), ids, new)


def given_network(
    setting: Setting, ids: Iterable[Any] | None, new: Points | None = None
) -> Network:
    """Run ``evaluate_network`` in a prepared ``setting``."""
    gauges = setting.gauges
    sites = setting.sites(gauges.locate(new) if new is not None and len(new) else None)
    kept = np.arange(len(gauges)) if ids is None else np.sort(gauges.positions(ids))
    sites = sites.iloc[[*kept, *range(len(gauges), len(sites))]]
    if sites.empty:
        raise RainError("The network has no gauge.", "Select at least one.")
    problem = setting.problem(sites)
    return Network(setting, sites, problem.unit * problem.score(np.ones(len(sites), bool)))


def allowance(network: Network) -> float:
    """The offset to add to objectives before comparing them with this network.

    It is zero unless the criterion is the empirical error and the network keeps every gauge that is
    scored. See ``Setting.objective_offset``.
    """
    setting = network.setting
    if setting.record is None or setting.shares[setting.gauges.positions(network.dropped)].any():
        return 0.0
    return setting.objective_offset(network.objective)


def error_change(table: pd.DataFrame, reference: Any, offset: float) -> pd.Series:
    """The relative change of each row's standard error from that of the row ``reference``."""
    errors = np.sqrt((table["objective"] + offset).clip(lower=0))
    return errors / errors[reference] - 1
