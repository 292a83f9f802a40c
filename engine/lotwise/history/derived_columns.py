"""A history with the columns that expressions work out, so that the rest reads only columns."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import polars as pl

from lotwise.files.table import ReadOptions, Table, unique_headers
from lotwise.notation.numbers import MarkEvidence
from lotwise.tables.keys import key_text


class _Derived(NamedTuple):
    headers: Sequence[str]  # the stored columns that it needs
    cells: Callable[[pl.DataFrame], pl.Series]


class DerivedColumns(Table):
    """The `stored` table and what `add` adds. Blank cells of `carried_down` take the one above."""

    def __init__(self, stored: Table) -> None:
        super().__init__(stored.name, pl.Schema(stored.schema), stored.rows, ReadOptions())
        self.stored = stored
        self.notes = stored.notes
        self.carried_down: Sequence[str] = ()
        self._derived: dict[str, _Derived] = {}

    def add(
        self, name: str, headers: Sequence[str], cells: Callable[[pl.DataFrame], pl.Series]
    ) -> str:
        """Return the new column's header, which is `name` if that is free."""
        header = unique_headers([*self.headers, name], trim=False)[-1]
        blank = pl.DataFrame([pl.Series(h, [None], self.schema[h]) for h in headers])
        self.schema[header] = cells(blank).dtype
        self._derived[header] = _Derived(headers, cells)
        return header

    def sources_of(self, header: str) -> Sequence[str]:
        return self._derived[header].headers if header in self._derived else [header]

    def _in_local_time(self, batch: pl.DataFrame) -> pl.DataFrame:
        """Polars holds a time with a fixed offset in UTC, where it can fall on another day."""
        offsets = self.stored.utc_offsets
        if offsets.keys().isdisjoint(batch.columns):
            return batch
        columns = []
        for cells in batch:
            if cells.name in offsets:
                cells = (cells.alias("") + offsets[cells.name]).alias(cells.name)
            columns.append(cells)
        return pl.DataFrame(columns)

    def batches(self, columns: Sequence[str] | None = None) -> Iterator[pl.DataFrame]:
        columns = columns or self.headers
        needed = dict.fromkeys(source for header in columns for source in self.sources_of(header))
        last: dict[str, object] = {}  # of each column that is carried down
        for stored in self.stored.batches(list(needed)):
            batch = self._in_local_time(stored)
            found = []
            for header in columns:
                derived = self._derived.get(header)
                cells = derived.cells(batch) if derived else batch[header]
                if header in self.carried_down:
                    cells = _carried_down(cells.alias(""), last.get(header))
                    last[header] = cells[-1]
                found.append(cells.alias(header))
            yield pl.DataFrame(found)

    def row_number(self, row: int) -> int:
        return self.stored.row_number(row)

    def evidence(self, headers: Sequence[str]) -> dict[str, MarkEvidence]:
        return self.stored.evidence(headers)

    def decimal_marks(self, headers: Sequence[str]) -> dict[str, str]:
        return self.stored.decimal_marks([h for h in headers if h not in self._derived])


def _carried_down(cells: pl.Series, above: object) -> pl.Series:
    filled = key_text(cells).replace("", None).forward_fill()
    return filled if above is None else filled.fill_null(above)
