"""The list of files on screen, with a dropdown for each one's role."""

import functools
import re
from collections.abc import Callable, Collection
from typing import Any

import ipywidgets as ipw

from ...analysis.messages import listing
from .. import markup
from ..session.file_list import File, FileList
from ..ui import controls
from ..ui.panel import Panel
from .drop_zone import kept_in
from .roles import ROLES

EACH = "each"  # as a choice of role: give each file its own row
MOST_ROWS = 6  # more would not fit on the screen


class FileRows(ipw.VBox):
    """Files that are alike share a row. ``assign`` gets a row's files and their new role."""

    children: Any

    def __init__(self, panel: Panel, assign: Callable[[list[File], str], None]) -> None:
        super().__init__()
        self.add_class("rw-listed")
        self.panel, self.assign = panel, assign
        self._files, self._each = FileList(), False

    def show(self, files: FileList, named: Collection[str] = ()) -> None:
        """The files that are ``named``, as by an error, each get their own row."""
        self._files, listed = files, sorted(files.listed, key=lambda file: file.name)
        # Names that differ only in their digits count as alike.
        shapes = {file: re.sub(r"\d+", "0", file.path.name) for file in listed}
        few, named = len(set(shapes.values())) <= MOST_ROWS, list(named)[:MOST_ROWS]
        groups: dict[Any, list[File]] = {}
        for file, shape in shapes.items():
            single = self._each or file.path.name in named or file.path.suffix == ".rainwidgets"
            key = file if single else (file.role, shape if few else file.path.suffix)
            groups.setdefault(key, []).append(file)
        old, self.children = self.children, [self._row(alike) for alike in groups.values()]
        controls.close_all(*old)

    def _row(self, files: list[File]) -> ipw.HBox:
        choices = ROLES | ({"List each file": EACH} if files[1:] else {})
        role = controls.dropdown("", "What this was taken for; choose another", choices)
        role.value = files[0].role
        self.panel.watch(role, functools.partial(self._choose, files))
        names = listing((file.path.name for file in files), 2) if files[1:] else files[0].name
        return controls.row(controls.sized(role, 125), controls.grow(ipw.HTML(markup.text(names))))

    def _choose(self, files: list[File], role: str) -> None:
        if role == EACH:
            self._each = True
            self.show(self._files)
        else:
            self.assign(files, role)


def remarks(files: FileList) -> list[str]:
    """Sentences on the files that were left out unasked."""
    reasons: dict[str, list[str]] = {}
    for file in files.listed:
        if file.remark:
            reasons.setdefault(file.remark, []).append(file.path.name)
    return [f"Left out {listing(names, 2)}: {reason}." for reason, names in reasons.items()]


def whereabouts(files: FileList) -> str:
    """A sentence on where the dropped files are kept, if any were dropped."""
    folders = dict.fromkeys(str(up) for file in files.listed if (up := kept_in(file.path)))
    return f"Copies of the dropped files are kept in {' and '.join(folders)}." if folders else ""
