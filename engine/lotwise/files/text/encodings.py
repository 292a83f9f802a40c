"""Bytes to UTF-8: unpack a text file, and find its encoding."""

import codecs
import gzip
import re
import shutil
import zlib
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from lotwise.errors import InputError

_CHUNK = 2**22
_BOMS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_OTHER_SCRIPTS = [f"cp{page}" for page in (1251, 1253, 1255, 1256, 874, 932, 936, 949, 950)]
_MOST_UNPACKED_RATIO = 500  # gzip reaches about 1,000 only on one repeated byte


def chunks_of(path: Path) -> Iterator[bytes]:
    with path.open("rb") as file:
        yield from iter(partial(file.read, _CHUNK), b"")


def gunzip(name: str, path: Path, target: Path) -> None:
    allowed = max(2**28, _MOST_UNPACKED_RATIO * path.stat().st_size)
    try:
        with gzip.open(path) as packed, target.open("wb") as unpacked:
            for chunk in iter(partial(packed.read, _CHUNK), b""):
                if unpacked.tell() > allowed:
                    raise InputError(
                        f"{name} unpacks to over {_MOST_UNPACKED_RATIO} times its size, which no "
                        "catalogue does. If you trust it, unpack it first."
                    )
                unpacked.write(chunk)
    except (EOFError, gzip.BadGzipFile, zlib.error) as error:
        raise InputError(
            f"{name} is cut off or damaged ({error}). Copy or export it again."
        ) from error


def _first_undecodable(path: Path, encoding: str) -> int | None:
    """The line of the first byte that is not in `encoding`."""
    decoder, line = codecs.getincrementaldecoder(encoding)(), 1
    try:
        for chunk in chunks_of(path):
            line += decoder.decode(chunk).count("\n")
        decoder.decode(b"", final=True)
    except UnicodeError as error:
        before = error.object[: error.start] if isinstance(error, UnicodeDecodeError) else b""
        return line + before.count(b"\n")
    return None


def _accented_sample(path: Path) -> bytes:
    """Up to 64 kB of the cells that are not plain ASCII."""
    sample, searched = b"", 0
    for chunk in chunks_of(path):
        if not chunk.isascii():
            cells = dict.fromkeys(re.split(rb"[\r\n,;\t]", chunk))
            sample += b"\n".join(cell for cell in cells if not cell.isascii()) + b"\n"
            searched += 1
            if len(sample) > 2**16 or searched == 2:
                break
    return sample[: 2**16].rpartition(b"\n")[0] or sample[: 2**16]


def _code_page(name: str, path: Path, line: int) -> tuple[str, list[str]]:
    sample = _accented_sample(path)
    lenient = sample.decode("utf-8", errors="replace")
    broken = lenient.count("\ufffd")
    if sum(not character.isascii() for character in lenient) - broken >= broken:
        raise InputError(
            f"{name} is UTF-8, except in row {line}: it is cut off, or mixes encodings. "
            "Save it again as UTF-8, or name its encoding with --encoding."
        )
    # Accents stand alone in Latin words. Detectors confuse the Latin code pages on short text,
    # so they are asked only about runs of high bytes, which mean another script.
    in_runs = sum(map(len, re.findall(rb"[\x80-\xff]{3,}", sample)))
    encoding = "cp1252"
    if 2 * in_runs > len(re.findall(rb"[\x80-\xff]", sample)):
        from charset_normalizer import from_bytes

        guess = from_bytes(sample, cp_isolation=_OTHER_SCRIPTS).best()
        encoding = guess.encoding if guess else encoding
    example = sample.split(b"\n")[0].decode(encoding, errors="replace")[:40]
    return encoding, [
        f"{name} is not UTF-8, and was read as {encoding}: row {line} has {example!r}. "
        "If that is wrong, name the encoding, as in --encoding cp1250."
    ]


def _marked_encoding(head: bytes) -> str | None:
    for mark, encoding in _BOMS:
        if head.startswith(mark):
            return encoding
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) // 8 > 4 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def as_utf8(name: str, path: Path, stated: str | None, target: Path) -> tuple[Path, list[str]]:
    """`path` if it is UTF-8, else a copy at `target`; and notes on any guess."""
    with path.open("rb") as file:
        head = file.read(4096)
    encoding, notes = _marked_encoding(head) or stated, list[str]()
    if encoding is None:
        if b"\0" in head:
            raise InputError(
                f"{name} holds NUL bytes, so it is not a table of text. "
                "Give Parquet, Arrow, CSV or an .xlsx workbook."
            )
        line = _first_undecodable(path, "utf-8")
        if line is None:
            return path, notes
        encoding, notes = _code_page(name, path, line)
    try:
        "".encode(encoding)
    except LookupError:
        raise InputError(f"{encoding!r} is not an encoding. Try utf-8, utf-16 or cp1252.") from None
    if (line := _first_undecodable(path, encoding)) is not None:
        raise InputError(
            f"Row {line} of {name} is not {encoding} text. If the file is whole, name its encoding "
            "with --encoding, or save it again as UTF-8."
        )
    if codecs.lookup(encoding).name == "utf-8":
        return path, notes
    with (
        path.open(encoding=encoding, newline="") as source,
        target.open("w", encoding="utf-8", newline="") as copy,
    ):
        shutil.copyfileobj(source, copy)
    return target, notes
