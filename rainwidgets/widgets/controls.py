"""Controls and boxes in the common style. Every control takes its one-line explanation."""

import math
from collections import deque
from collections.abc import Callable, Iterator
from typing import Any

import ipywidgets as ipw

HOLDERS = (
    "children", "layers", "controls", "layout", "style", "icon", "default_style", "dragging_style",
)  # fmt: skip


class FollowingSlider(ipw.FloatSlider):
    """A slider whose value changes only when the user or the kernel moves it.

    The browser answers each new value with its own rounding of it, even after the next value has
    been set. Such an answer would look like a move by the user.
    """

    def __init__(self, value: float | None = None, **settings: Any) -> None:
        self._unanswered: deque[float] = deque(maxlen=200)
        super().__init__(value, **settings)

    def follow(self, low: float, high: float, value: float, step: float) -> None:
        """Take new limits, and the step that is nearest to a value: the browser knows no other."""
        before = self.value
        limits_sent = set_limits(self, low, high, round(round(value / step) * step, 7), step)
        if limits_sent or not math.isclose(before, self.value):
            self._unanswered.append(self.value)

    def set_state(self, sync_data: dict[str, Any]) -> None:
        value: Any = sync_data.get("value", self.value)
        current = math.isclose(value, self.value)
        late = any(value != sent and math.isclose(value, sent) for sent in self._unanswered)
        if current or not late:
            self._unanswered.clear()
        if value == self.value or not (current or late):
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


def set_limits(slider: Any, low: float, high: float, value: float, step: float = 1) -> bool:
    """Give a slider its limits and its value at once, and say whether the limits are new."""
    limits = low, max(high, low + step), step
    changed = limits != (slider.min, slider.max, slider.step)
    with slider.hold_sync():
        with slider.hold_trait_notifications():
            slider.min, slider.max, slider.step = limits
            slider.value = min(max(value, low), slider.max)
        if changed:  # in this order, or the browser holds the new value to the old limits
            slider.send_state(["min", "max", "step", "value"])
    return changed


def close_all(*widgets: object) -> None:
    """Close widgets and all that they hold, so that the kernel forgets them."""
    for widget in widgets:
        if isinstance(widget, ipw.Widget) and widget.comm is not None:
            widget.close()
            for held in (getattr(widget, name) for name in HOLDERS if widget.has_trait(name)):
                close_all(*(held if isinstance(held, tuple) else [held]))
