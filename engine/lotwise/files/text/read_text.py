"""The careful reader of CSV and its relatives.

A regular file, one record to a line, streams straight through PyArrow. Any other is first
rewritten as a regular one, by Python's slower and more forgiving reader. Every cell is read as
text, and a survey of the whole file then decides which columns are numbers.
"""

import csv
from collections.abc import Iterator, Sequence
from contextlib import closing, suppress
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.csv
from numpy.typing import NDArray

from lotwise.errors import InputError
from lotwise.files.sheets.data_rows import Line, Sieve, filled
from lotwise.files.sheets.header_rows import Header
from lotwise.files.sheets.total_rows import TOTAL_LABEL, find_total_rows, outweighs
from lotwise.files.table import (
    BATCH_ROWS,
    MOST_CELL_CHARACTERS,
    ReadOptions,
    Table,
    read_ahead,
    rebatch,
    unique_headers,
    with_first_rows,
)
from lotwise.files.text.column_types import ColumnSurvey
from lotwise.files.text.dialect import records
from lotwise.files.text.encodings import chunks_of
from lotwise.notation.numbers import MarkEvidence

_BLOCK_BYTES = 2**22  # bytes; PyArrow reads dozens ahead
_SPREADSHEET_ROWS = 2**17  # a longer table is searched for totals only if it shows a sign of one
_STRETCH = MOST_CELL_CHARACTERS // 2  # a cell that is too long covers a whole one
_MEASURED_ROWS = 50
_EDGE_ROWS = 3  # of which one is the first row of data
_TAIL_BYTES = 4096
_MOST_SHORT_ROWS_SHOWN = 5


class _IrregularError(Exception):
    """The file needs the forgiving reader."""


class _LineScan(NamedTuple):
    line_count: int  # up to the last that is not empty
    ended: bool  # whether that line has its line end
    suspect: bool  # whether a cell might be too long, hold a line end, or hide a quote


def _is_suspect(chunk: bytes, byte_before: bytes) -> bool:
    """Whether a chunk has a quote after a space, a lone CR, or a very long line."""
    if b' "' in byte_before + chunk:
        return True
    if chunk.count(b"\r") not in (0, chunk.count(b"\r\n") + chunk.endswith(b"\r")):
        return True
    starts = range(0, len(chunk) - _STRETCH + 1, _STRETCH)
    return any(b"\n" not in chunk[start : start + _STRETCH] for start in starts)


def _scan_lines(path: Path) -> _LineScan:
    line_ends = 0
    tail = b""
    suspect = False
    for chunk in chunks_of(path):
        line_ends += chunk.count(b"\n")
        suspect = suspect or _is_suspect(chunk, tail[-1:])
        tail = (tail + chunk[-_TAIL_BYTES:])[-_TAIL_BYTES:]
    body = tail.rstrip(b"\r\n")
    trailing_ends = tail[len(body) :].count(b"\n")
    return _LineScan(line_ends - trailing_ends + 1, ended=body != tail, suspect=suspect)


def may_not_be_data(batch: pl.DataFrame, header: Header) -> bool:
    """Whether some row is empty, or starts as a total or the header does."""
    first, *others = (cells.alias("") for cells in batch)
    labels = first  # each row's first cell that is not empty
    if first.null_count():
        for cells in others:
            labels = labels.fill_null(cells)
    if labels.null_count() or labels.str.contains(rf"{TOTAL_LABEL}|^\s*$|^\ufeff").any():
        return True
    return bool((first == header.typed[0]).any())


def _has_irregular_cell(batch: pl.DataFrame) -> bool:
    """Whether some cell is too long, holds a line end, or has spaces before its opening quote."""
    for column in batch:
        cells = column.alias("")
        too_long = (cells.str.len_bytes() > MOST_CELL_CHARACTERS).any()
        if too_long or cells.str.contains('[\r\n]|^ +"').any():
            return True
    return False


def _fitted(cells: Sequence[str], width: int) -> list[str]:
    """Return the cells, cut or padded with blanks to `width`."""
    return [*cells[:width], *[""] * (width - len(cells))]


class TextTable(Table):
    """The data rows of a text file, which are read from the disk again for each pass."""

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
        self.name = name
        self.trusts_points = delimiter == ","
        self._path = path
        self._scratch = scratch
        self._options = options
        self._delimiter = delimiter
        self._names = unique_headers(header.titles)
        self._skipped_lines = header.last_row
        self._multiline = False
        self._block_bytes = _BLOCK_BYTES
        self._empty = False
        self._dropped_rows: NDArray[np.int64] = np.zeros(0, np.int64)
        # A row and its number, wherever numbering skips.
        self._jumps: NDArray[np.int64] = np.array([(0, header.last_row + 1)])
        self._last_cells: Sequence[str] = ()  # of the latest data row

        sieve = Sieve(name, header.typed, header.units, options)
        reading_notes = self._read(header, sieve)
        total_notes = self._drop_totals(sieve)
        schema = self._survey.schema(options, self.trusts_points)
        super().__init__(name, schema, self._survey.rows, options)
        self.notes = [*notes, *reading_notes, *total_notes, *header.notes, *sieve.notes()]

    def _read(self, header: Header, sieve: Sieve) -> list[str]:
        """Find the data rows and survey them. Return notes for the user."""
        scan = _scan_lines(self._path)
        with suppress(_IrregularError, pa.ArrowInvalid):
            self._survey = ColumnSurvey(self._names, self._regular_batches(header, scan.suspect))
            one_row_a_line = self._survey.rows == scan.line_count - header.last_row
            if one_row_a_line and not self._ends_with_lone_cell():
                return []
        notes = self._rewrite(header, sieve, scan.ended)
        self._survey = ColumnSurvey(self._names, self._text_batches())
        return notes

    def _text_batches(self, columns: Sequence[str] | None = None) -> Iterator[pl.DataFrame]:
        """Yield the data rows, with every cell as text."""
        if self._empty:
            return
        with pa.OSFile(str(self._path)) as file:
            reader = pa.csv.open_csv(
                file,
                pa.csv.ReadOptions(
                    block_size=self._block_bytes,
                    skip_rows=self._skipped_lines,
                    column_names=self._names,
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
                for first, frame in with_first_rows(frames):
                    if len(self._dropped_rows):
                        rows = first + np.arange(frame.height)
                        frame = frame.filter(~np.isin(rows, self._dropped_rows))
                    if frame.height:
                        yield frame

    def _regular_batches(self, header: Header, suspect: bool) -> Iterator[pl.DataFrame]:
        """Pass batches on, until one shows a row that may not be data."""
        for batch in self._text_batches():
            if may_not_be_data(batch, header):
                raise _IrregularError
            if suspect and _has_irregular_cell(batch):
                raise _IrregularError
            self._last_cells = [cells[-1] or "" for cells in batch]
            yield batch

    def _ends_with_lone_cell(self) -> bool:
        """Whether the last row fills only one of several cells, as a footnote would."""
        return len(filled(self._last_cells)) == 1 and len(self._names) > 1

    def _rewrite(self, header: Header, sieve: Sieve, ended: bool) -> list[str]:
        """Write the data rows, all of one width, to a scratch file, and read that from now on."""
        width = len(self._names)
        titled_width = max(at for at, cell in enumerate(header.typed, 1) if cell.strip())
        copy = self._scratch / "regular"
        body = (
            line
            for line in records(self.name, self._path, self._delimiter, to_the_end=True)
            if line.number > header.last_row
        )
        rows = 0
        longest_row = 0
        next_number = header.last_row + 1
        jumps = [(0, next_number)]
        short_rows: list[int] = []
        quote_notes: list[str] = []
        with copy.open("w", encoding="utf-8", newline="") as file:
            writer = csv.writer(file)
            for number, cells in sieve.data(body):
                if number != next_number:
                    quote_notes = quote_notes or self._runaway_quote_notes(next_number - 1)
                    jumps.append((rows, number))
                rows += 1
                next_number = number + 1
                self._last_cells = cells
                if len(cells) != width:
                    self._check_not_long(number, cells, width)
                    if len(cells) < titled_width and len(short_rows) < _MOST_SHORT_ROWS_SHOWN:
                        short_rows.append(number)
                    cells = _fitted(cells, width)
                longest_row = max(longest_row, writer.writerow(cells))
        last_number = next_number - 1
        if rows and not ended and short_rows == [last_number]:
            raise InputError(
                f"{self.name} stops in the middle of row {last_number}, so it looks cut off. "
                "Copy or export it again, or complete that row."
            )
        self._last_cells = _fitted(self._last_cells, width) if rows else ()
        quote_notes = quote_notes or self._runaway_quote_notes(last_number)

        self._path = copy
        self._delimiter = ","
        self._skipped_lines = 0
        self._jumps = np.array(jumps, order="F")
        self._multiline = True
        self._empty = not rows
        self._block_bytes = max(_BLOCK_BYTES, 8 * longest_row)
        if not short_rows:
            return quote_notes
        numbers = ", ".join(map(str, short_rows))
        return [
            f"Some rows of {self.name} have too few cells, and end in blanks: check row {numbers}.",
            *quote_notes,
        ]

    def _runaway_quote_notes(self, number: int) -> list[str]:
        """Return a note if the latest row has a cell whose lines look like rows of the table."""
        least = max(len(self._names) - 1, 1)
        if any("\n" in cell and cell.count(self._delimiter) >= least for cell in self._last_cells):
            return [
                f"A quote in row {number} of {self.name} runs over what look like other rows. "
                "Check it."
            ]
        return []

    def _check_not_long(self, number: int, cells: Sequence[str], width: int) -> None:
        if filled(cells[width:]):
            if self._options.no_header:
                others = "other rows have"
                cure = "give all rows as many cells"
            else:
                others = "the header has"
                cure = "add the missing header"
            raise InputError(
                f"Row {number} of {self.name} has {len(cells)} cells, but {others} {width}. "
                f"Put quotes round any cell that holds {self._delimiter!r}, or {cure}."
            )

    def _may_have_totals(self, numeric: Sequence[str]) -> bool:
        """Whether it has any of the rows that `find_total_rows` looks into."""
        survey = self._survey
        if survey.has_total_word or survey.evidence[self._names[0]].filled < survey.rows:
            return True
        lines = records(self.name, self._path, self._delimiter)
        below_header = (line.cells for line in lines if line.number > self._skipped_lines)
        rows = list(islice(filter(filled, below_header), _MEASURED_ROWS))
        positions = [self._names.index(header) for header in numeric]
        if len(positions) > 1 and positions[0] == 0:
            del positions[0]  # which is mostly a code that counts upwards
        edges = [*rows[:_EDGE_ROWS], self._last_cells]
        return any(outweighs(edge, rows[_EDGE_ROWS:], positions) for edge in edges)

    def _drop_totals(self, sieve: Sieve) -> list[str]:
        """Drop the rows that add up others, and return notes on those that only may."""
        survey = self._survey
        numeric = [header for header, seen in survey.evidence.items() if seen.is_numeric]
        if survey.rows > _SPREADSHEET_ROWS and not self._may_have_totals(numeric):
            return []
        sums = find_total_rows(self._text_batches(), numeric, sieve.keeps)
        notes = sums.notes(self.name, [self.row_number(row) for row in sums.possible])
        for row, label in sums.certain.items():
            sieve.skip(Line(self.row_number(row), [label]))
        if sums.certain:
            self._drop_rows(sorted(sums.certain))
        return notes

    def _drop_rows(self, rows: Sequence[int]) -> None:
        self._dropped_rows = np.array(rows)
        self._survey = ColumnSurvey(self._names, self._text_batches())

    def batches(self, columns: Sequence[str] | None = None) -> Iterator[pl.DataFrame]:
        for batch in rebatch(self._text_batches(columns), BATCH_ROWS // 4, BATCH_ROWS):
            yield pl.DataFrame([cells.cast(self.schema[cells.name]) for cells in batch])

    def _numbers_of(self, rows: int | NDArray[np.int64]) -> NDArray[np.int64]:
        """Return the numbers that the user's editor shows for rows counted from 0."""
        # Before the i-th dropped row, `dropped[i] - i` rows were kept.
        kept_before = self._dropped_rows - np.arange(len(self._dropped_rows))
        positions = rows + kept_before.searchsorted(rows, "right")
        jump_rows, jump_numbers = self._jumps.T
        jump = jump_rows.searchsorted(positions, "right") - 1
        numbers: NDArray[np.int64] = jump_numbers[jump] + positions - jump_rows[jump]
        return numbers

    def row_number(self, row: int) -> int:
        return int(self._numbers_of(row))

    def row_numbers(self) -> NDArray[np.int64]:
        return self._numbers_of(np.arange(self.rows))

    def evidence(self, headers: Sequence[str]) -> dict[str, MarkEvidence]:
        return {header: self._survey.evidence[header] for header in headers}
