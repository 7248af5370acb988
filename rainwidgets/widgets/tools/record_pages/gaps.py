"""The page on which gaps are seen and filled."""

from typing import Any

import ipywidgets as ipw
import numpy as np

from .... import plot
from ....analysis.data.gauges import marked_count
from ....analysis.messages import counted
from ....analysis.records.gaps import METHODS, fill_gaps
from ... import markup
from ...session.calls import Call, call
from ...ui import controls
from ...ui.plotly_host import Plot
from ...view import View
from ...workspace import apply_edit

RENAMED = {"auto": "Automatic", "fuzzy": "Fuzzy IDW", "optim": "OPTIM (Choi and Tung)"}


class GapsPage(ipw.VBox):
    """Which gauge reported when, and one gauge's series with the fills that it would get."""

    def __init__(self, view: View) -> None:
        self.view, self.workspace = view, view.workspace
        self.picture = Plot(195, view.guarded(self._pick_row))
        self.series, self.detail = Plot(175), controls.result()
        self.picture.grows = self.series.grows = 0.5
        hint = "The gauge whose series is shown"
        self.gauge = view.watch(controls.dropdown("Gauge", hint, {}), self._pick)
        names = {name.replace("_", " ").capitalize(): name for name in METHODS}
        names = {RENAMED.get(name, label): name for label, name in names.items()}
        hint = "How gaps are estimated from the other gauges"
        self.method = view.watch(controls.dropdown("Fill", hint, names), view.redraw)
        self.gauge.layout.max_width, self.method.layout.max_width = "190px", "150px"
        self.use = view.button("Use fills", "Replace the record with the filled one", self._use)
        row = controls.row(self.gauge, self.method, self.use)
        super().__init__([self.picture, row, self.series, self.detail])

    def filling(self) -> Call:
        filled = call(fill_gaps, self.workspace.results.gauges, self.method.value)
        return filled.cached(self.workspace.cache, "filled", "Filling gaps")

    def refresh(self) -> None:
        view, workspace, gauges = self.view, self.workspace, self.workspace.gauges
        switched = set(view.shown_keys.get("selected", workspace.selected)) ^ set(
            workspace.selected
        )
        view.changed("selected", *workspace.selected)
        if view.changed("record", gauges):
            self.picture.draw(plot.availability(gauges, title=""), id(gauges))
            controls.set_options(self.gauge, {id: id for id in gauges.ids}, self.gauge.value)
        elif len(switched) == 1:
            self.gauge.value = switched.pop()
        if view.changed("highlight", workspace.highlight) and workspace.highlight:
            self.gauge.value = workspace.highlight[0]
        gaps, shown = int(np.isnan(gauges.values).sum()), gauges
        controls.show_if(self.method, gaps)
        controls.show_if(self.use, gaps)
        self.use.disabled = True
        with view.guard():
            shown = self.filling().run() if gaps else gauges
        self.use.disabled = marked_count(shown) == marked_count(gauges)
        if view.changed("series", shown, self.gauge.value):
            self.series.draw(plot.series(shown, self.gauge.value, title=""), self.gauge.value)
        words = f"The record has {counted(gaps, 'gap')}"
        if marked := marked_count(gauges):
            words += f", and {counted(marked, 'value')} filled or repaired"
        words = f"{words}." if self.use.disabled else f"Preview. {shown.notes[-1]}"
        self.detail.value = markup.text(words, muted=True)

    def calls(self) -> list[Call]:
        id = self.gauge.value or self.workspace.gauges.ids[0]
        return [call(plot.series, self.filling().named("filled"), id)]

    def _pick(self, id: str) -> None:
        self.view.changed("highlight")
        self.workspace.update(highlight=(id,))

    def _pick_row(self, click: dict[str, Any]) -> None:
        self._pick(self.workspace.gauges.ids[click["row"]])

    def _use(self) -> None:
        apply_edit(self.workspace, self.filling(), self.filling().run())
