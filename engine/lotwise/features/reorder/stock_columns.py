"""What a column that no parameter reads seems to hold, by its header and its cells."""

from typing import NamedTuple

import polars as pl

from lotwise.files.table import Table
from lotwise.notation.marks import NO, YES
from lotwise.notation.numbers import is_text
from lotwise.notation.words import first_fitting, words_of
from lotwise.parameters.expressions.sql_columns import date_texts
from lotwise.parameters.expressions.sql_words import sql_is_one_of, sql_name
from lotwise.tables.keys import distinct_texts

STOCK = "the stock"
INCOMING = "stock that is on its way"
RECEIVED = "the part of an order that has come"
COMMITTED = "stock that is promised to customers"
EXPIRY = "an expiry date"
DUE = "the date on which an order is due"
DISCONTINUED = "a mark for what is no longer sold"
BLOCKED = "a mark for stock that cannot be sold"
CLOSED = "a mark for orders that are no longer open"
_STATUS = "a status"  # whose cells say which of the last three it is

# Such an amount is already less what has come.
STILL_OPEN = r"^(open|outstanding) (order )?(qty|quantity)$|^(qty|quantity) (open|outstanding)$"
# By a header's words, with a space between them. The first role that fits is meant.
_ROLES = {
    EXPIRY: r"\b(expiry|expiration|expires|exp date|best before|use by|sled|bbd|mhd)\b",
    DUE: r"^(due|eta)$|\b(due date|delivery date|(expected|planned) (date|receipt|arrival))",
    DISCONTINUED: r"\b(discontinued|obsolete|inactive|delisted|end of life)\b|^(is )?active$",
    _STATUS: r"\b(status|lifecycle|stock type)$",
    COMMITTED: r"\b(committed|reserved|allocated|backordered|on sales orders?|outgoing)\b",
    INCOMING: r"\b(incoming|inbound|in transit|on purch(ase)? orders?|on po|open po)\b|"
    + STILL_OPEN,
    RECEIVED: r"^((qty|quantity) )?received( qty| quantity)?$",
    STOCK: r"\b(on hand|onhand|unrestricted|(current|closing|ending|physical|available) "
    r"(inventory|stock)|(inventory|stock) (level|qty|quantity|balance|units))\b",
}
_AMOUNTS = (STOCK, INCOMING, RECEIVED, COMMITTED)
_NO_UNITS = {"value", "cost", "amount", "price", "days", "weeks", "months", "capacity", "space"}
_NO_UNITS |= {"min", "max", "minimum", "maximum", "target", "percent", "date"}
_STATUSES = {
    DISCONTINUED: {"discontinued", "obsolete", "inactive", "delisted", "archived", "end of life"},
    BLOCKED: {"blocked", "quarantine", "quarantined", "damaged", "expired", "on hold"},
    CLOSED: {"cancelled", "canceled", "closed", "received", "completed", "delivered", "void"},
}
_MOST_MARKS = 50


class StockColumn(NamedTuple):
    header: str
    role: str
    sql: str  # its amount with 0 for a blank, its date, or the test of its mark


def role_of(header: str) -> str | None:
    """What a header alone suggests."""
    words = words_of(header)
    role = first_fitting(_ROLES, header)
    return None if role in _AMOUNTS and not _NO_UNITS.isdisjoint(words) else role


def _marks_in(table: Table, header: str) -> list[str]:
    found: dict[str, None] = {}
    for batch in table.batches([header]):
        found |= dict.fromkeys(filter(None, distinct_texts(batch.to_series())[:_MOST_MARKS]))
    return list(found)


def stock_columns(catalogue: Table, header: str) -> list[StockColumn]:
    """What the column is, if its cells bear its header out. A status can be several things."""
    role = role_of(header)
    table, own = catalogue.before_sums(header)
    dtype = table.schema[own]
    if role is None or dtype.is_nested() or dtype == pl.Object:
        return []
    name = sql_name(header)
    if role in _AMOUNTS:
        fits = dtype.is_numeric() or (is_text(dtype) and table.evidence([own])[own].is_numeric)
        return [StockColumn(header, role, f"COALESCE({name}, 0)")] if fits else []
    if role in (EXPIRY, DUE):
        fits = dtype in (pl.Date, pl.Datetime) or (is_text(dtype) and bool(date_texts(table, own)))
        return [StockColumn(header, role, name)] if fits else []
    marks = _STATUSES
    if role == DISCONTINUED:
        marks = {role: _STATUSES[role] | (NO if "active" in words_of(header) else YES)}
    texts = _marks_in(table, own)
    found = []
    for meaning, words in marks.items():
        if marked := [text for text in texts if text.lower() in words]:
            test = sql_is_one_of(header, dtype == pl.Boolean, marked)
            found.append(StockColumn(header, meaning, test))
    return found
