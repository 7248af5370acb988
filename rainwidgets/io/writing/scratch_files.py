"""Write to a scratch folder, and replace the old files only once all new ones are complete."""

import os
import secrets
import shutil
import stat
import tempfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

from ...analysis.inputs import FilePath
from ...analysis.messages import RainError, listing


def target_of(path: FilePath, suffixes: Collection[str] | None = None) -> Path:
    """Resolve a path, and refuse it if its folder is missing or its ending is not allowed."""
    if not isinstance(path, str | os.PathLike):
        raise RainError(
            f"A {type(path).__name__} is not a path.", "Give the name of the file to write."
        )
    target = Path(path).expanduser().resolve()
    if suffixes is not None and target.suffix.lower() not in suffixes:
        raise RainError(
            f"{target.name!r} has no known ending.", f"End it with {listing(suffixes)}."
        )
    if not target.parent.is_dir():
        raise RainError(f"There is no folder {str(target.parent)!r}.", "Create it first.")
    return target


@contextmanager
def scratch_file(path: FilePath, suffixes: Collection[str] | None = None) -> Iterator[Path]:
    """Yield a scratch path, with a lower-case ending, whose file replaces ``path`` on success."""
    target = target_of(path, suffixes)
    with replacing_in(target.parent) as folder:
        scratch = folder / (target.stem + target.suffix.lower())
        yield scratch
        scratch.rename(folder / target.name)


@contextmanager
def replacing_in(folder: Path) -> Iterator[Path]:
    """Yield a scratch folder. On success all its files move into ``folder``; on failure none do."""
    try:
        with _scratch_folder(folder) as scratch:
            (new := scratch / "new").mkdir()
            yield new
            files = sorted(path for path in new.rglob("*") if path.is_file())
            _move({file: folder / file.relative_to(new) for file in files}, scratch)
    except OSError as error:
        error.add_note(
            f"No file in {str(folder)!r} was changed. Check that the disk has room, that you may "
            "write there, and that no other program has the file open."
        )
        raise


@contextmanager
def temporary_folder(parent: Path | None = None) -> Iterator[Path]:
    """Yield a folder among the system's temporary files. Copy from it, and never move."""
    with _scratch_folder(parent or Path(tempfile.gettempdir())) as folder:
        folder.chmod(stat.S_IRWXU)  # users share /tmp; on Windows this changes nothing
        yield folder


@contextmanager
def _scratch_folder(parent: Path) -> Iterator[Path]:
    """Yield a new folder with the permissions that its parent passes on, and then remove it.

    On Windows, those of ``tempfile`` admit only their owner, as does each file that leaves them.
    """
    (folder := parent / f".writing-{secrets.token_hex(4)}").mkdir()
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def _move(targets: dict[Path, Path], aside: Path) -> None:
    for file, target in targets.items():
        if target.is_dir():
            raise RainError(f"{str(target)!r} is a folder.", "Give the file another name.")
        with file.open("r+b") as stream:
            os.fsync(stream.fileno())  # some disks tell only now that they are full
        if target.exists():
            shutil.copymode(target, file)
    done: list[tuple[Path, Path]] = []
    try:
        for number, (file, target) in enumerate(targets.items(), 1):
            target.parent.mkdir(parents=True, exist_ok=True)
            moves = [(file, target)]
            # Keep the old file in case a later move fails. After the last one, none can.
            if target.exists() and number < len(targets):
                moves.insert(0, (target, aside / str(number)))
            for move in moves:
                os.replace(*move)
                done.append(move)
    except BaseException:
        for source, moved in reversed(done):
            os.replace(moved, source)
        raise
