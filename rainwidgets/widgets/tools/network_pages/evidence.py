"""The comparator's page for what speaks for a proposal: catchments, closures and stability."""

from dataclasses import replace

import pandas as pd

from .... import plot
from ....analysis.network.stability import Stability
from ....plot.maps import KEPT_SHARE
from ....plot.style import RAIN_SCALE
from ... import markup
from ...map.layers import Layer
from ...report import sections
from ...report.sections import Part, figures, plain
from ...session.calls import Call, call
from ...ui import controls
from ...ui.sortable_table import SortableTable
from ..map_view import MapView
from .page import Page

CATCHMENTS = {
    "weight": "Weight",
    "standard_error_before": "Standard error before (mm)",
    "standard_error_after": "After (mm)",
    "change": "Change",
}
# The title and the explanation of each column of the closures.
CLOSURES = {
    "saves": ("Saves", "The gauge's cost"),
    "loss": ("Loss (%)", "What closing it adds to the standard error, given the other closures"),
    "loss_alone": ("Alone (%)", "What closing it would add if every other gauge stayed"),
    "nearest": ("Nearest", "The nearest gauge of the proposal"),
    "distance_km": ("km", "The distance to that gauge"),
    "kept_share": ("Kept (%)", "The share of the resampled designs that keep it"),
}
NOTHING = "The proposal closes no gauge. Search for one under “Design”, or click gauges on the map."
UNBOUND = (
    "This proposal is not straight from a search, so those networks were free to drop the gauges "
    "that must stay, and to use those that are switched out."
)
UNTESTED = "Would other years close the same gauges? “Stability” shows it on the map."


class EvidencePage(Page):
    """Tables on the proposal, and on the map how often resampled records keep each gauge."""

    def __init__(self, view: MapView) -> None:
        super().__init__(view)
        self.catchments = controls.result().add_class("rw-catchments")
        self.words = controls.result()
        self.closures = SortableTable(view.guarded(self._ring)).add_class("rw-closures")
        hint = "Design again on resampled years, and colour each gauge by how often it is kept"
        self.start = view.button("Stability", hint, self._resample)
        self.start.button_style = "primary"
        stability = controls.row(self.start, controls.grow(self.words))
        self.children = [self.catchments, self.closures, stability]

    def refresh(self) -> None:
        results = self.workspace.results
        closes = set(results.in_use()) - set(results.proposed())
        self.start.disabled = not closes
        controls.show_if(self.catchments, results.state.catchments)
        try:
            if results.state.catchments:
                self._show_catchments(results.by_catchment.run())
            closures, stability = results.closures.run(), results.stability.stored()
        except ValueError:
            self.catchments.value = self.words.value = ""
            controls.show_if(self.closures, False)
            raise
        controls.show_if(self.closures, len(closures))
        self._show_closures(closures, stability)
        words = self._verdict(stability) if stability else UNTESTED if closes else NOTHING
        self.words.value = markup.text(words, muted=not stability)

    def layer(self) -> Layer:
        if (stability := self.workspace.results.stability.stored()) is None:
            return super().layer()
        shares = stability.table["kept_share"].reindex(self.workspace.gauges.ids).to_numpy(float)
        return Layer(None, KEPT_SHARE, RAIN_SCALE, (0, 100), at_gauges=100 * shares)

    def calls(self) -> list[Call]:
        results = self.workspace.results
        found = [results.by_catchment] if results.state.catchments else []
        found.append(results.closures)
        if stability := results.stability.stored():
            remark = "" if stability.complete else "the resampling on screen was cancelled"
            found.append(replace(results.stability, remark=remark))
        return found

    def report(self) -> list[Part]:
        results, parts = self.workspace.results, list[Part]()
        if results.state.catchments:
            words = "Each catchment's standard error, with all the gauges and with the proposal:"
            table = results.by_catchment.method("eval", "change = 100 * change")
            parts += [words, sections.table(table, CATCHMENTS | {"change": "Change (%)"})]
        if len(closures := results.closures.run()):
            titles = {name: CLOSURES[name][0] for name in _known(closures)}
            meanings = (f"{titles[name]}: {CLOSURES[name][1].lower()}." for name in titles)
            parts.append(plain(f"The gauges that the proposal closes. {' '.join(meanings)}"))
            table = results.closures.method(
                "eval", "loss = 100 * loss\nloss_alone = 100 * loss_alone"
            )
            parts.append(sections.table(table, titles))
        if stability := results.stability.stored():
            drawn = call(
                plot.network, results.network, stability=results.stability, title="Stability"
            )
            parts += [plain(self._verdict(stability)), figures(drawn)]
        return parts

    def _show_catchments(self, table: pd.DataFrame) -> None:
        shown = table.assign(
            weight=[f"{weight:g}" for weight in table["weight"]],
            change=[markup.percent(change, signed=True) for change in table["change"]],
        )[list(CATCHMENTS)]
        if self.workspace.criterion != "catchments":
            shown = shown.drop(columns="weight")
        hints = {CATCHMENTS["standard_error_before"]: "Of an average step, with all the gauges"}
        shown = shown.rename(columns=CATCHMENTS).rename_axis("Catchment")
        self.catchments.value = markup.table(shown, hints)

    def _show_closures(self, table: pd.DataFrame, stability: Stability | None) -> None:
        if stability:
            table = table.assign(kept_share=stability.table["kept_share"].reindex(table.index))
        shown = table[_known(table)].copy()
        shown[shown.columns.intersection(["loss", "loss_alone", "kept_share"])] *= 100
        decimals = {
            "saves": 2 if (table["saves"] % 1).any() else 0,
            "distance_km": 1,
            "kept_share": 0,
        }
        titles = {name: title for name, (title, _) in CLOSURES.items()}
        self.closures.show(
            shown.rename(columns=titles).reset_index(names="Dropped"),
            dict(CLOSURES.values()),
            {title: decimals.get(name, 2) for name, title in titles.items()},
        )
        ringed = table.index.get_indexer(self.workspace.highlight)
        self.closures.chosen = int(ringed[0]) if len(ringed) == 1 else -1

    def _verdict(self, stability: Stability) -> str:
        results, words = self.workspace.results, [str(stability)]
        if not stability.complete:
            words.append("It was cancelled, so there are few resamples.")
        if not results.found_by and (results.state.keep or results.excluded(results.proposed())):
            words.append(UNBOUND)
        return " ".join(words)

    def _ring(self, row: int) -> None:
        self.workspace.update(highlight=(self.closures.shown["Dropped"].iloc[row],))

    def _resample(self) -> None:
        resampling = self.workspace.results.stability

        def show(stability: Stability) -> None:
            if len(stability.regret):
                resampling.store(stability)
                self.view.map.redraw()
                self.view.redraw()

        work = replace(resampling, caching=None)
        self.view.in_background("Resampling", lambda _: work.run(), show, cancelled=show)


def _known(closures: pd.DataFrame) -> list[str]:
    """The columns that have values. Without costs, a closure has no saving."""
    return [name for name in CLOSURES if name in closures and closures[name].notna().any()]
