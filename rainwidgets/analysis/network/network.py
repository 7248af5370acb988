"""A network of gauges, hand-picked or computed, and what can be asked of it."""

import threading
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ...compute.arrays import Bools
from ...compute.design.choice import Choice
from ...compute.design.problem import Problem
from ..data.comparing import id_order
from ..data.gauges import Gauges
from ..inputs import Points, Region
from ..interpolation.error_model import CRITERIA
from ..interpolation.validation import CrossValidation, cross_validate
from ..messages import RainError, check_count, counted, listing
from ..resources import blas_threads
from . import evidence
from .catchments import Weights
from .costs import Cost, cost_label
from .options import Conditions, Options, warn_of_closed
from .search_progress import Progress
from .setting import Model, Setting
from .stability import Stability, stability_of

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
    _conditions: Conditions | None = None  # None for a network that was given
    _first_stage: "Network | None" = None  # the design that chose the gauges, before the new sites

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
        """The sites of the added gauges, with their elevation from the DEM, and their cost."""
        columns = ["x", "y"] if self.gauges.crs is None else ["x", "y", "lon", "lat"]
        if self.gauges.dem is not None:
            columns.append("elevation")
        if self.setting.costs:
            columns.append("cost")
        return self._sites.drop(self.kept).dropna(axis=1, how="all").reindex(columns=columns)

    @property
    def standard_error(self) -> float:
        """The objective as an error in mm; for catchments, the root of their mean variance."""
        return float(self.setting.standard_error(self.objective))

    @property
    def cost(self) -> float:
        """The sum of its sites' costs; NaN if no costs were given."""
        return float(self._sites["cost"].sum(skipna=False)) if self.setting.costs else np.nan

    @property
    def by_catchment(self) -> pd.DataFrame:
        """The error in each catchment's mean rain at an average step, whatever the criterion.

        The columns are its ``weight``, the ``standard_error_before`` with all the gauges and the
        ``standard_error_after`` with this network, in mm, and the relative ``change``. A gauge that
        has stopped reading counts before only if the network keeps it.
        """
        return evidence.catchment_errors(self.setting, self._sites)

    @property
    def closures(self) -> pd.DataFrame:
        """What closing each dropped gauge ``saves``, and what it loses.

        ``loss`` is the share by which the network's standard error is larger than it would be with
        that gauge. ``loss_alone`` is the same if no other gauge closed. Both are zero for a gauge
        that has stopped reading. The other columns are the ``nearest`` site of the network, its
        ``distance_km``, and the gauge's ``last_reading``.
        """
        return evidence.closures(self.setting, self._sites)

    @property
    def density(self) -> float:
        """Gauges per km² of the region."""
        return len(self) / (self.setting.region.area / 1e6)

    @property
    def table(self) -> pd.DataFrame:
        """Every site with its coordinates and its ``status``: kept, dropped or new."""
        table = pd.concat([self.setting.sites(), self._sites.drop(self.kept)])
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
            without = problem.unit * problem.flipped(np.ones(len(self), bool), np.arange(len(self)))
        increase = (without + offset) / (self.objective + offset) - 1
        return pd.Series(increase, self._sites.index, name="worth")

    def random(self, count: int = 200, *, seed: int = 0) -> pd.Series:
        """The objectives of random networks of this size, for comparison.

        Kept gauges are drawn from all the gauges, and new ones from the region. For a network that
        was designed within a budget, they are instead drawn from the networks that were allowed.
        """
        rng, setting = np.random.default_rng(seed), self.setting
        if self._conditions and self._conditions.budget is not None:
            options = Options.of(setting, self._conditions)
            return random_scores(options.problem(), options.choice(), count, rng)
        spots = rng.permutation(setting.targets)[: RANDOM_SITES if len(self.new) else 0]
        sites = setting.sites(pd.DataFrame(spots, columns=["x", "y"]))
        pools = id_order(self.gauges), np.arange(len(self.gauges), len(sites))
        quotas = len(self.kept), min(len(self.new), len(spots))
        choice = Choice.of_sizes(np.zeros(len(sites), bool), pools, quotas)
        return random_scores(setting.problem(sites, off_targets=True), choice, count, rng)

    def stability(
        self,
        resamples: int = 30,
        *,
        seed: int = 0,
        progress: Progress = None,
        cancel: threading.Event | None = None,
    ) -> Stability:
        """How often each gauge is kept when the years are resampled and the design is repeated.

        Each resample fits the error model again, and is searched by exchange under the same
        conditions. A network that was given is set against the best of its size, or of its cost if
        there are costs. ``progress`` and ``cancel`` are as in ``design_network``.

        Examples
        --------
        >>> import rainwidgets as rw
        >>> network = rw.design_network(rw.datasets.synthetic(12, steps=40), size=6)
        >>> float(network.stability(10).table["kept_share"].sum().round(6))
        6.0
        """
        if self._first_stage:
            return self._first_stage.stability(
                resamples, seed=seed, progress=progress, cancel=cancel
            )
        options = Options.of(self.setting, self._conditions or _conditions_like(self), self.new)
        chosen = options.sites.index.isin(self.ids)
        return stability_of(options, chosen, resamples, seed, progress, cancel)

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
        cost = f"cost {cost_label(self.cost)}, " if self.setting.costs else ""
        return (
            f"<Network: {counted(len(self), 'gauge')} ({len(self.dropped)} dropped, "
            f"{len(self.new)} new), {cost}{CRITERIA[self.setting.criterion]} "
            f"{self.objective:.6g} mm², {'proven optimal' if self.optimal else self.method}>"
        )


def chosen_network(options: Options, problem: Problem, chosen: Bools, method: str) -> Network:
    """The network that a search has chosen."""
    sites, objective = options.chosen_sites(chosen), problem.unit * problem.score(chosen)
    return Network(options.setting, sites, objective, method=method, _conditions=options.conditions)


def conditions_of(network: Network) -> Conditions | None:
    """What a network was designed for; None if it was given."""
    return network._conditions


def _conditions_like(network: Network) -> Conditions:
    """The conditions for networks like one that was given: as large, or no dearer."""
    new, dropped = network.new, network.setting.sites().loc[network.dropped]
    is_out = dropped.index.isin(network.gauges.closed)
    if not network.setting.costs:
        return Conditions(len(network.kept), len(new), None, new, (), tuple(dropped.index[is_out]))
    is_out |= dropped["cost"].isna().to_numpy()
    return Conditions(None, len(new), network.cost, new, (), tuple(dropped.index[is_out]))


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
    problem: Problem, choice: Choice, count: int, rng: np.random.Generator
) -> pd.Series:
    """The objectives in mm² of allowed networks that are drawn at random."""
    with blas_threads():
        scores = [problem.score(choice.random(rng)) for _ in range(check_count("count", count))]
    return problem.unit * pd.Series(scores, name="objective")


def evaluate_network(
    gauges: Gauges,
    variogram: Model = None,
    ids: Iterable[Any] | None = None,
    *,
    new: Points | None = None,
    criterion: str = "mean",
    region: Region | None = None,
    targets: Points | None = None,
    weights: Weights = None,
    cost: Cost = None,
) -> Network:
    """Score the network of the gauges ``ids`` (by default all) and of the points ``new``.

    The other arguments are as in ``design_network``.
    """
    setting = Setting.of(gauges, variogram, criterion, region, targets, weights, cost)
    network = given_network(setting, ids, new)
    if setting.costs:
        setting.costs.check(network._sites)
    warn_of_closed(gauges, network.kept, "gauges.drop(gauges.closed)")
    return network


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
