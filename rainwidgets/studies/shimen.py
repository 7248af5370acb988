"""Shimen: is a blend of variogram models safer than picking one?"""

import pandas as pd
import plotly.graph_objects as go

from .. import datasets, plot
from ..analysis.data.gauges import Gauges
from ..analysis.interpolation.interpolator import Interpolator
from ..analysis.interpolation.methods.idw import IDW
from ..analysis.interpolation.methods.kriging import Kriging
from ..analysis.interpolation.validation import CrossValidation, cross_validate
from ..analysis.variograms.empirical import empirical_variogram
from ..analysis.variograms.fitting import fit_variogram
from ..analysis.variograms.random_splits import compare_variograms
from ..analysis.variograms.variogram import Variogram
from ..compute.variogram.least_squares import BLENDED, blend_weights
from .telling import Prose, ShownTable, change, computed, joined, remembered

GAUGES = datasets.shimen()
HELD_OUT = GAUGES.sites.query("role == 'validation'").index
PRINTED = "The paper's Table 4"
OURS = {
    "Ours, 6 bins": (6, False),
    "Ours, 4 bins": (4, False),
    "Ours, 10 bins": (10, False),
    "Ours, 6 bins and a nugget": (6, True),
}
FITS = [PRINTED, *OURS]
RIVALS = {"skae": "best by SKAE", "skv": "best by SKV"}


def overview() -> list[go.Figure]:
    roles = plot.network(GAUGES.drop(HELD_OUT).attach(region=GAUGES.outline()), title="The gauges")
    hidden = plot.network(GAUGES.select(HELD_OUT)).data[1]
    roles.data[1].update(name="calibration", showlegend=True)
    hidden.update(name="validation", showlegend=True, marker_symbol="circle-open")
    means = GAUGES.rain.mean(axis=1)
    labels = {"x": "Storm", "y": "Mean of the gauges (mm)", "source": GAUGES.source}
    return [roles.add_trace(hidden), plot.bars(means, title="The storms", **labels)]


def weights() -> ShownTable:
    """Table 5 as printed, as it follows from Table 4, and from our fits."""
    blends = (_variograms("Ours, 6 bins", storm)["weighted"].fits for storm in GAUGES.times)
    rows = {
        "Printed in Table 5": _printed("table5_weights").mean(),
        "From the misfits of Table 4": _weights_from_table_4().mean(),
        "From our fits, 6 bins": pd.concat(list(blends))["weight"].groupby("model").mean(),
    }
    frame = pd.DataFrame(rows).T[list(BLENDED)].rename(columns=str.capitalize)
    source = computed(GAUGES, printed="The first row")
    return ShownTable(frame, "Each model's weight, as a mean over the storms", source, 3)


def table_3(score: str) -> ShownTable:
    """The printed ``"skae"`` or ``"skv"`` with its stars, and the best model of our fits."""
    values = _printed(f"table3_{score}")
    text = values.map("{:.3f}".format)
    for storm, model in _printed("table3_stars")[score].dropna().items():
        text.loc[storm, model] += "*"
    text = text.rename(columns=str.capitalize).rename_axis("Storm")
    text["Nearest its ideal"] = _best(values, score)
    text["Best of our fits"] = [_picks("Ours, 6 bins", storm)[score] for storm in GAUGES.times]
    source = f"{values.attrs['source']}. The last two columns are computed here."
    return ShownTable(text, f"Table 3: {score.upper()}, with the paper's stars", source)


def figure_3(storm: str, fits: str = PRINTED) -> go.Figure:
    """The readings and the estimates at the validation gauges."""
    found = {name: result.table.set_index("id") for name, result in _held_out(fits, storm).items()}
    table = {"observed": found["blend"]["observed"]}
    table |= {name: found[name]["predicted"] for name in ("blend", *RIVALS.values())}
    labels = {"x": "Validation gauge", "y": "Rain (mm)", "source": computed(GAUGES)}
    return plot.bars(pd.DataFrame(table), title=f"After Fig. 3: storm {storm}", **labels)


@remembered
def scores(fits: str) -> pd.DataFrame:
    """The scores at the validation gauges, by storm; the columns are by score and method."""
    rows = {
        (storm, name): result.scores[["rmse", "kg"]]
        for storm in GAUGES.times
        for name, result in _held_out(fits, storm).items()
    }
    return pd.DataFrame(rows).T.unstack(sort=False)


def figures_4_and_5(fits: str = PRINTED) -> list[go.Figure]:
    """RMSE and KG by storm, with their means in the legend."""
    figures = []
    for score, title, y, form in (
        ("rmse", "After Fig. 4: error", "RMSE (mm)", "{}: mean {:.0f} mm"),
        ("kg", "After Fig. 5: reliability", "KG (1 is perfect)", "{}: mean {:.3f}"),
    ):
        table = scores(fits)[score][["blend", *RIVALS.values()]]
        table.columns = [form.format(*mean) for mean in table.mean().items()]
        figures.append(plot.lines(table, x="Storm", y=y, title=title, source=computed(GAUGES)))
    return figures


def mean_kg() -> ShownTable:
    printed = _printed("text_validation")["kg"].rename({"weighted": "blend"})
    rows = {"As printed": printed} | {fits: scores(fits)["kg"].mean() for fits in FITS}
    frame = pd.DataFrame(rows).T[list(printed.index)].rename_axis("Fits")
    source = computed(GAUGES, printed="The first row")
    return ShownTable(frame, "Mean KG at the seven validation gauges", source, 3)


@remembered
def splits(gauges: Gauges = GAUGES, sizes: tuple[int, ...] = tuple(range(4, 12))) -> pd.DataFrame:
    """By size, draw and step, the scores of 50 random splits, in columns by score and model."""
    found = compare_variograms(gauges, sizes=sizes, repeats=50, bins=6, nugget=False)
    found["model"] = found["model"].replace({"weighted": "blend"})
    table = found.set_index(["size", "repeat", "time", "model"]).unstack(sort=False)
    table.attrs["source"] = computed(gauges)
    return table


def figures_6_and_7(found: pd.DataFrame) -> list[go.Figure]:
    """The error of ``splits``, and how often the blend has less."""
    labels = {"x": "Calibration gauges", "source": found.attrs["source"]}
    errors, wins = (part.groupby("size").mean() for part in (found["rmse"], _wins(found["rmse"])))
    return [
        plot.lines(
            errors[[*wins, "blend"]], y="Mean RMSE (mm)", title="After Fig. 6: error", **labels
        ),
        plot.lines(wins, y="Splits won (%)", title="After Fig. 7: the blend beats…", **labels),
    ]


def split_means(found: pd.DataFrame) -> ShownTable:
    printed = _printed("text_figures").rename(columns={"weighted": "blend"})
    ours = [found["rmse"].mean(), found["kg"].mean()]
    ours += [_wins(found[score]).mean() for score in ("rmse", "kg")]
    names = ["Mean RMSE (mm)", "Mean KG", "Blend wins on RMSE (%)", "Blend wins on KG (%)"]
    both = {"printed": printed.set_axis(names).T, "computed here": pd.DataFrame(ours, names).T}
    frame = pd.concat(both, names=["Figures", "Model"])
    source = computed(GAUGES, printed="The first half")
    return ShownTable(frame, "Over all random splits", source, [1, 3, 1, 1])


def on_real_rain(found: pd.DataFrame) -> Prose:
    errors, wins = found["rmse"].mean(), _wins(found["rmse"]).mean()
    rival = errors.drop("blend").idxmin()
    return Prose(
        f"""The blend's mean RMSE is {errors["blend"]:.2f} mm. That is
        {change(errors["blend"] / errors[rival] - 1)} than that of the best single model, the
        {rival}, which it beats in {wins[rival]:.0f} % of the splits."""
    )


def answer() -> Prose:
    kg, printed = scores(PRINTED)["kg"].mean(), _printed("text_validation")["kg"]
    errors, wins = splits()["rmse"].mean(), _wins(splits()["rmse"]).mean()
    rivals, held = errors.drop("blend"), scores(PRINTED)["rmse"].mean()
    gap = (_weights_from_table_4() - _printed("table5_weights")).abs().max(axis=None)
    return Prose(
        f"""In random splits the blend beats a single model in {wins.min():.0f} to
        {wins.max():.0f} % of them. Its mean RMSE, {errors["blend"]:.1f} mm, is
        {change(errors["blend"] / rivals.min() - 1)} than that of the best single model
        ({rivals.idxmin()}), and {change(errors["blend"] / rivals.max() - 1)} than that of the worst
        ({rivals.idxmax()}). So it saves you from a bad choice, and does little more.""",
        f"""Table 5 follows from Table 4 within {gap:.3f}. Kriging with those two tables gives the
        blend a mean KG of {kg["blend"]:.3f}, where the paper prints {printed["weighted"]:.3f}. But
        they give its rivals {joined(kg[list(RIVALS.values())].map("{:.3f}".format))}, not the
        printed {joined(printed[list(RIVALS.values())])}. On that split the RMSE is
        {held["blend"]:.0f} mm for the blend, {held["default"]:.0f} mm for `rw.Kriging()`, and
        {held["idw"]:.0f} mm for inverse distance.""",
    )


def _printed(name: str) -> pd.DataFrame:
    return datasets.paper_table("shimen", name)


def _weights_from_table_4() -> pd.DataFrame:
    misfits = _printed("table4_fits").pivot(columns="model", values="objective")
    return misfits.apply(blend_weights, axis=1, raw=True)


def _wins(errors: pd.DataFrame) -> pd.DataFrame:
    return 100 * errors.drop(columns="blend").gt(errors["blend"], axis=0)


def _best(values: pd.DataFrame, score: str) -> pd.Series:
    return (values - (score == "skv")).abs().idxmin(axis=1)


@remembered
def _variograms(fits: str, storm: str) -> dict[str, Variogram]:
    if fits == PRINTED:
        return datasets.shimen_variograms(storm)
    bins, nugget = OURS[fits]
    empirical = empirical_variogram(GAUGES.drop(HELD_OUT).at(storm), bins=bins)
    return {name: fit_variogram(empirical, name, nugget=nugget) for name in (*BLENDED, "weighted")}


@remembered
def _picks(fits: str, storm: str) -> dict[str, str]:
    """The best model by each score: the paper's star, or else the one nearest the ideal."""
    if fits == PRINTED:
        stars = _printed("table3_stars")
        nearest = {score: _best(_printed(f"table3_{score}"), score) for score in RIVALS}
        return stars.fillna(pd.DataFrame(nearest)).loc[storm].to_dict()
    known, models = GAUGES.drop(HELD_OUT).at(storm), _variograms(fits, storm)
    found = {name: cross_validate(Kriging(models[name]), known).scores for name in BLENDED}
    return {score: _best(pd.DataFrame(found), score)[score] for score in RIVALS}


@remembered
def _held_out(fits: str, storm: str) -> dict[str, CrossValidation]:
    models = _variograms(fits, storm)
    methods: dict[str, Interpolator] = {"blend": Kriging(models["weighted"])}
    methods |= {RIVALS[score]: Kriging(models[name]) for score, name in _picks(fits, storm).items()}
    methods |= {"default": Kriging(), "idw": IDW()} if fits == PRINTED else {}
    return {
        name: cross_validate(method, GAUGES.at(storm), holdout=HELD_OUT)
        for name, method in methods.items()
    }
