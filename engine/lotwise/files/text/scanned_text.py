"""A large text file, read once: each block is split, surveyed and typed on a thread of its own.

Only the few lines that may not be data go through the sieve. The result is that of `TextTable`,
which takes over at any sign of what it alone understands.
"""

import csv
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import accumulate, islice
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import polars as pl

from lotwise.errors import InputError
from lotwise.files.sheets.data_rows import Line, Sieve, lines_to_sieve
from lotwise.files.sheets.header_rows import Header
from lotwise.files.table import BATCH_ROWS, ReadOptions, naming_columns, regrouped
from lotwise.files.text.blocks import Block, UnusualTextError, block_spans
from lotwise.files.text.column_types import ColumnSurvey
from lotwise.files.text.dialect import DELIMITERS, is_padded, records, sniff
from lotwise.files.text.encodings import as_utf8
from lotwise.files.text.read_text import TextTable, may_not_be_data
from lotwise.notation.shapes import Shapes
from lotwise.threads import core_count, ordered_map

LEAST_BYTES = 2**22  # a smaller file would not repay compiling the loops
KEPT_BYTES = 320 * 2**20  # of parsed columns. Blocks beyond that are read again when needed
_MOST_THREADS = 4  # each holds a few blocks
_MOST_ODD_LINES = 1000  # in a block, or an eighth of it if that is more

Result = TypeVar("Result")


@dataclass
class _Part:
    """What is kept of a block. Lines count from its first."""

    span: range
    dropped: Any
    lines: int
    survey: ColumnSurvey
    columns: dict[str, pl.Series]
    runs: Any  # the row and line at which each run of consecutive rows starts
    sieved: Any  # for each line that the sieve must see: it, its byte, if it is a row, if it is odd


def _as_floats(text: pl.Series) -> pl.Series:
    return text.cast(pl.Float64)


def _typed(shapes: Shapes, dtype: pl.DataType) -> pl.Series:
    return shapes.integers() if dtype == pl.Int64 else shapes.numbers(_as_floats)


def _in_parallel(work: Callable[[Any], Result], tasks: Iterable[Any]) -> Iterator[Result]:
    return ordered_map(work, tasks, min(core_count(), _MOST_THREADS))


class ScannedTable(TextTable):
    def _read(self, header: Header, sieve: Sieve) -> list[str]:
        later = records(self.name, self._path, self._delimiter)
        try:
            below = next((x.number for x in later if x.number > header.last_row), None)
        except InputError:
            below = None
        if below != header.last_row + 1 or self._delimiter not in DELIMITERS or not self._names[1:]:
            raise UnusualTextError
        self._first_line, self._odd = below, sieve.odd_pattern()
        # A small part of a huge file would save little time, and raise the peak.
        self._room = KEPT_BYTES if self._path.stat().st_size < 1.5 * KEPT_BYTES else 0
        self._named = naming_columns(self._names, self._options)
        self._parts = list(_in_parallel(self._scan, block_spans(self._path, header.last_row)))
        self._add_up()
        if not self._is_regular(header):
            self._sieve(sieve)
        if not self._columns.rows:
            raise UnusualTextError
        return []

    def _split(self, span: range, dropped: Any) -> Block:
        return Block(self._path, span, self._delimiter, len(self._names), dropped)

    def _is_worth_typing(self, header: str, dtype: pl.DataType) -> bool:
        """A guess at the schema, which only the whole file settles. A wrong one costs only time."""
        if dtype == pl.String or self._options.keep_text or header in self._named:
            return False
        return dtype == pl.Int64 or (self.trusts_points and self._options.decimal != "comma")

    def _scan(self, span: range, dropped: Any = ()) -> _Part:
        block, keeps = self._split(span, dropped), self._room > 0
        survey, columns, lines = ColumnSurvey(self._names, ()), {}, block.row_lines
        survey.rows = len(lines)
        is_row, is_odd = np.zeros(block.lines, bool), np.ones(block.lines, bool)
        for header, cells in zip(self._names, block.columns, strict=True):
            shapes = Shapes(cells)
            dtype = survey.add_shapes(header, shapes)
            if dtype == pl.String and shapes.examples.str.contains('^(?: +"|\ufeff)').any():
                raise UnusualTextError
            if header == self._names[0]:
                odd = shapes.examples.str.contains(self._odd).fill_null(True).to_numpy()
                is_row[lines], is_odd[lines] = True, odd[shapes.of_row]
            if keeps:
                typed = self._is_worth_typing(header, dtype)
                columns[header] = _typed(shapes, dtype) if typed else cells.text()
                self._room -= 8 * len(lines) if typed else cells.text_size()
        if not len(dropped) and is_odd.sum() > max(_MOST_ODD_LINES, block.lines // 8):
            raise UnusualTextError
        seen, starts = lines_to_sieve(is_odd), np.flatnonzero(np.diff(lines, prepend=-2) != 1)
        sieved = np.column_stack([seen, block.offsets[seen], is_row[seen], is_odd[seen]])
        runs = np.column_stack([starts, lines[starts]])
        return _Part(span, dropped, block.lines, survey, columns, runs, sieved.astype(np.int32))

    def _numbered_parts(self) -> Iterator[tuple[int, _Part]]:
        """Each with the number of its first line."""
        firsts = accumulate((part.lines for part in self._parts), initial=self._first_line)
        return zip(firsts, self._parts, strict=False)

    def _add_up(self) -> None:
        self._columns, jumps = ColumnSurvey(self._names, ()), [np.zeros((0, 2), np.int64)]
        for first, part in self._numbered_parts():
            jumps.append(part.runs + np.array([self._columns.rows, first]))
            self._columns.extend(part.survey)
        self._jumps = np.asfortranarray(np.concatenate(jumps))

    def _lines(self, only_odd: bool = False) -> Iterator[tuple[Line, bool]]:
        """The lines that the sieve must see, and whether each is a row."""
        with self._path.open("rb") as file:
            for first, part in self._numbered_parts():
                chosen = part.sieved[part.sieved[:, 3] >= only_odd]
                chosen = part.sieved if only_odd and part is self._parts[-1] else chosen
                for line, offset, is_row, _ in chosen.tolist():
                    file.seek(part.span.start + offset)
                    if (text := file.readline().decode()).startswith("\ufeff"):
                        raise UnusualTextError
                    cells = next(csv.reader([text], delimiter=self._delimiter))
                    yield Line(first + line, cells), is_row

    def _is_regular(self, header: Header) -> bool:
        """Whether `TextTable` would take every line for data, and not sieve them."""
        rows, self._last = self._columns.rows, ()
        if not rows or self.row_number(rows - 1) != self._first_line + rows - 1:
            return False
        lines, last = self._lines(only_odd=True), self.row_number(rows - 1)
        while some := list(islice(lines, 2**12)):
            if any(line.cells and not is_row for line, is_row in some):
                return False
            cells = [[cell or None for cell in line.cells] for line, is_row in some if is_row]
            schema = dict.fromkeys(self._names, pl.String)
            if may_not_be_data(pl.DataFrame(cells, schema, orient="row"), header):
                return False
            self._last = next((x.cells for x, _ in some if x.number == last), self._last)
        if not self._last:
            raise UnusualTextError
        return not self._ends_oddly()

    def _sieve(self, sieve: Sieve) -> None:
        if is_padded(self._path, self._delimiter):
            raise UnusualTextError
        unclaimed = set[int]()

        def offered() -> Iterator[Line]:
            for line, is_row in self._lines():
                unclaimed.update([line.number] * is_row)
                yield line

        try:
            for number, self._last in sieve.data(offered()):
                if number not in unclaimed:  # a ragged row
                    raise UnusualTextError
                unclaimed.remove(number)
        except InputError:  # an earlier fault may come first
            raise UnusualTextError from None
        self._drop_lines(np.fromiter(unclaimed, np.int64))

    def _drop_lines(self, numbers: Any) -> None:
        def without(numbered: tuple[int, _Part]) -> _Part:
            first, part = numbered
            own = numbers[(first <= numbers) & (numbers < first + part.lines)] - first
            if not len(own):
                return part
            part.columns.clear()
            return self._scan(part.span, np.union1d(own, part.dropped))

        self._parts = list(_in_parallel(without, self._numbered_parts()))
        self._add_up()

    def _drop_rows(self, rows: Sequence[int]) -> None:
        self._drop_lines(self._numbers_of(np.array(rows)))

    def _frame(self, schema: dict[str, pl.DataType], part: _Part) -> pl.DataFrame:
        block, columns = None, []
        for header, dtype in schema.items():
            column = part.columns.get(header)
            if column is None or column.dtype != dtype == pl.String:
                try:
                    block = block or self._split(part.span, part.dropped)
                except UnusualTextError:
                    raise InputError(f"{self.name} changed while it was read. Run again.") from None
                cells = block.columns[self._names.index(header)]
                column = cells.text() if dtype == pl.String else _typed(Shapes(cells), dtype)
            columns.append(column.cast(dtype).alias(header))
        return pl.DataFrame(columns)

    def _frames(self, schema: dict[str, pl.DataType]) -> Iterator[pl.DataFrame]:
        parts = [part for part in self._parts if part.survey.rows]
        return _in_parallel(partial(self._frame, schema), parts)

    def _text(self, columns: Sequence[str] | None = None) -> Iterator[pl.DataFrame]:
        return self._frames(dict.fromkeys(columns or self._names, pl.String()))

    def batches(self, columns: Sequence[str] | None = None) -> Iterator[pl.DataFrame]:
        frames = self._frames({header: self.schema[header] for header in columns or self._names})
        return regrouped(frames, BATCH_ROWS // 4, BATCH_ROWS)

    def close(self) -> None:
        for part in self._parts:
            part.columns.clear()
        super().close()


def open_text(name: str, path: Path, scratch: Path, options: ReadOptions) -> TextTable:
    path, notes = as_utf8(name, path, options.encoding, scratch / "utf8")
    found = name, path, scratch, options, *sniff(name, path, options), notes
    if path.stat().st_size >= LEAST_BYTES:
        try:
            return ScannedTable(*found)
        except UnusualTextError:
            pass
    return TextTable(*found)
