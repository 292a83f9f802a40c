"""An expression over one row: SQL text or a Polars expression."""

import datetime
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

import numpy as np
import polars as pl

from lotwise.errors import InputError, suggestion
from lotwise.files.table import Table
from lotwise.forks import check_polars_usable
from lotwise.notation.numbers import is_text
from lotwise.parameters.expressions.polars_expression import (
    POLARS_FAILURES,
    first_line,
    read_columns,
    run,
    workable_kinds,
)
from lotwise.parameters.expressions.sql_columns import Reading, column_value, readings_of
from lotwise.parameters.expressions.sql_evaluation import evaluate
from lotwise.parameters.expressions.sql_functions import FUNCTIONS
from lotwise.parameters.expressions.sql_tree import Node, parse
from lotwise.parameters.expressions.sql_values import DATE, NULL, NUMBER, TEXT, TRUTH, Value
from lotwise.parameters.expressions.sql_words import ExpressionError, UnknownColumnError
from lotwise.tables.column_names import list_columns

CONDITION = "true or false"
# For what an expression must give, the kinds that will do.
_KINDS = {
    "numbers": (NUMBER,),
    "text": (TEXT, NUMBER, DATE),
    "dates": (DATE, TEXT, NUMBER),
    CONDITION: (TRUTH,),
}
_SHOWN_CHARACTERS = 200


@contextmanager
def _refusing(text: str, option: str) -> Iterator[None]:
    try:
        yield
    except (ExpressionError, *POLARS_FAILURES) as error:
        shown = text if len(text) <= _SHOWN_CHARACTERS else text[:_SHOWN_CHARACTERS] + "..."
        why = first_line(error)
        cure = "" if ". " in why else " Correct the expression, or its cells."
        raise InputError(f"Cannot use {shown!r} for {option}: {why}.{cure}") from None


def _result_kind(value: Value, gives: str) -> str:
    if value.kind in _KINDS[gives]:
        return value.kind
    if value is NULL or (not value.is_typed and _KINDS[gives][0] in value.readers):
        return _KINDS[gives][0]
    raise ExpressionError(f"it gives {value.kind}, and must give {gives}")


@dataclass(frozen=True, eq=False)
class Expression:
    """An expression as it was given, the columns that it uses, and how each of them is read."""

    text: str
    option: str  # the flag or place that gave it, for messages
    headers: tuple[str, ...]
    code: Node | pl.Expr
    today: datetime.date = field(default_factory=datetime.date.today)  # the same for all workers
    gives: str = ""
    readings: Mapping[str, Reading] = field(default_factory=dict)
    kinds: tuple[str, ...] = ()  # in which a Polars expression reads its columns

    @classmethod
    def of(cls, given: object, headers: Sequence[str], option: str) -> "Expression":
        """Check SQL text or a Polars expression. The result must be `settled` before use."""
        text = str(given)
        if not isinstance(given, pl.Expr):
            with _refusing(text, option):
                tree, used = parse(text, headers, option, FUNCTIONS)
            if not used:
                raise UnknownColumnError(
                    f"{option} names {text!r:.200}, which is not a column, and uses none."
                    f"{suggestion(text, headers)} {list_columns(headers)}"
                )
            return cls(text, option, used, tree)
        used = tuple(dict.fromkeys(given.meta.root_names()))
        if not used or given.meta.has_multiple_outputs():
            raise InputError(f"Cannot use {given} for {option}: name each column with pl.col.")
        if unknown := [name for name in used if name not in headers]:
            raise UnknownColumnError(
                f"{option} names {unknown[0]!r}, which is not a column. {list_columns(headers)}"
            )
        return cls(text, option, used, given)

    def settled(self, table: Table, gives: str) -> "Expression":
        """Return the expression with its types checked, ready for any batch of `table`.

        `gives` is what it must give: "numbers", "text", "dates" or CONDITION.
        """
        check_polars_usable()
        settled = replace(self, gives=gives, readings=readings_of(table, self.headers))
        blank = pl.DataFrame([pl.Series(h, [None], table.schema[h]) for h in self.headers])
        if isinstance(self.code, pl.Expr):
            with _refusing(self.text, self.option):
                kinds = workable_kinds(self.code, blank, settled.readings, gives)
            return replace(settled, kinds=kinds)
        settled._evaluate(blank, lambda numbers: numbers)
        return settled

    def _evaluate(
        self, frame: pl.DataFrame, on_numbers: Callable[[pl.Series], pl.Series]
    ) -> pl.Series:
        """`on_numbers` is shown each column that is read as numbers, and may change it."""
        with _refusing(self.text, self.option):
            if isinstance(self.code, pl.Expr):
                columns = read_columns(frame, self.readings, self.kinds)
                for header, cells in columns.items():
                    is_parsed = is_text(frame[header].dtype)
                    if cells.dtype.is_float() and (is_parsed or self.gives == CONDITION):
                        columns[header] = on_numbers(cells)
                return run(self.code, columns)
            values = {
                header: column_value(header, reading, frame[header], on_numbers)
                for header, reading in self.readings.items()
            }
            value = evaluate(self.code, values, self.today)
            result = value.read(_result_kind(value, self.gives))
            cells = result.series
            return cells.new_from_index(0, frame.height) if result.is_constant else cells

    def values(self, frame: pl.DataFrame) -> pl.Series:
        """Return each row's value.

        Blanks may make it null. A number is NaN where a cell that it uses is no number.
        """
        unreadable = np.zeros(frame.height, bool)

        def note_unreadable(numbers: pl.Series) -> pl.Series:
            if numbers.dtype.is_float():
                filled = numbers.fill_null(0) if numbers.has_nulls() else numbers
                np.logical_or(unreadable, np.isnan(filled.to_numpy()), out=unreadable)
            return numbers

        result = self._evaluate(frame, note_unreadable)
        if not result.dtype.is_numeric():
            return result
        result = result.cast(pl.Float64)
        unreadable |= np.isinf(result.to_numpy())
        if unreadable.any():
            return result.clone().scatter(np.flatnonzero(unreadable), np.nan)
        return result

    def holds(self, frame: pl.DataFrame) -> pl.Series:
        """Where the condition is true. NaN counts as blank, or it would exceed every number."""

        def without_nan(numbers: pl.Series) -> pl.Series:
            return numbers.fill_nan(None) if numbers.dtype.is_float() else numbers

        return self._evaluate(frame, without_nan).fill_null(False)


def condition(given: object, table: Table, option: str) -> Expression:
    """Return a true-or-false expression that is ready for any batch of `table`."""
    return Expression.of(given, table.headers, option).settled(table, CONDITION)
