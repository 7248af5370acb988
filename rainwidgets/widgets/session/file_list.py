"""The user's files as a value in the state, and what has been read from them."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from ...analysis.data.gauges import Gauges
from ...analysis.messages import Message

TABLES = ("table", "rain")
RECORD = (*TABLES, "workspace")  # the roles of the files that hold the gauges and their rain
GRIDS = ("dem", "radar")


class Folder(NamedTuple):
    """A folder that was given whole. ``size`` is how many data files it held."""

    path: Path
    location: str
    size: int


class File(NamedTuple):
    """One file. An empty ``role`` leaves it out.

    ``name`` is what the user knows it by, and a later file of that name replaces it. ``location``
    is its path in code. ``version`` is its size and time, so that an edited file is another value.
    """

    path: Path
    name: str
    location: str
    role: str = "table"
    version: tuple[Any, ...] = ()
    folder: Folder | None = None
    role_is_chosen: bool = False  # by the user, so it outlasts a new version
    remark: str = ""  # why it was left out unasked


@dataclass(frozen=True)
class FileList:
    """The files in their order of arrival, and the values of the reader's controls that are set."""

    listed: tuple[File, ...] = ()
    settings: dict[str, Any] = field(default_factory=dict)

    def of(self, *roles: str) -> list[File]:
        return [file for file in self.listed if file.role in roles]

    def same_record(self, other: "FileList") -> bool:
        """Whether both give the same gauges and rain."""
        same_settings = self.settings == other.settings or not self.of(*TABLES)
        return self.of(*RECORD) == other.of(*RECORD) and same_settings


@dataclass(frozen=True, eq=False)
class Lineage:
    """How a workspace's gauges and catchments came about, so that they can be made again.

    The gauges are ``record`` with the grids among ``files`` attached, after the ``edits``.
    """

    record: Gauges  # as it was read, or given in code
    code: tuple[str, ...]  # the lines that define it; none if it was given
    files: FileList = FileList()
    edits: tuple[Any, ...] = ()  # repairs and fills, as calls on the variable ``gauges``
    catchments: tuple[str, ...] = ()  # the names of those that the files hold
    grid_problems: tuple[Message, ...] = ()
    catchment_problems: tuple[Message, ...] = ()
    closed: bool = False  # by “Start over”; the app then shows nothing of the record

    @property
    def problems(self) -> list[Message]:
        """Why some files were not added."""
        return [*self.grid_problems, *self.catchment_problems]
