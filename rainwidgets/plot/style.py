"""One look for every figure: colour-blind-safe colours, units, and users' text kept as text."""

import functools
import html
import math
import textwrap
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from PIL import ImageColor

from ..analysis.interpolation.isohyets import round_levels
from ..analysis.messages import step_label
from ..compute.arrays import Floats, Ints

# Okabe and Ito's palette, without its black and yellow, which vanish in one theme or the other.
BLUE, ORANGE, GREEN, RED, PURPLE, SKY, GREY = PALETTE = (
    "#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9", "#888888",
)  # fmt: skip
# ColorBrewer scales (Cynthia Brewer): YlGnBu, YlOrBr, BuPu and PuOr.
RAIN_SCALE = ("#ffffd9", "#c7e9b4", "#7fcdbb", "#41b6c4", "#1d91c0", "#225ea8", "#0c2c84")
ERROR_SCALE = ("#ffffe5", "#fee391", "#fec44f", "#fe9929", "#ec7014", "#cc4c02", "#8c2d04")
CHANCE_SCALE = ("#edf8fb", "#bfd3e6", "#9ebcda", "#8c96c6", "#8c6bb1", "#88419d", "#6e016b")
CHANGE_SCALE = ("#542788", "#998ec3", "#d8daeb", "#f7f7f7", "#fee0b6", "#f1a340", "#b35806")
GRID_COLOUR = "rgba(128,128,128,0.22)"
AXIS = {
    "gridcolor": GRID_COLOUR,
    "zeroline": False,
    "automargin": True,
    "exponentformat": "none",
    "separatethousands": True,
}


def escape(text: Any) -> str:
    """Text that plotly shows as typed, not as markup."""
    return html.escape(str(text), quote=False)


def number(value: float, digits: int = 3) -> str:
    """A number for people: a few significant digits and no exponent.

    >>> number(12345.6), number(0.012345), number(float("nan"))
    ('12,346', '0.0123', '–')
    """
    if not math.isfinite(value):
        return "–" if math.isnan(value) else "∞"
    if abs(value) < 1e-9:
        return "0"
    return f"{value:,.{max(digits - 1 - math.floor(math.log10(abs(value))), 0)}f}"


def figure(
    traces: list[dict[str, Any]],
    *,
    x: str | dict[str, Any],
    y: str | dict[str, Any],
    title: str = "",
    source: str = "",
    **layout: Any,
) -> go.Figure:
    """A figure in the common style, from plain trace dicts that name their ``type``.

    ``x`` and ``y`` are axis titles with units, or whole axis settings with such a ``title``.
    ``source`` says where the data come from, and stands under the title.
    """
    # A small figure is too narrow for a long credit on one line.
    credit = [escape(line) for line in textwrap.wrap(source, 72)] if title else []
    heading = escape(title) + "".join(
        f'<br><span style="font-size:10px">{line}</span>' for line in credit
    )
    settings = {
        "template": {"layout": {"colorway": PALETTE, "xaxis": AXIS, "yaxis": AXIS}},
        "xaxis": _axis(x),
        "yaxis": _axis(y),
        "title": {"text": heading, "font": {"size": 13}, "x": 0.01, "y": 1, "pad": {"t": 18}},
        "font": {"size": 11},
        "height": 360,
        "margin": {"l": 10, "r": 10, "b": 10, "t": 30 + 16 * len(credit) if title else 10},
        "legend": {
            "orientation": "h",
            "traceorder": "normal",  # A shaded band would reverse it.
            "yref": "container",
            "y": 0,
            "yanchor": "bottom",
            "x": 0,
            "xref": "container",
            "font": {"size": 11},
        },
        "meta": {"title": escape(title), "source": escape(source) if title else ""},  # to rewrap
        "hovermode": "closest",
        "paper_bgcolor": "rgba(0,0,0,0)",
        "plot_bgcolor": "rgba(0,0,0,0)",
    }
    # Checking every property takes longer than drawing it; the tests check them instead.
    return go.Figure({"data": traces, "layout": settings | layout}, _validate=False)


def scatter(
    x: Any, y: Any, name: str = "", mode: str = "markers", **settings: Any
) -> dict[str, Any]:
    """A trace of markers or lines, in the legend if it has a name."""
    trace = {"type": "scatter", "x": np.asarray(x), "y": np.asarray(y), "mode": mode}
    return trace | {"name": escape(name), "showlegend": bool(name)} | settings


def band(
    x: Any, low: Any, high: Any, name: str, colour: str, line: dict[str, Any] | None = None
) -> list[dict[str, Any]]:
    """Two traces that shade the area between ``low`` and ``high``. ``line`` may give them steps."""
    edge = {"line": (line or {}) | {"width": 0}, "hoverinfo": "skip"}
    shade = edge | {"fill": "tonexty", "fillcolor": colour}
    return [scatter(x, low, "", "lines", **edge), scatter(x, high, name, "lines", **shade)]


def bar(x: Any, y: Any, **settings: Any) -> dict[str, Any]:
    return {"type": "bar", "x": x, "y": np.asarray(y)} | settings


def shaded(start: Any, end: Any) -> dict[str, Any]:
    """A shape that shades the figure between two places on its x axis. Its rim keeps it visible."""
    shape = {"type": "rect", "x0": start, "x1": end, "yref": "paper", "y0": 0, "y1": 1}
    rim = {"width": 1, "color": "rgba(230,159,0,0.7)"}
    return shape | {"layer": "below", "fillcolor": "rgba(230,159,0,0.18)", "line": rim}


def index_axis(index: pd.Index, title: str) -> tuple[Any, dict[str, Any]]:
    """The positions of an index's labels, and the axis for them: times, numbers or names."""
    # Around a lone time, plotly would count milliseconds.
    if index.dtype.kind in "if" or (index.dtype.kind == "M" and len(index) > 1):
        return index.to_numpy(), {"title": title}
    return [escape(step_label(label)) for label in index], {"title": title, "type": "category"}


def log_ticks(low: float, high: float) -> Floats:
    """Ticks for a logarithmic scale: powers of ten and, over a short span, 2 and 5 times them."""
    powers = 10.0 ** np.arange(math.floor(math.log10(low)), math.log10(high) + 1)
    ticks = np.outer(powers, [1, 2, 5] if high < 500 * low else [1]).ravel()
    return ticks[(ticks >= low) & (ticks <= high)]


def log_axis(title: str, ticks: Any, labels: Any = None) -> dict[str, Any]:
    """A logarithmic axis with these ticks. plotly's own would label 20 as a small 2."""
    text = [f"{tick:,g}" for tick in ticks] if labels is None else list(map(escape, labels))
    return {"title": title, "type": "log", "tickvals": list(map(float, ticks)), "ticktext": text}


def colour_bar(colours: tuple[str, ...], label: str) -> dict[str, Any]:
    """The settings of a colour scale and of its bar."""
    key = {"title": {"text": label, "side": "right"}, "thickness": 10, "outlinewidth": 0, "xpad": 2}
    scale = [[index / (len(colours) - 1), colour] for index, colour in enumerate(colours)]
    return {"colorscale": scale, "colorbar": key}


@functools.cache
def palette(colours: tuple[str, ...]) -> Any:
    """255 colours along a scale, then grey for a missing value, as red, green and blue."""
    stops = np.array([ImageColor.getrgb(colour) for colour in colours])
    at = np.linspace(0, len(stops) - 1, 255)
    ramp = np.column_stack([np.interp(at, np.arange(len(stops)), channel) for channel in stops.T])
    return np.vstack([ramp, [150] * 3]).round().astype(np.uint8)


def colour_indices(values: Floats, limits: tuple[float, float]) -> Ints:
    """Each value's place in a ``palette``."""
    share = np.clip((values - limits[0]) / (limits[1] - limits[0]), 0, 1)
    return np.nan_to_num(254 * share, nan=255).round().astype(np.uint8)


def hex_colours(values: Floats, colours: tuple[str, ...], limits: tuple[float, float]) -> list[str]:
    """Each value's colour on a scale, as CSS and SVG take it."""
    return [f"#{rgb.tobytes().hex()}" for rgb in palette(colours)[colour_indices(values, limits)]]


def colour_ticks(
    low: float, high: float, given: dict[float, str] | None = None
) -> Iterator[tuple[str, float, str]]:
    """A colour bar's labels, each with its share of the way and the anchor that keeps it inside.

    They are round numbers, unless labels are ``given`` by their values.
    """
    labels = given or {level: f"{level:,.6g}" for level in round_levels(low, high, 4)}
    for level, label in labels.items():
        share = (level - low) / (high - low)
        anchor = "start" if share < 0.06 else "end" if share > 0.94 else "middle"
        yield label, share, anchor


def limits_of(values: Any) -> tuple[float, float]:
    """The ends of a colour scale for these values; never equal."""
    known = np.asarray(values)[np.isfinite(values)]
    low, high = (float(known.min()), float(known.max())) if known.size else (0.0, 0.0)
    return (low, high) if high - low > 1e-6 else (0.0, max(2 * high, 1.0))


def robust_limits(values: Any) -> tuple[float, float]:
    """As ``limits_of``, but a few values far above the rest do not take up the scale.

    >>> robust_limits([1, 2, 4, 5, 6]), robust_limits([1, 2, 4, 5, 60])
    ((1.0, 6.0), (1.0, 6.0))
    """
    known, (low, high) = np.sort(np.asarray(values)[np.isfinite(values)]), limits_of(values)
    rise = known[-2 - len(known) // 50] - low if len(known) > 4 else 0.0
    return (low, float(low + 1.25 * rise)) if 0 < 2 * rise < high - low else (low, high)


def _axis(axis: str | dict[str, Any]) -> dict[str, Any]:
    settings = {"title": axis} if isinstance(axis, str) else axis
    return settings | {
        "title": {"text": escape(settings.get("title", "")), "standoff": 6, "font": {"size": 12}}
    }
