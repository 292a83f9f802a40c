"""Flatten columns for formats that hold only text and numbers."""

import json

import polars as pl

# A signed number is safe as it stands, and so is a lone dash.
_SAFE = r"^[-+](?:\p{Sc}?[0-9][0-9.,\s]*(?:[eE][-+]?[0-9]+)?[%\p{Sc}]?)?$"
_FORMULA = r"^(?:\s*[-=+@＝＋－＠]|[\t\r])"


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


def defused(cells: pl.Series) -> pl.Series:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    if cells.dtype != pl.String:
        return cells
    text = cells.alias("")  # Polars would take a header such as ^a$ for a pattern
    risky = text.str.contains(_FORMULA)
    if not risky.any():
        return cells
    return ("'" + text).zip_with(risky & ~text.str.contains(_SAFE), text).alias(cells.name)
