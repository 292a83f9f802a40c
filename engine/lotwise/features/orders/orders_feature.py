"""With on_hand: how long the stock lasts, and what needs a person."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import polars as pl

from lotwise.features.offers.offers_feature import offers_of
from lotwise.features.orders.attention import Attention, attention_column, has
from lotwise.features.orders.faster_offers import faster_offers
from lotwise.features.orders.orders_wording import OrdersWording
from lotwise.features.orders.todays_needs import Needs, Rivals, todays_needs
from lotwise.files.table import Table
from lotwise.parameters.binding.rules import Feeds
from lotwise.phrases import plain
from lotwise.planning.candidates import Skus, Ways
from lotwise.planning.checks.faults import blame_causes, with_invalid_marked
from lotwise.planning.feature import Feature
from lotwise.planning.plan import Plan, PlannedBatch
from lotwise.planning.result_columns import Numbers
from lotwise.planning.totals.listed_rows import largest_rows, name_row
from lotwise.planning.totals.tally import Ranking, Tally
from lotwise.tables.keys import supplier_names

_SUPPLIERS = "own_suppliers"
_NEEDS = "todays_needs"
_MINIMUM = ("min_order_value",)
_SHOWN = 10  # for each reason


def needs_of(plan: Plan) -> Needs:
    needs: Needs = plan.extras[_NEEDS]
    return needs


@dataclass(frozen=True)
class TodaysOrders(Feature):
    marker_column = "days_of_stock"
    other_columns = ("attention",)
    wording = OrdersWording()

    @classmethod
    def earlier_columns(cls, headers: Sequence[str]) -> set[str]:
        """In a plan of an earlier release, a column of either name is the user's."""
        ours = {cls.marker_column, *cls.other_columns}
        return ours if {*ours, "order_now_qty"} <= set(headers) else set()

    def requires(self, feeds: Feeds) -> dict[str, str]:
        reasons = {}
        if self.options.orders is not None:
            reasons["on_hand"] = "--orders needs"
            if "min_order_value" in feeds:
                reasons["unit_cost"] = "min_order_value needs"
        if self.options.spend is not None:
            reasons["unit_cost"] = "--spend needs"
        return reasons

    def settled(self, catalogue: Table) -> Self | None:
        return self if "on_hand" in self.binding.feeds else None

    @property
    def headers(self) -> list[str | None]:
        return [self.supplier] if offers_of(self) else []

    def read(self, frame: pl.DataFrame, skus: Skus) -> Skus:
        if not offers_of(self):
            return skus
        return skus.with_extra(_SUPPLIERS, supplier_names(frame, self.supplier))

    def shape_ways(self, ways: Ways, skus: Skus) -> Ways:
        if self.options.joint:  # which checks it
            return ways
        return replace(ways, inputs=with_invalid_marked(ways.inputs, self.binding, _MINIMUM))

    def _rivals(self, plan: Plan) -> Rivals | None:
        offers = offers_of(self)
        return Rivals(offers, plan.candidates.skus.extras[_SUPPLIERS]) if offers else None

    def add_columns(self, plan: Plan) -> None:
        if not self.options.joint:
            blame_causes(plan.best, self.binding, "order_cost", _MINIMUM, "order_cost")
        needs = todays_needs(plan, self._rivals(plan))
        plan.extras[_NEEDS] = needs
        plan.columns["days_of_stock"] = Numbers(needs.days_of_stock)
        plan.columns["attention"] = attention_column(needs.attention)

    def faster_offers(self, plan: Plan) -> pl.Series | None:
        """None for a job with no offers."""
        rivals = self._rivals(plan)
        return faster_offers(plan, needs_of(plan), rivals) if rivals else None

    def count_for_summary(self, tally: Tally, batch: PlannedBatch) -> None:
        plan = batch.plan
        needs = needs_of(plan)
        inputs = plan.inputs
        yearly = inputs.purchases if "unit_cost" in inputs.given else inputs.demand
        for reason in Attention:
            rows = np.flatnonzero(has(needs.attention, reason))
            if not len(rows):
                continue
            tally.counts[reason.label] = len(rows)
            sizes = np.nan_to_num(yearly[rows], posinf=0.0).clip(0) + 1
            faster = self.faster_offers(plan) if reason == Attention.RUNS_OUT else None
            lines = []
            for at in largest_rows(sizes, _SHOWN):
                row = int(rows[at])
                figures = {
                    "size": sizes[at],
                    "days_of_stock": needs.days_of_stock[row],
                    "lead_time_days": inputs.column("lead_time")[row],
                }
                line = name_row(batch.frame, self.key, row, batch.first_row)
                line |= {k: plain(v) if np.isfinite(v) else None for k, v in figures.items()}
                lines.append(line | {"faster_offer": None if faster is None else faster[row]})
            tally.rankings[reason.label] = Ranking(_SHOWN, lines)

    def summary(self, tally: Tally) -> dict[str, Any]:
        listed = {}
        for reason in Attention:
            if reason.label in tally.rankings:
                lines = tally.rankings[reason.label].lines
                listed[reason.label] = [{k: v for k, v in x.items() if k != "size"} for x in lines]
        counts = {reason.label: tally.counts[reason.label] for reason in Attention}
        return {"attention": counts, "attention_rows": listed}
