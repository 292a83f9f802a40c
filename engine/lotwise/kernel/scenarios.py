"""Totals of a block of SKUs in many scenarios. Scenarios are the inner, vectorised axis."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from lotwise.kernel.answer import careful_answer, quick_answer
from lotwise.kernel.compile import kernel
from lotwise.kernel.cursor import (
    TILE,
    fill_constants,
    forms_from,
    new_code_tile,
    new_constant_tiles,
    new_cursor,
    new_tile,
    row_at,
    seek,
)
from lotwise.kernel.factors import packed_factors, scaled_row
from lotwise.kernel.inputs import Floats, Inputs, Integers
from lotwise.kernel.layout import NO_REGIME
from lotwise.kernel.machine import select
from lotwise.kernel.rows import any_declined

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
    forms, tiles, cursor = forms_from(constants), new_constant_tiles(), new_cursor()
    fill_constants(tiles, rows, addresses, constants)
    cost, rented, regime = new_tile(), new_tile(), new_code_tile()
    width = totals.shape[2]
    for sku in range(rows):
        seek(cursor, tiles, addresses, sku)
        row, sums = row_at(cursor, 0), totals[groups[sku]]
        for i in range(width):
            answer = quick_answer(scaled_row(row, factors, i), forms, limited)
            cost[i], rented[i], regime[i] = answer.cost, answer.rented, np.int32(answer.regime)
        if any_declined(regime, width):
            for i in range(width):
                if regime[i] == NO_REGIME:
                    answer, _ = careful_answer(scaled_row(row, factors, i), forms)
                    cost[i], rented[i] = answer.cost, answer.rented
                    sums[INVALID, i] += math.isnan(answer.cost)
        before = today[sku]
        for i in range(width):
            change = cost[i] - before
            sums[COST, i] += select(math.isnan(cost[i]), 0.0, cost[i])
            sums[CHANGE, i] += select(math.isnan(change), 0.0, change)
            sums[RENTED, i] += rented[i]
            sums[RENTING, i] += select(rented[i] > 0, 1.0, 0.0)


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
