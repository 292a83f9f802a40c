"""Find what a sales history's columns are: a line for each sale, or a column for each period."""

import re
from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import NamedTuple

import polars as pl

from lotwise.errors import InputError
from lotwise.files.sheets.total_rows import TOTAL_LABEL
from lotwise.files.table import Table
from lotwise.history.date_columns import (
    DATE_WORDS,
    date_columns,
    date_from_parts,
    date_parts,
)
from lotwise.history.derived_columns import DerivedColumns
from lotwise.history.period_headers import holds_numbers, names_period, period_columns
from lotwise.notation.dates import Dated
from lotwise.notation.words import CURRENCIES, words_of
from lotwise.options import Options
from lotwise.parameters.expressions.expression import Expression
from lotwise.phrases import shell_word
from lotwise.tables.column_names import list_columns, matching_header
from lotwise.tables.keys import Key, find_key, missing_key, usual_key

_QUANTITY_WORDS = {"quantity", "qty", "units", "sold", "demand", "usage", "consumption", "pcs"}
_SOLD_WORDS = _QUANTITY_WORDS | {"sales", "sale", "total", "net", "unit", "item", "items", "line"}
_SOLD_WORDS |= {"order", "ordered", "shipped", "invoiced", "of", "daily", "weekly", "monthly"}
_MONEY_WORDS = {"price", "cost", "value", "revenue", "amount", *CURRENCIES}


class SalesLayout(NamedTuple):
    """The columns of a history.

    A long one has `date` and `quantity`, a wide one `periods`, and one with a column for each SKU
    has `date` and `sku_columns`.
    """

    key: Key
    date: str | None = None
    quantity: str | None = None
    periods: Mapping[str, Dated] = MappingProxyType({})
    has_years: bool = True  # false for headers such as "Jan" or "Week 3"
    sku_columns: Sequence[str] = ()

    @property
    def quantities(self) -> list[str]:
        """The columns whose cells are added up."""
        return [self.quantity] if self.quantity else [*self.periods, *self.sku_columns]

    @property
    def headers(self) -> list[str]:
        """All that are read."""
        key = () if self.sku_columns else self.key
        return list(dict.fromkeys(filter(None, [*key, self.date, *self.quantities])))


def is_history_header(cell: str) -> bool:
    """Whether a cell looks like the header of a key, a date, a quantity or a period."""
    words = set(words_of(cell))
    return bool(usual_key([cell]) or words & (DATE_WORDS | _QUANTITY_WORDS) or names_period(cell))


def _only_candidate(table: Table, candidates: Sequence[str], flag: str, what: str) -> str:
    """Return the one header that could be `what`, or ask the user to name it with `flag`."""
    if len(candidates) == 1:
        return candidates[0]
    if candidates:
        flags = " or ".join(f"{flag} {shell_word(header)}" for header in candidates[:6])
        raise InputError(f"Several columns of {table.name} could be {what}. Say {flags}.")
    raise InputError(
        f"No column of {table.name} looks like {what}. Name it with {flag}. "
        f"{list_columns(table.headers)}"
    )


def _named(table: DerivedColumns, given: object, flag: str, gives: str) -> str:
    """The column that a flag names, or a new one that its expression gives."""
    stored = table.stored
    if header := matching_header(given, stored.headers):
        return header
    expression = Expression.of(given, stored.headers, flag).settled(stored, gives)
    return table.add(expression.text, expression.headers, expression.values)


def _guess_quantity(table: Table, headers: Sequence[str]) -> str:
    """Return the column of units sold. `headers` are all but the key's and the date's."""
    rest = [header for header in headers if _MONEY_WORDS.isdisjoint(words_of(header))]
    named = [header for header in rest if _QUANTITY_WORDS & set(words_of(header))]
    sold = [header for header in named if set(words_of(header)) <= _SOLD_WORDS]
    if len(named) == 1 and not sold:
        raise InputError(
            f"Column {named[0]!r} of {table.name} may not be the units sold. If it is, say "
            f"--quantity {shell_word(named[0])}; or else name another. "
            f"{list_columns(table.headers)}"
        )
    candidates = sold or named
    if not candidates and len(headers) == 1:  # only one column is neither the key nor the date
        candidates = rest
    return _only_candidate(table, candidates, "--quantity", "the units sold")


def _sku_columns(table: Table, options: Options) -> SalesLayout:
    """The layout of a table with no key, whose columns other than the date are each a SKU."""
    dates = date_columns(table, table.headers)
    if options.date is not None:
        dates = [header for header in table.headers if matching_header(options.date, [header])]
    others = [header for header in table.headers if header not in dates]
    measures = _QUANTITY_WORDS | _MONEY_WORDS | {"sales"}
    has_measure = any(set(words_of(header)) <= measures for header in others)
    if len(dates) != 1 or options.quantity is not None or has_measure:
        raise missing_key(table)
    first_dates = next(table.batches(dates)).to_series().alias("").drop_nulls()
    if not others or holds_numbers(table, others) != others or first_dates.is_duplicated().any():
        raise missing_key(table)
    asides = [*date_parts(others).values(), *(h for h in others if re.match(TOTAL_LABEL, h))]
    skus = [header for header in others if header not in asides]
    note = f"{table.name} has no key, so each column was read as one SKU's sales"
    if asides:
        note += f", except {', '.join(map(repr, asides))}"
    table.notes.append(f"{note}. If a column names the SKUs, say so with --key.")
    return SalesLayout(("sku",), dates[0], sku_columns=skus)


def _wide(table: Table, key: Key, options: Options, in_any_language: bool) -> SalesLayout | None:
    others = [header for header in table.headers if header not in key]
    is_expression = isinstance(options.quantity, pl.Expr)
    wide = None if is_expression else period_columns(table, others, options, in_any_language)
    if wide is None:
        return None
    return SalesLayout(key, periods=wide.periods, has_years=wide.has_years)


def find_layout(table: DerivedColumns, options: Options) -> SalesLayout:
    """Return the columns that the options name, and find the others from headers and cells.

    It adds to the table those that have to be worked out.
    """
    stored = table.stored
    key = find_key(stored.headers, options.key)
    if not key:
        return _sku_columns(stored, options)
    if options.fill_down:
        table.carried_down = key
    others = [header for header in stored.headers if header not in key]
    if options.date is not None:
        date = _named(table, options.date, "--date", "dates")
    elif wide := _wide(stored, key, options, in_any_language=False):
        return wide
    else:
        quantity = (
            matching_header(options.quantity, others) if options.quantity is not None else None
        )
        rest = [header for header in others if header != quantity]
        dates = date_columns(stored, rest)
        if not dates and (from_parts := date_from_parts(table, rest)):
            dates = [from_parts]
        dates = dates or date_columns(stored, rest, in_any_language=True)
        if not dates and (wide := _wide(stored, key, options, in_any_language=True)):
            return wide
        date = _only_candidate(stored, dates, "--date", "the date")
    if options.quantity is None:
        spare = [header for header in others if header not in table.sources_of(date)]
        quantity = _guess_quantity(stored, spare)
    else:
        quantity = _named(table, options.quantity, "--quantity", "numbers")
    return SalesLayout(key, date, quantity)
