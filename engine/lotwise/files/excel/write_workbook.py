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
from lotwise.files.exact_casts import is_kind, is_narrow_float, widened
from lotwise.files.sheets.flat_cells import flattened, iso_text, ticks_per_second

MOST_ROWS = 2**20 - 1
_MOST_CHARACTERS = 32767
_MOST_DIGITS = 15
# Excel takes 1900 for a leap year, so programs disagree about its first two months.
_FIRST_DAY, _LAST_DAY = date(1900, 3, 1), date(9999, 12, 31)


class _FullFloat(float):
    """XlsxWriter prints 16 digits, and some floats need 17."""

    def __format__(self, _: str) -> str:
        return repr(self).upper().removesuffix(".0")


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


def _dates(cells: pl.Series) -> list[Any]:
    """Dates and times as themselves where Excel has them, and otherwise as ISO text."""
    texts, dtype, cells = iso_text(cells, cells.name), cells.dtype, cells.alias("")
    if isinstance(dtype, pl.Datetime) and dtype.time_zone:
        return texts.to_list()
    fits = cells.is_not_null()
    if dtype != pl.Time:
        fits &= cells.cast(pl.Date).is_between(_FIRST_DAY, _LAST_DAY)
    if dtype != pl.Date:
        fits &= cells.to_physical() % (ticks_per_second(dtype) // 1000) == 0
    fitting = iter(cells.filter(fits))
    return [next(fitting) if fit else text for fit, text in zip(fits, texts, strict=True)]


def _values(cells: pl.Series) -> list[Any]:
    if not is_kind(cells.dtype, "Datetime"):
        cells = flattened(cells)
    if cells.dtype.is_temporal():
        return _dates(cells)
    return (widened(cells) if is_narrow_float(cells.dtype) else cells).to_list()


def _is_number(value: Any) -> bool:
    """Whether Excel would show all its digits."""
    if isinstance(value, int | Decimal):
        digits = f"{Decimal(value):f}".replace(".", "").strip("-0")
        return len(digits) <= _MOST_DIGITS and -(10**_MOST_DIGITS) < value < 10**_MOST_DIGITS
    return isinstance(value, float) and math.isfinite(value)


def _write_text(sheet: Any, row: int, column: int, text: str) -> Any:
    # Excel counts an emoji as two characters, and XlsxWriter cuts off what is too long.
    if len(text.encode("utf-16-le")) > 2 * _MOST_CHARACTERS:
        return -2
    if text.startswith("<r>") and text.endswith("</r>"):
        # XlsxWriter would copy this into the file as markup.
        return sheet.write_rich_string(row, column, text[:1], text[1:2], text[2:])
    return sheet.write_string(row, column, text)


def _write_cell(sheet: Any, row: int, column: int, header: str, value: Any) -> None:
    """Excel's types are named one by one, so that no text is taken for a formula or a link."""
    if isinstance(value, bool):
        failure = sheet.write_boolean(row, column, value)
    elif isinstance(value, date | time):
        failure = sheet.write_datetime(row, column, value)
    elif _is_number(value):
        failure = sheet.write_number(row, column, _FullFloat(value))
    else:
        text = f"{value:f}" if isinstance(value, Decimal) else str(value)
        failure = _write_text(sheet, row, column, text)
    if failure:  # XlsxWriter returns a code, and raises nothing
        limit = (
            f"a sheet holds {MOST_ROWS:,} rows of 16,384 columns"
            if failure == -1
            else f"a cell holds {_MOST_CHARACTERS:,} characters"
        )
        raise InputError(
            f"Row {row:,} of column {header!r:.60} does not fit in Excel, where {limit}. "
            "Write Parquet or CSV instead."
        )


@contextmanager
def workbook_writer(
    path: str, schema: pl.Schema, metadata: Callable[[], dict[str, str]]
) -> Iterator[Callable[[pl.DataFrame], None]]:
    xlsxwriter = optional("xlsxwriter", "excel")
    with TemporaryDirectory(prefix="lotwise-") as scratch:
        settings = {"constant_memory": True, "tmpdir": scratch, "use_zip64": True}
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
        for column, width in enumerate(widths):
            sheet.set_column(column, column, width, styles[column])
        headers, written = schema.names(), 0

        def write_rows(frame: pl.DataFrame) -> None:
            nonlocal written
            columns = [_values(cells) for cells in frame]
            for column, dtype in enumerate(frame.dtypes):
                longest = max((len(str(value)) for value in columns[column][:200]), default=0)
                if not dtype.is_numeric() and min(longest + 2, 50) > widths[column]:
                    widths[column] = min(longest + 2, 50)
                    sheet.set_column(column, column, widths[column], styles[column])
            for values in zip(*columns, strict=True):
                written += 1
                for column, value in enumerate(values):
                    if value is not None:
                        _write_cell(sheet, written, column, headers[column], value)

        def write(frame: pl.DataFrame) -> None:
            for rows in frame.iter_slices():  # as Python values, a whole batch would be large
                write_rows(rows)

        try:
            for column, header in enumerate(headers):
                _write_cell(sheet, 0, column, header, header)
            yield write
            sheet.autofilter(0, 0, written, len(schema) - 1)
            book.close()
        except xlsxwriter.exceptions.FileCreateError as error:
            raise error.args[0] from None
        finally:
            with suppress(OSError):
                sheet.row_data_fh.close()
