"""Choosing the time or the event."""

import ipywidgets as ipw

from ..analysis.messages import step_label
from . import controls
from .view import View

MOST_LISTED = 200


class StepPicker(ipw.HBox):
    """A list of the steps, or a box to type one into if they are many, beside a slider."""

    def __init__(self, view: View) -> None:
        self.view, workspace = view, view.workspace

        def choose(position: int) -> None:
            workspace.update(step=[workspace.gauges.times[position]])

        self.listed = view.watch(controls.dropdown("Step", "The time or event on show", {}), choose)
        typed = controls.textbox(
            "Step", "Type a time, such as 2015-07-28 16:00, or an event's name"
        )
        self.typed = view.watch(typed, lambda text: workspace.update(step=text.strip()))
        self.slider = view.watch(
            ipw.IntSlider(readout=False, tooltip="Move through the steps"), choose
        )
        self.typed.layout.width, self.slider.layout.flex = "165px", "1 1 0"
        super().__init__([self.listed, self.typed, self.slider])
        self.layout.flex, self.layout.align_items = "1 1 0", "center"

    def refresh(self) -> None:
        workspace = self.view.workspace
        times = workspace.gauges.times
        position, few = times.get_loc(workspace.step), len(times) <= MOST_LISTED
        if few:
            controls.set_options(
                self.listed, {step_label(time): at for at, time in enumerate(times)}, position
            )
        self.typed.value = step_label(workspace.step)
        controls.set_limits(self.slider, 0, len(times) - 1, position)
        controls.show_if(self.listed, few)
        controls.show_if(self.typed, not few)
        controls.show_if(self.slider, len(times) > 1)
