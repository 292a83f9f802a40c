"""Parquet and Arrow IPC: one file or many.

Polars decodes local Parquet, because it is fastest. PyArrow takes what Polars cannot decode or
would hold whole in memory, and everything on S3.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import accumulate
from typing import Any

import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq

from lotwise.errors import InputError
from lotwise.files.layout import unique_headers
from lotwise.files.parts import common_schema, hive_values
from lotwise.files.storage import Entry, full_path, is_remote, open_input
from lotwise.files.table import BATCH_ROWS, ReadOptions, Table, check_width, regrouped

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
def _reading(path: str) -> Iterator[None]:
    try:
        yield
    except (
        pa.ArrowException,
        pl.exceptions.PolarsError,
        pl.exceptions.PanicException,
        OSError,
    ) as error:
        reason = str(error).splitlines()[0] if str(error) else type(error).__name__
        raise InputError(
            f"Cannot read {path}: "
            f"{reason}\nIf it is cut off, damaged or not a table, export it again."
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


def _inspect(file: Entry, source: str) -> Part:
    hive, anywhere = hive_values(file.path, source), file._replace(path=full_path(file.path))
    with _reading(file.path), open_input(file.path) as opened:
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


def _decode(part: Part, columns: list[str], start: int, stop: int) -> Iterator[pl.DataFrame]:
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


@dataclass(frozen=True)
class Segment:
    """Consecutive rows of a dataset, as (part, start, stop) pieces. Any process can read one."""

    schema: pl.Schema
    first_row: int
    pieces: tuple[tuple[Part, int, int], ...]

    @property
    def rows(self) -> int:
        return sum(stop - start for _, start, stop in self.pieces)

    def _conformed(self, frame: pl.DataFrame, part: Part, columns: Sequence[str]) -> pl.DataFrame:
        if frame.columns == columns and frame.dtypes == [self.schema[name] for name in columns]:
            return frame

        def column(name: str) -> pl.Series:
            if name in part.schema:
                return frame[name]
            return pl.Series(name, [part.hive.get(name)]).new_from_index(0, frame.height)

        return pl.DataFrame([column(name).cast(self.schema[name]) for name in columns])

    def _frames(self, columns: Sequence[str]) -> Iterator[pl.DataFrame]:
        for part, start, stop in self.pieces:
            stored = [name for name in part.schema if name in columns] or part.schema.names()[:1]
            with _reading(part.file.path):
                for frame in _decode(part, stored, start, stop):
                    yield self._conformed(frame, part, columns)

    def batches(self, columns: Sequence[str] | None = None) -> Iterator[pl.DataFrame]:
        frames = self._frames(list(columns or self.schema.names()))
        return regrouped(frames, BATCH_ROWS // 4, 2 * BATCH_ROWS)


class ColumnarTable(Table):
    def __init__(self, source: str, files: Sequence[Entry], options: ReadOptions) -> None:
        self.parts = [_inspect(file, source) for file in files]
        self.paths = [part.file.path for part in self.parts]
        stored = common_schema(source, [part.schema for part in self.parts])
        folders = {
            name: pl.String() for part in self.parts for name in part.hive if name not in stored
        }
        rows = sum(sum(part.groups) for part in self.parts)
        super().__init__(source, pl.Schema({**stored, **folders}), rows, options)
        for name in stored:
            if lacking := [p for p in self.parts if name not in p.schema and name not in p.hive]:
                self.notes.append(
                    f"Column {name!r} is missing from {lacking[0].file.path}, and is blank there."
                )

    def segments(self, ends: Sequence[int]) -> list[Segment]:
        """Cut the rows at the ascending positions `ends`, the last of which is the row count."""
        segments, start = [], 0
        edges, index = [0, *accumulate(sum(part.groups) for part in self.parts)], 0
        for end in ends:
            pieces, at = [], start
            while at < end:
                while edges[index + 1] <= at:
                    index += 1
                upto = min(end, edges[index + 1])
                pieces.append((self.parts[index], at - edges[index], upto - edges[index]))
                at = upto
            segments.append(Segment(self.schema, start, tuple(pieces)))
            start = end
        return segments

    def batches(self, columns: Sequence[str] | None = None) -> Iterator[pl.DataFrame]:
        return self.segments([self.rows])[0].batches(columns)
