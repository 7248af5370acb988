"""Expand what the user gives into a flat list of items to read. This starts the files stage.

The source may be a path, a folder, a pattern, an archive, an open file, a DataFrame or a Dataset,
or a list or a dict of those. Archives are unpacked into a scratch folder.
"""

import bz2
import glob
import gzip
import itertools
import lzma
import re
import tempfile
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path, PurePosixPath
from typing import IO, Any

import pandas as pd
import xarray as xr

from ....analysis.messages import RainError
from ..settings import Reading, about_file, existing_file

PACKERS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh9": bz2.open, b"\xfd7zXZ": lzma.open}
DAMAGE = (OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)
SIGNATURES = {
    "netcdf": rb"CDF[\x01\x02\x05]|\x89HDF",
    "workbook": rb"PK\x03\x04|\xd0\xcf\x11\xe0",
    "features": rb"\x00\x00\x27\x0a|SQLite format 3|(\xef\xbb\xbf)?\s*"
    rb'(\{.*"(type|features)"\s*:|<.*<kml\b)',
}
FEATURES = {".shp", ".gpkg", ".geojson", ".json", ".kml"}
# The endings of files that accompany data in a folder or a zip, and are not read by themselves.
COMPANIONS = {
    ".shx", ".dbf", ".prj", ".cpg", ".sbn", ".sbx", ".qix", ".qmd", ".qpj", ".xml", ".ovr", ".tfw",
    ".pdf", ".htm", ".html", ".doc", ".docx", ".md", ".png", ".jpg", ".py", ".r", ".ipynb",
}  # fmt: skip
NAMELESS = "the table"
# Limits on archives, against one that unpacks without end. Agencies' zips stay well within them.
DEEPEST_ZIP = 3
MOST_MEMBERS = 100_000


@dataclass(frozen=True)
class Item:
    """One file, DataFrame or Dataset to read.

    ``in_collection`` is true if it came with a folder, a pattern or a zip, and so may be unrelated.
    """

    content: Any  # a Path, a DataFrame or a Dataset
    name: str
    id: str | None = None  # the id of its gauge, if the user gave one
    in_collection: bool = False
    containers: tuple[str, ...] = ()  # the zips and folders that hold it, from the nearest
    is_record: bool = True  # false if it gives the positions for a record in other files

    @property
    def kind(self) -> str:
        """``"netcdf"``, ``"workbook"``, ``"features"``, ``"frame"`` or ``"text"``."""
        if not isinstance(self.content, Path):
            return "netcdf" if isinstance(self.content, xr.Dataset) else "frame"
        start = _start(self.content, 2000)
        known = (kind for kind, mark in SIGNATURES.items() if re.match(mark, start, re.S))
        return next(known, "features" if self.content.suffix.lower() in FEATURES else "text")


@contextmanager
def open_items(source: Any, reading: Reading, *, packed: bool = False) -> Iterator[list[Item]]:
    """Yield the items of a source. Unpacked files last until the ``with`` block ends.

    ``packed`` leaves files such as ``.gz`` as they are, so that they can be opened one at a time.
    """
    with ExitStack() as stack:
        unpacker = _Unpacker(reading, stack, packed)
        if not (items := list(unpacker.items(source))):
            what = repr(str(source)) if isinstance(source, str | PathLike) else "The list"
            raise RainError(f"{what} holds no file to read.", "Check its name and its content.")
        yield items


@contextmanager
def unzipped(path: Path) -> Iterator[Path]:
    """Yield a scratch folder with the content of a zip, within the usual limits."""
    with ExitStack() as stack:
        try:
            folder = _Unpacker(Reading(), stack)._unzip(path, path.name)
        except DAMAGE:
            folder = None
        if folder is None:
            raise RainError(f"{path.name} cannot be unpacked.", "Fetch or save it again.")
        yield folder


class _Unpacker:
    """Walks a source and unpacks its archives, within the size limit."""

    def __init__(self, reading: Reading, stack: ExitStack, packed: bool = False) -> None:
        self.reading, self.stack, self.packed = reading, stack, packed
        self.scratch: Path | None = None
        self.numbers = itertools.count()
        self.unpacked = 0  # bytes unpacked so far from the current file

    def items(self, source: Any, id: str | None = None) -> Iterator[Item]:
        if isinstance(source, pd.Series):
            source = source.to_frame("rain" if id or source.name is None else source.name)
        if isinstance(source, xr.DataArray):
            source = source.to_dataset(name=source.name or "rain")
        if isinstance(source, pd.DataFrame):
            yield Item(source, f"the DataFrame of {id!r}" if id else "the DataFrame", id)
        elif isinstance(source, xr.Dataset):
            yield Item(source, Path(source.encoding.get("source", "the Dataset")).name, id)
        elif isinstance(source, Mapping):
            for key, each in source.items():
                yield from self.items(each, str(key))
        elif hasattr(source, "read"):
            name = Path(str(getattr(source, "name", ""))).name or NAMELESS
            self.unpacked = 0
            yield from self._file(Item(self._copy(source, self._folder() / name, name), name, id))
        elif isinstance(source, str | PathLike):
            yield from self._path(source, id)
        elif pd.api.types.is_list_like(source):
            for each in source:
                yield from self.items(each, id)
        else:
            existing_file(source)

    def _path(self, source: Any, id: str | None) -> Iterator[Item]:
        path = Path(source).expanduser()
        if str(source).strip() and path.is_dir():
            files = files_inside(path)
        elif not path.exists() and re.search(r"[*?[]", str(path)):
            found = map(Path, sorted(glob.glob(str(path), recursive=True)))
            inside = (files_inside(each) if each.is_dir() else [each] for each in found)
            files = list(filter(is_data, dict.fromkeys(itertools.chain(*inside))))
        else:
            files = [existing_file(source)]
        for file in files:
            self.unpacked = 0
            with about_file(file.name):
                items = list(
                    self._file(Item(file, file.name, id, file != path, (file.parent.name,)))
                )
            yield from items

    def _file(self, item: Item, depth: int = 0) -> Iterator[Item]:
        path, name = item.content, item.name
        start = _start(path, 8)
        packer = next((way for mark, way in PACKERS.items() if start.startswith(mark)), None)
        if self.packed if packer else not start.startswith(b"PK"):
            yield item
            return
        self.reading.check_size(name, path.stat().st_size)
        try:
            if depth > DEEPEST_ZIP:
                raise RainError(f"{name} is packed too many times over.", "Unpack it first.")
            if packer:
                with packer(path) as stream:
                    inner = self._copy(stream, self._folder() / (path.stem or "file"), name)
                parts = [replace(item, content=inner)]
            elif (folder := self._unzip(path, name)) is None:
                yield item
                return
            else:
                files = files_inside(folder)

                def containers(file: Path) -> tuple[str, ...]:
                    return (*file.relative_to(folder).parts[-2:-1], path.stem)

                parts = [
                    Item(
                        file,
                        file.name,
                        item.id,
                        item.in_collection or len(files) > 1,
                        containers(file),
                    )
                    for file in files
                ]
        except DAMAGE as error:
            raise RainError(
                f"{name} is damaged, cut off or locked, and cannot be unpacked ({error}).",
                "Fetch or save it again.",
            ) from None
        for part in parts:
            yield from self._file(part, depth + 1)

    def _unzip(self, path: Path, name: str) -> Path | None:
        """Unpack a zip and return its folder; None for a workbook, which is a zip too."""
        with zipfile.ZipFile(path) as archive:
            members = [member for member in archive.infolist() if not member.is_dir()]
            size = sum(member.file_size for member in members)
            self.reading.check_size(f"{name}, unpacked,", self.unpacked + size)
            if {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
                self.unpacked += size
                return None
            if len(members) > MOST_MEMBERS:
                raise RainError(f"{name} holds {len(members):,} files.", "Unpack those you need.")
            folder = self._folder()
            for member in members:
                with archive.open(member) as stream:
                    self._copy(stream, folder.joinpath(*safe_parts(member.filename)), name)
        return folder

    def _copy(self, stream: IO[Any], target: Path, name: str) -> Path:
        target.parent.mkdir(parents=True, exist_ok=True)
        with target.open("xb") as file:
            while block := stream.read(2**20):
                self.unpacked += file.write(block.encode() if isinstance(block, str) else block)
                self.reading.check_size(name, self.unpacked)
        return target

    def _folder(self) -> Path:
        if self.scratch is None:
            scratch = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
            self.scratch = Path(self.stack.enter_context(scratch))
        return self.scratch / str(next(self.numbers))


def _start(path: Path, count: int) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(count)
    except OSError as error:
        raise RainError(
            f"{path.name} cannot be opened ({error.strerror}).", "Close it elsewhere, or copy it."
        ) from None


def safe_parts(name: str) -> list[str]:
    """Split a path from a zip or a browser into parts that cannot lead out of a folder."""
    parts = PurePosixPath(name.replace("\\", "/")).parts
    return [part.replace(":", "_") for part in parts if part not in ("/", "..")]


def is_data(path: Path) -> bool:
    return not (path.suffix.lower() in COMPANIONS or path.name.startswith((".", "~$")))


def files_inside(folder: Path) -> list[Path]:
    return [
        path
        for path in sorted(folder.rglob("*"))
        if path.is_file()
        and is_data(path)
        and not any(part.startswith((".", "__")) for part in path.relative_to(folder).parts)
    ]
