"""The comparator's page for what a network is designed for: costs, a season and catchments."""

import calendar
from typing import Any

import ipywidgets as ipw
import pandas as pd

from ....analysis.data.gauges import clock_of
from ....analysis.messages import listing
from ....analysis.variograms.variogram import Variogram
from ....plot.style import number
from ... import markup
from ...report.sections import Part, plain
from ...state import cost_columns
from ...ui import controls
from ..map_view import MapView
from .page import Page

MONTHS = {calendar.month_name[month]: month for month in range(1, 13)}
ALL_YEAR = 1, 12
NO_COSTS = (
    "To design for a budget, choose the column of costs. If there is none, add one of plain "
    "numbers to your list of gauges, and drop that file again under “Files”."
)
NO_CATCHMENTS = "To design for catchments, add them under “Files”, or draw them under “Rain map”."
UNWEIGHTED = "To design for your catchments and weight them, set “Criterion” to Each catchment."
WEIGHTED = "Each catchment's error variance counts in proportion to its weight; 0 leaves it out."
FIXED = "The variogram is fixed, so the season changes only the empirical error and the check."


class GoalPage(Page):
    """The choices, other than the criterion, by which all networks are scored."""

    def __init__(self, view: MapView) -> None:
        super().__init__(view)
        update = self.workspace.update
        hint = "The column of your list of gauges that holds each gauge's cost"
        self.cost = view.watch(
            controls.dropdown("Cost", hint, {}), lambda name: update(cost=name or None)
        )
        hint = "What a new gauge costs, in the units of that column"
        self.new_cost = view.watch(
            controls.sized(controls.textbox("New gauge's cost", hint, "unknown"), 215),
            lambda _: update(new_cost=controls.optional_number(self.new_cost)),
        )
        hint = "The {} month of the season whose rain the network is for"
        self.ends = [
            controls.dropdown(label, hint.format(end), MONTHS)
            for label, end in (("Season", "first"), ("to", "last"))
        ]
        for end in self.ends:
            view.watch(end, lambda _: update(season=[each.value for each in self.ends]))
        self.season = controls.row(*self.ends)
        self.weights: dict[str, ipw.BoundedFloatText] = {}
        self.rows = ipw.VBox().add_class("rw-listed")
        self.notes = [ipw.HTML() for _ in range(3)]
        costs = controls.row(controls.grow(self.cost), self.new_cost)
        self.children = [costs, self.notes[0], self.season, *self.notes[1:], self.rows]

    def refresh(self) -> None:
        workspace, gauges = self.workspace, self.workspace.gauges
        columns = {f"{name} ": name for name in cost_columns(gauges)}  # no label can then recur
        controls.set_options(self.cost, {"None: count the gauges": ""} | columns, workspace.cost)
        controls.show_if(self.new_cost, workspace.cost)
        self.new_cost.value = "" if workspace.new_cost is None else f"{workspace.new_cost:.12g}"
        controls.show_if(self.season, clock_of(gauges))
        for end, month in zip(self.ends, workspace.season or ALL_YEAR, strict=True):
            end.value = month
        names = list(workspace.catchments) if workspace.criterion == "catchments" else []
        if names != list(self.weights):
            self._list(names)
        for name, box in self.weights.items():
            box.value = workspace.weights.get(name, 1.0)
        notes = (
            _cost_range(gauges.sites[workspace.cost]) if workspace.cost else NO_COSTS,
            FIXED if workspace.season and isinstance(workspace.variogram, Variogram) else "",
            WEIGHTED if names else UNWEIGHTED if workspace.catchments else NO_CATCHMENTS,
        )
        for label, words in zip(self.notes, notes, strict=True):
            label.value = markup.text(words, muted=True)

    def report(self) -> list[Part]:
        state, sentences = self.workspace, []
        if when := period_words(state):
            sentences.append(f"They are designed on the rain of {when}.")
        if state.cost:
            sentences.append(f"Each gauge's cost is that in the column {state.cost!r}.")
        if state.cost and state.new_cost is not None:
            sentences.append(f"A new gauge costs {number(state.new_cost)}.")
        if state.budget is not None:
            sentences.append(f"The budget is {number(state.budget)}.")
        if state.keep:
            sentences.append(f"These gauges must stay: {listing(state.keep, 20)}.")
        if state.closed:
            sentences.append(f"These have closed, and are left out: {listing(state.closed, 20)}.")
        return [plain(" ".join(sentences))] if sentences else []

    def _list(self, names: list[str]) -> None:
        """Make a row for each catchment's weight."""
        hint, old = "How much this catchment's error variance counts", self.rows.children
        self.weights = {
            name: controls.sized(controls.amount("Weight", hint), 115) for name in names
        }
        for name, box in self.weights.items():
            self.view.watch(box, lambda weight, name=name: self._weigh(name, weight))  # type: ignore[misc]
        self.rows.children = [
            controls.row(box, controls.grow(ipw.HTML(markup.text(name))))
            for name, box in self.weights.items()
        ]
        controls.close_all(*old)
        self.view.explain()

    def _weigh(self, name: str, weight: float) -> None:
        self.workspace.update(weights=self.workspace.weights | {name: weight})


def _cost_range(costs: pd.Series) -> str:
    """A sentence by which a wrong or misread column shows."""
    return f"The gauges cost from {number(costs.min())} to {number(costs.max())} each."


def period_words(state: Any) -> str:
    """The season and the years that networks are designed on; "" for the whole record."""
    months = dict.fromkeys(calendar.month_name[month] for month in state.season or ())
    years = f"the years before {state.check_from}" if state.check_from else ""
    return " in ".join(filter(None, [" to ".join(months), years]))
