"""What the Snowy Range notebook of release 78ef186 calls. Today's notebook uses none of it."""

from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go
import shapely
import xarray as xr

from ... import datasets, plot
from ...analysis.data.gauges import Gauges
from ...analysis.interpolation.methods.gaussian_smoother import GaussianSmoother
from ...analysis.interpolation.methods.idw import IDW
from ...analysis.interpolation.methods.nonstationary_kriging import NonstationaryKriging
from ...analysis.network.design import design_network
from ...analysis.network.network import Network, evaluate_network
from ...analysis.records.checks import check_gauges
from ...datasets.snowy_range_gauges import MILE
from ...plot.style import limits_of
from ..telling import Prose, ShownTable, computed, joined, remembered
from .figures import MONTHS
from .printed import SEASONS
from .printed import late_gauge as seasonal_cycle

MEANS = datasets.snowy_range()
SOURCE = computed(MEANS)
BOX = (*MEANS.xy.min(axis=0), *MEANS.xy.max(axis=0))
REPORT, TRUE_ERROR = "The report's", "The kriging error"
# The report's measure takes a cut network's climate from the kept gauges. A kriging error must not.
MEASURES: dict[str, dict[str, Any]] = {
    REPORT: {"error": "paper", "unrelated": True},
    TRUE_ERROR: {"error": "kriging", "climate": MEANS},
    "The report's, 108-2 like any gauge": {"error": "paper", "unrelated": False},
}
GRID = "8 by 4 over the gauges' box"
TARGETS = [GRID, "Those of them near the gauges", "6 by 6 over the box", "Within the gauges' hull"]
SIZES, CELL = (15, 12), 300
MAP, POINTS = PLACES = ["The whole map", "32 targets"]


def overview() -> list[go.Figure]:
    spots = plot.network(MEANS, title="The spots, by one of their gauges")
    _named(spots, MEANS.sites.drop("121-A").drop_duplicates(["x", "y"]).index)
    return [spots, seasonal_cycle()]


def late_gauge() -> Prose:
    first = check_gauges(MEANS).iloc[0]
    return Prose(f"`rw.check_gauges` finds it too. **{first['id']}:** {first['detail']}")


def models(month: str, measure: str = REPORT) -> list[go.Figure]:
    """After Figs. IV.4 to IV.6: the mean, each model's error, and the difference."""
    one, two = (_grid(month, measure, model, len(MEANS)) for model in (1, 2))
    errors = one["variance"] ** 0.5, two["variance"] ** 0.5
    label = "Standard error (mm)" if measure == TRUE_ERROR else "Spread of the estimate (mm)"
    figures = [
        plot.field(
            grid, "standard_error", gauges=MEANS, limits=limits_of(errors), title=f"{month}: {name}"
        ).update_traces(colorbar_title_text=label, selector=0)
        for name, grid in (("Model I's error", one), ("Model II's error", two))
    ]
    return [
        *figures,
        plot.field(_rise(*errors), "change", gauges=MEANS, title="Model II's error against I's"),
        plot.field(one, gauges=MEANS, title="The mean, by either model"),
    ]


@remembered
def method_errors() -> pd.DataFrame:
    """By month and method, the report's error as a mean over the targets."""
    targets, kriging = datasets.snowy_range_targets(), _kriging(REPORT).fit(MEANS)
    spreads = Gauges(MEANS.sites, kriging.deviations_**2, MEANS.crs)
    widths = MILE * datasets.paper_table("snowy_range", "table_iv1_q_mi2")["variance"] ** 0.5
    smoothed = [GaussianSmoother(widths[m]).fit(spreads.at(m)).predict(targets) for m in MONTHS]
    variances = {
        "Model I": _variances(REPORT, 1, len(MEANS), POINTS),
        "Model II": _variances(REPORT, 2, len(MEANS), POINTS),
        "Inverse distance": IDW(1).fit(spreads).predict(targets)["rain"].to_pandas(),
        "Gaussian smoothing": xr.concat(smoothed, "time")["rain"].to_pandas(),
    }
    return pd.DataFrame({name: (table**0.5).mean(axis=1) for name, table in variances.items()})


def methods() -> ShownTable:
    caption = "The report's error (mm) by each method, as a mean over 32 targets"
    return ShownTable(method_errors().T.rename_axis("Method"), caption, SOURCE, 1)


def method_claims() -> Prose:
    errors = method_errors()
    return Prose(
        f"""The report finds Model II's error below Model I's in every month but August. We find it
        lower in {(errors["Model II"] < errors["Model I"]).sum()} of the 12. It finds inverse
        distance always worse than kriging, and we find so in
        {(errors["Inverse distance"] > errors[["Model I", "Model II"]].max(axis=1)).sum()} months.
        That says little: a mean of several gauges always varies less than one gauge does."""
    )


def rises(measure: str, places: str) -> pd.DataFrame:
    """By month and network: the largest rise in Model I's error at these places, in percent."""
    full = _variances(measure, 1, len(MEANS), places)
    cut = {size: (_variances(measure, 1, size, places) / full).max(axis=1) for size in SIZES}
    return 100 * (pd.DataFrame(cut) ** 0.5 - 1)


def cutting(measure: str = REPORT, places: str = MAP, month: str = "Jan") -> list[go.Figure]:
    """The largest rise in error in each month, and after Fig. V.2 where it is in one."""
    table = rises(measure, places).rename(columns="{} gauges".format)
    labels = {"x": "Month", "y": "Largest rise in error (%)", "source": SOURCE}
    figures = [plot.bars(table, title=f"The cut's cost, over {places.lower()}", **labels)]
    full = _grid(month, measure, 1, len(MEANS))["variance"] ** 0.5
    maps = {size: _rise(full, _grid(month, measure, 1, size)["variance"] ** 0.5) for size in SIZES}
    reach = max(float(abs(rise).max()) for rise in maps.values())
    for size, rise in maps.items():
        shared: dict = {"gauges": _network(size), "limits": (-reach, reach)}
        figures.append(plot.field(rise, "change", title=f"{month}, with {size} gauges", **shared))
    return figures


@remembered
def seasonal_rises() -> ShownTable:
    printed = datasets.paper_table("snowy_range", "text_error_rise").rename(columns=int)
    tables = {("As printed", "Its own 32 targets"): printed} | {
        (measure, places): rises(measure, places).groupby(SEASONS).max()
        for measure in MEASURES
        for places in (POINTS, MAP)
    }
    columns = {
        (season, size): f"{season}, {size} gauges" for season in printed.index for size in SIZES
    }
    frame = pd.DataFrame({name: table.stack() for name, table in tables.items()}).T
    frame = frame[list(columns)].set_axis(columns.values(), axis=1).astype(float)
    source = computed(MEANS, printed="The first row")
    return ShownTable(
        frame.rename_axis(["Measure", "Over"]), "The largest rise in error (%)", source, 0
    )


def targets(name: str) -> pd.DataFrame:
    """One of the sets in ``TARGETS``."""
    hull, points = shapely.multipoints(MEANS.xy).convex_hull, datasets.snowy_range_targets()
    if name in TARGETS[2:]:
        x, y = np.linspace(BOX[:2], BOX[2:], 6 if name == TARGETS[2] else 11).T + 0.001 * MILE
        points = pd.MultiIndex.from_product([x, y], names=["x", "y"]).to_frame(index=False)
    reach = {TARGETS[1]: MILE / 2, TARGETS[3]: 0}.get(name, np.inf)
    return points[
        shapely.distance(hull, shapely.points(points["x"].to_numpy(), points["y"].to_numpy()))
        <= reach
    ]


@remembered
def best_six(month: str, name: str) -> Network:
    """Gauge 121-A had been removed already."""
    return design_network(
        MEANS.at(month),
        datasets.snowy_range_kriging(),
        size=6,
        targets=targets(name),
        exclude=["121-A"],
        method="exact",
    )


def six(month: str, name: str) -> go.Figure:
    network, km = best_six(month, name), targets(name) / 1000
    figure = _named(plot.network(network, title=f"{month}: {joined(network.ids)}"), network.ids)
    outline, kept, dropped, names = figure.data
    figure.data = outline, dropped, kept, names  # a kept gauge may share its spot with dropped ones
    marker = {"color": "#888", "size": 5, "symbol": "square-open"}
    figure.add_scatter(
        x=km["x"], y=km["y"], mode="markers", name=f"targets ({len(km)})", marker=marker
    )
    return figure.update_layout(showlegend=True)


@remembered
def sixes() -> ShownTable:
    """The best six for each set of targets, beside the report's starting six and random ones."""
    start, rows = ["103-1", "106", "108-2", "119", "121", "124"], {}
    for month in ("Jan", "Jul"):
        for name in TARGETS:
            best, chance = best_six(month, name), best_six(month, name).random(100)
            given = evaluate_network(
                MEANS.at(month), best.setting.model, start, targets=targets(name)
            )
            rows[month, name] = {
                "The best six": ", ".join(best.ids) + ("" if best.optimal else " (not proven)"),
                "Their error (mm)": best.objective**0.5,
                "The report's first six (mm)": given.objective**0.5,
                "Random sixes with no solution (%)": 100 * np.isinf(chance).mean(),
            }
    frame = pd.DataFrame.from_dict(rows, orient="index").rename_axis(["Month", "Targets"])
    return ShownTable(
        frame, "The best six of 20, by the root mean kriging variance", SOURCE, [0, 1, 1, 0]
    )


def answer(real: Prose | None) -> Prose:
    """``real`` is what was found on a real record."""
    printed, ours, true = (
        seasonal_rises().frame.loc[row].map("{:.0f}".format).tolist()
        for row in (("As printed", "Its own 32 targets"), (REPORT, POINTS), (TRUE_ERROR, MAP))
    )
    typical = (_variances(TRUE_ERROR, 1, 12, POINTS) / _variances(TRUE_ERROR, 1, 21, POINTS)) ** 0.5
    spans = (
        rises(REPORT, MAP)[12]
        .groupby(SEASONS)
        .agg(lambda rise: f"{rise.min():.0f} to {rise.max():.0f}")
    )
    found = {
        month: [set(best_six(month, name).ids) for name in TARGETS] for month in ("Jan", "Jul")
    }
    firm = {month: sorted(set.intersection(*sets)) for month, sets in found.items()}
    return Prose(
        f"""**By the report's own measure, the cut costs most in the months of snow.** On 32
        targets, cutting to 15 and 12 gauges raises it by up to {joined(ours[:2])} % from October to
        April (printed: {joined(printed[:2])}), and by up to {joined(ours[2:])} % from May to
        September (printed: {joined(printed[2:])}). So few targets miss the worst spot in most
        months. On the whole map, a winter month's largest rise with 12 gauges is
        {spans["October to April"]} %, and a summer month's {spans["May to September"]} %.""",
        f"""**But that measure is no error.** With the climate held fixed, the cut to 12 gauges
        raises the kriging error by {100 * (typical.mean(axis=None) - 1):.0f} % over the targets. At
        the worst spot of the map, the cuts raise it by up to {joined(true[:2])} % in winter, and by
        up to {joined(true[2:])} % in summer. This does not bear out the verdict below, that the
        true error rises far more: that came from refitting the climate on the cut network.""",
        f"""**The search that did not converge has a proven answer.** On 32 targets the best six are
        {joined(best_six("Jan", GRID).ids)} in January, and {joined(best_six("Jul", GRID).ids)} in
        July. They depend on the targets: of January's, all {len(TARGETS)} sets keep only
        {joined(firm["Jan"])}, and of July's, {joined(firm["Jul"])}.""",
        f"**On a real record.** {real}" if real else "**The test on a real record was skipped.**",
    )


def _named(figure: go.Figure, ids: Any) -> go.Figure:
    """With these gauges' ids."""
    km = MEANS.sites.loc[ids, ["x", "y"]] / 1000
    names = km.reset_index().groupby(["x", "y"])["id"].agg(", ".join)
    x, y = zip(*names.index, strict=True)
    style = {"mode": "markers+text", "textposition": "top center", "textfont": {"size": 9}}
    style["marker"] = {"size": 8, "opacity": 0}  # lifts the text clear of the gauge
    return figure.add_scatter(x=x, y=y, text=names.tolist(), showlegend=False, **style)


def _kriging(measure: str, model: int = 1) -> NonstationaryKriging:
    return datasets.snowy_range_kriging(model=model, **MEASURES[measure])


def _network(size: int) -> Gauges:
    return (
        MEANS.select(MEANS.sites.query(f"in_network_{size} == 1").index) if size in SIZES else MEANS
    )


@remembered
def _variances(measure: str, model: int, size: int, places: str) -> pd.DataFrame:
    """By month and place."""
    fitted = _kriging(measure, model).fit(_network(size))
    if places == MAP:
        return fitted.grid(CELL, BOX)["variance"].stack(cell=["y", "x"]).to_pandas()
    return fitted.predict(datasets.snowy_range_targets())["variance"].to_pandas()


@remembered
def _grid(month: str, measure: str, model: int, size: int) -> xr.Dataset:
    grid = _kriging(measure, model).fit(_network(size).at(month)).grid(CELL, BOX)
    return grid.assign_attrs(source=SOURCE)


def _rise(before: xr.DataArray, after: xr.DataArray) -> xr.DataArray:
    return (100 * (after / before - 1)).assign_attrs(source=SOURCE)
