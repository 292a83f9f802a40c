"""The inner axis of a sweep: factors that multiply some slots of a fixed row.

A slot that does not vary is passed as None. Numba then compiles a loop for that pattern, and
LLVM lifts out of it all the arithmetic that the inner axis does not change.
"""

from collections.abc import Mapping
from typing import Any

from lotwise.kernel.compiler.intrinsics import floats_at
from lotwise.kernel.compiler.jit import inlined
from lotwise.kernel.model.row import SLOTS, Row
from lotwise.kernel.tiles.inputs import Floats


def packed_factors(factors: Mapping[str, Floats]) -> tuple[int | None, ...]:
    """Addresses of contiguous float64 arrays, good for as long as the arrays live."""
    return tuple(factors[slot].ctypes.data if slot in factors else None for slot in SLOTS)


@inlined
def _times(base: float, address: int | None, i: int) -> float:
    if address is None:
        return base
    return float(base * floats_at(address)[i])


@inlined
def scaled_row(row: Row, factors: Any, i: int) -> Row:
    return Row(
        _times(row.demand, factors[0], i),
        _times(row.order_cost, factors[1], i),
        _times(row.holding_cost, factors[2], i),
        _times(row.unit_cost, factors[3], i),
        _times(row.capacity, factors[4], i),
        _times(row.rented_holding_cost, factors[5], i),
        _times(row.interest_earned_rate, factors[6], i),
        _times(row.interest_charged_rate, factors[7], i),
        _times(row.supplier_credit, factors[8], i),
        _times(row.customer_credit, factors[9], i),
        _times(row.selling_price, factors[10], i),
        _times(row.min_order_qty, factors[11], i),
        _times(row.max_order_qty, factors[12], i),
        _times(row.pack_size, factors[13], i),
        _times(row.max_cycle_days, factors[14], i),
        row.unit_volume,
        row.current_order_qty,
    )
