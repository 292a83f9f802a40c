"""The tables that a workbook and a web page of orders both show."""

from collections import Counter
from typing import NamedTuple

import polars as pl

from lotwise.features.orders.order_book import OrderBook

NO_SUPPLIER = "(no supplier named)"
TITLES = {
    "supplier": "Supplier",
    "lines": "Lines",
    "qty": "Quantity",
    "packs": "Packs",
    "unit_price": "Unit price",
    "line_value": "Value",
    "expected_date": "Expected",
    "days_of_stock": "Days of stock",
    "attention": "Attention",
    "faster_offer": "Faster offer",
    "shortage_at_risk": "Shortage at risk",
}
# These are for the buyer. They stand last, and are not printed on an order.
INTERNAL = ("days_of_stock", "attention", "faster_offer")


class Order(NamedTuple):
    supplier: str
    lines: pl.DataFrame  # without the supplier, or columns that no order has a value in
    value: float | None
    attention: str  # how many lines have each reason


def _attention_words(cells: pl.Series) -> str:
    reasons = Counter(reason for text in cells.drop_nulls() for reason in text.split(","))
    return ", ".join(f"{count} {reason}" for reason, count in reasons.most_common())


def orders_of(book: OrderBook) -> list[Order]:
    lines = book.lines
    optional = ("packs", "unit_price", "line_value", "faster_offer")
    unused = {name for name in optional if name in lines and lines[name].is_null().all()}
    shown = [name for name in lines.columns[1:] if name not in unused]
    orders = []
    for own in lines.partition_by("supplier", maintain_order=True):
        value = None if "line_value" in unused else float(own["line_value"].sum())
        table = pl.DataFrame([own[name] for name in shown])
        supplier = own["supplier"][0] or NO_SUPPLIER
        orders.append(Order(supplier, table, value, _attention_words(own["attention"])))
    return orders


def title_of(header: str, book: OrderBook) -> str:
    return header if header in book.name_headers else TITLES[header]
