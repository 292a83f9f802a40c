"""Errors, formats, and hidden and merged cells, in .xls ([MS-XLS]) and .xlsb ([MS-XLSB]) files."""

from collections.abc import Iterator, Sequence
from enum import IntEnum
from pathlib import Path
from struct import iter_unpack, unpack_from
from xml.etree import ElementTree
from zipfile import ZipFile

from lotwise.errors import InputError
from lotwise.files.excel.compound_file import CompoundFile
from lotwise.files.excel.sheet_rows import Area, Marks, check_extent

_ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!"}
_BUILT_IN_FORMATS = {9: "0%", 10: "0.00%"}  # the others do not change a number's meaning
_XLS_COLUMNS, _XLSB_COLUMNS, _XLSB_ROWS = 2**8, 2**14, 2**20


class _Xls(IntEnum):
    FORMULA = 0x006
    END = 0x00A
    PASSWORD = 0x02F
    COLUMNS = 0x07D
    SHEET = 0x085
    NUMBERS = 0x0BD
    STYLE = 0x0E0
    MERGED = 0x0E5
    SHARED_TEXT = 0x0FD
    NUMBER = 0x203
    TEXT = 0x204
    BOOLEAN_OR_ERROR = 0x205
    ROW = 0x208
    SHORT_NUMBER = 0x27E
    FORMAT = 0x41E
    BEGIN = 0x809


class _Xlsb(IntEnum):
    ROW = 0
    SHORT_NUMBER = 2
    ERROR = 3
    FORMULA_NUMBER = 9
    FORMULA_ERROR = 11
    FIRST_UNPLACED = 13  # cells without a column, each of which follows the one before it
    LAST_UNPLACED = 18
    FORMAT = 44
    STYLE = 47
    COLUMNS = 60
    SHEET = 156
    CALCULATION = 157
    MERGED = 176
    BEGIN_CELL_STYLES = 617


def _error(code: int) -> str:
    return _ERRORS.get(code, "#N/A")


def _area(top: int, bottom: int, left: int, right: int) -> Area:
    return Area(top + 1, left + 1, bottom + 1, right + 1)


def _mark_format(marks: Marks, row: int, column: int, formats: Sequence[str], style: int) -> None:
    if style < len(formats) and formats[style]:
        marks.formats[row][column] = formats[style]


def _xls_records(stream: bytes, at: int) -> Iterator[tuple[int, bytes]]:
    """From a BEGIN to its END, without the charts that are nested in between."""
    depth = 0
    while True:
        kind, length = unpack_from("<HH", stream, at)
        depth += (kind == _Xls.BEGIN) - (kind == _Xls.END)
        if depth <= 0:
            return
        if depth == 1:
            yield kind, stream[at + 4 : at + 4 + length]
        at += 4 + length


def _xls_sheet(stream: bytes, start: int, formats: Sequence[str]) -> Marks:
    marks, results = Marks(), dict[tuple[int, int], bytes]()
    cells = {_Xls.FORMULA, _Xls.NUMBERS, _Xls.NUMBER, _Xls.SHORT_NUMBER, _Xls.BOOLEAN_OR_ERROR}
    cells |= {_Xls.TEXT, _Xls.SHARED_TEXT}
    for kind, data in _xls_records(stream, start):
        if kind in cells:
            row, column = (index + 1 for index in unpack_from("<HH", data))
            if column > _XLS_COLUMNS:
                raise ValueError("a cell lies outside its sheet")
            styles = data[4:-2] if kind == _Xls.NUMBERS else data[4:10].ljust(6)
            for at, (style,) in enumerate(iter_unpack("<H4x", styles), column):
                _mark_format(marks, row, at, formats, style)
            if kind == _Xls.BOOLEAN_OR_ERROR and data[7]:
                marks.faults[row][column] = _error(data[6])
            elif kind == _Xls.FORMULA:
                results[row, column] = data[6:14]
                if data[12:14] == b"\xff\xff" and data[6] == 2:
                    marks.faults[row][column] = _error(data[8])
        elif kind == _Xls.ROW and data[12] & 0x20:
            (row,) = unpack_from("<H", data)
            marks.hidden_rows.append(range(row + 1, row + 2))
        elif kind == _Xls.COLUMNS and data[8] & 1:
            first, last = unpack_from("<HH", data)
            marks.hidden_columns.append(range(first + 1, last + 2))
        elif kind == _Xls.MERGED:
            marks.merged += [_area(*sides) for sides in iter_unpack("<4H", data[2:])]
    # Programs that cannot calculate store a blank or 0 for every formula, and leave no other sign.
    if set(results.values()) in ({bytes(8)}, {b"\x03\0\0\0\0\0\xff\xff"}):
        for row, column in results:
            marks.add_formula(row, column, "=", is_saved=False)
    return marks


def xls_marks(path: Path) -> list[Marks]:
    """For each sheet, in order."""
    stream = _xls_stream(CompoundFile(path.read_bytes()))
    is_unicode = stream[4:6] == b"\x00\x06"  # from Excel 97 on
    codes, styles, starts = dict(_BUILT_IN_FORMATS), list[int](), list[int]()
    for kind, data in _xls_records(stream, 0):
        if kind == _Xls.FORMAT:
            encoding = "utf-16-le" if is_unicode and data[4] & 1 else "latin-1"
            text = data[5 if is_unicode else 3 :].decode(encoding, "replace")
            codes[unpack_from("<H", data)[0]] = text
        elif kind == _Xls.STYLE:
            styles += unpack_from("<H", data, 2)
        elif kind == _Xls.SHEET:
            starts += unpack_from("<I", data)
    formats = [codes.get(style, "") for style in styles]
    return [_xls_sheet(stream, start, formats) for start in starts]


def _xls_stream(file: CompoundFile) -> bytes:
    return file.read("workbook" if "workbook" in file.streams else "book")


def xls_has_password(file: CompoundFile) -> bool:
    return any(kind == _Xls.PASSWORD for kind, _ in _xls_records(_xls_stream(file), 0))


def _varint(data: bytes, at: int) -> tuple[int, int]:
    number = 0
    for length in range(4):
        number |= (data[at + length] & 0x7F) << 7 * length
        if data[at + length] < 0x80:
            break
    return number, at + length + 1


def _xlsb_records(part: bytes) -> Iterator[tuple[int, bytes]]:
    at = 0
    while at < len(part):
        kind, at = _varint(part, at)
        length, at = _varint(part, at)
        yield kind, part[at : at + length]
        at += length


def _wide_text(data: bytes, at: int) -> str:
    return data[at + 4 : at + 4 + 2 * unpack_from("<i", data, at)[0]].decode("utf-16-le", "replace")


def _xlsb_formats(part: bytes) -> list[str]:
    codes, formats = dict(_BUILT_IN_FORMATS), list[str]()
    for kind, data in _xlsb_records(part):
        if kind == _Xlsb.FORMAT:
            codes[unpack_from("<H", data)[0]] = _wide_text(data, 2)
        elif kind == _Xlsb.BEGIN_CELL_STYLES:
            formats.clear()  # those so far were named styles
        elif kind == _Xlsb.STYLE:
            formats.append(codes.get(unpack_from("<H", data, 2)[0], ""))
    return formats


def _xlsb_sheet(name: str, part: bytes, formats: Sequence[str], has_placeholders: bool) -> Marks:
    marks, row, widest = Marks(), 0, 0
    for kind, data in _xlsb_records(part):
        if kind == _Xlsb.ROW:
            row = unpack_from("<I", data)[0] + 1
            if row > _XLSB_ROWS:
                raise ValueError("a row lies outside its sheet")
            marks.hidden_rows += [range(row, row + 1)] * bool(data[11] & 0x10)
        elif _Xlsb.SHORT_NUMBER <= kind <= _Xlsb.FORMULA_ERROR:
            column, style = unpack_from("<II", data)
            if (column := column + 1) > _XLSB_COLUMNS:
                raise ValueError("a cell lies outside its sheet")
            check_extent(name, row, widest := max(widest, column))
            _mark_format(marks, row, column, formats, style & 0xFFFFFF)
            if kind in (_Xlsb.ERROR, _Xlsb.FORMULA_ERROR):
                marks.faults[row][column] = _error(data[8])
            elif kind == _Xlsb.FORMULA_NUMBER and has_placeholders and data[8:16] == bytes(8):
                marks.add_formula(row, column, "=", is_saved=False)
        elif _Xlsb.FIRST_UNPLACED <= kind <= _Xlsb.LAST_UNPLACED:  # blank in calamine before 0.11
            raise InputError(
                f"{name} stores its cells in a short form of .xlsb that lotwise cannot read. "
                "Open it in Excel and save it as .xlsx."
            )
        elif kind == _Xlsb.COLUMNS and data[16] & 1:
            first, last = unpack_from("<II", data)
            marks.hidden_columns.append(range(first + 1, last + 2))
        elif kind == _Xlsb.MERGED:
            marks.merged.append(_area(*unpack_from("<4I", data)))
    return marks


def xlsb_marks(name: str, path: Path) -> list[Marks]:
    """For each sheet, in order."""
    with ZipFile(path) as archive:
        links = ElementTree.fromstring(archive.read("xl/_rels/workbook.bin.rels"))
        parts = {link.get("Id"): link.attrib["Target"].removeprefix("/xl/") for link in links}
        has_styles = "xl/styles.bin" in archive.namelist()
        formats = _xlsb_formats(archive.read("xl/styles.bin")) if has_styles else []
        book = list(_xlsb_records(archive.read("xl/workbook.bin")))
        has_placeholders = any(kind == _Xlsb.CALCULATION and data[24] & 1 for kind, data in book)
        sheets = [_wide_text(data, 8) for kind, data in book if kind == _Xlsb.SHEET]
        return [
            _xlsb_sheet(name, archive.read(f"xl/{parts[link]}"), formats, has_placeholders)
            for link in filter(None, sheets)
        ]
