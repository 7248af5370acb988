"""Tables and prose for the notebooks."""

import functools
import html
import inspect
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar, cast

import pandas as pd
from IPython.display import Markdown, display

from ..analysis.data.gauges import Gauges
from ..analysis.messages import collect_warnings, step_label

Function = TypeVar("Function", bound=Callable[..., Any])


def remembered(function: Function) -> Function:
    """Computed once for its arguments, and without warnings: a study's text gives its doubts."""
    return cast(Function, functools.lru_cache(64)(collect_warnings()(function)))


@dataclass(frozen=True, eq=False)
class ShownTable:
    """A table that says what it holds and where that comes from.

    ``decimals`` is one number, or one for each column.
    """

    frame: pd.DataFrame
    caption: str
    source: str
    decimals: int | Sequence[int] = 2

    @property
    def text(self) -> pd.DataFrame:
        decimals = pd.Series(self.decimals, self.frame.columns)
        return self.frame.astype(object).apply(
            lambda column: column.map(lambda value: _cell(value, decimals[column.name]))
        )

    def __repr__(self) -> str:
        return f"{self.caption}\n{self.text.to_string()}\n{self.source}"

    def _repr_html_(self) -> str:
        text = self.text
        names = [name or "" for name in text.index.names]
        longest = text.map(len).max()
        styles = ["text-align:left"] * len(names) + [
            "text-align:left" if letters > 35 else "text-align:right" for letters in longest
        ]
        rows = [_row("th", [*names, *text.columns], styles)] + [
            _row("td", [*(label if isinstance(label, tuple) else [label]), *cells], styles)
            for label, *cells in text.itertuples()
        ]
        return (
            f"<p><b>{html.escape(self.caption)}</b></p>"
            '<table class="mathjax_ignore tex2jax_ignore" style="margin-left:0">'
            f"<thead>{rows[0]}</thead><tbody>{''.join(rows[1:])}</tbody></table>"
            f"<p><small>{html.escape(self.source)}</small></p>"
        )


class Prose(Markdown):
    """Paragraphs of Markdown, whose plain form is their text."""

    def __init__(self, *paragraphs: str) -> None:
        lines = (" ".join(inspect.cleandoc(text).split("\n")) for text in paragraphs if text)
        super().__init__("\n\n".join(lines))

    def __repr__(self) -> str:
        return self.data


def open_data(fetch: Callable[[], Gauges], skipped: str) -> Gauges | None:
    """Real gauges. Where they cannot be had, None, and a note of what is ``skipped`` and why."""
    try:
        return fetch()
    except (ValueError, ImportError) as error:
        display(Prose(f"**Skipped: {skipped}.** The open data could not be had. `{error}`"))
        return None


def computed(gauges: Gauges, *, printed: str = "") -> str:
    """The source of a result, of which one part may be ``printed``."""
    how = f"{printed} is printed, and the rest is computed here" if printed else "Computed here"
    return f"{how}. {gauges.source}"


def joined(items: Iterable[Any]) -> str:
    """
    >>> joined([70, 64, 32]), joined("a"), joined([])
    ('70, 64 and 32', 'a', 'none')
    """
    words = [str(item) for item in items] or ["none"]
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def change(share: float) -> str:
    """
    >>> change(-0.034), change(0.25), change(0.0001)
    ('3.4 % lower', '25 % higher', 'no higher')
    """
    way = "higher" if share > 0 else "lower"
    if abs(share) < 0.0005:
        return f"no {way}"
    return f"{100 * abs(share):.{int(abs(share) < 0.1)}f} % {way}"


def _cell(value: Any, decimals: int) -> str:
    if not isinstance(value, float):
        return "–" if value is None else step_label(value)
    if not math.isfinite(value):
        return "–" if math.isnan(value) else "no solution"
    return f"{value:z,.{decimals}f}"


def _row(tag: str, cells: list[Any], styles: list[str]) -> str:
    parts = []
    for words, style in zip(map(str, cells), styles, strict=True):
        if tag == "td" and len(words) <= 35:
            style += ";white-space:nowrap"
        parts.append(f'<{tag} style="{style}">{html.escape(words)}</{tag}>')
    return f"<tr>{''.join(parts)}</tr>"
