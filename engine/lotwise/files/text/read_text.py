"""The careful reader of CSV and its relatives.

A regular file, one record to a line, streams straight through PyArrow. Any other is first
rewritten as a regular one, by Python's slower and more forgiving reader. Every cell is read as
text, and a survey of the whole file then decides which columns are numbers.
"""

import csv
from collections.abc import Iterator, Sequence
from contextlib import closing, suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.csv

from lotwise.errors import InputError
from lotwise.files.sheets.data_rows import Line, Sieve, filled
from lotwise.files.sheets.header_rows import Header
from lotwise.files.sheets.total_rows import TOTAL_LABEL, summing_rows
from lotwise.files.table import (
    BATCH_ROWS,
    MOST_CELL_CHARACTERS,
    ReadOptions,
    Table,
    numbered,
    read_ahead,
    regrouped,
    unique_headers,
)
from lotwise.files.text.column_types import ColumnSurvey
from lotwise.files.text.dialect import records
from lotwise.files.text.encodings import chunks_of
from lotwise.notation.numbers import Evidence

_BLOCK = 2**22  # bytes; PyArrow reads dozens ahead
_SPREADSHEET_ROWS = 2**17  # a longer table is searched for totals only if it shows a sign of one
_STRETCH = MOST_CELL_CHARACTERS // 2


class _IrregularError(Exception):
    """The file needs the forgiving reader."""


class _LineScan(NamedTuple):
    lines: int  # up to the last that is not empty
    ended: bool  # whether that line is
    suspect: bool  # whether a cell might be too long, hold a line end, or hide a quote


def _scan_lines(path: Path) -> _LineScan:
    ends, tail, suspect = 0, b"", False
    for chunk in chunks_of(path):
        ends += chunk.count(b"\n")
        stretches = (
            chunk[at : at + _STRETCH] for at in range(0, len(chunk) - _STRETCH + 1, _STRETCH)
        )
        suspect = (
            suspect
            or b' "' in tail[-1:] + chunk
            or chunk.count(b"\r") not in (0, chunk.count(b"\r\n") + chunk.endswith(b"\r"))
            or any(b"\n" not in stretch for stretch in stretches)
        )
        tail = (tail + chunk[-4096:])[-4096:]
    body = tail.rstrip(b"\r\n")
    return _LineScan(ends - tail[len(body) :].count(b"\n") + 1, body != tail, suspect)


def may_not_be_data(batch: pl.DataFrame, header: Header) -> bool:
    """Whether some row is empty, or starts as a total or the header does."""
    first, *others = (cells.alias("") for cells in batch)
    labels = first
    for cells in others if first.null_count() else ():
        labels = labels.fill_null(cells)
    odd = labels.null_count() or labels.str.contains(rf"{TOTAL_LABEL}|^\s*$|^\ufeff").any()
    return bool(odd or (first == header.typed[0]).any())


class TextTable(Table):
    def __init__(
        self,
        name: str,
        path: Path,
        scratch: Path,
        options: ReadOptions,
        delimiter: str,
        header: Header,
        notes: list[str],
    ) -> None:
        """`path` holds UTF-8."""
        self.name, self._path, self._scratch, self._options = name, path, scratch, options
        self._delimiter, self.trusts_points = delimiter, delimiter == ","
        self._names = unique_headers(header.titles)
        self._skipped_lines, self._multiline, self._block = header.last_row, False, _BLOCK
        self._empty, self._dropped = False, np.zeros(0, np.int64)
        # A row and its number, wherever numbering skips.
        self._jumps: Any = np.array([(0, header.last_row + 1)])
        self._last: Sequence[str] = ()
        sieve = Sieve(name, header.typed, header.units, options)
        notes = [*notes, *self._read(header, sieve), *self._drop_totals(sieve), *header.notes]
        super().__init__(
            name, self._columns.schema(options, self.trusts_points), self._columns.rows, options
        )
        self.notes = notes + sieve.notes()

    def _read(self, header: Header, sieve: Sieve) -> list[str]:
        """Find the data rows, and survey them."""
        lines, ended, suspect = _scan_lines(self._path)
        with suppress(_IrregularError, pa.ArrowInvalid):
            self._columns = ColumnSurvey(self._names, self._regular(header, suspect))
            if self._columns.rows == lines - header.last_row and not self._ends_oddly():
                return []
        notes = self._rewrite(header, sieve, ended)
        self._columns = ColumnSurvey(self._names, self._text())
        return notes

    def _text(self, columns: Sequence[str] | None = None) -> Iterator[pl.DataFrame]:
        if self._empty:
            return
        with pa.OSFile(str(self._path)) as file:
            reader = pa.csv.open_csv(
                file,
                pa.csv.ReadOptions(
                    block_size=self._block, skip_rows=self._skipped_lines, column_names=self._names
                ),
                pa.csv.ParseOptions(delimiter=self._delimiter, newlines_in_values=self._multiline),
                pa.csv.ConvertOptions(
                    column_types=dict.fromkeys(self._names, pa.string()),
                    null_values=[""],
                    strings_can_be_null=True,
                    include_columns=columns,
                    check_utf8=False,
                ),
            )
            with closing(read_ahead(map(pl.DataFrame, reader))) as frames:
                for first, frame in numbered(frames):
                    if len(self._dropped):
                        frame = frame.filter(
                            ~np.isin(first + np.arange(frame.height), self._dropped)
                        )
                    if frame.height:
                        yield frame

    def _regular(self, header: Header, suspect: bool) -> Iterator[pl.DataFrame]:
        """Pass batches on, until one shows a row that may not be data."""
        for batch in self._text():
            if may_not_be_data(batch, header):
                raise _IrregularError
            for cells in (cells.alias("") for cells in batch) if suspect else ():
                too_long = (cells.str.len_bytes() > MOST_CELL_CHARACTERS).any()
                if too_long or cells.str.contains('[\r\n]|^ +"').any():
                    raise _IrregularError
            self._last = [cells[-1] or "" for cells in batch]
            yield batch

    def _ends_oddly(self) -> bool:
        return len(filled(self._last)) == 1 < len(self._names)

    def _rewrite(self, header: Header, sieve: Sieve, ended: bool) -> list[str]:
        """Write the data rows, all of one width, to a scratch file, and read that from now on."""
        width, copy = len(self._names), self._scratch / "regular"
        body = (
            line
            for line in records(self.name, self._path, self._delimiter)
            if line.number > header.last_row
        )
        rows, expected, short, longest = 0, header.last_row + 1, list[int](), 0
        swallowed, jumps = list[str](), [(0, expected)]
        named = max(at for at, cell in enumerate(header.typed, 1) if cell.strip())
        with copy.open("w", encoding="utf-8", newline="") as file:
            writer = csv.writer(file)
            for number, cells in sieve.data(body):
                if number != expected:
                    swallowed = swallowed or self._swallows_rows(expected - 1)
                    jumps.append((rows, number))
                rows, expected, self._last = rows + 1, number + 1, cells
                if len(cells) != width:
                    self._check_not_long(number, cells, width)
                    if len(cells) < named and len(short) < 5:
                        short.append(number)
                    cells = [*cells[:width], *[""] * (width - len(cells))]
                longest = max(longest, writer.writerow(cells))
        if rows and not ended and short == [expected - 1]:
            raise InputError(
                f"{self.name} stops in the middle of row {short[0]}, so it looks cut off. "
                "Copy or export it again, or complete that row."
            )
        self._last = [*self._last[:width], *[""] * (width - len(self._last))] if rows else ()
        swallowed = swallowed or self._swallows_rows(expected - 1)
        self._path, self._delimiter, self._skipped_lines = copy, ",", 0
        self._jumps = np.array(jumps, order="F")
        self._multiline, self._empty, self._block = True, not rows, max(_BLOCK, 8 * longest)
        if not short:
            return swallowed
        numbers = ", ".join(map(str, short))
        return [
            f"Some rows of {self.name} have too few cells, and end in blanks: check row {numbers}.",
            *swallowed,
        ]

    def _swallows_rows(self, number: int) -> list[str]:
        """A note if the latest row has a cell whose lines look like rows of the table."""
        least = max(len(self._names) - 1, 1)
        if any("\n" in cell and cell.count(self._delimiter) >= least for cell in self._last):
            return [
                f"A quote in row {number} of {self.name} runs over what look like other rows. "
                "Check it."
            ]
        return []

    def _check_not_long(self, number: int, cells: Sequence[str], width: int) -> None:
        if filled(cells[width:]):
            others, cure = "the header has", "add the missing header"
            if self._options.no_header:
                others, cure = "other rows have", "give all rows as many cells"
            raise InputError(
                f"Row {number} of {self.name} has {len(cells)} cells, but {others} {width}. "
                f"Put quotes round any cell that holds {self._delimiter!r}, or {cure}."
            )

    def _drop_totals(self, sieve: Sieve) -> list[str]:
        survey, has_gaps = self._columns, len(filled(self._last)) < len(self._last)
        if survey.rows > _SPREADSHEET_ROWS and not (survey.says_total or has_gaps):
            return []
        sums = summing_rows(
            self._text(), [h for h, seen in survey.evidence.items() if seen.is_numeric], sieve.keeps
        )
        notes = sums.notes(self.name, [self.row_number(row) for row in sums.possible])
        for row, label in sums.certain.items():
            sieve.skip(Line(self.row_number(row), [label]))
        if sums.certain:
            self._drop_rows(sorted(sums.certain))
        return notes

    def _drop_rows(self, rows: Sequence[int]) -> None:
        self._dropped = np.array(rows)
        self._columns = ColumnSurvey(self._names, self._text())

    def batches(self, columns: Sequence[str] | None = None) -> Iterator[pl.DataFrame]:
        for batch in regrouped(self._text(columns), BATCH_ROWS // 4, BATCH_ROWS):
            yield pl.DataFrame([cells.cast(self.schema[cells.name]) for cells in batch])

    def _numbers_of(self, rows: Any) -> Any:
        # Before the i-th dropped row, `dropped[i] - i` rows were kept.
        rows = rows + (self._dropped - np.arange(len(self._dropped))).searchsorted(rows, "right")
        firsts, numbers = self._jumps.T
        jump = firsts.searchsorted(rows, "right") - 1
        return numbers[jump] + rows - firsts[jump]

    def row_number(self, row: int) -> int:
        return int(self._numbers_of(row))

    def row_numbers(self) -> Any:
        return self._numbers_of(np.arange(self.rows))

    def evidence(self, headers: Sequence[str]) -> dict[str, Evidence]:
        return {header: self._columns.evidence[header] for header in headers}
