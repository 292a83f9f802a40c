"""What a row reader gives to the table builder. Rows and columns count from 1, as on the screen."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from lotwise.errors import InputError
from lotwise.files.excel.number_formats import as_meant, misleads

MOST_CELLS = 2**26
_COLUMN_TOTAL = re.compile(
    r"(?i)^=.*\b(?:SUM|AVERAGE|SUBTOTAL)\((?:\d+[,;]\s*)?"
    r"(?:\$?(?P<column>[A-Z]+)\$?\d+:\$?(?P=column)\$?(?P<last>\d+)|\w*\[[^@\]]+\])\)"
)

Cell = tuple[Any, str | None]  # the stored value, and its number format


class Area(NamedTuple):
    top: int
    left: int
    bottom: int
    right: int

    def __str__(self) -> str:
        return f"{address(self.top, self.left)}:{address(self.bottom, self.right)}"


class Unsaved(str):
    """A formula in the place of the value that it lacks. Being text, it makes its row invalid."""


def _letters(column: int) -> str:
    before, last = divmod(column - 1, 26)
    return (_letters(before) if before > 0 else "") + chr(ord("A") + last)


def address(row: int, column: int) -> str:
    return f"{_letters(column)}{row}"


def check_extent(name: str, row: int, column: int) -> None:
    """calamine makes room for every cell up to the last, and aborts the process if it cannot."""
    if row * column > MOST_CELLS:
        raise InputError(
            f"A sheet of {name} reaches to {address(row, column)}, which is over the limit of "
            f"{MOST_CELLS:,} cells. Delete any stray cells, or save the sheet as CSV."
        )


@dataclass
class Marks:
    """What a sheet holds besides values, which the libraries that read the values pass over."""

    # By row and column: errors and unsaved formulas, which would be read as a blank or a 0.
    faults: dict[int, dict[int, str]] = field(default_factory=lambda: defaultdict(dict))
    formats: dict[int, dict[int, str]] = field(default_factory=lambda: defaultdict(dict))
    total_rows: set[int] = field(default_factory=set)
    hidden_rows: list[range] = field(default_factory=list)
    hidden_columns: list[range] = field(default_factory=list)
    merged: list[Area] = field(default_factory=list)
    may_be_stale: bool = False

    def add_formula(self, row: int, column: int, formula: str, is_saved: bool) -> None:
        if not is_saved:
            self.faults[row][column] = Unsaved(formula if formula[1:] else "=FORMULA")
        if total := _COLUMN_TOTAL.match(formula):
            if total["column"] is None:
                is_total = "SUBTOTAL" in formula.upper()
            else:
                is_total = total["column"].upper() == _letters(column) and int(total["last"]) < row
            if is_total:
                self.total_rows.add(row)


class SheetRow(NamedTuple):
    number: int
    values: list[Any]  # None for a blank, and none of those at the end
    misleading: dict[int, str]  # number formats, by column


@dataclass
class Sheet:
    """`cells` gives every row from the first, and may be called again. `marks` is cached."""

    title: str
    is_visible: bool
    cells: Callable[[], Iterable[Iterable[Cell]]]
    marks: Callable[[], Marks]

    def rows(self) -> Iterator[SheetRow]:
        faults = self.marks().faults
        for number, cells in enumerate(self.cells(), 1):
            values, misleading = list[Any](), dict[int, str]()
            for column, (value, number_format) in enumerate(cells, 1):
                if number_format and type(value) in (int, float):
                    value = as_meant(value, number_format)
                    if misleads(number_format):
                        misleading[column] = number_format
                values.append(None if value == "" else value)
            for column, fault in faults.get(number, {}).items():
                values += [None] * (column - len(values))
                values[column - 1] = fault
            while values and values[-1] is None:
                values.pop()
            yield SheetRow(number, values, misleading)


class Book(NamedTuple):
    sheets: list[Sheet]
    sheet_count: int  # with the charts
