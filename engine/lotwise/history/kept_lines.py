"""--history-where: which lines of a history are demand."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import TypeVar

import polars as pl

from lotwise.errors import InputError
from lotwise.files.table import with_first_rows
from lotwise.history.derived_columns import DerivedColumns
from lotwise.notation.numbers import is_text
from lotwise.notation.shapes import few_texts
from lotwise.notation.words import words_of
from lotwise.options import Options
from lotwise.parameters.expressions.expression import Expression, condition
from lotwise.phrases import shell_word
from lotwise.threads import ordered_map

Result = TypeVar("Result")

_MOST_VALUES = 100
_SHOWN_VALUES = 8


def given_sql(given: object, placeholder: str) -> str:
    """An option's expression, as a part of a longer one. One from Polars has no SQL to show."""
    return placeholder if isinstance(given, pl.Expr) else f"({given})"


def filter_flag(options: Options, conditions: Sequence[str]) -> str:
    """The --history-where that keeps what the user's does, if it meets these conditions too."""
    if options.history_where is not None:
        conditions = [given_sql(options.history_where, "YOUR_CONDITION"), *conditions]
    return f"--history-where {shell_word(' AND '.join(conditions))}"


def _judged(wanted: Expression, batch: pl.DataFrame) -> tuple[pl.Series, dict[str, bool]]:
    """Which lines are kept; and for a condition on one column of labels, which of those are."""
    if batch.width > 1 or not is_text(batch.dtypes[0]):
        return wanted.holds(batch), {}
    cells = batch.to_series()
    labels, codes = few_texts(cells) or (cells, None)
    holds = wanted.holds(labels.to_frame())
    firsts = labels.alias("").arg_unique().head(_MOST_VALUES)
    pairs = zip(labels.alias("")[firsts], holds[firsts], strict=True)
    fates = {label: is_kept for label, is_kept in pairs if label is not None}
    return (holds if codes is None else pl.Series(holds.to_numpy().take(codes))), fates


def _near_miss_notes(fates: Mapping[str, bool]) -> list[str]:
    spelling = {label: words_of(label.lower()) for label in fates}
    kept = {spelling[label]: label for label, is_kept in fates.items() if is_kept}
    return [
        f"--history-where keeps {kept[spelling[label]]!r:.40}, but not {label!r:.40}. If they "
        "mean the same, name both, as in IN ('this', 'that')."
        for label, is_kept in fates.items()
        if not is_kept and spelling[label] in kept
    ]


class KeptLines:
    """The condition is worked out once, and held as one bit for each line."""

    def __init__(self, table: DerivedColumns, options: Options) -> None:
        self.table = table
        self.headers: Sequence[str] = ()  # that the condition uses
        self._is_kept: pl.Series | None = None
        if options.history_where is None:
            return
        wanted = condition(options.history_where, table.stored, "--history-where")
        self.headers = wanted.headers
        parts = []
        fates: dict[str, bool] = {}
        for is_kept, more in ordered_map(
            partial(_judged, wanted), table.batches(self.headers), None
        ):
            parts.append(is_kept)
            if len(fates) <= _MOST_VALUES:
                fates |= more
        self._is_kept = pl.concat(parts, rechunk=True)
        if not self._is_kept.any():
            shown = ", ".join(f"{value!r:.40}" for value in list(fates)[:_SHOWN_VALUES])
            values = f" Column {self.headers[0]!r} has {shown}." if fates else ""
            raise InputError(f"--history-where keeps no line of {table.name}.{values} Correct it.")
        table.notes += _near_miss_notes(fates)

    def among(self, first_row: int, rows: int) -> pl.Series | None:
        """Which of these lines are kept, or None for all."""
        return None if self._is_kept is None else self._is_kept.slice(first_row, rows)

    def each_part(
        self,
        function: Callable[[pl.DataFrame], Result],
        headers: Sequence[str],
        fates: Sequence[bool] = (True, False),
    ) -> Iterator[tuple[bool, Result]]:
        """Call the function on batches of kept lines, and of the others. None of them is empty."""

        def on_parts(numbered: tuple[int, pl.DataFrame]) -> list[tuple[bool, Result]]:
            first_row, batch = numbered
            is_kept = self.among(first_row, batch.height)
            if is_kept is None:
                return [(True, function(batch))]
            parts = ((fate, batch.filter(is_kept if fate else ~is_kept)) for fate in fates)
            return [(fate, function(part)) for fate, part in parts if part.height]

        for results in ordered_map(on_parts, with_first_rows(self.table.batches(headers)), None):
            yield from results

    def each(
        self, function: Callable[[pl.DataFrame], Result], headers: Sequence[str]
    ) -> list[Result]:
        """The same for the kept lines alone."""
        return [result for _, result in self.each_part(function, headers, [True])]
