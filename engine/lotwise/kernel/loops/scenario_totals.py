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

TOTALS = ("total_annual_cost", "change_from_today", "rented_units", "renting_skus", "invalid_rows")
COST, CHANGE, RENTED, RENTING, INVALID = range(5)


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
        seek(cursor, tiles, addresses, sku)
        source, sums = Source(None, row_at(cursor, 0), factors, 0), totals[groups[sku]]
        answer_tile(source, width, forms, limited, answers)
        before = today[sku]
        for i in range(width):
            cost, change = answers.cost[i], answers.cost[i] - before
            rented = excess(answers.qty[i], item_from(row_of(source, i), forms).W)
            sums[COST, i] += select(math.isnan(cost), 0.0, cost)
            sums[CHANGE, i] += select(math.isnan(change), 0.0, change)
            sums[RENTED, i] += rented
            sums[RENTING, i] += select(rented > 0, 1.0, 0.0)
        if any_declined(answers.regime, width):
            for i in range(width):
                sums[INVALID, i] += math.isnan(answers.cost[i])


def scenario_totals(
    skus: Inputs, factors: Mapping[str, Floats], today: Floats, groups: Integers, group_count: int
) -> Floats:
    """TOTALS by group, total and scenario, for at most TILE scenarios."""
    width = len(next(iter(factors.values())))
    if width > TILE:
        raise ValueError(f"at most {TILE} scenarios at a time")
    totals = np.zeros((group_count, len(TOTALS), width))
    scenario_loop(*skus.packed(), skus.limited, packed_factors(factors), today, groups, totals)
    return totals
