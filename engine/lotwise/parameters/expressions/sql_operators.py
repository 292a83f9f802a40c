"""SQL's operators, as DuckDB has them. Arithmetic is in floating point, so nothing wraps."""

import operator
import re
from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any

import polars as pl

from lotwise.notation.numbers import BLANKS
from lotwise.parameters.expressions.sql_columns import MICROSECONDS_A_DAY
from lotwise.parameters.expressions.sql_values import (
    DATE,
    DAYS,
    MONTHS,
    NUMBER,
    OTHER,
    TEXT,
    TRUTH,
    Cells,
    Value,
    read_alike,
    value_of,
)
from lotwise.parameters.expressions.sql_words import ExpressionError

_ORDERINGS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_EQUALITIES = {"=": operator.eq, "==": operator.eq, "!=": operator.ne, "<>": operator.ne}
_TESTS: dict[str, Callable[[Any, Any], Any]] = _ORDERINGS | _EQUALITIES
_TESTS["<=>"] = pl.Expr.eq_missing
_UNITS = {"day": (DAYS, 1), "week": (DAYS, 7), "hour": (DAYS, 1 / 24), "minute": (DAYS, 1 / 1440)}
_UNITS |= {"month": (MONTHS, 1), "quarter": (MONTHS, 3), "year": (MONTHS, 12)}
_SHORT_UNITS = {"d": "day", "w": "week", "h": "hour", "mo": "month", "mon": "month", "y": "year"}
_LARGEST_EXACT = 2**53
_BRANCHES_AT_ONCE = 32


def apply(
    kind: str, build: Callable[..., pl.Expr], *cells: Cells, is_decimal: bool = False
) -> Value:
    built = build(*(each.expression for each in cells))
    return value_of(kind, Cells.worked_out(built, *cells), is_decimal)


def constant_of(value: Value, kind: str, what: str) -> Any:
    cells = value.read(kind)
    if not cells.is_constant or cells.series[0] is None:
        raise ExpressionError(f"{what} must be the same for all rows, and not NULL")
    return cells.series[0]


def toward_zero(number: pl.Expr) -> pl.Expr:
    return number.abs().floor() * number.sign()


def remainder(left: pl.Expr, right: pl.Expr) -> pl.Expr:
    """It has the sign of what is divided."""
    return left.abs() % right.abs() * left.sign()


def rounded(number: pl.Expr) -> pl.Expr:
    """A half goes away from zero."""
    whole = toward_zero(number)
    return pl.when((number - whole).abs() >= 0.5).then(whole + number.sign()).otherwise(whole)


def interval(text: str) -> Value:
    pairs = re.findall(r"\s*([-+]?\d+)\s*([a-z]+?)s?\b,?", text.lower())
    units = [_UNITS.get(_SHORT_UNITS.get(unit, unit)) for _, unit in pairs]
    kinds = {unit and unit[0] for unit in units}
    if (
        len(kinds) != 1
        or None in kinds
        or not re.fullmatch(r"(\s*[-+]?\d+\s*[A-Za-z]+,?)+\s*", text)
    ):
        raise ExpressionError(f"write the interval {text!r:.40} as '30 days', or as '3 months'")
    total = sum(int(count) * unit[1] for (count, _), unit in zip(pairs, units, strict=True) if unit)
    return value_of(str(kinds.pop()), Cells.constant(float(total), pl.Float64))


def _moved(date: Cells, by: Value, sign: int) -> Value:
    """A date stays one, unless it moves by a part of a day."""
    kind = by.kind if by.kind in (DAYS, MONTHS) else NUMBER
    amount = by.read(kind)
    count = amount.floats.fill_nan(None) * sign
    if kind == MONTHS:
        months = count.cast(pl.Int64).cast(pl.String) + "mo"
        return value_of(DATE, Cells.worked_out(date.expression.dt.offset_by(months), date, amount))
    moved = date.expression.cast(pl.Datetime("us"))
    moved += pl.duration(microseconds=(count * MICROSECONDS_A_DAY).round().cast(pl.Int64))
    is_whole = kind == NUMBER or (amount.is_constant and (amount.series[0] or 0) % 1 == 0)
    if date.dtype == pl.Date and is_whole:
        moved = moved.cast(pl.Date)
    return value_of(DATE, Cells.worked_out(moved, date, amount))


def _days_between(left: Value, right: Value) -> Value:
    cells = left.read(DATE), right.read(DATE)
    later, earlier = (each.expression.cast(pl.Datetime("us")) for each in cells)
    days = Cells.worked_out((later - earlier).dt.total_microseconds() / MICROSECONDS_A_DAY, *cells)
    return Value({NUMBER: lambda: days, DAYS: lambda: days}, is_decimal=True)


def _on_dates(sign: str, left: Value, right: Value) -> Value | None:
    """None if neither is a date or an interval."""
    kinds = left.kind, right.kind
    is_interval = [kind in (DAYS, MONTHS) for kind in kinds]
    is_date = [kind == DATE for kind in kinds]
    if sign == "-" and (is_date[1] or (is_date[0] and right.is_quoted and DATE in right.readers)):
        return _days_between(left, right)
    if sign in ("+", "-") and (is_date[0] or (is_interval[1] and not is_interval[0])):
        return _moved(left.read(DATE), right, 1 if sign == "+" else -1)
    if sign == "+" and (is_date[1] or (is_interval[0] and not is_interval[1])):
        return _moved(right.read(DATE), left, 1)
    if sign == "*" and DAYS in kinds:
        days, times = (left, right) if left.kind == DAYS else (right, left)
        return apply(DAYS, operator.mul, days.read(DAYS), times.read(NUMBER))
    return None


def _as_numbers(value: Value) -> Cells:
    """In a sum, a column of text that has no number at all makes its rows invalid."""
    if NUMBER not in value.readers and value.kind == TEXT and value.words and not value.is_quoted:
        text = value.read(TEXT)
        return Cells.worked_out(pl.when(text.expression.is_not_null()).then(float("nan")), text)
    return value.read(NUMBER)


def arithmetic(sign: str, left: Value, right: Value) -> Value:
    if dated := _on_dates(sign, left, right):
        return dated
    first, second = _as_numbers(left), _as_numbers(right)
    is_decimal = left.is_decimal and right.is_decimal and sign != "/"
    if sign == "%" and first.dtype == second.dtype == pl.Int64:
        return apply(NUMBER, remainder, first, second, is_decimal=True)
    builders: dict[str, Callable[[pl.Expr, pl.Expr], pl.Expr]] = {
        "+": operator.add,
        "-": operator.sub,
        "*": operator.mul,
        "/": operator.truediv,
        "//": lambda a, b: toward_zero(a / b),
        "%": remainder,
    }
    if sign in ("/", "//") and second.is_constant and not first.is_constant:
        # Polars would multiply by the inverse, and 49 / 49 would fall short of 1.
        second = Cells.of(second.series.new_from_index(0, len(first.series)))
    result = builders[sign](first.floats, second.floats)
    return value_of(NUMBER, Cells.worked_out(result, first, second), is_decimal)


def as_text(value: Value) -> Cells:
    """A whole number has no decimals, whether it is stored as an integer or not."""
    if TEXT in value.readers:
        return value.read(TEXT)
    if value.kind in (DAYS, MONTHS):
        raise ExpressionError("an interval cannot be made text")
    cells = value.read(value.kind)
    text = cells.expression.cast(pl.String)
    if value.kind == NUMBER and cells.dtype != pl.Int64:
        text = (cells.floats + 0.0).cast(pl.String).str.strip_suffix(".0").replace("-0", "0")
    elif cells.dtype == pl.Datetime:
        text = text.str.replace(r"\.?0*$", "", literal=False).str.pad_end(19, "0")
    return Cells.worked_out(text, cells)


def combined(word: str, left: Value, right: Value) -> Value:
    """For each operator that can follow itself."""
    if word in ("and", "or"):
        both = operator.and_ if word == "and" else operator.or_
        return apply(TRUTH, both, left.read(TRUTH), right.read(TRUTH))
    if word == "||":
        return apply(TEXT, operator.add, as_text(left), as_text(right))
    return arithmetic(word, left, right)


def _comparable(values: Sequence[Value], is_ordered: bool) -> list[Cells]:
    """NaN counts as blank, or it would exceed every number."""
    kind, read = read_alike(values)
    if kind == OTHER:
        raise ExpressionError(f"{values[0].described}, cannot be compared. Make it text with CAST")
    if kind == TEXT and is_ordered and not all(value.sorts_as_text for value in values):
        column = next(value for value in values if not value.sorts_as_text)
        raise ExpressionError(
            f"{column.described}, would be compared as text. Write a number without quotes, and "
            "a date as '2025-01-31'"
        )
    if kind != NUMBER or read[0].dtype == pl.Int64:
        return read
    for value in values:
        own = value.read(NUMBER)
        if own.is_constant and own.dtype == pl.Int64 and abs(own.series[0] or 0) > _LARGEST_EXACT:
            raise ExpressionError(f"{own.series[0]} has too many digits. Put it in quotes")
    return [Cells(each.expression.fill_nan(None), each.dtype, each.is_constant) for each in read]


def compared(sign: str, left: Value, right: Value) -> Value:
    return apply(TRUTH, _TESTS[sign], *_comparable([left, right], sign in _ORDERINGS))


def between(value: Value, low: Value, high: Value) -> Value:
    return combined("and", compared(">=", value, low), compared("<=", value, high))


def is_in(value: Value, items: Sequence[Value]) -> Value:
    subject, *listed = _comparable([value, *items], is_ordered=False)
    if not all(each.is_constant for each in listed):
        tests = (apply(TRUTH, operator.eq, subject, each) for each in listed)
        return reduce(lambda one, other: combined("or", one, other), tests)
    named = (each.expression.alias(str(at)) for at, each in enumerate(listed))
    constants = pl.Series(pl.select(named).row(0), dtype=subject.dtype)
    found = subject.expression.is_in(constants.drop_nulls().implode())
    if constants.has_nulls():
        found = pl.when(found).then(True)
    return value_of(TRUTH, Cells.worked_out(found, subject))


def is_state(value: Value, state: bool | None) -> Value:
    """IS NULL, IS TRUE or IS FALSE."""
    if state is None:
        # Dates in text are blank or not, whichever of the day and the month comes first.
        kind = TEXT if value.kind == DATE and TEXT in value.readers else value.kind
        cells = value.read(kind)
        if kind == value.kind:
            return apply(TRUTH, pl.Expr.is_null, cells)
        return apply(
            TRUTH, lambda text: text.str.to_lowercase().is_in(BLANKS).fill_null(True), cells
        )
    return apply(TRUTH, lambda cells: cells.eq_missing(state), value.read(TRUTH))


def matches(value: Value, pattern: Value, ignores_case: bool) -> Value:
    """Whether a regular expression is found anywhere in the text."""
    start = "(?i)" if ignores_case else ""
    return apply(
        TRUTH,
        lambda text, form: text.str.contains(start + form),
        value.read(TEXT),
        pattern.read(TEXT),
    )


def like(value: Value, pattern: Value, ignores_case: bool) -> Value:
    def regular(form: pl.Expr) -> pl.Expr:
        return "(?s)^" + form.str.escape_regex().str.replace_many(["%", "_"], [".*", "."]) + "$"

    return matches(value, apply(TEXT, regular, pattern.read(TEXT)), ignores_case)


def chosen(conditions: Sequence[Cells], results: Sequence[Value]) -> Value:
    """The result of the first condition that holds, or else the last result."""
    kind, read = read_alike(results)
    result = read.pop()
    for start in reversed(range(0, len(read), _BRANCHES_AT_ONCE)):
        some = slice(start, start + _BRANCHES_AT_ONCE)
        expression = result.expression
        for condition, cells in reversed(list(zip(conditions[some], read[some], strict=True))):
            expression = pl.when(condition.expression).then(cells.expression).otherwise(expression)
        result = Cells.worked_out(expression, result, *conditions[some], *read[some])
    return value_of(kind, result, all(value.is_decimal for value in results))


def _cast_to_number(value: Value, is_strict: bool) -> Cells:
    if value.kind == DATE or not {NUMBER, TEXT} & value.readers.keys():
        return value.read(NUMBER)  # which refuses
    if NUMBER in value.readers and (is_strict or value.is_typed):
        return value.read(NUMBER)
    text = value.read(TEXT)
    number = text.expression.str.strip_chars().cast(pl.Float64, strict=is_strict)
    return Cells.worked_out(number, text)


def cast(value: Value, name: str, is_strict: bool) -> Value:
    if name in ("text", "varchar"):
        return value_of(TEXT, as_text(value))
    if name in ("double", "float"):
        number = _cast_to_number(value, is_strict)
        return value_of(NUMBER, Cells.worked_out(number.floats, number))
    if name in ("int", "integer", "bigint"):
        number = _cast_to_number(value, is_strict)
        if number.dtype != pl.Int64:
            is_exact = value.is_decimal or not value.is_typed
            whole = rounded(number.floats) if is_exact else number.floats.round(0, "half_to_even")
            number = Cells.worked_out(whole, number)
        return value_of(NUMBER, number, is_decimal=True)
    if name in ("date", "timestamp"):
        dtype = pl.Date if name == "date" else pl.Datetime("us")
        if DATE in value.readers and (is_strict or value.kind != TEXT or value.is_quoted):
            return apply(DATE, lambda cells: cells.cast(dtype), value.read(DATE))
        text = value.read(TEXT)
        days = text.expression.str.to_date("%Y-%m-%d", strict=is_strict)
        return value_of(DATE, Cells.worked_out(days.cast(dtype), text))
    raise ExpressionError(f"there is no type {name!r}. Use INT, DOUBLE, TEXT, DATE or TIMESTAMP")
