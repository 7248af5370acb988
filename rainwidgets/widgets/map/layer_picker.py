"""The row above the map: its layer, that layer's setting, and the lock on its colours."""

from typing import Any

import ipywidgets as ipw
import numpy as np

from ..ui import controls
from . import layers


class LayerPicker(ipw.HBox):
    """The controls of the map ``view``. Without ``estimates``, it offers only measurements."""

    def __init__(self, view: Any, estimates: bool) -> None:
        self.view, self.workspace, self.estimates = view, view.workspace, estimates
        hint = "What is drawn under the gauges"
        self.shown = view.watch(controls.dropdown("Show", hint, {}), self._show)
        share = controls.amount(
            "%", "The probability that the rain does not exceed the map's", 0.1, 99.9
        )
        depth = controls.amount("Over, mm", "The depth whose exceedance probability is shown")
        member = ipw.BoundedIntText(
            1,
            min=1,
            max=10**6,
            description="No.",
            tooltip="The ensemble member; all are equally likely",
        )
        self.settings = {
            "quantile": view.watch(
                share, lambda share: self.workspace.update(quantile=share / 100)
            ),
            "chance": view.bind(depth, "depth"),
            "member": view.bind(member, "member"),
        }
        for control, width in zip(self.settings.values(), (75, 114, 80), strict=True):
            controls.sized(control, width)
        hint = "Keep the colours of rain the same from step to step"
        self.locked = view.watch(controls.checkbox("Lock colours", hint), self._lock)
        self.top = view.watch(
            controls.sized(controls.amount("to", "The top of the locked scale, in mm"), 72),
            lambda top: self.workspace.update(scale=(0, top)),
        )
        self.note = ipw.HTML()
        super().__init__([self.note, self.shown, *self.settings.values(), self.locked, self.top])
        self.add_class("rw-row").add_class("rw-layers").layout.min_height = "28px"

    @property
    def layer(self) -> str:
        """The workspace's layer if it is available here, and otherwise the first that is."""
        names = self._names()
        return self.workspace.layer if self.workspace.layer in names else names[0]

    def offer(self) -> None:
        options = {layers.LABELS[name]: name for name in self._names()}
        controls.set_options(self.shown, options, self.layer)

    def refresh(self, note: str) -> None:
        """A ``note`` takes the place of the controls, while the map is not of the rain."""
        workspace, of_rain = self.workspace, not note
        self.note.value = note
        controls.show_if(self.shown, of_rain and len(self.shown.options) > 1)
        self.settings["quantile"].value = round(100 * workspace.quantile, 6)
        for name, control in self.settings.items():
            controls.show_if(control, of_rain and name == self.layer)
        self.locked.value = bool(workspace.scale)
        self.top.value = workspace.scale[1] if workspace.scale else 0
        controls.show_if(
            self.locked, of_rain and (workspace.gauges.times.size > 1 or workspace.scale)
        )
        controls.show_if(self.top, of_rain and workspace.scale)
        controls.show_if(self.note, not of_rain)

    def _names(self) -> list[str]:
        names = layers.offered(self.workspace.results)
        return names if self.estimates else [name for name in ("none", "radar") if name in names]

    def _show(self, layer: str) -> None:
        """Choose a layer. Until the user has typed a depth, it is the median of the readings."""
        changes: dict[str, Any] = {"layer": layer}
        rain = self.workspace.results.readings().values
        if layer == "chance" and not self.workspace.depth_is_chosen and len(wet := rain[rain > 0]):
            changes |= {"depth": float(f"{np.median(wet):.2g}"), "depth_is_chosen": False}
        self.workspace.update(**changes)

    def _lock(self, on: bool) -> None:
        self.workspace.update(scale=(0, float(f"{self.view.limits[1]:.2g}")) if on else None)
