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
    "rmsse": ("Error / stated", "RMSSE: the errors over their stated size; 1 is honest"),
    "coverage": ("In 90 % interval", "The share of readings inside their 90 % interval"),
}


def text(plain: str, muted: bool = False, *, hint: str = "") -> str:
    title = f' title="{escape(hint)}"' * bool(hint)
    return f'<span class="{"rw-muted" * muted}"{title}>{escape(plain)}</span>'


def messages(errors: Iterable[str], warnings: Iterable[str]) -> str:
    shown = [("rw-error", "alert", error) for error in errors] + [
        ("", "status", doubt) for doubt in warnings
    ]
    return "".join(
        f'<div class="rw-message {kind}" role="{role}">{escape(line)}</div>'
        for kind, role, line in shown
    )


def percent(share: float, signed: bool = False) -> str:
    return f"{100 * share:{'+' * signed}.{int(signed)}f} %" if np.isfinite(share) else "–"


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


def scores(method: str, found: pd.Series) -> str:
    """One row of leave-one-out scores."""
    row = {
        label: percent(found[key]) if key == "coverage" else float(found[key])
        for key, (label, _) in SCORES.items()
    }
    return table(
        pd.DataFrame(row, pd.Index([method], name="Each gauge left out")), dict(SCORES.values())
    )
