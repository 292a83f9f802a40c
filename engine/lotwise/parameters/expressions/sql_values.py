"""The values in an expression, and the kinds that each can be read as.

A file may hold its numbers and dates as text, or its codes and dates as numbers. So a column or a
quoted text can have several kinds, and the operator that uses it picks one. What has been worked
out has only its own kind, so a date is never compared with a number.
"""

import datetime
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import polars as pl

from lotwise.parameters.expressions.sql_words import ExpressionError

NUMBER = "a number"
TEXT = "text"
DATE = "a date"
TRUTH = "true or false"
DAYS = "an interval of days"
MONTHS = "an interval of months"
OTHER = "a value of another type"  # such as a time of day, which can only be blank or made text

_ISO_DATE = r"\d{4}[-/]\d\d?[-/]\d\d?(?:[ T]\d\d?:\d\d(?::\d\d(?:\.\d+)?)?)?"
_BLANK_TYPES = {NUMBER: pl.Float64, TEXT: pl.String, DATE: pl.Date, TRUTH: pl.Boolean}


@dataclass(frozen=True)
class Cells:
    """One for each row, or a `constant` for all. They are worked out once, however often used."""

    expression: pl.Expr
    dtype: pl.DataType
    is_constant: bool

    @classmethod
    def of(cls, cells: pl.Series) -> "Cells":
        return cls(pl.lit(cells), cells.dtype, False)

    @classmethod
    def constant(cls, value: Any, dtype: Any) -> "Cells":
        return cls(pl.lit(value, dtype), dtype, True)

    @classmethod
    def worked_out(cls, expression: pl.Expr, *used: "Cells") -> "Cells":
        cells = pl.select(expression.alias("")).to_series()
        if all(each.is_constant for each in used):
            return cls.constant(cells[0], cells.dtype)
        return cls.of(cells)

    @property
    def series(self) -> pl.Series:
        return pl.select(self.expression.alias("")).to_series()

    @property
    def floats(self) -> pl.Expr:
        return self.expression.cast(pl.Float64)


@dataclass(frozen=True)
class Value:
    readers: Mapping[str, Callable[[], Cells]]  # by kind, the likeliest first
    words: str = ""  # what a message calls it, if it is a column or a quoted text
    is_typed: bool = True  # its first kind is certain, and no guess from its text
    is_quoted: bool = False
    # As in DuckDB, it comes from whole numbers and decimals alone. That decides how it is cast.
    is_decimal: bool = False
    sorts_as_text: bool = True

    @property
    def kind(self) -> str:
        return next(iter(self.readers))

    @property
    def described(self) -> str:
        return f"{self.words}, which is {self.kind}" if self.words else self.kind

    def read(self, kind: str) -> Cells:
        if kind not in self.readers:
            raise ExpressionError(f"{kind} is needed in place of {self.described}{_hint([self])}")
        return self.readers[kind]()


def value_of(kind: str, cells: Cells, is_decimal: bool = False) -> Value:
    """True and false count as 1 and 0, and a number is true unless it is 0."""
    readers = {kind: lambda: cells}
    if kind == TRUTH:
        readers[NUMBER] = lambda: Cells.worked_out(cells.expression.cast(pl.Int64), cells)
    if kind == NUMBER:
        readers[TRUTH] = lambda: Cells.worked_out(cells.floats.fill_nan(None) != 0, cells)
    return Value(readers, is_decimal=is_decimal or kind == TRUTH)


def _blank(dtype: Any) -> Callable[[], Cells]:
    return lambda: Cells.constant(None, dtype)


NULL = Value(
    {kind: _blank(dtype) for kind, dtype in _BLANK_TYPES.items()}, is_typed=False, is_decimal=True
)


def number_value(text: str) -> Value:
    is_whole = bool(re.fullmatch(r"[-+]?\d{1,18}", text))
    cells = (
        Cells.constant(int(text), pl.Int64) if is_whole else Cells.constant(float(text), pl.Float64)
    )
    return value_of(NUMBER, cells, is_decimal="e" not in text.lower())


def _date_cells(text: str) -> Cells:
    fields: list[Any] = [int(part) for part in re.findall(r"\d+", text.partition(".")[0])]
    try:
        if len(fields) == 3:
            return Cells.constant(datetime.date(*fields), pl.Date)
        fraction = datetime.timedelta(seconds=float("0." + text.partition(".")[2]))
        return Cells.constant(datetime.datetime(*fields) + fraction, pl.Datetime("us"))
    except ValueError:
        raise ExpressionError(f"there is no date {text!r}") from None


def text_value(text: str) -> Value:
    readers = {TEXT: lambda: Cells.constant(text, pl.String)}
    if re.fullmatch(_ISO_DATE, text):
        readers[DATE] = lambda: _date_cells(text)
    elif re.fullmatch(r"-?\d+(?:\.\d+)?", text):
        readers[NUMBER] = number_value(text).readers[NUMBER]
    elif text.lower() in ("true", "false"):
        readers[TRUTH] = lambda: Cells.constant(text.lower() == "true", pl.Boolean)
    return Value(readers, f"{text!r:.40}", is_typed=False, is_quoted=True, is_decimal=True)


def _hint(values: Sequence[Value]) -> str:
    kinds = {value.kind for value in values}
    if DATE in kinds:
        return (
            ". Write a date as '2025-01-31', in quotes. One date less another is a number of days"
        )
    return ". Use CAST(... AS DOUBLE), CAST(... AS TEXT) or STRPTIME to convert one"


def shared_kind(values: Sequence[Value]) -> str:
    """The kind in which values are compared with each other, or stand in for each other."""
    stated = [value for value in values if value is not NULL] or [NULL]
    shared = [kind for kind in stated[0].readers if all(kind in each.readers for each in stated)]
    if NUMBER in shared and any(value.kind == NUMBER for value in stated):
        shared = [kind for kind in shared if kind != TRUTH]  # 5 would be merely true
    for value in stated:
        if value.is_typed and value.kind in shared:
            return value.kind
    columns = [value for value in stated if not value.is_quoted]
    quoted = [value for value in stated if value.is_quoted]
    shows_dates = bool(quoted) or any(value.kind == DATE for value in columns)
    if DATE in shared and shows_dates and all(each.kind in (DATE, NUMBER) for each in columns):
        return DATE if columns else TEXT
    if quoted and TEXT in shared:
        return TEXT
    for kind in (NUMBER, TEXT):
        if kind in shared and (kind == TEXT or all(each.kind == NUMBER for each in stated)):
            return kind
    first = stated[0]
    other = next((each for each in stated if first.kind not in each.readers), stated[-1])
    raise ExpressionError(f"it mixes {first.described}, with {other.described}{_hint(stated)}")


def read_alike(values: Sequence[Value]) -> tuple[str, list[Cells]]:
    """The values in their shared kind, and in one Polars type."""
    kind = shared_kind(values)
    if kind not in _BLANK_TYPES and any(value is NULL for value in values):
        raise ExpressionError(f"NULL cannot stand for {kind}")
    read = [value.read(kind) for value in values]
    dtypes = {cells.dtype for value, cells in zip(values, read, strict=True) if value is not NULL}
    dtype: Any = dtypes.pop() if len(dtypes) == 1 else None
    if dtype is None:
        dtype = pl.Datetime("us") if kind == DATE else _BLANK_TYPES.get(kind, pl.Float64)
    return kind, [Cells(cells.expression.cast(dtype), dtype, cells.is_constant) for cells in read]
