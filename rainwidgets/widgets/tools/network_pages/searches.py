"""The searches that the comparator's buttons start. What they find becomes the proposal."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import pandas as pd

from ....analysis.data.gauges import Gauges
from ....analysis.messages import collect_warnings, counted, listing, warn
from ....analysis.network.design import design_network
from ....analysis.network.network import Network
from ....plot.style import number
from ... import markup
from ...session.calls import Call, call, literal
from ...session.network_results import NetworkResults
from ...view import View


class Searches:
    """Runs each search in the background of ``view``, with progress and “Cancel”."""

    def __init__(self, view: View) -> None:
        self.view, self.workspace = view, view.workspace
        self._proof: tuple[Any, str] = None, ""  # the inputs for which it holds, and its claim

    def claim(self) -> str:
        """What “Prove” has shown about the present proposal, if anything."""
        inputs, words = self._proof
        return words if inputs == self.workspace.results.search_inputs() else ""

    def curve(self, then: Callable[[], None]) -> None:
        """Search for the curve. Even a cancelled one is shown, but then nothing is proposed."""
        search = self.workspace.results.curve

        def show(found: Any) -> None:
            search.store(found)
            self.view.redraw()

        def propose(found: Any) -> None:
            show(found)
            then()

        task = f"Searching every {'budget' if self.workspace.cost else 'size'}"
        self._start(task, replace(search, caching=None).run, propose, show)

    def along(self, size: int) -> None:
        """Propose the curve's network of this size."""
        search = self.workspace.results.curve.item(size)
        self._propose(search, search.run())

    def within(self, budget: float, **options: Any) -> None:
        """Propose the best network within a budget. Any ``options`` ask for other new gauges."""
        search = self.workspace.results.best(budget, **options)

        def done(best: Network) -> None:
            self._propose(search, best, budget=budget, new_sites=new_sites_of(best))

        self._start("Designing for the budget", search.run, done)

    def prove(self) -> None:
        budget, results = self.workspace.budget, self.workspace.results
        search = results.best(budget, method="exact")

        def done(networks: list[Network]) -> None:
            now, best = networks
            # A search that ran out of time may have found only worse networks than the proposal.
            is_allowed = budget is None or now.cost <= budget
            if is_allowed and now.objective * (1 + 1e-9) < best.objective:
                best = replace(now, bound=best.bound)
            else:
                self._propose(search, best)
            after = self.workspace.results
            self._proof = after.search_inputs(), _claim(best, after)
            self.view.redraw()

        self._start("Proving", literal([results.network, search]).run, done)

    def add(self, count: int) -> None:
        """Place new gauges. Under a budget, all of them are chosen together with the closures."""
        results, placed = self.workspace.results, self.workspace.new_sites
        if (budget := results.state.budget) is not None:
            return self.within(budget, add=len(placed) + count, candidates=None)

        def work() -> Network:
            now, scoring = results.network.run(), results.scoring() | {"cost": None}
            sites = now.table.loc[now.ids, ["x", "y"]]
            with collect_warnings():  # the proposal as Gauges, so that its new sites count too
                gauges = Gauges(sites, pd.Series(0.0, sites.index), now.gauges.crs)
            return call(design_network, gauges, add=count, **scoring).run()

        def done(network: Network) -> None:
            self.workspace.update(new_sites=(*placed, *new_sites_of(network)))

        self._start("Placing new gauges", work, done)

    def _propose(self, search: Call, network: Network, **changes: Any) -> None:
        self.workspace.update(proposal=network.kept, **changes)
        if new_sites_of(network) == self.workspace.new_sites:
            self.workspace.results.credit(search, network)

    def _start(
        self,
        task: str,
        work: Callable[[], Any],
        done: Callable[[Any], None],
        otherwise: Callable[[Any], None] | None = None,
    ) -> None:
        """Run a search in the background, and pass its result to ``done``.

        If the user has cancelled, or has changed the scoring or the proposal meanwhile, the result
        goes to ``otherwise`` instead. After a refusal or “Cancel”, the controls go back to the
        budget that still applies.
        """
        view, inputs = self.view, self.workspace.results.search_inputs()

        def attempt(_: object) -> Any:
            try:
                return work()
            except ValueError:
                view.redraw_unasked()
                raise

        def take(found: Any) -> None:
            if self.workspace.results.search_inputs() == inputs:
                done(found)
            elif otherwise:
                otherwise(found)
            else:
                warn(f"The network changed while {task.lower()}, so the result was discarded.")

        view.in_background(task, attempt, take, cancelled=otherwise or view.redraw)


def new_sites_of(network: Network) -> tuple[tuple[float, ...], ...]:
    return tuple(map(tuple, network.new[["x", "y"]].to_numpy().tolist()))


def _claim(proof: Network, results: NetworkResults) -> str:
    """What a proof shows, with every condition of it."""
    keep, budget = results.state.keep, results.state.budget
    rivals = f"choice of {counted(len(proof.kept), 'gauge')}"
    if budget is not None:
        rivals = f"choice of gauges within a budget of {number(budget)}"
    rivals += " among those in use" if results.switched_out() or results.state.closed else ""
    rivals += f" that keeps {listing(keep, 3)}" if keep else ""
    beside = f", beside the {len(proof.new)} new" if len(proof.new) else ""
    if proof.optimal:
        return f"Proven: no {rivals} is better{beside}."
    gap = markup.percent(1 - (max(proof.bound, 0) / proof.objective) ** 0.5)
    return f"Not proven: another {rivals} may be up to {gap} better{beside}."
