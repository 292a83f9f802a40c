"""The main loop: validate and solve a batch of rows."""

import threading
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from lotwise.kernel.compiler.intrinsics import (
    Addresses,
    bytes_at,
)
from lotwise.kernel.compiler.jit import inlined, kernel
from lotwise.kernel.model.row import MODEL_SLOTS, OK, SLOTS
from lotwise.kernel.tiles.cursor import (
    STEP,
    floats_from,
    open_rows,
    seek,
)
from lotwise.kernel.tiles.inputs import (
    Codes,
    Floats,
    Inputs,
    Integers,
    PackedAddresses,
    PackedConstants,
    allocate,
    taken,
)
from lotwise.kernel.tiles.solve_tile import Answers, Source, answer_tile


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
        return Solved(*(taken(values, which) for values in self))


_STATUS = Solved._fields.index("status")


@inlined
def answers_at(addresses: Addresses, row: int) -> Answers:
    """Pointers into a `Solved`, given its `addresses`."""
    cycle, qty, cost, regime, status = addresses
    return Answers(
        floats_from(cycle, row),
        floats_from(qty, row),
        floats_from(cost, row),
        bytes_at(regime + row),
        bytes_at(status + row),
    )


@kernel
def solve_loop(
    rows: int,
    addresses: PackedAddresses,
    constants: PackedConstants,
    limited: bool | None,
    out: Addresses,
) -> None:
    unit_flags, tiles, cursor = open_rows(rows, addresses, constants)
    for start in range(0, rows, STEP):
        count = min(STEP, rows - start)
        seek(cursor, tiles, addresses, start, count)
        source = Source(cursor, None, None, 0)
        answer_tile(source, count, unit_flags, limited, answers_at(out, start))


def new_results(rows: int) -> Solved:
    """A `Solved` whose values are not yet set."""
    return Solved(
        cycle=allocate(rows),
        qty=allocate(rows),
        cost=allocate(rows),
        regime=allocate(rows, np.uint8),
        status=allocate(rows, np.uint8),
    )


def solve_rows(inputs: Inputs, out: Solved | None = None) -> Solved:
    """Solve on the calling thread. `out`, when given, must be `inputs.rows` long."""
    solved = new_results(inputs.rows) if out is None else out
    solve_loop(*inputs.packed(is_hot=True), inputs.limited, solved.addresses)
    return solved


class SingleRowSolver(threading.local):
    """Solves single rows of one pattern, in arrays that each thread reuses."""

    def __init__(self, pattern: Inputs, slots: Sequence[str]) -> None:
        self._places = [SLOTS.index(slot) for slot in slots]
        _, addresses, constants = pattern.packed(is_hot=True)
        self._values, _ = constants
        self._out = new_results(1)
        limited = None if set(slots) <= set(MODEL_SLOTS) else True
        self._arguments = (1, addresses, constants, limited, self._out.addresses)
        self._loop = solve_loop.variant_for(self._arguments)

    def solve(self, values: Iterable[float]) -> list[Any] | None:
        """The fields of `Solved`, or None unless the row orders."""
        constants = self._values
        try:
            for place, value in zip(self._places, values, strict=True):
                constants[place] = value
        except OverflowError:
            return None
        self._loop(*self._arguments)
        answer = [each.item() for each in self._out]
        return answer if answer[_STATUS] == OK else None
