"""The comparator's page that searches for networks. What it finds becomes the proposal."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import ipywidgets as ipw
import pandas as pd

from .... import plot
from ....analysis.data.gauges import Gauges
from ....analysis.messages import collect_warnings, counted, listing, warn
from ....analysis.network.curve import NetworkCurve, network_curve
from ....analysis.network.design import design_network
from ....analysis.network.network import Network, allowance
from ... import markup
from ...report.sections import Part, figures, plain
from ...session.calls import Call, call, given
from ...session.results import SCORING, Results
from ...ui import controls
from ...ui.plotly_host import Plot
from ..map_view import MapView
from .page import Page

RULES = {"by tolerated loss": "loss", "at the knee": "knee"}


class Proof(NamedTuple):
    """The result of an exact search, and the conditions under which it holds."""

    network: Network
    keep: list[str]
    inputs: tuple[Any, ...]


class DesignPage(Page):
    """The curve of error against size, a slider along it, and new gauges."""

    def __init__(self, view: MapView) -> None:
        super().__init__(view)
        self.curve: NetworkCurve | None = None
        self.proof: Proof | None = None
        # What the curve's networks were scored by, and the gauges that had to stay.
        self._searched: tuple[Any, list[str]] = None, []
        self.count = ipw.BoundedIntText(
            3, min=1, max=100, description="New gauges", tooltip="How many new gauges Add places"
        )
        self.add = view.button("Add", "Place these where they help the proposal most", self._add)
        hint = "The gauges that the proposal keeps when you search must stay in every network"
        self.keep = view.watch(controls.checkbox("Must keep these", hint), view.redraw)
        self.size = view.watch(
            ipw.IntSlider(description="Gauges kept", tooltip="Move along the curve"), self._choose
        )
        hint = "The rule for the recommended number of gauges"
        self.rule = view.watch(controls.dropdown("Recommend", hint, RULES), view.redraw)
        hint = "The increase in standard error that you accept"
        self.tolerance = controls.sized(controls.amount("Loss, %", hint, high=1000), 105)
        self.tolerance.value = 5
        view.watch(self.tolerance, view.redraw)
        self.go = view.button(
            "", "Propose the recommended network", lambda: self._choose(self._recommended())
        )
        hint = "Search exactly for the best choice of this many gauges, for up to a minute"
        self.prove = view.button("Prove", hint, self._prove)
        self.plot = Plot(225, view.guarded(lambda click: self._choose(click["data"])))
        self.facts = controls.result()
        self.results = ipw.VBox(
            [
                controls.row(controls.grow(self.size), self.prove),
                controls.row(self.rule, self.tolerance, self.go),
            ]
        )
        start = view.button("Search", "Find the best network of every size", self._search)
        start.button_style = "primary"
        self.children = [
            controls.row(start, self.keep, controls.sized(self.count, 125), self.add),
            self.plot,
            self.results,
            self.facts,
        ]

    def refresh(self) -> None:
        results = self.workspace.results
        self.add.disabled = self.count.disabled = results.state.criterion == "record"
        curve = self.curve if self._searched[0] == _scoring(results) else None
        controls.show_if(self.results, curve)
        self.facts.value = ""
        if curve is None:
            self.plot.say(
                "Press “Search” for the best network of every size,<br>or click the map to try "
                "one by hand."
            )
        else:
            self._show_curve(curve, results)
        self._show_facts(results, results.network.run(), curve)

    def calls(self) -> list[Call]:
        search = self._search_on_show()
        return [self._recommendation(search).named("recommended")] if search else []

    def report(self) -> list[Part]:
        if not (search := self._search_on_show()):
            return []
        words = "The curve gives the error of the best network that was found of each size. "
        words += " ".join(self._conditions(self.workspace.results))
        return [plain(words), figures(call(plot.tradeoff, search, recommended=self.calls()[0]))]

    def _search_on_show(self) -> Call | None:
        results = self.workspace.results
        if self.curve is None or self._searched[0] != _scoring(results):
            return None
        remark = "the search on screen was cancelled, so this may do better"
        search = _search_call(results, self._searched[1])
        return search if self.curve.complete else replace(search, remark=remark)

    def _conditions(self, results: Results) -> list[str]:
        """Sentences on the gauges that the search had to keep, or to leave out."""
        kept, out = self._searched[1], results.switched_out()
        sentences = [f"Every network on the curve keeps {listing(kept, 3)}."] if kept else []
        if out := [id for id in out if id not in kept]:
            sentences.append(f"The search leaves out what is switched out: {listing(out, 3)}.")
        return sentences

    def _show_curve(self, curve: NetworkCurve, results: Results) -> None:
        recommended, marks = self._recommended(), {}
        self.go.description = f"Propose {recommended}"
        controls.show_if(self.tolerance, self.rule.value == "loss")
        low, high = curve.table.index[[0, -1]].tolist()
        controls.set_limits(self.size, low, high, len(results.proposed()))
        if results.proposed() or results.state.new_sites:
            network = results.network.run()
            marks = {"proposal": (len(network), max(network.objective, 0) ** 0.5)}
        self.plot.draw(
            plot.tradeoff(curve, marks=marks, recommended=recommended, title=""), id(curve)
        )
        if not curve.complete:
            warn("The search was cancelled, so the curve is of the best networks so far.")

    def _show_facts(self, results: Results, network: Network, curve: NetworkCurve | None) -> None:
        facts, proof = self._conditions(results) if curve is not None else [], self.proof
        if proof and proof.inputs == _inputs(results) and set(proof.keep) <= set(self._must_stay()):
            facts.append(_claim(proof, bool(results.switched_out())))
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
        return curve.method("recommend", self.rule.value, tolerance=tolerance)

    def _recommended(self) -> int:
        return self._recommendation(given(self.curve, "curve")).run()

    def _choose(self, size: int | None) -> None:
        if self.curve is not None and size is not None and size in self.curve.table.index:
            self.workspace.update(proposal=self.curve[size].kept)

    def _search(self) -> None:
        keep = list(self.workspace.results.proposed()) if self.keep.value else []

        def work(results: Results) -> tuple[Any, NetworkCurve]:
            return _scoring(results), _search_call(results, keep).run()

        def show(found: tuple[Any, NetworkCurve]) -> None:
            self._searched, self.curve = (found[0], keep), found[1]
            self.view.redraw()

        def propose(found: tuple[Any, NetworkCurve]) -> None:
            show(found)
            self._choose(self._recommended())

        self._start("Searching every size", work, propose, show)

    def _must_stay(self) -> list[str]:
        """The proposed gauges that a proof must keep: those of the search, or else all of them."""
        proposed = self.workspace.results.proposed()
        wanted = (self._searched[1] or proposed) if self.keep.value else ()
        return [id for id in wanted if id in proposed]

    def _prove(self) -> None:
        keep = self._must_stay()

        def work(results: Results) -> Network:
            now = results.network.run()
            best = call(
                design_network,
                results.gauges,
                size=len(now.kept),
                keep=keep,
                exclude=[id for id in results.switched_out() if id not in now.kept],
                add=len(now.new),
                candidates=now.new if len(now.new) else None,
                method="exact",
                **results.scoring(),
            ).run()
            # A search that ran out of time may have found only worse networks than the proposal.
            if best.objective <= now.objective * (1 + 1e-9):
                return best
            return replace(now, bound=best.bound)

        def done(proof: Network) -> None:
            results = self.workspace.results
            inputs = *_scoring(results), tuple(proof.kept), results.state.new_sites
            self.proof = Proof(proof, keep, inputs)
            self.workspace.update(proposal=proof.kept)

        self._start("Proving", work, done)

    def _add(self) -> None:
        count = self.count.value

        def work(results: Results) -> pd.DataFrame:
            now = results.network.run()
            sites = now.table.loc[now.ids, ["x", "y"]]
            with collect_warnings():  # the proposal as Gauges, so that its new sites count too
                gauges = Gauges(sites, pd.Series(0.0, sites.index), now.gauges.crs)
            return call(design_network, gauges, add=count, **results.scoring()).run().new

        def done(new: pd.DataFrame) -> None:
            sites = map(tuple, new[["x", "y"]].to_numpy().tolist())
            self.workspace.update(new_sites=(*self.workspace.new_sites, *sites))

        self._start("Placing new gauges", work, done)

    def _start(
        self,
        task: str,
        work: Callable[[Results], Any],
        done: Callable[[Any], None],
        otherwise: Callable[[Any], None] | None = None,
    ) -> None:
        """Run a search in the background, and pass its result to ``done``.

        If the user has cancelled, or has changed the scoring or the proposal meanwhile, the result
        goes to ``otherwise`` instead.
        """
        results = self.workspace.results

        def take(found: Any) -> None:
            if _inputs(self.workspace.results) == _inputs(results):
                done(found)
            elif otherwise:
                otherwise(found)
            else:
                warn(f"The network changed while {task.lower()}, so the result was discarded.")

        self.view.in_background(task, lambda _: work(results), take, cancelled=otherwise)


def _search_call(results: Results, keep: list[str]) -> Call:
    out = [id for id in results.switched_out() if id not in keep] or None
    search = call(network_curve, results.gauges, keep=keep, exclude=out, **results.scoring())
    return search.named("curve")


def _scoring(results: Results) -> tuple[Any, ...]:
    """All that a network's score depends on, and the gauges that a search may use."""
    state = results.state
    return state.gauges, state.criterion, results.fitting(), results.region.run(), state.selected


def _inputs(results: Results) -> tuple[Any, ...]:
    """All that the result of a search depends on."""
    return *_scoring(results), results.proposed(), results.state.new_sites


def _claim(proof: Proof, some_are_out: bool) -> str:
    """What a proof shows, with every condition of it."""
    network = proof.network
    rivals = f"choice of {counted(len(network.kept), 'gauge')}"
    rivals += " among those in use" if some_are_out else ""
    rivals += f" that keeps {listing(proof.keep, 3)}" if proof.keep else ""
    beside = f", beside the {len(network.new)} new" if len(network.new) else ""
    if network.optimal:
        return f"Proven: no {rivals} is better{beside}."
    gap = markup.percent(1 - (max(network.bound, 0) / network.objective) ** 0.5)
    return f"Not proven: another {rivals} may be up to {gap} better{beside}."
