"""Read one Parquet or Arrow IPC file.

Polars decodes local Parquet, because it is fastest. PyArrow takes what Polars cannot decode or
would hold whole in memory, and everything on S3.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import accumulate
from typing import Any

import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
from polars.exceptions import PanicException, PolarsError

from lotwise.errors import InputError
from lotwise.files.columnar.part_columns import hive_values
from lotwise.files.storage import Entry, full_path, is_remote, open_input
from lotwise.files.table import BATCH_ROWS, check_width, unique_headers

_LARGEST_GROUP_BYTES = 2**27


@dataclass(frozen=True)
class Part:
    """`groups` are the rows in each Parquet row group; an Arrow file has one group."""

    file: Entry
    schema: pl.Schema
    groups: tuple[int, ...]
    hive: dict[str, str | None]
    decoder: str


@contextmanager
def reading(path: str) -> Iterator[None]:
    try:
        yield
    except (pa.ArrowException, PolarsError, PanicException, OSError) as error:
        reason = str(error).splitlines()[0] if str(error) else type(error).__name__
        raise InputError(
            f"Cannot read {path}: {reason}\n"
            "If it is cut off, damaged or not a table, export it again."
        ) from error


def _as_frame(table: Any) -> pl.DataFrame:
    columns = [
        column.cast(pa.string()) if pa.types.is_decimal256(column.type) else column
        for column in table.columns
    ]
    return pl.DataFrame(
        pa.Table.from_arrays(columns, names=unique_headers(table.schema.names, trim=False))
    )


def _empty(schema: Any) -> pl.DataFrame:
    return _as_frame(pa.Table.from_batches([], schema))


def _ipc_batches(path: str) -> Iterator[Any]:
    """The schema, then the record batches, of either IPC format."""
    with open_input(path) if is_remote(path) else pa.memory_map(path) as file:
        is_file = file.read(6) == b"ARROW1"
        file.seek(0)
        reader = pa.ipc.open_file(file) if is_file else pa.ipc.open_stream(file)
        yield reader.schema
        yield from map(reader.get_batch, range(reader.num_record_batches)) if is_file else reader


def _polars_can_stream(reader: Any) -> bool:
    metadata, fields = reader.metadata, reader.schema_arrow
    groups = [metadata.row_group(index) for index in range(metadata.num_row_groups)]
    if any(
        group.total_byte_size > _LARGEST_GROUP_BYTES or group.num_rows > 16 * BATCH_ROWS
        for group in groups
    ):
        return False
    if unique_headers(fields.names, trim=False) != fields.names or any(
        map(pa.types.is_decimal256, fields.types)
    ):
        return False
    chunks = (group.column(index) for group in groups[:1] for index in range(metadata.num_columns))
    return not any(
        "BYTE_STREAM_SPLIT" in chunk.encodings and chunk.physical_type not in ("FLOAT", "DOUBLE")
        for chunk in chunks
    )


def inspect_part(file: Entry, source: str) -> Part:
    hive, anywhere = hive_values(file.path, source), file._replace(path=full_path(file.path))
    with reading(file.path), open_input(file.path) as opened:
        head = opened.read(6)
        if head == b"ARROW1" or head.startswith(b"\xff\xff\xff\xff"):
            batches = _ipc_batches(file.path)
            schema = _empty(next(batches)).schema
            return Part(anywhere, schema, (sum(batch.num_rows for batch in batches),), hive, "ipc")
        if file.path != source and not head.startswith(b"PAR1"):
            raise InputError(
                f"{file.path} is not Parquet or Arrow, as each file of a folder or glob must be. "
                "Move it, or narrow the glob."
            )
        reader = pq.ParquetFile(opened)
        check_width(file.path, len(reader.schema_arrow))
        groups = tuple(reader.metadata.row_group(i).num_rows for i in range(reader.num_row_groups))
        if not is_remote(file.path) and _polars_can_stream(reader):
            return Part(anywhere, _scan(file.path).collect_schema(), groups, hive, "polars")
        return Part(anywhere, _empty(reader.schema_arrow).schema, groups, hive, "pyarrow")


def _scan(path: str) -> pl.LazyFrame:
    return pl.scan_parquet(path, glob=False, hive_partitioning=False)


def decode(part: Part, columns: list[str], start: int, stop: int) -> Iterator[pl.DataFrame]:
    """Rows `start` to `stop` of one file."""
    if part.decoder == "polars":
        query = _scan(part.file.path)
        if columns != part.schema.names():
            query = query.select(pl.nth([part.schema.names().index(name) for name in columns]))
        query = query.slice(start, stop - start)
        yield from [query.collect()] if stop - start <= BATCH_ROWS else query.collect_batches()
        return
    with open_input(part.file.path) as opened:
        if part.decoder == "ipc":
            batches, position = _ipc_batches(part.file.path), 0
            next(batches)
        else:
            edges = [0, *accumulate(part.groups)]
            groups = [
                i for i in range(len(part.groups)) if edges[i] < stop and edges[i + 1] > start
            ]
            reader = pq.ParquetFile(opened, buffer_size=2**22, pre_buffer=False)
            named = columns if reader.schema_arrow.names == part.schema.names() else None
            batches, position = reader.iter_batches(BATCH_ROWS, groups, named), edges[groups[0]]
        for batch in batches:
            first, last = max(start - position, 0), min(stop - position, batch.num_rows)
            position += batch.num_rows
            for at in range(first, last, BATCH_ROWS):
                yield _as_frame(batch.slice(at, min(BATCH_ROWS, last - at)))
            if position >= stop:
                return
