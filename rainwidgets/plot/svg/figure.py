"""A plotly figure laid out as an SVG picture: its title, axes, traces, legend and colour bar."""

import itertools
import textwrap
from collections.abc import Iterator
from typing import Any

import numpy as np
import plotly.graph_objects as go

from ...analysis.messages import RainError
from ..style import PALETTE
from . import shapes
from .axes import Axis, given_ticks, plain
from .traces import KINDS, Trace


def figure_svg(figure: go.Figure, width: float, height: float) -> str:
    """Raises ValueError for a figure that is more than lines, markers, bars and heatmaps."""
    layout = figure.layout.to_plotly_json()
    across, ups, traces = _traces(figure, layout)
    parts, top = _heading(*titles_of(figure), width)
    bottom = height - 2
    if any(trace.name for trace in traces) and layout.get("showlegend", True):
        legend, bottom = _legend(traces, width, bottom)
        parts += legend
    scales = ((scale, trace.settings) for trace in traces if (scale := trace.scale()))
    if first := next(scales, None):
        scale, settings = first
        bottom, ticks = bottom - 42, given_ticks(settings.get("colorbar", {}))
        parts.append(shapes.colour_key(*scale, 0.1 * width, bottom, 0.8 * width, ticks))
    # Room is left for wider labels than these, which an equal scale may bring.
    left, right = (
        6 + (shapes.width_of(up.ticks(6).values()) + 12) * up.visible + 16 * bool(up.title)
        for up in ups
    )
    across.pixels = left, width - right - 8
    ticks, turn = _level_ticks(across)
    below = 0.7 * shapes.width_of(ticks.values()) + 16 if turn else 18 * across.visible
    foot, bottom = bottom - 4, max(bottom - below - 18 * bool(across.title) - 4, top + 40)
    for up in ups:
        up.pixels = bottom, top
    if ups[0].settings.get("scaleanchor"):
        ratio = ups[0].settings.get("scaleratio", 1)
        per_pixel = max(across.per_pixel, ratio * ups[0].per_pixel)
        across.stretch(per_pixel)
        ups[0].stretch(per_pixel / ratio)
        ticks = _level_ticks(across)[0]
    parts += _scales(across, ticks, turn, ups, foot, width)
    drawn = [*_shades(layout, across, ups[0]), *(trace.draw() for trace in traces)]
    parts.append(shapes.clipped(drawn, left, top, across.length, ups[0].length))
    for note in layout.get("annotations", ()):
        parts += _annotation(note, across, ups[0])
    return shapes.picture(parts, width, height)


def titles_of(figure: go.Figure) -> tuple[str, str]:
    """The title, and the line under it that says where the data come from."""
    title, meta = figure.layout.title.text or "", figure.layout.meta
    if isinstance(meta, dict) and "source" in meta and title.startswith(meta["title"] + "<br>"):
        return plain(meta["title"]), plain(meta["source"])
    return plain(title), ""


def _traces(figure: go.Figure, layout: dict[str, Any]) -> tuple[Axis, list[Axis], list[Trace]]:
    every = [_complete(trace.to_plotly_json(), layout) for trace in figure.data]
    every = [each for each in every if each.get("visible", True) is True]
    second = [each for each in every if each.get("yaxis", "y") != "y"]
    across = Axis(layout.get("xaxis", {}), every[0]["x"] if every else [])
    ups = [
        Axis(layout.get("yaxis", {}), every[0]["y"] if every else []),
        Axis(layout["yaxis2"], second[0]["y"]) if second else Axis({"visible": False}, []),
    ]
    traces: list[Trace] = [
        KINDS[each["type"]](each, across, ups[each.get("yaxis", "y") != "y"], colour)
        for each, colour in zip(every, itertools.cycle(PALETTE))
    ]
    for at, trace in enumerate(traces):
        trace.cover(traces[:at], traces[at + 1 :], layout)
    for axis in (across, *ups):
        axis.settle()
    return across, ups, traces


def _complete(trace: dict[str, Any], layout: dict[str, Any]) -> dict[str, Any]:
    """A trace with what plotly would take for granted."""
    rescaled = {"base", "groupnorm", "barnorm"} & {*trace, *layout}
    if trace["type"] not in KINDS or trace.get("orientation") == "h" or rescaled:
        raise RainError(f"This {trace['type']} chart has no still picture.")
    if trace.get("xaxis", "x") != "x" or (
        trace.get("yaxis", "y") != "y" and not layout["yaxis2"].get("overlaying")
    ):
        raise RainError("Subplots have no still picture.")
    shared = layout.get("coloraxis", {})
    if "coloraxis" in trace.get("marker", {}):
        trace["marker"] |= shared
    if "z" in trace:
        trace |= {key.replace("cm", "zm"): value for key, value in shared.items()}
    rows, columns = (
        np.shape(trace["z"]) if "z" in trace else [len(trace.get("y", trace.get("x", ())))] * 2
    )
    return {"x": np.arange(columns), "y": np.arange(rows)} | trace


def _heading(title: str, source: str, width: float) -> tuple[list[str], float]:
    parts, y = [], 2.0
    for words, size in ((title, 13), (source, 10)):
        for line in textwrap.wrap(words, int((width - 12) / (0.9 * shapes.LETTER * size))):
            y += size + 3
            parts.append(shapes.text(line, 6, y, font_size=size))
    return parts, y + 8


def _legend(traces: list[Trace], width: float, bottom: float) -> tuple[list[str], float]:
    """Its rows end at ``bottom``. Also gives where they start."""
    places, x, row = [], 6.0, 0
    for trace in [trace for trace in traces if trace.name][:24]:
        needed = 36 + shapes.width_of([trace.name])
        if x > 6 and x + needed > width:
            x, row = 6.0, row + 1
        places.append((trace, x, row))
        x += needed
    top = bottom - 16 * (row + 1)
    return [
        trace.sample(x, top + 16 * row + 8) + shapes.text(trace.name, x + 26, top + 16 * row + 12)
        for trace, x, row in places
    ], top


def _level_ticks(across: Axis) -> tuple[dict[float, str], int]:
    """The labels under the figure, and the angle at which they fit."""
    if across.kind == "category":
        ticks = across.ticks(max(int(across.length / 16), 1))
        return ticks, -40 * bool((shapes.width_of(ticks.values()) + 3) * len(ticks) > across.length)
    room = 1.5 * shapes.width_of(across.ticks(6).values()) + 30
    return across.ticks(max(int(across.length / room), 2)), 0


def _scales(
    across: Axis, ticks: dict[float, str], turn: int, ups: list[Axis], foot: float, width: float
) -> list[str]:
    """The grid, the labels and the axes' titles."""
    sides, heights = np.array(across.pixels), np.array(ups[0].pixels)
    parts = [shapes.text(across.title, sides.mean(), foot, "middle", font_size=12)]
    for x, label in zip(across.at(list(ticks)), ticks.values(), strict=True):
        parts.append(shapes.text(label, x, heights[0] + 14, "end" if turn else "middle", turn))
        if across.settings.get("showgrid", across.kind != "category"):
            parts.append(shapes.path(x.repeat(2), heights, stroke="#e4e4e4"))
    for up, edge, anchor, x in zip(
        ups, sides + [-5, 5], ("end", "start"), (14, width - 6), strict=True
    ):
        parts.append(shapes.text(up.title, x, heights.mean(), "middle", -90, font_size=12))
        levels = up.ticks(max(int(up.length / (12 if up.kind == "category" else 45)), 2))
        for y, label in zip(up.at(list(levels)), levels.values(), strict=True):
            parts.append(shapes.text(label, edge, y + 4, anchor))
            if up.settings.get("showgrid", up.kind != "category"):
                parts.append(shapes.path(sides, y.repeat(2), stroke="#e4e4e4"))
    return parts


def _shades(layout: dict[str, Any], across: Axis, up: Axis) -> Iterator[str]:
    """The rectangles that span the figure's height. Other shapes are left out."""
    for shape in layout.get("shapes", ()):
        if shape.get("type") == "rect" and (shape.get("yref"), shape.get("xref", "x")) == (
            "paper",
            "x",
        ):
            ends = [shape["x0"], shape["x1"]]
            x = across.at(across.numbers(ends) if across.kind != "category" else ends)
            y, rim = np.array(up.pixels), shape.get("line", {}).get("color")
            fill = shape.get("fillcolor", "none")
            yield shapes.path(x[[0, 0, 1, 1]], y[[0, 1, 1, 0]], fill=fill, stroke=rim)


def _annotation(note: dict[str, Any], across: Axis, up: Axis) -> list[str]:
    x, y = (
        np.interp(note.get(name, 0.5), [0, 1], axis.pixels)
        if note.get(f"{name}ref", name) != name or name not in note
        else axis.at(axis.numbers([note[name]]))[0]
        for name, axis in (("x", across), ("y", up))
    )
    lines = textwrap.wrap(plain(note), int(across.length / 6.2))
    return [shapes.text(line, x, y + 14 * row, "middle") for row, line in enumerate(lines)]
