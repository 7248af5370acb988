"""The comparator's page for searching."""

import functools
from collections.abc import Callable
from typing import Any

import ipywidgets as ipw

from ... import plot
from ...analysis.messages import warn
from ...analysis.network.curve import NetworkCurve, network_curve
from ...analysis.network.design import design_network
from ...analysis.network.network import Network
from .. import controls, markup, recipes
from ..background import Background
from ..hosts import Plot
from ..view import View
from .page import Page


class DesignPage(Page):
    """The curve of error against size, and a slider along it."""

    def __init__(self, view: View, search: Background) -> None:
        super().__init__(view)
        self.search = search
        self.curve: NetworkCurve | None = None
        self.asked: dict[str, Any] = {}
        self.proof: Network | None = None
        self.add = ipw.BoundedIntText(
            max=100,
            description="Add up to",
            tooltip="Carry the curve on with this many new gauges, anywhere in the region",
        )
        self.add.layout.width = "115px"
        self.keep = controls.checkbox(
            "Keep selected", "The gauges that are switched in now must stay in every network"
        )
        self.size = view.watch(
            ipw.IntSlider(
                description="Gauges", tooltip="Move along the curve; the map shows that network"
            ),
            self._choose,
        )
        self.rule = view.watch(
            controls.dropdown(
                "Recommend",
                "The rule for the recommended number of gauges",
                {"by tolerated loss": "loss", "at the knee": "knee"},
            ),
            view.redraw,
        )
        self.tolerance = view.watch(
            ipw.BoundedFloatText(
                5,
                max=1000,
                description="Loss, %",
                tooltip="The rise in standard error that you accept",
            ),
            view.redraw,
        )
        self.tolerance.layout.width = "110px"
        self.go = view.button(
            "", "Go to the recommended network", lambda: self._choose(self._recommended())
        )
        self.prove = view.button(
            "Prove",
            "Search exactly for the best network of this size, for up to a minute",
            self._prove,
        )
        self.plot = Plot(260, view.guarded(lambda click: self._choose(click["data"])))
        self.facts = ipw.HTML()
        self.results = ipw.VBox(
            [
                controls.row(controls.grow(self.size), self.prove),
                controls.row(self.rule, self.tolerance, self.go),
            ]
        )
        start = view.button("Search", "Find the best network of every size", self._search)
        start.button_style = "primary"
        self.children = [
            controls.row(start, self.add, self.keep),
            self.plot,
            self.results,
            self.facts,
        ]

    def refresh(self) -> None:
        if self.view.changed("curve", self.workspace.results.setting()):
            self.curve = self.proof = None
        controls.show_if(self.results, self.curve)
        self.facts.value = ""
        if self.curve is None:
            self.plot.say(
                "Press Search for the best network of every size,<br>or click the map to try one "
                "by hand."
            )
        else:
            self._show_curve(self.curve)
        self._show_facts(self.workspace.network)

    def code(self, judged: str) -> list[str]:
        if self.curve is None:
            return []
        search = recipes.call("rw.network_curve", "gauges", "variogram", judged, **self.asked)
        rule = recipes.call(
            "curve.recommend", repr(self.rule.value), tolerance=self.tolerance.value / 100
        )
        cut = "  # the search on screen was cancelled, so this may do better" * (
            not self.curve.complete
        )
        return [f"curve = {search}{cut}", f"recommended = {rule}"]

    def _show_curve(self, curve: NetworkCurve) -> None:
        recommended, marks = self._recommended(), {}
        self.go.description = f"Use {recommended}"
        controls.show_if(self.tolerance, self.rule.value == "loss")
        if self.workspace.selected or self.workspace.new_sites:
            network = self.workspace.network
            marks = {"on the map": (len(network), max(network.objective, 0) ** 0.5)}
            low, high = curve.table.index[[0, -1]].tolist()
            controls.set_limits(self.size, low, high, len(network))
        self.plot.draw(
            plot.tradeoff(curve, marks=marks, recommended=recommended, title=""), id(curve)
        )
        if not curve.complete:
            warn("The search was cancelled, so these are the best networks so far.")

    def _show_facts(self, network: Network) -> None:
        facts = []
        if self.proof is not None and self.proof.ids == network.ids:
            gap = markup.percent(1 - (max(self.proof.bound, 0) / self.proof.objective) ** 0.5)
            facts.append(
                "Proven optimal."
                if self.proof.optimal
                else f"Not proven: another network may be up to {gap} better."
            )
        if len(network) > 1:
            worth = (1 + self.workspace.cache.get("worth", (network,), network.worth)) ** 0.5 - 1
            least, most = (
                f"{id} ({markup.percent(worth[id], signed=True)})"
                for id in (worth.idxmin(), worth.idxmax())
            )
            facts.append(f"Missed least if it went: {least}; most: {most}.")
        self.facts.value = markup.text(" ".join(facts), muted=True)

    def _recommended(self) -> int:
        assert self.curve is not None
        return self.curve.recommend(self.rule.value, tolerance=self.tolerance.value / 100)

    def _choose(self, size: int | None) -> None:
        if self.curve is not None and size is not None:
            self.use(self.curve[size])

    def _search(self) -> None:
        keep = list(self.workspace.selected) if self.keep.value else []
        asked = {"add": self.add.value, "keep": keep}

        def done(curve: NetworkCurve) -> None:
            self.curve, self.asked = curve, asked
            self._choose(self._recommended())

        self._start(network_curve, done, **asked)

    def _prove(self) -> None:
        if self.size.value > len(self.workspace.gauges):
            raise ValueError(
                "A network with gauges placed anywhere cannot be proven best. Choose fewer gauges."
            )

        def done(network: Network) -> None:
            self.proof = network
            self.use(network)

        self._start(
            design_network, done, size=self.size.value, keep=self.asked["keep"], method="exact"
        )

    def _start(self, find: Callable[..., Any], done: Callable[[Any], None], **asked: Any) -> None:
        results = self.workspace.results
        setting = results.setting()
        asked |= {"criterion": setting.criterion, "region": setting.region}
        work = functools.partial(find, setting.gauges, setting.model, **asked)
        self.search.start(
            lambda progress, cancel: work(progress=progress, cancel=cancel),
            # On a hidden tab nothing abandons the search, so its question is checked again.
            lambda result: done(result) if results.setting() is setting else None,
        )
