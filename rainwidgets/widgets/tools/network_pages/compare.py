"""The comparator's page for pinned networks."""

from typing import Any

import ipywidgets as ipw
import numpy as np
import pandas as pd

from ....analysis.network.network import allowance
from ....plot.style import CHANGE_SCALE
from ... import markup
from ...map.layers import Design, Layer, error_layer
from ...report import sections
from ...report.sections import Part, plain
from ...state import check_years
from ...ui import controls
from ..map_view import MapView
from .page import Page

SHOWN = {
    "A": "Network A's standard error",
    "B": "Network B's standard error, in the same colours",
    "B against A": "Where B's standard error is larger or smaller than A's",
}
# The colours of a difference cover this percentile of it, so that a few cells cannot wash them out.
COLOURED_PERCENTILE = 99
CHANGE = "The standard error is that of an average step, and its change is from all gauges."
EMPIRICAL_CHANGE = (
    "With all gauges, only their gaps give an empirical error. So each network's further error is "
    "added, in squares, to their leave-one-out error, and the change is in that sum."
)


class ComparePage(Page):
    """Two networks on the map, in turn or as their difference, and a table of all."""

    def __init__(self, view: MapView) -> None:
        super().__init__(view)
        self.sides = [
            view.watch(controls.dropdown(side, f"Network {side} of the map", {}), view.redraw)
            for side in "AB"
        ]
        self.shown = controls.switcher(SHOWN)
        self.shown.value = "B"
        view.watch(self.shown, view.redraw)
        for side in self.sides:
            side.layout.max_width = "135px"
        hint = "Design on the years before this one, and check the networks on the rest"
        self.years = view.watch(
            controls.dropdown("Check on", hint, {}),
            lambda year: self.workspace.update(check_from=year or None),
        )
        self.table = controls.result()
        actions = (
            view.button("Propose B", "Make network B the proposal under “Design”", self._propose),
            view.button("Unpin B", "Remove network B from the list", self._unpin),
        )
        self.choices = ipw.VBox(
            [controls.row(*self.sides, *actions), controls.row(ipw.HTML("On the map:"), self.shown)]
        )
        self.children = [self.choices, controls.row(self.years), self.table]

    def design(self) -> Design:
        workspace, results, shown = self.workspace, self.workspace.results, self.shown.value
        if not workspace.networks:
            return super().design()
        names = self._pair()

        def layer() -> Layer:
            first, second = (
                results.network_variance(results.pinned(name)).run() ** 0.5 for name in names
            )
            if shown in ("A", "B"):
                own = first if shown == "A" else second
                return error_layer(own, f"Standard error of {shown}", first, second)
            change = 100 * (second / first.where(first > 0) - 1)
            limit = float(np.percentile(np.abs(change.fillna(0)), COLOURED_PERCENTILE)) or 1.0
            return Layer(change, "Standard error, B against A (%)", CHANGE_SCALE, (-limit, limit))

        name = names[0] if shown == "A" else names[1]
        kept, new = workspace.networks.get(name, (workspace.gauges.ids, ()))
        return Design(kept, new, layer, editable=False)

    def refresh(self) -> None:
        workspace = self.workspace
        controls.show_if(self.choices, workspace.networks)
        years = {f"{year} and later": year for year in check_years(workspace.gauges)}
        options: dict[str, Any] = {"the record of the design": 0} | years
        controls.set_options(self.years, options, workspace.check_from)
        controls.show_if(self.years, years)
        if not workspace.networks:
            self.table.value = markup.text(
                "Nothing is pinned yet. Pick gauges on the map or search for a network, then "
                "press “Pin”."
            )
            return
        options = {"all gauges": ""} | {name: name for name in workspace.networks}
        for side, name in zip(self.sides, self._pair(), strict=True):
            controls.set_options(side, options, name or "")
        table, offset = (
            workspace.results.comparison.run(),
            allowance(workspace.results.pinned(None).run()),
        )
        errors = {
            "Gauges per km²": table["per_km2"],
            "Standard error (mm)": table["standard_error"],
        }
        if offset:
            errors = {
                "Empirical error (mm)": table["standard_error"],
                "With leave-one-out (mm)": (table["objective"] + offset).clip(lower=0) ** 0.5,
            }
        shown = pd.DataFrame(
            {
                "Gauges": table["gauges"],
                **({"Cost": table["cost"]} if "cost" in table else {}),
                **errors,
                "Change": [markup.percent(change, signed=True) for change in table["change"]],
                "Check RMSE (mm)": table["check_rmse"],
            }
        )
        note = markup.text(
            f"{EMPIRICAL_CHANGE if offset else CHANGE} {self._check(table)}", muted=True
        )
        self.table.value = markup.table(shown.rename_axis("Network")) + note

    def report(self) -> list[Part]:
        if not self.workspace.networks:
            return []
        titles = {
            "gauges": "Gauges",
            **({"cost": "Cost"} if self.workspace.cost else {}),
            "standard_error": "Error (mm)",
            "check_rmse": "Check RMSE (mm)",
        }
        comparison = self.workspace.results.comparison
        return [plain(self._check(comparison.run())), sections.table(comparison, titles)]

    def _check(self, table: pd.DataFrame) -> str:
        """What the check is against, and on which years."""
        words = table.attrs["check"]
        if year := self.workspace.check_from:
            words += f" The check is on {year} and later. A fair design has not seen those years."
        return words

    def _pair(self) -> tuple[str | None, str | None]:
        """The names of A and B, with None for all the gauges. A newly pinned network is B."""
        known, (first, second) = self.workspace.networks, (side.value for side in self.sides)
        if list(known) != [name for _, name in self.sides[1].options[1:]]:
            second = list(known)[-1]
        return first if first in known else None, second or None

    def _propose(self) -> None:
        kept, new = self.workspace.networks.get(self._pair()[1], (self.workspace.gauges.ids, ()))
        self.workspace.update(proposal=set(kept) - set(self.workspace.closed), new_sites=new)

    def _unpin(self) -> None:
        gone, networks = self._pair()[1], self.workspace.networks
        self.workspace.update(networks={name: networks[name] for name in networks if name != gone})
