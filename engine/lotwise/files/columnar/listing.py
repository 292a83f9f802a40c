"""Find the files of a dataset."""

import glob
import os
import re
from collections.abc import Sequence
from fnmatch import fnmatchcase

from lotwise.errors import InputError
from lotwise.files.columnar.lake_folders import check_not_in_lake
from lotwise.files.storage import Entry, entry_of, files_under, is_remote, kind_of

RUN_MARKER = re.compile(r"_lotwise-v\d+-[0-9a-f]+-[0-9a-f]+")
RUN_PART = re.compile(r"part-(?P<index>\d{8})-(?P<run>[0-9a-f]{8})\.parquet")
DONE_MARKER = "_SUCCESS"


def _segments(path: str) -> list[str]:
    return [segment for segment in path.replace(os.sep, "/").split("/") if segment]


def _matches(segments: Sequence[str], pattern: Sequence[str]) -> bool:
    """As on a disk, a pattern that matches a folder takes all that is in it."""
    if not pattern:
        return True
    if not segments:
        return False
    if pattern[0] == "**":
        return _matches(segments, pattern[1:]) or _matches(segments[1:], pattern)
    return fnmatchcase(segments[0], pattern[0]) and _matches(segments[1:], pattern[1:])


def _expand(pattern: str, root: str) -> list[Entry]:
    """The files that a glob matches. `root` is the folder before its first wildcard."""
    if is_remote(pattern):
        wanted = _segments(pattern)
        if pattern.endswith("/"):
            wanted.append("*")
        return [file for file in files_under(root) if _matches(_segments(file.path), wanted)]
    found = set()
    for path in glob.glob(pattern, recursive=True):
        found.update(files_under(path) if os.path.isdir(path) else [entry_of(path)])
    return list(found)


def _natural_order(file: Entry) -> list[str | int]:
    """A sort key that puts part-2 before part-10."""
    return [int(piece) if piece.isdecimal() else piece for piece in re.split(r"(\d+)", file.path)]


def _is_hidden(name: str) -> bool:
    """As in Spark, a name that starts with "_" is hidden, unless it is a `name=value` folder."""
    return name.startswith(".") or (name.startswith("_") and "=" not in name)


def _is_data(file: Entry, root: str) -> bool:
    below_root = _segments(file.path)[len(_segments(root)) :]
    return not any(map(_is_hidden, below_root)) and not file.path.endswith((".crc", "_$folder$"))


def _check_finished(folder: str) -> None:
    names = {os.path.basename(file.path) for file in files_under(folder)}
    if any(map(RUN_MARKER.fullmatch, names)) and DONE_MARKER not in names:
        raise InputError(
            f"{folder} is the output of a run that did not finish. Finish it with --resume."
        )


def find_parts(path: str) -> list[Entry]:
    """The data files of a file, folder or glob, in order. A name that exists is never a glob."""
    kind = kind_of(path)
    if kind == "file":
        return [entry_of(path)]
    wildcard = re.search(r"[*?[]", path)
    if kind == "folder":
        root = path
        files = files_under(path)
    elif wildcard:
        root = os.path.dirname(path[: wildcard.start()])
        files = _expand(path, root)
    else:
        raise InputError(f"{path} does not exist. Check the name and the folder.")
    parts = sorted((file for file in files if _is_data(file, root)), key=_natural_order)
    check_not_in_lake(path, dict.fromkeys([root, *(os.path.dirname(p.path) for p in parts)]))
    run_folders = {
        os.path.dirname(part.path)
        for part in parts
        if RUN_PART.fullmatch(os.path.basename(part.path))
    }
    if kind == "folder" and not parts:  # a run may have stopped before its first part
        run_folders.add(path)
    for folder in sorted(run_folders):
        _check_finished(folder or ".")
    if not parts:
        raise InputError(f"{path} holds no data files. Check the name and the folder.")
    return parts
