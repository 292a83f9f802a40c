"""What each SKU would order, and how much owned space it would take, at a price for space."""

from dataclasses import replace
from typing import Any, NamedTuple

from lotwise.kernel.compiler.intrinsics import floats_at, select
from lotwise.kernel.compiler.jit import inlined, kernel
from lotwise.kernel.model.formula import Item, greater, item_from, lesser, one_warehouse, optimum
from lotwise.kernel.model.order_limits import cheapest_allowed
from lotwise.kernel.model.row import Row
from lotwise.kernel.tiles.cursor import STEP, open_rows, row_at, seek
from lotwise.kernel.tiles.inputs import Floats, Inputs, allocate

_RAMP = 1e-8


class Bids(NamedTuple):
    qty: Floats
    capacity: Floats  # units
    space: Floats  # volume
    cost: Floats  # with the charge for space; good for comparing alternatives


@inlined
def _split(row: Row, item: Item, price: float, rent: bool) -> tuple[float, float]:
    """The best share of an order to own, and the one holding cost that stands for it all."""
    charge, premium = price * row.unit_volume, item.k - item.h
    rented = select(premium > 0, lesser(charge / premium, 1.0), 1.0)
    holding = select(rented < 1, item.h + premium * rented * (2.0 - rented), item.k)
    return select(rent, 1.0 - rented, 1.0), select(rent, holding, item.h + 2.0 * charge)


@inlined
def _standing_bid(row: Row, item: Item, price: float, rent: bool) -> tuple[float, float]:
    """The units of standing stock to own, and what space adds to its cost.

    It is owned while that is cheaper. The step is a steep ramp, so that a search can stop on it.
    """
    charge, premium = price * row.unit_volume, item.k - item.h
    share = lesser(greater(1.0 - (charge / premium - 1.0) / _RAMP, 0.0), 1.0)
    share = select(rent, select(premium > 0, share, 0.0), 1.0)
    return share * row.safety_stock, select(
        rent, lesser(charge, premium), charge
    ) * row.safety_stock


@kernel
def _bid_loop(
    rows: int,
    addresses: Any,
    constants: Any,
    limited: bool | None,
    price: float,
    rent: bool,
    out: Any,
) -> None:
    forms, tiles, cursor = open_rows(rows, addresses, constants)
    for start in range(0, rows, STEP):
        seek(cursor, tiles, addresses, start, min(STEP, rows - start))
        count = min(STEP, rows - start)
        qty, capacity = floats_at(out[0] + 8 * start), floats_at(out[1] + 8 * start)
        space, cost = floats_at(out[2] + 8 * start), floats_at(out[3] + 8 * start)
        # Short loops that hand over through the outputs beat one long chain of divisions.
        for i in range(count):
            row = row_at(cursor, i)
            capacity[i], space[i] = _split(row, item_from(row, forms), price, rent)
        for i in range(count):
            best = optimum(one_warehouse(item_from(row_at(cursor, i), forms), space[i]))
            qty[i], cost[i] = best.qty, best.cost
        if limited is not None:
            for i in range(count):
                row = row_at(cursor, i)
                item = one_warehouse(item_from(row, forms), space[i])
                qty[i], cost[i] = cheapest_allowed(row, item, qty[i])
        for i in range(count):
            capacity[i] *= qty[i]
        for i in range(count if forms.has_standing else 0):
            row = row_at(cursor, i)
            owned, dearer = _standing_bid(row, item_from(row, forms), price, rent)
            capacity[i], cost[i] = capacity[i] + owned, cost[i] + dearer
        for i in range(count):
            space[i] = capacity[i] * row_at(cursor, i).unit_volume


def bid_rows(inputs: Inputs, price: float, rent: bool) -> Bids:
    """Bids of valid rows with demand, at `price` per unit of volume per year."""
    bids = Bids(*(allocate(inputs.rows) for _ in Bids._fields))
    out = tuple(values.ctypes.data for values in bids)
    _bid_loop(*inputs.packed(), True if inputs.has_limits else None, float(price), rent, out)
    return bids


@kernel
def _holding_loop(
    rows: int, addresses: Any, constants: Any, price: float, rent: bool, holding: Any
) -> None:
    forms, tiles, cursor = open_rows(rows, addresses, constants)
    for start in range(0, rows, STEP):
        seek(cursor, tiles, addresses, start, min(STEP, rows - start))
        for i in range(min(STEP, rows - start)):
            row = row_at(cursor, i)
            holding[start + i] = _split(row, item_from(row, forms), price, rent)[1]


def paying_for_space(inputs: Inputs, price: float, rent: bool) -> Inputs:
    """The same SKUs, free to take any owned space at `price`, which their costs then include."""
    holding = allocate(inputs.rows)
    _holding_loop(*inputs.packed(), float(price), rent, holding)
    paying = inputs.without("capacity").with_values(
        holding_cost=holding, rented_holding_cost=holding
    )
    return replace(paying, forms=inputs.forms._replace(holding_is_rate=False, rented_is_rate=False))
