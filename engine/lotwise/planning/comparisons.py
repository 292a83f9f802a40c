"""The optional result columns: detail, sensitivities, and the cost of current orders."""

from typing import NamedTuple

import numpy as np

from lotwise.kernel.loops.best_orders import Solved
from lotwise.kernel.loops.order_costs import COMPONENTS, detail_rows, price_orders
from lotwise.kernel.loops.sensitivities import PAPER_SLOTS, sensitivity_rows
from lotwise.kernel.loops.space_bids import paying_for_space
from lotwise.kernel.model.row import (
    BINDING_LIMITS,
    CASES,
    DAYS_PER_YEAR,
    NO_ALLOWED_ORDER,
    NO_DEMAND,
    OK,
)
from lotwise.kernel.tiles.inputs import Floats, Inputs
from lotwise.parameters.binding import Binding
from lotwise.parameters.forms import PAYMENT_TERMS
from lotwise.planning.alternatives import Alternatives
from lotwise.planning.result_columns import Column, Labels, Numbers

_NOISE = 1e-12  # of a cost; a smaller saving is rounding


class SpacePrice(NamedTuple):
    """In a shared warehouse, any other order buys or sells its space at the plan's price."""

    price: float
    rent: bool

    def applied_to(self, inputs: Inputs) -> Inputs:
        return paying_for_space(inputs, self.price, self.rent)


def _shift(paying: Inputs, planned: Solved) -> Floats:
    """What to add to a cost under `paying`, so that the space in the plan itself is free."""
    return planned.cost - price_orders(paying, planned.qty).cost


def saving_of(before: Floats, after: Floats) -> Floats:
    saving = before - after
    return np.where(abs(saving) <= _NOISE * abs(after), 0.0, saving)


def detail_columns(inputs: Inputs, solved: Solved, space: SpacePrice | None) -> dict[str, Column]:
    detail = detail_rows(inputs, solved.qty)
    if space:
        paying = space.applied_to(inputs)
        free, shift = detail_rows(paying, solved.qty), _shift(paying, solved)
        detail = detail._replace(
            eoq_annual_cost=price_orders(paying, detail.eoq_order_qty).cost + shift,
            unconstrained_order_qty=free.unconstrained_order_qty,
            unconstrained_annual_cost=free.unconstrained_annual_cost + shift,
            binding_limit=free.binding_limit,
        )
    ok = solved.status == OK
    idle = np.where(solved.status == NO_DEMAND, 0.0, np.nan)

    def labels(codes: Floats, names: tuple[str, ...]) -> Labels:
        return Labels(np.where(ok, codes, len(names)).astype(np.uint8), names)

    def amount(values: Floats) -> Numbers:
        return Numbers(np.where(ok, values, idle))

    figures = detail._asdict()
    columns: dict[str, Column] = {"case": labels(detail.case, CASES)}
    columns |= {
        name: Numbers(np.where(ok, figures[name], np.nan))
        for name in figures
        if name.startswith("delta_")
    }
    columns |= {name: amount(figures[name]) for name in COMPONENTS}
    columns |= {
        "cycle_days": Numbers(solved.cycle * DAYS_PER_YEAR),
        "orders_per_year": amount(1 / solved.cycle),
        "rented_units": amount(detail.rented_units),
        "eoq_order_qty": amount(detail.eoq_order_qty),
        "eoq_annual_cost": amount(detail.eoq_annual_cost),
        "eoq_saving": amount(saving_of(detail.eoq_annual_cost, solved.cost)),
    }
    if inputs.has_limits:
        columns |= {
            "unconstrained_order_qty": amount(detail.unconstrained_order_qty),
            "limits_cost": amount(saving_of(solved.cost, detail.unconstrained_annual_cost)),
            "binding_limit": labels(detail.binding_limit, BINDING_LIMITS),
        }
    return columns


def sensitivity_columns(inputs: Inputs, solved: Solved, binding: Binding) -> dict[str, Column]:
    names = [
        binding.form(slot).name.replace(PAYMENT_TERMS, "supplier_credit_days")
        for slot in PAPER_SLOTS
    ]
    return {
        prefix + name: Numbers(np.where(solved.status == OK, values, np.nan))
        for prefix, table in zip(
            ("d_cost_d_", "qty_elasticity_"), sensitivity_rows(inputs, solved.qty), strict=True
        )
        for name, values in zip(names, table, strict=True)
    }


def current_columns(
    own: Alternatives, best: Alternatives, space: SpacePrice | None
) -> dict[str, Column]:
    """Today's order at the SKU's own terms, or at the winning offer's if those are incomplete."""

    def cost_of(alternatives: Alternatives) -> Floats:
        qty = alternatives.inputs.column("current_order_qty")
        cost = price_orders(
            space.applied_to(alternatives.inputs) if space else alternatives.inputs, qty
        ).cost
        priced = np.isin(alternatives.solved.status, (OK, NO_ALLOWED_ORDER)) & np.isfinite(cost)
        return np.where(priced & (qty > 0), cost, np.nan)

    cost, dearer = cost_of(own), np.zeros(own.skus)
    if own.sku is not None:
        row = own.pick(cost)[0]
        unpriced = np.isnan(cost[row])
        dearer = np.where(unpriced, 0.0, own.inputs.purchases[row] - best.inputs.purchases)
        cost = np.where(unpriced, cost_of(best), cost[row])
    shift = _shift(space.applied_to(best.inputs), best.solved) if space else 0.0
    cost = np.where(best.solved.status == OK, cost + shift, np.nan)
    return {
        "current_annual_cost": Numbers(cost),
        "annual_saving": Numbers(saving_of(cost + dearer, best.solved.cost)),
    }
