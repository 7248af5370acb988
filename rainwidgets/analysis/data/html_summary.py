"""The HTML summary of ``Gauges`` that a notebook displays."""

from html import escape

import numpy as np
import pandas as pd

from ...compute.arrays import Floats
from ..messages import counted, listing, span_label, step_label

OPEN_NOTES = 6  # a longer list of notes starts folded, so that it does not hide the table


def summary_html(
    sites: pd.DataFrame, times: pd.Index, values: Floats, facts: dict[str, str], notes: list[str]
) -> str:
    """A table of what was read, with further ``facts``, and the notes under it."""
    ends = span_label(*times[[0, -1]])
    known = ~np.isnan(values)
    rain = f"{counted(known.sum(), 'reading')}, {1 - known.mean():.1%} missing".replace("%", " %")
    if known.any():
        step, gauge = np.unravel_index(np.nanargmax(values), values.shape)
        rain += (
            f"; mean {values.mean(where=known):,.3g} mm a step; largest {values[step, gauge]:,.1f} "
            f"mm ({sites.index[gauge]}, {step_label(times[step])})"
        )
    axes, digits, unit = (
        ("xy", ",.0f", " m") if "lon" not in sites else (["lon", "lat"], ".2f", "°")
    )
    place = ", ".join(
        f"{axis} {sites[axis].min():{digits}} to {sites[axis].max():{digits}}{unit}"
        for axis in axes
        if axis in sites and pd.api.types.is_numeric_dtype(sites[axis])
    )
    rows = {
        "Gauges": f"{len(sites):,}: {listing(sites.index, 4)}",
        "Steps": f"{len(times):,}: {ends}",
        "Rain": rain,
        "Place": place,
    }
    for name, fact in facts.items():
        rows[name] = "; ".join(filter(None, (rows.get(name), fact)))
    left = 'style="text-align: left"'
    table = "".join(
        f"<tr><th {left}>{name}</th><td {left}>{escape(text)}</td></tr>"
        for name, text in rows.items()
        if text
    )
    items = "".join(f"<li>{escape(note)}</li>" for note in notes)
    shown = " open" if len(notes) <= OPEN_NOTES else ""
    title = f"<summary>{counted(len(notes), 'note')}</summary>"
    below = f"<details{shown}>{title}<ul>{items}</ul></details>" if notes else ""
    # The classes keep MathJax from reading a user's dollar signs as mathematics.
    return f'<div class="tex2jax_ignore mathjax_ignore"><table>{table}</table>{below}</div>'
