"""Make one row of all the rows that share a key."""

from typing import NamedTuple

import numpy as np
import polars as pl

from lotwise.kernel.loops.tables.hash_table import ABSENT
from lotwise.kernel.tiles.inputs import Floats, Integers
from lotwise.notation.numbers import is_text
from lotwise.tables.key_index import KeyIndex, brings_new_number, take_or_null


class Merged(NamedTuple):
    """A column with a cell for each group, which is blank where its rows differ."""

    cells: pl.Series
    clash: tuple[int, int] | None  # the first two rows of a group that differ


class RowGroups:
    """Rows by key, numbered as they first appear. A row with a blank key is a group of its own."""

    def __init__(self, keys: pl.Series) -> None:
        self.of_rows = KeyIndex(keys).of_rows.astype(np.int64, copy=False)
        is_blank = self.of_rows == ABSENT
        is_first = brings_new_number(self.of_rows)
        if is_blank.any():
            is_first |= is_blank
            numbers = np.cumsum(is_first) - 1
            of_keys = np.zeros(self.of_rows.max() + 2, np.int64)
            of_keys[self.of_rows[is_first]] = numbers[is_first]
            self.of_rows = np.where(is_blank, numbers, of_keys[self.of_rows])
        self.first_rows: Integers = np.flatnonzero(is_first)
        # Most rows follow one of their own group, and are compared with that, which is quick.
        follows_its_own = np.append(False, self.of_rows[1:] == self.of_rows[:-1])[: len(is_first)]
        self._follows_its_own = pl.Series(follows_its_own[1:])
        later = np.flatnonzero(~is_first & ~follows_its_own)
        self._later_rows = pl.Series(later, dtype=pl.UInt32)
        self._their_first_rows = pl.Series(self.first_rows[self.of_rows[later]], dtype=pl.UInt32)

    def sums(self, values: Floats) -> Floats:
        return np.bincount(self.of_rows, values, len(self.first_rows)).astype(np.float64)

    def _equals_first_rows(self, cells: pl.Series) -> bool:
        if (cells[1:].ne_missing(cells[:-1]) & self._follows_its_own).any():
            return False
        return bool(cells[self._later_rows].eq_missing(cells[self._their_first_rows]).all())

    def merged(self, cells: pl.Series) -> Merged:
        """A blank cell says nothing, as when a list gives a price on a SKU's first row only."""
        stated = cells.alias("")
        if self._equals_first_rows(stated):
            return Merged(take_or_null(cells, self.first_rows), None)
        if is_text(cells.dtype):
            stated = stated.cast(pl.String).str.strip_chars().replace("", None)
        sources = self.first_rows
        if stated.has_nulls():
            rows = stated.is_not_null().arg_true().to_numpy()[::-1]  # so that the first one wins
            sources = sources.copy()
            sources[self.of_rows[rows]] = rows
        of_group = take_or_null(take_or_null(stated, sources), self.of_rows)
        differing = (stated.ne_missing(of_group) & stated.is_not_null()).arg_true().to_numpy()
        if not len(differing):
            return Merged(take_or_null(cells, sources), None)
        clash = int(sources[self.of_rows[differing[0]]]), int(differing[0])
        sources = sources.copy()
        sources[self.of_rows[differing]] = ABSENT
        return Merged(take_or_null(cells, sources), clash)
