"""HTML for messages, tables and legends. Whatever comes from a user is escaped here."""

from collections.abc import Iterable, Mapping
from html import escape
from typing import Any

import numpy as np
import pandas as pd

from ..analysis.messages import step_label
from ..plot.style import number

SCORES = {
    "rmse": ("RMSE (mm)", "Root mean square error"),
    "mae": ("MAE (mm)", "Mean absolute error"),
    "me": ("Bias (mm)", "Mean of predicted minus observed"),
    "rmsse": ("Error / stated", "RMSSE: errors divided by their standard errors; 1 is ideal"),
    "coverage": ("In 90 % interval", "The share of readings inside their 90 % interval"),
}


def text(plain: str, muted: bool = False, *, hint: str = "") -> str:
    """Plain text as HTML. ``muted`` greys it, and ``hint`` is shown on hover."""
    title = f' title="{escape(hint)}"' if hint else ""
    style = "rw-muted" if muted else ""
    return f'<span class="{style}"{title}>{escape(plain)}</span>'


def messages(errors: Iterable[str], warnings: Iterable[str]) -> str:
    """Errors and warnings as boxes, with the errors first."""
    shown = [("rw-error", "alert", error) for error in errors]
    shown += [("", "status", warning) for warning in warnings]
    return "".join(
        f'<div class="rw-message {kind}" role="{role}">{escape(line)}</div>'
        for kind, role, line in shown
    )


def percent(share: float, signed: bool = False) -> str:
    """A fraction as a percentage. A ``signed`` one, such as a change, has one decimal."""
    if not np.isfinite(share):
        return "–"
    return f"{100 * share:+z.1f} %" if signed else f"{100 * share:.0f} %"


def table(frame: pd.DataFrame, hints: Mapping[str, str] | None = None) -> str:
    """A small table. ``hints`` explains columns on hover."""

    def shown(value: Any) -> str:
        return escape(number(value) if isinstance(value, float) else step_label(value))

    titles = "".join(
        f'<th title="{escape((hints or {}).get(name, ""))}">{shown(name)}</th>'
        for name in frame.columns
    )
    rows = "".join(
        f"<tr><th>{shown(label)}</th>{''.join(f'<td>{shown(value)}</td>' for value in values)}</tr>"
        for label, *values in frame.itertuples()
    )
    head = f"<tr><th>{shown(frame.index.name or '')}</th>{titles}</tr>"
    return f'<div class="rw-scroll"><table class="rw-table">{head}{rows}</table></div>'


def scores(method: str, found: pd.Series, when: str) -> str:
    """One row of leave-one-out scores, with the time that they are of."""
    row = {
        label: percent(found[key]) if key == "coverage" else float(found[key])
        for key, (label, _) in SCORES.items()
    }
    index = pd.Index([method], name=f"Each gauge left out, {when}")
    return table(pd.DataFrame(row, index), dict(SCORES.values()))
