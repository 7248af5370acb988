"""The tiles under the map."""

import ipyleaflet as leaflet

from ..state import BASE_MAPS

DEEPEST = 22  # the largest zoom level, at which gauges a metre apart can be separated


def tile_layer(name: str) -> leaflet.TileLayer | None:
    """The layer of one of the ``BASE_MAPS``, with its credit."""
    if not (source := BASE_MAPS[name][1]):
        return None
    tiles = leaflet.basemap_to_tiles(leaflet.basemaps.query_name(source))
    tiles.max_native_zoom, tiles.max_zoom = tiles.max_zoom, DEEPEST  # deeper ones are enlarged
    return tiles
