"""Inspect one Parquet or Arrow IPC file: its columns, its rows, and the library to decode it.

Polars decodes local Parquet, because it is fastest. PyArrow takes what Polars cannot decode or
would hold whole in memory, and everything on S3.
"""

import glob
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from datetime import timedelta
from typing import BinaryIO, Literal

import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
from polars.exceptions import PanicException, PolarsError

from lotwise.errors import InputError
from lotwise.files.arrow_types import arrow_frame, polars_safe_type, range_index, utc_offsets
from lotwise.files.columnar.footer import PARQUET_MAGIC
from lotwise.files.columnar.int96 import int96_unit, parquet_reader
from lotwise.files.columnar.part_columns import hive_values
from lotwise.files.storage import Entry, full_path, is_remote, open_input
from lotwise.files.table import BATCH_ROWS, check_width, unique_headers

_IPC_FILE_MAGIC = b"ARROW1"
_IPC_STREAM_MAGIC = b"\xff\xff\xff\xff"
COLUMNAR_MAGIC = (PARQUET_MAGIC, _IPC_FILE_MAGIC, _IPC_STREAM_MAGIC)
_MAGIC_BYTES = max(map(len, COLUMNAR_MAGIC))

# Polars holds a whole row group in memory, and counts rows in 32 bits.
_LARGEST_GROUP_BYTES = 2**27
_LARGEST_GROUP_ROWS = 16 * BATCH_ROWS
_MOST_POLARS_ROWS = 2**32 - 2
_UNKNOWN_TYPES = ("Interval", "Geometry", "Geography", "Undefined")


@dataclass(frozen=True)
class Part:
    """One file of a dataset."""

    file: Entry
    schema: pl.Schema
    groups: tuple[int, ...]  # the rows in each Parquet row group; an Arrow file has one group
    hive: dict[str, str | None]  # the columns that its `name=value` folders give
    decoder: Literal["polars", "pyarrow", "ipc"]  # "ipc" is PyArrow too, on an Arrow file
    # A column of `schema` that the file has only as pandas' metadata.
    index: dict[str, range] = field(default_factory=dict)
    int96_unit: str | None = None
    utc_offsets: dict[str, timedelta] = field(default_factory=dict)  # as in `Table`
    pandas_metadata: str = ""
    unknown_types: tuple[str, ...] = ()  # the columns that PyArrow reads only as they are stored

    @property
    def rows(self) -> int:
        return sum(self.groups)

    def has_column(self, header: str) -> bool:
        return header in self.schema or header in self.hive


@contextmanager
def reporting_damage(path: str) -> Iterator[None]:
    """Turn the errors of both libraries into one that names the file."""
    try:
        yield
    except (pa.ArrowException, PolarsError, PanicException, OSError) as error:
        reason = str(error).splitlines()[0] if str(error) else type(error).__name__
        raise InputError(
            f"Cannot read {path}: {reason}\n"
            "If it is cut off, damaged or not a table, export it again."
        ) from error


@contextmanager
def open_ipc(path: str) -> Iterator[tuple[pa.Schema, Iterator[pa.RecordBatch]]]:
    """Give the schema and the record batches of a file in either IPC format."""
    opener = open_input if is_remote(path) else pa.memory_map
    with opener(path) as file:
        head = file.read(_MAGIC_BYTES)
        file.seek(0)
        if head == _IPC_FILE_MAGIC:
            reader = pa.ipc.open_file(file)
            yield reader.schema, map(reader.get_batch, range(reader.num_record_batches))
        else:
            reader = pa.ipc.open_stream(file)
            yield reader.schema, iter(reader)


def scan_with_polars(path: str) -> pl.LazyFrame:
    """A query on the file. One on S3 is fetched whole."""
    with open_input(path) as file:
        head = file.read(_MAGIC_BYTES)
        source = head + file.read() if is_remote(path) else path
    if head.startswith(_IPC_STREAM_MAGIC):
        return pl.read_ipc_stream(source).lazy()
    if head == _IPC_FILE_MAGIC:
        if not is_remote(path):
            source = glob.escape(path)
        return pl.scan_ipc(source, hive_partitioning=False)
    return pl.scan_parquet(source, glob=False, hive_partitioning=False)


def _polars_schema(fields: pa.Schema) -> pl.Schema:
    return arrow_frame(pa.Table.from_batches([], fields)).schema


def _polars_can_stream(reader: pq.ParquetFile) -> bool:
    metadata = reader.metadata
    fields = reader.schema_arrow
    groups = [metadata.row_group(index) for index in range(metadata.num_row_groups)]
    for group in groups:
        if group.total_byte_size > _LARGEST_GROUP_BYTES or group.num_rows > _LARGEST_GROUP_ROWS:
            return False
    if metadata.num_rows > _MOST_POLARS_ROWS:
        return False
    if unique_headers(fields.names, trim=False) != fields.names:
        return False
    if any(polars_safe_type(each.name, each.type) != each.type for each in fields):
        return False
    if not groups:
        return True
    chunks = (groups[0].column(index) for index in range(metadata.num_columns))
    return not any(
        "BYTE_STREAM_SPLIT" in chunk.encodings and chunk.physical_type not in ("FLOAT", "DOUBLE")
        for chunk in chunks
    )


def _unknown_types(reader: pq.ParquetFile) -> tuple[str, ...]:
    """Polars refuses these, or panics."""
    leaves = (reader.schema.column(at) for at in range(len(reader.schema)))
    unknown = (leaf for leaf in leaves if str(leaf.logical_type).startswith(_UNKNOWN_TYPES))
    names = [leaf.path.partition(".")[0] for leaf in unknown]
    return (*names, *re.findall(r"group field_id=\S+ (.+) \(Variant", str(reader.schema)))


def _with_index(part: Part, fields: pa.Schema) -> Part:
    index = range_index(fields, part.rows)
    from_pandas = (fields.metadata or {}).get(b"pandas", b"").decode(errors="replace")
    schema = pl.Schema({**dict.fromkeys(index, pl.Int64()), **part.schema})
    return replace(
        part,
        schema=schema,
        index=index,
        utc_offsets=utc_offsets(fields),
        pandas_metadata=from_pandas,
    )


def _inspect_ipc(file: Entry, hive: dict[str, str | None]) -> Part:
    with open_ipc(file.path) as (fields, batches):
        rows = sum(batch.num_rows for batch in batches)
    return _with_index(Part(file, _polars_schema(fields), (rows,), hive, "ipc"), fields)


def _inspect_parquet(file: Entry, hive: dict[str, str | None], opened: BinaryIO) -> Part:
    reader = pq.ParquetFile(opened)
    check_width(file.path, len(reader.schema_arrow))
    groups = tuple(reader.metadata.row_group(i).num_rows for i in range(reader.num_row_groups))
    unit = int96_unit(opened, reader)
    if unit:
        reader = parquet_reader(opened, unit)
    unknown = _unknown_types(reader)
    if not (unit or unknown or is_remote(file.path)) and _polars_can_stream(reader):
        with suppress(PolarsError, PanicException):  # PyArrow may yet read it
            part = Part(file, scan_with_polars(file.path).collect_schema(), groups, hive, "polars")
            return _with_index(part, reader.schema_arrow)
    schema = _polars_schema(reader.schema_arrow)
    part = Part(file, schema, groups, hive, "pyarrow", int96_unit=unit, unknown_types=unknown)
    return _with_index(part, reader.schema_arrow)


def inspect_part(file: Entry, source: str) -> Part:
    """Describe one file of `source`, which is the input as the user named it."""
    hive = hive_values(file.path, source)
    absolute = file._replace(path=full_path(file.path))  # a worker may be in another folder
    with reporting_damage(file.path), open_input(file.path) as opened:
        head = opened.read(_MAGIC_BYTES)
        if file.path != source and not head.startswith(COLUMNAR_MAGIC):
            raise InputError(
                f"{file.path} is not Parquet or Arrow, as each file of a folder or glob must be. "
                "Move it, or narrow the glob."
            )
        try:
            if head.startswith((_IPC_FILE_MAGIC, _IPC_STREAM_MAGIC)):
                return _inspect_ipc(absolute, hive)
            return _inspect_parquet(absolute, hive, opened)
        except pa.ArrowNotImplementedError:  # 128-bit integers, which only Polars writes and reads
            query = scan_with_polars(file.path)
            rows = query.select(pl.len()).collect().item()
            return Part(absolute, query.collect_schema(), (rows,), hive, "polars")
