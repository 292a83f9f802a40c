"""Excel workbooks, through openpyxl, which alone tells an error cell from a blank one."""

import re
import warnings
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing
from datetime import datetime, time
from decimal import Decimal
from itertools import islice, repeat
from pathlib import Path
from typing import Any

import polars as pl

from lotwise.errors import InputError, optional, suggestion
from lotwise.files.frames import FrameTable
from lotwise.files.sheets.data_rows import (
    SEARCHED_ROWS,
    Line,
    Sieve,
    beside_header,
    filled,
    locate_header,
    unit_notes,
)
from lotwise.files.sheets.total_rows import summing_rows
from lotwise.files.table import MOST_CELL_CHARACTERS, ReadOptions, check_width, unique_headers
from lotwise.notation.numbers import Evidence
from lotwise.phrases import counted

MOST_UNPACKED_BYTES = 2**31
_BROKEN_ARCHIVE = (zipfile.BadZipFile, zlib.error, EOFError, OSError)
_DAMAGED = (*_BROKEN_ARCHIVE, KeyError, SyntaxError, ValueError, TypeError)
_MERGED = re.compile(rb'mergeCell ref="([A-Z]+(\d+):[A-Z]+(\d+))"')
_COLUMN_TOTAL = re.compile(
    r"(?i)^=.*\b(?:SUM|AVERAGE|SUBTOTAL)\((?:\d+,\s*)?"
    r"(?:\$?(?P<column>[A-Z]+)\$?\d+:\$?(?P=column)\$?(?P<last>\d+)|\w*\[[^@\]]+\])\)"
)


def _scan(name: str, path: Path) -> tuple[bool, dict[str, list[tuple[str, int]]]]:
    """Whether there are formulas, and by sheet, the cells merged across rows, with their top row.

    It also refuses a workbook that is too large to unpack.
    """
    has_formulas, merged = False, dict[str, list[tuple[str, int]]]()
    with zipfile.ZipFile(path) as archive:
        if sum(member.file_size for member in archive.infolist()) > MOST_UNPACKED_BYTES:
            raise InputError(
                f"{name} unpacks to more than the limit of {MOST_UNPACKED_BYTES // 2**30} GiB. "
                "Save the sheet as CSV."
            )
        for member in archive.namelist():
            if "worksheets/" in member:
                with archive.open(member) as sheet:
                    window = b""
                    while chunk := sheet.read(2**22):
                        window = window[-64:] + chunk
                        has_formulas = has_formulas or bool(re.search(rb"[<:]f[ >]", window))
                        merged.setdefault(member, []).extend(
                            (cells.decode(), int(top))
                            for cells, top, bottom in _MERGED.findall(window)
                            if top != bottom
                        )
    return has_formulas, merged


class _Percent(float):
    """A number that its cell shows as a percentage."""


def _value(cell: Any) -> Any:
    """A cell's value. A code shown with leading zeros keeps them."""
    if type(cell.value) is int and re.fullmatch("00+", cell.number_format or ""):
        return str(cell.value).zfill(len(cell.number_format))
    if type(cell.value) in (int, float) and re.search(r'(?<![\\"])%', cell.number_format or ""):
        return _Percent(cell.value)
    return None if cell.value == "" else cell.value


def _text(value: Any) -> str:
    if type(value) is _Percent:
        return f"{(Decimal(repr(value)) * 100).normalize():f}%"
    return "" if value is None else str(value)


def _rows(sheet: Any) -> Iterator[Any]:
    sheet.reset_dimensions()  # some programs save wrong ones, which would cut the table short
    rows: Iterator[Any] = sheet.iter_rows(min_row=1, min_col=1)
    return rows


def _choose_sheet(name: str, book: Any, options: ReadOptions) -> tuple[Any, Line, list[str]]:
    """The sheet, its header, and notes."""
    sheets = {sheet.title: sheet for sheet in book.worksheets}
    listing = f"Its sheets are: {', '.join(map(repr, sheets))}."
    if options.sheet is not None and options.sheet not in sheets:
        raise InputError(
            f"{name} has no sheet {options.sheet!r}.{suggestion(options.sheet, sheets)} {listing}"
        )
    found = []
    for title, sheet in sheets.items():
        if title == options.sheet or (options.sheet is None and sheet.sheet_state == "visible"):
            lines = (
                Line(n, [_text(cell.value) for cell in row])
                for n, row in enumerate(_rows(sheet), 1)
            )
            if top := list(islice((line for line in lines if filled(line.cells)), SEARCHED_ROWS)):
                at, known = locate_header([line.cells for line in top], options.recognises)
                found.append(((known, at + 1 < len(top)), sheet, top[at], beside_header(top, at)))
    if not found:
        raise InputError(f"{name} has no table to read. {listing} Choose one with --sheet.")
    best = [entry for entry in found if entry[0] == max(score for score, *_ in found)]
    if len(best) > 1:
        titles = " or ".join(repr(sheet.title) for _, sheet, *_ in best)
        raise InputError(
            f"The table in {name} could be on sheet {titles}. Choose one with --sheet."
        )
    _, chosen, header, beside = best[0]
    notes = unit_notes(name, beside)
    if rivals := [repr(s.title) for (known, _), s, *_ in found if known > 1 and s is not chosen]:
        notes.append(
            f"Only sheet {chosen.title!r} of {name} was read. "
            f"For {' or '.join(rivals)}, use --sheet."
        )
    return chosen, header, notes


def _totals_its_column(written: Any) -> bool:
    match = _COLUMN_TOTAL.match(written.value) if isinstance(written.value, str) else None
    if not match or written.data_type != "f":
        return False
    if match["column"] is None:
        return "SUBTOTAL" in written.value.upper()
    return bool(
        match["column"].upper() == written.column_letter and int(match["last"]) < written.row
    )


def _column(header: str, values: Sequence[Any], mark: str) -> pl.Series:
    kinds = set(map(type, values)) - {type(None)}
    if kinds == {int} and all(abs(value or 0) < 2**63 for value in values):
        return pl.Series(header, values, pl.Int64)
    if kinds == {_Percent} or (kinds and kinds <= {int, float}):
        return pl.Series(
            header, [None if value is None else float(value) for value in values], pl.Float64
        )
    if kinds == {datetime} and all(value.time() == time() for value in filter(None, values)):
        return pl.Series(header, values).cast(pl.Date)
    if kinds in ({bool}, {datetime}):
        return pl.Series(header, values)
    cells = [
        _text(v).replace(".", mark) if isinstance(v, float) else _text(v) or None for v in values
    ]
    return pl.Series(header, cells, pl.String)


class WorkbookTable(FrameTable):
    """One sheet, held in memory; Excel's own row limit bounds it."""

    trusts_points = False

    def __init__(self, name: str, path: Path, options: ReadOptions) -> None:
        self.name, self._unsaved, self._remarks = name, list[str](), list[str]()
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", module="openpyxl")  # about styles and the like
                header, sieve, rows = self._read(path, options)
        except InputError:
            raise
        except _DAMAGED as error:
            raise InputError(
                f"{name} is not a whole .xlsx workbook ({error}). "
                "Open it in Excel and save it again."
            ) from error
        self._numbers = list(rows)
        width = max(map(len, [header.cells, *rows.values()]))
        check_width(name, width)
        titles = [*header.cells, *[""] * width][:width]
        cells = [
            [row[at] if at < len(row) else None for row in rows.values()] for at in range(width)
        ]
        self._cells = {
            unique: values
            for unique, title, values in zip(unique_headers(titles), titles, cells, strict=True)
            if title.strip() or any(value is not None for value in values)
        }
        self._drop_totals(sieve)
        super().__init__(self._frame("."), options, name)
        self.notes = self._remarks + sieve.notes()
        self.percent_columns = [
            header
            for header, values in self._cells.items()
            if set(map(type, values)) - {type(None)} == {_Percent}
        ]
        if self._unsaved:
            self.notes.append(
                f"{name} has {counted(len(self._unsaved), 'formula')} with no saved value, the "
                f"first in {self._unsaved[0]}. Open the workbook in Excel and save it."
            )

    def _read(self, path: Path, options: ReadOptions) -> tuple[Line, Sieve, dict[int, list[Any]]]:
        openpyxl = optional("openpyxl", "excel")
        has_formulas, merged = _scan(self.name, path)
        with ExitStack() as stack:

            def load(saved_values: bool) -> Any:
                file = stack.enter_context(path.open("rb"))
                book = openpyxl.load_workbook(file, read_only=True, data_only=saved_values)
                return stack.enter_context(closing(book))

            book = load(saved_values=True)
            self.sheet_count = len(book.sheetnames)
            sheet, header, self._remarks = _choose_sheet(self.name, book, options)
            below = [
                cells for cells, top in merged.get(sheet._worksheet_path, ()) if top > header.number
            ]
            self._remarks += [
                f"Cells {cells} of {self.name} are merged, "
                "and their value was read for the first row "
                "only. Unmerge such cells, and fill each row."
                for cells in below[:1]
            ]
            written = _rows(load(saved_values=False)[sheet.title]) if has_formulas else repeat(())
            sieve, values = Sieve(self.name, header.cells, options.keep_sku), dict[int, list[Any]]()
            pairs = islice(
                enumerate(zip(_rows(sheet), written, strict=False), 1), header.number, None
            )
            lines = (self._line(number, *pair, sieve, values) for number, pair in pairs)
            return header, sieve, {line.number: values[line.number] for line in sieve.data(lines)}

    def _line(
        self, number: int, saved: Any, written: Any, sieve: Sieve, kept: dict[int, list[Any]]
    ) -> Line:
        values = [_value(cell) for cell in saved]
        for at, cell in enumerate(written):
            # Text results are saved as "str", so only a missing number is a missing value.
            if cell.data_type == "f" and values[at] is None and saved[at].data_type == "n":
                values[at] = cell.value if isinstance(cell.value, str) else "=FORMULA"
                self._unsaved.append(cell.coordinate)
        while values and values[-1] is None:
            values.pop()
        check_width(self.name, len(values))
        line = Line(number, [_text(value) for value in values])
        if any(len(cell) > MOST_CELL_CHARACTERS for cell in line.cells):
            raise InputError(
                f"A cell in row {number} of {self.name} is over the limit of "
                f"{MOST_CELL_CHARACTERS:,} characters. Shorten it."
            )
        if filled(line.cells) and any(map(_totals_its_column, written)):
            sieve.skip(line)
            return Line(number, [])
        if values:
            kept[number] = values
        return line

    def _drop_totals(self, sieve: Sieve) -> None:
        texts = {h: [_text(v) or None for v in values] for h, values in self._cells.items()}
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
