"""Detect what each of a user's files holds."""

import glob
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import shapely

from ...analysis.messages import collect_warnings
from ...io.archive import SUFFIX
from ...io.reading.files.band_times import DATE, band_step
from ...io.reading.files.grid_series import ending
from ...io.reading.files.netcdf_files import open_netcdf
from ...io.reading.files.raster_files import RASTERS, opened_rasters
from ...io.reading.files.sources import files_inside, is_data, open_items, unzipped
from ...io.reading.files.vector_files import read_features
from ...io.reading.formats import SIDE_FILES
from ...io.reading.settings import Reading
from ..session.file_list import File, Folder
from .drop_zone import keep

ROLES = {
    "Gauges or rain": "table",
    "Rain record": "rain",
    "Catchments": "catchments",
    "Terrain (DEM)": "dem",
    "Radar": "radar",
    "Workspace": "workspace",
    "Leave out": "",
}
# What else a file may turn out to hold. It is then left out, with this remark.
UNUSED = {"result": "it is a map that rainwidgets exported", "lines": "it holds only lines"}
# The words in the name of a dated raster that say what it holds. Surveys of terrain have dates too.
RAIN_WORDS = (
    r"chirp|imerg|precip|rainfall|radar|radolan|cmorph|persiann|gsmap|mswep|mrms|trmm|tamsat"
    r"|(?<![a-z])(rain|prcp|prec|ppt|pr|rr|tp|qpe|rfe|gpm)(?![a-z])"
)
TERRAIN_WORDS = r"elev|terrain|height|lidar|srtm|dem(?![a-z])|(?<![a-z])(dtm|dsm|dgm|mnt|mdt)"
SHAPEFILE_PARTS = (".shx", ".dbf", ".prj", ".cpg", ".qix", ".sbn", ".sbx")


def recognised(location: Path, name: str, folder: Folder | None = None) -> Iterator[File]:
    """The files of a path, each with its detected role. A shapefile is listed once.

    A zip that holds several kinds of file is unpacked, and then treated as a folder.
    """
    path = location.expanduser().absolute()
    if path.is_dir():
        inside = [each.relative_to(path) for each in files_inside(path)]
        whole = Folder(path, location.as_posix(), len(inside))
        for each in inside:
            yield from recognised(location / each, f"{name.rstrip('/')}/{each.as_posix()}", whole)
    elif path.suffix.lower() not in SHAPEFILE_PARTS:
        kinds = _kinds_in(path)
        if path.suffix.lower() == ".zip" and (len(kinds) > 1 or "workspace" in kinds):
            with unzipped(path) as unpacked:
                (kept,) = keep([unpacked.rename(unpacked.with_name(path.stem))])
            yield from recognised(kept, name)
            return
        kind = min(kinds, default="")
        yield File(
            path,
            name,
            location.as_posix(),
            role="" if kind in UNUSED else kind,
            version=tuple((part.stat().st_size, part.stat().st_mtime_ns) for part in parts(path)),
            folder=folder,
            remark=UNUSED.get(kind, ""),
        )


def parts(path: Path) -> list[Path]:
    """A file, and the files beside it that complete it."""
    beside = map(path.with_suffix, SHAPEFILE_PARTS if path.suffix.lower() == ".shp" else ())
    return [path, *filter(Path.exists, beside)]


def is_side_file(path: Path) -> bool:
    """Whether the reader skips this file in a folder, as it does a README."""
    return bool(re.search(SIDE_FILES, path.name, re.I)) or not is_data(path)


def _kinds_in(path: Path) -> set[str]:
    """What a file holds, by its name and its content. Only an archive holds several kinds."""
    if path.suffix == SUFFIX:
        return {"workspace"}
    if is_side_file(path):
        return set()
    if path.suffix.lower() == ".gz" and ending(path.name) in RASTERS and _is_named_rain(path):
        return {"radar"}  # to unpack a year of global grids would take minutes
    try:
        if path.suffix.lower() == ".zip":
            with unzipped(path) as folder:
                return {kind for each in files_inside(folder) for kind in _kinds_in(each)}
        with collect_warnings(), open_items(path, Reading()) as items:
            return {_kind_of_item(item.content, item.kind, path) for item in items}
    except (ValueError, ImportError, OSError):  # reading it will say what is wrong
        if ending(path.name) not in RASTERS:
            return {"table"}
        return {"radar" if _is_named_rain(path) else "dem"}


def _kind_of_item(path: Path, format: str, given: Path) -> str:
    """What the file at ``path`` holds. It is ``given``, or was unpacked from that."""
    if format == "features":
        dimensions = set(shapely.get_dimensions(read_features(path, Reading(), None)[0]))
        return "catchments" if 2 in dimensions else "lines" if dimensions == {1} else "table"
    if format == "netcdf":
        with open_netcdf(path) as dataset:
            widest = max((each.squeeze() for each in dataset.values()), key=lambda each: each.size)
        timed = any(
            "time" in str(dim).lower() or widest[dim].dtype.kind == "M" for dim in widest.dims
        )
        if widest.ndim < 2 or (widest.ndim == 2 and timed):
            return "table"
        return "result" if _is_ours(dataset.attrs) else "radar" if widest.ndim > 2 else "dem"
    with path.open("rb") as file:
        has_grid_header = file.read(20).lower().lstrip().startswith(b"ncols")
    is_grid = path.suffix.lower() != ".asc" or has_grid_header  # a record may end in .asc too
    if path.suffix.lower() not in RASTERS or not is_grid:
        return "table"
    with opened_rasters([path]) as (raster,):
        if _is_ours(raster.tags()):
            return "result"
        return "radar" if _has_steps(raster) or _is_named_rain(given) else "dem"


def _has_steps(raster: Any) -> bool:
    """Whether a raster's bands say that they are steps of rain."""
    try:
        dated = all(band_step(raster, band) for band in raster.indexes)
    except ValueError:  # they hold dates, and reading them will say why those are unclear
        dated = True
    said = f"{Path(raster.name).name} {raster.descriptions[0]}"
    return dated and (raster.count > 1 or not re.search(TERRAIN_WORDS, said, re.I))


def _is_named_rain(path: Path) -> bool:
    """Whether a raster's name has a date, and either speaks of rain or is one of a series."""
    if not (date := DATE.search(path.name)) or re.search(TERRAIN_WORDS, path.name, re.I):
        return False
    before, after = map(glob.escape, (path.name[: date.start()], path.name[date.end() :]))
    series = path.parent.glob(before + re.sub(r"\d", "[0-9]", date[0]) + after)
    return bool(re.search(RAIN_WORDS, path.name, re.I)) or any(each != path for each in series)


def _is_ours(attributes: dict) -> bool:
    return str(attributes.get("software")).startswith("rainwidgets")
