"""Parse columns of numbers, in the values stage.

This handles decimal commas, codes for missing values, and traces. A trace is held as -0.0, which
tells it from a zero until the unit has been converted.
"""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ....analysis.data.align.gauge_logs import PERHAPS_SINCE_LAST, SINCE_LAST
from ....analysis.messages import RainError
from ....compute.arrays import Floats
from ..formats import PLAIN, Format
from ..settings import Reading
from ..tables.cells import BLANKS, FLAGGED, TRACES, clean, parse
from ..tables.table import Table
from .rounded_codes import with_exact_codes

# Marks of a day whose rain is included in the next reading. In some files a star is only a gap.
UNREAD = dict.fromkeys(["acc", "accum", "accumulated", "s", "&", "->", "→", "↓"], SINCE_LAST)
UNREAD |= dict.fromkeys(["*", "**", "***"], PERHAPS_SINCE_LAST)
TOTALS = ("a", "acc", "accum")  # as flags after a number
CODES = [
    -9.99, -99, -99.9, -99.99, -999, -999.9, -999.99, -999.999, -9999, -9999.9, -9999.99, -99999,
    -99999.9, -999999, -8888, -32767, -32768, 9999, 9999.9, 99999, 99999.9, 999999, 32767,
]  # fmt: skip
POSSIBLE_CODES = [99.99, 999, 999.9]  # these may be real rain; see CODE_RATIO
AMBIGUOUS_CODES = [888.8, 6666, 7777, 8888, 8888.8, 88888]  # missing or trace, by agency
# A possible code counts as one only if it is this many times the largest other reading. A lower
# ratio would drop real extremes; a higher one would keep codes in records with large totals.
CODE_RATIO = 3
# The usual fill values for floats in NetCDF are at least this large.
FILL_VALUE = 1e20
# From this many distinct cells on, it is worth trying pandas' parser before our slower one.
BULK_CELLS = 5000


def numbers(table: Table, columns: Sequence[int], reading: Reading) -> Floats:
    """Parse these columns as numbers, with NaN for blanks and for missing-value codes."""
    return marked_numbers(table, columns, reading, rain=False)[0]


def marked_numbers(
    table: Table, columns: Sequence[int], reading: Reading, *, rain: bool
) -> tuple[Floats, Floats]:
    """Parse these columns as numbers, and also return the period that each cell covers.

    That period is NaN unless the cell is marked as part of an accumulated total.
    """
    codes, cells = pd.factorize(table.body[list(columns)].to_numpy().ravel())

    def where(index: Any) -> str:
        row, column = divmod(int(np.argmax(codes == index)), len(columns))
        return f"{table.where(row, columns[column])} holds {clean(cells[index])!r}"

    values, marks = _parse_all(cells, careful=table.delimiter == ";" or reading.decimal == ",")
    form = table.form if rain else PLAIN
    covers = np.full(len(cells), np.nan)
    given = {str(code).lower() for code in (*reading.missing, *form.missing)}
    traces = TRACES | {str(code).lower() for code in reading.trace_codes}
    for index in np.flatnonzero(np.isnan(values)):
        word = (text := clean(cells[index])).lower()
        if rain and word in traces:
            values[index] = -0.0
        elif word in given:
            continue
        elif rain and word in UNREAD:
            covers[index] = UNREAD[word]
        elif rain and (flagged := FLAGGED.fullmatch(text)):
            (number, marks[index]), flag = parse(flagged[1]), flagged[2].lower()
            if flag in {*given, "m"}:
                values[index] = np.nan
            else:
                values[index] = -0.0 if flag == "t" and not number else number
            covers[index] = SINCE_LAST if flag in TOTALS else np.nan
            if flag not in {*given, *TOTALS, "m", "mm", "t"}:
                reading.note(
                    f"In {table.name}, readings with the flag {flagged[2]!r} were kept.",
                    f"To leave them out, give missing=[{flagged[2]!r}].",
                    warning=flag != "e",
                    widget_remedy=f"To leave them out, enter {flagged[2]} in “Missing codes”.",
                    arguments=["missing"],
                )
        elif word not in BLANKS:
            raise RainError(
                f"{where(index)}, which is not a number.",
                f"Correct it or, if it stands for a missing value, give missing=[{text!r}].",
                widget_remedy="Correct it or, if it stands for a missing value, enter it in "
                "“Missing codes”.",
                arguments=["missing"],
            )
    if unsettled := settle_thousands(values, marks, cells, table, reading):
        cell, mark = unsettled
        raise RainError(
            f"{where(cell)}, where {mark!r} may mark decimals or thousands.",
            "Say which is the decimal mark with decimal=',' or decimal='.'.",
            widget_remedy="Set “Decimal mark” to Comma or to Point.",
            arguments=["decimal"],
        )
    if "," in marks:
        reading.note(f"In {table.name}, a comma was read as the decimal mark.")
    unread = np.isin(values, form.unread) & ~np.isin(values, _numbers(reading.missing))
    values[unread], covers[unread] = np.nan, SINCE_LAST
    codes = codes.reshape(-1, len(columns))
    return without_codes(values, reading, rain=rain, form=form)[codes], covers[codes]


def settle_thousands(
    values: Floats, marks: Any, cells: Any, table: Table, reading: Reading
) -> tuple[int, str] | None:
    """Correct the values of cells such as ``1,200`` in place, where the mark is for thousands.

    If the table does not show its decimal mark, return the first doubtful cell and its mark.
    """
    if len(ambiguous := np.flatnonzero(marks == "?")):
        decimal = reading.decimal or _proven_mark(set(marks), table)
        for index in ambiguous:
            mark = "," if "," in clean(cells[index]) else "."
            if decimal is None and (mark == "," or table.delimiter == ";"):
                return int(index), mark
            if decimal not in (None, mark):
                values[index] = round(values[index] * 1000)
                reading.note(f"In {table.name}, {mark!r} was read as a thousands separator.")
    return None


def without_codes(values: Floats, reading: Reading, *, rain: bool, form: Format = PLAIN) -> Floats:
    """Replace missing-value codes with NaN, and trace codes with -0.0."""
    given = _numbers(reading.missing)
    # Outside rain, most codes could be real coordinates or heights.
    usual = CODES if rain else [-999, -999.9, -9999, -9999.9, -99999, -32768]
    has_own_codes = bool(form.name and form.missing)
    if has_own_codes:  # then 9999 may be real rain, in tenths of a mm
        usual = [code for code in usual if code < 0]
    stated = _numbers([*given, *reading.trace_codes, *form.missing, *form.trace])
    values = with_exact_codes(values, [*usual, *POSSIBLE_CODES, *AMBIGUOUS_CODES, *stated])
    traces = np.isin(values, _numbers([*form.trace, *reading.trace_codes]) if rain else [])
    traces &= ~np.isin(values, given)
    coded = np.isin(values, [*usual, *given, *_numbers(form.missing)]) | (
        np.abs(values) >= FILL_VALUE
    )
    coded &= ~traces
    if rain and "negative" in reading.missing and (below := (values < 0) & ~traces & ~coded).any():
        reading.note("Negative rain became missing.")
        values = np.where(below, np.nan, values)
    possible = POSSIBLE_CODES + AMBIGUOUS_CODES
    if rain and not has_own_codes and 999 in values:
        possible.append(888)  # a file that uses 999 as a code may use this too
    if rain and not has_own_codes and (suspect := np.isin(values, possible)).any():
        suspect &= ~coded & ~traces
        suspect &= values > CODE_RATIO * np.nanmax(values[~coded & ~traces & ~suspect], initial=0)
        if len(odd := np.intersect1d(values[suspect], AMBIGUOUS_CODES)):
            raise RainError(
                f"{reading.subject} holds {odd[0]:g}, which is far above its other readings and "
                "looks like a code.",
                f"Say what it stands for, with missing=[{odd[0]:g}] or trace={{{odd[0]:g}: 0}}.",
                widget_remedy=f"Say what it stands for: enter {odd[0]:g} in “Missing codes” or in "
                "“Trace codes”.",
                arguments=["missing", "trace"],
            )
        coded |= suspect
    if coded.any():
        found = ", ".join(f"{code:g}" for code in np.unique(values[coded]))
        reading.note(f"Took {found} to mean a missing value.")
    return np.where(coded, np.nan, np.where(traces, -0.0, values))


def _numbers(codes: Iterable[Any]) -> list[float]:
    return [number for code in codes if (number := parse(code)[0]) is not None]


def in_millimetres(values: Floats, factor: Any, reading: Reading) -> Floats:
    """Convert rain to mm, and give each trace the depth that the user chose."""
    traces = (values == 0) & np.signbit(values)
    if traces.any():
        reading.note(f"Read {{}} as {reading.trace:g} mm.", count=traces.sum(), noun="trace")
    converted = values if np.all(factor == 1) else (values * factor).round(10)
    return np.where(traces, reading.trace, converted)


def _parse_all(cells: Any, careful: bool) -> tuple[Floats, Any]:
    values, marks = np.full(len(cells), np.nan), np.full(len(cells), "")
    if (
        len(cells) > BULK_CELLS
        and not careful
        and not any("," in cell for cell in cells if isinstance(cell, str))
    ):
        values = pd.to_numeric(cells, errors="coerce").astype(float)  # plain numbers, in bulk
    for index in np.flatnonzero(np.isnan(values)):
        number, marks[index] = parse(cells[index])
        values[index] = np.nan if number is None else number
    return values + 0.0, marks  # adding zero makes a written -0 a plain zero, and not a trace


def _proven_mark(marks: set[str], table: Table) -> str | None:
    """Return the decimal mark that these cells show, or else the rest of the table, if only one."""
    if not marks & set(".,"):
        sample = table.body.head(200).to_numpy().ravel()
        marks = {parse(cell)[1] for cell in set(sample)}
    proven = marks & set(".,")
    return proven.pop() if len(proven) == 1 else None
