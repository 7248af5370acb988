"""The comparator's page that searches for networks. What it finds becomes the proposal."""

from dataclasses import replace

import ipywidgets as ipw

from .... import plot
from ....analysis.messages import listing, warn
from ....analysis.network.curve import NetworkCurve
from ....analysis.network.network import Network, allowance
from ....plot.networks import place_on
from ....plot.style import number
from ... import markup
from ...report.sections import Part, figures, plain
from ...session.calls import Call, call, given
from ...session.network_results import SCORING, NetworkResults
from ...ui import controls
from ...ui.plotly_host import Plot
from ..map_view import MapView
from .budget import BudgetRow
from .page import Page
from .searches import Searches

RULES = {"by tolerated loss": "loss", "at the knee": "knee"}
BY_SIZE = (
    "Press “Search” for the best network of every size,<br>or click the map to try one by hand."
    "<br><br>Costs, the season and weights are under “Goal”."
)
BY_COST = (
    "Set “Budget” for the best network within it,<br>or press “Search” for error against cost."
)


class DesignPage(Page):
    """The curve of error against size or cost, a slider along it, and new gauges."""

    def __init__(self, view: MapView) -> None:
        super().__init__(view)
        self.searches = searches = Searches(view)
        self.count = ipw.BoundedIntText(
            3, min=1, max=100, description="New gauges", tooltip="How many new gauges Add places"
        )
        hint = "Place these where they help most. Under a budget, gauges close to pay for them"
        self.add = view.button("Add", hint, lambda: searches.add(self.count.value))
        hint = "The gauges that the proposal keeps when you tick this must stay in every network"
        self.keep = view.watch(controls.checkbox("Must keep these", hint), self._keep)
        self.size = view.watch(
            ipw.IntSlider(description="Gauges kept", tooltip="Move along the curve"), self._choose
        )
        self.budget = BudgetRow(view, searches.within)
        hint = "The rule for the recommended number of gauges, or budget"
        self.rule = view.watch(controls.dropdown("Recommend", hint, RULES), view.redraw)
        hint = "The increase in standard error that you accept"
        self.tolerance = controls.sized(controls.amount("Loss, %", hint, high=1000), 105)
        self.tolerance.value = 5
        view.watch(self.tolerance, view.redraw)
        self.go = view.button(
            "", "Propose the recommended network", lambda: self._choose(self._recommended())
        )
        hint = "Search exactly for the best network of this size or budget, for up to a minute"
        self.prove = view.button("Prove", hint, searches.prove)
        self.plot = Plot(225, view.guarded(lambda click: self._choose(click["data"])))
        self.facts = controls.result()
        self.advice = controls.row(self.rule, self.tolerance, self.go)
        hint = "Find the best network of every size or, with costs, of every budget"
        start = view.button("Search", hint, lambda: searches.curve(self._propose_from_curve))
        start.button_style = "primary"
        self.children = [
            controls.row(start, self.keep, controls.sized(self.count, 125), self.add),
            self.plot,
            controls.row(controls.grow(self.size), controls.grow(self.budget), self.prove),
            self.advice,
            self.facts,
        ]

    @property
    def curve(self) -> NetworkCurve | None:
        """The curve that “Search” found for the present choices, if it has."""
        return self.workspace.results.curve.stored()

    def refresh(self) -> None:
        results, state = self.workspace.results, self.workspace
        self.add.disabled = self.count.disabled = state.criterion == "record"
        self.keep.value = bool(state.keep)
        controls.show_if(self.budget, state.cost)
        if state.cost:
            self.budget.refresh()
        curve = self.curve
        controls.show_if(self.size, curve and not state.cost)
        controls.show_if(self.prove, state.budget is not None if state.cost else curve)
        controls.show_if(self.advice, curve)
        self.facts.value = ""
        if curve is None:
            self.plot.say(BY_COST if state.cost else BY_SIZE)
        else:
            self._show_curve(curve, results)
        self._show_facts(results, results.network.run())

    def calls(self) -> list[Call]:
        found = [self._recommendation(search) for search in self._search_on_show()]
        return [*found, best] if (best := self.workspace.results.found_by) else found

    def report(self) -> list[Part]:
        parts: list[Part] = []
        for search in self._search_on_show():
            each = "within each budget" if self.workspace.cost else "of each size"
            words = f"The curve gives the error of the best network that was found {each}. "
            parts.append(plain(words + " ".join(_conditions(self.workspace.results))))
            recommended = self._recommendation(search)
            parts.append(figures(call(plot.tradeoff, search, recommended=recommended)))
        return parts

    def _search_on_show(self) -> list[Call]:
        if (curve := self.curve) is None:
            return []
        remark = (
            "" if curve.complete else "the search on screen was cancelled, so this may do better"
        )
        return [replace(self.workspace.results.curve, remark=remark)]

    def _show_curve(self, curve: NetworkCurve, results: NetworkResults) -> None:
        recommended, marks = self._recommended(), {}
        place = number(curve[recommended].cost) if curve.by_cost else recommended
        self.go.description = f"Propose {place}"
        controls.show_if(self.tolerance, self.rule.value == "loss")
        if not curve.by_cost:
            low, high = curve.table.index[[0, -1]].tolist()
            controls.set_limits(self.size, low, high, len(results.proposed()))
        if results.proposed() or results.state.new_sites:
            network = results.network.run()
            marks = {"proposal": place_on(curve, network)}
        self.plot.draw(
            plot.tradeoff(curve, marks=marks, recommended=recommended, title=""), id(curve)
        )
        if not curve.complete:
            warn("The search was cancelled, so the curve is of the best networks so far.")

    def _show_facts(self, results: NetworkResults, network: Network) -> None:
        facts = [*_conditions(results), self.searches.claim()]
        if len(network) > 1:
            increase = self.workspace.cache.get("worth", (network,), network.worth, SCORING)
            worth = (1 + increase) ** 0.5 - 1
            least, most = (
                f"{id} ({markup.percent(worth[id], signed=True)})"
                for id in (worth.idxmin(), worth.idxmax())
            )
            error = "leave-one-out error" if allowance(network) else "error"
            facts.append(f"Losing one gauge adds to the {error}: least {least}, most {most}.")
        self.facts.value = markup.text(" ".join(facts), muted=True)

    def _recommendation(self, curve: Call) -> Call:
        tolerance = self.tolerance.value / 100 if self.rule.value == "loss" else None
        return curve.method("recommend", self.rule.value, tolerance=tolerance).named("recommended")

    def _recommended(self) -> float:
        return self._recommendation(given(self.curve, "curve")).run()

    def _propose_from_curve(self) -> None:
        if (budget := self.workspace.budget) is None:
            self._choose(self._recommended())
        else:
            self.searches.within(budget)

    def _choose(self, place: float | None) -> None:
        """Propose the network at a place on the curve, which is a size or a budget."""
        if (curve := self.curve) is None or place is None:
            return
        if curve.by_cost:
            self.searches.within(curve[place].cost)
        elif place in curve.table.index:
            self.searches.along(int(place))

    def _keep(self, ticked: bool) -> None:
        self.workspace.update(keep=self.workspace.results.proposed() if ticked else ())


def _conditions(results: NetworkResults) -> list[str]:
    """Sentences on the gauges that a search has to keep, or to leave out."""
    keep = results.state.keep
    sentences = [f"A search keeps {listing(keep, 3)}."] if keep else []
    if out := results.excluded(keep):
        sentences.append(f"A search leaves out what is switched out: {listing(out, 3)}.")
    return sentences
