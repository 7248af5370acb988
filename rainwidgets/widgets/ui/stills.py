"""A still picture of each widget on show, which is saved with the notebook.

A widget lives in its kernel. So it is displayed as two outputs: itself, and plain HTML with images.
The live widget hides the still, and the still hides a widget that has lost its kernel.
"""

import html
import logging
import threading
import weakref
from typing import Any

import ipywidgets as ipw
from IPython.display import display, update_display

from ...plot.svg import shapes

WIDTH = 900  # pixels, as a notebook has on a laptop
DELAY = 1.0  # seconds of quiet before the stills follow a change
HIDE_THE_DEAD = (
    "<style>.jp-OutputArea-child:has(+ .jp-OutputArea-child .rw-still):is(:not(:has(.rw)),"
    ":has(.rw-dead)){display:none!important}</style>"
)
_on_show: weakref.WeakSet[Any] = weakref.WeakSet()
_changed: weakref.WeakSet[Any] = weakref.WeakSet()
_timer: threading.Timer | None = None


def show(panel: Any) -> None:
    """Display a panel and its still."""
    view = {"version_major": 2, "version_minor": 0, "model_id": panel.model_id}
    display({"application/vnd.jupyter.widget-view+json": view, "text/plain": ""}, raw=True)
    display(_bundle(panel), raw=True, display_id=panel.bridge.key)
    _on_show.add(panel)


def follow(panel: ipw.Widget) -> None:
    """Draw the stills that hold this panel again, once the user has paused."""
    global _timer
    _changed.add(panel)
    if _timer is not None:
        _timer.cancel()
    if _on_show:
        _timer = threading.Timer(DELAY, _redraw)
        _timer.daemon = True
        _timer.start()


def still(widget: Any, width: float = WIDTH) -> str:
    """What a widget shows, as HTML. One with a method ``still`` draws itself."""
    if widget.layout.display == "none":
        return ""
    if hasattr(widget, "still"):
        return widget.still(width)
    if isinstance(widget, ipw.HTML):
        return f"<div>{widget.value}</div>" * bool(widget.value)
    if not isinstance(widget, ipw.Box):
        return _setting(widget)
    classes = widget.get_state("_dom_classes")["_dom_classes"]
    if {"rw-columns", "rw-figures"}.isdisjoint(classes):
        inside = "".join(still(child, width) for child in widget.children)
        return f"<div>{inside}</div>" * bool(inside)
    count = len(widget.children)
    each = int(width / (2 if "rw-pairs" in classes else min(max(count, 1), 3))) - 6
    style = f"display:inline-block;vertical-align:top;width:{each}px;max-width:100%"
    return "<div>{}</div>".format(
        " ".join(f'<div style="{style}">{still(child, each)}</div>' for child in widget.children)
    )


def image(svg: str, description: str) -> str:
    """As an image, SVG is shown even in a notebook that is not trusted."""
    source = shapes.address(svg.encode(), "image/svg+xml")
    return f'<img src="{source}" alt="{html.escape(description)}" style="max-width:100%;margin:0">'


def _setting(control: Any) -> str:
    """A control's label and value. Buttons, and controls that are blank or off, give nothing."""
    value, label = getattr(control, "value", ""), getattr(control, "description", "")
    if value is False or (isinstance(value, str) and not value):
        return ""
    value = getattr(control, "label", f"{value:,.7g}" if isinstance(value, float) else value)
    words = label if value is True else f"{label}: {value}" if label else str(value)
    return f'<span style="display:inline-block;margin-right:14px">{html.escape(words)}</span>'


def _bundle(panel: Any) -> dict[str, str]:
    try:
        inside = still(panel)
    except Exception:  # the widget itself must still appear
        logging.getLogger(__name__).exception("A still picture failed")
        inside = "There is no still picture of this."
    note = f"<div><i>{panel.still_note}</i></div>" * bool(panel.still_note)
    classes = f"rw-still rw-still-{panel.bridge.key} mathjax_ignore tex2jax_ignore"
    page = f'<div class="{classes}" style="font-size:12px">{HIDE_THE_DEAD}{inside}{note}</div>'
    return {"text/html": page, "text/plain": repr(panel)}


def _redraw() -> None:
    changed = set(_changed)
    _changed.difference_update(changed)

    def holds(widget: ipw.Widget) -> bool:
        return widget in changed or any(map(holds, getattr(widget, "children", ())))

    for panel in list(_on_show):
        if panel.comm is not None and holds(panel):
            update_display(_bundle(panel), raw=True, display_id=panel.bridge.key)
