"""Polars, Arrow and pandas tables that are already in memory."""

import sys
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import polars as pl
import pyarrow as pa

from lotwise.errors import InputError
from lotwise.files.arrow_types import arrow_column, arrow_frame, range_index
from lotwise.files.table import BATCH_ROWS, ReadOptions, Table, unique_headers


def is_pandas(source: Any) -> bool:
    return "pandas" in sys.modules and isinstance(source, sys.modules["pandas"].DataFrame)


def as_polars(source: Any, what: str) -> pl.DataFrame:
    if isinstance(source, pl.LazyFrame):
        return source.collect()
    if is_pandas(source):
        index = named_index(source)
        headers = unique_headers([*map(str, source.columns), *index], trim=False)
        own = [
            pandas_column(h, source.iloc[:, at]) for at, h in enumerate(headers[: source.shape[1]])
        ]
        return pl.DataFrame([*(pandas_column(*level) for level in index.items()), *own])
    if isinstance(source, pl.DataFrame):
        return source
    if hasattr(source, "__arrow_c_stream__"):
        table = pa.table(source)
        index = range_index(table.schema, table.num_rows)
        return pl.DataFrame(
            [*(range_column(*level) for level in index.items()), *arrow_frame(table)]
        )
    raise InputError(
        f"{what} must be a path, or a Polars, Arrow or pandas table, not {type(source).__name__}."
    )


def named_index(frame: Any) -> dict[str, Any]:
    """The named levels of a pandas index, by header, except those that a column repeats."""
    headers, levels = [str(label) for label in frame.columns], dict[str, Any]()
    for at, name in enumerate(frame.index.names):
        if name is None:
            continue
        level = frame.index.get_level_values(at)
        twins = (frame.iloc[:, i] for i, header in enumerate(headers) if header == str(name))
        if not any(level.equals(sys.modules["pandas"].Index(twin)) for twin in twins):
            levels[unique_headers([*headers, *levels, str(name)], trim=False)[-1]] = level
    return levels


def range_column(header: str, values: range) -> pl.Series:
    return pl.Series(header, np.arange(len(values), dtype=np.int64) * values.step + values.start)


def pandas_column(header: str, cells: Any) -> pl.Series:
    """A Series or an index. In pandas a NaN is a blank. Mixed objects are read as text."""
    pandas = sys.modules["pandas"]
    if isinstance(cells.dtype, pandas.SparseDtype):
        cells = pandas.Series(cells.array.to_dense())
    try:
        array = pa.array(cells, from_pandas=True)
        # PyArrow would cut every time off, if the first cell were a date without one.
        is_dated = cells.dtype == object and pa.types.is_temporal(array.type)
        if not is_dated or len(set(map(type, cells.dropna()))) == 1:
            return arrow_column(header, array)
    except (pa.ArrowException, OverflowError, TypeError):
        pass
    texts = cells.astype(object).map(str, na_action="ignore")
    return arrow_column(header, pa.array(texts, pa.string(), from_pandas=True))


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
