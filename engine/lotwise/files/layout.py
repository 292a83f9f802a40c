"""Find the table in a sheet or text file: its header, and the rows that are not data."""

import math
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

import polars as pl

from lotwise.parameters.numbers import MARKS, parse_numbers

SEARCHED_ROWS = 100
TAIL_ROWS = 50

_TOTAL = (
    r"(?:grand |sub[- ]?|sous-)?(?:totals?|totale|totaal|totaux|totales|sum|summe|suma|somme"
    r"|gesamt(?:summe)?|razem|итого|合計|合计)"
)
TOTAL_LABEL = rf"(?i)^\W*(?:{_TOTAL}(?: g[eé]n[eé]ral| all)?|average|mean)\W*$"
MAYBE_TOTAL = rf"(?i)^\W*{_TOTAL}\b|\b{_TOTAL}\W*$"
_NOTE = re.compile(r"(?i)^\s*(?:[#*(†]|(?:notes?|source|nb)\b)|:\s|:$|\S+\s+\S+\s+\S+")
_NUMBER_LIKE = re.compile(r"[-+($€£\s]*\d[\d.,'\s]*[%)$€£]?")


class Line(NamedTuple):
    """A row's cells, with the number that the user's editor shows for it."""

    number: int
    cells: Sequence[str]


def filled(cells: Iterable[str]) -> list[str]:
    return [cell for cell in cells if cell and not cell.isspace()]


def unique_headers(cells: Sequence[str], trim: bool = True) -> list[str]:
    """Name the unnamed `column_N`, and number the repeated."""
    names = [(cell.strip() if trim else cell) or f"column_{at}" for at, cell in enumerate(cells, 1)]
    taken, seen, unique = set(names), set(), []
    for name in names:
        candidate, copy = name, 1
        while candidate in seen or (copy > 1 and candidate in taken):
            copy += 1
            candidate = f"{name} ({copy})"
        seen.add(candidate)
        unique.append(candidate)
    return unique


def find_header(
    rows: Sequence[Sequence[str]], recognises: Callable[[str], bool]
) -> tuple[int, int]:
    """The position of the header among the first rows, and how many of its cells are recognised."""
    widths = [len(filled(row)) for row in rows]
    usual = Counter(width for width in reversed(widths) if width).most_common(1)[0][0]
    best, best_score = next(at for at, width in enumerate(widths) if 2 * width > usual), (0, False)
    for at, row in enumerate(rows):
        cells = filled(row)
        numbers = sum(bool(_NUMBER_LIKE.fullmatch(cell)) for cell in cells)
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


def _label(line: Line) -> str:
    return filled(line.cells)[0].strip()


def _is_note(line: Line, usual: int, after_gap: bool) -> bool:
    count = len(filled(line.cells))
    wordy = bool(_NOTE.search(_label(line)))
    if after_gap:
        return (
            (count == 1 < usual) or 2 * count < usual or (count <= 2 and count <= usual and wordy)
        )
    return count == 1 and usual > 1 and wordy


class Sieve:
    """Passes the data rows of a table, and keeps the others in `skipped`.

    A row is skipped only on evidence. Whatever is in doubt stays, and is then judged as a SKU.
    """

    def __init__(self, header: Sequence[str]) -> None:
        self.header = [cell.strip() for cell in filled(header)]
        self.skipped: list[Line] = []
        self.skipped_count = 0
        self._total, self._maybe_total = re.compile(TOTAL_LABEL), re.compile(MAYBE_TOTAL)

    def skip(self, line: Line) -> None:
        self.skipped_count += 1
        if len(self.skipped) < 5:
            self.skipped.append(line)

    def _is_summary(self, cells: list[str], line: Line, previous: Line | None) -> bool:
        if cells[0].strip() == self.header[0] and [cell.strip() for cell in cells] == self.header:
            return True
        if previous is None or not self._total.match(cells[0]):
            return False
        # A product can be called "Total", but then it has a description or a supplier as well.
        return not any(re.search(r"[^\W\d_]{4}", cell) for cell in cells[1:]) or len(cells) < len(
            filled(previous.cells)
        )

    def data(self, lines: Iterable[Line]) -> Iterator[Line]:
        tail: list[tuple[Line, bool]] = []
        gap, previous = False, None
        for line in lines:
            first = line.cells[0].strip() if line.cells else ""
            is_plain = first and first != self.header[0] and not self._total.match(first)
            if not is_plain and not filled(line.cells):
                gap = True
            elif not is_plain and self._is_summary(filled(line.cells), line, previous):
                self.skip(line)
                gap = True
            else:
                tail.append((line, gap and previous is not None))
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
        for line in lines[end:]:
            self.skip(line)
        return lines[:end]

    def note(self, name: str) -> list[str]:
        if not self.skipped_count:
            return []
        shown = ", ".join(
            f"row {line.number} ({_label(line)[:40]!r})" for line in sorted(self.skipped)
        )
        more = ", ..." if self.skipped_count > len(self.skipped) else ""
        return [
            f"Skipped {self.skipped_count} totals, notes or repeated headers in {name}: "
            f"{shown}{more}."
        ]


def may_be_totals(cells: Sequence[str]) -> bool:
    """Whether a row is worth `sums_the_rest`: it has gaps, or is named like a subtotal."""
    return (
        not cells[0].strip()
        or bool(re.search(MAYBE_TOTAL, cells[0].strip()))
        or len(filled(cells)) < len(cells)
    )


def sums_the_rest(cells: Sequence[str], earlier: Iterable[pl.DataFrame]) -> bool:
    """Whether the row's numbers are the sums of the text columns above it.

    One matching column is enough for a row without a name of its own; otherwise it takes all of
    at least two.
    """
    sums = {
        (at, mark): 0.0
        for at, cell in enumerate(cells)
        if _NUMBER_LIKE.match(cell)
        for mark in MARKS.values()
    }
    rows = 0
    for batch in earlier if sums else ():
        rows += batch.height
        for at, mark in sums:
            sums[at, mark] += float(parse_numbers(batch.to_series(at), mark).fill_nan(None).sum())
    matching = {
        at
        for (at, mark), total in sums.items()
        if total
        and math.isclose(total, parse_numbers(pl.Series([cells[at]]), mark)[0] or 0, rel_tol=1e-6)
    }
    unnamed = not cells[0].strip() or bool(re.search(MAYBE_TOTAL, cells[0].strip()))
    return rows >= 2 and len(matching) >= (1 if unnamed else max(2, len(sums) // 2))
