"""What each gauge and each new site costs."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from typing_extensions import TypeAliasType

from ...compute.arrays import Floats
from ..data.gauges import Gauges
from ..messages import RainError, listing

Cost = TypeAliasType("Cost", str | pd.Series | Mapping[Any, float] | None)
ANY_NEW = "new"  # the key for a new site that has no cost of its own


@dataclass(frozen=True, eq=False)
class Costs:
    """The costs by id, as they were given. One that cannot be used comes out as NaN."""

    given: pd.Series
    column: str | None  # the sites' column that they came from
    gauge_ids: pd.Index

    @classmethod
    def of(cls, cost: Cost, gauges: Gauges) -> "Costs":
        sites = gauges.sites
        if isinstance(cost, str):
            if cost not in sites:
                raise RainError(
                    f"The gauges have no column {cost!r}, only {listing(sites.columns, 10)}.",
                    "Name one of them, or give cost= as a dict or a Series by id.",
                    widget_remedy="Choose another column under “Cost”.",
                )
            return cls(sites[cost], cost, sites.index)
        return cls(by_name("cost", cost, "id"), None, sites.index)

    def of_gauges(self) -> pd.Series:
        return _amounts(self.given.reindex(self.gauge_ids))

    def of_new(self, new: pd.DataFrame, ids: pd.Index) -> Floats:
        """The costs of new sites, whose table is as it was given, and which will get the ``ids``.

        A site's cost is looked up by its label in that table, then by its id, then in the table's
        cost column, and last under the key ``"new"``.
        """
        others = self.given.drop(self.gauge_ids, errors="ignore").astype(object)
        labels = new.index.map(str)
        # Mere row numbers may happen to match the ids of some other gauges.
        is_labelled = not isinstance(new.index, pd.RangeIndex) or labels.isin(others.index).all()
        sources = [others.reindex(labels if is_labelled else ids), others.reindex(ids)]
        sources += [new[column] for column in (self.column, "cost") if column in new]
        found = np.full(len(new), others.get(ANY_NEW), object)
        for source in sources[::-1]:
            found = np.where(source.isna(), found, source.to_numpy(object))
        return _amounts(pd.Series(found)).to_numpy()

    def check(self, sites: pd.DataFrame, *, anywhere: bool = False) -> None:
        """Refuse sites that lack a cost. New ones that may stand ``anywhere`` must all have one."""
        is_gauge, costs = sites.index.isin(self.gauge_ids), sites["cost"]
        if len(lacking := sites.index[is_gauge & costs.isna()]):
            raise RainError(
                f"The cost of {listing(lacking)} is missing, negative or not a number.",
                "Give each a cost of zero or more, or leave these gauges out.",
                widget_remedy="Switch these gauges out, or choose another column under “Cost”.",
            )
        new = costs[~is_gauge]
        if anywhere and (new.hasnans or new.nunique() > 1):
            given = "costs" if self.column is None else f"gauges.sites[{self.column!r}]"
            raise RainError(
                "The cost of a new gauge is missing, negative or not a number.",
                f"Give one for any new site, as in cost={{**{given}, 'new': 5000}}.",
                widget_remedy="Type it under “New gauge's cost”.",
            )
        if new.hasnans:
            raise RainError(
                f"The cost of the new {listing(new.index[new.isna()], 3)} is missing, negative or "
                "not a number.",
                f"Give the table of new sites a column {self.column or 'cost'!r}, with a cost of "
                "zero or more for each.",
                widget_remedy="Type it under “New gauge's cost”.",
            )


def by_name(argument: str, given: Any, key: str) -> pd.Series:
    """A dict or a Series as a Series whose labels are text, and differ."""
    if not isinstance(given, Mapping | pd.Series):
        raise RainError(
            f"{argument}={given!r:.40} cannot be used.", f"Give a dict or a Series by {key}."
        )
    items = list(given.items())
    found = pd.Series([value for _, value in items], [str(name) for name, _ in items], object)
    if found.index.has_duplicates:
        twice = found.index[found.index.duplicated()].unique()
        raise RainError(f"{argument}= has {listing(twice)} more than once.", "Give each once.")
    return found


def cost_label(cost: float) -> str:
    """Format a cost, whose unit is the user's own.

    >>> cost_label(70_000), cost_label(0.1 + 0.2)
    ('70,000', '0.3')
    """
    return f"{cost:,.12g}"


def _amounts(values: pd.Series) -> pd.Series:
    numbers = pd.to_numeric(values.astype(object), errors="coerce").astype(float)
    return numbers.where(np.isfinite(numbers) & (numbers >= 0))
