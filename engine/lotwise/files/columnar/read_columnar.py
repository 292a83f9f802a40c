"""Read a range of rows from one Parquet or Arrow IPC file, with the decoder chosen for it."""

from collections.abc import Iterable, Iterator
from itertools import accumulate, chain

import polars as pl
import pyarrow as pa
from polars.exceptions import PanicException, PolarsError

from lotwise.files.arrow_types import arrow_frame
from lotwise.files.columnar.int96 import check_int96, parquet_reader
from lotwise.files.columnar.parts import Part, open_ipc, scan_with_polars
from lotwise.files.frames import range_column
from lotwise.files.storage import open_input
from lotwise.files.table import BATCH_ROWS, unique_headers, with_first_rows


def _read_with_polars(
    part: Part, columns: list[str], start: int, stop: int
) -> Iterator[pl.DataFrame]:
    query = scan_with_polars(part.file.path)
    stored = [name for name in part.schema if name not in part.index]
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


def _frames_between(
    batches: Iterable[pa.RecordBatch], position: int, start: int, stop: int
) -> Iterator[pl.DataFrame]:
    """Rows `start` to `stop` of a file, from batches that begin at its row `position`."""
    for batch in batches:
        first = max(start - position, 0)
        last = min(stop - position, batch.num_rows)
        position += batch.num_rows
        for at in range(first, last, BATCH_ROWS):
            yield arrow_frame(batch.slice(at, min(BATCH_ROWS, last - at)))
        if position >= stop:
            return


def _read_ipc(part: Part, start: int, stop: int) -> Iterator[pl.DataFrame]:
    with open_ipc(part.file.path) as (_, batches):
        yield from _frames_between(batches, 0, start, stop)


def _has_nested_categories(fields: pa.Schema) -> bool:
    return any(kind.num_fields and "dictionary<" in str(kind) for kind in fields.types)


def _read_with_pyarrow(
    part: Part, columns: list[str], start: int, stop: int
) -> Iterator[pl.DataFrame]:
    edges = [0, *accumulate(part.groups)]
    groups = [at for at in range(len(part.groups)) if edges[at] < stop and edges[at + 1] > start]
    with open_input(part.file.path) as opened:
        if part.int96_unit:
            check_int96(part.file.path, opened, groups, part.int96_unit)
        reader = parquet_reader(opened, part.int96_unit)
        names = reader.schema_arrow.names
        # Repeated or missing names cannot be asked for, so then all columns are read.
        wanted = columns if unique_headers(names, trim=False) == names else None
        if _has_nested_categories(reader.schema_arrow):
            # PyArrow cannot join those of two row groups in one batch.
            batches = chain.from_iterable(
                reader.iter_batches(BATCH_ROWS, [group], wanted) for group in groups
            )
        else:
            batches = reader.iter_batches(BATCH_ROWS, groups, wanted)
        yield from _frames_between(batches, edges[groups[0]], start, stop)


def _read_with_either(
    part: Part, columns: list[str], start: int, stop: int
) -> Iterator[pl.DataFrame]:
    """PyArrow goes on from wherever Polars fails."""
    try:
        for frame in _read_with_polars(part, columns, start, stop):
            start += frame.height
            yield frame
    except (PolarsError, PanicException) as error:
        try:
            yield from _read_with_pyarrow(part, columns, start, stop)
        except (pa.ArrowException, OSError):
            raise error from None


def read_rows(part: Part, columns: list[str], start: int, stop: int) -> Iterator[pl.DataFrame]:
    """Rows `start` to `stop` of one file, with at least these columns."""
    # Some column must be read, if only to count the rows.
    stored = [name for name in columns if name not in part.index] or part.schema.names()[-1:]
    if part.decoder == "polars":
        frames = _read_with_either(part, stored, start, stop)
    elif part.decoder == "pyarrow":
        frames = _read_with_pyarrow(part, stored, start, stop)
    else:
        frames = _read_ipc(part, start, stop)
    for first_row, frame in with_first_rows(frames, start):
        rows = slice(first_row, first_row + frame.height)
        index = [range_column(header, values[rows]) for header, values in part.index.items()]
        yield pl.DataFrame([*index, *frame]) if index else frame
