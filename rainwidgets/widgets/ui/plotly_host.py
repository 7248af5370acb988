"""The widget that shows a plotly figure."""

from collections.abc import Callable
from typing import Any

import plotly.graph_objects as go
import traitlets

from ...plot.style import figure as styled_figure
from ...plot.svg.figure import figure_svg, titles_of
from .. import markup
from ..session.jobs import has_page
from . import controls, stills
from .front_end import FrontEnd, script
from .plotly_library import library

SKETCH_WIDTH = 440  # pixels, about one of the app's two columns


class Plot(FrontEnd):
    """Shows a plotly figure, and passes clicks on it to ``on_click``.

    A page that lacks plotly.js asks the kernel for it, and goes on asking until it has come.
    """

    _esm = script("plot.js")
    spec = traitlets.Unicode().tag(sync=True)
    sketch = traitlets.Unicode().tag(sync=True)  # the figure as SVG, shown while plotly.js loads
    scene = traitlets.Unicode().tag(sync=True)
    height = traitlets.Int(250).tag(sync=True)
    grows = traitlets.Float(1.0).tag(sync=True)  # its share of the room in a filled window
    _served: set[str] = set()  # each request is repeated by every figure on its page
    _loaded = False

    def __init__(
        self, height: int = 250, on_click: Callable[[dict[str, Any]], None] | None = None
    ) -> None:
        super().__init__(height=height)
        self.figure: go.Figure | None = None
        self.clicked = on_click
        self.on_msg(self._receive)

    @classmethod
    def preload(cls) -> None:
        """Send plotly.js unasked, once, so that the page loads it while the kernel is busy."""
        if has_page() and not cls._served:
            courier = cls()
            courier._serve("unasked")
            controls.close_all(courier)

    def draw(self, figure: go.Figure, scene: object = "") -> None:
        """Show a figure. The user's zoom is kept while ``scene`` stays the same."""
        self.figure = figure
        with self.hold_sync():
            self.scene, self.spec = f"scene {scene}", figure.to_json(validate=False)
            self.sketch = self._svg(figure, SKETCH_WIDTH) if has_page() and not self._loaded else ""

    def say(self, text: str) -> None:
        """Show a line of text in place of a figure."""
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
        elif message["kind"] == "library":
            self._serve(message["request"])

    def _serve(self, request: str) -> None:
        is_new = request not in self._served
        self._served.add(request)
        self.send({"request": request}, [library()] if is_new else [])
