"""A Parquet file's footer: where its column chunks lie, and how to list them in another file."""

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import BinaryIO, NamedTuple

from lotwise import __version__
from lotwise.files.columnar.pandas_metadata import where_pandas_looks
from lotwise.files.columnar.parquet_spec import (
    Codec,
    ColumnChunk,
    ColumnMetaData,
    ColumnOrder,
    Encoding,
    FileMetaData,
    KeyValue,
    PhysicalType,
    RowGroup,
    SchemaElement,
    Statistics,
)
from lotwise.files.columnar.thrift import (
    I32,
    I64,
    LIST,
    STRUCT,
    Shape,
    Struct,
    read_struct,
    small_integers,
    struct_bytes,
    text_field,
    text_of,
    value_of,
)

PARQUET_MAGIC = b"PAR1"

_FOOTER_SHAPE: Shape = {
    FileMetaData.SCHEMA: {},
    FileMetaData.ROW_GROUPS: {RowGroup.COLUMNS: {ColumnChunk.META_DATA: {}}},
    FileMetaData.KEY_VALUE_METADATA: {},
    FileMetaData.COLUMN_ORDERS: {},
}
# What stays true of a chunk wherever it lies. Page indexes and Bloom filters are left behind.
_PORTABLE_FIELDS = {
    ColumnMetaData.TYPE,
    ColumnMetaData.ENCODINGS,
    ColumnMetaData.PATH_IN_SCHEMA,
    ColumnMetaData.CODEC,
    ColumnMetaData.NUM_VALUES,
    ColumnMetaData.TOTAL_UNCOMPRESSED_SIZE,
    ColumnMetaData.TOTAL_COMPRESSED_SIZE,
    ColumnMetaData.STATISTICS,
    ColumnMetaData.ENCODING_STATS,
}
_COMMON_CODECS = {Codec.UNCOMPRESSED, Codec.SNAPPY, Codec.GZIP, Codec.ZSTD}
_COMMON_ENCODINGS = {
    Encoding.PLAIN,
    Encoding.PLAIN_DICTIONARY,
    Encoding.RLE,
    Encoding.BIT_PACKED,
    Encoding.DELTA_BINARY_PACKED,
    Encoding.DELTA_LENGTH_BYTE_ARRAY,
    Encoding.DELTA_BYTE_ARRAY,
    Encoding.RLE_DICTIONARY,
}
_ORDER_OF_TYPE: Struct = {ColumnOrder.TYPE_ORDER: (STRUCT, b"\0")}  # an empty struct


class Chunk(NamedTuple):
    """One column of one row group."""

    start: int
    size: int
    dictionary_size: int  # of the dictionary page that it starts with, or 0
    metadata: Struct  # a ColumnMetaData, without its offsets


class Group(NamedTuple):
    """One row group."""

    rows: int
    chunks: list[Chunk]


class Footer(NamedTuple):
    columns: list[Struct]  # the schema's tree, depth first and without its root
    orders: list[Struct]  # how the values of each leaf are sorted, for its statistics
    groups: list[Group]
    metadata: list[Struct]  # keys and values


def _read_chunk(chunk: Struct, data_end: int, has_orders: bool) -> Chunk:
    metadata = value_of(chunk, ColumnChunk.META_DATA)
    size = value_of(metadata, ColumnMetaData.TOTAL_COMPRESSED_SIZE)
    start = first_data_page = value_of(metadata, ColumnMetaData.DATA_PAGE_OFFSET)
    if ColumnMetaData.DICTIONARY_PAGE_OFFSET in metadata:
        start = value_of(metadata, ColumnMetaData.DICTIONARY_PAGE_OFFSET)

    encodings = small_integers(value_of(metadata, ColumnMetaData.ENCODINGS))
    if value_of(metadata, ColumnMetaData.TYPE) in (PhysicalType.FLOAT, PhysicalType.DOUBLE):
        encodings.discard(Encoding.BYTE_STREAM_SPLIT)
    codec = value_of(metadata, ColumnMetaData.CODEC)
    if codec not in _COMMON_CODECS or encodings - _COMMON_ENCODINGS:
        raise ValueError("some readers lack a chunk's codec or encoding")
    is_within_data = len(PARQUET_MAGIC) <= start <= first_data_page < start + size <= data_end
    if ColumnChunk.FILE_PATH in chunk or not is_within_data:
        raise ValueError("a chunk lies outside the file's data")

    portable = {number: metadata[number] for number in _PORTABLE_FIELDS if number in metadata}
    if not has_orders and ColumnMetaData.STATISTICS in portable:
        # The least and greatest values then mean what their writer took them to.
        stated, _ = read_struct(value_of(portable, ColumnMetaData.STATISTICS), {})
        blanks = {number: stated[number] for number in stated if number == Statistics.NULL_COUNT}
        portable[ColumnMetaData.STATISTICS] = STRUCT, blanks
    return Chunk(start, size, first_data_page - start, portable)


def read_footer(file: BinaryIO) -> Footer:
    """The footer. A ValueError or a LookupError means that its chunks cannot go to another file."""
    # A file ends in its footer, four bytes with the footer's size, and the magic.
    file.seek(-4 - len(PARQUET_MAGIC), os.SEEK_END)
    footer_end = file.tell()
    size = int.from_bytes(file.read(4), "little")
    if file.read() != PARQUET_MAGIC or size > footer_end:
        raise ValueError("the file does not end in a plain footer")
    data_end = footer_end - size
    file.seek(data_end)
    footer, _ = read_struct(file.read(size), _FOOTER_SHAPE)
    fields = {number: value for number, (_, value) in footer.items()}
    if max(fields) >= FileMetaData.ENCRYPTION_ALGORITHM:
        raise ValueError("the file is encrypted, or of a later format")

    columns = fields[FileMetaData.SCHEMA][1:]
    for column in columns:
        column.pop(SchemaElement.FIELD_ID, None)
    leaves = sum(SchemaElement.TYPE in column for column in columns)
    has_orders = FileMetaData.COLUMN_ORDERS in fields
    orders = fields.get(FileMetaData.COLUMN_ORDERS, [_ORDER_OF_TYPE] * leaves)
    groups = []
    for group in fields[FileMetaData.ROW_GROUPS]:
        rows = value_of(group, RowGroup.NUM_ROWS)
        if rows:
            listed = value_of(group, RowGroup.COLUMNS)
            groups.append(Group(rows, [_read_chunk(each, data_end, has_orders) for each in listed]))
    if len(orders) != leaves or any(len(group.chunks) != leaves for group in groups):
        raise ValueError("the chunks do not match the schema")
    return Footer(columns, orders, groups, fields.get(FileMetaData.KEY_VALUE_METADATA, []))


def group_bytes(rows: int, chunks: Iterable[Chunk], start: int) -> bytes:
    """The footer's entry for a row group whose chunks now follow one another from `start`."""
    listed = []
    at = start
    uncompressed_size = 0
    for chunk in chunks:
        metadata = dict(chunk.metadata)
        metadata[ColumnMetaData.DATA_PAGE_OFFSET] = I64, at + chunk.dictionary_size
        if chunk.dictionary_size:
            metadata[ColumnMetaData.DICTIONARY_PAGE_OFFSET] = I64, at
        listed.append(
            {ColumnChunk.FILE_OFFSET: (I64, 0), ColumnChunk.META_DATA: (STRUCT, metadata)}
        )
        at += chunk.size
        uncompressed_size += value_of(metadata, ColumnMetaData.TOTAL_UNCOMPRESSED_SIZE)
    return struct_bytes(
        {
            RowGroup.COLUMNS: (LIST, listed),
            RowGroup.TOTAL_BYTE_SIZE: (I64, uncompressed_size),
            RowGroup.NUM_ROWS: (I64, rows),
            RowGroup.FILE_OFFSET: (I64, start),
            RowGroup.TOTAL_COMPRESSED_SIZE: (I64, at - start),
        }
    )


def footer_bytes(
    like: Footer, width: int, rows: int, groups: Sequence[bytes], metadata: Mapping[str, str]
) -> bytes:
    """The end of a file of `width` columns, with the schema and metadata of `like`, and more."""
    root = {SchemaElement.NAME: text_field("root"), SchemaElement.NUM_CHILDREN: (I32, width)}
    usual = {text_of(pair, KeyValue.KEY): text_of(pair, KeyValue.VALUE) for pair in like.metadata}
    pairs = [
        {KeyValue.KEY: text_field(key), KeyValue.VALUE: text_field(text)}
        for key, text in where_pandas_looks({**usual, **metadata}).items()
    ]
    footer = struct_bytes(
        {
            FileMetaData.VERSION: (I32, 1),
            FileMetaData.SCHEMA: (LIST, [root, *like.columns]),
            FileMetaData.NUM_ROWS: (I64, rows),
            FileMetaData.ROW_GROUPS: (LIST, list(groups)),
            FileMetaData.KEY_VALUE_METADATA: (LIST, pairs),
            FileMetaData.CREATED_BY: text_field(f"lotwise version {__version__} (build 0)"),
            FileMetaData.COLUMN_ORDERS: (LIST, like.orders),
        }
    )
    return footer + len(footer).to_bytes(4, "little") + PARQUET_MAGIC
