"""One row's answer: a quick vectorised attempt, and a careful one for the rows it declines."""

import math
from typing import NamedTuple

from lotwise.kernel.compile import inlined, outlined
from lotwise.kernel.formula import (
    Item,
    Optimum,
    Sides,
    cost_at,
    excess,
    item_from,
    lesser,
    optimum,
    regime_code,
    sides_of,
)
from lotwise.kernel.layout import (
    BAD_SLOT,
    NO_ALLOWED_ORDER,
    NO_DEMAND,
    NO_REGIME,
    OK,
    SLOT_COUNT,
    SLOTS,
    Forms,
    Row,
)
from lotwise.kernel.limits import cheapest_allowed
from lotwise.kernel.machine import select

_TINY, _HUGE = 1e-50, 1e100  # between these, no later step can overflow or underflow
_MOST_CANCELLATION = 256.0  # keeps the quick cost within 2e-13 of the careful one

_POSITIVE = tuple(slot in ("order_cost", "holding_cost", "rented_holding_cost") for slot in SLOTS)
_MAY_BE_INFINITE = tuple(slot in ("capacity", "max_order_qty", "max_cycle_days") for slot in SLOTS)
_UNIT_COST = SLOTS.index("unit_cost")
_CAPACITY = SLOTS.index("capacity")


class Answer(NamedTuple):
    """`regime` is NO_REGIME when there is no order, or when the quick attempt declined."""

    cycle: float
    qty: float
    cost: float
    regime: float
    rented: float


@inlined
def _within_limits(row: Row, item: Item, best: Optimum, free_cost: float) -> tuple[Answer, bool]:
    qty, cost, exists = cheapest_allowed(row, item, best.qty)
    free = qty == best.qty
    moved = sides_of(item.W, item.n, item.m, qty)
    sides = Sides(
        select(free, best.sides.rents, moved.rents),
        select(free, best.sides.past_n, moved.past_n),
        select(free, best.sides.past_m, moved.past_m),
    )
    cost = select(free, free_cost, cost)
    return Answer(qty / item.D, qty, cost, regime_code(sides), excess(qty, item.W)), exists


@inlined
def quick_answer(row: Row, forms: Forms, limited: bool | None) -> Answer:
    """Solve and validate without a branch. Anything unusual is declined, valid or not.

    A NaN or an infinity in most inputs reaches `offset` or `numerator`, and is caught there.
    """
    item = item_from(row, forms)
    best = optimum(item)
    positive = lesser(lesser(item.D, row.order_cost), lesser(item.h, item.k))
    rates = lesser(row.interest_earned_rate, row.interest_charged_rate)
    periods = lesser(row.supplier_credit, row.customer_credit)
    prices = lesser(row.unit_cost, row.selling_price)
    lowest = lesser(lesser(lesser(rates, periods), prices), row.capacity)
    size = (best.numerator + abs(best.offset)) + (best.slope + row.customer_credit)
    usual = (positive > _TINY) & (lowest >= 0) & (size < _HUGE) & (best.numerator > 0)
    usual &= best.slope + item.e < _MOST_CANCELLATION * item.h
    if limited is not None:  # known from its type, so each kind gets a loop of its own
        answer, exists = _within_limits(row, item, best, best.cost)
        finite = (row.min_order_qty + row.pack_size) + (row.unit_volume + row.current_order_qty)
        signs = lesser(
            lesser(row.min_order_qty, row.pack_size), lesser(row.unit_volume, row.current_order_qty)
        )
        usual &= exists & (finite + abs(answer.cost) < _HUGE) & (signs >= 0)
        usual &= (row.max_order_qty >= 0) & (row.max_cycle_days >= 0)
    else:
        rented = excess(best.qty, item.W)
        answer = Answer(best.qty / item.D, best.qty, best.cost, regime_code(best.sides), rented)
    regime = select(usual, answer.regime, float(NO_REGIME))
    return Answer(answer.cycle, answer.qty, answer.cost, regime, answer.rented)


@inlined
def _first_bad_slot(row: Row, forms: Forms) -> int:
    for slot in range(SLOT_COUNT):
        value = row[slot]
        if not (value > 0 if _POSITIVE[slot] else value >= 0):
            return slot
        if value == math.inf and not _MAY_BE_INFINITE[slot]:
            return slot
    if row.unit_cost == 0 and forms.holding_is_rate + forms.rented_is_rate > 0:
        return _UNIT_COST
    return -1


@inlined
def _most_extreme_slot(row: Row) -> int:
    """The input to blame for an overflow: the one furthest from 1."""
    blamed, furthest = 0, 0.0
    for slot in range(SLOT_COUNT):
        if slot != _CAPACITY and 0 < row[slot] < math.inf and abs(math.log(row[slot])) > furthest:
            blamed, furthest = slot, abs(math.log(row[slot]))
    return blamed


@outlined
def careful_answer(row: Row, forms: Forms) -> tuple[Answer, int]:
    """The answer and status of any row."""
    nothing = Answer(math.nan, math.nan, math.nan, float(NO_REGIME), 0.0)
    slot = _first_bad_slot(row, forms)
    if slot >= 0:
        return nothing, BAD_SLOT + slot
    if row.demand == 0:
        return Answer(math.nan, 0.0, 0.0, float(NO_REGIME), 0.0), NO_DEMAND
    item = item_from(row, forms)
    best = optimum(item)
    answer, exists = _within_limits(row, item, best, cost_at(item, best.qty))
    if not exists:
        return nothing, NO_ALLOWED_ORDER
    if not (
        0 < best.qty < math.inf and answer.cycle > 0 and abs(answer.cost) + answer.cycle < math.inf
    ):
        return nothing, BAD_SLOT + _most_extreme_slot(row)
    return answer, OK
