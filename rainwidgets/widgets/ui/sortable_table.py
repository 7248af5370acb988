"""A table that the user can sort and pick a row from."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import pandas as pd
import traitlets

from .. import markup
from .front_end import FrontEnd, script


class SortableTable(FrontEnd):
    """A click on a heading sorts it. A click on a row passes its position to ``on_click``."""

    _esm = script("table.js")
    content = traitlets.Dict({"columns": [], "rows": []}).tag(sync=True)
    chosen = traitlets.Int(-1).tag(sync=True)

    def __init__(self, on_click: Callable[[int], None]) -> None:
        super().__init__()
        self.shown, self.clicked = pd.DataFrame(), on_click
        self.on_msg(lambda _, message, buffers: self.clicked(message["row"]))

    def show(
        self, frame: pd.DataFrame, hints: Mapping[str, str], decimals: int | Mapping[str, int] = 1
    ) -> None:
        """Show a table. Columns of floats sort as numbers, and all others as text."""

        def cell(value: Any, column: str) -> tuple[str, float | None]:
            if not isinstance(value, float):
                return str(value), None
            places = decimals if isinstance(decimals, int) else decimals[column]
            return (f"{value:z,.{places}f}", value) if math.isfinite(value) else ("–", None)

        self.shown = frame
        columns = [
            {"label": name, "hint": hints.get(name, ""), "numeric": kind.kind == "f"}
            for name, kind in frame.dtypes.items()
        ]
        rows = [list(map(cell, row, frame.columns)) for row in frame.to_numpy(object)]
        self.content = {"columns": columns, "rows": rows}

    def still(self, width: float) -> str:
        first = self.shown.head(8)
        return markup.table(first.set_index(first.columns[0])) if len(first) else ""
