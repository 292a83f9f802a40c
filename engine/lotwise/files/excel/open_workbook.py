"""Tell a workbook's format from its content, and open it with the row reader for that."""

import struct
import zlib
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from xml.parsers.expat import ExpatError
from zipfile import BadZipFile, ZipFile

from lotwise.errors import InputError
from lotwise.files.excel.calamine_rows import calamine_book
from lotwise.files.excel.ods_marks import ods_marks
from lotwise.files.excel.ole_streams import OLE_MAGIC, OleContainer
from lotwise.files.excel.sheet_rows import Book
from lotwise.files.excel.xls_marks import xls_has_password, xls_marks
from lotwise.files.excel.xlsb_marks import xlsb_marks
from lotwise.files.excel.xlsx_rows import xlsx_book

MOST_UNPACKED_BYTES = 2**31
_BROKEN_ARCHIVE = (BadZipFile, zlib.error, EOFError, OSError, NotImplementedError, struct.error)
_DAMAGED = (*_BROKEN_ARCHIVE, LookupError, SyntaxError, ExpatError, ValueError, TypeError)


def _locked(name: str) -> InputError:
    return InputError(f"{name} has a password. Open it, and save a copy without one.")


def _other_document(name: str) -> InputError:
    return InputError(
        f"{name} is a document or an archive, but not a whole .xlsx, .xls, .xlsb or .ods workbook. "
        "Unpack the table, or save it in one of those formats or as CSV."
    )


def _damaged(name: str, error: Exception) -> InputError:
    cause = ""
    # An offset that is out of range means nothing to the user.
    if str(error) and not isinstance(error, struct.error | IndexError):
        cause = f" ({str(error).splitlines()[0]})"
    return InputError(
        f"{name} is damaged or cut short{cause}. "
        "Get a new copy, or open it in Excel and save it again."
    )


def _open_ole(name: str, path: Path) -> AbstractContextManager[Book]:
    container = OleContainer(path)
    if container.has("encryptedpackage"):
        raise _locked(name)
    if container.has("workbook"):
        stream = container.read("workbook")
    elif container.has("book"):  # before Excel 97
        stream = container.read("book")
    else:
        raise _other_document(name)
    if xls_has_password(stream):
        raise _locked(name)
    return calamine_book(path, xls_marks(stream))


def _open_archive(name: str, path: Path) -> AbstractContextManager[Book]:
    with ZipFile(path) as archive:
        if sum(member.file_size for member in archive.infolist()) > MOST_UNPACKED_BYTES:
            raise InputError(
                f"{name} unpacks to more than the limit of {MOST_UNPACKED_BYTES // 2**30} GiB. "
                "Save the sheet as CSV."
            )

        def says(part: str, words: bytes) -> bool:
            return part in archive.namelist() and words in archive.read(part)

        is_encrypted = any(member.flag_bits & 1 for member in archive.infolist())
        if is_encrypted or says("META-INF/manifest.xml", b"encryption-data"):
            raise _locked(name)
        if says("mimetype", b"opendocument.spreadsheet"):
            return calamine_book(path, ods_marks(name, path))
        if "xl/workbook.bin" in archive.namelist():
            return calamine_book(path, xlsb_marks(name, path))
        if says("[Content_Types].xml", b"spreadsheetml"):
            return xlsx_book(path)
    raise _other_document(name)


@contextmanager
def open_workbook(name: str, path: Path) -> Iterator[Book]:
    """Open a workbook. Damage is reported as such whenever it shows, also while rows are read."""
    with path.open("rb") as file:
        opener = _open_ole if file.read(len(OLE_MAGIC)) == OLE_MAGIC else _open_archive
    try:
        with opener(name, path) as book:
            yield book
    except InputError:
        raise
    except _DAMAGED as error:
        raise _damaged(name, error) from error
