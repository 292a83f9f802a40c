"""The inner axis of a sweep: factors that multiply some slots of a fixed row.

A slot that does not vary is passed as None. Numba then compiles a loop for that pattern, and
LLVM lifts out of it all the arithmetic that the inner axis does not change.
"""

import math
from collections.abc import Mapping
from typing import Any

from lotwise.kernel.compiler.intrinsics import floats_at, select
from lotwise.kernel.compiler.jit import inlined
from lotwise.kernel.model.row import SLOTS, Row
from lotwise.kernel.tiles.inputs import Floats


def packed_factors(
    factors: Mapping[str, Floats], settings: Mapping[str, Floats]
) -> tuple[int | None, ...]:
    """Addresses of contiguous float64 arrays, good for as long as the arrays live.

    A setting, unless it is NaN, replaces the row's own value before the factor multiplies it.
    """
    both = (factors, settings)
    return tuple(each[s].ctypes.data if s in each else None for s in SLOTS[:15] for each in both)


@inlined
def _set(base: float, address: int | None, i: int) -> float:
    if address is None:
        return base
    value = floats_at(address)[i]
    return float(select(math.isnan(value), base, value))


@inlined
def _changed(base: float, factor: int | None, setting: int | None, i: int) -> float:
    if factor is None:
        return _set(base, setting, i)
    return float(_set(base, setting, i) * floats_at(factor)[i])


@inlined
def scaled_row(row: Row, factors: Any, i: int) -> Row:
    return Row(
        _changed(row.demand, factors[0], factors[1], i),
        _changed(row.order_cost, factors[2], factors[3], i),
        _changed(row.holding_cost, factors[4], factors[5], i),
        _changed(row.unit_cost, factors[6], factors[7], i),
        _changed(row.capacity, factors[8], factors[9], i),
        _changed(row.rented_holding_cost, factors[10], factors[11], i),
        _changed(row.interest_earned_rate, factors[12], factors[13], i),
        _changed(row.interest_charged_rate, factors[14], factors[15], i),
        _changed(row.supplier_credit, factors[16], factors[17], i),
        _changed(row.customer_credit, factors[18], factors[19], i),
        _changed(row.selling_price, factors[20], factors[21], i),
        _changed(row.min_order_qty, factors[22], factors[23], i),
        _changed(row.max_order_qty, factors[24], factors[25], i),
        _changed(row.pack_size, factors[26], factors[27], i),
        _changed(row.max_cycle_days, factors[28], factors[29], i),
        row.unit_volume,
        row.current_order_qty,
        row.safety_stock,
    )
