"""Places as people type and read them."""

import re
from collections.abc import Iterator

import numpy as np

from ...analysis.data.gauges import Gauges
from ...analysis.data.geo.projection import LONLAT, transform
from ...analysis.data.geo.to_gauge_crs import far_distance
from ...analysis.messages import RainError
from ...compute.arrays import Floats

COORDINATE = r"([-+]?\d+(?:[.,]\d+)?)\s*(?:km|°)?\s*([NSEW])?"
PAIR = re.compile(rf"(?:x\s*)?{COORDINATE}\s*[,;\s]\s*(?:y\s*)?{COORDINATE}", re.I)


def typed_place(gauges: Gauges, text: str) -> tuple[float, float]:
    """The x, y in metres of two typed numbers, which may be degrees, km or metres.

    Marks such as ° and km decide. Without any, the first of those units that puts the place near
    the gauges does.
    """
    forms = "longitude, latitude" if gauges.crs else "x, y in km"
    if not (found := PAIR.fullmatch(text.strip())):
        raise RainError(
            f"{text!r} is neither a gauge's id nor a place.", f"Type an id, or {forms}."
        )
    for xy in _readings(gauges, found):
        if np.hypot(*(gauges.xy - xy).T).min() <= far_distance(gauges.xy):
            x, y = xy.tolist()
            return x, y
    example = place_words(gauges, gauges.xy.mean(axis=0))
    raise RainError(f"{text!r} is far from every gauge.", f"Their centre is at {example}.")


def place_words(gauges: Gauges, xy: Floats | tuple[float, ...]) -> str:
    """A position in km and, where the gauges have a CRS, in degrees."""
    words = f"x {xy[0] / 1000:z.2f}, y {xy[1] / 1000:z.2f} km"
    if gauges.crs is None:
        return words
    lon, lat = transform(np.array(xy), gauges.crs, LONLAT)
    east, north = "W" if lon < 0 else "E", "S" if lat < 0 else "N"
    return f"{words} ({abs(lon):.3f}° {east}, {abs(lat):.3f}° {north})"


def _readings(gauges: Gauges, found: re.Match[str]) -> Iterator[Floats]:
    """The positions that the numbers may mean, the likeliest first."""
    numbers = np.array([float(found[group].replace(",", ".")) for group in (1, 3)])
    sides = [(found[group] or "").upper() for group in (2, 4)]
    in_km, in_degrees = "km" in found[0].lower(), "°" in found[0] or any(sides)
    if gauges.crs is not None and not in_km:
        degrees = np.where(np.isin(sides, ["S", "W"]), -np.abs(numbers), numbers)
        orders = [degrees, degrees[::-1]]  # web maps give the latitude first
        if any(sides):
            orders = [orders[sides[0] in ("N", "S") or sides[1] in ("E", "W")]]
        for lon, lat in orders:
            if abs(lon) <= 180 and abs(lat) <= 90:
                yield transform(np.array([lon, lat]), LONLAT, gauges.crs)
    if not in_degrees:
        yield 1000 * numbers
        if not in_km:
            yield numbers
