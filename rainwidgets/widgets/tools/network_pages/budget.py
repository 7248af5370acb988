"""The controls that set the budget: a slider, and a percentage of the present cost."""

import math
from collections.abc import Callable

import ipywidgets as ipw

from ...ui import controls
from ...view import View

LEAST_STOPS = 2000  # along the slider, whose step is a power of ten


class BudgetRow(ipw.HBox):
    """Each control passes a budget to ``design``, which sets it when it has found a network."""

    def __init__(self, view: View, design: Callable[[float], None]) -> None:
        self.workspace = view.workspace
        hint = "The most that the network may cost, with its new gauges. Click the number to type"
        self.slider = ipw.FloatSlider(description="Budget", tooltip=hint, continuous_update=False)
        hint = "The budget, as a percentage of what the gauges in use cost"
        self.share = controls.sized(controls.amount("% of now", hint, high=10_000), 112)
        view.watch(self.slider, design)
        view.watch(self.share, lambda share: design(float(f"{share / 100 * self._now():.12g}")))
        hint = "Propose the best network within this budget"
        again = view.button("Optimise", hint, lambda: design(self._budget()))
        super().__init__([controls.grow(self.slider), self.share, again])
        self.add_class("rw-row")

    def refresh(self) -> None:
        results, budget, now = self.workspace.results, self._budget(), self._now()
        new = len(results.state.new_sites)
        most = max(results.cost_of(results.in_use(), new), budget) or 1.0
        power = math.floor(math.log10(most / LEAST_STOPS))
        step, least = 10.0**power, results.cost_of(results.state.keep, new)
        low, high = (math.ceil(end / step) * step for end in (least, most))
        self.slider.readout_format = f",.{max(-power, 0)}f"
        controls.set_limits(self.slider, low, high, budget, step)
        self.share.value = round(100 * budget / now, 1) if now else 0

    def _now(self) -> float:
        results = self.workspace.results
        return results.cost_of(results.in_use())

    def _budget(self) -> float:
        return self._now() if self.workspace.budget is None else self.workspace.budget
