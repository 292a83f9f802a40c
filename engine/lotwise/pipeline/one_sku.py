"""Everything that the engine can say about one SKU."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from lotwise.errors import InputError, suggestion
from lotwise.files.table import Table, numbered
from lotwise.kernel.loops.best_orders import Solved, solve_rows
from lotwise.kernel.loops.order_costs import Detail, detail_rows, price_orders
from lotwise.kernel.loops.sensitivities import PAPER_SLOTS
from lotwise.kernel.model.row import LIMIT_SLOTS, REGIMES
from lotwise.kernel.tiles.inputs import Floats, Inputs
from lotwise.options import Options
from lotwise.parameters.binding import bind
from lotwise.parameters.keys import key_text, missing_key
from lotwise.phrases import counted
from lotwise.pipeline.sources import open_catalogue, read_offers
from lotwise.planning.faults import unlikely_notes, unlikely_values
from lotwise.planning.planner import Planner
from lotwise.planning.tally import brief_tally


class Influence(NamedTuple):
    """What 1% more of a parameter does, to first order."""

    name: str
    cost_change: float
    qty_change_percent: float


@dataclass(frozen=True)
class Explanation:
    sku: str | None
    results: dict[str, Any]  # as `optimize` gives them, with detail and sensitivities
    inputs: Inputs
    detail: Detail
    free_regime: str | None  # that of the optimum without order limits
    notes: list[str]

    @property
    def influences(self) -> list[Influence]:
        names = [
            name.removeprefix("d_cost_d_") for name in self.results if name.startswith("d_cost_d_")
        ]
        found = []
        for slot, name in zip(PAPER_SLOTS, names, strict=True):
            derivative, elasticity = (
                self.results[f"d_cost_d_{name}"],
                self.results[f"qty_elasticity_{name}"],
            )
            if derivative and (value := float(self.inputs.column(slot)[0])):
                found.append(Influence(name, derivative * value / 100, elasticity))
        return sorted(found, key=lambda influence: -abs(influence.cost_change))

    def priced(self, qty: Floats) -> Solved:
        """The cycle, cost and regime of other order quantities."""
        return price_orders(self.inputs.take(np.zeros(len(qty), np.int64)), qty)


def _find(table: Table, key: str | None, sku: str | None) -> tuple[int, pl.DataFrame, list[str]]:
    """The SKU's position and row."""
    if sku is None:
        if table.rows != 1:
            raise InputError(
                f"{table.name} has {counted(table.rows, 'row')}. Choose one with --sku."
            )
        return 0, table.collect(), []
    if key is None:
        raise missing_key(table)
    found, count, known = None, 0, list[str]()
    for first_row, batch in numbered(table.batches()):
        keys = key_text(batch[key])
        known = known or keys.drop_nulls().head(5000).to_list()
        matches = (keys == sku.strip()).arg_true()
        count += len(matches)
        if found is None and len(matches):
            found = first_row + matches[0], batch.slice(matches[0], 1)
    if found is None:
        raise InputError(
            f"No row of {table.name} has {sku!r} in column {key!r}.{suggestion(sku, known)}"
            + "".join(f"\n{note}" for note in table.notes)
        )
    return *found, [
        f"{count} rows have this SKU. This is the first, row {table.row_number(found[0])}."
    ] * (count > 1)


def _explained(
    planner: Planner, frame: pl.DataFrame, sku: str | None, place: str, notes: list[str]
) -> Explanation:
    plan = planner.plan(frame)
    tally = brief_tally(planner, frame, plan, 0)
    if tally.faults:
        raise InputError(f"Cannot explain {place}: {tally.faults[0]['reason']}.")
    if planner.offers:
        matched = np.isin(np.arange(len(planner.offers.keys)), tally.matched_keys)
        if left_out := planner.offers.invalid_among(matched, tally.impossible_offers):
            notes.append(
                "The offers in these rows are invalid, and were left out: "
                f"{', '.join(map(str, left_out))}."
            )
    notes += unlikely_notes(dict.fromkeys(unlikely_values(plan.inputs, planner.binding)))
    free = solve_rows(plan.inputs.without(*LIMIT_SLOTS)).regime[0]
    results = {cells.name: cells[0] for cells in plan.series()}
    detail = detail_rows(plan.inputs, plan.solved.qty)
    return Explanation(sku, results, plan.inputs, detail, (*REGIMES, None)[free], notes)


def explain_sku(options: Options, source: Any = None, sku: Any = None) -> Explanation:
    options, name = (
        replace(options, detail=True, sensitivities=True),
        None if sku is None else str(sku),
    )
    if source is None:
        if sku is not None or options.offers is not None:
            raise InputError("--sku and --offers need a catalogue. Name its file.")
        bind(options)  # its errors speak of values, not of columns
    with open_catalogue(pl.DataFrame({"row": [1]}) if source is None else source, options) as table:
        planner = Planner.of(table, options, read_offers(options))
        row, frame, notes = _find(table, planner.key, name)
        place = "these parameters" if source is None else f"row {table.row_number(row)}"
        notes = [*table.notes, *planner.binding.notes, *notes]
        return _explained(planner, frame, name, place, notes)
