"""Read one Parquet or Arrow IPC file.

Polars decodes local Parquet, because it is fastest. PyArrow takes what Polars cannot decode or
would hold whole in memory, and everything on S3.
"""

import glob
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from itertools import accumulate
from typing import Any

import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
from polars.exceptions import PanicException, PolarsError

from lotwise.errors import InputError
from lotwise.files.arrow_types import arrow_frame, holdable, range_index
from lotwise.files.columnar.int96 import check_int96, int96_unit, parquet_reader
from lotwise.files.columnar.part_columns import hive_values
from lotwise.files.frames import range_column
from lotwise.files.storage import Entry, full_path, is_remote, open_input
from lotwise.files.table import BATCH_ROWS, check_width, numbered, unique_headers

_LARGEST_GROUP_BYTES = 2**27
_MOST_POLARS_ROWS = 2**32 - 2


@dataclass(frozen=True)
class Part:
    """`groups` are the rows in each Parquet row group; an Arrow file has one group.

    `index` is a column of `schema` that the file has only as pandas' metadata.
    """

    file: Entry
    schema: pl.Schema
    groups: tuple[int, ...]
    hive: dict[str, str | None]
    decoder: str
    index: dict[str, range] = field(default_factory=dict)
    int96_unit: str | None = None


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


def _schema(fields: Any) -> pl.Schema:
    return arrow_frame(pa.Table.from_batches([], fields)).schema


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
    if metadata.num_rows > _MOST_POLARS_ROWS:
        return False
    if unique_headers(fields.names, trim=False) != fields.names or any(
        holdable(each.name, each.type) != each.type for each in fields
    ):
        return False
    chunks = (group.column(index) for group in groups[:1] for index in range(metadata.num_columns))
    return not any(
        "BYTE_STREAM_SPLIT" in chunk.encodings and chunk.physical_type not in ("FLOAT", "DOUBLE")
        for chunk in chunks
    )


def _with_index(part: Part, fields: Any) -> Part:
    index = range_index(fields, sum(part.groups))
    schema = pl.Schema({**dict.fromkeys(index, pl.Int64()), **part.schema})
    return replace(part, schema=schema, index=index)


def _inspect_ipc(file: Entry, hive: dict[str, str | None]) -> Part:
    batches = _ipc_batches(file.path)
    fields = next(batches)
    rows = sum(batch.num_rows for batch in batches)
    return _with_index(Part(file, _schema(fields), (rows,), hive, "ipc"), fields)


def _inspect_parquet(file: Entry, hive: dict[str, str | None], opened: Any) -> Part:
    reader = pq.ParquetFile(opened)
    check_width(file.path, len(reader.schema_arrow))
    groups = tuple(reader.metadata.row_group(i).num_rows for i in range(reader.num_row_groups))
    if unit := int96_unit(opened, reader):
        reader = parquet_reader(opened, unit)
    if not (unit or is_remote(file.path)) and _polars_can_stream(reader):
        part = Part(file, _scan(file.path).collect_schema(), groups, hive, "polars")
    else:
        part = Part(file, _schema(reader.schema_arrow), groups, hive, "pyarrow", int96_unit=unit)
    return _with_index(part, reader.schema_arrow)


def inspect_part(file: Entry, source: str) -> Part:
    hive, anywhere = hive_values(file.path, source), file._replace(path=full_path(file.path))
    with reading(file.path), open_input(file.path) as opened:
        head = opened.read(6)
        is_ipc = head.startswith((b"ARROW1", b"\xff\xff\xff\xff"))
        if file.path != source and not (is_ipc or head.startswith(b"PAR1")):
            raise InputError(
                f"{file.path} is not Parquet or Arrow, as each file of a folder or glob must be. "
                "Move it, or narrow the glob."
            )
        try:
            if is_ipc:
                return _inspect_ipc(anywhere, hive)
            return _inspect_parquet(anywhere, hive, opened)
        except pa.ArrowNotImplementedError:  # 128-bit integers, which only Polars writes and reads
            query = _scan(file.path)
            rows = query.select(pl.len()).collect().item()
            return Part(anywhere, query.collect_schema(), (rows,), hive, "polars")


def _scan(path: str) -> pl.LazyFrame:
    with open_input(path) as file:
        head = file.read(6)
        source = head + file.read() if is_remote(path) else path
    if head.startswith(b"\xff\xff\xff\xff"):
        return pl.read_ipc_stream(source).lazy()
    if head == b"ARROW1":
        return pl.scan_ipc(
            source if is_remote(path) else glob.escape(path), hive_partitioning=False
        )
    return pl.scan_parquet(source, glob=False, hive_partitioning=False)


def _by_polars(part: Part, columns: list[str], start: int, stop: int) -> Iterator[pl.DataFrame]:
    query, stored = _scan(part.file.path), [name for name in part.schema if name not in part.index]
    if columns != stored:
        query = query.select(pl.nth([stored.index(name) for name in columns]))
    if stop - start > BATCH_ROWS:
        try:
            batches = query.slice(start, stop - start).collect_batches()
        except (AttributeError, TypeError):  # Polars marks it as unstable
            pass
        else:
            yield from batches
            return
    for at in range(start, stop, BATCH_ROWS):
        yield query.slice(at, min(BATCH_ROWS, stop - at)).collect()


def _by_pyarrow(part: Part, columns: list[str], start: int, stop: int) -> Iterator[pl.DataFrame]:
    with open_input(part.file.path) as opened:
        if part.decoder == "ipc":
            batches, position = _ipc_batches(part.file.path), 0
            next(batches)
        else:
            edges = [0, *accumulate(part.groups)]
            groups = [
                i for i in range(len(part.groups)) if edges[i] < stop and edges[i + 1] > start
            ]
            if part.int96_unit:
                check_int96(part.file.path, opened, groups, part.int96_unit)
            reader = parquet_reader(opened, part.int96_unit)
            names = reader.schema_arrow.names
            named = columns if unique_headers(names, trim=False) == names else None
            # PyArrow cannot join the nested categories of two row groups in one batch.
            apart = any(t.num_fields and "dictionary<" in str(t) for t in reader.schema_arrow.types)
            runs = [[group] for group in groups] if apart else [groups]
            batches = (each for run in runs for each in reader.iter_batches(BATCH_ROWS, run, named))
            position = edges[groups[0]]
        for batch in batches:
            first, last = max(start - position, 0), min(stop - position, batch.num_rows)
            position += batch.num_rows
            for at in range(first, last, BATCH_ROWS):
                yield arrow_frame(batch.slice(at, min(BATCH_ROWS, last - at)))
            if position >= stop:
                return


def decode(part: Part, columns: list[str], start: int, stop: int) -> Iterator[pl.DataFrame]:
    """Rows `start` to `stop` of one file, with at least these columns."""
    stored = [name for name in columns if name not in part.index] or part.schema.names()[-1:]
    decoder = _by_polars if part.decoder == "polars" else _by_pyarrow
    for at, frame in numbered(decoder(part, stored, start, stop), start):
        index = [
            range_column(h, values[at : at + frame.height]) for h, values in part.index.items()
        ]
        yield pl.DataFrame([*index, *frame]) if index else frame
