"""How a kernel reads `Inputs.packed()`.

Loops advance a tile at a time. A column's pointer moves along its buffer, and a constant's stays
on one small tile of copies, so nothing is expanded and every load is contiguous.
"""

from typing import Any

from numba import types

from lotwise.kernel.compiler.intrinsics import address_of, floats_at, select, stack_of
from lotwise.kernel.compiler.jit import inlined, spliced
from lotwise.kernel.model.row import SLOT_COUNT, Forms, Row

TILE = 512
_STRIDE = TILE + 8  # staggers the tiles across cache sets

new_tile = stack_of(types.float64, _STRIDE)
new_code_tile = stack_of(types.uint8, TILE)
_new_constant_tiles = stack_of(types.float64, SLOT_COUNT * _STRIDE)
_new_cursor = stack_of(types.int64, SLOT_COUNT)


@inlined
def _forms_from(addresses: Any, constants: Any) -> Forms:
    """The switches travel as integers, whose tests leave the floating-point units free."""
    scales, on = constants[SLOT_COUNT:], addresses[SLOT_COUNT:]
    return Forms(
        scales[0], scales[1], scales[2], on[0] > 0, on[1] > 0, on[2] > 0, on[3] > 0, on[4] > 0
    )


@inlined
def _fill_constants(tiles: Any, rows: int, addresses: Any, constants: Any) -> None:
    for slot in range(SLOT_COUNT):
        if addresses[slot] == 0:
            for i in range(min(rows, TILE)):
                tiles[slot * _STRIDE + i] = constants[slot]


@spliced
def open_rows(rows: int, addresses: Any, constants: Any) -> tuple[Forms, Any, Any]:
    """The forms, the constants' tiles and a cursor. The last two live on the caller's stack."""
    tiles = _new_constant_tiles()
    _fill_constants(tiles, rows, addresses, constants)
    return _forms_from(addresses, constants), tiles, _new_cursor()


@inlined
def seek(cursor: Any, tiles: Any, addresses: Any, start: int) -> None:
    """Point the cursor at the tile that begins at row `start`."""
    for slot in range(SLOT_COUNT):
        tile = address_of(tiles) + 8 * slot * _STRIDE
        cursor[slot] = select(addresses[slot] == 0, tile, addresses[slot] + 8 * start)


@inlined
def row_at(cursor: Any, i: int) -> Row:
    """Row `i` of the current tile. The compiler drops the loads that a loop does not use."""
    return Row(
        floats_at(cursor[0])[i],
        floats_at(cursor[1])[i],
        floats_at(cursor[2])[i],
        floats_at(cursor[3])[i],
        floats_at(cursor[4])[i],
        floats_at(cursor[5])[i],
        floats_at(cursor[6])[i],
        floats_at(cursor[7])[i],
        floats_at(cursor[8])[i],
        floats_at(cursor[9])[i],
        floats_at(cursor[10])[i],
        floats_at(cursor[11])[i],
        floats_at(cursor[12])[i],
        floats_at(cursor[13])[i],
        floats_at(cursor[14])[i],
        floats_at(cursor[15])[i],
        floats_at(cursor[16])[i],
    )
