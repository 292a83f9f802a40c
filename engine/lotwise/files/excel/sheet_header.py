"""Choose the sheet that holds the table, and find its header."""

from collections.abc import Sequence
from itertools import islice
from typing import NamedTuple

from lotwise.errors import InputError, suggestion
from lotwise.files.excel.number_formats import cell_text
from lotwise.files.excel.sheet_rows import Sheet
from lotwise.files.sheets.data_rows import SEARCHED_ROWS, Line, filled
from lotwise.files.sheets.header_rows import Header, header_position, read_header_rows
from lotwise.files.table import ReadOptions


class _Candidate(NamedTuple):
    sheet: Sheet
    top: list[Line]
    fit: tuple[int, bool]  # how many titles are known, and whether there is a row of data


def _candidate(sheet: Sheet, options: ReadOptions) -> _Candidate | None:
    lines = (Line(row.number, [cell_text(value) for value in row.values]) for row in sheet.rows())
    top = list(islice((line for line in lines if filled(line.cells)), SEARCHED_ROWS))
    if not top:
        return None
    at, known = header_position(top, options)
    return _Candidate(sheet, top, (known, options.no_header or at + 1 < len(top)))


def find_table(name: str, sheets: Sequence[Sheet], options: ReadOptions) -> tuple[Sheet, Header]:
    titles = [sheet.title for sheet in sheets]
    if not titles:
        raise InputError(f"{name} has no sheet of cells. Give a workbook that holds the table.")
    listing = f"Its sheets are: {', '.join(map(repr, titles))}."
    if options.sheet is not None and options.sheet not in titles:
        raise InputError(
            f"{name} has no sheet {options.sheet!r}.{suggestion(options.sheet, titles)} {listing}"
        )
    found = [
        candidate
        for sheet in sheets
        if sheet.title == options.sheet or (options.sheet is None and sheet.is_visible)
        if (candidate := _candidate(sheet, options))
    ]
    if not found:
        raise InputError(f"{name} has no table to read. {listing} Choose one with --sheet.")
    chosen = max(found, key=lambda candidate: candidate.fit)
    if len(tied := [repr(each.sheet.title) for each in found if each.fit == chosen.fit]) > 1:
        raise InputError(
            f"The table in {name} could be on sheet {' or '.join(tied)}. Choose one with --sheet."
        )
    header = read_header_rows(name, chosen.top, options)
    if rivals := [repr(h.sheet.title) for h in found if h.fit[0] > 1 and h is not chosen]:
        header.notes.append(
            f"Only sheet {chosen.sheet.title!r} of {name} was read. "
            f"For {' or '.join(rivals)}, use --sheet."
        )
    return chosen.sheet, header
