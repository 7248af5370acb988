"""What a design is asked for, the sites that it may choose from, and the allowed networks."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import shapely

from ...compute.arrays import Bools
from ...compute.design import exchange
from ...compute.design.choice import Choice
from ...compute.design.problem import Problem, SearchTimer
from ..data.comparing import id_order
from ..data.gauges import Gauges
from ..data.geo.regions import discretise
from ..inputs import Points
from ..messages import RainError, check_count, check_number, counted, listing, warn
from .costs import cost_label
from .setting import Setting

# Without candidates, new gauges are chosen from a lattice of about this many sites, and then moved
# locally. A finer lattice would slow the search.
LATTICE_SITES = 300
# The lattice grows if needed, so that the search still has a choice.
SITES_PER_NEW_GAUGE = 4
MOST_NAMED = 40  # closed gauges in a warning


@dataclass(frozen=True, eq=False)
class Conditions:
    """The arguments of ``design_network`` that say which networks are allowed."""

    size: int | None = None
    add: int = 0
    budget: float | None = None
    candidates: pd.DataFrame | None = None
    keep: tuple[str, ...] = ()
    exclude: tuple[str, ...] = ()
    may_add: int = 0  # further new sites, if the budget is best spent on them

    @classmethod
    def of(
        cls,
        gauges: Gauges,
        size: int | None,
        add: int,
        budget: float | None,
        candidates: Points | None,
        keep: Iterable[Any],
        exclude: Iterable[Any],
    ) -> "Conditions":
        """Check the arguments, and warn of closed gauges that they leave in the design."""
        ids, add = pd.Index(gauges.ids), check_count("add", add, low=0)
        kept, excluded = ids[gauges.positions(keep)], ids[gauges.positions(exclude)]
        if len(both := kept.intersection(excluded)):
            raise RainError(f"{listing(both)} cannot be both kept and excluded.", "Choose one.")
        if candidates is not None and not add and budget is None:
            raise RainError("There are candidates, but add=0.", "Say how many to add with add=.")
        budget = None if budget is None else check_number("budget", budget)
        new = None if candidates is None else gauges.locate(candidates)
        warn_of_closed(gauges, ids.difference(excluded), "exclude=gauges.closed")
        may_add = 0 if add or new is None else len(new)
        return cls(size, add, budget, new, tuple(kept), tuple(excluded), may_add)

    def without_new_sites(self, their_cost: float) -> "Conditions":
        """The conditions on the gauges alone, once the new sites are paid for."""
        budget = None if self.budget is None else max(self.budget - their_cost, 0.0)
        return replace(self, add=0, may_add=0, candidates=None, budget=budget)

    @property
    def anywhere(self) -> bool:
        """Whether new sites are wanted, and no candidates are given."""
        return bool(self.add or self.may_add) and self.candidates is None


def warn_of_closed(gauges: Gauges, ids: Iterable[str], remedy: str) -> None:
    """Warn if some of these gauges have stopped reading."""
    wanted = set(ids)
    if closed := [id for id in gauges.closed if id in wanted]:
        warn(
            f"{counted(len(closed), 'gauge')} stopped reading before the record ends, or never "
            f"read: {listing(closed, MOST_NAMED)}. A network that keeps such a gauge may be "
            "less accurate than its score says.",
            f"Leave them out with {remedy}.",
            widget_remedy="Press “Leave out closed”.",
        )


@dataclass(frozen=True, eq=False)
class Options:
    """The sites that a search may choose: the gauges that are not excluded, then new ones.

    The gauges are in the order of their ids, so that the order they were given in plays no part.
    """

    setting: Setting
    conditions: Conditions
    sites: pd.DataFrame

    @classmethod
    def of(
        cls, setting: Setting, conditions: Conditions, placed: pd.DataFrame | None = None
    ) -> "Options":
        """New sites that may stand anywhere are a lattice, after those already ``placed``."""
        gauges, new = setting.gauges, conditions.candidates
        if conditions.anywhere:
            lattice = _inside(
                setting, discretise(setting.region, count=_lattice_sites(conditions))[0]
            )
            new = pd.concat([placed, lattice], ignore_index=True)[["x", "y"]]
        sites = setting.sites(new)
        sites = sites.iloc[[*id_order(gauges), *range(len(gauges), len(sites))]]
        sites = sites.drop(list(conditions.exclude))
        if setting.costs:
            setting.costs.check(sites, anywhere=conditions.anywhere)
        elif conditions.budget is not None:
            raise RainError(
                "There is a budget, but the gauges have no costs.",
                "Give them with cost=, or leave the budget out.",
                widget_remedy="Choose a column under “Cost”.",
            )
        return cls(setting, conditions, sites)

    @property
    def existing(self) -> int:
        """How many of the sites are gauges."""
        return len(self.setting.gauges) - len(self.conditions.exclude)

    def with_conditions(self, **changes: Any) -> "Options":
        """The same sites, for another size, number of new gauges or budget."""
        return replace(self, conditions=replace(self.conditions, **changes))

    def choice(self) -> Choice:
        """The allowed networks. Refuse conditions that allow none."""
        conditions, fixed = self.conditions, self.sites.index.isin(self.conditions.keep)
        old, new = np.split(np.arange(len(self.sites)), [self.existing])
        pools, add = (old[~fixed[old]], new), conditions.add
        if add > len(new):
            raise RainError(
                f"add={add} is too many for {counted(len(new), 'candidate')}.",
                "Give more.",
                widget_cause=f"There is no room for {add} new gauges.",
                widget_remedy="Ask for fewer “New gauges”.",
            )
        if conditions.budget is None:
            return Choice.of_sizes(fixed, pools, (self._free_size(), add))
        most = self._free_size(), min(add + conditions.may_add, len(new))
        least = 0 if conditions.size is None else most[0], add
        choice = Choice(fixed, pools, least, most, self.sites["cost"].to_numpy(), conditions.budget)
        if choice.spare(cheapest := choice.cheapest()) < 0:
            raise self._too_small(conditions.budget, choice.costs[cheapest].sum())
        return choice

    def problem(self) -> Problem:
        return self.setting.problem(self.sites, off_targets=self.conditions.anywhere)

    def chosen_sites(self, chosen: Bools) -> pd.DataFrame:
        """The chosen sites, with the gauges back in the order they were given in."""
        sites, kept = self.sites[chosen], int(chosen[: self.existing].sum())
        as_given = np.argsort(self.setting.gauges.positions(sites.index[:kept]))
        sites = sites.iloc[[*as_given, *range(kept, len(sites))]]
        if self.conditions.anywhere:  # number the new gauges from one
            named = self.setting.sites(sites.iloc[kept:].reset_index(drop=True))
            sites = sites.set_axis([*sites.index[:kept], *named.index[len(self.setting.gauges) :]])
        return sites.rename_axis("id")

    def refined(self, chosen: Bools, timer: SearchTimer) -> tuple["Options", Problem, Bools]:
        """Move the new gauges off the lattice, to the best of finer sites around them."""
        old = chosen[: self.existing]
        added = self.sites[chosen].iloc[old.sum() :]
        xy = added[["x", "y"]].to_numpy(dtype=float)
        # Steps of a third of the spacing divide each cell of the lattice into nine.
        step = math.sqrt(self.setting.region.area / _lattice_sites(self.conditions)) / 3
        around = step * np.array([(i, j) for i in (-1, 0, 1) for j in (-1, 0, 1) if i or j])
        trials = _inside(self.setting, (xy[:, None] + around).reshape(-1, 2))
        sites = self.setting.sites(pd.concat([added[["x", "y"]], trials], ignore_index=True))
        sites = sites.loc[
            [*self.sites.index[: self.existing], *sites.index[len(self.setting.gauges) :]]
        ]
        finer = replace(self, sites=sites)
        start = np.concatenate([old, np.ones(len(xy), bool), np.zeros(len(trials), bool)])
        problem = finer.problem()
        return finer, problem, exchange.improve(problem, finer.choice(), start, timer)

    def _free_size(self) -> int:
        """The ``size``, by default all the gauges, less those that must stay."""
        conditions, must = self.conditions, len(self.conditions.keep)
        if not len(self.sites):
            raise nothing_to_choose()
        size = self.existing if conditions.size is None else conditions.size
        size = check_count("size", size, low=0 if conditions.add or conditions.may_add else 1)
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
        return size - must

    def _too_small(self, budget: float, needed: float) -> RainError:
        """The error for a budget that cannot pay for the cheapest allowed network."""
        conditions, parts = self.conditions, []
        if conditions.keep:
            parts.append(f"what must stay ({listing(conditions.keep)})")
        if conditions.size is not None and (further := conditions.size - len(conditions.keep)):
            parts.append(f"the cheapest {counted(further, 'gauge')} for size={conditions.size}")
        if conditions.add:
            parts.append(counted(conditions.add, "new gauge"))
        fewer = ", or ask for fewer gauges" if parts else ""
        return RainError(
            f"A budget of {cost_label(budget)} cannot pay for "
            f"{' and '.join(parts) or 'the cheapest gauge'}, at a cost of {cost_label(needed)}.",
            f"Give budget={needed:.12g} or more{fewer}.",
            widget_remedy=f"Raise the “Budget”{fewer}.",
        )


def nothing_to_choose() -> RainError:
    return RainError(
        "Every gauge is excluded.",
        "Leave at least one.",
        widget_cause="Every gauge is switched out.",
        widget_remedy="Switch some in on another tab.",
    )


def _lattice_sites(conditions: Conditions) -> int:
    return max(LATTICE_SITES, SITES_PER_NEW_GAUGE * (conditions.add + conditions.may_add))


def _inside(setting: Setting, xy: Any) -> pd.DataFrame:
    return pd.DataFrame(xy[shapely.intersects_xy(setting.region, xy)], columns=["x", "y"])
