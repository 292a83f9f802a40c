"""Read a UTF-8 text file record by record, and find its delimiter and header."""

import csv
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from lotwise.errors import InputError
from lotwise.files.sheets.data_rows import NUMBER_LIKE, SEARCHED_ROWS, Line, filled
from lotwise.files.sheets.header_rows import Header, header_position, read_header_rows, usual_width
from lotwise.files.table import MOST_CELL_CHARACTERS, MOST_COLUMNS, ReadOptions, check_width

DELIMITERS = (",", ";", "\t", "|")
_SEARCHED_BYTES = 2**20
_LONGEST_LINE = 16 * MOST_CELL_CHARACTERS


def _lines(name: str, path: Path) -> Iterator[str]:
    with path.open(encoding="utf-8-sig", newline="") as file:
        for number, line in enumerate(iter(lambda: file.readline(_LONGEST_LINE), ""), 1):
            if len(line) == _LONGEST_LINE:
                raise InputError(
                    f"Row {number} of {name} is over {_LONGEST_LINE:,} characters long, which is "
                    f"past the limit ({MOST_COLUMNS:,} columns, {MOST_CELL_CHARACTERS:,} "
                    "characters a cell). Check that it is a table."
                )
            # Joined files keep their byte-order marks, and DOS ends a file with Ctrl-Z.
            yield line.removeprefix("\ufeff").removesuffix("\x1a")


def is_padded(path: Path, delimiter: str, anywhere: bool = False) -> bool:
    """Whether spaces that open a cell must go, or `a, "1,250"` would split inside the quotes.

    Unless it is asked of `anywhere` in the file, the start decides.
    """
    sign = f'{delimiter} "'.encode()
    end = b""
    with path.open("rb") as file:
        while chunk := file.read(_SEARCHED_BYTES):
            if sign in chunk or sign in end + chunk[: len(sign)]:
                return True
            if not anywhere:
                break
            end = chunk[-len(sign) :]
    return False


def records(name: str, path: Path, delimiter: str, to_the_end: bool = False) -> Iterator[Line]:
    """Yield each record, numbered by the line on which it starts. Most callers want only a few."""
    csv.field_size_limit(max(csv.field_size_limit(), MOST_CELL_CHARACTERS))
    record_lines: list[str] = []
    exhausted = False

    def remembered_lines() -> Iterator[str]:
        nonlocal exhausted
        for line in _lines(name, path):
            record_lines.append(line)
            yield line
        exhausted = True

    padded = is_padded(path, delimiter, anywhere=to_the_end)
    reader = csv.reader(remembered_lines(), delimiter=delimiter, skipinitialspace=padded)
    number = 1
    try:
        for cells in reader:
            if exhausted:
                raise csv.Error("a quote is never closed")
            if len(record_lines) > 1:
                # A lone quote may swallow whole rows, up to the next one; strict parsing sees that.
                list(
                    csv.reader(
                        record_lines, delimiter=delimiter, skipinitialspace=padded, strict=True
                    )
                )
            yield Line(number, cells)
            number += len(record_lines)
            record_lines.clear()
    except csv.Error as error:
        raise InputError(
            f"Cannot read row {number} of {name}: {error}. Check that the file is not cut off, "
            "that its quotes are paired, and that no cell is over "
            f"{MOST_CELL_CHARACTERS:,} characters."
        ) from error


class _Score(NamedTuple):
    """How well a delimiter splits the first rows. Scores compare field by field, in this order."""

    recognised_headers: int
    is_table: bool  # most rows have the header's width, which is more than one cell
    characters_in_numbers: int
    even_share: float  # of the rows, that have the header's width
    width: int


def _first_rows(name: str, path: Path, delimiter: str, skipped_records: int) -> list[Line]:
    """Return the first records that are not empty, as far as they can be read."""
    lines: list[Line] = []
    # A wrong delimiter can upset the quoting. With the right one, the fault is met again later.
    with suppress(InputError):
        found = islice(records(name, path, delimiter), skipped_records, None)
        lines.extend(islice((line for line in found if filled(line.cells)), SEARCHED_ROWS))
    return lines


def _score(lines: list[Line], options: ReadOptions) -> _Score:
    at, recognised = header_position(lines, options)
    if options.no_header:
        width = usual_width(lines)
        # With no header to go by, only the numbers show that `a;1,5` is not split at its comma.
        cells = (cell for line in lines for cell in line.cells)
        in_numbers = sum(len(cell) for cell in cells if NUMBER_LIKE.fullmatch(cell))
    else:
        width = len(lines[at].cells)
        in_numbers = 0
    even_share = sum(len(line.cells) == width for line in lines[at:]) / len(lines[at:])
    is_table = even_share > 0.5 and width > 1
    return _Score(recognised, is_table, in_numbers, even_share, width)


def sniff(name: str, path: Path, options: ReadOptions) -> tuple[str, Header]:
    """Return the delimiter under which the header makes most sense, and that header.

    `csv.Sniffer` is not used, because it trips on title rows.
    """
    first_line = next(_lines(name, path), "")
    stated = re.fullmatch(r'"?sep=(.)"?[,;\t|]*\s*', first_line, re.IGNORECASE)
    candidates = (stated[1],) if stated else DELIMITERS
    rows_by_delimiter = {}
    for candidate in candidates:
        lines = _first_rows(name, path, candidate, skipped_records=1 if stated else 0)
        if lines:
            rows_by_delimiter[candidate] = lines
    if not rows_by_delimiter:
        list(records(name, path, candidates[0]))  # raises any fault that `_first_rows` put off
        needed = "data" if options.no_header else "headers"
        raise InputError(f"{name} is empty. It needs at least a row of {needed}.")
    delimiter = max(rows_by_delimiter, key=lambda each: _score(rows_by_delimiter[each], options))
    header = read_header_rows(name, rows_by_delimiter[delimiter], options)
    check_width(name, len(header.titles))
    return delimiter, header
