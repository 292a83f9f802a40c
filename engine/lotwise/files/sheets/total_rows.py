"""Find the rows of a sheet or text file that only add up other rows."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from lotwise.files.table import numbered
from lotwise.notation.numbers import MARKS, parse_numbers

_TOTAL = (
    r"(?:grand |sub[- ]?|sous-)?(?:totals?|totale|totaal|totaux|totales|sum|summe|suma|somme"
    r"|gesamt(?:summe|ergebnis)?|zwischensumme|razem|итого|合計|合计)"
)
TOTAL_LABEL = rf"(?i)^\W*(?:{_TOTAL}(?: g[eé]n[eé]ral| all)?|average|mean)\W*$"
# For Polars, whose engine is slow at a word boundary in accented text.
TOTAL_WORD = rf"(?i)(?:(?:^|\P{{L}})(?:{_TOTAL}|ergebnis|overall|ttl)|^all)(?:\P{{L}}|$)"


class Sums(NamedTuple):
    """Labels by row, counted from 0."""

    certain: dict[int, str]
    possible: dict[int, str]

    def notes(self, name: str, numbers: Sequence[int]) -> list[str]:
        """`numbers` are those of the possible rows."""
        return [
            f"Row {number} of {name} ({label[:40]!r}) was planned, but one of its figures is the "
            "sum of that column. If it is a total, delete it."
            for number, label in zip(numbers, self.possible.values(), strict=True)
        ]


def _label(batch: pl.DataFrame, row: int) -> str:
    return next(filter(str.strip, (str(cells[row] or "") for cells in batch)), "")


def _matches(row: Any, block: Any) -> tuple[int, int, int]:
    """The row's numbers, how many are the block's sums, and the most terms in one such sum.

    `row` is by column and decimal mark. `block` holds such sums, then their counts of terms.
    """
    equal = (row != 0) & (abs(row - block[0]) <= 1e-6 * abs(row))
    filled, matching = (int(each.any(axis=1).sum()) for each in (row != 0, equal))
    return filled, matching, int(block[1][equal].max(initial=0))


def _is_hinted_total(row: Any, block: Any, labelled: bool) -> bool:
    filled, matching, terms = _matches(row, block)
    if terms == 1:  # a group of one
        return labelled and matching == filled
    return terms > 2 or (terms == 2 and 2 * matching >= filled)


def _judge_edge(sums: Sums, position: int, label: str, row: Any, others: Any) -> None:
    """A first or last row with an ordinary name needs more proof: 300 is also 100 + 200."""
    filled, matching, terms = _matches(row, others)
    has_gaps = filled < int(others[1].any(axis=1).sum())
    if matching == filled and terms > 1 and (filled > 1) + has_gaps + (terms > 2) > 1:
        sums.certain[position] = label
    elif terms > 3 or (terms == 3 and filled > 1):
        sums.possible[position] = label


def summing_rows(
    batches: Iterable[pl.DataFrame], numeric: Sequence[str], is_sku: Callable[[str], bool]
) -> Sums:
    """`batches` hold text. A row with no name, or with a word like "total", may be a subtotal."""
    sums, edges = Sums({}, {}), list[tuple[int, str, Any]]()
    kept, group = np.zeros((2, 2, len(numeric), len(MARKS)))
    for first_row, batch in numbered(batches if numeric else ()):
        columns = {cells.name: cells.alias("") for cells in batch}
        parsed = [
            [parse_numbers(columns[h], m).to_numpy() for m in MARKS.values()] for h in numeric
        ]
        values = np.nan_to_num(np.array(parsed), posinf=0, neginf=0).transpose(2, 0, 1)
        terms = np.stack([values, values != 0], axis=1)
        worded = [cells.str.contains(TOTAL_WORD).fill_null(False) for cells in columns.values()]
        labelled, start = np.any([each.to_numpy() for each in worded], axis=0), 0

        for at in np.flatnonzero(
            labelled | columns[batch.columns[0]].is_null().to_numpy()
        ).tolist():
            between = terms[start:at].sum(axis=0)
            kept, group, start = kept + between, group + between, at
            adds_up = any(
                _is_hinted_total(values[at], each, labelled[at]) for each in (group, kept)
            )
            if adds_up and not is_sku(_label(batch, at)):
                sums.certain[first_row + at] = _label(batch, at)
                group, start = np.zeros_like(group), at + 1
        rest = terms[start:].sum(axis=0)
        kept, group = kept + rest, group + rest
        last = first_row + batch.height - 1, _label(batch, batch.height - 1), terms[-1]
        edges = [edges[0] if edges else (0, _label(batch, 0), terms[0]), last]
    for position, name, own in edges:
        if position not in sums.certain and not is_sku(name):
            _judge_edge(sums, position, name, own[0], kept - own)
    return sums
