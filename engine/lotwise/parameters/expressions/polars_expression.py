"""A Polars expression over one row, with each column read as the kind that it makes sense as."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations, islice, product

import polars as pl

from lotwise.parameters.expressions.sql_columns import Reading, converted
from lotwise.parameters.expressions.sql_values import DATE, NUMBER, TEXT
from lotwise.parameters.expressions.sql_words import ExpressionError

POLARS_FAILURES = (pl.exceptions.PolarsError, pl.exceptions.PanicException)
_MOST_TRIALS = 200
_STORED = "stored"


def first_line(error: BaseException) -> str:
    return str(error).partition("\n")[0].rstrip(".")


def _choices(reading: Reading, dtype: pl.DataType, gives: str) -> list[str]:
    """The ways to read a column, the likeliest first."""
    if dtype.is_numeric() or dtype == pl.Null:
        # In a date that is put together as text, a year must not become 2025.0.
        return [_STORED, TEXT] if gives == "dates" else [NUMBER, _STORED, TEXT]
    if dtype not in (pl.String, pl.Categorical, pl.Enum):
        return [_STORED]
    if reading.kinds[0] == NUMBER:
        return [TEXT, NUMBER] if gives == "dates" else [NUMBER, TEXT]
    dates = [DATE] if reading.date_order and not reading.doubtful_date else []
    return [*dates, TEXT, NUMBER]


def _combinations(choices: Sequence[Sequence[str]]) -> Iterator[tuple[str, ...]]:
    """Every choice of kinds, those with fewest departures from the likeliest first."""
    for count in range(len(choices) + 1):
        for changed in combinations(range(len(choices)), count):
            allowed = [
                kinds[1:] if column in changed else kinds[:1]
                for column, kinds in enumerate(choices)
            ]
            yield from product(*allowed)


def read_columns(
    frame: pl.DataFrame, readings: Mapping[str, Reading], kinds: Sequence[str]
) -> dict[str, pl.Series]:
    columns = {}
    for (header, reading), kind in zip(readings.items(), kinds, strict=True):
        cells = converted(header, reading, frame[header].alias(""), kind)
        columns[header] = cells.cast(pl.Float64) if kind == NUMBER else cells
    return columns


def run(expression: pl.Expr, columns: Mapping[str, pl.Series]) -> pl.Series:
    return (
        pl.LazyFrame(columns).select(expression).collect(engine="in-memory").to_series().alias("")
    )


def _is_wanted_type(dtype: pl.DataType, gives: str) -> bool:
    if gives == "numbers":
        return dtype.is_numeric()
    if gives in ("text", "dates"):
        return dtype != pl.Boolean
    return dtype == pl.Boolean


def _check_sees_one_row(expression: pl.Expr, columns: Mapping[str, pl.Series]) -> None:
    """Polars moves a filter ahead of an expression only if that sees no other row."""
    rows = pl.LazyFrame({**columns, "\0kept": [True]})
    query = rows.with_columns(expression.alias("\0value")).filter(pl.col("\0kept"))
    if query.explain().startswith("FILTER"):
        raise ExpressionError(
            "an expression sees one row, and no total, window or order. Add that column to the "
            "table first"
        )


def workable_kinds(
    expression: pl.Expr, blank: pl.DataFrame, readings: Mapping[str, Reading], gives: str
) -> tuple[str, ...]:
    """How to read each column, so that the expression `gives` what it must."""
    choices = [_choices(each, blank.schema[header], gives) for header, each in readings.items()]
    problem = ""
    for kinds in islice(_combinations(choices), _MOST_TRIALS):
        try:
            columns = read_columns(blank, readings, kinds)
            dtype = run(expression, columns).dtype
        except POLARS_FAILURES as error:
            problem = problem or first_line(error)
            continue
        if _is_wanted_type(dtype, gives):
            _check_sees_one_row(expression, columns)
            return kinds
        problem = problem or f"it gives {dtype.base_type()} values, and must give {gives}"
    raise ExpressionError(problem)
