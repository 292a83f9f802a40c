"""What the first rows of a sheet or text file say about its columns."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from lotwise.files.sheets.data_rows import (
    NUMBER_LIKE,
    Line,
    beside_header,
    filled,
    is_placeholder,
    locate_header,
    numeric_columns,
    unit_notes,
)
from lotwise.files.sheets.unit_row import fold_units, is_unit_row
from lotwise.files.table import ReadOptions, unique_headers
from lotwise.notation.words import words_of

_HEADING_WORDS = {"sku", "item", "product", "article", "part", "name", "description", "code", "id"}
_PERIOD = re.compile(r"(?:\d\d?\.){0,2}(?:199|20[0-4])\d(?:\.?[01]\d(?:\.?[0-3]\d)?)?")


class Header(NamedTuple):
    titles: Sequence[str]  # blank for an unnamed column
    typed: Sequence[str]  # as a repeat of the header would show them
    units: Sequence[str]
    last_row: int  # the data starts below it
    notes: list[str]


def header_position(lines: Sequence[Line], options: ReadOptions) -> tuple[int, int]:
    """Where the table starts among `lines`, and how many cells there are recognised."""
    if options.no_header:
        return 0, 0
    return locate_header([line.cells for line in lines], options.recognises)


def usual_width(lines: Sequence[Line]) -> int:
    """A tie goes to the narrower, so that a row split by a stray delimiter is seen to be long."""
    return Counter(sorted(len(line.cells) for line in lines)).most_common(1)[0][0]


def _are_periods(numbers: Sequence[str]) -> bool:
    """Such as 2023, 2024, or the weeks 1, 2, 3."""
    if len(set(numbers)) == len(numbers) > 1 and all(map(_PERIOD.fullmatch, numbers)):
        return True
    counts = [int(number) for number in numbers if number.isdecimal() and len(number) < 3]
    return len(counts) == len(numbers) > 2 and all(b == a + 1 for a, b in pairwise(counts))


def _shape(cell: str) -> str:
    return re.sub(r"\d+", "0", cell.strip())


def _looks_like_data(header: Line, below: Sequence[Line], options: ReadOptions) -> bool:
    """Being recognised proves little: a SKU may be called A, and --column may name 1200."""
    cells = [cell.strip() for cell in header.cells]
    numbers = [cell for cell in cells if NUMBER_LIKE.fullmatch(cell)]
    texts = [cell for cell in filled(cells) if cell not in numbers and len(cell) < 200]
    if _are_periods(numbers) or any(
        (words_of(text) and _HEADING_WORDS.issuperset(words_of(text)))
        or (len(text) > 2 and text != options.key and options.recognises(text))
        for text in texts
    ):
        return False
    if numeric := numeric_columns(below):
        above = [cell for at, cell in enumerate(cells) if at in numeric]
        stated = [cell for cell in above if not is_placeholder(cell)]
        return bool(stated) and all(map(NUMBER_LIKE.fullmatch, stated))
    if not below:
        return bool(numbers)
    code = _shape(cells[0])  # A1 over A2 and A3
    return "0" in code and 2 * sum(_shape(line.cells[0]) == code for line in below) > len(below)


def read_header_rows(name: str, lines: Sequence[Line], options: ReadOptions) -> Header:
    """`lines` are the first rows that are not empty."""
    if options.no_header:
        blanks = [""] * usual_width(lines)
        return Header(blanks, unique_headers(blanks), (), lines[0].number - 1, [])
    at, _ = header_position(lines, options)
    header, below = lines[at], lines[at + 1 :]
    if below and is_unit_row(header, below[0], below[1:], options):
        titles, notes = fold_units(name, header, below[0], options)
        notes += unit_notes(name, lines[:at])
        return Header(titles, header.cells, below[0].cells, below[0].number, notes)
    notes = unit_notes(name, beside_header(lines, at))
    if _looks_like_data(header, below, options):
        shown = ", ".join(cell.strip() for cell in filled(header.cells))[:60]
        notes.append(
            f"Row {header.number} of {name} ({shown!r}) was taken for the header, but it looks "
            "like data. If it is, add --no-header, and call the columns column_1, column_2, ..."
        )
    return Header(header.cells, header.cells, (), header.number, notes)
