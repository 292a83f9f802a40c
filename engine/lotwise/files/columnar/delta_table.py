"""The live rows of a Delta table. `deltalake` reads the log, which says what files those are."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from urllib.parse import unquote

import polars as pl
import pyarrow as pa

from lotwise.errors import InputError, optional
from lotwise.files.arrow_types import arrow_frame
from lotwise.files.columnar.dataset import ColumnarTable
from lotwise.files.frames import FrameTable
from lotwise.files.s3 import endpoint_settings
from lotwise.files.storage import entry_of, full_path, is_remote, kind_of
from lotwise.files.table import ReadOptions, Table

# With only these features, a live file holds just live rows, under their own names.
_PLAIN_FEATURES = {"timestampNtz", "v2Checkpoint", "vacuumProtocolCheck"}


@contextmanager
def _reporting_failure(folder: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # deltalake's errors have no base in common
        raise InputError(
            f"Cannot read the Delta table {folder}: {str(error).strip().splitlines()[0]}\n"
            "Export its rows as Parquet, or upgrade deltalake."
        ) from error


def _has_plain_files(table: Any) -> bool:
    protocol = table.protocol()
    if protocol.min_reader_version < 3:
        mapping = table.metadata().configuration.get("delta.columnMapping.mode", "none")
        return bool(mapping == "none")
    return set(protocol.reader_features or ()) <= _PLAIN_FEATURES


def _live_files(folder: str, table: Any) -> dict[str, dict[str, str | None]]:
    """Each one's path, with its partition's values as text. The oldest comes first."""
    listed = pl.DataFrame(pa.table(table.get_add_actions(flatten=True)))
    partitions = table.metadata().partition_columns
    files = {}
    for action in listed.sort("modification_time", "path").iter_rows(named=True):
        path = unquote(action["path"])
        if "://" not in path and not os.path.isabs(path):
            path = f"{folder}/{path}"
        path = path.removeprefix("file://")
        if kind_of(path) is None:
            raise InputError(f"The Delta table {folder} lacks its file {path}. Copy it again.")
        values = (action[f"partition.{name}"] for name in partitions)
        texts = [None if value is None else str(value) for value in values]
        files[path] = dict(zip(partitions, texts, strict=True))
    return files


def open_delta(source: str, options: ReadOptions) -> Table:
    deltalake = optional("deltalake", "delta")
    folder = full_path(source)
    with _reporting_failure(source):
        settings = endpoint_settings() if is_remote(folder) else None
        table = deltalake.DeltaTable(folder, storage_options=settings)
        if not (_has_plain_files(table) and table.file_uris()):
            return FrameTable(arrow_frame(pa.table(table.scan())), options, source)
        partitions = _live_files(folder, table)
        headers = [field.name for field in table.schema().fields]
    files = [entry_of(path) for path in partitions]
    dataset = ColumnarTable(source, files, options, partitions, headers)
    dataset.files = files
    return dataset
