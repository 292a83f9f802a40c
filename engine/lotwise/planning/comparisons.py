"""The optional result columns: detail and sensitivities."""

import numpy as np

from lotwise.kernel.loops.best_orders import Solved
from lotwise.kernel.loops.order_costs import COMPONENTS, Detail, detail_rows
from lotwise.kernel.loops.sensitivities import PAPER_SLOTS, sensitivity_rows
from lotwise.kernel.model.row import BINDING_LIMITS, CASES, DAYS_PER_YEAR, NO_DEMAND, OK
from lotwise.kernel.tiles.inputs import Floats, Inputs
from lotwise.parameters.feeds import Binding
from lotwise.parameters.forms import PAYMENT_TERMS
from lotwise.planning.alternatives import Alternatives
from lotwise.planning.result_columns import Column, Labels, Numbers

# A smaller share of a cost is rounding; or, in a shared warehouse, the tolerance of its search.
NOISE, SEARCH_NOISE = 1e-12, 1e-9


def saving_of(before: Floats, after: Floats, noise: float = NOISE) -> Floats:
    saving = before - after
    return np.where(abs(saving) <= noise * abs(after), 0.0, saving)


def detail_in_shared_space(
    detail: Detail, best: Alternatives, eoq: Solved, unlimited: Solved | None, priced: Inputs
) -> Detail:
    """Other orders cost what they would if the whole catalogue placed them in the same warehouse.

    `priced` are the SKUs as they see the price of space, which says which limit holds them.
    """
    detail = detail._replace(eoq_annual_cost=eoq.cost)
    if unlimited is None:
        return detail
    return detail._replace(
        unconstrained_order_qty=unlimited.qty,
        unconstrained_annual_cost=unlimited.cost,
        binding_limit=detail_rows(priced, best.solved.qty).binding_limit,
    )


def detail_columns(best: Alternatives, detail: Detail, noise: float) -> dict[str, Column]:
    inputs, solved = best.inputs, best.solved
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
        "eoq_saving": amount(saving_of(detail.eoq_annual_cost, solved.cost, noise)),
    }
    if inputs.has_limits:
        columns |= {
            "unconstrained_order_qty": amount(detail.unconstrained_order_qty),
            "limits_cost": amount(saving_of(solved.cost, detail.unconstrained_annual_cost, noise)),
            "binding_limit": labels(detail.binding_limit, BINDING_LIMITS),
        }
    return columns


def sensitivity_columns(best: Alternatives, binding: Binding) -> dict[str, Column]:
    names = [
        binding.form(slot).name.replace(PAYMENT_TERMS, "supplier_credit_days")
        for slot in PAPER_SLOTS
    ]
    derivatives, elasticities = sensitivity_rows(best.inputs, best.solved.qty)
    if best.payment is not None:  # the kernel saw the net price, and the user gave the list price
        net_shares = np.array([*(1 - payment.discount for payment in best.payments), 1.0])
        derivatives[PAPER_SLOTS.index("unit_cost")] *= net_shares[best.payment]
    return {
        prefix + name: Numbers(np.where(best.solved.status == OK, values, np.nan))
        for prefix, table in (("d_cost_d_", derivatives), ("qty_elasticity_", elasticities))
        for name, values in zip(names, table, strict=True)
    }
