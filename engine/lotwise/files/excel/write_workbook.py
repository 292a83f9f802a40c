"""Write a formatted Excel sheet."""

import math
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import date, time
from decimal import Decimal
from tempfile import TemporaryDirectory
from typing import Any

import polars as pl

from lotwise.errors import InputError, optional
from lotwise.files.sheets.flat_cells import flattened

MOST_ROWS = 2**20 - 1
_MOST_CHARACTERS = 32767
_MOST_DIGITS = 15


def _number_format(header: str, dtype: pl.DataType) -> str:
    if dtype.is_temporal():
        day, clock = "yyyy-mm-dd" * (dtype != pl.Time), "hh:mm:ss" * (dtype != pl.Date)
        return f"{day} {clock}".strip()
    if dtype.is_float() and header.endswith("_years"):
        return "0.0000"
    if dtype.is_float() and any(
        word in header for word in ("annual_", "order_qty", "saving", "_units")
    ):
        return "#,##0.00"
    return "General"


def _write_cell(sheet: Any, row: int, column: int, value: Any) -> None:
    """Excel's types are named one by one, so that no text is taken for a formula or a link."""
    if isinstance(value, bool):
        sheet.write_boolean(row, column, value)
    elif isinstance(value, date | time):
        sheet.write_datetime(row, column, value)
    elif (isinstance(value, float) and math.isfinite(value)) or (
        isinstance(value, int | Decimal)
        and len(Decimal(value).normalize().as_tuple().digits) <= _MOST_DIGITS
    ):
        sheet.write_number(row, column, value)
    elif len(text := str(value)) > _MOST_CHARACTERS:
        raise InputError(
            f"Row {row}, column {column + 1} has {len(text):,} characters, and an Excel cell holds "
            f"{_MOST_CHARACTERS:,}. Write Parquet or CSV instead."
        )
    elif text.startswith("<r>") and text.endswith("</r>"):
        # XlsxWriter would copy this into the file as markup.
        sheet.write_rich_string(row, column, text[:1], text[1:2], text[2:])
    else:
        sheet.write_string(row, column, text)


@contextmanager
def workbook_writer(
    path: str, schema: pl.Schema, metadata: Callable[[], dict[str, str]]
) -> Iterator[Callable[[pl.DataFrame], None]]:
    xlsxwriter = optional("xlsxwriter", "excel")
    with TemporaryDirectory(prefix="lotwise-") as scratch:
        settings = {
            "constant_memory": True,
            "tmpdir": scratch,
            "remove_timezone": True,
            "use_zip64": True,
        }
        book = xlsxwriter.Workbook(os.fspath(path), settings)
        sheet = book.add_worksheet("lotwise")
        for name, value in metadata().items():
            if len(value) <= 255:  # Excel's limit for a property
                book.set_custom_property(name, value)
        sheet.set_row(0, 20, book.add_format({"bold": True, "bg_color": "#E8EEF4", "bottom": 1}))
        sheet.freeze_panes(1, 1)
        widths = [max(len(header) + 4, 12) for header in schema]
        styles = [
            book.add_format({"num_format": _number_format(*column)}) for column in schema.items()
        ]
        for column, header in enumerate(schema):
            sheet.set_column(column, column, widths[column], styles[column])
            _write_cell(sheet, 0, column, header)
        written = 0

        def write(frame: pl.DataFrame) -> None:
            nonlocal written
            frame = pl.DataFrame([flattened(cells) for cells in frame])
            for column, cells in enumerate(frame):
                longest = max((len(str(value)) for value in cells.head(200)), default=0)
                if not cells.dtype.is_numeric() and min(longest + 2, 50) > widths[column]:
                    widths[column] = min(longest + 2, 50)
                    sheet.set_column(column, column, widths[column], styles[column])
            for values in frame.iter_rows():
                written += 1
                for column, value in enumerate(values):
                    if value is not None:
                        _write_cell(sheet, written, column, value)

        try:
            yield write
            sheet.autofilter(0, 0, written, len(schema) - 1)
            book.close()
        except xlsxwriter.exceptions.FileCreateError as error:
            raise error.args[0] from None
        finally:
            with suppress(OSError):
                sheet.row_data_fh.close()
