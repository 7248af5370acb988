"""What a report is made of: sections of paragraphs, and of code that shows a figure or a table.

A saved report must run under later releases, so its code uses only the public API and pandas.
"""

import re
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from ..session.calls import Call, call, code_lines
from ..ui.notebook_figures import show


class Code(NamedTuple):
    """One cell. The statements of ``needs`` are left out where an earlier cell has them."""

    needs: list[str]
    last: str


Part = str | Code  # text is Markdown, so a user's words must go through ``plain`` first


class Section(NamedTuple):
    heading: str
    parts: list[Part]
    for_the_author: bool = False  # if so, the HTML leaves it out


def plain(text: Any) -> str:
    """Markdown that shows this text as it is, on one line."""
    return re.sub(r"[\\`*_\[\]<>&$#|~!@]|:(?=//)", _character, " ".join(str(text).split()))


def bullets(lines: Iterable[str]) -> str:
    return "\n".join(f"- {plain(line)}" for line in lines)


def figures(*plots: Call) -> Code:
    """Calls of ``rw.plot``, side by side."""
    return shown(call(show, *plots))


def table(frame: Call, titles: Mapping[str, str], *, by_first: bool = False) -> Code:
    """Some columns of a DataFrame, under these titles. With ``by_first``, one names the rows."""
    frame = frame.item(list(titles)).method("rename", columns=dict(titles))
    if by_first:
        frame = frame.method("set_index", next(iter(titles.values())))
    needs, last = shown(frame.method("rename_axis", None))
    return Code(needs, f"with_dashes({last})")


def numbers(title: str, expressions: Mapping[str, str], *needs: Call) -> Code:
    """A table of one row: the values of some Python expressions, by their labels."""
    entries = "".join(f"        {label!r}: {code},\n" for label, code in expressions.items())
    return Code(code_lines(*needs), f"pd.DataFrame(\n    {{\n{entries}    }},\n    [{title!r}],\n)")


def shown(result: Call) -> Code:
    *needs, last = code_lines(result)
    return Code(needs, last)


def _character(found: re.Match[str]) -> str:
    """A character reference. Unlike a backslash, it also keeps a $ from starting a formula."""
    return f"&#{ord(found[0])};"
