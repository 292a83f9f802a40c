"""The column that names the SKUs."""

from collections.abc import Sequence

import polars as pl

from lotwise.errors import InputError
from lotwise.files.sheets.flat_cells import flattened
from lotwise.files.table import Table
from lotwise.notation.words import words_of
from lotwise.parameters.headers import find_header, listed

_USUAL_KEYS = ["sku", "skuid", "skucode", "productid", "productcode"]
_USUAL_KEYS += ["itemid", "itemcode", "itemnumber", "item"]


def find_key(headers: Sequence[str], wanted: str | None) -> str | None:
    """The column that names the SKUs."""
    if wanted is not None:
        return find_header(wanted, headers, "--key")
    spelled = {"".join(words_of(header)): header for header in reversed(headers)}
    return next((spelled[usual] for usual in _USUAL_KEYS if usual in spelled), None)


def missing_key(table: Table) -> InputError:
    return InputError(
        f"{table.name} has no 'sku' column. Name the key with --key. {listed(table.headers)}"
    )


def key_text(cells: pl.Series) -> pl.Series:
    """Keys match as text, so that 7, 7.0 and "7" are one SKU, and "007" is another."""
    if cells.dtype.is_nested():
        raise InputError(
            f"Column {cells.name!r} is nested, so it cannot be the key. Choose another with --key."
        )
    text = flattened(cells).alias("").cast(pl.String).str.strip_chars()
    return text.str.strip_suffix(".0") if cells.dtype.is_float() else text
