"""Read a UTF-8 text file record by record, and find its delimiter and header."""

import csv
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path

from lotwise.errors import InputError
from lotwise.files.sheets.data_rows import NUMBER_LIKE, SEARCHED_ROWS, Line, filled
from lotwise.files.sheets.header_rows import Header, header_position, read_header_rows, usual_width
from lotwise.files.table import MOST_CELL_CHARACTERS, MOST_COLUMNS, ReadOptions, check_width

DELIMITERS = (",", ";", "\t", "|")
_LONGEST_LINE = 16 * MOST_CELL_CHARACTERS


def _lines(name: str, path: Path) -> Iterator[str]:
    with path.open(encoding="utf-8-sig", newline="") as file:
        for number, line in enumerate(iter(lambda: file.readline(_LONGEST_LINE), ""), 1):
            if len(line) == _LONGEST_LINE:
                raise InputError(
                    f"Row {number} of {name} is over {_LONGEST_LINE:,} characters long, "
                    "which is past "
                    f"the limit ({MOST_COLUMNS:,} columns, "
                    f"{MOST_CELL_CHARACTERS:,} characters a cell). "
                    "Check that it is a table."
                )
            # Joined files keep their byte-order marks, and DOS ends a file with Ctrl-Z.
            yield line.removeprefix("\ufeff").removesuffix("\x1a")


def is_padded(path: Path, delimiter: str) -> bool:
    """Whether spaces that open a cell must go, or `a, "1,250"` would split inside the quotes."""
    with path.open("rb") as file:
        return f'{delimiter} "'.encode() in file.read(2**20)


def records(name: str, path: Path, delimiter: str) -> Iterator[Line]:
    """Each record, numbered by the line on which it starts."""
    csv.field_size_limit(max(csv.field_size_limit(), MOST_CELL_CHARACTERS))
    raw: list[str] = []
    exhausted = False

    def remembered() -> Iterator[str]:
        nonlocal exhausted
        for line in _lines(name, path):
            raw.append(line)
            yield line
        exhausted = True

    padded = is_padded(path, delimiter)
    reader, number = csv.reader(remembered(), delimiter=delimiter, skipinitialspace=padded), 1
    try:
        for cells in reader:
            if exhausted:
                raise csv.Error("a quote is never closed")
            if len(raw) > 1:
                # A lone quote may swallow whole rows, up to the next one; strict parsing sees that.
                list(csv.reader(raw, delimiter=delimiter, skipinitialspace=padded, strict=True))
            yield Line(number, cells)
            number += len(raw)
            raw.clear()
    except csv.Error as error:
        raise InputError(
            f"Cannot read row {number} of {name}: {error}. "
            "Check that the file is not cut off, that "
            f"its quotes are paired, and that no cell is over {MOST_CELL_CHARACTERS:,} characters."
        ) from error


def _fit(
    name: str, path: Path, delimiter: str, options: ReadOptions, skip: int
) -> tuple[tuple[float, ...], str, list[Line]] | None:
    lines: list[Line] = []
    # A wrong delimiter can upset the quoting. With the right one, the fault is met again later.
    with suppress(InputError):
        found = islice(records(name, path, delimiter), skip, None)
        lines.extend(islice((line for line in found if filled(line.cells)), SEARCHED_ROWS))
    if not lines:
        return None
    at, known = header_position(lines, options)
    width = usual_width(lines) if options.no_header else len(lines[at].cells)
    even = sum(len(line.cells) == width for line in lines[at:]) / len(lines[at:])
    # With no header to go by, only the numbers show that `a;1,5` is not split at its comma.
    cells = (cell for line in lines for cell in line.cells if options.no_header)
    in_numbers = sum(len(cell) for cell in cells if NUMBER_LIKE.fullmatch(cell))
    return (known, even > 0.5 and width > 1, in_numbers, even, width), delimiter, lines


def sniff(name: str, path: Path, options: ReadOptions) -> tuple[str, Header]:
    """The delimiter under which the header makes most sense. `csv.Sniffer` trips on title rows."""
    stated = re.fullmatch(r'"?sep=(.)"?[,;\t|]*\s*', next(_lines(name, path), ""), re.IGNORECASE)
    candidates = (stated[1],) if stated else DELIMITERS
    fits = [fit for each in candidates if (fit := _fit(name, path, each, options, bool(stated)))]
    if not fits:
        list(records(name, path, candidates[0]))
        needed = "data" if options.no_header else "headers"
        raise InputError(f"{name} is empty. It needs at least a row of {needed}.")
    _, delimiter, lines = max(fits, key=lambda fit: fit[0])
    header = read_header_rows(name, lines, options)
    check_width(name, len(header.titles))
    return delimiter, header
