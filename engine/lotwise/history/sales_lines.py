"""Stream a history into sales by SKU and period. Memory follows those, and not the lines."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import polars as pl

from lotwise.files.size_checks import check_memory
from lotwise.files.table import Table
from lotwise.history.balance import Balance, Count
from lotwise.history.line_reader import SHOWN_LINES, LineReader, ReadBatch
from lotwise.kernel.loops.tables.period_sums import add_lines
from lotwise.kernel.tiles.inputs import Floats, Integers
from lotwise.tables.key_index import KeyIndex, take_or_null

_NEVER = np.iinfo(np.int64).max  # in place of a SKU's first line


@dataclass
class Sales:
    """A history, added up. `sums` is by SKU and period, with NaN where a cell is unknown."""

    keys: pl.Series
    sums: Floats
    balance: Balance = field(default_factory=Balance)
    negatives: Count = field(default_factory=Count)
    blank_count: int = 0
    nameless_count: int = 0
    first_unreadable: list[dict[str, Any]] = field(default_factory=list)

    @property
    def unreadable_count(self) -> int:
        return self.balance.left_out["unreadable"].lines


def _merged(keys: pl.Series, sums: Floats) -> tuple[pl.Series, Floats]:
    """Add together the rows whose keys look alike, and drop a blank key's."""
    index = KeyIndex(keys)
    if len(index.keys) == len(keys) and index.of_rows.min(initial=0) >= 0:
        return index.keys, sums
    merged = np.zeros((len(index.keys) + 1, sums.shape[1]))
    np.add.at(merged, index.of_rows, sums)
    named = np.flatnonzero((index.keys != "").to_numpy())
    return take_or_null(index.keys, named), merged[named]


def _with_room(sums: Floats, first_lines: Integers, sku_count: int) -> tuple[Floats, Integers]:
    """Return both arrays, grown if they have no row for each of `sku_count` SKUs."""
    rows = len(first_lines)
    if sku_count <= rows:
        return sums, first_lines
    more = max(sku_count - rows, rows // 2)
    what = f"{sku_count:,} SKUs and {sums.shape[1]:,} periods"
    cure = "Choose a longer --period, a later --start, or fewer SKUs with --history-where."
    check_memory((rows + more) * sums.shape[1], 32, cure, what)
    return np.pad(sums, ((0, more), (0, 0))), np.pad(first_lines, (0, more), constant_values=_NEVER)


def _take_note(sales: Sales, read: ReadBatch, table: Table) -> None:
    sales.balance.add(read.balance)
    sales.negatives.add(read.negatives)
    sales.blank_count += read.blanks
    sales.nameless_count += read.nameless
    for row, reason in read.faults[: SHOWN_LINES - len(sales.first_unreadable)]:
        number = table.row_number(read.first_row + row)
        sales.first_unreadable.append({"row": number, "reason": reason})


def add_up(reader: LineReader, periods: int) -> Sales:
    """Return the sales in each period of the window, with the SKUs as they first appear."""
    sales = Sales(pl.Series(), np.zeros((0, periods)))
    first_lines: Integers = np.zeros(0, np.int64)  # of each SKU
    for read in reader.batches():
        for lines in read.columns:
            sku_count = int(lines.skus.max()) + 1
            sales.sums, first_lines = _with_room(sales.sums, first_lines, sku_count)
            add_lines(sales.sums, first_lines, lines, read.first_row)
        _take_note(sales, read, reader.table)
    order = np.argsort(first_lines, kind="stable")[: np.count_nonzero(first_lines != _NEVER)]
    sales.keys, sales.sums = _merged(take_or_null(reader.keys, order), sales.sums[order])
    return sales


def leave_out_unknown_periods(reader: LineReader, sales: Sales) -> None:
    """Read the lines again, and stop counting those that fell in a period which is unknown."""
    row_of_sku = KeyIndex(sales.keys).find(reader.keys)
    is_unknown = np.isnan(sales.sums)
    lost = Count()
    for read in reader.batches():
        for skus, periods, quantities in read.columns:
            rows = np.flatnonzero((periods >= 0) & ~np.isnan(quantities))
            lost.add(Count.of(quantities[rows[is_unknown[row_of_sku[skus[rows]], periods[rows]]]]))
    sales.balance.left_out["unknown_period"].add(lost)
    sales.balance.counted.add(Count(-lost.lines, -lost.units))
