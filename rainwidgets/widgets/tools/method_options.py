"""The controls for the options that the methods declare."""

from typing import Any

import numpy as np

from ...analysis.messages import RainError
from ..state import option_names, options_for
from ..ui import controls
from ..view import View

TRENDS = {
    "None": "",
    "Linear": "linear",
    "Elevation": "elevation",
    "Known mean": "mean",
}
# For each numeric option: its label, its hint, what a blank means, and the factor to its own unit.
NUMBERS = {
    "neighbors": (
        "Nearest gauges",
        "Use only this many of the nearest gauges. For kriging, type tiles to blend overlapping "
        "local systems, which is quick and has no seams",
        "all",
        1,
    ),
    "radius": ("Within, km", "Use only gauges this near", "any distance", 1000),
    "measurement_error": (
        "Gauge error, mm²",
        "The variance of a reading's own error; the map then need not pass through it",
        "none",
        1,
    ),
    "mean": ("Mean, mm", "The known mean rain, for simple kriging", "zero", 1),
}


class MethodOptions:
    """A control for every method's options. Only those of the current method are visible."""

    def __init__(self, view: View) -> None:
        self.view, self.workspace = view, view.workspace
        self.trend = controls.dropdown(
            "Trend",
            "What the mean rain follows. None gives ordinary kriging, and a known mean gives "
            "simple "
            "kriging. Elevation needs a DEM for the map",
            TRENDS,
        )
        self.about = NUMBERS | {
            name: (name.replace("_", " ").capitalize(), f"The method's {name}", "default", 1)
            for name in option_names()
            if name not in (*NUMBERS, "drift", "nonnegative")
        }
        self.numbers = {name: controls.textbox(*about[:3]) for name, about in self.about.items()}
        self.nonnegative = controls.checkbox(
            "No negative weights", "Keeps every estimate within the range of the readings"
        )
        self.controls = [self.trend, *self.numbers.values(), self.nonnegative]
        view.watch(self.trend, self._set_trend)
        view.watch(self.nonnegative, lambda on: self._set(nonnegative=on or None))
        for name, control in self.numbers.items():
            view.watch(control, lambda _, name=name: self._set_number(name))  # type: ignore[misc]

    def refresh(self, every_method: bool) -> None:
        """While ``every_method`` is in use, an option that is set is in sight, whoever takes it."""
        results = self.workspace.results
        options, takes = self.workspace.options | results.options, results.abilities.options
        takes = (*takes, *options) if every_method else takes
        drift, simple = options.get("drift") or "", options.get("mean") is not None
        heights = "elevation" in self.workspace.gauges.sites
        trends = {label: each for label, each in TRENDS.items() if each != "elevation" or heights}
        if drift not in trends.values():  # one that was set from code
            trends[str(drift)] = drift
        controls.set_options(self.trend, trends, "mean" if simple else drift)
        self.nonnegative.value = bool(options.get("nonnegative"))
        controls.show_if(self.trend, "drift" in takes or "mean" in takes)
        controls.show_if(self.nonnegative, "nonnegative" in takes)
        for name, control in self.numbers.items():
            value = options.get(name) or ""
            control.value = value if isinstance(value, str) else f"{value / self.about[name][3]:g}"
            controls.show_if(control, name in takes and (name != "mean" or simple))

    def _set(self, **changes: Any) -> None:
        options = self.workspace.options | changes
        self.workspace.update(
            options={name: each for name, each in options.items() if each is not None}
        )

    def _set_trend(self, trend: Any) -> None:
        if trend == "mean":
            values = self.workspace.results.part.run().values
            self._set(drift=None, mean=round(float(np.nanmean(values)), 1))
        else:
            self._set(drift=trend or None, mean=None)

    def _set_neighbors(self, text: str) -> None:
        if text.lower() == "tiles":
            return self._set_tiles()
        blank = "all, or type tiles"
        count = (
            max(round(controls.positive_number(text, "Nearest gauges", blank)), 1) if text else None
        )
        self._set(neighbors=count)

    def _set_tiles(self) -> None:
        options = self.workspace.options | {"neighbors": "tiles"}
        if options_for(self.workspace.results.kind, options).get("neighbors", "tiles") != "tiles":
            raise RainError(
                "Tiles are only for kriging, without “Within, km” or “No negative weights”.",
                "Type a number under “Nearest gauges”.",
            )
        self._set(neighbors="tiles")

    def _set_number(self, name: str) -> None:
        if name == "neighbors":
            return self._set_neighbors(self.numbers[name].value.strip(" \"'"))
        value = controls.optional_number(self.numbers[name])
        if value is None:
            self._set(**{name: 0.0 if name == "mean" else None})
        else:
            self._set(**{name: value * self.about[name][3]})
