"""Load any item as sheets of raw cells. This starts the tables stage.

Text files, workbooks, map layers and DataFrames all look alike from here on.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import shapely

from ....analysis.data.time.instants import zone_name
from ....analysis.messages import RainError, counted
from ..files.encodings import decode
from ..files.excel import read_workbook
from ..files.sources import Item
from ..files.vector_files import read_features
from ..formats import PLAIN, Format, recognise_format
from ..settings import Reading
from . import headers
from .cells import clean
from .split_text import SplitRows, TextTable

# The header must be among the first HEAD rows. In a wide sheet fewer rows are examined, to stay
# within HEAD_CELLS, but never fewer than LEAST_HEAD. More would allow longer preambles, and slow
# every file.
HEAD, HEAD_CELLS, LEAST_HEAD = 150, 20_000, 10
# A line that starts with this many digits, as a date has, is taken for data. A format's signature
# is looked for down to the last of SIGNATURE_ROWS such lines.
DATA_DIGITS, SIGNATURE_ROWS = 8, 12


@dataclass
class Sheet:
    """Raw cells. The first rows can be examined before the rest are split."""

    name: str
    content: TextTable | pd.DataFrame  # a frame's rows are labelled by line number
    item: Item
    title: str | None = None  # in its workbook
    form: Format = PLAIN
    has_header: bool = False  # whether the first row is the header
    zone: str | None = None  # the zone of a DataFrame's times, which are parsed again from text
    crs: Any = None
    from_1904: bool = False  # whether its workbook counts days from 1904

    def head(self) -> tuple[list[list[str]], list[str]]:
        """Return the first rows, both as cells and as lines of text."""
        if isinstance(self.content, TextTable):
            return self.content.head(HEAD)
        rows = self.content.head(HEAD).to_numpy()
        rows = [
            [clean(cell) for cell in row]
            for row in rows[: max(LEAST_HEAD, HEAD_CELLS // rows.shape[1])]
        ]
        return rows, [",".join(row).strip(",") for row in rows]

    def cells(self, first: int) -> SplitRows:
        """Return all the rows, starting at this index into ``head``."""
        if isinstance(self.content, TextTable):
            return self.content.cells(first)
        return SplitRows(self.content.iloc[first:])


def load_sheets(item: Item, reading: Reading, layer: str | None = None) -> list[Sheet]:
    """Return the non-empty sheets of a workbook, or the single sheet of any other item."""
    kind = item.kind
    if kind == "frame":
        return [frame_sheet(item.content, item)]
    reading.check_size(item.name, item.content.stat().st_size)
    if kind == "features":
        shapes, attributes, crs = read_features(item.content, reading, layer, points=True)
        return [frame_sheet(_with_points(attributes, shapes, item.name), item, crs)]
    if kind == "workbook":
        books, late = read_workbook(item.content, item.name)
        return [
            _recognised(Sheet(f"{item.name}, sheet {title!r}", cells, item, title, from_1904=late))
            for title, cells in books.items()
        ]
    text = decode(item.content.read_bytes(), item.name, reading)
    form = recognise_format(_first_lines(text[:200_000].split("\n", HEAD)[:HEAD]))
    text = form.unfold(text, item.name) if form.unfold else text
    return [Sheet(item.name, TextTable(text, item.name), item, form=form)]


def frame_sheet(frame: pd.DataFrame, item: Item, crs: Any = None) -> Sheet:
    """Return a DataFrame as a sheet, with its index and its point geometry as columns."""
    axes = [frame.columns, *getattr(frame.index, "levels", [frame.index])]
    axes += [column for _, column in frame.select_dtypes("datetimetz").items()]
    aware = [axis.dropna() for axis in axes if isinstance(axis.dtype, pd.DatetimeTZDtype)]
    zone = zone_name(pd.DatetimeIndex(aware[0])) if aware and len(aware[0]) else None
    table = pd.DataFrame(frame)
    if hasattr(geometry := getattr(frame, "geometry", None), "geom_type") and geometry is not None:
        table = _with_points(table.drop(columns=geometry.name), list(geometry), item.name)
        crs = geometry.crs
    named = any(headers.role(name) in ("id", "date", "time") for name in table)
    if any(table.index.names) or not (
        isinstance(table.index, pd.RangeIndex) or (named and table.index.dtype.kind == "i")
    ):
        dated = isinstance(table.index, pd.DatetimeIndex | pd.PeriodIndex)
        names = [name or ("time" if dated else "") for name in table.index.names]
        table = table.copy().rename_axis(names).reset_index(allow_duplicates=True)
    if table.empty:
        raise RainError(f"{item.name} has no rows.", "Give a table with readings.")
    cells = np.vstack(
        [table.columns.to_numpy(dtype=object), table.astype(object).where(table.notna(), "")]
    )
    content = pd.DataFrame(cells, dtype=object)
    return _recognised(Sheet(item.name, content, item, has_header=True, zone=zone, crs=crs))


def _recognised(sheet: Sheet) -> Sheet:
    form = recognise_format(_first_lines(sheet.head()[1]))
    sheet.form = PLAIN if form.unfold else form
    return sheet


def _first_lines(lines: list[str]) -> str:
    """Return the preamble and the first rows of data, in which to look for a format's signature."""
    dated = [at for at, line in enumerate(lines) if sum(map(str.isdigit, line[:40])) >= DATA_DIGITS]
    return "\n".join(
        line[:3000]
        for line in lines[: dated[SIGNATURE_ROWS] if len(dated) > SIGNATURE_ROWS else None]
    )


def _with_points(attributes: pd.DataFrame, shapes: list[Any], name: str) -> pd.DataFrame:
    """Add the points' coordinates as x and y, in place of any attributes that give a position."""
    points = np.array(shapes, dtype=object)
    lone = (shapely.get_type_id(points) == shapely.GeometryType.MULTIPOINT) & (
        shapely.get_num_geometries(points) == 1
    )
    points[lone] = shapely.get_geometry(points[lone], 0)
    points[shapely.is_empty(points)] = None
    if others := int((shapely.get_type_id(points) > 0).sum()):
        raise RainError(
            f"A gauge's geometry must be a point, and {name} has {counted(others, 'other shape')}.",
            "Drop or mend those rows. Areas are read with rw.read_catchments.",
            widget_remedy="Drop or mend those rows. If they are catchments, mark the file as "
            "“Catchments”.",
        )
    places = [name for name in attributes if headers.role(name) in ("x", "y", "lon", "lat")]
    return attributes.drop(columns=places).assign(x=shapely.get_x(points), y=shapely.get_y(points))
