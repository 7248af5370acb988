"""What the Wu River notebook of release 78ef186 calls. Today's notebook uses none of it."""

from dataclasses import dataclass

import pandas as pd
import plotly.graph_objects as go

from ... import plot
from ...analysis.data.gauges import Gauges
from ...analysis.network.design import design_network
from ...analysis.radar.clusters import cluster_gauges, influential_gauges
from ...analysis.radar.comparison import compare_with_radar
from ...analysis.radar.network_design import RadarDesign, design_by_radar, note_on_best_size
from ...analysis.radar.storms import storm_totals
from ..telling import Prose, ShownTable, computed, remembered
from .figures import patterns as storm_patterns
from .printed import figure_11, table_4, table_5

RULES = {"Eq. 8": "eq8", "Eq. 9, as printed": "eq9", "Least RMSE": "rmse"}
STARTS = {"Spread evenly": "spread", "The first gauges, as in the paper": "paper"}
SEEDS = list(range(20))  # of the random networks, whose rows they name
MIRROR, PAPER = "Mirrors the radar", "The paper's ten"
MAP, PATTERN = "RMSE of the map (mm)", "Misfit of pattern (× 1,000)"


@dataclass(frozen=True, eq=False)
class Storms:
    """Gauges with radar, and their storms, of which the last ``held_back`` only verify."""

    gauges: Gauges
    table: pd.DataFrame
    held_back: int = 2

    def design(self, rule: str = "eq8", start: str = "spread") -> RadarDesign:
        return _design(self, rule, start)


def patterns(storms: Storms) -> go.Figure:
    return storm_patterns(storms.gauges, storms.table[:4])


def choice(storms: Storms, rule: str = "Eq. 8", start: str = "Spread evenly") -> list[go.Figure]:
    """After Fig. 13, the AIC by each equation; and the network that the rule takes."""
    design, gauges = storms.design(RULES[rule], STARTS[start]), storms.gauges
    labels = {"x": "Gauges", "y": "Weighted AIC (least is best)", "source": computed(gauges)}
    curves = {
        f"Eq. {number}": storms.design(f"eq{number}", STARTS[start]).table["aic_weighted"]
        for number in (8, 9)
    }
    figures = [
        plot.lines(aic, title=f"{name} is least at {aic.idxmin()} gauges", **labels)
        for name, aic in curves.items()
    ]
    title = f"Chosen: {design.best} gauges"
    chosen = design.network.ids
    return [
        *figures,
        plot.clusters(gauges, design.clusters[design.best], chosen=chosen, title=title),
    ]


def verification(storms: Storms) -> ShownTable:
    frame = storms.design().verification[["rmse_depth", "rmse_pattern"]] * [1, 1000]
    frame = frame.set_axis(["Misfit of depth", PATTERN], axis=1).rename_axis(["Gauges", "Storm"])
    wins = frame.loc["network"] < frame.loc["all gauges"]
    caption = f"On these storms ours is nearer in {wins.sum().sum()} of {wins.size} comparisons"
    return ShownTable(frame, caption, computed(storms.gauges), 3)


def papers_ten(storms: Storms) -> list[go.Figure]:
    """After Fig. 11, the paper's network; and ours of that size."""
    design, gauges = storms.design(), storms.gauges
    return [
        figure_11(gauges),
        plot.clusters(gauges, design.clusters[10], chosen=design.networks[10].ids, title="Our ten"),
    ]


def rivals(storms: Storms, size: int) -> ShownTable:
    """Networks of one size, judged by the paper's measure and by the maps that they give."""
    found = _judged(storms, size)
    chance = found.loc[SEEDS]
    frame = found.drop(SEEDS).astype(object)
    frame.loc["Random, median"] = chance.median()
    for name, column in (("AIC", "AIC, Eq. 8"), ("map", MAP)):
        better = found[column].drop(SEEDS).map(lambda own, c=column: (chance[c] < own).sum())
        frame[f"Random ones with a better {name}"] = better.map(f"{{}} of {len(SEEDS)}".format)
    caption = f"Networks of {size} gauges against the radar, on the storms of the design"
    return ShownTable(frame, caption, computed(storms.gauges), [3, 2, 0, 1, 1, 0, 0])


def printed_tables(gauges: Gauges) -> Prose:
    clusters, aics = table_4(), table_5()
    same = sum((cluster_gauges(gauges, k) == labels).sum() for k, labels in clusters.items())
    ours = influential_gauges(aics[["cluster", "aic_depth", "aic_pattern"]])
    gap = (ours["aic_weighted"] - aics["aic_weighted"]).abs().max()
    stars = aics["influential"] == 1
    return Prose(
        f"""From the printed positions we get {same} of the {clusters.size} cluster labels of
        Table 4. Eq. 10 gives the weighted AIC of Table 5 within {gap:.2f}, and
        {(ours["influential"] & stars).sum()} of its {stars.sum()} starred gauges."""
    )


def finding(storms: Storms) -> Prose:
    """The size by each equation, and how that network's map compares."""
    design = storms.design()
    maps = _against_chance(storms, design.best, MIRROR, "The chosen gauges")
    return Prose(
        f"""Eq. 8 chooses {design.best} of the {len(storms.gauges)}
        gauges{note_on_best_size(design)}. Eq. 9 as printed is least at
        {storms.design("eq9").best}, and the largest network tried has
        {design.table.index[-1]}. {maps}"""
    )


def answer(storms: Storms, real: Storms | None) -> Prose:
    return Prose(
        f"**The printed tables.** {printed_tables(storms.gauges)}",
        f"""**On synthetic storms.** {finding(storms)} The size is not firm: with the paper's start
        of the clusters, Eq. 8 chooses {storms.design(start="paper").best}.""",
        _against_chance(storms, 10, PAPER, "On those synthetic storms, the paper's own ten gauges"),
        f"**On real rain.** {finding(real)}" if real else "**The test on real rain was skipped.**",
    )


@remembered
def _design(storms: Storms, rule: str, start: str) -> RadarDesign:
    held = storms.table.index[len(storms.table) - storms.held_back :]
    return design_by_radar(storms.gauges, storms.table, holdout=held, rule=rule, start=start)


@remembered
def _judged(storms: Storms, size: int) -> pd.DataFrame:
    """The scores of named and of random networks."""
    design, gauges = storms.design(), storms.gauges
    totals = storm_totals(gauges, storms.table[: len(storms.table) - storms.held_back])
    starred = table_5().query("influential == 1").index
    networks = {PAPER: starred} if size == len(starred) and starred.isin(gauges.ids).all() else {}
    networks[MIRROR] = design.networks[size].ids
    networks["Least kriging variance"] = design_network(totals, size=size).ids
    every: dict = networks | {s: gauges.sites.sample(size, random_state=s).index for s in SEEDS}
    fits = pd.DataFrame({name: design.score(ids) for name, ids in every.items()}).T
    maps = compare_with_radar(totals, every)
    columns = {
        "Misfit of depth": fits["rmse_depth"],
        PATTERN: 1000 * fits["rmse_pattern"],
        "AIC, Eq. 8": fits["aic_eq8"],
        MAP: maps["map_rmse"],
        "RMSE of the total (mm)": maps["total_rmse"],
    }
    return pd.DataFrame(columns).rename_axis("Network")


def _against_chance(storms: Storms, size: int, name: str, subject: str) -> str:
    found = _judged(storms, size)
    own, chance = found.loc[name, MAP], found.loc[SEEDS, MAP]
    least = found.loc["Least kriging variance", MAP]
    outcome = ", so **a typical random network wins**" if chance.median() < own else ""
    return f"""{subject} give maps with an RMSE of {own:.1f} mm. Of {len(SEEDS)} random networks
        of that size, {(chance < own).sum()} do better{outcome}. The network of least kriging
        variance errs by {least:.1f} mm, and {(chance < least).sum()} random ones beat that."""
