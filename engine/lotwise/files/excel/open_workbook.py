"""Tell a workbook's format from its content, and open it with the row reader for that."""

import struct
import zlib
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from xml.parsers.expat import ExpatError
from zipfile import BadZipFile, ZipFile

from lotwise.errors import InputError
from lotwise.files.excel.binary_marks import xls_has_password, xls_marks, xlsb_marks
from lotwise.files.excel.calamine_rows import calamine_book
from lotwise.files.excel.compound_file import COMPOUND_MAGIC, CompoundFile
from lotwise.files.excel.ods_marks import ods_marks
from lotwise.files.excel.sheet_rows import Book
from lotwise.files.excel.xlsx_rows import xlsx_book

WORKBOOK_MAGIC = (b"PK\x03\x04", COMPOUND_MAGIC)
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


def _open_compound(name: str, path: Path) -> AbstractContextManager[Book]:
    file = CompoundFile(path.read_bytes())
    if "encryptedpackage" in file.streams:
        raise _locked(name)
    if not file.streams.keys() & {"workbook", "book"}:
        raise _other_document(name)
    if xls_has_password(file):
        raise _locked(name)
    return calamine_book(path, xls_marks(path))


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
    """Damage is reported as such whenever it shows, also while the rows are read."""
    with path.open("rb") as file:
        opener = _open_compound if file.read(4) == COMPOUND_MAGIC else _open_archive
    try:
        with opener(name, path) as book:
            yield book
    except InputError:
        raise
    except _DAMAGED as error:
        is_plain = not isinstance(error, struct.error | IndexError) and str(error)
        cause = f" ({str(error).splitlines()[0]})" if is_plain else ""
        raise InputError(
            f"{name} is damaged or cut short{cause}. "
            "Get a new copy, or open it in Excel and save it again."
        ) from error
