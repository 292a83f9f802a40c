"""Write a formatted Excel sheet."""

import math
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import date, time
from decimal import Decimal
from tempfile import TemporaryDirectory
from typing import Any, TypeAlias

import polars as pl

from lotwise.errors import InputError, optional
from lotwise.files.exact_casts import is_kind, is_narrow_float, widen_floats
from lotwise.files.excel.number_formats import CellValue
from lotwise.files.sheets.flat_cells import flattened, iso_text, ticks_per_second
from lotwise.files.table import Metadata, Write

MOST_ROWS = 2**20 - 1
_MOST_CHARACTERS = 32767
_MOST_DIGITS = 15
_MOST_PROPERTY_CHARACTERS = 255
# Excel takes 1900 for a leap year, so programs disagree about its first two months.
_FIRST_DAY = date(1900, 3, 1)
_LAST_DAY = date(9999, 12, 31)
# A column's width, in characters, follows the first rows of each slice that is written.
_NARROWEST = 12
_WIDEST = 50
_MEASURED_ROWS = 200
# These go by the header alone, so the user's own columns of such names are formatted too.
_TWO_DECIMAL_WORDS = ("annual_", "order_qty", "saving", "_units")
_FOUR_DECIMAL_SUFFIX = "_years"
# XlsxWriter returns these codes, and raises nothing.
_OUTSIDE_SHEET = -1
_TEXT_TOO_LONG = -2

Worksheet: TypeAlias = Any  # XlsxWriter is optional, and has no type hints


class _FullFloat(float):
    """XlsxWriter prints 16 digits, and some floats need 17."""

    def __format__(self, _: str) -> str:
        return repr(self).upper().removesuffix(".0")


def _number_format(header: str, dtype: pl.DataType) -> str:
    if dtype == pl.Date:
        return "yyyy-mm-dd"
    if dtype == pl.Time:
        return "hh:mm:ss"
    if dtype.is_temporal():
        return "yyyy-mm-dd hh:mm:ss"
    if dtype.is_float() and header.endswith(_FOUR_DECIMAL_SUFFIX):
        return "0.0000"
    if dtype.is_float() and any(word in header for word in _TWO_DECIMAL_WORDS):
        return "#,##0.00"
    return "General"


def _dates(cells: pl.Series) -> list[CellValue]:
    """Dates and times as themselves where Excel has them, and otherwise as ISO text."""
    texts = iso_text(cells, cells.name)
    dtype = cells.dtype
    cells = cells.alias("")
    if isinstance(dtype, pl.Datetime) and dtype.time_zone:
        return texts.to_list()
    fits = cells.is_not_null()
    if dtype != pl.Time:
        fits &= cells.cast(pl.Date).is_between(_FIRST_DAY, _LAST_DAY)
    if dtype != pl.Date:
        ticks_per_millisecond = ticks_per_second(dtype) // 1000
        fits &= cells.to_physical() % ticks_per_millisecond == 0
    fitting = iter(cells.filter(fits))
    return [next(fitting) if fit else text for fit, text in zip(fits, texts, strict=True)]


def cell_values(cells: pl.Series) -> list[CellValue]:
    if not is_kind(cells.dtype, "Datetime"):
        cells = flattened(cells)
    if cells.dtype.is_temporal():
        return _dates(cells)
    if is_narrow_float(cells.dtype):
        cells = widen_floats(cells)
    return cells.to_list()


def _is_number(value: CellValue) -> bool:
    """Whether the value is a number of which Excel would show all the digits."""
    if isinstance(value, int | Decimal):
        digits = f"{Decimal(value):f}".replace(".", "").strip("-0")
        return len(digits) <= _MOST_DIGITS and -(10**_MOST_DIGITS) < value < 10**_MOST_DIGITS
    return isinstance(value, float) and math.isfinite(value)


def _write_text(sheet: Worksheet, row: int, column: int, text: str, style: Any) -> int:
    """Write text as it is, and return XlsxWriter's code, which is 0 for success."""
    # Excel counts an emoji as two characters, and XlsxWriter cuts off what is too long.
    if len(text.encode("utf-16-le")) > 2 * _MOST_CHARACTERS:
        return _TEXT_TOO_LONG
    failure: int
    if text.startswith("<r>") and text.endswith("</r>"):
        # XlsxWriter would copy this into the file as markup.
        failure = sheet.write_rich_string(
            row, column, text[:1], text[1:2], text[2:], *filter(None, [style])
        )
    else:
        failure = sheet.write_string(row, column, text, style)
    return failure


def write_cell(
    sheet: Worksheet, row: int, column: int, header: str, value: CellValue, style: Any = None
) -> None:
    """Excel's types are named one by one, so that no text is taken for a formula or a link."""
    if isinstance(value, bool):
        failure = sheet.write_boolean(row, column, value, style)
    elif isinstance(value, date | time):
        failure = sheet.write_datetime(row, column, value, style)
    elif _is_number(value):
        failure = sheet.write_number(row, column, _FullFloat(value), style)
    else:
        text = f"{value:f}" if isinstance(value, Decimal) else str(value)
        failure = _write_text(sheet, row, column, text, style)
    if failure:
        if failure == _OUTSIDE_SHEET:
            limit = f"a sheet holds {MOST_ROWS:,} rows of 16,384 columns"
        else:
            limit = f"a cell holds {_MOST_CHARACTERS:,} characters"
        raise InputError(
            f"Row {row:,} of column {header!r:.60} does not fit in Excel, where {limit}. "
            "Write Parquet or CSV instead."
        )


@contextmanager
def workbook_writer(path: str, schema: pl.Schema, metadata: Metadata) -> Iterator[Write]:
    """Give a function that appends a frame to the one sheet of a new workbook."""
    xlsxwriter = optional("xlsxwriter", "excel")
    with TemporaryDirectory(prefix="lotwise-") as scratch:
        settings = {"constant_memory": True, "tmpdir": scratch, "use_zip64": True}
        book = xlsxwriter.Workbook(os.fspath(path), settings)
        sheet = book.add_worksheet("lotwise")
        for name, value in metadata().items():
            if len(value) <= _MOST_PROPERTY_CHARACTERS:
                book.set_custom_property(name, value)
        sheet.set_row(0, 20, book.add_format({"bold": True, "bg_color": "#E8EEF4", "bottom": 1}))
        sheet.freeze_panes(1, 1)
        headers = schema.names()
        widths = [max(len(header) + 4, _NARROWEST) for header in headers]
        styles = [
            book.add_format({"num_format": _number_format(header, dtype)})
            for header, dtype in schema.items()
        ]
        for column, width in enumerate(widths):
            sheet.set_column(column, column, width, styles[column])
        written = 0

        def widen_to_fit(column: int, values: list[CellValue]) -> None:
            longest = max((len(str(value)) for value in values[:_MEASURED_ROWS]), default=0)
            width = min(longest + 2, _WIDEST)
            if width > widths[column]:
                widths[column] = width
                sheet.set_column(column, column, width, styles[column])

        def write_rows(frame: pl.DataFrame) -> None:
            nonlocal written
            columns = [cell_values(cells) for cells in frame]
            for column, dtype in enumerate(frame.dtypes):
                if not dtype.is_numeric():
                    widen_to_fit(column, columns[column])
            for values in zip(*columns, strict=True):
                written += 1
                for column, value in enumerate(values):
                    if value is not None:
                        write_cell(sheet, written, column, headers[column], value)

        def write(frame: pl.DataFrame) -> None:
            for rows in frame.iter_slices():  # as Python values, a whole batch would be large
                write_rows(rows)

        try:
            for column, header in enumerate(headers):
                write_cell(sheet, 0, column, header, header)
            yield write
            sheet.autofilter(0, 0, written, len(schema) - 1)
            book.close()
        except xlsxwriter.exceptions.FileCreateError as error:
            raise error.args[0] from None
        finally:
            with suppress(OSError):
                sheet.row_data_fh.close()
