"""Set a batch's SKUs up for a replay: their terms, their rule and their opening stock.

The terms are worked out here again from the inputs, so that the replay checks the plan's formulas.
"""

from typing import NamedTuple

import numpy as np

from lotwise.features.reorder.reorder_columns import max_stock_of
from lotwise.features.replay.replayed_sales import ReplayedSales
from lotwise.kernel.loops.reorder.replay_loop import RULE, SKU, Records
from lotwise.kernel.model.row import DAYS_PER_YEAR, NO_DEMAND, OK
from lotwise.kernel.stock.order_rule import AT_OR_BELOW, BELOW, WHOLE_LOTS
from lotwise.kernel.tiles.inputs import Floats, Inputs, Integers, Mask
from lotwise.planning.alternatives import Alternatives
from lotwise.planning.season import is_a_month

_GOLDEN_RATIO = (5**0.5 - 1) / 2  # whose multiples spread evenly between 0 and 1
_NEVER = 1e9  # days
_FEWEST_WHOLE_CYCLES = 4
_SHORTEST_MONTH = 28  # days


class Prices(NamedTuple):
    """By SKU: the cost of an order, the value of a unit, and the yearly rates on one unit."""

    order: Floats
    unit: Floats
    owned: Floats
    rented: Floats
    earned: Floats
    charged: Floats


def prices_of(inputs: Inputs, is_grouped: Mask, can_rent: bool) -> Prices:
    flags = inputs.unit_flags
    unit = inputs.column("unit_cost")
    owned = inputs.column("holding_cost") * (unit if flags.holding_is_rate else 1.0)
    rented = inputs.column("rented_holding_cost") * (unit if flags.rented_is_rate else 1.0)
    revenue = inputs.column("selling_price") if flags.interest_on_price else unit
    return Prices(
        # A group's purchase orders are counted apart.
        order=np.where(is_grouped, inputs["line_cost"], inputs["full_order_cost"]),
        unit=unit,
        owned=owned,
        rented=rented if can_rent else owned,
        earned=revenue * inputs["interest_earned_rate"],
        charged=unit * inputs["interest_charged_rate"],
    )


def with_terms(inputs: Inputs) -> Records:
    """Records with each SKU's lead time, space, credit and order limits, and nothing else yet."""
    flags = inputs.unit_flags
    skus = np.zeros(inputs.rows, SKU)
    skus["lead_days"] = inputs["lead_time"]
    skus["lead_days_sd"] = inputs["lead_time_sd"]
    units_per_capacity = inputs.demand / DAYS_PER_YEAR if flags.capacity_in_days else 1.0
    skus["capacity"] = np.nan_to_num(inputs["capacity"] * units_per_capacity, nan=np.inf)
    skus["supplier_days"] = inputs["supplier_credit"] * flags.years_per_supplier_unit * 365
    skus["customer_days"] = inputs["customer_credit"] * flags.years_per_customer_unit * 365
    for limit in ("pack_size", "min_order_qty", "max_order_qty"):
        skus[limit] = inputs[limit]
    return skus


def usual_look_days(inputs: Inputs) -> Floats:
    """`review_days`. Where it is blank: a day if the plan allows for chance, or else 0."""
    has_spread = (inputs.column("demand_sd") > 0) | (inputs.column("lead_time_sd") > 0)
    allows_for_chance = (inputs.column("service_level") > 0) & has_spread
    is_daily = allows_for_chance | (inputs.column("look_days") > 0)
    review = inputs.column("review")
    return np.where(review >= 0, review, np.where(is_daily, 1.0, 0.0))


def planned_rules(best: Alternatives) -> Records:
    """Of the type RULE. A SKU with no demand orders only what is owed."""
    inputs = best.inputs
    orders_nothing = best.solved.status != OK
    rules = np.zeros(inputs.rows, RULE)
    rules["kind"] = np.where(orders_nothing, BELOW, inputs["kind"])
    rules["reorder_point"] = np.where(orders_nothing, 0.0, inputs["reorder_point"])
    rules["max_stock"] = np.where(orders_nothing, 0.0, max_stock_of(best))
    rules["lot"] = best.solved.qty
    return rules


def set_first_rule(skus: Records, rules: Records) -> None:
    """`rules` are by SKU and plan."""
    for name in RULE.names or ():
        skus[name] = rules[name][:, 0]


def only_rule(skus: Records) -> Records:
    """Each SKU's rule, as the one plan that it follows."""
    return skus[list(RULE.names or ())].astype(RULE)[:, None].copy()


def set_looks(skus: Records, best: Alternatives, may_revive: bool) -> None:
    """A SKU with no demand is never looked at, unless a later plan may give it some."""
    is_idle = (best.solved.status == NO_DEMAND) & (not may_revive)
    skus["look_days"] = np.where(is_idle, _NEVER, usual_look_days(best.inputs))


def set_current_rule(skus: Records, inputs: Inputs) -> Mask:
    """Today's min/max, or today's lot where there is no maximum. Returns which SKUs have either."""
    point = inputs.column("current_reorder_point")
    maximum = inputs.column("current_max_stock")
    lot = inputs.column("current_order_qty")
    has_maximum = maximum > 0
    skus["kind"] = np.where(has_maximum, AT_OR_BELOW, WHOLE_LOTS)
    skus["reorder_point"] = point
    skus["max_stock"] = np.where(has_maximum, maximum, point + lot)
    skus["lot"] = lot
    has_rule: Mask = inputs.is_given("current_reorder_point")
    return has_rule & np.where(has_maximum, maximum >= point, lot > 0)


def set_days(skus: Records, sales: ReplayedSales, sales_rows: Integers, cycle_days: Floats) -> None:
    """When each SKU's replay starts and ends, and when its service and its costs start to count.

    Service counts once an order could have arrived. Where there is time, costs count over a whole
    number of planned cycles, since a part of a cycle holds more or less than the mean stock.
    """
    first = sales.first_days[sales_rows]
    last = sales.last_days[sales_rows]
    look_days = np.where(skus["look_days"] < _NEVER, skus["look_days"], 0.0)
    warm_up = np.minimum(np.ceil(skus["lead_days"] + look_days), (last - first) // 2)
    cycles = np.floor((last - first - warm_up) / cycle_days) - 1
    whole_cycles_from = np.round(last - cycles * cycle_days, 6)
    if sales.period_days.min() >= _SHORTEST_MONTH:
        skus["looks_each_period"] = is_a_month(look_days)
    skus["sales_row"] = sales_rows
    skus["first_day"] = first
    skus["last_day"] = last
    skus["service_from"] = first + warm_up
    skus["costs_from"] = np.where(
        cycles >= _FEWEST_WHOLE_CYCLES, whole_cycles_from, first + warm_up
    )


def set_opening_stock(skus: Records, rows: Integers, daily_demand: Floats) -> None:
    """Spread the SKUs evenly between their minimum and their maximum, by their row numbers."""
    bottom = skus["reorder_point"]
    part_pack = np.where(skus["kind"] == WHOLE_LOTS, 0.0, np.maximum(skus["pack_size"] - 1, 0))
    top = skus["max_stock"] + part_pack
    sold = (top - bottom) * (1 - (rows + 1) * _GOLDEN_RATIO % 1)
    per_look = daily_demand * skus["look_days"]
    # As in steady running, a min/max was last topped up a whole number of looks ago.
    is_in_step = (skus["kind"] != WHOLE_LOTS) & (per_look > 0)
    opening = top - np.where(is_in_step, sold // per_look * per_look, sold)
    opening = np.where((bottom % 1 == 0) & (top % 1 == 0), np.ceil(opening), opening).clip(0)
    # As in steady running, all but the safety stock came with the last delivery.
    until_delivery = daily_demand * (skus["lead_days"] + skus["look_days"])
    safety_stock = np.clip(bottom - until_delivery, 0, opening)
    days_since_order = np.where(daily_demand > 0, (top - opening) / daily_demand, 0.0)
    skus["opening_stock"] = opening
    skus["opening_lot"] = opening - safety_stock
    skus["opening_lot_day"] = skus["first_day"] + skus["lead_days"] - days_since_order
    skus["seed"] = rows.astype(np.uint64) << np.uint64(32)
