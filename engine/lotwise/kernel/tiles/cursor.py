"""How a kernel reads `Inputs.packed()`.

Loops advance a tile at a time. A column's pointer moves along its buffer, and a constant's stays
on one small tile of copies, so nothing is expanded and every load is contiguous. A column of
integers is converted into that tile, which spares a pass over memory.
"""

from collections.abc import Callable
from typing import TypeAlias

from numba import types

from lotwise.kernel.compiler.intrinsics import (
    Address,
    Addresses,
    BytePointer,
    FloatPointer,
    IntegerPointer,
    address_of,
    floats_at,
    integers_at,
    prefetch,
    select,
    stack_of,
)
from lotwise.kernel.compiler.jit import inlined, spliced
from lotwise.kernel.model.row import SLOT_AT, SLOT_COUNT, Row, UnitFlags
from lotwise.kernel.tiles.inputs import (
    INTEGER_BITS_AT,
    SCALE_AT,
    SWITCH_AT,
    Floats,
    Integers,
    PackedAddresses,
    PackedConstants,
)

Tile: TypeAlias = FloatPointer  # to one value for each of at most TILE rows, on the stack
Tiles: TypeAlias = FloatPointer  # to several tiles, one after another
Cursor: TypeAlias = IntegerPointer  # to the address of each slot's values for the current rows

TILE = 512  # the most that a tile holds
# Rows that a loop over a catalogue takes at a time. Few enough that the next ones can be fetched
# from memory without a stall, while these are solved.
STEP = 64
_STRIDE = TILE + 8  # staggers the tiles across cache sets

new_tile: Callable[[], Tile] = stack_of(types.float64, _STRIDE)
new_code_tile: Callable[[], BytePointer] = stack_of(types.uint8, TILE)
_new_cursor: Callable[[], Cursor] = stack_of(types.int64, SLOT_COUNT)


def stack_of_tiles(count: int) -> Callable[[], Tiles]:
    """Make a function that reserves `count` tiles on its caller's stack."""
    reserve: Callable[[], Tiles] = stack_of(types.float64, count * _STRIDE)
    return reserve


_new_constant_tiles = stack_of_tiles(SLOT_COUNT)


@inlined
def _unit_flags_from(addresses: PackedAddresses, constants: PackedConstants) -> UnitFlags:
    """The switches travel as integers, whose tests leave the floating-point units free."""
    values, has_standing = constants
    return UnitFlags(
        periods_per_year=values[SCALE_AT.periods_per_year],
        years_per_supplier_unit=values[SCALE_AT.years_per_supplier_unit],
        years_per_customer_unit=values[SCALE_AT.years_per_customer_unit],
        capacity_in_days=addresses[SWITCH_AT.capacity_in_days] > 0,
        holding_is_rate=addresses[SWITCH_AT.holding_is_rate] > 0,
        rented_is_rate=addresses[SWITCH_AT.rented_is_rate] > 0,
        interest_on_price=addresses[SWITCH_AT.interest_on_price] > 0,
        invoice_credit=addresses[SWITCH_AT.invoice_credit] > 0,
        has_standing=has_standing,
    )


@inlined
def _slot_count(addresses: PackedAddresses) -> int:
    """SLOT_COUNT, hidden from the compiler, which would spend a second on unrolling its loops."""
    return len(addresses) - (INTEGER_BITS_AT + 1 - SLOT_COUNT)


@inlined
def _fill_constants(
    tiles: Tiles, rows: int, addresses: PackedAddresses, constants: PackedConstants
) -> None:
    values, _ = constants
    for slot in range(_slot_count(addresses)):
        if addresses[slot] == 0:
            for i in range(min(rows, TILE)):
                tiles[slot * _STRIDE + i] = values[slot]


@spliced
def open_rows(
    rows: int, addresses: PackedAddresses, constants: PackedConstants
) -> tuple[UnitFlags, Tiles, Cursor]:
    """The unit flags, the constants' tiles and a cursor. The last two are on the caller's stack."""
    tiles = _new_constant_tiles()
    _fill_constants(tiles, rows, addresses, constants)
    return _unit_flags_from(addresses, constants), tiles, _new_cursor()


@inlined
def seek(cursor: Cursor, tiles: Tiles, addresses: PackedAddresses, start: int, count: int) -> None:
    """Point the cursor at the `count` rows that begin at `start`."""
    for slot in range(_slot_count(addresses)):
        tile = address_of(tiles) + 8 * slot * _STRIDE
        column = addresses[slot] + 8 * start
        cursor[slot] = select(addresses[slot] == 0, tile, column)
        if addresses[slot]:
            for ahead in range(count, 2 * count, 8):
                prefetch(column + 8 * ahead)
        holds_integers = (addresses[INTEGER_BITS_AT] >> slot) & 1
        if holds_integers:
            cursor[slot] = tile
            converted = floats_at(tile)
            integers = integers_at(column)
            for i in range(count):
                converted[i] = integers[i]


@inlined
def floats_from(address: Address, start: int) -> FloatPointer:
    """A pointer to row `start` of the float64 array at `address`."""
    return floats_at(address + 8 * start)


@inlined
def row_at(cursor: Cursor, i: int) -> Row:
    """Row `i` of the current tile. The compiler drops the loads that a loop does not use."""
    return Row(
        floats_at(cursor[SLOT_AT.demand])[i],
        floats_at(cursor[SLOT_AT.order_cost])[i],
        floats_at(cursor[SLOT_AT.holding_cost])[i],
        floats_at(cursor[SLOT_AT.unit_cost])[i],
        floats_at(cursor[SLOT_AT.capacity])[i],
        floats_at(cursor[SLOT_AT.rented_holding_cost])[i],
        floats_at(cursor[SLOT_AT.interest_earned_rate])[i],
        floats_at(cursor[SLOT_AT.interest_charged_rate])[i],
        floats_at(cursor[SLOT_AT.supplier_credit])[i],
        floats_at(cursor[SLOT_AT.customer_credit])[i],
        floats_at(cursor[SLOT_AT.selling_price])[i],
        floats_at(cursor[SLOT_AT.min_order_qty])[i],
        floats_at(cursor[SLOT_AT.max_order_qty])[i],
        floats_at(cursor[SLOT_AT.pack_size])[i],
        floats_at(cursor[SLOT_AT.max_cycle_days])[i],
        floats_at(cursor[SLOT_AT.unit_volume])[i],
        floats_at(cursor[SLOT_AT.current_order_qty])[i],
        floats_at(cursor[SLOT_AT.safety_stock])[i],
    )


@inlined
def stage(tiles: Tiles, first: int, i: int, figures: tuple[float, ...]) -> None:
    """Put row `i`'s figures in consecutive tiles, from the tile numbered `first`.

    A loop with many outputs vectorises only if they are on the stack, where nothing aliases them.
    """
    for figure in range(len(figures)):
        tiles[(first + figure) * _STRIDE + i] = figures[figure]


@inlined
def unstage(tiles: Tiles, outputs: Addresses | Integers, start: int, count: int) -> None:
    """Copy each tile to the array at its address in `outputs`, or nowhere for an address of 0."""
    for figure in range(len(outputs)):
        if outputs[figure]:
            target = floats_from(outputs[figure], start)
            for i in range(count):
                target[i] = tiles[figure * _STRIDE + i] + 0.0  # no negative zero


def address_or_zero(values: Floats) -> Address:
    """An output's address for `unstage`. An empty array is one that is not wanted."""
    return values.ctypes.data if len(values) else 0
