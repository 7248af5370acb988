"""Give a C library an ASCII path to a file. On Windows, netCDF4 fails on any other."""

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from .writing.scratch_files import temporary_folder


@contextmanager
def ascii_path(path: Path, *, write: bool = False) -> Iterator[Path]:
    """Yield the path, or else a link to the file. Where links are not allowed, it is a copy.

    With ``write``, the file need not exist yet, and a copy is copied back.
    """
    path = path.absolute()
    if str(path).isascii() or (parent := _ascii_folder()) is None:
        yield path
        return
    with temporary_folder(parent) as folder:
        alias = folder / f"file{path.suffix if path.suffix.isascii() else ''}"
        try:
            alias.symlink_to(path)
        except OSError:  # Windows allows links only to administrators and developers
            if path.exists():
                shutil.copyfile(path, alias)
        yield alias
        if write and not alias.is_symlink():
            shutil.copyfile(alias, path)  # a move would bring the temporary folder's permissions


def _ascii_folder() -> Path | None:
    """Find a folder for temporary files. On Windows, the usual one has the user's name in it."""
    system = Path(os.environ["SYSTEMROOT"], "Temp") if "SYSTEMROOT" in os.environ else Path("/tmp")
    folders = Path(tempfile.gettempdir()), system
    return next((folder for folder in folders if str(folder).isascii() and folder.is_dir()), None)
