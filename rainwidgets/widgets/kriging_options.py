"""The controls for the options of kriging and of inverse distance."""

from typing import Any

import numpy as np

from . import controls
from .view import View

TRENDS = {
    "None (ordinary)": "",
    "Linear in x, y": "linear",
    "Elevation": "elevation",
    "Known mean (simple)": "mean",
}
# The label, the help, what a blank stands for, and the size of the unit shown.
NUMBERS = {
    "neighbors": ("Nearest gauges", "Use only this many of the nearest gauges", "all", 1),
    "radius": ("Within, km", "Use only gauges this near", "any distance", 1000),
    "measurement_error": (
        "Gauge error, mm²",
        "The variance of a reading's own error; the map then need not pass through it",
        "none",
        1,
    ),
    "mean": ("Mean, mm", "The known mean rain, for simple kriging", "zero", 1),
}


class KrigingOptions:
    def __init__(self, view: View) -> None:
        self.view, self.workspace = view, view.workspace
        self.trend = controls.dropdown(
            "Trend", "What the mean rain follows. Elevation needs a DEM for the map", TRENDS
        )
        self.numbers = {name: controls.textbox(*about[:3]) for name, about in NUMBERS.items()}
        self.nonnegative = controls.checkbox(
            "No negative weights", "Keeps every estimate within the range of the readings"
        )
        self.controls = [self.trend, *self.numbers.values(), self.nonnegative]
        view.watch(self.trend, self._set_trend)
        view.watch(self.nonnegative, lambda on: self._set(nonnegative=on or None))
        for name, control in self.numbers.items():
            view.watch(control, lambda _, name=name: self._set_number(name))  # type: ignore[misc]

    def refresh(self) -> None:
        options, method = self.workspace.options, self.workspace.method
        drift, simple = options.get("drift") or "", options.get("mean") is not None
        heights = "elevation" in self.workspace.gauges.sites
        trends = {label: each for label, each in TRENDS.items() if each != "elevation" or heights}
        trends |= {} if drift in trends.values() else {str(drift): drift}
        controls.set_options(self.trend, trends, "mean" if simple else drift)
        self.nonnegative.value = bool(options.get("nonnegative"))
        for control in self.controls:
            controls.show_if(control, method == "kriging")
        for name, control in self.numbers.items():
            value = options.get(name)
            control.value = f"{value / NUMBERS[name][3]:g}" if value else ""
            searches = method == "idw" and name in ("neighbors", "radius")
            controls.show_if(
                control, searches or (method == "kriging" and (name != "mean" or simple))
            )

    def _set(self, **changes: Any) -> None:
        options = self.workspace.options | changes
        self.workspace.update(
            options={name: each for name, each in options.items() if each is not None}
        )

    def _set_trend(self, trend: Any) -> None:
        if trend == "mean":
            mean = round(float(np.nanmean(self.workspace.results.part().values)), 1)
            self._set(drift=None, mean=mean)
        else:
            self._set(drift=trend or None, mean=None)

    def _set_number(self, name: str) -> None:
        value = controls.optional_number(self.numbers[name])
        if value is None:
            self._set(**{name: 0.0 if name == "mean" else None})
        else:
            self._set(
                **{name: max(round(value), 1) if name == "neighbors" else value * NUMBERS[name][3]}
            )
