"""Turn a history's batches into numbers: each line's SKU, period and quantity."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from lotwise.files.table import with_first_rows
from lotwise.history.balance import Balance, Count
from lotwise.history.kept_lines import KeptLines
from lotwise.history.sales_dates import Dates, date_texts, day_numbers
from lotwise.history.sales_layout import SalesLayout
from lotwise.history.window import Window, period_of
from lotwise.kernel.tiles.inputs import Floats, Mask
from lotwise.parameters.binding.conversion import as_numbers, check_types
from lotwise.parameters.binding.feeds import Feed
from lotwise.parameters.spec import Kind, ParameterSpec
from lotwise.phrases import cell_words
from lotwise.progress import progress
from lotwise.tables.keys import key_cells, key_text
from lotwise.threads import ordered_map

SHOWN_LINES = 10  # of those that are unreadable
# In place of a line's period.
_NO_DATE = -2
_OUTSIDE_WINDOW = -1
QUANTITY = ParameterSpec(
    name="quantity", slot="", kind=Kind.QUANTITY, unit="units", meaning="the units sold"
)


class Lines(NamedTuple):
    """One column of quantities in a batch, with the SKU and the period of each."""

    skus: NDArray[np.uint32]
    periods: NDArray[np.int32]  # below 0 for a line that goes into no sum
    quantities: Floats  # NaN where unknown, which makes the period's sum unknown


@dataclass
class ReadBatch:
    first_row: int
    rows: int
    columns: list[Lines] = field(default_factory=list)
    balance: Balance = field(default_factory=Balance)
    blanks: int = 0  # that make a period unknown
    nameless: int = 0
    negatives: Count = field(default_factory=Count)
    faults: list[tuple[int, str]] = field(default_factory=list)  # the first rows, with reasons


class LineReader:
    """With `trims_keys`, keys are cleaned in every line, which is slow but finds the blank ones."""

    def __init__(
        self, kept: KeptLines, layout: SalesLayout, dates: Dates, window: Window, trims_keys: bool
    ) -> None:
        self.table = kept.table
        self._kept = kept
        self._layout = layout
        self._dates = dates
        self._trims_keys = trims_keys
        check_types([Feed(QUANTITY, header) for header in layout.quantities], self.table.schema)
        self._marks = self.table.decimal_marks(layout.quantities)
        # Polars numbers the keys, for as long as one column of this type lives.
        self._categories = pl.Categories.random()
        self._alive = pl.Series(["", *layout.sku_columns], dtype=pl.Categorical(self._categories))
        self._blank_sku, *numbers = self._alive.to_physical()
        self._sku_of_column = dict(zip(layout.sku_columns, numbers, strict=True))
        days = np.arange(dates.days[0], dates.days[-1] + 1)
        periods = period_of(days, window.period) - window.first
        inside = np.where((periods >= 0) & (periods < window.count), periods, _OUTSIDE_WINDOW)
        # Indexed by days from the first. One more entry, at the end, is for lines with no date.
        self._period_by_day = np.append(inside, _NO_DATE).astype(np.int32)

    @cached_property
    def keys(self) -> pl.Series:
        """The key that each number stands for. Ask only once all lines have been read."""
        return self._categories.to_series()

    def _periods(self, batch: pl.DataFrame) -> NDArray[np.int32]:
        """Return each line's period, counted from the window's first."""
        first_day = int(self._dates.days[0])
        cells = batch[str(self._layout.date)]
        if self._dates.by_text:
            days = date_texts(cells).replace_strict(self._dates.by_text, default=None)
        else:
            days = day_numbers(cells)
        if days.has_nulls():
            days = days.fill_null(first_day + len(self._period_by_day) - 1)
        return self._period_by_day.take(days.to_numpy() - first_day, mode="clip")

    def _skus(self, batch: pl.DataFrame) -> NDArray[np.uint32]:
        keys = key_cells(batch, self._layout.key).alias("")
        if keys.dtype != pl.String or self._trims_keys:
            keys = key_text(keys)
        if keys.has_nulls():
            keys = keys.fill_null("")
        return keys.cast(self._alive.dtype).to_physical().to_numpy()

    def _sorted_out(
        self, read: ReadBatch, batch: pl.DataFrame, lines: Lines, header: str, is_blank: Mask
    ) -> Lines:
        """Count the lines that go into no sum, by their reason, and describe the unreadable."""
        skus, periods, quantities = lines
        nameless = skus == self._blank_sku
        no_number = ~is_blank & ~np.isfinite(quantities)
        no_date = periods == _NO_DATE
        in_window = periods >= 0
        unreadable = no_date | (in_window & (no_number | (nameless & ~is_blank)))
        blank = is_blank & in_window
        left_out = read.balance.left_out
        left_out["outside_window"].add(Count.of(quantities[periods == _OUTSIDE_WINDOW]))
        left_out["unreadable"].add(Count.of(quantities[unreadable]))
        left_out["blank"].add(Count.of(quantities[blank]))
        read.balance.counted.add(Count.of(quantities[in_window & ~unreadable & ~blank]))
        read.blanks += int(np.count_nonzero(blank & ~nameless))
        read.nameless += int(np.count_nonzero(nameless & unreadable & ~no_date))
        for row in np.flatnonzero(unreadable)[:SHOWN_LINES].tolist():
            if no_date[row]:
                at_fault = str(self._layout.date)
            elif nameless[row]:
                at_fault = self._layout.key[0]
            else:
                at_fault = header
            cell = None if nameless[row] and not no_date[row] else batch[at_fault][row]
            read.faults.append((row, f"{at_fault} is {cell_words(cell)}"))
        periods = np.where(nameless, _OUTSIDE_WINDOW, periods).astype(np.int32)
        return Lines(skus, periods, np.where(no_number, np.nan, quantities))

    def _read(self, numbered: tuple[int, pl.DataFrame]) -> ReadBatch:
        first_row, whole = numbered
        layout = self._layout
        read = ReadBatch(first_row, whole.height)
        is_kept = self._kept.among(first_row, whole.height)
        batch = whole if is_kept is None else whole.filter(is_kept)
        skus = np.zeros(0, np.uint32) if layout.sku_columns else self._skus(batch)
        periods = self._periods(batch) if layout.date else np.zeros(0, np.int32)
        for header in layout.quantities:
            numbers = as_numbers(whole[header], Feed(QUANTITY, mark=self._marks.get(header, ".")))
            count = Count.of(numbers.to_numpy())
            read.balance.read.add(count)
            if is_kept is not None:
                read.balance.left_out["filtered"].add(Count.of(numbers.filter(~is_kept).to_numpy()))
                numbers = numbers.filter(is_kept)
                count = Count.of(numbers.to_numpy())
            if not batch.height:
                continue
            if layout.sku_columns:
                skus = np.full(batch.height, self._sku_of_column[header], np.uint32)
            if layout.date is None:
                day = self._dates.by_text[header] - int(self._dates.days[0])
                periods = np.full(batch.height, self._period_by_day[day])
            quantities = numbers.to_numpy()
            lines = Lines(skus, periods, quantities)
            if (
                np.isfinite(quantities.sum())
                and periods.min() >= 0
                and skus.min() > self._blank_sku
            ):
                read.balance.counted.add(count)
            else:
                lines = self._sorted_out(read, batch, lines, header, numbers.is_null().to_numpy())
            if not quantities.min() >= 0:
                read.negatives.add(Count.of(quantities[(quantities < 0) & (lines.periods >= 0)]))
            read.columns.append(lines)
        if is_kept is not None and read.faults:
            rows = is_kept.arg_true()
            read.faults = [(rows[row], reason) for row, reason in read.faults]
        return read

    def batches(self) -> Iterator[ReadBatch]:
        with progress(self.table.rows, "lines") as advance:
            numbered = with_first_rows(self.table.batches(self._layout.headers))
            for read in ordered_map(self._read, numbered, None):
                yield read
                advance(read.rows)
