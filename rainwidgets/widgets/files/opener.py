"""The panel that opens a user's own files."""

import re
from collections.abc import Callable, Collection
from contextlib import suppress
from pathlib import Path
from typing import Any

import ipywidgets as ipw
import pandas as pd

from ...analysis.data.gauges import Gauges, clock_of, notes_of
from ...analysis.data.time.instants import DAY
from ...analysis.messages import RainError, counted, listing, message_of
from ...io.reading.assemble.collect import NoPositions, NoRain
from ...io.reading.gauge_files import preview
from ...io.reading.settings import existing_file
from .. import markup
from ..session import period_picker
from ..session.calls import call, code_lines
from ..ui import controls
from ..ui.panel import Panel
from ..ui.toolbar import Busy
from ..workspace import Workspace, first_method
from .dropped_files import (
    ADDED,
    ROLES,
    Drop,
    File,
    is_whole_record,
    reading,
    recognised,
    with_additions,
)
from .reader_settings import COLUMNS, ReaderSettings

Start = dict[str, Any]  # the attributes with which a workspace starts
EACH = "each"  # as a choice of role: give each file its own row
# These keep the panel on one screen, and quick for a folder of thousands of files.
MOST_LISTED = 6  # rows of files
MOST_UNFOLDED = 8  # notes that are shown without a click
MOST_PREVIEWS, SAMPLED = 3, 4  # tables previewed, and files looked at from each end of the list
PREVIEW_ROWS, PREVIEW_COLUMNS = 3, 12
LEAVE_OUT = "If a file is not part of the record, choose “Leave out” beside it."
# A list of gauges without rain, or rain without positions, gets a prompt instead of an error.
PROMPTS: dict[type, str] = {
    NoRain: "That is a list of gauges. Now drop their rain: one table, or a file for each gauge. "
    "If the rain is in this file, choose it under “Columns”.",
    NoPositions: "That is a record. Now drop the list of its gauges, with their positions. If "
    "they are in this file, choose them under “Columns”.",
}


class Opener(Panel):
    """Drop files, see how they are read, correct the settings, and open them.

    Each file first gets a role, such as table or DEM. The files are then read in the background,
    and again after every change of a role or a setting. “Open” passes the result to ``opened``.
    Once ``add`` is set, it receives any catchments, terrain and radar that are dropped without a
    record.
    """

    def __init__(self, opened: Callable[[Start], object]) -> None:
        super().__init__()
        self.opened, self.files, self._arriving = opened, list[File](), list[File]()
        self.add: Callable[[list[File]], None] | None = None
        self.corrects: Callable[[Start], bool] = lambda _: False  # if so, it opens at once
        self.found: Start | None = None
        self._forms: dict[
            str, tuple[list[File], list[Any]]
        ] = {}  # files and settings, by their code
        self.settings: ReaderSettings | None = None  # many controls, so made when first needed
        self.drop = Drop("Drop all your files, or a folder, here", self.guarded(self._receive))
        hint = "A file or a folder on the machine that runs the notebook"
        self.path = self.watch(controls.textbox("Or type a path", hint), self._type)
        self._preview, self._result, self._each = ipw.HTML(), ipw.HTML(), False
        self._listed, self._details = ipw.VBox().add_class("rw-listed"), ipw.VBox([self._preview])
        self.open = self.button("Open", "Open this record", self._open)
        self.open.button_style = "primary"
        self._clear = self.button("Start over", "Forget these files", lambda: self._take([], []))
        self.children = [
            self.bridge,
            self.drop,
            controls.row(controls.grow(self.path), Busy(self)),
            self.message,
            self._result,
            controls.row(self.open, self._clear),
            self._listed,
            self._details,
        ]
        self._show(None)

    def _receive(self, message: dict[str, Any], pieces: Any) -> None:
        if given := self.drop.keep(message, pieces):
            self._recognise(given)

    def _type(self, text: str) -> None:
        if text := text.strip().strip("\"'"):
            path = Path(text).expanduser()
            self._recognise([File(path if path.is_dir() else existing_file(text), text)])

    def _recognise(self, given: list[File]) -> None:
        """Detect the roles of new files. A complete record replaces the files of an open one."""
        # A second drop stops the job of the first, so it must include that one's files.
        given = self._arriving = [*self._arriving, *given]

        def look(_: object) -> tuple[list[File], bool]:
            files = recognised(given)
            return files, bool(self.add and self.files) and is_whole_record(files)

        def done(result: tuple[list[File], bool]) -> None:
            (files, replaces), self._arriving = result, []
            with self.syncing():
                self.path.value = ""
            if not files:
                raise RainError(
                    f"{listing(file.name for file in given)} holds nothing to read by itself.",
                    "A shapefile needs its .shp file too.",
                )
            new = {file.name for file in files}
            others = [file for file in self.files if file.name not in new]
            if replaces and self.settings:
                with self.syncing():
                    self.settings.restore([""] * len(self.settings.values()))
            self._take([] if replaces else others, files)

        self.in_background("Looking at the files", look, done)

    def _take(self, others: list[File], new: list[File]) -> None:
        """Set the list of files, and then add the new ones to the record or read them all."""
        self.files = sorted([*others, *new], key=lambda file: file.name)
        self._list_files()
        if self.add and {file.role for file in new} - {""} <= set(ADDED) and new:
            self.add(new)
        else:
            self._read()

    def _list_files(self, named: Collection[str] = ()) -> None:
        """Files that are alike share a row, except for those that an error is about."""
        # Names that differ only in their digits count as alike.
        shapes = {file: re.sub(r"\d+", "0", file.path.name) for file in self.files}
        few = len(set(shapes.values())) <= MOST_LISTED
        groups: dict[Any, list[File]] = {}
        for file, shape in shapes.items():
            single = self._each or file.path.name in named
            key = file if single else (file.role, shape if few else file.path.suffix)
            groups.setdefault(key, []).append(file)
        old, rows = self._listed.children, []
        for files in groups.values():
            role = controls.dropdown(
                "",
                "What this was taken for; choose another",
                ROLES | ({"List each file": EACH} if files[1:] else {}),
            )
            role.value = files[0].role
            self.watch(role, lambda role, files=files: self._assign(files, role))  # type: ignore[misc]
            names = listing((file.path.name for file in files), 2) if files[1:] else files[0].name
            rows.append(
                controls.row(controls.sized(role, 125), controls.grow(ipw.HTML(markup.text(names))))
            )
        self._listed.children = rows
        controls.close_all(*old)

    def _assign(self, files: list[File], role: str) -> None:
        if role == EACH:
            self._each = True
            return self._list_files()
        others = [file for file in self.files if file not in files]
        self._take(others, [file._replace(role=role) for file in files])

    def _read(self, _: object = None) -> None:
        files, roles = self.files, {file.role for file in self.files}
        if roles & {"table", "rain"} and self.settings is None:
            self.settings = ReaderSettings(self, self._read)
            self._details.children = [self.settings, self._preview]
        self._show(None)
        settings = self.settings.arguments() if self.settings else {}

        def work(_: object) -> tuple[Any, list[tuple[str, pd.DataFrame]]]:
            try:
                found: Any = _start(files, settings)
            except ValueError as error:
                found = error
            return found, _previews(files, settings)

        self.in_background("Reading", work, lambda result: self._show_reading(*result))

    def _show_reading(self, found: Any, tables: list[tuple[str, pd.DataFrame]]) -> None:
        """Show the record that was read or, for an error, the controls that can correct it."""
        found = PROMPTS.get(type(found), found)
        failed = isinstance(found, ValueError)
        message = message_of(found if failed else "")
        named = [file.path.name for file in self.files if file.path.name in message.files]
        self._preview.value = "".join(_described(*each) for each in tables)
        if self.settings:
            with self.syncing():
                self.settings.offer([table for _, table in tables])
                self.settings.unfold(message.arguments)
        self._list_files(named[:MOST_LISTED])
        self._show(None if failed else found)
        if failed:
            can_spare = named and len(self._listed.children) > 2  # a list and a record must stay
            raise RainError(message, LEAVE_OUT if can_spare else "")
        if self.found and self.corrects(self.found):
            self._open()

    def _show(self, found: Start | str | None) -> None:
        """Show a summary of what was read, or a prompt for what is missing."""
        self.found = found if isinstance(found, dict) else None
        self._result.value = f"<b>{markup.text(found)}</b>" if isinstance(found, str) else ""
        if self.found:
            self._result.value = summary(self.found["gauges"], unfolded=not self.add)
        controls.show_if(self.open, self.found)
        controls.show_if(self._clear, self.files)
        controls.show_if(self._details, any(file.role in ("table", "rain") for file in self.files))
        self.explain()

    def _open(self) -> None:
        if found := self.found:
            self._show(None)
            self._forms[found["origin"][0]] = (
                self.files,
                self.settings.values() if self.settings else [],
            )
            self.opened(found)

    def recall(self, code: str) -> bool:
        """Restore the files and settings behind a line of code, and return whether known."""
        files, values = self._forms.get(code, ([], []))
        if values and self.settings:
            with self.guard(), self.syncing():
                added = [file for file in self.files if file.role in ADDED and file not in files]
                self.files = [*files, *added]
                self.settings.restore(values)
                self._list_files()
                self._show(None)
        return bool(values)


def summary(gauges: Gauges, *, unfolded: bool) -> str:
    """HTML that describes a record, with the notes on how it was read."""
    clock, times = clock_of(gauges), gauges.times
    steps = counted(len(times), "step" if clock else "event")
    steps += f" of {clock}" if clock and clock.step else ""
    facts = (
        f"{counted(len(gauges), 'gauge')}, {steps} ({period_picker.label(gauges, *times[[0, -1]])})"
    )
    facts += f", {markup.percent(pd.isna(gauges.values).mean())} missing"
    if not pd.isna(most := pd.Series(gauges.values.ravel()).max()):
        facts += f", up to {most:,.1f} mm"
    notes = [note.for_widget for note in notes_of(gauges)]
    if clock and clock.step and (clock.step < DAY or clock.day_start):
        notes.append(f"Each time marks the {'start' if clock.starts else 'end'} of its step.")
    items = "".join(f"<li>{markup.text(note)}</li>" for note in notes)
    folded = f"<summary>{counted(len(notes), 'note')}</summary><ul class='rw-notes'>{items}</ul>"
    opened = " open" if unfolded and len(notes) <= MOST_UNFOLDED else ""
    details = f"<details{opened}>{folded}</details>"
    return f"<b>{markup.text(facts)}.</b>{details if notes else '<br>'}"


def _start(files: list[File], settings: dict[str, Any]) -> Start | str | None:
    """Read the files into a workspace's attributes, or return a prompt for what is missing."""
    roles = {file.role: file for file in files}
    if saved := roles.get("workspace"):
        opening = call(Workspace.open, saved.argument)
        code = code_lines(opening.attribute("gauges").named("gauges"))
        return vars(opening.run().snapshot()) | {"origin": tuple(code)}
    if "table" not in roles:
        return "Now drop the list of gauges, with their positions." if files else None
    record = reading(files, settings)
    gauges, more, catchments = with_additions(record.run(), files)
    start = {
        "gauges": gauges,
        "origin": (*code_lines(record), *more),
        "method": first_method(gauges),
    }
    return start | {"catchments": catchments, "catchment": next(iter(catchments), None)}


def _previews(files: list[File], settings: dict[str, Any]) -> list[tuple[str, pd.DataFrame]]:
    """The first rows of one table of each layout, among the first and the last few."""
    tables = [file for file in files if file.role in ("table", "rain")]
    found: dict[tuple[str, ...], tuple[str, pd.DataFrame]] = {}
    for file in dict.fromkeys([*tables[:SAMPLED], *tables[-SAMPLED:]]):
        for sheet in dict.fromkeys([settings.get("sheet"), *settings.get("rain_sheet", [])[:1]]):
            with suppress(ValueError, ImportError):  # reading the record has reported this
                if not (table := preview(file.path, settings.get("encoding"), sheet)).empty:
                    found.setdefault(tuple(table.attrs["roles"]), (file.path.name, table))
    return list(found.values())[:MOST_PREVIEWS]


def _described(name: str, table: pd.DataFrame) -> str:
    """A table's first rows as HTML, with each column's detected role in its heading."""
    roles = {column: COLUMNS.get(role) for role, column in table.attrs["roles"].items()}
    titles = [
        f"{column} → {roles[column]}" if roles.get(column) else column for column in table.columns
    ]
    shown = table.set_axis(titles, axis=1).iloc[:PREVIEW_ROWS, :PREVIEW_COLUMNS].rename_axis(name)
    return markup.table(shown)
