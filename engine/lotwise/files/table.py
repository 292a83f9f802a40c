"""What every reader offers: a table that can be streamed any number of times."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Generator, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from datetime import timedelta
from tempfile import TemporaryDirectory
from types import MappingProxyType

import numpy as np
import polars as pl
from numpy.typing import NDArray

from lotwise.errors import InputError
from lotwise.files.storage import Entry
from lotwise.notation.numbers import (
    MARKS,
    AmbiguousMarkError,
    MarkEvidence,
    decide_mark,
    example,
    is_text,
    needs_more_evidence,
)
from lotwise.notation.shapes import few_texts
from lotwise.notation.words import words_of

BATCH_ROWS = 2**17
MOST_COLUMNS = 4096
MOST_CELL_CHARACTERS = 2**20
_NAMING_WORDS = {"sku", "id", "code", "ean", "upc", "gtin", "isbn", "zip", "number", "no", "ref"}
_NAMING_HEADERS = {("item",), ("product",), ("article",), ("material",)}

Write = Callable[[pl.DataFrame], None]  # appends a frame to an output
Metadata = Callable[[], dict[str, str]]  # Parquet asks for it after the last row
_PlacedCell = tuple[str, int, str]  # a header, a row counted from 0, and the cell's text


@dataclass(frozen=True)
class ReadOptions:
    """`recognises` says whether a cell is a header that the caller is looking for."""

    recognises: Callable[[str], bool] = bool
    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    key: Collection[str] = ()
    keep_sku: Collection[str] = ()  # first cells of rows that are SKUs, whatever they look like
    no_header: bool = False  # the first row is data
    keep_text: bool = False  # leave every cell of a text file as it was typed
    has_totals: bool = True  # false where "Average" can only be a row's own name


def identifier_columns(headers: Sequence[str], options: ReadOptions) -> set[str]:
    """The columns that identify, however much their cells look like numbers."""
    names = set()
    for header in headers:
        words = words_of(header)
        if header in options.key or _NAMING_WORDS.intersection(words) or words in _NAMING_HEADERS:
            names.add(header)
    if headers and not options.recognises(headers[0]):
        names.add(headers[0])
    return names


class Table(ABC):
    """An input that has been opened. `notes` tell the user what the reader assumed or skipped."""

    trusts_points = True  # whether `1.250` is a decimal when nothing speaks against it
    cuts_alike = False  # whether batches end at the same rows, whichever columns are read
    sheet_count = 0
    files: Sequence[Entry] = ()  # as they were before the first byte was read
    percent_columns: Collection[str] = ()  # whose cells are all shown as percentages
    # For columns of times that are held in UTC, but were stored with an offset such as +05:30.
    utc_offsets: Mapping[str, timedelta] = MappingProxyType({})
    pandas_metadata = ""  # with which pandas restores a file's index and its own types
    scratch: TemporaryDirectory[str] | None = None

    def __init__(self, name: str, schema: pl.Schema, rows: int, options: ReadOptions) -> None:
        check_width(name, len(schema))
        self.name = name
        self.schema = schema
        self.rows = rows
        self._options = options
        self.notes: list[str] = []
        self._surveyed: dict[str, MarkEvidence] = {}

    def close(self) -> None:
        if self.scratch:
            self.scratch.cleanup()

    @property
    def headers(self) -> list[str]:
        return self.schema.names()

    @abstractmethod
    def batches(self, columns: Sequence[str] | None = None) -> Iterator[pl.DataFrame]:
        """The rows in order, with all columns or with those named (at least one)."""

    def collect(self) -> pl.DataFrame:
        return pl.concat([pl.DataFrame(schema=self.schema), *self.batches()])

    def row_number(self, row: int) -> int:
        """The number that the user's editor shows for a row counted from 0."""
        return row + 1

    def row_numbers(self) -> NDArray[np.int64]:
        """`row_number` of every row, as an array."""
        if type(self).row_number is Table.row_number:
            return np.arange(1, self.rows + 1)
        return np.fromiter(map(self.row_number, range(self.rows)), np.int64, self.rows)

    def evidence(self, headers: Sequence[str]) -> dict[str, MarkEvidence]:
        """What the text columns among `headers` say about the decimal mark."""
        texts = [header for header in headers if is_text(self.schema[header])]
        found = {header: MarkEvidence() for header in texts if header not in self._surveyed}
        if found:
            for first_row, batch in with_first_rows(self.batches(list(found))):
                for header, seen in found.items():
                    cells = batch[header].alias("").cast(pl.String)
                    few = few_texts(cells)
                    if few and not few[0].str.contains(r"\d").any():  # labels, and no numbers
                        seen.filled += len(cells)
                    else:
                        seen.add(cells, first_row)
        self._surveyed |= found
        return {header: self._surveyed[header] for header in texts}

    def decimal_marks(self, headers: Sequence[str]) -> dict[str, str]:
        """The mark of each of these columns that is stored as text."""
        texts = [header for header in headers if is_text(self.schema[header])]
        return dict.fromkeys(texts, self.decimal_mark(headers)) if texts else {}

    def decimal_mark(self, headers: Sequence[str]) -> str:
        """The mark for numbers that are stored as text in these columns."""
        if self._options.decimal:
            return MARKS[self._options.decimal]
        own = self.evidence(headers)
        needs_others = needs_more_evidence(own)
        others = {}
        if needs_others:
            names = identifier_columns(self.headers, self._options)
            others = self.evidence([header for header in self.headers if header not in names])
        try:
            mark = decide_mark(own, others, self.trusts_points)
        except AmbiguousMarkError as error:
            raise self._ambiguous_mark(error.cells) from None
        # Where points are trusted, a comma is worth a note. Elsewhere, evidence from afar is.
        is_surprising = mark != "." if self.trusts_points else needs_others
        doubtful = example(own, "1,250") or example(own, "1.250")
        decisive = example(own | others, mark)
        if is_surprising and doubtful and decisive:
            self._note_mark(mark, doubtful, decisive)
        return mark

    def _ambiguous_mark(self, cells: Sequence[_PlacedCell]) -> InputError:
        problem = "mixes decimal marks:" if len(cells) > 1 else "does not show how to read"
        return InputError(
            f"{self.name} {problem} {' and '.join(map(self.placed, cells))}. "
            "Say --decimal point (as in 1,250.50) or --decimal comma (as in 1.250,50)."
        )

    def _note_mark(self, mark: str, doubtful: _PlacedCell, decisive: _PlacedCell) -> None:
        used = "point" if mark == "." else "comma"
        other = "comma" if mark == "." else "point"
        note = (
            f"{self.placed(doubtful)} was read with a decimal {used} in mind, because of "
            f"{self.placed(decisive)}. If that is wrong, say --decimal {other}."
        )
        if note not in self.notes:
            self.notes.append(note)

    def before_sums(self, header: str) -> tuple["Table", str]:
        """A table with this column as it was before any --sum, and its header there."""
        return self, header

    def placed(self, cell: _PlacedCell) -> str:
        """A cell's text with its column and row, for a message."""
        header, row, text = cell
        return f"{text!r} (column {header!r}, row {self.row_number(row)})"


def check_width(name: str, columns: int) -> None:
    if columns > MOST_COLUMNS:
        raise InputError(
            f"{name} has {columns:,} columns, and the limit is {MOST_COLUMNS:,}. "
            "Give each SKU a row, and drop the columns that you do not need."
        )


def with_first_rows(
    batches: Iterable[pl.DataFrame], first_row: int = 0
) -> Iterator[tuple[int, pl.DataFrame]]:
    """Each batch with the position of its first row."""
    for batch in batches:
        yield first_row, batch
        first_row += batch.height


def read_ahead(batches: Iterator[pl.DataFrame]) -> Generator[pl.DataFrame, None, None]:
    """Fetch each batch on another thread, while the one before it is in use."""
    with ThreadPoolExecutor(1, thread_name_prefix="lotwise-reader") as thread:
        coming = thread.submit(next, batches, None)
        while (batch := coming.result()) is not None:
            coming = thread.submit(next, batches, None)
            yield batch


def rebatch(batches: Iterable[pl.DataFrame], least: int, most: int) -> Iterator[pl.DataFrame]:
    """The same rows in batches of `least` to `most` rows. The last may be shorter."""
    held: list[pl.DataFrame] = []
    count = 0
    for batch in batches:
        if not held and least <= batch.height <= most:
            yield batch
            continue
        held.append(batch)
        count += batch.height
        if count >= least:
            frame = pl.concat(held)
            while frame.height >= least:
                yield frame.head(most)
                frame = frame.slice(most)
            held = [frame] if frame.height else []
            count = frame.height
    if count:
        yield pl.concat(held)


def unique_headers(cells: Sequence[str], trim: bool = True) -> list[str]:
    """Name the unnamed `column_N`, and number the repeated."""
    if trim:
        cells = [cell.strip() for cell in cells]
    names = [cell or f"column_{at}" for at, cell in enumerate(cells, 1)]
    taken = set(names)  # a numbered copy must not take the name of a later column
    seen = set()
    unique = []
    for name in names:
        candidate = name
        copy = 1
        while candidate in seen or (copy > 1 and candidate in taken):
            copy += 1
            candidate = f"{name} ({copy})"
        seen.add(candidate)
        unique.append(candidate)
    return unique
