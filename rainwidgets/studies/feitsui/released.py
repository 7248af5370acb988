"""What the Feitsui notebook of release 78ef186 calls. Today's notebook uses none of it."""

from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from scipy.spatial.distance import cdist

from ... import datasets, plot
from ...analysis.data.gauges import Gauges
from ...analysis.interpolation.interpolator import Interpolator
from ...analysis.interpolation.methods.arithmetic_mean import ArithmeticMean
from ...analysis.interpolation.methods.fuzzy_idw import FuzzyIDW
from ...analysis.interpolation.methods.idw import IDW
from ...analysis.interpolation.methods.thiessen import Thiessen
from ...analysis.interpolation.validation import cross_validate
from ...analysis.records.checks import check_gauges
from ...compute.rain.fuzzy_idw import OPERATORS
from ...datasets.feitsui_gauges import feitsui_totals
from ..telling import Prose, ShownTable, change, computed, joined, remembered

YEARS = {"calibration": "2002", "verification": "2001"}  # as in the paper
NEIGHBOURS, MOST_TARGETS = 5, 12
DISTANCE, PLACEBO, FUZZY = "IDW, power fitted", "fuzzy, false heights", "fuzzy, true heights"
METHODS = ["mean", "Thiessen", "IDW, power 2", DISTANCE, PLACEBO, FUZZY]
OPERATOR_NAMES = {name: name.replace("_", " ") for name in OPERATORS}


def overview(gauges: Gauges) -> list[go.Figure]:
    totals = feitsui_totals()
    labels = {"x": "Height above the dam's gauge (m)", "y": "Rain in 2002 (mm)"}
    heights = plot.points(
        datasets.feitsui_sites()["elevation"],
        totals,
        title="The real totals",
        source="Derived from the paper's Tables 1 and 2",
        **labels,
    )
    heights.update_traces(
        mode="markers+text", text=totals.index, textposition="top center", marker_size=8
    )
    layout = plot.network(gauges, title="The recovered layout")
    layout.update_traces(textposition="top center", selector=1)
    return [
        layout.update_xaxes(range=gauges.sites["x"].agg(["min", "max"]).values / 1000 + [-4, 4]),
        heights,
    ]


def memberships(gauges: Gauges, gauge: str, m: float, n: float, operator: str) -> list[go.Figure]:
    """Both memberships, and after Figs. 6 and 7 the error as each exponent varies."""
    fuzzy = FuzzyIDW(m=m, n=n, operator=operator.replace(" ", "_"), target=gauge)
    fuzzy.fit(gauges.at(YEARS["calibration"]))
    exponents = np.linspace(0, 10, 21)
    profiles = {
        f"varying m, at n = {n:g}": fuzzy.error_profile(m=exponents).iloc[:, 0],
        f"varying n, at m = {m:g}": fuzzy.error_profile(n=exponents).iloc[0],
    }
    labels = {"x": "Exponent", "y": "Sum of absolute errors (mm)", "source": computed(gauges)}
    return [
        plot.memberships(fuzzy, "distance"),
        plot.memberships(fuzzy, "height"),
        plot.lines(pd.DataFrame(profiles), title=f"Error at {gauge}", **labels),
    ]


@remembered
def sound(record: Gauges) -> Gauges:
    """The paper's two years, at the gauges where the checks find no more than an outlier.

    A fit that learns to shun a faulty neighbour would otherwise pass for a gain from height.
    """
    years = record.at(slice(*sorted(YEARS.values())))
    return years.drop(check_gauges(years).query("check != 'outlier'")["id"])


@remembered
def trials(gauges: Gauges, h_close: float) -> pd.DataFrame:
    """By gauge and method: RE in both years, and what was fitted. Each operator is a method too.

    A gauge is estimated from its five nearest. Of a large network, twelve that read on nine days
    in ten are tried.
    """
    counts = pd.DataFrame({name: gauges.at(year).rain.count() for name, year in YEARS.items()})
    gauges, rows = gauges.select(counts.index[counts.min(axis=1) > 0.9 * 365]), {}
    shuffled = np.random.default_rng(0).permutation(gauges.sites["elevation"])
    for at in np.unique(np.linspace(0, len(gauges) - 1, MOST_TARGETS).astype(int)):
        nearest = cdist(gauges.xy[[at]], gauges.xy)[0].argsort()[: NEIGHBOURS + 1]
        group, id = gauges.select(np.array(gauges.ids)[nearest]), gauges.ids[at]
        methods: dict[str, Interpolator] = {
            "mean": ArithmeticMean(),
            "Thiessen": Thiessen(),
            "IDW, power 2": IDW(2),
            DISTANCE: FuzzyIDW(n=0, operator="product", target=id),
            PLACEBO: FuzzyIDW(h_close=h_close, target=id),
        }
        for name, label in OPERATOR_NAMES.items():
            methods[label] = FuzzyIDW(operator=name, h_close=h_close, target=id)
        for name, method in methods.items():
            heights = {"elevation": shuffled[nearest]} if name == PLACEBO else {}
            rows[id, name] = _trial(method, group.assign(**heights), id)
        best = min(OPERATOR_NAMES.values(), key=lambda name: rows[id, name]["calibration"])
        rows[id, FUZZY] = rows[id, best] | {"operator": best}
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis(["Gauge", "method"])


def errors(gauges: Gauges, h_close: float = 10) -> list[go.Figure]:
    """RE by gauge and method in each year, with its mean in the legend."""
    figures = []
    for period, year in YEARS.items():
        table = _by_method(gauges, period, h_close)[METHODS]
        table.columns = [f"{name}: {mean:.3f}" for name, mean in table.mean().items()]
        title = f"{period.capitalize()} year, {year}"
        figures.append(
            plot.bars(table, x="Gauge", y="RE (–)", title=title, source=computed(gauges))
        )
    return figures


def operators(gauges: Gauges) -> ShownTable:
    """The five operators, each with its own exponents, ranked by the verification year."""
    frame = pd.DataFrame(
        {f"Mean RE, {period}": _by_method(gauges, period).mean() for period in YEARS}
    ).loc[list(OPERATOR_NAMES.values())]
    chosen = {
        "Gauges that choose it": trials(gauges, 10)["operator"],
        "Gauges in the paper": _table_2()["operator"],
    }
    for name, column in chosen.items():
        frame[name] = column.value_counts().reindex(frame.index, fill_value=0)
    frame = frame.sort_values("Mean RE, verification").rename_axis("Operator")
    return ShownTable(frame, "The operators, best first", computed(gauges), 3)


def table_2(gauges: Gauges) -> ShownTable:
    names = {"mean_re": "mean", "thiessen_re": "Thiessen", "fuzzy_re": FUZZY}
    printed = _table_2().rename(columns=names).astype({"m": float, "n": float})
    settings = trials(gauges, 10).xs(FUZZY, level="method")[["m", "n", "operator"]]
    ours = _by_method(gauges, "calibration").join(settings)
    columns = [*METHODS[:3], FUZZY, "m", "n", "operator"]
    frame = pd.concat({"real, printed": printed, "synthetic, ours": ours}, names=["Rain", "Gauge"])
    source = computed(gauges, printed="The first half")
    return ShownTable(frame[columns], "Table 2: RE in 2002", source, [2, 2, 2, 2, 1, 1, 0])


def finding(gauges: Gauges) -> Prose:
    """What height adds to distance alone, in the year that nothing was fitted to."""
    checked = _by_method(gauges, "verification")
    means = checked[METHODS].mean()
    true, false = (means[name] / means[DISTANCE] - 1 for name in (FUZZY, PLACEBO))
    return Prose(
        f"""the verification year's RE is {change(true)} than with distance alone, and better at
        {(checked[FUZZY] < checked[DISTANCE] - 5e-4).sum()} of {len(checked)} gauges. With one
        shuffle of the heights it is {change(false)}. A dozen gauges and one shuffle cannot tell
        whether height helps: today's Feitsui notebook makes that test. The fuzzy method has an RE
        of {means[FUZZY]:.3f}, plain IDW {means["IDW, power 2"]:.3f}, Thiessen
        {means["Thiessen"]:.3f} and the mean {means["mean"]:.3f}. The best operators are
        {joined(f"*{name}*" for name in operators(gauges).frame.index[:2])}."""
    )


def answer(gauges: Gauges, real: Gauges | None) -> Prose:
    printed = _table_2()
    wins = [(printed["fuzzy_re"] < printed[f"{name}_re"]).sum() for name in ("mean", "thiessen")]
    sites, apart = datasets.feitsui_sites(), datasets.paper_table("feitsui", "table1_distances_m")
    misfit = (cdist(sites[["x", "y"]], sites[["x", "y"]]) - apart).abs().max(axis=None)
    return Prose(
        f"""**In the paper**, the fuzzy method beats the mean at {wins[0]} of {len(printed)} gauges
        and Thiessen at {wins[1]}, in the year that it was fitted to. It is not set against distance
        alone, so its table cannot tell whether height is what helps. Our layout matches every
        printed distance within {misfit:.1f} m.""",
        f"**On synthetic rain with the real totals,** {finding(gauges)}",
        f"**On real rain in the Alps,** {finding(real)}"
        if real
        else "**The test on real rain was skipped.**",
    )


def _trial(method: Interpolator, group: Gauges, id: str) -> dict[str, Any]:
    found: dict[str, Any] = {}
    if isinstance(method, FuzzyIDW):
        method = method.fit(group.at(YEARS["calibration"])).calibrated()
        found = {"m": method.m, "n": method.n}
    return found | {
        period: cross_validate(method, group.at(year), holdout=[id]).scores["re_observed"]
        for period, year in YEARS.items()
    }


def _table_2() -> pd.DataFrame:
    return datasets.paper_table("feitsui", "table2_errors")


def _by_method(gauges: Gauges, period: str, h_close: float = 10) -> pd.DataFrame:
    found = trials(gauges, h_close)[period]
    return found.unstack("method").loc[found.index.unique("Gauge")]
