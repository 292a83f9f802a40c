"""Put the replayed batches together: the result columns, and their totals."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import polars as pl

from lotwise.features.replay.replay_batch import Outcome, ReplayedBatch
from lotwise.kernel.loops.tables.hash_table import ABSENT
from lotwise.kernel.model.row import DAYS_PER_YEAR
from lotwise.kernel.tiles.inputs import Codes, Floats, Mask
from lotwise.tables.key_index import KeyIndex

FIGURES = ("fill_rate", "cycle_service", "stock_value", "annual_cost", "orders_per_year")
# Before a figure's name, for each side of the comparison.
HAPPENED, PROMISED, CURRENT = "", "promised_", "current_"

Side = dict[str, Floats]  # figures by SKU


def _concatenated(parts: Sequence[Mapping[str, Floats]]) -> Side:
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def _order_days(outcomes: Sequence[Outcome], names: pl.Series) -> Floats:
    """For each group, the days after the first on which any of its SKUs ordered."""
    merged: dict[str, Codes] = {}
    for outcome in outcomes:
        for name, bits in outcome.order_days.items():
            merged[name] = merged[name] | bits if name in merged else bits
    days = np.zeros(len(names))
    for position, name in enumerate(names):
        if name in merged:
            days[position] = np.unpackbits(merged[name], bitorder="little")[1:].sum()
    return days


def _add_purchase_orders(
    side: Side, outcomes: Sequence[Outcome], groups: KeyIndex, shared_cost: Floats, days: int
) -> None:
    """Each day with an order costs its group one purchase order, shared by how often each is on."""
    rows = np.flatnonzero((groups.of_rows != ABSENT) & (side["orders_per_year"] > 0))
    group = groups.of_rows[rows]
    orders = side["orders_per_year"][rows]
    # A calendar's dates after the first span this long.
    look_days = np.maximum(side["look_days"][rows], 1.0)
    years = np.maximum(np.ceil(days / look_days) - 1, 1) * look_days / DAYS_PER_YEAR
    purchase_orders = _order_days(outcomes, groups.keys)[group] / years
    share = orders / np.bincount(group, orders)[group]
    side["annual_cost"][rows] += shared_cost[rows] * purchase_orders * share


def sides_of(batches: Sequence[ReplayedBatch], days: int) -> dict[str, Side]:
    """Each side's figures for the whole catalogue. Only a replayed SKU has a promise."""
    promised = _concatenated([batch.promised for batch in batches])
    outcomes = {HAPPENED: [batch.planned for batch in batches]}
    if batches[0].current:
        outcomes[CURRENT] = [batch.current for batch in batches if batch.current]
    sides = {
        prefix: _concatenated([each.figures for each in own]) for prefix, own in outcomes.items()
    }
    names = [batch.groups for batch in batches if batch.groups is not None]
    if names:
        groups = KeyIndex(pl.concat(names))
        for prefix, side in sides.items():
            _add_purchase_orders(
                side, outcomes[prefix], groups, promised["shared_order_cost"], days
            )
    promised["cycles"] = promised["orders_per_year"]
    return {HAPPENED: sides.pop(HAPPENED), PROMISED: promised, **sides}


def sides_at_levels(batches: Sequence[ReplayedBatch]) -> list[Side]:
    """One for each other service level. Their costs leave out a group's purchase orders."""
    by_level = zip(*(batch.at_levels for batch in batches), strict=True)
    return [_concatenated([outcome.figures for outcome in outcomes]) for outcomes in by_level]


def was_replayed(side: Side) -> Mask:
    return ~np.isnan(side["annual_cost"])


def result_columns(sides: Mapping[str, Side], has_prices: bool) -> list[pl.Series]:
    columns = {"replayed_demand": sides[HAPPENED]["demand"]}
    for figure in FIGURES:
        for prefix, side in sides.items():
            is_known = has_prices or figure != "stock_value"
            columns[prefix + figure] = side[figure] if is_known else side[figure] * np.nan
    return [pl.Series(name, values, nan_to_null=True) for name, values in columns.items()]


def _weighted_mean(values: Floats, weights: Floats) -> float | None:
    counts = ~np.isnan(values) & (weights > 0)
    if not counts.any():
        return None
    return math.fsum(values[counts] * weights[counts]) / math.fsum(weights[counts])


def totals_of(side: Side, rows: Mask, unit_cost: Floats | None) -> dict[str, Any]:
    """The FIGURES of these SKUs. The fill rate is by value, if there is a unit cost."""
    demand = side["demand"] if unit_cost is None else side["demand"] * unit_cost
    return {
        "fill_rate": _weighted_mean(side["fill_rate"][rows], demand[rows]),
        "cycle_service": _weighted_mean(side["cycle_service"][rows], side["cycles"][rows]),
        "stock_value": None if unit_cost is None else math.fsum(side["stock_value"][rows]),
        "annual_cost": math.fsum(side["annual_cost"][rows]),
        "orders_per_year": math.fsum(side["orders_per_year"][rows]),
    }


def shortfalls(sides: Mapping[str, Side], unit_cost: Floats | None) -> Floats:
    """Each SKU's yearly sales that were short beyond its promise, at cost if there is one."""
    happened = sides[HAPPENED]
    promised = np.nan_to_num(sides[PROMISED]["fill_rate"], nan=1.0)
    missed = promised - happened["fill_rate"]
    units = np.where(missed > 1e-9, missed * happened["demand"], 0.0)
    return units if unit_cost is None else np.nan_to_num(units * unit_cost)
