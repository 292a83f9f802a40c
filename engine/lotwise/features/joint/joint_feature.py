"""--joint: order each group's SKUs together, on one calendar."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np
import polars as pl

from lotwise.errors import InputError
from lotwise.features.joint.calendar_costs import CalendarCosts, SteadyCosts, StockedCosts
from lotwise.features.joint.group_calendars import (
    Calendars,
    JointShard,
    choose_calendars,
    no_calendars,
    ordered_alone,
)
from lotwise.features.joint.group_totals import (
    count_groups,
    group_rows,
    minimum_notes,
    small_order_notes,
)
from lotwise.features.joint.joint_parameters import JOINT_SLOTS
from lotwise.features.joint.joint_plan import plan_on_calendars
from lotwise.features.joint.joint_wording import EACH_ALONE, JointWording
from lotwise.features.offers.offer_table import Offers
from lotwise.features.offers.offers_feature import offers_of
from lotwise.features.reorder.stock_solver import StockSolver
from lotwise.files.table import Table
from lotwise.kernel.loops.orders.order_costs import price_orders
from lotwise.kernel.loops.tables.hash_table import ABSENT
from lotwise.kernel.tiles.inputs import Inputs
from lotwise.options import Options
from lotwise.parameters.binding.feeds import Feed
from lotwise.parameters.binding.rules import Feeds
from lotwise.planning.alternatives import Alternatives
from lotwise.planning.candidates import Candidates, Skus, Ways
from lotwise.planning.checks.faults import blame_causes
from lotwise.planning.feature import AcrossSkus, Decision, Remarks
from lotwise.planning.feature_wording import Figures, Influence
from lotwise.planning.plan import Plan, PlannedBatch
from lotwise.planning.shards import Shards
from lotwise.planning.totals.tally import Tally
from lotwise.tables.column_names import find_header
from lotwise.tables.key_index import LabelGroups, take_or_null
from lotwise.tables.keys import Key, key_cells, supplier_names

_GROUPS = "groups"
_SUPPLIERS = "joint_suppliers"
_NUDGE = 1e-6


def groups_of(skus: Skus) -> LabelGroups | None:
    """Each SKU's group, if the job orders jointly."""
    return skus.extras.get(_GROUPS)


def _check_one_supplier(every: Alternatives, offers: Offers, suppliers: pl.Series) -> None:
    assert every.offer is not None and every.sku is not None
    names = offers.suppliers(every.offer).fill_null(take_or_null(suppliers, every.sku))
    named = pl.DataFrame({"sku": every.sku, "name": names, "offer": every.offer}).drop_nulls()
    rivals = named.filter(pl.col("name").str.to_lowercase().n_unique().over("sku") > 1)
    if rivals.height:
        first = rivals.filter(sku=rivals["sku"][0])
        one, other = first["name"].unique(maintain_order=True)[:2]
        raise InputError(
            f"--joint fixes each SKU's supplier, but {one!r:.40} and {other!r:.40} compete for "
            f"the SKU of the offer in row {offers.row_numbers[first['offer'][0]]}: keep one, with "
            "--offers-where."
        )


@dataclass(frozen=True)
class JointOrders(AcrossSkus):
    marker_column = "cycle_multiple"
    other_columns = (
        "group_cycle_days",
        "annual_shared_cost",
        "annual_leftover_cost",
        "saving_over_alone",
    )
    totals: ClassVar = {
        "saving_over_alone": "total_saving_over_alone",
        "annual_shared_cost": "total_shared_cost",
        "annual_leftover_cost": "total_leftover_cost",
    }
    baseline = EACH_ALONE
    wording = JointWording()

    group: Key = ()  # the headers of what is ordered together

    @classmethod
    def for_earlier_plan(cls, plan: Table, results: Collection[str], options: Options) -> Options:
        if not options.joint and cls.marker_column in results:
            plan.notes.append(
                f"{plan.name} was planned with --joint. Without that flag, each SKU is ordered "
                "alone."
            )
        return options

    def named_columns(self) -> list[str]:
        return [str(name) for name in self.options.joint]

    def requires(self, feeds: Feeds) -> dict[str, str]:
        reasons = {"shared_order_cost": "--joint needs: the cost of one purchase order"}
        if "min_order_value" in feeds:
            reasons["unit_cost"] = "min_order_value needs"
        return reasons

    def check_feeds(self, feeds: Feeds, how_to_drop: Callable[[Feed], str]) -> list[str]:
        if "review" not in feeds:
            return []
        return [
            "With --joint, stock is looked at on each group's own dates, so review_days holds only "
            "for SKUs with no group. To order only every so many days, use --order-step."
        ]

    def settled(self, catalogue: Table) -> Self:
        group = [find_header(name, catalogue.headers, "--joint") for name in self.named_columns()]
        for header in group:
            if catalogue.schema[header].is_nested():
                raise InputError(
                    f"Column {header!r} is nested. Give --joint a column of plain values."
                )
        return replace(self, group=tuple(dict.fromkeys(group)))

    @property
    def headers(self) -> list[str | None]:
        return [*self.group, self.supplier] if offers_of(self) else [*self.group]

    @property
    def _costs(self) -> CalendarCosts:
        step_days = float(self.options.order_step or 1)
        if self.options.reorder:
            return StockedCosts(step_days, StockSolver.of(self.options))
        return SteadyCosts(step_days)

    def read(self, frame: pl.DataFrame, skus: Skus) -> Skus:
        skus = skus.with_extra(_GROUPS, LabelGroups.of(key_cells(frame, self.group)))
        if offers_of(self):
            skus = skus.with_extra(_SUPPLIERS, supplier_names(frame, self.supplier))
        return skus

    def shape_ways(self, ways: Ways, skus: Skus) -> Ways:
        has_no_group = ways.by_row(skus.extras[_GROUPS].groups) == ABSENT
        return replace(ways, inputs=ordered_alone(ways.inputs, has_no_group))

    def review(self, candidates: Candidates) -> None:
        offers = offers_of(self)
        if offers and offers.supplier:
            _check_one_supplier(candidates.every, offers, candidates.skus.extras[_SUPPLIERS])

    def gather(self, candidates: Candidates) -> JointShard:
        return JointShard.of(candidates.competing, candidates.skus.extras[_GROUPS], self._costs)

    def decide(self, shards: Shards) -> Decision:
        calendars, orders = choose_calendars(shards, self._costs, self.options.threads)
        return Decision(calendars, {"purchase_orders_per_year": orders})

    def apply(self, candidates: Candidates, allotment: Calendars) -> Plan:
        groups = candidates.skus.extras[_GROUPS].groups
        return plan_on_calendars(candidates, groups, allotment, self._costs)

    def empty_allotment(self, candidates: Candidates) -> Calendars:
        return no_calendars()

    def add_columns(self, plan: Plan) -> None:
        blame_causes(plan.best, self.binding, "order_cost", JOINT_SLOTS, "order_cost")

    def no_order_clause(self, inputs: Inputs) -> str:
        return ", at a multiple of its group's cycle"

    @property
    def _has_minimum(self) -> bool:
        return "min_order_value" in self.binding.feeds

    def count_for_warnings(self, tally: Tally, batch: PlannedBatch) -> None:
        if self._has_minimum:
            count_groups(tally, batch.plan.candidates.skus.extras[_GROUPS], batch.plan)

    def count_for_summary(self, tally: Tally, batch: PlannedBatch) -> None:
        if not self._has_minimum:  # or else they have been counted
            count_groups(tally, batch.plan.candidates.skus.extras[_GROUPS], batch.plan)

    def suppliers(self, batch: PlannedBatch, names: pl.Series | None) -> pl.Series:
        return supplier_names(key_cells(batch.frame, self.group).to_frame("group"), "group")

    def remarks(self, tally: Tally) -> Remarks:
        if not self._has_minimum or self.options.orders is not None:  # which are filled up
            return Remarks()
        groups = group_rows(tally, self.binding)
        return Remarks(warnings=[*small_order_notes(groups), *minimum_notes(groups)])

    def summary(self, tally: Tally) -> dict[str, Any]:
        return {"groups": group_rows(tally, self.binding)}

    def influences(
        self, found: list[Influence], inputs: Inputs, results: Figures
    ) -> list[Influence]:
        """The cycle is the group's, so the order follows the demand and nothing else."""
        if not results["cycle_multiple"]:
            return found
        factors = np.array([1 - _NUDGE, 1 + _NUDGE])
        both = inputs.take(np.zeros(2, np.int64))
        both = both.with_values(demand=both.column("demand") * factors)
        less, more = price_orders(both, results["order_qty"] * factors).cost
        demand = self.binding.spec("demand").name
        return [
            Influence(demand, float(more - less) / (2 * _NUDGE) / 100, 1.0),
            Influence("shared_order_cost", results["annual_shared_cost"] / 100, 0.0),
            *(each._replace(qty_change_percent=0.0) for each in found if each.name != demand),
        ]
