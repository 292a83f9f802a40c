"""Dates as people save them: `2025-01-31`, `31.1.25`, `Jan 31, 2025`, `2025-01`, `2025-W05`.

This is our own parser, not a library's, for correctness: it says whether a text names a day, a week
or a month, and it reports a day and month that could be swapped, where a guess could be wrong.
"""

import re
from collections.abc import Collection, Sequence
from contextlib import suppress
from datetime import date, datetime, timedelta
from functools import lru_cache
from typing import NamedTuple

import polars as pl

from lotwise.errors import InputError

DAY_FIRST = "day-first"
MONTH_FIRST = "month-first"
YEAR_FIRST = "year-first"  # with a year of two digits. It is never assumed
ORDERS = (DAY_FIRST, MONTH_FIRST)
_SERIAL_ZERO = date(1899, 12, 30)  # from which spreadsheets count days
TIME_OF_DAY = r"[T\s,]\s*\d{1,2}:\d\d.*$"
_WEEKDAY = r"(?i)^(?:mon|tues?|wed(?:nes)?|thu(?:rs)?|fri|sat(?:ur)?|sun)(?:day)?-"
_YEARS = range(1900, 10000)
# Patterns for `strptime`, after every separator has become a dash.
_PATTERNS = {
    "day": "%Y-%m-%d %d-%b-%Y %d-%B-%Y %b-%d-%Y %B-%d-%Y %d-%b-%y %Y-%b-%d %d%b%Y",
    "month": "%Y-%m %m-%Y %b-%Y %B-%Y %b-%y %Y-%b %YM%m %Y-M%m %b%Y %b%y",
}
_WEEK = "(?:W|CW|KW|wk|week)-?"
_WEEKS = (
    rf"(?P<year>\d{{4}})-?{_WEEK}(?P<week>\d\d?)",
    rf"{_WEEK}(?P<week>\d\d?)-(?P<year>\d{{4}})",
    rf"{_WEEK}(?P<year>\d{{4}})-?(?P<week>\d\d?)",
)
_SWAPPABLE = {
    DAY_FIRST: "%d-%m-%Y %d-%m-%y",
    MONTH_FIRST: "%m-%d-%Y %m-%d-%y",
    YEAR_FIRST: "%y-%m-%d",
}


class Dated(NamedTuple):
    """The first day of the "day", "week" or "month" that a text names."""

    start: date
    period: str


def _dashed(text: str) -> str:
    """Return a date without its time and weekday, and with a dash between its parts."""
    text = re.sub(TIME_OF_DAY, "", text.strip())
    text = re.sub(r"[-./,_'\s年月日년월일]+", "-", text).strip("-")
    text = re.sub(r"(?i)\bsept\b", "sep", text)
    text = re.sub(_WEEKDAY, "", text)
    if compact := re.fullmatch(r"(19\d\d|2\d{3}|9999)(\d\d)(\d\d)?", text):
        return "-".join(part for part in compact.groups() if part)
    return text


@lru_cache(maxsize=2**16)
def read_date(text: str, order: str = DAY_FIRST) -> Dated | None:
    """Return the period that a text names, or None. `order` settles a date such as 1/2/2025."""
    text = _dashed(text)
    for pattern in _WEEKS:
        if week := re.fullmatch(pattern, text, re.IGNORECASE):
            with suppress(ValueError):
                return Dated(date.fromisocalendar(int(week["year"]), int(week["week"]), 1), "week")
    if not 4 < len(text) < 20:
        return None
    for period, patterns in (*_PATTERNS.items(), ("day", _SWAPPABLE[order])):
        for pattern in patterns.split():
            with suppress(ValueError):
                found = datetime.strptime(text, pattern).date()
                if found.year in _YEARS:
                    return Dated(found, period)
    return None


def without_times(cells: pl.Series) -> pl.Series:
    return cells.alias("").cast(pl.String).str.replace(TIME_OF_DAY, "")


def possible_orders(texts: Collection[str]) -> tuple[tuple[str, ...], str | None]:
    """Return the ORDERS that read these dates best.

    If that is in doubt, both are returned, with a text that shows the doubt.
    """
    swappable = None  # the first text that is a different date in each order
    only_month_first = None  # the first that is a date in that order alone
    needs_day_first = False
    for text in texts:
        day_first = read_date(text, DAY_FIRST)
        month_first = read_date(text, MONTH_FIRST)
        if day_first == month_first:
            continue
        if day_first and month_first:
            swappable = swappable or text
        elif day_first:
            needs_day_first = True
        else:
            only_month_first = only_month_first or text
    if needs_day_first and only_month_first:
        return ORDERS, swappable or only_month_first
    if only_month_first:
        return (MONTH_FIRST,), None
    if swappable and not needs_day_first:
        return ORDERS, swappable
    return (DAY_FIRST,), None


def parse_dates(cells: pl.Series, order: str) -> pl.Series:
    """Return dates, with null for what is none. Each distinct text is read once."""
    texts = without_times(cells)
    distinct = texts.drop_nulls().unique()
    found = (read_date(text, order) for text in distinct)
    days = [dated.start if dated else None for dated in found]
    if not days:
        return pl.Series([None] * len(cells), dtype=pl.Date)
    return texts.replace_strict(distinct, pl.Series(days, dtype=pl.Date), default=None)


def strptime_pattern(text: str, order: str) -> str:
    """Return the pattern of a date whose day and month could be swapped."""
    _, first_separator, _, second_separator, year = re.split(r"(\D+)", text.strip())[:5]
    first, second = ("%d", "%m") if order == DAY_FIRST else ("%m", "%d")
    year_code = "%Y" if len(year) > 2 else "%y"
    return f"{first}{first_separator}{second}{second_separator}{year_code}"


def read_day(text: str, order: str) -> Dated | None:
    """Read a text that is expected to be a date. Five digits are then a spreadsheet's serial."""
    if serial := re.fullmatch(r"\s*([3-6]\d{4})(?:\.\d+)?\s*", text):
        return Dated(_SERIAL_ZERO + timedelta(int(serial[1])), "day")
    return read_date(text, order)


def chosen_order(texts: Sequence[str], given: str | None, where: str) -> str:
    """Return the order that is `given`, or else the one that the texts show."""
    if given:
        return given
    orders, doubtful = possible_orders(texts)
    if doubtful is not None:
        raise InputError(
            f"In {doubtful!r}, {where}, the day and the month could be swapped. "
            "Say --date-order day-first or --date-order month-first."
        )
    return orders[0]
