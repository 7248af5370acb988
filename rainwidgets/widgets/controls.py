"""Controls and boxes in the common style. Every control takes its one-line explanation."""

import math
from collections import deque
from collections.abc import Callable, Iterator
from typing import Any

import ipywidgets as ipw


class FollowingSlider(ipw.FloatSlider):
    """A slider that the kernel moves too.

    The browser answers a new value with its own rounding of it. An answer that arrives after the
    next value has been set would look like a move by the user.
    """

    def __init__(self, **settings: Any) -> None:
        self.unanswered: deque[float] = deque(maxlen=200)
        super().__init__(**settings)

    def set_state(self, sync_data: dict[str, Any]) -> None:
        value: Any = sync_data.get("value", self.value)
        late = any(value != sent and math.isclose(value, sent) for sent in self.unanswered)
        if late and not math.isclose(value, self.value):
            return
        self.unanswered.clear()
        super().set_state(sync_data)


def row(*children: ipw.Widget) -> ipw.HBox:
    return ipw.HBox(children).add_class("rw-row")


def grid(*children: ipw.Widget) -> ipw.Box:
    return ipw.Box(children).add_class("rw-grid")


def columns(*children: ipw.Widget) -> ipw.HBox:
    return ipw.HBox(children).add_class("rw-columns")


def grow(control: Any) -> Any:
    """Let a control take the spare width of its row."""
    return control.add_class("rw-grow")


def button(label: str, hint: str, action: Callable[[], object]) -> ipw.Button:
    control = ipw.Button(description=label, tooltip=hint)
    control.on_click(lambda _: action())
    return control


def dropdown(label: str, hint: str, options: dict[str, Any]) -> ipw.Dropdown:
    """A list by label and value. "No choice" is the value "", since None shows as a blank."""
    return ipw.Dropdown(options=list(options.items()), description=label, tooltip=hint)


def checkbox(label: str, hint: str, value: bool = False) -> ipw.Checkbox:
    return ipw.Checkbox(value, description=label, tooltip=hint, indent=False)


def textbox(label: str, hint: str, placeholder: str = "") -> ipw.Text:
    return ipw.Text(
        description=label, tooltip=hint, placeholder=placeholder, continuous_update=False
    )


def switcher(hints: dict[str, str]) -> ipw.ToggleButtons:
    """Buttons that choose one of several pages, by label and explanation."""
    return ipw.ToggleButtons(options=list(hints), tooltips=list(hints.values()))


def hints(widget: ipw.Widget) -> Iterator[tuple[str, str]]:
    """The label and the explanation of every control in a box."""
    if getattr(widget, "description", "") and widget.tooltip:
        yield widget.description, widget.tooltip
    elif isinstance(widget, ipw.IntSlider) and widget.tooltip:
        yield "slider", widget.tooltip
    for child in getattr(widget, "children", ()):
        yield from hints(child)


def show_if(widget: ipw.Widget, visible: object) -> None:
    widget.layout.display = None if visible else "none"


def set_options(control: Any, options: dict[str, Any], value: Any) -> None:
    """Give a selection new options and a value, which falls back to the first."""
    if tuple(control.options) != tuple(options.items()):
        control.options = tuple(options.items())
    control.value = value if value in options.values() else next(iter(options.values()), None)


def set_limits(slider: Any, low: float, high: float, value: float, step: float = 1) -> None:
    """Set a slider at once, and on a step: else the browser rounds it, which looks like a move."""
    limits = low, max(high, low + step), step
    changed, before = limits != (slider.min, slider.max, slider.step), slider.value
    with slider.hold_sync():
        with slider.hold_trait_notifications():
            slider.min, slider.max, slider.step = limits
            slider.value = round(min(max(round(value / step) * step, low), slider.max), 7)
        if changed:  # in this order, or the browser holds the new value to the old limits
            slider.send_state(["min", "max", "step", "value"])
    if isinstance(slider, FollowingSlider) and (changed or not math.isclose(before, slider.value)):
        slider.unanswered.append(slider.value)


def close_all(widget: Any) -> None:
    """Close a widget and all that it holds, so that the kernel forgets them."""
    for name in (
        "children",
        "layers",
        "controls",
        "layout",
        "style",
        "icon",
        "default_style",
        "dragging_style",
    ):
        held = getattr(widget, name, None) if widget.has_trait(name) else None
        for child in held if isinstance(held, tuple) else [held]:
            if isinstance(child, ipw.Widget) and child.comm is not None:
                if hasattr(child, "guard"):  # a panel has more to free
                    child.close()
                else:
                    close_all(child)
    ipw.Widget.close(widget)
