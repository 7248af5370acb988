"""The Leaflet map and its layers. It knows no workspace, and takes positions in metres."""

import time
from collections.abc import Callable, Iterable
from typing import Any

import ipyleaflet as leaflet
import ipywidgets as ipw
import numpy as np
import shapely
from scipy.spatial import KDTree

from ...analysis.data.gauges import Gauges
from ...analysis.data.geo.regions import Polygon
from ...analysis.interpolation.isohyets import contours, round_levels
from ...compute.arrays import Bools, Floats, Ints
from ...plot.style import GREEN, ORANGE, RAIN_SCALE, RED, hex_colours
from ..ui import controls
from . import labels
from .base_maps import DEEPEST, tile_layer
from .geography import Geography, web_pixels
from .layers import Layer
from .still_map import StillMap

HEIGHT = 335  # pixels
MOST_LEVELS = 12  # isohyets with a label; more would clutter the map
SMALL_NETWORK = 50  # up to this many gauges, every marker is drawn even if some overlap
# The radii of markers in pixels: the largest, the least in a small network, and the least visible.
LARGEST, CLICKABLE, VISIBLE = 7.0, 4.0, 1.5
CLICK_MARGIN = 3  # pixels around a marker that still count as a hit
# Seconds to pause after a new picture. The kernel's thread that sends it would otherwise wait
# several times as long for Python's global lock, while the rest is drawn.
SENDING = 0.003
GAPPY, DARK = "#cccccc", "#444444"
KEPT = "#0c2c84"  # the colour of the gauges that a network keeps
# From the bottom up. Separate panes keep this order whichever layer was drawn last.
PANES = {
    "lines": {"zIndex": 410},
    "gauges": {"zIndex": 420},
    "off": {"zIndex": 430},
    "marks": {"zIndex": 610},
}
Point = tuple[float, float]
Pointer = Callable[[Point, float], None]  # takes a position, and the click tolerance in metres


class Canvas:
    """Draws on the map. It calls ``on_view`` when the map has been moved or resized."""

    def __init__(self, on_click: Pointer, on_hover: Pointer, on_view: Callable[[], None]) -> None:
        self.map = StillMap(
            zoom_snap=0.25,
            zoom_delta=0.5,
            max_zoom=DEEPEST,
            double_click_zoom=False,
            panes=PANES,
            layout=ipw.Layout(height=f"{HEIGHT}px", width="100%"),
        ).add_class("rw-map")
        default_tiles = self.map.layers
        self.tiles: leaflet.TileLayer | None = None
        self.picture = leaflet.ImageOverlay(url="", opacity=0.85)
        self.isohyets, self.outlines, self.sketch = (_layer("lines") for _ in range(3))
        self.gauges, self.off, self.marks = _layer("gauges"), _layer("off"), _layer("marks")
        # All the labels are in one marker, since each marker costs two widgets.
        self.words = leaflet.Marker(icon=leaflet.DivIcon(), draggable=False, keyboard=False)
        self.new = leaflet.LayerGroup()
        lines = self.isohyets, self.outlines, self.sketch
        self.overlays = (*lines, self.gauges, self.off, self.marks, self.words, self.new)
        self.map.layers = self.overlays
        controls.close_all(*default_tiles)
        self.map.add(leaflet.ScaleControl(position="bottomleft", imperial=False))
        self.size = np.array([460.0, HEIGHT])
        self._lines: list[tuple[float, Floats]] = []

        def interact(type: str, coordinates: Any, **_: Any) -> None:
            if handle := {"click": on_click, "mousemove": on_hover}.get(type):
                pixel = self.geography.metres_per_pixel(coordinates, self.map.zoom)
                handle(self.geography.xy(coordinates), (self.radius + CLICK_MARGIN) * pixel)

        def moved(change: Any) -> None:
            size = np.abs(np.subtract(*change.new))
            if size.min() > 50:  # a hidden map reports a size near zero
                resized, self.size = not np.allclose(size, self.size, 0.05), size
                if resized and self.map.zoom == self._framed[1]:
                    self.frame(self._framed[0])
                on_view()

        self.map.on_interaction(interact)
        self.map.observe(moved, "pixel_bounds")

    @property
    def radius(self) -> float:
        """The markers' radius in pixels: under half the median spacing, or 0 if too crowded."""
        apart = self._apart / self.geography.metres_per_pixel(self.map.center, self.map.zoom)
        if len(self.ids) <= SMALL_NETWORK:
            least = CLICKABLE
        elif apart > VISIBLE:
            least = VISIBLE
        else:
            least = 0.0
        return max(min(round(0.9 * apart) / 2, LARGEST), least)

    @property
    def view(self) -> tuple[Any, ...]:
        return *self.map.center, self.map.zoom, *self.size

    def place(self, gauges: Gauges) -> None:
        """Move to a new set of gauges."""
        self.geography, self.ids = Geography(gauges.xy, gauges.crs), np.array(gauges.ids, object)
        self.lonlat = self.geography.lonlat(gauges.xy)
        spots = np.unique(gauges.xy, axis=0)
        self._apart = min(float(np.median(KDTree(spots).query(spots, [2])[0])), 1e7)
        self._stack(None)
        self.frame(shapely.union(gauges.outline(), shapely.multipoints(gauges.xy)))

    def draw_base(self, name: str) -> None:
        old, self.tiles = self.tiles, tile_layer(name)
        self._stack(self.picture if self.picture in self.map.layers else None)
        controls.close_all(old)

    def frame(self, region: Polygon) -> None:
        """Fill the map with a region."""
        centre, zoom = self.geography.view(region, self.size - 12)
        self._framed = region, zoom
        with self.map.hold_sync():
            self.map.center, self.map.zoom = centre, zoom

    def bring_into_view(self, shape: shapely.Geometry) -> None:
        """Move to a point or a polygon, unless it can be seen well as it is."""
        corners = self._pixels(self.geography.lonlat(np.reshape(shape.bounds, (2, 2))))
        inside = (np.abs(corners) < self.size / 2).all()
        if shape.area and not (inside and np.ptp(corners, axis=0).max() > 40):
            self.frame(shape.envelope.buffer(0.15 * shape.area**0.5))
        elif not inside:
            self.map.center = self.geography.location(shape.bounds[:2])

    def draw_gauges(
        self, shown: Ints, rain: Floats, filled: Bools, gappy: Bools, limits: tuple[float, float]
    ) -> None:
        """Colour the gauges by their rain. A filled or repaired value gets an orange rim.

        The ``gappy`` ones read during only a part of the period, and so have no total.
        """
        radius, colours = self.radius, hex_colours(rain, RAIN_SCALE, limits)
        self.gauges.point_style = self.gauges.point_style | {
            "radius": radius,
            "color": "#222",
            "weight": 1 if radius > 3 else 0.5,
            "fillOpacity": 1,
        }
        no_reading = {"fillColor": "#999", "radius": 0.55 * radius}
        estimate = {"color": ORANGE, "weight": 2.5 if radius > 3 else 1.5}

        def style(index: int) -> dict[str, Any]:
            own = {"fillColor": colours[index]} | (estimate if filled[index] else {})
            if gappy[index]:
                return {"fillColor": GAPPY}
            return no_reading if np.isnan(rain[index]) else own

        _fill(self.gauges, (self._point(index, style(index)) for index in shown.tolist()))

    def draw_network(self, shown: Ints, kinds: list[str], fills: list[str]) -> None:
        """Draw each gauge as its kind of ``network_markers``, perhaps in a colour of its own."""
        radius, styles = max(self.radius, 3), dict[str, dict[str, Any]]()
        for kind, (size, fill, rim, weight) in network_markers(bool(fills)).items():
            styles[kind] = {"radius": size * radius, "fillColor": fill, "fillOpacity": 1}
            styles[kind] |= {"color": rim, "weight": weight if radius > 3 else min(weight, 1.5)}

        def style(index: int) -> dict[str, Any]:
            is_filled = fills and kinds[index] != "closed"
            return styles[kinds[index]] | ({"fillColor": fills[index]} if is_filled else {})

        _fill(self.gauges, (self._point(index, style(index)) for index in shown.tolist()))

    def draw_words(self, shown: Ints) -> None:
        """Label the gauges in view with their ids, and the isohyets with their depths."""

        def in_view(pixels: Floats) -> Bools:
            return (np.abs(pixels) < self.size / 2 - 8).all(axis=1)

        seen = in_view(gauges := self._pixels(self.lonlat[shown]))
        named = labels.names(self.ids[shown][seen].tolist(), gauges[seen], self.radius)
        lines = ((depth, self._pixels(line)) for depth, line in self._lines)
        levels = (labels.level(depth, line[in_view(line)], gauges[seen]) for depth, line in lines)
        self.map.labels = labels.apart([*([name] for name in named), *levels])
        old, text = self.words.icon, labels.as_html(self.map.labels)
        if (text, list(self.map.center)) != (old.html, list(self.words.location)):
            with self.words.hold_sync():
                self.words.location = list(self.map.center)
                self.words.icon = leaflet.DivIcon(html=text, icon_size=[0, 0], icon_anchor=[0, 0])
            old.close()

    def draw_off(self, positions: Iterable[int]) -> None:
        """Cover the gauges that are switched off, which is quicker than drawing all again."""
        style = {
            "radius": self.radius + 0.5,
            "color": RED,
            "weight": 2 if self.radius > 3 else 1,
            "dashArray": "3 3",
            "fillColor": "#fff",
            "fillOpacity": 1,
        }
        _fill(self.off, (self._point(index, style) for index in positions))

    def draw_marks(self, ringed: Floats, probe: Point | None) -> None:
        """Ring the highlighted gauges, join them if they are a pair, and mark the probe."""
        ring = {"radius": self.radius + 5, "color": "#CC2D8F", "weight": 3, "fill": False}
        features = [self.geography.feature(point, ring) for point in shapely.points(ringed)]
        if len(ringed) == 2:
            features.append(
                self.geography.feature(shapely.LineString(ringed), ring | {"weight": 2})
            )
        if probe is not None:
            style = {
                "radius": 4,
                "color": "#fff",
                "weight": 2,
                "fillColor": "#000",
                "fillOpacity": 1,
            }
            features.append(self.geography.feature(shapely.Point(probe), style))
        _fill(self.marks, features)

    def draw_outlines(
        self, region: Polygon, catchments: dict[str, Polygon], current: str | None, colour: str
    ) -> None:
        styles = [(region, {"color": "#777", "weight": 1.5})] + [
            (each, {"color": colour, "weight": 2.5 if name == current else 1})
            for name, each in catchments.items()
        ]
        _fill(
            self.outlines,
            (self.geography.feature(polygon.boundary, style) for polygon, style in styles),
        )

    def draw_sketch(self, corners: list[Point]) -> None:
        style = {"color": RED, "weight": 2, "radius": 4, "fillColor": "#fff", "fillOpacity": 1}
        shapes = [*map(shapely.Point, corners)]
        if len(corners) > 1:
            shapes.append(shapely.LineString(corners))
        _fill(
            self.sketch,
            (
                self.geography.feature(shape, style | {"fill": shape.geom_type == "Point"})
                for shape in shapes
            ),
        )

    def draw_field(self, layer: Layer, region: Polygon, limits: tuple[float, float]) -> None:
        """Draw a layer as a picture, with its contour lines if it has any."""
        field, found = layer.field, {}
        if field is not None:
            with self.picture.hold_sync():
                self.picture.url, self.picture.bounds = self.geography.picture(
                    field, region, layer.colours, limits, smooth=layer.smooth
                )
            time.sleep(SENDING)
            if layer.lines:
                levels = round_levels(*limits)
                x, y = field["x"].to_numpy(), field["y"].to_numpy()
                found = contours(x, y, field.to_numpy(), levels[levels > 0])
        self._stack(None if field is None else self.picture)
        style, tolerance = {"color": "#333", "weight": 0.8, "opacity": 0.7}, region.area**0.5 / 600
        shapes = (line.simplify(tolerance) for line in found.values())
        _fill(self.isohyets, (self.geography.feature(shape, style) for shape in shapes))
        parts = [(depth, part) for depth, line in found.items() for part in line.geoms]
        parts = sorted(parts, key=lambda each: -each[1].length)[:MOST_LEVELS]
        self._lines = [
            (depth, self.geography.lonlat(shapely.get_coordinates(part))) for depth, part in parts
        ]

    def draw_new(
        self, sites: tuple[Point, ...], moved: Callable[[int, Point | None], None] | None
    ) -> None:
        """Draw new gauges. ``moved`` gets one's index and its new place, or None on a click."""
        markers = []
        for index, xy in enumerate(sites):
            icon = leaflet.DivIcon(html='<div class="rw-new"></div>', icon_size=[16, 16])
            place = self.geography.location(xy)
            markers.append(
                marker := leaflet.Marker(location=place, icon=icon, draggable=bool(moved))
            )
            if moved:
                marker.title = f"new {index + 1}: drag to move, click to remove"
                marker.observe(
                    lambda change, at=index: moved(at, self.geography.xy(change.new)), "location"
                )
                marker.on_click(lambda at=index, **_: moved(at, None))
        old, self.new.layers = self.new.layers, tuple(markers)
        controls.close_all(*old)

    def _stack(self, picture: leaflet.ImageOverlay | None) -> None:
        below = (layer for layer in (self.tiles, picture) if layer is not None)
        self.map.layers = (*below, *self.overlays)

    def _pixels(self, lonlat: Floats) -> Floats:
        """Positions in pixels from the centre of the map."""
        return web_pixels(lonlat, self.map.zoom) - web_pixels(self.map.center[::-1], self.map.zoom)

    def _point(self, index: int, style: dict[str, Any]) -> dict[str, Any]:
        geometry = {"type": "Point", "coordinates": self.lonlat[index].tolist()}
        return {
            "type": "Feature",
            "geometry": geometry,
            "properties": {"style": style},
        }


def network_markers(coloured: bool) -> dict[str, tuple[float, str, str, float]]:
    """The relative size, the fill, the rim and its width, for each kind of gauge in a network.

    If the gauges are ``coloured`` by a value, only their rims tell them apart.
    """
    return {
        "kept": (1, "#fff", "#222", 1) if coloured else (1, KEPT, "#fff", 1),
        "must stay": (1, KEPT, GREEN, 2.5),
        "dropped": (1, "#fff", RED, 2.5) if coloured else (0.7, "#fff", "#555", 0.7),
        "closed": (0.5, "#999", "#555", 0.7),
    }


def _layer(pane: str) -> leaflet.GeoJSON:
    style = {"pane": pane, "interactive": False}  # or each mouse event would be sent twice
    return leaflet.GeoJSON(
        data={"type": "FeatureCollection", "features": []},
        point_style=style | {"radius": 5},
        pane=pane,
    )


def _fill(layer: leaflet.GeoJSON, features: Iterable[dict[str, Any]]) -> None:
    layer.data = {"type": "FeatureCollection", "features": list(features)}
