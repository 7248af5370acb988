"""How the list of files changes when files arrive, or are given another role."""

from collections import Counter
from collections.abc import Collection
from dataclasses import replace

from ..session.file_list import RECORD, TABLES, File, FileList
from .drop_zone import same_content
from .roles import parts


def earlier_versions(files: FileList, new: list[File]) -> dict[File, File]:
    """For each new file, the listed one that it replaces.

    That has the same name. A file that came alone also matches its namesake in a folder.
    """
    named = {file.name: file for file in files.listed}
    by_last_part = {file.path.name: file for file in files.listed}
    counts = Counter(file.path.name for file in (*files.listed, *new))
    found = {}
    for file in new:
        old = by_last_part.get(file.path.name)
        if file.name in named:
            found[file] = named[file.name]
        elif old and counts[file.path.name] == 2 and not (old.folder and file.folder):
            found[file] = old
    return found


def with_arrivals(files: FileList, new: list[File]) -> FileList:
    """Add files, or their newer versions. The settings stay, and so do the user's roles."""
    earlier = earlier_versions(files, new)
    updated = {old: _updated(old, file) for file, old in earlier.items()}
    folders = {_folder_name(file) for file in new} - {
        None
    }  # given again, perhaps with less in them
    listed = [
        updated.get(file, file)
        for file in files.listed
        if file in updated or _folder_name(file) not in folders
    ]
    listed += [file for file in new if file not in earlier]
    tables = [file for file in listed if file.role in TABLES]
    return _with_one_record(replace(files, listed=tuple(listed)), tables)


def with_other_record(files: FileList, new: list[File]) -> FileList:
    """Replace the record and its settings, and the files of any other role that came with it."""
    arrived = with_arrivals(FileList(), new)
    if arrived.of("workspace"):
        return arrived
    gone = {"", *RECORD, *(file.role for file in new)}
    return FileList((*arrived.listed, *(file for file in files.listed if file.role not in gone)))


def with_role(files: FileList, chosen: Collection[File], role: str) -> FileList:
    """Give some files the role that the user has chosen."""
    changed = {file: file._replace(role=role, role_is_chosen=True, remark="") for file in chosen}
    files = replace(files, listed=tuple(changed.get(file, file) for file in files.listed))
    return _with_one_record(files, list(changed.values())) if role in RECORD else files


def _updated(old: File, new: File) -> File:
    olds, news = parts(old.path), parts(new.path)
    if old.path != new.path and len(olds) == len(news) and all(map(same_content, olds, news)):
        return old  # so that what follows from it is not made again
    return (
        new._replace(role=old.role, role_is_chosen=True, remark="") if old.role_is_chosen else new
    )


def _folder_name(file: File) -> str | None:
    if file.folder is None:
        return None
    return file.name.removesuffix(file.location.removeprefix(file.folder.location))


def _with_one_record(files: FileList, preferred: list[File]) -> FileList:
    """A workspace is a whole record, so leave out either it or the others, and say so."""
    if not (first := next(iter(preferred or files.of("workspace")), None)):
        return files
    if first.role == "workspace":
        rivals, remark = set(files.of(*RECORD)) - {first}, f"{first.path.name} holds the record"
    else:
        rivals = set(files.of("workspace"))
        remark = "it is a saved workspace; to open it instead, choose “Workspace” beside it"
    listed = (
        file._replace(role="", remark=remark) if file in rivals else file for file in files.listed
    )
    return replace(files, listed=tuple(listed))
