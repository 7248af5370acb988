"""The tables that the five papers print."""

from importlib import resources

import pandas as pd

from ..analysis.messages import check_choice

CREDITS = {
    "shimen": "Wu, Chen and Yang (2011)",
    "feitsui": "Chang, Lo and Yu (2005)",
    "wu_river": "Chang, Wu, Hsu, Shen and Lien (2016)",
    "johor": "Mohd Aziz and others (2019)",
    "snowy_range": "Choi and Tung (1990)",
}


def paper_table(paper: str, table: str) -> pd.DataFrame:
    """A table as printed in a paper, indexed by its first column.

    ``paper`` is shimen, feitsui, wu_river, johor or snowy_range. An unknown ``table`` raises an
    error that lists the paper's tables. ``attrs["source"]`` holds the credit.

    >>> float(paper_table("shimen", "table5_weights").loc["EV1", "cubic"])
    0.162
    """
    folder = resources.files(__package__) / "tables" / check_choice("paper", paper, CREDITS)
    names = sorted(file.name.removesuffix(".csv") for file in folder.iterdir())
    with (folder / f"{check_choice('table', table, names)}.csv").open(encoding="utf-8") as file:
        printed = pd.read_csv(file, index_col=0, dtype={"id": str})
    printed.attrs["source"] = f"Printed in {CREDITS[paper]}"
    return printed
