"""Receive files from the browser, and keep them where the generated code can read them."""

import filecmp
import itertools
import re
import shutil
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import traitlets

from ...io.reading.files.sources import safe_parts
from ..ui.front_end import FrontEnd, script

KEPT_IN = "dropped_files"


class Drop(FrontEnd):
    """The drop zone. The browser sends files in pieces, and waits for an answer to each batch."""

    _esm = script("drop.js")
    words = traitlets.Unicode().tag(sync=True)

    def __init__(self, words: str, receive: Callable[[dict[str, Any], Any], None]) -> None:
        super().__init__(words=words)
        self._scratch = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)

        def answer(_: object, message: dict[str, Any], pieces: Any) -> None:
            receive(message, pieces)
            self.send({})

        self.on_msg(answer)

    def take(self, message: dict[str, Any], pieces: Any) -> list[Path]:
        """Store some pieces. After the last, return where the files and folders are kept."""
        scratch = Path(self._scratch.name)
        if message.get("first"):  # an earlier drop may have broken off
            shutil.rmtree(scratch, ignore_errors=True)
        for (name, at), piece in zip(message["names"], pieces, strict=True):
            path = scratch.joinpath(*safe_parts(name))
            path.parent.mkdir(parents=True, exist_ok=True)
            with path.open("ab" if at else "wb") as file:
                file.write(piece)
        if not message["last"]:
            return []
        try:
            return keep(sorted(scratch.glob("*")))
        finally:
            shutil.rmtree(scratch, ignore_errors=True)

    def close(self) -> None:
        super().close()
        self._scratch.cleanup()


def keep(arrived: list[Path]) -> list[Path]:
    """Copy files and folders to ``dropped_files`` in the working folder, and return their paths.

    Nothing there is ever changed, since a saved notebook may read it. If another file has one of
    these names, they all go to ``dropped_files_2``, and so on. If the working folder is read-only,
    they go to a temporary one.
    """
    try:
        return _copy(arrived, Path())
    except OSError:
        return _copy(arrived, Path(tempfile.mkdtemp(prefix="rainwidgets_")))


def kept_in(path: Path) -> Path | None:
    """The folder in which ``keep`` has put a file, if it has."""
    return next((up for up in path.parents if re.fullmatch(rf"{KEPT_IN}(_\d+)?", up.name)), None)


def same_content(one: Path, other: Path) -> bool:
    """Whether two files hold the same bytes, or two folders the same files."""
    if one.is_dir() and other.is_dir():
        names = {path.name for folder in (one, other) for path in folder.iterdir()}
        return all(same_content(one / name, other / name) for name in names)
    filecmp.clear_cache()  # it goes by size and time, which an edit may leave alone
    return one.is_file() and other.is_file() and filecmp.cmp(one, other, shallow=False)


def _copy(arrived: list[Path], parent: Path) -> list[Path]:
    for number in itertools.count(1):
        folder = parent / (KEPT_IN if number == 1 else f"{KEPT_IN}_{number}")
        taken = [path for path in arrived if (folder / path.name).exists()]
        if not folder.is_file() and all(same_content(path, folder / path.name) for path in taken):
            break
    folder.mkdir(exist_ok=True)
    for path in arrived:
        if path not in taken:  # on Windows, a move would keep the temporary folder's permissions
            (shutil.copytree if path.is_dir() else shutil.copyfile)(path, folder / path.name)
    return [folder / path.name for path in arrived]
