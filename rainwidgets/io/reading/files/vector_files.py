"""Read points and polygons with their attributes, in the files stage.

The formats are GeoJSON, KML, shapefiles and GeoPackages.
"""

import json
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree

import pandas as pd
import shapely
from pyproj import CRS
from shapely.geometry import shape

from ....analysis.data.geo.projection import LONLAT, geojson_crs, parse_crs, within_degrees
from ....analysis.messages import RainError, check_choice, listing, require
from ..settings import Reading
from .encodings import decode

ONE_LAYER = "Save the layer that you need as a file of its own, and add that."


class Features(NamedTuple):
    shapes: list[Any]
    attributes: pd.DataFrame
    crs: CRS | None


def read_features(
    file: Path, reading: Reading, layer: str | None = None, *, points: bool = False
) -> Features:
    """Read one layer. By default it is the only layer of polygons, or of ``points``."""
    reading.check_size(file.name, file.stat().st_size)
    with file.open("rb") as stream:
        start = stream.read(200).lstrip(b"\xef\xbb\xbf \t\r\n")[:1]
    is_json = start == b"{" or file.suffix.lower() in (".json", ".geojson")
    if is_json or file.suffix.lower() == ".kml" or (start == b"<" and file.suffix != ".gml"):
        return _geojson(file, reading) if is_json else _kml(file)
    return _gis_layer(file, layer, points)


def _geojson(file: Path, reading: Reading) -> Features:
    text = decode(file.read_bytes(), file.name, reading)
    try:
        content = json.loads(text)
        features = content.get("features", [content])
        geometries = [feature.get("geometry", feature) for feature in features]
        shapes = [shape(geometry) if geometry else None for geometry in geometries]
        declared = geojson_crs(content)
    except (ValueError, TypeError, KeyError, AttributeError, shapely.errors.ShapelyError) as error:
        raise RainError(
            f"{file.name} is not valid GeoJSON ({error}).", "Export it again."
        ) from None
    rows = [
        ({"fid": feature["id"]} if "id" in feature else {}) | (feature.get("properties") or {})
        for feature in features
    ]
    # The standard says degrees, but files in plane metres are common.
    degrees = within_degrees(shapely.get_coordinates(shapes))
    crs = declared or (LONLAT if degrees else None)
    return Features(shapes, pd.DataFrame(rows, range(len(rows)), dtype=object), crs)


def _kml(file: Path) -> Features:
    """Parse KML ourselves, since the driver in most builds of GDAL drops a placemark's data."""

    def places(element: Any) -> list[list[float]]:
        text = element.findtext(".//{*}coordinates", "").replace(", ", ",")
        return [[float(number) for number in place.split(",")[:2]] for place in text.split()]

    shapes, rows = [], []
    try:
        for mark in ElementTree.parse(file).iterfind(".//{*}Placemark"):
            parts = [
                shapely.Polygon(
                    places(area.find("{*}outerBoundaryIs")),
                    [places(hole) for hole in area.iterfind("{*}innerBoundaryIs/{*}LinearRing")],
                )
                for area in mark.iterfind(".//{*}Polygon")
            ] or [shapely.Point(places(point)[0]) for point in mark.iterfind(".//{*}Point")]
            shapes.append(shapely.union_all(shapely.make_valid(parts)) if parts else None)
            data = [*mark.iterfind(".//{*}Data"), *mark.iterfind(".//{*}SimpleData")]
            rows.append(
                {tag: mark.findtext("{*}" + tag) for tag in ("name", "description")}
                | {each.get("name", ""): each.findtext("{*}value", each.text) for each in data}
            )
    except (ElementTree.ParseError, ValueError, LookupError, AttributeError) as error:
        raise RainError(f"{file.name} is not valid KML ({error}).", "Export it again.") from None
    attributes = pd.DataFrame(rows, range(len(rows)), dtype=object).dropna(axis=1, how="all")
    return Features(shapes, attributes, LONLAT)


def _gis_layer(file: Path, layer: str | None, points: bool) -> Features:
    pyogrio = require("pyogrio", "files", "Reading a shapefile or a GeoPackage")
    _check_length(file)
    argument = "sheet" if points else "layer"
    try:
        kinds = {name: kind for name, kind in pyogrio.list_layers(file) if kind}
        wanted = "Point" if points else "Polygon"
        layers = [name for name, kind in kinds.items() if wanted in kind] or list(kinds)
        if layer is None and len(layers) != 1:
            raise RainError(
                f"{file.name} has the map layers {listing(layers) or '(none)'}.",
                f"Choose one with {argument}=.",
                widget_remedy="Enter one in “Gauge sheet”." if points else ONE_LAYER,
                arguments=[argument],
            )
        meta, _, geometry, fields = pyogrio.raw.read(
            file, layer=check_choice(argument, layer or layers[0], kinds)
        )
    except RuntimeError as error:  # all of pyogrio's errors
        raise RainError(
            f"{file.name} cannot be opened ({error}).",
            "Fetch or save it again. A shapefile needs its .shx and .dbf beside it.",
        ) from None
    attributes = pd.DataFrame(dict(zip(meta["fields"], fields, strict=True)), range(len(geometry)))
    return Features(list(shapely.from_wkb(geometry)), attributes, parse_crs(meta["crs"]))


def _check_length(file: Path) -> None:
    """Refuse a shapefile that is shorter than its header says. GDAL would not notice."""
    for part in (file, file.with_suffix(".dbf")) if file.suffix.lower() == ".shp" else ():
        if not part.exists():
            continue
        with part.open("rb") as stream:
            head = stream.read(28)
        rows, start, width = (
            int.from_bytes(head[first:last], "little")
            for first, last in ((4, 8), (8, 10), (10, 12))
        )
        stated = 2 * int.from_bytes(head[24:], "big") if part is file else start + rows * width
        if part.stat().st_size < max(stated, 28):
            raise RainError(f"{part.name} is cut off.", "Fetch or save the shapefile again.")
