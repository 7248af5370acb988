"""Figures of gauge records."""

from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from ..analysis.data.gauges import Gauges, without_fills
from ..analysis.data.marks import CORRECTED
from ..analysis.interpolation.interpolator import fitted_gauges
from ..analysis.interpolation.methods.fuzzy_idw import FuzzyIDW
from ..analysis.messages import check_choice
from ..compute.arrays import Floats, Ints
from ..compute.rain.fuzzy_idw import membership
from .charts import lines
from .style import BLUE, GREEN, GREY, ORANGE, RED, colour_bar, figure, index_axis, scatter, shaded

MOST_COLUMNS, MOST_CELLS, MOST_STEPS = 300, 60_000, 20_000
NEIGHBOURS, MARGIN = 3, 10  # gauges, and steps on each side of a finding


def availability(gauges: Gauges, *, title: str = "Readings by gauge and time") -> go.Figure:
    """The share of each gauge's steps that have a reading, in runs of steps if there are many."""
    has = ~np.isnan(without_fills(gauges, keep=CORRECTED).values)
    columns = min(len(has), MOST_COLUMNS, max(MOST_CELLS // len(gauges), 10))
    starts = np.linspace(0, len(has), columns, endpoint=False).astype(int)
    share = 100 * np.add.reduceat(has.astype(int), starts) / np.diff([*starts, len(has)])[:, None]
    x, x_axis = index_axis(gauges.times[starts], _time_title(gauges))
    y, y_axis = index_axis(pd.Index(gauges.ids), "Gauge")
    trace = {
        "type": "heatmap",
        "x": x,
        "y": y,
        "z": share.T.round().astype("uint8"),
        "zmin": 0,
        "zmax": 100,
    }
    trace |= colour_bar(("#f0f0f0", BLUE), "Readings (%)") | {
        "hovertemplate": "%{y}, %{x}: %{z} %<extra></extra>"
    }
    y_axis |= {"autorange": "reversed", "tickfont": {"size": 9}}
    return figure([trace], x=x_axis, y=y_axis, title=title, source=gauges.source)


def series(gauges: Gauges, id: str, *, title: str | None = None) -> go.Figure:
    """One gauge's readings and fills. A very long record shows each run of steps' largest."""
    one = gauges.select([id])
    rain, filled = one.rain.iloc[:, 0], one.filled.iloc[:, 0]
    parts = pd.DataFrame({"observed": rain.mask(filled), "filled": rain.where(filled)})
    run = -(-len(parts) // MOST_STEPS)
    parts = parts.groupby(np.arange(len(parts)) // run).max().set_axis(parts.index[::run])
    x, axis = index_axis(parts.index, _time_title(gauges))
    line = {"color": BLUE, "width": 1}
    traces = [
        scatter(
            x,
            parts["observed"],
            "observed",
            "lines+markers",
            line=line,
            marker={"size": 5 if len(x) < 60 else 2},
        )
    ]
    if len(x) > 2000 or one.times.dtype.kind == "M" and len(x) > 500:
        traces[0]["mode"] = "lines"
    if len(fills := np.flatnonzero(parts["filled"].notna())):
        marker = {"color": ORANGE, "size": 5 if len(fills) < 200 else 3, "symbol": "diamond"}
        traces.append(
            scatter(
                np.asarray(x)[fills],
                parts["filled"].iloc[fills],
                "filled or repaired",
                marker=marker,
            )
        )
    return figure(
        traces,
        x=axis,
        y="Rain (mm)",
        title=f"Gauge {id}" if title is None else title,
        source=gauges.source,
    )


def telling_row(gauges: Gauges, id: str, first: int, last: int, move: int = 0) -> int:
    """Of these rows, the one in which a gauge differs most from its neighbours.

    If its readings are to ``move``, that is the row around which this would help the most.
    """
    column, values = gauges.positions([id])[0], gauges.values[first : last + 1]
    near, _ = _neighbours(gauges, column, first, last)
    usual = pd.DataFrame(values[:, near]).median(axis=1).to_numpy()
    misfit = np.abs(values[:, column] - usual)
    if move:
        misfit -= np.abs(pd.Series(values[:, column]).shift(move).to_numpy() - usual)
        misfit = pd.Series(misfit).rolling(MARGIN, 1, center=True).sum().to_numpy() + misfit
    return first + int(np.nan_to_num(misfit).argmax())


def beside_neighbours(gauges: Gauges, id: str, first: int, last: int, worst: int) -> go.Figure:
    """A gauge and its neighbours, with the rows from ``first`` to ``last`` shaded.

    The axis opens on the steps around the row ``worst``; a double click shows the rest.
    """
    column, values = gauges.positions([id])[0], gauges.values
    near, distance = _neighbours(gauges, column, first, last)
    rows = slice(max(first - MARGIN, worst - 1000, 0), min(last + MARGIN, worst + 1000) + 1)
    x, axis = index_axis(gauges.times[rows], "")  # dates or names speak for themselves
    traces = [
        scatter(
            x,
            values[rows, other],
            f"{gauges.ids[other]}, {distance[other] / 1000:.1f} km",
            "lines" if len(x) > 1 else "markers",
            line={"color": colour, "width": 1},
        )
        for other, colour in zip(near, (BLUE, GREEN, GREY), strict=False)
    ]
    style = {"line": {"color": RED, "width": 2}, "marker": {"size": 4}}
    traces.append(scatter(x, values[rows, column], id, "lines+markers", **style))
    places = np.arange(len(x)) if axis.get("type") == "category" else gauges.times[rows]
    half = (places[1] - places[0]) / 2 if len(x) > 1 else 0.5

    def edges(low: int, high: int) -> list[Any]:
        low, high = np.clip([low - rows.start, high - rows.start], 0, len(x) - 1)
        return [places[low] - half, places[high] + half]

    up: dict[str, Any] = {"title": "Rain (mm)", "rangemode": "tozero"}
    if len(x) > 6 * MARGIN:
        seen = values[max(worst - MARGIN, 0) : worst + MARGIN + 1, [column, *near]]
        axis["range"] = edges(worst - MARGIN, worst + MARGIN)
        up["range"] = [0, 1.1 * np.nan_to_num(seen).max() or 1]
    return figure(traces, x=axis, y=up, source=gauges.source, shapes=[shaded(*edges(first, last))])


def memberships(fuzzy: FuzzyIDW, quantity: str = "distance") -> go.Figure:
    """The membership of ``"distance"`` or of ``"height"`` difference, for a fitted ``FuzzyIDW``."""
    gauges = fitted_gauges(fuzzy)
    if check_choice("quantity", quantity, ["distance", "height"]) == "distance":
        apart = np.linspace(0, np.hypot(*np.ptp(gauges.xy, axis=0)) / 2, 200)
        curve = pd.Series(membership(apart, fuzzy.d_close, fuzzy.m_), apart / 1000)
        label = "Distance (km)"
    else:
        apart = np.linspace(0, np.ptp(gauges.sites["elevation"]), 200)
        curve = pd.Series(membership(apart, fuzzy.h_close, fuzzy.n_), apart)
        label = "Height difference (m)"
    return lines(curve, x=label, y="Membership (0 to 1)", title=f"Membership of {quantity}")


def _neighbours(gauges: Gauges, column: int, first: int, last: int) -> tuple[Ints, Floats]:
    """The nearest gauges that read in these rows, and every gauge's distance."""
    read = (~np.isnan(gauges.values[first : last + 1])).mean(axis=0)
    distance = np.hypot(*(gauges.xy - gauges.xy[column]).T)
    order = np.lexsort((distance, read < read[column] / 2))
    return order[order != column][:NEIGHBOURS], distance


def _time_title(gauges: Gauges) -> str:
    return "Time" if gauges.times.dtype.kind == "M" else "Event"
