"""Read a list of files into gauges, with their terrain, radar and catchments."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any, NamedTuple

from ...analysis.data.gauges import Gauges
from ...analysis.messages import Message, RainError, collect_warnings, combined, listing
from ...io.reading.gauge_files import read_gauges
from ...io.reading.geodata import read_catchments, read_radar, read_raster
from ..session.calls import Call, call, code_lines, given
from ..session.file_list import GRIDS, File, FileList, Lineage
from ..workspace import GIVEN_GAUGES, Workspace, lineage_of
from .reader_settings import reader_arguments
from .roles import is_side_file
from .stated_lines import line_arguments

LEAVE_OUT = "To go on without it, choose “Leave out” beside it."


class NoRecord(RainError):
    """None of the files is a list of gauges, or a workspace."""


class Loaded(NamedTuple):
    """What a list of files holds. The lineage does not yet name the catchments."""

    gauges: Gauges
    origin: tuple[str, ...]
    lineage: Lineage
    catchments: list[dict[str, Any]]  # those of each file
    saved: dict[str, Any] | None  # the attributes in a workspace file that was just read


def load(files: FileList, state: Any = None) -> Loaded:
    """Read the files. What they share with ``state``, a snapshot of a workspace, is not read again.

    If only the grids differ, the repairs and fills are made again with the new ones. A grid or a
    file of catchments that cannot be added does not stop the rest.
    """
    before, saved = state and lineage_of(state), None
    if before and not before.closed and before.files.same_record(files):
        lineage = replace(before, files=files)
    else:
        lineage, saved = _record(files)
    if before and lineage.record is before.record and _grids(before.files) == _grids(files):
        gauges, origin = state.gauges, state.origin
    else:
        gauges, origin, problems = _derived(lineage)
        lineage = replace(lineage, grid_problems=tuple(problems))
    catchments, problems = [], []
    for file in files.of("catchments"):
        with _noting(problems, [file]):
            catchments.append(read_catchments(file.path, gauges))
    lineage = replace(lineage, catchment_problems=tuple(problems))
    return Loaded(gauges, origin, lineage, catchments, saved)


def is_whole_record(new: list[File], settings: dict[str, Any]) -> bool:
    """Whether the files are a workspace, or gauges that can be read with or without settings."""
    if any(file.role == "workspace" for file in new):
        return True
    for tried in [{}, settings] if settings else [{}]:
        with suppress(ValueError), collect_warnings():
            return bool(_record(FileList(tuple(new), tried)))
    return False


def _record(files: FileList) -> tuple[Lineage, dict[str, Any] | None]:
    if workspaces := files.of("workspace"):
        opening = call(Workspace.open, _path(workspaces[0]))
        saved = vars(opening.run().snapshot())
        code = code_lines(opening.attribute("gauges").named("gauges"))
        return Lineage(saved["gauges"], tuple(code), files), saved
    if not files.of("table"):
        raise NoRecord("There is no list of gauges.", "Drop one, with their positions.")
    tables, rain = _sources(files, "table"), _sources(files, "rain")
    arguments = reader_arguments(files.settings) | line_arguments(files)
    reading = call(read_gauges, tables, rain=rain, **arguments)
    return Lineage(reading.run(), tuple(code_lines(reading.named("gauges"))), files), None


def _grids(files: FileList) -> tuple[Any, ...]:
    return files.of(*GRIDS), files.settings.get("crs")


def _derived(lineage: Lineage) -> tuple[Gauges, tuple[str, ...], list[Message]]:
    """The record with its CRS, grids and edits; the code for all that; and the grids' problems."""
    files, problems = lineage.files, list[Message]()
    gauges, code = lineage.record, list[str]()

    def apply(step: Call) -> None:
        nonlocal gauges
        step = step.on("gauges", gauges)
        gauges = step.run()
        code.extend(code_lines(replace(step, name="gauges")))

    so_far = given(None, "gauges")
    if gauges.crs is None and (crs := files.settings.get("crs")):
        apply(so_far.method("attach", crs=crs))
    if tiles := files.of("dem"):
        with _noting(problems, tiles):
            paths = [_path(tile) for tile in tiles] if tiles[1:] else _path(tiles[0])
            apply(so_far.method("attach", dem=call(read_raster, paths)))
    if radars := files.of("radar"):
        with _noting(problems, radars):
            reading = call(read_radar, _sources(files, "radar"), so_far)
            apply(so_far.method("attach", radar=reading))
    try:
        for edit in lineage.edits:
            apply(edit)
    except ValueError as error:
        cause = Message(
            "The repairs and fills cannot be made with these files.", "Undo them first."
        )
        raise RainError(combined(cause, error)) from None
    return gauges, (*(lineage.code or [GIVEN_GAUGES]), *code) if code else lineage.code, problems


@contextmanager
def _noting(problems: list[Message], files: list[File]) -> Iterator[None]:
    """Turn the error of some files into a problem, so that the others are still added."""
    try:
        yield
    except (ValueError, ImportError) as error:
        names = [file.path.name for file in files]
        cause = (
            f"{listing(names, 3)} were not added." if names[1:] else f"{names[0]} was not added."
        )
        problems.append(combined(Message(cause, files=names), error, Message("", LEAVE_OUT)))


def _path(file: File) -> Call:
    return given(file.path, repr(file.location))


def _sources(files: FileList, role: str) -> Call | list[Call] | None:
    """The paths of the files with a role. A folder stands for its files if they all have it."""
    counts = Counter(
        file.folder
        for file in files.listed
        if file.role == role or (not file.role and is_side_file(file.path))
    )
    paths = {}
    for file in files.of(role):
        if file.folder and counts[file.folder] == file.folder.size:
            paths[file.folder.location] = given(file.folder.path, repr(file.folder.location))
        else:
            paths[file.location] = _path(file)
    return [*paths.values()] if len(paths) > 1 else next(iter(paths.values()), None)
