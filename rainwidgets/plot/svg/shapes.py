"""The elements of an SVG picture, in pixels. Whatever is text is escaped here."""

import base64
import html
import io
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from PIL import Image

from ...compute.arrays import Floats
from ..style import colour_indices, colour_ticks, palette

INK, SIZE = "#222", 11
LETTER = 0.58  # the mean width of a letter, over its size
DASHES = {"dash": "7 4", "dot": "2 3", "dashdot": "7 3 2 3"}
# Outlines of radius one, in plotly's order. A circle is a stroke of no length with round ends.
SYMBOLS = {
    "circle": [],
    "square": [(-0.9, -0.9), (0.9, -0.9), (0.9, 0.9), (-0.9, 0.9)],
    "diamond": [(0, -1.3), (1.3, 0), (0, 1.3), (-1.3, 0)],
    "cross": [(0, 0), (0, -1), (0, 1), (0, 0), (-1, 0), (1, 0)],
    "x": [(0, 0), (-0.8, -0.8), (0.8, 0.8), (0, 0), (-0.8, 0.8), (0.8, -0.8)],
    "triangle": [(0, -1.1), (1, 0.7), (-1, 0.7)],
    "star": [(0, -1.2), (0.7, 1), (-1.15, -0.35), (1.15, -0.35), (-0.7, 1)],
}


def element(name: str, inside: str = "", /, **settings: Any) -> str:
    """An element around markup. A setting's underscores become hyphens, and None is left out."""
    words = ""
    for key, value in settings.items():
        if value is not None:
            value = round(value, 2) if isinstance(value, float) else value
            words += f' {key.replace("_", "-")}="{_escaped(value)}"'
    return f"<{name}{words}>{inside}</{name}>"


def picture(parts: Iterable[str], width: float, height: float) -> str:
    """A whole picture. It is on white, since an image cannot follow the page's theme."""
    paper = element("rect", width="100%", height="100%", fill="#fff")
    return element(
        "svg",
        paper + "".join(parts),
        xmlns="http://www.w3.org/2000/svg",
        width=round(width),
        height=round(height),
        font_family="Helvetica,Arial,sans-serif",
        font_size=SIZE,
        fill=INK,
    )


def clipped(parts: Iterable[str], left: float, top: float, width: float, height: float) -> str:
    """Only what lies within a box."""
    box = f"{left:.1f} {top:.1f} {width:.1f} {height:.1f}"
    return element("svg", "".join(parts), x=left, y=top, width=width, height=height, viewBox=box)


def text(
    words: Any, x: float, y: float, anchor: str = "start", turn: int = 0, /, **style: Any
) -> str:
    turned = f"rotate({turn} {x:.1f} {y:.1f})" if turn else None
    return element("text", _escaped(words), x=x, y=y, text_anchor=anchor, transform=turned, **style)


def width_of(words: Iterable[str]) -> float:
    """About how wide the longest is."""
    return LETTER * SIZE * max(map(len, words), default=0)


def path(x: Floats, y: Floats, **style: Any) -> str:
    """Lines through points, broken where one is missing."""
    known = np.isfinite(x + y)
    moves = np.where(np.r_[False, known[:-1]], "L", "M")[known]
    steps = "".join(map("{}{:.1f} {:.1f}".format, moves, x[known], y[known]))
    return element("path", d=steps, **{"fill": "none"} | style)


def markers(
    x: Floats, y: Floats, size: float, colour: str, symbol: str | int = 0, rim: str | None = None
) -> str:
    """Markers of one kind. ``symbol`` is plotly's name or number."""
    name = list(SYMBOLS)[symbol % len(SYMBOLS)] if isinstance(symbol, int) else symbol
    corners, radius = np.array(SYMBOLS.get(name.partition("-")[0], [])) * size / 2, size / 2
    spots = np.column_stack([x, y])[np.isfinite(x + y)] + (corners[0] if len(corners) else 0)
    if len(corners):
        tail = "".join("l{:.1f} {:.1f}".format(*side) for side in np.diff(corners, axis=0)) + "z"
    elif rim or "open" in name:
        arc = f"a{radius:.1f} {radius:.1f} 0 1 0 "
        tail = f"m{-radius:.1f} 0{arc}{2 * radius:.1f} 0{arc}{-2 * radius:.1f} 0"
    else:
        steps = "".join("M{:.1f} {:.1f}h0".format(*spot) for spot in spots)
        return element("path", d=steps, stroke=colour, stroke_width=size, stroke_linecap="round")
    steps = "".join("M{:.1f} {:.1f}".format(*spot) + tail for spot in spots)
    fill = "none" if "open" in name else colour
    return element("path", d=steps, fill=fill, stroke=rim or colour, stroke_width=1.2)


def raster(values: Floats, colours: tuple[str, ...], limits: tuple[float, float]) -> str:
    """The address of a PNG with a pixel for each value, the first row on top; clear where NaN."""
    image = Image.fromarray(colour_indices(values, limits))
    image.putpalette(palette(colours).tobytes())
    image.save(file := io.BytesIO(), "PNG", transparency=255, compress_level=1)
    return address(file.getvalue(), "image/png")


def image(source: str, x: Sequence[float], y: Sequence[float], **style: Any) -> str:
    """A picture stretched between two x and two y."""
    size = {"x": min(x), "y": min(y), "width": max(x) - min(x), "height": max(y) - min(y)}
    return element("image", href=source, preserveAspectRatio="none", **size, **style)


def address(content: bytes, kind: str) -> str:
    return f"data:{kind};base64,{base64.b64encode(content).decode()}"


def colour_key(
    title: str,
    colours: tuple[str, ...],
    low: float,
    high: float,
    left: float,
    top: float,
    width: float,
    ticks: dict[float, str] | None = None,
) -> str:
    """A level colour bar under its title, 40 pixels high in all."""
    ramp = raster(np.linspace(0, 1, 64)[None], colours, (0, 1))
    parts = [text(title, left, top + 11), image(ramp, (left, left + width), (top + 15, top + 24))]
    for label, share, anchor in colour_ticks(low, high, ticks):
        parts.append(text(label, left + share * width, top + 36, anchor))
    return "".join(parts)


def _escaped(words: Any) -> str:
    words = str(words)
    return html.escape(words if words.isprintable() else "".join(filter(str.isprintable, words)))
