"""Flatten columns for formats that hold only text and numbers."""

import json

import polars as pl


def flattened(cells: pl.Series) -> pl.Series:
    """Nested values become JSON, bytes become hexadecimal, and categories become text."""
    if cells.dtype.is_nested():
        values = [
            None if v is None else json.dumps(v, default=str, ensure_ascii=False)
            for v in cells.to_list()
        ]
        return pl.Series(cells.name, values, pl.String)
    if cells.dtype == pl.Binary:
        return cells.alias("").bin.encode("hex").alias(cells.name)
    if cells.dtype == pl.Duration:
        return cells.alias("").dt.to_string("iso").alias(cells.name)
    if isinstance(cells.dtype, pl.Categorical | pl.Enum | pl.Null):
        return cells.cast(pl.String)
    return cells
