"""A Parquet file's footer: where its column chunks lie, and how to list them in another file."""

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import BinaryIO, NamedTuple

from lotwise import __version__
from lotwise.files.columnar.thrift import (
    I32,
    I64,
    LIST,
    STRUCT,
    Shape,
    Struct,
    read_struct,
    struct_bytes,
    text_field,
)

MAGIC = b"PAR1"

# The numbers of the fields in parquet.thrift, a line for each struct.
_VERSION, _SCHEMA, _FILE_ROWS, _GROUPS, _METADATA, _CREATED_BY, _ORDERS, _ENCRYPTION = range(1, 9)
_TYPE, REPETITION, NAME, CHILDREN, CONVERTED_TYPE, _FIELD_ID = 1, 3, 4, 5, 6, 9
_CHUNKS, _GROUP_BYTES, _GROUP_ROWS, _GROUP_START, _GROUP_STORED_BYTES = 1, 2, 3, 5, 6
_OTHER_FILE, _FILE_OFFSET, _ABOUT = 1, 2, 3
_ENCODINGS, _CODEC, _BYTES, _STORED_BYTES, _DATA, _DICTIONARY, _STATISTICS = 2, 4, 6, 7, 9, 11, 12
_KEY, _VALUE = 1, 2

_SHAPE: Shape = {_SCHEMA: {}, _GROUPS: {_CHUNKS: {_ABOUT: {}}}, _METADATA: {}, _ORDERS: {}}
# What stays true of a chunk wherever it lies. Page indexes and Bloom filters are left behind.
_PORTABLE = {_TYPE, _ENCODINGS, 3, _CODEC, 5, _BYTES, _STORED_BYTES, _STATISTICS, 13}
_COMMON_CODECS = {0, 1, 2, 6}  # none, snappy, gzip and zstd
_COMMON_ENCODINGS = {0, 2, 3, 4, 5, 6, 7, 8}
_BYTE_STREAM_SPLIT, _FLOATS = 9, (4, 5)
_TYPE_ORDER: Struct = {1: (STRUCT, b"\0")}


class Chunk(NamedTuple):
    """One column of one row group. Its first `dictionary` bytes are a dictionary page."""

    start: int
    size: int
    dictionary: int
    about: Struct


class Footer(NamedTuple):
    """`columns` is the schema's tree, depth first and without its root. Each leaf has an order."""

    columns: list[Struct]
    orders: list[Struct]
    groups: list[tuple[int, list[Chunk]]]  # with their rows
    metadata: list[Struct]


def _chunk(chunk: Struct, end: int, is_ordered: bool) -> Chunk:
    about = chunk[_ABOUT][1]
    data, size = about[_DATA][1], about[_STORED_BYTES][1]
    start = about.get(_DICTIONARY, about[_DATA])[1]
    encodings = {byte >> 1 for byte in about[_ENCODINGS][1][1:]}  # a short list of small numbers
    if about[_TYPE][1] in _FLOATS:
        encodings.discard(_BYTE_STREAM_SPLIT)
    if about[_CODEC][1] not in _COMMON_CODECS or encodings - _COMMON_ENCODINGS:
        raise ValueError("some readers lack a chunk's codec or encoding")
    if _OTHER_FILE in chunk or not len(MAGIC) <= start <= data < start + size <= end:
        raise ValueError("a chunk lies outside the file's data")
    # Without a stated order, the least and greatest values mean what their writer took them to.
    kept = _PORTABLE if is_ordered else _PORTABLE - {_STATISTICS}
    return Chunk(start, size, data - start, {at: about[at] for at in kept if at in about})


def read_footer(file: BinaryIO) -> Footer:
    """A ValueError or a LookupError means that the chunks cannot be moved to another file."""
    file.seek(-8, os.SEEK_END)
    end, size = file.tell(), int.from_bytes(file.read(4), "little")
    if file.read() != MAGIC or size > end:
        raise ValueError("the file does not end in a plain footer")
    file.seek(end := end - size)
    fields = {at: value for at, (_, value) in read_struct(file.read(size), _SHAPE)[0].items()}
    if max(fields) >= _ENCRYPTION:
        raise ValueError("the file is encrypted, or of a later format")
    columns = [{at: each[at] for at in each if at != _FIELD_ID} for each in fields[_SCHEMA][1:]]
    leaves = sum(_TYPE in each for each in columns)
    orders = fields.get(_ORDERS, [_TYPE_ORDER] * leaves)
    groups = [
        (rows, [_chunk(each, end, _ORDERS in fields) for each in group[_CHUNKS][1]])
        for group in fields[_GROUPS]
        if (rows := group[_GROUP_ROWS][1])
    ]
    if len(orders) != leaves or any(len(chunks) != leaves for _, chunks in groups):
        raise ValueError("the chunks do not match the schema")
    return Footer(columns, orders, groups, fields.get(_METADATA, []))


def group_bytes(rows: int, chunks: Iterable[Chunk], start: int) -> bytes:
    """The footer's entry for a row group whose chunks now follow one another from `start`."""
    listed, at, unpacked = [], start, 0
    for chunk in chunks:
        about = chunk.about | {_DATA: (I64, at + chunk.dictionary)}
        if chunk.dictionary:
            about[_DICTIONARY] = I64, at
        listed.append({_FILE_OFFSET: (I64, 0), _ABOUT: (STRUCT, about)})
        at, unpacked = at + chunk.size, unpacked + about[_BYTES][1]
    sizes = {_GROUP_BYTES: unpacked, _GROUP_STORED_BYTES: at - start}
    numbers = {_GROUP_ROWS: rows, _GROUP_START: start, **sizes}
    return struct_bytes({_CHUNKS: (LIST, listed)} | {n: (I64, v) for n, v in numbers.items()})


def footer_bytes(
    like: Footer, width: int, rows: int, groups: Sequence[bytes], metadata: Mapping[str, str]
) -> bytes:
    """The end of a file of `width` columns, with the schema and metadata of `like`, and more."""
    root = {NAME: text_field("root"), CHILDREN: (I32, width)}
    pairs = [{_KEY: text_field(key), _VALUE: text_field(text)} for key, text in metadata.items()]
    footer = struct_bytes(
        {
            _VERSION: (I32, 1),
            _SCHEMA: (LIST, [root, *like.columns]),
            _FILE_ROWS: (I64, rows),
            _GROUPS: (LIST, list(groups)),
            _METADATA: (LIST, [*like.metadata, *pairs]),
            _CREATED_BY: text_field(f"lotwise version {__version__} (build 0)"),
            _ORDERS: (LIST, like.orders),
        }
    )
    return footer + len(footer).to_bytes(4, "little") + MAGIC
