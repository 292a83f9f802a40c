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
from typing import Any, BinaryIO, NamedTuple

import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
from polars.exceptions import PolarsError

from lotwise.files.columnar.dataset import ColumnarTable
from lotwise.files.columnar.encode_chunks import Encoded, encoded, polars_file
from lotwise.files.columnar.footer import (
    CHILDREN,
    CONVERTED_TYPE,
    MAGIC,
    NAME,
    REPETITION,
    Chunk,
    Footer,
    footer_bytes,
    group_bytes,
    read_footer,
)
from lotwise.files.exact_casts import is_kind, types_within
from lotwise.files.storage import is_remote
from lotwise.files.table import Metadata, Table, Write

_FEWEST_GROUP_ROWS, _SPARE_GROUPS = 2**15, 4  # smaller groups cost less to merge than to copy
_WAITING_ROWS = 2**19
_BLOCK_BYTES = 2**20
_IMPLIED = [{"Type": "Int", "bitWidth": bits, "isSigned": True} for bits in (32, 64)]


class Group(NamedTuple):
    path: str
    rows: int
    chunks: list[Chunk]


def _runs(chunks: Sequence[Chunk]) -> list[list[int]]:
    """The start and end of each stretch of adjacent chunks."""
    runs: list[list[int]] = []
    for chunk in chunks:
        if not runs or runs[-1][1] != chunk.start:
            runs.append([chunk.start, chunk.start])
        runs[-1][1] += chunk.size
    return runs


def _copy(group: Group, target: BinaryIO, block: memoryview) -> None:
    """`os.copy_file_range` took a third longer on ext4, as chunks do not start on disk blocks."""
    with open(group.path, "rb") as source:
        for start, end in _runs(group.chunks):
            source.seek(start)
            while start < end:
                if not (size := source.readinto(block[: end - start])):
                    raise OSError(f"{group.path} ends too early")
                start += target.write(block[:size])


@dataclass(frozen=True)
class Extension:
    """How to write a table that starts with the `width` columns of these row groups."""

    groups: list[Group]
    width: int
    footer: Footer  # of the output, without its rows

    @contextmanager
    def writer(self, path: str, schema: pl.Schema, metadata: Metadata) -> Iterator[Write]:
        coming, entries, position = deque(self.groups), list[bytes](), len(MAGIC)
        held = pl.DataFrame(schema=list(schema.items())[self.width :])
        block = memoryview(bytearray(_BLOCK_BYTES))
        waiting: deque[tuple[int, Future[None]]] = deque()

        def append(group: Group, added: list[Encoded]) -> None:
            nonlocal position
            _copy(group, file, block)
            file.writelines(buffer for each in added for buffer in each.buffers)
            chunks = group.chunks + [each.chunk for each in added]
            entries.append(group_bytes(group.rows, chunks, position))
            position += sum(chunk.size for chunk in chunks)

        def write(frame: pl.DataFrame) -> None:
            nonlocal held
            held = held.vstack(pl.DataFrame(frame.get_columns()[self.width :]))
            while coming and held.height >= coming[0].rows:
                group = coming.popleft()
                added = encoded(held.head(group.rows))
                waiting.append((group.rows, appender.submit(append, group, added)))
                held = held.slice(group.rows)
            # The last rows wait for every copy, so that the input is not read once it is checked.
            while waiting and (not coming or sum(n for n, _ in list(waiting)[1:]) > _WAITING_ROWS):
                waiting.popleft()[1].result()

        with (
            open(path, "wb") as file,
            ThreadPoolExecutor(1, thread_name_prefix="lotwise-writer") as appender,
        ):
            file.write(MAGIC)
            yield write
            assert not coming and not held.height, "the rows are not those of the input"
            rows = sum(group.rows for group in self.groups)
            file.write(footer_bytes(self.footer, len(schema), rows, entries, metadata()))


def _meanings(file: BinaryIO, footer: Footer) -> tuple[list[Any], list[Any]]:
    """The schema's tree and its leaves' types, without what writers merely spell differently."""
    leaves = []
    for column in pq.read_metadata(file).schema:
        logical = json.loads(column.logical_type.to_json())
        logical = {name: value for name, value in logical.items() if "converted" not in name}
        stored = None if logical["Type"] == "Decimal" else (column.physical_type, column.length)
        # A flat column may forbid blanks. Within a nested one, readers count on the levels.
        levels = column.path != column.name and column.max_definition_level
        kind = {"Type": "None"} if logical in _IMPLIED else logical
        leaves.append((stored, kind, levels, column.max_repetition_level))
    tree = [
        [each.get(at) for at in (NAME, CHILDREN, REPETITION, CONVERTED_TYPE)]
        if each.get(CHILDREN, (0, 0))[1]
        else each[NAME]
        for each in footer.columns
    ]
    return tree, leaves


def _extension(table: ColumnarTable, schema: pl.Schema) -> Extension | None:
    file, usual = polars_file(pl.DataFrame(schema=schema))
    tree, leaves = _meanings(file, usual)
    groups, first = [], None
    for part in table.parts:
        with open(part.file.path, "rb") as source:
            footer = read_footer(source)
            if first is None:
                first, (its_tree, its_leaves) = footer, _meanings(source, footer)
                if its_tree != tree[: len(its_tree)] or its_leaves != leaves[: len(its_leaves)]:
                    return None
        if (footer.columns, footer.orders) != (first.columns, first.orders):
            return None
        groups += [Group(part.file.path, *group) for group in footer.groups]
    if first is None or sum(group.rows for group in groups) != table.rows:
        return None
    columns = first.columns + usual.columns[len(first.columns) :]
    orders = first.orders + usual.orders[len(first.orders) :]
    return Extension(groups, len(table.schema), usual._replace(columns=columns, orders=orders))


def extension_of(table: Table, schema: pl.Schema) -> Extension | None:
    """None, unless the general writer would store the table's columns as its files do.

    The caller vouches that a column of `schema` with one of the table's names has its values.
    """
    own = list(table.schema.items())
    if not isinstance(table, ColumnarTable) or list(schema.items())[: len(own)] != own:
        return None
    # Polars takes only local files whose row groups fit in memory, and whose types it keeps.
    if not table.rows or any(
        part.decoder != "polars"
        or is_remote(part.file.path)
        or part.index
        or list(part.schema.items()) != own
        for part in table.parts
    ):
        return None
    if sum(len(p.groups) for p in table.parts) > _SPARE_GROUPS + table.rows // _FEWEST_GROUP_ROWS:
        return None
    kinds = (each for dtype in schema.values() for each in types_within(dtype))
    if any(is_kind(each, "Object", "Extension", "Map") or each == pl.Struct([]) for each in kinds):
        return None
    try:
        return _extension(table, schema)
    except (ValueError, LookupError, OSError, pa.ArrowException, PolarsError):
        return None
