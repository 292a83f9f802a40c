"""The main loop: validate and solve a batch of rows."""

from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from lotwise.kernel.answer import careful_answer, quick_answer
from lotwise.kernel.compile import inlined, kernel
from lotwise.kernel.cursor import (
    TILE,
    fill_constants,
    forms_from,
    new_constant_tiles,
    new_cursor,
    row_at,
    seek,
)
from lotwise.kernel.inputs import Codes, Floats, Inputs, Integers
from lotwise.kernel.layout import NO_REGIME, OK
from lotwise.kernel.machine import bytes_at, floats_at

_POOLED_FROM = 8192  # rows


class Solved(NamedTuple):
    """Results by row. Where the status leaves a number undefined, it is NaN."""

    cycle: Floats
    qty: Floats
    cost: Floats
    regime: Codes
    status: Codes

    def take(self, which: slice | Integers) -> "Solved":
        return Solved(*(values[which] for values in self))  # type: ignore[arg-type]


@inlined
def any_declined(regimes: Any, count: int) -> bool:
    highest = np.uint8(0)
    for i in range(count):
        highest = max(highest, regimes[i])
    return bool(highest == NO_REGIME)


@kernel
def solve_loop(rows: int, addresses: Any, constants: Any, limited: bool | None, out: Any) -> None:
    forms, tiles, cursor = forms_from(constants), new_constant_tiles(), new_cursor()
    fill_constants(tiles, rows, addresses, constants)
    for start in range(0, rows, TILE):
        seek(cursor, tiles, addresses, start)
        count = min(TILE, rows - start)
        cycle, qty = floats_at(out[0] + 8 * start), floats_at(out[1] + 8 * start)
        cost, regime = floats_at(out[2] + 8 * start), bytes_at(out[3] + start)
        status = bytes_at(out[4] + start)
        for i in range(count):
            answer = quick_answer(row_at(cursor, i), forms, limited)
            cycle[i], qty[i], cost[i] = answer.cycle, answer.qty, answer.cost
            regime[i] = np.int32(answer.regime)
        for i in range(count):
            status[i] = OK
        if any_declined(regime, count):
            for i in range(count):
                if regime[i] == NO_REGIME:
                    answer, status[i] = careful_answer(row_at(cursor, i), forms)
                    cycle[i], qty[i], cost[i] = answer.cycle, answer.qty, answer.cost
                    regime[i] = np.int32(answer.regime)


def allocate(rows: int, dtype: Any = np.float64) -> Any:
    """An unset array. Arrow's pool reuses pages, where NumPy's would be faulted in afresh."""
    if rows < _POOLED_FROM:
        return np.empty(rows, dtype)
    return np.frombuffer(pa.allocate_buffer(rows * np.dtype(dtype).itemsize), dtype)


def new_results(rows: int) -> Solved:
    codes = allocate(rows, np.uint8), allocate(rows, np.uint8)
    return Solved(allocate(rows), allocate(rows), allocate(rows), *codes)


def solve_rows(inputs: Inputs, out: Solved | None = None) -> Solved:
    """Solve on the calling thread. `out`, when given, must be `inputs.rows` long."""
    solved = new_results(inputs.rows) if out is None else out
    solve_loop(*inputs.packed(), inputs.limited, tuple(values.ctypes.data for values in solved))
    return solved
