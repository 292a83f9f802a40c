"""Dates as people save them: `2025-01-31`, `31.1.25`, `Jan 31, 2025`, `2025-01`, `2025-W05`."""

import re
from collections.abc import Collection, Sequence
from contextlib import suppress
from datetime import date, datetime, timedelta
from functools import lru_cache
from typing import NamedTuple

import polars as pl

from lotwise.errors import InputError

ORDERS = ("day-first", "month-first")
_TIME = r"[T\s,]\s*\d{1,2}:\d\d.*$"
_WEEKDAY = r"(?i)^(?:mon|tues?|wed(?:nes)?|thu(?:rs)?|fri|sat(?:ur)?|sun)(?:day)?-"
_YEARS = range(1900, 10000)
# Patterns for `strptime`, after every separator has become a dash.
_PATTERNS = {
    "day": "%Y-%m-%d %d-%b-%Y %d-%B-%Y %b-%d-%Y %B-%d-%Y %d-%b-%y %Y-%b-%d %d%b%Y",
    "month": "%Y-%m %m-%Y %b-%Y %B-%Y %b-%y %Y-%b %YM%m %Y-M%m %b%Y %b%y",
}
_SWAPPABLE = {"day-first": "%d-%m-%Y %d-%m-%y", "month-first": "%m-%d-%Y %m-%d-%y"}


class Dated(NamedTuple):
    """The first day of the "day", "week" or "month" that a text names."""

    start: date
    period: str


@lru_cache(maxsize=2**16)
def read_date(text: str, order: str = ORDERS[0]) -> Dated | None:
    """`order` settles a date such as 1/2/2025."""
    text = re.sub(r"[-./,_'\s]+", "-", re.sub(_TIME, "", text.strip())).strip("-")
    text = re.sub(_WEEKDAY, "", re.sub(r"(?i)\bsept\b", "sep", text))
    if compact := re.fullmatch(r"(19\d\d|2\d{3}|9999)(\d\d)(\d\d)?", text):
        text = "-".join(filter(None, compact.groups()))
    if week := re.fullmatch(r"(?i)(\d{4})-?(?:W|CW|KW|wk|week)-?(\d\d?)", text):
        with suppress(ValueError):
            return Dated(date.fromisocalendar(int(week[1]), int(week[2]), 1), "week")
    for period, patterns in (*_PATTERNS.items(), ("day", _SWAPPABLE[order])):
        for pattern in patterns.split() if 4 < len(text) < 20 else ():
            with suppress(ValueError):
                if (found := datetime.strptime(text, pattern).date()).year in _YEARS:
                    return Dated(found, period)
    return None


def without_times(cells: pl.Series) -> pl.Series:
    return cells.alias("").cast(pl.String).str.replace(_TIME, "")


def possible_orders(texts: Collection[str]) -> tuple[tuple[str, ...], str | None]:
    """The ORDERS that read these dates best: two if that is in doubt, with a text that shows it."""
    unread, doubtful = dict.fromkeys(ORDERS, 0), None
    for text in texts:
        first, second = (read_date(text, order) for order in ORDERS)
        if first and second and first != second:
            doubtful = doubtful or text
        elif first != second:
            unread[ORDERS[first is not None]] += 1
    if all(unread.values()) or (doubtful and not any(unread.values())):
        return ORDERS, doubtful or next(
            t for t in texts if not read_date(t) and read_date(t, ORDERS[1])
        )
    return (min(ORDERS, key=unread.__getitem__),), None


def parse_dates(cells: pl.Series, order: str) -> pl.Series:
    """Dates, with null for what is none. Each distinct text is read once."""
    texts = without_times(cells)
    distinct = texts.drop_nulls().unique()
    days = [found.start if (found := read_date(text, order)) else None for text in distinct]
    if not days:
        return pl.Series([None] * len(cells), dtype=pl.Date)
    return texts.replace_strict(distinct, pl.Series(days, dtype=pl.Date), default=None)


def strptime_pattern(text: str, order: str) -> str:
    """The pattern of a date whose day and month could be swapped."""
    _, one, _, other, year = re.split(r"(\D+)", text.strip())[:5]
    first, second = ("%d", "%m") if order == ORDERS[0] else ("%m", "%d")
    return f"{first}{one}{second}{other}{'%Y' if len(year) > 2 else '%y'}"


def read_day(text: str, order: str) -> Dated | None:
    """`read_date`, where a date is expected. Five digits are then a spreadsheet's serial."""
    if serial := re.fullmatch(r"\s*([3-6]\d{4})(?:\.\d+)?\s*", text):
        return Dated(date(1899, 12, 30) + timedelta(int(serial[1])), "day")
    return read_date(text, order)


def chosen_order(texts: Sequence[str], given: str | None, where: str) -> str:
    """Whether the day or the month comes first."""
    orders, doubtful = ((given,), None) if given else possible_orders(texts)
    if doubtful is not None:
        raise InputError(
            f"In {doubtful!r}, {where}, the day and the month could be swapped. "
            "Say --date-order day-first or --date-order month-first."
        )
    return str(orders[0])
