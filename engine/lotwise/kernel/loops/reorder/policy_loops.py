"""Each row's cheapest policy, and what its rule orders today."""

import math
from typing import NamedTuple

import numpy as np

from lotwise.kernel.compiler.intrinsics import Addresses, floats_at
from lotwise.kernel.compiler.jit import inlined, kernel
from lotwise.kernel.loops.orders.best_orders import Solved
from lotwise.kernel.model.formula import Item, item_from, regime_at, with_standing
from lotwise.kernel.model.order_limits import SLACK, neighbours
from lotwise.kernel.model.row import (
    BAD_SLOT,
    DAYS_PER_YEAR,
    NO_ALLOWED_ORDER,
    NO_REGIME,
    OK,
    SLOT_AT,
    Row,
    positions_of,
)
from lotwise.kernel.stock.best_policy import best_policy, policy_at
from lotwise.kernel.stock.order_rule import (
    AT_OR_BELOW,
    BELOW,
    WHOLE_LOTS,
    OrderRule,
    units_to_order,
)
from lotwise.kernel.stock.policies import (
    GAMMA,
    GIVEN,
    NORMAL,
    Stocking,
    setting_of,
    textbook_policy,
)
from lotwise.kernel.tiles.cursor import STEP, Cursor, open_rows, row_at, seek
from lotwise.kernel.tiles.inputs import (
    Floats,
    Inputs,
    PackedAddresses,
    PackedConstants,
    allocate,
)

# What a second cursor holds, beside the `Row`.
STOCKING_SLOTS = (
    "lead_time",
    "lead_time_sd",
    "review",
    "service_level",
    "demand_sd",
    "forecast_error",
    "service_deviations",  # the level's quantile of a standard normal
    "given_safety_stock",
    "wanted_qty",  # above 0, it holds the order to this
    "qty_ceiling",  # above 0, a wish for a smaller order
)
_AT = positions_of(STOCKING_SLOTS)
_RULE_AT = positions_of((*OrderRule._fields, "on_hand", "on_order"))
_OVERFLOWED = BAD_SLOT + SLOT_AT.safety_stock


class Levels(NamedTuple):
    """By row. `Policy` and `OrderRule` say what each is."""

    safety_stock: Floats  # all the standing stock
    leftover: Floats
    order_share: Floats
    reorder_point: Floats
    max_stock: Floats
    kind: Floats
    look_days: Floats  # 0 for a continuous look
    expected_service_level: Floats
    shortage: Floats


_LEVEL_AT = positions_of(Levels._fields)


@inlined
def stocking_at(
    cursor: Cursor, i: int, row: Row, item: Item, is_normal: bool, by_fill: bool
) -> Stocking:
    level = floats_at(cursor[_AT.service_level])[i]
    has_level = level > 0
    spread = floats_at(cursor[_AT.demand_sd])[i] if has_level else 0.0
    low = neighbours(row, item, 0.0).below
    high = neighbours(row, item, math.inf).above
    ceiling = floats_at(cursor[_AT.qty_ceiling])[i]
    cap = row.max_order_qty if row.max_order_qty > 0 else math.inf
    if row.pack_size > 0:
        cap = np.floor(cap / row.pack_size * (1.0 + SLACK)) * row.pack_size
    return Stocking(
        model=(NORMAL if is_normal else GAMMA) if has_level else GIVEN,
        by_fill=1.0 if by_fill and has_level else 0.0,
        service_level=level,
        deviations=floats_at(cursor[_AT.service_deviations])[i] if has_level else 0.0,
        given_safety=0.0 if has_level else floats_at(cursor[_AT.given_safety_stock])[i],
        daily_variance=spread * spread / DAYS_PER_YEAR,
        lead_days=floats_at(cursor[_AT.lead_time])[i],
        lead_days_sd=floats_at(cursor[_AT.lead_time_sd])[i],
        forecast_error=floats_at(cursor[_AT.forecast_error])[i] if has_level else 0.0,
        pack=row.pack_size,
        low=low,
        high=high,
        ceiling=ceiling if ceiling > 0 else math.inf,
        cap=cap,
    )


@kernel
def _policy_loop(
    rows: int,
    addresses: PackedAddresses,
    constants: PackedConstants,
    more_addresses: PackedAddresses,
    more_constants: PackedConstants,
    is_normal: bool,
    by_fill: bool,
    solved: Solved,
    out: Addresses,
) -> None:
    unit_flags, tiles, cursor = open_rows(rows, addresses, constants)
    _, more_tiles, more = open_rows(rows, more_addresses, more_constants)
    for start in range(0, rows, STEP):
        count = min(STEP, rows - start)
        seek(cursor, tiles, addresses, start, count)
        seek(more, more_tiles, more_addresses, start, count)
        for i in range(count):
            at = start + i
            if solved.status[at] != OK:
                for figure in range(len(out)):
                    floats_at(out[figure])[at] = 0.0
                floats_at(out[_LEVEL_AT.order_share])[at] = 1.0
                continue
            row = row_at(cursor, i)
            item = item_from(row, unit_flags)
            sku = stocking_at(more, i, row, item, is_normal, by_fill)
            review = floats_at(more[_AT.review])[i]
            wanted = floats_at(more[_AT.wanted_qty])[i]
            on_calendar = review > 0
            is_daily = review < 0 and sku.model == GAMMA  # which a blank means
            look_days = review if on_calendar else (1.0 if is_daily else 0.0)
            setting = setting_of(item, sku, look_days, on_calendar)
            if wanted > 0:
                policy = policy_at(setting, wanted)
            elif on_calendar or sku.model == GAMMA or sku.by_fill:
                policy = best_policy(setting)
            else:  # the safety stock does not depend on the order, so the model's own stands
                policy = textbook_policy(setting, solved.qty[at], 0.0)

            kind = WHOLE_LOTS
            if on_calendar:
                kind = AT_OR_BELOW if sku.model == GAMMA else BELOW
            floats_at(out[_LEVEL_AT.safety_stock])[at] = policy.standing
            floats_at(out[_LEVEL_AT.leftover])[at] = policy.leftover
            floats_at(out[_LEVEL_AT.order_share])[at] = policy.order_share
            floats_at(out[_LEVEL_AT.reorder_point])[at] = policy.reorder_point
            floats_at(out[_LEVEL_AT.max_stock])[at] = policy.max_stock
            floats_at(out[_LEVEL_AT.kind])[at] = kind
            floats_at(out[_LEVEL_AT.look_days])[at] = look_days
            floats_at(out[_LEVEL_AT.expected_service_level])[at] = policy.service_level
            floats_at(out[_LEVEL_AT.shortage])[at] = policy.shortage
            if abs(policy.cost) < math.inf:
                solved.qty[at] = policy.qty
                solved.cycle[at] = policy.qty / item.D
                solved.cost[at] = policy.cost
                stocked = with_standing(item, policy.standing, True)
                solved.regime[at] = np.int32(regime_at(stocked, policy.qty))
            else:
                solved.qty[at] = solved.cycle[at] = solved.cost[at] = math.nan
                solved.regime[at] = NO_REGIME
                solved.status[at] = NO_ALLOWED_ORDER if on_calendar else _OVERFLOWED


def apply_policies(inputs: Inputs, solved: Solved, is_normal: bool, by_fill: bool) -> Levels:
    """Give each row that `solved` marks OK its policy, and write its new results there."""
    levels = Levels(*(allocate(inputs.rows) for _ in Levels._fields))
    own = inputs.without("safety_stock")
    _, *stocking = own.packed(STOCKING_SLOTS)
    out = tuple(values.ctypes.data for values in levels)
    _policy_loop(*own.packed(), *stocking, is_normal, by_fill, solved, out)
    return levels


@kernel
def _order_now_loop(
    rows: int, addresses: PackedAddresses, constants: PackedConstants, out: Floats
) -> None:
    _, tiles, cursor = open_rows(rows, addresses, constants)
    for start in range(0, rows, STEP):
        count = min(STEP, rows - start)
        seek(cursor, tiles, addresses, start, count)
        for i in range(count):
            rule = OrderRule(
                kind=floats_at(cursor[_RULE_AT.kind])[i],
                reorder_point=floats_at(cursor[_RULE_AT.reorder_point])[i],
                max_stock=floats_at(cursor[_RULE_AT.max_stock])[i],
                lot=floats_at(cursor[_RULE_AT.lot])[i],
                pack_size=floats_at(cursor[_RULE_AT.pack_size])[i],
                min_order_qty=floats_at(cursor[_RULE_AT.min_order_qty])[i],
                max_order_qty=floats_at(cursor[_RULE_AT.max_order_qty])[i],
            )
            on_hand = floats_at(cursor[_RULE_AT.on_hand])[i]
            on_order = floats_at(cursor[_RULE_AT.on_order])[i]
            out[start + i] = units_to_order(rule, on_hand + on_order)


def orders_now(inputs: Inputs, lot: Floats) -> Floats:
    """What each row's rule orders, given its stock."""
    units: Floats = allocate(inputs.rows)
    rules = inputs.with_values(lot=np.ascontiguousarray(lot))
    _order_now_loop(*rules.packed(_RULE_AT._fields), units)
    return units
