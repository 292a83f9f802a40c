"""Exact derivatives of the optimal cost and elasticities of Q*.

By the envelope theorem, the cost's derivative is taken with the order held still. Both gradients
are found in the terms of `Item`, then carried back to the inputs as they were given.
"""

from typing import Any, NamedTuple

import numpy as np

from lotwise.kernel.compiler.intrinsics import select
from lotwise.kernel.compiler.jit import inlined, kernel
from lotwise.kernel.model.formula import (
    Item,
    dispatch,
    earning_value,
    excess,
    exposures,
    item_from,
    optimum,
)
from lotwise.kernel.model.order_limits import cycle_limit
from lotwise.kernel.model.row import DAYS_PER_YEAR, SLOTS, Forms, Row
from lotwise.kernel.tiles.cursor import TILE, open_rows, row_at, seek
from lotwise.kernel.tiles.inputs import Floats, Inputs

PAPER_SLOTS = SLOTS[:10]


class Gradient(NamedTuple):
    """Partial derivatives by the fields of `Item`."""

    a: float
    h: float
    k: float
    e: float
    p: float
    W: float
    n: float
    m: float
    financing: float


@inlined
def _cost_gradient(item: Item, qty: float) -> Gradient:
    owned, rented, unpaid, earning = exposures(item, qty)
    half = 0.5 / qty
    return Gradient(
        half,
        owned * half,
        rented * half,
        -earning * half,
        unpaid * half,
        (item.h - item.k) * excess(qty, item.W) / qty,
        item.e * min(item.n, qty) / qty,
        -(item.p * excess(qty, item.m) + item.e * min(item.m, qty)) / qty,
        1.0,
    )


@inlined
def _log_qty_gradient(item: Item) -> Gradient:
    """The gradient of ln Q* = (ln numerator − ln slope) / 2, within the regime."""
    piece, (rents, past_n, past_m) = dispatch(item)
    W, n, m = select(rents, item.W, 0.0), select(past_n, item.n, 0.0), select(past_m, item.m, 0.0)
    up, down = 0.5 / piece.numerator, 0.5 / piece.slope
    return Gradient(
        up,
        -W * W * up - select(rents, 0.0, down),
        W * W * up - select(rents, down, 0.0),
        (n * n - m * m) * up - select(past_n and not past_m, down, 0.0),
        m * m * up - select(past_m, down, 0.0),
        2.0 * (item.k - item.h) * W * up,
        2.0 * item.e * n * up,
        2.0 * (item.p - item.e) * m * up,
        0.0,
    )


@inlined
def _by_input(by: Gradient, row: Row, forms: Forms, item: Item) -> tuple[float, ...]:
    """The chain rule through `item_from`. At M = N, the derivative is that of an increase."""
    D, c = item.D, row.unit_cost
    M = row.supplier_credit * forms.years_per_supplier_unit
    N = row.customer_credit * forms.years_per_customer_unit
    by_p = by.p
    if forms.invoice_credit:
        by_p += by.financing * D * excess(N, M)
        by_M = D * select(M >= N, by.m, -item.p * by.financing)
        by_N = D * select(M > N, -by.m, item.p * by.financing)
    else:
        by_M = D * (by.m + select(M >= N, 0.0, by.n))
        by_N = D * select(M > N, by.n, 0.0)
    in_days = forms.capacity_in_days
    by_scale = by.a * item.a + by.n * item.n + by.m * item.m + by.financing * item.financing
    by_scale += select(in_days and by.W != 0, by.W * item.W, 0.0)
    by_c = by_p * row.interest_charged_rate
    by_c += select(forms.interest_on_price, 0.0, by.e * row.interest_earned_rate)
    by_c += select(forms.holding_is_rate, by.h * row.holding_cost, 0.0)
    by_c += select(forms.rented_is_rate, by.k * row.rented_holding_cost, 0.0)
    return (
        by_scale / row.demand,
        by.a * 2.0 * D,
        by.h * select(forms.holding_is_rate, c, 1.0),
        by_c,
        by.W * select(in_days, D * (1 / DAYS_PER_YEAR), 1.0),
        by.k * select(forms.rented_is_rate, c, 1.0),
        by.e * earning_value(row, forms),
        by_p * c,
        by_M * forms.years_per_supplier_unit,
        by_N * forms.years_per_customer_unit,
    )


@inlined
def _cost_by_log_qty(item: Item, qty: float, by: Gradient) -> float:
    """Q·∂TRC/∂Q, by Euler's theorem: TRC less financing has degree 1 in (Q, √a, W, n, m)."""
    own = by.a * item.a + by.h * item.h + by.k * item.k + by.e * item.e + by.p * item.p
    others = 2.0 * by.a * item.a + by.W * min(item.W, qty) + by.n * item.n + by.m * item.m
    return own - others


@kernel
def _sensitivity_loop(rows: int, addresses: Any, constants: Any, orders: Any, out: Any) -> None:
    forms, tiles, cursor = open_rows(rows, addresses, constants)
    for start in range(0, rows, TILE):
        seek(cursor, tiles, addresses, start)
        for i in range(min(TILE, rows - start)):
            row, qty = row_at(cursor, i), orders[start + i]
            item = item_from(row, forms)
            gradient = _cost_gradient(item, qty)
            cost = _by_input(gradient, row, forms, item)
            log_qty = _by_input(_log_qty_gradient(item), row, forms, item)
            free = row.pack_size == 0 and qty == optimum(item).qty
            for slot in range(len(cost)):
                moves = free and log_qty[slot] != 0
                out[0, slot, start + i] = cost[slot] + 0.0  # no negative zero
                out[1, slot, start + i] = select(moves, log_qty[slot] * row[slot] + 0.0, 0.0)
            if not free and row.pack_size == 0 and qty == cycle_limit(row, item):
                # Held at a number of days, the order grows in step with demand.
                out[0, 0, start + i] += _cost_by_log_qty(item, qty, gradient) / row.demand
                out[1, 0, start + i] = 1.0


def sensitivity_rows(inputs: Inputs, qty: Floats) -> tuple[Floats, Floats]:
    """Cost derivatives and quantity elasticities, each with one line per PAPER_SLOTS entry."""
    out = np.empty((2, len(PAPER_SLOTS), inputs.rows))
    _sensitivity_loop(*inputs.packed(), np.array(np.broadcast_to(qty, inputs.rows)), out)
    return out[0], out[1]
