"""From a file or a DataFrame to a table: its header found, and titles and blank rows set aside."""

import datetime
import gzip
import io
import re
import unicodedata
import zipfile
import zlib
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...analysis.data.time.instants import zone_name
from ...analysis.inputs import Source
from ...analysis.messages import check_choice, counted, listing, require, step_label
from . import headers
from .settings import Reading, existing_file
from .text import decode, split_cells

HEADER_WITHIN = 100  # rows
SUMMARIES = {"total", "totals", "sum", "mean", "average", "max", "min", "grand total", "summe"}


@dataclass
class Sheet:
    """Raw cells, with rows labelled by line number. If ``headed``, the first is the header."""

    name: str
    cells: pd.DataFrame
    delimiter: str = ""
    widths: Any = None  # of a text file: how many cells each line really has
    headed: bool = False


@dataclass
class Table:
    """The rows under a header. Columns are known by position, since names may repeat."""

    name: str
    header: list[str]
    body: pd.DataFrame
    title: str
    delimiter: str
    span: tuple[int, int] | None = None  # the columns with each row's start and end

    def column(self, role: str, reading: Reading) -> int | None:
        """The column that the user named for a role, or else the one whose name says so."""
        if role == "time" and self.span:
            return self.span[0]
        if role in reading.columns:
            named = self.named(reading.columns[role])
            if named is not None or reading.columns[role] is None:
                return named
        taken = {self.named(name) for name in reading.columns.values() if isinstance(name, str)}
        found = [
            i for i, name in enumerate(self.header) if headers.role(name) == role and i not in taken
        ]
        if role == "id":  # the synonyms run from the surest
            return min(
                found,
                key=lambda i: list(headers.ROLES).index(headers.key(self.header[i])),
                default=None,
            )
        if len(found) > 1 and role not in ("name", "elevation"):
            names = listing(self.header[index] for index in found)
            raise ValueError(
                f"In {self.name}, any of {names} could be the {role}. "
                f"Say which with columns={{{role!r}: {self.header[found[0]]!r}}}."
            )
        return found[0] if found else None

    def named(self, name: Any) -> int | None:
        for spell in (str, headers.plain) * (name is not None):
            if spell(name) in (names := [spell(header) for header in self.header]):
                return names.index(spell(name))
        return None

    def where(self, row: int, column: int) -> str:
        """A cell, for a message."""
        return f"{self.name}, line {self.body.index[row]}, column {self.header[column]!r}"

    def text(self, column: int) -> Any:
        """A column's cells as clean text."""
        codes, cells = pd.factorize(self.body[column].to_numpy())
        return np.array([clean(cell) for cell in cells], dtype=object)[codes]


def clean(cell: Any) -> str:
    """A cell as text, without padding or the guards that spreadsheets put around text."""
    if isinstance(cell, float) and cell.is_integer():
        cell = int(cell)
    text = step_label(cell).replace("\xa0", " ").replace("\u200b", "").strip()
    if not text.isascii():
        text = unicodedata.normalize("NFC", text)
    if text[:1] in ("=", "'"):
        text = re.sub(r"""^="(.*)"$|^'([-=+@].*|\d+)$""", r"\1\2", text)
    return text


def load_sheets(source: Source, reading: Reading, sheet: str | None = None) -> list[Sheet]:
    """The sheets of a workbook that hold something, or the one of a text file or a DataFrame."""
    if isinstance(source, pd.DataFrame):
        axes = [source.columns, *getattr(source.index, "levels", [source.index])]
        axes += [column for _, column in source.select_dtypes("datetimetz").items()]
        aware = [axis.dropna() for axis in axes if isinstance(axis.dtype, pd.DatetimeTZDtype)]
        reading.zone = zone_name(pd.DatetimeIndex(aware[0])) if aware and len(aware[0]) else None
        return [_frame_sheet(source)]
    reading.zone = None
    name, data = read_bytes(source, reading)
    if not data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return [Sheet(name, *split_cells(decode(data, name, reading), name))]
    books = _workbook(name, data, reading)
    if not books:
        raise ValueError(f"{name} is empty. Choose a file with a table in it.")
    wanted = books if sheet is None else [check_choice("sheet", sheet, books)]
    return [Sheet(f"{name}, sheet {title!r}", books[title]) for title in wanted]


def read_bytes(source: Source, reading: Reading) -> tuple[str, bytes]:
    """The name and the content of a path or an open file, refused at once if it is too large."""
    most = int(reading.max_mb * 1e6) + 1
    if hasattr(source, "read"):
        name, data = Path(str(getattr(source, "name", "the table"))).name, source.read(most)
        data = data.encode() if isinstance(data, str) else data
    else:
        path = existing_file(source)
        reading.check_size(path.name, path.stat().st_size)
        name, data = path.name, path.read_bytes()
    if data.startswith(b"\x1f\x8b"):
        try:
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(most)
        except (OSError, EOFError):
            raise ValueError(f"{name} is a damaged gzip file. Fetch or save it again.") from None
    reading.check_size(name, len(data))
    return name, data


def find_table(sheet: Sheet, reading: Reading, ids: Collection[str] = ()) -> Table:
    """The table on a sheet. Its header is the row with the most known names or gauge ids."""
    rows = [[clean(cell) for cell in row] for row in sheet.cells.head(HEADER_WITHIN).to_numpy()]
    known = {headers.plain(name).lstrip("0") for name in [*ids, *reading.columns.values()]}
    scores = [_header_score(row, known) for row in rows]
    filled = [sum(map(bool, row)) for row in rows]
    if sheet.headed:
        at = 0
    elif (
        max(scores, default=0) >= 2
    ):  # a later row of a record may hold many ids, or zeros like them
        at = next(index for index, score in enumerate(scores) if score >= min(max(scores), 3))
    else:
        at = next((index for index, count in enumerate(filled) if count >= 0.7 * max(filled)), 0)
    header, body = rows[at], sheet.cells.iloc[at + 1 :]
    header[0] = header[0].lstrip("# ") or header[0]
    if at + 1 < len(rows) and _is_unit_row(rows[at + 1]):
        units = [unit.strip("()[]") for unit in rows[at + 1]]
        header = [
            f"{name} ({unit})" if unit.strip("-") else name
            for name, unit in zip(header, units, strict=True)
        ]
        body = body.iloc[1:]
    title = "\n".join(filter(None, (" ".join(row).strip() for row in rows[:at])))
    if title:
        reading.note(
            f"In {sheet.name}, the lines above line {sheet.cells.index[at]} were taken as a title."
        )
    table = _tidy(Table(sheet.name, header, body, title, sheet.delimiter), rows[at], reading)
    if sheet.widths is not None:
        _check_short_rows(table, sheet.widths, sheet.widths[sheet.cells.index[at]], reading)
    return table


def _check_short_rows(table: Table, widths: pd.Series, expected: int, reading: Reading) -> None:
    widths = widths.reindex(table.body.index)
    if len(short := widths.index[widths < min(expected, len(table.header))]):
        if table.delimiter == " ":
            raise ValueError(
                f"{table.name}, line {short[0]} has fewer cells than the header, and with spaces "
                "between them it is not known which is missing. Write NA there."
            )
        reading.note(
            f"In {table.name}, {counted(len(short), 'row')} ended early, first on line "
            f"{short[0]}; their last cells were taken as missing."
        )


def _header_score(row: list[str], known: set[str]) -> int:
    if sum(map(bool, row)) < 2:
        return 0
    names = {cell for cell in row if cell}
    ids = {headers.plain(headers.without_unit(cell)).lstrip("0") for cell in names} & known - {""}
    return sum(headers.role(cell) is not None for cell in names) + len(ids)


def _is_unit_row(row: list[str]) -> bool:
    unit = (
        r"[(\[]?(mm|cm|in|inch(es)?|0[.,]1 ?mm|mm/hr?|m|km|ft|m ?a\.?s\.?l\.?|°[NESW]?|deg(rees)?"
        r"|utc|-+|[ymdhs:/. -]{6,})[)\]]?"
    )
    cells = [cell for cell in row if cell]
    return (
        bool(cells)
        and all(re.fullmatch(unit, cell, re.I) for cell in cells)
        and set(cells) != {"M"}
    )


def _tidy(table: Table, header_row: list[str], reading: Reading) -> Table:
    """Drop blank rows and columns, comments, repeated headers and totals."""
    cells = table.body.to_numpy()
    filled = cells != ""
    used = [
        i
        for i, name in enumerate(table.header)
        if name or any(map(clean, set(cells[filled[:, i], i])))
    ]
    if not used or not filled.any():
        raise ValueError(f"{table.name} has no rows under its header. Choose a file with readings.")
    last_named = max((i for i, name in enumerate(table.header) if name), default=0)
    if used[-1] > last_named:
        row = int(np.argmax(filled[:, used[-1]]))
        raise ValueError(
            f"{table.name}, line {table.body.index[row]} has more cells than the header has names. "
            "Name every column, and put quotes around a cell that holds the delimiter."
        )
    codes, labels = pd.factorize(table.text(used[0]))
    aside = [
        label.lower().rstrip(":") in SUMMARIES
        or bool(re.match(r"#(?!\w+$)|```", label))
        or (bool(label) and label == header_row[used[0]])
        for label in labels
    ]
    skip, blank = np.array(aside)[codes], ~filled[:, used[1:]].any(axis=1)
    # Words alone on a row are a remark, where a time alone is a step without readings.
    remark = np.array(
        [bool(re.search(r"[^\W\d]{3}.* .*[^\W\d]{2}|:\s", label)) for label in labels]
    )[codes]
    skip |= blank & remark
    if skip.any():
        lines = listing(table.body.index[skip], 3).replace("'", "")
        reading.note(
            f"In {table.name}, skipped {counted(skip.sum(), 'row')} of remarks, totals or names "
            f"(line {lines})."
        )
    skip |= blank & (labels == "")[codes]
    if skip.all():
        raise ValueError(f"{table.name} has no rows under its header. Choose a file with readings.")
    body = pd.DataFrame(cells[np.ix_(~skip, used)], table.body.index[~skip], dtype=object)
    return Table(table.name, [table.header[i] for i in used], body, table.title, table.delimiter)


def _frame_sheet(frame: pd.DataFrame) -> Sheet:
    table = pd.DataFrame(frame)
    if (geometry := getattr(frame, "geometry", None)) is not None and hasattr(
        geometry, "geom_type"
    ):
        if not (geometry.geom_type == "Point").all():
            raise ValueError("A gauge's geometry must be a point. Drop or mend the other rows.")
        places = [name for name in table if headers.role(name) in ("x", "y", "lon", "lat")]
        table = table.drop(columns=[geometry.name, *places]).assign(x=geometry.x, y=geometry.y)
    named = any(headers.role(name) in ("id", "date", "time") for name in table)
    if any(table.index.names) or not (
        isinstance(table.index, pd.RangeIndex) or (named and table.index.dtype.kind == "i")
    ):
        dated = isinstance(table.index, pd.DatetimeIndex | pd.PeriodIndex)
        names = [name or ("time" if dated else "") for name in table.index.names]
        table = table.copy().rename_axis(names).reset_index(allow_duplicates=True)
    cells = np.vstack(
        [table.columns.to_numpy(dtype=object), table.astype(object).where(table.notna(), "")]
    )
    return Sheet("the DataFrame", pd.DataFrame(cells, dtype=object), headed=True)


def _workbook(name: str, data: bytes, reading: Reading) -> dict[str, pd.DataFrame]:
    modern = data.startswith(b"PK")
    library = require("openpyxl" if modern else "xlrd", "files", "Reading an Excel file")
    if modern:
        _check_package(name, data, reading)
    try:
        if modern:
            sheets = {}
            for page in library.load_workbook(
                io.BytesIO(data), read_only=True, data_only=True
            ).worksheets:
                page.reset_dimensions()  # some programs write a wrong size
                rows = [list(map(_excel_value, row)) for row in page.rows]
                width = max(map(len, rows), default=0)
                padded = [row + [None] * (width - len(row)) for row in rows]
                sheets[page.title] = pd.DataFrame(padded, dtype=object)
        else:
            sheets = pd.read_excel(
                io.BytesIO(data), None, header=None, dtype=object, na_filter=False
            )
    except Exception as error:  # the libraries raise many kinds for a damaged file
        raise ValueError(
            f"{name} cannot be opened as an Excel workbook ({error}). Save it again as .xlsx or "
            "CSV."
        ) from None
    sheets = {
        title: cells.where(cells.notna(), "").set_axis(cells.index + 1)
        for title, cells in sheets.items()
    }
    return {title: cells for title, cells in sheets.items() if (cells != "").any(axis=None)}


def _check_package(name: str, data: bytes, reading: Reading) -> None:
    uncomputed = rb'<c (?![^>]*t="str")[^>]*><f[^>]*>[^<]*</f>(<v ?/>|<v></v>)?</c>'
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as package:
            reading.check_size(
                f"{name}, unpacked,", sum(part.file_size for part in package.infolist())
            )
            sheets = (part for part in package.namelist() if part.startswith("xl/worksheets/"))
            if any(re.search(uncomputed, package.read(part)) for part in sheets):
                raise ValueError(
                    f"{name} has formulas that were never calculated. Open it in a spreadsheet, "
                    "and save it again."
                )
    except (zipfile.BadZipFile, zlib.error):
        raise ValueError(f"{name} is damaged. Save it again as .xlsx or CSV.") from None


def _excel_value(cell: Any) -> Any:
    value = cell.value
    if isinstance(value, int) and re.fullmatch("00+", cell.number_format or ""):
        return str(value).zfill(len(cell.number_format))  # an id that shows its leading zeros
    if isinstance(value, datetime.timedelta):  # as Excel stores 24:00
        return "{:02.0f}:{:02.0f}".format(*divmod(value.total_seconds() / 60, 60))
    return value
