"""With `current_order_qty`, or a sweep's --hold-orders: compare the plan with today's orders."""

from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np
import polars as pl

from lotwise.features.current_orders.current_costs import (
    at_current_orders,
    current_columns,
    earned_rows,
    held_rows,
)
from lotwise.features.current_orders.current_orders_wording import (
    CURRENT_ORDERS,
    CurrentOrdersWording,
)
from lotwise.features.offers.offers_feature import offers_of
from lotwise.files.table import Table
from lotwise.kernel.model.row import OK
from lotwise.phrases import counted
from lotwise.planning.alternatives import Alternatives
from lotwise.planning.candidates import Candidates, Skus
from lotwise.planning.feature import Feature, Remarks
from lotwise.planning.plan import Plan, PlannedBatch
from lotwise.planning.totals.tally import Tally
from lotwise.tables.keys import supplier_names

_SUPPLIERS = "current_suppliers"
_HELD_OFFER = "held_offer"  # the one offer on which each SKU is known to be bought


def has_current_orders(feature: Feature) -> bool:
    """Whether the job that a settled feature belongs to has any."""
    return "current_order_qty" in feature.binding.feeds or feature.options.hold_orders


def holding_orders(skus: Skus, today: Plan) -> Skus:
    """The SKUs, with today's plan as their current orders."""
    inputs = skus.inputs.with_values(current_order_qty=np.nan_to_num(today.solved.qty))
    skus = replace(skus, inputs=inputs)
    return skus if today.best.offer is None else skus.with_extra(_HELD_OFFER, today.best.offer)


@dataclass(frozen=True)
class CurrentOrders(Feature):
    marker_column = "current_annual_cost"
    other_columns = ("annual_saving", "current_purchase_cost", "current_payment")
    totals: ClassVar = {
        "current_annual_cost": "total_current_annual_cost",
        "annual_saving": "total_annual_saving",
    }
    baseline = CURRENT_ORDERS
    wording = CurrentOrdersWording()

    def settled(self, catalogue: Table) -> Self | None:
        return self if has_current_orders(self) else None

    @property
    def headers(self) -> list[str | None]:
        return [self.supplier] if offers_of(self) else []

    def read(self, frame: pl.DataFrame, skus: Skus) -> Skus:
        if offers_of(self) is None or self.options.hold_orders:
            return skus
        return skus.with_extra(_SUPPLIERS, supplier_names(frame, self.supplier))

    def _ways_to_buy(self, candidates: Candidates) -> Alternatives:
        """The alternatives that are open to the current orders."""
        every = candidates.every
        skus = candidates.skus
        offers = offers_of(self)
        if offers is None:
            return every
        if self.options.hold_orders:
            is_open = held_rows(every, skus.extras[_HELD_OFFER])
        else:
            is_open, in_doubt = earned_rows(every, offers, skus.inputs, skus.extras[_SUPPLIERS])
            candidates.counts["supplier_unknown"] = in_doubt
        return every.take(np.flatnonzero(is_open))

    def review(self, candidates: Candidates) -> None:
        competing = candidates.competing
        is_planned = competing.any_by_sku(competing.solved.status == OK)
        ways = self._ways_to_buy(candidates)
        held = candidates.solver.at_quantity(ways.inputs, ways.inputs.column("current_order_qty"))
        candidates.today = at_current_orders(replace(ways, inputs=held), is_planned)

    def add_columns(self, plan: Plan) -> None:
        assert plan.candidates.today is not None
        today = plan.choose_for_today(plan.candidates.today)
        plan.baselines[CURRENT_ORDERS.saving] = today
        plan.columns |= current_columns(today, plan.best, plan.noise)

    def count_for_summary(self, tally: Tally, batch: PlannedBatch) -> None:
        savings = batch.plan.numbers(CURRENT_ORDERS.saving)
        tally.counts["compared"] = int(np.count_nonzero(~np.isnan(savings)))

    def remarks(self, tally: Tally) -> Remarks:
        in_doubt = tally.counts["supplier_unknown"]
        if not in_doubt:
            return Remarks()
        note = (
            f"For {counted(in_doubt, 'SKU')}, the catalogue names no supplier, so the current "
            "order was not given the prices of offers that name one. If it gets them today, the "
            "saving is too high: add a supplier column to the catalogue."
        )
        return Remarks(warnings=[note])

    def summary(self, tally: Tally) -> dict[str, Any]:
        entries: dict[str, Any] = {"compared_rows": tally.counts["compared"]}
        offers = offers_of(self)
        if self.binding.payment_terms or (offers and offers.terms):
            entries["current_payment"] = "cheapest"
        return entries
