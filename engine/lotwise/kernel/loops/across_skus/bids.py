"""What each SKU would order at a price for owned space, and at one for money in stock."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lotwise.kernel.compiler.intrinsics import (
    Address,
    Addresses,
    select,
)
from lotwise.kernel.compiler.jit import inlined, kernel
from lotwise.kernel.loops.orders.order_costs import per_row
from lotwise.kernel.model.formula import (
    Item,
    greater,
    item_from,
    lesser,
    one_warehouse,
    optimum,
    with_storage,
)
from lotwise.kernel.model.order_limits import cheapest_allowed
from lotwise.kernel.model.row import Row
from lotwise.kernel.tiles.cursor import (
    STEP,
    Tile,
    address_or_zero,
    floats_from,
    new_tile,
    open_rows,
    row_at,
    seek,
    stack_of_tiles,
    stage,
    unstage,
)
from lotwise.kernel.tiles.inputs import (
    Floats,
    Inputs,
    PackedAddresses,
    PackedConstants,
    allocate,
)

_RAMP = 1e-8  # the relative rise in price over which standing stock leaves the owned space
_OWNED, _RENTED = range(2)  # the rows of `_holding_loop`'s output


class Prices(NamedTuple):
    """The yearly prices of a unit of volume and of money. `measured` is what bids report."""

    space: float | None  # None where each SKU has its own capacity
    money: float = 0.0
    rent: bool = True  # whether stock may go to rented space
    measured: str = "space"  # or "budget"


class Bids(NamedTuple):
    """What each SKU would order and use at some `Prices`."""

    qty: Floats
    cost: Floats  # with the charges; good for comparing alternatives
    capacity: Floats  # units
    use: Floats  # of what is measured: volume, or the mean value of stock


_new_figures = stack_of_tiles(len(Bids._fields))


@inlined
def _owned_share(row: Row, item: Item, price: float, rent: bool) -> tuple[float, float]:
    """The best share of an order to own, and the one holding cost that stands for it all."""
    charge = price * row.unit_volume
    premium = item.k - item.h
    rented = select(premium > 0, lesser(charge / premium, 1.0), 1.0)
    holding = select(rented < 1, item.h + premium * rented * (2.0 - rented), item.k)
    return select(rent, 1.0 - rented, 1.0), select(rent, holding, item.h + 2.0 * charge)


@inlined
def _standing_bid(row: Row, item: Item, price: float, rent: bool) -> tuple[float, float]:
    """The units of standing stock to own, and what space adds to its cost.

    It is owned while that is cheaper. The step is a steep ramp, so that a search can stop on it.
    """
    charge = price * row.unit_volume
    premium = item.k - item.h
    share = lesser(greater(1.0 - (charge / premium - 1.0) / _RAMP, 0.0), 1.0)
    share = select(rent, select(premium > 0, share, 0.0), 1.0)
    unit_charge = select(rent, lesser(charge, premium), charge)
    return share * row.safety_stock, unit_charge * row.safety_stock


@inlined
def _charged(row: Row, item: Item, holding: Tile | None, i: int, money: float) -> Item:
    """The SKU as it sees the prices. `holding` is None unless space is shared."""
    if holding is not None:
        item = one_warehouse(item, holding[i])
    charge = money * row.unit_cost
    standing = item.standing + charge * row.safety_stock
    return with_storage(item, item.h + charge, item.k + charge, item.W, standing)


@inlined
def _stock_value(row: Row, qty: float) -> float:
    return row.unit_cost * (0.5 * qty + row.safety_stock)


@inlined
def _tile_if_priced(price: float | None, tile: Tile) -> Tile | None:
    # Numba drops the dead branch only when the None is an argument, hence this function.
    if price is None:
        return None
    return tile


@kernel
def _bid_loop(
    rows: int,
    addresses: PackedAddresses,
    constants: PackedConstants,
    limited: bool | None,
    price: float | None,
    money: float,
    rent: bool,
    by_value: bool,
    out: Addresses,
) -> None:
    unit_flags, tiles, cursor = open_rows(rows, addresses, constants)
    figures = _new_figures()
    share = new_tile()
    holding = new_tile()
    free = new_tile()
    qty = new_tile()
    cost = new_tile()
    shared = _tile_if_priced(price, holding)
    for start in range(0, rows, STEP):
        count = min(STEP, rows - start)
        seek(cursor, tiles, addresses, start, count)
        # Short loops that hand over through the stack beat one long chain of divisions.
        if price is not None:
            for i in range(count):
                row = row_at(cursor, i)
                share[i], holding[i] = _owned_share(row, item_from(row, unit_flags), price, rent)
        for i in range(count):
            row = row_at(cursor, i)
            qty[i], cost[i] = optimum(_charged(row, item_from(row, unit_flags), shared, i, money))
        if limited is not None:
            for i in range(count):
                free[i] = qty[i]
            for i in range(count):
                row = row_at(cursor, i)
                item = _charged(row, item_from(row, unit_flags), shared, i, money)
                qty[i], cost[i] = cheapest_allowed(row, item, free[i])
        for i in range(count):
            row = row_at(cursor, i)
            capacity = 0.0
            extra_cost = 0.0
            if price is not None:
                if unit_flags.has_standing:
                    item = item_from(row, unit_flags)
                    capacity, extra_cost = _standing_bid(row, item, price, rent)
                capacity += share[i] * qty[i]
            use = select(by_value, _stock_value(row, qty[i]), capacity * row.unit_volume)
            stage(figures, 0, i, (qty[i], cost[i] + extra_cost, capacity, use))
        unstage(figures, out, start, count)


def _price_arguments(prices: Prices) -> tuple[float | None, float, bool]:
    """The prices as plain Python types, so that one compiled loop serves every caller."""
    space = None if prices.space is None else float(prices.space)
    return space, float(prices.money), bool(prices.rent)


def bid_rows(inputs: Inputs, prices: Prices, only_use: bool = False) -> Bids:
    """Bids of valid rows with demand. With `only_use`, the other arrays are empty."""
    rows = 0 if only_use else inputs.rows
    bids = Bids(
        qty=allocate(rows), cost=allocate(rows), capacity=allocate(rows), use=allocate(inputs.rows)
    )
    out = tuple(address_or_zero(values) for values in bids)
    limited = True if inputs.has_limits else None
    by_value = prices.measured == "budget"
    _bid_loop(*inputs.packed(is_hot=True), limited, *_price_arguments(prices), by_value, out)
    return bids


@kernel
def _value_loop(
    rows: int, addresses: PackedAddresses, constants: PackedConstants, orders: Address, out: Address
) -> None:
    _, tiles, cursor = open_rows(rows, addresses, constants)
    values = new_tile()
    for start in range(0, rows, STEP):
        count = min(STEP, rows - start)
        qty = floats_from(orders, start)
        seek(cursor, tiles, addresses, start, count)
        for i in range(count):
            values[i] = select(qty[i] == 0, 0.0, _stock_value(row_at(cursor, i), qty[i]))
        unstage(values, (out,), start, count)


def stock_values(inputs: Inputs, qty: Floats) -> Floats:
    """What the mean stock is worth at cost, with the stock that stands."""
    values = allocate(inputs.rows)
    qty = per_row(qty, inputs)
    needed = {
        slot: inputs.given[slot] for slot in ("unit_cost", "safety_stock") if slot in inputs.given
    }
    _value_loop(*replace(inputs, given=needed).packed(), qty.ctypes.data, values.ctypes.data)
    return values


@kernel
def _holding_loop(
    rows: int,
    addresses: PackedAddresses,
    constants: PackedConstants,
    price: float | None,
    money: float,
    rent: bool,
    out: Floats,
) -> None:
    """Write each row's owned and rented holding costs, with the prices in them, to `out`."""
    unit_flags, tiles, cursor = open_rows(rows, addresses, constants)
    for start in range(0, rows, STEP):
        count = min(STEP, rows - start)
        seek(cursor, tiles, addresses, start, count)
        for i in range(count):
            row = row_at(cursor, i)
            item = item_from(row, unit_flags)
            if price is not None:
                _, holding = _owned_share(row, item, price, rent)
                item = one_warehouse(item, holding)
            item = _charged(row, item, None, i, money)
            out[_OWNED, start + i] = item.h
            out[_RENTED, start + i] = item.k


def with_prices_charged(inputs: Inputs, prices: Prices) -> Inputs:
    """The same SKUs, free to take any space or money at these prices, which their costs include."""
    costs = np.empty((2, inputs.rows))
    _holding_loop(*inputs.packed(), *_price_arguments(prices), costs)
    if prices.space is not None:
        inputs = inputs.without("capacity")
    inputs = inputs.with_values(holding_cost=costs[_OWNED], rented_holding_cost=costs[_RENTED])
    unit_flags = inputs.unit_flags._replace(holding_is_rate=False, rented_is_rate=False)
    return replace(inputs, unit_flags=unit_flags)
