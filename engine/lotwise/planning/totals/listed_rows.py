"""Pick and name the rows that a report lists, and add up by supplier."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import polars as pl

from lotwise.kernel.model.row import OK
from lotwise.kernel.tiles.inputs import Floats, Integers
from lotwise.notation.words import words_of
from lotwise.phrases import plain
from lotwise.planning.plan import Plan, PlannedBatch, key_at
from lotwise.planning.totals.tally import Ranking
from lotwise.tables.keys import Key

_SHOWN = 5
_DESCRIPTIONS = (
    "description", "name", "product", "product_name", "item_name", "item_description",
    "product_description", "material_description", "desc", "title",
)  # fmt: skip


def largest_rows(amounts: Floats, most: int) -> list[int]:
    """The rows with the largest amounts above 0. Ties go to the earlier row."""
    rows = np.flatnonzero(amounts > 0)
    if len(rows) > most:
        rows = rows[amounts[rows] >= np.partition(amounts[rows], -most)[-most]]
    largest: list[int] = rows[np.argsort(-amounts[rows], kind="stable")][:most].tolist()
    return largest


def description_header(headers: Sequence[str]) -> str | None:
    return next((header for header in headers if "_".join(words_of(header)) in _DESCRIPTIONS), None)


def name_row(frame: pl.DataFrame, key: Key, row: int, first_row: int = 0) -> dict[str, Any]:
    """A row's position in the whole table, its key and its description."""
    header = description_header(frame.columns)
    return {
        "row": first_row + row,
        "key": key_at(frame, key, row),
        "description": plain(frame[header][row]) if header else None,
    }


def first_rows(batch: PlannedBatch, key: Key, rows: Integers) -> Ranking:
    """The first few of these rows, for a message to name."""
    named = [name_row(batch.frame, key, row, batch.first_row) for row in rows[:_SHOWN].tolist()]
    return Ranking(_SHOWN, [line | {"size": 1} for line in named])


def sums_by_supplier(
    plan: Plan, suppliers: pl.Series, figures: Mapping[str, Floats]
) -> dict[str, dict[str, float]]:
    """For `Tally.sums`: each figure of the SKUs that order, under "supplier:FIGURE"."""
    rows = pl.DataFrame(figures, nan_to_null=True).with_columns(name=suppliers)
    sums = rows.filter(plan.solved.status == OK).group_by("name").sum()
    return {
        f"supplier:{figure}": dict(zip(sums["name"], sums[figure], strict=True))
        for figure in figures
    }
