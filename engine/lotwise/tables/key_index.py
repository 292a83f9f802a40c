"""Find a catalogue's keys in another table. A Polars join would index that table for each batch."""

from itertools import count
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from lotwise.kernel.loops.tables.hash_table import ABSENT, HashTable
from lotwise.kernel.tiles.inputs import Integers, Mask
from lotwise.notation.shapes import few_texts
from lotwise.tables.keys import key_text


def take_or_null(cells: pl.Series, rows: Integers) -> pl.Series:
    """The cells at `rows`, with null for a row of -1."""
    positions = pl.Series(rows.view(np.uint32) if rows.itemsize == 4 else rows.astype(np.uint32))
    if rows.min(initial=0) < 0:
        positions = positions.scatter(np.flatnonzero(rows < 0), None)
    return cells.alias("")[positions].alias(cells.name)


def brings_new_number(numbers: Integers) -> Mask:
    """Which rows bring a new number, where numbers count up as they first appear."""
    highest = np.maximum.accumulate(numbers)
    return np.append(numbers[:1] >= 0, highest[1:] > highest[:-1])


class KeyIndex:
    """A hash index of a column of keys.

    `keys` holds the distinct ones, as text. `of_rows` holds each row's position in `keys`, or
    ABSENT for a blank.
    """

    def __init__(self, cells: pl.Series) -> None:
        self._cells = cells
        text = cells.alias("") if cells.dtype == pl.String else key_text(cells)
        text = text.fill_null("").rechunk()
        starts = text.ne_missing(text.shift()).arg_true()  # lists are mostly grouped by key
        runs = key_text(text[starts])
        for seed in count():
            self._seed = seed
            self._table = HashTable(runs.hash(self._seed).to_numpy())
            numbers = self._table.positions
            is_first = brings_new_number(numbers)
            self.keys = runs if is_first.all() else runs.filter(pl.Series(is_first))
            if self.keys is runs or (take_or_null(self.keys, numbers) == runs).all():
                break  # no two keys share a hash
        self._blank = int(self._find(pl.Series([""]))[0])
        numbers = np.where(numbers == self._blank, ABSENT, numbers)
        self.of_rows = np.repeat(numbers, np.diff(starts.to_numpy(), append=len(text)))

    def __reduce__(self) -> tuple[type["KeyIndex"], tuple[pl.Series]]:
        return KeyIndex, (self._cells,)  # a worker's Polars may hash differently

    def _find(self, text: pl.Series) -> Integers:
        found = self._table.find(text.hash(self._seed).to_numpy())
        same = take_or_null(self.keys, found).eq_missing(text)
        if not same.all():
            found[~same.to_numpy()] = ABSENT
        return found

    def find(self, cells: pl.Series, then: NDArray[Any] | None = None) -> NDArray[Any]:
        """Each cell's position in `keys`, or ABSENT; or what the array `then` holds there."""
        if few := few_texts(cells):
            distinct, codes = few
            return self.find(distinct, then).take(codes, mode="clip")
        if cells.dtype == pl.String:  # which mostly needs no trimming
            found = self._find(cells.alias(""))
            missed = np.flatnonzero(found == ABSENT)
            if len(missed):
                found[missed] = self._find(key_text(take_or_null(cells, missed)))
        else:
            found = self._find(key_text(cells))
        if self._blank != ABSENT:
            found[found == self._blank] = ABSENT
        return found if then is None else then[found]


def _distinct(cells: pl.Series) -> tuple[pl.Series, Integers]:
    """Return the cells, without repeats if a hash finds them, and each row's position there."""
    if cells.dtype == pl.String or cells.dtype.is_integer():
        codes = HashTable(cells.hash().to_numpy()).positions
        distinct = cells.filter(pl.Series(brings_new_number(codes)))
        if take_or_null(distinct, codes).eq_missing(cells).all():  # no two share a hash
            return distinct, codes
    return cells, np.arange(len(cells))


class LabelGroups(NamedTuple):
    """Rows by their label: each one's position among `names`, or ABSENT for a blank."""

    names: pl.Series
    groups: Integers

    @classmethod
    def of(cls, cells: pl.Series) -> "LabelGroups":
        """Group the rows by label. Only the distinct cells are made into text."""
        distinct, codes = few_texts(cells) or _distinct(cells.alias(""))
        index = KeyIndex(distinct)
        return cls(index.keys, index.of_rows[codes])
