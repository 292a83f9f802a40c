"""The SKUs that are, or may be put, on today's orders."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
import polars as pl

from lotwise.features.orders.orders_feature import TodaysOrders, needs_of
from lotwise.features.orders.placeable import Breaks, Terms
from lotwise.features.orders.shortage import Exposure, exposure_of
from lotwise.kernel.model.row import DAYS_PER_YEAR, OK
from lotwise.kernel.stock.order_rule import WHOLE_LOTS
from lotwise.kernel.tiles.inputs import Codes, Floats, Integers
from lotwise.planning.plan import Plan, PlannedBatch
from lotwise.planning.planner import Planner
from lotwise.planning.totals.listed_rows import description_header
from lotwise.planning.totals.report_figures import suppliers_of
from lotwise.tables.key_index import take_or_null
from lotwise.tables.keys import supplier_names


@dataclass(frozen=True)
class Filling:
    """By line: what is needed to fill an order up to its minimum value."""

    minimum: Floats
    days_until_order: Floats  # infinite for a SKU with no demand
    usual_qty: Floats  # what it would order if it were due
    daily: Floats
    room: Floats  # the most units that it can take: a year's stock, or its shelf life's


@dataclass(frozen=True)
class Lines:
    rows: Integers  # of the catalogue
    suppliers: pl.Series
    names: pl.DataFrame  # the key's columns, and any description
    faster_offers: pl.Series | None
    qty: Floats  # 0 for a SKU that is not due
    lead_days: Floats
    days_of_stock: Floats
    attention: Codes
    terms: Terms
    breaks: Breaks
    filling: Filling | None  # with a minimum value
    exposure: Exposure | None  # with --spend


def _filling(plan: Plan, rows: Integers) -> Filling:
    needs = needs_of(plan)
    rule = plan.todays or plan.best
    inputs = plan.inputs
    orders = plan.solved.status == OK
    daily = inputs.demand / DAYS_PER_YEAR
    usual = rule.solved.qty
    if "kind" in rule.inputs.given:
        up_to_maximum = plan.numbers("max_stock") - needs.position
        usual = np.where(rule.inputs["kind"] == WHOLE_LOTS, usual, up_to_maximum)
    life = inputs.column("max_cycle_days")
    keeps_days = np.where(life > 0, np.minimum(life + inputs["lead_time"], 365), 365)
    room = daily * plan.season.mean_days_in(keeps_days) - needs.position
    return Filling(
        minimum=inputs.column("min_order_value")[rows],
        days_until_order=np.where(orders, plan.numbers("days_until_order"), np.inf)[rows],
        usual_qty=np.where(orders, np.maximum(usual, 1e-6), 0.0)[rows],
        daily=daily[rows],
        room=np.where(orders, room, 0.0)[rows],
    )


def _names(planner: Planner, batch: PlannedBatch, rows: Integers) -> pl.DataFrame:
    frame = batch.frame
    columns = [take_or_null(frame[header], rows) for header in planner.key]
    description = description_header([h for h in frame.columns if h not in planner.key])
    if description:
        columns.append(take_or_null(frame[description], rows))
    return pl.DataFrame(columns)


@np.errstate(all="ignore")
def lines_of(planner: Planner, batch: PlannedBatch) -> Lines:
    plan = batch.plan
    needs = needs_of(plan)
    has_minimum = "min_order_value" in plan.inputs.given
    has_spend = planner.options.spend is not None
    is_listed = needs.qty > 0
    if has_minimum:
        is_listed |= plan.solved.status == OK
    rows = np.flatnonzero(is_listed)
    suppliers = suppliers_of(planner, batch)
    if suppliers is None:
        suppliers = supplier_names(batch.frame, None)
    feature = next(each for each in planner.features if isinstance(each, TodaysOrders))
    faster = feature.faster_offers(plan)
    has_line = is_listed[needs.breaks.lines]
    break_lines = np.searchsorted(rows, needs.breaks.lines[has_line])
    return Lines(
        rows=batch.first_row + rows,
        suppliers=take_or_null(suppliers, rows),
        names=_names(planner, batch, rows),
        faster_offers=None if faster is None else take_or_null(faster, rows),
        qty=needs.qty[rows],
        lead_days=plan.inputs.column("lead_time")[rows],
        days_of_stock=needs.days_of_stock[rows],
        attention=needs.attention[rows],
        terms=needs.terms.take(rows),
        breaks=Breaks(break_lines, needs.breaks.terms.take(has_line)),
        filling=_filling(plan, rows) if has_minimum else None,
        exposure=exposure_of(plan, needs.position, rows) if has_spend else None,
    )


def _joined(parts: Sequence[Any]) -> Any:
    """Arrays, frames, or records of them, one after another."""
    first = parts[0]
    if first is None:
        return None
    if isinstance(first, np.ndarray):
        return np.concatenate(parts)
    if isinstance(first, pl.Series | pl.DataFrame):
        return pl.concat(parts, rechunk=True)
    if isinstance(first, tuple):
        return type(first)(*map(_joined, zip(*parts, strict=True)))
    names = [field.name for field in fields(first)]
    return type(first)(*(_joined([getattr(part, name) for part in parts]) for name in names))


def all_lines(parts: Sequence[Lines]) -> Lines:
    """Those of consecutive batches, of which there must be one."""
    starts = np.cumsum([0, *(len(part.rows) for part in parts)])
    renumbered = [
        replace(part, breaks=part.breaks._replace(lines=part.breaks.lines + start))
        for part, start in zip(parts, starts, strict=False)
    ]
    lines: Lines = _joined(renumbered)
    return lines
