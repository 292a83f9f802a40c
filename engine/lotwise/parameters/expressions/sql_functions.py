"""SQL's functions of one row, as DuckDB has them."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import polars as pl

from lotwise.notation.dates import TIME_OF_DAY
from lotwise.parameters.expressions.sql_operators import (
    apply,
    arithmetic,
    as_text,
    cast,
    chosen,
    compared,
    constant_of,
    matches,
    rounded,
    toward_zero,
)
from lotwise.parameters.expressions.sql_values import (
    DATE,
    NULL,
    NUMBER,
    TEXT,
    TRUTH,
    Cells,
    Value,
    read_alike,
    value_of,
)
from lotwise.parameters.expressions.sql_words import ExpressionError

_ANY_NUMBER = 100_000
_DATE_PARTS: dict[str, Callable[[pl.Expr], pl.Expr]] = {
    "year": lambda date: date.dt.year(),
    "quarter": lambda date: date.dt.quarter(),
    "month": lambda date: date.dt.month(),
    "week": lambda date: date.dt.week(),
    "day": lambda date: date.dt.day(),
    "dow": lambda date: date.dt.weekday() % 7,
    "isodow": lambda date: date.dt.weekday(),
    "doy": lambda date: date.dt.ordinal_day(),
    "isoyear": lambda date: date.dt.iso_year(),
    "hour": lambda date: date.cast(pl.Datetime("us")).dt.hour(),
    "minute": lambda date: date.cast(pl.Datetime("us")).dt.minute(),
}


class Function(NamedTuple):
    call: Callable[..., Value]
    fewest: int = 1  # arguments
    most: int = 1


def _of_numbers(
    build: Callable[..., pl.Expr], keeps_decimals: bool = False
) -> Callable[..., Value]:
    def call(*values: Value) -> Value:
        read = [value.read(NUMBER) for value in values]
        cells = Cells.worked_out(build(*(each.floats for each in read)), *read)
        return value_of(NUMBER, cells, keeps_decimals and values[0].is_decimal)

    return call


def _of_texts(kind: str, build: Callable[..., pl.Expr]) -> Callable[..., Value]:
    return lambda *values: apply(
        kind, build, *(each.read(TEXT) for each in values), is_decimal=True
    )


def _to_digits(
    cut: Callable[[pl.Expr], pl.Expr], number: pl.Expr, digits: pl.Expr | None = None
) -> pl.Expr:
    if digits is None:
        return cut(number)
    # With the number in it, the scale is no constant, which Polars would divide by inexactly.
    scale = pl.lit(10.0).pow(digits.abs()) + number.is_null().cast(pl.Float64)
    return (
        pl.when(digits >= 0)
        .then(cut(number * scale) / scale)
        .otherwise(cut(number / scale) * scale)
    )


def _logarithm(first: pl.Expr, second: pl.Expr | None = None) -> pl.Expr:
    """To the base 10, or else to the first."""
    return first.log10() if second is None else second.log10() / first.log10()


def _among(pick: Callable[..., pl.Expr], *values: Value) -> Value:
    """Blanks are passed over."""
    kind, read = read_alike(values)
    return apply(kind, pick, *read, is_decimal=all(value.is_decimal for value in values))


def _if(condition: Value, then: Value, otherwise: Value) -> Value:
    return chosen([condition.read(TRUTH)], [then, otherwise])


def _null_if(value: Value, other: Value) -> Value:
    is_same = compared("=", value, other).read(TRUTH)
    if other.is_quoted and not value.is_typed:  # as in NULLIF(qty, 'none'), which is a number
        readers = {kind: partial(_unless, is_same, value, kind) for kind in value.readers}
        return replace(value, readers=readers)
    return chosen([is_same], [NULL, value])


def _unless(is_blank: Cells, value: Value, kind: str) -> Cells:
    cells = value.read(kind)
    kept = pl.when(is_blank.expression).then(None).otherwise(cells.expression)
    return Cells.worked_out(kept, is_blank, cells)


def _concat(*values: Value) -> Value:
    return apply(
        TEXT, lambda *texts: pl.concat_str(texts, ignore_nulls=True), *map(as_text, values)
    )


def _trim(ends: str, value: Value, letters: Value | None = None) -> Value:
    removed = " " if letters is None else constant_of(letters, TEXT, "what is trimmed")
    return apply(TEXT, lambda text: getattr(text.str, ends)(removed), value.read(TEXT))


def _whole(value: Value) -> Cells:
    number = value.read(NUMBER)
    if (number.series.cast(pl.Float64) % 1 != 0).any():
        raise ExpressionError("a position or a length must be a whole number")
    return Cells.worked_out(number.expression.cast(pl.Int64), number)


def _spread(text: Cells, *others: Cells) -> Cells:
    """Polars cannot cut one text at many positions, so it is repeated for each row."""
    varying = next((each for each in others if not each.is_constant), None)
    if not text.is_constant or varying is None:
        return text
    return Cells.of(text.series.new_from_index(0, len(varying.series)))


def _end(which: str, value: Value, count: Value) -> Value:
    letters = _whole(count)
    text = _spread(as_text(value), letters)
    return apply(TEXT, lambda text, count: getattr(text.str, which)(count), text, letters)


def _substring(value: Value, start: Value, length: Value | None = None) -> Value:
    numbers = [_whole(each) for each in (start, length) if each is not None]
    if (numbers[0].series < 1).any() or (numbers[-1].series < 0).any():
        raise ExpressionError("SUBSTR counts from 1. For the end of a text, use RIGHT")

    def cut(text: pl.Expr, first: pl.Expr, count: pl.Expr | None = None) -> pl.Expr:
        rest = text.str.slice(first - 1)
        return rest if count is None else rest.str.head(count)

    return apply(TEXT, cut, _spread(as_text(value), *numbers), *numbers)


def _replace(value: Value, old: Value, new: Value) -> Value:
    sought = constant_of(old, TEXT, "what is replaced")
    put = constant_of(new, TEXT, "its replacement")
    if not sought:
        return value_of(TEXT, value.read(TEXT))
    return apply(TEXT, lambda text: text.str.replace_many([sought], [put]), value.read(TEXT))


def _split_part(value: Value, separator: Value, position: Value) -> Value:
    mark = constant_of(separator, TEXT, "the separator")
    at = constant_of(value_of(NUMBER, _whole(position)), NUMBER, "the position")
    if not mark or not at:
        raise ExpressionError("SPLIT_PART needs a separator, and counts from 1")

    def part(text: pl.Expr) -> pl.Expr:
        found = text.str.split(mark).list.get(at - (at > 0), null_on_oob=True)
        return pl.when(text.is_not_null()).then(found.fill_null(""))

    return apply(TEXT, part, value.read(TEXT))


def _position(value: Value, sought: Value) -> Value:
    part = constant_of(sought, TEXT, "what is sought")

    def letters(text: pl.Expr) -> pl.Expr:
        before = text.str.extract(f"(?s)^(.*?){pl.escape_regex(part)}").str.len_chars()
        return pl.when(text.is_not_null()).then((before.cast(pl.Int64) + 1).fill_null(0))

    return apply(NUMBER, letters, value.read(TEXT), is_decimal=True)


def _regexp_like(value: Value, pattern: Value, flags: Value | None = None) -> Value:
    return matches(value, pattern, bool(flags and "i" in constant_of(flags, TEXT, "the flags")))


def _strptime(value: Value, pattern: Value) -> Value:
    """A pattern with no time passes over one."""
    form = constant_of(pattern, TEXT, "the pattern")
    if re.search("%-?[HIMSTRXcfps]", form):
        return apply(DATE, lambda text: text.str.to_datetime(form, time_unit="us"), as_text(value))
    return apply(
        DATE, lambda text: text.str.replace(TIME_OF_DAY, "").str.to_date(form), as_text(value)
    )


def _strftime(value: Value, pattern: Value) -> Value:
    form = constant_of(pattern, TEXT, "the pattern")
    return apply(
        TEXT, lambda date: date.cast(pl.Datetime("us")).dt.strftime(form), value.read(DATE)
    )


def _date(value: Value, pattern: Value | None = None) -> Value:
    return cast(value if pattern is None else _strptime(value, pattern), "date", is_strict=True)


def _date_part(part: Value, value: Value) -> Value:
    name = constant_of(part, TEXT, "the part of a date").lower().removesuffix("s")
    if name not in _DATE_PARTS:
        raise ExpressionError(f"a date has no {name!r}. Use one of {', '.join(_DATE_PARTS)}")
    build = _DATE_PARTS[name]
    return apply(NUMBER, lambda date: build(date).cast(pl.Int64), value.read(DATE), is_decimal=True)


_CEILING = Function(_of_numbers(pl.Expr.ceil, True))
_POWER = Function(_of_numbers(pl.Expr.pow), 2, 2)
_SUBSTRING = Function(_substring, 2, 3)
FUNCTIONS = {
    "abs": Function(_of_numbers(pl.Expr.abs, True)),
    "ceil": _CEILING,
    "ceiling": _CEILING,
    "floor": Function(_of_numbers(pl.Expr.floor, True)),
    "round": Function(_of_numbers(partial(_to_digits, rounded), True), 1, 2),
    "trunc": Function(_of_numbers(partial(_to_digits, toward_zero), True), 1, 2),
    "sign": Function(_of_numbers(pl.Expr.sign, True)),
    "mod": Function(partial(arithmetic, "%"), 2, 2),
    "pow": _POWER,
    "power": _POWER,
    "sqrt": Function(_of_numbers(pl.Expr.sqrt)),
    "cbrt": Function(_of_numbers(pl.Expr.cbrt)),
    "exp": Function(_of_numbers(pl.Expr.exp)),
    "ln": Function(_of_numbers(pl.Expr.log)),
    "log": Function(_of_numbers(_logarithm), 1, 2),
    "log2": Function(_of_numbers(lambda number: number.log(2))),
    "log10": Function(_of_numbers(pl.Expr.log10)),
    "least": Function(partial(_among, pl.min_horizontal), 1, _ANY_NUMBER),
    "greatest": Function(partial(_among, pl.max_horizontal), 1, _ANY_NUMBER),
    "coalesce": Function(partial(_among, pl.coalesce), 1, _ANY_NUMBER),
    "ifnull": Function(partial(_among, pl.coalesce), 2, 2),
    "nullif": Function(_null_if, 2, 2),
    "if": Function(_if, 3, 3),
    "lower": Function(_of_texts(TEXT, lambda text: text.str.to_lowercase())),
    "upper": Function(_of_texts(TEXT, lambda text: text.str.to_uppercase())),
    "trim": Function(partial(_trim, "strip_chars"), 1, 2),
    "ltrim": Function(partial(_trim, "strip_chars_start"), 1, 2),
    "rtrim": Function(partial(_trim, "strip_chars_end"), 1, 2),
    "length": Function(_of_texts(NUMBER, lambda text: text.str.len_chars().cast(pl.Int64))),
    "left": Function(partial(_end, "head"), 2, 2),
    "right": Function(partial(_end, "tail"), 2, 2),
    "substr": _SUBSTRING,
    "substring": _SUBSTRING,
    "replace": Function(_replace, 3, 3),
    "concat": Function(_concat, 1, _ANY_NUMBER),
    "split_part": Function(_split_part, 3, 3),
    "strpos": Function(_position, 2, 2),
    "starts_with": Function(_of_texts(TRUTH, lambda text, x: text.str.starts_with(x)), 2, 2),
    "ends_with": Function(_of_texts(TRUTH, lambda text, x: text.str.ends_with(x)), 2, 2),
    "regexp_like": Function(_regexp_like, 2, 3),
    "strptime": Function(_strptime, 2, 2),
    "strftime": Function(_strftime, 2, 2),
    "date": Function(_date, 1, 2),
    "date_part": Function(_date_part, 2, 2),
}


def call(name: str, arguments: Sequence[Value]) -> Value:
    function = FUNCTIONS[name]
    if not function.fewest <= len(arguments) <= function.most:
        raise ExpressionError(f"{name.upper()} cannot take {len(arguments)} values")
    return function.call(*arguments)
