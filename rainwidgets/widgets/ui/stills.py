"""A still picture of each displayed widget, which is saved with the notebook.

A widget works only while its kernel runs. So each is displayed as two outputs: the widget, and
plain HTML with images. The live widget hides the still, and the still hides a widget that has lost
its kernel.
"""

import html
import logging
import threading
import weakref
from typing import Any

import ipywidgets as ipw
from IPython.display import display, update_display

from ...plot.svg import shapes

WIDTH = 900  # pixels, about a notebook's width on a laptop
DELAY = 1.5  # seconds without a change before stills are redrawn, so that the page comes first
HIDE_DISCONNECTED = (
    "<style>.jp-OutputArea-child:has(+ .jp-OutputArea-child .rw-still):is(:not(:has(.rw)),"
    ":has(.rw-dead)){display:none!important}</style>"
)
_displayed: weakref.WeakKeyDictionary[Any, dict[str, str]] = weakref.WeakKeyDictionary()
_changed: weakref.WeakSet[Any] = weakref.WeakSet()
_timer: threading.Timer | None = None


def show(panel: Any) -> None:
    """Display a panel and its still."""
    view = {"version_major": 2, "version_minor": 0, "model_id": panel.model_id}
    display({"application/vnd.jupyter.widget-view+json": view, "text/plain": ""}, raw=True)
    display(bundle := _bundle(panel), raw=True, display_id=panel.bridge.key)
    _displayed[panel] = bundle


def follow(panel: ipw.Widget) -> None:
    """Redraw the stills that contain this panel, once the user has paused."""
    global _timer
    _changed.add(panel)
    if _timer is not None:
        _timer.cancel()
    if _displayed:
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
        return f"<div>{widget.value}</div>" if widget.value else ""
    if not isinstance(widget, ipw.Box):
        return _setting(widget)
    classes = widget.get_state("_dom_classes")["_dom_classes"]
    if {"rw-columns", "rw-figures"}.isdisjoint(classes):
        inside = "".join(still(child, width) for child in widget.children)
        return f"<div>{inside}</div>" if inside else ""
    count = len(widget.children)
    each = int(width / (2 if "rw-pairs" in classes else min(max(count, 1), 3))) - 6
    style = f"display:inline-block;vertical-align:top;width:{each}px;max-width:100%"
    return "<div>{}</div>".format(
        " ".join(f'<div style="{style}">{still(child, each)}</div>' for child in widget.children)
    )


def image(svg: str, description: str) -> str:
    """SVG in an ``img`` element, which is shown even in a notebook that is not trusted."""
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
    """A panel's still, as the data of a notebook output."""
    try:
        inside = still(panel)
    except Exception:  # the widget itself must still appear
        logging.getLogger(__name__).exception("A still picture failed")
        inside = "There is no still picture of this."
    note = f"<div><i>{panel.still_note}</i></div>" if panel.still_note else ""
    classes = f"rw-still rw-still-{panel.bridge.key} mathjax_ignore tex2jax_ignore"
    page = f'<div class="{classes}" style="font-size:12px">{HIDE_DISCONNECTED}{inside}{note}</div>'
    return {"text/html": page, "text/plain": repr(panel)}


def _redraw() -> None:
    changed = set(_changed)
    _changed.difference_update(changed)

    def holds(widget: ipw.Widget) -> bool:
        return widget in changed or any(map(holds, getattr(widget, "children", ())))

    for panel, shown in list(_displayed.items()):
        if panel.comm is not None and holds(panel) and (bundle := _bundle(panel)) != shown:
            _displayed[panel] = bundle
            update_display(bundle, raw=True, display_id=panel.bridge.key)
