"""A Leaflet map's own layers as a still picture. The base map is left out: it needs a network."""

from collections.abc import Iterator, Sequence
from typing import Any

import ipyleaflet as leaflet
import numpy as np
import shapely
from shapely.geometry import shape

from ...analysis.interpolation.isohyets import round_levels
from ...compute.arrays import Floats
from ...plot.style import GREEN
from ...plot.svg import shapes
from ..ui import stills
from .geography import Geography, web_pixels
from .labels import Label


class StillMap(leaflet.Map):
    """A map that can draw its present view without a browser."""

    labels: Sequence[Label] = ()  # in pixels from the centre

    def still(self, width: float) -> str:
        size = np.array([width, float(self.layout.height.removesuffix("px"))])
        return stills.image(shapes.picture(self.parts(size), *size), "Map of the gauges")

    def parts(self, size: Floats, *without: leaflet.Layer) -> list[str]:
        """The elements of a picture of this width and height."""
        width, height = size.tolist()
        corner = self._world(self.center[::-1]) - size[:, None] / 2
        layers = [layer for layer in self.layers if layer not in without]
        parts = [shapes.element("rect", width=width, height=height, fill="#eee")]
        parts += (part for layer in layers for part in self._drawn(layer, corner))
        halo = {"stroke": "#fff", "stroke_width": 2, "paint_order": "stroke", "font_size": 10}
        for words, x, y, is_level in self.labels:
            place = x + width / 2, y + height / 2 + 3, "middle" if is_level else "start"
            parts.append(
                shapes.text(words, *place, font_style="italic" if is_level else None, **halo)
            )
        metres = Geography.metres_per_pixel(self.center, self.zoom)
        length = round_levels(0, 110 * metres, 2)[-1]
        ends = 8 + np.array([0, 0, 1, 1]) * length / metres
        parts.append(shapes.path(ends, height - np.array([13, 8, 8, 13]), stroke=shapes.INK))
        parts.append(shapes.text(f"{length / 1000:g} km", 12, height - 12))
        return parts

    def _world(self, lonlat: Any) -> Floats:
        return web_pixels(lonlat, self.zoom).T

    def _drawn(self, layer: leaflet.Layer, corner: Floats) -> Iterator[str]:
        if isinstance(layer, leaflet.ImageOverlay):
            x, y = self._world(np.flip(layer.bounds, 1)) - corner
            yield shapes.image(layer.url, x, y, opacity=layer.opacity)
        elif isinstance(layer, leaflet.GeoJSON):
            for feature in layer.data["features"]:
                style = layer.point_style | feature["properties"]["style"]
                yield from self._feature(shape(feature["geometry"]), style, corner)
        elif isinstance(layer, leaflet.LayerGroup):
            for marker in layer.layers:
                x, y = self._world(marker.location[::-1]) - corner
                yield shapes.markers(x, y, 12, GREEN, "diamond", "#fff")

    def _feature(self, geometry: Any, style: dict[str, Any], corner: Floats) -> Iterator[str]:
        pen = {
            "stroke": style.get("color"),
            "stroke_width": style.get("weight"),
            "stroke_dasharray": style.get("dashArray"),
        }
        for part in shapely.get_parts(geometry):
            x, y = self._world(shapely.get_coordinates(part)) - corner
            if len(x) == 1:
                fill = style.get("fillColor", "none")
                yield shapes.element(
                    "circle", cx=x[0], cy=y[0], r=style["radius"], fill=fill, **pen
                )
            else:
                yield shapes.path(x, y, **pen)
