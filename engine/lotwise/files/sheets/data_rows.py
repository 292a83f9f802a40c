"""Find the table in a sheet or text file: its header, and the rows that are not data."""

import re
import shlex
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from lotwise.errors import InputError
from lotwise.files.sheets.total_rows import TOTAL_LABEL
from lotwise.files.table import ReadOptions
from lotwise.notation.numbers import BLANKS
from lotwise.phrases import counted

SEARCHED_ROWS = 100
TAIL_ROWS = 50

_UNIT_WORDS = re.compile(
    r"(?i)\b(?:(?:month|week|quarter)ly|daily|thousands?|millions?|000s)\b|'000"
    r"|(?:\bper |/ ?)(?:month|mo|week|wk|quarter|day)\b"
)
_NOTE = re.compile(r"(?i)^\s*(?:[#*(†]|(?:notes?|source|nb)\b)|:\s|:$|\S+\s+\S+\s+\S+")
NUMBER_LIKE = re.compile(r"[-−－+($€£¥￥\s]*\d[\d.,．，'’\s]*[%％)$€£]?")
_PLACEHOLDERS = {*BLANKS, "#n/a", "tbc", "tbd", "tba", "blank", "unknown"}


class Line(NamedTuple):
    """A row's cells, with the number that the user's editor shows for it."""

    number: int
    cells: Sequence[str]


def filled(cells: Iterable[str]) -> list[str]:
    return [cell for cell in cells if cell and not cell.isspace()]


def is_placeholder(cell: str) -> bool:
    return cell.strip().strip("()[]-–—? ").lower() in _PLACEHOLDERS


def numeric_columns(lines: Iterable[Line]) -> set[int]:
    """The positions at which at least half the stated cells look like numbers."""
    votes = [
        (at, bool(NUMBER_LIKE.fullmatch(cell)))
        for line in lines
        for at, cell in enumerate(line.cells)
        if not is_placeholder(cell)
    ]
    counts = Counter(votes)
    return {at for at, _ in counts if counts[at, True] >= counts[at, False]}


def locate_header(
    rows: Sequence[Sequence[str]], recognises: Callable[[str], bool]
) -> tuple[int, int]:
    """The position of the header among the first rows, and how many of its cells are recognised."""
    widths = [len(filled(row)) for row in rows]
    usual = Counter(width for width in reversed(widths) if width).most_common(1)[0][0]
    best, best_score = next(at for at, width in enumerate(widths) if 2 * width > usual), (0, False)
    for at, row in enumerate(rows):
        cells = filled(row)
        numbers = sum(bool(NUMBER_LIKE.fullmatch(cell)) for cell in cells)
        known = sum(len(cell) < 200 and recognises(cell) for cell in cells)
        # "Order cost, 25" above the table is a setting, and "Demand (2024)" alone is a title.
        score = (known, len(cells) >= usual and not numbers)
        if (
            known
            and score > best_score
            and (score[1] or known > 1 or (2 * len(cells) > usual and not numbers))
        ):
            best, best_score = at, score
    return best, best_score[0]


def unit_notes(name: str, lines: Iterable[Line]) -> list[str]:
    """For rows beside the header: only the header's own units are honoured."""
    stated = ((line, cell) for line in lines for cell in line.cells if _UNIT_WORDS.search(cell))
    return [
        f"Row {line.number} of {name} says {cell.strip()[:60]!r}, which was not applied. "
        "If it is a "
        "column's unit, convert the values or put it in the header, as in 'Demand (monthly)'."
        for line, cell in islice(stated, 1)
    ]


def _label(line: Line) -> str:
    return filled(line.cells)[0].strip()


def beside_header(lines: Sequence[Line], at: int) -> list[Line]:
    """The rows above the header, and the one below it unless that has numbers."""
    below = [x for x in lines[at + 1 : at + 2] if not any(map(NUMBER_LIKE.fullmatch, x.cells))]
    return [*lines[:at], *below]


def _is_note(line: Line, usual: int, after_gap: bool) -> bool:
    count = len(filled(line.cells))
    wordy = bool(_NOTE.search(_label(line)))
    if after_gap:
        return (
            (count == 1 < usual) or 2 * count < usual or (count <= 2 and count <= usual and wordy)
        )
    return count == 1 and usual > 1 and wordy


def lines_to_sieve(is_odd: Any) -> Any:
    """The positions of those among consecutive lines that decide all that a `Sieve` does.

    They are the odd lines, the line above each, and the tail. The others are data. They are left
    out in multiples of what the sieve releases at once, so its tail ends up as long.
    """
    needed = is_odd.copy()
    needed[:-1] |= is_odd[1:]
    spare = np.flatnonzero(~needed)[: -4 * TAIL_ROWS - 1]
    needed[:] = True
    needed[spare[: len(spare) - len(spare) % (2 * TAIL_ROWS + 1)]] = False
    return np.flatnonzero(needed)


class Sieve:
    """Passes the data rows of a table, and keeps the others in `skipped`.

    A row is skipped only on evidence. Whatever is in doubt stays, and is then judged as a SKU.
    """

    def __init__(
        self, name: str, header: Sequence[str], units: Sequence[str], options: ReadOptions
    ) -> None:
        self._kept = {str(label).strip() for label in options.keep_sku}
        self._has_totals = options.has_totals
        self.name, self._gaps, self._apart = name, 0, list[Line]()
        self.header = [cell.strip() for cell in filled(header)]
        self._units = [cell.strip() for cell in filled(units)]
        self.skipped: list[Line] = []
        self.skipped_count = 0
        self._total = re.compile(TOTAL_LABEL)

    def keeps(self, label: str) -> bool:
        """Whether the row with this first cell is known to be no total."""
        return label.strip() in self._kept or not self._has_totals

    def odd_pattern(self) -> str:
        """For Polars: matches each first cell that `data` looks into, and all of the same shape."""
        openers = (pl.escape_regex(cell) for cell in (self.header[0], *self._units[:1]))
        opener = re.sub("[0-9]", "[0-9]", "|".join(openers))
        # Python's spaces, letters and cases are not quite those of Polars.
        total = TOTAL_LABEL.removeprefix("(?i)").replace("i", "[iıİ]").replace(r"\W", "[^a-z0-9]")
        return rf"^[\s\x1c-\x1f]*(?:{opener})?[\s\x1c-\x1f]*$|(?i:{total})"

    def skip(self, line: Line) -> None:
        self.skipped_count += 1
        if len(self.skipped) < 5:
            self.skipped.append(line)

    def _is_summary(self, cells: list[str], line: Line, previous: Line | None) -> bool:
        texts = [cell.strip() for cell in cells]
        if texts in (self.header, self._units):
            return True
        if texts[0] == self.header[0] and not any(map(NUMBER_LIKE.fullmatch, texts)) and texts[1:]:
            raise InputError(
                f"Row {line.number} of {self.name} starts a second table, with other headers. "
                "Give each table a file or sheet of its own."
            )
        if previous is None or not self._total.match(cells[0]) or self.keeps(cells[0]):
            return False
        # A product or brand can be called "Total", but then it has a code or description as well.
        named = any(re.search(r"^[^\W\d_]", text) for text in texts[1:])
        return not named or len(cells) < len(filled(previous.cells))

    def data(self, lines: Iterable[Line]) -> Iterator[Line]:
        tail: list[tuple[Line, bool]] = []
        gap, previous, openers = False, None, {"", self.header[0], *self._units[:1]}
        for line in lines:
            first = line.cells[0].strip() if line.cells else ""
            is_plain = first not in openers and not self._total.match(first)
            if not is_plain and not filled(line.cells):
                gap = True
            elif not is_plain and self._is_summary(filled(line.cells), line, previous):
                self.skip(line)
                gap = True
            else:
                tail.append((line, gap and previous is not None))
                self._gaps += tail[-1][1]
                gap, previous = False, line
                if len(tail) > 4 * TAIL_ROWS:
                    yield from (held for held, _ in tail[: -2 * TAIL_ROWS])
                    del tail[: -2 * TAIL_ROWS]
        yield from self._without_notes(tail)

    def _without_notes(self, tail: list[tuple[Line, bool]]) -> list[Line]:
        lines = [line for line, _ in tail]
        widths = sorted(len(filled(line.cells)) for line in lines)
        usual = min(widths[-(len(widths) // 4) - 1], len(self.header)) if widths else 0
        first_gap = next(
            (
                at
                for at, (_, gap) in enumerate(tail)
                if gap and all(_is_note(line, usual, True) for line in lines[at:])
            ),
            len(lines),
        )
        end = first_gap
        while end > 1 and _is_note(lines[end - 1], usual, False):
            end -= 1
        start = next((at for at in range(end) if tail[at][1]), 0)
        if self._gaps - sum(gap for _, gap in tail[end:]) == 1 and 0 < end - start <= min(start, 5):
            # A few rows set apart from an unbroken table are notes, if they alone have long names.
            spaced = [" " in _label(line) for line in lines[:end]]
            if any(spaced[start:]) and not any(spaced[:start]):
                end = start
            self._apart = lines[start:end]
        for line in lines[end:]:
            if _label(line) not in self._kept:
                self.skip(line)
        return lines[:end] + [line for line in lines[end:] if _label(line) in self._kept]

    def _may_be_sku(self, line: Line) -> bool:
        label = _label(line)
        return label != self.header[0] and len(label) <= 40 and label[0] != "-"

    def notes(self) -> list[str]:
        notes = [
            f"Row {line.number} of {self.name} ({_label(line)[:40]!r}) "
            "stands apart from the table, "
            "and was planned with it. If it starts a note, delete the note."
            for line in self._apart[:1]
        ]
        if self.skipped_count:
            shown = [f"row {line.number} ({_label(line)[:40]!r})" for line in sorted(self.skipped)]
            shown += ["..."] * (self.skipped_count > len(shown))
            notes.append(
                f"Skipped {counted(self.skipped_count, 'row')} of {self.name} as totals, notes or "
                f"repeated headers: {', '.join(shown)}."
            )
            named = (_label(line) for line in sorted(self.skipped) if self._may_be_sku(line))
            notes[-1] += "".join(
                f" If {label!r} is a SKU, add --keep-sku {shlex.quote(label)}."
                for label in islice(named, 1)
            )
        return notes
