"""What the Johor notebook of release 78ef186 calls. Today's notebook uses none of it."""

import pandas as pd
import plotly.graph_objects as go

from ... import datasets, plot
from ...analysis.data.gauges import Gauges
from ...analysis.interpolation.methods.kriging import Kriging
from ...analysis.interpolation.validation import cross_validate
from ...analysis.messages import RainError
from ...analysis.network.curve import NetworkCurve, network_curve
from ...analysis.network.design import design_network
from ...analysis.network.network import Network, evaluate_network
from ...analysis.variograms.empirical import empirical_variogram
from ...analysis.variograms.fitting import fit_variogram
from ...analysis.variograms.variogram import Variogram
from ..telling import Prose, ShownTable, change, computed, joined, remembered
from .figures import annealing as course
from .printed import kept as printed_kept

MODELS = ["spherical", "exponential", "gaussian"]
SIZE, RANDOM_NETWORKS = 32, 50  # the paper's smallest network


@remembered
def standard_errors(gauges: Gauges) -> ShownTable:
    """Table 2's average standard errors, and ours under each reading of Table 1's sill."""
    rows = {"Printed in Table 2": datasets.paper_table("johor", "table2_errors")["ase"]}
    for sill in ("partial", "total"):
        rows[f"Computed, the sill as the {sill} one"] = {
            name: cross_validate(Kriging(model), gauges).scores["ase"]
            for name, model in datasets.johor_variograms(sill=sill).items()
        }
    caption = "Average standard error (mm), leaving one gauge out"
    return ShownTable(
        pd.DataFrame(rows).T.rename(columns=str.capitalize), caption, _source(gauges), 3
    )


def district(gauges: Gauges, count: int = 16) -> Gauges:
    """The westernmost gauges, with their own outline."""
    sites = gauges.sites.nsmallest(count, "x")
    return Gauges(sites, gauges.rain[sites.index], gauges.crs, source=gauges.source)


def annealing(annealed: Network, proven: Network) -> list[go.Figure]:
    """The course of an annealing from hot to cold, and where it ends."""
    history = annealed.history
    if history is None:
        raise RainError("This network was not annealed.", "Design it with method='anneal'.")
    history = history.set_index("temperature")
    history = history.assign(
        variance=history["objective"], accepted=history["accepted"] / history["trials"]
    )
    figures = course(history, proven.objective, _source(annealed.gauges))
    return [*figures, plot.network(annealed, title="The result")]


def annealing_cost(annealed: Network, proven: Network) -> Prose:
    history = pd.DataFrame(annealed.history)
    excess = max(history["objective"].iloc[-1] / proven.objective - 1, 0)
    hot = (history["accepted"] > 0.95 * history["trials"]).mean()
    return Prose(
        f"""It made {history["trials"].sum():,} trials at {len(history)} temperatures. At
        {100 * hot:.0f} % of those, over 95 % of all swaps were accepted: it only wandered. At
        the last, its trials lie {100 * excess:.2f} % above the proven best network."""
    )


def numbers(gauges: Gauges, loss: float = 1, sill: str = "partial") -> list[go.Figure]:
    """After Fig. 4, the best network of each size; and how many gauges a ``loss`` in % leaves."""
    curves = _curves(gauges, sill)
    losses = pd.DataFrame({name: 100 * curve.table["loss"] for name, curve in curves.items()})
    kept = pd.DataFrame({"printed": printed_kept(), "computed": _kept(curves, loss)})
    title = f"At a loss of {loss:g} %: {joined(kept['computed'])} gauges"
    return [
        plot.lines(
            losses.loc[15:].assign(tolerated=loss),
            x="Gauges",
            y="Rise in standard error (%)",
            title="After Fig. 4: the best network of each size",
            source=_source(gauges),
        ),
        plot.bars(kept, x="Model", y="Gauges kept", title=title, source=_source(gauges)),
    ]


def printed_sizes(gauges: Gauges) -> list[go.Figure]:
    """After Fig. 5, the best network of the size that the paper keeps under each model."""
    curves = _curves(gauges, "partial")
    losses = _printed_losses(curves)
    return [
        plot.network(curves[name][size], title=f"{name.capitalize()}: loss {losses[name]:.1f} %")
        for name, size in printed_kept().items()
    ]


@remembered
def regrets(gauges: Gauges) -> ShownTable:
    """Each model's best network of 32 and a typical random one, judged by every model."""
    curves, models = _curves(gauges, "partial"), datasets.johor_variograms()
    columns = {}
    for judge, model in models.items():
        found = {
            f"Best by the {name} model": evaluate_network(gauges, model, curve[SIZE].ids).objective
            for name, curve in curves.items()
        } | {"Random, median": curves[judge][SIZE].random(RANDOM_NETWORKS).median()}
        columns[f"Judged by the {judge}"] = 100 * (
            pd.Series(found) / curves[judge][SIZE].objective - 1
        )
    caption = f"Networks of {SIZE}: kriging variance above the best one's (%)"
    return ShownTable(pd.DataFrame(columns).rename_axis("Network"), caption, _source(gauges))


def on_real_rain(real: Gauges) -> ShownTable:
    """Designs among 84 of the gauges, checked on the readings of all the others."""
    found, chance = _real(real)
    frame = found.astype(object).assign(
        better=[
            f"{(chance[name] < own).sum()} of {len(chance)}" for name, own in found["own"].items()
        ]
    )
    frame.columns = [
        f"Loss with {SIZE} gauges (%)",
        f"RMSE of its best {SIZE} (mm)",
        f"RMSE of a random {SIZE}, median (mm)",
        "Random ones that do better",
    ]
    caption = f"Designs among 84 gauges, scored on the other {len(real) - 84}"
    return ShownTable(frame.rename_axis("Model"), caption, computed(real), [1, 2, 2, 0])


def answer(gauges: Gauges, real: Gauges | None) -> Prose:
    curves, regret = _curves(gauges, "partial"), regrets(gauges).frame
    losses = _printed_losses(curves).values()
    return Prose(
        f"""**The loss that you accept sets the number, and which of the paper's variograms you take
        hardly matters.** At a loss of
        1 % in standard error, the three variograms keep {joined(_kept(curves, 1))} of
        {len(gauges)} gauges, and at 5 % they keep {joined(_kept(curves, 5))}. Designing under the
        wrong model adds at most {regret[:-1].max(axis=None):.1f} % of variance, and a typical
        random network adds {regret.iloc[-1].min():.1f} to {regret.iloc[-1].max():.1f} %.""",
        f"""The paper keeps {joined(printed_kept())}. On our layout that would mean losses of
        {joined(f"{loss:.1f}" for loss in losses)} %. That its variograms give about the
        standard errors of its Table 2 is no evidence, since they do so on any layout.""",
        _real_finding(real) if real else "**The test on real rain was skipped.**",
    )


def _source(gauges: Gauges) -> str:
    return f"Computed here with the paper's variograms. {gauges.source}"


def _printed_losses(curves: dict[str, NetworkCurve]) -> dict[str, float]:
    """In percent, at the paper's numbers of gauges."""
    sizes = printed_kept().items()
    return {name: 100 * curves[name].table.loc[size, "loss"] for name, size in sizes}


def _kept(curves: dict[str, NetworkCurve], loss: float) -> pd.Series:
    return pd.Series(
        {name: curve.recommend(tolerance=loss / 100) for name, curve in curves.items()}
    )


@remembered
def _curve(gauges: Gauges, model: Variogram) -> NetworkCurve:
    return network_curve(gauges, model)


def _curves(gauges: Gauges, sill: str) -> dict[str, NetworkCurve]:
    models = datasets.johor_variograms(sill=sill)
    return {name: _curve(gauges, model) for name, model in models.items()}


@remembered
def _real(real: Gauges) -> tuple[pd.DataFrame, pd.DataFrame]:
    network = real.select(real.sites.sample(84, random_state=0).index).attach(region=real.outline())
    others, empirical = real.drop(network.ids).ids, empirical_variogram(network, bins=12)
    models = {name: fit_variogram(empirical, name) for name in MODELS}

    def error(name: str, ids: list[str]) -> float:
        known = real.select([*ids, *others])
        return cross_validate(Kriging(models[name]), known, holdout=others).scores["rmse"]

    draws = [network.sites.sample(SIZE, random_state=s).index for s in range(RANDOM_NETWORKS)]
    chance = pd.DataFrame({name: [error(name, ids) for ids in draws] for name in MODELS})
    rows = {}
    for name, model in models.items():
        best, whole = design_network(network, model, size=SIZE), evaluate_network(network, model)
        loss = 100 * ((best.objective / whole.objective) ** 0.5 - 1)
        rows[name] = {"loss": loss, "own": error(name, best.ids), "random": chance[name].median()}
    return pd.DataFrame(rows).T, chance


def _real_finding(real: Gauges) -> str:
    found, chance = _real(real)
    better, beaten = (chance < found["own"]).sum(), found.index[found["random"] < found["own"]]
    lost = ""
    if any(beaten):
        lost = f" Under the {joined(beaten)} model, **a typical random network wins**."
    gain = change(found["own"].mean() / found["random"].mean() - 1)
    return f"""**On real rain** the three fitted models expect a loss of
        {joined(found["loss"].map("{:.0f}".format))} % from {SIZE} gauges. On the other gauges'
        readings, their networks' error is {gain} than a typical random one's. Of {len(chance)}
        random networks, at most {better.max()} beat a model's design.{lost}"""
