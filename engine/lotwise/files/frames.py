"""Polars, Arrow and pandas tables that are already in memory."""

import sys
from collections.abc import Iterator, Sequence
from typing import Any

import polars as pl
import pyarrow as pa

from lotwise.errors import InputError
from lotwise.files.table import BATCH_ROWS, ReadOptions, Table


def is_pandas(source: Any) -> bool:
    return "pandas" in sys.modules and isinstance(source, sys.modules["pandas"].DataFrame)


def as_polars(source: Any, what: str) -> pl.DataFrame:
    if isinstance(source, pl.LazyFrame):
        return source.collect()
    if is_pandas(source):
        return pl.DataFrame([pandas_column(source, at) for at in range(source.shape[1])])
    if isinstance(source, pl.DataFrame):
        return source
    if hasattr(source, "__arrow_c_stream__"):
        return pl.DataFrame(source)
    raise InputError(
        f"{what} must be a path, or a Polars, Arrow or pandas table, not {type(source).__name__}."
    )


def pandas_column(frame: Any, position: int) -> pl.Series:
    """In pandas a NaN is a blank. A column of mixed objects is read as text."""
    cells = frame.iloc[:, position]
    try:
        array = pa.array(cells, from_pandas=True)
    except (pa.ArrowException, OverflowError):
        array = pa.array(cells.map(str, na_action="ignore"), pa.string(), from_pandas=True)
    return pl.Series(array).alias(str(frame.columns[position]))


def arrow_column(column: Any) -> pl.Series:
    if pa.types.is_decimal256(column.type):
        column = column.cast(pa.string())
    first, *rest = map(pl.Series, column.chunks or [column.combine_chunks()])
    for chunk in rest:
        first.append(chunk)
    return first


class FrameTable(Table):
    """A frame that is already in memory."""

    cuts_alike = True
    most_rows = 2 * BATCH_ROWS  # in a batch

    def __init__(self, frame: pl.DataFrame, options: ReadOptions, name: str = "The frame") -> None:
        super().__init__(name, frame.schema, frame.height, options)
        self.frame = frame

    def batches(self, columns: Sequence[str] | None = None) -> Iterator[pl.DataFrame]:
        """Cut where the chunks end, so that each batch is a view."""
        frame = (
            self.frame if columns is None else pl.DataFrame([self.frame[name] for name in columns])
        )
        start = end = 0
        for length in self.frame.to_series().chunk_lengths() if frame.width else [self.rows]:
            end += length
            if end - start >= BATCH_ROWS // 8 or end == self.rows > start:
                pieces = -(-(end - start) // self.most_rows)
                size = -(-(end - start) // pieces)
                yield from (frame.slice(at, min(size, end - at)) for at in range(start, end, size))
                start = end
