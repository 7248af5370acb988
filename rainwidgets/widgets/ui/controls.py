"""Controls and boxes in the common style. Every control takes a ``hint``, its tooltip."""

import math
import re
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

import ipywidgets as ipw

from ...analysis.messages import RainError

# The traits through which one widget holds others.
HOLDERS = (
    "children", "layers", "controls", "layout", "style", "icon", "default_style", "dragging_style",
)  # fmt: skip


def ignore_rounding(slider: Any) -> None:
    """Make a float slider ignore the browser's echoes of the values that we set.

    The browser sends each new value back with its own rounding, even after the next value has been
    set. That would look like a move by the user. Wrapping ``set_state`` works for any slider class.
    """
    unanswered: deque[float] = deque(maxlen=200)  # bounded, since without a page no echo comes
    accept = slider.set_state

    def sent(change: Any) -> None:
        if change.name != "value" or not math.isclose(change.old, change.new):
            unanswered.append(slider.value)

    def set_state(sync_data: dict[str, Any]) -> None:
        value = sync_data.get("value", slider.value)
        current = math.isclose(value, slider.value)
        late = any(value != earlier and math.isclose(value, earlier) for earlier in unanswered)
        if current or not late:
            unanswered.clear()
        if value == slider.value or not (current or late):
            accept(sync_data)

    slider.observe(sent, ["min", "max", "step", "value"])
    slider.set_state = set_state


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
    """A button. A click that was on its way when the button was disabled does nothing."""
    control = ipw.Button(description=label, tooltip=hint)
    control.on_click(lambda _: None if control.disabled else action())
    return control


def repeating(control: ipw.Button) -> ipw.Button:
    """Let both clicks of a double click act, as they should on “Undo”."""
    return control.add_class("rw-repeats")


def result() -> ipw.HTML:
    """A place for computed text. Like a figure, it is dimmed while its view waits."""
    return ipw.HTML().add_class("rw-result")


def dropdown(label: str, hint: str, options: dict[str, Any]) -> ipw.Dropdown:
    """A dropdown of values by label. Use "" for no choice, since None shows as a blank."""
    return ipw.Dropdown(options=list(options.items()), description=label, tooltip=hint)


def checkbox(label: str, hint: str, value: bool = False) -> ipw.Checkbox:
    return ipw.Checkbox(value, description=label, tooltip=hint, indent=False)


def textbox(label: str, hint: str, placeholder: str = "") -> ipw.Text:
    return ipw.Text(
        description=label, tooltip=hint, placeholder=placeholder, continuous_update=False
    )


def amount(label: str, hint: str, low: float = 0, high: float = 1e12) -> ipw.BoundedFloatText:
    return ipw.BoundedFloatText(min=low, max=high, description=label, tooltip=hint)


def typed_number(text: str) -> float:
    """A number as people type it. A comma is the decimal mark, unless it groups thousands.

    >>> [typed_number(text) for text in ("1,000", "1 000", "1,5", "0,125", "2,500.5")]
    [1000.0, 1000.0, 1.5, 0.125, 2500.5]
    """
    if re.fullmatch(r"-?[1-9]\d{0,2}([,'\s]\d{3})+(\.\d*)?", text := text.strip()):
        return float(re.sub(r"[,'\s]", "", text))
    return float(text.replace(",", "."))


def optional_number(control: ipw.Text) -> float | None:
    """The positive number in a text box, or None if the box is blank."""
    text = control.value.strip()
    return positive_number(text, control.description, control.placeholder) if text else None


def positive_number(text: str, label: str, default: str) -> float:
    """The number in the text of a box. ``default`` says what leaving it blank would mean."""
    with suppress(ValueError):
        if 0 < (number := typed_number(text)) < math.inf:
            return number
    raise RainError(
        f"{label}: {text!r} is not a number above zero.",
        f"Type one, or leave it blank for {default}.",
    )


def sized(control: Any, pixels: int) -> Any:
    control.layout.width, control.layout.flex = f"{pixels}px", "none"
    return control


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


def set_class(widget: ipw.Widget, name: str, wanted: bool) -> None:
    """Add or remove a CSS class."""
    if wanted:
        widget.add_class(name)
    else:
        widget.remove_class(name)


def set_options(control: Any, options: dict[str, Any], value: Any) -> None:
    """Give a selection new options and a value, which falls back to the first."""
    if tuple(control.options) != tuple(options.items()):
        control.options = tuple(options.items())
    control.value = value if value in options.values() else next(iter(options.values()), None)


def set_limits(slider: Any, low: float, high: float, value: float, step: float = 1) -> None:
    """Set a slider's limits together, and move it to the step that is nearest to ``value``."""
    limits = low, max(high, low + step), step
    changed = limits != (slider.min, slider.max, slider.step)
    with slider.hold_sync():
        with slider.hold_trait_notifications():
            slider.min, slider.max, slider.step = limits
            slider.value = round(min(max(round(value / step) * step, low), slider.max), 7)
        if changed:  # in this order, or the browser clips the new value to the old limits
            slider.send_state(["min", "max", "step", "value"])


def close_all(*widgets: object) -> None:
    """Close widgets and all that they hold, so that the kernel forgets them."""
    for widget in widgets:
        if isinstance(widget, ipw.Widget) and widget.comm is not None:
            widget.close()
            for held in (getattr(widget, name) for name in HOLDERS if widget.has_trait(name)):
                close_all(*(held if isinstance(held, tuple) else [held]))
