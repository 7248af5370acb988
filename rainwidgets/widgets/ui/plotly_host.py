"""The small front ends: a figure, a table that sorts, and a bridge to the browser."""

import math
import uuid
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import anywidget
import pandas as pd
import plotly.graph_objects as go
import traitlets
from plotly.offline import get_plotlyjs

from ...plot.style import figure as styled_figure
from ...plot.svg.figure import figure_svg, titles_of
from .. import markup
from ..session.jobs import has_page
from . import stills

STATIC = Path(__file__).parent / "static"
SKETCH_WIDTH = 440


class Plot(anywidget.AnyWidget):
    """Shows a plotly figure."""

    _esm = (STATIC / "plot.js").read_text(encoding="utf-8")
    spec = traitlets.Unicode().tag(sync=True)
    sketch = traitlets.Unicode().tag(sync=True)  # as SVG, for the seconds in which plotly loads
    scene = traitlets.Unicode().tag(sync=True)
    height = traitlets.Int(250).tag(sync=True)
    grows = traitlets.Float(1.0).tag(sync=True)  # its share of the room in a filled window
    _pages_served: set[str] = set()
    _loaded = False

    def __init__(
        self, height: int = 250, on_click: Callable[[dict[str, Any]], None] | None = None
    ) -> None:
        super().__init__(height=height)
        self.figure: go.Figure | None = None
        self.clicked = on_click
        self.on_msg(self._receive)

    def draw(self, figure: go.Figure, scene: object = "") -> None:
        """The user's zoom lasts while ``scene`` stays the same."""
        self.figure = figure
        with self.hold_sync():
            self.scene, self.spec = f"scene {scene}", figure.to_json(validate=False)
            self.sketch = self._svg(figure, SKETCH_WIDTH) if has_page() and not self._loaded else ""

    def say(self, text: str) -> None:
        """Show a line of our own in place of a figure."""
        note = {
            "text": text,
            "showarrow": False,
            "xref": "paper",
            "yref": "paper",
            "x": 0.5,
            "y": 0.5,
        }
        self.draw(styled_figure([], x={"visible": False}, y={"visible": False}, annotations=[note]))

    def still(self, width: float) -> str:
        if self.figure is None:
            return ""
        title = ". ".join(filter(None, titles_of(self.figure))) or "Figure"
        if svg := self._svg(self.figure, width):
            return stills.image(svg, title)
        return markup.text(f"{title}: this kind of chart shows only while its kernel runs.")

    def _svg(self, figure: go.Figure, width: float) -> str:
        try:
            return figure_svg(figure, width, self.height)
        except (ValueError, TypeError, LookupError):  # a user's figure may hold anything
            return ""

    def _receive(self, _: object, message: dict[str, Any], buffers: object) -> None:
        Plot._loaded |= message["kind"] == "loaded"
        if message["kind"] == "click" and self.clicked:
            self.clicked(message)
        elif message["kind"] == "library" and message["page"] not in self._pages_served:
            self._pages_served.add(message["page"])
            self.send({"kind": "library"}, [get_plotlyjs().encode()])


class SortableTable(anywidget.AnyWidget):
    """Rows that a click on a heading sorts. ``on_click`` gets the position of the row chosen."""

    _esm = (STATIC / "table.js").read_text(encoding="utf-8")
    content = traitlets.Dict({"columns": [], "rows": []}).tag(sync=True)
    chosen = traitlets.Int(-1).tag(sync=True)

    def __init__(self, on_click: Callable[[int], None]) -> None:
        super().__init__()
        self.shown, self.clicked = pd.DataFrame(), on_click
        self.on_msg(lambda _, message, buffers: self.clicked(message["row"]))

    def show(self, frame: pd.DataFrame, hints: Mapping[str, str], decimals: int = 1) -> None:
        """Columns of floats sort as numbers, and all others as their text."""

        def cell(value: Any) -> tuple[str, float | None]:
            if not isinstance(value, float):
                return str(value), None
            return (f"{value:z,.{decimals}f}", value) if math.isfinite(value) else ("–", None)

        self.shown = frame
        columns = [
            {"label": name, "hint": hints.get(name, ""), "numeric": kind.kind == "f"}
            for name, kind in frame.dtypes.items()
        ]
        rows = [list(map(cell, row)) for row in frame.to_numpy(object)]
        self.content = {"columns": columns, "rows": rows}

    def still(self, width: float) -> str:
        first = self.shown.head(8)
        return markup.table(first.set_index(first.columns[0])) if len(first) else ""


class Bridge(anywidget.AnyWidget):
    """Invisible: downloads, fills the clipboard or the window, and hides the still."""

    _esm = (STATIC / "bridge.js").read_text(encoding="utf-8")
    _css = (STATIC / "style.css").read_text(encoding="utf-8")
    hints = traitlets.Dict().tag(sync=True)  # by a control's label
    key = traitlets.Unicode().tag(sync=True)  # tells the page which still picture is ours
    map = traitlets.Unicode().tag(sync=True)  # the model of a map whose mouse events are thinned
    full = traitlets.Bool(False).tag(sync=True)

    def __init__(self) -> None:
        key = uuid.uuid4().hex
        super().__init__(model_id=key, key=key)

    def download(self, name: str, content: bytes) -> None:
        """An SVG picture under a name that ends in .png becomes one in the browser."""
        self.send({"kind": "download", "name": name}, [content])

    def copy(self, text: str) -> None:
        self.send({"kind": "copy", "text": text})
