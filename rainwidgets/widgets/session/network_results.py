"""The results of network design, as calls: the proposal, the searches and the comparison."""

from dataclasses import replace
from typing import Any

import pandas as pd
import shapely

from ...analysis.data.geo.regions import Polygon
from ...analysis.interpolation.methods.kriging import Kriging
from ...analysis.network.comparison import compare_networks
from ...analysis.network.costs import ANY_NEW
from ...analysis.network.curve import network_curve
from ...analysis.network.design import design_network
from ...analysis.network.network import Network, evaluate_network
from .calls import Call, call, literal
from .jobs import Job
from .results import MAPPING, Results

SCORING = "Scoring the network"
# The attributes that the result of a search depends on, beside the variogram and the region.
SEARCHED = (
    "gauges", "selected", "criterion", "catchments", "weights", "season", "check_from", "cost",
    "new_cost", "budget", "keep", "closed", "proposal", "new_sites",
)  # fmt: skip


class NetworkResults(Results):
    """All the results of a state, with those of network design.

    The gauges in ``state.closed`` are in none of these calls. Other results still use them.
    """

    def in_use(self) -> tuple[str, ...]:
        """The selected gauges, without the closed ones that are left out."""
        return tuple(self._open(self.state.selected))

    def proposed(self) -> tuple[str, ...]:
        """The gauges that the network under design keeps."""
        return self.in_use() if self.state.proposal is None else self.state.proposal

    def excluded(self, but: tuple[str, ...]) -> list[str]:
        """The gauges that a search may not use, since they are switched out."""
        return [id for id in self._open(self.switched_out()) if id not in but]

    def cost_of(self, ids: tuple[str, ...], new: int = 0) -> float:
        """The known costs of some gauges and of so many new ones."""
        state = self.state
        return float(state.gauges.sites[state.cost][list(ids)].sum() + new * (state.new_cost or 0))

    def stopped(self) -> list[str]:
        """The gauges that have stopped reading, and are not left out yet."""
        records = self.gauges, self.designed_on
        closed = (each.attribute("closed").cached(self.cache, "closed").run() for each in records)
        return self._open(dict.fromkeys(id for ids in closed for id in ids))

    def search_inputs(self) -> tuple[Any, ...]:
        """All that the result of a search depends on."""
        return *(getattr(self.state, name) for name in SEARCHED), self.fitting(), self.region.run()

    @property
    def designed_on(self) -> Call:
        """The record that networks are designed on and scored by."""
        year = self.state.check_from
        return self._during(slice(None, str(year - 1)) if year else None, "designed_on")

    def scoring(self, criterion: str | None = None) -> dict[str, Any]:
        """The arguments by which all networks are scored: one variogram, criterion and region."""
        state = self.state
        # neighbors only lifts the limit on the size of a system, since none is solved here.
        model = call(Kriging, **self.fitting(), neighbors=len(state.gauges))
        model = model.method("fit", self.designed_on).named("model")
        options = {
            "variogram": model.cached(self.cache, "model", SCORING),
            "criterion": criterion or state.criterion,
            "region": self.region,
            "cost": self._costs(),
        }
        if options["criterion"] == "catchments":
            options["region"] = literal(state.catchments or None).named("basins")
        if state.criterion == "catchments":
            weights = {
                name: each for name, each in state.weights.items() if name in state.catchments
            }
            options["weights"] = weights or None
        return options

    @property
    def network(self) -> Call:
        """The proposed gauges, or else those in use, and the new sites, as a network."""
        return self._network(self.proposed(), self.state.new_sites, "network").named("network")

    @property
    def by_catchment(self) -> Call:
        """Each catchment's standard error before and after the proposal, whatever the criterion."""
        network = self.network
        if self.state.criterion != "catchments":
            sites = self.proposed(), self.state.new_sites
            network = self._network(*sites, "of catchments", **self.scoring("catchments"))
        table = network.attribute("by_catchment").named("by_catchment")
        return table.cached(self.cache, "by catchment", SCORING)

    @property
    def closures(self) -> Call:
        table = self.network.attribute("closures").named("closures")
        return table.cached(self.cache, "closures", SCORING)

    def pinned(self, name: str | None) -> Call:
        """A pinned network or, for None, that of all the gauges. Only the proposal warns."""
        state, cost = self.state, self._costs()
        ids, new = (state.gauges.ids, ()) if name is None else state.networks[name]
        if cost and not (state.gauges.sites[state.cost][self._open(ids)] >= 0).all():
            cost = None  # A gauge without a cost may have been switched out for that reason.
        return replace(self._network(ids, new, f"pinned {name!r}", cost=cost), quiet=True)

    @property
    def comparison(self) -> Call:
        networks = {"all gauges": self.pinned(None)}
        networks |= {name: self.pinned(name) for name in self.state.networks}
        check = {}
        if year := self.state.check_from:
            # The rows that it would add know neither the budget nor the gauges that must stay.
            later = self._during(slice(str(year), None), "checked_on")
            check = {"on": later, "criteria": [], "random": 0}
        table = call(compare_networks, literal(networks).named("networks"), **check)
        return table.named("comparison").cached(self.cache, "comparison", "Comparing networks")

    def network_variance(self, network: Call) -> Call:
        spacing = self.spacing(self.scored_region())
        return network.method("variance", spacing).cached(self.cache, "error", MAPPING)

    def scored_region(self) -> Polygon:
        """The region in which the networks' error counts, and is mapped."""
        state = self.state
        if state.criterion != "catchments" or not state.catchments:
            return self.region.run()
        polygons = list(state.catchments.values())
        return self.cache.get("all catchments", (polygons,), lambda: shapely.union_all(polygons))

    # The searches. Only a button runs these, and a view shows what is ``stored``.

    @property
    def curve(self) -> Call:
        search = self._search(network_curve, self.state.keep)
        return search.named("curve").cached(self.cache, "curve")

    def best(self, budget: float | None, **options: Any) -> Call:
        """The best network within a budget, or else of the proposal's size, with its new gauges."""
        proposed, new = self.proposed(), list(self.state.new_sites)
        limit = {"size": len(proposed)} if budget is None else {"budget": budget}
        added = {"add": len(new) or None, "candidates": new or None}
        return self._search(design_network, proposed, **limit | added | options)

    @property
    def found_by(self) -> Call | None:
        """The search that gave the proposal; None if it has been changed since."""
        job = self.cache.find("found by", self.search_inputs())
        return job.result() if job else None

    def credit(self, search: Call, network: Network) -> None:
        """Remember that ``search`` gave ``network``, which is this state's proposal."""
        search = search.named("best").cached(self.cache, "best")
        search.store(network)
        self.cache.keep(Job("found by", self.search_inputs(), "", outcome=search))

    @property
    def stability(self) -> Call:
        """The proposal's stability. Only a searched one knows the conditions of its search."""
        resampling = (self.found_by or self.network).method("stability")
        return resampling.named("stability").cached(self.cache, "stability")

    def _search(self, function: Any, allowed: tuple[str, ...], **options: Any) -> Call:
        """A call of a search. It may use the ``allowed`` gauges even if they are switched out."""
        rules = {"keep": list(self.state.keep) or None, "exclude": self.excluded(allowed) or None}
        return call(function, self.designed_on, **options | rules | self.scoring())

    def _network(self, ids: Any, new: Any, slot: str, **scoring: Any) -> Call:
        kept = self._open(ids)
        is_all = len(kept) + len(self.state.closed) == len(self.state.gauges)
        sites = {"ids": None if is_all else kept, "new": list(new) or None}
        network = call(evaluate_network, self.designed_on, **sites, **self.scoring() | scoring)
        return network.cached(self.cache, slot, SCORING)

    def _open(self, ids: Any) -> list[str]:
        closed = set(self.state.closed)
        return [id for id in ids if id not in closed]

    def _costs(self) -> Call | str | None:
        state = self.state
        if state.cost is None or state.new_cost is None:
            return state.cost
        costs = [self.designed_on.attribute("sites").item(state.cost)]
        return call(pd.concat, [*costs, call(pd.Series, {ANY_NEW: state.new_cost})]).named("costs")

    def _during(self, years: slice | None, name: str) -> Call:
        """The gauges that are not left out, in the season of these years."""
        state, whole = self.state, self.gauges
        record = whole.method("drop", list(state.closed)) if state.closed else whole
        if years or state.season:
            months = None
            if state.season:
                first, last = state.season
                months = [(first + at - 1) % 12 + 1 for at in range((last - first) % 12 + 1)]
            record = record.method("during", when=years, months=months)
        return whole if record is whole else record.named(name).cached(self.cache, name)
