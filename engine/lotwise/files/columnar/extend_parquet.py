"""Write a Parquet table with more columns. Its own are copied as bytes, and not encoded again.

The rows still arrive decoded. That costs a fraction of encoding them, and shows that the bytes
which are copied can be read.
"""

import json
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from typing import BinaryIO, NamedTuple

import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
from polars.exceptions import PolarsError

from lotwise.files.columnar.dataset import ColumnarTable
from lotwise.files.columnar.encode_chunks import EncodedChunk, encode_columns, write_in_memory
from lotwise.files.columnar.footer import (
    PARQUET_MAGIC,
    Chunk,
    Footer,
    footer_bytes,
    group_bytes,
    read_footer,
)
from lotwise.files.columnar.parquet_spec import SchemaElement
from lotwise.files.columnar.parts import Part
from lotwise.files.columnar.thrift import Field, Struct, value_of
from lotwise.files.exact_casts import is_kind, types_within
from lotwise.files.storage import is_remote
from lotwise.files.table import Metadata, Table, Write

# Smaller row groups cost less to merge than to copy, though a few do no harm.
_FEWEST_GROUP_ROWS = 2**15
_SPARE_GROUPS = 4
_MOST_WAITING_ROWS = 2**19
_BLOCK_BYTES = 2**20
_WRITERS = 2
# The logical types that say no more than their physical types do.
_IMPLIED_TYPES = [{"Type": "Int", "bitWidth": bits, "isSigned": True} for bits in (32, 64)]
_NESTED_NODE_FIELDS = (
    SchemaElement.NAME,
    SchemaElement.NUM_CHILDREN,
    SchemaElement.REPETITION_TYPE,
    SchemaElement.CONVERTED_TYPE,
)


class InputGroup(NamedTuple):
    """A row group of the input, with the file that holds it."""

    path: str
    rows: int
    chunks: list[Chunk]


def _byte_ranges(chunks: Sequence[Chunk]) -> list[range]:
    """Where the chunks lie, with adjacent ones joined."""
    ranges: list[range] = []
    for chunk in chunks:
        start = chunk.start
        if ranges and ranges[-1].stop == start:
            start = ranges.pop().start
        ranges.append(range(start, chunk.start + chunk.size))
    return ranges


def _copy(group: InputGroup, target: BinaryIO) -> None:
    block = memoryview(pa.allocate_buffer(_BLOCK_BYTES))
    # `os.copy_file_range` took a third longer on ext4, as chunks do not start on disk blocks.
    with open(group.path, "rb") as source:
        for span in _byte_ranges(group.chunks):
            source.seek(span.start)
            left = len(span)
            while left:
                size = source.readinto(block[:left])
                if not size:
                    raise OSError(f"{group.path} ends too early")
                left -= target.write(block[:size])


def _write_group(path: str, start: int, group: InputGroup, added: list[EncodedChunk]) -> None:
    with open(path, "r+b") as target:
        target.seek(start)
        _copy(group, target)
        for each in added:
            target.writelines(each.buffers)


class _Appending(NamedTuple):
    """A row group that was handed to a writing thread."""

    rows: int
    done: Future[None]


@dataclass(frozen=True)
class Extension:
    """How to write a table that starts with the `width` columns of these row groups."""

    groups: list[InputGroup]
    width: int
    footer: Footer  # of the output, without its rows

    @contextmanager
    def writer(self, path: str, schema: pl.Schema, metadata: Metadata) -> Iterator[Write]:
        """Give a function that appends a frame. Other threads copy and write the bytes."""
        coming = deque(self.groups)
        # The added columns of the rows that do not yet fill their group.
        held = pl.DataFrame(schema=list(schema.items())[self.width :])
        waiting: deque[_Appending] = deque()
        footer_entries: list[bytes] = []
        position = len(PARQUET_MAGIC)

        def submit(group: InputGroup, added: list[EncodedChunk]) -> Future[None]:
            """A group's place follows from the sizes before it, so threads write side by side."""
            nonlocal position
            start = position
            chunks = group.chunks + [each.chunk for each in added]
            footer_entries.append(group_bytes(group.rows, chunks, start))
            position += sum(chunk.size for chunk in chunks)
            return writers.submit(_write_group, path, start, group, added)

        def must_wait() -> bool:
            # The last rows wait for every copy, so that the input is not read once it is checked.
            if not coming:
                return True
            rows_behind_first = sum(each.rows for each in waiting) - waiting[0].rows
            return rows_behind_first > _MOST_WAITING_ROWS

        def write(frame: pl.DataFrame) -> None:
            nonlocal held
            held = held.vstack(pl.DataFrame(frame.get_columns()[self.width :]))
            while coming and held.height >= coming[0].rows:
                group = coming.popleft()
                added = encode_columns(held.head(group.rows))
                waiting.append(_Appending(group.rows, submit(group, added)))
                held = held.slice(group.rows)
            while waiting and must_wait():
                waiting.popleft().done.result()

        with (
            open(path, "wb") as file,
            ThreadPoolExecutor(_WRITERS, thread_name_prefix="lotwise-writer") as writers,
        ):
            file.write(PARQUET_MAGIC)
            yield write
            assert not coming and not held.height, "the rows are not those of the input"
            rows = sum(group.rows for group in self.groups)
            file.seek(position)
            file.write(footer_bytes(self.footer, len(schema), rows, footer_entries, metadata()))


class _LeafType(NamedTuple):
    """How a leaf of the schema is stored, without what writers merely spell differently."""

    physical: tuple[str, int] | None  # with its length; None for a decimal, which may have any
    logical: dict[str, object]
    definition_level: int
    repetition_level: int


def _leaf_type(column: pq.ColumnSchema) -> _LeafType:
    stated = json.loads(column.logical_type.to_json())
    logical = {name: value for name, value in stated.items() if "converted" not in name}
    is_decimal = logical["Type"] == "Decimal"
    is_nested = column.path != column.name
    return _LeafType(
        physical=None if is_decimal else (column.physical_type, column.length),
        logical={"Type": "None"} if logical in _IMPLIED_TYPES else logical,
        # A flat column may forbid blanks. Within a nested one, readers count on the levels.
        definition_level=column.max_definition_level if is_nested else 0,
        repetition_level=column.max_repetition_level,
    )


def _tree_node(element: Struct) -> list[Field | None]:
    """What places an element in the schema's tree. For a leaf, that is only its name."""
    count = SchemaElement.NUM_CHILDREN
    if count in element and value_of(element, count):
        return [element.get(number) for number in _NESTED_NODE_FIELDS]
    return [element[SchemaElement.NAME]]


class _Layout(NamedTuple):
    """A file's schema, in a form that compares across writers."""

    tree: list[list[Field | None]]
    leaves: list[_LeafType]

    def starts_with(self, other: "_Layout") -> bool:
        return (
            self.tree[: len(other.tree)] == other.tree
            and self.leaves[: len(other.leaves)] == other.leaves
        )


def _layout(file: BinaryIO, footer: Footer) -> _Layout:
    leaves = [_leaf_type(column) for column in pq.read_metadata(file).schema]
    return _Layout([_tree_node(element) for element in footer.columns], leaves)


def _extension_from_footers(table: ColumnarTable, schema: pl.Schema) -> Extension | None:
    empty_file, usual = write_in_memory(pl.DataFrame(schema=schema))
    usual_layout = _layout(empty_file, usual)
    groups = []
    first = None
    for part in table.parts:
        with open(part.file.path, "rb") as source:
            footer = read_footer(source)
            if first is None:
                first = footer
                if not usual_layout.starts_with(_layout(source, footer)):
                    return None
        if footer.columns != first.columns or footer.orders != first.orders:
            return None
        groups += [InputGroup(part.file.path, group.rows, group.chunks) for group in footer.groups]
    if first is None or sum(group.rows for group in groups) != table.rows:
        return None
    columns = first.columns + usual.columns[len(first.columns) :]
    orders = first.orders + usual.orders[len(first.orders) :]
    return Extension(groups, len(table.schema), usual._replace(columns=columns, orders=orders))


def _can_copy(part: Part, columns: list[tuple[str, pl.DataType]]) -> bool:
    # Polars takes only local files whose row groups fit in memory, and whose types it keeps.
    return (
        part.decoder == "polars"
        and not is_remote(part.file.path)
        and not part.index
        and list(part.schema.items()) == columns
    )


def _needs_general_writer(dtype: pl.DataType) -> bool:
    return any(
        is_kind(each, "Object", "Extension", "Map") or each == pl.Struct([])
        for each in types_within(dtype)
    )


def extension_of(table: Table, schema: pl.Schema) -> Extension | None:
    """How to extend the table, or None if the general writer would store it otherwise.

    The caller vouches that a column of `schema` with one of the table's names has its values.
    """
    if not isinstance(table, ColumnarTable) or not table.rows:
        return None
    own_columns = list(table.schema.items())
    if list(schema.items())[: len(own_columns)] != own_columns:
        return None
    if not all(_can_copy(part, own_columns) for part in table.parts):
        return None
    group_count = sum(len(part.groups) for part in table.parts)
    if group_count > _SPARE_GROUPS + table.rows // _FEWEST_GROUP_ROWS:
        return None
    if any(map(_needs_general_writer, schema.values())):
        return None
    try:
        return _extension_from_footers(table, schema)
    except (ValueError, LookupError, OSError, pa.ArrowException, PolarsError):
        return None
