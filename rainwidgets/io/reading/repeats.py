"""Rows that repeat a gauge or a time: which to keep, or which column tells them apart."""

import re
from typing import Any

import numpy as np
import pandas as pd

from ...analysis.messages import listing, step_label
from . import headers
from .cells import parse
from .roles import STEP_ROLES
from .settings import Reading
from .tables import Table


def preferred(table: Table) -> Table:
    """Of the rows for one gauge and time, those that the format prefers."""
    for name in table.form.prefer:
        if (column := table.named(name.lstrip("-"))) is not None:
            codes, cells = table.distinct(column)
            rank = pd.Series(np.array([parse(cell)[0] or 0 for cell in cells])[codes])
            groups = rank.groupby([table.text(at) for at in table.columns("id", *STEP_ROLES)])
            table = table.rows(
                (rank == groups.transform("min" if "-" in name else "max")).to_numpy()
            )
    return table


def check_told_apart(table: Table, keys: list[Any]) -> None:
    """Refuse rows whose ``keys`` repeat only because a column was not recognised."""
    rows = pd.DataFrame(dict(enumerate(keys))).head(50_000)
    repeated = rows.duplicated(keep=False).to_numpy()
    if not (many := repeated.mean() >= 0.2) and repeated.sum() < 20:
        return
    taken = table.columns(*(set(table.roles) - {"spare", "name"})) + table.columns("spare") * (
        len(keys) == 1
    )
    for at, name in sorted(enumerate(table.header), key=lambda x: headers.hinted(x[1]) != "id"):
        cells = table.text(at)[: len(rows)]
        coded = "id" in (headers.role(name), headers.hinted(name))
        # Any measurement differs between a few rows by chance.
        few = many and (len(set(cells[repeated])) < repeated.sum() or not table.holds(at, "number"))
        apart = (coded or few) and rows.assign(cell=cells)[repeated].duplicated().mean() <= 0.02
        if at in taken or not apart:
            continue
        timely = table.holds(at, "date", "clock") or not table.columns(*STEP_ROLES)
        counts = (
            all(re.fullmatch(r"\d{1,4}", cell) for cell in table.sample(at)) and len(set(cells)) > 3
        )
        role = "id"
        if (timely or counts) and not coded:
            finer = "day" if table.has("month") and not table.has("day") else "hour"
            role = finer if table.columns(*STEP_ROLES) and not table.holds(at, "date") else "time"
        raise ValueError(
            f"In {table.name}, rows of one gauge and time differ in {name!r}, which holds "
            f"{listing(pd.unique(cells), 3)}. If that is the {role}, give "
            f"columns={{{role!r}: {name!r}}}. If it names a variable or a version, keep the rows of "
            "one."
        )


def settle_repeats(
    table: pd.DataFrame, what: str, name: str, reading: Reading, axis: pd.Index | None = None
) -> pd.DataFrame:
    """One row for each label of the index, as ``repeats`` says, if ``axis`` repeats one."""
    axis = table.index if axis is None else axis
    if not axis.has_duplicates:
        return table
    labels = (
        " at ".join(map(step_label, label)) if isinstance(label, tuple) else step_label(label)
        for label in axis[axis.duplicated()].unique()[:4]
    )
    shown = listing(labels, 3).replace(" and 1 more", " and more")
    if reading.repeats == "refuse":
        raise ValueError(
            f"In {name}, the {what} {shown} is repeated. Correct it, or say what to keep with "
            "repeats='first', 'last', 'mean' or 'sum'."
        )
    if reading.repeats in ("first", "last") or what == "id":
        rule = "last" if reading.repeats == "last" else "first"
        reading.note(f"Kept the {rule} row of each repeated {what} in {name}: {shown}.")
        return table[~table.index.duplicated(rule)]
    reading.note(f"Took the {reading.repeats} of each repeated {what} in {name}: {shown}.")
    return combined(table, reading.repeats)


def combined(rows: pd.DataFrame, how: str) -> pd.DataFrame:
    groups = rows.groupby(level=[0, 1], sort=False)
    rain = groups["rain"].mean() if how == "mean" else groups["rain"].sum(min_count=1)
    return groups.max().assign(rain=rain)
