"""The container of an .xls workbook, and of any Excel workbook with a password ([MS-CFB])."""

from collections.abc import Sequence
from struct import iter_unpack, unpack_from

COMPOUND_MAGIC = b"\xd0\xcf\x11\xe0"
_LAST_SECTOR = 0xFFFFFFFA
_SMALL_SECTOR, _SMALL_STREAM = 64, 4096


def _numbers(data: bytes) -> list[int]:
    return [number for (number,) in iter_unpack("<I", data)]


def _chain(sectors: bytes, size: int, links: Sequence[int], at: int) -> bytes:
    pieces = list[bytes]()
    while at <= _LAST_SECTOR:
        if len(pieces) > len(links):
            raise ValueError("its sectors run in a circle")
        pieces.append(sectors[at * size : (at + 1) * size])
        at = links[at]
    return b"".join(pieces)


class CompoundFile:
    """`streams` holds the first sector and the length of each stream, by its name in lower case."""

    def __init__(self, data: bytes) -> None:
        size = self._size = 1 << unpack_from("<H", data, 30)[0]
        sectors = self._sectors = data[size:]
        directory, _, _, self._small_links, _, more, more_count = unpack_from("<7I", data, 48)
        tables = _numbers(data[76:512])
        for _ in range(min(more_count, len(sectors) // size)):
            *listed, more = _numbers(sectors[more * size : (more + 1) * size])
            tables += listed
        if any(at <= _LAST_SECTOR and (at + 1) * size > len(sectors) for at in tables):
            raise ValueError("it is cut short")
        tables = tables[: len(sectors) // size]
        self._links = _numbers(b"".join(sectors[at * size : (at + 1) * size] for at in tables))
        entries = list(iter_unpack("<64sH50xI I4x", self._large(directory)))
        if not entries:
            raise ValueError("it is cut short")
        self._small_sectors = entries[0][2]
        self.streams: dict[str, tuple[int, int]] = {
            title[: max(length - 2, 0)].decode("utf-16-le", "replace").lower(): (first, count)
            for title, length, first, count in reversed(entries)  # embedded files come later
        }

    def _large(self, first: int) -> bytes:
        return _chain(self._sectors, self._size, self._links, first)

    def read(self, stream: str) -> bytes:
        first, length = self.streams[stream]
        if length >= _SMALL_STREAM:
            data = self._large(first)
        else:
            links = _numbers(self._large(self._small_links))
            data = _chain(self._large(self._small_sectors), _SMALL_SECTOR, links, first)
        if len(data) < length:
            raise ValueError("it is cut short")
        return data[:length]
