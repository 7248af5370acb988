"""A view that has a map beside it."""

import ipywidgets as ipw

from ...analysis.messages import RainError
from ..map.gauge_map import GaugeMap
from ..view import Data, Within
from .tool import Tool


class MapView(Tool):
    """A view that works with a map: the one that it is given, or else one of its own beside it."""

    def __init__(self, data: Data, map: GaugeMap | None) -> None:
        shared = data.workspace if isinstance(data, Within) else data
        if map is not None and shared is not map.workspace:
            raise RainError("A widget and its map must share one Workspace.", "Give both the same.")
        super().__init__(data)
        self.map = self.echoes = map or GaugeMap(Within(self.workspace), estimates=True)
        self.picture, self._owns_map = self.map.picture, map is None
        self.timed &= self._owns_map

    def framed(self, *children: ipw.Widget) -> tuple[ipw.Widget, ...]:
        if self._owns_map:
            children = self.map.beside(ipw.VBox(children))
        return super().framed(*children)
