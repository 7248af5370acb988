"""Designing a network: the best gauges to keep, and the best sites to add."""

import math
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import shapely

from ...compute.arrays import Bools
from ...compute.design import exchange
from ...compute.design.annealing import SCHEDULES, Schedule, anneal
from ...compute.design.exact import branch_and_bound
from ...compute.design.problem import Choice, Clock, Problem
from ..empirical import step_variances
from ..gauges import Gauges
from ..messages import check_choice, check_count, check_number, counted, listing, warn
from ..regions import discretise
from ..resources import blas_threads, check_memory, progress_bar
from .network import Network
from .setting import Setting

METHODS = ("auto", "exchange", "anneal", "exact")
QUICK = 2.5e11  # nodes of the search tree times sites cubed: a few seconds of exact search
TIME_LIMITS = {"exact": 60.0, "auto": 20.0}
LATTICE = 300  # trial sites over a region
Progress = Callable[[float], object] | None


def design_network(
    gauges: Gauges,
    variogram: Any = None,
    *,
    size: int | None = None,
    add: int = 0,
    candidates: Any = None,
    keep: Iterable[Any] = (),
    exclude: Iterable[Any] = (),
    criterion: str = "mean",
    region: Any = None,
    targets: Any = None,
    method: str = "auto",
    schedule: str | Mapping[str, float] = "quick",
    time_limit: float | None = None,
    seed: int = 0,
    progress: Progress = None,
    cancel: threading.Event | None = None,
) -> Network:
    """The network with the least kriging error.

    Parameters
    ----------
    variogram : Variogram or NonstationaryKriging, optional
        By default the variogram that ``Kriging()`` finds.
    size, add : int
        How many of the gauges stay (by default all), and how many new ones join them. Give both to
        relocate.
    candidates : optional
        Points to choose the new gauges from. By default they may stand anywhere in the region.
    keep, exclude : ids
        Gauges that must stay, and gauges that must go.
    criterion : {"mean", "max", "areal"}
        The mean or the largest kriging variance, or the variance of the catchment mean.
    region, targets : optional
        Where the error counts: a polygon, or points. By default ``gauges.outline()``.
    method : {"auto", "exchange", "anneal", "exact"}
        ``"auto"`` is exact where that is quick, and otherwise exchange.
    schedule : "quick", "paper" or dict
        For annealing. ``"paper"`` is that of Mohd Aziz and others (2019). A dict changes the quick
        one's ``start``, ``trials``, ``cooling``, ``temperatures``, ``slight`` or ``patience``.
    time_limit : float, optional
        Seconds after which the best network so far is returned. An exact search gets 60.
    progress, cancel : optional
        A function that is told the share done, and an event that ends the search early.

    Examples
    --------
    >>> import rainwidgets as rw
    >>> best = design_network(rw.datasets.shimen(), size=7, keep=["R1"])
    >>> len(best.ids), best.optimal
    (7, True)
    """
    if size is None and not add:
        raise ValueError("Say how many gauges to keep with size=, or how many to add with add=.")
    check_choice("method", method, METHODS)
    setting = Setting.of(gauges, variogram, criterion, region, targets)
    options = Options.of(setting, add, candidates, keep, exclude)
    choice = options.choice(options.existing if size is None else size, add)
    networks = math.prod(map(math.comb, map(len, choice.pools), choice.quotas))
    seconds = TIME_LIMITS[method] if method == "exact" else math.inf
    if method == "auto":
        pools = zip(choice.pools, choice.quotas, strict=True)
        nodes = math.prod(math.comb(len(pool) + 1, quota + 1) for pool, quota in pools)
        quick = nodes * len(options.sites) ** 3 <= QUICK and not options.anywhere
        method, seconds = ("exact", TIME_LIMITS[method]) if quick else ("exchange", seconds)
    if method == "exact":
        what = f"An exact search among {len(options.sites):,} sites"
        check_memory(8.0 * len(options.sites) ** 3, what, "Use method='exchange'.")
    if time_limit is not None:
        seconds = check_number("time_limit", time_limit)
    problem, rng = options.problem(), np.random.default_rng(seed)
    bound, proven = np.nan, networks == 1
    with watched("Designing", seconds, progress, cancel) as clock:
        if method == "anneal":
            variance = np.nan_to_num(step_variances(gauges.values)).mean() / problem.unit
            chosen = anneal(problem, choice, _schedule(schedule), variance or 1.0, rng, clock)
        else:
            first = clock.part(0, 0.1) if method == "exact" else clock
            chosen = exchange.search(problem, choice, rng, first)
        if method == "exact":
            chosen, bound, proven = branch_and_bound(problem, choice, chosen, clock.part(0.1, 1))
        if options.anywhere:  # a lattice proves nothing about the sites between its points
            options, problem, chosen = options.refined(chosen, clock)
            bound, proven = np.nan, False
    network = options.network(problem, chosen, method)
    if math.isinf(network.objective):
        warn("No network was found that can serve every target. Use more gauges or other targets.")
        return network
    return replace(network, optimal=proven, bound=float(bound * problem.unit))


@dataclass(frozen=True, eq=False)
class Options:
    """The sites that a search may choose: the gauges that are not excluded, then new ones."""

    setting: Setting
    sites: pd.DataFrame
    existing: int
    fixed: Bools
    anywhere: bool  # the new sites are a lattice of our own

    @classmethod
    def of(
        cls,
        setting: Setting,
        add: int,
        candidates: Any,
        keep: Iterable[Any],
        exclude: Iterable[Any],
    ) -> "Options":
        gauges, add = setting.gauges, check_count("add", add, low=0)
        ids = pd.Index(gauges.ids)
        kept, excluded = ids[gauges.positions(keep)], ids[gauges.positions(exclude)]
        if len(both := kept.intersection(excluded)):
            raise ValueError(f"{listing(both)} cannot be both kept and excluded. Choose one.")
        if candidates is not None and not add:
            raise ValueError("There are candidates, but add=0. Say how many to add with add=.")
        new = None if candidates is None else gauges.locate(candidates)
        if anywhere := bool(add) and new is None:
            lattice = discretise(setting.region, count=max(LATTICE, 4 * add))[0]
            new = _inside(setting, lattice)
        sites = setting.sites(new).drop(excluded)
        return cls(setting, sites, len(gauges) - len(excluded), sites.index.isin(kept), anywhere)

    def choice(self, size: int, add: int) -> Choice:
        size, must = check_count("size", size, low=0 if add else 1), int(self.fixed.sum())
        old, new = np.split(np.arange(len(self.sites)), [self.existing])
        if size > self.existing:
            raise ValueError(
                f"size={size} is too many: there are {counted(self.existing, 'gauge')} to choose "
                "from. Use add= for new ones."
            )
        if size < must:
            raise ValueError(
                f"{must} gauges must be kept, but size={size}. Raise size, or keep fewer."
            )
        if add > len(new):
            raise ValueError(
                f"add={add} is too many for {counted(len(new), 'candidate')}. Give more."
            )
        return Choice(self.fixed, (old[~self.fixed[old]], new), (size - must, add))

    def problem(self) -> Problem:
        return self.setting.problem(self.sites, off_targets=self.anywhere)

    def network(self, problem: Problem, chosen: Bools, method: str) -> Network:
        sites = self.sites[chosen]
        if self.anywhere:  # number the new gauges from one
            kept = int(chosen[: self.existing].sum())
            named = self.setting.sites(sites.iloc[kept:].reset_index(drop=True))
            sites = sites.set_axis([*sites.index[:kept], *named.index[len(self.setting.gauges) :]])
        objective = problem.unit * problem.score(chosen)
        return Network(self.setting, sites.rename_axis("id"), objective, method=method)

    def refined(self, chosen: Bools, clock: Clock) -> tuple["Options", Problem, Bools]:
        """Move the new gauges off the lattice, to the best of finer sites around them."""
        old, added = (
            chosen[: self.existing],
            self.sites[chosen].iloc[chosen[: self.existing].sum() :],
        )
        xy = added[["x", "y"]].to_numpy(dtype=float)
        step = math.sqrt(self.setting.region.area / max(LATTICE, 4 * len(xy))) / 3
        around = step * np.array([(i, j) for i in (-1, 0, 1) for j in (-1, 0, 1) if i or j])
        trials = _inside(self.setting, (xy[:, None] + around).reshape(-1, 2))
        sites = self.setting.sites(pd.concat([added[["x", "y"]], trials], ignore_index=True))
        sites = sites.loc[
            [*self.sites.index[: self.existing], *sites.index[len(self.setting.gauges) :]]
        ]
        finer = replace(
            self, sites=sites, fixed=np.pad(self.fixed[: self.existing], (0, len(xy) + len(trials)))
        )
        start = np.concatenate([old, np.ones(len(xy), bool), np.zeros(len(trials), bool)])
        problem = finer.problem()
        return (
            finer,
            problem,
            exchange.improve(problem, finer.choice(old.sum(), len(xy)), start, clock),
        )


@contextmanager
def watched(
    task: str, seconds: float, progress: Progress, cancel: threading.Event | None
) -> Iterator[Clock]:
    """A search's clock, which reports to ``progress`` or else to a progress bar."""
    with blas_threads(), progress_bar(1000, task, show=progress is None) as bar:
        report = progress or (lambda share: bar.update(max(int(1000 * share) - bar.n, 0)))
        yield Clock(seconds, report, (cancel or threading.Event()).is_set)


def _inside(setting: Setting, xy: Any) -> pd.DataFrame:
    return pd.DataFrame(xy[shapely.intersects_xy(setting.region, xy)], columns=["x", "y"])


def _schedule(schedule: str | Mapping[str, Any]) -> Schedule:
    if not isinstance(schedule, Mapping):
        return SCHEDULES[check_choice("schedule", schedule, SCHEDULES)]
    for name, value in schedule.items():
        if check_choice("schedule", name, asdict(Schedule())) in (
            "trials",
            "temperatures",
            "patience",
        ):
            check_count(name, value)
        else:
            check_number(name, value, high=0.99 if name == "cooling" else math.inf, strict=True)
    return Schedule(**schedule)
