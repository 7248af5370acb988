"""Tables and prose for the notebooks."""

import functools
import html
import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar, cast

import pandas as pd
from IPython.display import Markdown, display

from ..analysis.data.gauges import Gauges
from ..analysis.messages import collect_warnings, step_label
from ..analysis.provenance import one_line

MOST_NAMED = 21  # a longer list would bury its sentence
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


def table(
    frame: pd.DataFrame, caption: str, gauges: Gauges, decimals: int | Sequence[int] = 2
) -> ShownTable:
    """A table that is computed from these gauges, with a caption and their source."""
    return ShownTable(frame, caption, computed(gauges), decimals)


class Prose(Markdown):
    """Paragraphs of Markdown, whose plain form is their text. ``about`` adds the gauges' source."""

    def __init__(self, *paragraphs: str, about: Gauges | None = None) -> None:
        lines = [" ".join(text.split()) for text in paragraphs if text]
        if about is not None:
            lines.append(f"<small>{plain(computed(about))}</small>")
        super().__init__("\n\n".join(lines))

    def __repr__(self) -> str:
        return self.data


def plain(text: str) -> str:
    """Text that Markdown shows as typed.

    >>> plain("a_b <i>")
    'a&#95;b &#60;i&#62;'
    """
    escaped = re.sub(r"[\\`*_\[\]<>&#|~$]", lambda found: f"&#{ord(found[0])};", one_line(text))
    # Alone in its element, a dollar sign cannot open a formula.
    return escaped.replace("&#36;", "<span>&#36;</span>")


def named(ids: Iterable[Any]) -> str:
    """Gauges or storms for a sentence, each as code, so that Markdown shows it as typed.

    >>> named(["R1", "a*b"])
    '`R1` and `a*b`'
    """
    names = [one_line(step_label(id)) for id in ids]
    shown = [plain(name) if "`" in name else f"`{name}`" for name in names[:MOST_NAMED]]
    if len(names) > MOST_NAMED:
        shown.append(f"{len(names) - MOST_NAMED} more")
    return joined(shown)


def verdict(claims: Mapping[str, bool]) -> Prose:
    """Which of a paper's claims the numbers bear out."""
    held = [claim for claim, holds in claims.items() if holds]
    failed = [claim for claim in claims if claim not in held]
    extent = "partly reproduced" if held and failed else "reproduced" if held else "not reproduced"
    return Prose(
        f"**Verdict: {extent}.**",
        f"*Reproduced:* {'; '.join(held)}." if held else "",
        f"*Not reproduced:* {'; '.join(failed)}." if failed else "",
    )


def skip(what: str, why: str) -> None:
    """Show a line that says what is skipped."""
    display(Prose(f"**Skipped: {what}.** {why}"))


def open_data(fetch: Callable[[], Gauges], skipped: str) -> Gauges | None:
    """Real gauges. Where they cannot be had, None, and a note of what is ``skipped`` and why."""
    try:
        return fetch()
    except (ValueError, ImportError) as error:
        skip(skipped, f"The open data could not be had. `{error}`")
        return None


@contextmanager
def noting() -> Iterator[None]:
    """Show the package's warnings as lines of text."""
    with collect_warnings() as warnings:
        yield
    if warnings:
        display(Prose(*(f"**Warning.** {plain(warning)}" for warning in warnings)))


@contextmanager
def quietly() -> Iterator[None]:
    """Hide the package's warnings, where a study makes many small fits and scores them itself."""
    with collect_warnings():
        yield


def computed(gauges: Gauges, *, printed: str = "") -> str:
    """The source of a result, of which one part may be ``printed``."""
    how = f"{printed} is printed, and the rest is computed here" if printed else "Computed here"
    return f"{how}. {gauges.source}".strip()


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
    for words, style in zip(map(step_label, cells), styles, strict=True):
        if tag == "td" and len(words) <= 35:
            style += ";white-space:nowrap"
        parts.append(f'<{tag} style="{style}">{html.escape(words)}</{tag}>')
    return f"<tr>{''.join(parts)}</tr>"
