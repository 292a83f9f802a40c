"""The rows of an .xlsx workbook, through openpyxl, which gives error cells and number formats."""

import re
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from functools import cache, partial
from io import BytesIO
from pathlib import Path
from typing import IO, Any, TypeAlias
from xml.etree import ElementTree
from zipfile import ZIP_DEFLATED, ZipFile

from lotwise.errors import optional
from lotwise.files.excel.sheet_rows import Book, Cell, Marks, Sheet
from lotwise.files.excel.xlsx_marks import xlsx_marks

# openpyxl is optional, and has no type hints.
_ExcelReader: TypeAlias = Any
_Worksheet: TypeAlias = Any
_ReadOnlyCell: TypeAlias = Any

_TRANSITIONAL = rb"http://schemas.openxmlformats.org/\1/2006/"
_ESCAPE = re.compile("_x([0-9A-Fa-f]{4})_")
_STRICT = re.compile(rb"""(?<==["'])http://purl\.oclc\.org/ooxml/(\w+)/""")


def _unescaped(text: str) -> str:
    """Characters that XML cannot hold are stored as UTF-16 codes: _x000D_ is a carriage return."""
    if "_x" not in text:
        return text
    units = _ESCAPE.sub(lambda code: chr(int(code[1], 16)), text)
    return units.encode("utf-16", "surrogatepass").decode("utf-16", "replace")


def _as_transitional(file: IO[bytes]) -> IO[bytes]:
    """The workbook itself, or a copy in the usual namespace if it is a Strict one.

    openpyxl sees no sheets in a Strict workbook, whose cells differ only in their namespace.
    """
    with ZipFile(file) as archive:
        links = (archive.read(part) for part in archive.namelist() if part.endswith(".rels"))
        if not any(map(_STRICT.search, links)):
            return file
        copy = BytesIO()
        with ZipFile(copy, "w", ZIP_DEFLATED, compresslevel=1) as renamed:
            for part in archive.namelist():
                renamed.writestr(part, _STRICT.sub(_TRANSITIONAL, archive.read(part)))
    return copy


def _read_strings(reader: _ExcelReader) -> None:
    """openpyxl's own way drops every "x005F_", and with it what tells an escape from text."""
    constants = optional("openpyxl.xml.constants", "excel")
    part = reader.package.find(constants.SHARED_STRINGS)
    # Some programs list the part, but leave it out when every text stands in its cell.
    if not part or part.PartName[1:] not in reader.archive.namelist():
        return
    with reader.archive.open(part.PartName[1:]) as strings:
        for _, node in ElementTree.iterparse(strings):
            if node.tag.endswith("}si"):
                runs = [*node.iterfind("{*}t"), *node.iterfind("{*}r/{*}t")]
                reader.shared_strings.append("".join(run.text or "" for run in runs))
                node.clear()


def _cell(cell: _ReadOnlyCell) -> Cell:
    value = cell.value
    if isinstance(value, str):
        return _unescaped(value), None
    return value, cell.number_format


def _cells(sheet: _Worksheet) -> Iterator[Iterator[Cell]]:
    sheet.reset_dimensions()  # some programs save wrong ones, which would cut the table short
    return (map(_cell, row) for row in sheet.iter_rows(min_row=1, min_col=1))


def _marks(reader: _ExcelReader, sheet: _Worksheet) -> Marks:
    # openpyxl's `calculation` says fullCalcOnLoad even where the file does not.
    workbook = ElementTree.fromstring(reader.archive.read(reader.parser.workbook_part_name))
    calculation = workbook.find("{*}calcPr")
    with reader.archive.open(sheet._worksheet_path) as part:
        return xlsx_marks(part, {} if calculation is None else calculation.attrib)


@contextmanager
def xlsx_book(path: Path) -> Iterator[Book]:
    excel = optional("openpyxl.reader.excel", "excel")
    with ExitStack() as stack:
        stack.enter_context(warnings.catch_warnings())
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles and the like
        file = _as_transitional(stack.enter_context(path.open("rb")))
        reader = excel.ExcelReader(file, read_only=True, data_only=True, keep_links=False)
        stack.enter_context(closing(reader.archive))
        reader.read_strings = partial(_read_strings, reader)
        reader.read()
        for listed, link in reader.parser.find_sheets():
            if link.target not in reader.valid_files:  # openpyxl would go on with the others
                raise ValueError(f"sheet {listed.name!r} is missing")
        sheets = [
            Sheet(
                _unescaped(sheet.title),
                sheet.sheet_state == "visible",
                partial(_cells, sheet),
                cache(partial(_marks, reader, sheet)),
            )
            for sheet in reader.wb.worksheets
        ]
        yield Book(sheets, len(reader.wb.sheetnames))
