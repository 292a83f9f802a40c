"""What a given order costs, and the figures behind a plan."""

import math
from typing import Any, NamedTuple

import numpy as np

from lotwise.kernel.compiler.jit import inlined, kernel
from lotwise.kernel.loops.best_orders import Solved, answers_at, new_results
from lotwise.kernel.model.formula import (
    Item,
    cost_at,
    excess,
    exposures,
    item_from,
    one_warehouse,
    optimum,
    regime_at,
    thresholds,
)
from lotwise.kernel.model.order_limits import SLACK, cheapest_allowed, cycle_limit, largest_order
from lotwise.kernel.model.row import OK, Row
from lotwise.kernel.tiles.cursor import TILE, open_rows, row_at, seek
from lotwise.kernel.tiles.inputs import Floats, Inputs


class Detail(NamedTuple):
    """`case` and `binding_limit` are positions in CASES and BINDING_LIMITS."""

    case: Floats
    delta_capacity: Floats
    delta_customer_credit: Floats
    delta_supplier_credit: Floats
    annual_ordering_cost: Floats
    annual_owned_holding_cost: Floats
    annual_rented_holding_cost: Floats
    annual_interest_charged: Floats
    annual_interest_earned: Floats
    rented_units: Floats
    eoq_order_qty: Floats
    eoq_annual_cost: Floats
    unconstrained_order_qty: Floats
    unconstrained_annual_cost: Floats
    binding_limit: Floats
    capacity_breakpoint: Floats  # the breakpoints, in years
    customer_breakpoint: Floats
    supplier_breakpoint: Floats


COMPONENTS = tuple(name for name in Detail._fields if name.startswith("annual_"))


@kernel
def _price_loop(rows: int, addresses: Any, constants: Any, out: Any) -> None:
    forms, tiles, cursor = open_rows(rows, addresses, constants)
    cycle, qty, cost, regime, _ = answers_at(out, 0)
    for start in range(0, rows, TILE):
        seek(cursor, tiles, addresses, start)
        for i in range(min(TILE, rows - start)):
            item, order = item_from(row_at(cursor, i), forms), qty[start + i]
            cycle[start + i], cost[start + i] = order / item.D, cost_at(item, order)
            regime[start + i] = np.int32(regime_at(item, order))


def price_orders(inputs: Inputs, qty: Floats) -> Solved:
    """The true cost and regime of ordering `qty`. The caller has validated the rows."""
    priced = new_results(inputs.rows)
    priced.qty[:], priced.status[:] = qty, OK
    _price_loop(*inputs.packed(), priced.addresses)
    return priced


@inlined
def _case(item: Item) -> float:
    if item.n > item.W * (1.0 + SLACK):
        return 1.0
    return 2.0 if item.m * (1.0 + SLACK) < item.W else 0.0


@inlined
def _binding_limit(row: Row, item: Item, free_qty: float, qty: float) -> float:
    if qty == free_qty:
        return 0.0
    if free_qty < row.min_order_qty:
        return 1.0
    if free_qty > largest_order(row, item):
        return 4.0 if largest_order(row, item) == cycle_limit(row, item) else 2.0
    return 3.0 if row.pack_size > 0 else 0.0


@kernel
def _detail_loop(rows: int, addresses: Any, constants: Any, orders: Any, out: Any) -> None:
    forms, tiles, cursor = open_rows(rows, addresses, constants)
    for start in range(0, rows, TILE):
        seek(cursor, tiles, addresses, start)
        for i in range(min(TILE, rows - start)):
            row, qty = row_at(cursor, i), orders[start + i]
            item = item_from(row, forms)
            at_w, at_n, at_m = thresholds(item)
            owned, rented, unpaid, earning = exposures(item, qty)
            half = 0.5 / qty
            classic = Item(item.D, item.a, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
            classic = one_warehouse(classic, item.h + item.p)
            eoq = cheapest_allowed(row, classic, optimum(classic).qty).qty
            free_qty = optimum(item).qty
            figures = (
                _case(item),
                (at_w - item.a) / item.D if at_w < math.inf else math.inf,
                (at_n - item.a) / item.D,
                (at_m - item.a) / item.D,
                item.a * half,
                item.h * owned * half,
                item.k * rented * half,
                item.p * unpaid * half + item.financing,
                item.e * earning * half,
                excess(qty, item.W),
                eoq,
                cost_at(item, eoq),
                free_qty,
                cost_at(item, free_qty),
                _binding_limit(row, item, free_qty, qty),
                item.W / item.D,
                item.n / item.D,
                item.m / item.D,
            )
            for figure in range(len(figures)):
                out[figure, start + i] = figures[figure]


def detail_rows(inputs: Inputs, qty: Floats) -> Detail:
    """The figures of valid rows that order `qty`. Other rows' figures mean nothing."""
    out = np.empty((len(Detail._fields), inputs.rows))
    _detail_loop(*inputs.packed(), np.array(np.broadcast_to(qty, inputs.rows)), out)
    return Detail(*out)


@kernel
def _rented_loop(rows: int, addresses: Any, constants: Any, units: Any) -> None:
    forms, tiles, cursor = open_rows(rows, addresses, constants)
    for start in range(0, rows, TILE):
        seek(cursor, tiles, addresses, start)
        for i in range(min(TILE, rows - start)):
            units[start + i] = excess(units[start + i], item_from(row_at(cursor, i), forms).W)


def rented_units(inputs: Inputs, qty: Floats) -> Floats:
    """How much of each order goes to the rented warehouse; 0 where there is no order."""
    units = np.array(np.broadcast_to(qty, inputs.rows))
    _rented_loop(*inputs.packed(), units)
    return units
