"""The Shimen notebook's figures."""

from collections.abc import Iterable, Mapping

import pandas as pd
import plotly.graph_objects as go

from ... import plot
from ...analysis.data.gauges import Gauges
from ...analysis.variograms.empirical import EmpiricalVariogram
from ...analysis.variograms.variogram import Variogram
from ..telling import ShownTable, computed

RIVALS = ["spherical", "exponential", "gaussian"]  # those of Figs. 6 and 7
SCORES = {"rmse": "RMSE (mm)", "kg": "KG (1 is perfect)"}


def roles(gauges: Gauges, held_out: Iterable[str]) -> list[go.Figure]:
    """A map of the calibration and the validation gauges, and the storms' mean depths."""
    figure = plot.network(gauges.drop(held_out).attach(region=gauges.outline()), title="The gauges")
    hidden = plot.network(gauges.select(held_out)).data[1]
    figure.data[1].update(name="calibration", showlegend=True)
    hidden.update(name="validation", showlegend=True, marker_symbol="circle-open")
    labels = {"x": "Storm", "y": "Mean of the gauges (mm)", "source": gauges.source}
    means = gauges.rain.mean(axis=1)
    return [figure.add_trace(hidden), plot.bars(means, title="The storms", **labels)]


def blend(
    empirical: EmpiricalVariogram, curves: Mapping[str, Variogram], weights: pd.Series
) -> list[go.Figure]:
    """After Fig. 1: the blend among its models, and their weights."""
    labels = {"x": "Model", "y": "Weight (%)", "source": computed(empirical.gauges)}
    return [
        plot.variogram(
            empirical, curves, cloud=0, title="After Fig. 1: the models and their blend"
        ),
        plot.bars(100 * weights, title="The weights", **labels),
    ]


def estimates(tables: Mapping[str, pd.DataFrame], source: str) -> go.Figure:
    """After Fig. 3. ``tables`` has each method's cross-validation table of one storm."""
    found = {name: table.set_index("id") for name, table in tables.items()}
    columns = {"reading": next(iter(found.values()))["observed"]}
    columns |= {name: table["predicted"] for name, table in found.items()}
    labels = {"x": "Validation gauge", "y": "Rain (mm)", "source": source}
    return plot.bars(pd.DataFrame(columns), title="After Fig. 3: the estimates", **labels)


def by_storm(scores: pd.DataFrame, gauges: Gauges) -> list[go.Figure]:
    """After Figs. 4 and 5. ``scores`` is by storm, with columns by score and method."""
    figures = []
    for score, title, form in (
        ("rmse", "After Fig. 4: error", "{}: mean {:.1f} mm"),
        ("kg", "After Fig. 5: reliability", "{}: mean {:.3f}"),
    ):
        table = scores[score]
        table.columns = [form.format(*mean) for mean in table.mean().items()]
        draw = plot.lines if len(table) > 1 else plot.bars
        figures.append(
            draw(table, x="Storm", y=SCORES[score], title=title, source=computed(gauges))
        )
    return figures


def by_size(scores: pd.DataFrame, wins: pd.DataFrame, source: str) -> list[go.Figure]:
    """After Figs. 6 and 7. Both tables are by split, with columns by score and model."""
    scores, wins = (table.groupby("size").mean() for table in (scores, 100 * wins))
    labels, figures = {"x": "Calibration gauges", "source": source}, []
    for score, unit in SCORES.items():
        name, rivals = score.upper(), wins[score][RIVALS]
        figures += [
            plot.lines(
                scores[score][[*rivals, "blend"]],
                y=f"Mean {unit}",
                title=f"After Fig. 6: {name}",
                **labels,
            ),
            plot.lines(
                rivals,
                y="Splits won (%)",
                title=f"After Fig. 7: the blend's {name} beats…",
                **labels,
            ),
        ]
    return figures


def means(scores: pd.DataFrame, wins: pd.DataFrame) -> pd.DataFrame:
    """By model, the means of the tables that ``by_size`` takes."""
    columns = {f"Mean {SCORES[score]}": scores[score].mean() for score in SCORES}
    columns |= {f"Blend wins on {s.upper()} (%)": 100 * wins[s].mean() for s in SCORES}
    return pd.DataFrame(columns).rename_axis("Model")


def by_model(scores: pd.DataFrame, wins: pd.DataFrame, gauges: Gauges) -> ShownTable:
    frame = means(scores, wins).sort_values("Mean RMSE (mm)")
    return ShownTable(frame, "Over all random splits, best first", computed(gauges), [1, 3, 0, 0])
