"""The headers of a wide history, which has a column for each period."""

import calendar
import re
from collections.abc import Mapping, Sequence
from datetime import date, timedelta
from itertools import pairwise

from lotwise.errors import InputError
from lotwise.files.table import Table
from lotwise.notation.dates import ORDERS, Dated, chosen_order, read_date
from lotwise.options import Options
from lotwise.phrases import counted, shell_word

_MONTHS = {
    name.lower(): at
    for names in (calendar.month_name, calendar.month_abbr)
    for at, name in enumerate(names)
    if at
} | {"sept": 9}
_AFFIX = r"(?:sales|sold|qty|quantity|units|demand|usage)"
_SOME_MONDAY = date(2001, 1, 1)


def _bare(header: str, affix: str = _AFFIX) -> str:
    """Without the word for the quantity, and the number that a repeated header was given."""
    header = re.sub(r" \(\d\d?\)$", "", header.strip())
    return re.sub(rf"(?i)^{affix}[\s_:-]+|[\s_(-]+{affix}\)?$", "", header)


def _numbered(text: str) -> tuple[int, bool] | None:
    """The number of a month or week that has no year, and whether it is a week."""
    if found := re.fullmatch(r"(w|wk|week|cw|kw|m|month)[\s_.-]*(\d{1,3})", text.lower()):
        return int(found[2]), found[1][0] != "m"
    month = _MONTHS.get(text.lower().rstrip("."))
    return (month, False) if month else None


def names_period(header: str) -> bool:
    return _numbered(_bare(header)) is not None


def _yearless(texts: Mapping[str, str]) -> dict[str, Dated]:
    """A number that falls starts a new year, unless the newest period comes first."""
    numbers = [(header, *found) for header, text in texts.items() if (found := _numbered(text))]
    moves = [later[1] - earlier[1] for earlier, later in pairwise(numbers)]
    periods, last, year = {}, 0, 0
    for header, number, is_week in numbers[:: -1 if moves.count(-1) > moves.count(1) else 1]:
        year, last = year + (max(last, 52) if is_week else 12) * (number < last), number
        at = year + number + 11
        month = date(_SOME_MONDAY.year + at // 12, at % 12 + 1, 1)
        periods[header] = (
            Dated(_SOME_MONDAY + timedelta(7 * at), "week") if is_week else Dated(month, "month")
        )
    return periods


def _is_date(text: str) -> bool:
    return any(read_date(text, order) for order in ORDERS)


def _dated(table: Table, texts: Mapping[str, str], options: Options) -> dict[str, Dated]:
    texts = {header: text for header, text in texts.items() if _is_date(text)}
    order = chosen_order(list(texts.values()), options.date_order, f"a header of {table.name}")
    return {header: found for header, text in texts.items() if (found := read_date(text, order))}


def _check_one_each(table: Table, periods: Mapping[str, Dated]) -> None:
    first: dict[Dated, str] = {}
    for header, period in periods.items():
        if (other := first.setdefault(period, header)) != header:
            words = {w.lower() for h in (other, header) for w in re.findall(f"(?i){_AFFIX}", h)}
            flags = " or ".join(f"--quantity {shell_word(word)}" for word in sorted(words))
            raise InputError(
                f"Columns {other!r} and {header!r} of {table.name} are for one {period.period}. "
                + (f"Say which holds the units: {flags}." if words else "Keep one of them.")
            )


def _unread_notes(table: Table, headers: Sequence[str]) -> list[str]:
    """For headers such as "2025-04 (est)"."""
    unread = [
        header
        for header in headers
        for rest in (re.sub(r"[\s_]*(?:\(.*\)|\*|[\s_][^\W\d]+)$", "", header.strip()),)
        if _is_date(_bare(rest)) or names_period(rest)
    ]
    return [
        f"{counted(len(unread), 'column')} of {table.name}, such as {header!r}, went unread. If "
        "one holds the units sold, head it with its period alone."
        for header in unread[:1]
    ]


def period_columns(
    table: Table, headers: Sequence[str], options: Options
) -> tuple[dict[str, Dated], bool] | None:
    """Each one's period, and whether the headers have years. --quantity is a word in them."""
    texts = {header: _bare(header) for header in headers}
    if options.quantity is not None:
        texts = {header: _bare(header, re.escape(options.quantity)) for header in headers}
        texts = {h: text for h, text in texts.items() if options.quantity.lower() in h.lower()}
    has_years = len(periods := _dated(table, texts, options)) > 1
    if len(periods := periods if has_years else _yearless(texts)) < 2:
        return None
    _check_one_each(table, periods)
    table.notes += _unread_notes(table, [header for header in texts if header not in periods])
    return periods, has_years
