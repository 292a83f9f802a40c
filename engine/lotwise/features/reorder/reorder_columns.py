"""The result columns that say when to order, and what to order today."""

import numpy as np

from lotwise.features.reorder.later_rules import covered_days
from lotwise.kernel.loops.reorder.policy_loops import orders_now
from lotwise.kernel.loops.reorder.stock_levels import standing_costs
from lotwise.kernel.model.order_limits import SLACK
from lotwise.kernel.model.row import DAYS_PER_YEAR
from lotwise.kernel.stock.order_rule import WHOLE_LOTS
from lotwise.kernel.tiles.inputs import Floats, Inputs, allocate
from lotwise.planning.alternatives import Alternatives
from lotwise.planning.plan import Plan
from lotwise.planning.result_columns import Column, Gaps


def max_stock_of(best: Alternatives) -> Floats:
    """For whole lots it follows from the lot, which a shared limit may have changed."""
    inputs = best.inputs
    after_one_lot: Floats = allocate(inputs.rows)
    np.add(inputs["reorder_point"], best.solved.qty, out=after_one_lot)
    if "kind" not in inputs.given:
        return after_one_lot
    return np.where(inputs["kind"] == WHOLE_LOTS, after_one_lot, inputs["max_stock"])


def without_leftover(inputs: Inputs) -> Inputs:
    """With only the standing stock that is not owed to part-used packs."""
    if "leftover" not in inputs.given:
        return inputs
    return inputs.with_values(safety_stock=inputs["safety_stock"] - inputs["leftover"])


def _days_until_order(plan: Plan, above_point: Floats) -> Floats:
    """The point will move with the season, so what counts is the demand beyond what it covers."""
    mean_days = above_point / plan.inputs.demand * DAYS_PER_YEAR
    if plan.todays is None:
        return mean_days
    covered = covered_days(plan.inputs, plan.season)
    until = plan.season.days_to_sell(plan.season.mean_days_in(covered) + mean_days)
    return np.where(above_point > 0, np.maximum(until - covered, 0.0), mean_days)


def _todays_columns(plan: Plan, max_stock: Floats, gaps: Gaps) -> dict[str, Column]:
    rule = plan.todays or plan.best
    inputs = rule.inputs
    point = inputs.column("reorder_point")
    above_point = inputs.column("on_hand") + inputs["on_order"] - point
    above_point[above_point <= SLACK * point] = 0.0
    units = orders_now(inputs.with_values(max_stock=max_stock), rule.solved.qty)
    return {
        "order_now_qty": gaps.amount(units),
        "days_until_order": gaps.blanked(_days_until_order(plan, above_point)),
    }


def expected_fill_rate(best: Alternatives) -> Floats:
    """It works in one array, since fresh memory costs more than the arithmetic."""
    inputs = best.inputs
    share: Floats = allocate(inputs.rows)
    np.divide(inputs["shortage"], best.solved.qty, out=share)
    share *= inputs["order_share"]
    np.subtract(1.0, share, out=share)
    return np.maximum(share, 0.0, out=share)


def reorder_columns(plan: Plan, prices_leftover: bool) -> dict[str, Column]:
    """The rule is this season's, and the cost is the year's.

    With `prices_leftover`, the safety stock's cost includes that of part-used packs.
    """
    rule = plan.todays or plan.best
    inputs = rule.inputs
    gaps = Gaps(plan.solved)
    max_stock = max_stock_of(rule)
    priced = plan.inputs if prices_leftover else without_leftover(plan.inputs)
    columns: dict[str, Column] = {
        "safety_qty": gaps.amount(without_leftover(inputs).column("safety_stock")),
        "reorder_point": gaps.amount(inputs.column("reorder_point")),
        "max_stock": gaps.amount(max_stock),
        "annual_safety_cost": gaps.amount(standing_costs(priced)),
    }
    if "on_hand" in inputs.given:
        columns |= _todays_columns(plan, max_stock, gaps)
    if "service_level" in inputs.given:
        figures = {
            "expected_service_level": inputs.column("expected_service_level"),
            "expected_fill_rate": expected_fill_rate(rule),
        }
        columns |= {name: gaps.blanked(values, may_be_nan=True) for name, values in figures.items()}
    return columns
