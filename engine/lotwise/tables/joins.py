"""More columns from other tables. A join never drops, multiplies or reorders rows."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

import numpy as np
import polars as pl
from numpy.typing import NDArray

from lotwise.errors import InputError
from lotwise.files.table import ReadOptions, Table, unique_headers
from lotwise.kernel.loops.tables.hash_table import ABSENT
from lotwise.notation.numbers import MarkEvidence
from lotwise.notation.words import words_of
from lotwise.phrases import counted, shell_word
from lotwise.tables.column_names import list_columns, matching_header
from lotwise.tables.key_index import KeyIndex, take_or_null
from lotwise.tables.keys import Key, key_cells, key_text, shared_key

SHOWN_UNMATCHED = 5

_Answer = TypeVar("_Answer")


class Unmatched(NamedTuple):
    """How many rows found no match in a joined table, and the first few of their keys."""

    rows: int = 0
    first_keys: Sequence[str | None] = ()

    def plus(self, later: "Unmatched") -> "Unmatched":
        keys = list(dict.fromkeys([*self.first_keys, *later.first_keys]))
        return Unmatched(self.rows + later.rows, keys[:SHOWN_UNMATCHED])


def chosen_columns(
    choice: str, ours: Sequence[str], theirs: Sequence[str]
) -> tuple[str, str] | None:
    """The two headers that one --join-on names, if both tables have theirs."""
    left, _, right = choice.partition("=")
    for one, other in ((choice, choice), (left, right)):
        our_header = matching_header(one, ours)
        their_header = matching_header(other, theirs)
        if our_header is not None and their_header is not None:
            return our_header, their_header
    return None


def join_columns(
    side: Table, ours: Sequence[str], key: Key, choices: Sequence[str]
) -> dict[str, str]:
    """Return the catalogue's headers to join on, each with its header in the `side` table."""
    for choice in choices:
        if pair := chosen_columns(choice, ours, side.headers):
            others = shared_key(key, side.headers, ()) if pair[0] in key else {}
            return others | dict([pair])
    spelt = {words_of(header): header for header in ours}
    shared = {spelt[words_of(h)]: h for h in side.headers if words_of(h) in spelt}
    unshared = [header for header in side.headers if header not in shared.values()]
    if by_key := shared_key(key, side.headers, unshared):
        return by_key
    if len(shared) == 1:
        return shared
    if shared:
        flags = " or ".join(f"--join-on {shell_word(header)}" for header in shared)
        raise InputError(f"{side.name} shares several columns with the catalogue. Say {flags}.")
    raise InputError(
        f"{side.name} has no key, and shares no column with the catalogue. Name the two that "
        f"match, as --join-on CATALOGUE_HEADER=ITS_HEADER. {list_columns(side.headers)}"
    )


def _row_of_each_key(side: Table, index: KeyIndex, header: str, cure: str) -> NDArray[np.int32]:
    """Return each key's row, and refuse a key that has two.

    There is one more entry at the end, so that looking up ABSENT gives ABSENT.
    """
    rows = np.flatnonzero(index.of_rows != ABSENT)
    first = np.full(len(index.keys) + 1, ABSENT, np.int32)
    first[index.of_rows[rows][::-1]] = rows[::-1]  # backwards, so that the first row wins
    repeats = rows[first[index.of_rows[rows]] != rows]
    if len(repeats):
        number = int(index.of_rows[repeats[0]])
        one = side.row_number(int(first[number]))
        other = side.row_number(int(repeats[0]))
        cure = cure or (
            "If the rows should be added up, as open orders should, name their column, as in "
            "--column on_order=HEADER --sum on_order. "
        )
        raise InputError(
            f"{side.name} has {index.keys[number]!r:.60} twice in column {header!r}, in rows {one} "
            f"and {other}, so the join would repeat SKUs. {cure}Keep one row for each, or join on "
            "another column with --join-on. Alternative prices belong in --offers."
        )
    return first


@dataclass(frozen=True)
class Join:
    """A table of more columns, indexed by key so that it can be added to any batch."""

    name: str
    on: Key  # the catalogue's headers
    index: KeyIndex
    rows: NDArray[np.int32]  # by key
    frame: pl.DataFrame  # the columns that it adds
    headers: dict[str, str]  # each one's header in its own table
    notes: list[str]

    @classmethod
    def of(cls, side: Table, ours: Sequence[str], on: Mapping[str, str], cure: str) -> "Join":
        """`on` is from `join_columns`. `cure` is what else to say if a key comes twice."""
        frame = side.collect()
        keys = key_cells(frame, list(on.values()))
        index = KeyIndex(keys)
        added = [header for header in side.headers if header not in on.values()]
        new_names = unique_headers([*ours, *added], False)[len(ours) :]
        headers = dict(zip(new_names, added, strict=True))
        frame = pl.DataFrame([frame[own].rechunk().alias(name) for name, own in headers.items()])
        rows = _row_of_each_key(side, index, keys.name, cure)
        return cls(side.name, tuple(on), index, rows, frame, headers, side.notes)

    @property
    def _on_text(self) -> str:
        return " / ".join(self.on)

    def rows_for(self, batch: pl.DataFrame) -> NDArray[np.int32]:
        """Return the row of this table for each of the batch, or ABSENT."""
        return self.index.find(key_cells(batch, self.on), self.rows)

    def applied(self, batch: pl.DataFrame) -> tuple[pl.DataFrame, Unmatched]:
        """Return the batch with the added columns, and its rows that found no match."""
        rows: NDArray[Any] = self.rows_for(batch)
        missed = np.flatnonzero(rows == ABSENT)
        keys = pl.Series()
        if len(missed):
            keys = key_text(take_or_null(key_cells(batch, self.on), missed))
            keys = keys.unique(maintain_order=True)
        unmatched = Unmatched(len(missed), keys.head(SHOWN_UNMATCHED).to_list())
        return batch.hstack([take_or_null(cells, rows) for cells in self.frame]), unmatched

    def described(self, unmatched: Unmatched) -> dict[str, Any]:
        """Return this join's entry in the summary."""
        about = {"table": self.name, "on": self._on_text, "columns": self.frame.columns}
        return about | {"unmatched_rows": unmatched.rows}

    def remarks(self, unmatched: Unmatched) -> list[str]:
        """Return the table's own notes, and one on any rows that found no match."""
        if not unmatched.rows:
            return list(self.notes)
        keys = ", ".join("a blank" if not key else f"{key!r:.40}" for key in unmatched.first_keys)
        note = (
            f"{counted(unmatched.rows, 'row has', 'rows have')} no match in {self.name}, by column "
            f"{self._on_text!r}, and got blanks from it. First: {keys}."
        )
        return [*self.notes, note]


def with_joined_columns(
    batch: pl.DataFrame, joins: Sequence[Join]
) -> tuple[pl.DataFrame, list[Unmatched]]:
    counts = []
    for join in joins:
        batch, unmatched = join.applied(batch)
        counts.append(unmatched)
    return batch, counts


def stored_headers(headers: Sequence[str], joins: Sequence[Join]) -> list[str]:
    """The catalogue's own columns from which `with_joined_columns` can make these."""
    added = {header for join in joins for header in join.headers}
    wanted = dict.fromkeys([*headers, *(header for join in joins for header in join.on)])
    return [header for header in wanted if header not in added]


class JoinedTable(Table):
    """The catalogue with its joins, for what is settled before planning."""

    def __init__(self, catalogue: Table, joins: Sequence[Join], sides: Sequence[Table]) -> None:
        added = {cells.name: cells.dtype for join in joins for cells in join.frame}
        schema = pl.Schema({**catalogue.schema, **added})
        super().__init__(catalogue.name, schema, catalogue.rows, ReadOptions())
        self.notes = catalogue.notes
        self._catalogue = catalogue
        self._joins = joins
        # Each table has its own decimal mark, formats and row numbers.
        self._owners = [(catalogue, {header: header for header in catalogue.headers})]
        self._owners += [(side, join.headers) for side, join in zip(sides, joins, strict=True)]
        self.percent_columns = {
            name
            for table, own in self._owners
            for name in own
            if own[name] in table.percent_columns
        }

    def batches(self, columns: Sequence[str] | None = None) -> Iterator[pl.DataFrame]:
        columns = columns or self.headers
        joins = () if set(columns) <= set(self._catalogue.headers) else self._joins
        for batch in self._catalogue.batches(stored_headers(columns, joins)):
            frame = with_joined_columns(batch, joins)[0]
            yield pl.DataFrame([frame[header] for header in columns])

    def row_number(self, row: int) -> int:
        return self._catalogue.row_number(row)

    def _by_owner(
        self, ask_each: Callable[[Table, list[str]], dict[str, _Answer]], headers: Sequence[str]
    ) -> dict[str, _Answer]:
        """Ask about each column in the table that it came from, under its header there."""
        answers: dict[str, _Answer] = {}
        for table, own in self._owners:
            found = ask_each(table, [own[name] for name in headers if name in own])
            answers |= {name: found[own[name]] for name in headers if own.get(name) in found}
        return answers

    def evidence(self, headers: Sequence[str]) -> dict[str, MarkEvidence]:
        return self._by_owner(lambda table, own: table.evidence(own), headers)

    def decimal_marks(self, headers: Sequence[str]) -> dict[str, str]:
        return self._by_owner(lambda table, own: table.decimal_marks(own), headers)

    def before_sums(self, header: str) -> tuple[Table, str]:
        table, own = next((table, own) for table, own in self._owners if header in own)
        original, name = table.before_sums(own[header])
        return (self, header) if original is table else (original, name)

    def placed(self, cell: tuple[str, int, str]) -> str:
        header, row, text = cell
        table, own = next((table, own) for table, own in self._owners if header in own)
        return table.placed((own[header], row, text))
