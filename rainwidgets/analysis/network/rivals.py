"""The networks that a comparison adds: the best by other criteria, and random ones."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import shapely

from ..messages import numbered
from .costs import cost_label
from .design import best_network
from .empirical_error import LEAST_STEPS, varying_steps
from .network import Network, conditions_of, given_network
from .options import Conditions, Options
from .setting import Setting


@dataclass(frozen=True, eq=False)
class Rivals:
    """The networks that one is set against: those of its size, or those within its budget."""

    setting: Setting
    conditions: Conditions

    @classmethod
    def of(cls, network: Network, setting: Setting) -> "Rivals":
        """New sites play no part in a check, so their cost is taken off a budget."""
        conditions = conditions_of(network) or Conditions()
        if conditions.budget is None:
            closed = tuple(id for id in setting.gauges.closed if id in conditions.exclude)
            return cls(setting, Conditions(len(network.kept), exclude=closed))
        conditions = conditions.without_new_sites(network.new["cost"].sum())
        return cls(replace(setting, costs=network.setting.costs), conditions)

    @property
    def key(self) -> tuple[Any, ...]:
        """What tells these rivals from others, and puts them in order."""
        asked, costs = self.conditions, self._searched.costs
        amounts = () if costs is None else tuple(costs.of_gauges().sort_index().fillna(-1))
        ids = (tuple(sorted(each)) for each in (asked.keep, asked.exclude))
        return asked.budget or 0, asked.size or 0, *ids, amounts

    @property
    def _searched(self) -> Setting:
        """Without a budget, a gauge needs no cost to be chosen."""
        is_free = self.conditions.budget is None
        return replace(self.setting, costs=None) if is_free else self.setting

    def best(self, criterion: str, seed: int) -> Network:
        options = Options.of(self._searched.with_criterion(criterion), self.conditions)
        return best_network(options, seed=seed)

    def random(self, count: int, rng: np.random.Generator) -> Iterator[Network]:
        options = Options.of(self._searched, self.conditions)
        ids, choice, size = options.sites.index, options.choice(), self.conditions.size
        for _ in range(count):
            if choice.has_budget:
                yield given_network(self.setting, ids[choice.random(rng)])
            else:
                yield given_network(self.setting, rng.choice(sorted(ids), size, replace=False))


def rivals_of(
    networks: Iterable[Network], setting: Setting
) -> tuple[dict[str, Rivals], list[str | None]]:
    """The distinct rivals by label, and each network's label.

    A network that keeps all the gauges, or none, has no rivals, and its label is None.
    """
    found = [
        Rivals.of(network, setting) if 0 < len(network.kept) < len(setting.gauges) else None
        for network in networks
    ]
    groups: dict[str, Rivals] = {}
    labels = {}
    for key, rivals in sorted({each.key: each for each in found if each}.items()):
        size, budget = rivals.conditions.size, rivals.conditions.budget
        name = str(size) if budget is None else f"budget {cost_label(budget)}"
        labels[key] = next(free for free in numbered(name) if free not in groups)
        groups[labels[key]] = rivals
    return groups, [labels[each.key] if each else None for each in found]


def usable_criteria(setting: Setting) -> list[str]:
    """The criteria that can design here. ``"catchments"`` is among them only if it is in use."""
    gauges, left_out = setting.gauges, set() if setting.catchments else {"catchments"}
    has_gauge = setting.asked[0] is None or shapely.intersects_xy(setting.region, gauges.xy).any()
    if not has_gauge or varying_steps(gauges) < LEAST_STEPS:
        left_out.add("record")
    return [name for name in setting.errors.criteria if name not in left_out]
