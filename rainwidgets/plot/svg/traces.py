"""Plotly's lines, markers, bars and heatmaps as SVG."""

from typing import Any

import numpy as np
import pandas as pd

from ...analysis.messages import RainError
from ...compute.arrays import Floats, Ints
from ..style import RAIN_SCALE, hex_colours, limits_of
from . import shapes
from .axes import Axis, plain

MOST_MARKERS, MOST_CELLS = 5000, 600  # cells along a side


class Trace:
    """A trace's settings, and its data as numbers along its axes, which it makes long enough."""

    def __init__(self, settings: dict[str, Any], across: Axis, up: Axis, colour: str) -> None:
        self.settings, self.across, self.up = settings, across, up
        self.marker, self.line = settings.get("marker", {}), settings.get("line", {})
        self.colour = self.line.get("color", colour)
        self.x, self.y = across.numbers(settings["x"]), up.numbers(settings["y"])
        self.name = plain(settings.get("name")) * settings.get("showlegend", True)

    def cover(self, earlier: list["Trace"], later: list["Trace"], layout: dict[str, Any]) -> None:
        raise NotImplementedError

    def draw(self) -> str:
        raise NotImplementedError

    def sample(self, x: float, y: float) -> str:
        """What stands for it in the legend."""
        return ""

    def scale(self) -> tuple[str, tuple[str, ...], float, float] | None:
        """The title, the colours and the limits of its colour bar."""
        return None

    def _errors(self) -> Floats:
        """The two ends of each error bar; NaN if there are none."""
        error = self.settings.get("error_y", {})
        above = error.get("array", np.nan) if error.get("visible", True) else np.nan
        above, below = (np.array(side, float) for side in (above, error.get("arrayminus", above)))
        return np.array([np.where(np.isfinite(above), self.y - below, np.nan), self.y + above])

    def _error_bars(self, x: Floats) -> str:
        ends = np.vstack([self._errors(), np.nan * x]).T.ravel()
        return shapes.path(self.across.at(x.repeat(3)), self.up.at(ends), stroke="#888")

    def _fills(self) -> Any:
        """Each marker's or bar's colour."""
        colours: Any = np.asarray(self.marker.get("color", self.colour))
        if (scale := self.scale()) is not None:
            colours = hex_colours(colours, scale[1], scale[2:])
        return np.broadcast_to(colours, len(self.x))

    def _scale(self, holder: dict[str, Any], values: Any, prefix: str) -> Any:
        colours = tuple(colour for _, colour in holder.get("colorscale", ())) or RAIN_SCALE
        low, high = limits_of(values)
        if (middle := holder.get(f"{prefix}mid")) is not None:
            reach = max(high - middle, middle - low)
            low, high = middle - reach, middle + reach
        low, high = limits_of([holder.get(f"{prefix}min", low), holder.get(f"{prefix}max", high)])
        return plain(holder.get("colorbar", {}).get("title")), colours, low, high


class Scatter(Trace):
    def cover(self, earlier: list[Trace], later: list[Trace], layout: dict[str, Any]) -> None:
        self.mode = self.settings.get("mode", "lines+markers" if len(self.x) < 20 else "lines")
        stack = self.settings.get("stackgroup")
        under = [
            t for t in earlier if isinstance(t, Scatter) and t.settings.get("stackgroup") == stack
        ]
        fill = self.settings.get("fill", "tonexty" if stack else "none")
        self.filled = fill != "none"
        self.floor = under[-1] if under and fill == "tonexty" else None
        if fill not in ("none", "tonexty", "tozeroy") or (
            stack and under and not np.array_equal(self.x, under[-1].x)
        ):
            raise RainError("This kind of area has no still picture.")
        self.y = self.y + (under[-1].y if stack and under else 0)
        if self.filled and self.floor is None:
            self.up.cover(np.zeros(1))
        margin_across, margin_up = (0.05 if "markers" in self.mode else 0.0), 0.05
        if "text" in self.mode:
            margin_across, margin_up = margin_across + 0.05, margin_up + 0.03
        self.across.cover(self.x, margin_across)
        self.up.cover(np.append(self.y, self._errors()), margin_up)

    def scale(self) -> Any:
        values = np.asarray(self.marker.get("color", ""))
        return self._scale(self.marker, values, "c") if values.dtype.kind in "iuf" else None

    def draw(self) -> str:
        x, y, parts = self.across.at(self.x), self.up.at(self.y), [self._error_bars(self.x)]
        if self.filled:
            parts.append(self._band())
        if "lines" in self.mode:
            parts.append(self._line(*self._corners()))
        if "markers" in self.mode:
            every = slice(None, None, len(x) // MOST_MARKERS + 1)
            parts.append(self._markers(x[every], y[every], self._fills()[every], every))
        if "text" in self.mode:
            right = "right" in self.settings.get("textposition", "")
            x, y, anchor = (x + 7, y + 4, "start") if right else (x, y - 8, "middle")
            for words, across, up in zip(self.settings.get("text", ()), x, y, strict=False):
                parts.append(shapes.text(plain(words), across, up, anchor, font_size=10))
        return "".join(parts)

    def sample(self, x: float, y: float) -> str:
        ends, level = np.array([x, x + 22]), np.array([y, y])
        if self.filled:
            return shapes.path(
                ends, level, stroke=self._shade, stroke_width=10, opacity=self._opacity
            )
        spot = self._markers(ends[:1] + 11, level[:1], self._fills()[:1], slice(1))
        line = self._line(ends, level) if "lines" in self.mode else ""
        return line + spot if "markers" in self.mode else line

    @property
    def _shade(self) -> str:
        return self.settings.get("fillcolor", self.colour)

    @property
    def _opacity(self) -> float:
        return 1 if "fillcolor" in self.settings else 0.5

    def _corners(self) -> tuple[Floats, Floats]:
        x, y, shape = self.across.at(self.x), self.up.at(self.y), self.line.get("shape")
        if shape in ("hv", "vh"):
            x, y = x.repeat(2), y.repeat(2)
            x, y = (x[1:], y[:-1]) if shape == "hv" else (x[:-1], y[1:])
        return _envelope(x, y) if len(x) > 2 * self.across.length else (x, y)

    def _band(self) -> str:
        x, y = self._corners()
        back, down = (
            self.floor._corners()
            if self.floor
            else (x, self.up.at(np.where(np.isfinite(x), 0.0, np.nan)))
        )
        x, y = np.append(x, back[::-1]), np.append(y, down[::-1])
        known = np.isfinite(x + y)
        return shapes.path(x[known], y[known], fill=self._shade, opacity=self._opacity)

    def _line(self, x: Floats, y: Floats) -> str:
        dashes, width = shapes.DASHES.get(self.line.get("dash", "")), self.line.get("width", 2)
        return shapes.path(x, y, stroke=self.colour, stroke_width=width, stroke_dasharray=dashes)

    def _markers(self, x: Floats, y: Floats, fills: Any, every: slice) -> str:
        sizes = np.broadcast_to(self.marker.get("size", 6), len(self.x))[every]
        if np.ndim(self.marker.get("size")):  # a bubble chart
            sizes = sizes / self.marker.get("sizeref", 1)
            sizes = np.sqrt(2 * sizes) if self.marker.get("sizemode") == "area" else sizes
        sizes = np.nan_to_num(sizes).round().clip(2)
        symbol, rim = self.marker.get("symbol", 0), self.marker.get("line", {}).get("color")
        parts = []
        for fill, size in dict.fromkeys(zip(fills, sizes, strict=True)):
            alike = (fills == fill) & (sizes == size)
            parts.append(shapes.markers(x[alike], y[alike], float(size), fill, symbol, rim))
        return shapes.element("g", "".join(parts), opacity=self.marker.get("opacity"))


class Bars(Trace):
    def cover(self, earlier: list[Trace], later: list[Trace], layout: dict[str, Any]) -> None:
        before, after = ([t for t in some if isinstance(t, Bars)] for some in (earlier, later))
        gap, self.base = _least_step(self.x), np.zeros(len(self.x))
        self.across.cover(np.append(self.x - gap / 2, self.x + gap / 2))
        self.width = 0.8 * gap
        if layout.get("barmode", "group") == "group":
            self.width /= len(before) + 1 + len(after)
            self.x = self.x + self.width * (len(before) - len(after)) / 2
        elif layout["barmode"] != "overlay":  # each bar stands on those before it in its place
            x, y = (np.concatenate([getattr(t, axis) for t in [*before, self]]) for axis in "xy")
            piles = pd.Series(y).groupby([x, (y < 0) & (layout["barmode"] == "relative")])
            self.base = (piles.cumsum().to_numpy() - y)[len(y) - len(self.y) :]
        self.up.cover(1.05 * np.concatenate([self.base, self.base + self.y, *self._errors()]))

    def draw(self) -> str:
        x, fills = self.across.at(self.x).repeat(3), self._fills()
        y = self.up.at(np.column_stack([self.base, self.base + self.y, np.nan * self.y]).ravel())
        width = self.width / self.across.per_pixel
        if width < 0.5:  # as one line along the base, too fine to tell from bars
            x, y = _envelope(x, np.where(np.isnan(y), np.repeat(y[::3], 3), y))
            return shapes.path(x, y, stroke=fills[0])
        bars = (
            shapes.path(
                np.where((fills == fill).repeat(3), x, np.nan), y, stroke=fill, stroke_width=width
            )
            for fill in dict.fromkeys(fills)
        )
        return "".join(bars) + self._error_bars(self.x)

    def sample(self, x: float, y: float) -> str:
        return shapes.markers(np.array([x + 11]), np.array([y]), 11, self._fills()[0], "square")


class Heatmap(Trace):
    def cover(self, earlier: list[Trace], later: list[Trace], layout: dict[str, Any]) -> None:
        self.z, self.name = np.array(self.settings["z"], float), ""
        self.edges = [
            np.array([at.min() - _least_step(at) / 2, at.max() + _least_step(at) / 2])
            for at in (self.x, self.y)
        ]
        self.across.cover(self.edges[0])
        self.up.cover(self.edges[1])

    def scale(self) -> Any:
        return self._scale(self.settings, self.z, "z")

    def draw(self) -> str:
        _, colours, *limits = self.scale()
        x, y = self.across.at(self.edges[0]).tolist(), self.up.at(self.edges[1]).tolist()
        cells = self.z[np.ix_(_evenly(self.up.at(self.y), y), _evenly(self.across.at(self.x), x))]
        source = shapes.raster(cells, colours, tuple(limits))
        return shapes.image(source, x, y, style="image-rendering:pixelated")


KINDS = {
    "scatter": Scatter,
    "scattergl": Scatter,
    "bar": Bars,
    "heatmap": Heatmap,
    "contour": Heatmap,
}


def _least_step(numbers: Floats) -> float:
    steps = np.diff(np.unique(numbers[np.isfinite(numbers)]))
    return float(steps.min()) if len(steps) else 1.0


def _envelope(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """A long line that looks the same: its lowest and highest point in each column of pixels."""
    column = np.where(np.isfinite(x + y), np.floor(x), -np.inf)
    starts = np.flatnonzero(np.r_[True, column[1:] != column[:-1]])
    ends = np.r_[starts[1:], len(x)]
    by_height = np.lexsort((y, np.repeat(starts, ends - starts)))
    kept = np.union1d(by_height[starts], by_height[ends - 1])
    return x[kept], y[kept]


def _evenly(centres: Floats, edges: list[float]) -> Ints:
    """The cell that each pixel of an even image shows."""
    order, steps = centres.argsort(), np.diff(np.sort(centres))
    if len(centres) <= MOST_CELLS and np.allclose(steps, steps[:1], rtol=0.01):
        return order
    pixels = np.linspace(min(edges), max(edges), MOST_CELLS)
    return order[np.searchsorted(centres[order][1:] - steps / 2, pixels)]
