"""Stream frames to a file that appears only when it is complete."""

import json
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from typing import Any

import polars as pl

from lotwise import __version__
from lotwise.errors import InputError, optional
from lotwise.files.columnar.extend_parquet import extension_of
from lotwise.files.columnar.pandas_metadata import carried_pandas_metadata
from lotwise.files.columnar.write_columnar import arrow_writer, parquet_writer
from lotwise.files.excel.write_workbook import MOST_ROWS, workbook_writer
from lotwise.files.replacing import replacing
from lotwise.files.storage import check_writable
from lotwise.files.table import BATCH_ROWS, Metadata, Table, Write
from lotwise.files.text.write_text import TEXT_SUFFIXES, text_writer

FORMAT_VERSION = 1

_Writer = Callable[[str, pl.Schema, Metadata], AbstractContextManager[Write]]
_WRITERS: dict[str, _Writer] = {
    ".parquet": parquet_writer,
    ".arrow": arrow_writer,
    ".feather": arrow_writer,
    ".ipc": arrow_writer,
    ".xlsx": workbook_writer,
    **{suffix: partial(text_writer, suffix) for suffix in TEXT_SUFFIXES},
}
OUTPUT_SUFFIXES = tuple(_WRITERS)


def output_suffix(path: str) -> str:
    """The end of the name that decides the format, such as ".csv.gz"."""
    for suffix in _WRITERS:
        if path.lower().endswith(suffix):
            return suffix
    raise InputError(
        f"Cannot tell the format of {path} from its name. End it in {', '.join(_WRITERS)}."
    )


def check_output(path: str, rows: int = 0) -> None:
    """Refuse, before any work, an output that could not be written."""
    if output_suffix(path) == ".xlsx":
        optional("xlsxwriter", "excel")
        if rows > MOST_ROWS:
            raise InputError(
                f"{rows:,} rows do not fit in Excel, which holds {MOST_ROWS:,}. "
                "Write .parquet or .csv."
            )
    check_writable(path)


def file_metadata(settings: Mapping[str, Any]) -> dict[str, str]:
    """What an output records about the run that wrote it."""
    return {
        "lotwise.format_version": str(FORMAT_VERSION),
        "lotwise.version": __version__,
        "lotwise.settings": json.dumps(settings, default=str),
    }


def write_staged(path: str, staged: str, table: pl.DataFrame, settings: Mapping[str, Any]) -> None:
    """Write a whole table to the file `staged`, in the format that `path` asks for."""
    writer = _WRITERS[output_suffix(path)]
    with writer(staged, table.schema, partial(file_metadata, settings)) as write:
        for rows in table.iter_slices(BATCH_ROWS):
            write(rows)


@contextmanager
def table_writer(
    path: str,
    schema: pl.Schema,
    settings: Mapping[str, Any],
    extends: Table | None = None,
    source: Table | None = None,
) -> Iterator[Write]:
    """Give a function that appends a frame. `settings` go in the metadata, if there is any.

    `extends` is a table whose rows the frames are, in order and unchanged, with more columns.
    `source` is the one that their columns come from.
    """
    writer = _WRITERS[output_suffix(path)]
    carried = {}
    if source and writer in (parquet_writer, arrow_writer):
        carried = carried_pandas_metadata(source, schema)
    if writer is parquet_writer and extends:
        extension = extension_of(extends, schema)
        if extension:
            writer = extension.writer
    with (
        replacing(path) as temporary,
        writer(temporary, schema, lambda: file_metadata(settings) | carried) as write,
    ):
        yield write
