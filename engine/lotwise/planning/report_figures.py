"""What only the report needs of a planned batch."""

from fractions import Fraction
from typing import Any

import numpy as np
import polars as pl

from lotwise.kernel.loops.exact_sums import exact_sum
from lotwise.kernel.loops.order_detail import COMPONENTS
from lotwise.kernel.model.row import OK, REGIMES
from lotwise.kernel.tiles.inputs import Floats
from lotwise.notation.words import words_of
from lotwise.parameters.keys import supplier_names
from lotwise.parameters.payment_terms import NO_TERMS
from lotwise.phrases import plain
from lotwise.planning.alternatives import NO_OFFER, Alternatives
from lotwise.planning.bridge import BASELINES
from lotwise.planning.choice import Plan
from lotwise.planning.planner import Planner

SHOWN_GAINS = 15
REPORT_TOTALS = (*COMPONENTS, "rented_units", "eoq_annual_cost", "eoq_saving")
SAVINGS = (*BASELINES, "eoq_saving")
SUPPLIER_FIGURES = ("skus", "annual_cost", "purchases", *SAVINGS)
_DESCRIPTIONS = ("description", "name", "product", "product_name", "item_name")


def report_totals(plan: Plan) -> dict[str, Fraction]:
    totals = {name: exact_sum(plan.numbers(name)) for name in REPORT_TOTALS}
    cost, codes = plan.solved.cost, plan.solved.regime
    return totals | {regime: exact_sum(cost[codes == code]) for code, regime in enumerate(REGIMES)}


def _largest(saving: Floats) -> list[int]:
    """The rows with most to gain. Ties go to the earlier row."""
    rows = np.flatnonzero(saving > 0)
    if len(rows) > SHOWN_GAINS:
        rows = rows[saving[rows] >= np.partition(saving[rows], -SHOWN_GAINS)[-SHOWN_GAINS]]
    largest: list[int] = rows[np.argsort(-saving[rows], kind="stable")][:SHOWN_GAINS].tolist()
    return largest


def _changed_terms(
    planner: Planner, best: Alternatives, before: Alternatives, row: int
) -> dict[str, Any]:
    """The offer and the payment behind a gain, where they differ from those before."""
    changes: dict[str, Any] = {}
    if planner.offers and best.offer is not None and before.offer is not None:
        offer = best.offer[row : row + 1]
        if offer[0] not in (NO_OFFER, before.offer[row]):
            number, supplier = planner.offers.row_numbers[offer[0]], planner.offers.suppliers(offer)
            price = float(best.list_price[row])
            changes["offer"] = {"row": int(number), "supplier": supplier[0], "price": price}
    if best.payment is not None and before.payment is not None and best.payment[row] != NO_TERMS:
        payment, earlier = best.payments[best.payment[row]], before.payments[before.payment[row]]
        if payment != earlier:
            changes["payment"] = payment.label
    return changes


def largest_gains(
    planner: Planner, frame: pl.DataFrame, plan: Plan, first_row: int
) -> dict[str, list[dict[str, Any]]]:
    """By the column of each kind of saving."""
    label = next((h for h in frame.columns if "_".join(words_of(h)) in _DESCRIPTIONS), None)

    def gain(saving: str, row: int) -> dict[str, Any]:
        before = plan.baselines.get(saving)
        qty = before.solved.qty if before else plan.numbers("eoq_order_qty")
        return {
            "row": first_row + row,
            "key": planner.key_at(frame, row),
            "description": plain(frame[label][row]) if label else None,
            "saving": float(plan.numbers(saving)[row]),
            "order_qty": float(plan.solved.qty[row]),
            "before_qty": float(qty[row]),
            "regime": REGIMES[plan.solved.regime[row]],
            "cycle_days": float(plan.numbers("cycle_days")[row]),
        } | (_changed_terms(planner, plan.best, before, row) if before else {})

    return {
        saving: [gain(saving, row) for row in _largest(plan.numbers(saving))]
        for saving in (*plan.baselines, "eoq_saving")
    }


def by_supplier(planner: Planner, frame: pl.DataFrame, plan: Plan) -> dict[str, list[float]]:
    """SUPPLIER_FIGURES of the SKUs that order, under the supplier that the plan buys them from."""
    names = supplier_names(frame, planner.supplier)
    if planner.offers and planner.offers.supplier and plan.best.offer is not None:
        names = planner.offers.suppliers(plan.best.offer).fill_null(names)
    elif planner.supplier is None:
        return {}
    figures = [np.ones(frame.height), plan.solved.cost, plan.inputs.purchases]
    known = (*plan.baselines, "eoq_saving")
    figures += [plan.numbers(name) if name in known else 0 * figures[0] for name in SAVINGS]
    rows = pl.DataFrame(dict(zip(SUPPLIER_FIGURES, figures, strict=True)), nan_to_null=True)
    rows = rows.with_columns(name=names.fill_null("")).filter(plan.solved.status == OK)
    return {name: sums for name, *sums in rows.group_by("name").sum().iter_rows()}
