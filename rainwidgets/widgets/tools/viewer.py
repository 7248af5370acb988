"""The kriging viewer."""

import ipywidgets as ipw
import numpy as np
import shapely

from ... import plot
from ...analysis.messages import counted
from ...plot.style import number
from .. import markup
from ..map.gauge_map import GaugeMap
from ..session import methods
from ..session.calls import Call, call
from ..session.results import Results
from ..state import METHODS
from ..ui import controls
from ..ui.plotly_host import Plot
from ..ui.sortable_table import SortableTable
from ..view import Data
from .map_view import MapView
from .method_options import MethodOptions

PAGES = {
    "Validation": "Each gauge against its estimate from the others",
    "Methods": "Every method's scores in one table",
    "Point": "The estimate at the clicked point, and each gauge's weight in it",
    "Catchment": "Mean rain over a catchment at every step",
}
COLUMNS = {
    **{name: markup.SCORES[name] for name in ("rmse", "mae", "me")},
    "coverage": ("In 90 % interval (%)", markup.SCORES["coverage"][1]),
    "crps": ("CRPS (mm)", "The error of the whole distribution, for methods that give one"),
}


class KrigingViewer(MapView):
    """The rain and its standard error on a map, at a clicked point, and over a catchment.

    Parameters
    ----------
    data : Gauges or Workspace
    map : GaugeMap, optional
        A map of the same workspace to use, instead of one of its own.
    """

    timed = True

    def __init__(self, data: Data, *, map: GaugeMap | None = None) -> None:
        super().__init__(data, map)
        self._method = self.bind(
            controls.dropdown("Method", "How rain is estimated between the gauges", {}), "method"
        )
        self._options = MethodOptions(self)
        self._page = self.watch(controls.switcher(PAGES), self.redraw)
        self._catchment = self.bind(
            controls.dropdown("", "The catchment whose rain is shown", {}), "catchment"
        )
        self._catchment.layout.max_width = "190px"
        hint = "Make this catchment the region of the map and of network design"
        self._clip = self.bind(controls.checkbox("Map only this", hint), "clip")
        self._remove = self.button("Remove", "Remove this catchment", self._remove_catchment)
        draw = self.button(
            "Draw", "Draw a catchment on the map", lambda: self.map.sketch(self._add_drawn)
        )
        self._catchment_row = controls.row(draw, self._catchment, self._clip, self._remove)
        scopes = {"the whole record": True, "the steps on show": False}
        self._whole = self.watch(
            controls.dropdown("Score over", "The readings that are left out in turn", scopes),
            self.redraw,
        )
        self._table, self._compared = SortableTable(self.guarded(self._pick_method)), list[str]()
        self._plot, self._caption = Plot(280), ipw.HTML()
        self.assemble(
            controls.grid(self._method, *self._options.controls),
            self._page,
            self._catchment_row,
            controls.row(self._whole),
            self._table,
            self._plot,
            self._caption,
        )

    def offer(self) -> None:
        workspace = self.workspace
        names = methods.offered(workspace.gauges, workspace.method)
        controls.set_options(
            self._method, {METHODS[name][0]: name for name in names}, workspace.method
        )
        controls.set_options(
            self._catchment, {name: name for name in workspace.catchments}, workspace.catchment
        )

    def refresh(self) -> None:
        workspace = self.workspace
        self._options.refresh()
        if self.changed("probe", workspace.probe) and workspace.probe:
            self._page.value = "Point"
        if self.changed("catchment", workspace.catchment) and workspace.catchment:
            self._page.value = "Catchment"
        page = self._page.value
        controls.show_if(self._catchment_row, page == "Catchment")
        for control in (self._catchment, self._clip, self._remove):
            controls.show_if(control, workspace.catchments)
        controls.show_if(self._whole, page == "Methods" and len(workspace.gauges.times) > 1)
        controls.show_if(self._table, page == "Methods")
        controls.show_if(self._plot, page != "Methods")
        if self.changed("page", page):  # do not leave the previous page's figure up
            self._blank("Working…")
        try:
            getattr(self, f"_show_{page.lower()}")(workspace.results)
        except ValueError:
            self._blank("Nothing to show.")
            raise

    def calls(self) -> list[Call]:
        results = self.workspace.results
        state, found = results.state, [results.field, results.validation]
        if self._page.value == "Methods" and self._compared:
            found.append(methods.compared(results, self._compared, self._whole.value))
        if state.probe:
            found += _at_the_point(results)
        if state.catchment in state.catchments:
            found.append(results.hyetograph(state.sums))
        return [*found, call(plot.field, results.field, gauges=results.active)]

    def _blank(self, words: str) -> None:
        self.changed("figure")
        self._caption.value = ""
        self._plot.say(words)

    def _show_validation(self, results: Results) -> None:
        fitted, result = results.interpolator.run(), results.validation.run()
        caption = markup.scores(methods.label_of(fitted), results.scores.run())
        if self.changed("figure", result):
            self._plot.draw(plot.validation(result, title=""), ("validation", results.label()))
        notes = ["Each step of the period is scored by itself."] if results.state.period else []
        is_mapped = results.state.layer == "rain" and not (self.map.errors or self.map.waiting)
        if is_mapped and (clipped := results.field.run().attrs["clipped"]):
            notes.append(f"On the map, {counted(clipped, 'negative estimate')} became zero.")
        self._caption.value = caption + markup.text(" ".join(notes), muted=True)

    def _show_methods(self, results: Results) -> None:
        whole = self._whole.value
        names = methods.scorable(results, whole)
        scores = methods.compared(results, names, whole).run()[list(COLUMNS)]
        scores = scores.sort_values("rmse", kind="stable")
        self._compared = scores.index.tolist()
        scores = scores.assign(coverage=100 * scores["coverage"])
        shown = scores.rename(columns={name: label for name, (label, _) in COLUMNS.items()})
        shown.insert(0, "Method", [METHODS[name][0] for name in self._compared])
        decimals = len(number(scores["rmse"].min()).partition(".")[2])
        self._table.show(shown, dict(COLUMNS.values()), decimals)
        method = results.state.method
        self._table.chosen = self._compared.index(method) if method in self._compared else -1
        self._caption.value = markup.text(
            "Each reading is left out in turn, and estimated from the others. Smaller errors are "
            "better; CRPS scores the estimate together with its uncertainty. Reliable intervals "
            "hold about 90 % of the readings. Click a row to use its method.",
            muted=True,
        )

    def _show_point(self, results: Results) -> None:
        if (probe := results.state.probe) is None:
            return self._blank("Click anywhere on the map between the gauges.")
        result, weights = (each.run() for each in _at_the_point(results))
        rain, variance = result["rain"].item(), result["variance"].item()
        line = f"{number(rain)} mm at x {probe[0] / 1000:.2f}, y {probe[1] / 1000:.2f} km"
        if np.isfinite(variance) and "quantiles" in result:
            low, high = map(number, result["quantiles"].to_numpy().ravel())
            line += f"; standard error {number(variance**0.5)} mm; 90 % interval {low} to {high} mm"
            if "probability" in result:
                probability = markup.percent(result["probability"].item())
                line += f"; probability of over {results.state.depth:g} mm {probability}"
        note = " The weights are means over the period." if results.state.period else ""
        self._caption.value = f"<b>{markup.text(line + '.')}</b>" + markup.text(note, muted=True)
        if self.changed("figure", results.interpolator.run(), probe):
            self._plot.draw(plot.weights(weights.mean("time", keepdims=True), title=""), probe)

    def _show_catchment(self, results: Results) -> None:
        state = results.state
        if state.catchment not in state.catchments:
            return self._blank("Press “Draw”, or add a file of catchments under “Files”.")
        summed, steps = results.hyetograph(state.sums).run(), results.hyetograph().run()
        now, area = steps.iloc[results.rows()], state.catchments[state.catchment].area / 1e6
        # Zoom in on a period that, with its margins, is at most a third of the record.
        rows, margin = results.rows(), max(len(now) // 2, 3)
        near = slice(max(rows.start - margin, 0), rows.stop + margin)
        if not state.period or state.sums or len(steps) < 3 * (near.stop - near.start):
            near = slice(None)
        if self.changed("figure", summed["rain"].to_numpy().tobytes(), id(summed), near):
            self._plot.draw(plot.hyetograph(summed.iloc[near], title=""), (id(summed), near))
        line = f"{number(area)} km². {results.label()}: {number(now['rain'].sum(min_count=1))} mm"
        if not state.period and np.isfinite(error := now["standard_error"].item()):
            line += f" (standard error {number(error)} mm)"
        self._caption.value = markup.text(line + ".")

    def _pick_method(self, row: int) -> None:
        self.workspace.update(method=self._compared[row])

    def _add_drawn(self, polygon: shapely.Polygon) -> None:
        known = self.workspace.catchments
        names = (f"drawn {count + 1}" for count in range(len(known) + 1))
        name = next(name for name in names if name not in known)
        self.workspace.update(catchments=known | {name: polygon}, catchment=name)

    def _remove_catchment(self) -> None:
        left = dict(self.workspace.catchments)
        left.pop(self.workspace.catchment, None)
        self.workspace.update(catchments=left, catchment=next(iter(left), None))


def _at_the_point(results: Results) -> list[Call]:
    """The calls for the estimate at the probe, with its interval, and for the gauges' weights."""
    state, method, options = results.state, results.interpolator, results.summing()
    if results.abilities.variance:
        options["quantiles"] = [0.05, 0.95]
        options["above"] = [state.depth] if state.layer == "chance" else None
    found = {
        "point": method.method("predict", [state.probe], **options),
        "weights": method.method("weights", [state.probe]),
    }
    task = "Estimating at the point"
    return [each.named(name).cached(results.cache, name, task) for name, each in found.items()]
