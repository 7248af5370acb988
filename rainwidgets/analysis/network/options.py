"""The sites that a search may choose from, and the networks that are allowed."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import shapely

from ...compute.arrays import Bools
from ...compute.design import exchange
from ...compute.design.problem import Choice, Problem, SearchTimer
from ..data.comparing import id_order
from ..data.geo.regions import discretise
from ..inputs import Points
from ..messages import RainError, check_count, counted, listing
from .network import Network
from .setting import Setting

# Without candidates, new gauges are chosen from a lattice of about this many sites, and then moved
# locally. A finer lattice would slow the search.
LATTICE_SITES = 300
# The lattice grows if needed, so that the search still has a choice.
SITES_PER_NEW_GAUGE = 4


@dataclass(frozen=True, eq=False)
class Options:
    """The sites that a search may choose: the gauges that are not excluded, then new ones.

    The gauges are in the order of their ids, so that the order they were given in plays no part.
    """

    setting: Setting
    sites: pd.DataFrame
    existing: int
    fixed: Bools
    anywhere: bool  # whether the new sites are a lattice, because no candidates were given

    @classmethod
    def of(
        cls,
        setting: Setting,
        add: int,
        candidates: Points | None,
        keep: Iterable[Any],
        exclude: Iterable[Any],
    ) -> "Options":
        gauges, add = setting.gauges, check_count("add", add, low=0)
        ids = pd.Index(gauges.ids)
        kept, excluded = ids[gauges.positions(keep)], ids[gauges.positions(exclude)]
        if len(both := kept.intersection(excluded)):
            raise RainError(f"{listing(both)} cannot be both kept and excluded.", "Choose one.")
        if candidates is not None and not add:
            raise RainError("There are candidates, but add=0.", "Say how many to add with add=.")
        new = None if candidates is None else gauges.locate(candidates)
        if anywhere := bool(add) and new is None:
            lattice = discretise(
                setting.region, count=max(LATTICE_SITES, SITES_PER_NEW_GAUGE * add)
            )[0]
            new = _inside(setting, lattice)
        sites = setting.sites(new)
        sites = sites.iloc[[*id_order(gauges), *range(len(gauges), len(sites))]].drop(excluded)
        return cls(setting, sites, len(gauges) - len(excluded), sites.index.isin(kept), anywhere)

    def choice(self, size: int, add: int) -> Choice:
        size, must = check_count("size", size, low=0 if add else 1), int(self.fixed.sum())
        old, new = np.split(np.arange(len(self.sites)), [self.existing])
        if size > self.existing:
            raise RainError(
                f"size={size} is too many: there are {counted(self.existing, 'gauge')} to choose "
                "from.",
                "Use add= for new ones.",
            )
        if size < must:
            raise RainError(
                f"{must} gauges must be kept, but size={size}.", "Raise size, or keep fewer."
            )
        if add > len(new):
            raise RainError(
                f"add={add} is too many for {counted(len(new), 'candidate')}.",
                "Give more.",
                widget_cause=f"There is no room for {add} new gauges.",
                widget_remedy="Ask for fewer “New gauges”.",
            )
        return Choice(self.fixed, (old[~self.fixed[old]], new), (size - must, add))

    def problem(self) -> Problem:
        return self.setting.problem(self.sites, off_targets=self.anywhere)

    def network(self, problem: Problem, chosen: Bools, method: str) -> Network:
        """The chosen sites as a network, with the gauges back in the order they were given in."""
        sites, kept = self.sites[chosen], int(chosen[: self.existing].sum())
        as_given = np.argsort(self.setting.gauges.positions(sites.index[:kept]))
        sites = sites.iloc[[*as_given, *range(kept, len(sites))]]
        if self.anywhere:  # number the new gauges from one
            named = self.setting.sites(sites.iloc[kept:].reset_index(drop=True))
            sites = sites.set_axis([*sites.index[:kept], *named.index[len(self.setting.gauges) :]])
        objective = problem.unit * problem.score(chosen)
        return Network(self.setting, sites.rename_axis("id"), objective, method=method)

    def refined(self, chosen: Bools, timer: SearchTimer) -> tuple["Options", Problem, Bools]:
        """Move the new gauges off the lattice, to the best of finer sites around them."""
        old = chosen[: self.existing]
        added = self.sites[chosen].iloc[chosen[: self.existing].sum() :]
        xy = added[["x", "y"]].to_numpy(dtype=float)
        count = max(LATTICE_SITES, SITES_PER_NEW_GAUGE * len(xy))
        # Steps of a third of the spacing divide each cell of the lattice into nine.
        step = math.sqrt(self.setting.region.area / count) / 3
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
            exchange.improve(problem, finer.choice(old.sum(), len(xy)), start, timer),
        )


def _inside(setting: Setting, xy: Any) -> pd.DataFrame:
    return pd.DataFrame(xy[shapely.intersects_xy(setting.region, xy)], columns=["x", "y"])
