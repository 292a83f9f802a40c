"""Encode columns as the chunks of one Parquet row group.

Floats and labels, which results are, need little more than a header before their own memory.
Having Polars write them to a file in memory made a whole job take half as long again.
"""

from collections.abc import Sequence
from io import BytesIO
from typing import Any, NamedTuple

import numpy as np
import polars as pl
import pyarrow as pa

from lotwise.files.columnar import write_columnar
from lotwise.files.columnar.footer import Chunk, Footer, read_footer
from lotwise.files.columnar.thrift import (
    BINARY,
    I32,
    I64,
    LIST,
    STRUCT,
    Struct,
    struct_bytes,
    text_field,
    varint,
)

_PAGE_ROWS = 2**17
_SAMPLE_BYTES, _WORTHWHILE = 2**13, 0.9

# From parquet.thrift.
_DOUBLE, _BYTE_ARRAY = 5, 6
_PLAIN, _RLE, _RLE_DICTIONARY = 0, 3, 8
_DATA_PAGE, _DICTIONARY_PAGE = 0, 2
_HEADER_FIELDS = {_DATA_PAGE: 5, _DICTIONARY_PAGE: 7}


class Encoded(NamedTuple):
    chunk: Chunk
    buffers: list[Any]


class _Page(NamedTuple):
    kind: int
    header: tuple[int, ...]  # the count of values, their encoding, and those of the levels
    prefix: bytes
    values: memoryview


def polars_file(frame: pl.DataFrame) -> tuple[BytesIO, Footer]:
    """A file in memory, of one row group."""
    file, rows = BytesIO(), max(frame.height, 1)
    frame.rechunk().write_parquet(file, compression=write_columnar.CODEC, row_group_size=rows)
    return file, read_footer(file)


def _runs(codes: Any, bits: int) -> bytes:
    """Bytes of 1, 4 or 8 bits in Parquet's hybrid encoding, as a single run."""
    if not len(codes):
        return b""
    if codes.min() == codes.max():
        return varint(len(codes) << 1) + bytes(codes[:1])
    codes = np.concatenate([codes, np.zeros(-len(codes) % 8, np.uint8)])
    head = varint(len(codes) // 8 << 1 | 1)
    if bits == 1:
        return head + np.packbits(codes, bitorder="little").tobytes()
    return head + bytes((codes[::2] | codes[1::2] << 4 if bits == 4 else codes).data)


def _stretches(cells: pl.Series, kind: Any) -> list[tuple[int, bytes, Any]]:
    """For each page: its rows, the levels that mark its blanks, and its other values."""
    pages = []
    for start in range(0, len(cells), _PAGE_ROWS):
        array = cells.slice(start, _PAGE_ROWS).to_arrow()
        (bitmap, data), rows = array.buffers(), slice(array.offset, array.offset + len(array))
        values, levels = np.frombuffer(data, kind, rows.stop)[rows], varint(len(array) << 1) + b"\1"
        if array.null_count:
            valid = np.unpackbits(np.frombuffer(bitmap, np.uint8), bitorder="little")[rows]
            values, levels = values[valid.view(bool)], _runs(valid, 1)
        pages.append((len(array), len(levels).to_bytes(4, "little") + levels, values))
    return pages


def _chunk(cells: pl.Series, kind: int, pages: Sequence[_Page], bounds: Struct) -> Encoded:
    """Most computed floats do not compress, so a sample decides whether to try."""
    samples = [page.values[:_SAMPLE_BYTES] for page in pages]
    shrunk = sum(len(pa.compress(sample, "snappy")) for sample in samples)
    compresses = shrunk < _WORTHWHILE * sum(map(len, samples))
    buffers: list[Any] = []
    unpacked = stored = dictionary = 0
    for page in pages:
        body, size = [page.prefix, page.values], len(page.prefix) + len(page.values)
        if compresses:
            body = [pa.compress(b"".join(body), "snappy")]  # type: ignore[arg-type]
        sizes = page.kind, size, sum(map(len, body))
        about = {_HEADER_FIELDS[page.kind]: (STRUCT, _integers(page.header))}
        buffers += [header := struct_bytes(_integers(sizes) | about), *body]
        unpacked, stored = unpacked + len(header) + size, stored + len(header) + sizes[2]
        dictionary = stored if page.kind == _DICTIONARY_PAGE else dictionary
    encodings = [_PLAIN, _RLE] + [_RLE_DICTIONARY] * bool(dictionary)
    described: Struct = {  # a ColumnMetaData
        1: (I32, kind),
        2: (LIST, bytes([len(encodings) << 4 | I32, *(each << 1 for each in encodings)])),
        3: (LIST, bytes([1 << 4 | BINARY]) + text_field(cells.name)[1]),
        4: (I32, int(compresses)),
        5: (I64, len(cells)),
        6: (I64, unpacked),
        7: (I64, stored),
        12: (STRUCT, {3: (I64, cells.null_count()), **bounds}),
    }
    return Encoded(Chunk(0, stored, dictionary, described), buffers)


def _integers(values: Sequence[int]) -> Struct:
    return {number: (I32, value) for number, value in enumerate(values, 1)}


def _floats(cells: pl.Series) -> Encoded:
    stretches, bounds = _stretches(cells, "<f8"), Struct()
    ends = np.array([(each.min(), each.max()) for *_, each in stretches if len(each)])
    if len(ends) and not np.isnan(ends).any():
        for number, end in ((5, ends.max() or 0.0), (6, ends.min() or -0.0)):  # both zeros count
            bounds[number] = BINARY, varint(8) + np.array(end, "<f8").tobytes()
    pages = [
        _Page(_DATA_PAGE, (rows, _PLAIN, _RLE, _RLE), levels, values.view(np.uint8).data)
        for rows, levels, values in stretches
    ]
    return _chunk(cells, _DOUBLE, pages, bounds)


def _labels(cells: pl.Series, names: Sequence[str]) -> Encoded:
    listed = b"".join(len(text).to_bytes(4, "little") + text for text in map(str.encode, names))
    pages = [_Page(_DICTIONARY_PAGE, (len(names), _PLAIN), b"", memoryview(listed))]
    bits = 4 if len(names) <= 16 else 8
    for rows, levels, codes in _stretches(cells.alias("").to_physical(), np.uint8):
        header = rows, _RLE_DICTIONARY, _RLE, _RLE
        pages += [_Page(_DATA_PAGE, header, levels + bytes([bits]), memoryview(_runs(codes, bits)))]
    return _chunk(cells, _BYTE_ARRAY, pages, {})


def encoded(frame: pl.DataFrame) -> list[Encoded]:
    """In the order of the leaves of the schema that Polars would write."""
    chunks = []
    for cells in frame.get_columns():
        if (dtype := cells.dtype) == pl.Float64:
            chunks.append(_floats(cells))
        elif isinstance(dtype, pl.Enum) and 0 < len(dtype.categories) < 256:
            chunks.append(_labels(cells, dtype.categories.to_list()))
        else:
            file, footer = polars_file(cells.to_frame())
            ((_, leaves),), data = footer.groups, file.getbuffer()
            chunks += [Encoded(c, [data[c.start : c.start + c.size]]) for c in leaves]
    return chunks
