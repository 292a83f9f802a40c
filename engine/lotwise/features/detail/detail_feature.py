"""--detail: the Δs, the parts of the cost, and the comparison with the classic EOQ."""

from dataclasses import dataclass

from lotwise.kernel.loops.across_skus.bids import stock_values
from lotwise.kernel.loops.orders.order_costs import saving_of
from lotwise.kernel.loops.orders.order_detail import (
    BREAKPOINTS,
    COMPONENTS,
    LIMIT_FIGURES,
    Detail,
)
from lotwise.kernel.model.row import BINDING_LIMITS, CASES
from lotwise.planning.feature import Feature
from lotwise.planning.plan import Plan
from lotwise.planning.result_columns import Column, Gaps

_DELTAS = ("delta_capacity", "delta_customer_credit", "delta_supplier_credit")
_AMOUNTS = ("orders_per_year", "rented_units", "eoq_order_qty", "eoq_annual_cost")


def _detail_columns(plan: Plan) -> dict[str, Column]:
    inputs = plan.inputs
    solved = plan.solved
    shows_limits = inputs.has_limits and plan.prices_order_limits
    skipped = BREAKPOINTS if shows_limits else BREAKPOINTS + LIMIT_FIGURES
    detail = plan.detail(skipped)

    gaps = Gaps(solved)
    figures = detail._asdict()
    columns: dict[str, Column] = {"case": gaps.labels(detail.case, CASES)}
    columns |= {name: gaps.blanked(figures[name]) for name in _DELTAS}
    columns |= {name: gaps.amount(figures[name]) for name in COMPONENTS}
    columns["cycle_days"] = gaps.blanked(detail.cycle_days)
    columns |= {name: gaps.amount(figures[name]) for name in _AMOUNTS}
    columns["eoq_saving"] = gaps.amount(saving_of(detail.eoq_annual_cost, solved.cost, plan.noise))
    if shows_limits:
        limits_cost = saving_of(solved.cost, detail.unconstrained_annual_cost, plan.noise)
        columns["unconstrained_order_qty"] = gaps.amount(detail.unconstrained_order_qty)
        columns["limits_cost"] = gaps.amount(limits_cost)
        columns["binding_limit"] = gaps.labels(detail.binding_limit, BINDING_LIMITS)
    if "unit_cost" in inputs.given:
        columns["stock_value"] = gaps.amount(stock_values(inputs, solved.qty))
    return columns


@dataclass(frozen=True)
class OrderDetail(Feature):
    """A report needs these figures too, and they then stay out of the plan's file."""

    needs_every_way = False
    marker_column = "delta_capacity"
    other_columns = ("eoq_saving", "limits_cost", "stock_value", *Detail._fields)

    def add_columns(self, plan: Plan) -> None:
        columns = plan.columns if self.options.detail else plan.unwritten
        columns.update(_detail_columns(plan))
