"""A workbook with an overview, and a sheet for each supplier that is ready to print."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

import polars as pl

from lotwise.errors import optional
from lotwise.features.orders.order_book import OrderBook
from lotwise.features.orders.orders_wording import spend_sentence
from lotwise.files.excel.write_workbook import Worksheet, cell_values, write_cell
from lotwise.files.writing import file_metadata
from lotwise.reports.orders.order_sheets import INTERNAL, Order, orders_of, title_of

_LONGEST_NAME = 31  # in UTF-16, as Excel counts
_OWN_SHEETS = ("Overview", "Deferred", "History")  # Excel keeps the last for itself
_HEADER_ROW = 3
_MONEY = "#,##0.00"
_NUMBER_FORMATS = {
    "unit_price": "#,##0.00##",
    "line_value": _MONEY,
    "shortage_at_risk": _MONEY,
    "expected_date": "yyyy-mm-dd",
    "days_of_stock": "#,##0.0",
}
_WIDEST = 48


def _cut(text: str, length: int) -> str:
    return text.encode("utf-16-le")[: 2 * length].decode("utf-16-le", "ignore").strip("' ")


def sheet_names(suppliers: Iterable[str]) -> list[str]:
    """Names that Excel takes, no two of which differ only in case."""
    taken = {name.casefold() for name in _OWN_SHEETS}
    names = []
    for supplier in suppliers:
        plain = re.sub(r"[\[\]:*?/\\\x00-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)", " ", supplier)
        plain = _cut(plain.strip("' "), _LONGEST_NAME) or "Supplier"
        name = plain
        copy = 1
        while name.casefold() in taken:
            copy += 1
            ending = f" ({copy})"
            name = _cut(plain, _LONGEST_NAME - len(ending)) + ending
        taken.add(name.casefold())
        names.append(name)
    return names


class _Writer:
    def __init__(self, workbook: Any, book: OrderBook) -> None:
        self._workbook = workbook
        self._book = book
        self._styles: dict[str, Any] = {}

    def _style(self, **properties: Any) -> Any:
        name = repr(properties)
        if name not in self._styles:
            self._styles[name] = self._workbook.add_format(properties)
        return self._styles[name]

    def _column(self, sheet: Worksheet, column: int, cells: pl.Series) -> None:
        header = cells.name
        title = title_of(header, self._book)
        is_name = header in self._book.name_headers or cells.dtype == pl.String
        look = {"align": "left" if is_name else "right", "indent": int(is_name and column > 0)}
        if header in INTERNAL:
            look["font_color"] = "#56626F"
        heading = self._style(bold=True, bg_color="#E8EEF4", bottom=1, **look)
        write_cell(sheet, _HEADER_ROW, column, header, title, heading)
        whole = "0" if is_name and cells.dtype.is_integer() else "General"
        style = self._style(num_format=_NUMBER_FORMATS.get(header, whole), **look)
        longest = len(title)
        for row, value in enumerate(cell_values(cells), _HEADER_ROW + 1):
            if value is not None:
                write_cell(sheet, row, column, header, value, style)
                longest = max(longest, len(f"{value:,.2f}" if type(value) is float else str(value)))
        sheet.set_column(column, column, min(1.15 * longest + 3, _WIDEST))

    def sheet(self, name: str, title: str, remark: str, table: pl.DataFrame) -> Worksheet:
        sheet = self._workbook.add_worksheet(name)
        write_cell(sheet, 0, 0, "title", title, self._style(bold=True, font_size=14))
        write_cell(sheet, 1, 0, "title", remark)
        for column, cells in enumerate(table):
            self._column(sheet, column, cells)
        last_row = _HEADER_ROW + table.height
        if "line_value" in table.columns and table["line_value"].is_not_null().any():
            last_row += 1
            total = self._style(bold=True, top=1, num_format=_MONEY)
            write_cell(sheet, last_row, 0, "total", "Total", total)
            column = table.get_column_index("line_value")
            write_cell(sheet, last_row, column, "total", table["line_value"].sum(), total)
        printed = [header for header in table.columns if header not in INTERNAL]
        sheet.print_area(0, 0, last_row, len(printed) - 1)
        sheet.freeze_panes(_HEADER_ROW + 1, 0)
        sheet.repeat_rows(_HEADER_ROW)
        sheet.fit_to_pages(1, 0)
        sheet.set_start_page(1)
        sheet.set_footer("&L&A&RPage &P")
        return sheet

    def overview(self, orders: Sequence[Order], names: Sequence[str]) -> None:
        columns = {
            "supplier": pl.Series([order.supplier for order in orders], dtype=pl.String),
            "lines": pl.Series([order.lines.height for order in orders], dtype=pl.Int64),
            "line_value": pl.Series([order.value for order in orders], dtype=pl.Float64),
            "attention": pl.Series([order.attention or None for order in orders], dtype=pl.String),
        }
        summary = self._book.summary
        remark = spend_sentence(summary) or ("" if orders else "Nothing is due.")
        title = f"Purchase orders of {summary['today']}"
        sheet = self.sheet("Overview", title, remark, pl.DataFrame(columns))
        link = self._style(font_color="#0072B2", underline=1)
        for row, (order, name) in enumerate(zip(orders, names, strict=True), _HEADER_ROW + 1):
            place = "internal:'{}'!A1".format(name.replace("'", "''"))
            sheet.write_url(row, 0, place, link)
            write_cell(sheet, row, 0, "supplier", order.supplier, link)


def write_workbook(path: str, book: OrderBook) -> None:
    xlsxwriter = optional("xlsxwriter", "excel")
    workbook = xlsxwriter.Workbook(path, {"in_memory": True, "use_zip64": True})
    for name, value in file_metadata({}).items():
        workbook.set_custom_property(name, value)
    writer = _Writer(workbook, book)
    orders = orders_of(book)
    names = sheet_names(order.supplier for order in orders)
    writer.overview(orders, names)
    if book.summary.get("deferred_lines"):
        writer.sheet("Deferred", "Deferred", "These wait for a later order.", book.deferred())
    for order, name in zip(orders, names, strict=True):
        writer.sheet(
            name, order.supplier, f"Purchase order of {book.summary['today']}", order.lines
        )
    try:
        workbook.close()
    except xlsxwriter.exceptions.FileCreateError as error:
        raise error.args[0] from None
