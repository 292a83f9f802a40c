"""What only the report needs of a planned batch."""

from typing import Any

import numpy as np
import polars as pl

from lotwise.kernel.loops.exact_sums import exact_sum
from lotwise.kernel.loops.orders.order_detail import COMPONENTS
from lotwise.kernel.model.row import REGIMES
from lotwise.parameters.payment_terms import NO_TERMS
from lotwise.planning.alternatives import Alternatives
from lotwise.planning.plan import PlannedBatch
from lotwise.planning.planner import Planner
from lotwise.planning.totals.listed_rows import largest_rows, name_row, sums_by_supplier
from lotwise.planning.totals.tally import Ranking, Tally
from lotwise.tables.keys import supplier_names

_SHOWN_GAINS = 15
REPORT_TOTALS = (*COMPONENTS, "rented_units", "eoq_annual_cost", "eoq_saving")


def suppliers_of(planner: Planner, batch: PlannedBatch) -> pl.Series | None:
    """Whom the plan buys each SKU from, or None if no table says."""
    names = supplier_names(batch.frame, planner.supplier) if planner.supplier else None
    for feature in planner.features:
        names = feature.suppliers(batch, names)
    return names


def _changed_payment(best: Alternatives, before: Alternatives, row: int) -> dict[str, str]:
    if best.payment is None or before.payment is None or best.payment[row] == NO_TERMS:
        return {}
    payment = best.payments[best.payment[row]]
    return {} if payment == before.payments[before.payment[row]] else {"payment": payment.label}


def _gain(planner: Planner, batch: PlannedBatch, saving: str, row: int) -> dict[str, Any]:
    plan = batch.plan
    before = plan.baselines.get(saving)
    qty_before = before.solved.qty if before else plan.numbers("eoq_order_qty")
    gain = name_row(batch.frame, planner.key, row, batch.first_row) | {
        "size": float(plan.numbers(saving)[row]),
        "order_qty": float(plan.solved.qty[row]),
        "before_qty": float(qty_before[row]),
        "regime": REGIMES[plan.solved.regime[row]],
        "cycle_days": float(plan.numbers("cycle_days")[row]),
    }
    if before:
        gain |= _changed_payment(plan.best, before, row)
        for feature in planner.features:
            gain |= feature.describe_gain(plan.best, before, row)
    return gain


def count_for_report(tally: Tally, planner: Planner, batch: PlannedBatch) -> None:
    """Add the cost's parts, the SKUs that gain most by each saving, and the sums by supplier."""
    plan = batch.plan
    for name in REPORT_TOTALS:
        tally.totals[name] = exact_sum(plan.numbers(name))
    for code, regime in enumerate(REGIMES):
        tally.totals[regime] = exact_sum(plan.solved.cost[plan.solved.regime == code])

    savings = {saving: plan.numbers(saving) for saving in (*plan.baselines, "eoq_saving")}
    for saving, amounts in savings.items():
        gains = [_gain(planner, batch, saving, row) for row in largest_rows(amounts, _SHOWN_GAINS)]
        tally.rankings[saving] = Ranking(_SHOWN_GAINS, gains)

    names = suppliers_of(planner, batch)
    suppliers = (supplier_names(batch.frame, None) if names is None else names).fill_null("")
    if names is not None:
        figures = {
            "skus": np.ones(batch.frame.height),
            "annual_cost": plan.solved.cost,
            "purchases": plan.inputs.purchases,
        }
        tally.sums |= sums_by_supplier(plan, suppliers, figures | savings)
    for feature in planner.features:
        feature.count_for_report(tally, batch, suppliers)
