"""Find what a sales history's columns are: a line for each sale, or a column for each period."""

import calendar
import re
from collections.abc import Mapping, Sequence
from datetime import date, timedelta
from types import MappingProxyType
from typing import NamedTuple

import polars as pl

from lotwise.errors import InputError
from lotwise.files.table import Table
from lotwise.notation.dates import ORDERS, Dated, possible_orders, read_date, read_day
from lotwise.notation.numbers import is_text
from lotwise.notation.words import CURRENCIES, words_of
from lotwise.options import Options
from lotwise.parameters.headers import find_header, listed
from lotwise.parameters.keys import find_key, key_text, missing_key
from lotwise.phrases import shell_word

_DATE_WORDS = {"date", "day", "week", "month", "period", "time", "timestamp", "datetime"}
_QUANTITY_WORDS = {"quantity", "qty", "units", "sold", "demand", "usage", "consumption", "pcs"}
_MONEY_WORDS = {"price", "cost", "value", "revenue", "amount", *CURRENCIES}
_MONTHS = {
    name.lower(): at
    for names in (calendar.month_name, calendar.month_abbr)
    for at, name in enumerate(names)
    if at
} | {"sept": 9}
_AFFIX = r"(?:sales|sold|qty|quantity|units|demand|usage)"
_TRIED = 200
_SOME_MONDAY = date(2001, 1, 1)


class SalesLayout(NamedTuple):
    """Long, with `date` and `quantity`; or wide, with a column for each of `periods`."""

    key: str
    date: str | None = None
    quantity: str | None = None
    periods: Mapping[str, Dated] = MappingProxyType({})
    has_years: bool = True  # false for headers such as "Jan" or "Week 3"


def _bare(header: str) -> str:
    return re.sub(rf"(?i)^{_AFFIX}[\s_:-]+|[\s_(]+{_AFFIX}\)?$", "", header.strip())


def is_history_header(cell: str) -> bool:
    words = set(words_of(cell))
    return bool(
        find_key([cell], None) or words & (_DATE_WORDS | _QUANTITY_WORDS) or _yearless([cell])
    )


def chosen_order(texts: Sequence[str], given: str | None, where: str) -> str:
    """Whether the day or the month comes first."""
    orders, doubtful = ((given,), None) if given else possible_orders(texts)
    if doubtful is not None:
        raise InputError(
            f"In {doubtful!r}, {where}, the day and the month could be swapped. "
            "Say --date-order day-first or --date-order month-first."
        )
    return str(orders[0])


def _yearless(headers: Sequence[str]) -> dict[str, Dated]:
    """Months by name, or numbered weeks or months. A number that falls starts a new year."""
    periods, last, year = {}, 0, 0
    for header in headers:
        text = _bare(header).lower()
        numbered_period = re.fullmatch(r"(w|wk|week|cw|kw|m|month)[\s_.-]*(\d{1,3})", text)
        number = int(numbered_period[2]) if numbered_period else _MONTHS.get(text.rstrip("."))
        if number is None:
            continue
        is_week = bool(numbered_period and numbered_period[1][0] != "m")
        year, last = year + (max(last, 52) if is_week else 12) * (number < last), number
        at = year + number + 11
        month = date(_SOME_MONDAY.year + at // 12, at % 12 + 1, 1)
        periods[header] = (
            Dated(_SOME_MONDAY + timedelta(7 * at), "week") if is_week else Dated(month, "month")
        )
    return periods


def _dated_headers(table: Table, headers: Sequence[str], options: Options) -> dict[str, Dated]:
    texts = {h: _bare(h) for h in headers if any(read_date(_bare(h), order) for order in ORDERS)}
    order = chosen_order(list(texts.values()), options.date_order, f"a header of {table.name}")
    return {header: found for header, text in texts.items() if (found := read_date(text, order))}


def _holds_dates(cells: pl.Series) -> bool:
    if cells.dtype in (pl.Date, pl.Datetime):
        return True
    if not (
        is_text(cells.dtype)
        or (cells.dtype.is_numeric() and _DATE_WORDS & set(words_of(cells.name)))
    ):
        return False
    texts = key_text(cells).drop_nulls()
    is_named = bool(_DATE_WORDS & set(words_of(cells.name)))
    read = [
        any(read_day(text, order) for order in ORDERS) and (is_named or not text.isdigit())
        for text in texts
    ]
    return 2 * sum(read) > len(read)


def _only(table: Table, candidates: Sequence[str], flag: str, what: str) -> str:
    if len(candidates) == 1:
        return candidates[0]
    if candidates:
        flags = " or ".join(f"{flag} {shell_word(header)}" for header in candidates[:6])
        raise InputError(f"Several columns of {table.name} could be {what}. Say {flags}.")
    raise InputError(
        f"No column of {table.name} looks like {what}. Name it with {flag}. {listed(table.headers)}"
    )


def find_layout(table: Table, options: Options) -> SalesLayout:
    if (key := find_key(table.headers, options.key)) is None:
        raise missing_key(table)
    others = [header for header in table.headers if header != key]
    if options.date is None and options.quantity is None:
        if len(periods := _dated_headers(table, others, options)) > 1:
            return SalesLayout(key, periods=periods)
        if len(periods := _yearless(others)) > 1:
            return SalesLayout(key, periods=periods, has_years=False)
    quantity = options.quantity and find_header(options.quantity, table.headers, "--quantity")
    if options.date is not None:
        day = find_header(options.date, table.headers, "--date")
    else:
        first = next(table.batches()).head(_TRIED)
        day = _only(
            table,
            [h for h in others if h != quantity and _holds_dates(first[h])],
            "--date",
            "the date",
        )
    if not quantity:
        rest = [h for h in others if h != day and not _MONEY_WORDS & set(words_of(h))]
        named = [header for header in rest if _QUANTITY_WORDS & set(words_of(header))]
        quantity = _only(table, named or rest * (len(others) == 2), "--quantity", "the units sold")
    return SalesLayout(key, day, quantity)
