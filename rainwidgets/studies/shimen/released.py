"""What the Shimen notebook of release 78ef186 calls. Today's notebook uses none of it."""

import pandas as pd
import plotly.graph_objects as go

from ... import datasets
from ...analysis.data.gauges import Gauges
from ...analysis.interpolation.interpolator import Interpolator
from ...analysis.interpolation.methods.idw import IDW
from ...analysis.interpolation.methods.kriging import Kriging
from ...analysis.interpolation.validation import CrossValidation, cross_validate
from ...analysis.variograms.empirical import empirical_variogram
from ...analysis.variograms.fitting import fit_variogram
from ...analysis.variograms.random_splits import compare_variograms
from ...analysis.variograms.variogram import Variogram
from ...compute.variogram.least_squares import BLENDED, blend_weights
from ..telling import Prose, ShownTable, change, computed, joined, remembered
from .figures import by_size, by_storm, estimates, roles
from .printed import (
    beside_mean_kg,
    beside_split_means,
    beside_table_5,
    misfits,
    nearest_ideal,
    read,
    stars,
)
from .printed import table_3 as table_3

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
COMPARED = ["blend", *RIVALS.values()]


def overview() -> list[go.Figure]:
    return roles(GAUGES, HELD_OUT)


def weights() -> ShownTable:
    """Table 5 as printed, as it follows from Table 4, and from our fits."""
    blends = [_variograms("Ours, 6 bins", storm)["weighted"].fits for storm in GAUGES.times]
    ours = pd.concat(blends, keys=GAUGES.times)["weight"].unstack("model")
    return beside_table_5(
        {"From the misfits of Table 4": _weights_from_table_4(), "From our fits, 6 bins": ours}
    )


def figure_3(storm: str, fits: str = PRINTED) -> go.Figure:
    """The readings and the estimates at the validation gauges."""
    found = _held_out(fits, storm)
    return estimates({name: found[name].table for name in COMPARED}, computed(GAUGES))


@remembered
def scores(fits: str) -> pd.DataFrame:
    """The scores at the validation gauges, by storm; the columns are by score and method."""
    rows = {
        (storm, name): result.scores[["rmse", "kg"]]
        for storm in GAUGES.times
        for name, result in _held_out(fits, storm).items()
    }
    return pd.DataFrame(rows).T.unstack().loc[GAUGES.times]


def figures_4_and_5(fits: str = PRINTED) -> list[go.Figure]:
    """RMSE and KG by storm, with their means in the legend."""
    return by_storm(scores(fits).loc[:, (slice(None), COMPARED)], GAUGES)


def mean_kg() -> ShownTable:
    return beside_mean_kg({fits: scores(fits)["kg"].mean() for fits in FITS})


@remembered
def splits(gauges: Gauges = GAUGES, sizes: tuple[int, ...] = tuple(range(4, 12))) -> pd.DataFrame:
    """By size, draw and step, the scores of 50 random splits, in columns by score and model."""
    found = compare_variograms(gauges, sizes=sizes, repeats=50, bins=6, nugget=False)
    found["model"] = found["model"].replace({"weighted": "blend"})
    table = found.set_index(["size", "repeat", "time", "model"]).unstack()
    table.attrs["source"] = computed(gauges)
    return table


def figures_6_and_7(found: pd.DataFrame) -> list[go.Figure]:
    return by_size(found, _all_wins(found), found.attrs["source"])


def split_means(found: pd.DataFrame) -> ShownTable:
    return beside_split_means(found, _all_wins(found))


def on_real_rain(found: pd.DataFrame) -> Prose:
    errors, wins = found["rmse"].mean(), _wins(found["rmse"]).mean()
    rival = errors.drop("blend").idxmin()
    return Prose(
        f"""The blend's mean RMSE is {errors["blend"]:.2f} mm. That is
        {change(errors["blend"] / errors[rival] - 1)} than that of the best single model, the
        {rival}, which it beats in {wins[rival]:.0f} % of the splits."""
    )


def answer() -> Prose:
    kg, printed = scores(PRINTED)["kg"].mean(), read("text_validation")["kg"]
    errors, wins = splits()["rmse"].mean(), _wins(splits()["rmse"]).mean()
    rivals, held = errors.drop("blend"), scores(PRINTED)["rmse"].mean()
    gap = (_weights_from_table_4() - read("table5_weights")).abs().max(axis=None)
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


def _weights_from_table_4() -> pd.DataFrame:
    return misfits().apply(blend_weights, axis=1, raw=True)


def _wins(errors: pd.DataFrame) -> pd.DataFrame:
    return 100 * errors.drop(columns="blend").gt(errors["blend"], axis=0)


def _all_wins(found: pd.DataFrame) -> pd.DataFrame:
    return pd.concat({score: _wins(found[score]) / 100 for score in ("rmse", "kg")}, axis=1)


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
        return stars().loc[storm].to_dict()
    known, models = GAUGES.drop(HELD_OUT).at(storm), _variograms(fits, storm)
    found = {name: cross_validate(Kriging(models[name]), known).scores for name in BLENDED}
    return {score: nearest_ideal(pd.DataFrame(found), score)[score] for score in RIVALS}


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
