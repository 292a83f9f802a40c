"""Write today's orders, in the format that the file's name asks for."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import polars as pl

from lotwise import __version__
from lotwise.errors import InputError, optional
from lotwise.features.orders.order_book import OrderBook
from lotwise.features.orders.orders_wording import spend_sentence
from lotwise.files.replacing import flush_file, replacing
from lotwise.files.storage import check_writable, checked_path
from lotwise.files.text.write_text import TEXT_SUFFIXES
from lotwise.files.writing import OUTPUT_SUFFIXES, check_output, write_staged
from lotwise.jobs.optimize_job import Outcome, run_catalogue
from lotwise.options import Options
from lotwise.phrases import in_full, money, number
from lotwise.reports.orders.order_sheets import INTERNAL, orders_of, title_of
from lotwise.reports.orders.order_workbook import write_workbook
from lotwise.reports.pages.rendering import rendered

_PAGE_SUFFIXES = (".html", ".htm")


def _check(path: str) -> None:
    if path.lower().endswith(_PAGE_SUFFIXES):
        optional("jinja2", "plot")
        check_writable(path)
    elif path.lower().endswith(OUTPUT_SUFFIXES):
        check_output(path)
    else:
        raise InputError(
            f"Cannot tell the format of {path} from its name. End it in .xlsx, .html, .csv or "
            ".parquet."
        )


def _cell_text(header: str, value: Any, book: OrderBook) -> str:
    if value is None:
        return ""
    if header in book.name_headers or not isinstance(value, int | float):
        return str(value)
    if header == "unit_price":
        return money(value) if round(value, 2) == value else in_full(value)
    return money(value) if header in ("line_value", "shortage_at_risk") else number(value)


def _page_table(table: pl.DataFrame, book: OrderBook) -> dict[str, Any]:
    columns = []
    for header, dtype in table.schema.items():
        is_text = header in book.name_headers or dtype == pl.String
        classes = ["text" if is_text else "n", *(["internal"] if header in INTERNAL else [])]
        columns.append({"title": title_of(header, book), "classes": " ".join(classes)})
    rows = [
        [_cell_text(header, value, book) for header, value in zip(table.columns, row, strict=True)]
        for row in table.iter_rows()
    ]
    return {"columns": columns, "rows": rows}


def _page(book: OrderBook, source: str) -> str:
    orders = orders_of(book)
    has_deferred = book.summary.get("deferred_lines")
    return rendered(
        "orders.html",
        name=os.path.basename(source.rstrip("/")),
        summary={"lotwise_version": __version__, **book.summary},
        spend_sentence=spend_sentence(book.summary),
        orders=[(order, _page_table(order.lines, book)) for order in orders],
        deferred=_page_table(book.deferred(), book) if has_deferred else None,
    )


def _write(path: str, staged: str, outcome: Outcome, options: Options) -> None:
    book = outcome.orders
    assert book is not None
    name = path.lower()
    if name.endswith(_PAGE_SUFFIXES):
        Path(staged).write_text(_page(book, outcome.source), encoding="utf-8")
    elif name.endswith(".xlsx"):
        check_output(path, book.lines.height)
        write_workbook(staged, book)
    else:
        lines = book.lines
        if name.endswith(TEXT_SUFFIXES) and (lines["qty"] % 1 == 0).all():  # an ERP may refuse 12.0
            lines = lines.with_columns(lines["qty"].cast(pl.Int64, strict=False))
        write_staged(path, staged, lines, options.settings())
    flush_file(staged)


def run_with_orders(
    source: Any, options: Options, before_commit: Callable[[Outcome], None] | None = None
) -> Outcome:
    """`run_catalogue` with --orders. Their file is whole before the plan's gets its name."""
    path = checked_path(options.orders)
    _check(path)
    with replacing(path) as staged:

        def write(outcome: Outcome) -> None:
            _write(path, staged, outcome, options)
            if before_commit:
                before_commit(outcome)

        return run_catalogue(source, options, write)
