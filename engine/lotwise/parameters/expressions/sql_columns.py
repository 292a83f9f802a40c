"""How a table's column may be read in an expression."""

import re
from collections.abc import Callable
from functools import cache, partial
from itertools import islice
from typing import NamedTuple

import polars as pl

from lotwise.files.exact_casts import is_narrow_float, widen_floats
from lotwise.files.table import Table
from lotwise.notation.dates import (
    parse_dates,
    possible_orders,
    read_date,
    read_day,
    strptime_pattern,
    without_times,
)
from lotwise.notation.marks import NO, YES
from lotwise.notation.numbers import BLANKS, is_text, parse_numbers
from lotwise.parameters.expressions.sql_values import (
    DATE,
    DAYS,
    NULL,
    NUMBER,
    OTHER,
    TEXT,
    TRUTH,
    Cells,
    Value,
)
from lotwise.parameters.expressions.sql_words import ExpressionError, sql_name, sql_text

_DATES_TRIED = 50
MICROSECONDS_A_DAY = 86_400_000_000


class Reading(NamedTuple):
    """What the whole table shows of a column."""

    kinds: tuple[str, ...]  # the likeliest first
    mark: str = "."  # the decimal mark
    is_whole: bool = False  # it has only whole numbers
    date_order: str = ""  # for text that is mostly dates
    doubtful_date: str = ""  # one whose day and month could be swapped
    sorts_as_text: bool = True


def date_texts(table: Table, header: str) -> list[str]:
    """The distinct cells of a text column, if most of them are days; else none."""
    texts: dict[str, None] = {}
    for batch in table.batches([header]):
        cells = without_times(batch.to_series()).drop_nulls().unique(maintain_order=True)
        texts |= dict.fromkeys(text for text in cells if text.strip().lower() not in BLANKS)
        tried = [read_date(t) or read_date(t, "month-first") for t in islice(texts, _DATES_TRIED)]
        days = sum(found is not None and found.period == "day" for found in tried)
        if 2 * days < len(tried):
            return []
    return list(texts)


def _typed_reading(dtype: pl.DataType) -> Reading:
    if dtype.is_numeric():
        is_whole = dtype.is_integer() or dtype.is_decimal()
        return Reading((NUMBER, TEXT, DATE, TRUTH), is_whole=is_whole, sorts_as_text=False)
    if dtype in (pl.Date, pl.Datetime):
        return Reading((DATE,))
    if dtype == pl.Boolean:
        return Reading((TRUTH, NUMBER), is_whole=True)
    if dtype == pl.Time:
        return Reading((TEXT,))
    return Reading((DAYS if dtype == pl.Duration else OTHER,))


def readings_of(table: Table, headers: tuple[str, ...]) -> dict[str, Reading]:
    texts = [header for header in headers if is_text(table.schema[header])]
    evidence = table.evidence(texts)
    marks = table.decimal_marks([header for header in texts if evidence[header].numbers])
    readings = {}
    for header in headers:
        if header not in texts:
            readings[header] = _typed_reading(table.schema[header])
            continue
        seen = evidence[header]
        mark = marks.get(header, ".")
        if seen.is_numeric or not seen.filled:
            kinds = (NUMBER, TEXT, DATE, TRUTH)
            readings[header] = Reading(kinds, mark, not seen.counts, sorts_as_text=not seen.filled)
        elif dates := date_texts(table, header):
            orders, doubtful = possible_orders(dates)
            is_iso = all(re.match(r"\d{4}-\d\d-\d\d|\D", text) for text in dates[:_DATES_TRIED])
            is_iso &= dates[0][:4].isdigit()
            readings[header] = Reading((DATE, TEXT), mark, False, orders[0], doubtful or "", is_iso)
        else:
            numbers = (NUMBER,) if seen.numbers else ()
            readings[header] = Reading((TEXT, *numbers, DATE, TRUTH), mark)
    return readings


def as_numbers(cells: pl.Series, mark: str) -> pl.Series:
    """Whole numbers stay exact. Text that is no number is NaN."""
    if is_text(cells.dtype):
        return parse_numbers(cells.cast(pl.String), mark)
    if cells.dtype == pl.Boolean or cells.dtype.is_integer():
        whole = cells.cast(pl.Int64, strict=False)
        if whole.null_count() == cells.null_count():
            return whole
    return widen_floats(cells) if is_narrow_float(cells.dtype) else cells.cast(pl.Float64)


def as_text(cells: pl.Series) -> pl.Series:
    text = cells.cast(pl.String).str.strip_chars().replace("", None)
    return text.str.strip_suffix(".0") if cells.dtype.is_float() else text


def _each_distinct(
    cells: pl.Series, convert: Callable[[str], object], dtype: pl.DataType
) -> pl.Series:
    texts = as_text(cells)
    distinct = texts.drop_nulls().unique(maintain_order=True)
    found = [None if text.lower() in (*BLANKS, "nan") else convert(text) for text in distinct]
    if not found:
        return pl.Series([None] * len(texts), dtype=dtype)
    return texts.replace_strict(distinct, pl.Series(found, dtype=dtype), default=None)


def _day_of(header: str, text: str) -> object:
    """Such as 20250131, or a spreadsheet's serial number."""
    found = read_day(text, "day-first")
    if found and found.period == "day" and found == read_day(text, "month-first"):
        return found.start
    pattern = "%Y-%m" if re.fullmatch(r"\d{4}-\d\d", text) else "PATTERN"
    raise ExpressionError(
        f"column {header!r} has {text!r:.40}, which names no day. In its place, write "
        f"STRPTIME({sql_name(header)}, {sql_text(pattern)}), where %Y, %m and %d stand for the "
        "year, the month and the day. A month then counts as its first day"
    )


def truth_of(place: str, text: str) -> bool:
    if text.lower() not in YES | NO:
        raise ExpressionError(f"{place} has {text!r:.40}, which is neither true nor false")
    return text.lower() in YES


def _as_dates(header: str, reading: Reading, cells: pl.Series) -> pl.Series:
    if isinstance(cells.dtype, pl.Datetime):
        return cells.dt.replace_time_zone(None).dt.cast_time_unit("us")
    if cells.dtype == pl.Date:
        return cells
    if reading.doubtful_date:
        first, second = (
            f"STRPTIME({sql_name(header)}, {sql_text(strptime_pattern(reading.doubtful_date, o))})"
            for o in ("day-first", "month-first")
        )
        raise ExpressionError(
            f"in {reading.doubtful_date!r}, the day and the month could be swapped. In place of "
            f"the column, write {first} if the day comes first, or else {second}"
        )
    if reading.date_order:
        return parse_dates(cells, reading.date_order)
    return _each_distinct(cells, partial(_day_of, header), pl.Date())


def converted(header: str, reading: Reading, cells: pl.Series, kind: str) -> pl.Series:
    if kind == NUMBER:
        return as_numbers(cells, reading.mark)
    if kind == TEXT:
        return as_text(cells)
    if kind == DATE:
        return _as_dates(header, reading, cells)
    if kind == DAYS:
        return cells.dt.total_microseconds() / MICROSECONDS_A_DAY
    if kind == TRUTH and cells.dtype.is_numeric():
        return cells.cast(pl.Float64).fill_nan(None) != 0
    if kind == TRUTH and cells.dtype != pl.Boolean:
        return _each_distinct(cells, partial(truth_of, f"column {header!r}"), pl.Boolean())
    return cells


def column_value(
    header: str, reading: Reading, cells: pl.Series, on_numbers: Callable[[pl.Series], pl.Series]
) -> Value:
    """`on_numbers` is shown the column if it is read as numbers, and may change it."""
    if cells.dtype == pl.Null:
        return NULL

    @cache
    def read(kind: str) -> Cells:
        cells_read = converted(header, reading, cells.alias(""), kind)
        return Cells.of(on_numbers(cells_read) if kind == NUMBER else cells_read)

    return Value(
        readers={kind: partial(read, kind) for kind in reading.kinds},
        words=f"column {header!r}",
        is_typed=not is_text(cells.dtype),
        is_decimal=reading.is_whole,
        sorts_as_text=reading.sorts_as_text,
    )
