"""Find the column, or the columns, that date a history's lines."""

from collections.abc import Sequence

import polars as pl

from lotwise.files.table import Table
from lotwise.history.derived_columns import DerivedColumns
from lotwise.history.period_texts import WEEK_WORDS, may_be_date, translated
from lotwise.notation.dates import ORDERS, read_day
from lotwise.notation.numbers import is_text
from lotwise.notation.words import words_of
from lotwise.tables.keys import key_text

DATE_WORDS = {"date", "day", "week", "month", "period", "time", "timestamp", "datetime"}
_PARTS = {
    "year": {"year", "yr", "jahr", "année", "annee", "año", "ano", "anno"},
    "month": {"month", "mon", "monat", "mois", "mes", "mês", "mese"},
    "week": WEEK_WORDS,
    "day": {"day", "tag", "jour", "día", "dia", "giorno"},
}
_PART_FILLERS = {"no", "number", "num", "name", "iso", "calendar", "sales", "sale"}
_SAMPLED_ROWS = 200


def _holds_dates(cells: pl.Series, in_any_language: bool) -> bool:
    """Whether most cells are dates. Bare digits count only under a header that says so."""
    if cells.dtype in (pl.Date, pl.Datetime):
        return True
    is_named = bool(DATE_WORDS & set(words_of(cells.name)))
    may_be_dates = is_text(cells.dtype) or (cells.dtype.is_numeric() and is_named)
    if not may_be_dates:
        return False
    texts = key_text(cells).drop_nulls().to_list()
    english = translated(texts) if in_any_language else {}
    dates = 0
    for text in (english.get(text, text) for text in texts):
        if is_named:
            dates += may_be_date(text, cells.name)
        elif not text.isdigit():
            dates += any(read_day(text, order) for order in ORDERS)
    return 2 * dates > len(texts)


def date_columns(table: Table, headers: Sequence[str], in_any_language: bool = False) -> list[str]:
    sample = next(table.batches(headers)).head(_SAMPLED_ROWS) if headers else pl.DataFrame()
    return [header for header in headers if _holds_dates(sample[header], in_any_language)]


def date_parts(headers: Sequence[str]) -> dict[str, str]:
    """The columns that each hold one part of a date, by that part."""
    parts: dict[str, str] = {}
    for header in headers:
        words = [word for word in words_of(header) if word not in _PART_FILLERS]
        for part, names in _PARTS.items():
            if len(words) == 1 and words[0] in names:
                parts.setdefault(part, header)
    return parts


def date_from_parts(table: DerivedColumns, headers: Sequence[str]) -> str | None:
    """Add a column of dates, if the year has a column and the month or the week another."""
    parts = date_parts(headers)
    if {"year", "month", "day"} <= parts.keys():
        names = ["year", "month", "day"]
    elif {"year", "week"} <= parts.keys():
        names = ["year", "week"]
    elif {"year", "month"} <= parts.keys():
        names = ["year", "month"]
    else:
        return None
    used = [parts[name] for name in names]
    separator = "-W" if "week" in names else "-"

    def texts(batch: pl.DataFrame) -> pl.Series:
        cells = [key_text(batch[header]) for header in used]
        return pl.select(pl.concat_str(cells, separator=separator)).to_series()

    return table.add(" and ".join(used), used, texts)
