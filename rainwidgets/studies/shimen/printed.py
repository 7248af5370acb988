"""The tables that Wu, Chen and Yang (2011) print, alone or beside a notebook's numbers."""

import pandas as pd

from ... import datasets
from ..telling import ShownTable, computed
from .figures import means


def read(name: str) -> pd.DataFrame:
    return datasets.paper_table("shimen", name)


def table_2() -> ShownTable:
    """Each storm's printed dates and mean depth, and the dates that seem to belong to it."""
    dates = read("events")
    spans = dates["start"] + " to " + dates["end"]
    frame = pd.DataFrame(
        {
            "Mean of the gauges (mm)": read("event_totals_mm").mean(),
            "Dates as printed": spans,
            "Dates in reverse order": spans[::-1].set_axis(spans.index),
        }
    )
    source = f"{dates.attrs['source']}, with two mistyped end dates corrected"
    return ShownTable(frame.rename_axis("Storm"), "Table 2: the storms", source, 0)


def table_3(score: str) -> ShownTable:
    """The printed ``"skae"`` or ``"skv"`` with its stars."""
    values = read(f"table3_{score}")
    text = values.map("{:.3f}".format)
    for storm, model in read("table3_stars")[score].dropna().items():
        text.loc[storm, model] += "*"
    text = text.rename(columns=str.capitalize).rename_axis("Storm")
    text["Nearest its ideal"] = nearest_ideal(read(f"table3_{score}"), score)
    source = f"{values.attrs['source']}. The last column is computed here."
    return ShownTable(text, f"Table 3: {score.upper()}, with the paper's stars", source)


def stars() -> pd.DataFrame:
    """By storm, the best model by ``skae`` and ``skv``: the star, or that nearest the ideal."""
    starred = read("table3_stars")
    return starred.fillna(
        pd.DataFrame({score: nearest_ideal(read(f"table3_{score}"), score) for score in starred})
    )


def table_4() -> ShownTable:
    fits = read("table4_fits")
    names = {"a0": "Range a₀ (m)", "c0": "Sill C₀", "objective": "Misfit F"}
    forms = {"a0": "{:,.1f}", "c0": "{:.3f}", "objective": "{:.3f}"}
    text = pd.DataFrame(
        {label: fits[name].map(forms[name].format, "ignore") for name, label in names.items()}
    ).set_index(fits["model"].str.capitalize(), append=True)
    rows = pd.MultiIndex.from_product([fits.index.unique(), text], names=["Storm", "Parameter"])
    frame = text.stack().unstack("model").reindex(rows)[text.index.unique("model")]
    caption = "Table 4: the fits to rain over its standard deviation (a power's a₀ is its exponent)"
    return ShownTable(frame, caption, fits.attrs["source"])


def misfits() -> pd.DataFrame:
    """Table 4's misfits, by storm and model."""
    return read("table4_fits").pivot(columns="model", values="objective")


def beside_table_5(weights: dict[str, pd.DataFrame]) -> ShownTable:
    """``weights`` has tables by storm and model."""
    table = read("table5_weights")
    frame = pd.DataFrame({"As printed": table.mean()} | {n: w.mean() for n, w in weights.items()})
    frame = frame.T[table.columns].rename(columns=str.capitalize)
    source = computed(datasets.shimen(), printed="The first row")
    return ShownTable(frame, "Table 5: each model's weight, as a mean over the storms", source, 3)


def mean_kg() -> pd.Series:
    """The mean KG at the seven validation gauges, by variogram."""
    return read("text_validation")["kg"].rename({"weighted": "blend"})


def beside_mean_kg(rows: dict[str, pd.Series]) -> ShownTable:
    frame = pd.DataFrame({"As printed": mean_kg()} | rows).T[mean_kg().index].rename_axis("Fits")
    source = computed(datasets.shimen(), printed="The first row")
    return ShownTable(frame, "Mean KG at the seven validation gauges", source, 3)


def split_means() -> pd.DataFrame:
    """By model: the mean ``rmse`` and ``kg`` of the random splits, and the blend's wins in %."""
    figures = read("text_figures").rename(columns={"weighted": "blend"})
    return figures.set_axis(["rmse", "kg", "rmse wins", "kg wins"]).T


def beside_split_means(scores: pd.DataFrame, wins: pd.DataFrame) -> ShownTable:
    """Both tables are by split, with columns by score and model."""
    ours = means(scores, wins).loc[split_means().index]
    both = {"printed": split_means().set_axis(ours.columns, axis=1), "computed here": ours}
    frame = pd.concat(both, names=["Figures", "Model"])
    source = computed(datasets.shimen(), printed="The first half")
    return ShownTable(frame, "Over all random splits", source, [1, 3, 1, 1])


def nearest_ideal(values: pd.DataFrame, score: str) -> pd.Series:
    """For each row, the model whose score lies nearest its ideal: one for SKV, else zero."""
    ideal = 1 if score == "skv" else 0
    return (values - ideal).abs().idxmin(axis=1)
