"""Going through one call's files, for their lists of gauges and their records."""

import re
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd
from pyproj import CRS

from ...analysis.data.projection import parse_crs
from ...analysis.data.rasters import raster_crs
from ...analysis.messages import check_choice, listing
from ...analysis.resources import progress_bar
from . import headers
from .catalogues import known_in, needed_rows
from .formats import SIDE_FILES
from .ids import Known
from .joining import labels_in, stacked
from .layouts import read_rain
from .netcdf import Stations
from .netcdf_files import open_netcdf
from .opening import Item
from .parting import find_table
from .repeats import check_told_apart
from .roles import STEP_ROLES, has_positions, id_column, is_dated, with_roles
from .settings import Reading
from .sheets import Sheet, frame_sheet, load_sheets
from .sites import check_positions, gauges_of, one_for_each, read_sites, row_ids
from .tables import Table


class Gathering:
    """What one call has read so far."""

    def __init__(self, reading: Reading, crs: CRS | None) -> None:
        self.reading, self.crs = reading, crs
        self.lists: list[Table] = []  # of gauges, to be joined to the records
        self.placed: list[Table] = []  # the gauges of records that hold their own positions
        self.records: list[pd.DataFrame] = []
        self.known = Known()
        self._names: dict[str, None] = {}  # of all columns
        self._books: dict[Any, list[Sheet]] = {}
        self._done: set[tuple[Any, str]] = set()
        self._given, self._dated_elsewhere = crs, False
        self._refusals: list[ValueError] = []

    def read(self, sources: list[Item], rain: list[Item], sheet: Any, rain_sheet: Any) -> None:
        """Positions from the ``sources``; rain from ``rain`` or else from the sources too."""
        for argument, items in {"sheet": sources, "rain_sheet": rain or sources}.items():
            kinds = ("workbook", "features" if argument == "sheet" else "")
            chosen = sheet if argument == "sheet" else rain_sheet
            if chosen is not None and not any(item.kind in kinds for item in items):
                self.reading.doubt(
                    f"There is no workbook, so {argument}={chosen!r} does not apply."
                )
        own, later = not rain and rain_sheet is None, []
        for item in self._each(sources):
            with self._guard(item):
                later += [item] * self._read_source(item, sheet, own)
        if not (self.lists or self.placed):
            raise (
                ValueError(str(self._refusals[0]))
                if self._refusals
                else ValueError("There is no table among these files.")
            )
        if own and not self.records and not self._dated_elsewhere:
            self._read_events()
        self.known = known_in(self.lists + self.placed, self.reading)
        if rain or rain_sheet is not None or self._dated_elsewhere or not self.records:
            for item in self._each(rain or later or sources[: rain_sheet is not None]):
                with self._guard(item):
                    self._read_records(item, rain_sheet)
        self._check_columns()
        if not self.records:
            table = (self.lists + self.placed)[0]
            raise ValueError(
                f"{table.name} has positions but no rain. Give the record with rain=, or name the "
                f"rain's column with columns={{'rain': ...}}. {table.layout()}"
            )

    def sites(self) -> pd.DataFrame:
        """A row for each gauge, by id."""
        frames, recorded = [], labels_in(self.records)
        for table in self.lists + self.placed:
            own = parse_crs(table.crs)
            if self._given is None and own and self.crs and own != self.crs:
                raise ValueError(f"{table.name} has another CRS than the rest. Give all in one.")
            self.crs = self.crs or own
            with self._about(table):
                if any(table is each for each in self.lists):
                    table = needed_rows(table, recorded, self.reading)
                    if self.reading.repeats == "refuse":
                        check_told_apart(table, [row_ids(table)])
                frames.append(read_sites(table, self.reading, self.crs))
        self.reading.subject = ""
        name = table.name if len(frames) == 1 else "the tables of gauges"
        return one_for_each(pd.concat(frames), name, self.reading)

    def _read_source(self, item: Item, sheet: Any, own: bool) -> bool:
        """Take an item's gauges, and its rain if that is to be its ``own``; is there more in it?"""
        if item.kind == "netcdf":
            self._read_netcdf(item, sites=True, rain=own)
            return False
        tables, lists = self._tables(item, sheet, record=False), []
        for table in tables:
            about = table.about if table.about and has_positions(table.about) else None
            if not (has_positions(table) or about):
                self._dated_elsewhere |= is_dated(table)
                try:
                    with self._about(table):
                        check_positions(table)
                except ValueError as error:
                    self._refusals.append(error)
                continue
            self._done.add((item.content if item.kind == "workbook" else id(item), table.name))
            if not (is_dated(table) or about):
                lists.append(table)
                continue
            with self._about(table):
                rows = None
                if own or not has_positions(table):
                    rows, table = read_rain(table, self.reading, Known())
                self.records += [rows] * (own and rows is not None)
                gauges = gauges_of(table) if has_positions(table) else _described(table, rows)
                (self.placed if own and rows is not None else self.lists).append(gauges)
        if len(lists) > 1:
            raise ValueError(
                f"Several sheets could hold positions: {'; '.join(x.name for x in lists)}. Choose "
                "with sheet=."
            )
        self.lists += lists
        return item.kind == "workbook" or not any(key[0] == id(item) for key in self._done)

    def _read_events(self) -> None:
        for table in list(self.lists):
            with self._about(table):
                rows, whole = read_rain(table, self.reading, Known())
            if rows is not None:
                self.records.append(rows)
                self.lists.remove(table)
                spare = {"spare": whole.columns("spare", "rain")}
                self.placed.append(replace(whole, roles=whole.roles | spare))

    def _read_records(self, item: Item, sheet: Any) -> None:
        if item.kind == "netcdf":
            self._read_netcdf(item, sites=False, rain=True)
            return
        tables = self._tables(item, sheet, record=not item.swept)
        if item.kind == "workbook" and sheet is None:
            tables = _continuing(
                [x for x in tables if (item.content, x.name) not in self._done],
                self.known,
                self.reading,
            )
        elif item.swept and not is_dated(tables[0]) and has_positions(tables[0]):
            return
        found = []
        for table in tables:
            self._check_units_apply()
            with self._about(table):
                if item.swept and not is_dated(table) and not self.known.most_of(table.sample(0)):
                    raise _NoRecord(f"{table.name} has no times.")
                if (rows := read_rain(table, self.reading, self.known)[0]) is None:
                    raise ValueError(
                        f"{table.name} holds no rain. Name its column with columns={{'rain': ...}}."
                    )
            found.append(rows)
        if len(found) > 1 and self.reading.repeats == "refuse":
            read = stacked(found, {})["rain"].dropna()
            if (
                read.index.duplicated().sum()
                > 0.5 * min(rows["rain"].count() for rows in found)
                > 0
            ):
                raise ValueError(
                    f"Several sheets could hold the record, and they overlap: "
                    f"{'; '.join(table.name for table in tables)}. Choose with rain_sheet=."
                )
        self.records += found

    def _read_netcdf(self, item: Item, *, sites: bool, rain: bool) -> None:
        is_file = isinstance(item.content, Path)
        with open_netcdf(item.content) if is_file else nullcontext(item.content) as dataset:
            stations = Stations(dataset, item.name, self.reading)
            self._names |= dict.fromkeys(map(str, dataset.variables))
            frame = stations.sites()
            if item.id is not None and len(frame) > 1:
                raise ValueError(f"{item.name} holds several gauges. Give it in a list.")
            if stations.dim is None and (
                item.id or not any(headers.role(x) == "id" for x in frame)
            ):
                stem = Path(item.name).stem
                frame["id"] = [item.id or next(iter(self.known.within(stem)), stem)]
            table = self._table(frame_sheet(frame, item, raster_crs(dataset)), record=False)
            if id_column(table) is None and sites and rain:
                self.reading.note(f"{item.name} has no ids, so the gauges were numbered from 1.")
                table = table.with_column("id", [str(n + 1) for n in range(len(frame))], "id")
            with self._about(table):
                if sites:
                    check_positions(table)
                    (self.placed if rain else self.lists).append(table)
                if rain:
                    self.records.append(stations.rows(row_ids(table), self.reading))

    def _tables(self, item: Item, chosen: Any, record: bool) -> list[Table]:
        if item.kind != "workbook":
            return [self._table(load_sheets(item, self.reading, chosen)[0], record)]
        if item.content not in self._books:
            self._books = {item.content: load_sheets(item, self.reading)}
        sheets = {str(sheet.title): sheet for sheet in self._books[item.content]}
        wanted = [check_choice("sheet", x, sheets) for x in headers.as_list(chosen)] or sheets
        tables: list[Table] = []
        errors = []
        for title in wanted:
            try:
                tables.append(self._table(sheets[title], record, tables[-1] if tables else None))
            except ValueError as error:
                if "more cells" in str(error) and len(sheets[title].head()[0]) > 20:
                    raise
                errors.append(error)  # a workbook may have a sheet of remarks
        if not tables:
            raise errors[0]
        for reason in errors:
            self.reading.note(f"Skipped a sheet: {reason}")
        return tables

    def _table(self, sheet: Sheet, record: bool, before: Table | None = None) -> Table:
        reading = self.reading
        reading.subject = sheet.name
        table = find_table(sheet, reading, self.known)
        if before and table.line is None and len(table.header) == len(before.header):
            table = replace(table, header=before.header, line=before.line)  # it goes on here
        if table.about is not None:
            table.about = with_roles(table.about, Reading(), Known(), False)
        if table.form.name:
            reading.note(f"{table.name} was read as {table.form.name}. {table.form.remark}".strip())
        self._names |= dict.fromkeys([*table.header, *table.aliases])
        return with_roles(table, reading, self.known, record)

    def _each(self, items: list[Item]) -> Iterator[Item]:
        with progress_bar(len(items), "Reading", show=len(items) > 1) as bar:
            for item in items:
                self.reading.subject = item.name
                if not (item.swept and re.search(SIDE_FILES, item.name, re.I)):
                    yield item
                bar.update()

    @contextmanager
    def _guard(self, item: Item) -> Iterator[None]:
        """A folder may hold other things, but a gauge's file that cannot be read is refused."""
        try:
            yield
        except ValueError as error:
            table = isinstance(error, _Refused) and not isinstance(error.__cause__, _NoRecord)
            if not item.swept or table or self.known.within(Path(item.name).stem):
                raise ValueError(str(error)) from None
            self._refusals.append(error)
            reason = str(error).partition(". ")[0]
            self.reading.doubt(f"Left out a file that is no record: {reason}.")

    @contextmanager
    def _about(self, table: Table) -> Iterator[None]:
        """Notes are about this table, and a refusal shows how it was understood."""
        self.reading.subject = table.name
        try:
            yield
        except ValueError as error:
            raise _Refused(f"{error} {table.layout()}") from error

    def _check_units_apply(self) -> None:
        for table in (
            self.lists if not (self.reading.units or "units" in self.reading.columns) else ()
        ):
            if table.has("units") and {*map(headers.plain, table.text(table.roles["units"][0]))} - {
                "mm",
                "",
            }:
                raise ValueError(
                    f"{table.name} gives each gauge a unit, which cannot be applied to a separate "
                    "record. Put the units in the record's header, as in 'A (in)', and give "
                    f"columns={{'units': None}}; or give one with units=."
                )

    def _check_columns(self) -> None:
        spelt = set(map(headers.plain, self._names))
        for role, names in self.reading.columns.items():
            for name in headers.as_list(names):
                if headers.plain(name) not in spelt:
                    raise ValueError(
                        f"There is no column {name!r} for the {role}. The columns are "
                        f"{listing(self._names, 15)}."
                    )


class _Refused(ValueError):
    """A table was found, and could not be read."""


class _NoRecord(ValueError):
    pass


def _described(table: Table, rows: pd.DataFrame | None) -> Table:
    """The gauges of a table's preamble, under the ids of its rows."""
    about = table.about
    assert about is not None
    if len(about.body) > 1 or rows is None:
        return about
    ids = list(rows.index.levels[0])
    named = about.roles | {"spare": about.columns("id"), "name": about.columns("name")}
    return replace(about, roles=named).rows([0] * len(ids)).with_column("id", ids, "id")


def _continuing(tables: list[Table], known: Known, reading: Reading) -> list[Table]:
    """The sheets that are timed like the longest one."""

    def timing(table: Table) -> set[str]:
        found = {role for role in STEP_ROLES[:5] if table.has(role)}
        return {"date"} if found & {"date", "time"} else found

    def other_variable(table: Table) -> bool:
        title = table.labels[0]
        named = any(
            "rain" in (headers.role(x.labels[0]), headers.hinted(x.labels[0])) for x in dated
        )
        own = (
            title in known
            or re.search(r"\d", title)
            or headers.hinted(title) == "rain"
            or headers.role(title) == "rain"
        )
        return not own and (named or bool(re.search(headers.OTHER_VARIABLES, headers.words(title))))

    if not (dated := [table for table in tables if is_dated(table)]):
        return tables
    if len(others := list(filter(other_variable, dated))) < len(dated):
        reading.note(f"Skipped {listing(x.name for x in others)}: no rain.") if others else None
        tables, dated = ([x for x in each if x not in others] for each in (tables, dated))
    usual = timing(max(dated, key=lambda table: table.body.size))
    for table in tables:
        if timing(table) != usual:
            reading.subject = table.name
            reading.note(
                f"Skipped {table.name}, which is not laid out like the record. To read it, list "
                "the sheets in rain_sheet=.",
                doubt=is_dated(table),
            )
    return [table for table in dated if timing(table) == usual]
