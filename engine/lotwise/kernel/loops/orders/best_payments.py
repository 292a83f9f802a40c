"""Choose each row's way to pay while its tile is in cache.

The tile is solved once for each way, so no row is copied. The slower oracle of this loop is
`solve_alternatives`, which gives every way a row of its own.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lotwise.kernel.compiler.intrinsics import (
    Addresses,
    address_of,
    floats_at,
    select,
)
from lotwise.kernel.compiler.jit import inlined, kernel
from lotwise.kernel.loops.orders.best_orders import Solved, answers_at, new_results
from lotwise.kernel.model.formula import lesser
from lotwise.kernel.model.row import SLOT_AT
from lotwise.kernel.tiles.cursor import (
    STEP,
    floats_from,
    new_code_tile,
    new_tile,
    open_rows,
    seek,
)
from lotwise.kernel.tiles.inputs import (
    Floats,
    Inputs,
    Integers,
    PackedAddresses,
    PackedConstants,
    allocate,
)
from lotwise.kernel.tiles.solve_tile import Answers, Source, answer_tile

OWN_CREDIT = -1.0  # as the credit of a way to pay, any negative number means the row's own
WAY_CREDIT, WAY_PRICE_SHARE = range(2)  # the columns of `ways`
_STATUS_SHIFT = 8  # a regime and a status share one number, so that one select moves both


class PaymentFigures(NamedTuple):
    """The winner's figures. `lead` is its saving over the next best, or NaN without a rival."""

    net_price: Floats
    purchases: Floats
    lead: Floats
    credit: Floats


@inlined
def _credit_and_price(
    ways: Floats, at: np.uint64, own_credit: float, list_price: float
) -> tuple[float, float]:
    """The supplier's credit and the net price of a row that pays in the way `at`."""
    credit = ways[at, WAY_CREDIT]
    return select(credit < 0, own_credit, credit), list_price * ways[at, WAY_PRICE_SHARE]


@kernel
def payment_loop(
    rows: int,
    addresses: PackedAddresses,
    constants: PackedConstants,
    limited: bool | None,
    codes: NDArray[np.uint32],
    starts: Integers,
    ways: Floats,
    out: Addresses,
    paid_out: Addresses,
    chosen: NDArray[np.int32],
) -> None:
    unit_flags, tiles, cursor = open_rows(rows, addresses, constants)
    trial = Answers(new_tile(), new_tile(), new_tile(), new_code_tile(), new_code_tile())
    # The way that each row is trying.
    price = new_tile()
    credit = new_tile()
    way = new_tile()
    # The two lowest totals so far, and the way and results of the lowest.
    lowest = new_tile()
    second = new_tile()
    winner = new_tile()
    outcome = new_tile()
    cycle = new_tile()
    qty = new_tile()
    cost = new_tile()
    net_price_out, purchases_out, lead_out, credit_out = paid_out
    for start in range(0, rows, STEP):
        count = min(STEP, rows - start)
        code = codes[start:]
        seek(cursor, tiles, addresses, start, count)
        list_price = floats_at(cursor[SLOT_AT.unit_cost])
        demand = floats_at(cursor[SLOT_AT.demand])
        own_credit = floats_at(cursor[SLOT_AT.supplier_credit])
        cursor[SLOT_AT.unit_cost] = address_of(price)
        cursor[SLOT_AT.supplier_credit] = address_of(credit)
        most_ways = 1
        for i in range(count):
            most_ways = max(most_ways, starts[code[i] + np.uint32(1)] - starts[code[i]])
            lowest[i] = math.inf
            second[i] = math.inf
            qty[i] = 0.0

        for turn in range(most_ways):
            for i in range(count):
                # A row with fewer ways repeats its last, which then does not compete.
                wanted = starts[code[i]] + turn
                end = starts[code[i] + np.uint32(1)]
                at = np.uint64(min(wanted, end - 1))
                credit[i], price[i] = _credit_and_price(ways, at, own_credit[i], list_price[i])
                way[i] = select(wanted < end, float(at), math.nan)
            answer_tile(Source(cursor, None, None, 0), count, unit_flags, limited, trial)
            for i in range(count):
                purchases = demand[i] * unit_flags.periods_per_year * price[i]
                total = trial.cost[i] + purchases + 0 * way[i]  # NaN for a repeated way
                wins = (total < lowest[i]) | ((total == lowest[i]) & (trial.qty[i] < qty[i]))
                second[i] = select(wins, lowest[i], lesser(total, second[i]))
                lowest[i] = select(wins, total, lowest[i])
                keep = wins | (turn == 0)  # a row with no valid way reports its first
                both = np.int32(trial.regime[i]) + (np.int32(trial.status[i]) << _STATUS_SHIFT)
                cycle[i] = select(keep, trial.cycle[i], cycle[i])
                qty[i] = select(keep, trial.qty[i], qty[i])
                cost[i] = select(keep, trial.cost[i], cost[i])
                winner[i] = select(keep, way[i], winner[i])
                outcome[i] = select(keep, float(both), outcome[i])

        best = answers_at(out, start)
        chosen_way = chosen[start:]
        net_price = floats_from(net_price_out, start)
        bought = floats_from(purchases_out, start)
        lead = floats_from(lead_out, start)
        chosen_credit = floats_from(credit_out, start)
        for i in range(count):
            best.cycle[i], best.qty[i], best.cost[i] = cycle[i], qty[i], cost[i]
            lead[i] = select(second[i] < math.inf, second[i] - lowest[i], math.nan)
        for i in range(count):
            both = np.int32(outcome[i])
            best.regime[i] = both & (2**_STATUS_SHIFT - 1)
            best.status[i] = both >> _STATUS_SHIFT
            chosen_way[i] = np.int32(winner[i])
        for i in range(count):
            at = np.uint64(np.int32(winner[i]))
            chosen_credit[i], net_price[i] = _credit_and_price(
                ways, at, own_credit[i], list_price[i]
            )
            bought[i] = demand[i] * unit_flags.periods_per_year * net_price[i]


def best_payments(
    inputs: Inputs, codes: NDArray[Any], starts: Integers, ways: Floats
) -> tuple[Solved, NDArray[Any], PaymentFigures]:
    """The results, and the winning line of `ways`: each has a credit and a share of the price.

    A row whose code is c may pay in the ways from `starts[c]` to `starts[c + 1]`.
    """
    solved = new_results(inputs.rows)
    chosen = allocate(inputs.rows, np.int32)
    paid = PaymentFigures(*(allocate(inputs.rows) for _ in PaymentFigures._fields))
    paid_out = tuple(values.ctypes.data for values in paid)
    terms = (np.ascontiguousarray(codes, np.uint32), starts, np.ascontiguousarray(ways))
    payment_loop(
        *inputs.packed(is_hot=True), inputs.limited, *terms, solved.addresses, paid_out, chosen
    )
    return solved, chosen, paid
