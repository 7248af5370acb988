"""Receive a user's files, detect what each one holds, and read them."""

import re
import tempfile
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, NamedTuple

import shapely
import traitlets

from ...analysis.data.gauges import Gauges
from ...analysis.messages import collect_warnings, numbered
from ...io.archive import SUFFIX
from ...io.reading.files.netcdf_files import open_netcdf
from ...io.reading.files.sources import files_inside, is_data, open_items, safe_parts
from ...io.reading.files.vector_files import read_features
from ...io.reading.formats import SIDE_FILES
from ...io.reading.gauge_files import read_gauges
from ...io.reading.geodata import read_catchments, read_radar, read_raster
from ...io.reading.settings import Reading
from ..session.calls import Call, call, code_lines, given
from ..ui.front_end import FrontEnd, script

ROLES = {
    "Gauges or rain": "table",
    "Rain record": "rain",
    "Catchments": "catchments",
    "Terrain (DEM)": "dem",
    "Radar": "radar",
    "Workspace": "workspace",
    "Leave out": "",
}
ADDED = ("dem", "radar", "catchments")
RASTERS = {".tif", ".tiff", ".asc", ".img", ".bil", ".hgt"}
SHAPEFILE_PARTS = {".shx", ".dbf", ".prj", ".cpg", ".qix", ".sbn", ".sbx"}


class File(NamedTuple):
    """A file and its role. ``name`` is its path in code, and ``folder`` is the one it came in."""

    path: Path
    name: str
    role: str = "table"
    folder: "File | None" = None

    @property
    def argument(self) -> Call:
        return given(self.path, repr(self.name))


class Drop(FrontEnd):
    """The drop zone. It stores what is dropped in a temporary folder, until it is closed.

    The browser sends files in pieces, and waits for an answer before it sends more.
    """

    _esm = script("drop.js")
    words = traitlets.Unicode().tag(sync=True)

    def __init__(self, words: str, receive: Callable[[dict[str, Any], Any], None]) -> None:
        super().__init__(words=words)
        self._scratch = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
        self._tops: dict[str, None] = {}
        self._drops = 0  # each drop has its own folder, so that their files do not mix

        def answer(_: object, message: dict[str, Any], pieces: Any) -> None:
            receive(message, pieces)
            self.send({})

        self.on_msg(answer)

    def keep(self, message: dict[str, Any], pieces: Any) -> list[File]:
        """Store some pieces of files. After the last, return the dropped files and folders."""
        for (name, at), piece in zip(message["names"], pieces, strict=True):
            parts = safe_parts(name)
            path = Path(self._scratch.name, str(self._drops), *parts)
            path.parent.mkdir(parents=True, exist_ok=True)
            with path.open("ab" if at else "wb") as file:
                file.write(piece)
            self._tops[parts[0]] = None
        if not message["last"]:
            return []
        files = [File(Path(self._scratch.name, str(self._drops), top), top) for top in self._tops]
        self._tops, self._drops = {}, self._drops + 1
        return files

    def close(self) -> None:
        super().close()
        self._scratch.cleanup()


def recognised(dropped: Iterable[File]) -> list[File]:
    """List each file with its detected role, also in folders. A shapefile is listed once."""
    files = []
    for each in dropped:
        if each.path.is_dir():
            for path in files_inside(each.path):
                name = f"{each.name.rstrip('/')}/{path.relative_to(each.path).as_posix()}"
                files.append(File(path, name, _role(path), each))
        elif each.path.suffix.lower() not in SHAPEFILE_PARTS:
            files.append(each._replace(role=_role(each.path)))
    return files


def reading(files: list[File], settings: dict[str, Any]) -> Call:
    """The call that reads the gauges in these files."""
    tables, rain = _sources(files, "table"), _sources(files, "rain")
    return call(read_gauges, tables, rain=rain, **settings).named("gauges")


def is_whole_record(files: list[File]) -> bool:
    """Whether the files are a workspace, or gauges that can be read without any setting."""
    try:
        with collect_warnings():
            return any(file.role == "workspace" for file in files) or bool(reading(files, {}).run())
    except ValueError:
        return False


def with_additions(gauges: Gauges, files: list[File]) -> tuple[Gauges, list[str], dict[str, Any]]:
    """The gauges with the files' terrain and radar, the code for that, and their catchments."""
    code, catchments = list[str](), dict[str, Any]()
    for file in files:
        if file.role == "catchments":
            catchments = joined(catchments, read_catchments(file.path, gauges))
        elif file.role in ("dem", "radar"):
            so_far = given(gauges, "gauges")
            rasters = {
                "dem": call(read_raster, file.argument),
                "radar": call(read_radar, file.argument, so_far),
            }
            attaching = so_far.method("attach", **{file.role: rasters[file.role]}).named("gauges")
            gauges, code = attaching.run(), code + code_lines(attaching)
    return gauges, code, catchments


def joined(known: dict[str, Any], new: dict[str, Any]) -> dict[str, Any]:
    """Merge catchments by name. A different shape under a known name gets a number."""
    both = dict(known)
    for name, shape in new.items():
        both[next(free for free in numbered(name) if both.get(free, shape) == shape)] = shape
    return both


def _sources(files: list[File], role: str) -> Call | list[Call] | None:
    """The paths of the files with a role. A folder replaces its files if all have that role."""
    mixed = {file.folder for file in files if file.role != role and not _is_side_file(file)}
    sources = dict.fromkeys(
        file.folder if file.folder and file.folder not in mixed else file
        for file in files
        if file.role == role
    )
    paths = [source.argument for source in sources]
    if not paths:
        return None
    return paths[0] if len(paths) == 1 else paths


def _is_side_file(file: File) -> bool:
    """Whether the reader skips this file in a folder anyway, as it does a README."""
    return not file.role and bool(re.search(SIDE_FILES, file.path.name, re.I))


def _role(path: Path) -> str:
    """Detect a file's role from its name and its content. "" means to leave it out."""
    if path.suffix == SUFFIX:
        return "workspace"
    if re.search(SIDE_FILES, path.name, re.I) or not is_data(path):
        return ""
    try:
        with collect_warnings(), open_items(path, Reading()) as items:
            roles = {_role_of_item(item.content, item.kind) for item in items}
    except (ValueError, ImportError, OSError):  # reading it will say what is wrong
        return "dem" if path.suffix.lower() in RASTERS else "table"
    return roles.pop() if len(roles) == 1 else "table"


def _role_of_item(path: Path, kind: str) -> str:
    if kind == "features":
        shapes = read_features(path, Reading(), None)[0]
        return "catchments" if (shapely.get_dimensions(shapes) == 2).any() else "table"
    if kind == "netcdf":
        with open_netcdf(path) as dataset:
            widest = max((each.squeeze() for each in dataset.values()), key=lambda each: each.size)
        timed = any(
            "time" in str(dim).lower() or widest[dim].dtype.kind == "M" for dim in widest.dims
        )
        return "radar" if widest.ndim > 2 else "dem" if widest.ndim == 2 and not timed else "table"
    with path.open("rb") as file:
        has_grid_header = file.read(20).lower().lstrip().startswith(b"ncols")
    is_grid = path.suffix.lower() != ".asc" or has_grid_header  # a record may end in .asc too
    return "dem" if path.suffix.lower() in RASTERS and is_grid else "table"
