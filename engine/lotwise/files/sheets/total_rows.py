"""Find the rows of a sheet or text file that only add up other rows."""

import re
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
import polars as pl
from numpy.typing import NDArray

from lotwise.files.table import with_first_rows
from lotwise.notation.numbers import MARKS, parse_numbers

_TOTAL = (
    r"(?:grand |sub[- ]?|sous-)?(?:totals?|totale|totaal|totaux|totales|sum|summe|suma|somme"
    r"|gesamt(?:summe|ergebnis)?|zwischensumme|razem|итого|合計|合计)"
)
TOTAL_LABEL = rf"(?i)^\W*(?:{_TOTAL}(?: g[eé]n[eé]ral| all)?|average|mean)\W*$"
# For Polars, whose engine is slow at a word boundary in accented text.
TOTAL_WORD = rf"(?i)(?:(?:^|\P{{L}})(?:{_TOTAL}|ergebnis|overall|ttl)|^all)(?:\P{{L}}|$)"
_TIMES_THE_USUAL = 100


class Sums(NamedTuple):
    """The labels of the rows that are totals, and of those that may be, by row from 0."""

    certain: dict[int, str]
    possible: dict[int, str]

    def notes(self, name: str, numbers: Sequence[int]) -> list[str]:
        """Return a note for each possible total. `numbers` are their row numbers."""
        return [
            f"Row {number} of {name} ({label[:40]!r}) was planned, but one of its figures is the "
            "sum of that column. If it is a total, delete it."
            for number, label in zip(numbers, self.possible.values(), strict=True)
        ]


# A row's figures are read with either decimal mark, so their array is by column and mark.
_Figures: TypeAlias = NDArray[np.float64]
# For some rows, two such arrays stacked: the sums of their figures, and the counts of terms.
_Totals: TypeAlias = NDArray[np.float64]


class _Match(NamedTuple):
    """How a row compares with the totals of other rows."""

    figures: int  # the columns in which it has a number other than 0
    matching: int  # those in which that number is the others' sum
    terms: int  # the most terms in one such sum


class _EdgeRow(NamedTuple):
    """The first or the last row of the table."""

    position: int
    label: str
    totals: _Totals  # of this row alone


def _label(batch: pl.DataFrame, row: int) -> str:
    """Return the row's first cell that is not blank."""
    texts = (str(cells[row] or "") for cells in batch)
    return next((text for text in texts if text.strip()), "")


def _count_columns(chosen: NDArray[np.bool_]) -> int:
    """Count the columns that are chosen under either decimal mark."""
    return int(np.count_nonzero(chosen.any(axis=1)))


def _match(row: _Figures, others: _Totals) -> _Match:
    sums, term_counts = others
    is_figure = row != 0
    is_sum = is_figure & (abs(row - sums) <= 1e-6 * abs(row))
    most_terms = int(term_counts[is_sum].max(initial=0))
    return _Match(_count_columns(is_figure), _count_columns(is_sum), most_terms)


def _is_hinted_total(row: _Figures, others: _Totals, has_total_word: bool) -> bool:
    """Whether a row with no name, or with a word like "total", adds up the others."""
    figures, matching, terms = _match(row, others)
    if terms == 1:  # a group of one
        return has_total_word and matching == figures
    return terms > 2 or (terms == 2 and 2 * matching >= figures)


def _judge_edge(sums: Sums, edge: _EdgeRow, all_rows: _Totals) -> None:
    """Add the first or last row to `sums`, if it adds up the others.

    A row with an ordinary name needs more proof: 300 is also 100 + 200.
    """
    others = all_rows - edge.totals
    row, _ = edge.totals
    _, term_counts = others
    figures, matching, terms = _match(row, others)
    has_gaps = figures < _count_columns(term_counts != 0)
    signs = sum([figures > 1, has_gaps, terms > 2])
    if matching == figures and terms > 1 and signs > 1:
        sums.certain[edge.position] = edge.label
    elif terms > 3 or (terms == 3 and figures > 1):
        sums.possible[edge.position] = edge.label


def _size(cells: Sequence[str], position: int) -> int:
    """A cell's first digits, as a number. Any marks among them are passed over."""
    digits = re.search(r"[0-9][0-9.,'\s]*", cells[position]) if position < len(cells) else None
    whole = re.sub(r"[.,][0-9]{1,2}$|[.,][0-9]{4,}$", "", digits[0].strip()) if digits else ""
    return int(re.sub(r"\D", "", whole)[:30] or 0)


def outweighs(row: Sequence[str], some: Sequence[Sequence[str]], positions: Sequence[int]) -> bool:
    """Whether a row has a figure that could be a long table's sum, to judge by `some` rows."""
    for position in positions:
        size = _size(row, position)
        if size:
            usual = sorted(_size(cells, position) for cells in some)
            if not usual or size >= _TIMES_THE_USUAL * max(usual[len(usual) // 2], 0.1):
                return True
    return False


def _figures(columns: Sequence[pl.Series]) -> NDArray[np.float64]:
    """Return the `_Figures` of each row, with 0 for what is no finite number."""
    parsed = [
        [parse_numbers(cells, mark).to_numpy() for mark in MARKS.values()] for cells in columns
    ]
    return np.nan_to_num(np.array(parsed), posinf=0, neginf=0).transpose(2, 0, 1)


def find_total_rows(
    batches: Iterable[pl.DataFrame], numeric: Sequence[str], is_sku: Callable[[str], bool]
) -> Sums:
    """Find the rows that add up others, in batches of text whose `numeric` columns hold numbers.

    A row with no name, or with a word like "total", may be a subtotal. Any other can be a total
    only if it is the first or the last.
    """
    sums = Sums({}, {})
    if not numeric:
        return sums
    # The totals of all data rows so far, and of those since the last subtotal.
    overall: _Totals = np.zeros((2, len(numeric), len(MARKS)))
    group: _Totals = np.zeros_like(overall)
    top = bottom = None
    for first_row, batch in with_first_rows(batches):
        columns = {cells.name: cells.alias("") for cells in batch}
        figures = _figures([columns[header] for header in numeric])
        row_totals = np.stack([figures, figures != 0], axis=1)
        worded = [cells.str.contains(TOTAL_WORD).fill_null(False) for cells in columns.values()]
        has_total_word = np.any([each.to_numpy() for each in worded], axis=0)
        is_nameless = columns[batch.columns[0]].is_null().to_numpy()

        start = 0  # the first row that has not been added yet
        for at in np.flatnonzero(has_total_word | is_nameless).tolist():
            between = row_totals[start:at].sum(axis=0)
            overall += between
            group += between
            start = at
            adds_up = any(
                _is_hinted_total(figures[at], others, has_total_word[at])
                for others in (group, overall)
            )
            if adds_up and not is_sku(_label(batch, at)):
                sums.certain[first_row + at] = _label(batch, at)
                group = np.zeros_like(group)
                start = at + 1
        rest = row_totals[start:].sum(axis=0)
        overall += rest
        group += rest

        if top is None:
            top = _EdgeRow(0, _label(batch, 0), row_totals[0])
        last = batch.height - 1
        bottom = _EdgeRow(first_row + last, _label(batch, last), row_totals[last])
    for edge in (top, bottom):
        if edge is not None and edge.position not in sums.certain and not is_sku(edge.label):
            _judge_edge(sums, edge, overall)
    return sums
