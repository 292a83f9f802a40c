"""Totals of a block of SKUs in many scenarios. Scenarios are the inner, vectorised axis."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from lotwise.kernel.compiler.intrinsics import (
    select,
)
from lotwise.kernel.compiler.jit import inlined, kernel
from lotwise.kernel.loops.orders.best_payments import WAY_CREDIT, WAY_PRICE_SHARE
from lotwise.kernel.model.formula import excess, item_from
from lotwise.kernel.model.row import positions_of
from lotwise.kernel.tiles.cursor import (
    TILE,
    new_code_tile,
    new_tile,
    open_rows,
    row_at,
    seek,
)
from lotwise.kernel.tiles.factors import PackedFactors, packed_factors
from lotwise.kernel.tiles.inputs import (
    Floats,
    Inputs,
    Integers,
    PackedAddresses,
    PackedConstants,
    Values,
)
from lotwise.kernel.tiles.solve_tile import Answers, Source, answer_tile, any_declined, row_of

TOTALS = [
    "total_annual_cost",
    "change_in_annual_cost",
    "change_in_purchases",
    "total_purchase_cost",
    "rented_units",
    "renting_skus",
    "invalid_rows",
    "saving_by_replanning",
]
COST = TOTALS.index("total_annual_cost")
COST_CHANGE = TOTALS.index("change_in_annual_cost")
PRICE_CHANGE = TOTALS.index("change_in_purchases")
PURCHASES = TOTALS.index("total_purchase_cost")
RENTED = TOTALS.index("rented_units")
RENTING = TOTALS.index("renting_skus")
INVALID = TOTALS.index("invalid_rows")
REPLANNING = TOTALS.index("saving_by_replanning")

KEEPS_TERMS = -1  # the code of a scenario that leaves each SKU its own payment terms
_COST_TODAY, _PRICE_TODAY, _PURCHASES_TODAY = range(3)  # the rows of `today`
_CREDIT, _PRICE_FACTOR = range(2)  # the rows of `given` and `tried`


class Figures(NamedTuple):
    """What is totalled of a planned row. An invalid row's cost is NaN.

    The fields are numbers inside a loop, and arrays by row outside one.
    """

    cost: Any
    demand: Any
    price: Any  # net of any discount
    rented: Any


class ScenarioTerms(NamedTuple):
    """Payment terms, as `best_payments` takes them. A scenario's code replaces each SKU's."""

    sku_codes: Integers
    scenario_codes: Integers
    starts: Integers
    ways: Floats


_FIGURE_AT = positions_of((*Figures._fields, "replanning"))


@inlined
def _before(today: Floats, sku: int) -> tuple[float, float, float]:
    return today[_COST_TODAY, sku], today[_PRICE_TODAY, sku], today[_PURCHASES_TODAY, sku]


@inlined
def _add(sums: Floats, i: int, now: Figures, before: tuple[float, float, float]) -> None:
    """Add one SKU to the sums of scenario `i`. If it is invalid there, it counts as today."""
    cost_before, price_before, purchases_before = before
    change = now.cost - cost_before
    valid = not math.isnan(now.cost)
    dearer = now.demand * (now.price - price_before)
    sums[COST, i] += select(valid, now.cost, select(math.isnan(cost_before), 0.0, cost_before))
    sums[COST_CHANGE, i] += select(math.isnan(change), 0.0, change)
    sums[PRICE_CHANGE, i] += select(math.isnan(change + dearer), 0.0, dearer)
    purchases = select(valid, now.demand * now.price, purchases_before)
    sums[PURCHASES, i] += select(purchases > 0, purchases, 0.0)
    sums[RENTED, i] += now.rented
    sums[RENTING, i] += select(now.rented > 0, 1.0, 0.0)


@kernel
def scenario_loop(
    rows: int,
    addresses: PackedAddresses,
    constants: PackedConstants,
    limited: bool | None,
    factors: PackedFactors,
    today: Floats,
    groups: Integers,
    totals: Floats,
) -> None:
    unit_flags, tiles, cursor = open_rows(rows, addresses, constants)
    answers = Answers(new_tile(), new_tile(), new_tile(), new_code_tile(), new_code_tile())
    width = totals.shape[2]
    for sku in range(rows):
        seek(cursor, tiles, addresses, sku, 1)
        source = Source(None, row_at(cursor, 0), factors, 0)
        sums = totals[groups[sku]]
        answer_tile(source, width, unit_flags, limited, answers)
        before = _before(today, sku)
        for i in range(width):
            row = row_of(source, i)
            item = item_from(row, unit_flags)
            now = Figures(answers.cost[i], item.D, row.unit_cost, excess(answers.qty[i], item.W))
            _add(sums, i, now, before)
        if any_declined(answers.regime, width):
            for i in range(width):
                sums[INVALID, i] += math.isnan(answers.cost[i])


@kernel
def _paying_loop(
    rows: int,
    addresses: PackedAddresses,
    constants: PackedConstants,
    limited: bool | None,
    factors: PackedFactors,
    today: Floats,
    groups: Integers,
    totals: Floats,
    paying: tuple[Integers, Integers, Integers, Floats],
    given: Floats,
    tried: Floats,
) -> None:
    """As `scenario_loop`, with each SKU paying in its cheapest way in each scenario.

    `given` has each scenario's own credit setting and price factor. Each way to pay changes those
    and writes them to `tried`, at which `factors` points.
    """
    unit_flags, tiles, cursor = open_rows(rows, addresses, constants)
    answers = Answers(new_tile(), new_tile(), new_tile(), new_code_tile(), new_code_tile())
    penalty = new_tile()  # NaN where a way is only repeated and must not compete, else 0
    # The lowest total so far, and its figures.
    lowest = new_tile()
    cost = new_tile()
    qty = new_tile()
    price = new_tile()
    sku_codes, scenario_codes, starts, ways = paying
    width = totals.shape[2]
    most_ways = 0
    for code in scenario_codes:
        if code != KEEPS_TERMS:
            most_ways = max(most_ways, starts[code + 1] - starts[code])
    for sku in range(rows):
        seek(cursor, tiles, addresses, sku, 1)
        source = Source(None, row_at(cursor, 0), factors, 0)
        own = sku_codes[sku]
        for i in range(width):
            lowest[i] = math.inf
            qty[i] = 0.0
        for turn in range(max(most_ways, starts[own + 1] - starts[own])):
            for i in range(width):
                code = np.uint64(select(scenario_codes[i] == KEEPS_TERMS, own, scenario_codes[i]))
                wanted = starts[code] + turn
                end = starts[code + np.uint64(1)]
                at = np.uint64(min(wanted, end - 1))
                credit = ways[at, WAY_CREDIT]
                # A setting of NaN means "no change", so -inf is what makes the row invalid.
                setting = select(math.isnan(credit), -math.inf, credit)
                tried[_CREDIT, i] = select(credit < 0, given[_CREDIT, i], setting)
                tried[_PRICE_FACTOR, i] = given[_PRICE_FACTOR, i] * ways[at, WAY_PRICE_SHARE]
                penalty[i] = select(wanted < end, 0.0, math.nan)
            answer_tile(source, width, unit_flags, limited, answers)
            for i in range(width):
                row = row_of(source, i)
                total = answers.cost[i] + item_from(row, unit_flags).D * row.unit_cost + penalty[i]
                wins = (total < lowest[i]) | ((total == lowest[i]) & (answers.qty[i] < qty[i]))
                lowest[i] = select(wins, total, lowest[i])
                keep = wins | (turn == 0)  # a row with no valid way reports its first
                cost[i] = select(keep, answers.cost[i], cost[i])
                qty[i] = select(keep, answers.qty[i], qty[i])
                price[i] = select(keep, row.unit_cost, price[i])
        sums = totals[groups[sku]]
        before = _before(today, sku)
        for i in range(width):
            item = item_from(row_of(source, i), unit_flags)
            now = Figures(cost[i], item.D, price[i], excess(qty[i], item.W))
            _add(sums, i, now, before)
        for i in range(width):
            sums[INVALID, i] += select(math.isnan(cost[i]), 1.0, 0.0)


def add_scenarios(
    totals: Floats,
    skus: Inputs,
    changes: tuple[Mapping[str, Floats], Mapping[str, Floats]],
    paying: ScenarioTerms | None,
    today: Floats,
    groups: Integers,
) -> None:
    """Add to `totals`, which has TOTALS by group, total and scenario, for at most TILE scenarios.

    `changes` are as `packed_factors` takes them. `today` is as in `SkuBlock`.
    """
    factors, settings = changes
    width = totals.shape[2]
    if width > TILE:
        raise ValueError(f"at most {TILE} scenarios at a time")
    if paying is None:
        scenario_loop(
            *skus.packed(is_hot=True), skus.limited, packed_factors(*changes), today, groups, totals
        )
        return
    given = np.empty((2, width))
    given[_CREDIT] = settings.get("supplier_credit", np.nan)
    given[_PRICE_FACTOR] = factors.get("unit_cost", 1.0)
    tried = np.empty_like(given)
    packed = packed_factors(
        {**factors, "unit_cost": tried[_PRICE_FACTOR]},
        {**settings, "supplier_credit": tried[_CREDIT]},
    )
    _paying_loop(
        *skus.packed(is_hot=True),
        skus.limited,
        packed,
        today,
        groups,
        totals,
        tuple(paying),
        given,
        tried,
    )


@kernel
def _row_loop(figures: Floats, today: Floats, groups: Integers, totals: Floats) -> None:
    for i in range(totals.shape[2]):
        for sku in range(len(groups)):
            at = i * len(groups) + sku
            sums = totals[groups[sku]]
            now = Figures(
                figures[_FIGURE_AT.cost, at],
                figures[_FIGURE_AT.demand, at],
                figures[_FIGURE_AT.price, at],
                figures[_FIGURE_AT.rented, at],
            )
            _add(sums, i, now, _before(today, sku))
            sums[INVALID, i] += math.isnan(now.cost)
            sums[REPLANNING, i] += figures[_FIGURE_AT.replanning, at]


def row_totals(
    figures: Figures, replanning: Values, today: Floats, groups: Integers, shape: tuple[int, int]
) -> Floats:
    """The totals of rows that have been planned: all SKUs in one scenario, and then the next.

    `shape` counts the groups and the scenarios.
    """
    group_count, scenario_count = shape
    totals = np.zeros((group_count, len(TOTALS), scenario_count))
    _row_loop(np.array(np.broadcast_arrays(*figures, replanning)), today, groups, totals)
    return totals
