"""Find the files of a dataset."""

import glob
import os
import re
from collections.abc import Sequence
from fnmatch import fnmatchcase

from lotwise.errors import InputError
from lotwise.files.storage import Entry, entry_of, files_under, is_remote, kind_of

RUN_MARKER = re.compile(r"_lotwise-v\d+-[0-9a-f]+-[0-9a-f]+")
RUN_PART = re.compile(r"part-(\d{8})-([0-9a-f]{8})\.parquet")
DONE_MARKER = "_SUCCESS"


def _segments(path: str) -> list[str]:
    return [segment for segment in path.replace(os.sep, "/").split("/") if segment]


def _matches(segments: Sequence[str], pattern: Sequence[str]) -> bool:
    """As on a disk, a pattern that matches a folder takes all that is in it."""
    if not pattern or not segments:
        return not pattern
    if pattern[0] == "**":
        return _matches(segments, pattern[1:]) or _matches(segments[1:], pattern)
    return fnmatchcase(segments[0], pattern[0]) and _matches(segments[1:], pattern[1:])


def _expand(pattern: str, root: str) -> list[Entry]:
    if is_remote(pattern):
        wanted = _segments(pattern) + ["*"] * pattern.endswith("/")
        return [file for file in files_under(root) if _matches(_segments(file.path), wanted)]
    found = set()
    for path in glob.glob(pattern, recursive=True):
        found.update(files_under(path) if os.path.isdir(path) else [entry_of(path)])
    return list(found)


def _natural_order(file: Entry) -> list[str | int]:
    """Puts part-2 before part-10."""
    return [int(piece) if piece.isdecimal() else piece for piece in re.split(r"(\d+)", file.path)]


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
    if kind is None and not wildcard:
        raise InputError(f"{path} does not exist. Check the name and the folder.")
    root = path if kind or not wildcard else os.path.dirname(path[: wildcard.start()])
    files = files_under(path) if kind else _expand(path, root)

    def is_data(file: Entry) -> bool:
        below = _segments(file.path)[len(_segments(root)) :]
        hidden = any(name[0] == "." or (name[0] == "_" and "=" not in name) for name in below)
        return not hidden and not file.path.endswith((".crc", "_$folder$"))

    parts = sorted(filter(is_data, files), key=_natural_order)
    runs = {os.path.dirname(p.path) for p in parts if RUN_PART.fullmatch(os.path.basename(p.path))}
    for folder in sorted(runs or [path] * (not parts and kind is not None)):
        _check_finished(folder or ".")
    if not parts:
        raise InputError(f"{path} holds no data files. Check the name and the folder.")
    return parts
