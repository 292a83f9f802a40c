"""--reorder: safety stock, reorder points, and what to order today."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np
import polars as pl

from lotwise.errors import InputError
from lotwise.features.reorder.reorder_columns import reorder_columns
from lotwise.features.reorder.reorder_wording import ReorderWording
from lotwise.features.reorder.stock_hints import StockHints
from lotwise.features.reorder.stock_solver import StockSolver
from lotwise.files.table import Table
from lotwise.forks import is_polars_usable
from lotwise.kernel.loops.exact_sums import exact_sum
from lotwise.kernel.loops.reorder.stock_levels import REORDER_SLOTS
from lotwise.kernel.model.row import DAYS_PER_YEAR
from lotwise.kernel.tiles.inputs import Floats, Inputs, Mask
from lotwise.options import Options
from lotwise.parameters.binding.feeds import Binding, Feed
from lotwise.parameters.binding.rules import Feeds
from lotwise.phrases import counted, number
from lotwise.planning.candidates import Skus, Ways
from lotwise.planning.checks.faults import blame_causes
from lotwise.planning.feature import Feature, Remarks
from lotwise.planning.plan import Plan, PlannedBatch
from lotwise.planning.solver import Solver
from lotwise.planning.totals.listed_rows import first_rows, largest_rows, name_row, sums_by_supplier
from lotwise.planning.totals.tally import Ranking, Tally

_SHOWN_DUE = 300


def service_terms(options: Options, binding: Binding) -> dict[str, str]:
    """For a summary: what any service level means."""
    if "service_level" not in binding.feeds:
        return {}
    return {
        "demand_model": options.demand_model or "gamma",
        "service_measure": options.service_measure or "cycle",
    }


def _order_now_value(plan: Plan) -> Floats:
    return plan.numbers("order_now_qty") * plan.inputs["unit_cost"]


def _orders_past_limits(plan: Plan) -> Mask:
    """The SKUs whose mean order is larger than their limits allow for a lot."""
    inputs = plan.inputs
    # Several lots are often ordered at once, so a mean that is a little over is no news.
    well_under_mean = plan.solved.qty / inputs["order_share"] / 1.1
    most = inputs["max_order_qty"]
    lasting = inputs["max_cycle_days"] * inputs.demand / DAYS_PER_YEAR
    is_past: Mask = (most > 0) & (well_under_mean > most)
    return is_past | ((lasting > 0) & (well_under_mean > lasting))


@dataclass(frozen=True)
class Reorder(Feature):
    marker_column = "annual_safety_cost"
    other_columns = (
        "safety_qty",
        "reorder_point",
        "max_stock",
        "order_now_qty",
        "days_until_order",
        "expected_service_level",
        "expected_fill_rate",
    )
    totals: ClassVar = {
        "annual_safety_cost": "total_safety_cost",
        "order_now_value": "order_now_value",
    }
    wording = ReorderWording()

    hints: Sequence[str] = ()

    @property
    def _knows_stock(self) -> bool:
        return "on_hand" in self.binding.feeds

    def requires(self, feeds: Feeds) -> dict[str, str]:
        if not self.options.reorder and feeds.keys().isdisjoint(REORDER_SLOTS):
            return {}  # --history implies it only where there is something to go on
        reasons = {
            "lead_time": "--reorder needs" if self.options.reorder else "a reorder point needs"
        }
        if "service_level" in feeds:
            reasons["demand_sd"] = "a service level needs"
        elif self.options.service_measure is not None:
            reasons["service_level"] = "--service-measure needs"
        return reasons

    def check_feeds(self, feeds: Feeds, how_to_drop: Callable[[Feed], str]) -> list[str]:
        if "service_level" in feeds and "safety_stock" in feeds:
            raise InputError(
                "A service level decides the safety stock, so give only one of them. To work it "
                f"out, {how_to_drop(feeds['safety_stock'])}. To keep the safety stock that you "
                f"have, {how_to_drop(feeds['service_level'])}."
            )
        if "on_order" in feeds and "on_hand" not in feeds:
            return ["There is on_order but no on_hand, so there is no list of what to order now."]
        has_no_safety = feeds.keys().isdisjoint(("service_level", "safety_stock"))
        if self.options.history is not None and "on_hand" in feeds and has_no_safety:
            return [
                "There is no service level, so today's orders hold no safety stock, and about "
                "half of the cycles will run short. Give one, such as --set service_level=95%."
            ]
        return []

    def settled(self, catalogue: Table) -> Self | None:
        if not self.options.reorder:
            return None
        if not is_polars_usable():
            return self
        return replace(self, hints=StockHints(catalogue, self.binding, self.options).notes())

    def shape_ways(self, ways: Ways, skus: Skus) -> Ways:
        """Where a scenario changes the demand that a spread belongs to, the spread can follow."""
        inputs = ways.inputs
        if not {"spread_demand", "demand_sd"} <= inputs.given.keys():
            return ways
        before = inputs.column("spread_demand")
        spread = inputs["demand_sd"] * np.sqrt(np.where(before > 0, inputs.demand / before, 1.0))
        return replace(ways, inputs=inputs.with_values(demand_sd=spread))

    def solver(self, usual: Solver) -> Solver:
        return StockSolver.of(self.options)

    def add_columns(self, plan: Plan) -> None:
        prices_leftover = "annual_leftover_cost" not in plan.columns
        plan.columns |= reorder_columns(plan, prices_leftover)
        # A safety stock that was worked out from valid inputs can still overflow.
        otherwise = "safety_stock" if "safety_stock" in self.binding.feeds else "lead_time"
        blame_causes(plan.best, self.binding, "safety_stock", REORDER_SLOTS, otherwise)

    def no_order_clause(self, inputs: Inputs) -> str:
        review = float(inputs.column("review")[0])
        if not review > 0 or self.options.joint:
            return ""
        return f", and lasts the {number(review)} days between two looks"

    @np.errstate(all="ignore")
    def count_for_warnings(self, tally: Tally, batch: PlannedBatch) -> None:
        plan = batch.plan
        if not plan.inputs.has_limits:
            return
        rows = np.flatnonzero(_orders_past_limits(plan))
        if len(rows):
            tally.counts["past_limits"] = len(rows)
            tally.rankings["past_limits"] = first_rows(batch, self.key, rows)

    def remarks(self, tally: Tally) -> Remarks:
        count = tally.counts["past_limits"]
        if not count:
            return Remarks(warnings=self.hints)
        keys = [
            repr(line["key"])
            for line in tally.rankings["past_limits"].lines
            if line["key"] is not None
        ]
        first = f" First: {', '.join(keys)}." if keys else ""
        return Remarks(
            warnings=[
                *self.hints,
                f"For {counted(count, 'SKU')}, the rule orders more at once than max_order_qty or "
                "max_cycle_days allow, to make up for large sales. Split those orders, or lower "
                f"the service level.{first}",
            ]
        )

    def count_for_summary(self, tally: Tally, batch: PlannedBatch) -> None:
        if not self._knows_stock:
            return
        plan = batch.plan
        tally.counts["order_now"] = int(np.count_nonzero(plan.numbers("order_now_qty") > 0))
        if "unit_cost" in plan.inputs.given:
            tally.totals["order_now_value"] = exact_sum(_order_now_value(plan))

    def count_for_report(self, tally: Tally, batch: PlannedBatch, suppliers: pl.Series) -> None:
        if not self._knows_stock:
            return
        plan = batch.plan
        qty = plan.numbers("order_now_qty")
        value = _order_now_value(plan)
        figures = {
            "size": np.where(value > 0, value, qty),
            "qty": qty,
            "value": value,
            "stock": plan.inputs.column("on_hand") + plan.inputs["on_order"],
            "point": plan.numbers("reorder_point"),
        }
        lines = []
        for row in largest_rows(figures["size"], _SHOWN_DUE):
            line = name_row(batch.frame, self.key, row, batch.first_row)
            line["supplier"] = suppliers[row]
            lines.append(line | {name: float(values[row]) for name, values in figures.items()})
        tally.rankings["due"] = Ranking(_SHOWN_DUE, lines)
        tally.sums |= sums_by_supplier(plan, suppliers, {"due": value})

    def summary(self, tally: Tally) -> dict[str, Any]:
        entries: dict[str, Any] = {}
        if self._knows_stock:
            entries["order_now_rows"] = tally.counts["order_now"]
        return entries | service_terms(self.options, self.binding)
