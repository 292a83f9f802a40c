"""A batch's plan: each SKU's chosen way to buy, with the columns that describe the choice."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple

import polars as pl

from lotwise.kernel.loops.orders.best_orders import Solved
from lotwise.kernel.loops.orders.order_detail import Detail
from lotwise.kernel.tiles.inputs import Floats, Inputs
from lotwise.parameters.payment_terms import TermCodes
from lotwise.phrases import plain
from lotwise.planning.alternatives import Alternatives, choose_payments
from lotwise.planning.candidates import Candidates, Skus
from lotwise.planning.result_columns import Column, Gaps, Numbers, as_series
from lotwise.planning.season import STEADY, Season
from lotwise.tables.keys import Key, key_cells

# A saving that is a smaller share of the cost than this is only rounding.
ROUNDING_NOISE = 1e-12
# A search across SKUs stops within this share of the cost.
SEARCH_NOISE = 1e-9
PURCHASE_COLUMNS = ("payment", "net_unit_cost", "annual_purchase_cost", "lead_over_next_best")


@dataclass
class Plan:
    """Each SKU's own best order. A step across SKUs returns a subclass."""

    is_each_skus_own_best: ClassVar[bool] = True
    prices_order_limits: ClassVar[bool] = True  # whether the detail says what the limits cost
    noise: ClassVar[float] = ROUNDING_NOISE

    best: Alternatives  # one for each SKU
    candidates: Candidates
    columns: dict[str, Column] = field(default_factory=dict)
    unwritten: dict[str, Column] = field(default_factory=dict)  # which only a report needs
    baselines: dict[str, Alternatives] = field(default_factory=dict)  # by the column of the saving
    extras: dict[str, Any] = field(default_factory=dict)  # what features work out for others
    season: Season = STEADY
    todays: Alternatives | None = None  # the chosen ways in this season, if that differs

    @property
    def inputs(self) -> Inputs:
        return self.best.inputs

    @property
    def solved(self) -> Solved:
        return self.best.solved

    def numbers(self, name: str) -> Floats:
        column = (self.unwritten | self.columns)[name]
        assert isinstance(column, Numbers)
        return column.values

    def series(self) -> list[pl.Series]:
        return [as_series(name, column) for name, column in self.columns.items()]

    def choose_for_today(self, today: Alternatives) -> Alternatives:
        """One way to buy each current order, under the same conditions as the plan."""
        return today.best()

    def detail(self, skipped: Sequence[str]) -> Detail:
        """Its figures, with the orders that it is compared with under the same conditions."""
        return self.candidates.solver.detail(self.inputs, self.solved.qty, skipped)


class PlannedBatch(NamedTuple):
    """Consecutive rows of the catalogue, and their plan."""

    frame: pl.DataFrame
    plan: Plan
    first_row: int


def key_at(frame: pl.DataFrame, key: Key, row: int) -> object:
    """What names the SKU in this row, if the frame has its key."""
    if not key or not set(key) <= set(frame.columns):
        return None
    return plain(frame[key[0]][row] if len(key) == 1 else key_cells(frame[row : row + 1], key)[0])


def purchase_columns(best: Alternatives, purchases: Floats | None = None) -> dict[str, Column]:
    """How each SKU is paid for, and at what price. There are none without a choice of terms."""
    if not best.includes_purchase_cost:
        return {}
    gaps = Gaps(best.solved)
    columns: dict[str, Column] = {}
    if best.payment is not None:
        columns["payment"] = best.payment_labels(gaps.rows)
    columns["net_unit_cost"] = gaps.blanked(best.inputs.column("unit_cost"))
    columns["annual_purchase_cost"] = gaps.amount(
        best.inputs.purchases if purchases is None else purchases
    )
    return columns


def _lead_column(best: Alternatives, leads: Floats) -> dict[str, Column]:
    return {"lead_over_next_best": Gaps(best.solved).blanked(leads, may_be_nan=True)}


def plan_cheapest(candidates: Candidates) -> Plan:
    best, leads = candidates.cheapest
    if not best.includes_purchase_cost:
        return Plan(best, candidates)
    return Plan(best, candidates, purchase_columns(best) | _lead_column(best, leads))


def plan_cheapest_payments(skus: Skus, terms: TermCodes) -> Plan:
    """`plan_cheapest`, but faster, for SKUs whose only choice is how to pay."""
    best, paid = choose_payments(skus.inputs, terms)
    columns = purchase_columns(best, paid.purchases) | _lead_column(best, paid.lead)
    return Plan(best, Candidates(skus, best), columns)
