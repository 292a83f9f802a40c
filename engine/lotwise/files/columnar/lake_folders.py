"""Know the folders of Delta, Iceberg and Hudi tables, whose log says which of their files count."""

import os
import posixpath
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import NamedTuple

from lotwise.errors import InputError
from lotwise.files.storage import files_under, full_path, is_remote, kind_of

DELTA = "Delta"


class LakeTable(NamedTuple):
    kind: str
    folder: str


def lake_kind(folder: str) -> str | None:
    """What kind of table this very folder is, if any."""
    with suppress(OSError):  # one may be allowed into a folder, but not to look above it
        if kind_of(f"{folder}/_delta_log") == "folder":
            return DELTA
        if kind_of(f"{folder}/.hoodie") == "folder":
            return "Hudi"
        if kind_of(f"{folder}/metadata") == "folder":
            names = (file.path for file in files_under(f"{folder}/metadata"))
            if any(".metadata.json" in os.path.basename(name) for name in names):
                return "Iceberg"
    return None


def _upwards(folder: str) -> Iterator[str]:
    """The folder and those above it. In S3 the last is the bucket."""
    parent_of = posixpath.dirname if is_remote(folder) else os.path.dirname
    while folder != "s3:":
        yield folder
        if parent_of(folder) == folder:
            return
        folder = parent_of(folder)


def lake_around(folders: Iterable[str]) -> LakeTable | None:
    """The first table that any of these folders is, or is in."""
    seen = set()
    for start in folders:
        for folder in _upwards(full_path(start or ".")):
            if folder in seen:
                break
            seen.add(folder)
            is_partition = is_remote(folder) and "=" in posixpath.basename(folder)
            if not is_partition and (kind := lake_kind(folder)):
                return LakeTable(kind, folder)
    return None


def check_not_in_lake(source: str, folders: Iterable[str]) -> None:
    """Refuse to read a table's files as they lie, since old versions of its rows lie there too."""
    table = lake_around(folders)
    if table is None:
        return
    cure = "Export its rows as Parquet, or in Python, pass them as a frame."
    if table.kind == DELTA:
        cure = f"Name the table's own folder, {table.folder}, whose live rows are then read."
    raise InputError(
        f"{source} has files of the {table.kind} table {table.folder}, where deleted and replaced "
        f"rows stay beside the live ones. {cure}"
    )


def check_writes_outside_lake(path: str, folder: str) -> None:
    """`folder` is the one that `path` would put files in."""
    if table := lake_around([folder]):
        raise InputError(
            f"{path} is in the {table.kind} table {table.folder}, which lotwise never writes "
            "into. Write elsewhere."
        )
