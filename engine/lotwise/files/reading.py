"""Open any supported input. Its first bytes decide the format, whatever its name says."""

import errno
import os
import shutil
import sys
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from lotwise.errors import InputError
from lotwise.files.columnar.dataset import ColumnarTable
from lotwise.files.columnar.delta_table import open_delta
from lotwise.files.columnar.lake_folders import DELTA, lake_kind
from lotwise.files.columnar.listing import find_parts
from lotwise.files.columnar.parts import COLUMNAR_MAGIC
from lotwise.files.excel.ole_streams import OLE_MAGIC
from lotwise.files.frames import FrameTable, as_polars, frame_offsets
from lotwise.files.storage import (
    Entry,
    checked_path,
    entry_of,
    full_path,
    is_path,
    is_remote,
    kind_of,
    open_input,
)
from lotwise.files.table import ReadOptions, Table
from lotwise.files.text.encodings import gunzip
from lotwise.files.text.scanned_text import open_text

_GZIP_MAGIC = b"\x1f\x8b"
_WORKBOOK_MAGIC = (b"PK\x03\x04", OLE_MAGIC)
_COPY_BYTES = 2**23
_COLUMNAR_SUFFIXES = (".parquet", ".pq", ".arrow", ".feather", ".ipc")


def _head(path: str) -> bytes:
    with open_input(path) as file:
        return bytes(file.read(8))


def _refuse_no_header(name: str, options: ReadOptions) -> None:
    if options.no_header:
        raise InputError(
            f"{name} names its own columns, as Parquet, Arrow and frames always do. "
            "Drop --no-header."
        )


def _open_local(name: str, path: Path, scratch: Path, options: ReadOptions) -> Table:
    head = _head(str(path))
    if head.startswith(_WORKBOOK_MAGIC):
        workbooks = import_module("lotwise.files.excel.read_workbook")  # which few jobs need
        table: Table = workbooks.WorkbookTable(name, path, options)
        return table
    if options.sheet is not None:
        raise InputError(f"{name} is not a workbook, so it has no sheets. Drop --sheet.")
    if head.startswith(_GZIP_MAGIC):
        unpacked = scratch / "unpacked"
        gunzip(name, path, unpacked)
        path = unpacked
        head = _head(str(path))
    if head.startswith(COLUMNAR_MAGIC):
        _refuse_no_header(name, options)
        return ColumnarTable(str(path), [entry_of(str(path))], options)
    return open_text(name, path, scratch, options)


def _is_stream(path: str) -> bool:
    """Whether it can be read only once, as standard input and pipes can."""
    if path == "-":
        return True
    return os.path.exists(path) and not (os.path.isfile(path) or os.path.isdir(path))


def _is_columnar(files: list[Entry]) -> bool:
    first = files[0].path
    return (
        len(files) > 1
        or first.lower().endswith(_COLUMNAR_SUFFIXES)
        or _head(first).startswith(COLUMNAR_MAGIC)
    )


def _copy_to_disk(path: str, target: Path) -> None:
    with target.open("wb") as copy:
        if path == "-":
            shutil.copyfileobj(sys.stdin.buffer, copy)
        else:
            with open_input(path) as source:
                shutil.copyfileobj(source, copy, _COPY_BYTES)


def _open(path: str, options: ReadOptions) -> Table:
    is_stream = _is_stream(path)
    if not is_stream and kind_of(path) == "folder" and lake_kind(full_path(path)) == DELTA:
        _refuse_no_header(path, options)
        return open_delta(path, options)
    files = [] if is_stream else find_parts(path)
    if files:
        if _is_columnar(files):
            _refuse_no_header(path, options)
            dataset = ColumnarTable(path, files, options)
            dataset.files = files
            return dataset
        path = files[0].path
    name = "standard input" if path == "-" else path
    scratch = TemporaryDirectory(prefix="lotwise-")
    try:
        local = Path(path)
        if is_stream or is_remote(path):
            local = Path(scratch.name, "copy")
            _copy_to_disk(path, local)
        table = _open_local(name, local, Path(scratch.name), options)
    except BaseException:
        scratch.cleanup()
        raise
    table.scratch = scratch
    table.files = files
    return table


def open_source(source: Any, options: ReadOptions, what: str) -> Table:
    """A file, folder, glob, s3:// address, "-" for standard input, or frame. Close it after use."""
    if not is_path(source):
        frame = as_polars(source, what)
        _refuse_no_header(what, options)
        table = FrameTable(frame, options, what)
        table.utc_offsets = frame_offsets(source)
        return table
    path = checked_path(source)
    try:
        return _open(path, options)
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EFBIG, errno.EDQUOT):
            raise  # the scratch folder is full, which is no fault of the input
        raise InputError(
            f"Cannot read {path}: {error.strerror or error}. Check its name and your access to it."
        ) from error
