"""Validate and solve a tile of rows. Every job's hot loop is built round `answer_tile`.

The work is cut into short, branch-free loops that hand over through the stack. One long loop
runs out of registers and waits on its own divisions: a quarter slower, and more with limits.
Those loops decline anything unusual, valid or not, and leave it to `answer_unusual`.
"""

from typing import Any, NamedTuple

import numpy as np

from lotwise.kernel.compiler.intrinsics import (
    BytePointer,
    FloatPointer,
    select,
)
from lotwise.kernel.compiler.jit import inlined
from lotwise.kernel.model.formula import (
    CostPiece,
    Item,
    Optimum,
    cost_at,
    dispatch,
    item_from,
    lesser,
    lowest_point,
    regime_at,
    regime_code,
)
from lotwise.kernel.model.order_limits import cheaper, neighbours
from lotwise.kernel.model.row import NO_REGIME, OK, Row, UnitFlags
from lotwise.kernel.model.unusual_rows import answer_unusual
from lotwise.kernel.tiles.cursor import (
    Cursor,
    Tile,
    new_tile,
    row_at,
)
from lotwise.kernel.tiles.factors import PackedFactors, scaled_row

# Between these two, no later step can overflow or underflow.
_TINY = 1e-50
_HUGE = 1e100
_MOST_CANCELLATION = 256.0  # keeps the quick cost within 2e-13 of the scalar one
_DECLINED = float(NO_REGIME)


class Source(NamedTuple):
    """A tile's rows: those at `cursor`, or else `fixed` times the `factors` from `first` on."""

    cursor: Cursor | None
    fixed: Row | None
    factors: PackedFactors | None
    first: int


class Answers(NamedTuple):
    """Pointers to a tile's results."""

    cycle: FloatPointer
    qty: FloatPointer
    cost: FloatPointer
    regime: BytePointer
    status: BytePointer


@inlined
def _either_row(cursor: Cursor | None, fixed: Row | None, factors: Any, first: int, i: int) -> Row:
    # Numba knows a None from its type, and compiles only the live branch.
    if cursor is not None:
        return row_at(cursor, i)
    if fixed is not None:
        return scaled_row(fixed, factors, first + i)
    raise AssertionError


@inlined
def row_of(source: Source, i: int) -> Row:
    """Row `i` of the tile."""
    return _either_row(source.cursor, source.fixed, source.factors, source.first, i)


@inlined
def _is_usual(row: Row, item: Item, piece: CostPiece) -> bool:
    """Whether the row is valid, and the closed form is accurate for it.

    A NaN or an infinity in most inputs reaches the piece, and is caught there.
    """
    positive = lesser(lesser(item.D, row.order_cost), lesser(item.h, item.k))
    rates = lesser(row.interest_earned_rate, row.interest_charged_rate)
    periods = lesser(row.supplier_credit, row.customer_credit)
    prices = lesser(row.unit_cost, row.selling_price)
    lowest = lesser(lesser(lesser(rates, periods), prices), row.capacity)
    size = (piece.numerator + abs(piece.offset)) + (piece.slope + row.customer_credit)
    in_range = (positive > _TINY) & (lowest >= 0) & (size < _HUGE) & (piece.numerator > 0)
    return in_range & (piece.slope + item.e < _MOST_CANCELLATION * item.h)


@inlined
def _has_usual_limits(row: Row, room: float) -> bool:
    """Whether the limits are valid and allow an order.

    It makes one comparison, because joining many costs more. `lesser` passes on a NaN in its
    second argument.
    """
    finite = (row.min_order_qty + row.pack_size) + (row.unit_volume + row.current_order_qty)
    lowest = lesser(
        lesser(row.min_order_qty, row.pack_size), lesser(row.unit_volume, row.current_order_qty)
    )
    lowest = lesser(lowest, lesser(row.max_order_qty, row.max_cycle_days))
    any_nan = (finite - finite) + (row.max_order_qty + row.max_cycle_days)
    return lesser(lesser(lowest, room), any_nan) >= 0


@inlined
def _store(out: Answers, i: int, item: Item, piece: CostPiece, regime: float) -> None:
    qty, cost = lowest_point(piece)
    out.cycle[i] = qty / item.D
    out.qty[i] = qty
    out.cost[i] = cost
    out.regime[i] = np.int32(regime)


@inlined
def _finish_in_limits(
    source: Source,
    count: int,
    unit_flags: UnitFlags,
    pieces: tuple[Tile, Tile, Tile, Tile],
    out: Answers,
) -> None:
    """Find each row's best order without limits ("free"), and then its best allowed order."""
    # No loop updates a tile only in some lanes: that becomes a masked store, which is slow on AMD.
    numerator, slope, offset, code = pieces
    # These three tiles are used again, once their pieces have been read.
    free_qty = numerator
    free_cost = slope
    free_code = offset
    below = new_tile()
    above = new_tile()
    cost_below = new_tile()
    cost_above = new_tile()
    for i in range(count):
        free_qty[i], free_cost[i] = lowest_point(CostPiece(numerator[i], slope[i], offset[i]))
    for i in range(count):
        row = row_of(source, i)
        below[i], above[i], room = neighbours(row, item_from(row, unit_flags), free_qty[i])
        free_code[i] = select(_has_usual_limits(row, room), code[i], _DECLINED)
    for i in range(count):
        item = item_from(row_of(source, i), unit_flags)
        cost_below[i] = cost_at(item, below[i])
        cost_above[i] = cost_at(item, above[i])
    for i in range(count):
        item = item_from(row_of(source, i), unit_flags)
        qty, cost = cheaper(Optimum(below[i], cost_below[i]), Optimum(above[i], cost_above[i]))
        is_free = qty == free_qty[i]
        regime = select(is_free, free_code[i], regime_at(item, qty))
        # One number for three tests: the order is positive, not yet declined, and of a sane cost.
        margin = lesser(lesser(qty, _DECLINED - free_code[i]), _HUGE - abs(cost))
        cost = select(is_free, free_cost[i], cost)
        out.cycle[i] = qty / item.D
        out.qty[i] = qty
        out.cost[i] = cost
        out.regime[i] = np.int32(select(margin > _TINY, regime, _DECLINED))


@inlined
def any_declined(regimes: BytePointer, count: int) -> bool:
    """Whether any row has no regime."""
    highest: Any = np.uint8(0)
    for i in range(count):
        highest = max(highest, regimes[i])
    return bool(highest == NO_REGIME)


@inlined
def answer_tile(
    source: Source, count: int, unit_flags: UnitFlags, limited: bool | None, out: Answers
) -> None:
    """Write the results and status of `count` rows to `out`. `limited` is `Inputs.limited`."""
    numerator = new_tile()
    slope = new_tile()
    offset = new_tile()
    code = new_tile()
    # A sweep's loop is short once its fixed part is hoisted, and is then faster in one piece.
    at_once = source.cursor is None and limited is None
    for i in range(count):
        row = row_of(source, i)
        item = item_from(row, unit_flags)
        piece, sides = dispatch(item)
        regime = select(_is_usual(row, item, piece), regime_code(sides), _DECLINED)
        if at_once:
            _store(out, i, item, piece, regime)
        else:
            numerator[i] = piece.numerator
            slope[i] = piece.slope
            offset[i] = piece.offset
            code[i] = regime
    if limited is not None:
        _finish_in_limits(source, count, unit_flags, (numerator, slope, offset, code), out)
    elif not at_once:
        for i in range(count):
            piece = CostPiece(numerator[i], slope[i], offset[i])
            _store(out, i, item_from(row_of(source, i), unit_flags), piece, code[i])
    for i in range(count):
        out.status[i] = OK
    if any_declined(out.regime, count):
        for i in range(count):
            if out.regime[i] == NO_REGIME:
                answer = answer_unusual(row_of(source, i), unit_flags)
                out.cycle[i] = answer.cycle
                out.qty[i] = answer.qty
                out.cost[i] = answer.cost
                out.regime[i] = answer.regime
                out.status[i] = answer.status
