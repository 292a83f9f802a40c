"""Choose the sheet that holds the table, and find its header."""

from collections.abc import Sequence
from itertools import islice
from typing import NamedTuple

from lotwise.errors import InputError, suggestion
from lotwise.files.excel.number_formats import cell_text
from lotwise.files.excel.sheet_rows import Sheet
from lotwise.files.sheets.data_rows import (
    SEARCHED_ROWS,
    Line,
    beside_header,
    filled,
    locate_header,
    unit_notes,
)
from lotwise.files.table import ReadOptions


class Heading(NamedTuple):
    """All that the table builder knows of a header."""

    sheet: Sheet
    titles: Sequence[str]
    last_row: int  # the data starts below it
    fit: tuple[int, bool]  # how many titles are known, and whether any row follows them
    notes: list[str]


def _heading(name: str, sheet: Sheet, options: ReadOptions) -> Heading | None:
    lines = (Line(row.number, [cell_text(value) for value in row.values]) for row in sheet.rows())
    top = list(islice((line for line in lines if filled(line.cells)), SEARCHED_ROWS))
    if not top:
        return None
    at, known = locate_header([line.cells for line in top], options.recognises)
    notes = unit_notes(name, beside_header(top, at))
    return Heading(sheet, top[at].cells, top[at].number, (known, at + 1 < len(top)), notes)


def find_table(name: str, sheets: Sequence[Sheet], options: ReadOptions) -> Heading:
    titles = [sheet.title for sheet in sheets]
    if not titles:
        raise InputError(f"{name} has no sheet of cells. Give a workbook that holds the table.")
    listing = f"Its sheets are: {', '.join(map(repr, titles))}."
    if options.sheet is not None and options.sheet not in titles:
        raise InputError(
            f"{name} has no sheet {options.sheet!r}.{suggestion(options.sheet, titles)} {listing}"
        )
    found = [
        heading
        for sheet in sheets
        if sheet.title == options.sheet or (options.sheet is None and sheet.is_visible)
        if (heading := _heading(name, sheet, options))
    ]
    if not found:
        raise InputError(f"{name} has no table to read. {listing} Choose one with --sheet.")
    chosen = max(found, key=lambda heading: heading.fit)
    if len(tied := [repr(each.sheet.title) for each in found if each.fit == chosen.fit]) > 1:
        raise InputError(
            f"The table in {name} could be on sheet {' or '.join(tied)}. Choose one with --sheet."
        )
    if rivals := [repr(h.sheet.title) for h in found if h.fit[0] > 1 and h is not chosen]:
        chosen.notes.append(
            f"Only sheet {chosen.sheet.title!r} of {name} was read. "
            f"For {' or '.join(rivals)}, use --sheet."
        )
    return chosen
