"""The rows of an .xls, .xlsb or .ods workbook, through calamine.

calamine gives an error cell as a blank, a percentage as a bare number, and an unsaved formula as a
blank or a 0. The format's own `Marks` put those right.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import date, datetime, time
from functools import cache, partial
from pathlib import Path
from typing import Any

from lotwise.errors import optional
from lotwise.files.excel.sheet_rows import Book, Cell, Marks, Sheet


def _as_in_xlsx(value: Any) -> Any:
    if type(value) is float and value.is_integer() and abs(value) < 1e16:
        return int(value)
    return datetime.combine(value, time()) if type(value) is date else value


def _sheet(book: Any, about: Any, marks: Marks, is_visible: bool) -> Sheet:
    load = cache(partial(book.get_sheet_by_name, about.name))

    def cells() -> Iterator[list[Cell]]:
        rows = load().to_python(skip_empty_area=False)
        rows += [[]] * (max(marks.faults, default=0) - len(rows))
        for number, row in enumerate(rows, 1):
            formats = marks.formats.get(number, {})
            yield [(_as_in_xlsx(value), formats.get(at)) for at, value in enumerate(row, 1)]

    return Sheet(about.name, is_visible, cells, lambda: marks)


@contextmanager
def calamine_book(path: Path, marks: Sequence[Marks]) -> Iterator[Book]:
    calamine = optional("python_calamine", "excel")
    try:
        with path.open("rb") as file:  # given a path, calamine would trust its suffix
            book = calamine.CalamineWorkbook.from_filelike(file)
        sheets = [
            _sheet(book, about, its_marks, about.visible == calamine.SheetVisibleEnum.Visible)
            for about, its_marks in zip(book.sheets_metadata, marks, strict=True)
            if about.typ == calamine.SheetTypeEnum.WorkSheet
        ]
        yield Book(sheets, len(marks))
    except BaseException as error:
        # A panic in Rust is no Exception, and its class cannot be imported.
        if isinstance(error, calamine.CalamineError) or type(error).__name__ == "PanicException":
            raise ValueError(error) from error
        raise
