"""Detect what each of a user's files holds."""

import re
from collections.abc import Iterator
from pathlib import Path

import shapely

from ...analysis.messages import collect_warnings
from ...io.archive import SUFFIX
from ...io.reading.files.netcdf_files import open_netcdf
from ...io.reading.files.raster_files import opened_rasters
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
RASTERS = {".tif", ".tiff", ".asc", ".img", ".bil", ".hgt"}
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
    try:
        if path.suffix.lower() == ".zip":
            with unzipped(path) as folder:
                return {kind for each in files_inside(folder) for kind in _kinds_in(each)}
        with collect_warnings(), open_items(path, Reading()) as items:
            return {_kind_of_item(item.content, item.kind) for item in items}
    except (ValueError, ImportError, OSError):  # reading it will say what is wrong
        return {"dem" if path.suffix.lower() in RASTERS else "table"}


def _kind_of_item(path: Path, format: str) -> str:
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
        return "result" if _is_ours(raster.tags()) else "dem"


def _is_ours(attributes: dict) -> bool:
    return str(attributes.get("software")).startswith("rainwidgets")
