"""Formulas, and hidden and merged cells, in a sheet of an .xlsx workbook."""

import re
from collections.abc import Mapping
from functools import cache, reduce
from typing import IO
from xml.parsers import expat

from lotwise.files.excel.sheet_rows import Area, Marks

_TRUE = ("1", "true")


@cache
def _column(letters: str) -> int:
    return reduce(lambda number, letter: 26 * number + ord(letter) - 64, letters.upper(), 0)


def _area(reference: str) -> Area | None:
    if corners := re.fullmatch(r"([A-Z]+)(\d+):([A-Z]+)(\d+)", reference):
        return Area(int(corners[2]), _column(corners[1]), int(corners[4]), _column(corners[3]))
    return None


def _is_hidden(attributes: Mapping[str, str], size: str) -> bool:
    return attributes.get("hidden") in _TRUE or attributes.get(size) == "0"


class _Scan:
    def __init__(self, calculation: Mapping[str, str]) -> None:
        self.marks = Marks()
        # A program that cannot calculate stores 0, and asks Excel to calculate on opening.
        self._has_placeholders = calculation.get("fullCalcOnLoad") in _TRUE
        self._is_manual = calculation.get("calcMode") == "manual" and (
            calculation.get("calcOnSave", "1") not in _TRUE
        )
        self._row = self._column = 0
        self._cell: Mapping[str, str] = {}
        self._texts: dict[str, str] = {}  # of the cell's formula and value
        self._inside = self._array = ""
        self._unsaved_arrays: list[Area] = []

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        tag = tag.rpartition(":")[2]
        if tag == "c":
            letters = attributes.get("r", "").rstrip("0123456789")
            self._column = _column(letters) or self._column + 1
            self._cell, self._texts, self._array = attributes, {}, ""
        elif tag in ("f", "v", "is"):
            self._inside, self._texts[tag] = tag, ""
            if attributes.get("t") == "array":
                self._array = attributes.get("ref", "")
        elif tag == "row":
            self._row, self._column = int(float(attributes.get("r", self._row + 1))), 0
            self._unsaved_arrays = [a for a in self._unsaved_arrays if a.bottom >= self._row]
            if _is_hidden(attributes, "ht"):
                self.marks.hidden_rows.append(range(self._row, self._row + 1))
        elif tag == "col" and _is_hidden(attributes, "width"):
            first = int(attributes["min"])
            self.marks.hidden_columns.append(range(first, int(attributes.get("max", first)) + 1))
        elif tag == "mergeCell" and (area := _area(attributes.get("ref", ""))):
            self.marks.merged.append(area)

    def text(self, text: str) -> None:
        if self._inside:
            self._texts[self._inside] += text

    def end(self, tag: str) -> None:
        self._inside = ""
        if tag.rpartition(":")[2] != "c":
            return
        if "f" in self._texts:
            is_saved = self._is_saved()
            self.marks.add_formula(self._row, self._column, f"={self._texts['f']}", is_saved)
            self.marks.may_be_stale = self._is_manual
            if not is_saved and (area := _area(self._array)):
                self._unsaved_arrays.append(area)  # only its first cell holds the formula
        elif any(area.left <= self._column <= area.right for area in self._unsaved_arrays):
            self.marks.add_formula(self._row, self._column, "=", is_saved=False)

    def _is_saved(self) -> bool:
        value, kind = self._texts.get("v"), self._cell.get("t", "n")
        if value is None:
            return "is" in self._texts
        if not value:
            return kind == "str" and not self._has_placeholders
        return not (self._has_placeholders and kind == "n" and float(value) == 0)


def xlsx_marks(sheet: IO[bytes], calculation: Mapping[str, str]) -> Marks:
    """`calculation` holds the attributes of the workbook's calcPr element."""
    scan, parser = _Scan(calculation), expat.ParserCreate()
    parser.StartElementHandler, parser.EndElementHandler = scan.start, scan.end
    parser.CharacterDataHandler = scan.text
    parser.ParseFile(sheet)
    return scan.marks
