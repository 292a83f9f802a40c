"""Build the table from the rows of a workbook, whichever reader gives them."""

from collections.abc import Iterator, Sequence
from datetime import datetime, time
from itertools import islice
from pathlib import Path
from typing import Any

import polars as pl

from lotwise.errors import InputError
from lotwise.files.excel.number_formats import Percent, cell_text
from lotwise.files.excel.open_workbook import open_workbook
from lotwise.files.excel.sheet_header import find_table
from lotwise.files.excel.sheet_notes import sheet_notes
from lotwise.files.excel.sheet_rows import Sheet, SheetRow
from lotwise.files.frames import FrameTable
from lotwise.files.sheets.data_rows import Line, Sieve, filled
from lotwise.files.sheets.header_rows import Header
from lotwise.files.sheets.total_rows import summing_rows
from lotwise.files.table import MOST_CELL_CHARACTERS, ReadOptions, check_width, unique_headers
from lotwise.notation.numbers import Evidence


def _line(name: str, row: SheetRow) -> Line:
    check_width(name, len(row.values))
    line = Line(row.number, [cell_text(value) for value in row.values])
    if any(len(cell) > MOST_CELL_CHARACTERS for cell in line.cells):
        raise InputError(
            f"A cell in row {row.number} of {name} is over the limit of "
            f"{MOST_CELL_CHARACTERS:,} characters. Shorten it."
        )
    return line


def _data_rows(name: str, sheet: Sheet, header: Header, sieve: Sieve) -> list[SheetRow]:
    rows, totals = dict[int, SheetRow](), sheet.marks().total_rows

    def lines() -> Iterator[Line]:
        for row in islice(sheet.rows(), header.last_row, None):
            line = _line(name, row)
            labels = filled(line.cells) if row.number in totals else []
            if labels and not sieve.keeps(labels[0]):
                sieve.skip(line)
                line = Line(row.number, [])
            elif row.values:
                rows[row.number] = row
            yield line

    return [rows[line.number] for line in sieve.data(lines())]


def _column(header: str, values: Sequence[Any], mark: str) -> pl.Series:
    kinds = set(map(type, values)) - {type(None)}
    if kinds == {int} and all(abs(value or 0) < 2**63 for value in values):
        return pl.Series(header, values, pl.Int64)
    if kinds == {Percent} or (kinds and kinds <= {int, float}):
        return pl.Series(
            header, [None if value is None else float(value) for value in values], pl.Float64
        )
    if kinds == {datetime} and all(value.time() == time() for value in filter(None, values)):
        return pl.Series(header, values).cast(pl.Date)
    if kinds in ({bool}, {datetime}):
        return pl.Series(header, values)
    cells = [
        cell_text(v).replace(".", mark) if isinstance(v, float) else cell_text(v) or None
        for v in values
    ]
    return pl.Series(header, cells, pl.String)


class WorkbookTable(FrameTable):
    """One sheet, held in memory; Excel's own row limit bounds it."""

    trusts_points = False

    def __init__(self, name: str, path: Path, options: ReadOptions) -> None:
        with open_workbook(name, path) as book:
            sheet, header = find_table(name, book.sheets, options)
            sieve = Sieve(name, header.typed, header.units, options)
            rows = _data_rows(name, sheet, header, sieve)
        self.name, self.sheet_count, self._remarks = name, book.sheet_count, header.notes
        self._numbers = [row.number for row in rows]
        width = max([len(header.titles), *(len(row.values) for row in rows)])
        check_width(name, width)
        titles = [*header.titles, *[""] * width][:width]
        cells = [
            [row.values[at] if at < len(row.values) else None for row in rows]
            for at in range(width)
        ]
        self._cells = {
            unique: values
            for unique, title, values in zip(unique_headers(titles), titles, cells, strict=True)
            if title.strip() or any(value is not None for value in values)
        }
        self._drop_totals(sieve)
        super().__init__(self._frame("."), options, name)
        kept = set(self._numbers)
        rows = [row for row in rows if row.number in kept]
        self.notes = self._remarks + sieve.notes()
        self.notes += sheet_notes(name, sheet, header, rows, options.recognises)
        self.percent_columns = [
            header
            for header, values in self._cells.items()
            if set(map(type, values)) - {type(None)} == {Percent}
        ]

    def _drop_totals(self, sieve: Sieve) -> None:
        texts = {h: [cell_text(v) or None for v in values] for h, values in self._cells.items()}
        frame = pl.DataFrame(texts, dict.fromkeys(texts, pl.String))
        numeric = [cells.name for cells in frame if cells.alias("").str.contains(r"^\W*\d").any()]
        sums = summing_rows(frame.iter_slices(), numeric, sieve.keeps)
        self._remarks += sums.notes(self.name, [self._numbers[row] for row in sums.possible])
        for row, label in sums.certain.items():
            sieve.skip(Line(self._numbers[row], [label]))
        columns: list[list[Any]] = [self._numbers, *self._cells.values()]
        for values in columns:
            values[:] = [value for row, value in enumerate(values) if row not in sums.certain]

    def _frame(self, mark: str) -> pl.DataFrame:
        return pl.DataFrame(
            [_column(header, values, mark) for header, values in self._cells.items()]
        )

    def row_number(self, row: int) -> int:
        return self._numbers[row]

    def evidence(self, headers: Sequence[str]) -> dict[str, Evidence]:
        """Only cells typed as text have a convention."""
        found = {header: Evidence() for header in headers if self.schema[header] == pl.String}
        for header, seen in found.items():
            texts = [value if isinstance(value, str) else None for value in self._cells[header]]
            seen.add(pl.Series(texts, dtype=pl.String), 0)
        return found

    def decimal_mark(self, headers: Sequence[str]) -> str:
        """Also spells the true numbers in mixed columns with that mark, so that they read back."""
        mark = super().decimal_mark(headers)
        if mark != ".":
            self.frame = self._frame(mark)
        return mark
