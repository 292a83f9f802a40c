"""Errors, formulas, formats, and hidden and merged cells, in an .ods workbook."""

import re
from itertools import product
from pathlib import Path
from xml.etree.ElementTree import Element, iterparse
from zipfile import ZipFile

from lotwise.files.excel.sheet_rows import Area, Marks, check_extent

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_VALUE_TYPE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}value-type"
_ERROR = re.compile(r"#[^\W\d_].*|Err:\d+")


def _count(element: Element, what: str) -> int:
    return int(element.get(f"{_TABLE}number-{what}", 1))


def _is_hidden(element: Element) -> bool:
    return element.get(f"{_TABLE}visibility", "visible") != "visible"


def _number_format(kind: str | None, shown: str) -> str:
    """An Excel format of the same meaning, from the text that is stored beside each number."""
    if kind == "percentage":
        return "0%"
    if kind not in ("float", "currency"):
        return ""
    if re.fullmatch(r"0\d+", shown):
        return "0" * len(shown)
    words = re.sub(r"\d(?:[\d.,]*\d)?", "", shown, count=1).replace('"', "")
    return words and f'0"{words}"'


def _mark_cell(marks: Marks, cell: Element, rows: range, columns: range) -> None:
    kind, formula = cell.get(_VALUE_TYPE), cell.get(f"{_TABLE}formula")
    lines = ["".join(line.itertext()) for line in cell.iterfind("{*}p")]
    shown = "\n".join(lines)
    # The format has no type for errors: programs store a blank or a 0 beside the error's name.
    is_error = (formula or kind == "error") and _ERROR.fullmatch(shown)
    number_format = _number_format(kind, shown)
    if not (formula or is_error or number_format):
        return
    for row, column in product(rows, columns):
        if formula:
            plain = re.sub(r"^\w+:|\[\.?|\]|(?<=:)\.", "", formula)  # from of:=SUM([.B2:.B3])
            marks.add_formula(row, column, plain, is_saved=bool(kind or lines))
        if is_error:
            marks.faults[row][column] = shown
        elif number_format:
            marks.formats[row][column] = number_format


def _mark_row(name: str, marks: Marks, row: Element, rows: range, widest: int) -> int:
    """Returns the last column that is in use so far."""
    if _is_hidden(row):
        marks.hidden_rows.append(rows)
    columns = range(1)
    for cell in row:
        columns = range(columns.stop, columns.stop + _count(cell, "columns-repeated"))
        if len(cell) or cell.get(_VALUE_TYPE) or cell.get(f"{_TABLE}formula"):
            widest = max(widest, columns[-1])
            check_extent(name, rows[-1], widest)
            _mark_cell(marks, cell, rows, columns)
        if (height := _count(cell, "rows-spanned")) > 1:
            right = columns[0] + _count(cell, "columns-spanned") - 1
            marks.merged.append(Area(rows[0], columns[0], rows[0] + height - 1, right))
    return widest


def ods_marks(name: str, path: Path) -> list[Marks]:
    """For each sheet, in order."""
    found, marks, rows, columns, widest = [], Marks(), range(1), range(1), 0
    with ZipFile(path) as archive, archive.open("content.xml") as content:
        for _, element in iterparse(content):
            if element.tag == f"{_TABLE}table-row":
                rows = range(rows.stop, rows.stop + _count(element, "rows-repeated"))
                widest = _mark_row(name, marks, element, rows, widest)
                element.clear()
            elif element.tag == f"{_TABLE}table-column":
                columns = range(columns.stop, columns.stop + _count(element, "columns-repeated"))
                marks.hidden_columns += [columns] * _is_hidden(element)
            elif element.tag == f"{_TABLE}table":
                found += [marks] * (f"{_TABLE}name" in element.attrib)
                marks, rows, columns, widest = Marks(), range(1), range(1), 0
    return found
