"""The main loop: validate and solve a batch of rows."""

from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from lotwise.kernel.compiler.intrinsics import bytes_at, floats_at
from lotwise.kernel.compiler.jit import inlined, kernel
from lotwise.kernel.tiles.cursor import TILE, open_rows, seek
from lotwise.kernel.tiles.inputs import Codes, Floats, Inputs, Integers
from lotwise.kernel.tiles.solve_tile import Answers, Source, answer_tile

_POOLED_FROM = 8192  # rows


class Solved(NamedTuple):
    """Results by row. Where the status leaves a number undefined, it is NaN."""

    cycle: Floats
    qty: Floats
    cost: Floats
    regime: Codes
    status: Codes

    @property
    def addresses(self) -> tuple[int, ...]:
        return tuple(values.ctypes.data for values in self)

    def put(self, which: slice | Integers, other: "Solved") -> None:
        for ours, theirs in zip(self, other, strict=True):
            ours[which] = theirs  # type: ignore[index]

    def take(self, which: slice | Integers) -> "Solved":
        return Solved(*(values[which] for values in self))  # type: ignore[arg-type]


@inlined
def answers_at(addresses: Any, row: int) -> Answers:
    """Pointers into a `Solved`, given its `addresses`."""
    cycle, qty, cost, regime, status = addresses
    numbers = floats_at(cycle + 8 * row), floats_at(qty + 8 * row), floats_at(cost + 8 * row)
    return Answers(
        numbers[0], numbers[1], numbers[2], bytes_at(regime + row), bytes_at(status + row)
    )


@kernel
def solve_loop(rows: int, addresses: Any, constants: Any, limited: bool | None, out: Any) -> None:
    forms, tiles, cursor = open_rows(rows, addresses, constants)
    for start in range(0, rows, TILE):
        seek(cursor, tiles, addresses, start)
        source = Source(cursor, None, None, 0)
        answer_tile(source, min(TILE, rows - start), forms, limited, answers_at(out, start))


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
    solve_loop(*inputs.packed(), inputs.limited, solved.addresses)
    return solved
