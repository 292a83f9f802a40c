"""Totals of a block of SKUs in many scenarios. Scenarios are the inner, vectorised axis."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from lotwise.kernel.compiler.intrinsics import select
from lotwise.kernel.compiler.jit import kernel
from lotwise.kernel.model.formula import excess, item_from
from lotwise.kernel.tiles.cursor import TILE, new_code_tile, new_tile, open_rows, row_at, seek
from lotwise.kernel.tiles.factors import packed_factors
from lotwise.kernel.tiles.inputs import Floats, Inputs, Integers
from lotwise.kernel.tiles.solve_tile import Answers, Source, answer_tile, any_declined, row_of

TOTALS = ["total_annual_cost", "change_in_annual_cost", "change_in_purchases"]
TOTALS += ["total_purchase_cost", "rented_units", "renting_skus", "invalid_rows"]
COST, COST_CHANGE, PRICE_CHANGE, PURCHASES, RENTED, RENTING, INVALID = range(7)


@kernel
def scenario_loop(
    rows: int,
    addresses: Any,
    constants: Any,
    limited: bool | None,
    factors: Any,
    today: Any,
    groups: Any,
    totals: Any,
) -> None:
    forms, tiles, cursor = open_rows(rows, addresses, constants)
    answers = Answers(new_tile(), new_tile(), new_tile(), new_code_tile(), new_code_tile())
    width = totals.shape[2]
    for sku in range(rows):
        seek(cursor, tiles, addresses, sku, 1)
        source, sums = Source(None, row_at(cursor, 0), factors, 0), totals[groups[sku]]
        answer_tile(source, width, forms, limited, answers)
        cost_before, price_before = today[0, sku], today[1, sku]
        for i in range(width):
            row, cost = row_of(source, i), answers.cost[i]
            item, change = item_from(row, forms), cost - cost_before
            rented, valid = excess(answers.qty[i], item.W), not math.isnan(cost)
            dearer = item.D * (row.unit_cost - price_before)
            sums[COST, i] += select(valid, cost, 0.0)
            sums[COST_CHANGE, i] += select(math.isnan(change), 0.0, change)
            sums[PRICE_CHANGE, i] += select(math.isnan(change + dearer), 0.0, dearer)
            sums[PURCHASES, i] += select(valid, item.D * row.unit_cost, 0.0)
            sums[RENTED, i] += rented
            sums[RENTING, i] += select(rented > 0, 1.0, 0.0)
        if any_declined(answers.regime, width):
            for i in range(width):
                sums[INVALID, i] += math.isnan(answers.cost[i])


def scenario_totals(
    skus: Inputs, factors: Mapping[str, Floats], today: Floats, groups: Integers, group_count: int
) -> Floats:
    """TOTALS by group, total and scenario, for at most TILE scenarios.

    `today` has two lines: each SKU's present cost, and its net price.
    """
    width = len(next(iter(factors.values())))
    if width > TILE:
        raise ValueError(f"at most {TILE} scenarios at a time")
    totals = np.zeros((group_count, len(TOTALS), width))
    scenario_loop(*skus.packed(), skus.limited, packed_factors(factors), today, groups, totals)
    return totals
